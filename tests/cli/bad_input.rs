//! Bad input gets exit 2 and a message that points into the file, and nothing is written.

use crate::sandbox::{Sandbox, assert_says};

const CHANNEL: &str = r#"[parameters]
Re = 10
[domain]
min = [0, 0]
max = [2, 1]
[equation]
kind = "navier-stokes"
viscosity = "1/Re"
[[boundary]]
side = "left"
kind = "inflow"
velocity = ["y*(1 - y)", 0]
[[boundary]]
side = "right"
kind = "outflow"
[[report]]
name = "speed"
kind = "point"
field = "u"
at = [1, 0.5]
tolerance = 1e-3
"#;

/// Changes `old` to `new` in the channel, and expects a refusal that says `phrase`. Returns the message.
#[track_caller]
fn refusal(old: &str, new: &str, phrase: &str) -> String {
    assert!(CHANNEL.contains(old));
    let sandbox = Sandbox::with_case(CHANNEL.replacen(old, new, 1));
    let message = sandbox.expect(2, "run case.toml --quiet").err;
    assert_says(&message, phrase);
    assert_eq!(sandbox.expect(2, "check case.toml").err, message);
    assert_eq!(sandbox.list(""), ["case.toml"]);
    message
}

#[test]
fn the_unchanged_channel_is_accepted() {
    Sandbox::with_case(CHANNEL).expect(0, "check case.toml");
}

#[test]
fn a_message_names_the_file_the_line_and_the_key() {
    let message = refusal("1/Re", "1/re", "did you mean `Re`?");
    assert_says(&message, "case.toml:8:16");
    assert_says(&message, "^^ equation.viscosity");
}

#[test]
fn each_mistake_is_named_on_its_line() {
    #[rustfmt::skip]
    let mistakes = [
        ("viscosity", "viscosty", 8, "did you mean `viscosity`?"),
        ("[[report]]", "[[reports]]", 16, "did you mean `report`?"),
        ("[[report]]", "[report]", 16, "[[report]]"),
        ("navier-stokes", "navier-stoke", 7, "did you mean `navier-stokes`?"),
        ("\"left\"", "\"lfet\"", 10, "did you mean `left`?"),
        ("\"left\"", "\"front\"", 10, "a 2-D domain has no side `front`"),
        ("side = \"left\"", "sied = \"left\"", 10, "did you mean `side`?"),
        ("side = \"left\"\n", "", 9, "the key `side` is missing"),
        ("\"inflow\"", "\"value\"", 11, "wall, inflow, outflow, slip"),
        ("\"inflow\"", "\"slip\"", 12, "unknown key `velocity` for the kind `slip`"),
        ("Re = 10", "Re = -10", 8, "must be positive"),
        ("Re = 10", "Re = 0", 8, "works out as inf"),
        ("Re = 10", "Re = nan", 2, "not a finite number"),
        ("Re = 10", "Re = \"2*Pe\"\nPe = \"Re\"", 3, "Re → Pe → Re"),
        ("Re = 10", "x = 10", 2, "is a coordinate"),
        ("Re = 10", "Re = −10", 2, "typographic minus"),
        ("Re = 10", "Re\u{a0}= 10", 2, "no-break space (U+00A0)"),
        ("Re = 10", "Re =\u{a0}10", 2, "no-break space (U+00A0)"),
        ("Re = 10", "Re\u{2009}= 10", 2, "special space (U+2009)"),
        ("viscosity", "\"viscosity\u{a0}\"", 8, "no-break space (U+00A0)"),
        ("Re = 10", "Re = 10,5", 2, "with a point"),
        ("\"1/Re\"", "“1/Re”", 8, "typographic quote"),
        ("\"1/Re\"", "1/Re", 8, "go in quotes"),
        ("\"1/Re\"", "\"1/Re\"\nviscosity = \"2 − 1\"", 9, "duplicate key"),
        ("[parameters]", "```toml", 1, "Markdown"),
        ("1/Re", "1 + t", 8, "cannot depend on `t`"),
        ("side = \"left\"", "body = \"rod\"", 10, "unknown body `rod`"),
        ("side = \"left\"", "side = \"left\"\nblock = \"a\"", 11, "unknown block `a`"),
        ("[2, 1]", "[2, 1]\nperiodic = [\"z\"]", 6, "no such axis"),
        ("[2, 1]", "[2, 1]\n[[body]]\nname = \"a\"\nshape = \"cirlce\"", 8, "did you mean `circle`?"),
        ("[2, 1]", "[2, 1]\n[[block]]\ncenter = [0, 0]\nsize = [1, 1]", 4, "takes no `min`"),
        ("[2, 1]", "[2, 0]", 5, "y runs from 0 to 0"),
        ("[2, 1]", "[\"x\", 1]", 5, "must be a constant"),
        ("[2, 1]", "[2, 1]\ncells = [8.5, 4]", 6, "whole number"),
        ("[2, 1]", "[2, 1]\ncells = [8, 0]", 6, "at least one cell"),
        ("[2, 1]", "[2, 1]\ncells = [1e12, 1e12]", 6, "more than the limit"),
        ("(1 - y)\", 0]", "(1 - y)\"]", 12, "a list of 2, not 1"),
        ("\"u\"", "\"U\"", 19, "did you mean `u`?"),
        ("[1, 0.5]", "[3, 0.5]", 20, "outside the domain"),
        ("1e-3", "0", 21, "must be positive"),
        ("tolerance = 1e-3", "relative = true", 21, "needs a `tolerance`"),
        ("1e-3", "1e-3\n[adapt]\nratio = 3", 23, "2 or 4"),
        ("1e-3", "1e-3\n[solver]\nscheme = \"quik\"", 23, "did you mean `quick`?"),
        ("1e-3", "1e-3\n[exact]\nphi = 0", 23, "unknown field `phi`"),
        ("1e-3", "1e-3\n[[report]]\nname = \"speed\"\nkind = \"integral\"\nof = 1", 23, "two reports"),
    ];
    for (old, new, line, phrase) in mistakes {
        assert_says(&refusal(old, new, phrase), &format!("case.toml:{line}:"));
    }
}

#[test]
fn a_steady_flow_with_no_boundary_is_refused() {
    let case = "domain = { min = [0, 0], max = [1, 1], periodic = ['x', 'y'] }
                equation = { kind = 'navier-stokes', viscosity = 1, source = [1, 0] }";
    assert_says(&Sandbox::with_case(case).expect(2, "run case.toml").err, "no single steady state");
}

#[test]
fn a_problem_that_makes_no_sense_is_refused_before_solving() {
    refusal("\"outflow\"", "\"wall\"", "--> case.toml:");
    refusal("side = \"left\"", "side = \"left\"\nwhere = \"y > 5\"", "--> case.toml:9:");
    refusal("y*(1 - y)", "sqrt(y - 0.5)", "--> case.toml:9:");
    refusal("1/Re", "x - 1", "--> case.toml:8:");
}

#[test]
fn boundary_data_that_is_no_number_is_blamed_on_its_key() {
    let message = refusal("y*(1 - y)", "sqrt(y - 0.5)", "`velocity` is not a finite number");
    ["--> case.toml:12:", "^ boundary.velocity"].iter().for_each(|phrase| assert_says(&message, phrase));
    let sandbox = Sandbox::with_case(super::running::POISSON);
    let robin = "boundary=[{side='all',kind='robin',a=1,b='sqrt(x-0.5)',value='x'}]";
    for (line, key) in [
        (format!("boundary-layer --set {robin}"), "b"),
        ("oblique-layer --set solution=sqrt(x-0.5)".into(), "value"),
        ("heated-cavity --set boundary.1.temperature=log(y-0.5)".into(), "temperature"),
        ("oblique-shock --set boundary.1.p=log(y-0.5)".into(), "p"),
        ("case.toml --set boundary.1.volts=sqrt(x-0.5)".into(), "volts"),
    ] {
        assert_says(&sandbox.expect(2, &format!("run {line}")).err, &format!("^ boundary.{key}\n"));
    }
}

#[test]
fn a_where_may_pick_an_opening_far_narrower_than_a_cell() {
    let slot = CHANNEL.replacen("side = \"left\"", "side = \"left\"\nwhere = \"0.5 < y < 0.5001\"", 1);
    Sandbox::with_case(slot).expect(0, "check case.toml");
}

#[test]
fn a_shape_that_makes_no_sense_is_refused() {
    let body = |shape: &str| format!("[[body]]\nname = \"a\"\n{shape}\n[equation]");
    let bow_tie = body("shape = \"polygon\"\npoints = [[0.2, 0.2], [0.6, 0.6], [0.6, 0.2], [0.2, 0.6]]");
    assert_says(&refusal("[equation]", &bow_tie, "crosses itself"), "case.toml:6:");
    let apart =
        "[[block]]\ncenter = [0.5, 0.5]\nsize = [1, 1]\n[[block]]\ncenter = [1.5, 0.5]\nsize = [1, 1]";
    assert_says(&refusal("[domain]\nmin = [0, 0]\nmax = [2, 1]", apart, "must overlap"), "case.toml:6:");
}

#[test]
fn a_body_that_closes_the_channel_is_refused() {
    let dam = "[[body]]\nname = \"dam\"\nshape = \"box\"\nmin = [0.4, -1]\nmax = [0.6, 2]\n[equation]";
    assert_says(&refusal("[equation]", dam, "no way out"), "--> case.toml:");
}

#[test]
fn a_line_cannot_lead_a_file_out_of_the_folder() {
    let line = "1e-3\n[[report]]\nname = \"../up\"\nkind = \"line\"\nfrom = [0, 0]\nto = [1, 1]";
    refusal("1e-3", line, "the name of a file");
}

#[test]
fn input_past_the_limits_is_refused() {
    refusal("Re = 10", &format!("Re = 10\n#{}", "-".repeat(1 << 20)), "limit of 1 MiB");
    refusal("1/Re", &"(".repeat(50_000), "nested more than");
    refusal("[0, 0]", &"[".repeat(50_000), "case.toml");
    refusal("Re = 10", &format!("{}b = 1", "a.".repeat(50_000)), "case.toml");
}

#[test]
fn bad_arguments_are_named() {
    let sandbox = Sandbox::with_case(CHANNEL);
    for (line, phrase) in [
        ("run backstp", "did you mean `backstep`?"),
        ("run case", "did you mean `case.toml`?"),
        ("run backstep.toml", "cannot read backstep.toml"),
        ("run case.toml --set re=5", "did you mean `Re`?"),
        ("run case.toml --set Re", "KEY=VALUE"),
        ("run case.toml --set viscosity=1", "`equation.viscosity`"),
        ("run case.toml --set adapt.tolerence=1", "did you mean `tolerance`?"),
        ("run case.toml --set report.sped.tolerance=1", "did you mean `speed`?"),
        ("run case.toml --set domain.max=[2*re,1]", "--set:1:15"),
        ("run case.toml --threads 0", "--threads"),
        ("run case.toml --resume", "no solution"),
        ("sweep case.toml Re=1,2 domain.cells=[8,8]", "stepped together"),
        ("sweep case.toml Re=1,-2", "must be positive"),
        ("probe case.toml --at 0,0", "case.toml"),
        ("probe nowhere --at 0,0", "no solution"),
    ] {
        assert_says(&sandbox.expect(2, line).err, phrase);
    }
    assert_eq!(sandbox.list(""), ["case.toml"]);
}
