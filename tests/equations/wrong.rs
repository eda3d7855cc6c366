//! Solvers with one fault each, which the conformance check or the run must name.

use crate::sandbox::assert_says;
use amr_core::{
    Conformance, Cut, DVec3, Domain, Equation, Error, Field, Fluxes, Nonconformity, PatchSolver, Result,
    Steady, Subject, Tile, Unsteady,
};

const VELOCITY: DVec3 = DVec3::new(3.0, -2.0, 0.0);

fn exact(p: DVec3) -> f64 {
    (VELOCITY.x * p.x).exp() + (VELOCITY.y * p.y).exp()
}

/// Central differences for convection and diffusion, with this fault.
#[derive(Clone, Copy, PartialEq)]
enum Fault {
    None,
    Upwind,
    WorldFrame,
    Unrecorded,
    /// A source of the size of the truncation error, which depends on the tile's width.
    TileWidth,
    NotANumber,
}

struct Patch(Fault, Vec<(Cut, f64)>);

impl Equation for Fault {
    fn fields(&self, _dim: usize) -> Vec<Field> {
        vec![Field::scalar("dye")]
    }

    fn discretize(&self, tile: &mut Tile) -> Result<Box<dyn PatchSolver>> {
        let wall = |cut| (cut, tile.boundary_mean(0, &cut, &|hit| exact(hit.position)));
        Ok(Box::new(Patch(*self, tile.cuts(0).into_iter().map(wall).collect())))
    }
}

impl PatchSolver for Patch {
    fn residual(&mut self, tile: &Tile, u: &[f64], rate: &mut [f64], fluxes: &mut Fluxes) {
        let (fault, layout, grid, mut flux) = (self.0, tile.layout(), tile.grid(), vec![0.0; u.len()]);
        let velocity =
            if fault == Fault::WorldFrame { VELOCITY } else { grid.frame.axes.transpose() * VELOCITY };
        rate.fill(if fault == Fault::TileWidth { 300.0 * grid.size().x * grid.cell_volume() } else { 0.0 });
        for axis in 0..layout.dim() {
            let (step, h, v) = (layout.stride(axis), grid.spacing[axis], velocity[axis]);
            let conductance = 1.0 / h + if fault == Fault::Upwind { 0.5 * v.abs() } else { 0.0 };
            for i in step..u.len() {
                flux[i] = 0.5 * v * (u[i - step] + u[i]) + conductance * (u[i - step] - u[i]);
            }
            for (cut, wall) in self.1.iter().filter(|(cut, _)| cut.axis == axis) {
                flux[cut.index + if cut.high { step } else { 0 }] = v * wall;
                rate[cut.index] += (wall - u[cut.index]) / (cut.distance * h * h);
            }
            layout.bulk().for_each(|i| rate[i] += (flux[i] - flux[i + step]) / h);
            if fault != Fault::Unrecorded {
                fluxes.record(0, axis, &flux);
            }
        }
        for i in layout.bulk().filter(|_| fault == Fault::NotANumber) {
            let p = tile.position(&tile.fields()[0], layout.cell(i));
            rate[i] += (p.distance(DVec3::new(0.7, 0.3, 0.0)) - 0.1).sqrt();
        }
    }
}

fn problem(fault: Fault) -> Steady {
    Steady::new(Domain::rectangle([0.0, 0.0], [1.0, 1.0]), fault)
}

fn check(fault: Fault) -> Result<f64, Nonconformity> {
    Conformance::new(problem(fault)).exact("dye", exact).conserves("dye").check()
}

#[test]
fn the_check_passes_the_sound_solver() {
    check(Fault::None).unwrap();
}

#[test]
fn the_check_names_each_fault() {
    let found = [Fault::Upwind, Fault::WorldFrame, Fault::Unrecorded, Fault::TileWidth].map(check);
    use Nonconformity::{Conservation, Order, Split, Turned};
    assert!(
        matches!(found, [Err(Order { .. }), Err(Turned { .. }), Err(Conservation { .. }), Err(Split { .. })]),
        "{found:?}"
    );
}

#[test]
fn nan_ends_a_run_with_the_field_the_patch_and_the_place() {
    let problem = || problem(Fault::NotANumber);
    for result in [problem().solve(), Unsteady::new(problem(), 1.0).solve()] {
        let Err(Error::Diverged(message)) = result else { panic!("{:?}", result.map(|found| found.status)) };
        assert_says(&message, "`dye` on patch 0 (level 0) at (");
        let place = message.split_once("at (").unwrap().1.split([',', ')']).take(2);
        let place: Vec<f64> = place.map(|x| x.trim().parse().unwrap()).collect();
        assert!((place[0] - 0.7).hypot(place[1] - 0.3) < 0.1, "{message}");
    }
}

#[test]
fn a_first_guess_that_is_nan_in_the_fluid_is_a_fault_of_the_input() {
    let problem = problem(Fault::None).initial("dye", |p: DVec3| (p.x - 0.5).sqrt());
    for result in [problem.check(), problem.solve().map(drop)] {
        let Err(Error::Input { subject, message }) = result else { panic!("{result:?}") };
        assert_eq!(subject, Subject::Initial("dye".into()));
        assert_says(&message, "not a finite number");
    }
}
