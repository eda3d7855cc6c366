//! The Euler equations of an ideal gas: ∂U/∂t + ∇·F(U) = 0, for density, momentum and total energy.

mod boundary;
mod cut_cells;
mod gas;
mod implicit;
mod limiter;
mod patch;
mod slopes;

use crate::data::{Vector, condition_at, place};
use amr_core::{
    Boundary, DVec3, Domain, Equation, Error, Field, Function, Hit, PatchSolver, Result, Subject, Tile,
    Traits,
};
use gas::Gas;
use patch::Patch;
use std::sync::Arc;

/// The gas beyond an inflow.
#[derive(Clone, Debug)]
struct Inflow {
    rho: Function,
    velocity: Vector,
    p: Function,
}

#[derive(Clone, Debug)]
enum Condition {
    Wall,
    Inflow(Inflow),
    Outflow,
}

/// Inviscid flow of an ideal gas, with shocks, for the fields `rho`, `u`, `v`, `w` and `p`.
///
/// Density, momentum and energy are what is conserved, and the tolerance bounds `rho` alone. Later boundary
/// conditions win over earlier ones, and the default is a [`wall`](Self::wall).
///
/// ```
/// use amr_core::{Body, Boundary, DVec3, Domain, Options, Side, Steady};
/// use amr_solvers::Euler;
///
/// // Mach 2 over a ramp of 10°, on a fixed grid. Behind the shock the pressure is 1.7066 times as high.
/// let ramp = [(0.25, 0.0), (1.25, 10f64.to_radians().tan()), (1.25, 0.0)].map(|(x, y)| DVec3::new(x, y, 0.0));
/// let domain = Domain::rectangle([0.0, 0.0], [1.0, 1.0]).body(Body::Polygon(ramp.into())).cells(&[48, 48]);
/// let gas = Euler::new(1.4).inflow(Side::Left, 1.4, [2.0], 1.0).outflow(Boundary::sides([Side::Right, Side::Top]));
/// let mut options = Options::default();
/// options.enabled = false;
/// let solution = Steady::new(domain, gas).options(options).solve()?;
/// let state = solution.snapshot.probe(DVec3::new(0.9, 0.3, 0.0)).unwrap();
/// assert!((state[3] - 1.7066).abs() < 0.02);
/// # Ok::<(), amr_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Euler {
    gas: Gas,
    boundaries: Vec<(Boundary, Condition)>,
}

impl Euler {
    /// A gas with this ratio of specific heats.
    pub fn new(gamma: f64) -> Self {
        Self { gas: Gas { gamma }, boundaries: Vec::new() }
    }

    /// A wall at rest, along which the gas slips.
    pub fn wall(self, on: impl Into<Boundary>) -> Self {
        self.with(on, Condition::Wall)
    }

    /// Gives the gas beyond the boundary. Only its waves that run inward act, so it is a far field too.
    pub fn inflow(
        self,
        on: impl Into<Boundary>,
        rho: impl Into<Function>,
        velocity: impl IntoIterator<Item = impl Into<Function>>,
        p: impl Into<Function>,
    ) -> Self {
        let inflow = Inflow { rho: rho.into(), velocity: Vector::new(velocity), p: p.into() };
        self.with(on, Condition::Inflow(inflow))
    }

    /// Lets the gas and its waves leave.
    pub fn outflow(self, on: impl Into<Boundary>) -> Self {
        self.with(on, Condition::Outflow)
    }

    fn with(mut self, on: impl Into<Boundary>, condition: Condition) -> Self {
        self.boundaries.push((on.into(), condition));
        self
    }

    /// The condition at a point, and its index.
    fn condition(&self, hit: &Hit) -> (usize, &Condition) {
        condition_at(&self.boundaries, hit).unwrap_or((0, &Condition::Wall))
    }
}

impl Inflow {
    /// The density, velocity and pressure, if they are those of a gas. This is boundary condition `index`.
    fn at(&self, position: DVec3, time: f64, index: usize, dim: usize) -> Result<(f64, DVec3, f64)> {
        let at = |function: &Function| function.at(position, time, &[]);
        let (rho, velocity, p) =
            (at(&self.rho), DVec3::from(self.velocity.0.each_ref().map(at)), at(&self.p));
        let fault = match [("rho", rho), ("p", p)].into_iter().find(|(_, x)| !(*x > 0.0 && x.is_finite())) {
            Some((name, value)) => format!("`{name}` must be positive, but is {value}"),
            None if !velocity.is_finite() => "the boundary's `velocity` is not a finite number".into(),
            None => return Ok((rho, velocity, p)),
        };
        Err(Error::input(Subject::Boundary(index), format!("{fault} near {}", place(position, dim))))
    }

    fn functions(&self) -> impl Iterator<Item = &Function> {
        self.velocity.0.iter().chain([&self.rho, &self.p])
    }
}

impl Equation for Euler {
    fn fields(&self, dim: usize) -> Vec<Field> {
        let velocity = ["u", "v", "w"].into_iter().take(dim).enumerate();
        let others =
            velocity.map(|(axis, name)| Field::vector(name, axis)).chain([Field::scalar("p").positive()]);
        let all = [Field::scalar("rho").positive()].into_iter().chain(others.map(Field::unbounded));
        all.map(Field::discontinuous).collect()
    }

    fn examine(&self, domain: &Domain) -> Result<Traits> {
        let (gamma, dim) = (self.gas.gamma, domain.dim());
        if !(gamma > 1.0 && gamma.is_finite()) {
            let message = format!("gamma must be above 1, but it is {gamma}");
            return Err(Error::input(Subject::Coefficient("gamma"), message));
        }
        let (mut traits, mut fastest) = (Traits::default(), f64::MIN);
        for hit in domain.boundary_points() {
            let (index, Condition::Inflow(inflow)) = self.condition(&hit) else { continue };
            // The gas that comes in fastest is the first guess.
            let (rho, velocity, p) = inflow.at(hit.position, 0.0, index, dim)?;
            if -velocity.dot(hit.normal) > fastest {
                fastest = -velocity.dot(hit.normal);
                traits.guess = [&[rho], &velocity.to_array()[..dim], &[p]].concat();
            }
        }
        if traits.guess.is_empty() {
            let message = "with no `inflow`, nothing fixes the gas, so it has no single steady state; give one, or a [time]";
            traits.no_steady_state = Some(message.into());
        }
        let walled = |(_, condition): &(_, Condition)| matches!(condition, Condition::Wall);
        if self.boundaries.iter().all(walled) {
            traits.conserved = vec![0, dim + 1];
        }
        traits.order = None;
        traits.variables = Some(Arc::new(self.gas));
        for (on, condition) in &self.boundaries {
            match condition {
                Condition::Inflow(inflow) => traits
                    .boundary_data
                    .extend(inflow.functions().map(|function| (on.clone(), function.clone()))),
                _ => traits.boundary_data.push((on.clone(), 0.0.into())),
            }
        }
        Ok(traits)
    }

    fn discretize(&self, tile: &mut Tile) -> Result<Box<dyn PatchSolver>> {
        Ok(match tile.grid().dim {
            1 => Box::new(Patch::<3>::new(self, tile)?),
            2 => Box::new(Patch::<4>::new(self, tile)?),
            _ => Box::new(Patch::<5>::new(self, tile)?),
        })
    }
}
