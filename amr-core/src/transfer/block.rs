//! Applying the product of three tables to a box of values.

use super::slope;
use super::table::Table;
use crate::tile::Layout;
use std::cell::RefCell;
use std::ops::Range;

/// A box with rows shorter than this, such as a strip of ghosts, goes by columns if those are longer.
const SHORT: usize = 8;

/// What one source adds to one box of targets.
#[derive(Debug)]
pub(super) struct BoxTransfer {
    pub source: usize,
    from: Layout,
    to: Layout,
    axes: [Table; 3],
    /// If the weights are on limited slopes, the step in the source along their axis.
    slopes: Option<usize>,
    /// Whether the values are only moved.
    copies: bool,
}

thread_local! {
    static LINE: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

impl BoxTransfer {
    pub fn new(source: usize, from: Layout, to: Layout, axes: [Table; 3], slopes: Option<usize>) -> Self {
        let copies = slopes.is_none() && axes.iter().all(Table::is_copy);
        Self { source, from, to, axes, slopes, copies }
    }

    /// The entries of the source that it reads.
    pub fn reads(&self) -> impl Iterator<Item = Range<usize>> + '_ {
        let ([x, y, z], step) = (self.axes.each_ref().map(|axis| &axis.reads), self.slopes.unwrap_or(0));
        let row = move |j: usize, k: usize| k * self.from.stride(2) + j * self.from.stride(1);
        let rows = z.clone().flat_map(move |k| y.clone().map(move |j| row(j, k)));
        let shifts = move |row: usize| (0..1 + 2 * step.min(1)).map(move |n| row + x.start + n * step - step);
        rows.flat_map(shifts).map(|first| first..first + x.len())
    }

    /// Gives each target that is `wanted`, a source entry and its weight.
    pub fn terms(&self, wanted: &[bool], visit: &mut dyn FnMut(usize, usize, f64)) {
        let ([x, y, z], Self { from, to, .. }) = (&self.axes, self);
        let rows =
            (0..z.len()).flat_map(|k| (0..y.len()).map(move |j| (j, k))).filter(|_| self.slopes.is_none());
        for (i, j, k) in rows.flat_map(|(j, k)| (0..x.len()).map(move |i| (i, j, k))) {
            let target = x.start + i + (y.start + j) * to.stride(1) + (z.start + k) * to.stride(2);
            let [x, y, z] = [x.row(i), y.row(j), z.row(k)].map(|(first, weights)| (first..).zip(weights));
            for (k, wz) in z.filter(|_| wanted[target]) {
                for (j, wy) in y.clone() {
                    let row = j * from.stride(1) + k * from.stride(2);
                    x.clone().for_each(|(i, wx)| visit(target, row + i, wx * wy * wz));
                }
            }
        }
    }

    pub fn add(&self, source: &[f64], out: &mut [f64]) {
        let [x, y, _] = &self.axes;
        let along = usize::from(x.len() < SHORT && y.len() > x.len());
        LINE.with_borrow_mut(|line| {
            let count = self.axes[along].reads.len();
            line.resize(line.len().max(count), 0.0);
            add_lines(self, along, source, out, &mut line[..count]);
        });
    }
}

/// For each line of targets along an axis, sums the source's lines across it, and then weighs along it.
#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
fn add_lines(block: &BoxTransfer, along: usize, source: &[f64], out: &mut [f64], line: &mut [f64]) {
    let (BoxTransfer { from, to, axes, .. }, across) = (block, 1 - along);
    let (x, y, z, strides) =
        (&axes[along], &axes[across], &axes[2], [from.stride(along), from.stride(across)]);
    for k in 0..z.len() {
        let (plane, planes) = z.row(k);
        for j in 0..y.len() {
            let ((first, weights), stride) = (y.row(j), to.stride(along));
            let first = plane * from.stride(2) + first * strides[1] + x.reads.start * strides[0];
            let out = &mut out
                [(z.start + k) * to.stride(2) + (y.start + j) * to.stride(across) + x.start * stride..];
            if block.copies && along == 0 {
                out[..x.len()].iter_mut().zip(&source[first..]).for_each(|(out, value)| *out += value);
                continue;
            } else if block.copies {
                (0..x.len()).for_each(|i| out[i * stride] += source[first + i * strides[0]]);
                continue;
            }
            line.fill(0.0);
            for (first, &scale) in (first..).step_by(from.stride(2)).zip(planes) {
                match block.slopes {
                    Some(step) => add_slopes(line, source, first, strides, step, scale, weights),
                    None => add_across(line, &source[first..], strides, scale, weights),
                }
            }
            x.add(line, out, stride);
        }
    }
}

/// `line[i] += scale · Σ weights[m] · source[i · strides[0] + m · strides[1]]`.
#[inline(always)]
fn add_across(line: &mut [f64], source: &[f64], strides: [usize; 2], scale: f64, weights: &[f64]) {
    for (n, weights) in weights.chunks(5).enumerate() {
        let source = &source[5 * n * strides[1]..];
        match *weights {
            [a] => weigh(line, source, strides, [scale * a]),
            [a, b] => weigh(line, source, strides, [scale * a, scale * b]),
            [a, b, c] => weigh(line, source, strides, [scale * a, scale * b, scale * c]),
            [a, b, c, d] => weigh(line, source, strides, [scale * a, scale * b, scale * c, scale * d]),
            [a, b, c, d, e] => {
                weigh(line, source, strides, [scale * a, scale * b, scale * c, scale * d, scale * e])
            }
            _ => {}
        }
    }
}

#[inline(always)]
fn weigh<const N: usize>(line: &mut [f64], source: &[f64], [along, across]: [usize; 2], w: [f64; N]) {
    if along == 1 {
        let mut rows = [source; N];
        (0..N).for_each(|m| rows[m] = &source[m * across..][..line.len()]);
        for (i, sum) in line.iter_mut().enumerate() {
            *sum += (1..N).fold(w[0] * rows[0][i], |sum, m| sum + w[m] * rows[m][i]);
        }
    } else {
        for (i, sum) in line.iter_mut().enumerate() {
            let values = &source[i * along..][..N];
            *sum += (1..N).fold(w[0] * values[0], |sum, m| sum + w[m] * values[m]);
        }
    }
}

/// The same for the limited slopes along `step`, from the entry `first` on.
#[inline(always)]
fn add_slopes(
    line: &mut [f64],
    source: &[f64],
    first: usize,
    [along, across]: [usize; 2],
    step: usize,
    scale: f64,
    weights: &[f64],
) {
    for (first, w) in (first..).step_by(across).zip(weights) {
        for (i, sum) in line.iter_mut().enumerate() {
            let at = first + i * along;
            *sum += scale * w * slope(source[at - step], source[at], source[at + step]);
        }
    }
}
