//! The weights of an aligned transfer along one axis.

use super::Taps;
use std::ops::Range;

/// For consecutive target indices, equally many weights on consecutive source indices.
#[derive(Debug)]
pub(super) struct Table {
    /// The first target, counted from the start of its array.
    pub start: usize,
    /// The source entries that are read, counted likewise.
    pub reads: Range<usize>,
    /// Each target's first source, counted from the start of `reads`.
    firsts: Vec<u32>,
    width: usize,
    weights: Vec<f64>,
    /// The targets over which the weights repeat, and after how many targets and sources they do.
    regular: (Range<usize>, [usize; 2]),
}

/// The repeats that have a vector loop: the same spacing, half of it and twice it.
const REPEATS: [[usize; 2]; 3] = [[1, 1], [2, 1], [1, 2]];

/// A shorter table gains nothing from a vector loop.
const LONG: usize = 16;

impl Table {
    /// `taps` holds each target's terms, in the order of the targets.
    pub fn new(taps: &[(isize, Taps)], target_margin: isize, source_margin: isize) -> Self {
        let extent = |terms: &[(isize, Taps)]| {
            let ends = terms.iter().map(|(_, t)| (t.first, t.first + t.len as isize));
            ends.fold((isize::MAX, isize::MIN), |(a, b), (c, d)| (a.min(c), b.max(d)))
        };
        let rows = || taps.chunk_by(|a, b| a.0 == b.0);
        let ((low, high), count) = (extent(taps), (taps[taps.len() - 1].0 - taps[0].0) as usize + 1);
        let width = rows().map(extent).map(|(a, b)| b - a).max().unwrap_or(1);
        let (mut firsts, mut weights) = (Vec::with_capacity(count), vec![0.0; count * width as usize]);
        for (terms, row) in rows().zip(weights.chunks_mut(width as usize)) {
            let first = extent(terms).0.min(high - width);
            for (_, term) in terms {
                let row = &mut row[(term.first - first) as usize..][..term.len];
                row.iter_mut().zip(term.weights).for_each(|(sum, w)| *sum += w);
            }
            firsts.push((first - low) as u32);
        }
        let reads = (low + source_margin) as usize..(high + source_margin) as usize;
        let (start, width) = ((taps[0].0 + target_margin) as usize, width as usize);
        let table = Self { start, reads, firsts, width, weights, regular: (0..0, [0; 2]) };
        Self { regular: table.find_repeat().unwrap_or((0..0, [0; 2])), ..table }
    }

    fn find_repeat(&self) -> Option<(Range<usize>, [usize; 2])> {
        let weights = |n: usize| &self.weights[n * self.width..][..self.width];
        REPEATS.into_iter().filter(|_| self.len() >= LONG).find_map(|repeat @ [period, step]| {
            let breaks = |&n: &usize| {
                self.firsts[n + period] != self.firsts[n] + step as u32 || weights(n + period) != weights(n)
            };
            let (middle, last) = (self.len() / 2, self.len() - period);
            let start = (0..middle).rfind(breaks).map_or(0, |n| n + 1);
            let count = ((middle..last).find(breaks).unwrap_or(last) + period - start) / period * period;
            (2 * count >= self.len()).then_some((start..start + count, repeat))
        })
    }

    /// The number of targets.
    pub fn len(&self) -> usize {
        self.firsts.len()
    }

    /// Whether each target is one source value, in the same order.
    pub fn is_copy(&self) -> bool {
        let copies = |n: usize| self.weights[n] == 1.0 && self.firsts[n] as usize == n;
        self.width == 1 && self.reads.len() == self.len() && (0..self.len()).all(copies)
    }

    /// One target's first source entry, and its weights without the zeros at their ends.
    #[inline(always)]
    pub fn row(&self, n: usize) -> (usize, &[f64]) {
        let mut first = self.reads.start + self.firsts[n] as usize;
        let mut weights = &self.weights[n * self.width..][..self.width];
        while let [0.0, rest @ ..] = weights {
            (first, weights) = (first + 1, rest);
        }
        while let [rest @ .., 0.0] = weights {
            weights = rest;
        }
        (first, weights)
    }

    /// Adds each target's sum to `out`, where targets are `stride` apart. `source` holds the entries that are read.
    #[inline(always)]
    pub fn add(&self, source: &[f64], out: &mut [f64], stride: usize) {
        match self.width {
            1 => self.add_of::<1>(source, out, stride),
            2 => self.add_of::<2>(source, out, stride),
            3 => self.add_of::<3>(source, out, stride),
            4 => self.add_of::<4>(source, out, stride),
            5 => self.add_of::<5>(source, out, stride),
            6 => self.add_of::<6>(source, out, stride),
            _ => {
                for n in 0..self.len() {
                    let (first, weights) = self.row(n);
                    let terms = weights.iter().zip(&source[first - self.reads.start..]);
                    out[n * stride] += terms.map(|(w, value)| w * value).sum::<f64>();
                }
            }
        }
    }

    #[inline(always)]
    fn add_of<const WIDTH: usize>(&self, source: &[f64], out: &mut [f64], stride: usize) {
        let (regular, repeat) = if stride == 1 { self.regular.clone() } else { (0..0, [0; 2]) };
        let weights = self.weights.as_chunks::<WIDTH>().0;
        for part in [0..regular.start, regular.end..self.len()] {
            for ((n, &first), w) in part.clone().zip(&self.firsts[part.clone()]).zip(&weights[part]) {
                let values = &source[first as usize..][..WIDTH];
                out[n * stride] += (1..WIDTH).fold(w[0] * values[0], |sum, m| sum + w[m] * values[m]);
            }
        }
        let (firsts, weights) = (&self.firsts[regular.start..], &weights[regular.start..]);
        match repeat {
            [1, 1] => repeated::<WIDTH, 1, 1>(firsts, weights, source, &mut out[regular]),
            [2, 1] => repeated::<WIDTH, 2, 1>(firsts, weights, source, &mut out[regular]),
            [1, 2] => repeated::<WIDTH, 1, 2>(firsts, weights, source, &mut out[regular]),
            _ => {}
        }
    }
}

#[inline(always)]
fn repeated<const WIDTH: usize, const PERIOD: usize, const STEP: usize>(
    firsts: &[u32],
    weights: &[[f64; WIDTH]],
    source: &[f64],
    out: &mut [f64],
) {
    let (out, mut w, mut lines) = (out.as_chunks_mut::<PERIOD>().0, [[0.0; WIDTH]; PERIOD], [source; PERIOD]);
    for p in 0..PERIOD {
        (w[p], lines[p]) = (weights[p], &source[firsts[p] as usize..][..STEP * (out.len() - 1) + WIDTH]);
    }
    for (n, out) in out.iter_mut().enumerate() {
        for p in 0..PERIOD {
            let (w, values) = (w[p], &lines[p][STEP * n..STEP * n + WIDTH]);
            out[p] += (1..WIDTH).fold(w[0] * values[0], |sum, m| sum + w[m] * values[m]);
        }
    }
}
