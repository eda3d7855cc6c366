//! Wires, pins and bores: what is narrow in two directions, and so can lie between all the lines of a grid.
//!
//! A plate or a slit is no such feature, since lines cross it however thin it is. Nor is the tip of a cone, of which a
//! grid misses only a few cells' length.

use super::facet::Facet;
use super::facets::Facets;
use crate::geometry::Bounds;
use crate::numerics::tuning;
use glam::{DVec2, DVec3};
use std::collections::HashSet;
use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};
use std::ops::Range;

tuning! {
    /// Of the triangles that face one way in each box of a lattice with this many along a side, one is sounded.
    tuned lattice: f64 = 64.0;
    /// A feature whose width changes by more than this share of its length is a tip.
    tuned taper: f64 = 0.1;
}

/// A line on the surface, `position + s · axis`, along a narrow feature.
pub(in crate::geometry) struct Narrow {
    pub position: DVec3,
    /// The surface's unit normal, in either sense.
    pub normal: DVec3,
    pub axis: DVec3,
    pub stretch: Range<f64>,
    pub width: f64,
}

pub(super) fn of_cylinder([from, to]: [DVec3; 2], radius: f64) -> Vec<Narrow> {
    let (axis, length) = (to - from).normalize_and_length();
    let line = |normal: DVec3| Narrow {
        position: from + radius * normal,
        normal,
        axis,
        stretch: 0.0..length,
        width: 2.0 * radius,
    };
    (0..4).map(|k| line(around(axis, f64::from(k) * FRAC_PI_2))).collect()
}

pub(super) fn of_triangles(triangles: &Facets<3>, window: Bounds, widest: f64, slack: f64) -> Vec<Narrow> {
    let (cell, mut seen) = ((window.1 - window.0).max_element() / TUNING.lattice, HashSet::new());
    let mut narrows = Vec::new();
    triangles.any_near(window, |n| {
        let Facet(corners) = triangles.all[n];
        let (position, normal) = (corners.iter().sum::<DVec3>() / 3.0, triangles.all[n].normal().normalize());
        if !normal.is_finite()
            || !seen.insert(((position / cell).floor().as_i64vec3(), normal.round().as_ivec3()))
        {
            return false;
        }
        for (axis, width) in
            [normal, -normal].into_iter().filter_map(|to| sound(triangles, position, to, widest, slack))
        {
            let along = DVec3::from(corners.map(|p| (p - position).dot(axis)));
            let stretch = along.min_element().min(-cell)..along.max_element().max(cell);
            narrows.push(Narrow { position, normal, axis, stretch, width });
        }
        false
    });
    narrows
}

/// The axis and the width of the feature that lies in direction `across` from a point of the surface. The width is
/// the chord in that direction, or if it is longer the shortest at right angles through that one's middle.
fn sound(triangles: &Facets<3>, from: DVec3, across: DVec3, widest: f64, slack: f64) -> Option<(DVec3, f64)> {
    let cast = |from, direction: DVec3| {
        triangles.first(from, widest * direction, slack, || false).map(|(t, normal)| (t * widest, normal))
    };
    let (depth, opposite) = cast(from, across)?;
    let middle = from + 0.5 * depth * across;
    let chord = |k: u32| {
        let direction = around(across, f64::from(k) * FRAC_PI_4);
        let (ahead, behind) = (cast(middle, direction)?, cast(middle, -direction)?);
        Some((ahead.0 + behind.0, [ahead.1, behind.1]))
    };
    let (breadth, sides) = (0..4).filter_map(chord).min_by(|a, b| a.0.total_cmp(&b.0))?;
    let axis = across.cross(sides[0]).try_normalize()?;
    let taper = opposite.dot(axis).abs().max(sides[1].dot(axis).abs());
    (breadth < widest && taper < TUNING.taper).then_some((axis, depth.max(breadth)))
}

/// The unit vector at right angles to `axis`, and at `angle` around it.
fn around(axis: DVec3, angle: f64) -> DVec3 {
    let ((a, b), DVec2 { x, y }) = (axis.any_orthonormal_pair(), DVec2::from_angle(angle));
    x * a + y * b
}
