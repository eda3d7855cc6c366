//! A framed plot area with labelled axes.

use super::scene::{Anchor, FONT_SIZE, INK, Item, Scene, Text, rectangle};
use super::ticks::Scale;
use glam::DVec2;

/// The width of a digit, near enough in any sans-serif font.
pub(super) const DIGIT: f64 = 0.65 * FONT_SIZE;
pub(super) const TICK: f64 = 4.0;
/// From a text's middle down to its baseline.
pub(super) const TO_BASELINE: f64 = 0.36 * FONT_SIZE;
/// The room for a title above the frame, and for the labels below it.
const ABOVE: f64 = 30.0;
const BELOW: f64 = 44.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Axes {
    pub scales: [Scale; 2],
    /// The top left corner of the frame.
    pub corner: DVec2,
    pub size: DVec2,
}

impl Axes {
    /// A frame of this size, with room on its left for the labels.
    pub fn new(scales: [Scale; 2], size: DVec2) -> Self {
        let left = widest(&vertical_ticks(&scales[1], size.y)).max(5.0 * DIGIT) + 2.5 * FONT_SIZE;
        Self { scales, corner: DVec2::new(left.round(), ABOVE), size }
    }

    /// Where a point of the data is on the page.
    pub fn place(&self, point: DVec2) -> DVec2 {
        self.corner
            + self.size * DVec2::new(self.scales[0].share(point.x), 1.0 - self.scales[1].share(point.y))
    }

    pub fn frame(&self) -> Vec<DVec2> {
        rectangle(self.corner, self.corner + self.size)
    }

    /// The ticks and their numbers below the frame.
    pub fn horizontal_axis(&self) -> Vec<Item> {
        let label_width = widest(&self.scales[0].ticks(self.size.x / 70.0));
        let bottom = self.corner.y + self.size.y;
        let (mut marks, mut items) = (Vec::new(), Vec::new());
        for (share, label) in self.scales[0].ticks(self.size.x / (label_width + 20.0).max(70.0)) {
            let x = self.corner.x + share * self.size.x;
            marks.push(vec![DVec2::new(x, bottom), DVec2::new(x, bottom + TICK)]);
            items.push(Item::text(label, x, bottom + TICK + FONT_SIZE + 1.0, Anchor::Middle));
        }
        items.push(Item::Stroke(marks, INK, 1.0));
        items
    }

    /// Puts the frame, the title and both axes over `items`, leaving `right` pixels beside the frame.
    pub fn scene(&self, mut items: Vec<Item>, title: &str, labels: [&str; 2], right: f64) -> Scene {
        let (left, end, middle) = (self.corner.x, self.corner + self.size, self.corner + 0.5 * self.size);
        let mut marks = vec![self.frame()];
        for (share, label) in vertical_ticks(&self.scales[1], self.size.y) {
            let y = end.y - share * self.size.y;
            marks.push(vec![DVec2::new(left - TICK, y), DVec2::new(left, y)]);
            items.push(Item::text(label, left - 2.0 * TICK, y + TO_BASELINE, Anchor::End));
        }
        items.extend(self.horizontal_axis());
        let at = DVec2::new(1.3 * FONT_SIZE, middle.y);
        items.extend([
            Item::Stroke(marks, INK, 1.0),
            Item::text(title, left, ABOVE - 10.0, Anchor::Start),
            Item::text(labels[0], middle.x, end.y + BELOW - 8.0, Anchor::Middle),
            Item::Text(Text { words: labels[1].into(), at, anchor: Anchor::Middle, upright: true }),
        ]);
        let title_end = left + DIGIT * title.chars().take(120).count() as f64;
        Scene { size: DVec2::new((end.x + right).max(title_end), end.y + BELOW), items }
    }
}

pub(super) fn vertical_ticks(scale: &Scale, height: f64) -> Vec<(f64, String)> {
    scale.ticks((height / 24.0).min(9.0))
}

pub(super) fn widest(ticks: &[(f64, String)]) -> f64 {
    DIGIT * ticks.iter().map(|(_, label)| label.chars().count()).max().unwrap_or(0) as f64
}
