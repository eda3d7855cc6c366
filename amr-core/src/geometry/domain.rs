//! The domain: a union of blocks, less the bodies.

use super::{Body, Bounds, Frame, Grid, Hit, Side, Solid, Surface, bounds, vector};
use crate::function::{Function, Uses};
use glam::{DMat3, DVec3};
use std::sync::Arc;

/// A rectangle of the domain, or one that a user wants refined.
///
/// ```
/// # use amr_core::*;
/// let arm = |degrees| Block::new(DVec3::ZERO, DVec3::new(4.0, 1.0, 0.0), degrees, DVec3::Z);
/// let cross = Domain::union(2, vec![arm(45.0), arm(-45.0)]);
/// assert!(cross.contains(DVec3::new(1.0, 1.0, 0.0)) && !cross.contains(DVec3::X));
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Block {
    /// Its frame, with the origin at the low corner.
    pub frame: Frame,
    /// The length of each side; 0 on unused axes.
    pub size: DVec3,
    /// The base grid, if the user chose one.
    pub cells: Option<[usize; 3]>,
}

impl Block {
    /// A block rotated anticlockwise by `degrees` about `axis` through its centre.
    pub fn new(center: DVec3, size: DVec3, degrees: f64, axis: DVec3) -> Self {
        let turn = DMat3::from_axis_angle(axis.normalize(), degrees.to_radians());
        // Right angles are made exact, and so is the unused axis of a plane block.
        let tidy = |x: f64| if (x - x.round()).abs() < 4.0 * f64::EPSILON { x.round() + 0.0 } else { x };
        let axes = DMat3::from_cols_array(&turn.to_cols_array().map(tidy));
        Self { frame: Frame { origin: center - axes * (0.5 * size), axes }, size, cells: None }
    }

    /// Sets the base grid: a count for each axis in use.
    pub fn cells(self, counts: &[usize]) -> Self {
        Self { cells: Some(std::array::from_fn(|d| counts.get(d).copied().unwrap_or(1))), ..self }
    }

    pub(crate) fn grid(&self, dim: usize, cells: [usize; 3]) -> Grid {
        Grid::new(dim, self.frame, self.size, cells)
    }

    fn contains(&self, dim: usize, p: DVec3, slack: f64) -> bool {
        let local = self.frame.to_local(p);
        (0..dim).all(|d| local[d] >= -slack && local[d] <= self.size[d] + slack)
    }

    /// The fractions of `step` between which the line through `from` is inside, and the side it leaves by.
    fn span(&self, dim: usize, from: DVec3, step: DVec3, slack: f64) -> Option<(f64, f64, Side)> {
        let (from, step) = (self.frame.to_local(from), self.frame.axes.transpose() * step);
        let (mut enter, mut leave, mut side) = (f64::MIN, f64::MAX, Side::Left);
        for d in 0..dim {
            if step[d].abs() <= slack {
                if from[d] < -slack || from[d] > self.size[d] + slack {
                    return None;
                }
                continue;
            }
            let (a, b) = (-from[d] / step[d], (self.size[d] - from[d]) / step[d]);
            enter = enter.max(a.min(b));
            if a.max(b) < leave {
                (leave, side) = (a.max(b), Side::of(d, step[d] > 0.0));
            }
        }
        Some((enter, leave, side))
    }
}

/// The region in which an equation is solved.
///
/// ```
/// # use amr_core::*;
/// let channel = Domain::rectangle([0.0, 0.0], [4.0, 1.0]).periodic(0);
/// let channel = channel.body(Body::Ball { center: DVec3::new(1.0, 0.5, 0.0), radius: 0.2 });
/// assert!(channel.contains(DVec3::new(2.0, 0.5, 0.0)) && !channel.contains(DVec3::new(1.0, 0.5, 0.0)));
/// ```
#[derive(Clone, Debug)]
pub struct Domain {
    dim: usize,
    blocks: Vec<Block>,
    bodies: Vec<Body>,
    /// The same, ready for queries.
    solids: Vec<Arc<Solid>>,
    periodic: [bool; 3],
    axisymmetric: bool,
    rounding: f64,
    /// Whether it was given by its corners.
    rectangle: bool,
    /// A coefficient whose jumps part the fluid into materials.
    materials: Option<Function>,
}

impl Domain {
    /// The interval, rectangle or box between two corners, with one entry for each dimension.
    pub fn rectangle(min: impl AsRef<[f64]>, max: impl AsRef<[f64]>) -> Self {
        let corner = |c: &[f64]| vector(|d| c.get(d).copied().unwrap_or(0.0));
        let (low, high) = (corner(min.as_ref()), corner(max.as_ref()));
        let block = Block { frame: Frame::at(low), size: high - low, cells: None };
        Self { rectangle: true, ..Self::union(min.as_ref().len(), vec![block]) }
    }

    /// The union of overlapping blocks.
    pub fn union(dim: usize, blocks: Vec<Block>) -> Self {
        let reach = blocks.iter().map(|b| b.frame.origin.abs().max_element() + b.size.max_element());
        let rounding = 32.0 * f64::EPSILON * reach.fold(0.0, f64::max);
        let (bodies, solids, periodic, materials) = Default::default();
        Self {
            dim,
            blocks,
            bodies,
            solids,
            periodic,
            axisymmetric: false,
            rounding,
            rectangle: false,
            materials,
        }
    }

    /// Sets the base grid of a rectangle: a count for each dimension.
    pub fn cells(mut self, counts: &[usize]) -> Self {
        self.blocks.iter_mut().for_each(|block| *block = block.cells(counts));
        self
    }

    /// Cuts a solid out. Bodies are numbered in the order of these calls.
    pub fn body(mut self, body: Body) -> Self {
        self.solids.push(Arc::new(Solid::new(&body)));
        self.bodies.push(body);
        self
    }

    /// Joins the two sides of a rectangle that are normal to `axis`.
    pub fn periodic(mut self, axis: usize) -> Self {
        self.periodic[axis] = true;
        self
    }

    /// Makes a plane domain a half-section of a solid of revolution about the x axis. A side at y = 0 is the axis,
    /// and integrals, fluxes and forces cover the full circle.
    pub fn axisymmetric(self) -> Self {
        Self { axisymmetric: true, ..self }
    }

    /// Parts the fluid where a coefficient jumps, if that uses the position alone.
    pub(crate) fn with_materials(self, coefficient: Option<Function>) -> Self {
        let is_fixed = |function: &Function| function.uses() == Uses { space: true, ..Uses::default() };
        Self { materials: coefficient.filter(is_fixed), ..self }
    }

    pub(crate) fn materials(&self) -> Option<&Function> {
        self.materials.as_ref()
    }

    /// Whether y is a radius.
    pub fn is_axisymmetric(&self) -> bool {
        self.axisymmetric
    }

    /// The number of dimensions.
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// The blocks whose union is the domain. A rectangle is one block.
    pub fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    pub(crate) fn is_rectangle(&self) -> bool {
        self.rectangle
    }

    /// The first block that has the axes of `frame`.
    pub(crate) fn block_along(&self, frame: &Frame) -> Option<usize> {
        self.blocks.iter().position(|block| block.frame.is_parallel(frame))
    }

    /// The solids.
    pub fn bodies(&self) -> &[Body] {
        &self.bodies
    }

    pub(crate) fn solids(&self) -> &[Arc<Solid>] {
        &self.solids
    }

    /// Whether a body is a condition without bounds, as a closure is: only single points can be asked about it.
    pub(crate) fn has_opaque_body(&self) -> bool {
        self.solids.iter().any(|solid| solid.opaque)
    }

    /// The same blocks with only one of the bodies.
    pub(super) fn with_only(&self, index: usize) -> Self {
        Self {
            bodies: self.bodies[index..=index].into(),
            solids: self.solids[index..=index].into(),
            ..self.clone()
        }
    }

    /// One of the bodies alone, with room on all its sides if its extent is known.
    pub(super) fn around_only(&self, index: usize) -> Self {
        let (low, high) = self.bounds();
        let margin =
            if self.bodies[index].bounds(self.dim).is_some() { 0.1 * (high - low) } else { DVec3::ZERO };
        let block = Block { frame: Frame::at(low - margin), size: high - low + 2.0 * margin, cells: None };
        Self { blocks: vec![block], periodic: [false; 3], ..self.with_only(index) }
    }

    /// Whether the sides normal to `axis` are joined.
    pub fn is_periodic(&self, axis: usize) -> bool {
        self.periodic[axis]
    }

    /// The distance below which two points count as one.
    pub(crate) fn rounding(&self) -> f64 {
        self.rounding
    }

    /// The low and high corners of the smallest box along the world's axes that holds the domain.
    pub fn bounds(&self) -> (DVec3, DVec3) {
        let world = Grid::new(self.dim, Frame::at(DVec3::ZERO), DVec3::ONE, [1; 3]);
        let boxes = self.blocks.iter().map(|block| world.bounds_of(&block.grid(self.dim, [1; 3])));
        bounds(boxes.flat_map(|(low, high)| [low, high]))
    }

    /// Whether the point is in the fluid or on its boundary.
    pub fn contains(&self, p: DVec3) -> bool {
        if !self.blocks.iter().any(|block| block.contains(self.dim, p, self.rounding)) {
            return false;
        }
        // On a body's surface there must be fluid beside the point: the body may lie against a side, or another body.
        let beside = |n: usize| {
            let corner =
                vector(|d| f64::from(d < self.dim) * [0.9, 1.0, 1.1][d] * ((n >> d & 1) as f64 - 0.5));
            p + 1e3 * self.rounding * corner
        };
        !self.solids.iter().any(|solid| solid.contains(self.dim, p, -self.rounding))
            || !self.solids.iter().any(|solid| solid.contains(self.dim, p, self.rounding))
                && (0..1 << self.dim).any(|n| self.is_interior(beside(n)))
    }

    /// Whether the point is in the fluid and off its boundary.
    pub fn is_interior(&self, p: DVec3) -> bool {
        let p = self.wrap(p);
        let inside = |block: &Block| {
            let local = block.frame.to_local(p);
            (0..self.dim).all(|d| {
                self.periodic[d] || (local[d] > self.rounding && local[d] < block.size[d] - self.rounding)
            })
        };
        self.blocks.iter().any(inside)
            && !self.solids.iter().any(|solid| solid.contains(self.dim, p, -self.rounding))
    }

    /// The same point of a periodic domain, inside the rectangle.
    pub fn wrap(&self, p: DVec3) -> DVec3 {
        let Block { frame, size, .. } = &self.blocks[0];
        vector(|d| match p[d] - frame.origin[d] {
            x if self.periodic[d] && (x < 0.0 || x > size[d]) => frame.origin[d] + x.rem_euclid(size[d]),
            _ => p[d],
        })
    }

    /// Moves a point that rounding has put just outside an unrotated rectangle onto its side.
    #[inline]
    pub(crate) fn clamp(&self, p: DVec3) -> DVec3 {
        match self.blocks[..] {
            [Block { frame, size, .. }] if frame.axes == DMat3::IDENTITY => {
                p.max(frame.origin).min(frame.origin + size)
            }
            _ => p,
        }
    }

    /// Whether the boundary comes within `margin` cells of the grid only along the grid's own sides.
    pub(crate) fn is_plain(&self, grid: &Grid, margin: f64) -> bool {
        let frame = Frame { origin: grid.position(DVec3::splat(-margin)), ..grid.frame };
        let around = Grid::new(self.dim, frame, grid.size() + 2.0 * margin * grid.spacing, [1; 3]);
        let holds =
            |block: &Block, grid: &Grid| grid.corners().all(|p| block.contains(self.dim, p, self.rounding));
        let alone = |block: &Block| {
            let mut near =
                self.blocks.iter().filter(|other| other.grid(self.dim, [1; 3]).overlaps(&around, 0.0));
            block.frame.is_parallel(&grid.frame) && holds(block, grid) && near.all(|other| other == block)
        };
        let clear = |(body, solid): (&Body, &Arc<Solid>)| {
            body.bounds(self.dim).is_some_and(|bounds| !bounds.overlaps(&around, -self.rounding))
                || solid.fills(self.dim, self.widened(bounds(around.corners()))) == Some(false)
        };
        self.blocks.iter().any(|block| holds(block, &around) || alone(block))
            && self.bodies.iter().zip(&self.solids).all(clear)
    }

    /// Whether a box is fluid, if the boundary is known not to meet it.
    pub(crate) fn fills(&self, place: Bounds) -> Option<bool> {
        let (low, high) = self.widened(place);
        let holds = |block: &Block| {
            let (center, half) = (
                block.frame.to_local(low.midpoint(high)),
                block.frame.axes.transpose().abs() * (0.5 * (high - low)),
            );
            (0..self.dim).all(|d| center[d] > half[d] && center[d] + half[d] < block.size[d])
        };
        let fluid = |fluid: bool, solid: &Arc<Solid>| Some(!solid.fills(self.dim, (low, high))? && fluid);
        self.blocks.iter().any(holds).then(|| self.solids.iter().try_fold(true, fluid))?
    }

    /// A box with room for the slack of any query within it.
    fn widened(&self, (low, high): Bounds) -> Bounds {
        let used = vector(|d| f64::from(d < self.dim));
        ((low - 1e3 * self.rounding) * used, (high + 1e3 * self.rounding) * used)
    }

    /// The shifts that carry the domain onto its periodic neighbours, with the zero shift first.
    pub(crate) fn images(&self) -> Vec<DVec3> {
        (0..self.dim).filter(|&d| self.periodic[d]).fold(vec![DVec3::ZERO], |shifts, d| {
            let period = self.blocks[0].size[d] * DVec3::AXES[d];
            let shifted = |n: f64| shifts.iter().map(move |&shift| shift + n * period);
            [0.0, 1.0, -1.0].into_iter().flat_map(shifted).collect()
        })
    }

    /// Where the segment from `from`, in the fluid, along `step` first touches the boundary: the fraction of the step,
    /// and the point.
    pub fn crossing(&self, from: DVec3, step: DVec3) -> Option<(f64, Hit)> {
        let from = self.wrap(from);
        let mut first = self.exit(from, step);
        for (index, solid) in self.solids.iter().enumerate() {
            // Where a pipe's end lies on a side of the domain, the side is the boundary.
            let tie = if solid.outside { self.rounding / step.length() } else { 0.0 };
            if let Some((t, normal)) = solid.entry(self.dim, from, step, self.rounding)
                && first.is_none_or(|(best, _)| t + tie < best)
            {
                first = Some((t, Hit { position: from + t * step, normal, surface: Surface::Body(index) }));
            }
        }
        first.map(|(t, hit)| (t.clamp(0.0, 1.0), hit))
    }

    /// Whether that segment touches the boundary before the share `end` of its step.
    pub(crate) fn is_blocked(&self, from: DVec3, step: DVec3, end: f64) -> bool {
        let from = self.wrap(from);
        self.solids.iter().any(|solid| solid.blocks(self.dim, from, step, end, self.rounding))
            || self.exit(from, step).is_some_and(|(t, _)| t < end)
    }

    /// Where the segment leaves the union of the blocks.
    fn exit(&self, from: DVec3, step: DVec3) -> Option<(f64, Hit)> {
        let slack = self.rounding / step.length();
        let walled = vector(|d| if self.periodic[d] { 0.0 } else { step[d] });
        let mut last: Option<(f64, usize, Side)> = None;
        loop {
            let reached = last.map_or(0.0, |(t, ..)| t);
            let spans = self.blocks.iter().enumerate().filter_map(|(index, block)| {
                let (enter, leave, side) = block.span(self.dim, from, walled, self.rounding)?;
                (enter <= reached + slack && leave >= reached - slack).then_some((leave, index, side))
            });
            match spans.max_by(|a, b| a.0.total_cmp(&b.0)) {
                Some(next) if last.is_none() || next.0 > reached + slack => last = Some(next),
                _ => break,
            }
        }
        let (t, index, side) = last.filter(|&(t, ..)| t <= 1.0 + slack)?;
        Some((t, self.on_side(index, side, from + t * step)))
    }

    /// The point of a block's side that is nearest to `p`. It is exactly on the side of an unrotated block,
    /// since data often overflows just outside.
    pub(crate) fn on_side(&self, index: usize, side: Side, p: DVec3) -> Hit {
        let (block, axis) = (&self.blocks[index], side.axis());
        let mut local = block.frame.to_local(self.wrap(p)).clamp(DVec3::ZERO, block.size);
        local[axis] = if side.is_high() { block.size[axis] } else { 0.0 };
        let normal = block.frame.axes.col(axis) * if side.is_high() { 1.0 } else { -1.0 };
        Hit { position: block.frame.to_world(local), normal, surface: Surface::Side(index, side) }
    }
}
