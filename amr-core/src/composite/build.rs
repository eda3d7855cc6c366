//! Setting the composite operator up: tiles, their solvers, and the plans between them.

use super::connectivity::Connectivity;
use super::grid::{CompositeGrid, Level, Links};
use super::halo::HaloExchange;
use super::interfaces::plan_register;
use super::kernel::Kernel;
use super::levels::{Row, arrange};
use super::partition::{Known, Partition, Place};
use super::rim::Rim;
use super::{Node, Operator, Scope};
use crate::equation::Problem;
use crate::error::{Error, Result};
use crate::field::Location;
use crate::mesh::Hierarchy;
use crate::numerics::{Stop, map_until};
use crate::profile::LevelTimers;
use crate::tile::{GHOSTS, Role, Span, Tile, runs, span};
use crate::transfer::Array;

impl<'a> Operator<'a> {
    /// Sets `scope` up, with all values zero. Its coarsest grid keeps `coarsest` cells across.
    pub fn new(problem: &'a Problem<'a>, grids: &Hierarchy, scope: Scope, coarsest: usize) -> Result<Self> {
        Self::until(problem, grids, scope, coarsest, &|| false)
    }

    /// The same, or [`Error::Interrupted`] soon after `stop` is true on any rank.
    pub fn until(
        problem: &'a Problem<'a>,
        grids: &Hierarchy,
        scope: Scope,
        coarsest: usize,
        stop: Stop<'_>,
    ) -> Result<Self> {
        let cycles = scope != Scope::Explicit && !problem.has_jumps();
        let (rows, bottom) = arrange(grids, scope, cycles.then_some(coarsest));
        let partition = Partition::new(&rows, cycles.then_some(bottom), grids.ranks());
        let graph = Connectivity::new(problem, &rows, bottom, scope.is_passive());
        let built = map_until(&partition.own, grids.cells(), stop, |&id| {
            discretize(&graph, id, partition.places[id])
        });
        let built = built.ok_or(Error::Interrupted).and_then(|built| built.into_iter().collect());
        let (mut nodes, mut kernels): (Vec<_>, Vec<_>) = partition.ranks.agree(built)?;

        let start = std::time::Instant::now();
        let near = partition.own.iter().flat_map(|&id| graph.near[id].iter().map(|near| near.0));
        let known =
            Known { partition: &partition, nodes: &nodes, outlines: partition.outlines(&nodes, near) };
        let links = map_until(&partition.own, grids.cells(), stop, |&id| graph.links(id, &known, cycles));
        let links = partition.ranks.agree(links.ok_or(Error::Interrupted))?;
        let register = plan_register(&graph, &known);
        for ((node, kernel), links) in nodes.iter_mut().zip(&mut kernels).zip(links) {
            if !links.restriction.is_empty() && scope != Scope::Explicit {
                kernel.forcing = vec![0.0; node.tile.all_roles().len()];
            }
            node.links = links;
        }
        let plans = nodes.iter().enumerate().flat_map(|(slot, node)| {
            let level = partition.place(slot).level;
            node.links.plans().map(|(stencil, plan)| (level, stencil, plan))
        });
        let halo = HaloExchange::new(&partition, plans, problem.fields.len());
        let planning = start.elapsed().as_secs_f64();

        let level = |(l, row): (usize, &Row)| {
            let (tiles, all) = (partition.level(l), graph.first_of(l)..graph.first_of(l + 1));
            let mixed = all.clone().any(|id| graph.has_unlike_sibling(id));
            let conserves = |Node { tile, .. }: &Node| {
                tile.is_plain() && tile.grid().frame.is_parallel(&graph.tiles[all.start].0.frame)
            };
            let constrained = l >= bottom && !mixed && problem.is_constrained();
            let rimmed = constrained && partition.ranks.any(!nodes[tiles.start..].iter().all(conserves));
            tiles.clone().filter(|_| rimmed).for_each(|id| kernels[id].rim = Rim::new(&nodes[id]));
            let cells = row.grids.iter().map(|(grid, _)| grid.count()).sum();
            let wide_ratio = all.clone().any(|id| graph.has_wide_ratio(id));
            Level { tiles, number: row.number, cells, wide_ratio, mixed, rimmed }
        };
        let levels: Vec<_> = rows.iter().enumerate().map(level).collect();
        let strays = |Node { tile, .. }: &Node| {
            !tile.is_plain() || tile.thin.is_some() || !tile.grid().frame.is_parallel(&grids.root().frame)
        };
        let conforming =
            !partition.ranks.any(nodes.iter().any(strays) || levels.iter().any(|level| level.mixed));
        let grid = CompositeGrid {
            hierarchy: grids.clone(),
            levels,
            bottom,
            passive: scope.is_passive(),
            conforming,
            partition,
            nodes,
        };
        let [state, residual] = [(); 2].map(|()| grid.zeros(grid.nodes.len()));
        let timers = vec![LevelTimers::default(); rows.len()];
        Ok(Self {
            problem,
            grid,
            halo,
            register,
            kernels,
            state,
            residual,
            forcing: Vec::new(),
            timers,
            planning,
        })
    }
}

/// The tile with this number and place, without its plans, and the equation on it.
fn discretize(graph: &Connectivity<'_>, id: usize, place: Place) -> Result<(Node, Kernel)> {
    let mut tile = Tile::new(place.grid, graph.problem.domain.clone(), graph.problem.fields.clone());
    tile.time = graph.problem.time;
    tile.bounds = graph.problem.bounds.clone();
    graph.yield_shared_faces(id, &mut tile);
    let kernel = Kernel::new(graph.problem, &mut tile)?;
    let roles = tile.all_roles();
    let idle = runs(Some(0..roles.len()), |i| roles[i] != Role::Solved);
    let array = Array::padded(place.slot, place.grid, readable(&tile)).parted_by(tile.thin.clone());
    Ok((Node { tile, array, patch: place.patch, idle, links: Links::default() }, kernel))
}

/// The cells that hold usable values: ghosts too, except beyond a side that is wholly on the boundary.
fn readable(tile: &Tile) -> Span {
    let (grid, layout) = (tile.grid(), tile.layout());
    let f = tile.fields().iter().position(|field| field.location == Location::Cell).unwrap_or(0);
    let own = span(grid, &tile.fields()[f], 0);
    std::array::from_fn(|d| {
        let margin = |layer: isize| {
            let mut slab = own.clone();
            slab[d] = layer..layer + 1;
            GHOSTS
                * isize::from(d < grid.dim && layout.entries(&slab).any(|(_, i)| tile.roles(f)[i].is_fluid()))
        };
        -margin(-1)..grid.cells[d] as isize + margin(own[d].end)
    })
}
