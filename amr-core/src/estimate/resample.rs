//! Arithmetic on solutions that have the same patches, at different spacings.

use crate::multigrid::grain;
use crate::snapshot::Arrays;
use crate::tile::{Extension, center, span};
use crate::transfer::{Array, Cargo, Transfer};
use crate::{Domain, Field, Grid, Hierarchy, Layout, Snapshot};
use rayon::prelude::*;

/// The arrays of one patch on another grid over the same box.
pub(crate) fn resample_patch(domain: &Domain, fields: &[Field], from: (&Grid, &Arrays), to: &Grid) -> Arrays {
    let (source, target) = ([Array::dense(0, *from.0)], Array::dense(0, *to));
    let plan =
        Transfer { to: &target, from: &source, fields, cargo: Cargo::Solution, rounding: domain.rounding() }
            .plan_all();
    let one = |(f, field): (usize, &Field)| {
        let mut out = vec![0.0; target.layout(field).size()];
        plan.apply(f, |_, f| &from.1.fields[f], &mut out);
        out
    };
    Arrays { fields: fields.iter().enumerate().map(one).collect(), error: Vec::new() }
}

impl Snapshot {
    /// The solution on `hierarchy`, which has the same patches.
    pub(crate) fn resample(&self, hierarchy: &Hierarchy) -> Snapshot {
        let patches: Vec<_> = hierarchy.iter().collect();
        let one = |&(id, patch): &(_, &crate::Patch)| {
            let from = (&self.hierarchy()[id].grid, &self.arrays[id]);
            let mut arrays = resample_patch(self.domain(), self.fields(), from, &patch.grid);
            // The fine continuation beyond the boundary is too thin for the coarse one's rings.
            if patch.grid.count() < from.0.count() && !self.domain().is_plain(&patch.grid, 0.0) {
                for (field, values) in self.fields().iter().zip(&mut arrays.fields) {
                    let (layout, all) = (Layout::dense(&patch.grid, field), span(&patch.grid, field, 0));
                    let inside = |(cell, _)| self.domain().contains(patch.grid.position(center(field, cell)));
                    Extension::of_array(layout, &all, layout.entries(&all).map(inside).collect(), 4)
                        .apply(values);
                }
            }
            (id, arrays)
        };
        let grain = grain(4 * hierarchy.cells().min(self.hierarchy().cells()));
        let arrays: Vec<_> = patches.par_iter().with_min_len(grain).map(one).collect();
        let (domain, fields) = (self.domain().clone(), self.fields().to_vec());
        Snapshot::from_arrays(domain, hierarchy.clone(), fields, arrays.into_iter().collect())
    }

    /// `own · self + weight · other`, where both have the same grids.
    pub(crate) fn mix(mut self, own: f64, weight: f64, other: &Snapshot) -> Snapshot {
        for (id, arrays) in &mut self.arrays {
            for (values, others) in arrays.fields.iter_mut().zip(&other.arrays[id].fields) {
                values
                    .iter_mut()
                    .zip(others)
                    .for_each(|(value, other)| *value = own * *value + weight * other);
            }
        }
        self
    }

    /// This solution less a coarser one, on the coarser grids.
    pub(crate) fn less(&self, coarser: &Snapshot) -> Snapshot {
        self.resample(coarser.hierarchy()).mix(1.0, -1.0, coarser)
    }

    /// This solution plus `weight` times a coarser `change`.
    pub(crate) fn plus(&self, weight: f64, change: &Snapshot) -> Snapshot {
        change.resample(self.hierarchy()).mix(weight, 1.0, self)
    }
}
