//! One implicit step in pseudo-time toward a steady state, with the Jacobian of the first-order HLL scheme.

use super::boundary::{Boundary, Outside};
use super::gas::{Gas, max, min, speed};
use super::patch::States;
use amr_core::{BlockIlu, DVec3, Role, Tile, Variables};

/// The step, in crossings of a cell by the fastest wave.
const COURANT: f64 = 60.0;

/// The fraction of the step that is taken. The limited scheme answers more strongly than the first-order one.
const RELAXATION: f64 = 0.7;

/// The most by which one step changes a cell's density or pressure, as a fraction of it.
const BOLDEST: f64 = 0.3;

/// The factors are kept until the gas has changed by this share.
const STALE: f64 = 0.2;

pub(super) struct Implicit {
    ilu: BlockIlu,
    /// How much the gas has changed since it was factored, as a fraction of itself.
    aged: f64,
}

impl Implicit {
    pub fn new(tile: &Tile) -> Self {
        Self { ilu: BlockIlu::new(tile, 0.0), aged: f64::INFINITY }
    }

    pub fn linearize<const N: usize>(
        &mut self,
        gas: Gas,
        tile: &Tile,
        state: &[f64],
        boundary: &Boundary<N>,
    ) {
        if self.aged < STALE {
            return;
        }
        self.aged = 0.0;
        self.ilu.clear();
        assemble::<N>(&mut self.ilu, gas, tile, &States::new(gas, state), boundary);
        self.ilu.factor(tile);
    }

    pub fn relax<const N: usize>(&mut self, gas: Gas, tile: &Tile, state: &mut [f64], residual: &mut [f64]) {
        let size = tile.layout().size();
        self.ilu.solve(residual);
        let (relaxation, mut most) = (RELAXATION, 0.0);
        for i in tile.layout().bulk().filter(|&i| tile.roles(0)[i] == Role::Solved) {
            let after = |share: f64| -> [f64; N] {
                std::array::from_fn(|k| state[k * size + i] + share * residual[k * size + i])
            };
            let shown = |share: f64| {
                let mut values = after(share);
                gas.show(&mut values);
                values
            };
            let (now, mut share) = (shown(0.0), relaxation);
            for _ in 0..12 {
                let then = shown(share);
                let [rho, p] = [0, N - 1].map(|k| (then[k] / now[k] - 1.0).abs());
                if rho <= BOLDEST && p <= BOLDEST {
                    most = max(most, max(rho, p));
                    after(share).iter().enumerate().for_each(|(k, value)| state[k * size + i] = *value);
                    break;
                }
                share *= 0.5;
            }
        }
        self.aged += most;
    }

    /// That of the density's equation stands for all: each variable crosses a cell about as fast.
    pub fn stiffness(&self, index: usize) -> f64 {
        self.ilu.pivot(0, index)
    }
}

#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
fn assemble<const N: usize>(
    ilu: &mut BlockIlu,
    gas: Gas,
    tile: &Tile,
    states: &States<N>,
    boundary: &Boundary<N>,
) {
    let (layout, inverse) = (tile.layout(), tile.grid().spacing.recip().to_array());
    let (courant, mut cells) = (COURANT, boundary.cells.iter().peekable());
    let neighbor =
        |index: usize, n: usize| [index - layout.stride(n / 2), index + layout.stride(n / 2)][n % 2];
    for index in layout.bulk().filter(|&i| tile.roles(0)[i] == Role::Solved) {
        let (own, cell) = (states.at(index), cells.next_if(|cell| cell.index == index));
        let (blocks, scale) =
            (ilu.blocks(index).as_chunks_mut::<N>().0, cell.map_or(1.0, |cell| cell.volume.recip()));
        for n in (0..2 * (N - 2)).filter(|n| cell.is_none_or(|cell| cell.whole[n / 2][n % 2])) {
            let normal = DVec3::AXES[n / 2] * [-1.0, 1.0][n % 2];
            let states = [own, states.at(neighbor(index, n))];
            add_face(gas, blocks, states, normal, scale * inverse[n / 2], Some(n));
        }
        for face in cell.iter().flat_map(|cell| &cell.faces) {
            let other = match face.outside {
                Outside::Inflow(given, _) => given,
                _ => states.at(face.neighbor().unwrap_or(index)),
            };
            let place = (0..2 * (N - 2)).find(|&n| Some(neighbor(index, n)) == face.neighbor());
            add_face(gas, blocks, [own, other], face.normal, scale * face.area, place);
        }
        let rate = gas.crossings(&own, inverse) / courant;
        (0..N).for_each(|k| blocks[k][k] += rate);
    }
}

/// Adds the flux through one face to a cell's blocks. The gas beyond counts as fixed unless it has a `place` in them.
#[inline(always)]
fn add_face<const N: usize>(
    gas: Gas,
    blocks: &mut [[f64; N]],
    [own, other]: [[f64; N]; 2],
    normal: DVec3,
    area: f64,
    place: Option<usize>,
) {
    let (u, v, c, d) = (speed(&own, normal), speed(&other, normal), gas.sound(&own), gas.sound(&other));
    // The fastest waves that leave and that enter.
    let (out, back) = (max(max(u + c, v + d), 0.0), min(min(u - c, v - d), 0.0));
    let scale = area / (out - back);
    add(&mut blocks[..N], out * scale, gas.jacobian(&own, normal), -out * back * scale);
    if let Some(n) = place {
        add(&mut blocks[(1 + n) * N..][..N], -back * scale, gas.jacobian(&other, normal), out * back * scale);
    }
}

/// block += weight · matrix + shift · I.
#[inline(always)]
fn add<const N: usize>(block: &mut [[f64; N]], weight: f64, matrix: [[f64; N]; N], shift: f64) {
    for k in 0..N {
        (0..N).for_each(|m| block[k][m] += weight * matrix[k][m] + if k == m { shift } else { 0.0 });
    }
}
