//! Seeded random choices.

use amr_core::DVec3;

pub struct Dice(fastrand::Rng);

impl Dice {
    /// An independent stream for each seed and number.
    pub fn new(seed: u64, stream: u64) -> Self {
        let key = fastrand::Rng::with_seed(seed).u64(..);
        Self(fastrand::Rng::with_seed(key.wrapping_add(stream)).fork())
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.f64()
    }

    /// Each coordinate is between the bounds, but z is zero below three dimensions.
    pub fn vector(&mut self, dim: usize, low: f64, high: f64) -> DVec3 {
        let (x, y) = (self.between(low, high), self.between(low, high));
        DVec3::new(x, y, if dim == 3 { self.between(low, high) } else { 0.0 })
    }

    /// Uniform in the logarithm.
    pub fn magnitude(&mut self, low: f64, high: f64) -> f64 {
        self.between(low.ln(), high.ln()).exp()
    }

    pub fn angle(&mut self) -> f64 {
        self.between(0.0, std::f64::consts::TAU)
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.0.f64() < probability
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.u32(..choices.len() as u32) as usize]
    }
}
