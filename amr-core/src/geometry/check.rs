//! Faults in a domain.

use super::{Block, Body, Domain};
use crate::error::{Error, Result, Subject};
use glam::DVec3;

impl Domain {
    pub(crate) fn check(&self) -> Result<()> {
        let (dim, blocks) = (self.dim(), self.blocks());
        let fault = |subject, message: &str| Err(Error::input(subject, message));
        if !(1..=3).contains(&dim) || blocks.is_empty() {
            return fault(Subject::Domain, "a domain has 1, 2 or 3 dimensions, and at least one block");
        }
        for (n, block) in blocks.iter().enumerate() {
            let subject = if self.is_rectangle() { Subject::Domain } else { Subject::Block(n) };
            let finite = block.frame.to_world(block.size).is_finite();
            if !finite || !(0..dim).all(|d| block.size[d] > 1e6 * self.rounding()) {
                let message =
                    "each side must have a positive length, well above the rounding of its position";
                return fault(subject, message);
            }
            if block.cells.is_some_and(|cells| cells[..dim].iter().any(|&n| n < 2)) {
                return fault(subject, "a base grid needs at least 2 cells along each axis");
            }
        }
        if (0..3).any(|d| self.is_periodic(d) && (d >= dim || !self.is_rectangle())) {
            return fault(Subject::Domain, "only the axes of a plain rectangle can be periodic");
        }
        if let Some(message) = self.axis_fault() {
            return fault(Subject::Domain, message);
        }
        let overlap =
            |a: &Block, b: &Block| a.grid(dim, [1; 3]).overlaps(&b.grid(dim, [1; 3]), 1e3 * self.rounding());
        let mut joined = vec![0];
        while let Some(next) = (0..blocks.len())
            .find(|n| !joined.contains(n) && joined.iter().any(|&m| overlap(&blocks[m], &blocks[*n])))
        {
            joined.push(next);
        }
        if let Some(apart) = (0..blocks.len()).find(|n| !joined.contains(n)) {
            let message = "this block does not overlap the others; blocks must overlap, not just touch";
            return fault(Subject::Block(apart), message);
        }
        let faulty = self.bodies().iter().enumerate().find_map(|(n, body)| Some((n, body_fault(body, dim)?)));
        faulty.map_or(Ok(()), |(n, message)| fault(Subject::Body(n), &message))
    }
}

fn body_fault(body: &Body, dim: usize) -> Option<String> {
    Some(match body {
        Body::Box { min, max } if !(0..dim).all(|d| min[d] < max[d]) => {
            "the box's `max` must be above its `min` along each axis".into()
        }
        Body::Ball { radius, center } if !(*radius > 0.0 && (center + radius).is_finite()) => {
            "the radius must be a positive number".into()
        }
        Body::Polygon(points) if dim < 2 || points.len() < 3 => {
            "a polygon needs two dimensions and at least three points".into()
        }
        Body::Polygon(points) => {
            let (a, b) = self_crossing(points)?;
            format!("the polygon crosses itself: edge {} meets edge {}", a + 1, b + 1)
        }
        _ => return None,
    })
}

/// The first two edges that meet and are not neighbours.
fn self_crossing(points: &[DVec3]) -> Option<(usize, usize)> {
    let n = points.len();
    let edge = |i: usize| (points[i], points[(i + 1) % n]);
    let straddles = |(a, b): (DVec3, DVec3), (c, d): (DVec3, DVec3)| {
        (b - a).cross(c - a).z * (b - a).cross(d - a).z <= 0.0
    };
    let meets = |e: (DVec3, DVec3), f: (DVec3, DVec3)| {
        let boxes_meet = e.0.min(e.1).cmple(f.0.max(f.1)).all() && f.0.min(f.1).cmple(e.0.max(e.1)).all();
        boxes_meet && straddles(e, f) && straddles(f, e)
    };
    let mut pairs = (0..n).flat_map(|i| (i + 2..n - usize::from(i == 0)).map(move |j| (i, j)));
    pairs.find(|&(i, j)| meets(edge(i), edge(j)))
}
