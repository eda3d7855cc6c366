//! The grid sequence: one mesh at spacings 4h, 2h and h, each solution the first guess for the next.
//!
//! The answer is Richardson's extrapolation, u_h + (u_h − u_2h) / 3 at second order. For a linear problem that is
//! exactly what τ-extrapolation gives, but it needs no further solve and cannot be undone by smoothing.

use super::{Aim, Coarser, Failure, Solved, Solver, Task, Watch, stoppable};
use crate::composite::{Guess, Operator};
use crate::geometry::Grid;
use crate::mesh::Hierarchy;
use crate::numerics::{Stop, to_end};
use crate::options::Indicator;
use crate::report::Goal;
use crate::snapshot::Snapshot;

/// Equations that magnify an error this much more than diffusion does have a solution that no grid determines. Tuned.
const ILL_CONDITIONED: f64 = 1e7;

/// How much finer each grid is than the one before: 2, unless the user's base grid cannot be halved.
pub(crate) fn spacing_ratios(grids: [&Hierarchy; 3]) -> [f64; 2] {
    let [coarse, medium, fine] = grids.map(Hierarchy::root);
    [(coarse, medium), (medium, fine)]
        .map(|(a, b)| (0..a.dim).map(|d| a.spacing[d] / b.spacing[d]).fold(2.0, f64::min))
}

/// Three solutions' differences and extrapolations.
pub(crate) struct Extrapolation {
    /// The fraction of the last difference that is added: 1/3 at second order, and 0 for none.
    pub weight: f64,
    /// u_2h − u_4h, and u_h − u_2h, each on the coarser grids.
    pub changes: [Snapshot; 2],
    /// The extrapolated solution on 2h.
    pub coarse: Snapshot,
    /// The extrapolated solution on h: the answer.
    pub fine: Snapshot,
    /// The answer on the 2h grids.
    pub restricted: Snapshot,
}

impl Extrapolation {
    pub fn new(changes: [Snapshot; 2], medium: &Snapshot, fine: &Snapshot, weight: f64) -> Self {
        to_end(|stop| Self::until(changes, [medium, fine], weight, stop))
    }

    /// The same, or none if `stop` came first.
    fn until(
        changes: [Snapshot; 2],
        [medium, fine]: [&Snapshot; 2],
        weight: f64,
        stop: Stop<'_>,
    ) -> Option<Self> {
        let (coarse, fine) = (medium.plus(weight, &changes[0], stop)?, fine.plus(weight, &changes[1], stop)?);
        let restricted = changes[1].clone().mix(1.0 + weight, 1.0, medium);
        Some(Self {
            weight,
            changes,
            coarse: coarse.with_neighbors(),
            fine: fine.with_neighbors(),
            restricted,
        })
    }

    /// The finer extrapolation less the coarser, on the 2h grids.
    pub fn gap(&self) -> Snapshot {
        self.restricted.clone().mix(1.0, -1.0, &self.coarse)
    }
}

pub(crate) struct GridSequence<'a> {
    /// What was solved.
    pub goal: Goal<'a>,
    /// Coarse, medium and fine.
    pub solved: [Solved; 3],
    pub extrapolation: Extrapolation,
    /// See [`spacing_ratios`].
    pub ratios: [f64; 2],
    pub ill_conditioned: bool,
    /// Whether the cycle over the levels would not do.
    pub stalled: bool,
    /// That of the medium grid, kept for its truncation error.
    pub medium_op: Option<Operator<'a>>,
}

impl<'a> Solver<'a> {
    /// Solves all three. `excess` is how many times the tolerances the error is expected to be.
    pub fn solve_sequence(
        &mut self,
        grids: &[Hierarchy; 3],
        guess: Guess<'_>,
        excess: f64,
        watch: &mut dyn Watch,
    ) -> Result<GridSequence<'a>, Failure> {
        let (options, ratios) = (self.goal.options, spacing_ratios(grids.each_ref()));
        let weight = self.goal.extrapolation_weight(ratios[1], |order| order);
        // A curved wall adds an error of second order that extrapolation leaves.
        let fourth_order = weight > 0.0 && !self.goal.problem.has_curved_body();
        let at_most = if options.enabled { 2e-3 } else { below_smooth_error(&grids[2], fourth_order) };
        let aim = Aim { excess, at_most, last: false };
        let rough = self.rough_solution(&grids[0], guess, watch)?;
        let (guess, mut coarser) = (rough.as_ref().map_or(guess, Guess::Twin), Coarser::default());
        let coarse =
            self.solve(Task { hierarchy: &grids[0], guess, aim, stretch: None }, &mut coarser, watch)?;
        let guess = Guess::Twin(&coarse.snapshot);
        let medium = self.solve(
            Task { hierarchy: &grids[1], guess, aim, stretch: Some(coarse.stretch) },
            &mut coarser,
            watch,
        )?;
        let (first, guess) = stoppable(watch, "estimating", grids[1].cells(), |stop| {
            // The next difference will be about a quarter of this one.
            let first = medium.snapshot.less(&coarse.snapshot);
            let guess = medium.snapshot.plus(0.75 * weight, &first, stop)?;
            Some((first, guess))
        })?;
        let task = Task {
            hierarchy: &grids[2],
            guess: Guess::Twin(&guess),
            aim: Aim { last: true, ..aim },
            stretch: Some(medium.stretch),
        };
        let fine = self.solve(task, &mut coarser, watch)?;
        drop(guess);
        let evolves = |f: usize| !self.goal.problem.fields[f].multiplier;
        let magnifies =
            coarser.inverse.is_some_and(|inverse| inverse.ill_conditioning(evolves) > ILL_CONDITIONED);
        let ill_conditioned = grids[2].ranks().any(magnifies);
        let medium_op = coarser.stages.into_iter().nth_back(1).map(|stage| stage.op);
        let medium_op = medium_op.filter(|_| options.enabled && options.indicator == Indicator::Richardson);
        let extrapolation = stoppable(watch, "estimating", grids[2].cells(), |stop| {
            let changes = [first, fine.snapshot.less(&medium.snapshot)];
            Extrapolation::until(changes, [&medium.snapshot, &fine.snapshot], weight, stop)
        })?;
        let (goal, solved) = (self.goal, [coarse, medium, fine]);
        Ok(GridSequence {
            goal,
            solved,
            extrapolation,
            ratios,
            ill_conditioned,
            stalled: coarser.stalled,
            medium_op,
        })
    }

    /// For a nonlinear problem with no solution to start from, one at spacing 8h. The long way from the first guess
    /// costs a sixteenth as much there.
    fn rough_solution(
        &mut self,
        coarse: &Hierarchy,
        guess: Guess<'_>,
        watch: &mut dyn Watch,
    ) -> Result<Option<Snapshot>, Failure> {
        let Grid { dim, cells, .. } = *coarse.root();
        let cold = matches!(guess, Guess::Functions(_)) && !self.goal.problem.traits.linear;
        if !cold || coarse.levels().len() > 1 || dim == 1 || cells[..dim].iter().any(|&n| n < 12) {
            return Ok(None);
        }
        let aim = Aim { excess: 1e6, at_most: 0.03, last: false };
        match self.solve(
            Task { hierarchy: &coarse.coarsened(2), guess, aim, stretch: Some(1.0) },
            &mut Coarser::default(),
            watch,
        ) {
            Err(Failure::Diverged(_)) => Ok(None),
            result => result.map(|solved| Some(solved.snapshot)),
        }
    }
}

/// A fixed grid has no tolerance to go by, so it is iterated below the error that a smooth solution would have on it.
fn below_smooth_error(fine: &Hierarchy, fourth_order: bool) -> f64 {
    let size = fine.root().size();
    let across = |grid: &Grid| (0..grid.dim).map(|d| size[d] / grid.spacing[d]).fold(f64::MAX, f64::min);
    let across = fine.iter().map(|(_, patch)| across(&patch.grid)).fold(1.0, f64::max);
    (if fourth_order { 0.3 * across.powi(-4) } else { 0.003 * across.powi(-2) }).clamp(1e-11, 1e-5)
}
