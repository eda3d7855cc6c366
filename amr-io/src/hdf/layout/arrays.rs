//! The values of `/hierarchy/patches`. Each rank sums and writes those of its own cells.

use super::NAME;
use super::domain::needs_solid;
use crate::hdf::blanks::Blanks;
use crate::hdf::checksum::Checksum;
use amr_core::tiling::Tiling;
use amr_core::{Field, Grid, PatchId, Snapshot, Window};
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::ops::Range;

/// This rank's values of one array.
enum Values<'a> {
    Field(&'a [f64]),
    Error(&'a [f32]),
    Solid(Vec<u8>),
}

/// This rank's part of one array.
struct Part<'a> {
    values: Values<'a>,
    /// Stretches of the values, each with the index in the whole array at which it starts, in rising order.
    runs: Vec<(usize, Range<usize>)>,
}

/// Evaluates `$body` for each run of a [`Part`], with its start and an iterator of its elements as bytes.
macro_rules! each_run {
    ($part:expr, $first:ident, $elements:ident => $body:expr) => {
        for ($first, run) in $part.runs.iter().cloned() {
            match &$part.values {
                Values::Field(values) => each_run!(@ values[run], $elements => $body),
                Values::Error(values) => each_run!(@ values[run], $elements => $body),
                Values::Solid(values) => each_run!(@ values[run], $elements => $body),
            }
        }
    };
    (@ $values:expr, $elements:ident => $body:expr) => {{
        let $elements = $values.iter().map(|value| value.to_le_bytes());
        $body
    }};
}

pub(in crate::hdf) struct Arrays<'a> {
    pub(super) snapshot: &'a Snapshot,
    /// By their paths within `/hierarchy`.
    parts: BTreeMap<String, Part<'a>>,
}

impl<'a> Arrays<'a> {
    pub fn new(snapshot: &'a Snapshot, tiling: &Tiling<'_>) -> Self {
        let (hierarchy, cells) = (snapshot.hierarchy(), Field::scalar(""));
        let of_patch = |(number, id)| {
            let Some(window) = hierarchy.window(id) else { return Vec::new() };
            let part = |name: &str, field: &Field, held: &[Range<usize>; 3], values| {
                let runs = runs(&hierarchy[id].grid, field, held, &window.own);
                (format!("patches/{number}/{name}"), Part { values, runs })
            };
            let field = |(f, field): (usize, &Field)| {
                part(&field.name, field, &window.held, Values::Field(snapshot.values(id, f)))
            };
            let mut parts: Vec<_> = snapshot.fields().iter().enumerate().map(field).collect();
            if !snapshot.error(id).is_empty() {
                parts.push(part("error", &cells, &window.held, Values::Error(snapshot.error(id))));
            }
            if needs_solid(snapshot.domain()) {
                parts.push(part(
                    "solid",
                    &cells,
                    &window.own,
                    Values::Solid(solid(snapshot, tiling, id, &window)),
                ));
            }
            parts
        };
        let ids: Vec<_> = hierarchy.iter().map(|(id, _)| id).collect();
        Self { snapshot, parts: ids.into_par_iter().enumerate().flat_map_iter(of_patch).collect() }
    }

    /// Sums the array with this path, which stands at `start` in the checksum.
    pub(super) fn sum(&self, path: &str, start: u64, sum: &mut Checksum) {
        fn add<const N: usize>(
            sum: &mut Checksum,
            start: u64,
            first: usize,
            all: impl Iterator<Item = [u8; N]>,
        ) {
            sum.update_all(start + (N * first) as u64, all);
        }
        if let Some(part) = self.parts.get(path) {
            each_run!(part, first, elements => add(sum, start, first, elements));
        }
    }

    pub fn fill(&self, file: &mut Blanks) {
        for (path, part) in &self.parts {
            let address = file.address(&format!("{NAME}/{path}"));
            each_run!(part, first, elements => file.fill(address, first, elements));
        }
    }
}

/// Where the values on the cells `own` are in a field's array over the cells `held`, and in that over the whole patch. A
/// face between two ranks belongs to the one above it.
fn runs(
    patch: &Grid,
    field: &Field,
    held: &[Range<usize>; 3],
    own: &[Range<usize>; 3],
) -> Vec<(usize, Range<usize>)> {
    let array = |cells| Grid { cells: field.shape(cells), ..*patch };
    let (whole, here) = (array(patch.cells), array(held.each_ref().map(Range::len)));
    let [x, y, z] = [0, 1, 2].map(|d| match own[d].end == patch.cells[d] && !own[d].is_empty() {
        true => own[d].start..whole.cells[d],
        false => own[d].clone(),
    });
    let mut runs: Vec<(usize, Range<usize>)> = Vec::new();
    for first in z.flat_map(|k| y.clone().map(move |j| [x.start, j, k])) {
        let (to, from) = (whole.offset(first), here.offset([0, 1, 2].map(|d| first[d] - held[d].start)));
        match runs.last_mut() {
            Some((start, run)) if *start + run.len() == to && run.end == from => run.end += x.len(),
            _ => runs.push((to, from..from + x.len())),
        }
    }
    runs
}

/// For each of a rank's own cells, 1 if it holds no fluid.
fn solid(snapshot: &Snapshot, tiling: &Tiling<'_>, id: PatchId, window: &Window) -> Vec<u8> {
    let grid = window.own_grid();
    if grid.count() == 0 {
        return Vec::new();
    }
    let visible = tiling.visible_in(id, &grid);
    let is_solid = |(cell, &shows): (_, &bool)| !shows && !snapshot.domain().contains(grid.center(cell));
    let mut solid: Vec<_> = grid.indices().zip(&visible.whole).map(is_solid).map(u8::from).collect();
    visible.pieces.iter().for_each(|&(offset, _)| solid[offset] = 0);
    solid
}
