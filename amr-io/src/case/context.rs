//! What the tables of a case are read against: its dimension, fields and parameters.

use amr_core::{DVec3, Evaluate, Function, Ranges, Uses};
use serde::de::DeserializeOwned;

use super::decode::{Others, decode};
use super::document::Value;
use super::formula::{Formula, Located, Vector};
use crate::AXES;
use crate::expr::{Along, Expression, Scope};
use crate::input::{Fault, Span};

/// A scope's variables are these, then the fields.
const COORDINATES: [&str; 4] = ["x", "y", "z", "t"];
const TIME: usize = 3;
const FIRST_FIELD: usize = COORDINATES.len();

/// Turns a case's formulas into functions.
///
/// ```
/// use amr_io::case::{Context, Fault, Formula};
///
/// fn viscosity(key: &Formula, context: &Context) -> Result<f64, Fault> {
///     context.function(key)?.constant().ok_or_else(|| key.fault("the viscosity must be a constant"))
/// }
/// ```
#[derive(Debug)]
pub struct Context {
    dimension: usize,
    fields: Vec<&'static str>,
    scope: Scope,
    /// Whether formulas may use `t`.
    pub(super) timed: bool,
    /// The name of each block, and of each body.
    pub(super) blocks: Vec<Option<String>>,
    pub(super) bodies: Vec<Option<String>>,
}

impl Context {
    pub(super) fn new(
        dimension: usize,
        fields: Vec<&'static str>,
        parameters: &Value,
        blocks: &[Value],
        bodies: &[Value],
    ) -> Result<Self, Fault> {
        let entries = parameters.table()?.entries();
        if let Some(entry) = entries.iter().find(|entry| COORDINATES.contains(&&*entry.key)) {
            let message = format!("`{}` is a coordinate, so it cannot be a parameter's name", entry.key);
            return Err(Fault::new(entry.key_span, message));
        }
        let nothing = Scope::new(&[], &[]).map_err(|(_, fault)| fault)?;
        let formulas = entries.iter().map(|entry| decode(&entry.value, &nothing, Others::Any));
        let formulas: Vec<Formula> = formulas.collect::<Result<_, _>>()?;
        let texts: Vec<_> = entries.iter().zip(&formulas).map(|(entry, f)| (&*entry.key, f.text())).collect();
        let variables = [&COORDINATES[..], &fields].concat();
        let scope = Scope::new(&variables, &texts).map_err(|(index, fault)| formulas[index].locate(fault))?;
        Ok(Self { dimension, fields, scope, timed: false, blocks: names(blocks)?, bodies: names(bodies)? })
    }

    /// The number of dimensions.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// A function of the position, and in a case with `[time]` of `t`, as all that follow are too.
    pub fn function(&self, formula: &Formula) -> Result<Function, Fault> {
        self.compile(formula, &[])
    }

    /// A function of the position and the fields.
    pub fn function_of_fields(&self, formula: &Formula) -> Result<Function, Fault> {
        self.compile(formula, &self.fields)
    }

    /// A function of the position for each dimension.
    pub fn vector(&self, vector: &Vector) -> Result<Vec<Function>, Fault> {
        self.per_axis(vector)?.iter().map(|formula| self.function(formula)).collect()
    }

    /// A function of the position and the fields for each dimension.
    pub fn vector_of_fields(&self, vector: &Vector) -> Result<Vec<Function>, Fault> {
        self.per_axis(vector)?.iter().map(|formula| self.function_of_fields(formula)).collect()
    }

    /// The entries of a list that must have one for each dimension.
    pub fn per_axis<'a, T>(&self, list: &'a Located<Vec<T>>) -> Result<&'a [T], Fault> {
        let (wanted, given) = (self.dimension, list.value.len());
        if given != wanted {
            return Err(
                list.fault(format!("the case is {wanted}-D, so this needs a list of {wanted}, not {given}"))
            );
        }
        Ok(&list.value)
    }

    pub(super) fn point(&self, list: &Located<Vec<f64>>) -> Result<DVec3, Fault> {
        self.per_axis(list).map(crate::point)
    }

    /// The index of the field named at `span`.
    pub(super) fn field(&self, name: &str, span: Span) -> Result<usize, Fault> {
        let index = self.fields.iter().position(|&field| field == name);
        index.ok_or_else(|| Fault::unknown(span, "field", name, self.fields.iter().copied()))
    }

    /// Reads a whole table.
    pub(super) fn read<T: DeserializeOwned>(&self, value: &Value) -> Result<T, Fault> {
        decode(value, &self.scope, Others::Only(&[]))
    }

    /// Reads a table that two types share; `shared` lists the keys of the first.
    pub(super) fn read_both<A: DeserializeOwned, B: DeserializeOwned>(
        &self,
        value: &Value,
        shared: &'static [&'static str],
    ) -> Result<(A, B), Fault> {
        // A misspelt key is reported as that, before it can be reported as a missing one.
        let rest = decode(value.table()?, &self.scope, Others::Only(shared))?;
        Ok((decode(value, &self.scope, Others::Any)?, rest))
    }

    fn compile(&self, formula: &Formula, fields: &[&str]) -> Result<Function, Fault> {
        let expression = formula.compile(
            &self.scope,
            &[&AXES[..self.dimension], &COORDINATES[TIME..][..usize::from(self.timed)], fields].concat(),
        )?;
        if let Some(value) = expression.constant() {
            return Ok(value.into());
        }
        let uses = Uses {
            space: (0..TIME).any(|axis| expression.uses(axis)),
            time: expression.uses(TIME),
            state: (0..fields.len()).any(|field| expression.uses(FIRST_FIELD + field)),
        };
        Ok(Function::new(Compiled { expression, uses }))
    }
}

fn names(entries: &[Value]) -> Result<Vec<Option<String>>, Fault> {
    let mut names = Vec::new();
    for entry in entries {
        let name = entry.get("name").and_then(Value::text).map(String::from);
        if name.is_some() && names.contains(&name) {
            return Err(Fault::new(entry.span_of("name"), "an earlier entry has this name"));
        }
        names.push(name);
    }
    Ok(names)
}

struct Compiled {
    expression: Expression,
    uses: Uses,
}

impl Evaluate for Compiled {
    fn uses(&self) -> Uses {
        self.uses
    }

    fn at(&self, position: DVec3, time: f64, state: &[f64]) -> f64 {
        let coordinates = [position.x, position.y, position.z, time];
        self.expression
            .evaluate_with(|k| coordinates.get(k).copied().unwrap_or_else(|| state[k - FIRST_FIELD]))
    }

    fn fill(&self, positions: &[DVec3], time: f64, state: &[f64], values: &mut [f64]) {
        let fields = state.len() / positions.len().max(1);
        let count = positions.len().min(values.len());
        self.expression.evaluate_many(&mut values[..count], |variable, point| match variable {
            ..TIME => positions[point][variable],
            TIME => time,
            _ => state[point * fields + variable - FIRST_FIELD],
        });
    }

    fn bounds(&self, over: &Ranges) -> Option<[f64; 2]> {
        Some(match over.segment {
            Some(ends) => self.expression.bounds_along(|variable| match variable {
                ..TIME => Along::Linear(ends.map(|end| end[variable])),
                _ => Along::within(range(over, variable)),
            }),
            None => self.expression.bounds(|variable| range(over, variable)),
        })
    }

    fn bend(&self, over: &Ranges) -> Option<f64> {
        Some(self.expression.bend(|variable| range(over, variable)))
    }
}

fn range(over: &Ranges, variable: usize) -> [f64; 2] {
    match variable {
        ..TIME => over.corners.map(|corner| corner[variable]),
        TIME => over.times,
        _ => over.fields,
    }
}
