//! Incomplete LU factors of a compact stencil whose entries couple all fields.

use crate::tile::{Layout, Role, Tile};
use std::cell::Cell;

/// A smoother for a system: incomplete LU factors of a matrix that joins each cell to its nearest neighbours.
///
/// The matrix stands for minus the residual's Jacobian, with a block of fields × fields, row by row, for each pair
/// of cells. The factors are exact along one strongly coupled axis, and for flow along a diagonal of the grid.
///
/// ```
/// # use amr_core::*;
/// # fn example(tile: &Tile, residual: &mut [f64]) {
/// // Minus the second difference of one field in one dimension.
/// let mut ilu = BlockIlu::new(tile, 0.5);
/// ilu.clear();
/// tile.layout().bulk().for_each(|i| ilu.blocks(i).copy_from_slice(&[2.0, -1.0, -1.0]));
/// ilu.factor(tile);
/// ilu.solve(residual);
/// # }
/// ```
#[derive(Clone, Debug)]
pub struct BlockIlu {
    layout: Layout,
    fields: usize,
    /// For each index: the diagonal block, and then those of the low and the high neighbour along each axis. It is
    /// held only from `clear` to `factor`.
    blocks: Vec<f64>,
    /// For each cell in `order`, by columns: the inverse of its pivot, and its blocks of earlier neighbours times that.
    lower: Vec<f32>,
    /// Likewise its blocks of later neighbours.
    upper: Vec<f32>,
    /// For each index and field, the largest entry in that row of the pivot's inverse.
    responses: Vec<f32>,
    /// The indices at which any field is solved, in the order of elimination.
    order: Vec<u32>,
    /// The axes along which that order runs from high to low.
    backward: [bool; 3],
    fill_share: f64,
    work: Vec<f64>,
}

thread_local! {
/// The matrix that was last factored, for its memory.
static SPARE: Cell<Vec<f64>> = const { Cell::new(Vec::new()) };
}

/// Calls a function that is specialised for the usual numbers of fields.
macro_rules! specialised {
    ($function:ident($ilu:ident, $argument:expr)) => {
        match $ilu.fields {
            1 => $ilu.$function(1, $argument),
            2 => $ilu.$function(2, $argument),
            3 => $ilu.$function(3, $argument),
            4 => $ilu.$function(4, $argument),
            5 => $ilu.$function(5, $argument),
            n => $ilu.$function(n, $argument),
        }
    };
}

impl BlockIlu {
    /// An empty matrix for a tile. `fill_share` of what the factors drop is added to their diagonal: a half suits
    /// diffusion on stretched cells, and none suits waves.
    pub fn new(tile: &Tile, fill_share: f64) -> Self {
        let (layout, fields) = (tile.layout(), tile.fields().len());
        let (blocks, order, work) = (Vec::new(), Vec::new(), vec![0.0; 2 * fields * fields]);
        let (lower, upper, responses, backward) = Default::default();
        Self { layout, fields, blocks, lower, upper, responses, order, backward, fill_share, work }
    }

    /// Makes the matrix zero, ready to be filled.
    pub fn clear(&mut self) {
        self.blocks = SPARE.take();
        self.blocks.clear();
        self.blocks.resize(self.layout.size() * self.width(self.fields), 0.0);
    }

    /// The blocks of the equations at one index: for that cell itself, and then for its low and its high neighbour
    /// along each axis.
    #[inline]
    pub fn blocks(&mut self, index: usize) -> &mut [f64] {
        let width = self.width(self.fields);
        &mut self.blocks[index * width..][..width]
    }

    /// Replaces the matrix by its factors, until the next [`clear`](Self::clear). Values that are not solved take no part.
    pub fn factor(&mut self, tile: &Tile) {
        self.arrange(tile);
        factor(self, tile.all_roles());
        SPARE.set(std::mem::take(&mut self.blocks));
    }

    /// Replaces a residual, which must be zero where nothing is solved, by the correction.
    pub fn solve(&mut self, residual: &mut [f64]) {
        solve(self, residual);
    }

    /// One over the most that a unit residual in one equation changes any field of its own cell.
    pub fn pivot(&self, field: usize, index: usize) -> f64 {
        f64::from(self.responses[index * self.fields + field]).recip()
    }

    #[inline(always)]
    fn width(&self, n: usize) -> usize {
        (2 * self.layout.dim() + 1) * n * n
    }

    /// Elimination is exact for flow along its order or against it, so each axis takes the sense that the flow has
    /// where it runs along the rows.
    fn arrange(&mut self, tile: &Tile) {
        let (layout, n, cells) = (self.layout, self.fields, tile.grid().cells);
        let drift = |blocks: &[f64], d: usize| {
            let trace =
                |side: usize| (0..n).map(|f| blocks[((1 + 2 * d + side) * n + f) * n + f]).sum::<f64>();
            trace(0) - trace(1)
        };
        let sample = || self.blocks.chunks(self.width(n)).zip(tile.roles(0)).step_by(7);
        let backward = [0, 1, 2].map(|d| {
            let solved = sample().filter(|entry| *entry.1 == Role::Solved);
            (1..layout.dim()).contains(&d)
                && solved.map(|(b, _)| drift(b, 0) * drift(b, d)).sum::<f64>() < 0.0
        });
        if std::mem::replace(&mut self.backward, backward) == backward && !self.order.is_empty() {
            return;
        }
        let along = |d: usize| {
            let last = if d < layout.dim() { cells[d] as isize } else { 0 };
            (0..=last).map(move |i| if backward[d] { last - i } else { i })
        };
        let all =
            along(2).flat_map(|k| along(1).flat_map(move |j| along(0).map(move |i| layout.index([i, j, k]))));
        self.order.clear();
        self.order
            .extend(all.filter(|&i| (0..n).any(|f| tile.roles(f)[i] == Role::Solved)).map(|i| i as u32));
    }

    /// The step to the earlier or the later neighbour along an axis, and the place of its block.
    #[inline(always)]
    fn neighbor(&self, n: usize, axis: usize, later: bool) -> (isize, usize) {
        let (high, stride) = (later != self.backward[axis], self.layout.stride(axis) as isize);
        (if high { stride } else { -stride }, (1 + 2 * axis + usize::from(high)) * n * n)
    }

    #[inline(always)]
    fn factor_for(&mut self, n: usize, roles: &[Role]) {
        let (dim, size, width) = (self.layout.dim(), self.layout.size(), self.width(n));
        let mut work = std::mem::take(&mut self.work);
        // On the stack, the compiler can see that they are apart from the matrix.
        let (mut first, mut second) = ([0.0; 25], [0.0; 25]);
        let (pivot, inverse) = match n * n <= first.len() {
            true => (&mut first[..n * n], &mut second[..n * n]),
            false => work[..2 * n * n].split_at_mut(n * n),
        };
        self.lower.resize(self.order.len() * (1 + dim) * n * n, 0.0);
        self.upper.resize(self.order.len() * dim * n * n, 0.0);
        self.responses.resize(size * n, 0.0);
        for k in 0..self.order.len() {
            let index = self.order[k] as usize;
            let own = index * width;
            for f in (0..n).filter(|f| roles[f * size + index] != Role::Solved) {
                self.blocks[own..][..width].chunks_mut(n).skip(f).step_by(n).for_each(|row| row.fill(0.0));
                self.blocks[own + f * n + f] = 1.0;
            }
            pivot.copy_from_slice(&self.blocks[own..][..n * n]);
            for d in 0..dim {
                let (step, lower) = self.neighbor(n, d, false);
                let before = index.wrapping_add_signed(step);
                if (0..n).all(|f| roles[f * size + before] != Role::Solved) {
                    continue;
                }
                for e in (0..dim).filter(|&e| e == d || self.fill_share > 0.0) {
                    let upper = &self.blocks[before * width + self.neighbor(n, e, true).1..];
                    let weight = if e == d { -1.0 } else { self.fill_share };
                    add_product(n, weight, &self.blocks[own + lower..], upper, pivot);
                }
            }
            invert(n, pivot, inverse);
            pack(n, inverse, &mut self.lower[k * (1 + dim) * n * n..]);
            for f in 0..n {
                let larger = |most: f64, g: usize| {
                    if inverse[f * n + g].abs() > most { inverse[f * n + g].abs() } else { most }
                };
                self.responses[index * n + f] = (0..n).fold(0.0, larger) as f32;
            }
            for d in 0..dim {
                let (lower, upper) = (own + self.neighbor(n, d, false).1, own + self.neighbor(n, d, true).1);
                pivot.fill(0.0);
                add_product(n, 1.0, inverse, &self.blocks[lower..], pivot);
                pack(n, pivot, &mut self.lower[(k * (1 + dim) + 1 + d) * n * n..]);
                pivot.fill(0.0);
                add_product(n, 1.0, inverse, &self.blocks[upper..], pivot);
                pack(n, pivot, &mut self.upper[(k * dim + d) * n * n..]);
                self.blocks[upper..][..n * n].copy_from_slice(pivot);
            }
        }
        self.work = work;
    }

    #[inline(always)]
    fn solve_for(&mut self, n: usize, x: &mut [f64]) {
        let (size, dim) = (self.layout.size(), self.layout.dim());
        let steps = [0, 1, 2].map(|d| self.neighbor(n, d, true).0);
        // On the stack, a cell's values can stay in registers.
        let mut few = [0.0; 5];
        let sum = if n <= few.len() { &mut few[..n] } else { &mut self.work[..n] };
        let order = || self.order.iter().map(|&index| index as usize);
        for (index, blocks) in order().zip(self.lower.chunks_exact((1 + dim) * n * n)) {
            sum.fill(0.0);
            add_applied(n, 1.0, blocks, &x[index..], size, sum);
            // The neighbour in the row comes last, since it has only just been found.
            for d in (0..dim).rev() {
                let earlier = &x[index.wrapping_add_signed(-steps[d])..];
                add_applied(n, -1.0, &blocks[(1 + d) * n * n..], earlier, size, sum);
            }
            (0..n).for_each(|f| x[f * size + index] = sum[f]);
        }
        for (index, blocks) in order().zip(self.upper.chunks_exact(dim * n * n)).rev() {
            (0..n).for_each(|f| sum[f] = x[f * size + index]);
            for d in (0..dim).rev() {
                let later = &x[index.wrapping_add_signed(steps[d])..];
                add_applied(n, -1.0, &blocks[d * n * n..], later, size, sum);
            }
            (0..n).for_each(|f| x[f * size + index] = sum[f]);
        }
    }
}

/// Stores a block by columns. A smoother needs no more than single precision, and its speed is that of the memory.
#[inline(always)]
fn pack(n: usize, block: &[f64], out: &mut [f32]) {
    let (block, out) = (&block[..n * n], &mut out[..n * n]);
    for g in 0..n {
        for f in 0..n {
            out[g * n + f] = block[f * n + g] as f32;
        }
    }
}

#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
fn factor(ilu: &mut BlockIlu, roles: &[Role]) {
    specialised!(factor_for(ilu, roles));
}

#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
fn solve(ilu: &mut BlockIlu, x: &mut [f64]) {
    specialised!(solve_for(ilu, x));
}

/// sum += sign · block x, for a packed block and values that are `size` apart.
#[inline(always)]
fn add_applied(n: usize, sign: f64, block: &[f32], x: &[f64], size: usize, sum: &mut [f64]) {
    let (block, sum) = (&block[..n * n], &mut sum[..n]);
    for g in 0..n {
        let value = sign * x[g * size];
        (0..n).for_each(|f| sum[f] += f64::from(block[g * n + f]) * value);
    }
}

/// sum += weight · a b.
#[inline(always)]
fn add_product(n: usize, weight: f64, a: &[f64], b: &[f64], sum: &mut [f64]) {
    let (a, b, sum) = (&a[..n * n], &b[..n * n], &mut sum[..n * n]);
    for i in 0..n {
        for k in 0..n {
            for j in 0..n {
                sum[i * n + j] += weight * a[i * n + k] * b[k * n + j];
            }
        }
    }
}

/// Gauss–Jordan elimination, which spoils `matrix`. A value that no equation determines is left as it is.
#[inline(always)]
fn invert(n: usize, matrix: &mut [f64], inverse: &mut [f64]) {
    let (matrix, inverse) = (&mut matrix[..n * n], &mut inverse[..n * n]);
    (0..n * n).for_each(|i| inverse[i] = f64::from(i % (n + 1) == 0));
    for k in 0..n {
        // Rows have different units, so they are exchanged only for a pivot that is next to nothing.
        let small = |i: &usize| matrix[k * n + k].abs() < 1e-8 * matrix[i * n + k].abs();
        if let Some(i) = (k + 1..n).find(small) {
            for j in 0..n {
                matrix.swap(k * n + j, i * n + j);
                inverse.swap(k * n + j, i * n + j);
            }
        }
        let scale = if matrix[k * n + k] == 0.0 { 0.0 } else { matrix[k * n + k].recip() };
        for j in 0..n {
            matrix[k * n + j] *= scale;
            inverse[k * n + j] *= scale;
        }
        for i in (0..n).filter(|&i| i != k) {
            let factor = matrix[i * n + k];
            for j in 0..n {
                matrix[i * n + j] -= factor * matrix[k * n + j];
                inverse[i * n + j] -= factor * inverse[k * n + j];
            }
        }
    }
}
