//! Closed surfaces of triangles: joining loose triangles at their corners, and finding what is connected.

use crate::error::{Error, Result, Subject};
use crate::geometry::{Bounds, Finder, bounds, place};
use crate::numerics::{Sets, tuning};
use glam::DVec3;
use std::collections::HashMap;
use std::sync::Arc;

tuning! {
    /// The share of a surface's size to which its corners are trusted: files often hold six digits.
    derived precision: f64 = 1e-5;
    /// With more surfaces than this, one lattice over them all costs less than one around each.
    tuned pieces: usize = 32;
}

/// One or more closed surfaces of triangles. A point is inside if an odd number of them enclose it, so a surface
/// within another is a cavity, whichever way their triangles face.
///
/// ```
/// # use amr_core::*;
/// let [o, x, y, z] = [DVec3::ZERO, DVec3::X, DVec3::Y, DVec3::Z];
/// let corner = Polyhedron::new(&[[o, y, x], [o, x, z], [o, z, y], [x, y, z]]).unwrap();
/// assert!(!Domain::rectangle([-2.0; 3], [2.0; 3]).body(Body::Polyhedron(corner)).contains(DVec3::splat(0.2)));
/// assert!(Polyhedron::new(&[[o, y, x], [o, x, z], [o, z, y]]).is_err());
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Polyhedron {
    vertices: Arc<[DVec3]>,
    triangles: Arc<[[u32; 3]]>,
    bounds: Bounds,
}

/// The connected surfaces of a polyhedron.
pub(super) struct Shells {
    /// For each triangle, the number of its shell.
    pub of: Vec<u32>,
    pub all: Vec<Shell>,
}

pub(super) struct Shell {
    pub bounds: Bounds,
    /// Six times what it encloses; negative if its triangles face inward.
    pub volume: f64,
}

impl Shell {
    /// How far its corners may be from where they were meant to be.
    pub fn doubt(&self) -> f64 {
        doubt(self.bounds)
    }
}

impl Polyhedron {
    /// Joins triangles at their corners, and refuses a surface that is not closed. Gaps of rounding are closed, and
    /// repeated triangles are left out. The problem's check finds a surface that crosses itself.
    pub fn new(triangles: &[[DVec3; 3]]) -> Result<Self> {
        if u32::try_from(3 * triangles.len()).is_err() {
            return Err(refusal("the surface has too many triangles".into()));
        }
        let (mut numbers, mut vertices) = (HashMap::with_capacity(triangles.len() / 2), Vec::new());
        let mut number = |p: DVec3| {
            // Adding zero makes -0 and 0 the same bits.
            *numbers.entry((p + 0.0).to_array().map(f64::to_bits)).or_insert_with(|| {
                vertices.push(p);
                vertices.len() as u32 - 1
            })
        };
        let all: Vec<_> = triangles.iter().map(|corners| corners.map(&mut number)).collect();
        check_vertices(&vertices)?;
        let mut triangles = distinct(all.iter().copied(), false);
        if let open @ [_, ..] = &open_edges(&triangles)[..] {
            let moved = weld(&vertices, open);
            let welded =
                |in_pairs| distinct(all.iter().map(|corners| corners.map(|n| moved[n as usize])), in_pairs);
            triangles = welded(false);
            if let Err(fault) = check_closed(&vertices, &triangles) {
                triangles = welded(true);
                if triangles.is_empty() || !open_edges(&triangles).is_empty() {
                    return Err(fault);
                }
            }
        }
        Self::assemble(vertices, triangles)
    }

    /// The same from what [`vertices`](Self::vertices) and [`triangles`](Self::triangles) gave.
    #[doc(hidden)]
    pub fn indexed(vertices: Vec<DVec3>, triangles: Vec<[u32; 3]>) -> Result<Self> {
        if triangles.as_flattened().iter().any(|&n| n as usize >= vertices.len()) {
            return Err(refusal("a triangle names a vertex that is not there".into()));
        }
        check_vertices(&vertices)?;
        check_closed(&vertices, &triangles)?;
        Self::assemble(vertices, triangles)
    }

    /// The corners of the triangles, each once.
    pub fn vertices(&self) -> &[DVec3] {
        &self.vertices
    }

    /// Each triangle, as three places in [`vertices`](Self::vertices).
    pub fn triangles(&self) -> &[[u32; 3]] {
        &self.triangles
    }

    fn assemble(vertices: Vec<DVec3>, triangles: Vec<[u32; 3]>) -> Result<Self> {
        if triangles.is_empty() {
            return Err(refusal("the surface encloses nothing: it must be closed around a volume".into()));
        }
        Ok(Self::of_parts(vertices.into(), triangles.into()))
    }

    fn of_parts(vertices: Arc<[DVec3]>, triangles: Arc<[[u32; 3]]>) -> Self {
        let bounds = bounds(triangles.as_flattened().iter().map(|&n| vertices[n as usize]));
        Self { vertices, triangles, bounds }
    }

    pub(super) fn cuboid(min: DVec3, max: DVec3) -> Self {
        /// A bit for each axis along which a corner is high, anticlockwise from outside.
        const FACES: [[u32; 4]; 6] =
            [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];
        let corner = |bits: u32| DVec3::select([1, 2, 4].map(|bit| bits & bit != 0).into(), max, min);
        let triangles = FACES.into_iter().flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]]);
        Self::of_parts((0..8).map(corner).collect(), triangles.collect())
    }

    pub(super) fn mapped(self, map: impl Fn(DVec3) -> DVec3) -> Self {
        Self::of_parts(self.vertices.iter().map(|&p| map(p)).collect(), self.triangles)
    }

    pub(super) fn bounds(&self) -> Bounds {
        self.bounds
    }

    pub(super) fn corners(&self) -> impl Iterator<Item = [DVec3; 3]> {
        self.triangles.iter().map(|corners| corners.map(|n| self.vertices[n as usize]))
    }

    /// Groups the triangles that share vertices.
    pub(super) fn shells(&self) -> Shells {
        let mut sets = Sets::new(self.vertices.len());
        for &[a, b, c] in self.triangles.iter() {
            [b, c].into_iter().for_each(|other| sets.join(a as usize, other as usize));
        }
        let (mut numbers, mut shells) =
            (vec![None; self.vertices.len()], Shells { of: Vec::new(), all: Vec::new() });
        for (triangle, corners) in self.triangles.iter().zip(self.corners()) {
            let root = sets.find(triangle[0] as usize);
            let number = *numbers[root].get_or_insert_with(|| {
                shells.all.push(Shell { bounds: bounds(corners), volume: 0.0 });
                shells.all.len() as u32 - 1
            });
            let (shell, [a, b, c]) =
                (&mut shells.all[number as usize], corners.map(|p| p - self.vertices[root]));
            shell.bounds = bounds([shell.bounds.0, shell.bounds.1].into_iter().chain(corners));
            shell.volume += a.dot(b.cross(c));
            shells.of.push(number);
        }
        shells
    }

    /// Boxes that hold its shells, and do not meet.
    pub(super) fn pieces(&self) -> Vec<Bounds> {
        let (shells, mut pieces) = (self.shells().all, Vec::<Bounds>::new());
        if shells.len() > TUNING.pieces {
            return vec![self.bounds];
        }
        for Shell { bounds: (mut low, mut high), .. } in shells {
            while let Some(n) =
                pieces.iter().position(|other| low.cmple(other.1).all() && high.cmpge(other.0).all())
            {
                let other = pieces.remove(n);
                (low, high) = (low.min(other.0), high.max(other.1));
            }
            pieces.push((low, high));
        }
        pieces
    }
}

fn refusal(message: String) -> Error {
    Error::input(Subject::Data, message)
}

fn doubt((low, high): Bounds) -> f64 {
    TUNING.precision * (high - low).max_element()
}

fn check_vertices(vertices: &[DVec3]) -> Result<()> {
    let finite = vertices.iter().all(|p| p.is_finite());
    if finite { Ok(()) } else { Err(refusal("a corner of a triangle is not a finite number".into())) }
}

fn check_closed(vertices: &[DVec3], triangles: &[[u32; 3]]) -> Result<()> {
    let open = open_edges(triangles);
    let Some(edge) = open.first() else { return Ok(()) };
    let [from, to] = edge.map(|n| place(vertices[n as usize], 3));
    let count = open.len();
    Err(refusal(format!(
        "the surface is not closed: {count} edges have a triangle with no partner, such as that from {from} to {to}"
    )))
}

/// Each triangle that has three different corners, once. Two that lie back to back, as where solids touch, cancel. So do any two
/// if they go `in_pairs`: a mirrored solid faces inward, and so the same way as the one that it touches.
fn distinct(triangles: impl Iterator<Item = [u32; 3]>, in_pairs: bool) -> Vec<[u32; 3]> {
    let signed = |mut corners: [u32; 3]| {
        let least = (0..3).fold(0, |least, k| if corners[k] < corners[least] { k } else { least });
        corners.rotate_left(least);
        let [a, b, c] = corners;
        if b < c { ([a, b, c], 1) } else { ([a, c, b], -1) }
    };
    let mut all: Vec<(_, i32)> = triangles.map(signed).filter(|([a, b, c], _)| a != b && b != c).collect();
    all.sort_unstable();
    let net = |copies: &[([u32; 3], i32)]| {
        let ([a, b, c], sign) = (copies[0].0, copies.iter().map(|copy| copy.1).sum::<i32>());
        (if in_pairs { sign % 2 } else { sign } != 0).then_some(if sign > 0 { [a, b, c] } else { [a, c, b] })
    };
    all.chunk_by(|a, b| a.0 == b.0).filter_map(net).collect()
}

/// The edges that an odd number of triangles share. With none, every ray from a point crosses the surface with the
/// same parity.
fn open_edges(triangles: &[[u32; 3]]) -> Vec<[u32; 2]> {
    let key = |(a, b): (u32, u32)| u64::from(a.min(b)) << 32 | u64::from(a.max(b));
    let mut edges: Vec<_> =
        triangles.iter().flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)].map(key)).collect();
    edges.sort_unstable();
    let odd = edges.chunk_by(|a, b| a == b).filter(|copies| copies.len() % 2 == 1);
    odd.map(|copies| [(copies[0] >> 32) as u32, copies[0] as u32]).collect()
}

/// The vertex that stands for each. Those of `open` edges give way to an earlier one that differs by rounding.
fn weld(vertices: &[DVec3], open: &[[u32; 2]]) -> Vec<u32> {
    let mut loose = open.as_flattened().to_vec();
    loose.sort_unstable();
    loose.dedup();
    let (gap, at) = (doubt(bounds(vertices.iter().copied())), |n: u32| vertices[n as usize]);
    let finder = Finder::new(loose.iter().map(|&n| (at(n), at(n))));
    let mut moved: Vec<u32> = (0..vertices.len() as u32).collect();
    for &n in &loose {
        if moved[n as usize] == n {
            let around = (at(n) - gap, at(n) + gap);
            finder.visit(&around, &mut |k| moved[loose[k] as usize] = moved[loose[k] as usize].min(n));
        }
    }
    moved
}
