//! Boundary conditions as ghost values along one grid line.
//!
//! A cubic passes through the last three values and meets the condition at the boundary's true position. The
//! interior formula then runs up to the boundary unchanged, so the error keeps one smooth expansion, and
//! Poiseuille flow is exact.

use super::Faces;
use super::slant::{Lift, lift};
use amr_core::{Cut, Tile};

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

    /// The value, as the condition is scaled for the line of a cut.
    fn along(self, cut: &Cut) -> f64 {
        if self.b == 0.0 { self.value / self.a } else { self.value * cut.cosine }
    }
}

/// Weights on the last three values, going inward, and then on the condition's own.
pub(crate) type Form = [f64; 4];

/// A given value nearer than this, in cells, to the last centre says nearly the same as that value itself, and a
/// polynomial through both is ill-conditioned.
const NEAR: f64 = 0.4;

/// How hard the last value is then pulled to the polynomial through the others: as hard as at a plain wall.
const PULL: f64 = 4.0;

/// Two given values nearer than this, in cells, may straddle a jump in the data, and give no slope.
const TIP: f64 = 0.05;

#[derive(Clone, Debug)]
pub(crate) struct Closure {
    pub cut: Cut,
    pub condition: Condition,
    /// The step in the array that leads inward.
    pub step: isize,
    /// The two values beyond the boundary.
    pub ghosts: [Form; 2],
    /// The first of them, without the pull on the last value.
    beyond: Form,
    /// The same from a parabola, for flow that comes in fast: the cubic would lean downstream.
    pub upstream: [Form; 2],
    /// The outward gradient on the face beyond the last value, times the spacing.
    pub slope: Form,
    /// The value on the boundary, if the condition gives it.
    pub given: Option<f64>,
    /// The condition's value, and what a slanted boundary adds to it.
    pub value: f64,
    lift: Option<Lift>,
    /// If the condition's value follows from the state: places among all fields, and their weights.
    pub coupling: Option<Lift>,
    /// The given value at the other end of a short run, if it takes part. It comes after the run's own.
    pub far: Option<f64>,
}

impl Closure {
    /// For field `f`. `opposite` closes the other end of a short run.
    pub fn new(tile: &Tile, f: usize, cut: Cut, condition: Condition, opposite: Option<&Closure>) -> Self {
        let (stride, spacing) = (tile.layout().stride(cut.axis), tile.grid().spacing[cut.axis]);
        let (averaged, at) = (tile.fields()[f].is_averaged(cut.axis), -cut.distance);
        let b = condition.b / spacing;
        let a = if b == 0.0 { 1.0 } else { condition.a * cut.cosine };
        let near = -at < NEAR && a.abs() > b.abs();
        let mut nodes = [-1.0, 0.0, 1.0, 2.0].map(Some);
        nodes[cut.depth + 1..].fill(None);
        nodes[1] = nodes[1].filter(|_| !near);
        // In a corner too few values are left for a slope, and the other end's given value stands in.
        let end = |other: &Closure| cut.depth as f64 - 1.0 + other.cut.distance;
        let opposite = opposite.filter(|&other| near && other.given.is_some() && end(other) - at > TIP);
        if let Some(other) = opposite {
            nodes[cut.depth] = nodes[cut.depth].filter(|_| other.cut.distance >= NEAR);
            nodes[cut.depth + 1] = Some(end(other));
        }
        let fit = |count: usize| {
            let basis = Basis::through(nodes.into_iter().take(count));
            let [point, gradient] = basis.point(at, averaged);
            let meets: [f64; 4] = std::array::from_fn(|m| a * point[m] - b * gradient[m]);
            // The first ghost is the one unknown of the condition; any other form follows from it.
            let ghost = [-meets[1], -meets[2], -meets[3], 1.0].map(|w| w / meets[0]);
            let form = |w: [f64; 4]| -> Form {
                std::array::from_fn(|m| w[0] * ghost[m] + w.get(m + 1).unwrap_or(&0.0))
            };
            let mut gap = form(basis.mean(0.0));
            gap[0] -= 1.0;
            let ghosts: [Form; 2] = [ghost, form(basis.mean(-2.0))]
                .map(|ghost| std::array::from_fn(|m| ghost[m] + PULL * gap[m]));
            (ghosts, form(gradient).map(|w| -w), ghost)
        };
        let (ghosts, mut slope, beyond) = fit(4);
        if b == 0.0 || at != -0.5 {
            slope = ghosts[0];
            slope[0] -= 1.0;
        }
        // Flow in through a side with a given gradient would feed on any extrapolation of itself.
        let ramp = |n: f64| [1.0 + n * slope[0], n * slope[1], n * slope[2], n * slope[3]];
        let upstream = match (b == 0.0, near) {
            (true, true) => ghosts,
            (true, false) => fit(3).0,
            (false, _) if a == 0.0 => [1.0, 2.0].map(|n| [1.0, 0.0, 0.0, n / b]),
            (false, _) => [ramp(1.0), ramp(2.0)],
        };
        let step = stride as isize * if cut.high { -1 } else { 1 };
        let (lift, far) = (lift(tile, f, &cut, condition), opposite.map(|other| other.value));
        let value = condition.along(&cut);
        let given = (b == 0.0).then_some(value);
        Self {
            cut,
            condition,
            step,
            ghosts,
            beyond,
            upstream,
            slope,
            given,
            value,
            lift,
            coupling: None,
            far,
        }
    }

    /// The closure of another cut, if that has the same weights, as the cuts along a plain wall do.
    pub fn moved_to(&self, cut: Cut, condition: Condition) -> Option<Self> {
        let shape = |c: &Cut, by: Condition| (c.axis, c.distance, c.cosine, c.depth, by.a, by.b);
        let plain = cut.is_square()
            && cut.level
            && self.cut.level
            && self.lift.is_none()
            && self.far.is_none()
            && self.coupling.is_none();
        (plain && shape(&cut, condition) == shape(&self.cut, self.condition)).then(|| {
            let step = if cut.high == self.cut.high { self.step } else { -self.step };
            let mut moved = Self { cut, step, ..self.clone() };
            moved.set_value(condition.value);
            moved
        })
    }

    /// Changes the condition's value.
    pub fn set_value(&mut self, value: f64) {
        self.condition.value = value;
        self.value = self.condition.along(&self.cut);
        self.given = self.given.map(|_| self.value);
    }

    /// Makes the condition's value a sum over the state, which [`Transport::couple`](super::Transport::couple) forms.
    pub fn couple(&mut self, terms: Vec<(usize, f64)>) {
        let scale = Condition { value: 1.0, ..self.condition }.along(&self.cut);
        self.coupling = Some(terms.into_iter().map(|(place, weight)| (place, scale * weight)).collect());
        self.given = None;
    }

    /// The part of its [continuation](Self::continuation) that comes from that sum.
    pub fn coupled_continuation(&self) -> impl Iterator<Item = (usize, f64)> {
        self.coupling
            .as_deref()
            .unwrap_or_default()
            .iter()
            .map(|&(place, weight)| (place, self.beyond[3] * weight))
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

    /// The diffusivity on the face beyond the last value. One that vanishes at a wall with a given value, as √x or φ may, would
    /// insulate it on every grid, though its resistance is finite. So it counts as at least a quarter of what the next two faces
    /// extrapolate to. That changes no resolved coefficient, nor one that vanishes as x or faster and so does insulate.
    #[inline(always)]
    pub fn diffusivity(&self, faces: Faces<'_>) -> f64 {
        let at = |n: isize| faces.diffusivity.at(self.face(n.min(self.cut.depth as isize)));
        let least = 0.25 * at(1).min(2.0 * at(1) - at(2));
        if self.given.is_some() && at(0) < least { least } else { at(0) }
    }

    /// What a [`Form`] weighs. Beyond a short run comes its far value, or its last again.
    #[inline(always)]
    pub fn values(&self, field: &[f64]) -> [f64; 4] {
        let last = self.cut.depth as isize - 1;
        let value = |n: isize| self.far.filter(|_| n > last).unwrap_or(field[self.place(n.min(last))]);
        let (a, b, c) = (field[self.cut.index], value(1), value(2));
        let lift = self.lift.as_deref().unwrap_or_default();
        [a, b, c, lift.iter().fold(self.value, |sum, &(index, weight)| sum + weight * field[index])]
    }

    /// The field's continuation to the first place beyond the boundary: a constant, and weights on its values.
    pub fn continuation(&self) -> (f64, impl Iterator<Item = (usize, f64)>) {
        let (form, depth) = (self.beyond, self.cut.depth);
        let own = if self.far.is_some() { depth } else { 3 };
        let constant = form[3] * self.value + self.far.unwrap_or(0.0) * form[own..3].iter().sum::<f64>();
        let run = (0..own).map(move |n| (self.place(n.min(depth - 1) as isize), form[n]));
        let lift =
            self.lift.as_deref().unwrap_or_default().iter().map(move |&(index, w)| (index, form[3] * w));
        (constant, run.chain(lift).filter(|term| term.1 != 0.0))
    }

    /// The first ghost's value.
    #[inline(always)]
    pub fn ghost(&self, field: &[f64]) -> f64 {
        apply(&self.ghosts[0], self.values(field))
    }
}

#[inline(always)]
pub(crate) fn apply(form: &Form, [a, b, c, d]: [f64; 4]) -> f64 {
    form[0] * a + form[1] * b + (form[2] * c + form[3] * d)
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
