//! Axisymmetric coordinates: the plane is a half-plane through the axis, x runs along it, and y is the radius.

use super::{Boundary, Domain, Hit, Side, Surface};
use glam::DVec3;

impl Domain {
    /// What turns a length or an area at a point of the plane into the area or volume that it stands for: the
    /// circle 2πy if the domain is [axisymmetric](Self::axisymmetric), and otherwise 1.
    ///
    /// ```
    /// use amr_core::{DVec3, Domain};
    ///
    /// let pipe = Domain::rectangle([0.0, 0.0], [8.0, 1.0]).axisymmetric();
    /// assert_eq!(pipe.girth(DVec3::new(3.0, 0.5, 0.0)), std::f64::consts::PI);
    /// assert_eq!(pipe.axis().count(), 1);
    /// ```
    #[inline]
    pub fn girth(&self, p: DVec3) -> f64 {
        if self.is_axisymmetric() { std::f64::consts::TAU * p.y } else { 1.0 }
    }

    /// The sides that lie on the axis. A solver applies symmetry there, whatever its conditions say.
    pub fn axis(&self) -> impl Iterator<Item = Boundary> {
        let sides = self.sides().filter(|&(block, side)| self.lies_on_axis(block, side));
        sides.map(|(block, side)| Boundary::from(side).of_block(block))
    }

    /// Whether a point of the boundary is on such a side.
    pub fn is_axis(&self, hit: &Hit) -> bool {
        matches!(hit.surface, Surface::Side(block, side) if self.lies_on_axis(block, side))
    }

    fn lies_on_axis(&self, block: usize, side: Side) -> bool {
        let (frame, size) = (self.blocks()[block].frame, self.blocks()[block].size);
        let ends =
            [DVec3::ZERO, size].into_iter().map(|corner| self.on_side(block, side, frame.to_world(corner)));
        self.is_axisymmetric() && { ends }.all(|end| end.position.y.abs() <= self.rounding())
    }

    /// Why the domain cannot be revolved about the axis, if it is to be.
    pub(super) fn axis_fault(&self) -> Option<&'static str> {
        let planar = "axisymmetric coordinates need two dimensions: x along the axis, and the radius y";
        let faults = [
            (self.dim() != 2, planar),
            (self.is_periodic(1), "the radius y cannot be periodic"),
            (self.bounds().0.y < -self.rounding(), "y is the radius, so the domain cannot reach below y = 0"),
        ];
        faults.into_iter().find(|fault| fault.0 && self.is_axisymmetric()).map(|fault| fault.1)
    }
}
