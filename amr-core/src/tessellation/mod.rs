//! The visible part of a solution as an unstructured mesh with values at its vertices, for other programs to draw.
//!
//! A vertex that lies on a cell is a corner of that cell: where patches meet, cells are split at the hanging nodes.
//! Coincident vertices have equal values. So a contour has no gap at an interface, and a search for the cell at a
//! point can start from the nearest vertex, as VTK's stream tracer does.

mod partition;
mod simplex;
#[cfg(test)]
mod tests;
mod values;

pub use partition::Partition;
pub use values::Sampled;

use crate::geometry::DVec3;
use crate::mesh::{PatchId, Tiling};
use crate::snapshot::Snapshot;
use rayon::prelude::*;
use slotmap::SecondaryMap;
use std::collections::BTreeMap;

/// This rank's part of the mesh.
#[derive(Debug)]
pub struct Tessellation<'a> {
    snapshot: &'a Snapshot,
    partitions: Vec<Partition>,
    /// For each partition, the vertices whose values do not come from its own nodes.
    interpolated: Vec<values::Interpolated>,
}

impl<'a> Tessellation<'a> {
    /// Collective.
    pub fn new(snapshot: &'a Snapshot, tiling: &Tiling<'_>) -> Self {
        let (hierarchy, slack) = (snapshot.hierarchy(), tiling.slack());
        let windows: Vec<_> = hierarchy.windows().filter(|(_, own)| own.own_grid().count() > 0).collect();
        let mut partitions: Vec<_> =
            windows.into_par_iter().map(|(id, window)| Partition::new(id, window, tiling)).collect();
        if snapshot.domain().dim() > 1 {
            split_at_hanging_nodes(snapshot, &mut partitions, slack);
        }
        let first = partitions.iter().find_map(|partition| partition.points().next());
        let anchor = hierarchy.ranks().reduce(first, Option::or).unwrap_or_default();
        partitions.iter_mut().for_each(|partition| partition.keep_from_being_empty(anchor));
        let interpolated = values::interpolate(snapshot, &partitions, slack);
        Self { snapshot, partitions, interpolated }
    }

    /// One for each patch of which this rank has cells, in the order of the patches.
    pub fn partitions(&self) -> &[Partition] {
        &self.partitions
    }

    /// A quantity at each of the [points](Partition::points) of the partition with this index.
    pub fn values(&self, index: usize, quantity: Sampled) -> Vec<f64> {
        values::at_vertices(self.snapshot, &self.partitions[index], &self.interpolated[index], quantity)
    }
}

/// Makes each partition's outer vertices corners of all the cells that they lie on. Collective.
fn split_at_hanging_nodes(snapshot: &Snapshot, partitions: &mut [Partition], slack: f64) {
    let hierarchy = snapshot.hierarchy();
    let mut numbers = SecondaryMap::new();
    numbers.extend(partitions.iter().enumerate().map(|(n, partition)| (partition.patch, n)));
    let is_covered = |id: PatchId, cell| numbers.get(id).is_some_and(|&n| partitions[n].hides(cell));
    let contacts = |partition: &Partition| {
        let mut found = Vec::new();
        for (_, point) in partition.outer_vertices() {
            hierarchy.visit_at(point, slack, |id| {
                let cells = partition::cells_beside(&hierarchy[id].grid, point, slack);
                found.extend(cells.filter(|&cell| !is_covered(id, cell)).map(|cell| (id, cell, point)));
            });
        }
        found
    };
    let contacts: Vec<_> = partitions.par_iter().map(contacts).collect();
    let mut hanging = vec![BTreeMap::<_, Vec<DVec3>>::new(); partitions.len()];
    let place = |&(id, cell, _): &(PatchId, [usize; 3], DVec3)| (id, hierarchy[id].grid.center(cell));
    for (id, cell, point) in hierarchy.forward(contacts.into_iter().flatten(), place) {
        if let Some(&n) = numbers.get(id) {
            hanging[n].entry(cell).or_default().push(point);
        }
    }
    partitions.par_iter_mut().zip(hanging).for_each(|(partition, hanging)| partition.split(hanging, slack));
}
