//! `/VTKHDF`: an unstructured grid with a partition for each patch.
//!
//! A partition holds all the cells of its patch, hidden unless they show whole, and then a polygon for each
//! visible piece, with the values of the cell that it was cut from.

use super::backend::Fault;
use super::tree::{Attribute, Data, Group};
use amr_core::tiling::Visible;
use amr_core::{DVec3, Grid, Snapshot};

/// The names of the cell data that are not fields.
pub(super) const RESERVED: [&str; 5] = ["velocity", "level", "patch", "error", "vtkGhostType"];

/// VTK's codes for a line, a quadrilateral and a hexahedron.
const CELL_TYPES: [u8; 3] = [3, 9, 12];
const POLYGON: u8 = 7;
const HIDDEN: u8 = 32;

pub(super) fn encode(snapshot: &Snapshot, visible: &[Visible]) -> Result<Group, Fault> {
    let mut mesh = Mesh::default();
    for ((_, patch), visible) in snapshot.hierarchy().iter().zip(visible) {
        mesh.add(&patch.grid, visible)?;
    }
    let mut group = Group::default();
    group.set("Version", Attribute::Integers(vec![1, 0]));
    group.set("Type", Attribute::Word("UnstructuredGrid".into()));
    group.add_group("CellData", cell_data(snapshot, visible, mesh.types.len()));
    for (name, counts) in
        ["NumberOfPoints", "NumberOfCells", "NumberOfConnectivityIds"].iter().zip(mesh.counts)
    {
        group.add_list(name, Data::I64(counts));
    }
    group.add_array("Points", vec![mesh.points.len(), 3], Data::F64(mesh.points.into_flattened()));
    group.add_list("Connectivity", Data::I32(mesh.connectivity));
    group.add_list("Offsets", Data::I32(mesh.offsets));
    group.add_list("Types", Data::U8(mesh.types));
    Ok(group)
}

/// The partitions, one after another. Indices count from the start of their partition.
#[derive(Default)]
struct Mesh {
    /// Double precision, since a cell may be 1e-7 of the domain.
    points: Vec<[f64; 3]>,
    connectivity: Vec<i32>,
    offsets: Vec<i32>,
    types: Vec<u8>,
    /// Each partition's points, cells and connectivity entries.
    counts: [Vec<i64>; 3],
}

impl Mesh {
    fn add(&mut self, grid: &Grid, visible: &Visible) -> Result<(), Fault> {
        let nodes =
            Grid { cells: std::array::from_fn(|d| grid.cells[d] + usize::from(d < grid.dim)), ..*grid };
        let corners = 1 << grid.dim;
        let loose: usize = visible.pieces.iter().map(|(_, piece)| piece.len()).sum();
        let counts =
            [nodes.count() + loose, grid.count() + visible.pieces.len(), corners * grid.count() + loose];
        for (list, count) in self.counts.iter_mut().zip(counts) {
            list.push(
                i32::try_from(count).map_err(|_| "a patch has too many cells for 32-bit indices")?.into(),
            );
        }

        self.points.reserve(counts[0]);
        self.points
            .extend(nodes.indices().map(|n| grid.position(DVec3::from(n.map(|i| i as f64))).to_array()));
        let around = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]];
        let around = &around.map(|corner| nodes.offset(corner))[..corners];
        self.connectivity.reserve(counts[2]);
        grid.indices().for_each(|cell| {
            self.connectivity.extend(around.iter().map(|c| (nodes.offset(cell) + c) as i32))
        });
        self.offsets.extend((0..=grid.count()).map(|cell| (corners * cell) as i32));
        self.types.extend(std::iter::repeat_n(CELL_TYPES[grid.dim - 1], grid.count()));

        self.connectivity.extend((nodes.count()..counts[0]).map(|point| point as i32));
        let mut end = corners * grid.count();
        for (_, piece) in &visible.pieces {
            end += piece.len();
            self.points.extend(piece.iter().map(DVec3::to_array));
            self.offsets.push(end as i32);
            self.types.push(POLYGON);
        }
        Ok(())
    }
}

fn cell_data(snapshot: &Snapshot, visible: &[Visible], cells: usize) -> Group {
    let patches = || snapshot.hierarchy().iter().zip(visible);
    let mut group = Group::default();

    let first_vector = snapshot.fields().iter().position(|field| field.component.is_some());
    let mut velocity = vec![[0.0; 3]; first_vector.map_or(0, |_| cells)];
    for (index, field) in snapshot.fields().iter().enumerate() {
        let mut values = Vec::with_capacity(cells);
        patches()
            .for_each(|((id, _), visible)| append(&mut values, &snapshot.cell_values(id, index), visible));
        if let Some(axis) = field.component.filter(|axis| first_vector == Some(index - axis)) {
            velocity.iter_mut().zip(&values).for_each(|(vector, &value)| vector[axis] = value);
        }
        group.add_list(&field.name, Data::F64(values));
    }
    if first_vector.is_some() {
        group.add_array("velocity", vec![cells, 3], Data::F64(velocity.into_flattened()));
    }

    let (mut levels, mut numbers, mut errors, mut ghosts) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for (number, ((id, patch), visible)) in (0..).zip(patches()) {
        ghosts.extend(visible.whole.iter().map(|&shows| if shows { 0 } else { HIDDEN }));
        ghosts.resize(ghosts.len() + visible.pieces.len(), 0);
        levels.resize(ghosts.len(), patch.level as i32);
        numbers.resize(ghosts.len(), number);
        match snapshot.error(id) {
            [] => errors.resize(ghosts.len(), f32::NAN),
            error => append(&mut errors, error, visible),
        }
    }
    group.add_list("level", Data::I32(levels));
    group.add_list("patch", Data::I32(numbers));
    group.add_list("error", Data::F32(errors));
    group.add_list("vtkGhostType", Data::U8(ghosts));
    group
}

/// Appends one patch's values: those of its cells, then those of its pieces.
fn append<T: Copy>(all: &mut Vec<T>, cells: &[T], visible: &Visible) {
    all.extend_from_slice(cells);
    all.extend(visible.pieces.iter().map(|&(offset, _)| cells[offset]));
}
