//! LU factors of a sparse matrix: as a band where that is narrow, and otherwise by `faer`, which orders the columns by
//! approximate minimum degree and pivots by rows.

use super::band::Band;
use super::{Sets, tuning};
use faer::dyn_stack::MemStack;
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par};
use std::cell::RefCell;
use std::mem::MaybeUninit;

tuning! {
    /// A matrix that reaches further than this from its diagonal is factored faster as a sparse one.
    tuned widest_band: usize = 320;
}

/// To be added to the diagonal of a scaled matrix, so that a value which no equation determines has a pivot. Derived: it is
/// above the rounding of a row's sum, and an iteration's next step removes its effect.
pub(crate) const LEAST_PIVOT: f64 = 1e-14;

/// A row, a column and a value. Those at one place add up.
pub(crate) type Entry = (u32, u32, f64);

/// Finds the unknowns of a scaled matrix that are in a region which is sealed off, with nothing to fix its level: a constant
/// solves all of the equations that are joined to theirs. One of each such region gets a sink, which keeps a step from moving it.
pub(crate) fn pin_adrift(size: usize, entries: &mut Vec<Entry>) -> Vec<bool> {
    /// A row's sum that is below this is the rounding of its difference quotients.
    const ROUNDING: f64 = 1e-8;
    let (mut regions, mut sums) = (Sets::new(size), vec![0.0; size]);
    for &(row, column, value) in entries.iter().filter(|entry| entry.2 != 0.0) {
        regions.join(row as usize, column as usize);
        sums[row as usize] += value;
    }
    let mut fixed = vec![false; size];
    (0..size).filter(|&n| sums[n].abs() > ROUNDING).for_each(|n| fixed[regions.find(n)] = true);
    // Where no row fixes any level, a weak sink does, and the equations are ill-conditioned.
    let any = fixed.contains(&true);
    let adrift: Vec<_> = (0..size).map(|n| any && !fixed[regions.find(n)]).collect();
    let pinned = (0..size).filter(|&n| adrift[n] && !std::mem::replace(&mut fixed[regions.find(n)], true));
    entries.extend(pinned.map(|n| (n as u32, n as u32, 1.0)));
    adrift
}

pub(crate) enum Lu {
    Band(Band),
    Sparse(Box<(SymbolicLu<u32>, NumericLu<u32, f64>)>),
}

thread_local! {
    static ROOM: RefCell<Vec<MaybeUninit<u8>>> = const { RefCell::new(Vec::new()) };
}

impl Lu {
    /// Factors a matrix whose rows have largest entries near 1. None if there is no memory for it, or if no values
    /// could make it regular.
    pub fn new(size: usize, entries: &[Entry]) -> Option<Self> {
        let reach = entries.iter().map(|entry| entry.0.abs_diff(entry.1)).max().unwrap_or(0) as usize;
        if reach > TUNING.widest_band {
            return Self::sparse(size, entries);
        }
        let mut band = Band::new(size, reach.max(1));
        entries.iter().for_each(|&(row, column, value)| band.add(row as usize, column as usize, value));
        band.factor();
        Some(Self::Band(band))
    }

    fn sparse(size: usize, entries: &[Entry]) -> Option<Self> {
        let columns =
            super::Sparse::new(size, entries.iter().map(|&(row, column, value)| (column, row, value)));
        let pattern =
            SymbolicSparseColMatRef::new_checked(size, size, &columns.starts, None, &columns.columns);
        let (symbolic, mut numeric) =
            (factorize_symbolic_lu(pattern, Default::default()).ok()?, NumericLu::new());
        let room = symbolic.factorize_numeric_lu_scratch::<f64>(Par::Seq, Default::default());
        let mut room = faer::dyn_stack::MemBuffer::try_new(room).ok()?;
        let (matrix, stack) = (SparseColMatRef::new(pattern, &columns.values), MemStack::new(&mut room));
        symbolic.factorize_numeric_lu(&mut numeric, matrix, Par::Seq, stack, Default::default()).ok()?;
        Some(Self::Sparse(Box::new((symbolic, numeric))))
    }

    /// Replaces a right-hand side by the solution, for the matrix or its transpose.
    pub fn solve(&self, x: &mut [f64], transposed: bool) {
        let (symbolic, numeric) = match self {
            Self::Band(band) if transposed => return band.solve_transposed(x),
            Self::Band(band) => return band.solve(x),
            Self::Sparse(factors) => &**factors,
        };
        let (lu, size) = (LuRef::new_unchecked(symbolic, numeric), x.len());
        ROOM.with_borrow_mut(|room| {
            let bytes = symbolic.solve_in_place_scratch::<f64>(1, Par::Seq).unaligned_bytes_required();
            room.resize(room.len().max(bytes), MaybeUninit::uninit());
            let (x, stack) = (MatMut::from_column_major_slice_mut(x, size, 1), MemStack::new(room));
            match transposed {
                true => lu.solve_transpose_in_place_with_conj(Conj::No, x, Par::Seq, stack),
                false => lu.solve_in_place_with_conj(Conj::No, x, Par::Seq, stack),
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::{Lu, TUNING};

    /// A ring in which each row has 1 beside its diagonal, 1/4 opposite and nothing on it, so that the condition number
    /// is at most 5/3. The 1 is given in two parts.
    #[test]
    fn a_matrix_and_its_transpose_are_solved_as_a_band_and_as_a_sparse_one() {
        for size in [10, 4 * TUNING.widest_band as u32] {
            let row = |i: u32| [(1, 0.75), (size / 2, 0.25), (1, 0.25)].map(|(j, a)| (i, (i + j) % size, a));
            let entries: Vec<_> = (0..size).flat_map(row).collect();
            let lu = Lu::new(size as usize, &entries).unwrap();
            assert_eq!(matches!(lu, Lu::Band(_)), size == 10);
            for transposed in [false, true] {
                let mut x = vec![0.0; size as usize];
                for &(i, j, a) in &entries {
                    let (i, j) = if transposed { (j, i) } else { (i, j) };
                    x[i as usize] += a * f64::from(j).cos();
                }
                lu.solve(&mut x, transposed);
                assert!((0..size).all(|i| (x[i as usize] - f64::from(i).cos()).abs() < 1e-12), "{x:?}");
            }
        }
    }
}
