//! `/hierarchy/patches`: a numbered group for each patch, level by level, with its grid and its arrays.

use super::domain::needs_solid;
use super::entries::bad;
use crate::hdf::backend::Fault;
use crate::hdf::tree::{Array, Data, Group};
use amr_core::{DVec3, Field, Grid, Hierarchy, Snapshot};
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

/// The names of a patch's arrays that are not fields.
pub(super) const RESERVED: [&str; 2] = ["error", "solid"];

/// The arrays are left blank. Collective.
pub(super) fn encode(snapshot: &Snapshot) -> Group {
    let (domain, hierarchy) = (snapshot.domain(), snapshot.hierarchy());
    let numbers: HashMap<_, _> = hierarchy.iter().map(|(id, _)| id).zip(0..).collect();
    let estimated = hierarchy.windows().filter(|(id, _)| !snapshot.error(*id).is_empty()).map(|(id, _)| id);
    let estimated: HashSet<_> =
        hierarchy.ranks().gather(estimated.collect::<Vec<_>>()).into_iter().flatten().collect();
    Group::numbered(hierarchy.iter().map(|(id, patch)| {
        let grid = &patch.grid;
        let shape = |counts: [usize; 3]| counts[..grid.dim].iter().rev().copied().collect();
        let mut group = Group::default();
        group.set_frame(&grid.frame);
        group.set_vector("spacing", grid.spacing);
        group.set_counts("cells", grid.cells);
        group.set_count("level", patch.level);
        group.set_counts("parents", hierarchy.parents(id).iter().map(|parent| numbers[parent]));
        for field in snapshot.fields() {
            group.add_blank(&field.name, shape(field.shape(grid.cells)), Data::F64);
        }
        if estimated.contains(&id) {
            group.add_blank("error", shape(grid.cells), Data::F32);
        }
        if needs_solid(domain) {
            group.add_blank("solid", shape(grid.cells), Data::U8);
        }
        group
    }))
}

pub(super) struct Patches {
    pub hierarchy: Hierarchy,
    /// Each patch's fields and error, as [`Snapshot::new`] takes them.
    pub arrays: Vec<(Vec<Vec<f64>>, Vec<f32>)>,
    pub solid: SolidCells,
}

pub(super) fn decode(all: Group, dim: usize, fields: &[Field]) -> Result<Patches, Fault> {
    let (mut levels, mut arrays, mut masks) = (Vec::<Vec<Grid>>::new(), Vec::new(), Vec::new());
    for mut group in all.into_numbered()? {
        let grid = decode_grid(&group, dim)?;
        match levels.len().checked_sub(group.count("level")?) {
            Some(0) => levels.push(vec![grid]),
            Some(1) => levels.last_mut().into_iter().for_each(|level| level.push(grid)),
            _ => return Err(bad("level")),
        }
        let values = fields.iter().map(|field| group.take_values(&field.name)).collect::<Result<_, _>>()?;
        let error = match group.arrays.remove("error") {
            Some(Array { data: Data::F32(error), .. }) => error,
            None => Vec::new(),
            _ => return Err(bad("error")),
        };
        arrays.push((values, error));
        masks.push(match group.arrays.remove("solid") {
            Some(Array { data: Data::U8(mask), .. }) => mask,
            _ => Vec::new(),
        });
    }
    let hierarchy = Hierarchy::new(levels);
    let mut masks: HashMap<_, _> = hierarchy.iter().map(|(id, _)| id).zip(masks).collect();
    let solid =
        hierarchy.by_priority().into_iter().filter_map(|id| Some((hierarchy[id].grid, masks.remove(&id)?)));
    Ok(Patches { solid: SolidCells(solid.collect()), hierarchy, arrays })
}

fn decode_grid(group: &Group, dim: usize) -> Result<Grid, Fault> {
    let cells = group.counts("cells")?;
    let count = cells.iter().try_fold(1usize, |count, &n| count.checked_mul(n));
    if count.is_none_or(|count| count == 0) || cells[dim..].iter().any(|&n| n != 1) {
        return Err(bad("cells"));
    }
    Ok(Grid { dim, frame: group.frame()?, cells, spacing: group.lengths("spacing", 3)? })
}

/// The cells that hold no fluid, for each patch by priority: what stands in for a level set.
#[derive(Clone)]
pub(super) struct SolidCells(Arc<[(Grid, Vec<u8>)]>);

impl SolidCells {
    pub fn contains(&self, point: DVec3) -> bool {
        self.0.iter().find(|(grid, _)| grid.contains(point, 0.0)).is_some_and(|(grid, mask)| {
            let index = grid.locate(point);
            let cell = std::array::from_fn(|d| (index[d] as usize).min(grid.cells[d] - 1));
            mask.get(grid.offset(cell)) == Some(&1)
        })
    }
}
