//! Where a source that uses φ is read, and with what weights.
//!
//! A smooth one is read at each cell's centre. In a cell in which it jumps, that would put the jump on a face, and on the same one
//! in all three grids. Such a cell is read where the source is least and greatest, with weights that give its mean for one value
//! of φ. That is exact if it is a function of the place times one of φ, or has two sides.

use amr_core::{DVec3, Evaluate, Field, Function, Ranges, Tile, Uses};

/// Any ordinary value shows how a source varies in space.
const PHI: f64 = 0.618;

pub(super) struct Sites {
    /// A place may have several.
    pub places: Vec<usize>,
    pub positions: Vec<DVec3>,
    pub weights: Vec<f64>,
}

/// A function at that value of φ.
struct Held(Function);

impl Evaluate for Held {
    fn uses(&self) -> Uses {
        Uses { state: false, ..self.0.uses() }
    }

    fn at(&self, position: DVec3, time: f64, _state: &[f64]) -> f64 {
        self.0.at(position, time, &[PHI])
    }

    fn bounds(&self, over: &Ranges) -> Option<[f64; 2]> {
        self.0.bounds(&held(*over))
    }

    fn bend(&self, over: &Ranges) -> Option<f64> {
        self.0.bend(&held(*over))
    }
}

fn held(mut over: Ranges) -> Ranges {
    over.fields = [PHI; 2];
    over
}

impl Sites {
    pub fn centers(tile: &Tile, field: &Field) -> Self {
        let (places, positions) = tile.sites(field);
        Self { weights: vec![1.0; places.len()], places, positions }
    }

    /// Divides the cells in which a `source` jumps.
    pub fn divide(&mut self, tile: &Tile, source: &Function) {
        let (grid, source) = (tile.grid(), Function::new(Held(source.clone())));
        let is_rough = |points: &[DVec3]| {
            let corners =
                points.iter().fold([DVec3::MAX, DVec3::MIN], |[low, high], &p| [low.min(p), high.max(p)]);
            source.bend(&Ranges::new(corners, [0.0; 2])) == Some(f64::INFINITY)
        };
        if !source.uses().space || source.uses().time || !is_rough(&Vec::from_iter(grid.corners())) {
            return;
        }
        let means = tile.sample(&tile.fields()[0], &source);
        // From a cell's centre to just inside each of its corners.
        let offset = |n: usize| {
            let index = DVec3::from([0, 1, 2].map(|d| (n >> d & 1) as f64 - 0.5));
            grid.position(0.999_999 * index) - grid.position(DVec3::ZERO)
        };
        let offsets: Vec<_> = (0..1 << grid.dim).map(offset).collect();
        let mut corners = Vec::new();
        for n in 0..self.places.len() {
            corners.clear();
            corners.extend(offsets.iter().map(|offset| self.positions[n] + offset));
            if !is_rough(&corners) || !corners.iter().all(|&corner| tile.domain().contains(corner)) {
                continue;
            }
            let mut values: Vec<_> = corners.iter().map(|&p| (source.at(p, 0.0, &[]), p)).collect();
            values.sort_by(|a, b| a.0.total_cmp(&b.0));
            let (least, most) = (values[0], values[values.len() - 1]);
            let share = (means[self.places[n]] - least.0) / (most.0 - least.0);
            if (0.0..=1.0).contains(&share) {
                (self.positions[n], self.weights[n]) = (least.1, 1.0 - share);
                self.places.push(self.places[n]);
                self.positions.push(most.1);
                self.weights.push(share);
            }
        }
    }
}
