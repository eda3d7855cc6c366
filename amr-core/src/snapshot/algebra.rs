//! Arithmetic on solutions that have the same patches, at different spacings.

use super::{Arrays, Part, Snapshot};
use crate::field::Field;
use crate::geometry::{DVec3, Domain, Grid};
use crate::mesh::{Hierarchy, PatchId, Window};
use crate::numerics::{Stop, grain, map_until, product_rule, to_end};
use crate::tile::{Extension, Layout, Purpose, center, span};
use crate::transfer::{Array, Stencil, Transfer};
use rayon::prelude::*;
use slotmap::SecondaryMap;
use std::collections::HashSet;

/// The arrays of one patch, the first of `from`, on another grid over the same box.
fn resample_patch(
    domain: &Domain,
    fields: &[Field],
    from: &[Part<'_>],
    to: &Grid,
    stencil: Stencil,
) -> Arrays {
    let source: Vec<_> = from.iter().enumerate().map(|(n, part)| part.array(n)).collect();
    let target = Array::dense(0, *to);
    let plan =
        Transfer { to: &target, from: &source, fields, stencil, rounding: domain.rounding() }.plan_all();
    let one = |(f, field): (usize, &Field)| {
        let mut out = vec![0.0; target.layout(field).size()];
        plan.apply(f, |n, f| &from[n].fields[f], &mut out);
        out
    };
    Arrays { fields: fields.iter().enumerate().map(one).collect(), error: Vec::new() }
}

impl Snapshot {
    /// The solution on `hierarchy`, which has the same patches, or none if this rank's `stop` came first.
    pub(crate) fn resample(
        &self,
        hierarchy: &Hierarchy,
        stencil: impl Fn(PatchId) -> Stencil + Sync,
        stop: Stop<'_>,
    ) -> Option<Snapshot> {
        let patches: Vec<_> = hierarchy.windows().map(|(id, window)| (id, window.grid)).collect();
        let work = 4 * hierarchy.cells().min(self.hierarchy().cells());
        // A patch may have no values on one side of a thin body, and its parents then stand in.
        let stand_ins = |&(id, grid): &(PatchId, Grid)| -> Vec<_> {
            let parents = hierarchy.parents(id).iter().filter(|_| self.thin(id).is_some());
            parents.map(|&parent| (parent, grid)).collect()
        };
        let wants: Vec<_> = patches.par_iter().with_min_len(grain(work)).map(stand_ins).collect();
        let mut parts = self.sources(&wants.concat()).into_iter();
        let with_sources = |((id, grid), wants): ((PatchId, Grid), &Vec<_>)| {
            (id, grid, std::iter::once(self.held(id)).chain(parts.by_ref().take(wants.len())).collect())
        };
        let patches: Vec<_> = patches.into_iter().zip(&wants).map(with_sources).collect();
        let one = |(id, grid, from): &(PatchId, Grid, Vec<Part<'_>>)| {
            (*id, resample_patch(self.domain(), self.fields(), from, grid, stencil(*id)))
        };
        let arrays = map_until(&patches, work, stop, one)?;
        let (domain, fields) = (self.domain().clone(), self.fields().to_vec());
        Some(Snapshot::from_arrays(domain, hierarchy.clone(), fields, arrays.into_iter().collect()))
    }

    /// The solution with coarser whole levels put over its base grid.
    pub(crate) fn beneath(mut self, above: &[Vec<Grid>]) -> Snapshot {
        if above.is_empty() {
            return self;
        }
        let (domain, fields, solved) =
            (self.domain().clone(), self.fields().to_vec(), self.hierarchy().clone());

        let roots = above.iter().flat_map(|_| &solved.levels()[0]).copied();
        let like: Vec<_> = roots.clone().chain(solved.iter().map(|(id, _)| id)).collect();
        let hierarchy = Hierarchy::new(above.iter().cloned().chain(solved.grids()))
            .partitioned_like(&solved, like.iter().copied());
        let pairs = || hierarchy.iter().map(|(id, _)| id).zip(like.iter().copied());
        let want = |(id, root)| Some((id, (root, hierarchy.window(id)?.grid)));
        let (ids, wants): (Vec<_>, Vec<_>) = pairs().take(roots.count()).filter_map(want).unzip();
        let restrict = |(part, want): (Part<'_>, &(PatchId, Grid))| {
            resample_patch(&domain, &fields, &[part], &want.1, Stencil::Solution)
        };
        let mut arrays: SecondaryMap<_, _> =
            ids.into_iter().zip(self.sources(&wants).into_iter().zip(&wants).map(restrict)).collect();
        let own = pairs().filter(|&(id, _)| hierarchy[id].level >= above.len());
        arrays.extend(own.filter_map(|(id, like)| Some((id, self.arrays.remove(like)?))));
        Snapshot::from_arrays(domain, hierarchy, fields, arrays)
    }

    /// `own · self + weight · other`, where both have the same grids.
    pub(crate) fn mix(mut self, own: f64, weight: f64, other: &Snapshot) -> Snapshot {
        self.neighbors.clear();
        for (id, arrays) in &mut self.arrays {
            for (values, others) in arrays.fields.iter_mut().zip(&other.arrays[id].fields) {
                values.iter_mut().zip(others).for_each(|(a, b)| *a = own * *a + weight * b);
            }
        }
        self
    }

    /// Changes the values of each cell together. All fields must be at the cells.
    pub(crate) fn map_cells(mut self, change: impl Fn(&mut [f64])) -> Self {
        self.neighbors.clear();
        let mut values = vec![0.0; self.fields().len()];
        for arrays in self.arrays.values_mut() {
            for cell in 0..arrays.fields[0].len() {
                values.iter_mut().zip(&arrays.fields).for_each(|(value, field)| *value = field[cell]);
                change(&mut values);
                values.iter().zip(&mut arrays.fields).for_each(|(value, field)| field[cell] = *value);
            }
        }
        self
    }

    /// Changes each value of one field.
    pub(crate) fn map_field(&mut self, field: usize, change: impl Fn(f64) -> f64) {
        let values = self.arrays.values_mut().flat_map(|arrays| &mut arrays.fields[field]);
        let copies = self.neighbors.values_mut().flatten().flat_map(|copy| &mut copy.fields[field]);
        values.chain(copies).for_each(|value| *value = change(*value));
    }

    /// This solution less a coarser one, on the coarser grids.
    pub(crate) fn less(&self, coarser: &Snapshot) -> Snapshot {
        let mut change = to_end(|stop| self.resample(coarser.hierarchy(), |_| Stencil::Solution, stop))
            .mix(1.0, -1.0, coarser);
        change.walls = coarser.walls.clone();
        // Two continuations beyond the boundary differ by far more than the solutions do.
        let domain = self.domain();
        for (id, Window { ref grid, .. }) in
            coarser.hierarchy().windows().filter(|(_, window)| !domain.is_plain(&window.grid, 0.0))
        {
            for (field, values) in self.fields().iter().zip(&mut change.arrays[id].fields) {
                let (layout, all) = (Layout::dense(grid, field), span(grid, field, 0));
                let mut known = coarser.fluid(id, field).to_vec();
                (0..known.len()).filter(|&i| !known[i]).for_each(|i| values[i] = 0.0);
                // So a mean that a curved body cuts is continued too, unless that could lead across a thin body.
                let quarters =
                    product_rule(&[(-0.25, 0.0), (0.25, 0.0)], |d| d < grid.dim && field.is_averaged(d));
                let (Some(band), thin) = (coarser.band(id), coarser.thin(id)) else { continue };
                for (cell, index) in
                    layout.entries(&all).filter(|_| !field.discontinuous && coarser.has_wedges(id))
                {
                    let clear = || band.at(cell).is_some();
                    let in_fluid =
                        |step: &(DVec3, f64)| domain.contains(grid.position(center(field, cell) + step.0));
                    known[index] = known[index]
                        && (clear()
                            || thin.is_some_and(|thin| thin.is_near(cell))
                            || quarters.iter().all(in_fluid));
                }
                Extension::along_band(grid, layout, &all, known, Purpose::Difference, band).fit(values);
            }
        }
        change
    }

    /// This solution plus `weight` times a coarser `change`, or none if the `stop` of any rank came first.
    pub(crate) fn plus(&self, weight: f64, change: &Snapshot, stop: Stop<'_>) -> Option<Snapshot> {
        // A long stencil would reach under finer patches, where the change is no smooth function.
        let parents: HashSet<_> =
            self.hierarchy().iter().flat_map(|(id, _)| self.hierarchy().parents(id)).collect();
        let stencil = |id| if parents.contains(&id) { Stencil::Correction } else { Stencil::Difference };
        let sum = self.hierarchy().ranks().all_some(change.resample(self.hierarchy(), stencil, stop))?;
        Some(Snapshot { walls: self.walls.clone(), ..sum.mix(weight, 1.0, self) })
    }
}
