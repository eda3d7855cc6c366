//! Colourings of a grid, with which one residual gives many columns of its Jacobian (Curtis, Powell and Reid, J. Inst.
//! Math. Appl. 13, 1974).

use std::sync::OnceLock;

/// A lattice of colours: that of a cell is `factors · cell`, modulo their number.
pub(crate) struct Coloring {
    factors: [isize; 3],
    /// For each colour, the offset within reach of the origin that has it, if any.
    pub offsets: Vec<Option<[isize; 3]>>,
}

impl Coloring {
    pub fn of(&self, cell: [isize; 3]) -> usize {
        (0..3).map(|d| self.factors[d] * cell[d]).sum::<isize>().rem_euclid(self.offsets.len() as isize)
            as usize
    }
}

/// The fewest colours that differ for all cells within `reach` steps of one, where `reach` is from 2 to 7.
pub(crate) fn coloring(dim: usize, reach: isize) -> &'static Coloring {
    static KNOWN: [[OnceLock<Coloring>; 6]; 3] = [const { [const { OnceLock::new() }; 6] }; 3];
    KNOWN[dim - 1][reach as usize - 2].get_or_init(|| search(dim, reach))
}

fn search(dim: usize, reach: isize) -> Coloring {
    let range = |d: usize| if d < dim { -reach..=reach } else { 0..=0 };
    let cube = range(0).flat_map(|i| range(1).flat_map(move |j| range(2).map(move |k| [i, j, k])));
    let offsets: Vec<_> =
        cube.filter(|offset| offset.iter().map(|i| i.abs()).sum::<isize>() <= reach).collect();
    let mut count = offsets.len();
    loop {
        let choices = |d: usize| if d < dim { 1..count as isize } else { 0..1 };
        for factors in choices(1).flat_map(|b| choices(2).map(move |c| [1, b, c])) {
            let mut coloring = Coloring { factors, offsets: vec![None; count] };
            let is_new = |&offset: &[isize; 3]| {
                let color = coloring.of(offset);
                coloring.offsets[color].replace(offset).is_none()
            };
            if offsets.iter().all(is_new) {
                return coloring;
            }
        }
        count += 1;
    }
}
