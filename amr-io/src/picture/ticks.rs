//! The range of an axis, and round numbers along it.

/// A linear or logarithmic range that is finite and not empty.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scale {
    /// The ends; their decimal logarithms if `logarithmic`.
    low: f64,
    high: f64,
    logarithmic: bool,
}

/// Values that differ by less than this share of their size are one value, but for rounding.
const FLAT: f64 = 1e-12;
/// Sums and differences of values below this are finite.
const HUGE: f64 = 1e300;

impl Scale {
    /// The smallest range that holds the finite values.
    pub fn linear(values: impl IntoIterator<Item = f64>) -> Self {
        let finite = values.into_iter().filter(|v| v.abs() < HUGE);
        let (low, high) = finite.fold((HUGE, -HUGE), |(low, high), v| (v.min(low), v.max(high)));
        let size = low.abs().max(high.abs());
        let (low, high) = if low > high || size < 1.0 / HUGE {
            (-1.0, 1.0)
        } else if high - low <= FLAT * size {
            (low - 0.1 * size, high + 0.1 * size)
        } else {
            (low, high)
        };
        Self { low, high, logarithmic: false }
    }

    /// The whole decades that hold the positive values; at most the top `decades` of them.
    pub fn logarithmic(values: impl IntoIterator<Item = f64>, decades: f64) -> Self {
        let positive = values.into_iter().filter(|&v| v > 0.0 && v < HUGE);
        let (low, high) = positive.fold((HUGE, 0.0), |(low, high), v| (v.min(low), v.max(high)));
        let high = if high > 0.0 { high.log10().ceil() } else { 0.0 };
        Self { low: low.log10().floor().clamp(high - decades, high - 1.0), high, logarithmic: true }
    }

    /// The range with room at both ends, so that a curve does not run along the frame.
    pub fn padded(self) -> Self {
        let room = 0.05 * (self.high - self.low);
        Self { low: self.low - room, high: self.high + room, ..self }
    }

    /// 0 at the low end and 1 at the high one.
    pub fn share(&self, value: f64) -> f64 {
        // Inlined, the logarithm would be computed for linear scales too, and then thrown away.
        #[inline(never)]
        fn decades(value: f64) -> f64 {
            value.log10()
        }
        (if self.logarithmic { decades(value) } else { value } - self.low) / (self.high - self.low)
    }

    /// At most about `room` round values, each as its share of the range and its label.
    pub fn ticks(&self, room: f64) -> Vec<(f64, String)> {
        let least = (self.high - self.low) / room.max(2.0);
        let decade = 10f64.powf(least.log10().floor());
        let step =
            [1.0, 2.0, 5.0, 10.0].map(|m| m * decade).into_iter().find(|&s| s >= least).unwrap_or(least);
        let step = if self.logarithmic { step.ceil() } else { step };
        // The allowance keeps a tick that is on an end but for rounding.
        let multiples = (self.low / step - 1e-6).ceil() as i64..=(self.high / step + 1e-6).floor() as i64;
        let tick = |value: f64| ((value - self.low) / (self.high - self.low), self.label(value, step));
        multiples.map(|k| tick(k as f64 * step)).collect()
    }

    fn label(&self, value: f64, step: f64) -> String {
        let exponent = |x: f64| (x.abs().log10() + 1e-9).floor();
        let plain = (1e-3..1e5).contains(&self.low.abs().max(self.high.abs()));
        let text = match self.logarithmic {
            true if (-2.0..=3.0).contains(&value) => 10f64.powf(value).to_string(),
            true => format!("1e{value}"),
            false if value == 0.0 => "0".into(),
            false if plain => format!("{value:.*}", -exponent(step) as usize),
            false => format!("{value:.*e}", (exponent(value) - exponent(step)) as usize),
        };
        text.replace('-', "−")
    }
}
