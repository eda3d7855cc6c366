//! The graph of subexpressions. Equal subexpressions are one node, and constants are folded on entry.

use std::collections::HashMap;

use super::operator::Operator;

/// Beyond this a chain of products is slower, and less accurate, than `powf`.
const MAX_MULTIPLIED_POWER: f64 = 16.0;

pub(super) type NodeId = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node {
    /// The bits of an `f64`.
    Constant(u64),
    Variable(usize),
    /// Unused operand places repeat the last operand.
    Apply(Operator, [NodeId; 3]),
}

#[derive(Debug, Default)]
pub(super) struct Graph {
    nodes: Vec<Node>,
    heights: Vec<usize>,
    ids: HashMap<Node, NodeId>,
}

impl Graph {
    pub fn node(&self, id: NodeId) -> Node {
        self.nodes[id]
    }

    /// The length of the longest path from a node down to a constant or a variable.
    pub fn height(&self, id: NodeId) -> usize {
        self.heights[id]
    }

    pub fn insert(&mut self, node: Node) -> NodeId {
        *self.ids.entry(node).or_insert_with(|| {
            self.heights.push(match node {
                Node::Apply(_, operands) => {
                    operands.iter().fold(0, |tallest, &id| tallest.max(self.heights[id])) + 1
                }
                _ => 0,
            });
            self.nodes.push(node);
            self.nodes.len() - 1
        })
    }

    pub fn constant(&mut self, value: f64) -> NodeId {
        self.insert(Node::Constant(value.to_bits()))
    }

    pub fn apply(&mut self, operator: Operator, operands: &[NodeId]) -> NodeId {
        let ids: [NodeId; 3] = std::array::from_fn(|i| operands[i.min(operands.len() - 1)]);
        let values = ids.map(|id| match self.nodes[id] {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        });
        match (operator, values) {
            (_, [Some(a), Some(b), Some(c)]) => self.constant(operator.apply(&[a], &[b], &[c])[0]),
            (Operator::If, [Some(0.0), ..]) => ids[2],
            (Operator::If, [Some(condition), ..]) if !condition.is_nan() => ids[1],
            (Operator::Multiply, [Some(1.0), ..]) => ids[1],
            (Operator::Multiply | Operator::Divide, [_, Some(1.0), _]) => ids[0],
            (Operator::Power, [_, Some(n), _])
                if n.fract() == 0.0 && (1.0..=MAX_MULTIPLIED_POWER).contains(&n) =>
            {
                self.power(ids[0], n as u32)
            }
            _ => self.insert(Node::Apply(operator, ids)),
        }
    }

    fn power(&mut self, base: NodeId, exponent: u32) -> NodeId {
        if exponent == 1 {
            return base;
        }
        let half = self.power(base, exponent / 2);
        let square = self.apply(Operator::Multiply, &[half, half]);
        if exponent % 2 == 1 { self.apply(Operator::Multiply, &[square, base]) } else { square }
    }
}
