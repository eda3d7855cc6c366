//! A picture as a list of things to draw, in page pixels with y pointing down.

use glam::{DAffine2, DVec2};

/// Red, green, blue and opacity.
pub(super) type Colour = [u8; 4];

pub(super) const INK: Colour = [34, 34, 34, 255];
pub(super) const FONT_SIZE: f64 = 13.0;

#[derive(Clone, Debug)]
pub(super) struct Scene {
    pub size: DVec2,
    /// Later items are drawn over earlier ones, on white.
    pub items: Vec<Item>,
}

#[derive(Clone, Debug)]
pub(super) enum Item {
    /// Open lines of one colour and width.
    Stroke(Vec<Vec<DVec2>>, Colour, f64),
    /// Polygons of one colour.
    Fill(Vec<Vec<DVec2>>, Colour),
    Text(Text),
    /// An image, and the map from its pixel coordinates to the page. Pixels are blended linearly.
    Image(Raster, DAffine2),
    /// Items that show only within the union of polygons, which all turn the same way. These do not nest.
    Clipped(Vec<Vec<DVec2>>, Vec<Item>),
}

#[derive(Clone, Debug)]
pub(super) struct Text {
    pub words: String,
    /// A point on the baseline.
    pub at: DVec2,
    pub anchor: Anchor,
    /// Whether it reads upward.
    pub upright: bool,
}

/// The part of a text that is at its position.
#[derive(Clone, Copy, Debug)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
}

#[derive(Clone, Debug)]
pub(super) struct Raster {
    pub size: [usize; 2],
    /// Row by row; each pixel is opaque or all zeros.
    pub pixels: Vec<Colour>,
}

impl Item {
    pub fn text(words: impl Into<String>, x: f64, y: f64, anchor: Anchor) -> Self {
        Self::Text(Text { words: words.into(), at: DVec2::new(x, y), anchor, upright: false })
    }
}

impl Raster {
    /// `colour` is asked for the middle of each pixel, as a share of the width and the height.
    pub fn sampled(size: [usize; 2], mut colour: impl FnMut(DVec2) -> Colour) -> Self {
        let pixel = 1.0 / DVec2::new(size[0] as f64, size[1] as f64);
        let mut pixels = Vec::with_capacity(size[0] * size[1]);
        for j in 0..size[1] {
            pixels.extend((0..size[0]).map(|i| colour((DVec2::new(i as f64, j as f64) + 0.5) * pixel)));
        }
        Self { size, pixels }
    }

    /// Lays the image over the parallelogram that has these two edges at `corner`.
    pub fn placed(self, corner: DVec2, edges: [DVec2; 2]) -> Item {
        let [across, down] = [0, 1].map(|d| edges[d] / self.size[d] as f64);
        Item::Image(self, DAffine2::from_cols(across, down, corner))
    }
}

/// A closed outline.
pub(super) fn rectangle(a: DVec2, b: DVec2) -> Vec<DVec2> {
    vec![a, DVec2::new(b.x, a.y), b, DVec2::new(a.x, b.y), a]
}

/// A closed outline that looks round at the sizes of a page.
pub(super) fn circle(center: DVec2, radius: f64) -> Vec<DVec2> {
    let sides = (8.0 * radius.sqrt()).clamp(12.0, 200.0).round();
    let corner = |k: u32| center + radius * DVec2::from_angle(std::f64::consts::TAU * f64::from(k) / sides);
    (0..=sides as u32).map(corner).collect()
}
