//! Where the flow along a wall turns back.

use crate::equation::Outflow;
use crate::geometry::{Boundary, DVec3, Surface, bisect};
use crate::mesh::PatchId;
use crate::snapshot::Snapshot;
use crate::tile::runs;

/// The ends of the longest stretch of negative wall shear: each one's coordinate along the wall, and its position.
/// `pieces` are those of the boundary that are visible.
pub(super) fn longest_reversal(
    snapshot: &Snapshot,
    pieces: &[(PatchId, Outflow)],
    on: &Boundary,
) -> Option<[(f64, DVec3); 2]> {
    let (domain, velocity) =
        (snapshot.domain(), snapshot.fields().iter().position(|f| f.component == Some(0))?);
    let sample = |&(id, piece): &(PatchId, Outflow)| {
        let Surface::Side(block, _) = piece.hit.surface else { return None };
        let (frame, grid) = (&domain.blocks()[block].frame, &snapshot.hierarchy()[id].grid);
        let (position, tangent) = (piece.hit.position, frame.axes.x_axis);
        let plain = domain.is_rectangle();
        let along = if plain { position.x } else { frame.to_local(position).x };
        if grid.frame.is_parallel(frame) {
            // The scheme's own wall stencil gives the shear, or the report would lose an order.
            return (piece.field == Some(velocity)).then_some((along, piece.diffused, position, true));
        }
        // A rotated patch has no face along the wall. The wall's own speed is the same at each point.
        let step = -piece.hit.normal * grid.spacing_along(piece.hit.normal);
        let speed = |n: f64| {
            let component =
                |d: usize| tangent[d] * snapshot.interpolate(id, velocity + d, position + n * step);
            (0..grid.dim).map(component).sum::<f64>()
        };
        let slope = || (3.0 * speed(1.0) - 1.5 * speed(2.0) + speed(3.0) / 3.0) / step.length();
        piece.field.is_none().then(|| (along, slope(), position, false))
    };
    let own = pieces.iter().filter(|(_, piece)| on.contains(&piece.hit)).filter_map(sample);
    let mut samples = snapshot.hierarchy().ranks().concat(own.collect());
    if domain.dim() == 3 {
        // Along the line of faces nearest the middle of the wall.
        let (low, high) = domain.bounds();
        let off_middle = |p: DVec3| (p - 0.5 * (low + high)).with_x(0.0).length();
        samples.sort_by(|a, b| off_middle(a.2).total_cmp(&off_middle(b.2)));
    }
    samples.sort_by(|a, b| a.0.total_cmp(&b.0));
    samples.dedup_by(|a, b| (a.0 - b.0).abs() <= domain.rounding());
    let end = |i: usize| {
        // The zero between samples i − 1 and i, of the cubic through the four nearest that are of one kind.
        let Some(&[before, after]) = samples.get(i.max(1) - 1..i + 1) else {
            let last = samples[i.min(samples.len() - 1)];
            return (last.0, last.2);
        };
        let first = i.saturating_sub(2).min(samples.len().saturating_sub(4));
        let mut nodes = &samples[first..samples.len().min(first + 4)];
        let gaps = || nodes.windows(2).map(|pair| pair[1].0 - pair[0].0);
        let uneven = gaps().fold(0.0, f64::max) > 8.0 * gaps().fold(f64::MAX, f64::min);
        if uneven || nodes.iter().any(|node| node.3 != before.3) {
            nodes = &samples[i - 1..=i];
        }
        let shear = |x: f64| {
            let basis =
                |at: f64| nodes.iter().filter(|n| n.0 != at).map(|n| (x - n.0) / (at - n.0)).product::<f64>();
            nodes.iter().map(|node| node.1 * basis(node.0)).sum::<f64>()
        };
        let x = bisect(before.0, after.0, |x| (shear(x) < 0.0) == (after.1 < 0.0));
        (x, before.2.lerp(after.2, (x - before.0) / (after.0 - before.0)))
    };
    let stretches = runs(Some(0..samples.len()), |i| samples[i].1 < 0.0);
    let ends = stretches.into_iter().map(|stretch| [end(stretch.start), end(stretch.end)]);
    ends.max_by(|a, b| (a[1].0 - a[0].0).total_cmp(&(b[1].0 - b[0].0)))
}
