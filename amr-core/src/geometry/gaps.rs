//! The narrow passages between a body and another wall, or another part of itself.

use super::{Bounds, Domain, Grid, Hit, Surface, bounds};
use glam::DVec3;
use std::collections::HashSet;

/// The fluid between a body and a wall that faces it.
pub(crate) struct Gap {
    /// A point of the body, and the area that it stands for.
    pub hit: Hit,
    pub area: f64,
    pub width: f64,
    /// That of the body.
    pub size: f64,
}

impl Domain {
    /// Where a body faces a wall within the share `widest` of its size. In a plane the points are a few widths apart, for
    /// widths down to the share `finest`.
    pub(crate) fn gaps(&self, finest: f64, widest: f64) -> Vec<Gap> {
        let mut gaps = Vec::new();
        for alone in (0..self.bodies().len()).filter(|_| self.dim() > 1).map(|n| self.around_only(n)) {
            for (lattice, hits) in alone.body_lattices() {
                let mut open = Vec::from_iter(hits);
                let (low, high) = bounds(open.iter().map(|point| point.0.position));
                let size = (high - low).max_element();
                open.extend(alone.slits(&lattice));
                while let Some((hit, area)) = open.pop().filter(|_| size > 0.0) {
                    // A crevice may begin beside a point that is hidden.
                    let hidden = || (!self.is_interior(self.off(&hit))).then_some(0.0);
                    let Some(width) = hidden().or_else(|| self.width(&hit, widest * size)) else { continue };
                    if self.dim() == 2 && area > 4.0 * width.max(finest * size) {
                        open.extend(alone.halves(&hit, area).map(|hit| (hit, 0.5 * area)));
                    } else if width > 0.0 {
                        gaps.push(Gap { hit, area, width, size });
                    }
                }
            }
        }
        gaps
    }

    /// A point just off a wall.
    pub(crate) fn off(&self, hit: &Hit) -> DVec3 {
        hit.position - 1e4 * self.rounding() * hit.normal
    }

    /// The distance to a wall that faces this one, if there is one within `reach`.
    fn width(&self, hit: &Hit, reach: f64) -> Option<f64> {
        let (share, other) = self.crossing(self.off(hit), -reach * hit.normal)?;
        (other.normal.dot(hit.normal) < -0.9).then_some(share * reach)
    }

    /// The middles of the two halves of the stretch of an outline around a point.
    fn halves(&self, hit: &Hit, length: f64) -> impl Iterator<Item = Hit> {
        let (along, depth) =
            (0.25 * length * DVec3::Z.cross(hit.normal), self.width(hit, length).unwrap_or(length));
        let starts = [along, -along].map(|step| hit.position + step - 0.5 * depth * hit.normal);
        let step = length * hit.normal;
        starts
            .into_iter()
            .filter(|&start| self.is_interior(start))
            .filter_map(move |start| Some(self.crossing(start, step)?.1))
    }

    /// Points on the walls of the only body's slits that may lie between the points of a lattice, with their areas.
    fn slits(&self, lattice: &Grid) -> Vec<(Hit, f64)> {
        let (solid, step) = (&self.solids()[0], lattice.longest_side());
        let mut points = Vec::new();
        if solid.has_bounded_condition() {
            points.extend(self.between_solid_points(lattice));
        }
        let mut seen = HashSet::new();
        solid.any_facet(bounds(lattice.corners()), |corners, normal| {
            let (normal, surface) = (normal.normalize_or_zero(), Surface::Body(0));
            for position in spread(corners, step).filter(|&position| lattice.contains(position, 0.0)) {
                if seen.insert((lattice.cell_at(position), normal.round().as_ivec3())) {
                    let sides = [normal, -normal].map(|normal| Hit { position, normal, surface });
                    points.extend(sides.into_iter().find(|hit| self.is_interior(self.off(hit))));
                }
            }
            false
        });
        let is_slit = |hit: &Hit| self.width(hit, step).is_some();
        points.into_iter().filter(is_slit).map(|hit| (hit, step.powi(self.dim() as i32 - 1))).collect()
    }

    /// A level set's surface between neighbouring points of a lattice that are both inside it.
    fn between_solid_points(&self, lattice: &Grid) -> impl Iterator<Item = Hit> {
        /// The pieces of a link that are searched. One slit takes two for each halving.
        const PIECES: usize = 40;
        let solid = &self.solids()[0];
        let is_solid = move |(a, b): Bounds| solid.fills(self.dim(), (a.min(b), a.max(b))) == Some(true);
        let starts = lattice
            .indices()
            .map(|cell| lattice.center(cell))
            .filter(move |&start| solid.contains(self.dim(), start, 0.0));
        let links = starts.flat_map(move |start| {
            (0..self.dim()).map(move |d| (start, lattice.spacing[d] * DVec3::AXES[d]))
        });
        links.filter(move |(start, step)| solid.contains(self.dim(), start + step, 0.0)).filter_map(
            move |(start, step)| {
                let mut open = vec![(start, start + step)];
                for _ in 0..PIECES {
                    let (a, b) = open.pop()?;
                    if self.is_interior(a.midpoint(b)) {
                        return Some(self.crossing(a.midpoint(b), b - a.midpoint(b))?.1);
                    }
                    open.extend(
                        [(a, a.midpoint(b)), (a.midpoint(b), b)]
                            .into_iter()
                            .filter(|&piece| !is_solid(piece)),
                    );
                }
                None
            },
        )
    }
}

/// Points of an edge or a triangle, about `step` apart or closer.
fn spread(corners: &[DVec3], step: f64) -> impl Iterator<Item = DVec3> {
    let count = move |length: f64| (length / step).ceil().clamp(1.0, 1e3);
    let shares =
        move |length: f64| (0..count(length) as usize).map(move |n| (n as f64 + 0.5) / count(length));
    // Rows run along the shortest side, so that a long thin triangle has few points.
    let side = |n: usize| [1, 2].map(|k| corners[(n + k) % corners.len()]);
    let length = |n: &usize| side(*n)[0].distance(side(*n)[1]);
    let tip = (0..corners.len()).min_by(|m, n| length(m).total_cmp(&length(n))).unwrap_or(0);
    let (apex, [a, b]) = (corners[tip], if corners.len() == 3 { side(tip) } else { [corners[1 - tip]; 2] });
    shares(apex.distance(a).max(apex.distance(b)))
        .flat_map(move |s| shares(s * a.distance(b)).map(move |t| apex.lerp(a.lerp(b, t), s)))
}
