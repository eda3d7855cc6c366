//! Whether the total of φ stays as it is: no source, nothing through the boundary, and a flow without divergence.

use super::{ConvectionDiffusion, spread};
use amr_core::{DVec3, Domain, Hit};

/// A normal velocity or a divergence below this fraction of the largest speed or shear is rounding.
const NEGLIGIBLE: f64 = 1e-7;

/// The times at which a flow that changes is looked at. They span every usual unit, and no period divides them.
const TIMES: [f64; 9] = [0.0, 1.37e-9, 2.11e-6, 1.73e-3, 0.0719, 0.613, 2.71, 31.7, 1.19e4];

impl ConvectionDiffusion {
    /// `points` are spread over the boundary.
    pub(super) fn is_closed(&self, domain: &Domain, points: &[Hit]) -> bool {
        let mut data = self.boundaries.iter().flat_map(|(_, robin)| [&robin.a, &robin.value]);
        let sealed = data.all(|function| function.constant() == Some(0.0));
        let velocity = &self.velocity.0;
        if !sealed || self.source.constant() != Some(0.0) || velocity.iter().any(|v| v.uses().state) {
            return false;
        }
        let timed = velocity.iter().any(|v| v.uses().time);
        let times = if timed { &TIMES[..] } else { &TIMES[..1] };
        times.iter().all(|&time| self.keeps_volume(domain, points, time))
    }

    fn keeps_volume(&self, domain: &Domain, points: &[Hit], time: f64) -> bool {
        let ((low, high), axes) = (domain.bounds(), &DVec3::AXES[..domain.dim()]);
        let step = 1e-6 * low.distance(high);
        let velocity = |p: DVec3| DVec3::from(self.velocity.0.each_ref().map(|v| v.at(p, time, &[])));
        let inner =
            |p: &DVec3| axes.iter().all(|e| domain.contains(p + step * e) && domain.contains(p - step * e));
        let (mut speed, mut shear, mut divergence) = (0f64, 0f64, 0f64);
        for p in spread(domain).filter(inner) {
            let change = |e: &DVec3| velocity(p + step * e) - velocity(p - step * e);
            speed = speed.max(velocity(p).length());
            shear = axes.iter().map(|e| change(e).length()).fold(shear, f64::max);
            let spreading = if domain.is_axisymmetric() { 2.0 * step * velocity(p).y / p.y } else { 0.0 };
            divergence =
                divergence.max((axes.iter().map(|e| change(e).dot(*e)).sum::<f64>() + spreading).abs());
        }
        divergence <= NEGLIGIBLE * shear
            && points.iter().all(|hit| velocity(hit.position).dot(hit.normal).abs() <= NEGLIGIBLE * speed)
    }
}
