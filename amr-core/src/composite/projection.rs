//! What each of many ranks would hold and send, from the partitioner and the plans of a composite grid that one rank
//! builds.

use super::grid::Level;
use super::halo::merged;
use super::{Operator, Scope};
use crate::equation::{Equation, Fluxes, PatchSolver, Problem, Traits};
use crate::error::Result;
use crate::field::Field;
use crate::geometry::{DMat3, Domain};
use crate::mesh::{BLOCKING, Curve, Hierarchy};
use crate::options::Options;
use crate::regrid::{Metric, Regridder};
use crate::tile::Tile;
use crate::transfer::Stencil;
use std::collections::{BTreeMap, BTreeSet};

/// One scalar, never solved for: plans depend only on the fields.
struct Scalar;

impl Equation for Scalar {
    fn fields(&self, _dim: usize) -> Vec<Field> {
        vec![Field::scalar("phi")]
    }

    fn discretize(&self, _tile: &mut Tile) -> Result<Box<dyn PatchSolver>> {
        Ok(Box::new(Self))
    }
}

impl PatchSolver for Scalar {
    fn residual(&mut self, _tile: &Tile, _state: &[f64], _residual: &mut [f64], _fluxes: &mut Fluxes) {}

    fn has_smoother(&self) -> bool {
        true
    }
}

/// One level, divided.
#[derive(Debug)]
struct Load {
    cells: usize,
    /// The ranks that have any of it.
    busy: usize,
    /// The most cells on one rank.
    most: usize,
    /// The most values that one rank receives in an exchange of ghosts, and the most ranks that they come from.
    ghosts: usize,
    neighbors: usize,
    /// The most values that one rank receives to restrict to the level and to correct it.
    vertical: usize,
}

/// The regridder's hierarchy over a cube of `cells` a side, `depth` levels deep around a spherical shell.
fn shell(domain: &Domain, cells: usize, depth: u32) -> Hierarchy {
    let root = domain.blocks()[0].grid(3, [cells / BLOCKING; 3]);
    let on_shell = |&cell: &[usize; 3]| ((root.center(cell) - 0.5).length() - 0.3).abs() < root.spacing.x;
    let factors = DMat3::IDENTITY * f64::from(4u32.pow(depth));
    let metrics: Vec<_> =
        root.indices().filter(on_shell).map(|cell| Metric::of_cell(&root, cell, factors)).collect();
    let regridder =
        Regridder { domain, options: &Options::default(), aligned_at: &[], uniform_on: &[], kept: &[] };
    let (mesh, _) = regridder.build(vec![root], &metrics, usize::MAX);
    mesh.map(|patch| patch.grid.with_cells(patch.grid.cells.map(|n| BLOCKING * n)))
}

fn project(cells: usize, depth: u32, ranks: usize) -> Vec<Load> {
    let domain = Domain::rectangle([0.0; 3], [1.0; 3]);
    let (hierarchy, traits) = (shell(&domain, cells, depth), Traits::default());
    let problem = Problem::new(domain, &Scalar, traits);
    let mut grid = Operator::new(&problem, &hierarchy, Scope::All, problem.traits.coarsest).unwrap().grid;
    let curve = Curve::through(
        grid.partition.places.iter().filter(|place| place.level == 0).map(|place| &place.grid),
    );
    for level in &grid.levels {
        let places = &mut grid.partition.places[level.tiles.clone()];
        let owners = curve.assign_tiles(&places.iter().map(|place| place.grid).collect::<Vec<_>>(), ranks);
        places.iter_mut().zip(owners).for_each(|(place, owner)| place.owner = owner);
    }
    let load = |level: &Level| {
        let (mut held, mut wanted) = (vec![0; ranks], BTreeMap::<_, Vec<_>>::new());
        for id in level.tiles.clone() {
            let place = &grid.partition.places[id];
            held[place.owner] += place.grid.count();
            for (stencil, plan) in grid.nodes[id].links.plans() {
                for (slot, runs) in grid.partition.reads(plan, place.owner) {
                    wanted.entry((place.owner, stencil, slot)).or_default().extend(runs);
                }
            }
        }
        let (mut received, mut givers) = (vec![[0; 2]; ranks], vec![BTreeSet::new(); ranks]);
        for ((rank, stencil, slot), runs) in wanted {
            received[rank][usize::from(stencil != Stencil::Solution)] +=
                merged(runs).iter().map(|run| run.len()).sum::<usize>();
            givers[rank].extend((stencil == Stencil::Solution).then_some(grid.partition.places[slot].owner));
        }
        let [ghosts, vertical] = [0, 1].map(|n| received.iter().map(|counts| counts[n]).max().unwrap());
        let (busy, most) = (held.iter().filter(|&&cells| cells > 0).count(), held.into_iter().max().unwrap());
        Load {
            cells: level.cells,
            busy,
            most,
            ghosts,
            neighbors: givers.iter().map(BTreeSet::len).max().unwrap(),
            vertical,
        }
    };
    grid.levels.iter().map(load).collect()
}

/// The mean load over the largest. Levels take turns, so each one's slowest rank counts.
fn balance(loads: &[Load], ranks: usize) -> f64 {
    loads.iter().map(|load| load.cells).sum::<usize>() as f64
        / loads.iter().map(|load| ranks * load.most).sum::<usize>() as f64
}

#[test]
fn eight_ranks_get_an_eighth_of_a_cube_each_and_exchange_its_faces() {
    let loads = project(128, 0, 8);
    let finest = loads.last().unwrap();
    // Two layers of ghosts, on three sides of an octant.
    assert_eq!(
        (finest.most, finest.neighbors, finest.ghosts),
        (64usize.pow(3), 7, 66usize.pow(3) - 64usize.pow(3))
    );
    assert_eq!(loads[0].busy, 1);
}

#[test]
#[ignore = "takes minutes; prints the projection of docs/parallel.md"]
fn a_thousand_ranks() {
    for (cells, depth) in [(256, 2), (1024, 0)] {
        let loads = project(cells, depth, 1000);
        loads.iter().rev().for_each(|load| println!("{load:?}"));
        let [total, vertical] = [|load: &Load| load.cells, |load: &Load| load.vertical]
            .map(|of| loads.iter().map(of).sum::<usize>());
        println!("{total} cells, balance {:.2}, {vertical} values between levels\n", balance(&loads, 1000));
        // Whole tiles are assigned, so a rank may be over its share by about one of them at each end.
        let finest = loads.last().unwrap();
        assert!(finest.busy == 1000 && finest.most < finest.cells / 1000 + 2 * 70_000);
    }
}
