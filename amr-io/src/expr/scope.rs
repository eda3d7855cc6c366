//! Gives names their meaning: variables, and parameters that use each other in any order.

use std::cell::RefCell;
use std::collections::HashMap;

use super::graph::{Graph, Node, NodeId};
use super::lexer::{KEYWORDS, is_name};
use super::operator::FUNCTIONS;
use super::parser::{Term, parse};
use super::program::{Expression, MAX_REGISTERS};
use crate::input::{Fault, Span};

const PI: [&str; 2] = ["pi", "π"];

/// The variables and parameters that expressions may name.
#[derive(Debug)]
pub struct Scope {
    variables: Vec<String>,
    parameters: HashMap<String, NodeId>,
    graph: RefCell<Graph>,
}

impl Scope {
    /// Resolves `parameters`, each a name and its text. A fault comes with the index of its parameter.
    pub fn new(variables: &[&str], parameters: &[(&str, &str)]) -> Result<Self, (usize, Fault)> {
        let variables = variables.iter().map(|name| name.to_string()).collect();
        let mut scope = Self { variables, parameters: HashMap::new(), graph: RefCell::default() };
        let mut parsed = Vec::new();
        for (index, &(name, text)) in parameters.iter().enumerate() {
            if !is_name(name) || KEYWORDS.contains(&name) || PI.contains(&name) {
                let fault = Fault::new(whole(text), format!("`{name}` cannot be a parameter's name"));
                return Err((
                    index,
                    fault.help("use letters, digits and `_`, and none of: pi, and, or, not"),
                ));
            }
            parsed.push(parse(text).map_err(|fault| (index, fault))?);
        }
        let names: Vec<&str> = parameters.iter().map(|parameter| parameter.0).collect();
        for index in dependency_order(&names, &parsed)? {
            let node = scope.build(&parsed[index], &names).map_err(|fault| (index, fault))?;
            scope.parameters.insert(names[index].to_string(), node);
        }
        Ok(scope)
    }

    /// Compiles `text`, which may depend only on the variables in `allowed`.
    pub fn compile(&self, text: &str, allowed: &[&str]) -> Result<Expression, Fault> {
        let terms = parse(text)?;
        for (name, span) in names_in(&terms) {
            if allowed.contains(&name) && self.parameters.contains_key(name) {
                let message = format!("`{name}` is both a parameter and a variable here");
                return Err(Fault::new(span, message).help("rename the parameter"));
            }
        }
        let root = self.build(&terms, &[])?;
        let expression = Expression::new(&self.graph.borrow(), root).ok_or_else(|| {
            Fault::new(whole(text), format!("the expression holds more than {MAX_REGISTERS} values at once"))
        })?;
        let forbidden =
            |&(index, name): &(usize, &String)| expression.uses(index) && !allowed.contains(&&**name);
        let Some((_, name)) = self.variables.iter().enumerate().find(forbidden) else {
            return Ok(expression);
        };
        let span = names_in(&terms).find(|used| used.0 == name).map_or(whole(text), |used| used.1);
        Err(Fault::new(span, format!("this value cannot depend on `{name}`")).help(match allowed {
            [] => "it must be a constant".to_string(),
            _ => format!("it may use {}", allowed.join(", ")),
        }))
    }

    /// `pending` names parameters that may not be resolved yet, for suggestions.
    fn build(&self, terms: &[Term], pending: &[&str]) -> Result<NodeId, Fault> {
        let graph = &mut *self.graph.borrow_mut();
        let mut stack = Vec::new();
        for &term in terms {
            let node = match term {
                Term::Number(value) => graph.constant(value),
                Term::Name(name, span) => {
                    self.look_up(name, graph).ok_or_else(|| self.unknown(name, span, pending))?
                }
                Term::Apply(operator) => {
                    graph.apply(operator, &stack.split_off(stack.len() - operator.operands()))
                }
                Term::Chain(operator) => {
                    let operands = stack.split_off(stack.len() - 2);
                    stack.push(graph.apply(operator, &operands));
                    operands[1]
                }
            };
            stack.push(node);
        }
        Ok(stack[0])
    }

    fn look_up(&self, name: &str, graph: &mut Graph) -> Option<NodeId> {
        if PI.contains(&name) {
            return Some(graph.constant(std::f64::consts::PI));
        }
        let variable = self.variables.iter().position(|variable| variable == name);
        self.parameters.get(name).copied().or_else(|| Some(graph.insert(Node::Variable(variable?))))
    }

    fn unknown(&self, name: &str, span: Span, pending: &[&str]) -> Fault {
        let mut known: Vec<&str> =
            self.parameters.keys().chain(&self.variables).map(String::as_str).collect();
        known.extend(pending.iter().chain(&PI[..1]));
        known.sort_unstable();
        known.dedup();
        let fault = Fault::unknown(span, "name", name, known);
        match name {
            "e" => fault.help("write a power of e as `exp(…)`"),
            _ if FUNCTIONS.iter().any(|function| function.0 == name) => {
                fault.help(format!("`{name}` is a function: write `{name}(…)`"))
            }
            _ => fault,
        }
    }
}

fn whole(text: &str) -> Span {
    Span::new(0, text.len())
}

fn names_in<'a>(terms: &[Term<'a>]) -> impl Iterator<Item = (&'a str, Span)> {
    terms.iter().filter_map(|term| if let Term::Name(name, span) = *term { Some((name, span)) } else { None })
}

/// Orders parameters so that each follows those it uses. It keeps its own stack, for long chains.
fn dependency_order(names: &[&str], parsed: &[Vec<Term>]) -> Result<Vec<usize>, (usize, Fault)> {
    let index_of: HashMap<&str, usize> = names.iter().copied().zip(0..).collect();
    let (mut entered, mut done) = (vec![false; names.len()], vec![false; names.len()]);
    let mut order = Vec::new();
    for first in 0..names.len() {
        if std::mem::replace(&mut entered[first], true) {
            continue;
        }
        let mut path = vec![(first, names_in(&parsed[first]))];
        while let Some((current, uses)) = path.last_mut() {
            let current = *current;
            match uses
                .find_map(|(name, span)| Some((*index_of.get(name)?, span)).filter(|used| !done[used.0]))
            {
                Some((used, span)) if entered[used] => {
                    let circle = path.iter().map(|step| step.0).skip_while(|&index| index != used);
                    let circle: Vec<&str> = circle.chain([used]).map(|index| names[index]).collect();
                    let message = format!("circular parameters: {}", circle.join(" → "));
                    return Err((current, Fault::new(span, message)));
                }
                Some((used, _)) => {
                    entered[used] = true;
                    path.push((used, names_in(&parsed[used])));
                }
                None => {
                    done[current] = true;
                    order.push(current);
                    path.pop();
                }
            }
        }
    }
    Ok(order)
}
