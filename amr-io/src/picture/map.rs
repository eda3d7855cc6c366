//! Fields in colour over a plane, with the outlines of the patches.

use super::Figure;
use super::colour::Palette;
use super::scene::{Colour, Item};
use super::section::Section;
use super::streamlines;
use super::ticks::Scale;
use amr_core::tiling::Tiling;
use amr_core::{Grid, PatchId, Snapshot};
use glam::DVec2;

/// Outlines are light on a dark edge, so that they show on every colour.
const OUTLINE: [(Colour, f64); 2] = [([0, 0, 0, 90], 2.0), ([255, 255, 255, 255], 1.0)];
/// Errors further below the largest than this are of no interest.
const ERROR_DECADES: f64 = 5.0;
/// The colour bar of a very flat domain still needs room for its numbers.
const SHORTEST_BAR: f64 = 70.0;

/// For each patch, in the order of drawing, a value for each cell.
pub(super) type Values = Vec<Vec<f64>>;

struct Maps<'a> {
    snapshot: &'a Snapshot,
    /// The patches, each after those that it hides, and which of their cells show.
    patches: Vec<(PatchId, Vec<bool>)>,
    views: Vec<View>,
}

/// What every map of one section shares.
struct View {
    section: Section,
    outlines: Vec<Vec<DVec2>>,
    bodies: Vec<Item>,
}

/// The speed with streamlines if there is a plane flow, each field, and the error estimate.
pub(super) fn figures(snapshot: &Snapshot) -> Vec<Figure> {
    let maps = Maps::new(snapshot);
    let ids: Vec<_> = maps.patches.iter().map(|&(id, _)| id).collect();
    let values = |field| ids.iter().map(|&id| snapshot.cell_values(id, field)).collect();
    let fields: Vec<Values> = (0..snapshot.fields().len()).map(values).collect();
    let mut figures = Vec::new();

    let velocity = snapshot.fields().iter().position(|field| field.component == Some(0));
    if let Some(first) = velocity.filter(|_| snapshot.domain().dim() == 2) {
        let (u, v) = (&fields[first], &fields[first + 1]);
        let speed =
            |(u, v): (&Vec<f64>, &Vec<f64>)| u.iter().zip(v).map(|(u, v)| (u * u + v * v).sqrt()).collect();
        let speed: Values = u.iter().zip(v).map(speed).collect();
        let palette = Palette::new(colorous::VIRIDIS, Scale::linear(maps.shown(&speed).chain([0.0])));
        let view = &maps.views[0];
        let lines = streamlines::items(snapshot, &view.section, &ids, [u, v]);
        figures.push(maps.figure(view, ["streamlines", "speed and streamlines"], &speed, &palette, lines));
    }
    for (field, values) in snapshot.fields().iter().zip(&fields) {
        let scale = if field.multiplier { maps.bulk(values) } else { Scale::linear(maps.shown(values)) };
        figures.extend(maps.under_patches([&field.name; 2], values, &Palette::new(colorous::VIRIDIS, scale)));
    }
    let errors: Values =
        ids.iter().map(|&id| snapshot.error(id).iter().map(|&e| e.into()).collect()).collect();
    if errors.iter().all(|error| !error.is_empty()) {
        let palette = Palette::new(colorous::MAGMA, Scale::logarithmic(maps.shown(&errors), ERROR_DECADES));
        figures.extend(maps.under_patches(["error", "local error estimate"], &errors, &palette));
    }
    figures
}

impl<'a> Maps<'a> {
    fn new(snapshot: &'a Snapshot) -> Self {
        let (domain, hierarchy) = (snapshot.domain(), snapshot.hierarchy());
        let tiling = Tiling::new(domain, hierarchy);
        let showing = |id| {
            let mut visible = tiling.visible(id);
            visible.pieces.iter().for_each(|&(offset, _)| visible.whole[offset] = true);
            (id, visible.whole)
        };
        let patches: Vec<_> = hierarchy.by_priority().into_iter().rev().map(showing).collect();
        let view = |section: Section| View {
            outlines: patches.iter().map(|&(id, _)| section.outline(&hierarchy[id].grid)).collect(),
            bodies: section.bodies(domain),
            section,
        };
        Self { snapshot, views: Section::all(domain).map(view).collect(), patches }
    }

    fn grids(&self) -> impl Iterator<Item = &Grid> {
        self.patches.iter().map(|&(id, _)| &self.snapshot.hierarchy()[id].grid)
    }

    /// The values of the cells that show.
    fn shown(&self, values: &Values) -> impl Iterator<Item = f64> {
        let cells =
            values.iter().zip(&self.patches).flat_map(|(values, (_, shows))| values.iter().zip(shows));
        cells.filter_map(|(&value, &shows)| shows.then_some(value))
    }

    /// The range of the base grid. Pressure is unbounded at corners, and the fine cells there would take all
    /// the colours.
    fn bulk(&self, values: &Values) -> Scale {
        let base = self.grids().zip(values).take(self.snapshot.hierarchy().levels()[0].len());
        let cells = base.flat_map(|(grid, values)| grid.indices().map(|cell| grid.center(cell)).zip(values));
        Scale::linear(cells.filter_map(|(p, &value)| self.snapshot.domain().contains(p).then_some(value)))
    }

    fn under_patches(&self, names: [&str; 2], values: &Values, palette: &Palette) -> Vec<Figure> {
        let outlines =
            |view: &View| OUTLINE.map(|(colour, width)| Item::Stroke(view.outlines.clone(), colour, width));
        self.views
            .iter()
            .map(|view| self.figure(view, names, values, palette, outlines(view).into()))
            .collect()
    }

    fn figure(
        &self,
        view: &View,
        [name, title]: [&str; 2],
        values: &Values,
        palette: &Palette,
        over: Vec<Item>,
    ) -> Figure {
        let View { section, outlines, bodies } = view;
        let images = self
            .grids()
            .zip(outlines)
            .zip(values)
            .filter_map(|((grid, outline), values)| section.image(grid, outline, values, palette));
        let blocks = outlines[..self.snapshot.hierarchy().levels()[0].len()].to_vec();
        let mut items =
            vec![Item::Clipped(blocks, images.chain(over).chain(bodies.iter().cloned()).collect())];

        let (axes, gap) = (&section.axes, 22.0);
        let height = axes.size.y.max(SHORTEST_BAR);
        let corner = axes.corner + DVec2::new(axes.size.x + gap, (0.5 * (axes.size.y - height)).max(-18.0));
        let (bar, width) = palette.bar(corner, height, self.shown(values));
        items.extend(bar);

        let [right, up, normal] = section.along.map(|axis| crate::AXES[axis]);
        let (name, title) = match self.snapshot.domain().dim() {
            2 => (name.to_owned(), title.to_owned()),
            _ => (format!("{name}-{right}{up}"), format!("{title} at {normal} = {}", section.depth() as f32)),
        };
        let mut scene = axes.scene(items, &title, [right, up], gap + width + 8.0);
        scene.size.y = scene.size.y.max(corner.y + height + 12.0);
        Figure::new(&name, scene)
    }
}
