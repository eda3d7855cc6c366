//! Arithmetic on solutions that have the same patches, at different spacings.

use super::{Arrays, Part, Snapshot};
use crate::field::Field;
use crate::geometry::{Domain, Grid};
use crate::mesh::{Hierarchy, PatchId, Window};
use crate::numerics::grain;
use crate::tile::{Extension, Layout, Purpose, center, span};
use crate::transfer::{Array, Stencil, Transfer};
use rayon::prelude::*;
use slotmap::SecondaryMap;
use std::collections::HashSet;

/// The arrays of one patch on another grid over the same box.
fn resample_patch(
    domain: &Domain,
    fields: &[Field],
    from: (&Grid, &[Vec<f64>]),
    to: &Grid,
    stencil: Stencil,
) -> Arrays {
    let (source, target) = ([Array::dense(0, *from.0)], Array::dense(0, *to));
    let plan =
        Transfer { to: &target, from: &source, fields, stencil, rounding: domain.rounding() }.plan_all();
    let one = |(f, field): (usize, &Field)| {
        let mut out = vec![0.0; target.layout(field).size()];
        plan.apply(f, |_, f| &from.1[f], &mut out);
        out
    };
    Arrays { fields: fields.iter().enumerate().map(one).collect(), error: Vec::new() }
}

impl Snapshot {
    /// The solution on `hierarchy`, which has the same patches.
    pub(crate) fn resample(
        &self,
        hierarchy: &Hierarchy,
        stencil: impl Fn(PatchId) -> Stencil + Sync,
    ) -> Snapshot {
        let patches: Vec<_> = hierarchy.windows().collect();
        let one = |&(id, Window { grid, .. }): &(_, Window)| {
            let from = (self.grid(id), &self.arrays[id].fields[..]);
            (id, resample_patch(self.domain(), self.fields(), from, &grid, stencil(id)))
        };
        let grain = grain(4 * hierarchy.cells().min(self.hierarchy().cells()));
        let arrays: Vec<_> = patches.par_iter().with_min_len(grain).map(one).collect();
        let (domain, fields) = (self.domain().clone(), self.fields().to_vec());
        Snapshot::from_arrays(domain, hierarchy.clone(), fields, arrays.into_iter().collect())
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
            resample_patch(&domain, &fields, (&part.grid, &part.fields), &want.1, Stencil::Solution)
        };
        let mut arrays: SecondaryMap<_, _> =
            ids.into_iter().zip(self.sources(&wants).into_iter().zip(&wants).map(restrict)).collect();
        let own = pairs().filter(|&(id, _)| hierarchy[id].level >= above.len());
        arrays.extend(own.filter_map(|(id, like)| Some((id, self.arrays.remove(like)?))));
        Snapshot::from_arrays(domain, hierarchy, fields, arrays)
    }

    /// `own · self + weight · other`, where both have the same grids.
    pub(crate) fn mix(mut self, own: f64, weight: f64, other: &Snapshot) -> Snapshot {
        for (id, arrays) in &mut self.arrays {
            for (values, others) in arrays.fields.iter_mut().zip(&other.arrays[id].fields) {
                values.iter_mut().zip(others).for_each(|(a, b)| *a = own * *a + weight * b);
            }
        }
        self
    }

    /// Changes the values of each cell together. All fields must be at the cells.
    pub(crate) fn map_cells(mut self, change: impl Fn(&mut [f64])) -> Self {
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
        values.for_each(|value| *value = change(*value));
    }

    /// This solution less a coarser one, on the coarser grids.
    pub(crate) fn less(&self, coarser: &Snapshot) -> Snapshot {
        let mut change = self.resample(coarser.hierarchy(), |_| Stencil::Solution).mix(1.0, -1.0, coarser);
        // Two continuations beyond the boundary differ by far more than the solutions do.
        let domain = self.domain();
        for (id, Window { ref grid, .. }) in
            coarser.hierarchy().windows().filter(|(_, window)| !domain.is_plain(&window.grid, 0.0))
        {
            for (field, values) in self.fields().iter().zip(&mut change.arrays[id].fields) {
                let (layout, all) = (Layout::dense(grid, field), span(grid, field, 0));
                let in_fluid = |(cell, _)| domain.contains(grid.position(center(field, cell)));
                let known: Vec<_> = layout.entries(&all).map(in_fluid).collect();
                (0..known.len()).filter(|&i| !known[i]).for_each(|i| values[i] = 0.0);
                Extension::of_array(grid, layout, &all, known, Purpose::Difference).fit(values);
            }
        }
        change
    }

    /// This solution plus `weight` times a coarser `change`.
    pub(crate) fn plus(&self, weight: f64, change: &Snapshot) -> Snapshot {
        // A long stencil would reach under finer patches, where the change is no smooth function.
        let parents: HashSet<_> =
            self.hierarchy().iter().flat_map(|(id, _)| self.hierarchy().parents(id)).collect();
        let stencil = |id| if parents.contains(&id) { Stencil::Correction } else { Stencil::Solution };
        change.resample(self.hierarchy(), stencil).mix(weight, 1.0, self)
    }
}
