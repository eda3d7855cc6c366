//! A solution in checkpoint format 1. Its stored form does not depend on the number of ranks, and no rank holds all of it.

use crate::comm::Ranks;
use crate::field::{Field, Location};
use crate::geometry::Grid;
use crate::mesh::{Cells, Hierarchy, PatchId};
use crate::snapshot::{Arrays, Held, MISMATCH, Values, common, part, rows_of, slabs};
use crate::tile::Layout;
use serde::de::{Error as _, SeqAccess, Visitor};
use serde::ser::SerializeSeq;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use slotmap::SecondaryMap;

/// The first element of stored [`Values`]. The slabs of each patch follow it.
#[derive(Serialize, Deserialize)]
struct Header {
    levels: Vec<Vec<Grid>>,
    /// The same patches in the coarse mesh, which decides how ranks divide them.
    skeleton: Vec<Vec<Grid>>,
    /// For each field on faces, their axis.
    faces: Vec<Option<usize>>,
}

/// Every slab, in the order in which they are stored.
fn stored_slabs(hierarchy: &Hierarchy, fields: &[Field]) -> Vec<(PatchId, Cells)> {
    let patches = hierarchy.iter().filter(|_| !fields.is_empty());
    patches.flat_map(|(id, patch)| slabs(&patch.grid).map(move |slab| (id, slab))).collect()
}

/// Collective. Only the first rank's serializer is given the values.
impl Serialize for Values {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { hierarchy, fields, arrays } = self;
        let slabs = stored_slabs(hierarchy, fields);
        let coarse = |level: &Vec<PatchId>| level.iter().map(|&id| hierarchy.coarse_grid(id)).collect();
        let mesh = hierarchy.levels().iter().map(coarse);
        let faces = fields.iter().map(|field| (0..3).find(|&d| field.is_nodal(d))).collect();
        let mut sequence = serializer.serialize_seq(Some(1 + slabs.len()))?;
        sequence.serialize_element(&Header { levels: hierarchy.grids(), skeleton: mesh.collect(), faces })?;
        for slab in slabs {
            let wants = &[slab][..usize::from(hierarchy.ranks().rank() == 0)];
            let values = Held { hierarchy, fields, arrays }.fetch(wants, 0..fields.len()).pop();
            sequence.serialize_element(&values.unwrap_or_default())?;
        }
        sequence.end()
    }
}

/// Each rank reads all of it, and keeps its own part.
impl<'de> Deserialize<'de> for Values {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Reader)
    }
}

struct Reader;

impl<'de> Visitor<'de> for Reader {
    type Value = Values;

    fn expecting(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("patches and their values")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut sequence: A) -> Result<Values, A::Error> {
        let mismatch = || A::Error::custom(MISMATCH);
        let Header { levels, skeleton: mesh, faces } = sequence.next_element()?.ok_or_else(mismatch)?;
        let sound =
            |grid: &Grid| (1..=3).contains(&grid.dim) && grid.cells.iter().all(|n| (1..1 << 31).contains(n));
        let alike = levels.iter().map(Vec::len).eq(mesh.iter().map(Vec::len));
        if !alike || !levels.iter().chain(&mesh).flatten().all(sound) {
            return Err(mismatch());
        }
        let hierarchy = Hierarchy::new(levels).partitioned_as(&Hierarchy::new(mesh), Ranks::world());
        let location = |face: Option<usize>| face.map_or(Location::Cell, Location::Face);
        let field = |face| Field { location: location(face), ..Field::scalar("") };
        let fields: Vec<_> = faces.into_iter().map(field).collect();
        let mut arrays = SecondaryMap::new();
        for (id, slab) in stored_slabs(&hierarchy, &fields) {
            let (stored, grid): (Vec<Vec<f64>>, _) =
                (sequence.next_element()?.ok_or_else(mismatch)?, part(&hierarchy[id].grid, &slab));
            if !stored.iter().map(Vec::len).eq(fields.iter().map(|field| Layout::dense(&grid, field).size()))
            {
                return Err(mismatch());
            }
            let Some(window) = hierarchy.window(id) else { continue };
            if !arrays.contains_key(id) {
                arrays.insert(id, Arrays::zeros(&window.grid, &fields));
            }
            for ((field, stored), held) in fields.iter().zip(stored).zip(&mut arrays[id].fields) {
                let both = common(field, &slab, &window.held);
                let rows = rows_of(Layout::dense(&grid, field), &slab, &both);
                rows.zip(rows_of(Layout::dense(&window.grid, field), &window.held, &both))
                    .for_each(|(from, to)| held[to].copy_from_slice(&stored[from]));
            }
        }
        Ok(Values { hierarchy, fields, arrays: arrays.into() })
    }
}
