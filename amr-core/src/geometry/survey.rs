//! The whole boundary, point by point, for checks that come before any grid.

use super::body::Narrow;
use super::{Bounds, Domain, Frame, Grid, Hit, Side, Surface, vector};
use crate::numerics::{adaptive_mean, adaptive_mean_2d};
use glam::DVec3;
use std::collections::HashSet;

impl Domain {
    /// The sides that are not joined to another, each with its block.
    pub(crate) fn sides(&self) -> impl Iterator<Item = (usize, Side)> + '_ {
        let walls = Side::ALL.into_iter().take(2 * self.dim()).filter(|side| !self.is_periodic(side.axis()));
        walls.flat_map(|side| (0..self.blocks().len()).map(move |block| (block, side)))
    }

    /// A side divided into `count` pieces each way, as a grid one cell thick.
    pub(crate) fn side_grid(&self, block: usize, side: Side, count: usize) -> Grid {
        self.blocks()[block]
            .grid(self.dim(), std::array::from_fn(|d| if d == side.axis() { 1 } else { count }))
    }

    /// The point of a side nearest to `p`, unless another block or a body hides it.
    pub(crate) fn exposed(&self, block: usize, side: Side, p: DVec3) -> Option<Hit> {
        let hit = self.on_side(block, side, p);
        let alone = self.blocks().len() == 1 && self.bodies().is_empty();
        let step = 1e3 * self.rounding() * hit.normal;
        (alone || (self.contains(hit.position - step) && !self.contains(hit.position + step))).then_some(hit)
    }

    /// Points spread closely over the whole boundary.
    pub fn boundary_points(&self) -> Vec<Hit> {
        self.boundary_pieces().into_iter().map(|(hit, _)| hit).chain(self.facet_points()).collect()
    }

    /// Those that lie on lattices, each with the area that it stands for.
    pub(crate) fn boundary_pieces(&self) -> Vec<(Hit, f64)> {
        let mut pieces = self.body_points();
        for (block, side) in self.sides() {
            let grid = self.side_grid(block, side, if self.dim() == 3 { 64 } else { 512 });
            let area = (0..self.dim()).filter(|&d| d != side.axis()).map(|d| grid.spacing[d]).product();
            pieces.extend(
                grid.indices().filter_map(|cell| Some((self.exposed(block, side, grid.center(cell))?, area))),
            );
        }
        pieces
    }

    /// The middles of the faces of each body that has few. A lattice may miss one, such as the end of a thin plate.
    fn facet_points(&self) -> impl Iterator<Item = Hit> + '_ {
        const FEW: usize = 64;
        self.solids().iter().enumerate().flat_map(move |(index, solid)| {
            let mut middles = Vec::new();
            let many = solid.any_facet(self.bounds(), |corners, normal| {
                middles
                    .push((corners.iter().sum::<DVec3>() / corners.len() as f64, normal.normalize_or_zero()));
                middles.len() > FEW
            });
            let sides = middles
                .into_iter()
                .filter(move |_| !many)
                .flat_map(|(at, normal)| [(at, normal), (at, -normal)]);
            let hits =
                sides.map(move |(position, normal)| Hit { position, normal, surface: Surface::Body(index) });
            hits.filter(|hit| self.is_interior(self.off(hit)))
        })
    }

    /// The integral of `f` over the boundary, and a bound on its error. That over a plane domain's sides is near rounding.
    pub fn boundary_integral(&self, f: &dyn Fn(&Hit) -> f64) -> (f64, f64) {
        /// Counting where grid lines meet a body is good to about one line in the number that meet it.
        const BODY_ERROR: f64 = 0.03;
        /// That of a mean over a face, should the data jump on it.
        const FACE_ERROR: f64 = 1e-4;
        let f = |hit: &Hit| f(hit) * self.girth(hit.position);
        let on_bodies = self.body_points().into_iter().map(|(hit, area)| f(&hit) * area);
        let (mut sum, mut error) =
            on_bodies.fold((0.0, 0.0), |(sum, error), x| (sum + x, error + BODY_ERROR * x.abs()));
        for (block, side) in self.sides() {
            let grid = self.side_grid(block, side, if self.dim() == 3 { 8 } else { 128 });
            let axes: Vec<_> = (0..self.dim()).filter(|&d| d != side.axis()).collect();
            for cell in grid.indices() {
                let step = |d: usize| grid.spacing[d] * grid.frame.axes.col(d);
                let at = |offset: DVec3| {
                    self.exposed(block, side, grid.center(cell) + offset).map_or(0.0, |hit| f(&hit))
                };
                let mean = match axes[..] {
                    [a, b] => adaptive_mean_2d(&|s, t| at(s * step(a) + t * step(b)), || 0.0),
                    [a] => adaptive_mean(&|s| at(s * step(a))),
                    _ => at(DVec3::ZERO),
                };
                let area = grid.cell_volume() / grid.spacing[side.axis()];
                let part = mean * area;
                sum += part;
                error += if axes.len() == 2 { FACE_ERROR * part.abs() } else { 0.0 };
                // The rule may miss a sliver at the end of a face, where a body or a block begins.
                let ends = axes.iter().map(|&d| [0.499_999, -0.499_999].map(|s| at(s * step(d))));
                let jumps = ends.filter(|ends| ends.contains(&0.0)).map(|[a, b]| (a + b).abs());
                error += BODY_ERROR * jumps.sum::<f64>() * area;
            }
        }
        (sum, error)
    }

    /// For each point of the boundary, a number that it shares with those that the fluid joins it to. Passages
    /// narrower than about `1 / lines` of the domain count as shut.
    pub fn regions(&self, points: &[Hit], lines: usize) -> Vec<Option<usize>> {
        let ((low, high), dim) = (self.bounds(), self.dim());
        let grid = Grid::new(dim, Frame::at(low), high - low, [lines; 3]);
        let mut labels = vec![None; grid.count()];
        for (label, seed) in grid.indices().enumerate() {
            let fresh = labels[label].is_none() && self.is_interior(grid.center(seed));
            let mut open = Vec::from_iter(fresh.then_some(seed));
            open.iter().for_each(|_| labels[label] = Some(label));
            while let Some(cell) = open.pop() {
                for (d, sense) in (0..dim).flat_map(|d| [(d, 1), (d, -1)]) {
                    let mut next = cell;
                    next[d] = (cell[d] + lines).wrapping_add_signed(sense) % lines;
                    let step = sense as f64 * grid.spacing[d] * DVec3::AXES[d];
                    if labels[grid.offset(next)].is_none() && self.crossing(grid.center(cell), step).is_none()
                    {
                        labels[grid.offset(next)] = Some(label);
                        open.push(next);
                    }
                }
            }
        }
        let region = |hit: &Hit| {
            labels
                [grid.offset(grid.cell_at(hit.position - 0.9 * grid.spacing_along(hit.normal) * hit.normal))]
        };
        points.iter().map(region).collect()
    }

    /// Where the lines of a grid around each body meet it, each with the area that it stands for.
    pub(crate) fn body_points(&self) -> Vec<(Hit, f64)> {
        self.body_pieces().flatten().collect()
    }

    /// The same, for each separate piece of each body.
    pub(crate) fn body_pieces(&self) -> impl Iterator<Item = impl Iterator<Item = (Hit, f64)>> {
        self.body_lattices().map(|(_, hits)| hits)
    }

    /// The same, each with its grid.
    pub(super) fn body_lattices(&self) -> impl Iterator<Item = (Grid, impl Iterator<Item = (Hit, f64)>)> {
        self.solids().iter().enumerate().flat_map(move |(index, solid)| {
            let pieces = solid.pieces(self.dim());
            let (unbounded, alone) = (pieces.is_empty().then_some(None), pieces.len() < 2);
            pieces.into_iter().map(Some).chain(unbounded).map(move |piece| {
                let holds =
                    move |(low, high): Bounds, p: DVec3| p.distance(p.max(low).min(high)) <= self.rounding();
                let is_own = move |hit: &Hit| alone || piece.is_some_and(|piece| holds(piece, hit.position));
                let lattice = self.lattice(piece);
                (
                    lattice,
                    self.lattice_hits(lattice)
                        .filter(move |(hit, _)| hit.surface == Surface::Body(index) && is_own(hit)),
                )
            })
        })
    }

    /// A grid around a box, or over the whole domain.
    fn lattice(&self, around: Option<Bounds>) -> Grid {
        let (dim, (low, high)) = (self.dim(), self.bounds());
        let (from, to, count) = match around {
            Some((origin, end)) => {
                let (size, count) = (end - origin, if dim == 3 { 20 } else { 48 });
                ((origin - 0.07 * size).max(low), (origin + 1.06 * size).min(high), count)
            }
            None => (low, high, if dim == 3 { 48 } else { 256 }),
        };
        Grid::new(dim, Frame::at(from), vector(|d| (to - from)[d].max(0.0)), [count; 3])
    }

    /// Where a grid's lines leave the fluid.
    fn lattice_hits(&self, grid: Grid) -> impl Iterator<Item = (Hit, f64)> {
        let centers = grid.indices().map(move |cell| grid.center(cell)).filter(|&p| self.is_interior(p));
        centers.flat_map(move |center| {
            (0..grid.dim).flat_map(|d| [(d, 1.0), (d, -1.0)]).filter_map(move |(d, sense)| {
                let (_, hit) = self.crossing(center, sense * grid.spacing[d] * DVec3::AXES[d])?;
                Some((hit, grid.cell_volume() / grid.spacing[d] * hit.normal[d].abs()))
            })
        })
    }

    /// Points along the bodies' wires, pins and bores, each with the width there. Those are features narrower than the
    /// share `widest` of their piece of the body, and none counts as narrower than the share `finest`.
    pub(crate) fn narrow_points(&self, finest: f64, widest: f64) -> Vec<(Hit, f64)> {
        let ((low, high), mut points, mut seen) = (self.bounds(), Vec::new(), HashSet::new());
        for (index, solid) in self.solids().iter().enumerate().filter(|_| self.dim() == 3) {
            let windows = solid.pieces(3).into_iter().map(|piece| (piece.0.max(low), piece.1.min(high)));
            for (from, to) in windows.filter(|(from, to)| from.cmplt(*to).all()) {
                let (size, reach) = ((to - from).max_element(), 0.5 * from.distance(to));
                for Narrow { position, normal, axis, stretch, width } in
                    solid.narrows((from, to), widest * size, self.rounding())
                {
                    let (width, middle) =
                        (width.max(finest * size), (from.midpoint(to) - position).dot(axis));
                    // The power of two at which points of like widths are thinned together.
                    let gap = (0.5 * width).log2().floor().exp2();
                    let steps = (stretch.start.max(middle - reach) / gap) as i64
                        ..=(stretch.end.min(middle + reach) / gap) as i64;
                    for position in steps.map(|step| position + step as f64 * gap * axis) {
                        if seen.insert((gap.to_bits(), (position / gap).floor().as_i64vec3())) {
                            let is_inward =
                                |normal: &DVec3| self.is_interior(position - 0.01 * width * normal);
                            let hit =
                                |normal| (Hit { position, normal, surface: Surface::Body(index) }, width);
                            points.extend([normal, -normal].into_iter().find(is_inward).map(hit));
                        }
                    }
                }
            }
        }
        points
    }
}
