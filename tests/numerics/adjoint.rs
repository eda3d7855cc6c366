//! A report's adjoint z gives its response to a small source s: z · s is the change that solving again finds.

use crate::solid::channels::on_ranks;
use amr_core::{
    Body, Boundary, DMat3, DVec3, Domain, Frame, Function, Grid, Hierarchy, Quantity, Report, Side, Steady,
};
use amr_solvers::{ConvectionDiffusion, NavierStokes};

/// The source's size. Central differences are then wrong by about its square, and rounding is far below that.
const SOURCE: f64 = 1e-4;

/// The Jacobian's one-sided differences have steps of 1e-6, and the equations magnify their error by the square of the
/// cells across.
const EXACT: f64 = 1e-3;

/// The Jacobian leaves out what keeps a flow's mass across a rotated interface. That is an error of interpolation, so it is
/// allowed one cell's share of the patch.
const ROTATED: f64 = 1.0 / 20.0;

fn point(x: f64, y: f64) -> DVec3 {
    DVec3::new(x, y, 0.0)
}

/// A grid with its first corner at a point, turned about that.
fn grid(corner: [f64; 2], size: [f64; 2], cells: [usize; 2], degrees: f64) -> Grid {
    let axes = if degrees == 0.0 { DMat3::IDENTITY } else { DMat3::from_rotation_z(degrees.to_radians()) };
    let frame = Frame { origin: point(corner[0], corner[1]), axes };
    Grid::new(2, frame, point(size[0], size[1]), [cells[0], cells[1], 1])
}

fn square() -> Domain {
    Domain::rectangle([0.0, 0.0], [1.0, 1.0])
}

/// The square with `cells` a side, and a patch over it.
fn refined(cells: usize, patch: Grid) -> Hierarchy {
    Hierarchy::new([vec![grid([0.0; 2], [1.0; 2], [cells; 2], 0.0)], vec![patch]])
}

/// The patch lies along the bottom.
fn aligned(cells: usize) -> Hierarchy {
    refined(cells, grid([0.25, 0.0], [0.5, 0.5], [cells; 2], 0.0))
}

fn rotated() -> Hierarchy {
    refined(24, grid([0.45, 0.2], [0.4, 0.4], [20; 2], 30.0))
}

fn disc() -> Body {
    Body::Ball { center: point(0.5, 0.27), radius: 0.13 }
}

fn probe(field: &str, at: DVec3, minus: Option<DVec3>) -> Quantity {
    Quantity::Point { field: field.into(), at, minus }
}

/// For each quantity, the two responses must differ by less than this `share`.
#[track_caller]
fn agree(problem: Steady, hierarchy: &Hierarchy, quantities: Vec<Quantity>, share: f64) {
    let problem = quantities.iter().enumerate().fold(problem, |problem, (n, quantity)| {
        problem.report(Report::new(format!("r{n}"), quantity.clone()))
    });
    let source = |f: usize, p: DVec3| SOURCE * [1.0 + p.y + (5.0 * p.x).sin(), 2.0 * p.x * p.x, p.z, 0.0][f];
    let responses = problem.responses(hierarchy, &source).unwrap();
    for ([adjoint, solved], quantity) in responses.into_iter().zip(quantities) {
        assert!((adjoint - solved).abs() < share * solved.abs(), "{quantity:?}: {adjoint:e}, not {solved:e}");
    }
}

/// A scalar with a source that falls with it.
fn scalar(domain: Domain) -> Steady {
    let source = Function::of_state(|_, phi| 2.0 - phi[0] * phi[0]);
    let equation = ConvectionDiffusion::new(0.1).velocity([0.5, 0.2]).source(source);
    let walls = Boundary::sides([Side::Left, Side::Right, Side::Bottom]);
    let equation =
        (0..domain.bodies().len()).fold(equation, |equation, n| equation.value(Boundary::body(n), 0.0));
    Steady::new(domain, equation.value(walls, 0.0).gradient(Side::Top, -1.0))
}

fn of_scalar(wall: Boundary) -> Vec<Quantity> {
    let cube = Function::of_state(|p, phi| (1.0 + p.x) * phi[0].powi(3));
    vec![
        probe("phi", point(0.52, 0.48), None),
        probe("phi", point(0.3, 0.01), Some(point(0.8, 0.7))),
        Quantity::Flux(wall, Some("phi".into())),
        Quantity::Integral(cube.clone()),
        Quantity::Maximum(cube),
        Quantity::Minimum(Function::of_state(|p, phi| p.y - 2.0 * phi[0])),
    ]
}

#[test]
fn of_a_scalar_with_an_aligned_patch() {
    agree(scalar(square()), &aligned(16), of_scalar(Side::Bottom.into()), EXACT);
}

#[test]
fn of_a_scalar_with_a_rotated_patch() {
    agree(scalar(square()), &rotated(), of_scalar(Side::Right.into()), EXACT);
}

#[test]
fn of_a_scalar_around_a_body() {
    agree(scalar(square().body(disc())), &aligned(24), of_scalar(Boundary::body(0)), EXACT);
}

#[test]
fn of_a_scalar_that_keeps_its_mean() {
    let equation = ConvectionDiffusion::new(1.0).source(|p: DVec3| p.x - 0.5).gradient(Boundary::all(), 0.0);
    let quantities = vec![
        probe("phi", point(0.3, 0.2), None),
        Quantity::Integral(Function::of_state(|p, phi| p.y * phi[0])),
    ];
    agree(Steady::new(square(), equation), &aligned(16), quantities, EXACT);
}

#[test]
fn of_a_scalar_that_ranks_share() {
    on_ranks(3, || agree(scalar(square()), &aligned(160), of_scalar(Side::Bottom.into()), EXACT));
}

/// The middle third of the lid moves against the rest, so the shear there changes sign. The pressure floats.
fn cavity(domain: Domain) -> Steady {
    let lid = |p: DVec3| -(3.0 * std::f64::consts::PI * p.x).sin();
    let flow = NavierStokes::new(0.05);
    Steady::new(domain, flow.inflow(Side::Top, [Function::from(lid), 0.0.into()]))
}

fn of_flow(wall: Boundary) -> Vec<Quantity> {
    let energy = Function::of_state(|_, u| u[0] * u[0] + u[1] * u[1]);
    vec![
        probe("u", point(0.52, 0.45), None),
        probe("p", point(0.4, 0.47), None),
        probe("v", point(0.3, 0.4), Some(point(0.8, 0.7))),
        Quantity::Force(wall.clone(), 0),
        Quantity::Force(wall, 1),
        Quantity::Integral(energy),
        Quantity::Minimum(Function::of_state(|_, u| u[1])),
    ]
}

#[test]
fn of_a_flow_with_an_aligned_patch() {
    let mut quantities = of_flow(Side::Bottom.into());
    quantities.extend([Quantity::Separation(Side::Top.into()), Quantity::Reattachment(Side::Top.into())]);
    agree(cavity(square()), &aligned(16), quantities, EXACT);
}

#[test]
fn of_a_flow_with_a_rotated_patch() {
    agree(cavity(square()), &rotated(), of_flow(Side::Bottom.into()), ROTATED);
}

#[test]
fn of_a_flow_past_a_body() {
    let flow = NavierStokes::new(0.05).inflow(Side::Left, [1.0]).outflow(Side::Right);
    let mut quantities = of_flow(Boundary::body(0));
    quantities.push(Quantity::Flux(Boundary::from(Side::Right).when(|p: DVec3| f64::from(p.y < 0.4)), None));
    agree(Steady::new(square().body(disc()), flow), &aligned(24), quantities, EXACT);
}

/// The lid's halves move toward each other, so the flow comes down in the middle and parts on the bottom.
#[test]
fn of_a_reversal_under_a_rotated_patch() {
    let lid = Function::from(|p: DVec3| (std::f64::consts::TAU * p.x).sin());
    let flow = NavierStokes::new(0.05).inflow(Side::Top, [lid, 0.0.into()]);
    let hierarchy = refined(24, grid([0.4, -0.2], [0.45, 0.4], [24, 20], 30.0));
    agree(
        Steady::new(square(), flow),
        &hierarchy,
        vec![Quantity::Reattachment(Side::Bottom.into())],
        ROTATED,
    );
}

#[test]
fn of_a_flow_in_three_dimensions() {
    let cube = |corner: f64, size: f64| {
        vec![Grid::new(3, Frame::at(DVec3::splat(corner)), DVec3::splat(size), [6; 3])]
    };
    let flow = NavierStokes::new(0.1).inflow(Side::Left, [1.0]).outflow(Side::Right);
    let quantities =
        vec![probe("v", DVec3::new(0.3, 0.4, 0.2), None), Quantity::Force(Side::Bottom.into(), 0)];
    let problem = Steady::new(Domain::rectangle([0.0; 3], [1.0; 3]), flow);
    agree(problem, &Hierarchy::new([cube(0.0, 1.0), cube(0.0, 0.5)]), quantities, EXACT);
}
