//! Bodies from files: how they are found, placed, refused and kept.

use std::fs;

use crate::sandbox::{Sandbox, assert_near, assert_says, bundled, number, rows};

/// φ = x + 2y on every boundary, which each grid solves exactly. The body comes last, to take more keys.
const LINEAR: &str = r#"[equation]
kind = "convection-diffusion"
diffusivity = 1
[[boundary]]
side = "all"
kind = "value"
value = "x + 2*y"
[[boundary]]
body = "part"
kind = "value"
value = "x + 2*y"
[[report]]
name = "volume"
kind = "integral"
of = 1
[[report]]
name = "edge"
kind = "line"
from = { low }
to = { high }
[adapt]
enabled = false
[domain]
min = { low }
max = { high }
cells = { cells }
[[body]]
name = "part"
"#;

const STL: &str = "shape = 'stl'\nfile = 'part.stl'\n";
const OUTLINE: &str = "shape = 'polygon'\nfile = 'part.dat'\n";
/// Its area is 0.15.
const WEDGE: &str = "A wedge\n1 0\n0 0.2\n0 -0.1\n1 0\n";

/// The case in the box from -2 to 2.
fn case(dim: usize, body: &str) -> String {
    let all = |entry: i32| format!("{:?}", vec![entry; dim]);
    LINEAR.replace("{ low }", &all(-2)).replace("{ high }", &all(2)).replace("{ cells }", &all(16)) + body
}

/// The corner of the unit cube at `x` on the first axis, with a volume of 1/6.
fn corner(x: f64) -> Vec<String> {
    let vertices = [[x, 0.0, 0.0], [x + 1.0, 0.0, 0.0], [x, 1.0, 0.0], [x, 0.0, 1.0]];
    let vertex = |n: usize| format!("vertex {} {} {}\n", vertices[n][0], vertices[n][1], vertices[n][2]);
    let facet = |face: [usize; 3]| {
        format!("facet normal 0 0 0\nouter loop\n{}endloop\nendfacet\n", face.map(vertex).concat())
    };
    [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]].map(facet).into()
}

fn stl(facets: &[String]) -> String {
    format!("solid\n{}endsolid\n", facets.concat())
}

fn sandbox(dim: usize, body: &str) -> Sandbox {
    let sandbox = Sandbox::with_case(case(dim, body));
    sandbox.write("part.stl", stl(&corner(0.0)));
    sandbox.write("part.dat", WEDGE);
    sandbox
}

/// Solves the case, and gives the volume of its fluid.
fn volume(sandbox: &Sandbox) -> f64 {
    sandbox.expect(0, "run case.toml -o out");
    number(&sandbox.summary("out")["reports"]["volume"]["value"])
}

fn phi(sandbox: &Sandbox, at: &str) -> f64 {
    *rows(&sandbox.expect(0, &format!("probe out --at {at}")).out)[0].last().unwrap()
}

#[test]
fn an_outline_is_scaled_then_rotated_then_shifted() {
    let sandbox = sandbox(2, &format!("{OUTLINE}scale = 2\nangle = 90\nshift = [0.5, -1]"));
    assert_near(volume(&sandbox), 16.0 - 4.0 * 0.15, 1e-9);
    // The tip is now at (0.5, 1), and the base runs from (0.1, -1) to (0.7, -1).
    assert!(phi(&sandbox, "0.5,0.99").is_nan() && phi(&sandbox, "0.12,-0.99").is_nan());
    assert_near(phi(&sandbox, "0.5,1.01"), 2.52, 1e-3);
}

#[test]
fn outside_puts_the_fluid_in_the_surface() {
    let sandbox = sandbox(3, &format!("{STL}scale = 3\nshift = [-1.1, -1.1, -1.1]\noutside = true"));
    let line = ["from = [-2, -2, -2]\nto = [2, 2, 2]", "from = [-1, -1, -1]\nto = [-0.5, -0.5, -0.5]"];
    sandbox.write("case.toml", sandbox.read("case.toml").replace(line[0], line[1]));
    assert_near(volume(&sandbox), 27.0 / 6.0, 1e-9);
    assert_near(phi(&sandbox, "-0.5,-0.4,-0.3"), -1.3, 1e-3);
    assert!(phi(&sandbox, "0,0,0").is_nan());
}

#[test]
fn a_solution_needs_its_files_no_more() {
    let body = format!("{STL}scale = 1.5\nangle = 25\naxis = [1, 0, 0]");
    let sandbox = sandbox(3, &body);
    assert_near(volume(&sandbox), 64.0 - 1.5f64.powi(3) / 6.0, 1e-9);
    sandbox.expect(0, "run case.toml -o bare --no-mesh");
    for file in ["part.stl", "case.toml"] {
        fs::remove_file(sandbox.path(file)).unwrap();
    }
    // On either side of a sharp corner, and far nearer than a cell.
    assert!(phi(&sandbox, "1.49,0.001,0.001").is_nan());
    assert_near(phi(&sandbox, "1.501,0,0"), 1.501, 1e-3);
    assert_eq!(sandbox.expect(0, "plot out").err, "");
    assert!(sandbox.list("out/plots").iter().any(|name| name.contains("edge")));
    assert_eq!(sandbox.expect(0, "mesh bare").err, "");
    let [bare, whole] = ["bare", "out"].map(|run| fs::read(sandbox.path(run).join("solution.hdf")).unwrap());
    assert!(bare == whole);
}

#[test]
fn a_file_is_relative_to_the_case() {
    let sandbox = sandbox(2, OUTLINE);
    fs::create_dir(sandbox.path("sub")).unwrap();
    sandbox.write("sub/case.toml", case(2, OUTLINE));
    assert_says(&sandbox.expect(2, "check sub/case.toml").err, "relative to the case file");
    sandbox.expect(0, "check sub/case.toml --set body.part.file=../part.dat");
}

#[test]
fn resume_refuses_a_changed_file() {
    // A steady run goes on from its solution, and one in time from its checkpoint.
    for time in ["", "[time]\nend = 0.01"] {
        let sandbox = sandbox(2, &format!("{OUTLINE}{time}"));
        sandbox.expect(0, "run case.toml -o out --set title=first");
        sandbox.write("part.dat", WEDGE.replace("0.2", "0.3"));
        assert_says(&sandbox.expect(2, "run case.toml -o out --resume").err, "`part.dat` has changed");
        sandbox.write("part.dat", WEDGE);
        sandbox.expect(0, "run case.toml -o out --resume");
    }
}

#[test]
fn a_faulty_body_is_refused_at_its_file() {
    let too_many = [&[0; 80][..], &8_000_001u32.to_le_bytes()].concat();
    for (dim, keys, contents, cause) in [
        (3, "", stl(&corner(0.0)[1..]).into_bytes(), "not closed"),
        (3, "", stl(&[corner(0.0), corner(0.3)].concat()).into(), "crosses itself"),
        (3, "", stl(&corner(5.0)).into(), "the body is outside the domain"),
        (3, "scale = 1000\nshift = [-9, -9, -9]", stl(&corner(0.0)).into(), "it spans (-9.0, -9.0, -9.0) to"),
        (3, "", too_many, "the limit is 8000000"),
        (3, "", WEDGE.into(), "part.stl:1"),
        (2, "", b"0 0\n1 1\n1 0\n0 1\n".into(), "crosses itself"),
        (2, "shift = [2, 0]", WEDGE.into(), "the body is outside the domain"),
        (2, "", b"0 0\n1 1\n".into(), "at least three points"),
        (2, "smooth = true", b"1 1\n1 1\n1 1\n".into(), "at least three points"),
        (2, "", b"0 0\n1 1\n1 O\n".into(), "part.dat:3"),
    ] {
        let (body, file) = if dim == 3 { (STL, "part.stl") } else { (OUTLINE, "part.dat") };
        let sandbox = Sandbox::with_case(case(dim, &format!("{body}{keys}")));
        sandbox.write(file, contents);
        let message = sandbox.expect(2, "run case.toml").err;
        assert_says(&message, cause);
        assert_says(&message, "body.file");
        assert_eq!(sandbox.list(""), ["case.toml", file]);
    }
}

#[test]
fn a_file_past_the_limit_is_refused_unread() {
    for (count, length, cause) in
        [(9_000_000u32, 84 + 50 * 9_000_000, "8000000 triangles"), (1, 1 << 32, "2048 MiB")]
    {
        let sandbox = Sandbox::with_case(case(3, STL));
        sandbox.write("part.stl", [&[0; 80][..], &count.to_le_bytes()].concat());
        fs::File::options().write(true).open(sandbox.path("part.stl")).unwrap().set_len(length).unwrap();
        assert_says(&sandbox.expect(2, "check case.toml").err, &format!("the limit of {cause}"));
    }
}

#[test]
fn each_mistake_in_a_body_is_named() {
    for (dim, body, cause) in [
        (2, STL, "needs three dimensions"),
        (2, "shape = 'polygon'", "`points`, or `file`, is missing"),
        (2, "shape = 'polygon'\nfile = '.'", "it is not a file"),
        (2, &format!("{OUTLINE}points = [[0, 0], [1, 0], [0, 1]]"), "not both"),
        (2, &format!("{OUTLINE}scale = 0"), "must be positive"),
        (3, &format!("{STL}angle = 10\naxis = [0, 0, 0]"), "axis"),
        (3, &format!("{STL}smooth = true"), "unknown key `smooth`"),
        (3, "shape = 'cylinder'\nfrom = [0, 0, 1]\nto = [0, 0, 1]\nradius = 1", "two different points"),
    ] {
        assert_says(&sandbox(dim, body).expect(2, "check case.toml").err, cause);
    }
}

#[test]
fn new_copies_the_files_of_a_case_and_never_overwrites_them() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, "check airfoil");
    sandbox.expect(0, "new airfoil");
    sandbox.expect(0, "new airfoil second.toml");
    assert_eq!(sandbox.list(""), ["airfoil.toml", "naca2412.dat", "second.toml"]);
    assert_eq!(sandbox.read("second.toml"), bundled("airfoil"));
    sandbox.expect(0, "check second.toml");
    sandbox.write("naca2412.dat", WEDGE);
    assert_says(&sandbox.expect(2, "new airfoil third.toml").err, "exists already and differs");
    assert_eq!(sandbox.read("naca2412.dat"), WEDGE);
}

#[test]
fn a_probe_knows_a_level_set_to_within_a_cell() {
    let sandbox = sandbox(2, "shape = 'level-set'\ninside = 'x^2 + (y - 1)^2 < 0.3'");
    sandbox.expect(0, "run case.toml -o out");
    assert_near(phi(&sandbox, "0.55,1"), 2.55, 1e-3);
    assert!(phi(&sandbox, "0.545,1").is_nan());
}
