//! A field near a point of a tile, from its values in the fluid alone.

use super::{GHOSTS, Span, Tile, center, span};
use crate::geometry::{DVec3, vector};
use crate::numerics::{REACH, Sample, least_squares, reading};

/// A least-squares polynomial at one point, as weights on some values of a field.
///
/// ```
/// # use amr_core::*;
/// # fn example(tile: &Tile, u: &[f64], point: DVec3) -> f64 {
/// let fit = Fit::new(tile, 0, point, 2);
/// fit.indices.iter().zip(&fit.value).map(|(&index, weight)| weight * u[index]).sum()
/// # }
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit {
    /// The places of the values in the field's array.
    pub indices: Vec<usize>,
    /// Their weights in the polynomial's value.
    pub value: Vec<f64>,
    /// Their weights in its gradient, along the tile's axes.
    pub gradient: Vec<DVec3>,
}

impl Fit {
    /// Fits a polynomial of at most this `degree`, up to 3, to the solved values and ghosts of field `f` around a point
    /// in the fluid or on its boundary. Values beyond a thin body are left out, and too few give a lower degree.
    pub fn new(tile: &Tile, f: usize, point: DVec3, degree: usize) -> Self {
        let (grid, field, degree) = (&tile.grid, &tile.fields[f], degree.min(3));
        let (at, radius, all) = (grid.locate(point), degree as f64 + REACH, span(grid, field, GHOSTS));
        let around: Span = std::array::from_fn(|d| {
            let start = ((at[d] - radius).floor() as isize).clamp(all[d].start, all[d].end - 1);
            start..((at[d] + radius).ceil() as isize + 1).clamp(start, all[d].end)
        });
        let thin = tile.thin.as_ref().filter(|thin| thin.is_near(at.to_array().map(|x| x as isize)));
        let view = thin.map(|thin| thin.view(grid, point, radius));
        let width = vector(|d| f64::from(d < grid.dim && field.is_averaged(d)));
        let sample = |(cell, index): ([isize; 3], usize)| {
            let center = vector(|d| if d < grid.dim { center(field, cell)[d] - at[d] } else { 0.0 });
            let seen = || view.as_ref().is_none_or(|view| view.sees(field, cell));
            (center.length() < radius && tile.roles(f)[index].is_fluid() && seen())
                .then_some((index, Sample { center, width }))
        };
        let (indices, samples): (Vec<_>, Vec<_>) = tile.layout.entries(&around).filter_map(sample).unzip();
        let weights = |slope| least_squares(grid.dim, degree, &samples, &reading(slope)).0;
        let mut gradient = vec![DVec3::ZERO; samples.len()];
        for d in 0..grid.dim {
            gradient
                .iter_mut()
                .zip(weights(Some(d)))
                .for_each(|(sum, weight)| sum[d] = weight / grid.spacing[d]);
        }
        Self { indices, value: weights(None), gradient }
    }
}
