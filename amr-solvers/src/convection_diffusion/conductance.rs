//! The diffusivity on faces near a jump in it.
//!
//! Between two cells' centres, materials that follow each other resist in series, and those side by side conduct in
//! parallel. So a face gets the harmonic mean along each line from cell to cell, and the arithmetic mean of those lines
//! (Wesseling, *An Introduction to Multigrid Methods*, 1992, §3.3). The jump then has its true position on every grid.
//!
//! A cell stands for the material at its centre. So where the lines through two neighbouring faces differ, each line between
//! them counts for the one that it is more like. A sliver of conductor would otherwise tie an insulator's cell to those
//! beyond its ends, and not to the conductor beside it, which leaves an error of order √h.

use amr_core::{DVec3, Field, Function, Tile};

/// Three values on a line hold a jump if their second difference exceeds this fraction of their first,
const ROUGH: f64 = 0.3;

/// and this fraction of the least of them. Where a smooth function is taken for one, only its second-order error changes.
const FAINT: f64 = 1e-3;

/// The halvings that find a jump along a face, in 1, 2 and 3 dimensions.
const HALVINGS: [usize; 3] = [12, 12, 6];

/// Those that find one along a line: where it is slanted, and the scheme of first order, and where it is square to it.
const SLANTED: usize = 8;
const SQUARE: usize = 30;

/// Lines that differ by less than this factor are alike.
const ALIKE: f64 = 2.0;

/// Replaces the means of `diffusivity` on the faces normal to each axis, where it jumps nearby. Returns the greatest
/// factor of any jump.
pub(super) fn at_jumps(tile: &Tile, diffusivity: &Function, faces: &mut [&mut [f64]]) -> f64 {
    let (grid, layout, domain, cells) = (tile.grid(), tile.layout(), tile.domain(), Field::scalar(""));
    let center = |index: usize| tile.position(&cells, layout.cell(index));
    let half = |d: usize| 0.5 * grid.spacing[d] * grid.frame.axes.col(d);
    let fluid: Vec<_> = (0..layout.size()).filter(|&index| tile.roles(0)[index].is_fluid()).collect();
    let centers: Vec<_> = fluid.iter().map(|&index| center(index)).collect();
    // NaN outside the fluid.
    let sample = |shift: DVec3| {
        let points = fluid.iter().zip(&centers).map(|(&index, center)| (index, domain.wrap(center + shift)));
        let (places, points): (Vec<_>, Vec<_>) =
            points.filter(|point| shift == DVec3::ZERO || domain.contains(point.1)).unzip();
        let (mut found, mut values) = (vec![0.0; points.len()], vec![f64::NAN; layout.size()]);
        diffusivity.fill(&points, tile.time(), &[], &mut found);
        places.into_iter().zip(found).for_each(|(index, value)| values[index] = value);
        values
    };
    let (values, mut rough, mut contrast) = (sample(DVec3::ZERO), vec![false; layout.size()], 1.0f64);
    for d in 0..grid.dim {
        let (between, stride) = (sample(-half(d)), layout.stride(d));
        for high in
            (stride..layout.size()).filter(|&i| holds_jump([values[i - stride], between[i], values[i]]))
        {
            (rough[high - stride], rough[high]) = (true, true);
            let [a, b, c] = [values[high - stride], between[high], values[high]];
            contrast = contrast.max(a.max(b).max(c) / a.min(b).min(c));
        }
    }
    for (axis, faces) in faces.iter_mut().enumerate() {
        let stride = layout.stride(axis);
        let inner = |&i: &usize| faces[i] != 0.0 && (values[i - stride] + values[i]).is_finite();
        let near: Vec<_> =
            (stride..layout.size()).filter(|&i| rough[i - stride] || rough[i]).filter(inner).collect();
        for index in near {
            let middle = center(index) - half(axis);
            let cell = layout.cell(index);
            let inner =
                tile.is_plain() && (0..grid.dim).all(|d| (1..grid.cells[d] as isize - 1).contains(&cell[d]));
            let at = |point: DVec3| match if inner { point } else { domain.wrap(point) } {
                point if inner || domain.contains(point) => diffusivity.at(point, tile.time(), &[]),
                _ => values[index].min(values[index - stride]),
            };
            let depth = HALVINGS[grid.dim - 1];
            let series =
                |middle: DVec3, halvings| mean(&|s| at(middle + s * half(axis)).recip(), halvings).recip();
            let line = |middle: DVec3| series(middle, SLANTED);
            let across = |middle: DVec3, n: usize, line: &dyn Fn(DVec3) -> f64| {
                let step = half((axis + n) % grid.dim);
                let has_next = |sense: f64| domain.contains(domain.wrap(middle + 2.0 * sense * step));
                parallel(&|s| line(middle + s * step), [-1.0, 1.0].map(has_next), depth)
            };
            let rough = match grid.dim {
                1 => line(middle),
                2 => across(middle, 1, &line),
                _ => across(middle, 1, &|middle| across(middle, 2, &line)),
            };
            let is_square = (rough - line(middle)).abs() <= 1e-12 * rough;
            faces[index] = if is_square { series(middle, SQUARE) } else { rough };
        }
    }
    contrast
}

fn holds_jump([a, b, c]: [f64; 3]) -> bool {
    (a - 2.0 * b + c).abs() > (ROUGH * (c - a).abs()).max(FAINT * a.min(b).min(c))
}

/// The conductance of a face from that of its lines, which span −1..1. The next faces' own are at ±2, where they exist.
fn parallel(line: &dyn Fn(f64) -> f64, has_next: [bool; 2], halvings: usize) -> f64 {
    let own = line(0.0);
    let side = |(sense, has_next): (f64, bool)| {
        let next = if has_next { line(2.0 * sense) } else { own };
        if next <= ALIKE * own && own <= ALIKE * next {
            return integral(line, (0.0, own), sense, halvings);
        }
        let like_own = |value: f64| if (value * value > own * next) == (own > next) { value } else { 0.0 };
        let (share, edge) = (|s: f64| like_own(line(s)), like_own(line(sense)));
        integral(&share, (0.0, own), sense, halvings) + integral(&share, (sense, edge), 2.0 * sense, halvings)
    };
    0.5 * [-1.0, 1.0].into_iter().zip(has_next).map(side).sum::<f64>()
}

/// The mean over −1..1 of a function that is not negative, and smooth but for a jump in either half.
fn mean(f: &dyn Fn(f64) -> f64, halvings: usize) -> f64 {
    let middle = (0.0, f(0.0));
    0.5 * (integral(f, middle, -1.0, halvings) + integral(f, middle, 1.0, halvings))
}

/// Its integral over one such half, from a place where its value is known.
fn integral(f: &dyn Fn(f64) -> f64, mut near: (f64, f64), end: f64, halvings: usize) -> f64 {
    /// Just inside the end, where a jump on a grid line would be on either side by rounding.
    const END: f64 = 1.0 - 1e-9;
    let end = near.0 + END * (end - near.0);
    let (mut far, mut sum) = ((end, f(end)), 0.0);
    let trapezoid = |a: (f64, f64), b: (f64, f64)| 0.5 * (a.0 - b.0).abs() / END * (a.1 + b.1);
    for _ in 0..halvings {
        if near.1 == far.1 {
            break;
        }
        let between = (0.5 * (near.0 + far.0), f(0.5 * (near.0 + far.0)));
        let goes_on = holds_jump([near.1, between.1, far.1]) || (near.1 + far.1).is_infinite();
        // The end that the middle is more like moves there.
        let is_near = between.1 == near.1 || (between.1 - near.1).abs() < (between.1 - far.1).abs();
        sum += trapezoid(std::mem::replace(if is_near { &mut near } else { &mut far }, between), between);
        if !goes_on {
            break;
        }
    }
    sum + trapezoid(near, far)
}

#[cfg(test)]
mod tests {
    use super::{mean, parallel};

    #[test]
    fn a_jump_is_found_wherever_it_is() {
        for (at, high) in [(-0.73, 1e6), (0.0, 3.0), (0.31, 1e-6), (0.999, 2.0)] {
            let found = mean(&|s| if s < at { 1.0 } else { high }, 24);
            let exact = 0.5 * (at + 1.0) + 0.5 * (1.0 - at) * high;
            // The last interval, of length 2⁻²⁴, counts by half the jump at most.
            assert!((found - exact).abs() < (high - 1.0f64).abs() * 0.5f64.powi(24), "{found} for {exact}");
        }
    }

    #[test]
    fn a_sliver_conducts_for_the_face_that_is_of_its_material() {
        for at in [0.2, 0.9, 1.0, 1.7] {
            let layers = |s: f64| if s < at { 1.0 } else { 1e6 };
            let [low, high] = [0.0, 2.0].map(|face| parallel(&|s| layers(face + s), [true; 2], 24));
            assert!((low - 0.5 * (1.0 + at)).abs() < 1e-6, "{at}: {low}");
            assert!((high / 1e6 - 0.5 * (3.0 - at)).abs() < 1e-6, "{at}: {high}");
        }
    }
}
