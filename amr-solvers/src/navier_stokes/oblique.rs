//! Slip and outflow on a boundary that does not follow the grid lines.
//!
//! Their conditions tie the components together, so each component's closure takes its value from least-squares
//! polynomials through all of them.
//!
//! - Slip: u·n = 0 and t·(∇u + ∇uᵀ) n = 0. The closure is given the polynomial's velocity on the wall, less the multiple of
//!   these conditions that leaves the smallest weights.
//! - Outflow: ν ∂u/∂n = p n. So ∂u/∂n = g n and p = ν g, where continuity gives g = −∇ₜ·u. A cell that the boundary
//!   crosses has this pressure, continued linearly, in place of its equation of continuity.

use super::nodes::{Corners, Nodes, cells, corner, each, node};
use super::{Condition, NavierStokes};
use crate::data::condition_at;
use crate::transport::Closure;
use amr_core::{Cut, DVec3, Fit, Hit, Role, Surface, Tile};

/// Places in the state, and their weights.
pub(super) type Terms = Vec<(usize, f64)>;

/// A point of the boundary, which may be a periodic image, and the normal out of the fluid along the tile's axes.
#[derive(Clone, Copy)]
pub(super) struct Foot {
    point: DVec3,
    normal: DVec3,
}

impl Foot {
    fn new(tile: &Tile, point: DVec3, hit: &Hit) -> Self {
        Self { point, normal: tile.grid().frame.axes.transpose() * hit.normal }
    }

    /// That of a cut of component `a`.
    pub fn of_cut(tile: &Tile, a: usize, cut: &Cut) -> Self {
        let (grid, from) = (tile.grid(), tile.position(&tile.fields()[a], tile.layout().cell(cut.index)));
        let length = cut.distance * grid.spacing[cut.axis] * if cut.high { 1.0 } else { -1.0 };
        Self::new(tile, from + length * grid.frame.axes.col(cut.axis), &cut.hit)
    }

    /// Component `a` of the velocity on a wall with slip.
    pub fn sliding_velocity(&self, tile: &Tile, a: usize) -> Terms {
        let (values, n) = (velocities(tile, self.point), self.normal);
        let mut weights: Vec<_> =
            values.iter().map(|v| if v.component == a { v.value } else { 0.0 }).collect();
        let shear = |t: DVec3| {
            let strain =
                |v: &Velocity| t[v.component] * v.gradient.dot(n) + n[v.component] * v.gradient.dot(t);
            values.iter().map(strain).collect()
        };
        let tangents = if tile.grid().dim == 2 {
            vec![DVec3::Z.cross(n)]
        } else {
            <[_; 2]>::from(n.any_orthonormal_pair()).into()
        };
        let mut conditions: Vec<Vec<f64>> = vec![values.iter().map(|v| n[v.component] * v.value).collect()];
        conditions.extend(tangents.into_iter().map(shear));
        // Gram–Schmidt.
        while let Some(condition) = conditions.pop() {
            let dot = |other: &[f64]| condition.iter().zip(other).map(|(a, b)| a * b).sum::<f64>();
            for other in conditions.iter_mut().chain([&mut weights]) {
                let share = dot(other) / dot(&condition).max(f64::MIN_POSITIVE);
                other.iter_mut().zip(&condition).for_each(|(weight, own)| *weight -= share * own);
            }
        }
        values.iter().map(|v| v.place).zip(weights).collect()
    }

    /// ∂u/∂n of component `a` on an outflow.
    pub fn outflow_gradient(&self, tile: &Tile, a: usize) -> Terms {
        self.stretching(tile, self.normal[a])
    }

    /// `scale` times g.
    fn stretching(&self, tile: &Tile, scale: f64) -> Terms {
        let (n, outward) = (self.normal, tile.grid().frame.axes.row(1));
        // Near the axis v / r is ∂v/∂r, which half a cell from it is as good.
        let radius = self.point.y.max(0.5 * tile.grid().spacing.truncate().min_element());
        let ring = if tile.domain().is_axisymmetric() { outward / radius } else { DVec3::ZERO };
        let term = |Velocity { place, component: b, value, gradient }| {
            (place, scale * (n[b] * n.dot(gradient) - gradient[b] - ring[b] * value))
        };
        velocities(tile, self.point).into_iter().map(term).collect()
    }

    /// The pressure in a cell that an outflow crosses here. A linear fit would reach too few cells beyond those.
    pub fn pressure(&self, tile: &Tile, cell: usize, viscosity: f64) -> Terms {
        let (dim, layout) = (tile.grid().dim, tile.layout());
        let (fit, center) =
            (Fit::new(tile, dim, self.point, 2), tile.position(&tile.fields()[dim], layout.cell(cell)));
        let step = tile.grid().frame.axes.transpose() * (center - self.point);
        let at_center = || {
            fit.value.iter().zip(&fit.gradient).map(|(value, gradient)| (value, value + gradient.dot(step)))
        };
        // The share of the fit's miss on the boundary that leaves the smallest weights.
        let [along, whole] = at_center().fold([0.0; 2], |[a, b], (on, off)| [a + on * off, b + on * on]);
        let share = if whole > 0.0 { along / whole } else { 1.0 };
        let own = fit
            .indices
            .iter()
            .zip(at_center())
            .map(|(index, (on, off))| (dim * layout.size() + index, off - share * on));
        own.chain(self.stretching(tile, share * viscosity)).collect()
    }
}

/// One value's weights in the velocity at a point, and in that component's gradient.
struct Velocity {
    place: usize,
    component: usize,
    value: f64,
    gradient: DVec3,
}

fn velocities(tile: &Tile, point: DVec3) -> Vec<Velocity> {
    let of_component = |component: usize| {
        let (fit, first) = (Fit::new(tile, component, point, 2), component * tile.layout().size());
        let all = fit.indices.into_iter().zip(fit.value).zip(fit.gradient);
        all.map(move |((index, value), gradient)| Velocity {
            place: first + index,
            component,
            value,
            gradient,
        })
    };
    (0..tile.grid().dim).flat_map(of_component).collect()
}

/// An outflow on a body is never taken for a grid line: an edge in its surface would count as shut.
fn is_side(hit: &Hit) -> bool {
    matches!(hit.surface, Surface::Side(..))
}

impl NavierStokes {
    /// Whether a cut of component `a` is on a boundary whose condition the grid lines cannot take as it stands.
    pub(super) fn is_oblique(&self, a: usize, cut: &Cut) -> bool {
        let on_grid_line = if cut.axis == a { cut.distance.fract() == 0.0 } else { cut.distance == 0.5 };
        match condition_at(&self.boundaries, &cut.hit) {
            Some((_, Condition::Slip)) => !(cut.is_square() && cut.level),
            Some((_, Condition::Outflow)) => !(cut.is_square() && on_grid_line && is_side(&cut.hit)),
            _ => false,
        }
    }

    /// The cells that an outflow crosses, each with a point of it. Their pressures become imposed.
    pub(super) fn open_cells(
        &self,
        tile: &mut Tile,
        nodes: &Nodes,
        closures: &[Vec<Closure>],
    ) -> Vec<(usize, Foot)> {
        let (dim, layout) = (tile.grid().dim, tile.layout());
        let foot = |cell: [isize; 3]| {
            let inside = each(nodes.all()).filter(|&n| nodes.is_inside(corner(cell, n)));
            let edges = inside.flat_map(|n| (0..dim).map(move |d| [n, n ^ (1 << d)]));
            let crossing = |edge: [usize; 2]| {
                let [from, to] = edge.map(|n| node(tile, corner(cell, n)));
                let (share, hit) = tile.domain().crossing(from, to - from)?;
                let square = hit.normal.dot((to - from).normalize()) > 1.0 - 1e-12;
                let at_node = share.min(1.0 - share) < 1e-9;
                let along_grid =
                    is_side(&hit) && at_node && (square || nodes.is_inside(corner(cell, edge[1])));
                let open = self.is_outflow(&hit) && !along_grid;
                open.then(|| Foot::new(tile, from.lerp(to, share), &hit))
            };
            let center = tile.position(&tile.fields()[dim], cell);
            let distance = |foot: &Foot| foot.point.distance(center);
            let nearest = edges.filter_map(crossing).min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
            Some((layout.index(cell), nearest))
        };
        let has_outflow =
            closures.iter().flatten().any(|c| c.coupling.is_some() && self.is_outflow(&c.cut.hit));
        let cut = cells(tile, 2).take_while(|_| has_outflow).filter(|&cell| !tile.is_clear(cell));
        let open: Vec<_> = cut
            .filter(|&cell| tile.roles(dim)[layout.index(cell)] != Role::Imposed)
            .filter_map(foot)
            .collect();
        open.iter().for_each(|&(cell, _)| tile.set_role(dim, cell, Role::Imposed));
        open
    }

    /// Whether some corners of a cell lie on an outflow along a grid line, and the cell beyond it.
    pub(super) fn is_beyond_outflow(&self, tile: &Tile, cell: [isize; 3], corners: Corners) -> bool {
        let leaves = |(n, d): (usize, usize)| {
            let [from, to] = [n, n ^ (1 << d)].map(|n| node(tile, corner(cell, n)));
            let found = (corners >> (n ^ (1 << d)) & 1 == 0)
                .then(|| tile.domain().crossing(from, to - from))
                .flatten();
            found.is_some_and(|(share, hit)| share < 1e-9 && self.is_outflow(&hit))
        };
        let has_outflow = self.boundaries.iter().any(|(_, kind)| matches!(kind, Condition::Outflow));
        has_outflow && (0..tile.grid().dim).any(|d| each(corners).all(|n| leaves((n, d))))
    }

    pub(super) fn is_outflow(&self, hit: &Hit) -> bool {
        matches!(condition_at(&self.boundaries, hit), Some((_, Condition::Outflow)))
    }
}
