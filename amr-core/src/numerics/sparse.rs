//! A sparse matrix, stored by rows.

use super::{Entry, Stop, to_end, until};

#[derive(Clone, Default)]
pub(crate) struct Sparse {
    /// Where each row starts, and where the last ends.
    pub starts: Vec<u32>,
    /// Each only once in a row. [`new`](Self::new) puts them in ascending order.
    pub columns: Vec<u32>,
    pub values: Vec<f64>,
}

impl Sparse {
    /// From entries in any order. Those at one place are added in the order in which they come.
    pub fn new(rows: usize, entries: impl Iterator<Item = Entry> + Clone) -> Self {
        to_end(|stop| Self::until(rows, entries, stop))
    }

    /// The same, or none if `stop` came first.
    pub fn until(rows: usize, entries: impl Iterator<Item = Entry> + Clone, stop: Stop<'_>) -> Option<Self> {
        let mut ends = vec![0u32; rows + 1];
        entries.clone().for_each(|entry| ends[entry.0 as usize + 1] += 1);
        (0..rows).for_each(|row| ends[row + 1] += ends[row]);
        let mut placed = vec![(0, 0.0); ends[rows] as usize];
        until(entries, stop).for_each(|(row, column, value)| {
            placed[ends[row as usize] as usize] = (column, value);
            ends[row as usize] += 1;
        });
        let (mut matrix, mut start) = (Self::empty(), 0);
        for &end in until(&ends[..rows], stop) {
            matrix.push_row(&mut placed[std::mem::replace(&mut start, end as usize)..end as usize]);
        }
        (!stop()).then_some(matrix)
    }

    /// One with no rows yet.
    pub fn empty() -> Self {
        Self { starts: vec![0], ..Self::default() }
    }

    /// Adds a row, given as columns and values in any order.
    pub fn push_row(&mut self, terms: &mut [(u32, f64)]) {
        terms.sort_by_key(|term| term.0);
        for same in terms.chunk_by(|a, b| a.0 == b.0) {
            self.columns.push(same[0].0);
            self.values.push(same.iter().map(|term| term.1).sum());
        }
        self.starts.push(self.columns.len() as u32);
    }

    /// Adds a row in which no column comes twice.
    pub fn extend_row(&mut self, terms: impl IntoIterator<Item = (usize, f64)>) {
        for (column, value) in terms {
            self.columns.push(column as u32);
            self.values.push(value);
        }
        self.starts.push(self.columns.len() as u32);
    }

    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn diagonal(&self) -> Vec<f64> {
        (0..self.rows())
            .map(|row| self.row(row).find(|entry| entry.0 == row).map_or(0.0, |entry| entry.1))
            .collect()
    }

    /// The transpose of a matrix with this many `columns`.
    pub fn transposed(&self, columns: usize) -> Self {
        let mut starts = vec![0u32; columns + 2];
        self.columns.iter().for_each(|&column| starts[column as usize + 2] += 1);
        (1..=columns).for_each(|n| starts[n + 1] += starts[n]);
        let (mut rows, mut values) = (vec![0; self.values.len()], vec![0.0; self.values.len()]);
        for row in 0..self.rows() {
            for (column, value) in self.row(row) {
                let place = starts[column + 1] as usize;
                (rows[place], values[place], starts[column + 1]) = (row as u32, value, place as u32 + 1);
            }
        }
        starts.pop();
        Self { starts, columns: rows, values }
    }

    /// The product with a matrix that has this many `columns`, or none if `stop` came first.
    pub fn times(&self, other: &Self, columns: usize, stop: Stop<'_>) -> Option<Self> {
        // Where each column was last stored, plus one.
        let (mut product, mut places) = (Self::empty(), vec![0; columns]);
        for row in until(0..self.rows(), stop) {
            let first = product.values.len();
            for (inner, factor) in self.row(row) {
                for (column, value) in other.row(inner) {
                    if places[column] <= first {
                        product.columns.push(column as u32);
                        product.values.push(0.0);
                        places[column] = product.values.len();
                    }
                    product.values[places[column] - 1] += factor * value;
                }
            }
            product.starts.push(product.values.len() as u32);
        }
        (!stop()).then_some(product)
    }

    /// The product of one row and a vector.
    #[inline]
    pub fn row_times(&self, row: usize, x: &[f64]) -> f64 {
        self.row(row).map(|(column, value)| value * x[column]).sum()
    }

    /// The columns and values of one row.
    #[inline]
    pub fn row(&self, row: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone + '_ {
        let range = self.starts[row] as usize..self.starts[row + 1] as usize;
        self.columns[range.clone()]
            .iter()
            .zip(&self.values[range])
            .map(|(&column, &value)| (column as usize, value))
    }
}
