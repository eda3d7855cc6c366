//! Interpolation from the coarse unknowns.
//!
//! A fine unknown solves its own equation with no source. In it, a weak neighbour is taken to equal the unknown itself. A
//! strong fine one is the mean, by its own couplings, of the unknown and the coarse ones that it is interpolated from.
//! Where the two have none in common, that neighbour's strong coarse ones join them. This is the "extended+i" formula of
//! De Sterck, Falgout, Nolting and Yang (Numer. Linear Algebra Appl. 15, 2008), extended only where it must be.

use crate::numerics::{Sparse, Stop, tuning, until};

tuning! {
    /// A weight below this fraction of the largest is shared among the others, which keeps the coarse matrix sparse.
    tuned truncation: f64 = 0.2;
}

/// The weights of each unknown on the coarse ones, and their number.
pub(super) fn weights(
    matrix: &Sparse,
    strong: &Sparse,
    coarse: &[bool],
    stop: Stop<'_>,
) -> Option<(Sparse, usize)> {
    let mut count = 0;
    let numbers: Vec<_> = coarse.iter().map(|&is| (count, count += usize::from(is)).0).collect();
    // For each unknown, the last row that it was a source of and its place among that row's sources.
    let (mut places, mut sources) = (vec![(usize::MAX, 0); coarse.len()], Vec::<(usize, f64)>::new());
    let mut weights = Sparse::empty();
    for row in until(0..coarse.len(), stop) {
        if coarse[row] {
            weights.extend_row([(numbers[row], 1.0)]);
            continue;
        }
        sources.clear();
        let fine = strong.row(row).map(|entry| entry.0).filter(|&n| !coarse[n]);
        for n in std::iter::once(row).chain(fine) {
            let theirs = strong.row(n).map(|entry| entry.0).filter(|&m| coarse[m]);
            if theirs.clone().all(|m| places[m].0 != row) {
                for m in theirs {
                    places[m] = (row, sources.len());
                    sources.push((m, 0.0));
                }
            }
        }
        let mut diagonal = 0.0;
        for (n, value) in matrix.row(row) {
            let shared =
                matrix.row(n).filter(|&(m, value)| value < 0.0 && m != n && (m == row || places[m].0 == row));
            let is_strong = || strong.row(row).any(|entry| entry.0 == n);
            if places[n].0 == row {
                sources[places[n].1].1 += value;
            } else if let total @ ..0.0 =
                if is_strong() { shared.clone().map(|entry| entry.1).sum() } else { 0.0 }
            {
                for (m, share) in shared {
                    *(if m == row { &mut diagonal } else { &mut sources[places[m].1].1 }) +=
                        value * share / total;
                }
            } else {
                diagonal += value;
            }
        }
        let least = TUNING.truncation * sources.iter().fold(0.0, |most: f64, source| most.min(source.1));
        let kept = sources.iter().filter(|source| source.1 < least && diagonal > 0.0);
        let scale = sources.iter().map(|source| source.1).sum::<f64>()
            / kept.clone().map(|source| source.1).sum::<f64>();
        weights.extend_row(kept.map(|&(n, value)| (numbers[n], -scale * value / diagonal)));
    }
    (!stop()).then_some((weights, count))
}
