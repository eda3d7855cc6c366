//! Seeded random choices.

pub struct Dice(fastrand::Rng);

impl Dice {
    /// An independent stream for each seed and index.
    pub fn new(seed: u64, index: usize) -> Self {
        let key = fastrand::Rng::with_seed(seed).u64(..);
        Self(fastrand::Rng::with_seed(key.wrapping_add(index as u64)).fork())
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.f64()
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
