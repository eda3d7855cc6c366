//! Perceptually uniform colours for values, and the bar that explains them.

use super::axes::{TICK, TO_BASELINE, vertical_ticks, widest};
use super::scene::{Anchor, Colour, INK, Item, Raster, rectangle};
use super::ticks::Scale;
use glam::DVec2;

/// What is not fluid, and what has no value.
pub(super) const SOLID: Colour = [200, 200, 200, 255];

const SHADES: usize = 256;
const BAR_WIDTH: f64 = 14.0;

pub(super) struct Palette {
    scale: Scale,
    shades: [Colour; SHADES],
}

impl Palette {
    pub fn new(gradient: colorous::Gradient, scale: Scale) -> Self {
        let shade = |k| gradient.eval_rational(k, SHADES).as_array();
        Self { scale, shades: std::array::from_fn(shade).map(|[r, g, b]| [r, g, b, 255]) }
    }

    /// Where a value is on the scale; one that is beyond it counts as its end.
    pub fn share(&self, value: f64) -> f64 {
        self.scale.share(value).clamp(0.0, 1.0)
    }

    pub fn shade(&self, share: f64) -> Colour {
        if share.is_nan() { SOLID } else { self.shades[((share * SHADES as f64) as usize).min(SHADES - 1)] }
    }

    /// A bar with its top left at `corner`, and its width with the labels. An end that some of `values` lie
    /// beyond is pointed.
    pub fn bar(&self, corner: DVec2, height: f64, values: impl Iterator<Item = f64>) -> (Vec<Item>, f64) {
        let (across, end) = (BAR_WIDTH * DVec2::X, corner + DVec2::new(BAR_WIDTH, height));
        let ramp = Raster::sampled([1, SHADES / 4], |at| self.shade(1.0 - at.y));
        let mut items = vec![ramp.placed(corner, [across, height * DVec2::Y])];
        let (least, most) = values.fold((f64::MAX, f64::MIN), |(low, high), v| (low.min(v), high.max(v)));
        let tips = [
            (self.scale.share(most) > 1.0, corner, -1.0),
            (self.scale.share(least) < 0.0, end - across, 1.0),
        ];
        for (_, base, down) in tips.into_iter().filter(|&(beyond, ..)| beyond) {
            let tip = base + 0.5 * across + 8.0 * down * DVec2::Y;
            items.push(Item::Fill(vec![vec![base, base + across, tip]], self.shade(-down)));
        }
        let (ticks, mut marks) = (vertical_ticks(&self.scale, height), vec![rectangle(corner, end)]);
        let width = BAR_WIDTH + 2.0 * TICK + widest(&ticks);
        for (share, label) in ticks {
            let y = end.y - share * height;
            marks.push(vec![DVec2::new(end.x, y), DVec2::new(end.x + TICK, y)]);
            items.push(Item::text(label, end.x + 2.0 * TICK, y + TO_BASELINE, Anchor::Start));
        }
        items.push(Item::Stroke(marks, INK, 1.0));
        (items, width)
    }
}
