//! Faults in a domain.

use super::{Block, Body, Domain, Solid};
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
        for (n, body) in self.bodies().iter().enumerate() {
            match body {
                // Release 1 let these lie anywhere.
                Body::Box { .. } | Body::Ball { .. } | Body::Polygon(_) | Body::LevelSet(_) => {
                    self.check_shape(n)?
                }
                _ => self.check_body(n)?,
            }
        }
        Ok(())
    }

    /// Refuses a body that is faulty, or whose surface is outside the domain.
    #[doc(hidden)]
    pub fn check_body(&self, index: usize) -> Result<()> {
        self.check_shape(index)?;
        let (alone, dim) = (self.with_only(index), self.dim());
        let Some(extent) = self.bodies()[index].extent(dim) else { return Ok(()) };
        let (low, high) = self.bounds();
        let is_apart = (0..dim).any(|d| extent.0[d] >= high[d] || extent.1[d] <= low[d]);
        if !is_apart && alone.body_pieces().flatten().next().is_some() {
            return Ok(());
        }
        let cause = match is_apart {
            true => "the body is outside the domain",
            false => "the body's surface is outside the domain, or too slender to be found",
        };
        let [body, domain] =
            [extent, (low, high)].map(|(a, b)| format!("{} to {}", place(a, dim), place(b, dim)));
        Err(Error::input(Subject::Body(index), format!("{cause}: it spans {body}, and the domain {domain}")))
    }

    fn check_shape(&self, index: usize) -> Result<()> {
        let fault = shape_fault(&self.solids()[index], self.dim());
        fault.map_or(Ok(()), |message| Err(Error::input(Subject::Body(index), message)))
    }
}

fn shape_fault(solid: &Solid, dim: usize) -> Option<String> {
    let is_finite = |points: &[DVec3]| points.iter().all(|p| p.is_finite());
    let message = match &solid.shape {
        Body::Box { min, max } if !(0..dim).all(|d| min[d] < max[d]) => {
            "the box's `max` must be above its `min` along each axis"
        }
        Body::Ball { radius, center } | Body::Cylinder { radius, from: center, .. }
            if !(*radius > 0.0 && (center + radius).is_finite()) =>
        {
            "the radius must be a positive number"
        }
        Body::Cylinder { .. } | Body::Polyhedron(_) if dim < 3 => "this shape needs three dimensions",
        Body::Cylinder { from, to, .. } if (to - from).try_normalize().is_none() => {
            "the cylinder's `from` and `to` must be two different points"
        }
        Body::Polygon(points) if dim < 2 || points.len() < 3 => {
            "a polygon needs two dimensions and at least three points"
        }
        Body::Polygon(points) if !is_finite(points) => "a point of the polygon is not a finite number",
        Body::Polyhedron(polyhedron) if !is_finite(polyhedron.vertices()) => {
            "a corner of a triangle is not a finite number"
        }
        _ => return solid.self_crossing(),
    };
    Some(message.into())
}

/// A position, for a message.
pub(super) fn place(position: DVec3, dim: usize) -> String {
    let coordinates: Vec<_> = (0..dim).map(|d| format!("{:?}", position[d] as f32)).collect();
    format!("({})", coordinates.join(", "))
}
