//! Data as the formulas of a case file. The solver can bound those on intervals, and so finds needles, poles and
//! jumps that it would miss in a closure.
//!
//! Formulas are written in the stage's units, with the coordinates `X`, `Y`, `Z` and the time `T`.

use crate::stage::{Stage, heading};
use amr_core::{DVec3, Function};
use amr_io::case::Case;

/// The `[parameters]` of a case.
pub struct Sheet {
    pub stage: Stage,
    /// The unit of time.
    pub period: f64,
    parameters: String,
}

impl Sheet {
    /// `DX`, `DY` and `DZ` are then counted from `center`, and `R` is the distance from it.
    pub fn new(stage: Stage, center: DVec3) -> Self {
        Self::moving(stage, stage.length, center, DVec3::ZERO)
    }

    /// The same for a centre that is at `center` when `T` is 1.
    pub fn moving(stage: Stage, period: f64, center: DVec3, velocity: DVec3) -> Self {
        let mut sheet = Self { stage, period, parameters: String::new() };
        sheet.define("T", &format!("t / {period:?}"));
        let (origin, length) = (stage.to_world(DVec3::ZERO), stage.length);
        for (d, (unit, world)) in [("X", "x"), ("Y", "y"), ("Z", "z")].into_iter().enumerate() {
            let place = format!("({world} - ({:?})) / {length:?}", origin[d]);
            // Data that is at rest must not seem to depend on the time.
            let way =
                if velocity[d] == 0.0 { String::new() } else { format!("+ ({:?})*(1 - T)", velocity[d]) };
            sheet.define(unit, if d < stage.dim { &place } else { "0" });
            sheet.define(&format!("D{unit}"), &format!("{unit} - ({:?}) {way}", center[d]));
        }
        sheet.define("R2", "DX^2 + DY^2 + DZ^2");
        sheet.define("R", if stage.dim == 1 { "abs(DX)" } else { "sqrt(R2)" });
        sheet.numbers(&[("dim", stage.dim as f64)]);
        sheet
    }

    pub fn define(&mut self, name: &str, text: &str) {
        self.parameters += &format!("{name} = \"{text}\"\n");
    }

    pub fn numbers(&mut self, numbers: &[(&str, f64)]) {
        numbers.iter().for_each(|(name, value)| self.define(name, &format!("{value:?}")));
    }

    /// Defines `S` along the direction `angle` from the centre, and `Q` a quarter turn on.
    pub fn turn(&mut self, angle: f64) {
        let along = axis(angle);
        self.numbers(&[("cosine", along.x), ("sine", along.y)]);
        self.define("S", &projection(along));
        self.define("Q", &projection(DVec3::Z.cross(along)));
    }

    /// The formula times `unit`, as a function of the world's position and time.
    pub fn function(&self, unit: f64, text: &str) -> Function {
        // A case gives out the formulas of its `[exact]` table, and needs the other tables to be read at all.
        let [min, max] = [0, 1].map(|end| vec![end; self.stage.dim]);
        let case = format!(
            "domain = {{ min = {min:?}, max = {max:?} }}\ntime.end = 1\nexact.phi = \"{unit:?} * ({text})\"\n\
             equation = {{ kind = \"convection-diffusion\", diffusivity = 1 }}\n[parameters]\n{}",
            self.parameters
        );
        match Case::parse("sheet", &case, &[], &amr_cli::kinds()) {
            Ok(case) => case.exact()[0].1.clone(),
            Err(error) => panic!("a family's formula is wrong: {error}"),
        }
    }

    pub fn speed(&self) -> f64 {
        self.stage.length / self.period
    }

    /// About how far the formula's values spread over a line or a rectangle.
    pub fn range(&self, text: &str) -> f64 {
        let (function, stage) = (self.function(1.0, text), self.stage);
        let lattice = (0..65 * 65).map(|k| DVec3::new((k % 65).into(), (k / 65).into(), 0.0) / 64.0);
        let values = lattice.map(|share| function.at(stage.to_world(share * stage.extent), 0.0, &[]));
        let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), v| (low.min(v), high.max(v)));
        high - low
    }
}

/// A heading, whose zeros are exact at right angles, as they would be in a user's formula.
pub fn axis(angle: f64) -> DVec3 {
    heading(angle).map(|part| if part.abs() < 1e-12 { 0.0 } else { part })
}

/// The product of `vector` with the offset from the centre.
pub fn projection(vector: DVec3) -> String {
    dot(vector, &["DX", "DY", "DZ"].map(String::from))
}

/// The product of a vector of numbers with one of formulas.
pub fn dot(vector: DVec3, parts: &[String; 3]) -> String {
    let terms = (0..3).filter(|&d| vector[d] != 0.0).map(|d| format!(" + ({:?})*({})", vector[d], parts[d]));
    format!("(0{})", terms.collect::<String>())
}

/// The components of a vector that has the parts `s` and `q` along `S` and `Q`.
pub fn turned(s: &str, q: &str) -> [String; 3] {
    [format!("cosine*({s}) - sine*({q})"), format!("sine*({s}) + cosine*({q})"), "0".into()]
}
