//! The JSON schema of a case file, for editors. It comes from the types that read the file.

use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde_json::{Map, Value, json};

use super::Kinds;
use super::tables::{SharedSolver, adapt, body, boundary, domain, report, time};

impl Kinds {
    /// The JSON schema of case files that use these kinds.
    pub fn schema(&self) -> String {
        let settings = SchemaSettings::draft07().with(|settings| settings.inline_subschemas = true);
        let g = &mut settings.into_generator();
        let (mut equations, mut boundaries, mut solvers) = (Vec::new(), Vec::new(), Vec::new());
        for kind in &self.0 {
            let [equation, condition, solver] = (kind.schemas)(g).map(Value::from);
            let tag = json!({ "properties": { "kind": { "const": kind.name } }, "required": ["kind"] });
            equations.extend(joined(equation, &tag));
            let mut conditions = joined(condition, boundary::Keys::json_schema(g).as_value());
            // The first kind is the default.
            if let Some(required) = conditions.first_mut().and_then(|first| first["required"].as_array_mut())
            {
                required.retain(|key| key != "kind");
            }
            boundaries.extend(conditions);
            solvers.extend(joined(solver, SharedSolver::json_schema(g).as_value()));
        }
        let reports = joined(report::Kind::json_schema(g).into(), report::Keys::json_schema(g).as_value());
        let bodies = joined(body::Shape::json_schema(g).into(), body::Keys::json_schema(g).as_value());
        let mut domain = domain::Keys::json_schema(g);
        let corners = domain.remove("required");
        let formulas = |text: &str| json!({ "description": text, "type": "object", "additionalProperties": { "type": "number" } });
        let mut schema = json!({
            "$schema": "http://json-schema.org/draft-07/schema#",
            "title": "amr case file",
            "type": "object",
            "required": ["equation"],
            "if": { "required": ["block"], "properties": { "block": { "minItems": 1 } } },
            "then": { "properties": { "domain": { "propertyNames": { "const": "coordinates" } } } },
            "else": { "required": ["domain"], "properties": { "domain": { "required": corners } } },
            "properties": {
                "title": { "type": "string" },
                "parameters": formulas("Named numbers or expressions, in any order."),
                "domain": domain,
                "block": { "type": "array", "items": domain::BlockKeys::json_schema(g) },
                "body": { "type": "array", "items": { "anyOf": bodies } },
                "equation": { "anyOf": equations },
                "boundary": { "type": "array", "items": { "anyOf": boundaries } },
                "initial": formulas("Each field at t = 0; for a steady case, a first guess."),
                "time": time::Keys::json_schema(g),
                "adapt": adapt::Keys::json_schema(g),
                "refine": { "type": "array", "items": adapt::RefineKeys::json_schema(g) },
                "solver": { "anyOf": solvers },
                "report": { "type": "array", "items": { "anyOf": reports } },
                "exact": formulas("The exact solution of each field. It never steers the run."),
            },
        });
        apply_decoding_rules(&mut schema["properties"]);
        schema["additionalProperties"] = false.into();
        format!("{schema:#}\n")
    }
}

/// Each alternative of `own`, with the keys of `shared` too.
fn joined(own: Value, shared: &Value) -> Vec<Value> {
    let alternatives = own["oneOf"].as_array().cloned().unwrap_or_else(|| vec![own]);
    let join = |mut table: Value| {
        for (key, schema) in shared["properties"].as_object().into_iter().flatten() {
            table["properties"][key] = schema.clone();
        }
        let required = [&table, shared].map(|part| part["required"].as_array().cloned().unwrap_or_default());
        table["required"] = required.concat().into();
        table
    };
    alternatives.into_iter().filter(Value::is_object).map(join).collect()
}

/// Any number may be an expression, a word has many spellings, TOML has no null, and unknown keys are refused.
fn apply_decoding_rules(schema: &mut Value) {
    match schema {
        Value::Array(items) => {
            items.retain(|item| !item.is_null() && item != "null");
            items.iter_mut().for_each(apply_decoding_rules);
        }
        Value::Object(map) => {
            map.values_mut().for_each(apply_decoding_rules);
            if let Some([only]) = map.get("type").and_then(Value::as_array).map(Vec::as_slice) {
                map["type"] = only.clone();
            }
            match map.get("type").and_then(Value::as_str) {
                Some("number" | "integer") => {
                    map["type"] = json!(["number", "string"]);
                    map.remove("format");
                }
                Some("object") => _ = map.entry("additionalProperties").or_insert(false.into()),
                Some("boolean") => {
                    map["type"] = json!(["boolean", "string"]);
                    map.insert("pattern".into(), spellings(&["true", "false"]).into());
                }
                _ => {}
            }
            accept_spellings(map);
        }
        _ => {}
    }
}

/// Widens a `const` or an `enum` of words to all their spellings. Editors go on offering the plain ones.
fn accept_spellings(schema: &mut Map<String, Value>) {
    for key in ["const", "enum"] {
        let Some(plain) = schema.get(key) else { continue };
        let words = plain.as_array().map_or(std::slice::from_ref(plain), Vec::as_slice);
        let Some(words) = words.iter().map(Value::as_str).collect::<Option<Vec<_>>>() else { continue };
        let choices = json!([{ key: plain }, { "type": "string", "pattern": spellings(&words) }]);
        schema.remove(key);
        schema.insert("anyOf".into(), choices);
    }
}

/// A pattern for whatever is the [same word](super::decode::same_word) as one of these.
fn spellings(words: &[&str]) -> String {
    let letter = |c: char| match c {
        '-' | '_' | ' ' => "[-_ –]".into(),
        '\\' | '^' | '[' | ']' => format!("\\{c}"),
        _ => format!("[{}{}]", c.to_lowercase(), c.to_uppercase()),
    };
    let words: Vec<String> = words.iter().map(|word| word.chars().map(letter).collect()).collect();
    format!("^\\s*({})\\s*$", words.join("|"))
}
