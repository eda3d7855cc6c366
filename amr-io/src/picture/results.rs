//! Reports with their error bars, and error against cost.

use super::Figure;
use super::axes::Axes;
use super::chart::{COLOURS, Chart, Series, error_bar};
use super::scene::{Anchor, Colour, INK, Item, Scene, circle, rectangle};
use super::ticks::Scale;
use crate::Outcome;
use glam::DVec2;

const BAND: Colour = [0, 158, 115, 60];
const ROW: f64 = 78.0;
const STRIP: DVec2 = DVec2::new(560.0, 22.0);
const MARGIN: f64 = 75.0;
/// More rows than this are better read from the table.
const MOST_ROWS: usize = 50;

/// A row for each report that has a value and an error: its bar, within the band that its tolerance allows.
pub(super) fn reports(outcome: &Outcome) -> Option<Figure> {
    let (mut items, mut top) = (Vec::new(), 0.0);
    for report in outcome.reports.iter().filter(|r| (r.value + r.error).is_finite()).take(MOST_ROWS) {
        let reach = 1.3 * report.error.max(report.tolerance.unwrap_or(0.0));
        let scales =
            [Scale::linear([report.value - reach, report.value + reach]), Scale::linear([-1.0, 1.0])];
        let axes = Axes { scales, corner: DVec2::new(MARGIN, top + 28.0), size: STRIP };
        let at = |offset: f64, y: f64| axes.place(DVec2::new(report.value + offset, y));
        let mut title = format!("{} = {report}", report.name);
        if let Some(tolerance) = report.tolerance {
            items.push(Item::Fill(vec![rectangle(at(-tolerance, -1.0), at(tolerance, 1.0))], BAND));
            title.push_str(" (band: tolerance)");
        }
        items.extend(axes.horizontal_axis());
        items.extend([
            Item::Stroke(vec![axes.frame()], INK, 1.0),
            Item::Stroke(error_bar([at(-report.error, 0.0), at(report.error, 0.0)]).into(), COLOURS[0], 1.6),
            Item::Fill(vec![circle(at(0.0, 0.0), 3.5)], COLOURS[0]),
            Item::text(title, MARGIN, top + 20.0, Anchor::Start),
        ]);
        top += ROW;
    }
    (top > 0.0)
        .then(|| Figure::new("reports", Scene { size: DVec2::new(STRIP.x + 2.0 * MARGIN, top), items }))
}

/// Each round's error estimate, as a multiple of the tolerance, against its cells.
pub(super) fn cost(outcome: &Outcome) -> Option<Figure> {
    let known = outcome.rounds.iter().filter(|[_, excess]| excess.is_normal());
    let points: Vec<_> = known.map(|&[cells, excess]| [cells, excess, 0.0]).collect();
    points.first()?;
    let cells = Scale::logarithmic(points.iter().map(|p| p[0]), 20.0).padded();
    let excess = Scale::logarithmic(points.iter().map(|p| p[1]).chain([1.0]), 20.0).padded();
    let goal = [0, 1].map(|end| DVec2::new(points[end * (points.len() - 1)][0] * [0.5, 2.0][end], 1.0));
    let series = vec![
        Series { name: "estimate".into(), ..Series::with_error_bars(&points) },
        Series { name: "tolerance".into(), points: goal.into(), ..Series::default() },
    ];
    let mut chart = Chart::new("error against cost", "cells", "error / tolerance", series);
    chart.scales = [cells, excess];
    Some(Figure::new("cost", chart.scene()))
}
