//! Colourings of a grid, with which one residual gives many columns of its Jacobian (Curtis, Powell and Reid, J. Inst.
//! Math. Appl. 13, 1974).

/// The offsets within `reach` steps, and a modulus and factors with which `factors · cell` differs for all of them.
pub(crate) fn coloring(dim: usize, reach: isize) -> (Vec<[isize; 3]>, isize, [isize; 3]) {
    let range = |d: usize| if d < dim { -reach..=reach } else { 0..=0 };
    let cube = range(0).flat_map(|i| range(1).flat_map(move |j| range(2).map(move |k| [i, j, k])));
    let offsets: Vec<_> =
        cube.filter(|offset| offset.iter().map(|i| i.abs()).sum::<isize>() <= reach).collect();
    let mut modulus = offsets.len() as isize;
    loop {
        let choices = |d: usize| if d < dim { 1..modulus } else { 0..1 };
        for factors in choices(1).flat_map(|b| choices(2).map(move |c| [1, b, c])) {
            let mut used = vec![false; modulus as usize];
            let color = |offset: &[isize; 3]| {
                (0..3).map(|d| factors[d] * offset[d]).sum::<isize>().rem_euclid(modulus)
            };
            if offsets.iter().all(|offset| !std::mem::replace(&mut used[color(offset) as usize], true)) {
                return (offsets, modulus, factors);
            }
        }
        modulus += 1;
    }
}
