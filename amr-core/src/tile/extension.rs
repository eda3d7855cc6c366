//! The solution's smooth continuation beyond a boundary that cuts a tile, so that interpolation needs no
//! special stencils there.

use super::{GHOSTS, Layout, Role, Span, Tile, span};

/// Rings of values to fill: the reach of the widest stencil from a cell that the boundary crosses diagonally.
const RINGS: usize = 5;

/// Polynomial extrapolation by one step, from 1 to 4 values.
const WEIGHTS: [&[f64]; 4] = [&[1.0], &[2.0, -1.0], &[3.0, -3.0, 1.0], &[4.0, -6.0, 4.0, -1.0]];

/// One line along which an outside value is extrapolated.
#[derive(Clone, Copy, Debug)]
struct Ray {
    target: usize,
    step: isize,
    count: usize,
    share: f64,
}

/// Fills outside values, ring by ring.
#[derive(Clone, Debug, Default)]
pub(crate) struct Extension(Vec<Ray>);

impl Extension {
    /// For all of a tile's fields, from up to `points` values along each line.
    pub fn new(tile: &Tile, points: usize) -> Self {
        let of_field = |(f, field)| {
            let known = tile.roles(f).iter().map(|&role| role != Role::Outside).collect();
            let rays = Self::of_array(tile.layout, &span(&tile.grid, field, GHOSTS), known, points).0;
            rays.into_iter().map(move |ray| Ray { target: ray.target + f * tile.layout.size(), ..ray })
        };
        Self(tile.fields.iter().enumerate().filter(|_| !tile.plain).flat_map(of_field).collect())
    }

    /// For the indices `all` of one array, of which some are `known`.
    pub fn of_array(layout: Layout, all: &Span, mut known: Vec<bool>, points: usize) -> Self {
        let mut rays = Vec::new();
        let mut open: Vec<_> = layout.entries(all).filter(|&(_, index)| !known[index]).collect();
        for _ in 0..RINGS {
            let mut ring = Vec::new();
            for &(cell, index) in &open {
                let lines =
                    (0..layout.dim()).flat_map(|d| [(d, 1), (d, -1)]).map(|(d, sign): (usize, isize)| {
                        let step = sign * layout.stride(d) as isize;
                        let usable = |&n: &isize| {
                            all[d].contains(&(cell[d] + n * sign))
                                && known[index.wrapping_add_signed(n * step)]
                        };
                        (step, (1..=points as isize).take_while(usable).count())
                    });
                let count = lines.clone().map(|line| line.1).max().unwrap_or(0);
                if count > 0 {
                    let best = lines.filter(|line| line.1 == count);
                    let (target, share) = (index, 1.0 / best.clone().count() as f64);
                    rays.extend(best.map(|(step, count)| Ray { target, step, count, share }));
                    ring.push(index);
                }
            }
            ring.iter().for_each(|&index| known[index] = true);
            open.retain(|&(_, index)| !known[index]);
        }
        Self(rays)
    }

    pub fn apply(&self, state: &mut [f64]) {
        for rays in self.0.chunk_by(|a, b| a.target == b.target) {
            let along = |ray: &Ray| {
                let terms = (1..).zip(WEIGHTS[ray.count - 1]);
                ray.share
                    * terms.map(|(n, w)| w * state[ray.target.wrapping_add_signed(n * ray.step)]).sum::<f64>()
            };
            state[rays[0].target] = rays.iter().map(along).sum();
        }
    }
}
