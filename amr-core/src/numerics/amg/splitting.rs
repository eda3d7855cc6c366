//! Which unknowns stay on the coarser level.

use crate::numerics::{Sparse, Stop, tuning, until};

tuning! {
    /// A coupling is strong if it is this fraction of the largest in its row (Ruge and Stüben).
    cited strength: f64 = 0.25;
    /// A row whose sum is below minus this fraction of its diagonal stays. Its solutions are waves, with about 14 points
    /// to a period at this value, and a coarser level would get their phase wrong.
    tuned waves: f64 = 0.05;
}

/// The entries on which each row depends strongly.
pub(super) fn strong_couplings(matrix: &Sparse) -> Sparse {
    let mut strong = Sparse::empty();
    for row in 0..matrix.rows() {
        let others = matrix.row(row).filter(|entry| entry.0 != row && entry.1 < 0.0);
        let least = TUNING.strength * others.clone().fold(0.0, |most: f64, entry| most.min(entry.1));
        strong.extend_row(others.filter(|entry| entry.1 <= least));
    }
    strong
}

/// For each unknown, whether it is coarse. Each fine one depends strongly on a coarse one, if on any.
///
/// The undecided unknown on which most others depend becomes coarse, and they become fine. A fine one counts twice.
pub(super) fn coarse_points(matrix: &Sparse, strong: &Sparse, stop: Stop<'_>) -> Option<Vec<bool>> {
    let (size, dependents) = (matrix.rows(), strong.transposed(matrix.rows()));
    let mut scores: Vec<_> = (0..size).map(|n| dependents.row(n).len()).collect();
    let mut coarse: Vec<Option<bool>> = vec![None; size];
    // Lists by score, in which an entry whose score has changed since is passed over.
    let mut lists = vec![Vec::new(); 2 * scores.iter().max().unwrap_or(&0) + 1];
    (0..size).rev().for_each(|n| lists[scores[n]].push(n as u32));
    let mut top = lists.len() - 1;
    for _ in until(0u64.., stop) {
        let Some(n) = lists[top].pop().map(|n| n as usize) else {
            let Some(lower) = top.checked_sub(1) else { break };
            top = lower;
            continue;
        };
        if coarse[n].is_some() || scores[n] != top {
            continue;
        }
        coarse[n] = Some(top > 0 || strong.row(n).len() > 0);
        for (fine, _) in dependents.row(n) {
            if coarse[fine].is_none() {
                coarse[fine] = Some(false);
                for (other, _) in strong.row(fine).filter(|entry| coarse[entry.0].is_none()) {
                    scores[other] += 1;
                    lists[scores[other]].push(other as u32);
                    top = top.max(scores[other]);
                }
            }
        }
        for (other, _) in strong.row(n).filter(|entry| coarse[entry.0].is_none()) {
            scores[other] -= 1;
            lists[scores[other]].push(other as u32);
        }
    }
    let waves = |row: usize| {
        let (sum, diagonal) = matrix.row(row).fold((0.0, 0.0), |(sum, diagonal), (column, value)| {
            (sum + value, if column == row { value } else { diagonal })
        });
        sum < -TUNING.waves * diagonal
    };
    (!stop()).then(|| (0..size).map(|n| coarse[n] == Some(true) || waves(n)).collect())
}
