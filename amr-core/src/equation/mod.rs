//! What a patch solver gives the framework. It sees one uniform grid at a time, never the hierarchy.

mod block_ilu;
mod boundary_values;
mod jacobian;
mod problem;
mod smoother;

pub use block_ilu::BlockIlu;
pub(crate) use boundary_values::BoundaryValues;
pub(crate) use jacobian::Differencer;
pub use problem::Variables;
pub(crate) use problem::{Initial, Problem};
pub(crate) use smoother::smoothed;

use crate::error::Result;
use crate::field::Field;
use crate::function::Function;
use crate::geometry::{Boundary, DVec3, Domain, Hit};
use crate::tile::Tile;
use std::sync::Arc;

/// What the drivers need to know of a problem, apart from its discretisation.
///
/// ```
/// # use amr_core::*;
/// let mut traits = Traits::default();
/// traits.linear = true;
/// traits.sources.push(Function::from(|p: DVec3| (-1e4 * p.length_squared()).exp()));
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Traits {
    /// The order of the scheme's leading error term, if the error has a smooth expansion in the spacing.
    /// Without one, solutions are not extrapolated unless the user asks.
    pub order: Option<u32>,
    /// A field that is determined only up to a constant. Its mean is made zero.
    pub floating: Option<usize>,
    /// A scalar whose level no boundary fixes. In a steady state it has the mean of its first guess, and data that would
    /// change that mean for ever is refused. There can then be no other field that floats.
    pub keeps_mean: Option<usize>,
    /// The fewest cells across the domain that still hold a solution like the true one.
    pub coarsest: usize,
    /// For a flow, the viscosity over the speed. A body of size L has layers about √(L · this) thick, and on grids that
    /// are far coarser there the equations may have no steady solution.
    pub viscous_length: Option<f64>,
    /// Whether the residual is linear in the fields.
    pub linear: bool,
    /// Data over the domain, which is searched for features narrower than the base grid.
    pub sources: Vec<Function>,
    /// Data on the boundary, searched likewise. The ends of each part are put on grid lines if they can be.
    pub boundary_data: Vec<(Boundary, Function)>,
    /// The scalar fields whose integral never changes on this domain. What rotated patches or unfinished iterations
    /// lose of it is put back.
    pub conserved: Vec<usize>,
    /// Why the problem can only be followed in time, if it has no single steady state.
    pub no_steady_state: Option<String>,
    /// What the solver stores, if that is not the fields themselves.
    pub variables: Option<Arc<dyn Variables>>,
    /// A first guess at a steady state, with a value for each field, where zero will not do.
    pub guess: Vec<f64>,
    /// Whether the solver has the terms for an [axisymmetric](Domain::axisymmetric) domain. If not, one is refused.
    pub axisymmetric: bool,
    /// If a steady state may be unstable, a bound on the rate at which disturbances grow. A run that finds such a state
    /// then goes on to the one that it leads to.
    pub growth: Option<f64>,
    /// Whether a source may grow with its own field, so that a mode can be near resonance. The iteration then takes more care.
    pub may_resonate: bool,
    /// For each field, or for none, a least and a greatest value that are proved to hold: a steady solution is between them,
    /// and one in time is between them and its initial values. No value that is read from the answer then goes beyond.
    pub ranges: Vec<[f64; 2]>,
    /// A coefficient whose jumps give the solution kinks. A steady solution is then read from one side of each, unless the
    /// coefficient uses the time or the fields.
    #[doc(hidden)]
    pub materials: Option<Function>,
}

impl Default for Traits {
    fn default() -> Self {
        let (sources, boundary_data) = (Vec::new(), Vec::new());
        Self {
            order: Some(2),
            floating: None,
            keeps_mean: None,
            coarsest: 4,
            viscous_length: None,
            linear: false,
            sources,
            boundary_data,
            conserved: Vec::new(),
            no_steady_state: None,
            variables: None,
            guess: Vec::new(),
            axisymmetric: false,
            growth: None,
            may_resonate: false,
            ranges: Vec::new(),
            materials: None,
        }
    }
}

/// An equation with its coefficients and boundary conditions.
///
/// ```
/// # use amr_core::*;
/// /// ∂u/∂t = x − u.
/// struct Settling;
///
/// impl Equation for Settling {
///     fn fields(&self, _dim: usize) -> Vec<Field> {
///         vec![Field::scalar("u")]
///     }
///
///     fn discretize(&self, tile: &mut Tile) -> Result<Box<dyn PatchSolver>> {
///         Ok(Box::new(Goal(tile.sample(&tile.fields()[0], &(|p: DVec3| p.x).into()))))
///     }
/// }
///
/// struct Goal(Vec<f64>);
///
/// impl PatchSolver for Goal {
///     fn residual(&mut self, tile: &Tile, u: &[f64], rate: &mut [f64], _fluxes: &mut Fluxes) {
///         tile.layout().bulk().for_each(|i| rate[i] = self.0[i] - u[i]);
///     }
/// }
///
/// let solution = Steady::new(Domain::rectangle([0.0], [1.0]), Settling).solve()?;
/// assert!((solution.snapshot.probe(0.3 * DVec3::X).unwrap()[0] - 0.3).abs() < 1e-6);
/// # Ok::<(), Error>(())
/// ```
pub trait Equation: Send + Sync {
    /// The unknowns in `dim` dimensions.
    fn fields(&self, dim: usize) -> Vec<Field>;

    /// Checks the problem on this domain, and describes it.
    fn examine(&self, _domain: &Domain) -> Result<Traits> {
        Ok(Traits::default())
    }

    /// The least and the greatest value that a field can reach on its way to a steady state, from a first guess between
    /// the two values of `guess`. Solvers get them from [`Tile::bounds`], and may do as they like beyond them: if the
    /// solution ends there, it is sought again without.
    fn bounds(&self, _domain: &Domain, _field: usize, _guess: [f64; 2]) -> Option<[f64; 2]> {
        None
    }

    /// Sets the equation up on one grid. It may change the [`Role`](crate::Role) of values at the boundary.
    fn discretize(&self, tile: &mut Tile) -> Result<Box<dyn PatchSolver>>;

    /// The value that a boundary condition gives a field at a point and a time, with vectors in the world's frame.
    /// It shows up layers that are too thin for the grid to see, and is not asked of multipliers.
    fn given(&self, _at: &Hit, _time: f64, _field: usize) -> Option<f64> {
        None
    }

    /// Whether the condition at this point can be applied on a grid that is rotated against the boundary.
    fn allows_oblique(&self, _at: &Hit) -> bool {
        true
    }
}

impl<E: Equation + ?Sized> Equation for Box<E> {
    fn fields(&self, dim: usize) -> Vec<Field> {
        (**self).fields(dim)
    }

    fn examine(&self, domain: &Domain) -> Result<Traits> {
        (**self).examine(domain)
    }

    fn bounds(&self, domain: &Domain, field: usize, guess: [f64; 2]) -> Option<[f64; 2]> {
        (**self).bounds(domain, field, guess)
    }

    fn discretize(&self, tile: &mut Tile) -> Result<Box<dyn PatchSolver>> {
        (**self).discretize(tile)
    }

    fn given(&self, at: &Hit, time: f64, field: usize) -> Option<f64> {
        (**self).given(at, time, field)
    }

    fn allows_oblique(&self, at: &Hit) -> bool {
        (**self).allows_oblique(at)
    }
}

/// An equation on one [`Tile`]. In every array the fields follow each other, each in the tile's
/// [`Layout`](crate::Layout). Ghost values are up to date at every call.
///
/// ```
/// # use amr_core::*;
/// /// ∂u/∂t = 1 − u, with a smoother that solves it.
/// struct Decay;
///
/// impl PatchSolver for Decay {
///     fn residual(&mut self, tile: &Tile, u: &[f64], rate: &mut [f64], _fluxes: &mut Fluxes) {
///         tile.layout().bulk().for_each(|i| rate[i] = 1.0 - u[i]);
///     }
///
///     fn has_smoother(&self) -> bool {
///         true
///     }
///
///     fn relax(&mut self, _tile: &Tile, u: &mut [f64], residual: &mut [f64]) {
///         u.iter_mut().zip(residual).for_each(|(u, residual)| *u += *residual);
///     }
///
///     fn stiffness(&self, _field: usize, _index: usize) -> f64 {
///         1.0
///     }
/// }
/// ```
pub trait PatchSolver: Send + Sync {
    /// Sets the values whose role is [`Imposed`](crate::Role::Imposed).
    fn impose(&self, _state: &mut [f64]) {}

    /// Writes each solved value's rate of change, which is zero in a steady state; for a multiplier, the
    /// defect of its constraint. An entry may depend on values at most two steps away, counted along the
    /// axes. Other entries are ignored.
    fn residual(&mut self, tile: &Tile, state: &[f64], residual: &mut [f64], fluxes: &mut Fluxes);

    /// Whether the next three methods are written. If not, the framework smooths with incomplete factors of the
    /// differenced residual. That serves most equations, but not those with a multiplier.
    fn has_smoother(&self) -> bool {
        false
    }

    /// Readies [`relax`](Self::relax) for states near this one.
    fn linearize(&mut self, _tile: &Tile, _state: &[f64]) {}

    /// Changes the solved values so as to remove the rough part of `residual`, which may be overwritten.
    fn relax(&mut self, _tile: &Tile, _state: &mut [f64], _residual: &mut [f64]) {}

    /// About how much a value's residual falls when the value rises by one, after
    /// [`linearize`](Self::linearize). It turns a truncation error into a local error of the solution.
    fn stiffness(&self, _field: usize, _index: usize) -> f64 {
        f64::INFINITY
    }

    /// The greatest factor by which a coefficient of diffusion jumps from one cell to the next. Where that is large, the
    /// framework does not rely on coarser grids.
    fn contrast(&self) -> f64 {
        1.0
    }

    /// Whether a boundary condition reads values beyond two steps from the last one, as a [`Fit`](crate::Fit) does.
    /// The Jacobian then takes more differences.
    fn reads_far(&self) -> bool {
        false
    }

    /// What leaves the fluid through the boundary within the tile.
    fn outflow(&mut self, _tile: &Tile, _state: &[f64]) -> Vec<Outflow> {
        Vec::new()
    }

    /// Brings stored data up to [`Tile::time`], which has changed. If it returns false, the tile is discretised
    /// afresh: right for any solver, but slow. One whose data does not use the time just returns true.
    fn set_time(&mut self, _tile: &Tile) -> Result<bool> {
        Ok(false)
    }

    /// How short an explicit step must be. Without an answer, [`stiffness`](Self::stiffness) is taken as damping.
    fn rates(&mut self, _tile: &Tile, _state: &[f64]) -> Option<Rates> {
        None
    }

    /// In an implicit step, the residual of each value that is no multiplier falls by a further `shift` when the
    /// value rises by one. The framework adds that term; the next [`linearize`](Self::linearize) should add it to
    /// the smoother's diagonal. If this returns false, residuals are scaled down before they are relaxed instead.
    fn set_shift(&mut self, _shift: f64) -> bool {
        false
    }
}

/// The fastest rates of change on a tile. An explicit step is no longer than one over their sum.
///
/// ```
/// # use amr_core::*;
/// # fn example(tile: &Tile, speed: f64, diffusivity: f64) {
/// // Flow along the first axis, and diffusion, in one dimension.
/// let h = tile.grid().spacing.x;
/// let rates = Rates { transport: speed.abs() / h, damping: 2.0 * diffusivity / (h * h) };
/// # }
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Rates {
    /// That of waves and convection: the sum over the axes of speed / spacing, over the scheme's Courant number.
    pub transport: f64,
    /// That of diffusion and reaction: half the largest eigenvalue, as in the sum over the axes of 2Γ / spacing².
    /// Where it is much the larger, steps are implicit.
    pub damping: f64,
}

/// What passes out of the fluid through one small piece of the boundary, as the scheme itself counts it.
///
/// ```
/// # use amr_core::*;
/// # fn example(tile: &Tile, cut: Cut, t: &[f64]) {
/// // Conduction into a wall at zero.
/// let (h, cell) = (tile.grid().spacing[cut.axis], tile.layout().cell(cut.index));
/// let piece = Outflow {
///     hit: cut.hit,
///     anchor: tile.position(&tile.fields()[0], cell),
///     area: tile.grid().cell_volume() / h,
///     field: Some(0),
///     carried: 0.0,
///     diffused: t[cut.index] / (cut.distance * h),
/// };
/// # }
/// ```
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct Outflow {
    /// The point of the boundary at which the rates hold.
    pub hit: Hit,
    /// A point of the fluid beside the piece. The piece counts if its patch is visible there.
    pub anchor: DVec3,
    /// The piece's area; in two dimensions its length, even if the domain is axisymmetric.
    pub area: f64,
    /// The field, with vectors in the tile's frame; `None` for volume.
    pub field: Option<usize>,
    /// What the flow carries out, for each unit of area.
    pub carried: f64,
    /// What diffuses out; for momentum, the stress on the boundary.
    pub diffused: f64,
}

/// Collects fluxes where patches meet, so that what leaves one patch enters the next.
///
/// ```
/// # use amr_core::*;
/// # fn example(tile: &Tile, t: &[f64], flux: &mut [f64], fluxes: &mut Fluxes) {
/// (1..t.len()).for_each(|i| flux[i] = (t[i - 1] - t[i]) / tile.grid().spacing.x);
/// fluxes.record(0, 0, flux);
/// # }
/// ```
#[derive(Debug, Default)]
pub struct Fluxes {
    /// The field, axis and index of each face that is wanted.
    pub(crate) faces: Vec<(usize, usize, usize)>,
    pub(crate) values: Vec<f64>,
}

impl Fluxes {
    /// Takes what it needs from a cell field's flux along an axis: for each cell, through its low face, for
    /// each unit of area. A solver that never calls this is not conservative between patches.
    pub fn record(&mut self, field: usize, axis: usize, flux: &[f64]) {
        for (&(f, d, index), value) in self.faces.iter().zip(&mut self.values) {
            if (f, d) == (field, axis) {
                *value = flux[index];
            }
        }
    }
}
