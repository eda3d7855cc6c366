//! The part of a face that is in the fluid: the cut-cell geometry of every solver.
//!
//! It is the polygon through the face's corners in the fluid and the points where its edges meet the boundary. Both
//! cells of a face get the same polygon, so what leaves one enters the other.

use super::Tile;
use crate::geometry::{DVec3, Hit, vector};

/// A point where an edge of a face leaves the fluid.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Crossing {
    /// Its world position.
    pub position: DVec3,
    /// The same in cells from the middle of the face, along the tile's axes.
    pub offset: DVec3,
    /// The boundary that the edge meets, unless it only grazes it.
    pub hit: Option<Hit>,
}

/// The open part of a face.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Aperture {
    /// Its area, as a fraction of the face's.
    pub fraction: f64,
    /// That times its centroid, in cells from the middle of the face.
    pub moment: DVec3,
    /// In pairs, the ends of each line along which the boundary crosses the face. Seen from the face's high side, the
    /// open part is on the line's left. In two dimensions, both are the same point of the plane.
    pub crossings: Vec<Crossing>,
}

impl Aperture {
    /// That of the low face of `cell` along `axis`. `inside` says whether the low corner of a cell is in the fluid.
    pub fn new(tile: &Tile, axis: usize, cell: [isize; 3], inside: impl Fn([isize; 3]) -> bool) -> Self {
        let (domain, across) = (tile.domain(), [(axis + 1) % 3, (axis + 2) % 3]);
        let corners = [[0, 0], [1, 0], [1, 1], [0, 1]].map(|steps| {
            let (mut node, mut offset) = (cell, DVec3::ZERO);
            (0..2).for_each(|n| {
                (node[across[n]], offset[across[n]]) = (cell[across[n]] + steps[n], steps[n] as f64 - 0.5)
            });
            (tile.grid().position(vector(|d| node[d] as f64)), offset, inside(node))
        });
        let Some(first) = corners.iter().position(|corner| corner.2) else { return Self::default() };
        let (mut outline, mut aperture) = (Vec::new(), Self::default());
        for [start, end] in (first..first + 4).map(|n| [corners[n % 4], corners[(n + 1) % 4]]) {
            outline.extend(start.2.then_some(start.1));
            if start.2 != end.2 {
                let [(from, near, _), (to, far, _)] = if start.2 { [start, end] } else { [end, start] };
                // An edge that starts on the boundary and runs straight into the solid has no length in the fluid.
                let shut = !domain.contains(domain.wrap(from.lerp(to, 1e-6)));
                let found = domain.crossing(from, to - from);
                let open = if shut { 0.0 } else { found.map_or(1.0, |found| found.0) };
                let (position, offset) = (from.lerp(to, open), near + open * (far - near));
                aperture.crossings.push(Crossing { position, offset, hit: found.map(|found| found.1) });
                outline.push(offset);
            }
        }
        for (p, q) in outline.iter().zip(outline.iter().cycle().skip(1)) {
            let triangle = 0.5 * p.cross(*q)[axis];
            aperture.fraction += triangle;
            aperture.moment += triangle * (p + q) / 3.0;
        }
        aperture
    }
}
