//! Pictures show the data in the right place, keep text as text, and survive any numbers.

use super::scene::Item;
use super::section::Section;
use super::ticks::Scale;
use super::*;
use crate::{Estimate, samples};
use glam::DVec2;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn names(figures: &[Figure]) -> Vec<&str> {
    figures.iter().map(Figure::name).collect()
}

/// The colour of a figure's PNG at a point of the page.
fn pixels(figure: &Figure) -> impl Fn(DVec2) -> [u8; 4] + use<> {
    let mut reader = png::Decoder::new(std::io::Cursor::new(figure.png())).read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    let width = reader.next_frame(&mut bytes).unwrap().width as usize;
    move |at| bytes.as_chunks().0[(2.0 * at.y) as usize * width + (2.0 * at.x) as usize]
}

#[test]
fn each_dimension_has_its_figures() {
    let figures = |dim| Gallery::new("", &samples::flow(dim, vec![]), &samples::outcome()).figures();
    assert_eq!(names(&figures(1)), ["u", "p", "patches", "reports", "cost"]);
    assert_eq!(names(&figures(2)), ["streamlines", "u", "v", "p", "error", "reports", "cost"]);
    assert_eq!(names(&figures(3))[..4], ["u-xy", "u-xz", "u-yz", "v-xy"]);
}

#[test]
fn a_map_has_the_colour_of_the_value_under_every_patch() {
    for (dim, name) in [(2, "p"), (3, "p-xy")] {
        let snapshot = samples::flow(dim, if dim == 2 { samples::bodies() } else { vec![] });
        let figures = map::figures(&snapshot);
        let pixel = pixels(figures.iter().find(|figure| figure.name == name).unwrap());
        let section = Section::all(snapshot.domain()).next().unwrap();
        assert!((section.axes.size.x / section.axes.size.y - 2.0).abs() < 1e-12);
        let base = &snapshot.hierarchy().iter().next().unwrap().1.grid;
        let fluid = base.indices().map(|cell| base.center(cell)).filter(|&p| snapshot.domain().contains(p));
        let palette = colour::Palette::new(colorous::VIRIDIS, Scale::linear(fluid.map(samples::pressure)));
        // On the base grid, the aligned patch and the rotated one. A cut in 3-D may be half a cell off in z.
        for (x, y) in [(1.8, 0.6), (0.4, 0.6), (1.55, 0.8)] {
            let p = DVec3::new(x, y, section.depth());
            let distance = |value| {
                (0..3)
                    .map(|c| {
                        palette.shade(palette.share(value))[c].abs_diff(pixel(section.to_page(p))[c]) as u32
                    })
                    .sum::<u32>()
            };
            let shown =
                (-100..400).map(|k| 0.01 * f64::from(k)).min_by_key(|&value| distance(value)).unwrap();
            assert!(
                (shown - samples::pressure(p)).abs() < if dim == 2 { 0.03 } else { 0.16 },
                "{shown} at {p}"
            );
        }
        for (x, y) in [(0.1, 0.1), (1.6, 0.3), (0.22, 0.85), (0.75, 0.5)] {
            assert_eq!(pixel(section.to_page(DVec3::new(x, y, 0.0))) == colour::SOLID, dim == 2);
        }
    }
}

#[test]
fn streamlines_keep_to_a_level_of_the_stream_function() {
    let snapshot = samples::flow(2, vec![]);
    let section = Section::all(snapshot.domain()).next().unwrap();
    let Item::Clipped(_, items) = &map::figures(&snapshot)[0].scene.items[0] else { panic!("no map") };
    let lines =
        items.iter().find_map(|item| if let Item::Stroke(lines, ..) = item { Some(lines) } else { None });
    let radius = |page: DVec2| {
        ((section.to_world(page) - DVec3::new(1.0, 0.5, 0.0)) * DVec3::new(0.5, 1.0, 0.0)).length()
    };
    assert!(lines.unwrap().len() > 10);
    for line in lines.unwrap() {
        assert!(line.iter().all(|&p| (radius(p) - radius(line[0])).abs() < 1.0 / section.axes.size.y));
        let [a, b] = [line[0], line[1]].map(|p| section.to_world(p));
        assert!((b - a).dot(samples::velocity(a)) > 0.0);
    }
}

#[test]
fn what_a_user_wrote_stays_text() {
    let (words, snapshot, mut outcome) =
        ("../<b x=\"1\">&\u{1}", samples::flow(2, vec![]), samples::outcome());
    outcome.reports[0].name = words.into();
    let gallery = Gallery::new(words, &snapshot, &outcome).line(words, DVec3::ZERO, DVec3::X).line(
        "U",
        DVec3::ZERO,
        DVec3::Y,
    );
    let page = gallery.html();
    assert!(!page.contains("<b x") && !page.contains('\u{1}'));
    // The window's title, the heading, the table, and two figures.
    assert_eq!(page.matches("../&#60;b x=&#34;1&#34;&#62;&#38; ").count(), 5);
    assert_eq!(names(&gallery.figures())[5..7], ["____b_x__1____", "U_"]);
}

fn any_number() -> impl Strategy<Value = f64> {
    prop_oneof![
        prop::num::f64::ANY,
        -10.0..10.0,
        Just(f64::NAN),
        Just(f64::MAX),
        Just(1.0),
        Just(1.0 + f64::EPSILON)
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn ticks_are_few_distinct_and_where_their_labels_say(values in prop::collection::vec(any_number(), 0..4)) {
        for scale in [Scale::linear(values.clone()), Scale::logarithmic(values.clone(), 20.0)] {
            let ticks = scale.ticks(8.0);
            prop_assert!((2..=9).contains(&ticks.len()), "{ticks:?}");
            prop_assert!(ticks.windows(2).all(|pair| pair[0].1 != pair[1].1), "{ticks:?}");
            for (share, label) in ticks {
                let value: f64 = label.replace('−', "-").parse().unwrap();
                prop_assert!(!value.is_normal() || (scale.share(value) - share).abs() < 1e-3, "{label}");
            }
        }
    }

    #[test]
    fn any_numbers_give_well_formed_charts(numbers in prop::collection::vec([any_number(), any_number(), any_number()], 0..4)) {
        let report = |&[value, error, bound]: &[f64; 3]| Estimate { name: "r".into(), value, error, tolerance: Some(bound) };
        let rounds = numbers.iter().map(|n| [n[0], n[1]]).collect();
        let outcome = Outcome { reports: numbers.iter().map(report).collect(), rounds, ..Outcome::default() };
        for figure in [Some(Figure::plot("x", "y", &numbers)), results::reports(&outcome), results::cost(&outcome)].iter().flatten() {
            prop_assert!(figure.scene.size.cmplt(DVec2::splat(2000.0)).all());
            prop_assert!(figure.svg().ends_with("</svg>\n"));
        }
    }
}
