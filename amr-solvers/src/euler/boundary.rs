//! The fluxes of the cells at the boundary, through every face that is not whole.

use super::cut_cells::{Beyond, Facet, hosts};
use super::gas::Gas;
use super::limiter::Limiter;
use super::patch::States;
use super::slopes::{Sample, Slope};
use super::{Condition, Euler, Inflow};
use amr_core::{DVec3, Hit, Result, Tile};
use std::collections::HashMap;

/// What a face leads to.
pub(super) enum Outside<const N: usize> {
    Cell(Sample),
    Wall,
    /// The gas there, and the numbered condition that gives it anew if it changes with time.
    Inflow([f64; N], Option<(usize, Inflow)>),
    Outflow,
}

/// Vectors and states here are in the tile's frame.
pub(super) struct Face<const N: usize> {
    /// The outward unit normal.
    pub normal: DVec3,
    /// The area, over the volume of a whole cell.
    pub area: f64,
    inside: Sample,
    pub outside: Outside<N>,
    /// Where it is on the boundary, if it is.
    pub hit: Option<Hit>,
}

pub(super) struct Cell<const N: usize> {
    pub index: usize,
    /// As a fraction of a whole cell's.
    pub volume: f64,
    /// For each axis, whether the low and the high face are ordinary ones.
    pub whole: [[bool; 2]; 3],
    pub faces: Vec<Face<N>>,
}

pub(super) struct Boundary<const N: usize> {
    pub cells: Vec<Cell<N>>,
    /// For each axis, the slopes at the ends of its lines, those of ghosts too, each with the index of the last face.
    pub ends: [Vec<(Slope, usize)>; 3],
}

impl<const N: usize> Boundary<N> {
    pub fn new(equation: &Euler, tile: &Tile) -> Result<Self> {
        let (cuts, layout) = (tile.cuts(0), tile.layout());
        let (mut ends, mut slopes): ([Vec<_>; 3], _) = (Default::default(), HashMap::new());
        for cut in &cuts {
            let slope = Slope::at_end(equation, tile, cut);
            ends[cut.axis].push((slope, cut.index + usize::from(cut.high) * layout.stride(cut.axis)));
            slopes.insert((cut.index, cut.axis), slope);
        }
        let kind = |hit: &Hit| match equation.condition(hit) {
            (_, Condition::Wall) => usize::MAX,
            (index, _) => index,
        };
        let cell = |host: super::cut_cells::Host| {
            let faces = host.facets.iter().map(|facet| Face::new(equation, tile, &slopes, host.cell, facet));
            let (index, faces) = (layout.index(host.cell), faces.collect::<Result<_>>()?);
            Ok(Cell { index, volume: host.volume, whole: host.whole, faces })
        };
        Ok(Self { cells: hosts(tile, &cuts, &kind).into_iter().map(cell).collect::<Result<_>>()?, ends })
    }

    pub fn set_time(&mut self, tile: &Tile) -> Result<()> {
        for face in self.cells.iter_mut().flat_map(|cell| &mut cell.faces) {
            if let (Outside::Inflow(state, Some((index, inflow))), Some(hit)) = (&mut face.outside, &face.hit)
            {
                *state = given(tile, inflow, *index, hit)?;
            }
        }
        Ok(())
    }
}

impl<const N: usize> Face<N> {
    fn new(
        equation: &Euler,
        tile: &Tile,
        slopes: &HashMap<(usize, usize), Slope>,
        cell: [isize; 3],
        facet: &Facet,
    ) -> Result<Self> {
        let sample = |cell| Sample::new(tile, slopes, cell, facet.center);
        let held = |other: [isize; 3]| {
            (0..N - 2).all(|d| (-2..tile.grid().cells[d] as isize + 2).contains(&other[d]))
        };
        let (outside, hit) = match facet.beyond {
            // A host beyond the ghosts is out of reach, and the gas goes on as it is.
            Beyond::Host(other) => (Outside::Cell(sample(if held(other) { other } else { cell })), None),
            Beyond::Boundary(hit) => {
                let outside = match equation.condition(&hit) {
                    (_, Condition::Wall) => Outside::Wall,
                    (_, Condition::Outflow) => Outside::Outflow,
                    (index, Condition::Inflow(inflow)) => {
                        let timed = inflow.functions().any(|function| function.uses().time);
                        Outside::Inflow(
                            given(tile, inflow, index, &hit)?,
                            timed.then(|| (index, inflow.clone())),
                        )
                    }
                };
                (outside, Some(hit))
            }
        };
        let (normal, area) = (facet.area / tile.grid().spacing).normalize_and_length();
        Ok(Self { normal, area, inside: sample(cell), outside, hit })
    }

    /// The cell beyond, if there is one.
    pub fn neighbor(&self) -> Option<usize> {
        if let Outside::Cell(sample) = &self.outside { Some(sample.index) } else { None }
    }

    /// The outward flux, and the gas inside the face.
    pub fn flux(&self, gas: Gas, limiter: Limiter, states: &States<N>, blur: f64) -> ([f64; N], [f64; N]) {
        let inside = self.inside.of(gas, limiter, states);
        let left = self.turned(inside);
        let right = match &self.outside {
            Outside::Cell(sample) => self.turned(sample.of(gas, limiter, states)),
            Outside::Wall => std::array::from_fn(|k| if k == 1 { -left[k] } else { left[k] }),
            Outside::Inflow(given, _) => self.turned(*given),
            Outside::Outflow => left,
        };
        let mut flux = gas.flux(left, right, blur);
        if matches!(self.outside, Outside::Wall) {
            flux = std::array::from_fn(|k| if k == 1 { flux[k] } else { 0.0 });
        }
        (self.turned(flux), inside)
    }

    /// The reflection that exchanges the normal and the first axis.
    fn turned(&self, mut state: [f64; N]) -> [f64; N] {
        let sign = 1f64.copysign(self.normal.x);
        let mirror = DVec3::X + sign * self.normal;
        let along = (0..N - 2).map(|d| mirror[d] * state[1 + d]).sum::<f64>() / mirror.x;
        (0..N - 2).for_each(|d| state[1 + d] = sign * (along * mirror[d] - state[1 + d]));
        state
    }
}

/// The gas of inflow condition `index`.
fn given<const N: usize>(tile: &Tile, inflow: &Inflow, index: usize, hit: &Hit) -> Result<[f64; N]> {
    let (rho, velocity, p) = inflow.at(hit.position, tile.time(), index, N - 2)?;
    let velocity = tile.grid().frame.axes.transpose() * velocity;
    Ok(std::array::from_fn(|k| match k {
        0 => rho,
        _ if k == N - 1 => p,
        _ => velocity[k - 1],
    }))
}
