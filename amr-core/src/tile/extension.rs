//! The solution's smooth continuation beyond a boundary that cuts a tile, so that interpolation needs no
//! special stencils there.

use super::{Band, GHOSTS, Layout, Role, Span, Tile, span};
use crate::field::Field;
use crate::geometry::Grid;

/// What a continuation is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// A solution.
    Solution,
    /// The difference of two solutions, which is small and need not be continued as accurately.
    Difference,
    /// A field that may jump, which any slope could carry out of its range.
    Jumps,
}

impl Purpose {
    /// The most values to extrapolate from, for each ring. The widest stencil reaches five rings out from a cell
    /// that the boundary crosses diagonally, and eight where it is one-sided, at a patch's edge.
    fn rings(self) -> &'static [usize] {
        match self {
            Self::Solution => &[4, 4, 4, 4, 4, 4, 4, 3, 1],
            Self::Difference => &[2, 2, 1, 1, 1],
            Self::Jumps => &[1; 4],
        }
    }
}

/// In a cell that is flatter than this, even a short line along a sheet is better than a long one across it.
const FLAT: f64 = 6.0;

/// One line along which an outside value is extrapolated.
#[derive(Clone, Copy, Debug)]
struct Ray {
    target: usize,
    step: isize,
    count: usize,
    /// The weights of the next four values along it.
    weights: [f64; 4],
}

/// Fills outside values, ring by ring.
#[derive(Clone, Debug, Default)]
pub(crate) struct Extension(Vec<Ray>);

impl Extension {
    /// For all of a tile's fields.
    pub fn new(tile: &Tile, purpose: Purpose) -> Self {
        let of_field = |(f, field): (usize, &Field)| {
            let purpose = if field.discontinuous { Purpose::Jumps } else { purpose };
            let known = tile.roles(f).iter().map(|&role| role != Role::Outside).collect();
            let all = span(&tile.grid, field, GHOSTS);
            let Self(rays) = Self::along_band(&tile.grid, tile.layout, &all, known, purpose, &tile.band);
            rays.into_iter().map(move |ray| Ray { target: ray.target + f * tile.layout.size(), ..ray })
        };
        Self(tile.fields.iter().enumerate().filter(|_| !tile.plain).flat_map(of_field).collect())
    }

    /// For the indices `all` of one array, of which some are `known`.
    pub fn of_array(grid: &Grid, layout: Layout, all: &Span, mut known: Vec<bool>, purpose: Purpose) -> Self {
        Self::in_rings(grid, layout, all, &mut known, purpose)
    }

    /// The same, and then on as a constant through all cells that the boundary may meet. A finer grid has values far along
    /// a crevice.
    pub fn along_band(
        grid: &Grid,
        layout: Layout,
        all: &Span,
        mut known: Vec<bool>,
        purpose: Purpose,
        band: &Band,
    ) -> Self {
        let Self(mut rays) = Self::in_rings(grid, layout, all, &mut known, purpose);
        let is_open = |&(cell, index): &([isize; 3], usize)| !known[index] && band.at(cell).is_none();
        let mut open: Vec<_> = layout.entries(all).filter(is_open).collect();
        loop {
            let first = rays.len();
            open.retain(|&(cell, target)| {
                let sides = (0..grid.dim)
                    .flat_map(|d| [(d, -1), (d, 1)])
                    .filter(|&(d, sign)| all[d].contains(&(cell[d] + sign)));
                let mut steps = sides.map(|(d, sign)| sign * layout.stride(d) as isize);
                let step = steps.find(|&step| known[target.wrapping_add_signed(step)]);
                rays.extend(step.map(|step| Ray { target, step, count: 1, weights: [0.0; 4] }));
                step.is_none()
            });
            if rays.len() == first {
                return Self(rays);
            }
            rays[first..].iter().for_each(|ray| known[ray.target] = true);
        }
    }

    fn in_rings(grid: &Grid, layout: Layout, all: &Span, known: &mut [bool], purpose: Purpose) -> Self {
        // Cells are long where the solution varies slowly. Going along them first keeps a layer that is barely resolved
        // from being extrapolated across itself.
        let (shortest, longest) = (grid.shortest_side(), grid.longest_side());
        let least = (longest / 3.0).min(1.01 * (longest * shortest).sqrt());
        let long = [0, 1, 2].map(|d| d < grid.dim && grid.spacing[d] > least);
        let stretched = long[..grid.dim].contains(&false);
        let rings = purpose.rings();
        // Only while that takes few steps: a line that grazes the boundary is better continued from the side.
        let along = (0..if stretched { rings.len().min(5) } else { 0 })
            .map(|n| (long, rings[n].min(if n < 2 { 4 } else { 2 })));
        let mut rays = Vec::new();
        let mut open: Vec<_> = layout.entries(all).filter(|&(_, index)| !known[index]).collect();
        for (axes, points) in along.chain(rings.iter().map(|&points| ([true; 3], points))) {
            let lines = |cell: [isize; 3], index: usize, known: &[bool]| {
                [(0, 1), (0, -1), (1, 1), (1, -1), (2, 1), (2, -1)].map(|(d, sign): (usize, isize)| {
                    let step = sign * layout.stride(d) as isize;
                    let usable = |&n: &isize| {
                        let within = axes[d] && all[d].contains(&(cell[d] + n * sign));
                        within && known[index.wrapping_add_signed(n * step)]
                    };
                    (step, (1..=points as isize).take_while(usable).count())
                })
            };
            // A short line is of a lower order. It waits until its neighbours may have given it a longer one.
            let mut waiting = open.clone();
            for least in [points.min(3), 1]
                .into_iter()
                .take(if axes == [true; 3] || grid.dim == 3 && longest > FLAT * shortest { 2 } else { 1 })
            {
                let first = rays.len();
                waiting.retain(|&(cell, target)| {
                    let lines = lines(cell, target, known);
                    let count = lines.iter().map(|line| line.1).max().unwrap_or(0);
                    let best = lines.into_iter().filter(|line| line.1 == count && count >= least);
                    rays.extend(best.map(|(step, count)| Ray { target, step, count, weights: [0.0; 4] }));
                    (1..least).contains(&count)
                });
                rays[first..].iter().for_each(|ray| known[ray.target] = true);
            }
            open.retain(|&(_, index)| !known[index]);
        }
        Self(rays)
    }

    /// Chooses the weights to suit `state`, and applies them. Of several lines, the smoothest counts most.
    pub fn fit(&mut self, state: &mut [f64]) {
        for rays in self.0.chunk_by_mut(|a, b| a.target == b.target) {
            if rays[0].count == 1 {
                // With one value on each line there is nothing to choose.
                let share = (rays.len() as f64).recip();
                rays.iter_mut().for_each(|ray| ray.weights[0] = share);
                let values = rays.iter().map(|ray| state[ray.target.wrapping_add_signed(ray.step)]);
                state[rays[0].target] = share * values.sum::<f64>();
                continue;
            }
            let mut shares = [0.0; 6];
            for (ray, range) in rays.iter_mut().zip(&mut shares) {
                (ray.weights, *range) = extrapolation(ray.values(state), ray.count);
            }
            if let shares @ [_, _, ..] = &mut shares[..rays.len()] {
                let least = shares.iter().copied().fold(f64::MAX, f64::min);
                shares.iter_mut().for_each(|range| *range = (least / *range).powi(2));
                let total: f64 = shares.iter().sum();
                for (ray, share) in rays.iter_mut().zip(shares) {
                    ray.weights.iter_mut().for_each(|w| *w *= *share / total);
                }
            }
            set(rays, state);
        }
    }

    /// The weights last fitted: a target, a source and its weight.
    pub fn terms(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        let terms = self.0.iter().flat_map(|ray| {
            let source =
                |n: usize| ray.target.wrapping_add_signed((n + 1).min(ray.count) as isize * ray.step);
            (0..4).map(move |n| (ray.target, source(n), ray.weights[n]))
        });
        terms.filter(|term| term.2 != 0.0)
    }

    /// Applies the weights last fitted. Unlike fitting this is linear, which the acceleration of cycles needs.
    pub fn apply(&self, state: &mut [f64]) {
        self.0.chunk_by(|a, b| a.target == b.target).for_each(|rays| set(rays, state));
    }
}

impl Ray {
    #[inline(always)]
    fn values(&self, state: &[f64]) -> [f64; 4] {
        let at = |n: usize| state[self.target.wrapping_add_signed(n.min(self.count) as isize * self.step)];
        [at(1), at(2), at(3), at(4)]
    }
}

#[inline(always)]
fn set(rays: &[Ray], state: &mut [f64]) {
    let mut sum = 0.0;
    for ray in rays {
        let ([a, b, c, d], w) = (ray.values(state), &ray.weights);
        sum += (a * w[0] + b * w[1]) + (c * w[2] + d * w[3]);
    }
    state[rays[0].target] = sum;
}

/// Weights for the next value before `a`, from the first `count` of four, and their range. Data that is not resolved is
/// continued as a constant, since a polynomial through a jump soon takes values far outside its range.
fn extrapolation([a, b, c, d]: [f64; 4], count: usize) -> ([f64; 4], f64) {
    /// The highest difference, as a fraction of the values' range, from which the polynomial is given up, and at which
    /// nothing of it is left. A wave of 8 cells stays below the first.
    const ROUGH: (f64, f64) = (0.4, 0.8);
    let (steps, highest) = match count {
        4 => ([3.0, -6.0, 4.0, -1.0], a - 3.0 * (b - c) - d),
        3 => ([2.0, -3.0, 1.0, 0.0], 0.7 * (a - 2.0 * b + c)),
        _ => ([1.0, -1.0, 0.0, 0.0], 0.0),
    };
    let range = a.max(b).max(c).max(d) - a.min(b).min(c).min(d) + f64::MIN_POSITIVE;
    let smooth = ((ROUGH.1 - highest.abs() / range) / (ROUGH.1 - ROUGH.0)).clamp(0.0, 1.0);
    // A parabola steps no further than 2|a − b| + |b − c|. Much more than that comes from a layer beyond `c`.
    let reach = 3.0 * (a - b).abs() + 1.5 * (b - c).abs();
    let step = steps[0] * a + steps[1] * b + steps[2] * c + steps[3] * d;
    let mut weights = steps.map(|w| w * smooth * (reach / (step.abs() + f64::MIN_POSITIVE)).min(1.0));
    weights[0] += 1.0;
    (weights, range)
}
