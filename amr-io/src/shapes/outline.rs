//! Outlines: a [point list](crate::points), or an airfoil's coordinates under its name.
//!
//! Selig's layout goes once around, as a point list does. Lednicer's starts with the counts of the upper and the lower
//! surface, and gives each from the leading edge to the trailing one.

use glam::DVec3;

use crate::input::{Format, Refusal, decode};
use crate::points;

/// The limit allows about a million points.
pub(crate) const FORMAT: Format<Vec<DVec3>> = Format { max_mebibytes: 32, screen: |_, _| Ok(()), parse };

/// The points, in order around the outline. Some may repeat.
fn parse(bytes: &[u8]) -> Result<Vec<DVec3>, Refusal> {
    let text = decode(bytes).map_err(|cause| (None, cause.into()))?;
    let text = if points::has_header(&text, 2) { text } else { without_title(&text) };
    // Drawing programs give a plane curve a third coordinate.
    let plane = |refusal| {
        let points = points::parse(&text, 3).ok().filter(|points| points.iter().all(|p| p.z == points[0].z));
        Ok(points.ok_or(refusal)?.into_iter().map(|p| p.with_z(0.0)).collect())
    };
    in_order(points::parse(&text, 2).or_else(plane)?)
}

/// Blanks the lines above the first that holds only numbers, since a name such as `NACA 63 215` would read as a point.
/// One that starts with a decimal, or has two cells of numbers, stays to be refused as a mistyped point.
fn without_title(text: &str) -> String {
    fn words(line: &str) -> impl Iterator<Item = &str> {
        line.split([' ', '\t', ',', ';', '|', '"']).filter(|word| !word.is_empty())
    }
    let is_data =
        |line: &&str| words(line).count() > 1 && words(line).all(|word| points::number(word).is_some());
    let is_typo = |line: &&str| {
        let is_decimal = |word: &str| word.contains('.') && points::number(word).is_some();
        let cells = line.split([',', ';']).filter_map(points::number);
        words(line).next().is_some_and(is_decimal) || cells.count() > 1
    };
    let mut lines: Vec<&str> = text.lines().collect();
    let Some(first) = lines.iter().position(is_data) else { return text.into() };
    lines[..first].iter_mut().filter(|line| !is_typo(line)).for_each(|line| *line = "");
    // Tables that were edited by hand have tabs in some rows and spaces in others.
    let is_plain = lines[first..].iter().all(|line| line.trim().is_empty() || is_data(line));
    if is_plain { lines.join("\n").replace('\t', " ") } else { lines.join("\n") }
}

/// Joins the two surfaces of Lednicer's layout, and leaves any other list as it is.
fn in_order(points: Vec<DVec3>) -> Result<Vec<DVec3>, Refusal> {
    let Some((counts, rest)) = points.split_first() else { return Ok(points) };
    let are_counts = [counts.x, counts.y].iter().all(|&count| count >= 2.0 && count.fract() == 0.0);
    // Both surfaces run toward higher x, and the second starts again beside the first.
    let mut steps_back = (1..rest.len()).filter(|&i| {
        rest[i].x < rest[i - 1].x && rest[i].distance(rest[0]) < 0.1 * rest[i].distance(rest[i - 1])
    });
    let Some(upper) =
        steps_back.next().filter(|&i| are_counts && i + 1 < rest.len() && rest[i].x < rest[rest.len() - 1].x)
    else {
        return Ok(points);
    };
    let lower = rest.len() - upper;
    if (counts.x, counts.y) != (upper as f64, lower as f64) {
        let counted = format!("counts {} and {} points", counts.x, counts.y);
        return Err((
            None,
            format!(
                "its first row {counted}, as in Lednicer's layout, but the surfaces have {upper} and {lower}"
            ),
        ));
    }
    Ok(rest[..upper].iter().rev().chain(&rest[upper..]).copied().collect())
}

#[cfg(test)]
mod tests {
    use amr_core::Body;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn every_layout_gives_the_same_outline() {
        let expected = [[1.0, 0.0], [0.5, 0.1], [0.0, 0.0], [0.4, -0.05]].map(|p| crate::point(&p));
        for text in [
            "1 0\n.5 .1\n0 0\n.4 -.05",
            "NACA 63 215\n1.0 0.0\n0.5\t0.1\n 0.0  0.0\n0.4\t-0.05\n1.0 -1e-17\n\n",
            "0012\r\n1 0\r\n0.5 0.1\r\n0 0\r\n0 0\r\n0.4 -0.05\r\n",
            "20-32C, 9.5% thick\n 3.  3.\n\n0 0\n0.5 0.1\n1 0\n\n0 0\n0.4 -0.05\n1 0\n",
            "Section 4\ny;x\n0;1\n0,1;0,5\n0;0\n-0,05;0,4\n",
            "x/c,y/c\n1,0\n0.5,0.1\n0,0\n0.4,-0.05\n",
            "1 0 2\n0.5 0.1 2\n0 0 2\n0.4 -0.05 2\n",
            "a,1,0\nb,0.5,0.1\nc,0,0\nd,0.4,-0.05\n",
        ] {
            let body = Body::polygon(
                &parse(text.as_bytes()).unwrap_or_else(|refusal| panic!("{text}: {refusal:?}")),
            );
            assert!(matches!(&body, Body::Polygon(points) if *points == expected), "{text}: {body:?}");
        }
    }

    #[test]
    fn a_first_point_of_whole_numbers_is_no_count() {
        assert_eq!(parse(b"2 2\n3 2\n4 3\n2 4\n1 3\n").unwrap().len(), 5);
    }

    #[test]
    fn what_is_unclear_is_refused() {
        for (text, line, cause) in [
            ("wing\n1.0 O.0\n0.5 0.1\n0 0\n", Some(2), "holds 1 numbers"),
            ("wing\n1 0\n0.5 ....\n0 0\n", Some(3), "y is `....`"),
            ("a,1,0\n0.5,0.1\n0,0\n0.4,-0.1\n", Some(2), "y is ``"),
            ("1 0 0\n0.5 0.1 1\n0 0 2\n", Some(1), "holds 3 numbers"),
            ("wing\n3. 4.\n0 0\n0.5 0.1\n1 0\n0 0\n0.4 -0.05\n1 0\n", None, "the surfaces have 3 and 3"),
            ("wing\n", None, "no points"),
        ] {
            let refusal = parse(text.as_bytes()).unwrap_err();
            assert!(refusal.0 == line && refusal.1.contains(cause), "{text}: {refusal:?}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(4), ..ProptestConfig::with_cases(500) })]

        #[test]
        fn any_text_gives_plane_points_or_a_refusal(text in "(\\PC{0,6}\n)?(-?[0-4](\\.[0-9]?)?([ \t,;]-?[0-4](\\.5)?){0,2}[x\"#]{0,1}\n){0,9}") {
            prop_assert!(parse(text.as_bytes()).unwrap_or_default().iter().all(|p| p.is_finite() && p.z == 0.0));
        }
    }
}
