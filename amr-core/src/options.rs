//! What a user may choose about a run. Every default works.

use crate::geometry::Block;

/// A bound on an error.
///
/// ```
/// # use amr_core::*;
/// assert_eq!(Tolerance::Relative(0.25).bound(-8.0), 2.0);
/// assert_eq!(Tolerance::from(1e-3), Tolerance::Absolute(1e-3));
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Tolerance {
    /// In the units of the quantity.
    Absolute(f64),
    /// A fraction of a report's value, or of a field's scale: its range, or for a vector its largest component.
    Relative(f64),
}

impl Tolerance {
    /// The bound in the units of a quantity of this size.
    pub fn bound(self, scale: f64) -> f64 {
        match self {
            Self::Absolute(bound) => bound,
            Self::Relative(share) => share * scale.abs(),
        }
    }
}

impl From<f64> for Tolerance {
    fn from(bound: f64) -> Self {
        Self::Absolute(bound)
    }
}

/// How a field's error is measured.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Norm {
    /// The largest error anywhere.
    #[default]
    Max,
    /// The root of the mean square over the fluid.
    Rms,
}

/// How fine patches act on coarse ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Coupling {
    /// The coarse equation is corrected so that the fine solution satisfies it.
    #[default]
    Active,
    /// Coarse is solved, then fine, with no feedback. Right only for thin layers that do not act back.
    Passive,
}

/// What decides where to refine. The error bar always comes from Richardson's comparison of solutions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Indicator {
    /// Richardson's estimates of the truncation error and of the solution's error.
    #[default]
    Richardson,
    /// What a local least-squares polynomial fails to fit.
    LeastSquares,
    /// The gradient, against a threshold from its histogram.
    Gradient,
}

/// A patch that is always there.
///
/// ```
/// # use amr_core::*;
/// let block = Block::new(DVec3::new(0.5, 0.5, 0.0), DVec3::new(0.4, 0.1, 0.0), 30.0, DVec3::Z);
/// Options::default().refine.push(Refine { block, levels: 2 });
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Refine {
    /// Its place.
    pub block: Block,
    /// How many levels deep it goes.
    pub levels: usize,
}

/// The settings of a run.
///
/// ```
/// # use amr_core::*;
/// # fn example(problem: Steady) -> Result<()> {
/// let mut options = Options::default();
/// (options.norm, options.max_seconds) = (Norm::Rms, Some(60.0));
/// let solution = problem.options(options).tolerance(Tolerance::Relative(1e-4)).solve()?;
/// # Ok(())
/// # }
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The bound on every field but multipliers. If neither this nor any report has a tolerance, the aim
    /// is a relative rms error of 0.1%.
    pub tolerance: Option<Tolerance>,
    /// The norm of the fields' errors.
    pub norm: Norm,
    /// Whether to adapt. If not, the base grid and the forced patches are solved once.
    pub enabled: bool,
    /// How fine patches act on coarse ones.
    pub coupling: Coupling,
    /// Whether patches may be rotated.
    pub rotate: bool,
    /// Whether a patch may be refined along some of its axes only.
    pub directional: bool,
    /// The refinement ratio, 2 or 4. Without one, each patch takes what suits it.
    pub ratio: Option<usize>,
    /// The most levels, the base grid included.
    pub max_levels: usize,
    /// The most cells in a hierarchy.
    pub max_cells: usize,
    /// The time after which the best solution so far is returned.
    pub max_seconds: Option<f64>,
    /// Whether to remove the leading term of the error. Without a choice, it is done where it helps.
    pub extrapolate: Option<bool>,
    /// What decides where to refine.
    pub indicator: Indicator,
    /// Patches that are always there.
    pub refine: Vec<Refine>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            tolerance: None,
            norm: Norm::Max,
            enabled: true,
            coupling: Coupling::Active,
            rotate: true,
            directional: true,
            ratio: None,
            max_levels: 32,
            max_cells: 8_000_000,
            max_seconds: None,
            extrapolate: None,
            indicator: Indicator::Richardson,
            refine: Vec::new(),
        }
    }
}
