//! The check that a solver's author calls from a test.

use super::Steady;
use crate::composite::{Guess, Operator, Scope};
use crate::error::{Error, Result};
use crate::field::Location;
use crate::function::Function;
use crate::geometry::{Block, DVec3};
use crate::mesh::Hierarchy;
use crate::numerics::tuning;
use crate::options::{Norm, Options, Refine, Tolerance};
use crate::report::ValidRegion;
use crate::snapshot::Snapshot;

tuning! {
    /// Between two finite grids an order shows only to within about this fraction of itself.
    tuned order_slack: f64 = 0.12;
    /// A finer patch, at any angle, may not raise the error by more than this factor.
    tuned rotated_slack: f64 = 1.5;
    /// Split patches must agree to this fraction of the error, which leaves room for the iteration.
    tuned split_slack: f64 = 1e-2;
    /// What rounding and the differencing of a flux may leave of a sum, as a fraction of its terms.
    tuned rounding: f64 = 1e-10;
}

/// How a solver fails the [`Conformance`] check.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message says what the members are")]
pub enum Nonconformity {
    #[error("the problem cannot be solved: {0}")]
    Unsolved(#[from] Error),
    #[error("there is no field `{0}`")]
    NoField(String),
    #[error(
        "no field has an exact solution with an error to measure; give one that the grid cannot hold exactly"
    )]
    Trivial,
    #[error("the error of `{field}` falls at order {observed:.2}, not {expected}")]
    Order { field: String, observed: f64, expected: f64 },
    #[error(
        "the error of `{field}` is {ratio:.1} times as large with a rotated patch; is a vector used in the wrong frame?"
    )]
    Turned { field: String, ratio: f64 },
    #[error(
        "`{field}` changes by {share:.1e} of its error when a patch is split; does the residual read too far, or depend on the tile?"
    )]
    Split { field: String, share: f64 },
    #[error(
        "{share:.1e} of the change in `{field}` is made from nothing; is the residual a difference of fluxes, and are they recorded?"
    )]
    Conservation { field: String, share: f64 },
}

/// Checks a solver against a smooth, exact, steady solution.
///
/// The problem is solved on fixed grids. The error must fall at the order that the equation's [`Traits`](crate::Traits)
/// claim (the second, without a claim), with and without a rotated patch, and the answer must not change when a patch
/// is split in two. The middle half of the domain's first block must be free of bodies.
///
/// ```
/// # fn check(domain: amr_core::Domain, heat: impl amr_core::Equation + 'static) {
/// use amr_core::{Conformance, DVec3, Steady};
///
/// let exact = |p: DVec3| p.x.sin() * p.y.exp();
/// Conformance::new(Steady::new(domain, heat)).exact("T", exact).conserves("T").check().unwrap();
/// # }
/// ```
pub struct Conformance {
    problem: Steady,
    exact: Vec<(String, Function)>,
    conserved: Vec<String>,
}

impl Conformance {
    /// A check on this problem, whose options and base grid it replaces.
    pub fn new(problem: Steady) -> Self {
        Self { problem, exact: Vec::new(), conserved: Vec::new() }
    }

    /// Gives a field's exact solution, which is its first guess too.
    pub fn exact(mut self, field: &str, solution: impl Into<Function>) -> Self {
        self.exact.push((field.into(), solution.into()));
        self
    }

    /// Claims that a field's total changes only through the boundary, or by a source that does not use the fields.
    pub fn conserves(mut self, field: &str) -> Self {
        self.conserved.push(field.into());
        self
    }

    /// Runs the check, and returns the lowest order that it observed.
    pub fn check(mut self) -> Result<f64, Nonconformity> {
        self.problem.initial.extend(self.exact.clone());
        let (dim, claimed) = (self.problem.domain.dim(), self.problem.problem()?.traits.order);
        let (cells, expected) = ([64, 32, 16][dim - 1], f64::from(claimed.unwrap_or(2)));
        let (mut lowest, mut plain) = (f64::INFINITY, Vec::new());
        let rotated = [self.part(DVec3::splat(0.5), DVec3::new(0.45, 0.3, 0.3), 30.0)];
        for patches in [&[], &rotated[..]].into_iter().take(dim.min(2)) {
            let [coarse, fine] = [self.solve(cells, patches)?, self.solve(2 * cells, patches)?];
            for (n, (name, _)) in self.exact.iter().enumerate() {
                let ([before, _], [error, size]) = (self.error(&coarse, n)?, self.error(&fine, n)?);
                plain.extend(patches.is_empty().then_some(error));
                let (field, observed, ratio) = (name.clone(), (before / error).log2(), error / plain[n]);
                if plain[n] <= TUNING.rounding * size {
                    continue;
                } else if ratio > TUNING.rotated_slack {
                    return Err(Nonconformity::Turned { field, ratio });
                } else if observed < (1.0 - TUNING.order_slack) * expected || observed.is_nan() {
                    return Err(Nonconformity::Order { field, observed, expected });
                }
                lowest = lowest.min(observed);
            }
        }
        if lowest.is_infinite() {
            return Err(Nonconformity::Trivial);
        }
        let halves =
            [0.375, 0.625].map(|x| self.part(DVec3::new(x, 0.5, 0.5), DVec3::new(0.25, 0.5, 0.5), 0.0));
        let whole = self.solve(cells, &[self.part(DVec3::splat(0.5), DVec3::splat(0.5), 0.0)])?;
        let split = self.solve(cells, &halves)?;
        self.conserved.iter().try_for_each(|field| self.check_sum(split.hierarchy(), field))?;
        for (n, (field, _)) in self.exact.iter().enumerate() {
            let (f, [error, size]) = (index(&whole, field)?, self.error(&whole, n)?);
            let gap = rms(&whole, |p| Some(whole.probe(p)?[f] - split.probe(p)?[f]));
            if gap > TUNING.split_slack * error + TUNING.rounding * size {
                return Err(Nonconformity::Split { field: field.clone(), share: gap / error });
            }
        }
        Ok(lowest)
    }

    /// A patch whose centre and size are fractions of the first block, and which is rotated against it.
    fn part(&self, center: DVec3, size: DVec3, degrees: f64) -> Refine {
        let outer = self.problem.domain.blocks()[0];
        let square = outer.size.min(DVec3::splat(outer.size.x.min(outer.size.y)));
        let size = size * if degrees == 0.0 { outer.size } else { square };
        let mut block = Block::new(center * outer.size, size, degrees, DVec3::Z);
        block.frame.origin = outer.frame.to_world(block.frame.origin);
        block.frame.axes = outer.frame.axes * block.frame.axes;
        Refine { block, levels: 1 }
    }

    fn solve(&mut self, cells: usize, patches: &[Refine]) -> Result<Snapshot, Error> {
        let domain = &mut self.problem.domain;
        *domain = domain.clone().cells(&[cells; 3][..domain.dim()]);
        let (tolerance, refine) = (Some(Tolerance::Relative(1e-7)), patches.into());
        self.problem.options =
            Options { tolerance, refine, enabled: false, extrapolate: Some(false), ..Options::default() };
        Ok(self.problem.solve()?.snapshot)
    }

    /// The rms error of the `n`th exact solution, and its size.
    fn error(&self, snapshot: &Snapshot, n: usize) -> Result<[f64; 2], Nonconformity> {
        let (f, exact) = (index(snapshot, &self.exact[n].0)?, |p| self.exact[n].1.at(p, 0.0, &[]));
        let error = rms(snapshot, |p| Some(snapshot.probe(p)?[f] - exact(p)));
        Ok([error, rms(snapshot, |p| snapshot.probe(p).map(|_| exact(p)))])
    }

    /// A bump across the edge of a patch must move a field about, and leave the rate of its total as it was.
    fn check_sum(&self, hierarchy: &Hierarchy, name: &str) -> Result<(), Nonconformity> {
        let (problem, block) = (self.problem.problem()?, self.problem.domain.blocks()[0]);
        let (dim, smooth) = (problem.domain.dim(), problem.initial(&self.problem.guesses(&problem)));
        let bump = move |p: DVec3| {
            let apart = block.frame.to_local(p) / block.size - DVec3::new(0.3, 0.45, 0.5);
            (1.0 - (0..dim).map(|d| (apart[d] / 0.1).powi(2)).sum::<f64>()).max(0.0).powi(2)
        };
        let bumped = smooth.iter().cloned().map(|(f, function)| {
            // A staggered velocity is left without divergence.
            let share =
                if problem.fields[f].location == Location::Cell { 0.02 / (1 + f) as f64 } else { 0.0 };
            (f, Function::from(move |p| function.at(p, 0.0, &[]) * (1.0 + share * bump(p))))
        });
        let mut op = Operator::new(&problem, hierarchy, Scope::All, usize::MAX)?;
        let [before, after] = [smooth.clone(), bumped.collect()].map(|functions| {
            op.load(Guess::Functions(&functions), 0..usize::MAX);
            op.composite_residual();
            op.grid.gather(&problem, &op.residual)
        });
        let (f, valid) = (index(&before, name)?, ValidRegion::new(&problem.domain, hierarchy));
        let change = after.mix(1.0, -1.0, &before);
        match valid.mean(&change, f).abs() / valid.norm(&change, f, Norm::Rms) {
            share if share > 100.0 * TUNING.rounding => {
                Err(Nonconformity::Conservation { field: name.into(), share })
            }
            share if share.is_nan() => Err(Nonconformity::Trivial),
            _ => Ok(()),
        }
    }
}

fn index(snapshot: &Snapshot, name: &str) -> Result<usize, Nonconformity> {
    snapshot.index_of(name).ok_or_else(|| Nonconformity::NoField(name.into()))
}

/// The root mean square of a function over points of the first block that follow no grid.
fn rms(snapshot: &Snapshot, value: impl Fn(DVec3) -> Option<f64>) -> f64 {
    let dim = snapshot.domain().dim();
    let grid = snapshot.domain().blocks()[0].grid(dim, [[1001, 67, 19][dim - 1]; 3]);
    let squares: Vec<_> = grid.indices().filter_map(|cell| Some(value(grid.center(cell))?.powi(2))).collect();
    (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
}
