//! Where materials meet on a grid. The solution has a kink there, so a stencil may read only the cells of its target's side.
//!
//! A cell stands for the material at its centre, and holds the mean of that side's smooth continuation.

use super::band::{indices, offset};
use super::{Search, Span};
use crate::function::Function;
use crate::geometry::{DVec3, Domain, Grid, vector};
use std::ops::Range;

/// A cell has a bit for each axis along which a jump lies between its centre and the one before it, and these.
const SOLID: u8 = 8;
const NEAR: u8 = 16;
/// The link of a cell beside it passes through a layer that holds no centre.
const FILM: u8 = 32;

#[derive(Debug)]
pub(super) struct Materials {
    coefficient: Function,
    cells: Span,
    flags: Vec<u8>,
}

/// The cells around a point that are joined to it by uncut links.
pub(super) struct Joined {
    cells: Span,
    /// For each row along the first axis, a bit for each cell.
    rows: Vec<u16>,
}

impl Joined {
    pub fn contains(&self, cell: [isize; 3]) -> bool {
        let [x, y, z] = [0, 1, 2].map(|d| (cell[d] - self.cells[d].start) as usize);
        holds(&self.cells, cell) && self.rows[y + z * self.cells[1].len()] >> x & 1 == 1
    }
}

impl Materials {
    /// None if no link within the `cells` is cut.
    pub fn new(domain: &Domain, grid: &Grid, cells: &Span, reach: isize) -> Option<Self> {
        let coefficient = domain.materials()?;
        let links = Search { domain, grid, coefficient, time: 0.0 }.cut_links(cells);
        let count = (!links.is_empty()).then(|| cells.iter().map(Range::len).product())?;
        let mut all = Self { coefficient: coefficient.clone(), cells: cells.clone(), flags: vec![0; count] };
        for link in &links {
            all.flags[offset(cells, link.cell)] |= 1 << link.axis;
            if link.jumps.iter().all(Option::is_some) {
                indices(&all.around(link.cell, 1)).for_each(|cell| all.flags[offset(cells, cell)] |= FILM);
            }
            let [x, y, z] = all.around(link.cell, reach + 1);
            for first in indices(&[x.start..x.start + 1, y, z]) {
                all.flags[offset(cells, first)..][..x.len()].iter_mut().for_each(|flags| *flags |= NEAR);
            }
        }
        for (cell, flags) in indices(cells).zip(&mut all.flags).filter(|entry| *entry.1 != 0) {
            *flags |= if domain.is_interior(grid.position(center(cell))) { 0 } else { SOLID };
        }
        Some(all)
    }

    fn at(&self, cell: [isize; 3]) -> u8 {
        let within = |d: usize| cell[d].max(self.cells[d].start).min(self.cells[d].end - 1);
        self.flags[offset(&self.cells, [within(0), within(1), within(2)])]
    }

    fn around(&self, cell: [isize; 3], steps: isize) -> Span {
        [0, 1, 2]
            .map(|d| (cell[d] - steps).max(self.cells[d].start)..(cell[d] + steps + 1).min(self.cells[d].end))
    }

    /// Whether any stencil of a cell may meet a jump.
    pub fn is_near(&self, cell: [isize; 3]) -> bool {
        self.at(cell) & NEAR != 0
    }

    /// Whether a jump lies within a stencil, or between it and the index coordinates `eye`.
    pub fn cuts(&self, domain: &Domain, grid: &Grid, stencil: &Span, eye: DVec3) -> bool {
        let own = [0, 1, 2].map(|d| (eye[d].floor() as isize).clamp(stencil[d].start, stencil[d].end - 1));
        let has_cut = |cell: [isize; 3]| {
            let flags = self.at(cell);
            (0..grid.dim).any(|d| flags >> d & 1 == 1 && cell[d] > stencil[d].start)
        };
        self.is_near(own)
            && (indices(stencil).any(has_cut) || self.search(domain, grid).is_cut(eye, center(own)))
    }

    fn search<'a>(&'a self, domain: &'a Domain, grid: &'a Grid) -> Search<'a> {
        Search { domain, grid, coefficient: &self.coefficient, time: 0.0 }
    }

    /// The next cell along an axis, if it is in the fluid and no jump lies between the two.
    fn next(&self, cell: [isize; 3], axis: usize, sense: isize) -> Option<[isize; 3]> {
        let mut next = cell;
        next[axis] += sense;
        let open =
            self.at(if sense > 0 { next } else { cell }) >> axis & 1 == 0 && self.at(next) & SOLID == 0;
        (open && holds(&self.cells, next)).then_some(next)
    }

    /// The cells of the side that the index coordinates `eye` are on, within a `radius` of them.
    pub fn joined(&self, domain: &Domain, grid: &Grid, eye: DVec3, radius: f64) -> Joined {
        let own = [0, 1, 2].map(|d| if d < grid.dim { eye[d].floor() as isize } else { 0 });
        let (cells, search) = (self.around(own, (radius + 0.5) as isize), self.search(domain, grid));
        let is_start = |&cell: &[isize; 3]| self.at(cell) & SOLID == 0 && !search.is_cut(eye, center(cell));
        let nearest = || {
            let mut near: Vec<_> = indices(&self.around(own, 1)).collect();
            near.sort_by(|&a, &b| {
                center(a).distance_squared(eye).total_cmp(&center(b).distance_squared(eye))
            });
            near.into_iter().find(is_start)
        };
        let [x, y, z] = cells.clone().map(|range| range.len());
        let (y, z) = if x > 0 { (y, z) } else { (0, 0) };
        let mut rows = vec![0; y * z];
        if let Some(start) = Some(own).filter(|&own| holds(&cells, own)).filter(is_start).or_else(nearest) {
            rows[offset(&cells, start) / x] = 1 << (offset(&cells, start) % x);
        }
        let of_row = |row: usize| {
            let first =
                [cells[0].start, cells[1].start + (row % y) as isize, cells[2].start + (row / y) as isize];
            let flags = &self.flags[offset(&self.cells, first)..][..x];
            // Each flag goes to a word of its own.
            let spread = |flags: u8| (u64::from(flags & (SOLID | 7)) * 0x2000_4000_8001) & 0x1_0001_0001_0001;
            let shut = flags.iter().rev().fold(0, |bits, &flags| bits << 1 | spread(flags));
            let [x, y, z, fluid] = [0, 16, 32, 48].map(|shift| !(shut >> shift) as u16 & ((1 << x) - 1));
            Row { fluid, uncut: [x, if first[1] > cells[1].start { y } else { 0 }, z] }
        };
        flood(&mut rows, &(0..y * z).map(of_row).collect::<Vec<_>>(), y);
        Joined { cells, rows }
    }

    /// The indices along an axis that a cell is joined to, up to `steps` each way. None where its material is too thin for
    /// a difference of its own, so that one across the jump must show what the grid misses.
    pub fn run(&self, dim: usize, cell: [isize; 3], axis: usize, steps: isize) -> Option<Range<isize>> {
        /// The values in a fourth difference.
        const ENOUGH: usize = 5;
        let run = |cell: [isize; 3], steps: isize| {
            let (all, own) = (&self.cells[axis], offset(&self.cells, cell) as isize);
            let stride = self.cells[..axis].iter().map(Range::len).product::<usize>() as isize;
            let is_clear = |n: isize, flags: u8| self.flags[(own + n * stride) as usize] & flags == 0;
            let back = (1..=steps.min(cell[axis] - all.start))
                .take_while(|n| is_clear(1 - n, 1 << axis) && is_clear(-n, SOLID));
            let on =
                (1..=steps.min(all.end - 1 - cell[axis])).take_while(|&n| is_clear(n, 1 << axis | SOLID));
            cell[axis] - back.count() as isize..cell[axis] + 1 + on.count() as isize
        };
        // A line that only clips a material has a longer one beside it.
        let beside =
            (0..dim).filter(|&d| d != axis).flat_map(|d| [-1, 1].map(|sense| self.next(cell, d, sense)));
        let all = &self.cells[axis];
        let is_long = |run: Range<isize>| run.len() >= ENOUGH || run.start == all.start || run.end == all.end;
        let is_thick = [cell].into_iter().chain(beside.flatten()).any(|at| is_long(run(at, ENOUGH as isize)));
        (is_thick && self.at(cell) & FILM == 0).then(|| run(cell, steps))
    }
}

/// The cells of a row along the first axis, as bits.
struct Row {
    fluid: u16,
    /// Those whose link along each axis is uncut.
    uncut: [u16; 3],
}

/// Adds to some cells all that are joined to them. A plane has `width` rows.
fn flood(cells: &mut [u16], rows: &[Row], width: usize) {
    let mut grew = true;
    while std::mem::take(&mut grew) {
        for n in (0..rows.len()).chain((0..rows.len()).rev()) {
            let (Row { fluid, uncut }, mut bits) = (&rows[n], cells[n]);
            if bits == *fluid {
                continue;
            }
            for (d, stride) in [(1, 1), (2, width)] {
                bits |= n.checked_sub(stride).map_or(0, |before| cells[before] & uncut[d] & fluid);
                bits |= rows.get(n + stride).map_or(0, |after| cells[n + stride] & after.uncut[d] & fluid);
            }
            bits |= (bits << 1 & uncut[0] | (bits & uncut[0]) >> 1) & fluid;
            while bits != cells[n] {
                (cells[n], grew) = (bits, true);
                bits |= (bits << 1 & uncut[0] | (bits & uncut[0]) >> 1) & fluid;
            }
        }
    }
}

fn center(cell: [isize; 3]) -> DVec3 {
    vector(|d| cell[d] as f64 + 0.5)
}

fn holds(cells: &Span, cell: [isize; 3]) -> bool {
    (0..3).all(|d| cells[d].contains(&cell[d]))
}
