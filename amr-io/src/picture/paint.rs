//! A scene as pixels, with a font that is part of the binary.

use super::scene::{Anchor, Colour, FONT_SIZE, INK, Item, Raster, Scene, Text};
use glam::{DAffine2, DVec2};
use png::Compression;
use tiny_skia::{
    FillRule, FilterQuality, LineJoin, Mask, Paint, Path, PathBuilder, Pattern, Pixmap, PixmapRef, Rect,
    SpreadMode, Stroke, Transform,
};
use ttf_parser::{Face, OutlineBuilder};

/// Image pixels for each page pixel: enough for print and for sharp screens.
const ZOOM: f32 = 2.0;

pub(super) fn png(scene: &Scene) -> Vec<u8> {
    let [width, height] = scene.size.ceil().to_array().map(|v| (v * f64::from(ZOOM)) as u32);
    let mut pixmap = Pixmap::new(width, height).expect("every scene has margins, and so an area");
    pixmap.fill(tiny_skia::Color::WHITE);
    let font = Face::parse(dejavu::sans::regular(), 0).expect("the embedded font is sound");
    let mut canvas = Canvas { pixmap, font, clip: None };
    for item in &scene.items {
        canvas.draw(item);
    }
    encode_png([width as usize, height as usize], canvas.pixmap.data(), Compression::Balanced)
}

pub(super) fn encode_png(size: [usize; 2], rgba: &[u8], compression: Compression) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, size[0] as u32, size[1] as u32);
    encoder.set_color(png::ColorType::Rgba);
    encoder.set_compression(compression);
    let written = encoder.write_header().and_then(|mut writer| writer.write_image_data(rgba));
    written.expect("an image has as many pixels as its size says, and at least one");
    bytes
}

struct Canvas {
    pixmap: Pixmap,
    font: Face<'static>,
    clip: Option<Mask>,
}

impl Canvas {
    /// `None` if the item has nothing to draw.
    fn draw(&mut self, item: &Item) -> Option<()> {
        match item {
            Item::Stroke(lines, colour, width) => {
                let stroke = Stroke { width: *width as f32, line_join: LineJoin::Round, ..Stroke::default() };
                self.pixmap.stroke_path(&path(lines)?, &solid(*colour), &stroke, page(), self.clip.as_ref());
            }
            Item::Fill(polygons, colour) => self.fill(&path(polygons)?, &solid(*colour), page()),
            Item::Text(text) => self.text(text)?,
            Item::Image(raster, place) => self.image(raster, place)?,
            Item::Clipped(polygons, items) => {
                let mut mask = Mask::new(self.pixmap.width(), self.pixmap.height())?;
                mask.fill_path(&path(polygons)?, FillRule::Winding, true, page());
                self.clip = Some(mask);
                for item in items {
                    self.draw(item);
                }
                self.clip = None;
            }
        }
        Some(())
    }

    fn fill(&mut self, path: &Path, paint: &Paint, transform: Transform) {
        self.pixmap.fill_path(path, paint, FillRule::Winding, transform, self.clip.as_ref());
    }

    fn image(&mut self, raster: &Raster, place: &DAffine2) -> Option<()> {
        let [width, height] = raster.size.map(|n| n as u32);
        let source = PixmapRef::from_bytes(raster.pixels.as_flattened(), width, height)?;
        let shader =
            Pattern::new(source, SpreadMode::Pad, FilterQuality::Bilinear, 1.0, Transform::identity());
        let outline = PathBuilder::from_rect(Rect::from_xywh(0.0, 0.0, width as f32, height as f32)?);
        let [a, b, c, d, e, f] = place.to_cols_array().map(|v| v as f32);
        let transform = page().pre_concat(Transform::from_row(a, b, c, d, e, f));
        self.fill(&outline, &Paint { shader, ..Paint::default() }, transform);
        Some(())
    }

    fn text(&mut self, text: &Text) -> Option<()> {
        let mut pen = Pen { path: PathBuilder::new(), x: 0.0 };
        for glyph in text.words.chars().map(|c| self.font.glyph_index(c).unwrap_or_default()) {
            self.font.outline_glyph(glyph, &mut pen);
            pen.x += f32::from(self.font.glyph_hor_advance(glyph).unwrap_or(0));
        }
        let before = match text.anchor {
            Anchor::Start => 0.0,
            Anchor::Middle => 0.5 * pen.x,
            Anchor::End => pen.x,
        };
        let scale = FONT_SIZE as f32 / f32::from(self.font.units_per_em());
        let transform = page()
            .pre_translate(text.at.x as f32, text.at.y as f32)
            .pre_rotate(if text.upright { -90.0 } else { 0.0 })
            .pre_scale(scale, -scale)
            .pre_translate(-before, 0.0);
        self.fill(&pen.path.finish()?, &solid(INK), transform);
        Some(())
    }
}

fn page() -> Transform {
    Transform::from_scale(ZOOM, ZOOM)
}

fn solid([r, g, b, opacity]: Colour) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(r, g, b, opacity);
    paint
}

fn path(lines: &[Vec<DVec2>]) -> Option<Path> {
    let mut path = PathBuilder::new();
    for (k, point) in lines.iter().flat_map(|line| line.iter().enumerate()) {
        let step = if k == 0 { PathBuilder::move_to } else { PathBuilder::line_to };
        step(&mut path, point.x as f32, point.y as f32);
    }
    path.finish()
}

/// Collects the outlines of glyphs, each shifted by `x`, in font units.
struct Pen {
    path: PathBuilder,
    x: f32,
}

impl OutlineBuilder for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        self.path.move_to(self.x + x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.path.line_to(self.x + x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.path.quad_to(self.x + x1, y1, self.x + x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.path.cubic_to(self.x + x1, y1, self.x + x2, y2, self.x + x, y);
    }

    fn close(&mut self) {
        self.path.close();
    }
}
