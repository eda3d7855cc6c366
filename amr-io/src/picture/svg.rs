//! A scene as SVG text.

use super::paint::encode_png;
use super::scene::{Anchor, Colour, FONT_SIZE, Item, Scene, Text};
use base64::prelude::{BASE64_STANDARD, Engine};
use glam::DVec2;
use png::Compression;
use std::fmt::{Display, Formatter, Result, Write};

/// Appends an `<svg>` element. Scenes within one page need different numbers, to keep their clip paths apart.
pub(super) fn append(out: &mut String, scene: &Scene, number: usize) {
    element(out, scene, number).expect("writing to a string cannot fail");
}

fn element(out: &mut String, scene: &Scene, number: usize) -> Result {
    let DVec2 { x: width, y: height } = scene.size.ceil();
    writeln!(
        out,
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
         viewBox=\"0 0 {width} {height}\" font-family=\"DejaVu Sans, Verdana, sans-serif\" \
         font-size=\"{FONT_SIZE}\" fill=\"#222\" stroke-linejoin=\"round\">\n\
         <rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>"
    )?;
    scene.items.iter().enumerate().try_for_each(|(k, it)| item(out, it, (number, k)))?;
    out.write_str("</svg>\n")
}

fn item(out: &mut String, it: &Item, id: (usize, usize)) -> Result {
    match it {
        Item::Stroke(lines, colour, width) => {
            let (path, paint) = (Path(lines), Paint("stroke", *colour));
            writeln!(out, "<path d=\"{path}\" fill=\"none\" {paint} stroke-width=\"{width}\"/>")
        }
        Item::Fill(polygons, colour) => {
            writeln!(out, "<path d=\"{}\" {}/>", Path(polygons), Paint("fill", *colour))
        }
        Item::Text(Text { words, at, anchor, upright }) => {
            let anchor = match anchor {
                Anchor::Start => "start",
                Anchor::Middle => "middle",
                Anchor::End => "end",
            };
            let (at, turn, words) = (Point(*at), if *upright { " rotate(-90)" } else { "" }, Escaped(words));
            writeln!(out, "<text transform=\"translate({at}){turn}\" text-anchor=\"{anchor}\">{words}</text>")
        }
        Item::Image(raster, place) => {
            let ([width, height], [a, b, c, d, e, f]) =
                (raster.size, place.to_cols_array().map(|v| v as f32));
            write!(
                out,
                "<image width=\"{width}\" height=\"{height}\" transform=\"matrix({a} {b} {c} {d} {e} {f})\" "
            )?;
            out.write_str("href=\"data:image/png;base64,")?;
            let png = encode_png(raster.size, raster.pixels.as_flattened(), Compression::Fastest);
            BASE64_STANDARD.encode_string(png, out);
            out.write_str("\"/>\n")
        }
        Item::Clipped(polygons, items) => {
            let (name, path) = (format!("clip-{}-{}", id.0, id.1), Path(polygons));
            writeln!(
                out,
                "<clipPath id=\"{name}\"><path d=\"{path}\"/></clipPath><g clip-path=\"url(#{name})\">"
            )?;
            items.iter().try_for_each(|it| item(out, it, id))?;
            out.write_str("</g>\n")
        }
    }
}

/// Text that stays text in HTML and in XML.
pub(super) struct Escaped<'a>(pub &'a str);

impl Display for Escaped<'_> {
    fn fmt(&self, f: &mut Formatter) -> Result {
        self.0.chars().try_for_each(|c| match c {
            '&' | '<' | '>' | '"' | '\'' => write!(f, "&#{};", u32::from(c)),
            // XML has no way to write these.
            '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}' => f.write_char(' '),
            _ => f.write_char(c),
        })
    }
}

struct Paint(&'static str, Colour);

impl Display for Paint {
    fn fmt(&self, f: &mut Formatter) -> Result {
        let Self(what, [r, g, b, opacity]) = self;
        write!(f, "{what}=\"#{r:02x}{g:02x}{b:02x}\" {what}-opacity=\"{:.2}\"", f32::from(*opacity) / 255.0)
    }
}

struct Path<'a>(&'a [Vec<DVec2>]);

impl Display for Path<'_> {
    fn fmt(&self, f: &mut Formatter) -> Result {
        for (k, &point) in self.0.iter().flat_map(|line| line.iter().enumerate()) {
            f.write_char(if k == 0 { 'M' } else { ' ' })?;
            Point(point).fmt(f)?;
        }
        Ok(())
    }
}

/// A point to a hundredth of a pixel, printed through integers, which is several times faster.
struct Point(DVec2);

impl Display for Point {
    fn fmt(&self, f: &mut Formatter) -> Result {
        let [x, y] = self.0.to_array().map(|v| (100.0 * v + 0.5) as i32);
        write!(f, "{x}e-2 {y}e-2")
    }
}
