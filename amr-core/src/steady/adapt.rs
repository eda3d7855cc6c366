//! The adaptive loop: solve, estimate, and regrid until every tolerance is met or a limit comes first.

use super::Steady;
use super::assess::{Assessment, Witness};
use super::converge::Failure;
use super::ladder::{Ladder, rungs};
use crate::estimate::{Evidence, Given, resample_patch};
use crate::multigrid::{Guess, Problem};
use crate::regrid::{BLOCKING, Base, Demand, Marking, Regridder, boundary_seeds, seeds, spread_over_base};
use crate::{
    DVec3, Error, Hierarchy, Limit, Norm, Observer, Phase, Progress, Result, Round, Snapshot, Solution,
    Status, Tolerance,
};
use std::time::Instant;

/// Regridding aims at this share of a tolerance, since a near miss costs a whole round.
const AIM: f64 = 0.5;

/// The least and the most by which one round tries to lower an error.
const REDUCTION: (f64, f64) = (3.0, 1000.0);

/// The most by which one round coarsens a cell: in effect without limit, but every direction keeps some need.
const COARSENING: f64 = 4096.0;

const MAX_ROUNDS: usize = 40;

/// One run of a steady problem.
pub(super) struct Run<'a> {
    pub steady: &'a Steady,
    pub problem: &'a Problem<'a>,
    pub observer: &'a mut dyn Observer,
    /// The fields' tolerance and norm.
    pub goal: (Option<Tolerance>, Norm),
    pub given: Given,
    /// Cells across the coarsest multigrid level.
    pub coarsest: usize,
    /// Points of the boundary that no turned patch may reach.
    square: Vec<DVec3>,
    /// For each curved body that a report sums over, points on it with the area that each stands for.
    even: Vec<Vec<(crate::Hit, f64)>>,
    start: Instant,
    rounds: Vec<Round>,
    profile: Vec<Phase>,
    /// For each round, the spacing at the largest error if that is at a point.
    spots: Vec<Option<f64>>,
    /// Whether the limits left a narrow feature of the data unresolved.
    unseen: bool,
    /// For each report with a tolerance, what the last round found.
    pub witnesses: Vec<Option<Witness>>,
}

/// A solved hierarchy.
pub(super) struct Pass<'a> {
    pub base: Base,
    pub ladder: Ladder<'a>,
    assessment: Assessment,
}

impl<'a> Run<'a> {
    pub fn new(steady: &'a Steady, problem: &'a Problem<'a>, observer: &'a mut dyn Observer) -> Self {
        let (options, start) = (&steady.options, Instant::now());
        let aimless =
            options.tolerance.is_none() && steady.reports.iter().all(|report| report.tolerance.is_none());
        let goal = if aimless {
            (Some(Tolerance::Relative(1e-3)), Norm::Rms)
        } else {
            (options.tolerance, options.norm)
        };
        let points =
            if options.enabled && options.rotate { problem.domain.boundary_points() } else { Vec::new() };
        let square = points
            .iter()
            .filter(|hit| !problem.equation.allows_oblique(hit) || steady.sums_over_curve(hit.surface))
            .map(|hit| hit.position)
            .collect();
        let summed = (0..problem.domain.bodies().len())
            .map(crate::Surface::Body)
            .filter(|&body| steady.sums_over_curve(body));
        let even = summed
            .map(|body| {
                problem.domain.body_points().into_iter().filter(|point| point.0.surface == body).collect()
            })
            .collect();
        let (given, coarsest) = (Given::new(problem), problem.traits.coarsest);
        Self {
            steady,
            problem,
            observer,
            goal,
            given,
            coarsest,
            square,
            even,
            start,
            rounds: Vec::new(),
            profile: Vec::new(),
            spots: Vec::new(),
            unseen: false,
            witnesses: vec![None; steady.reports.len()],
        }
    }

    pub fn adapt(mut self) -> Result<Solution> {
        let (pass, status) = self.refine_until_met()?;
        Ok(self.conclude(pass, status))
    }

    /// The best pass, and why it is the last.
    pub fn refine_until_met(&mut self) -> Result<(Pass<'a>, Status)> {
        let (options, initial) = (&self.steady.options, self.initial());
        let (mut base, mut demands) = self.first_demands()?;
        let (mut last, mut best): (Option<Pass<'a>>, Option<Pass<'a>>) = (None, None);
        let status = loop {
            let (skeleton, _) = self.timed("regridding", 0, |run| run.skeleton(&base, &demands));
            let warm = last.as_ref().map(|pass| &pass.ladder.extrapolation.restricted).or(self.start_guess());
            let expected = last.as_ref().map_or(1.0, |pass| (pass.assessment.excess / 300.0).clamp(1.0, 1e6));
            let ladder = match self.climb(
                &rungs(&base, &skeleton),
                warm.map_or(Guess::Functions(&initial), Guess::Other),
                expected,
            ) {
                Ok(ladder) => ladder,
                Err(Failure::Error(error)) => return Err(error),
                Err(Failure::Stopped) if self.observer.should_stop() => break Status::Interrupted,
                Err(Failure::Stopped) => break Status::Limit(Limit::Time),
                // The skeleton's base is too coarse to hold the solution.
                Err(Failure::Diverged) => {
                    match base.refined(|_| 2, options).filter(|finer| self.can_promote(finer)) {
                        Some(finer) => {
                            base = finer;
                            continue;
                        }
                        None => break Status::Limit(Limit::Convergence),
                    }
                }
            };
            let assessment = self.timed("estimating", 0, |run| run.assess(&ladder));
            let pass = Pass { base: base.clone(), ladder, assessment };
            self.note(&pass);
            // An earlier pass is kept only if it is clearly better: estimates on coarse grids are rough.
            best = best
                .into_iter()
                .chain(last.take())
                .filter(|other| 2.0 * other.assessment.excess < pass.assessment.excess)
                .last();
            let pass = last.insert(pass);
            if let Some(status) = self.verdict(pass) {
                break status;
            }
            match self.timed("regridding", 0, |run| run.next_demands(pass)) {
                Ok(next) => (base, demands) = next,
                Err(limit) => break Status::Limit(limit),
            }
        };
        match (best.filter(|_| status != Status::Limit(Limit::Singularity)).or(last), status) {
            (Some(pass), _) => Ok((pass, status)),
            (None, Status::Interrupted) => Err(Error::Interrupted),
            (None, _) => Err(Error::Diverged(
                "the iteration does not converge: there may be no steady solution, or more than one. Try a first guess \
                 nearer to it, a finer base grid, milder parameters, or the default convection scheme"
                    .into(),
            )),
        }
    }

    fn start_guess(&self) -> Option<&'a Snapshot> {
        let fits = |start: &&Snapshot| {
            start.fields() == &self.problem.fields[..] && start.domain().dim() == self.problem.domain.dim()
        };
        self.steady.start.as_ref().filter(fits)
    }

    /// Whether a finer base is still small enough to be worth trying.
    fn can_promote(&self, base: &Base) -> bool {
        const MOST_CELLS: usize = 400_000;
        let cells: usize = base.root.iter().map(|grid| grid.count()).sum();
        self.steady.options.enabled
            && cells <= if self.problem.domain.dim() == 1 { MOST_CELLS / 50 } else { MOST_CELLS }
    }

    fn first_demands(&mut self) -> Result<(Base, Vec<Demand>)> {
        let (problem, options) = (self.problem, &self.steady.options);
        let (given, mut demands) = (Base::new(&problem.domain, &problem.traits, options), Vec::new());
        let mut base = given.clone();
        if options.enabled {
            let mut data = problem.traits.sources.clone();
            data.extend(self.initial().into_iter().map(|(_, function)| function));
            demands = self.timed("scanning the data", 0, |_| {
                seeds(&problem.domain, &base.coarsened(BLOCKING), &data, problem.fields.len())
            });
            demands.extend(boundary_seeds(&problem.domain, &problem.traits.boundary_data));
            let tiny = base
                .root
                .iter()
                .any(|grid| grid.cells[..grid.dim].iter().any(|&n| n < BLOCKING * self.coarsest));
            if tiny || !demands.is_empty() || !options.refine.is_empty() {
                base = given.regular(self.coarsest, options).unwrap_or(base);
            }
            if !base.is_regular() || self.cells(&base, &self.skeleton(&base, &demands).0) > options.max_cells
            {
                self.unseen = !std::mem::take(&mut demands).is_empty();
            }
        }
        if !options.refine.is_empty()
            && self.cells(&base, &self.skeleton(&base, &demands).0) > options.max_cells
        {
            return Err(Error::input(
                crate::Subject::Refine(0),
                "the forced patches have more cells than `max_cells` allows",
            ));
        }
        Ok((base, demands))
    }

    fn skeleton(&self, base: &Base, demands: &[Demand]) -> (Hierarchy, bool) {
        let options = &self.steady.options;
        let regridder =
            Regridder { domain: &self.problem.domain, options, square: &self.square, even: &self.even };
        regridder.build(base.coarsened(BLOCKING), demands, options.max_levels - base.above.len())
    }

    /// The cells of the hierarchy that a skeleton stands for.
    fn cells(&self, base: &Base, skeleton: &Hierarchy) -> usize {
        base.cells_above() + rungs(base, skeleton)[2].cells()
    }

    /// The status, if the run ends with this pass.
    fn verdict(&self, pass: &Pass<'_>) -> Option<Status> {
        let (excess, rounds) = (pass.assessment.excess, &self.rounds);
        let now = &rounds[rounds.len() - 1];
        let no_better = |round: &Round, factor: f64| round.excess < factor * excess;
        // A thin layer's error also stays put while the spacing falls, but along a whole line.
        let spot = |n: usize| self.spots[n].zip(self.spots[rounds.len() - 1]);
        let singular = (0..rounds.len()).any(|n| {
            spot(n).is_some_and(|(then, now)| then > 15.0 * now && now < 2e-4) && no_better(&rounds[n], 1.5)
        }) && no_better(&rounds[0], 5.0);
        let futile =
            rounds.iter().any(|round| now.cells > 300_000.max(100 * round.cells) && no_better(round, 1.5));
        let rounding =
            rounds.len() > 2 && no_better(&rounds[rounds.len() - 2], 1.5) && pass.assessment.at_rounding();
        let missing =
            rounds.len() > 1 && rounds[rounds.len() - 2..].iter().all(|round| round.excess.is_infinite());
        match () {
            _ if !self.steady.options.enabled => Some(Status::Fixed),
            _ if excess <= 1.0 && self.unseen => Some(Status::Limit(Limit::Cells)),
            _ if excess <= 1.0 => Some(Status::Met),
            _ if singular => Some(Status::Limit(Limit::Singularity)),
            _ if pass.ladder.ill_conditioned || futile || rounding || rounds.len() >= MAX_ROUNDS => {
                Some(Status::Limit(Limit::Stalled))
            }
            _ if missing
                && pass.assessment.reports.iter().flatten().any(|(report, _)| report.value.is_nan()) =>
            {
                Some(Status::Limit(Limit::Stalled))
            }
            _ if self.must_stop() && !self.observer.should_stop() => Some(Status::Limit(Limit::Time)),
            _ => None,
        }
    }

    /// Demands for a hierarchy that differs from this one and keeps to the limits.
    fn next_demands(&mut self, pass: &mut Pass<'_>) -> Result<(Base, Vec<Demand>), Limit> {
        let (options, rounds) = (&self.steady.options, &self.rounds);
        let tight =
            if pass.base.above.len() + 1 >= options.max_levels { Limit::Levels } else { Limit::Cells };
        let base = pass.base.regular(self.coarsest.min(self.problem.traits.coarsest), options);
        let base = base.or_else(|| pass.base.is_regular().then(|| pass.base.clone())).ok_or(tight)?;
        let truncation = pass
            .ladder
            .medium
            .take()
            .map(|mut stack| stack.truncation(&pass.ladder.solved[2].snapshot, true));
        let (ladder, assessment) = (&pass.ladder, &pass.assessment);
        let weights = self
            .problem
            .fields
            .iter()
            .zip(&assessment.scales)
            .map(|(field, scale)| f64::from(!field.multiplier) / scale);
        let weights: Vec<_> = weights.collect();
        let evidence = Evidence {
            solution: &ladder.extrapolation.restricted,
            truncation: truncation.as_ref(),
            weights: &weights,
        };
        let setbacks = rounds
            .windows(2)
            .filter(|pair| {
                pair[1].excess > 0.85 * pair[0].excess
                    && (pair[1].levels <= pair[0].levels || pair[1].excess < 30.0)
            })
            .count();
        let slow = rounds.windows(2).last().is_some_and(|pair| 3.0 * pair[1].excess > pair[0].excess);
        let (marking, criteria) = (
            Marking::new(&assessment.estimate, &evidence, options),
            self.criteria(ladder, assessment, setbacks, slow),
        );
        // Cells are given back only while that is seen to do no harm, so that the loop cannot swing for ever.
        let coarsening =
            if setbacks > 1 || assessment.excess < if setbacks > 0 { 10.0 } else { 1.5 } {
                1.0
            } else { COARSENING };
        let (mut effort, mut limit): (f64, _) = (1.0, Limit::Stalled);
        for _ in 0..6 {
            let mut allowed = vec![f64::MAX; assessment.estimate.cells.len()];
            for (criterion, excess) in &criteria {
                let wanted = if excess.is_finite() { excess / AIM } else { 16.0 };
                let factor = if *excess > 1.0 {
                    wanted.clamp(REDUCTION.0, REDUCTION.1).powf(effort)
                } else {
                    wanted.clamp(1.0, 1.5)
                };
                marking.limit(criterion, factor, &mut allowed);
            }
            let mut demands = marking.demands(&allowed, coarsening);
            if assessment.is_smooth() {
                spread_over_base(&mut demands, &base)
            }
            let (skeleton, capped) = self.skeleton(&base, &demands);
            let (cells, before) = (self.cells(&base, &skeleton), rounds[rounds.len() - 1].cells);
            let thinnest =
                skeleton.iter().map(|(_, patch)| patch.grid.spacing.min_element()).fold(f64::MAX, f64::min);
            let unchanged = skeleton.iter().map(|(_, patch)| patch).eq(assessment
                .estimate
                .skeleton
                .iter()
                .map(|(_, patch)| patch));
            if thinnest < 1e4 * self.problem.domain.rounding() {
                return Err(Limit::Singularity);
            } else if cells > options.max_cells {
                (effort, limit) = (0.5 * effort.min(1.0), Limit::Cells);
            } else if limit == Limit::Cells && 2 * cells < 3 * before {
                return Err(limit);
            } else if capped
                && rounds.len() > 1
                && 1.5 * assessment.excess > rounds[rounds.len() - 2].excess
                && rounds[rounds.len() - 2].levels >= options.max_levels
                || capped && unchanged
            {
                return Err(Limit::Levels);
            } else if unchanged {
                effort *= 2.0;
            } else {
                return Ok((base, demands));
            }
        }
        Err(limit)
    }

    /// Records a round.
    fn note(&mut self, pass: &Pass<'_>) {
        let (fine, above) = (&pass.ladder.solved[2], &pass.base.above);
        let round = Round {
            levels: above.len() + fine.snapshot.hierarchy().levels().len(),
            cells: pass.base.cells_above() + fine.snapshot.hierarchy().cells(),
            cycles: fine.cycles,
            seconds: self.start.elapsed().as_secs_f64(),
            excess: pass.assessment.excess,
        };
        if crate::tune("V", 0.0) > 0.0 {
            let h = fine.snapshot.hierarchy();
            eprintln!(
                "{round:?} patches {} rot {} cyc {:?} worst {:.5}",
                h.iter().count(),
                h.iter().filter(|p| h.is_rotated(p.0)).count(),
                pass.ladder.solved.each_ref().map(|s| s.cycles),
                pass.assessment.fields[0].worst
            );
            for r in pass.assessment.reports.iter().flatten() {
                eprintln!("   {} {:e} +- {:.2e} order {:.2?}", r.0.name, r.0.value, r.0.error, r.0.order);
            }
            if crate::tune("W", 0.0) > 0.0 {
                let e = &pass.assessment.estimate;
                let f = crate::tune("F", 0.0) as usize;
                let (_, n) = e.total(f, Norm::Max);
                let c = e.cells[n];
                let g = h[c.patch].grid;
                eprintln!(
                    "  worst: L{} {:?} {:?} whole {} {:?} hidden {:?}",
                    h[c.patch].level,
                    g.cells,
                    c.index,
                    c.whole,
                    e.errors[f][n],
                    e.hidden.iter().filter(|x| x.cell == n).map(|x| x.miss).collect::<Vec<_>>()
                );
                for s in
                    pass.ladder.solved.iter().map(|s| &s.snapshot).chain([&pass.ladder.extrapolation.fine])
                {
                    let g2 = s.hierarchy()[c.patch].grid;
                    let m = g2.cells[0] / e.skeleton[c.patch].grid.cells[0];
                    let sh = s.fields()[f].shape(g2.cells);
                    for j in (c.index[1] * m).saturating_sub(1)..((c.index[1] + 1) * m + 1).min(sh[1]) {
                        let mut l = String::new();
                        for i in (c.index[0] * m).saturating_sub(2)..((c.index[0] + 1) * m + 2).min(sh[0]) {
                            l += &format!(
                                "{:10.5}{}",
                                s.values(c.patch, f)[i + sh[0] * j],
                                if s.domain().contains(g2.center([i, j, 0])) { ' ' } else { '*' }
                            );
                        }
                        eprintln!("   {l}");
                    }
                    eprintln!();
                }
            }
            if crate::tune("P", 0.0) > 0.0 {
                for (_, p) in h.iter() {
                    eprintln!(
                        "     L{} {:?} at {:.5} size {:.5} angle {:.3}",
                        p.level,
                        p.grid.cells,
                        p.grid.frame.origin.truncate(),
                        p.grid.size().truncate(),
                        p.grid.frame.axes.x_axis.y.asin().to_degrees()
                    );
                }
            }
        }
        self.spots.push(pass.assessment.spot(&self.problem.domain).filter(|_| self.norm() == Norm::Max));
        let cells = fine.snapshot.hierarchy().cells();
        let witness = |(report, _): &(crate::ReportResult, _)| Witness {
            value: report.value,
            error: report.error,
            cells,
        };
        self.witnesses = pass.assessment.reports.iter().map(|report| report.as_ref().map(witness)).collect();
        self.observer.progress(Progress::Round(&round));
        self.rounds.push(round);
    }

    fn conclude(self, pass: Pass<'_>, status: Status) -> Solution {
        let Pass { base, ladder, mut assessment } = pass;
        let known = std::mem::take(&mut assessment.reports).into_iter().enumerate();
        let reports =
            known.map(|(n, known)| known.unwrap_or_else(|| self.report(n, &ladder, &assessment)).0).collect();
        let mut snapshot = ladder.extrapolation.fine;
        assessment.estimate.paint(&mut snapshot);
        let snapshot = beneath(&base, snapshot);
        Solution {
            snapshot,
            status,
            norm: self.goal.1,
            fields: assessment.fields,
            reports,
            rounds: self.rounds,
            profile: self.profile,
        }
    }

    /// Whether the observer has asked to stop, or time has run out and there is a solution to return.
    pub fn must_stop(&self) -> bool {
        let late =
            self.steady.options.max_seconds.is_some_and(|limit| self.start.elapsed().as_secs_f64() > limit);
        self.observer.should_stop() || (late && !self.rounds.is_empty())
    }

    /// Does `work`, and adds its time to a phase.
    pub fn timed<T>(&mut self, name: &'static str, cells: usize, work: impl FnOnce(&mut Self) -> T) -> T {
        let start = Instant::now();
        let result = work(self);
        self.record(Phase { name, level: None, seconds: start.elapsed().as_secs_f64(), calls: 1, cells });
        result
    }

    pub fn record(&mut self, phase: Phase) {
        match self.profile.iter_mut().find(|known| (known.name, known.level) == (phase.name, phase.level)) {
            Some(known) => {
                (known.seconds, known.calls, known.cells) =
                    (known.seconds + phase.seconds, known.calls + phase.calls, known.cells + phase.cells);
            }
            None => self.profile.push(phase),
        }
    }
}

/// The solution with the user's coarser base levels put over it.
fn beneath(base: &Base, mut snapshot: Snapshot) -> Snapshot {
    if base.above.is_empty() {
        return snapshot;
    }
    let (domain, fields, solved) =
        (snapshot.domain().clone(), snapshot.fields().to_vec(), snapshot.hierarchy().clone());
    let levels = solved.levels().iter().map(|level| level.iter().map(|&id| solved[id].grid).collect());
    let hierarchy = Hierarchy::new(base.above.iter().cloned().chain(levels));
    let coarser = base.above.iter().flat_map(|level| level.iter().zip(&solved.levels()[0]));
    let mut arrays: Vec<_> = coarser
        .map(|(grid, &id)| {
            resample_patch(
                &domain,
                &fields,
                (&solved[id].grid, &snapshot.arrays[id]),
                grid,
                crate::transfer::Cargo::Solution,
            )
        })
        .collect();
    arrays.extend(solved.iter().filter_map(|(id, _)| snapshot.arrays.remove(id)));
    let arrays = hierarchy.iter().map(|(id, _)| id).zip(arrays).collect();
    Snapshot::from_arrays(domain, hierarchy, fields, arrays)
}
