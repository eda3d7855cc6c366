//! A closed surface of facets in an R-tree. A query visits the facets near it, and a logarithm's worth of nodes.

use super::facet::Facet;
use crate::geometry::{Bounds, vector};
use glam::DVec3;
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, Envelope, ParentNode, RTree, RTreeNode, RTreeObject};

type Leaf<const N: usize> = GeomWithData<Rectangle<[f64; N]>, usize>;

pub(super) struct Facets<const N: usize> {
    pub all: Vec<Facet<N>>,
    tree: RTree<Leaf<N>>,
}

impl<const N: usize> Facets<N> {
    /// Facets that are not finite are never found.
    pub fn new(corners: impl Iterator<Item = [DVec3; N]>) -> Self {
        let all: Vec<_> = corners.map(Facet::new).collect();
        let finite = all.iter().zip(0..).filter(|(facet, _)| facet.0.iter().all(|p| p.is_finite()));
        let leaves = finite.map(|(facet, n)| Leaf::new(Rectangle::from_aabb(envelope(facet.bounds())), n));
        Self { tree: RTree::bulk_load(leaves.collect()), all }
    }

    /// Whether `found` holds for any of the facets whose boxes meet `place`. It gets their numbers, until it does.
    pub fn any_near(&self, place: Bounds, mut found: impl FnMut(usize) -> bool) -> bool {
        let (place, root) = (envelope(place), self.tree.root());
        root.envelope().intersects(&place) && search(root, &|node| node.intersects(&place), &mut found)
    }

    /// Whether the point is inside by more than `slack`. A negative slack admits points that near.
    pub fn contains(&self, p: DVec3, slack: f64) -> bool {
        let (p, near) = (Self::flatten(p), slack.abs());
        if !self.tree.root().envelope().intersects(&envelope((p - near, p + near))) {
            return false;
        }
        if self.any_near((p - near, p + near), |n| self.all[n].is_within(near, p)) {
            return slack < 0.0;
        }
        let mut inside = false;
        self.any_near((p, p.with_x(f64::MAX)), |n| {
            inside ^= self.all[n].is_ahead_of(p);
            false
        });
        inside
    }

    /// Where a segment first meets the surface: the fraction of the step, and the unit normal that points along it.
    /// At a sharp edge that is the normal of the facet which it meets most squarely. If it starts on the surface, that
    /// counts only if it `enters` the solid there.
    pub fn first(
        &self,
        from: DVec3,
        step: DVec3,
        slack: f64,
        enters: impl Fn() -> bool,
    ) -> Option<(f64, DVec3)> {
        let (from, step) = (Self::flatten(from), Self::flatten(step));
        let place = envelope((from.min(from + step) - slack, from.max(from + step) + slack));
        if !self.tree.root().envelope().intersects(&place) {
            return None;
        }
        let (tie, mut first) = (slack / step.length(), None::<(f64, DVec3)>);
        let is_near = |node: &AABB<[f64; N]>| node.intersects(&place) && is_on_line(node, from, step, slack);
        search(self.tree.root(), &is_near, &mut |n| {
            if let Some(t) = self.all[n].crossing(from, step, slack).filter(|&t| t > 0.0 || enters()) {
                let normal = self.all[n].normal().normalize();
                let normal = normal * normal.dot(step).signum();
                let beats = |(best, facing): (f64, DVec3)| match (t - best).abs() <= tie {
                    true => normal.dot(step) > facing.dot(step),
                    false => t < best,
                };
                first = if first.is_none_or(beats) { Some((t, normal)) } else { first };
            }
            false
        });
        first
    }

    fn flatten(p: DVec3) -> DVec3 {
        if N == 2 { p.with_z(0.0) } else { p }
    }
}

fn envelope<const N: usize>((low, high): Bounds) -> AABB<[f64; N]> {
    AABB::from_bounds(std::array::from_fn(|d| low[d]), std::array::from_fn(|d| high[d]))
}

/// Whether a line comes near a box, by the axes that could separate them. It spares a long, slanted segment the
/// facets in the corners of its own box.
fn is_on_line<const N: usize>(node: &AABB<[f64; N]>, from: DVec3, step: DVec3, slack: f64) -> bool {
    let [low, high] = [node.lower(), node.upper()].map(|p| vector(|d| p.get(d).copied().unwrap_or(0.0)));
    // The margin is for the rounding of a large box's centre.
    let (half, offset) = (0.501 * (high - low) + 2.0 * slack, low.midpoint(high) - from);
    let (miss, size) = (offset.cross(step).abs(), step.abs());
    (0..3).all(|d| {
        let (a, b) = ((d + 1) % 3, (d + 2) % 3);
        miss[d] <= half[a] * size[b] + half[b] * size[a]
    })
}

fn search<const N: usize>(
    node: &ParentNode<Leaf<N>>,
    is_near: &impl Fn(&AABB<[f64; N]>) -> bool,
    found: &mut impl FnMut(usize) -> bool,
) -> bool {
    node.children().iter().any(|child| match child {
        RTreeNode::Leaf(leaf) => is_near(&leaf.envelope()) && found(leaf.data),
        RTreeNode::Parent(parent) => is_near(&parent.envelope()) && search(parent, is_near, found),
    })
}
