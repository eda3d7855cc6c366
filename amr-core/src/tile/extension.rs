//! The solution's smooth continuation beyond a boundary that cuts a tile, so that interpolation needs no
//! special stencils there.

use super::{GHOSTS, Layout, Role, Span, Tile, span};
use crate::Grid;

/// What a continuation is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// A solution.
    Solution,
    /// The difference of two solutions, which is small and need not be continued as accurately.
    Difference,
}

impl Purpose {
    /// The most values to extrapolate from, for each ring. The widest stencil reaches five rings out from a cell
    /// that the boundary crosses diagonally, and more from one that it grazes.
    fn rings(self) -> &'static [usize] {
        match self {
            Self::Solution => &[4, 4, 4, 3, 2, 1, 1],
            Self::Difference => &[2, 2, 1, 1, 1],
        }
    }
}

/// One line along which an outside value is extrapolated.
#[derive(Clone, Copy, Debug)]
struct Ray {
    target: usize,
    step: isize,
    count: usize,
}

/// Fills outside values, ring by ring.
#[derive(Clone, Debug, Default)]
pub(crate) struct Extension(Vec<Ray>);

impl Extension {
    /// For all of a tile's fields.
    pub fn new(tile: &Tile, purpose: Purpose) -> Self {
        let of_field = |(f, field)| {
            let known = tile.roles(f).iter().map(|&role| role != Role::Outside).collect();
            let rays =
                Self::of_array(&tile.grid, tile.layout, &span(&tile.grid, field, GHOSTS), known, purpose).0;
            rays.into_iter().map(move |ray| Ray { target: ray.target + f * tile.layout.size(), ..ray })
        };
        Self(tile.fields.iter().enumerate().filter(|_| !tile.plain).flat_map(of_field).collect())
    }

    /// For the indices `all` of one array, of which some are `known`.
    pub fn of_array(grid: &Grid, layout: Layout, all: &Span, mut known: Vec<bool>, purpose: Purpose) -> Self {
        // Cells are long where the solution varies slowly. Going along them first keeps a layer that is barely resolved
        // from being extrapolated across itself.
        let longest = (0..grid.dim).map(|d| grid.spacing[d]).fold(0.0, f64::max);
        let long = [0, 1, 2].map(|d| d < grid.dim && 3.0 * grid.spacing[d] > longest);
        let stretched = long[..grid.dim].contains(&false);
        let stages = [long, [true; 3]].into_iter().skip(usize::from(!stretched));
        let mut rays = Vec::new();
        let mut open: Vec<_> = layout.entries(all).filter(|&(_, index)| !known[index]).collect();
        for (axes, &points) in
            stages.flat_map(|axes| purpose.rings().iter().map(move |points| (axes, points)))
        {
            let lines = |cell: [isize; 3], index: usize, known: &[bool]| {
                [(0, 1), (0, -1), (1, 1), (1, -1), (2, 1), (2, -1)].map(|(d, sign): (usize, isize)| {
                    let step = sign * layout.stride(d) as isize;
                    let usable = |&n: &isize| {
                        axes[d]
                            && all[d].contains(&(cell[d] + n * sign))
                            && known[index.wrapping_add_signed(n * step)]
                    };
                    (step, (1..=points as isize).take_while(usable).count())
                })
            };
            let first = rays.len();
            for &(cell, target) in &open {
                let lines = lines(cell, target, &known);
                let count = lines.iter().map(|line| line.1).max().unwrap_or(0);
                if count > 0 {
                    let best = lines.into_iter().filter(|line| line.1 == count);

                    rays.extend(best.map(|(step, count)| Ray { target, step, count }));
                }
            }
            rays[first..].iter().for_each(|ray| known[ray.target] = true);
            open.retain(|&(_, index)| !known[index]);
        }
        Self(rays)
    }

    pub fn apply(&self, state: &mut [f64]) {
        for rays in self.0.chunk_by(|a, b| a.target == b.target) {
            let along = |ray: &Ray| {
                let value =
                    |n: usize| state[ray.target.wrapping_add_signed(n.min(ray.count) as isize * ray.step)];
                extrapolate([1, 2, 3, 4].map(value), ray.count)
            };
            // Of several lines, the smoothest counts most.
            let least = rays.iter().map(|ray| along(ray).1).fold(f64::MAX, f64::min) + f64::MIN_POSITIVE;
            let weighted = rays
                .iter()
                .map(along)
                .map(|(value, range)| (value, (least / (range + f64::MIN_POSITIVE)).powi(2)));
            let (sum, total) =
                weighted.fold((0.0, 0.0), |(sum, total), (value, w)| (sum + w * value, total + w));
            state[rays[0].target] = sum / total;
        }
    }
}

/// The next value before `a`, from the first `count` of four, and their range. Data that is not resolved is continued as a constant,
/// since a polynomial through a jump soon takes values far outside its range.
fn extrapolate([a, b, c, d]: [f64; 4], count: usize) -> (f64, f64) {
    /// The highest difference, as a share of the values' range, from which the polynomial is given up, and at which
    /// nothing of it is left. A wave of 8 cells stays below the first.
    const ROUGH: (f64, f64) = (0.4, 0.8);
    let (step, highest) = match count {
        4 => (3.0 * (a - 2.0 * b) + 4.0 * c - d, a - 3.0 * (b - c) - d),
        3 => (2.0 * a - 3.0 * b + c, 0.7 * (a - 2.0 * b + c)),
        _ => (a - b, 0.0),
    };
    let range = a.max(b).max(c).max(d) - a.min(b).min(c).min(d);
    let kept =
        ((ROUGH.1 - highest.abs() / (range + f64::MIN_POSITIVE)) / (ROUGH.1 - ROUGH.0)).clamp(0.0, 1.0);
    // A parabola steps no further than 2|a − b| + |b − c|. Much more than that comes from a layer beyond `c`.
    let reach = 3.0 * (a - b).abs() + 1.5 * (b - c).abs();
    (a + kept * step.min(reach).max(-reach), range)
}
