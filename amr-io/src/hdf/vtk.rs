//! `/VTKHDF`: an unstructured grid with a partition for each patch, or for each rank's part of it.
//!
//! A partition holds the cells that show whole, and then triangles or tetrahedra for the others that show, each with the
//! values of the cell that it is a part of.

use super::backend::Fault;
use super::blanks::Blanks;
use super::tree::{Attribute, Data, Group};
use amr_core::Snapshot;
use amr_core::tessellation::{Partition, Sampled, Tessellation};
use amr_core::tiling::Tiling;
use std::collections::HashMap;
use std::iter::repeat_n;

pub(super) const NAME: &str = "VTKHDF";

/// The names of the cell data that are not fields.
pub(super) const RESERVED: [&str; 5] = ["velocity", "level", "patch", "error", "vtkGhostType"];

/// VTK's codes for a line, a quadrilateral and a hexahedron.
const CELL_TYPES: [u8; 3] = [3, 9, 12];
/// The same for a line, a triangle and a tetrahedron, as parts of a cell. Only a covered patch has such a line.
const SIMPLEX_TYPES: [u8; 3] = [3, 5, 10];
/// A cell's corners in VTK's order.
const AROUND: [usize; 8] = [0, 1, 3, 2, 4, 5, 7, 6];
const HIDDEN: u8 = 32;

/// Places in [`Counts`].
const POINTS: usize = 0;
const CELLS: usize = 1;
const ENTRIES: usize = 2;
const OFFSETS: usize = 3;

/// Numbers of points, cells, connectivity entries and offsets.
type Counts = [usize; 4];

/// One of this rank's partitions.
#[derive(Clone, Copy)]
struct Part<'a> {
    index: usize,
    partition: &'a Partition,
    /// The patch's number.
    number: usize,
}

pub(super) struct Mesh<'a> {
    snapshot: &'a Snapshot,
    tessellation: Tessellation<'a>,
    /// For each of this rank's partitions, its patch's number and all that comes before it.
    own: Vec<(usize, Counts)>,
    /// Those of every rank's partitions, by patch and then by rank.
    counts: Vec<Counts>,
    total: Counts,
}

impl<'a> Mesh<'a> {
    /// Collective.
    pub fn new(snapshot: &'a Snapshot, tiling: &Tiling<'_>) -> Self {
        let (ranks, dim) = (snapshot.hierarchy().ranks(), snapshot.domain().dim());
        let numbers: HashMap<_, _> = snapshot.hierarchy().iter().map(|(id, _)| id).zip(0..).collect();
        let tessellation = Tessellation::new(snapshot, tiling);
        let count = |partition: &Partition| -> (usize, usize, Counts) {
            let [whole, simplices] = partition.cell_counts();
            let (cells, entries) = (whole + simplices, (whole << dim) + simplices * (dim + 1));
            (numbers[&partition.patch], ranks.rank(), [partition.point_count(), cells, entries, cells + 1])
        };
        let mut all = ranks.gather(tessellation.partitions().iter().map(count).collect::<Vec<_>>()).concat();
        all.sort_unstable();
        let (mut own, mut total) = (Vec::new(), [0; 4]);
        for &(number, rank, counts) in &all {
            own.extend((rank == ranks.rank()).then_some((number, total)));
            total = std::array::from_fn(|n| total[n] + counts[n]);
        }
        Self { snapshot, tessellation, own, counts: all.into_iter().map(|part| part.2).collect(), total }
    }

    /// The group, with its large arrays blank.
    pub fn outline(&self) -> Result<Group, Fault> {
        let mut group = Group::default();
        group.set("Version", Attribute::Integers(vec![1, 0]));
        group.set("Type", Attribute::Word("UnstructuredGrid".into()));
        for (n, name) in ["NumberOfPoints", "NumberOfCells", "NumberOfConnectivityIds"].iter().enumerate() {
            let counts = self.counts.iter().map(|counts| i32::try_from(counts[n]).map(i64::from));
            let counts = counts
                .collect::<Result<_, _>>()
                .map_err(|_| "a patch has too many cells for 32-bit indices")?;
            group.add_list(name, Data::I64(counts));
        }
        // Double precision, since a cell may be 1e-7 of the domain.
        group.add_blank("Points", vec![self.total[POINTS], 3], Data::F64);
        group.add_blank("Connectivity", vec![self.total[ENTRIES]], Data::I32);
        group.add_blank("Offsets", vec![self.total[OFFSETS]], Data::I32);
        group.add_blank("Types", vec![self.total[CELLS]], Data::U8);
        group.add_group("CellData", self.cell_data());
        group.add_group("PointData", self.point_data());
        Ok(group)
    }

    fn cell_data(&self) -> Group {
        let (mut data, cells) = (Group::default(), self.total[CELLS]);
        for (name, components) in self.fields() {
            data.add_blank(name, shape(cells, components.len()), Data::F64);
        }
        data.add_blank("level", vec![cells], Data::I32);
        data.add_blank("patch", vec![cells], Data::I32);
        data.add_blank("error", vec![cells], Data::F32);
        data.add_blank("vtkGhostType", vec![cells], Data::U8);
        data
    }

    fn point_data(&self) -> Group {
        let mut data = Group::default();
        for (name, components) in self.quantities() {
            data.add_blank(name, shape(self.total[POINTS], components.len()), Data::F64);
        }
        let first = self.snapshot.fields().first().map_or("", |field| &field.name);
        for (role, name) in [("Scalars", first), ("Vectors", "velocity")] {
            // VTK's reader looks for the role on the array. The format's first version put it on the group.
            let Some(array) = data.arrays.get_mut(name) else { continue };
            array.attributes.insert("Attribute".into(), Attribute::Word(role.into()));
            data.attributes.extend(Attribute::word(name).map(|word| (role.into(), word)));
        }
        data
    }

    /// Each field and the velocity, with the fields that are its components. A missing one is zero.
    fn fields(&self) -> Vec<(&'a str, Vec<Option<usize>>)> {
        let (fields, dim) = (self.snapshot.fields(), self.snapshot.domain().dim());
        let first = fields.iter().position(|field| field.component.is_some());
        let velocity =
            first.map(|first| ("velocity", (0..3).map(|d| (d < dim).then_some(first + d)).collect()));
        fields.iter().zip(0..).map(|(field, f)| (&*field.name, vec![Some(f)])).chain(velocity).collect()
    }

    /// The same and the vorticity, unless a field has that name.
    fn quantities(&self) -> Vec<(&'a str, Vec<Option<Sampled>>)> {
        let sampled = |parts: Vec<Option<usize>>| parts.into_iter().map(|f| f.map(Sampled::Field)).collect();
        let mut all: Vec<_> = self.fields().into_iter().map(|(name, parts)| (name, sampled(parts))).collect();
        let curl = Sampled::all(self.snapshot).split_off(self.snapshot.fields().len());
        if !curl.is_empty() && all.iter().all(|(name, _)| *name != "vorticity") {
            all.push(("vorticity", curl.into_iter().map(Some).collect()));
        }
        all
    }

    /// Writes this rank's partitions.
    pub fn fill(&self, file: &mut Blanks) {
        self.fill_geometry(file);
        self.fill_cell_data(file);
        for (name, components) in self.quantities() {
            self.fill_reals(file, &format!("PointData/{name}"), POINTS, &components, |part, quantity| {
                self.tessellation.values(part.index, quantity)
            });
        }
    }

    fn fill_geometry(&self, file: &mut Blanks) {
        let dim = self.snapshot.domain().dim();
        self.fill_array(file, "Points", POINTS, |part| part.partition.points().map(|p| bytes(p.to_array())));
        self.fill_array(file, "Connectivity", ENTRIES, |Part { partition, .. }| {
            let whole = partition.whole_cells().flat_map(|c| AROUND.map(|n| c[n]).into_iter().take(1 << dim));
            let simplices = partition.simplices().flat_map(|corners| corners.into_iter().take(dim + 1));
            whole.chain(simplices).map(u32::to_le_bytes)
        });
        self.fill_array(file, "Offsets", OFFSETS, |part| {
            let [whole, simplices] = part.partition.cell_counts();
            let ends = (0..=simplices).map(move |n| (whole << dim) + n * (dim + 1));
            (0..whole).map(|n| n << dim).chain(ends).map(|offset| (offset as i32).to_le_bytes())
        });
        self.fill_array(file, "Types", CELLS, |part| {
            let [whole, simplices] = part.partition.cell_counts();
            repeat_n([CELL_TYPES[dim - 1]], whole).chain(repeat_n([SIMPLEX_TYPES[dim - 1]], simplices))
        });
    }

    fn fill_cell_data(&self, file: &mut Blanks) {
        let snapshot = self.snapshot;
        for (name, components) in self.fields() {
            self.fill_reals(file, &format!("CellData/{name}"), CELLS, &components, |part, field| {
                let values = snapshot.cell_values(part.partition.patch, field);
                part.partition.origins().map(|cell| values[cell]).collect()
            });
        }
        self.fill_array(file, "CellData/error", CELLS, |Part { partition, .. }| {
            let error = snapshot.error(partition.patch);
            partition.origins().map(|cell| error.get(cell).unwrap_or(&f32::NAN).to_le_bytes())
        });
        let cells = |part: Part<'_>| part.partition.cell_counts().iter().sum();
        self.fill_array(file, "CellData/level", CELLS, |part| {
            repeat_n((snapshot.hierarchy()[part.partition.patch].level as i32).to_le_bytes(), cells(part))
        });
        self.fill_array(file, "CellData/patch", CELLS, |part| {
            repeat_n((part.number as i32).to_le_bytes(), cells(part))
        });
        self.fill_array(file, "CellData/vtkGhostType", CELLS, |part| {
            repeat_n([if part.partition.is_covered() { HIDDEN } else { 0 }], cells(part))
        });
    }

    /// Fills an array of scalars, or of vectors of three `components`.
    fn fill_reals<C: Copy>(
        &self,
        file: &mut Blanks,
        name: &str,
        count: usize,
        components: &[Option<C>],
        values: impl Fn(Part<'_>, C) -> Vec<f64>,
    ) {
        let column =
            |part, d: usize| components[d].map(|component| values(part, component)).unwrap_or_default();
        if components.len() == 1 {
            return self
                .fill_array(file, name, count, |part| column(part, 0).into_iter().map(f64::to_le_bytes));
        }
        self.fill_array(file, name, count, |part| {
            let columns = [0, 1, 2].map(|d| column(part, d));
            (0..columns[0].len()).map(move |n| bytes([0, 1, 2].map(|d| *columns[d].get(n).unwrap_or(&0.0))))
        });
    }

    /// Fills an array that has an element for each of what `count` counts.
    fn fill_array<'s, const N: usize, I: Iterator<Item = [u8; N]>>(
        &'s self,
        file: &mut Blanks,
        name: &str,
        count: usize,
        elements: impl Fn(Part<'s>) -> I,
    ) {
        let address = file.address(&format!("{NAME}/{name}"));
        for (index, (partition, &(number, before))) in
            self.tessellation.partitions().iter().zip(&self.own).enumerate()
        {
            file.fill(address, before[count], elements(Part { index, partition, number }));
        }
    }
}

fn shape(count: usize, components: usize) -> Vec<usize> {
    if components == 1 { vec![count] } else { vec![count, components] }
}

fn bytes(vector: [f64; 3]) -> [u8; 24] {
    let mut bytes = [0; 24];
    bytes.copy_from_slice(vector.map(f64::to_le_bytes).as_flattened());
    bytes
}
