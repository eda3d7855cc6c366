//! STL files, binary or text.
//!
//! `stl_io` reads the binary form. Its reader for text stops after the first solid, keeps only single precision and
//! names no line, so that form is read here.

use std::borrow::Cow;
use std::io::Cursor;

use amr_core::Polyhedron;
use glam::DVec3;

use crate::input::{Format, Refusal, decode};

/// A run needs about 300 bytes for each, on every rank.
const MAX_TRIANGLES: usize = 8_000_000;

/// The size is enough for that many as text.
pub(crate) const FORMAT: Format<Polyhedron> = Format { max_mebibytes: 2048, screen, parse: polyhedron };

/// A binary file has 80 bytes of anything and the count, and then a record for each triangle.
const HEADER: usize = 84;
const RECORD: usize = 50;

type Triangle = [DVec3; 3];

/// The triangles that a binary file's header counts, and those that its length has room for.
fn counts(start: &[u8], length: u64) -> (Option<usize>, usize) {
    let count =
        start.get(..HEADER).and_then(<[u8]>::last_chunk).map(|count| u32::from_le_bytes(*count) as usize);
    (count, (length.saturating_sub(HEADER as u64) / RECORD as u64) as usize)
}

fn screen(start: &[u8], length: u64) -> Result<(), Refusal> {
    match counts(start, length) {
        (Some(count), held) if count == held && count > MAX_TRIANGLES => Err(too_many(MAX_TRIANGLES)),
        _ => Ok(()),
    }
}

fn polyhedron(bytes: &[u8]) -> Result<Polyhedron, Refusal> {
    Polyhedron::new(&parse(bytes)?).map_err(|error| (None, error.to_string()))
}

/// The triangles of all the file's solids. Their normals are ignored, since many programs write wrong ones.
fn parse(bytes: &[u8]) -> Result<Vec<Triangle>, Refusal> {
    let (count, held) = counts(bytes, bytes.len() as u64);
    // A binary header may start with `solid` too, but text read as a count is far too large for the file.
    let triangles = match (count, as_text(bytes)) {
        (Some(count), _) if count == held => binary(bytes, count)?,
        (_, Some(text)) => text_form(&text, MAX_TRIANGLES)?,
        // A program that writes as it goes may never come back to fill in the count, or may pad its last block.
        (Some(0), None) if bytes.len() == HEADER + RECORD * held => binary(bytes, held)?,
        (Some(count), None) if count < held && is_padding(&bytes[HEADER + RECORD * count..]) => {
            binary(bytes, count)?
        }
        (Some(count), None) => {
            let claim = format!("its header counts {count} triangles, and it has room for {held}");
            let limit =
                if count > MAX_TRIANGLES { format!("; the limit is {MAX_TRIANGLES}") } else { String::new() };
            return Err((None, format!("it is cut short, or is no STL file: {claim}{limit}")));
        }
        (None, None) => return Err((None, "it is cut short, or is no STL file".into())),
    };
    if triangles.is_empty() { Err((None, "the file holds no triangles".into())) } else { Ok(triangles) }
}

fn is_padding(bytes: &[u8]) -> bool {
    bytes.iter().all(|&byte| byte == 0 || byte.is_ascii_whitespace())
}

fn too_many(limit: usize) -> Refusal {
    (None, format!("it has more than the limit of {limit} triangles; export it more coarsely"))
}

fn binary(bytes: &[u8], count: usize) -> Result<Vec<Triangle>, Refusal> {
    if count > MAX_TRIANGLES {
        return Err(too_many(MAX_TRIANGLES));
    }
    // `stl_io` would take a header that starts with `solid` for text.
    let mut bytes = bytes.to_vec();
    bytes[0] = 0;
    bytes[HEADER - 4..HEADER].copy_from_slice(&(count as u32).to_le_bytes());
    let read = || -> std::io::Result<Vec<Triangle>> {
        let corners =
            |triangle: stl_io::Triangle| triangle.vertices.map(|vertex| vertex.0.map(as_typed).into());
        stl_io::create_stl_reader(&mut Cursor::new(&bytes))?.map(|triangle| triangle.map(corners)).collect()
    };
    read().map_err(|error| (None, error.to_string()))
}

/// The decimal of six digits that rounds to `x`, if there is one. A face that was drawn at 0.41 then lies on a side of
/// the domain at 0.41, and not 4e-9 from it.
fn as_typed(x: f32) -> f64 {
    let exact = f64::from(x);
    let scale =
        10f64.powi((f64::from(f32::DIGITS - 1) - exact.abs().log10().floor()).clamp(0.0, 22.0) as i32);
    Some((exact * scale).round() / scale).filter(|&decimal| decimal as f32 == x).unwrap_or(exact)
}

/// The file as ASCII and any other bytes in names, if it is text. A binary file's count has a zero byte.
fn as_text(bytes: &[u8]) -> Option<Cow<'_, [u8]>> {
    const SAMPLE: usize = 1024;
    let start = &bytes[..bytes.len().min(SAMPLE)];
    if start.contains(&0) {
        return decode(start).and_then(|_| decode(bytes)).ok().map(|text| text.into_bytes().into());
    }
    Some(bytes.strip_suffix(b"\x1a").unwrap_or(bytes).into())
}

fn text_form(text: &[u8], limit: usize) -> Result<Vec<Triangle>, Refusal> {
    // Counting is ten times as quick as reading. Facets in capitals are counted as they are read.
    if text.windows(8).filter(|&word| word == b"endfacet").count() > limit {
        return Err(too_many(limit));
    }
    let (mut triangles, mut facet) = (Vec::new(), None::<Vec<DVec3>>);
    let end = if text.contains(&b'\n') { b'\n' } else { b'\r' };
    let mut lines = text.split(|&byte| byte == end).zip(1..).peekable();
    // A last line within a facet is a fragment, unless it ends that.
    while let Some((line, number)) = lines.next() {
        if facet.is_some() && lines.peek().is_none() && !line.trim_ascii().eq_ignore_ascii_case(b"endfacet") {
            break;
        }
        let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
        let mut words = line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
        let Some(first) = words.next() else { continue };
        let is = |keywords: &[&str]| keywords.iter().any(|word| first.eq_ignore_ascii_case(word.as_bytes()));
        let refuse = |expected: &str| {
            let found = String::from_utf8_lossy(line.trim_ascii()).chars().take(60).collect::<String>();
            (Some(number), format!("expected {expected}, found `{}`", found.escape_debug()))
        };
        match &mut facet {
            None if is(&["facet"]) => facet = Some(Vec::with_capacity(3)),
            None if is(&["solid", "endsolid", "end"]) => {}
            None => return Err(refuse("an STL file's `solid`, `facet` or `endsolid`")),
            Some(_) if is(&["outer", "endloop"]) => {}
            Some(corners) => match corners[..] {
                [a, b, c] if is(&["endfacet"]) => {
                    triangles.push([a, b, c]);
                    facet = None;
                }
                [_, _, _] => return Err(refuse("`endfacet` after three vertices")),
                _ => corners.push(
                    point(words)
                        .filter(|_| is(&["vertex"]))
                        .ok_or_else(|| refuse("`vertex` and three numbers"))?,
                ),
            },
        }
        if triangles.len() > limit {
            return Err(too_many(limit));
        }
    }
    if facet.is_some() { Err((None, "it is cut short within a facet".into())) } else { Ok(triangles) }
}

/// Some programs write the decimal mark of their language.
fn point<'a>(words: impl Iterator<Item = &'a [u8]>) -> Option<DVec3> {
    let number = |word| {
        let word = std::str::from_utf8(word).ok()?;
        word.parse().or_else(|_| word.replace(',', ".").parse()).ok()
    };
    let mut numbers = words.map(number);
    let point = DVec3::new(numbers.next()??, numbers.next()??, numbers.next()??);
    (point.is_finite() && numbers.next().is_none()).then_some(point)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::Index;
    use proptest::test_runner::RngSeed;

    use super::*;

    const FACET: &str = "facet normal nan 0 1\n outer loop\n  vertex 0 0 0.41\n  vertex 1e3 0 0\n  vertex 0 -0.1 0\n endloop\nendfacet\n";
    const TRIANGLE: Triangle =
        [DVec3::new(0.0, 0.0, 0.41), DVec3::new(1e3, 0.0, 0.0), DVec3::new(0.0, -0.1, 0.0)];

    fn two_solids() -> String {
        format!("solid a\n{FACET}endsolid a\nsolid\nendsolid\n\n solid\t月 facet\n{FACET}endsolid")
    }

    fn binary_file(header: &str, count: u32, records: usize) -> Vec<u8> {
        let numbers = [DVec3::Z].into_iter().chain(TRIANGLE).flat_map(|p| p.as_vec3().to_array());
        let record: Vec<u8> = numbers.flat_map(f32::to_le_bytes).chain([0; 2]).collect();
        [format!("{header:80}").as_bytes(), &count.to_le_bytes(), &record.repeat(records)].concat()
    }

    #[test]
    fn every_form_gives_the_same_triangles() {
        let text = two_solids();
        for bytes in [
            text.clone().into_bytes(),
            format!("\u{feff}{}\r\n\x1a", text.to_uppercase().replace('\n', "\r\n")).into(),
            text.replace('\n', "\r").replace('.', ",").into(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            binary_file("", 2, 2),
            binary_file("solid part\n", 2, 2),
            [binary_file("solid part", 2, 2), b"\n".into()].concat(),
            [binary_file("solid part", 2, 2), vec![0; 328]].concat(),
            binary_file("", 0, 2),
        ] {
            assert_eq!(parse(&bytes), Ok(vec![TRIANGLE; 2]), "{}", String::from_utf8_lossy(&bytes));
        }
    }

    #[test]
    fn a_fault_is_named_with_its_line() {
        let text = two_solids();
        for (bytes, line, cause) in [
            (text.replace("1e3", "inf").into_bytes(), Some(5), "three numbers, found `vertex inf 0 0`"),
            (text.replace("1e3", "1 2").into(), Some(5), "three numbers"),
            (text.replace("  vertex 1e3 0 0\n", "").into(), Some(7), "`vertex` and"),
            (text.replace(" endloop", "vertex 1 1 1").into(), Some(7), "after three vertices"),
            (text.as_bytes()[..63].into(), None, "cut short"),
            (b"v 0 0 0\n".into(), Some(1), "an STL file's"),
            (b"solid\nendsolid\n".into(), None, "no triangles"),
            (Vec::new(), None, "no triangles"),
            (binary_file("solid", 3, 2), None, "counts 3 triangles, and it has room for 2"),
            (binary_file("solid", 1, 2), None, "counts 1 triangles, and it has room for 2"),
            (binary_file("", u32::MAX, 2), None, "the limit is 8000000"),
        ] {
            let refusal = parse(&bytes).unwrap_err();
            assert!(refusal.0 == line && refusal.1.contains(cause), "{cause}: {refusal:?}");
        }
        assert!(text_form(text.as_bytes(), 1).unwrap_err().1.contains("limit of 1 triangles"));
        assert!(text_form(text.to_uppercase().as_bytes(), 1).unwrap_err().1.contains("limit of 1 triangles"));
        assert!(binary(&[], MAX_TRIANGLES + 1).unwrap_err().1.contains("limit of 8000000 triangles"));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(3), ..ProptestConfig::with_cases(2000) })]

        #[test]
        fn any_splice_gives_triangles_or_a_refusal(is_text: bool, at: Index, cut in 0..60usize, piece in proptest::collection::vec(any::<u8>(), 0..8)) {
            let mut bytes = if is_text { two_solids().into_bytes() } else { binary_file("solid", 2, 2) };
            let at = at.index(bytes.len());
            bytes.splice(at..bytes.len().min(at + cut), piece);
            match parse(&bytes) {
                Ok(triangles) => prop_assert!((1..=2).contains(&triangles.len())),
                Err((_, cause)) => prop_assert!(!cause.is_empty() && !cause.contains(char::is_control)),
            }
        }

        #[test]
        fn single_precision_keeps_its_value_and_gets_back_six_digits(x in proptest::num::f32::NORMAL, digits in -999_999..=999_999, power in -12..=0) {
            prop_assert_eq!(as_typed(x) as f32, x);
            let typed = format!("{digits}e{power}");
            prop_assert_eq!(as_typed(typed.parse().unwrap()), typed.parse::<f64>().unwrap());
        }
    }
}
