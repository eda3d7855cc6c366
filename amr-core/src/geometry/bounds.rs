//! Boxes along the world's axes, and a tree that finds them by place.

use glam::DVec3;

/// The low and the high corner.
pub(crate) type Bounds = (DVec3, DVec3);

/// The least box that holds the points.
pub(crate) fn bounds(points: impl IntoIterator<Item = DVec3>) -> Bounds {
    points.into_iter().fold((DVec3::MAX, DVec3::MIN), |(low, high), p| (low.min(p), high.max(p)))
}

fn meet(a: &Bounds, b: &Bounds) -> bool {
    a.0.cmple(b.1).all() && a.1.cmpge(b.0).all()
}

/// Up to this many boxes are quicker to try in turn than to divide.
const LEAF: usize = 8;

/// Finds the boxes that meet a given one, in a time that grows with the logarithm of their number.
#[derive(Clone, Debug, Default)]
pub(crate) struct Finder {
    /// Each box with its number. Every node of the tree has a stretch of these, and its children a half each.
    boxes: Vec<(Bounds, usize)>,
    /// What each inner node holds. The children of node n are 2n + 1 and 2n + 2.
    nodes: Vec<Bounds>,
}

impl Finder {
    pub fn new(boxes: impl IntoIterator<Item = Bounds>) -> Self {
        let (mut boxes, mut nodes): (Vec<_>, _) = (boxes.into_iter().zip(0..).collect(), Vec::new());
        divide(&mut boxes, 0, &mut nodes);
        Self { boxes, nodes }
    }

    /// Calls `visit` with the number of each box that meets `place`, in no particular order.
    pub fn visit(&self, place: &Bounds, visit: &mut impl FnMut(usize)) {
        self.descend(&self.boxes, 0, place, visit);
    }

    /// The same numbers, in rising order.
    pub fn near(&self, place: &Bounds) -> Vec<usize> {
        let mut found = Vec::new();
        self.visit(place, &mut |n| found.push(n));
        found.sort_unstable();
        found
    }

    fn descend(&self, boxes: &[(Bounds, usize)], node: usize, place: &Bounds, visit: &mut impl FnMut(usize)) {
        if boxes.len() <= LEAF {
            boxes.iter().filter(|(own, _)| meet(own, place)).for_each(|&(_, n)| visit(n));
        } else if meet(&self.nodes[node], place) {
            let (low, high) = boxes.split_at(boxes.len() / 2);
            self.descend(low, 2 * node + 1, place, visit);
            self.descend(high, 2 * node + 2, place, visit);
        }
    }
}

/// Halves the boxes at the median of their centres, along the axis on which those spread most.
fn divide(boxes: &mut [(Bounds, usize)], node: usize, nodes: &mut Vec<Bounds>) {
    if boxes.len() <= LEAF {
        return;
    }
    nodes.resize(nodes.len().max(node + 1), Bounds::default());
    nodes[node] = bounds(boxes.iter().flat_map(|&((low, high), _)| [low, high]));
    let center = |((low, high), _): &(Bounds, usize)| *low + *high;
    let (low, high) = bounds(boxes.iter().map(center));
    let (axis, half) = ((high - low).max_position(), boxes.len() / 2);
    boxes.select_nth_unstable_by(half, |a, b| center(a)[axis].total_cmp(&center(b)[axis]));
    let (low, high) = boxes.split_at_mut(half);
    divide(low, 2 * node + 1, nodes);
    divide(high, 2 * node + 2, nodes);
}

/// The two halves of a box along an axis.
pub(crate) fn halves((low, high): Bounds, axis: usize) -> [Bounds; 2] {
    let (mut first, mut second) = ((low, high), (low, high));
    first.1[axis] = low[axis].midpoint(high[axis]);
    second.0[axis] = first.1[axis];
    [first, second]
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    fn any_box() -> impl Strategy<Value = Bounds> {
        let corner = |most: f64| proptest::array::uniform3(0.0..most).prop_map(DVec3::from);
        (corner(1.0), corner(0.4)).prop_map(|(low, size)| (low, low + size))
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), ..Default::default() })]
        #[test]
        fn the_tree_finds_what_a_scan_does(boxes in proptest::collection::vec(any_box(), 0..150), place in any_box()) {
            let scanned: Vec<_> = (0..boxes.len()).filter(|&n| meet(&boxes[n], &place)).collect();
            prop_assert_eq!(Finder::new(boxes).near(&place), scanned);
        }
    }
}
