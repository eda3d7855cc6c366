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
        color(self.factors, self.offsets.len() as isize, cell)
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
    let (mut count, mut taken, mut tries) = (offsets.len() as isize, Vec::new(), 1u32..);
    loop {
        // The offsets are the same with an axis reversed, or with two exchanged.
        let choices = |d: usize, least: isize| if d < dim { least..=count / 2 } else { 0..=0 };
        taken.resize(count as usize, 0);
        for (factors, attempt) in
            choices(1, 1).flat_map(|b| choices(2, b).map(move |c| [1, b, c])).zip(&mut tries)
        {
            let color = |offset: &[isize; 3]| color(factors, count, *offset);
            if offsets.iter().all(|offset| std::mem::replace(&mut taken[color(offset)], attempt) != attempt) {
                let mut by_color = vec![None; taken.len()];
                offsets.iter().for_each(|offset| by_color[color(offset)] = Some(*offset));
                return Coloring { factors, offsets: by_color };
            }
        }
        count += 1;
    }
}

fn color(factors: [isize; 3], count: isize, cell: [isize; 3]) -> usize {
    (0..3).map(|d| factors[d] * cell[d]).sum::<isize>().rem_euclid(count) as usize
}
