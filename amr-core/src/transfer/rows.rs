//! Targets that each have weights of their own, as between rotated grids.

use super::{Taps, WIDE, slope};
use crate::tile::Layout;
use std::collections::HashSet;
use std::ops::Range;

/// One source value, or its limited slope.
#[derive(Clone, Copy, Debug)]
struct Term {
    index: u32,
    /// Zero for the value itself. For its slope, the step in the source along that axis.
    step: u32,
    weight: f64,
}

impl Term {
    #[inline(always)]
    fn of(&self, values: &[f64]) -> f64 {
        let (index, step) = (self.index as usize, self.step as usize);
        let value = values[index];
        self.weight * if step == 0 { value } else { slope(values[index - step], value, values[index + step]) }
    }
}

/// A box of source values, weighed along each axis in turn. In three dimensions 15 weights then stand for 125.
#[derive(Clone, Copy, Debug)]
pub(super) struct Product {
    first: u32,
    strides: [u32; 2],
    counts: [u8; 3],
    weights: [[f64; WIDE + 1]; 3],
}

impl Product {
    pub fn new(layout: Layout, taps: [Taps; 3], scale: f64) -> Self {
        let [x, y, z] = taps.map(|taps| taps.weights);
        Self {
            first: layout.index(taps.map(|taps| taps.first)) as u32,
            strides: [1, 2].map(|d| layout.stride(d) as u32),
            counts: taps.map(|taps| taps.len as u8),
            weights: [x, y, z.map(|w| w * scale)],
        }
    }

    /// Visits the start and the weight of each row.
    #[inline(always)]
    fn each_row(&self, mut visit: impl FnMut(usize, f64)) {
        for (k, wz) in self.weights[2][..self.counts[2] as usize].iter().enumerate() {
            for (j, wy) in self.weights[1][..self.counts[1] as usize].iter().enumerate() {
                let [row, plane] = self.strides.map(|stride| stride as usize);
                visit(self.first as usize + j * row + k * plane, wy * wz);
            }
        }
    }

    #[inline(always)]
    fn of(&self, values: &[f64]) -> f64 {
        match self.counts[0] {
            1 => self.of_rows::<1>(values),
            2 => self.of_rows::<2>(values),
            3 => self.of_rows::<3>(values),
            4 => self.of_rows::<4>(values),
            5 => self.of_rows::<5>(values),
            _ => self.of_rows::<{ WIDE + 1 }>(values),
        }
    }

    #[inline(always)]
    fn of_rows<const N: usize>(&self, values: &[f64]) -> f64 {
        let mut sums = [0.0; N];
        self.each_row(|first, weight| {
            let row = &values[first..first + N];
            (0..N).for_each(|i| sums[i] += weight * row[i]);
        });
        (0..N).map(|i| sums[i] * self.weights[0][i]).sum()
    }
}

/// What one source array gives one target.
#[derive(Clone, Copy, Debug)]
struct Group {
    target: u32,
    source: u32,
    field: u32,
    /// Where its terms and its products end; they start at the ends of the group before.
    ends: [u32; 2],
}

/// Targets, each a weighted sum of source values.
#[derive(Debug, Default)]
pub(super) struct Rows {
    groups: Vec<Group>,
    terms: Vec<Term>,
    products: Vec<Product>,
}

impl Rows {
    pub fn add_term(&mut self, index: usize, step: usize, weight: f64) {
        self.terms.push(Term { index: index as u32, step: step as u32, weight });
    }

    pub fn add_product(&mut self, product: Product) {
        self.products.push(product);
    }

    /// Says whose target and source all that was added since the last call are. A target's groups must be consecutive.
    pub fn close(&mut self, target: usize, source: usize, field: usize) {
        let ends = [self.terms.len() as u32, self.products.len() as u32];
        if ends != self.groups.last().map_or([0; 2], |group| group.ends) {
            let [target, source, field] = [target, source, field].map(|n| n as u32);
            self.groups.push(Group { target, source, field, ends });
        }
    }

    /// These rows, with those of `other` in place of any for the same targets.
    pub fn overridden_by(self, mut other: Rows) -> Rows {
        if other.groups.is_empty() {
            return self;
        }
        let taken: HashSet<_> = other.targets().collect();
        for (group, terms, products) in self.groups().filter(|row| !taken.contains(&(row.0.target as usize)))
        {
            other.terms.extend(terms);
            other.products.extend(products);
            other.close(group.target as usize, group.source as usize, group.field as usize);
        }
        other
    }

    pub fn targets(&self) -> impl Iterator<Item = usize> + '_ {
        self.groups.iter().map(|group| group.target as usize)
    }

    #[inline(always)]
    fn groups(&self) -> impl Iterator<Item = (&Group, &[Term], &[Product])> {
        self.groups.iter().scan([0; 2], |start, group| {
            let [a, b] = std::mem::replace(start, group.ends.map(|end| end as usize));
            Some((group, &self.terms[a..start[0]], &self.products[b..start[1]]))
        })
    }

    /// See [`Plan::reads`](super::Plan::reads).
    pub fn reads(&self, wanted: &dyn Fn(usize) -> bool, read: &mut dyn FnMut(usize, usize, Range<usize>)) {
        for (group, terms, products) in self.groups().filter(|(group, ..)| wanted(group.source as usize)) {
            let mut read = |first: usize, count: usize| {
                read(group.source as usize, group.field as usize, first..first + count)
            };
            for &Term { index, step, .. } in terms {
                (0..1 + 2 * step.min(1)).for_each(|n| read((index + n * step - step) as usize, 1));
            }
            products
                .iter()
                .for_each(|product| product.each_row(|first, _| read(first, product.counts[0].into())));
        }
    }

    /// See [`Plan::terms`](super::Plan::terms).
    pub fn terms(&self, visit: &mut dyn FnMut(usize, super::Source, f64)) {
        for (group, terms, products) in self.groups() {
            let mut visit = |index: usize, weight: f64| {
                visit(group.target as usize, (group.source as usize, group.field as usize, index), weight)
            };
            terms
                .iter()
                .filter(|term| term.step == 0)
                .for_each(|term| visit(term.index as usize, term.weight));
            for product in products {
                let along = &product.weights[0][..product.counts[0].into()];
                product
                    .each_row(|first, across| (first..).zip(along).for_each(|(i, w)| visit(i, across * w)));
            }
        }
    }

    pub fn assign<'a>(&self, source: &dyn Fn(usize, usize) -> &'a [f64], out: &mut [f64]) {
        if !self.groups.is_empty() {
            assign(self, source, out);
        }
    }
}

#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
fn assign<'a>(rows: &Rows, source: &dyn Fn(usize, usize) -> &'a [f64], out: &mut [f64]) {
    let (mut target, mut sum) = (u32::MAX, 0.0);
    for (group, terms, products) in rows.groups() {
        let values = source(group.source as usize, group.field as usize);
        (target, sum) = (group.target, if group.target == target { sum } else { 0.0 });
        for term in terms {
            sum += term.of(values);
        }
        for product in products {
            sum += product.of(values);
        }
        out[target as usize] = sum;
    }
}
