//! Evenly spaced streamlines of a plane flow, traced on the page.
//!
//! A line starts where no other is near, and runs both ways until it leaves the fluid, stalls, or comes close
//! to another line or to itself.

use super::map::Values;
use super::scene::{Colour, Item};
use super::section::{Section, bilinear};
use amr_core::{Grid, PatchId, Snapshot};
use glam::{DAffine2, DVec2};

const WHITE: Colour = [255, 255, 255, 210];
/// The side, in pixels, of the squares that lines claim; less on a map with fewer than [`FEWEST_SQUARES`].
const SQUARE: f64 = 5.0;
const FEWEST_SQUARES: f64 = 36.0;
/// A line starts only where this many squares to each side are free.
const CLEARANCE: usize = 2;
/// Shorter lines are clutter.
const FEWEST_STEPS: usize = 10;

pub(super) fn items(
    snapshot: &Snapshot,
    section: &Section,
    ids: &[PatchId],
    velocity: [&Values; 2],
) -> Vec<Item> {
    let domain = snapshot.domain();
    let patches: Vec<_> =
        ids.iter().map(|&id| OnPage::new(section, &snapshot.hierarchy()[id].grid)).collect();
    let is_plain = domain.bodies().is_empty() && domain.blocks().len() == 1;
    let direction = |page: DVec2| {
        let (patch, at) =
            patches.iter().enumerate().rev().find_map(|(k, patch)| Some((k, patch.locate(page)?)))?;
        let in_fluid = if is_plain {
            patches[0].locate(page).is_some()
        } else {
            domain.contains(section.to_world(page))
        };
        let [u, v] =
            in_fluid.then_some(velocity)?.map(|values| bilinear(&values[patch], patches[patch].cells, at));
        DVec2::new(u, -v).try_normalize()
    };
    let lines = trace(section.axes.corner, section.axes.size, direction);
    let arrow = |line: &Vec<DVec2>| {
        let (tip, before) = (line[line.len() / 2], line[line.len() / 2 - 1]);
        let back = 6.0 * (before - tip).normalize_or_zero();
        vec![tip, tip + back + 0.4 * back.perp(), tip + back - 0.4 * back.perp()]
    };
    vec![Item::Fill(lines.iter().map(arrow).collect(), WHITE), Item::Stroke(lines, WHITE, 0.8)]
}

/// A patch as the tracer asks for it, many thousands of times.
struct OnPage {
    to_index: DAffine2,
    cells: [usize; 3],
    extent: DVec2,
}

impl OnPage {
    fn new(section: &Section, grid: &Grid) -> Self {
        let extent = DVec2::new(grid.cells[0] as f64, grid.cells[1] as f64);
        let outline = section.outline(grid);
        let (across, up) = ((outline[1] - outline[0]) / extent.x, (outline[3] - outline[0]) / extent.y);
        Self { to_index: DAffine2::from_cols(across, up, outline[0]).inverse(), cells: grid.cells, extent }
    }

    /// The index coordinates of a point of the page, if it is in the patch.
    fn locate(&self, page: DVec2) -> Option<DVec2> {
        Some(self.to_index.transform_point2(page))
            .filter(|at| at.cmpge(DVec2::ZERO).all() && at.cmple(self.extent).all())
    }
}

/// Lines that follow a field of unit vectors over a rectangle, each running downstream.
fn trace(corner: DVec2, size: DVec2, direction: impl Fn(DVec2) -> Option<DVec2>) -> Vec<Vec<DVec2>> {
    let side = (size.min_element() / FEWEST_SQUARES).clamp(0.3 * SQUARE, SQUARE);
    let [columns, rows] = (size / side).ceil().to_array().map(|n| n as usize);
    let mut board = Board { corner, side, columns, rows, taken: vec![false; columns * rows] };
    let mut lines = Vec::new();
    // From the middle column outward, where lines have the most room to grow long.
    for column in (columns / 2..columns).chain((0..columns / 2).rev()) {
        for row in 0..rows {
            if !board.is_clear_around(column, row) {
                continue;
            }
            let seed = corner + side * (DVec2::new(column as f64, row as f64) + 0.5);
            board.taken[row * columns + column] = true;
            let ahead = board.follow(seed, side, &direction);
            let behind = board.follow(seed, -side, &direction);
            if ahead.len() + behind.len() >= FEWEST_STEPS {
                lines.push(behind.into_iter().rev().chain([seed]).chain(ahead).collect());
            }
        }
    }
    lines
}

/// Which squares of the map a line has passed through.
struct Board {
    corner: DVec2,
    side: f64,
    columns: usize,
    rows: usize,
    taken: Vec<bool>,
}

impl Board {
    fn square(&self, point: DVec2) -> usize {
        let at = (point - self.corner) / self.side;
        (at.y as usize).min(self.rows - 1) * self.columns + (at.x as usize).min(self.columns - 1)
    }

    fn is_clear_around(&self, column: usize, row: usize) -> bool {
        let near = |k: usize, count: usize| k.saturating_sub(CLEARANCE)..(k + CLEARANCE + 1).min(count);
        !self.taken[row * self.columns + column]
            && near(row, self.rows)
                .all(|j| !self.taken[j * self.columns..][near(column, self.columns)].contains(&true))
    }

    /// Takes midpoint steps from `point`, claiming squares. At most three steps fit in a square without turning
    /// back, and none is entered twice, so the line ends.
    fn follow(
        &mut self,
        mut point: DVec2,
        step: f64,
        direction: impl Fn(DVec2) -> Option<DVec2>,
    ) -> Vec<DVec2> {
        let (mut line, mut stay) = (Vec::new(), 0);
        while let Some(first) = direction(point)
            && let Some(second) =
                direction(point + 0.5 * step * first).filter(|second| second.dot(first) > 0.5)
        {
            let from = self.square(point);
            point += step * second;
            line.push(point);
            let to = self.square(point);
            stay = if to == from { stay + 1 } else { 0 };
            if stay > 2 || (to != from && std::mem::replace(&mut self.taken[to], true)) {
                break;
            }
        }
        line
    }
}
