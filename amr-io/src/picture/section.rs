//! The plane that a map shows, and what it cuts from the patches and the domain.

use super::axes::Axes;
use super::colour::{Palette, SOLID};
use super::scene::{Colour, INK, Item, Raster, circle, rectangle};
use super::ticks::Scale;
use amr_core::{Body, DMat3, DVec3, Domain, Grid};
use glam::DVec2;

/// A map is as large as fits in this, at its true aspect ratio.
const ROOM: DVec2 = DVec2::new(860.0, 520.0);
/// The most raster pixels for each page pixel: what a sharp screen or a PNG can show.
const SHARPNESS: f64 = 2.0;
/// The widest raster pixel. A viewer holds the colour flat over the outer half of an image's edge pixels, which
/// would show as a seam around a coarse patch.
const COARSEST: f64 = 8.0;
/// A patch thinner than this is lost under its own outline.
const THINNEST: f64 = 0.05;
const CLEAR: Colour = [0; 4];

/// The whole of a plane domain, or a cut through a solid one: through its first sphere, cylinder or polyhedron, or
/// else its middle.
pub(super) struct Section {
    /// The world's axes that run right and up, and the one that is normal to the page.
    pub along: [usize; 3],
    pub axes: Axes,
    /// The bounds of the domain.
    low: DVec3,
    high: DVec3,
    /// A point of the plane.
    through: DVec3,
}

impl Section {
    pub fn all(domain: &Domain) -> impl Iterator<Item = Self> {
        let (low, high) = domain.bounds();
        let mut centers = domain.bodies().iter().filter_map(|body| match body {
            Body::Ball { center, .. } if domain.dim() == 3 => Some(*center),
            Body::Cylinder { .. } | Body::Polyhedron(_) | Body::Outside(_) if domain.dim() == 3 => {
                body.extent(3).map(|(from, to)| from.max(low).midpoint(to.min(high)))
            }
            _ => None,
        });
        let through = centers.next().unwrap_or(low.midpoint(high)).max(low).min(high);
        let planes =
            [[0, 1, 2], [0, 2, 1], [1, 2, 0]].into_iter().take(if domain.dim() == 2 { 1 } else { 3 });
        planes.map(move |along @ [a, b, _]| {
            let extent = DVec2::new(high[a] - low[a], high[b] - low[b]);
            let size = (extent * (ROOM / extent).min_element()).max(DVec2::ONE).min(ROOM);
            Self {
                along,
                axes: Axes::new([a, b].map(|d| Scale::linear([low[d], high[d]])), size),
                low,
                high,
                through,
            }
        })
    }

    /// The plane's coordinate along its normal.
    pub fn depth(&self) -> f64 {
        self.through[self.along[2]]
    }

    /// The same, but just within the domain, where a plane of symmetry is one of its sides.
    fn inner_depth(&self) -> f64 {
        self.through.lerp(self.low.midpoint(self.high), 1e-9)[self.along[2]]
    }

    pub fn to_page(&self, world: DVec3) -> DVec2 {
        self.axes.place(DVec2::new(world[self.along[0]], world[self.along[1]]))
    }

    pub fn to_world(&self, page: DVec2) -> DVec3 {
        let (share, mut shares) = ((page - self.axes.corner) / self.axes.size, DVec3::splat(0.5));
        (shares[self.along[0]], shares[self.along[1]]) = (share.x, 1.0 - share.y);
        let mut point = self.low + shares * (self.high - self.low);
        point[self.along[2]] = self.inner_depth();
        point
    }

    /// The closed outline of what the plane cuts from a grid's box; empty if it misses.
    pub fn outline(&self, grid: &Grid) -> Vec<DVec2> {
        let corners: Vec<_> = grid.corners().collect();
        let mut outline: Vec<_> = if grid.dim == 2 {
            [0, 1, 3, 2].map(|k| self.to_page(corners[k])).into()
        } else {
            let edges = (0..8).flat_map(|k| [1, 2, 4].map(|bit| (k, k | bit))).filter(|(a, b)| a != b);
            let crossing = |(a, b): (usize, usize)| {
                let [from, to] = [a, b].map(|k| corners[k][self.along[2]] - self.inner_depth());
                ((from > 0.0) != (to > 0.0))
                    .then(|| self.to_page(corners[a].lerp(corners[b], from / (from - to))))
            };
            let mut points: Vec<_> = edges.filter_map(crossing).collect();
            let middle = points.iter().sum::<DVec2>() / points.len() as f64;
            points.sort_by(|a, b| (a - middle).to_angle().total_cmp(&(b - middle).to_angle()));
            points
        };
        outline.extend(outline.first().copied());
        outline
    }

    /// An image of the part of a grid within its `outline`, from a value for each cell.
    pub fn image(&self, grid: &Grid, outline: &[DVec2], values: &[f64], palette: &Palette) -> Option<Item> {
        match outline {
            [] => None,
            &[corner, right, _, up, _] if grid.dim == 2 => {
                let edges = [right - corner, up - corner];
                let cells = DVec2::new(grid.cells[0] as f64, grid.cells[1] as f64);
                let size = [0, 1].map(|d| pixels(edges[d], cells[d].max(edges[d].length() / COARSEST)));
                let shares: Vec<_> = values.iter().map(|&value| palette.share(value)).collect();
                let colour = |at: DVec2| palette.shade(bilinear(&shares, grid.cells, at * cells));
                edges
                    .iter()
                    .all(|edge| edge.length() > THINNEST)
                    .then(|| Raster::sampled(size, colour).placed(corner, edges))
            }
            _ => Some(self.cut(grid, outline, |offset| palette.shade(palette.share(values[offset])))),
        }
    }

    /// An image of the cells of a box that the plane passes through.
    fn cut(&self, grid: &Grid, outline: &[DVec2], colour: impl Fn(usize) -> Colour) -> Item {
        let (low, high) =
            outline.iter().fold((DVec2::MAX, DVec2::MIN), |(low, high), &p| (low.min(p), high.max(p)));
        let edges = [DVec2::X, DVec2::Y].map(|axis| axis * (high - low));
        // An aligned patch gets a pixel for each cell. A rotated one needs more, to keep its edges sharp.
        let aligned = grid.frame.axes == DMat3::IDENTITY;
        let size = [0, 1].map(|d| {
            pixels(edges[d], if aligned { grid.cells[self.along[d]] as f64 } else { edges[d].length() })
        });
        let raster = Raster::sampled(size, |at| {
            let point = self.to_world(low + at * (high - low));
            let index = grid.locate(point);
            let cell = std::array::from_fn(|d| (index[d] as usize).min(grid.cells[d] - 1));
            if grid.contains(point, 0.0) { colour(grid.offset(cell)) } else { CLEAR }
        });
        raster.placed(low, edges)
    }

    /// The bodies, to be drawn over the fields.
    pub fn bodies(&self, domain: &Domain) -> Vec<Item> {
        let outline = |body: &Body| match body {
            _ if domain.dim() == 3 => None,
            Body::Box { min, max } => Some(rectangle(self.to_page(*min), self.to_page(*max))),
            Body::Ball { center, radius } => {
                Some(circle(self.to_page(*center), radius * self.axes.size.x / (self.high.x - self.low.x)))
            }
            Body::Polygon(points) => {
                Some(points.iter().chain(points.first()).map(|&p| self.to_page(p)).collect())
            }
            _ => None,
        };
        let Axes { corner, size, .. } = self.axes;
        let mut items = Vec::new();
        let outlines: Vec<_> = domain.bodies().iter().filter_map(outline).collect();
        if outlines.len() < domain.bodies().len() {
            let shade =
                |at: DVec2| if domain.contains(self.to_world(corner + at * size)) { CLEAR } else { SOLID };
            let mask = Raster::sampled(size.to_array().map(|length| length.ceil() as usize), shade);
            items.push(mask.placed(corner, [size * DVec2::X, size * DVec2::Y]));
        }
        // All edges first, so that bodies which overlap show as one.
        items.push(Item::Stroke(outlines.clone(), INK, 2.0));
        items.extend(outlines.into_iter().map(|outline| Item::Fill(vec![outline], SOLID)));
        items
    }
}

/// The raster pixels along an edge on the page: as many as are `wanted`, if they can be seen.
fn pixels(edge: DVec2, wanted: f64) -> usize {
    (SHARPNESS * edge.length().min(ROOM.length())).min(wanted).ceil().max(1.0) as usize
}

/// Interpolates between the centres of the cells, and extrapolates beyond them.
#[inline]
pub(super) fn bilinear(values: &[f64], cells: [usize; 3], at: DVec2) -> f64 {
    let [(left, right, s), (below, above, t)] = [0, 1].map(|d| {
        let low = ((at[d] - 0.5) as usize).min(cells[d].saturating_sub(2));
        (low, (low + 1).min(cells[d] - 1), at[d] - 0.5 - low as f64)
    });
    let row = |j: usize| (1.0 - s) * values[j * cells[0] + left] + s * values[j * cells[0] + right];
    (1.0 - t) * row(below) + t * row(above)
}
