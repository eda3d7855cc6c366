//! Boundary conditions as ghost values along one grid line.
//!
//! A cubic passes through the last three values and meets the condition at the boundary's true position. The
//! interior formula then runs up to the boundary unchanged, so the error keeps one smooth expansion, and
//! Poiseuille flow is exact.

use amr_core::Cut;

/// a φ + b ∂φ/∂n = value, with n pointing out of the fluid.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Condition {
    pub a: f64,
    pub b: f64,
    pub value: f64,
}

impl Condition {
    pub const NO_GRADIENT: Self = Self { a: 0.0, b: 1.0, value: 0.0 };

    pub fn value(value: f64) -> Self {
        Self { a: 1.0, b: 0.0, value }
    }
}

/// Weights on the last three values, going inward, and then a constant.
pub(crate) type Form = [f64; 4];

/// A given value nearer than this, in cells, to the last centre says nearly the same as that value itself, and a
/// polynomial through both is ill-conditioned.
const NEAR: f64 = 0.4;

/// How hard the last value is then pulled to the polynomial through the others: as hard as at a plain wall.
const PULL: f64 = 4.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Closure {
    pub cut: Cut,
    /// The step in the array that leads inward.
    pub step: isize,
    /// The two values beyond the boundary.
    pub ghosts: [Form; 2],
    /// The same from a parabola, for flow that comes in fast: the cubic would lean downstream.
    pub upstream: [Form; 2],
    /// The outward gradient on the face beyond the last value, times the spacing.
    pub slope: Form,
    /// The value on the boundary, if the condition gives it.
    pub given: Option<f64>,
}

impl Closure {
    /// `averaged` says whether the values are means along the line, whose cells have this `spacing`.
    pub fn new(cut: Cut, stride: usize, spacing: f64, averaged: bool, condition: Condition) -> Self {
        // On a slanted boundary each face of the staircase takes its share of the given flux.
        let staircase = condition.b != 0.0 && !cut.is_square();
        let at = if staircase && condition.a == 0.0 { -0.5 } else { -cut.distance };
        let (a, b) = (condition.a * cut.cosine, condition.b / spacing);
        let (a, value) =
            if b == 0.0 { (1.0, condition.value / condition.a) } else { (a, condition.value * cut.cosine) };
        let near = -at < NEAR && a.abs() > b.abs();
        let fit = |depth: usize| {
            let nodes = [-1.0, 0.0, 1.0, 2.0][..=depth].iter();
            let basis = Basis::through(nodes.map(|&x| (!near || x != 0.0).then_some(x)));
            let [point, gradient] = basis.point(at, averaged);
            let meets: [f64; 4] = std::array::from_fn(|m| a * point[m] - b * gradient[m]);
            // The first ghost is the one unknown of the condition; any other form follows from it.
            let ghost = [-meets[1], -meets[2], -meets[3], value].map(|w| w / meets[0]);
            let form = |w: [f64; 4]| -> Form {
                std::array::from_fn(|m| w[0] * ghost[m] + w.get(m + 1).unwrap_or(&0.0))
            };
            let mut gap = form(basis.mean(0.0));
            gap[0] -= 1.0;
            let ghosts: [Form; 2] = [ghost, form(basis.mean(-2.0))]
                .map(|ghost| std::array::from_fn(|m| ghost[m] + PULL * gap[m]));
            (ghosts, form(gradient).map(|w| -w))
        };
        let (ghosts, mut slope) = fit(cut.depth);
        if b == 0.0 || at != -0.5 {
            slope = ghosts[0];
            slope[0] -= 1.0;
        }
        // Flow in through a side with a given gradient would feed on any extrapolation of itself.
        let ramp = |n: f64| [1.0 + n * slope[0], n * slope[1], n * slope[2], n * slope[3]];
        let upstream = match (b == 0.0, near) {
            (true, true) => ghosts,
            (true, false) => fit(cut.depth.min(2)).0,
            (false, _) if a == 0.0 => [1.0, 2.0].map(|n| [1.0, 0.0, 0.0, n * value / b]),
            (false, _) => [ramp(1.0), ramp(2.0)],
        };
        let step = stride as isize * if cut.high { -1 } else { 1 };
        Self { cut, step, ghosts, upstream, slope, given: (b == 0.0).then_some(value) }
    }

    /// The place of the value `n` steps inward; −1 is the first ghost.
    #[inline(always)]
    pub fn place(&self, n: isize) -> usize {
        self.cut.index.wrapping_add_signed(n * self.step)
    }

    /// The index of the face between the values `n − 1` and `n` steps inward.
    #[inline(always)]
    pub fn face(&self, n: isize) -> usize {
        self.place(n - isize::from(self.cut.high))
    }

    /// The last three values, going inward. Those beyond a short run repeat its last.
    #[inline(always)]
    pub fn values(&self, field: &[f64]) -> [f64; 3] {
        [0, 1, 2].map(|n: isize| field[self.place(n.min(self.cut.depth as isize - 1))])
    }

    /// The first ghost's value.
    #[inline(always)]
    pub fn ghost(&self, field: &[f64]) -> f64 {
        apply(&self.ghosts[0], self.values(field))
    }
}

#[inline(always)]
pub(crate) fn apply(form: &Form, [a, b, c]: [f64; 3]) -> f64 {
    form[0] * a + form[1] * b + (form[2] * c + form[3])
}

/// For each of up to four nodes, the coefficients of its Lagrange polynomial.
struct Basis([[f64; 4]; 4]);

impl Basis {
    /// A node that is `None` takes no part.
    fn through(nodes: impl Iterator<Item = Option<f64>> + Clone) -> Self {
        let mut basis = [[0.0; 4]; 4];
        for (polynomial, node) in basis.iter_mut().zip(nodes.clone()) {
            let Some(node) = node else { continue };
            polynomial[0] = 1.0;
            for other in nodes.clone().flatten().filter(|&other| other != node) {
                let ([a, b, c, d], scale) = (*polynomial, 1.0 / (node - other));
                *polynomial = [-other * a, a - other * b, b - other * c, c - other * d].map(|x| x * scale);
            }
        }
        Self(basis)
    }

    /// Weights for the value, of the nodes' own kind, that is centred at `x`.
    fn mean(&self, x: f64) -> [f64; 4] {
        self.0.map(|[a, b, c, d]| a + x * (b + x * (c + x * d)))
    }

    /// Weights for the value and the inward gradient at a point. A cubic's mean exceeds it by f″/24.
    fn point(&self, x: f64, averaged: bool) -> [[f64; 4]; 2] {
        let excess = f64::from(averaged) / 24.0;
        let exact = Self(self.0.map(|[a, b, c, d]| [a - 2.0 * c * excess, b - 6.0 * d * excess, c, d]));
        [exact.mean(x), exact.0.map(|[_, b, c, d]| b + x * (2.0 * c + x * 3.0 * d))]
    }
}
