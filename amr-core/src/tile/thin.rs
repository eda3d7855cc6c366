//! Where a sheet of solid is so thin that a stencil could read across it.
//!
//! A cell in a thick body holds the continuation of the fluid beside it. In a thin one there is no room for that of both
//! sides, or no cell at all. There a stencil may read only the fluid that its target sees. The same holds where
//! [materials](super::materials) meet, with no solid between them.

use super::band::{MARGIN, indices, offset};
use super::materials::{Joined, Materials};
use super::{Band, Span, center, span};
use crate::field::Field;
use crate::geometry::{DVec3, Domain, Grid, Hit, vector};
use crate::numerics::tuning;
use std::ops::Range;
use std::sync::Arc;

tuning! {
    /// The cells that a stencil reaches from its own, where it is one-sided.
    derived reach: isize = 4;
    /// The most cells along a grid line in a thin sheet, for each dimension. The corner of a centred stencil is two steps
    /// along every axis into the solid, and must be nearer to its own side than to the other.
    derived cells: isize = 4;
    /// The two faces of a sheet have normals whose product is below this. A line that only grazes a curved body, or
    /// clips a corner of 60° or more, meets the same fluid again.
    tuned opposed: f64 = -0.5;
    /// A line of sight may end this many roundings beyond the boundary, since it may meet that at a low angle.
    tuned roundings: f64 = 1e3;
}

/// The sheets that count.
#[derive(Clone, Copy)]
pub(crate) enum Sheets {
    /// Those that a solution's continuation into the solid may cross.
    All,
    /// Those of one cell at most, for stencils that reach no further into the solid.
    Thinnest,
}

/// The thin sheets on one grid, and the jumps between its materials. It knows cells by their indices, so it serves the grid's periodic images too.
#[derive(Debug)]
pub(crate) struct Thin {
    domain: Domain,
    pub band: Band,
    cells: Span,
    /// Whether each cell's centre is in the fluid. Empty if the grid is plain.
    fluid: Vec<bool>,
    /// For each cell and each kind of [`Sheets`], the most steps along any axis to a cell that is in or beside one. Empty
    /// if there is none.
    distances: Vec<[u8; 2]>,
    materials: Option<Materials>,
}

/// What one point sees of a grid's values.
pub(crate) struct View<'a> {
    thin: &'a Thin,
    grid: &'a Grid,
    eye: DVec3,
    joined: Option<Joined>,
}

impl View<'_> {
    pub fn sees(&self, field: &Field, cell: [isize; 3]) -> bool {
        let in_sight = || self.thin.sees(self.grid, field, cell, self.eye);
        self.joined.as_ref().map_or_else(in_sight, |joined| {
            joined.contains(cell) && (self.thin.distances.is_empty() || in_sight())
        })
    }
}

impl Thin {
    /// None if the grid has neither.
    pub fn new(domain: &Domain, grid: &Grid) -> Option<Arc<Self>> {
        let plain = domain.bodies().is_empty() || domain.is_plain(grid, MARGIN as f64);
        Self::within(domain, grid, (!plain).then(|| Band::new(domain, grid)).as_ref())
    }

    /// The same for a grid whose band is known, or that is plain.
    pub fn within(domain: &Domain, grid: &Grid, band: Option<&Band>) -> Option<Arc<Self>> {
        let cells = span(grid, &Field::scalar(""), MARGIN);
        let scalar = Field::scalar("");
        let is_fluid = |band: &Band, cell| band.is_fluid(grid, &scalar, cell, |p| domain.is_interior(p));
        let fluid =
            band.map_or(Vec::new(), |band| indices(&cells).map(|cell| is_fluid(band, cell)).collect());
        let sheets = band.map_or(Vec::new(), |band| find_sheets(domain, grid, band, &cells, &fluid));
        let materials = Materials::new(domain, grid, &cells, TUNING.reach);
        if sheets.is_empty() && materials.is_none() {
            return None;
        }
        let count = if sheets.is_empty() { 0 } else { cells.iter().map(Range::len).product() };
        let mut distances = vec![[u8::MAX; 2]; count];
        for (cell, thinnest) in sheets {
            let around = |d: usize| {
                (cell[d] - TUNING.reach).max(cells[d].start)..(cell[d] + TUNING.reach + 1).min(cells[d].end)
            };
            for near in indices(&[0, 1, 2].map(around)) {
                let steps = (0..3).map(|d| near[d].abs_diff(cell[d]) as u8).max().unwrap_or(0);
                let kinds = &mut distances[offset(&cells, near)][..=usize::from(thinnest)];
                kinds.iter_mut().for_each(|distance| *distance = steps.min(*distance));
            }
        }
        let band = band.cloned().unwrap_or_else(|| Band::new(domain, grid));
        Some(Arc::new(Self { domain: domain.clone(), band, cells, fluid, distances, materials }))
    }

    pub fn domain(&self) -> &Domain {
        &self.domain
    }

    /// Whether a sheet comes within `steps` of a cell.
    pub fn is_within(&self, sheets: Sheets, cell: [isize; 3], steps: isize) -> bool {
        let cell = [0, 1, 2].map(|d| cell[d].clamp(self.cells[d].start, self.cells[d].end - 1));
        let distances = self.distances.get(offset(&self.cells, cell));
        distances.is_some_and(|distances| isize::from(distances[sheets as usize]) <= steps.min(TUNING.reach))
    }

    /// Whether any stencil of a cell may meet a sheet or a jump.
    pub fn is_near(&self, cell: [isize; 3]) -> bool {
        self.is_within(Sheets::All, cell, TUNING.reach) || self.materials_near(cell).is_some()
    }

    /// Whether any may meet a jump.
    pub fn meets_jump(&self, cell: [isize; 3]) -> bool {
        self.materials_near(cell).is_some()
    }

    pub fn has_materials(&self) -> bool {
        self.materials.is_some()
    }

    fn materials_near(&self, cell: [isize; 3]) -> Option<&Materials> {
        self.materials.as_ref().filter(|materials| materials.is_near(cell))
    }

    /// What a point in the fluid sees, within a `radius` in cells.
    pub fn view<'a>(&'a self, grid: &'a Grid, eye: DVec3, radius: f64) -> View<'a> {
        let at = grid.locate(eye);
        let materials = self.materials_near(at.floor().to_array().map(|x| x as isize));
        View {
            thin: self,
            grid,
            eye,
            joined: materials.map(|materials| materials.joined(&self.domain, grid, at, radius)),
        }
    }

    /// Whether a `stencil` of a field meets a sheet, and has a value that the point `eye` does not see. Jumps count among
    /// [all](Sheets::All) sheets.
    pub fn blocks(&self, sheets: Sheets, grid: &Grid, field: &Field, stencil: &Span, eye: DVec3) -> bool {
        let cell = grid.locate(eye).floor().to_array().map(|x| x as isize);
        let steps = (0..grid.dim).map(|d| (cell[d] - stencil[d].start).max(stencil[d].end - 1 - cell[d]));
        self.is_within(sheets, cell, steps.max().unwrap_or(0))
            && indices(stencil).any(|at| !self.sees(grid, field, at, eye))
            || self
                .materials
                .as_ref()
                .filter(|_| matches!(sheets, Sheets::All))
                .is_some_and(|materials| materials.cuts(&self.domain, grid, stencil, grid.locate(eye)))
    }

    /// [`sees`], from a value of a field.
    fn sees(&self, grid: &Grid, field: &Field, from: [isize; 3], eye: DVec3) -> bool {
        let to = grid.locate(eye).floor().to_array().map(|x| x as isize);
        let between =
            [0, 1, 2].map(|d| if d < grid.dim { from[d].min(to[d])..from[d].max(to[d]) + 1 } else { 0..1 });
        let position = || grid.position(center(field, from));
        match self.band.at(from) {
            Some(fluid) => {
                fluid
                    && (indices(&between).all(|cell| self.band.at(cell).is_some())
                        || reaches(&self.domain, position(), eye))
            }
            None => {
                let is_held = |d: usize| self.cells[d].contains(&from[d]) && !field.is_nodal(d);
                let known = (0..3).all(is_held).then(|| self.fluid.get(offset(&self.cells, from))).flatten();
                known.map_or_else(|| self.domain.is_interior(position()), |&fluid| fluid)
                    && reaches(&self.domain, position(), eye)
            }
        }
    }

    /// The indices of a field along an axis that `cell` sees, up to `steps` each way. Empty if it is not in the fluid.
    pub fn run(
        &self,
        grid: &Grid,
        field: &Field,
        cell: [isize; 3],
        axis: usize,
        steps: isize,
    ) -> Range<isize> {
        let count = field.shape(grid.cells)[axis] as isize;
        let along = |n: isize| std::array::from_fn(|d| cell[d] + if d == axis { n } else { 0 });
        if !self.band.is_fluid(grid, field, cell, |p| self.domain.is_interior(p)) {
            return cell[axis]..cell[axis];
        }
        let joined =
            self.materials_near(cell).and_then(|materials| materials.run(grid.dim, cell, axis, steps));
        let joined = joined.map_or(0..count, |run| run.start.max(0)..run.end.min(count));
        let [back, on] = [-1, 1].map(|sense: isize| {
            let open = |&n: &isize| {
                let before = || grid.position(center(field, along(sense * (n - 1))));
                joined.contains(&(cell[axis] + sense * n))
                    && self.sees(grid, field, along(sense * n), before())
            };
            (1..=steps).take_while(open).count() as isize
        });
        cell[axis] - back..cell[axis] + on + 1
    }
}

/// Whether `from` is in the fluid, and no solid lies between it and `to`, which may be on the boundary.
pub(crate) fn sees(domain: &Domain, from: DVec3, to: DVec3) -> bool {
    domain.is_interior(from) && reaches(domain, from, to)
}

/// The same from a point that is known to be in the fluid.
fn reaches(domain: &Domain, from: DVec3, to: DVec3) -> bool {
    let (length, slack) = (from.distance(to), TUNING.roundings * domain.rounding());
    length <= slack || !domain.is_blocked(from, to - from, 1.0 - slack / length)
}

/// The cells of each stretch of a grid line that crosses a sheet, with the one in the fluid at each end, and whether the
/// sheet is among the [thinnest](Sheets::Thinnest).
fn find_sheets(
    domain: &Domain,
    grid: &Grid,
    band: &Band,
    cells: &Span,
    fluid: &[bool],
) -> Vec<([isize; 3], bool)> {
    let position = |cell: [isize; 3]| grid.position(vector(|d| cell[d] as f64 + 0.5));
    let mut found = Vec::new();
    for (cell, _) in indices(cells).zip(fluid).filter(|entry| *entry.1) {
        for axis in 0..grid.dim {
            let ahead = |n: isize| std::array::from_fn(|d| cell[d] + if d == axis { n } else { 0 });
            if band.at(cell).and(band.at(ahead(1))).is_some() {
                continue;
            }
            let most = (TUNING.cells * grid.dim as isize + 1).min(cells[axis].end - 1 - cell[axis]);
            let Some(steps) = (1..=most).find(|&n| fluid[offset(cells, ahead(n))]) else { continue };
            let step = grid.spacing[axis] * grid.frame.axes.col(axis);
            let Some((near, first)) = domain.crossing(position(cell), step) else { continue };
            let Some((far, last)) = domain.crossing(position(ahead(steps)), -step) else { continue };
            let ends = [position(cell), position(ahead(steps))];
            if is_sheet(domain, &first, &last, (steps as f64 - near - far) * step)
                || is_neck(domain, grid, [&first, &last], ends)
            {
                found.extend((0..=steps).map(|n| (ahead(n), steps <= 2)));
            }
        }
    }
    found
}

/// Whether the solid on a `chord` between two points has opposite faces there, and is wider than it is thick.
fn is_sheet(domain: &Domain, first: &Hit, last: &Hit, chord: DVec3) -> bool {
    if first.normal.dot(last.normal) >= TUNING.opposed {
        return false;
    }
    let (normal, middle) = ((first.normal - last.normal).normalize(), first.position + 0.5 * chord);
    let tangents = match domain.dim() {
        2 => [DVec3::Z.cross(normal); 2],
        _ => normal.any_orthonormal_pair().into(),
    };
    let goes_on = |tangent: &DVec3| {
        [1.0, -1.0].iter().any(|sense| {
            let point = domain.wrap(middle + sense * chord.dot(normal) * tangent);
            domain.solids().iter().any(|solid| solid.contains(domain.dim(), point, -domain.rounding()))
        })
    };
    tangents[..domain.dim() - 1].iter().all(goes_on)
}

/// Whether a chord that grazes the solid has no short way round, as where two round bodies touch.
fn is_neck(domain: &Domain, grid: &Grid, [first, last]: [&Hit; 2], ends: [DVec3; 2]) -> bool {
    let out = (first.normal + last.normal).try_normalize().filter(|_| first.normal.dot(last.normal) > 0.0);
    out.is_some_and(|inward| {
        let (middle, cell, length) =
            (first.position.midpoint(last.position), grid.spacing_along(inward), ends[0].distance(ends[1]));
        let leads_round = |&height: &f64| ends.iter().all(|&end| sees(domain, middle - height * inward, end));
        // Over a convex body, the tangents at the ends meet within half the chord.
        ![cell, 0.15 * length, 0.6 * length].iter().any(leads_round)
    })
}
