//! Algebraic multigrid on the composite equations of one field.
//!
//! The cycle adds B⁻¹ r, roughly, where r is the true residual and B is a network of conductances that is like −J. In B each
//! ghost or covered value is the mean of its nearest sources, and a positive entry off the diagonal is moved onto it. That
//! turns the interfaces and an upwind-biased scheme into their first-order relatives. Acceleration makes up the difference.

use super::NoZero;
use super::converge::Cycle;
use super::direct::Inverse;
use crate::composite::{Extent, Jacobian, Operator, Unknowns};
use crate::numerics::{Amg, Sparse, Stop, add_scaled, dot, tuning, until};
use crate::profile::{Phase, Profile, Timer};
use std::time::Instant;

tuning! {
    /// A source is among the nearest if it has this fraction of the largest weight. Between aligned grids only the cell that
    /// holds a ghost does, which keeps B conservative.
    derived nearest: f64 = 0.5;
    /// Sources are followed through this many values that are no unknowns.
    tuned chain: usize = 6;
    /// The step of a difference quotient, as a fraction of the state's size.
    tuned perturbation: f64 = 1e-6;
}

pub(super) struct AlgebraicCycle<'s, 'a> {
    op: &'s mut Operator<'a>,
    unknowns: Unknowns,
    /// The most unknowns that may be left to a direct solve.
    most: usize,
    amg: Option<Amg>,
    values: Vec<f64>,
    step: Vec<f64>,
    /// Of setting B up, and of the cycles.
    timers: [Timer; 2],
}

impl<'s, 'a> AlgebraicCycle<'s, 'a> {
    pub fn new(op: &'s mut Operator<'a>, most: usize) -> Self {
        op.clear_level_forcing();
        let unknowns = Unknowns::new(op, Extent::Hierarchy);
        let [values, step] = [(); 2].map(|()| vec![0.0; unknowns.len()]);
        Self { op, unknowns, most, amg: None, values, step, timers: Default::default() }
    }

    fn set_up(&mut self, stop: Stop<'_>) {
        let (start, problem) = (Instant::now(), self.op.problem);
        let size = Some(self.values.iter().fold(0.0, |most: f64, value| most.max(value.abs())))
            .filter(|&size| size > 0.0);
        let step = size.unwrap_or(1.0) * if problem.traits.linear { 1.0 } else { TUNING.perturbation };
        let jacobian = Jacobian::until(self.op, &self.unknowns, &[step], stop);
        let network = jacobian.and_then(|jacobian| network(jacobian, &self.unknowns.volumes, stop));
        let amg =
            network.and_then(|network| Amg::new(network, problem.floating().is_some(), self.most, stop));
        self.amg = self.unknowns.ranks.all_some(amg);
        self.timers[0].add(start);
    }
}

impl<'a> Cycle<'a> for AlgebraicCycle<'_, 'a> {
    fn op(&mut self) -> &mut Operator<'a> {
        self.op
    }

    fn prepare(&mut self, relinearize: bool, fitting: bool) {
        self.amg.take_if(|_| relinearize);
        self.op.set_fitting(fitting);
    }

    fn run(&mut self, _cold: bool, stop: Stop<'_>) -> Result<(), NoZero> {
        self.unknowns.read(&self.op.state, &mut self.values);
        if self.amg.is_none() {
            self.set_up(stop);
        }
        let (start, Self { op, unknowns, amg, values, step, .. }) = (Instant::now(), &mut *self);
        let amg = amg.as_mut().ok_or(NoZero::Unreached)?;
        let (volumes, floats) = (&unknowns.volumes, op.problem.floating().is_some());
        let center = |x: &mut [f64]| {
            let mean = if floats { dot(volumes, x) / volumes.iter().sum::<f64>() } else { 0.0 };
            x.iter_mut().for_each(|x| *x -= mean);
            mean
        };
        op.evaluate_composite();
        unknowns.read(&op.residual, step);
        op.add_sink(center(step));
        step.iter_mut().zip(volumes).for_each(|(residual, volume)| *residual *= volume);
        amg.cycle(step);
        center(step);
        add_scaled(values, 1.0, step);
        unknowns.write(values, &mut op.state);
        op.settle();
        self.timers[1].add(start);
        Ok(())
    }

    fn finish(&mut self, profile: &mut Profile) -> Option<Inverse> {
        for (name, Timer { seconds, calls }) in
            ["algebraic levels", "algebraic cycles"].into_iter().zip(self.timers)
        {
            profile.add(Phase { name, level: None, seconds, calls, cells: calls * self.op.grid.cells() });
        }
        None
    }
}

/// B, with each row multiplied by its cell's volume. For diffusion it is then symmetric.
fn network(Jacobian { entries, auxiliary }: Jacobian, volumes: &[f64], stop: Stop<'_>) -> Option<Sparse> {
    let (count, mut network) = (volumes.len(), Sparse::empty());
    let rows = Sparse::until(count + auxiliary.len(), entries.iter().copied(), stop)?;
    drop(entries);
    let (mut terms, mut open) = (Vec::new(), Vec::new());
    for (row, volume) in until(volumes.iter().enumerate(), stop) {
        terms.clear();
        open.extend(rows.row(row).map(|(column, value)| (column, value * volume, 0)));
        while let Some((column, value, depth)) = open.pop() {
            if column < count || depth == TUNING.chain {
                terms.push((if column < count { column } else { row } as u32, value));
                continue;
            }
            let sources = rows.row(column).filter(|entry| entry.0 != column && entry.1 < 0.0);
            let least = TUNING.nearest * sources.clone().fold(0.0, |most: f64, entry| most.min(entry.1));
            let nearest = sources.filter(|entry| entry.1 <= least);
            let total: f64 = nearest.clone().map(|entry| entry.1).sum();
            open.extend(nearest.map(|(source, weight)| (source, value * weight / total, depth + 1)));
        }
        network.push_row(&mut terms);
    }
    drop(rows);
    (!stop()).then(|| upwinded(&network, stop))?
}

/// A matrix with its positive entries moved onto the diagonal. In a row that has no sink, that is done by adding diffusion
/// between the two unknowns, which keeps the sums of the columns too (Kuzmin and Turek, J. Comput. Phys. 175, 2002). The
/// level of a conductor in an insulator depends on those.
fn upwinded(matrix: &Sparse, stop: Stop<'_>) -> Option<Sparse> {
    let positive = |row: usize| matrix.row(row).filter(move |entry| entry.0 != row && entry.1 > 0.0);
    let has_no_sink = |&row: &usize| {
        let [sum, size] =
            matrix.row(row).fold([0.0; 2], |[sum, size], entry| [sum + entry.1, size + entry.1.abs()]);
        sum.abs() <= TUNING.perturbation * size
    };
    let mirror = |row: usize| positive(row).map(move |(column, value)| (column as u32, row as u32, value));
    let mirrored =
        Sparse::until(matrix.rows(), (0..matrix.rows()).filter(has_no_sink).flat_map(mirror), stop)?;
    let (mut upwinded, mut terms) = (Sparse::empty(), Vec::new());
    for row in until(0..matrix.rows(), stop) {
        terms.clear();
        terms.extend(matrix.row(row).map(|(column, value)| (column as u32, value)));
        let own = |column: usize| positive(row).find(|entry| entry.0 == column).map_or(0.0, |entry| entry.1);
        let theirs = mirrored.row(row).map(|(column, value)| (column, (value - own(column)).max(0.0)));
        terms.extend(
            positive(row)
                .chain(theirs)
                .flat_map(|(column, added)| [(column as u32, -added), (row as u32, added)]),
        );
        terms.sort_by_key(|term| term.0);
        let sums = terms
            .chunk_by(|a, b| a.0 == b.0)
            .map(|same| (same[0].0 as usize, same.iter().map(|term| term.1).sum::<f64>()));
        upwinded.extend_row(sums.filter(|&(column, value)| column == row || value < 0.0));
    }
    (!stop()).then_some(upwinded)
}
