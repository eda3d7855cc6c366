//! The diffusive flux through faces near a jump in the diffusivity Γ. It is conservative, and exact for a solution that is
//! linear on each side of a plane, so the error is of second order at any contrast.
//!
//! Such a solution has one flux q along the normal n, and one gradient g along the plane. Its flux Γ∇φ is the uniform
//! q n + Γ₋ g, where Γ₋ is the lesser diffusivity, and an excess (Γ − Γ₋) g that runs along the better conductor.
//!
//! - A face whose link is cut passes only the uniform part. With the harmonic mean Γₕ along the link, that is
//!   Γₕ Δφ / h − (Γₕ − Γ₋) g along the axis.
//! - The excess is the curl of (Γ − Γ₋) s g × n, where s is the depth in the conductor. That potential is made zero on the
//!   edges of those faces, which moves the excess of each sliver to the faces between the conductor's own cells and leaves
//!   every cell's balance as it was. So no cell of an insulator sees a conductor's flux or its error.
//!
//! Gradients come from the conductor's side, where they vary least.

use super::slivers::bend;
use amr_core::{DVec3, Function, Jump, Link, Tile};
use std::collections::{BTreeMap, HashMap, HashSet};

/// What the jumps on one tile add to its diffusive fluxes, beyond each face's own diffusivity.
#[derive(Default)]
pub(super) struct Jumps {
    /// For each axis: a face, a cell, and the weight of that cell's value in the face's flux.
    terms: [Vec<(usize, usize, f64)>; 3],
    /// For each axis: a face, and what the source [adds](bend) to its flux.
    bends: [Vec<(usize, f64)>; 3],
    /// The greatest factor of any jump, or zero.
    pub contrast: f64,
}

impl Jumps {
    /// Also replaces the diffusivity of the `faces` normal to each axis, near the `links`. The boundary is at the faces that
    /// are `shut`, by their axis and place. The `source` is given if it depends on the place alone.
    pub fn new(
        tile: &Tile,
        links: &[Link],
        shut: &HashSet<(usize, usize)>,
        source: Option<&Function>,
        faces: &mut [&mut [f64]],
    ) -> Self {
        let place = |link: &Link| (link.axis, tile.layout().index(link.cell));
        let rough =
            links.iter().map(|link| (place(link), link)).filter(|entry| !shut.contains(&entry.0)).collect();
        let (cells, mut jumps) = (Cells { tile, rough, shut }, Self::default());
        let mut edges = BTreeMap::new();
        for ((axis, face), link) in
            links.iter().map(|link| (place(link), link)).filter(|e| !shut.contains(&e.0))
        {
            let [least, most] =
                [f64::min, f64::max].map(|pick| link.values.into_iter().fold(link.values[0], pick));
            jumps.contrast = jumps.contrast.max(most / least);
            let own = cells.holds(axis, face);
            if own {
                faces[axis][face] = link.harmonic;
                jumps.bends[axis].extend(source.and_then(|source| Some((face, bend(tile, link, source)?))));
            }
            let [Some(first), Some(last)] =
                [link.jumps[0].or(link.jumps[1]), link.jumps[1].or(link.jumps[0])]
            else {
                continue;
            };
            let least = first.values.into_iter().chain(last.values).fold(f64::MAX, f64::min);
            let sides = [(face - cells.stride(axis), first, 0), (face, last, 1)];
            let (cell, jump, _) = sides[usize::from(last.values[1] > first.values[0])];
            if own {
                let along = (DVec3::AXES[axis] - jump.normal[axis] * jump.normal) * (link.harmonic - least);
                jumps.add(&cells, (axis, face), &[cell], along);
            }
            for (cell, jump, side) in sides {
                cells.add_edges(&mut edges, (axis, side), cell, (jump, least), link.values[2 * side]);
            }
        }
        for ((axis, face), edges) in edges {
            let (diffusivity, mut gain) = edges.sum();
            // The smoother needs a conductance that is well above zero, and the other terms make up the rest.
            let direct = gain[axis].max(-0.75 * diffusivity);
            (faces[axis][face], gain[axis]) = (diffusivity + direct, gain[axis] - direct);
            if cells.is_open(axis, face) {
                jumps.add(&cells, (axis, face), &[face - cells.stride(axis), face], -gain);
            }
        }
        jumps
    }

    /// Adds to a face's flux the product of `weights` and the gradient on the side of some of its two cells.
    fn add(&mut self, cells: &Cells<'_>, (axis, face): (usize, usize), side: &[usize], weights: DVec3) {
        for d in (0..cells.tile.grid().dim).filter(|&d| weights[d] != 0.0) {
            let faces = cells.differences((axis, face), side, d);
            let weight = weights[d] / (faces.len() as f64 * cells.tile.grid().spacing[d]);
            let terms = |high: usize| [(face, high, weight), (face, high - cells.stride(d), -weight)];
            self.terms[axis].extend(faces.into_iter().flat_map(terms));
        }
    }

    /// Adds to the flux through the faces normal to an axis.
    pub fn add_to(&self, axis: usize, phi: &[f64], flux: &mut [f64]) {
        self.terms[axis].iter().for_each(|&(face, cell, weight)| flux[face] += weight * phi[cell]);
        self.bends[axis].iter().for_each(|&(face, bend)| flux[face] += bend);
    }
}

/// What a face gains at the edges that it shares with faces whose links are cut.
#[derive(Default)]
struct Edges {
    /// The diffusivity of its cells, once for each such face.
    diffusivities: Vec<f64>,
    /// For each edge, by its axis and side, what each such face says that it adds to the diffusivity along each axis.
    gains: BTreeMap<(usize, usize), Vec<DVec3>>,
}

impl Edges {
    fn sum(&self) -> (f64, DVec3) {
        let gains = self.gains.values().map(|gains| gains.iter().sum::<DVec3>() / gains.len() as f64);
        (self.diffusivities.iter().sum::<f64>() / self.diffusivities.len() as f64, gains.sum())
    }
}

/// A tile's cells, and how they are linked. A face has the place of the cell after it.
struct Cells<'a> {
    tile: &'a Tile,
    rough: HashMap<(usize, usize), &'a Link>,
    shut: &'a HashSet<(usize, usize)>,
}

impl Cells<'_> {
    fn stride(&self, axis: usize) -> usize {
        self.tile.layout().stride(axis)
    }

    /// Whether a face is one of the tile's own.
    fn holds(&self, axis: usize, face: usize) -> bool {
        let (cell, counts) = (self.tile.layout().cell(face), self.tile.grid().cells);
        (0..3).all(|d| (0..(counts[d] + usize::from(d == axis)) as isize).contains(&cell[d]))
    }

    /// Whether neither the boundary nor a jump lies between a face's cells.
    fn is_open(&self, axis: usize, face: usize) -> bool {
        [face - self.stride(axis), face].iter().all(|&cell| self.tile.roles(0)[cell].is_fluid())
            && !self.shut.contains(&(axis, face))
            && !self.rough.get(&(axis, face)).is_some_and(|link| link.is_cut())
    }

    /// The open faces whose differences give the gradient along `d`, on the side of some of a face's two cells. They are
    /// within two steps of both. There are none only where the material is under two cells across, and so where `d` is
    /// almost normal to the gradient's weights.
    fn differences(&self, (axis, face): (usize, usize), side: &[usize], d: usize) -> Vec<usize> {
        if d == axis && self.is_open(axis, face) {
            return vec![face];
        }
        let of_cell = |&cell: &usize| [cell, cell + self.stride(d)];
        let mut faces: Vec<_> = side.iter().flat_map(of_cell).collect();
        if d == axis {
            for (e, cell) in (0..self.tile.grid().dim).filter(|&e| e != d).map(|e| (e, side[0])) {
                faces.extend(self.is_open(e, cell).then(|| face - self.stride(e)));
                faces.extend(self.is_open(e, cell + self.stride(e)).then(|| face + self.stride(e)));
            }
        }
        faces.retain(|&face| self.is_open(d, face));
        faces
    }

    /// Notes the gains of the faces around a `cell`, which is on one `side` of a link along `axis` that a jump cuts.
    fn add_edges(
        &self,
        edges: &mut BTreeMap<(usize, usize), Edges>,
        (axis, side): (usize, usize),
        cell: usize,
        (jump, least): (Jump, f64),
        diffusivity: f64,
    ) {
        let (grid, normal) = (self.tile.grid(), jump.normal);
        for (e, high) in (0..grid.dim).filter(|&e| e != axis).flat_map(|e| [(e, 0), (e, 1)]) {
            let face = cell + high * self.stride(e);
            if !self.holds(e, face) || self.rough.get(&(e, face)).is_some_and(|link| link.is_cut()) {
                continue;
            }
            // How far the edge lies past the jump along the normal, in cells along the link.
            let past = (high as f64 - 0.5) * normal[e] * grid.spacing[e] / grid.spacing[axis]
                - jump.at * normal[axis];
            let depth = if side == 0 { -past } else { past };
            let turned = normal[axis] * DVec3::AXES[e] - normal[e] * DVec3::AXES[axis];
            let entry = edges.entry((e, face)).or_default();
            entry.diffusivities.push(diffusivity);
            entry.gains.entry((axis, side)).or_default().push((jump.values[side] - least) * depth * turned);
        }
    }
}
