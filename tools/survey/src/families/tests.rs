//! Holds each solution that is written as a formula to the equation that is posed with it, by differences.

use super::{Drawn, jumps, plates, singular, solids, transients};
use crate::dice::Dice;
use crate::graded::means;
use crate::manufacture::outward;
use crate::motion::Motion;
use crate::stage::Stage;
use crate::transport::{Transport, vector};
use amr_core::{DVec3, Side};

const PROBLEMS: u64 = 40;

fn each<T>(recipe: fn(&mut Dice) -> T, check: impl Fn(&T, &mut Dice)) {
    for index in 0..PROBLEMS {
        let mut dice = Dice::new(5, index);
        check(&recipe(&mut dice), &mut dice);
    }
}

/// At all distances from the focus, with steps to match.
fn solves_its_equation(problem: &Transport, dice: &mut Dice) {
    let Transport { stage, solution, diffusivity, about, .. } = problem;
    let Stage { length, amplitude, dim, .. } = *stage;
    let mut checked = 0;
    for _ in 0..100 {
        let distance = dice.magnitude(1e-5, 0.5);
        let p = stage.to_world(problem.focus + distance * stage.unit_vector(dice));
        let (h, end) = (length * (1e-3 * distance).min(2e-5), problem.end.unwrap_or(0.0));
        let (t, axes) = (end * dice.between(0.0, 1.0), &DVec3::AXES[..dim]);
        let (phi, gamma) = (solution.at(p, t, &[]), diffusivity.at(p, t, &[]));
        let alike = |q: DVec3| problem.domain.contains(q) && diffusivity.at(q, t, &[]) == gamma;
        if !axes.iter().all(|&axis| alike(p - h * axis) && alike(p + h * axis)) {
            continue;
        }
        let (mut gradient, mut terms) = (DVec3::ZERO, vec![-problem.source.at(p, t, &[phi])]);
        for &axis in axes {
            let [low, high] = [-h, h].map(|step| solution.at(p + step * axis, t, &[]));
            gradient += (high - low) / (2.0 * h) * axis;
            terms.push(-gamma * (high - 2.0 * phi + low) / (h * h));
        }
        terms.push(vector(&problem.velocity, p, t, &[phi]).dot(gradient));
        if end > 0.0 {
            terms.push(
                (solution.at(p, t + 1e-6 * end, &[]) - solution.at(p, t - 1e-6 * end, &[])) / (2e-6 * end),
            );
        }
        let rounding = 1e-14 * (amplitude + phi.abs() + length * gradient.length());
        let (sum, size) = (terms.iter().sum::<f64>(), terms.iter().map(|term| term.abs()).sum::<f64>());
        assert!(sum.abs() <= 1e-3 * size + gamma * rounding / (h * h), "{about}: {terms:?} at {distance:e}");
        if let Some(given) = &problem.gradient {
            let miss = vector(given, p, t, &[]).distance(gradient);
            assert!(
                miss <= 1e-3 * (gradient.length() + 0.01 * amplitude / length) + rounding / h,
                "{about}: gradient at {distance:e}"
            );
        }
        checked += 1;
    }
    assert!(checked > 20, "{about}");
}

fn is_level_where_insulated(problem: &Transport, _: &mut Dice) {
    let Transport { stage, domain, solution, about, insulated: Some(part), .. } = problem else { return };
    let h = 1e-7 * stage.length;
    let hits = domain.boundary_points().into_iter().filter(|hit| part.contains(hit));
    let mut slopes: Vec<f64> = hits
        .map(|hit| {
            let step = if domain.is_interior(hit.position + h * hit.normal) { h } else { -h };
            let [on, off] = [0.0, step].map(|step| solution.at(hit.position + step * hit.normal, 0.0, &[]));
            ((off - on) / stage.amplitude / 1e-7).abs()
        })
        .collect();
    slopes.sort_by(f64::total_cmp);
    // The step is too long for the few points beside a tip or a junction.
    assert!(slopes[slopes.len() * 4 / 5] < 1e-3, "{about}: {}", slopes[slopes.len() * 4 / 5]);
}

#[test]
fn scalars_solve_their_equations() {
    let recipes = [jumps::jump, singular::pole, singular::needle, singular::junction, plates::plate];
    for recipe in recipes.into_iter().chain([transients::transient, solids::scalar]) {
        each(recipe, solves_its_equation);
        each(recipe, is_level_where_insulated);
    }
}

#[test]
fn the_value_and_the_flux_cross_each_interface() {
    each(jumps::jump, |problem, _| {
        let Transport { stage, solution, diffusivity, about, .. } = problem;
        let gradient = problem.gradient.as_ref().unwrap();
        for &[a, b] in problem.interface.iter().filter(|pair| problem.domain.contains(pair[0])) {
            let [first, second] = [a, b].map(|p| diffusivity.at(p, 0.0, &[]) * vector(gradient, p, 0.0, &[]));
            let size = first.length() + second.length() + stage.amplitude;
            assert!((first - second).dot((b - a).normalize()).abs() < 1e-4 * size, "{about}");
            assert!(
                (solution.at(a, 0.0, &[]) - solution.at(b, 0.0, &[])).abs() < 1e-5 * stage.amplitude,
                "{about}"
            );
        }
    });
}

/// The flux has a pole on the side with the junction, so this holds the reports' quadrature to account too.
#[test]
fn what_enters_beside_a_junction_leaves_by_the_other_sides() {
    for index in 0..PROBLEMS {
        let Drawn { known, focus, about } = singular::junction(&mut Dice::new(5, index)).pose();
        let (stage, flux) = (known.stage, known.flux.unwrap());
        let through = |&side: &Side| {
            let ([mut low, mut high], d) = ([DVec3::ZERO, stage.extent], side.axis());
            (low[d], high[d]) = if side.is_high() { (high[d], high[d]) } else { (0.0, 0.0) };
            let [low, high, focus] = [low, high, focus].map(|p| stage.to_world(p));
            stage.extent[1 - d] * means(&|p| flux(p).dot(outward(side)), low, high, focus, stage.length)[0]
        };
        let sum = Side::ALL[..4].iter().map(through).sum::<f64>() / stage.amplitude;
        assert!(sum.abs() < 3e-7, "{about}: {sum:e}");
    }
}

/// A pressure exists if what the other terms of the momentum equation leave has no curl.
fn has_a_pressure(flow: &Motion, dice: &mut Dice) {
    let Stage { length, amplitude, dim, .. } = flow.stage;
    let (h, axes) = (2e-4 * length, &DVec3::AXES[..dim]);
    let (t, dt) = (flow.end.unwrap_or(0.0) * dice.between(0.0, 1.0), h / amplitude);
    let u = |p: DVec3, t: f64| vector(&flow.velocity, p, t, &[]);
    let rest = |p: DVec3| {
        let force = flow.force.as_ref().map_or(DVec3::ZERO, |force| vector(force, p, t, &[]));
        axes.iter().fold((u(p, t + dt) - u(p, t - dt)) / (2.0 * dt) - force, |sum, &axis| {
            let [low, middle, high] = [-h, 0.0, h].map(|step| u(p + step * axis, t));
            sum + middle.dot(axis) * (high - low) / (2.0 * h)
                - flow.viscosity * (high - 2.0 * middle + low) / (h * h)
        })
    };
    for _ in 0..20 {
        let p = flow.stage.to_world(flow.focus + dice.between(0.01, 0.2) * flow.stage.unit_vector(dice));
        let slope = |f: &dyn Fn(DVec3) -> DVec3, axis: DVec3| (f(p + h * axis) - f(p - h * axis)) / (2.0 * h);
        let divergence: f64 = axes.iter().map(|&axis| slope(&|p| u(p, t), axis).dot(axis)).sum();
        let curl: DVec3 = axes.iter().map(|&axis| axis.cross(slope(&rest, axis))).sum();
        let shear =
            axes.iter().map(|&axis| slope(&|p| u(p, t), axis).length()).fold(amplitude / length, f64::max);
        assert!(divergence.abs() < 1e-4 * shear, "{}", flow.about);
        assert!(curl.length() < 1e-3 * shear * shear, "{}: {}", flow.about, curl.length() / (shear * shear));
        if flow.periodic {
            let far = p + length * flow.stage.extent;
            assert!(u(p, t).distance(u(far, t)) < 1e-10 * amplitude, "{}", flow.about);
        }
    }
}

#[test]
fn flows_solve_their_equations() {
    each(transients::eddies, has_a_pressure);
    each(solids::beltrami, has_a_pressure);
}
