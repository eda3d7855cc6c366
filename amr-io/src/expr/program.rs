//! A compiled expression: straight-line code over registers that live on the stack.

use std::collections::{HashMap, HashSet};

use super::derivative::{self, Jet};
use super::graph::{Graph, Node, NodeId};
use super::interval::{self, ANY, hull};
use super::operator::Operator;
use super::segment::{self, Along};

/// Points evaluated together: enough to hide the cost of choosing each operator.
const LANES: usize = 32;
/// Nearly every formula fits in this many registers, which are cheap to clear.
const FEW_REGISTERS: usize = 16;
pub(super) const MAX_REGISTERS: usize = 256;

#[derive(Clone, Copy, Debug)]
enum Step {
    Constant(f64),
    Variable(usize),
    Apply(Operator, [u8; 3]),
}

/// A function of its scope's variables. Evaluating it never allocates.
#[derive(Clone, Debug)]
pub struct Expression {
    /// Each step with the register that it fills. The last one is the result.
    steps: Vec<(Step, u8)>,
    registers: usize,
}

impl Expression {
    /// Compiles the part of `graph` below `root`, unless it needs too many registers.
    pub(super) fn new(graph: &Graph, root: NodeId) -> Option<Self> {
        let order = evaluation_order(graph, root);
        let mut last_use = HashMap::new();
        for &id in &order {
            if let Node::Apply(_, operands) = graph.node(id) {
                last_use.extend(operands.map(|operand| (operand, id)));
            }
        }
        let mut expression = Self { steps: Vec::new(), registers: 0 };
        let mut free: Vec<u8> = (0..=u8::MAX).rev().collect();
        let mut held = HashMap::new();
        for id in order {
            let step = match graph.node(id) {
                Node::Constant(bits) => Step::Constant(f64::from_bits(bits)),
                Node::Variable(index) => Step::Variable(index),
                Node::Apply(operator, operands) => {
                    let step = Step::Apply(operator, operands.map(|operand| held[&operand]));
                    free.extend(
                        operands.iter().filter(|&o| last_use[o] == id).filter_map(|o| held.remove(o)),
                    );
                    step
                }
            };
            let register = free.pop()?;
            held.insert(id, register);
            expression.steps.push((step, register));
            expression.registers = expression.registers.max(usize::from(register) + 1);
        }
        Some(expression)
    }

    /// The value, if it depends on no variable.
    pub fn constant(&self) -> Option<f64> {
        match self.steps[..] {
            [(Step::Constant(value), _)] => Some(value),
            _ => None,
        }
    }

    /// Whether the value depends on the scope's variable number `variable`.
    pub fn uses(&self, variable: usize) -> bool {
        self.steps.iter().any(|(step, _)| matches!(step, Step::Variable(index) if *index == variable))
    }

    /// The value at one point. `variables` must reach the last variable that is used.
    pub fn evaluate(&self, variables: &[f64]) -> f64 {
        self.evaluate_with(|index| variables[index])
    }

    /// The value at one point, where `variable(k)` gives the scope's variable number `k`.
    pub fn evaluate_with(&self, variable: impl Fn(usize) -> f64) -> f64 {
        let mut value = [0.0];
        self.fill::<1>(&mut value, |index, _| variable(index));
        value[0]
    }

    /// Fills `values`, where `variable(k, i)` gives variable number `k` at the point of `values[i]`.
    pub fn evaluate_many(&self, values: &mut [f64], variable: impl Fn(usize, usize) -> f64) {
        self.fill::<LANES>(values, variable);
    }

    /// Bounds on the value, where `variable(k)` bounds variable number `k`. They are infinite if it may be NaN.
    pub(crate) fn bounds(&self, variable: impl Fn(usize) -> [f64; 2]) -> [f64; 2] {
        self.enclose(|k| hull(variable(k)), |range| range, interval::apply)
    }

    /// The same along a segment, to within rounding.
    pub(crate) fn bounds_along(&self, variable: impl Fn(usize) -> Along) -> [f64; 2] {
        self.enclose(variable, Along::within, segment::apply).range()
    }

    /// A bound on the second derivative along any line on which no variable changes by more than its range in unit length.
    pub(crate) fn bend(&self, variable: impl Fn(usize) -> [f64; 2]) -> f64 {
        self.enclose(|k| Jet::linear(hull(variable(k))), Jet::linear, derivative::apply).bend
    }

    /// Runs the steps in an arithmetic of bounds.
    fn enclose<T: Copy>(
        &self,
        variable: impl Fn(usize) -> T,
        from: impl Fn([f64; 2]) -> T,
        apply: impl Fn(Operator, [T; 3], bool) -> T,
    ) -> T {
        let mut result = from(ANY);
        let (mut few, mut many) = ([result; FEW_REGISTERS], Vec::new());
        let registers = if self.registers <= FEW_REGISTERS {
            &mut few[..]
        } else {
            many.resize(self.registers, result);
            &mut many
        };
        for &(step, target) in &self.steps {
            result = match step {
                Step::Constant(value) => from(hull([value])),
                Step::Variable(index) => variable(index),
                Step::Apply(operator, operands) => {
                    apply(operator, operands.map(|n| registers[usize::from(n)]), operands[0] == operands[1])
                }
            };
            registers[usize::from(target)] = result;
        }
        result
    }

    fn fill<const N: usize>(&self, values: &mut [f64], variable: impl Fn(usize, usize) -> f64) {
        if self.registers <= FEW_REGISTERS {
            run::<N, FEW_REGISTERS, _>(&self.steps, values, variable);
        } else {
            run::<N, MAX_REGISTERS, _>(&self.steps, values, variable);
        }
    }
}

#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
fn run<const N: usize, const R: usize, V: Fn(usize, usize) -> f64>(
    steps: &[(Step, u8)],
    values: &mut [f64],
    variable: V,
) {
    let mut registers = [[0.0; N]; R];
    // The remainder changes nothing, but spares the bounds checks.
    let slot = |register: u8| usize::from(register) % R;
    for (number, chunk) in values.chunks_mut(N).enumerate() {
        let mut result = 0;
        for &(step, target) in steps {
            result = slot(target);
            match step {
                Step::Constant(value) => registers[result] = [value; N],
                Step::Variable(index) => {
                    let (used, spare) = registers[result].split_at_mut(chunk.len());
                    (number * N..).zip(&mut *used).for_each(|(point, lane)| *lane = variable(index, point));
                    // Spare lanes repeat the last point, so nothing is evaluated outside the domain.
                    spare.fill(used[chunk.len() - 1]);
                }
                Step::Apply(operator, [a, b, c]) => {
                    registers[result] =
                        operator.apply(&registers[slot(a)], &registers[slot(b)], &registers[slot(c)])
                }
            }
        }
        chunk.copy_from_slice(&registers[result][..chunk.len()]);
    }
}

/// The nodes below `root`, operands first. Taking the tallest operand first keeps few values alive.
fn evaluation_order(graph: &Graph, root: NodeId) -> Vec<NodeId> {
    let (mut order, mut seen) = (Vec::new(), HashSet::new());
    let mut stack = vec![(root, false)];
    while let Some((id, ready)) = stack.pop() {
        if ready {
            order.push(id);
        } else if seen.insert(id) {
            stack.push((id, true));
            if let Node::Apply(_, mut operands) = graph.node(id) {
                operands.sort_by_key(|&operand| graph.height(operand));
                stack.extend(operands.map(|operand| (operand, false)));
            }
        }
    }
    order
}
