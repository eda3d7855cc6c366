//! Faults in a problem that can be found before it is solved.

use super::Steady;
use crate::equation::Problem;
use crate::error::{Error, Result, Subject};
use crate::field::Field;
use crate::function::Function;
use crate::geometry::{Block, Domain};
use crate::options::Tolerance;
use crate::report::{Quantity, Report};

fn ensure(sound: bool, subject: Subject, message: impl Into<String>) -> Result<()> {
    if sound { Ok(()) } else { Err(Error::input(subject, message)) }
}

fn check_name(fields: &[Field], name: &str, subject: Subject) -> Result<()> {
    ensure(fields.iter().any(|field| field.name == name), subject, format!("there is no field `{name}`"))
}

fn check_tolerance(tolerance: Option<Tolerance>, subject: Subject) -> Result<()> {
    let sound =
        tolerance.is_none_or(|tolerance| tolerance.bound(1.0) > 0.0 && tolerance.bound(1.0).is_finite());
    ensure(sound, subject, "a tolerance must be a positive number")
}

impl Steady {
    /// The problem, once it is found sound and to have a steady state.
    pub(super) fn problem(&self) -> Result<Problem<'_>> {
        let mut problem = self.examine()?;
        if let Some(why) = problem.traits.no_steady_state.take() {
            return Err(Error::input(Subject::Domain, why));
        }
        let guesses = self.guesses(&problem);
        let guess = |f: usize| {
            let given = guesses.iter().rfind(|guess| guess.0 == problem.fields[f].name);
            given.map_or(0.0.into(), |guess| guess.1.clone())
        };
        let bounds = |f: usize| self.equation.bounds(&self.domain, f, self.range_of(&guess(f)));
        let (mean, bounds) = (
            problem.traits.keeps_mean.map(|f| (f, guess(f))),
            (0..problem.fields.len()).map(bounds).collect(),
        );
        let domain = self.domain.clone().with_materials(problem.traits.materials.clone()).into();
        Ok(Problem { mean, bounds, domain, ..problem })
    }

    /// The domain of its solutions, which knows where materials meet.
    #[doc(hidden)]
    pub fn solved_domain(&self) -> Result<Domain> {
        Ok(self.domain.clone().with_materials(self.equation.examine(&self.domain)?.materials))
    }

    /// About the least and the greatest value of a first guess.
    fn range_of(&self, guess: &Function) -> [f64; 2] {
        let (dim, blocks) = (self.domain.dim(), self.domain.blocks().iter());
        let grids = blocks.map(|block| block.grid(dim, [[4096, 64, 16][dim - 1]; 3]));
        let centers = grids.flat_map(|grid| grid.indices().map(move |cell| grid.center(cell)));
        let values = centers.filter(|&p| self.domain.contains(p)).map(|p| guess.at(p, 0.0, &[]));
        let widen = |[low, high]: [f64; 2], value: f64| [low.min(value), high.max(value)];
        guess
            .constant()
            .map_or_else(|| values.fold([f64::INFINITY, f64::NEG_INFINITY], widen), |value| [value; 2])
    }

    /// The problem at time zero, once it is found sound.
    pub(crate) fn examine(&self) -> Result<Problem<'_>> {
        let (domain, options) = (&self.domain, &self.options);
        domain.check()?;
        let fields = self.equation.fields(domain.dim());
        check_tolerance(options.tolerance, Subject::Option("tolerance"))?;
        let ratio = options.ratio.unwrap_or(2);
        ensure(ratio == 2 || ratio == 4, Subject::Option("ratio"), "the ratio must be 2 or 4")?;
        ensure(options.max_levels > 0, Subject::Option("max_levels"), "there must be at least one level")?;
        let counts = domain.blocks().iter().filter_map(|block| block.cells);
        let base: f64 = counts.map(|n| n.map(|n| n as f64).iter().product::<f64>()).sum();
        let message =
            format!("the base grid has {base} cells, more than `max_cells` allows ({})", options.max_cells);
        ensure(base <= options.max_cells as f64, Subject::Option("max_cells"), message)?;
        for (n, refine) in options.refine.iter().enumerate() {
            let grid = refine.block.grid(domain.dim(), [1; 3]);
            let sized = (0..grid.dim).all(|d| grid.spacing[d] > 0.0) && grid.corners().all(|p| p.is_finite());
            ensure(sized, Subject::Refine(n), "the size must be positive along each axis")?;
            let meets = |block: &Block| block.grid(grid.dim, [1; 3]).overlaps(&grid, domain.rounding());
            let inside = domain.blocks().iter().any(meets);
            ensure(inside, Subject::Refine(n), "the patch is outside the domain")?;
            let message = "the patch has more levels than `max_levels` allows";
            ensure(refine.levels < options.max_levels.min(24), Subject::Refine(n), message)?;
        }
        for (name, _) in &self.initial {
            check_name(&fields, name, Subject::Initial(name.clone()))?;
        }
        for (n, report) in self.reports.iter().enumerate() {
            self.check_report(report, Subject::Report(n), &fields)?;
        }
        let traits = self.equation.examine(domain)?;
        let message = "this equation cannot be solved in axisymmetric coordinates";
        ensure(traits.axisymmetric || !domain.is_axisymmetric(), Subject::Domain, message)?;
        let problem = Problem::new(domain.clone(), &*self.equation, traits);
        problem.check_initial(&self.guesses(&problem)).map(|()| problem)
    }

    /// The equation's first guesses, and then the user's.
    pub(crate) fn guesses(&self, problem: &Problem<'_>) -> Vec<(String, Function)> {
        let own = problem.fields.iter().zip(&problem.traits.guess);
        own.map(|(field, &value)| (field.name.clone(), value.into())).chain(self.initial.clone()).collect()
    }

    fn check_report(&self, report: &Report, subject: Subject, fields: &[Field]) -> Result<()> {
        check_tolerance(report.tolerance, subject.clone())?;
        let require = |sound: bool, message: &str| ensure(sound, subject.clone(), message);
        let named = |name: &String| check_name(fields, name, subject.clone());
        let has_velocity = fields.iter().any(|field| field.component.is_some());
        let flow = || require(has_velocity, "this report needs an equation with a velocity");
        let on = match &report.quantity {
            Quantity::Point { field, at, minus } => {
                let inside = [Some(*at), *minus].into_iter().flatten().all(|p| self.domain.contains(p));
                return named(field).and(require(inside, "the point is outside the fluid"));
            }
            Quantity::Separation(on) | Quantity::Reattachment(on) => flow().map(|()| on)?,
            Quantity::Force(_, 1) if self.domain.is_axisymmetric() => {
                return require(false, "around the full circle, the radial force is zero; ask for `x`");
            }
            Quantity::Force(on, axis) => {
                flow().and(require(*axis < self.domain.dim(), "the domain has no such axis")).map(|()| on)?
            }
            Quantity::Flux(on, field) => field.iter().try_for_each(named).map(|()| on)?,
            Quantity::Integral(_) | Quantity::Minimum(_) | Quantity::Maximum(_) => return Ok(()),
        };
        let touched = self.domain.boundary_points().iter().any(|hit| on.contains(hit));
        require(touched, "the fluid does not touch this part of the boundary")
    }
}
