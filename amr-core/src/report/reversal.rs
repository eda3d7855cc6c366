//! Where the flow along a wall turns back: at a zero x of the shear τ, which moves by δx = −δτ(x) / τ′(x).

use crate::equation::Outflow;
use crate::geometry::{Boundary, DVec3, Surface, bisect};
use crate::mesh::PatchId;
use crate::snapshot::Snapshot;
use crate::tile::runs;
use std::ops::Range;

/// The weights of the values at 1, 2 and 3 steps from a wall in the slope there. Derived: those of the cubic that is zero
/// on the wall.
const SLOPE: [f64; 3] = [3.0, -1.5, 1.0 / 3.0];

/// The first component of the velocity.
pub(super) fn velocity(snapshot: &Snapshot) -> Option<usize> {
    snapshot.fields().iter().position(|field| field.component == Some(0))
}

/// The shear along a wall, on every rank and in order.
pub(super) struct WallShear(Vec<Sample>);

#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub(super) struct Sample {
    /// The coordinate along the wall.
    along: f64,
    position: DVec3,
    shear: f64,
    /// Whether that is what diffuses through the piece, and not a sum of its [`probes`].
    pub diffused: bool,
    /// The rank that has the piece, and its place in that rank's list.
    pub rank: usize,
    pub piece: usize,
}

/// One end of a stretch of negative shear.
pub(super) struct End {
    pub along: f64,
    pub position: DVec3,
    /// The samples of whose polynomial it is a zero; none where the wall ends.
    nodes: Range<usize>,
}

impl WallShear {
    /// `pieces` are those of the boundary that are visible. Collective.
    pub fn new(snapshot: &Snapshot, pieces: &[(PatchId, Outflow)], on: &Boundary) -> Self {
        let (domain, ranks) = (snapshot.domain(), snapshot.hierarchy().ranks());
        let sample = |(n, &(id, piece)): (usize, &(PatchId, Outflow))| {
            let Surface::Side(block, _) = piece.hit.surface else { return None };
            let (frame, position) = (&domain.blocks()[block].frame, piece.hit.position);
            let along = if domain.is_rectangle() { position.x } else { frame.to_local(position).x };
            // The scheme's own wall stencil gives the shear, or the report would lose an order.
            let diffused = snapshot.hierarchy()[id].grid.frame.is_parallel(frame);
            let probed = |(f, point, weight)| weight * snapshot.interpolate(id, f, point);
            let shear = match (diffused, velocity(snapshot)?) {
                (true, velocity) => (piece.field == Some(velocity)).then_some(piece.diffused),
                _ => {
                    piece.field.is_none().then(|| probes(snapshot, id, &piece).into_iter().map(probed).sum())
                }
            };
            Some(Sample { along, position, shear: shear?, diffused, rank: ranks.rank(), piece: n })
        };
        let own =
            pieces.iter().enumerate().filter(|(_, (_, piece))| on.contains(&piece.hit)).filter_map(sample);
        let mut samples = ranks.concat(own.collect());
        if domain.dim() == 3 {
            // Along the line of faces nearest the middle of the wall.
            let (low, high) = domain.bounds();
            let off_middle = |p: DVec3| (p - 0.5 * (low + high)).with_x(0.0).length();
            samples.sort_by(|a, b| off_middle(a.position).total_cmp(&off_middle(b.position)));
        }
        samples.sort_by(|a, b| a.along.total_cmp(&b.along));
        samples.dedup_by(|a, b| (a.along - b.along).abs() <= domain.rounding());
        Self(samples)
    }

    /// The ends of each stretch of negative shear.
    pub fn reversals(&self) -> impl Iterator<Item = [End; 2]> {
        let stretches = runs(Some(0..self.0.len()), |i| self.0[i].shear < 0.0);
        stretches.into_iter().map(|stretch| [self.end(stretch.start), self.end(stretch.end)])
    }

    /// Those of the longest.
    pub fn longest_reversal(&self) -> Option<[End; 2]> {
        self.reversals().max_by(|a, b| (a[1].along - a[0].along).total_cmp(&(b[1].along - b[0].along)))
    }

    /// The zero between samples i − 1 and i, of the cubic through the four nearest that are of one kind.
    fn end(&self, i: usize) -> End {
        let samples = &self.0;
        let Some(&[before, after]) = samples.get(i.max(1) - 1..i + 1) else {
            let Sample { along, position, .. } = samples[i.min(samples.len() - 1)];
            return End { along, position, nodes: 0..0 };
        };
        let first = i.saturating_sub(2).min(samples.len().saturating_sub(4));
        let mut nodes = first..samples.len().min(first + 4);
        let gaps = || samples[nodes.clone()].windows(2).map(|pair| pair[1].along - pair[0].along);
        let uneven = gaps().fold(0.0, f64::max) > 8.0 * gaps().fold(f64::MAX, f64::min);
        if uneven || samples[nodes.clone()].iter().any(|node| node.diffused != before.diffused) {
            nodes = i - 1..i + 1;
        }
        let along =
            bisect(before.along, after.along, |x| (self.shear(&nodes, x) < 0.0) == (after.shear < 0.0));
        let share = (along - before.along) / (after.along - before.along);
        End { along, position: before.position.lerp(after.position, share), nodes }
    }

    /// Each of some samples, with its weight in their polynomial at `x`.
    fn basis(&self, nodes: &Range<usize>, x: f64) -> impl Iterator<Item = (Sample, f64)> + use<'_> {
        let nodes = &self.0[nodes.clone()];
        nodes.iter().map(move |node| {
            let others = nodes.iter().filter(|other| other.along != node.along);
            (*node, others.map(|other| (x - other.along) / (node.along - other.along)).product())
        })
    }

    fn shear(&self, nodes: &Range<usize>, x: f64) -> f64 {
        self.basis(nodes, x).map(|(node, weight)| node.shear * weight).sum()
    }

    /// The samples that an end depends on, each with the derivative by its shear.
    pub fn derivatives(&self, End { along, nodes, .. }: &End) -> Vec<(Sample, f64)> {
        let [first, .., last] = &self.0[nodes.clone()] else { return Vec::new() };
        let step = f64::EPSILON.cbrt() * (last.along - first.along);
        let slope = (self.shear(nodes, along + step) - self.shear(nodes, along - step)) / (2.0 * step);
        self.basis(nodes, *along).map(|(node, weight)| (node, -weight / slope)).collect()
    }
}

/// The fields, points and weights that give the shear at a piece of a side, on a rotated patch: that has no face along
/// the wall. The wall's own speed is the same at each point.
pub(super) fn probes(snapshot: &Snapshot, patch: PatchId, piece: &Outflow) -> Vec<(usize, DVec3, f64)> {
    let (Surface::Side(block, _), Some(velocity)) = (piece.hit.surface, velocity(snapshot)) else {
        return Vec::new();
    };
    let (grid, tangent) =
        (&snapshot.hierarchy()[patch].grid, snapshot.domain().blocks()[block].frame.axes.x_axis);
    let step = -piece.hit.normal * grid.spacing_along(piece.hit.normal);
    let at_step = |(weight, n): (f64, u8)| {
        let point = piece.hit.position + f64::from(n) * step;
        (0..grid.dim).map(move |d| (velocity + d, point, weight * tangent[d] / step.length()))
    };
    SLOPE.into_iter().zip(1..).flat_map(at_step).collect()
}
