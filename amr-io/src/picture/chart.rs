//! Curves on axes: fields along a line, and whatever else is one number against another.

use super::Figure;
use super::axes::{Axes, DIGIT, TICK, TO_BASELINE};
use super::scene::{Anchor, Colour, Item, Scene, circle};
use super::ticks::Scale;
use amr_core::{DVec3, Snapshot};
use glam::DVec2;

/// Okabe and Ito's colours, which stay apart for colour-blind readers.
pub(super) const COLOURS: [Colour; 6] = [
    [0, 114, 178, 255],
    [213, 94, 0, 255],
    [0, 158, 115, 255],
    [204, 121, 167, 255],
    [230, 159, 0, 255],
    [86, 180, 233, 255],
];
const SIZE: DVec2 = DVec2::new(560.0, 280.0);
/// The points of a curve where the cells ask for no more: one for every other pixel.
const SAMPLES: usize = 280;

/// A curve, broken where a point is not finite.
#[derive(Default)]
pub(super) struct Series {
    /// Its entry in the legend, if any.
    pub name: String,
    pub points: Vec<DVec2>,
    /// For a curve whose points are marked, the error of each.
    pub errors: Vec<f64>,
}

impl Series {
    pub fn with_error_bars(points: &[[f64; 3]]) -> Self {
        let (points, errors) = points.iter().map(|&[x, y, error]| (DVec2::new(x, y), error)).unzip();
        Self { points, errors, ..Self::default() }
    }

    /// The two ends of each error bar.
    fn bars(&self) -> impl Iterator<Item = [DVec2; 2]> {
        self.points
            .iter()
            .zip(&self.errors)
            .map(|(p, &error)| [-error, error].map(|e| DVec2::new(p.x, p.y + e)))
    }

    fn items(&self, axes: &Axes, colour: Colour) -> [Item; 2] {
        let placed: Vec<_> = self.points.iter().map(|&p| axes.place(p)).collect();
        let mut lines: Vec<_> = placed.split(|p| !p.is_finite()).map(<[_]>::to_vec).collect();
        let bars = self.bars().map(|ends| ends.map(|end| axes.place(end)));
        lines.extend(bars.filter(|[a, b]| (a - b).is_finite() && a != b).flat_map(error_bar));
        let marked = placed.iter().take(self.errors.len()).filter(|p| p.is_finite());
        [Item::Stroke(lines, colour, 1.6), Item::Fill(marked.map(|&p| circle(p, 3.5)).collect(), colour)]
    }
}

/// A line between two points of the page, with a cap at each.
pub(super) fn error_bar([a, b]: [DVec2; 2]) -> [Vec<DVec2>; 3] {
    let cap = TICK * (b - a).perp().normalize_or_zero();
    [vec![a, b], vec![a - cap, a + cap], vec![b - cap, b + cap]]
}

pub(super) struct Chart<'a> {
    title: &'a str,
    labels: [&'a str; 2],
    series: Vec<Series>,
    pub scales: [Scale; 2],
}

impl<'a> Chart<'a> {
    /// A chart on linear axes that hold all of the series.
    pub fn new(title: &'a str, x_label: &'a str, y_label: &'a str, series: Vec<Series>) -> Self {
        let points = || series.iter().flat_map(|s| s.points.iter().copied().chain(s.bars().flatten()));
        let scales = [0, 1].map(|d| Scale::linear(points().map(|p| p[d])).padded());
        Self { title, labels: [x_label, y_label], series, scales }
    }

    pub fn scene(&self) -> Scene {
        let axes = Axes::new(self.scales, SIZE);
        let coloured = || self.series.iter().zip(COLOURS.into_iter().cycle());
        let curves = coloured().flat_map(|(series, colour)| series.items(&axes, colour)).collect();
        let (mut items, mut right) = (vec![Item::Clipped(vec![axes.frame()], curves)], 30.0);
        for (row, (series, colour)) in coloured().filter(|(series, _)| !series.name.is_empty()).enumerate() {
            let at = axes.corner + DVec2::new(SIZE.x + 12.0, 10.0 + 20.0 * row as f64);
            items.push(Item::Stroke(vec![vec![at, at + 18.0 * DVec2::X]], colour, 2.0));
            items.push(Item::text(&series.name, at.x + 24.0, at.y + TO_BASELINE, Anchor::Start));
            right = f64::max(right, 44.0 + DIGIT * series.name.chars().take(40).count() as f64);
        }
        axes.scene(items, self.title, self.labels, right)
    }
}

/// Every field between two points, against the distance from the first plus `start`. The steps follow the
/// cells, so that a layer thinner than a pixel keeps its peak.
fn trace(snapshot: &Snapshot, from: DVec3, to: DVec3, start: f64) -> Vec<Series> {
    let named = |field: &amr_core::Field| Series { name: field.name.clone(), ..Series::default() };
    let mut series: Vec<_> = snapshot.fields().iter().map(named).collect();
    let (longest, mut share) = (1.0 / SAMPLES as f64, 0.0);
    loop {
        let point = if share < 1.0 { from.lerp(to, share) } else { to };
        let values = snapshot.probe(point);
        for (field, series) in series.iter_mut().enumerate() {
            let value = values.as_ref().map_or(f64::NAN, |values| values[field]);
            series.points.push(DVec2::new(start + from.distance(point), value));
        }
        if share >= 1.0 {
            return series;
        }
        let cells_crossed = snapshot.patch_at(point).map_or(0.0, |id| {
            let grid = &snapshot.hierarchy()[id].grid;
            (grid.locate(to) - grid.locate(from)).abs().max_element()
        });
        share += longest.min(1.0 / cells_crossed).max(longest / 16.0);
    }
}

/// Every field along a line that the user named.
pub(super) fn along(snapshot: &Snapshot, name: &str, from: DVec3, to: DVec3) -> Figure {
    let dim = snapshot.domain().dim();
    let coordinates = from.to_array()[..dim].iter().map(|&x| (x as f32).to_string()).collect::<Vec<_>>();
    let x_label = format!("distance from ({})", coordinates.join(", "));
    Figure::new(name, Chart::new(name, &x_label, "value", trace(snapshot, from, to, 0.0)).scene())
}

/// In one dimension: each field, and the span and spacing of each patch.
pub(super) fn profiles(snapshot: &Snapshot) -> Vec<Figure> {
    let (low, high) = snapshot.domain().bounds();
    let mut figures = Vec::new();
    for mut series in trace(snapshot, low, high, low.x) {
        let name = std::mem::take(&mut series.name);
        figures.push(Figure::new(&name, Chart::new(&name, "x", &name, vec![series]).scene()));
    }
    let grids = || snapshot.hierarchy().iter().map(|(_, patch)| &patch.grid);
    let spans = grids()
        .flat_map(|grid| grid.corners().map(|end| DVec2::new(end.x, grid.spacing.x)).chain([DVec2::NAN]));
    let mut chart = Chart::new(
        "patches",
        "x",
        "cell size",
        vec![Series { points: spans.collect(), ..Series::default() }],
    );
    chart.scales[1] = Scale::logarithmic(grids().map(|grid| grid.spacing.x), 20.0).padded();
    figures.push(Figure::new("patches", chart.scene()));
    figures
}
