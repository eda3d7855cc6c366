//! The solution's interpolant at the vertices. Each vertex takes the patch that shows there, as a probe does.

use super::Partition;
use crate::geometry::{DVec3, vector};
use crate::mesh::PatchId;
use crate::snapshot::{Snapshot, limits, line};
use crate::transfer::Taps;
use rayon::prelude::*;

/// What can be asked for at the vertices. Vector components are in the world's frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sampled {
    /// The field with this index.
    Field(usize),
    /// The component along this axis of the curl of the first vector among the fields.
    Vorticity(usize),
}

impl Sampled {
    /// All that a solution has: each field, then the vorticity along z in a plane, or along each axis in space.
    pub fn all(snapshot: &Snapshot) -> Vec<Self> {
        let has_vector = snapshot.fields().iter().any(|field| field.component.is_some());
        let axes = [3..3, 2..3, 0..3][if has_vector { snapshot.domain().dim() - 1 } else { 0 }].clone();
        (0..snapshot.fields().len()).map(Self::Field).chain(axes.map(Self::Vorticity)).collect()
    }

    /// The terms of its sum on a patch: a weight, a stored field, and the axis along which that is differentiated.
    fn terms(self, snapshot: &Snapshot, patch: PatchId) -> Vec<(f64, usize, Option<usize>)> {
        let axis = match self {
            Self::Field(f) => return snapshot.parts(patch, f).map(|(f, weight)| (weight, f, None)).collect(),
            Self::Vorticity(axis) => axis,
        };
        // curl u = Σ ∂u_b/∂x_a e_a × e_b, over the patch's axes a and b.
        let grid = snapshot.grid(patch);
        let first = snapshot.fields().iter().position(|field| field.component.is_some()).unwrap_or_default();
        let term = |(a, b): (usize, usize)| {
            let weight = grid.frame.axes.col(a).cross(grid.frame.axes.col(b))[axis];
            (weight.abs() > f64::EPSILON).then_some((weight / grid.spacing[a], first + b, Some(a)))
        };
        (0..grid.dim).flat_map(|a| (0..grid.dim).map(move |b| (a, b))).filter_map(term).collect()
    }
}

/// The vertices of a partition that are not nodes of the patch that shows there.
#[derive(Clone, Debug, Default)]
pub(super) struct Interpolated {
    numbers: Vec<u32>,
    /// [All](Sampled::all) quantities at each in turn.
    values: Vec<f64>,
}

/// Interpolates at those vertices, each on the rank that holds its patch. Collective.
pub(super) fn interpolate(snapshot: &Snapshot, partitions: &[Partition], slack: f64) -> Vec<Interpolated> {
    let (hierarchy, quantities) = (snapshot.hierarchy(), Sampled::all(snapshot));
    let places = |partition: &Partition| -> (Vec<u32>, Vec<(PatchId, DVec3)>) {
        let first_loose = (partition.point_count() - partition.loose.len()) as u32;
        let place = |(number, point)| {
            let shown = hierarchy.patch_at(point, slack).unwrap_or(partition.patch);
            (number >= first_loose || shown != partition.patch).then_some((number, (shown, point)))
        };
        partition.outer_vertices().filter_map(place).unzip()
    };
    let (numbers, places): (Vec<_>, Vec<_>) = partitions.par_iter().map(places).unzip();
    let answer = |places: &[(PatchId, DVec3)]| {
        let of_run = |run: &[(PatchId, DVec3)]| at_points(snapshot, &quantities, run, slack);
        places.par_chunk_by(|a, b| a.0 == b.0).flat_map_iter(of_run).collect()
    };
    let mut values = hierarchy.ask_owners(&places.concat(), quantities.len(), answer).into_iter();
    let own = |numbers: Vec<u32>| Interpolated {
        values: values.by_ref().take(numbers.len() * quantities.len()).collect(),
        numbers,
    };
    numbers.into_iter().map(own).collect()
}

/// The quantities at each of some points of one patch.
fn at_points(snapshot: &Snapshot, quantities: &[Sampled], run: &[(PatchId, DVec3)], slack: f64) -> Vec<f64> {
    let (patch, grid) = (run[0].0, snapshot.grid(run[0].0));
    let terms: Vec<_> = quantities.iter().map(|quantity| quantity.terms(snapshot, patch)).collect();
    let at_point = |&(_, point): &(PatchId, DVec3)| {
        // The interpolant has a small jump at each grid line, so rounding must not choose the side.
        let at = grid.locate(point);
        let on_line = (at - at.round()).abs().cmple(slack / grid.spacing);
        let at = DVec3::select(on_line, at.round(), at);
        let term = move |&(weight, f, slope): &(f64, _, _)| weight * snapshot.stored_at(patch, f, at, slope);
        terms.iter().map(move |terms| terms.iter().map(term).sum::<f64>())
    };
    run.iter().flat_map(at_point).collect()
}

/// A quantity at each vertex of a partition.
pub(super) fn at_vertices(
    snapshot: &Snapshot,
    partition: &Partition,
    interpolated: &Interpolated,
    quantity: Sampled,
) -> Vec<f64> {
    let mut values = vec![0.0; partition.point_count()];
    if interpolated.numbers.len() < values.len() {
        for (weight, field, slope) in quantity.terms(snapshot, partition.patch) {
            let terms = partition.at_used_nodes(at_nodes(snapshot, partition, field, slope));
            values.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * term);
        }
    }
    let all = Sampled::all(snapshot);
    let index = all.iter().position(|&other| other == quantity).expect("the solution has this quantity");
    for (&number, known) in interpolated.numbers.iter().zip(interpolated.values.chunks(all.len())) {
        values[number as usize] = known[index];
    }
    if let Sampled::Field(f) = quantity {
        values.iter_mut().for_each(|value| *value = snapshot.clamp(f, *value));
    }
    values
}

/// [`Snapshot::stored_at`] at every node of a partition, one axis at a time.
fn at_nodes(snapshot: &Snapshot, partition: &Partition, field: usize, slope: Option<usize>) -> Vec<f64> {
    let (grid, kind) = (&partition.window.grid, &snapshot.fields()[field]);
    let (stored, nodes, first) =
        (snapshot.values(partition.patch, field), partition.nodes(), partition.first_cell());
    let (mut values, mut shape) = (Vec::new(), kind.shape(grid.cells));
    for d in (0..grid.dim).rev() {
        let line = line(grid, kind, d);
        let places = (first[d]..first[d] + nodes.cells[d]).map(|node| node as f64);
        let taps: Vec<_> =
            places.map(|x| if slope == Some(d) { line.slope(x) } else { line.at(x) }).collect();
        values = apply_along(if d + 1 == grid.dim { stored } else { &values }, shape, d, &taps);
        shape[d] = taps.len();
    }
    if snapshot.thin(partition.patch).is_some() {
        for (value, node) in values.iter_mut().zip(nodes.indices()) {
            let at = vector(|d| (first[d] + node[d]) as f64);
            *value = snapshot.beside_thin_body(partition.patch, field, at, slope).unwrap_or(*value);
        }
    }
    if kind.discontinuous && slope.is_none() {
        for (value, node) in values.iter_mut().zip(nodes.indices()) {
            let (low, high) = limits(grid, stored, vector(|d| (first[d] + node[d]) as f64));
            *value = value.max(low).min(high);
        }
    }
    values
}

/// An array of this shape, with one axis replaced by a value for each of `taps`.
fn apply_along(values: &[f64], shape: [usize; 3], axis: usize, taps: &[Taps]) -> Vec<f64> {
    let stride: usize = shape[..axis].iter().product();
    let mut sums = vec![0.0; values.len() / shape[axis] * taps.len()];
    for (from, to) in values.chunks(stride * shape[axis]).zip(sums.chunks_mut(stride * taps.len())) {
        if stride == 1 {
            for (taps, sum) in taps.iter().zip(to) {
                *sum = taps.iter().map(|(i, weight)| weight * from[i as usize]).sum();
            }
            continue;
        }
        for (taps, row) in taps.iter().zip(to.chunks_mut(stride)) {
            for (i, weight) in taps.iter() {
                row.iter_mut()
                    .zip(&from[i as usize * stride..])
                    .for_each(|(sum, value)| *sum += weight * value);
            }
        }
    }
    sums
}
