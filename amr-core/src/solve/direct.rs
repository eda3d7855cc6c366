//! The coarsest problem of a cycle, which Newton's method solves: an operator's bottom level, or its whole hierarchy.

use super::newton::{Factors, Kinds, Newton, NoZero, System};
use crate::composite::{Extent, Jacobian, Operator, Unknowns};
use crate::numerics::Stop;
use std::sync::Arc;

pub(crate) struct DirectSolver {
    unknowns: Arc<Unknowns>,
    newton: Newton,
    values: Vec<f64>,
    /// See [`Equations::start`].
    start: Vec<Vec<f64>>,
}

/// The factors of a directly solved problem.
#[derive(Clone)]
pub(crate) struct Inverse {
    unknowns: Arc<Unknowns>,
    factors: Arc<Factors>,
}

/// An operator's equations as functions of their unknowns.
struct Equations<'e, 'a> {
    op: &'e mut Operator<'a>,
    unknowns: &'e Unknowns,
    /// The tiles' state at the start, from which ghosts and covered values are found for each trial. Empty if there are
    /// none.
    start: &'e mut [Vec<f64>],
    stop: Stop<'e>,
}

impl DirectSolver {
    pub(super) fn new(op: &Operator<'_>, extent: Extent) -> Self {
        let unknowns = Unknowns::new(op, extent);
        let newton = Newton::new(kinds(op, &unknowns));
        let nodes = || unknowns.tiles.iter().map(|tile| &op.grid.nodes[tile.0]);
        let linked = unknowns
            .ranks
            .any(unknowns.levels.len() > 1 || nodes().any(|node| !node.links.ghosts.is_empty()));
        let start = unknowns.tiles.iter().filter(|_| linked).map(|tile| op.state[tile.0].clone()).collect();
        Self { values: vec![0.0; unknowns.len()], unknowns: Arc::new(unknowns), newton, start }
    }

    /// The present factors, if there are any on this rank.
    pub(super) fn inverse(&self) -> Option<Inverse> {
        Some(Inverse { unknowns: self.unknowns.clone(), factors: self.newton.factors.clone()? })
    }

    /// Starts with these factors, if they are for the same unknowns.
    pub(super) fn adopt(&mut self, inverse: Inverse) {
        if inverse.unknowns.is_like(&self.unknowns) {
            self.newton.factors = Some(inverse.factors);
        }
    }

    /// See [`Newton::examine`]. The state of the whole hierarchy stays as it is.
    pub(super) fn examine(op: &mut Operator<'_>) -> [f64; 2] {
        op.clear_level_forcing();
        op.set_fitting(false);
        let Self { unknowns, newton, values, start } = &mut Self::new(op, Extent::Hierarchy);
        unknowns.read(&op.state, values);
        let sizes = newton.examine(&mut Equations { op, unknowns, start, stop: &|| false }, values);
        sizes.map(|size| op.grid.ranks().max(size))
    }

    /// Brings the state much nearer to the solution. Returns what that adds to the [sink](Operator::add_sink). From
    /// a `cold` start it is the solution that the state evolves to, where the equation may have others.
    pub(super) fn solve(&mut self, op: &mut Operator<'_>, cold: bool, stop: Stop<'_>) -> Result<f64, NoZero> {
        let Self { unknowns, newton, values, start } = self;
        let (fits, fastest) =
            (op.grid.ranks().any(op.is_fitting()), op.problem.traits.growth.filter(|_| cold));
        // The other ranks wait for the first.
        op.halo.paused = unknowns.extent == Extent::Bottom;
        // Fitting the continuation is not smooth, so its weights are held.
        op.set_fitting(false);
        unknowns.read(&op.state, values);
        let mut equations = Equations { op, unknowns, start, stop };
        equations.keep();
        let solved = match cold {
            _ if values.is_empty() => Ok(()),
            true => evolve(newton, &mut equations, values, fastest),
            false => newton.solve(&mut equations, values, false),
        };
        equations.set(values);
        op.set_fitting(fits);
        if unknowns.extent == Extent::Hierarchy {
            op.settle()
        } else {
            op.fill_ghosts(op.grid.bottom)
        }
        op.halo.paused = false;
        op.grid.ranks().reduce(solved.map(|()| newton.sink), |first, other| first.and(other).and(first))
    }
}

/// What kind each of an operator's unknowns is.
pub(super) fn kinds(op: &Operator<'_>, unknowns: &Unknowns) -> Kinds {
    let multipliers: Vec<_> = op.problem.fields.iter().map(|field| field.multiplier).collect();
    let fields = || unknowns.fields.iter().map(|&f| usize::from(f));
    // Ghosts that are held at a coarser solution's values fix the level of a field that would float.
    let floating = op.problem.floating().filter(|_| !op.grid.passive);
    let floats = |&(n, _): &(usize, f64)| Some(usize::from(unknowns.fields[n])) == floating;
    let floating = unknowns.volumes.iter().copied().enumerate().filter(floats).collect();
    let evolves = fields().map(|f| !multipliers[f]).collect();
    Kinds { multipliers, evolves, floating, linear: op.problem.traits.linear }
}

/// Finds the steady state that `x` evolves to; or if there is none, any that is near. `fastest` is
/// [`Traits::growth`](crate::Traits::growth).
fn evolve(
    newton: &mut Newton,
    equations: &mut Equations<'_, '_>,
    x: &mut [f64],
    fastest: Option<f64>,
) -> Result<(), NoZero> {
    let (guess, Kinds { multipliers, floating, linear, .. }) = (x.to_vec(), &newton.kinds);
    let (follows, start) =
        (multipliers[..] == [false] && floating.is_empty() && !linear, equations.start.to_vec());
    newton.factors.take_if(|_| follows);
    match (newton.solve(equations, x, follows), fastest) {
        (Err(cause), _) if follows && !equations.must_stop() => {
            x.copy_from_slice(&guess);
            equations.start.clone_from_slice(&start);
            newton.solve(equations, x, false).or(Err(cause))
        }
        (Ok(()), Some(fastest)) => {
            newton.leave_unstable(equations, x, &guess, fastest);
            newton.solve(equations, x, false)
        }
        (result, _) => result,
    }
}

impl Inverse {
    /// How far the equations magnify an error in them, against what diffusion alone would: how much the solution changes
    /// when each is put out by a unit change of its own unknown, over the square of the cells across.
    pub(super) fn ill_conditioning(&self, evolves: impl Fn(usize) -> bool) -> f64 {
        let Unknowns { fields, across, .. } = &*self.unknowns;
        let counts =
            |n: usize| f64::from(evolves(fields[n].into()) && self.factors.adrift.get(n) != Some(&true));
        // A ramp excites the odd and the even slow modes alike.
        let mut x: Vec<_> = (0..fields.len()).map(|n| counts(n) * n as f64 / fields.len() as f64).collect();
        self.factors.solve_scaled(&mut x);
        let squares: f64 = (0..x.len()).map(|n| counts(n) * x[n].powi(2)).sum();
        (squares / x.len() as f64).sqrt() / (*across as f64).powi(2)
    }
}

impl Equations<'_, '_> {
    fn keep(&mut self) {
        let tiles = self.start.iter_mut().zip(&self.unknowns.tiles);
        tiles.for_each(|(start, tile)| start.copy_from_slice(&self.op.state[tile.0]));
    }

    /// Gives the unknowns these values, and the others those that follow.
    fn set(&mut self, x: &[f64]) {
        let Self { op, unknowns, start, .. } = self;
        start.iter().zip(&unknowns.tiles).for_each(|(start, tile)| op.state[tile.0].copy_from_slice(start));
        unknowns.write(x, &mut op.state);
        if unknowns.extent == Extent::Bottom && start.is_empty() {
            return unknowns.tiles.iter().for_each(|tile| op.kernels[tile.0].close(&mut op.state[tile.0]));
        }
        if unknowns.extent == Extent::Hierarchy {
            return op.settle_closely();
        }
        // Where blocks overlap, one's ghosts are interpolated from another's.
        unknowns.tiles.iter().for_each(|tile| op.kernels[tile.0].close(&mut op.state[tile.0]));
        (0..2).for_each(|_| op.fill_ghosts(op.grid.bottom));
    }
}

impl System for Equations<'_, '_> {
    fn residual(&mut self, x: &[f64], residual: &mut [f64]) {
        self.set(x);
        if self.unknowns.extent == Extent::Bottom {
            self.op.evaluate(self.op.grid.bottom);
            self.op.reflux(self.op.grid.bottom, false);
        } else {
            self.op.evaluate_composite();
        }
        self.unknowns.read(&self.op.residual, residual);
    }

    fn jacobian(&mut self, x: &[f64], steps: &[f64]) -> Jacobian {
        self.set(x);
        self.keep();
        Jacobian::new(self.op, self.unknowns, steps)
    }

    fn must_stop(&self) -> bool {
        self.unknowns.ranks.any((self.stop)())
    }
}
