//! What gaps between walls need of every mesh.

use super::Metric;
use super::seeds::ACROSS;
use crate::geometry::{DMat3, Domain, Gap, Hit, vector};
use crate::numerics::tuning;

tuning! {
    /// A gap that is narrower than this share of its body is seeded as if it were that wide, in 1, 2 and 3 dimensions.
    /// Bodies that touch have one of every width.
    tuned narrowest: [f64; 3] = [1.0, 1.0 / 2000.0, 1.0 / 60.0];
}

#[derive(Default)]
pub(crate) struct Gaps {
    /// They give the medium grid a line of values through each gap, so that the estimate sees what passes.
    pub metrics: Vec<Metric>,
    /// The walls of the crevices that are too narrow for that, as points with their areas. A patch that ended in one would have
    /// fluid at its edge where its parent has none to give it ghosts.
    pub crevices: Vec<(Hit, f64)>,
}

impl Gaps {
    pub fn new(domain: &Domain) -> Self {
        let (dim, mut gaps) = (domain.dim(), Self::default());
        let used = vector(|d| f64::from(d < dim));
        for Gap { hit, area, width, size } in domain.gaps(TUNING.narrowest[dim - 1], 0.5 / ACROSS) {
            let seeded = width.max(TUNING.narrowest[dim - 1] * size);
            let reach = seeded.max(0.75 * area.powf(1.0 / (dim - 1) as f64));
            let [half, tensor] = [reach * used, used / (2.0 * seeded).powi(2)].map(DMat3::from_diagonal);
            let middle = hit.position - 0.5 * width * hit.normal;
            gaps.metrics.push(Metric::new(middle, half, tensor, (2.0 * reach).powi(dim as i32)));
            gaps.crevices.extend((width < seeded).then_some((hit, area)));
        }
        gaps
    }
}
