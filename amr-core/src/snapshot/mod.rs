//! A hierarchy with the values of its fields: what is stored, probed and drawn.

mod algebra;
mod crevices;
mod parts;
mod visible;
mod wedges;

pub(crate) use parts::{Held, Part, common, part, rows_of, slabs};

use crate::error::{Error, Result, Subject};
use crate::field::{Field, Location};
use crate::geometry::{DVec3, Domain, Grid, vector};
use crate::mesh::{Hierarchy, PatchId};
use crate::numerics::fourth_difference;
use crate::transfer::{Line, Sampling, Taps, WIDE};
use slotmap::SecondaryMap;
use std::sync::Arc;
use wedges::{Neighbor, Walls};

pub(crate) const MISMATCH: &str = "the arrays do not match the patches and fields";

/// The arrays of one patch. In each, the first axis runs fastest.
#[derive(Clone, Debug, Default)]
pub(crate) struct Arrays {
    /// For each field, its values in the shape that [`Field::shape`] gives.
    pub fields: Vec<Vec<f64>>,
    /// For each cell, the local error estimate; empty if there is none.
    pub error: Vec<f32>,
}

impl Arrays {
    pub fn zeros(grid: &Grid, fields: &[Field]) -> Self {
        let fields = fields.iter().map(|field| vec![0.0; field.shape(grid.cells).iter().product()]);
        Self { fields: fields.collect(), error: Vec::new() }
    }
}

/// The fields on every patch of a hierarchy.
///
/// Cells just outside the fluid hold the solution's smooth continuation, so that it can be interpolated
/// right up to the boundary. Beside a thin body, only the values on one side of it are read.
///
/// In a run that [ranks](crate::Ranks) share, each knows the whole hierarchy and has values only in its
/// [windows](Hierarchy::windows). Asking for those of a patch without one panics.
///
/// ```
/// # use amr_core::*;
/// # fn example(snapshot: Snapshot) {
/// let values = snapshot.probe(DVec3::new(0.5, 0.25, 0.0)).expect("the point is in the fluid");
/// for (field, value) in snapshot.fields().iter().zip(values) {
///     println!("{} = {value}", field.name);
/// }
/// # }
/// ```
#[derive(Clone, Debug)]
pub struct Snapshot {
    domain: Domain,
    hierarchy: Hierarchy,
    fields: Vec<Field>,
    pub(crate) arrays: SecondaryMap<PatchId, Arrays>,
    /// Snapshots on the same grids share these.
    walls: Arc<SecondaryMap<PatchId, Walls>>,
    /// Empty unless ranks share the solution.
    neighbors: SecondaryMap<PatchId, Vec<Neighbor>>,
    /// See [`Snapshot::within`].
    ranges: Vec<[f64; 2]>,
}

impl Snapshot {
    /// Assembles stored data. `patches` has an entry for each patch, in the order of [`Hierarchy::iter`]:
    /// the [`values`](Self::values) of each field, and the [`error`](Self::error).
    #[doc(hidden)]
    pub fn new(
        domain: Domain,
        hierarchy: Hierarchy,
        fields: Vec<Field>,
        patches: Vec<(Vec<Vec<f64>>, Vec<f32>)>,
    ) -> Result<Self> {
        let dim = domain.dim();
        let whole_vector = |f: usize, axis: usize| {
            axis <= f.min(dim - 1)
                && (0..dim).all(|d| fields.get(f - axis + d).is_some_and(|c| c.component == Some(d)))
        };
        let sound_field = |(f, field): (usize, &Field)| {
            field.component.is_none_or(|axis| whole_vector(f, axis))
                && !matches!(field.location, Location::Face(axis) if axis >= dim)
        };
        let fits = |grid: &Grid, (values, error): &(Vec<Vec<f64>>, Vec<f32>)| {
            let count = |shape: [usize; 3]| shape.iter().try_fold(1usize, |n, &m| n.checked_mul(m));
            grid.dim == dim
                && grid.cells.iter().all(|n| (1..u32::MAX as usize).contains(n))
                && values.len() == fields.len()
                && fields.iter().zip(values).all(|(field, v)| count(field.shape(grid.cells)) == Some(v.len()))
                && (error.is_empty() || count(grid.cells) == Some(error.len()))
        };
        let sound = (1..=3).contains(&dim)
            && !domain.blocks().is_empty()
            && hierarchy.levels().first().is_some_and(|base| !base.is_empty())
            && fields.iter().enumerate().all(sound_field)
            && patches.len() == hierarchy.iter().count()
            && hierarchy.iter().zip(&patches).all(|((_, patch), data)| fits(&patch.grid, data));
        if !sound {
            return Err(Error::input(Subject::Data, MISMATCH));
        }
        let ids = hierarchy.iter().map(|(id, _)| id);
        let arrays = ids.zip(patches).map(|(id, (fields, error))| (id, Arrays { fields, error })).collect();
        Ok(Self::from_arrays(domain, hierarchy, fields, arrays))
    }

    pub(crate) fn from_arrays(
        domain: Domain,
        hierarchy: Hierarchy,
        fields: Vec<Field>,
        arrays: SecondaryMap<PatchId, Arrays>,
    ) -> Self {
        let walls = Arc::new(arrays.keys().map(|id| (id, Walls::default())).collect());
        Self { domain, hierarchy, fields, arrays, walls, neighbors: SecondaryMap::new(), ranges: Vec::new() }
    }

    /// The same, but what is read of each field stays within its [range](crate::Traits::ranges). The stored values do not
    /// change, since their continuation beyond a wall leaves it by right. A range that is empty is ignored.
    #[doc(hidden)]
    pub fn within(self, ranges: Vec<[f64; 2]>) -> Self {
        Self { ranges, ..self }
    }

    /// That range. Either end may be infinite.
    #[doc(hidden)]
    #[inline]
    pub fn range(&self, field: usize) -> [f64; 2] {
        let range = self
            .ranges
            .get(field)
            .copied()
            .filter(|&[low, high]| low <= high && low < f64::MAX && high > f64::MIN);
        range.unwrap_or([f64::NEG_INFINITY, f64::INFINITY])
    }

    /// The nearest to a value that is in a field's range.
    #[inline]
    pub(crate) fn clamp(&self, field: usize, value: f64) -> f64 {
        let [low, high] = self.range(field);
        value.clamp(low, high)
    }

    /// The domain.
    pub fn domain(&self) -> &Domain {
        &self.domain
    }

    /// The patches.
    pub fn hierarchy(&self) -> &Hierarchy {
        &self.hierarchy
    }

    /// The fields.
    pub fn fields(&self) -> &[Field] {
        &self.fields
    }

    /// The place of the field with this name.
    pub(crate) fn index_of(&self, name: &str) -> Option<usize> {
        self.fields.iter().position(|field| field.name == name)
    }

    /// The cells of a patch that have values here: all of them, unless ranks share the solution.
    #[doc(hidden)]
    pub fn grid(&self, patch: PatchId) -> &Grid {
        self.hierarchy.held_grid(patch)
    }

    /// A field's stored values, in the shape that [`Field::shape`] gives and with the first axis running
    /// fastest. Vector components are in the patch's frame.
    pub fn values(&self, patch: PatchId, field: usize) -> &[f64] {
        &self.arrays[patch].fields[field]
    }

    /// For each cell, the largest of the fields' local error estimates; empty if there are none.
    pub fn error(&self, patch: PatchId) -> &[f32] {
        &self.arrays[patch].error
    }

    /// One value of a field for each cell, for drawing. Vector components are in the world's frame.
    #[doc(hidden)]
    pub fn cell_values(&self, patch: PatchId, field: usize) -> Vec<f64> {
        let grid = self.grid(patch);
        let mut cells = vec![0.0; grid.count()];
        for (part, weight) in self.parts(patch, field) {
            let (values, shape) = (self.values(patch, part), self.fields[part].shape(grid.cells));
            let step = match self.fields[part].location {
                Location::Cell => 0,
                Location::Face(axis) => shape[..axis].iter().product(),
            };
            for (row, out) in cells.chunks_mut(grid.cells[0]).enumerate() {
                let first = shape[0] * (row % grid.cells[1] + shape[1] * (row / grid.cells[1]));
                for (i, value) in out.iter_mut().enumerate() {
                    *value += 0.5 * weight * (values[first + i] + values[first + i + step]);
                }
            }
        }
        if !self.ranges.is_empty() {
            cells.iter_mut().for_each(|value| *value = self.clamp(field, *value));
        }
        cells
    }

    /// The patch that is visible at a point: the deepest there, then the one with the smallest cell.
    pub fn patch_at(&self, point: DVec3) -> Option<PatchId> {
        self.hierarchy.patch_at(point, self.domain.rounding())
    }

    /// Every field at a point, interpolated to fifth order and without overshoot at a jump, with vectors in the world's
    /// frame. `None` outside the fluid, and where another rank answers for the point.
    pub fn probe(&self, point: DVec3) -> Option<Vec<f64>> {
        let owned = |&id: &PatchId| self.domain.contains(point) && self.hierarchy.owns(id, point);
        let patch = self.patch_at(point).filter(owned)?;
        Some((0..self.fields.len()).map(|field| self.interpolate(patch, field, point)).collect())
    }

    /// One field at a point in or near a patch, as [`Snapshot::probe`] would give it from that patch.
    #[doc(hidden)]
    pub fn interpolate(&self, patch: PatchId, field: usize, point: DVec3) -> f64 {
        let (patch, point) = crevices::mouth(self, patch, field, point).unwrap_or((patch, point));
        let at = self.grid(patch).locate(point);
        let parts =
            self.parts(patch, field).map(|(part, weight)| weight * self.stored_at(patch, part, at, None));
        self.clamp(field, parts.sum())
    }

    /// The same for a sum over cells, in which the wedges beside a patch's edge count for nothing.
    pub(crate) fn interpolate_alone(&self, patch: PatchId, field: usize, point: DVec3) -> f64 {
        let (patch, point) = crevices::mouth(self, patch, field, point).unwrap_or((patch, point));
        let at = self.grid(patch).locate(point);
        self.parts(patch, field).map(|(part, weight)| weight * self.own_at(patch, part, at, None)).sum()
    }

    /// The interpolant of a stored field at the index coordinates `at`, or its derivative by the index along the axis
    /// `slope`.
    #[inline]
    pub(crate) fn stored_at(&self, patch: PatchId, field: usize, at: DVec3, slope: Option<usize>) -> f64 {
        self.in_wedge(patch, field, at, slope).unwrap_or_else(|| self.own_at(patch, field, at, slope))
    }

    /// The same without the patches beside it.
    #[inline]
    fn own_at(&self, patch: PatchId, field: usize, at: DVec3, slope: Option<usize>) -> f64 {
        if let Some(value) = self.beside_thin_body(patch, field, at, slope) {
            return value;
        }
        let (grid, values, field) = (self.grid(patch), self.values(patch, field), &self.fields[field]);
        let (at, shape) = (vector(|d| at[d].clamp(0.0, grid.cells[d] as f64)), field.shape(grid.cells));
        let [x, y, z] = std::array::from_fn(|d| match d < grid.dim {
            true if slope == Some(d) => line(grid, field, d).slope(at[d]),
            true => line(grid, field, d).at(at[d]),
            false => Taps::single(0),
        });
        let mut sum = 0.0;
        for (k, wz) in z.iter() {
            for (j, wy) in y.iter() {
                let row = &values[shape[0] * (j as usize + shape[1] * k as usize)..];
                sum += wy * wz * x.iter().map(|(i, wx)| wx * row[i as usize]).sum::<f64>();
            }
        }
        if field.discontinuous && slope.is_none() {
            let (low, high) = limits(grid, values, at);
            sum = sum.max(low).min(high);
        }
        sum
    }

    /// The stored fields, with weights, that make up a field in the world's frame.
    pub(crate) fn parts(&self, patch: PatchId, field: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.fields[field].parts(field, self.domain.dim(), self.hierarchy[patch].grid.frame.axes.transpose())
    }
}

/// The range that cell means which may jump allow at the index coordinates `at`: that of the cells around, unless
/// they are smooth.
pub(crate) fn limits(grid: &Grid, values: &[f64], at: DVec3) -> (f64, f64) {
    /// A wave of 8 cells has a fourth difference below this fraction of its range.
    const SMOOTH: f64 = 0.2;
    let cell = [0, 1, 2].map(|d| (at[d] as usize).min(grid.cells[d] - 1));
    let range = |(low, high): (f64, f64), value: f64| (low.min(value), high.max(value));
    let (mut fourth, mut spread) = (0.0f64, 0.0f64);
    // Lines through the middle and the edges of the stencil, since a jump may cross only its corner. Each is also moved
    // a cell either way, since the fourth difference is zero in the middle of a smeared jump.
    let lines = (0..grid.dim).filter(|&d| grid.cells[d] >= WIDE);
    for (d, n) in lines.flat_map(|d| (0..3usize.pow(grid.dim as u32)).map(move |n| (d, n))) {
        let first = [0, 1, 2].map(|e| match n / [1, 3, 9][e] % 3 {
            step if e == d => (cell[e] + step).saturating_sub(3).min(grid.cells[e] - WIDE),
            step => (cell[e] + 2 * step).saturating_sub(2).min(grid.cells[e] - 1),
        });
        let (start, stride) = (grid.offset(first), grid.cells[..d].iter().product::<usize>());
        let line = std::array::from_fn(|n| values[start + n * stride]);
        let (low, high) = line.into_iter().fold((f64::MAX, f64::MIN), range);
        (fourth, spread) = (fourth.max(fourth_difference(line).abs()), spread.max(high - low));
    }
    if fourth < SMOOTH * spread {
        return (f64::MIN, f64::MAX);
    }
    let around = |n: usize| [0, 1, 2].map(|d| (cell[d] + n / [1, 3, 9][d] % 3).clamp(1, grid.cells[d]) - 1);
    (0..3usize.pow(grid.dim as u32)).map(|n| values[grid.offset(around(n))]).fold((f64::MAX, f64::MIN), range)
}

/// A snapshot without its problem, as runs keep it between hierarchies. Cheap to clone.
#[derive(Clone, Default)]
pub(crate) struct Values {
    pub hierarchy: Hierarchy,
    /// Only their locations count. There are none if the values are unset.
    pub fields: Vec<Field>,
    pub arrays: Arc<SecondaryMap<PatchId, Arrays>>,
}

impl Values {
    pub fn new(Snapshot { hierarchy, fields, arrays, .. }: Snapshot) -> Self {
        Self { hierarchy, fields, arrays: arrays.into() }
    }

    /// A copy as the `fields` on a domain, which it must fit.
    pub fn snapshot(&self, domain: &Domain, fields: &[Field]) -> Result<Snapshot> {
        let [stored, wanted] = [&self.fields, fields].map(|all| all.iter().map(|field| field.location));
        if !stored.eq(wanted) || self.hierarchy.iter().any(|(_, patch)| patch.grid.dim != domain.dim()) {
            return Err(Error::input(Subject::Data, MISMATCH));
        }
        let Self { hierarchy, arrays, .. } = self.clone();
        Ok(Snapshot::from_arrays(domain.clone(), hierarchy, fields.to_vec(), (*arrays).clone()))
    }
}

/// One axis of a stored array, as a source for interpolation.
pub(crate) fn line(grid: &Grid, field: &Field, axis: usize) -> Line {
    Line { sampling: Sampling::of(field, axis), low: 0, high: grid.cells[axis] as isize, width: WIDE }
}
