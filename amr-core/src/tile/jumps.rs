//! Where a coefficient jumps between the centres of a grid's cells: the place, by bisection, and the direction.

use super::band::{indices, offset};
use super::{GHOSTS, Span, Tile, span};
use crate::field::Field;
use crate::function::{Function, Ranges};
use crate::geometry::{DVec3, Domain, Grid, bounds, vector};
use crate::numerics::tuning;
use std::f64::consts::PI;

tuning! {
    /// Three values on a line are rough if their second difference exceeds this fraction of their first,
    tuned rough: f64 = 0.3;
    /// and this fraction of the least of them. Where a smooth function is taken for rough, only its second-order error changes.
    tuned faint: f64 = 1e-3;
    /// What is still rough after this many halvings of half a cell is a jump. Its width is then an eighth of `radius`.
    derived sharp: usize = 6;
    /// The halvings that find its place: to rounding, on a grid of 32 cells. All three grids can share what is left.
    derived halvings: usize = 42;
    /// The radius, in cells, of the circle on which its direction is found.
    tuned radius: f64 = 1.0 / 16.0;
    /// The halvings of an angle there. A direction need only be of first order.
    tuned turns: i32 = 14;
    /// The most cells that are sampled together.
    tuned batch: usize = 512;
}

/// The line between the centres of two neighbouring cells, along which a coefficient is rough.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Link {
    /// The cell at its high end.
    pub cell: [isize; 3],
    /// The axis that it runs along.
    pub axis: usize,
    /// The world positions of its ends, each on the side that its cell stands for.
    pub points: [DVec3; 2],
    /// The coefficient at its low end, its middle and its high end.
    pub values: [f64; 3],
    /// The coefficient's harmonic mean along it.
    pub harmonic: f64,
    /// The jump in each of its halves, if any.
    pub jumps: [Option<Jump>; 2],
}

/// Where a [`Link`] passes from one material to another.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Jump {
    /// The place, in cells from the link's middle.
    pub at: f64,
    /// The coefficient before and after it.
    pub values: [f64; 2],
    /// The unit normal along the grid's axes, which points to the later side.
    pub normal: DVec3,
}

impl Link {
    /// Those between a tile's cells in the fluid, ghosts included.
    pub fn rough(tile: &Tile, coefficient: &Function) -> Vec<Self> {
        let search = Search { domain: &tile.domain, grid: &tile.grid, coefficient, time: tile.time };
        search.oriented_links(&span(&tile.grid, &Field::scalar(""), GHOSTS))
    }

    /// The cells at its low and its high end.
    pub fn ends(&self) -> [[isize; 3]; 2] {
        [std::array::from_fn(|d| self.cell[d] - isize::from(d == self.axis)), self.cell]
    }

    /// Whether it has a jump.
    pub fn is_cut(&self) -> bool {
        self.jumps.iter().any(Option::is_some)
    }
}

/// A coefficient on a grid. Places are in the grid's index coordinates.
#[derive(Clone, Copy)]
pub(crate) struct Search<'a> {
    pub domain: &'a Domain,
    pub grid: &'a Grid,
    pub coefficient: &'a Function,
    pub time: f64,
}

/// The coefficient at a place, or NaN outside the fluid.
type Sampler<'a> = &'a dyn Fn(DVec3) -> f64;

impl Search<'_> {
    /// The rough links within some cells.
    pub fn oriented_links(&self, cells: &Span) -> Vec<Link> {
        self.find(cells, |at, mut link, middle| {
            let axis = DVec3::AXES[link.axis];
            let halves = [0, 1].map(|n| {
                let ends = [n, n + 1].map(|m| (0.5 * m as f64 - 0.5, link.values[m]));
                bisect(&|s| at(middle + s * axis), ends, TUNING.halvings)
            });
            link.harmonic = (halves[0].0 + halves[1].0).recip();
            let gap = halves[0].1.zip(halves[1].1).map_or(1.0, |(first, second)| second.at - first.at);
            let oriented = |jump: Jump| {
                let (center, radius) = (middle + jump.at * axis, TUNING.radius.min(0.5 * gap));
                let is_after =
                    |step: DVec3| is_nearer(at(center + radius * step), jump.values[1], jump.values[0]);
                Jump {
                    normal: (normal(&is_after, link.axis, self.grid.dim) / self.grid.spacing).normalize(),
                    ..jump
                }
            };
            Some(Link { jumps: halves.map(|half| half.1.map(oriented)), ..link })
        })
    }

    /// Those that are cut, with no harmonic means or normals.
    pub fn cut_links(&self, cells: &Span) -> Vec<Link> {
        self.find(cells, |at, link, middle| {
            let jumps = [0, 1].map(|n| {
                let ends = [n, n + 1].map(|m| (0.5 * m as f64 - 0.5, link.values[m]));
                bisect(&|s| at(middle + s * DVec3::AXES[link.axis]), ends, TUNING.sharp).1
            });
            Some(Link { jumps, ..link }).filter(Link::is_cut)
        })
    }

    /// Whether the coefficient jumps between two places. A layer with the same material on both sides may be missed.
    pub fn is_cut(&self, from: DVec3, to: DVec3) -> bool {
        let at = |s: f64| self.at(from.lerp(to, s), false);
        // The first may be on the boundary.
        bisect(&at, [1e-6, 1.0].map(|s| (s, at(s))), TUNING.sharp).1.is_some()
    }

    /// The steps from a jump to the next one, or to the boundary. None if neither is as near as the grid is long.
    pub fn reach(&self, from: DVec3, step: DVec3) -> Option<f64> {
        let at = |s: f64| self.at(from + s * step, false);
        let most = self.grid.cells.into_iter().max().unwrap_or(1) as f64;
        // It starts beyond the first jump's width, and each stride doubles the way.
        let first = 0.5f64.powi(TUNING.sharp as i32);
        let starts = std::iter::successors(Some(first), |s| Some(2.0 * s)).take_while(|&s| s < most);
        starts.map(|s| [s, 2.0 * s].map(|s| (s, at(s)))).find_map(|ends| match ends[1].1.is_nan() {
            true => Some(1.5 * ends[0].0),
            false => bisect(&at, ends, TUNING.sharp).1.map(|jump| jump.at),
        })
    }

    /// The world position of a place. It is moved a little, so that rounding does not decide the side of a centre that lies
    /// on a jump.
    fn position(&self, place: DVec3) -> DVec3 {
        let nudge = vector(|d| f64::from(d < self.grid.dim) * [3.27, 2.68, 2.2][d]);
        self.grid.position(place) + self.domain.rounding() * nudge
    }

    /// That position, if it is in the fluid, as is known already where it is `clear`.
    fn site(&self, place: DVec3, clear: bool) -> Option<DVec3> {
        let point = self.position(place);
        if clear { Some(point) } else { self.domain.is_interior(point).then(|| self.domain.wrap(point)) }
    }

    fn at(&self, place: DVec3, clear: bool) -> f64 {
        self.site(place, clear).map_or(f64::NAN, |point| self.coefficient.at(point, self.time, &[]))
    }

    /// Halves boxes of cells until the coefficient's bounds show each to be even, or it is small enough to sample.
    fn find(&self, cells: &Span, complete: impl Fn(Sampler<'_>, Link, DVec3) -> Option<Link>) -> Vec<Link> {
        let (dim, mut open, mut links) = (self.grid.dim, vec![cells.clone()], Vec::new());
        while let Some(part) = open.pop() {
            let corner = |n: usize| {
                let end = |d: usize| if n >> d & 1 == 1 { part[d].end } else { part[d].start - 1 };
                self.grid.position(vector(|d| if d < dim { end(d) as f64 } else { 0.0 }))
            };
            let (low, high) = bounds((0..1 << dim).map(corner));
            let unwrapped = [low, high].iter().all(|&corner| self.domain.wrap(corner) == corner);
            let range = self.coefficient.bounds(&Ranges::new([low, high], [self.time; 2]));
            if unwrapped && range.is_some_and(|[least, most]| 2.0 * (most - least) <= TUNING.faint * least) {
                continue;
            }
            if part.iter().map(ExactSizeIterator::len).product::<usize>() > TUNING.batch {
                let d = (0..dim).max_by_key(|&d| part[d].len()).unwrap_or(0);
                let (mut first, mut second) = (part.clone(), part.clone());
                first[d].end = part[d].start + part[d].len() as isize / 2;
                second[d].start = first[d].end;
                open.extend([second, first]);
                continue;
            }
            let clear = self.domain.fills((low, high)) == Some(true);
            let at = |place: DVec3| self.at(place, clear);
            let found = self.sample(cells, &part, clear).into_iter();
            links.extend(found.filter_map(|(link, middle)| complete(&at, link, middle)));
        }
        links
    }

    /// The links that end in a `part` of the `cells` and whose three values are rough, each with its middle.
    fn sample(&self, cells: &Span, part: &Span, clear: bool) -> Vec<(Link, DVec3)> {
        let center = |cell: [isize; 3]| vector(|d| cell[d] as f64 + 0.5);
        let values = |span: &Span, shift: DVec3| {
            let sites: Vec<_> = indices(span).map(|cell| self.site(center(cell) + shift, clear)).collect();
            let points: Vec<_> = sites.iter().flatten().copied().collect();
            let mut values = vec![0.0; points.len()];
            self.coefficient.fill(&points, self.time, &[], &mut values);
            let mut values = values.into_iter();
            sites.iter().map(|site| site.and_then(|_| values.next()).unwrap_or(f64::NAN)).collect::<Vec<_>>()
        };
        let around: Span = std::array::from_fn(|d| (part[d].start - 1).max(cells[d].start)..part[d].end);
        let (centers, mut found) = (values(&around, DVec3::ZERO), Vec::new());
        for axis in 0..self.grid.dim {
            let (back, stride) =
                (-0.5 * DVec3::AXES[axis], around[..axis].iter().map(|r| r.len()).product::<usize>());
            for (cell, middle) in indices(part).zip(values(part, back)) {
                let high = offset(&around, cell);
                let values =
                    (cell[axis] > cells[axis].start).then(|| [centers[high - stride], middle, centers[high]]);
                if let Some(values) = values.filter(|&values| is_rough(values)) {
                    let points = [2.0 * back, DVec3::ZERO]
                        .map(|step| self.domain.wrap(self.position(center(cell) + step)));
                    found.push((
                        Link { cell, axis, points, values, harmonic: middle, jumps: [None; 2] },
                        center(cell) + back,
                    ));
                }
            }
        }
        found
    }
}

/// False if any value is NaN.
fn is_rough([a, b, c]: [f64; 3]) -> bool {
    (a - 2.0 * b + c).abs() > (TUNING.rough * (c - a).abs()).max(TUNING.faint * a.min(b).min(c))
}

fn is_nearer(value: f64, to: f64, than: f64) -> bool {
    (value - to).abs() < (value - than).abs()
}

/// Between two places with their values: the integral of 1 / f, and the jump in f if there is one, without its normal.
fn bisect(f: &dyn Fn(f64) -> f64, mut ends: [(f64, f64); 2], halvings: usize) -> (f64, Option<Jump>) {
    let trapezoid = |a: (f64, f64), b: (f64, f64)| 0.5 * (a.0 - b.0).abs() * (a.1.recip() + b.1.recip());
    let (mut sum, mut sides) = (0.0, None);
    for done in 1..=halvings {
        let [low, high] = ends;
        let place = low.0.midpoint(high.0);
        let value = if low.1 == high.1 { f64::NAN } else { f(place) };
        if value.is_nan() {
            break;
        }
        // The end that the middle is more like moves there.
        let moved = usize::from(is_nearer(value, high.1, low.1));
        sum += trapezoid(std::mem::replace(&mut ends[moved], (place, value)), (place, value));
        if !is_rough([low.1, value, high.1]) {
            break;
        }
        sides = sides.or((done == TUNING.sharp).then_some(ends.map(|end| end.1)));
    }
    let jump = |values| Jump { at: ends[0].0.midpoint(ends[1].0), values, normal: DVec3::ZERO };
    (sum + trapezoid(ends[0], ends[1]), sides.map(jump))
}

/// The normal of a surface through the origin, from the side that unit steps end on. One along `axis` ends after it.
fn normal(is_after: &dyn Fn(DVec3) -> bool, axis: usize, dim: usize) -> DVec3 {
    // In the plane of each further axis, the surface meets the circle twice. The chord between the two is a tangent,
    // whatever the curvature.
    let turn = |normal: DVec3, toward: DVec3| {
        let [first, second] = [toward, -toward].map(|toward| {
            let halve = |angle: f64, n: i32| {
                let (sin, cos) = angle.sin_cos();
                angle
                    + PI * 0.5f64.powi(n + 2) * if is_after(cos * normal + sin * toward) { 1.0 } else { -1.0 }
            };
            (0..TUNING.turns).fold(0.5 * PI, halve)
        });
        let angle = 0.5 * (first - second);
        let (sin, cos) =
            if angle.abs() < PI * 0.5f64.powi(TUNING.turns) { (0.0, 1.0) } else { angle.sin_cos() };
        cos * normal + sin * toward
    };
    (1..dim).map(|n| DVec3::AXES[(axis + n) % dim]).fold(DVec3::AXES[axis], turn)
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    #[test]
    fn a_jump_is_found_wherever_it_is() {
        for (at, high) in [(0.135, 1e6), (0.5, 3.0), (0.655, 1e-6), (0.9995, 2.0)] {
            let f = |s: f64| if s < at { 1.0 } else { high };
            let (resistance, jump) = bisect(&f, [(0.0, 1.0), (1.0, high)], 24);
            // The last interval, of length 2⁻²⁴, counts by half the jump at most.
            assert!(
                (resistance - at - (1.0 - at) / high).abs() < (high.recip() - 1.0).abs() * 0.5f64.powi(24)
            );
            assert!(
                jump.is_some_and(|jump| (jump.at - at).abs() < 0.5f64.powi(24) && jump.values == [1.0, high])
            );
        }
        assert!(bisect(&|s| (3.0 * s).exp(), [(0.0, 1.0), (1.0, 3f64.exp())], 24).1.is_none());
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_sphere_has_its_normal(x in 0.05..1.0, y in -1.0..1.0, z in -1.0..1.0, radius in 100.0..1e4f64) {
            let outward = DVec3::new(x, y, z).normalize();
            let found = normal(&|step| (step + radius * outward).length() > radius, 0, 3);
            // Each of the two turns is within half of its last step.
            prop_assert!(found.distance(outward) < 2.0 * PI * 0.5f64.powi(TUNING.turns), "{found} for {outward}");
        }
    }
}
