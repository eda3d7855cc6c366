//! A coefficient on one tile: a number, an array, or a function that must follow the solution.

use super::sites::Sites;
use crate::data::{resample, sample};
use crate::scratch::Scratch;
use crate::transport::OnFaces;
use amr_core::{Field, Function, Result, Tile};

const UNBOUNDED: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

pub(super) enum Coefficient {
    Uniform(f64),
    Stored(Vec<f64>),
    /// An array that is sampled anew for each time.
    Timed {
        values: Vec<f64>,
        terms: Vec<(f64, Function)>,
        field: Field,
        name: &'static str,
        least: f64,
    },
    Nonlinear {
        terms: Vec<(f64, Function)>,
        sites: Sites,
        time: f64,
        /// Beyond these values of φ it is continued by reflection in its point there, and so has no pole or root of its
        /// own for an overshoot to find.
        bounds: [f64; 2],
    },
}

/// A coefficient's array, for one state.
pub(super) enum Values<'a> {
    Uniform(f64),
    Stored(&'a [f64]),
    Computed(Scratch),
}

impl Values<'_> {
    pub fn view(&self) -> OnFaces<'_> {
        match self {
            Self::Uniform(value) => OnFaces::Uniform(*value),
            Self::Stored(values) => OnFaces::Stored(values),
            Self::Computed(values) => OnFaces::Stored(values),
        }
    }
}

impl Coefficient {
    /// The weighted sum `terms`, placed as `field` is. It is called `name`, and may not be below `least`.
    pub fn new(
        tile: &Tile,
        field: &Field,
        terms: Vec<(f64, Function)>,
        name: &'static str,
        least: f64,
    ) -> Result<Self> {
        let constant: Option<f64> =
            terms.iter().map(|(weight, function)| Some(weight * function.constant()?)).sum();
        if let Some(value) = constant.filter(|&value| value.is_finite() && value >= least) {
            return Ok(Self::Uniform(value));
        }
        if terms.iter().any(|(_, function)| function.uses().state) {
            return Ok(Self::Nonlinear {
                terms,
                sites: Sites::centers(tile, field),
                time: tile.time(),
                bounds: UNBOUNDED,
            });
        }
        let values = sample(tile, field, &terms, name, least)?;
        Ok(match terms.iter().any(|(_, function)| function.uses().time) {
            true => Self::Timed { values, terms, field: field.clone(), name, least },
            false => Self::Stored(values),
        })
    }

    /// The same as a source, which is a mean over each cell, and is read within the tile's bounds on φ.
    pub fn into_source(mut self, tile: &Tile) -> Self {
        if let Self::Nonlinear { terms, sites, bounds, .. } = &mut self {
            *bounds = tile.bounds(0).unwrap_or(UNBOUNDED);
            sites.divide(tile, &terms[0].1);
        }
        self
    }

    /// Its array, if that is not computed from φ.
    pub fn stored(&mut self) -> Option<&mut [f64]> {
        match self {
            Self::Stored(values) | Self::Timed { values, .. } => Some(values),
            Self::Uniform(_) | Self::Nonlinear { .. } => None,
        }
    }

    /// Moves it to the tile's time.
    pub fn set_time(&mut self, tile: &Tile) -> Result<()> {
        match self {
            Self::Timed { values, terms, field, name, least } => {
                resample(tile, field, terms, name, *least, values)?
            }
            Self::Nonlinear { time, .. } => *time = tile.time(),
            Self::Uniform(_) | Self::Stored(_) => {}
        }
        Ok(())
    }

    /// Whether it is the same at all times and for all states.
    pub fn is_fixed(&self) -> bool {
        matches!(self, Self::Uniform(_) | Self::Stored(_))
    }

    pub fn is_zero(&self) -> bool {
        matches!(self, Self::Uniform(0.0))
    }

    pub fn is_nonlinear(&self) -> bool {
        matches!(self, Self::Nonlinear { .. })
    }

    /// The array of length `size`, where the solution at the coefficient's own places is `phi`.
    pub fn values(&self, size: usize, phi: &[f64]) -> Values<'_> {
        match self {
            Self::Uniform(value) => Values::Uniform(*value),
            Self::Stored(values) | Self::Timed { values, .. } => Values::Stored(values),
            Self::Nonlinear {
                terms,
                sites: Sites { places, positions, weights },
                time,
                bounds: [low, high],
            } => {
                let nearest = |phi: f64| phi.clamp(*low, *high);
                let (mut state, mut values) = (Scratch::new(places.len()), Scratch::new(places.len()));
                state
                    .iter_mut()
                    .zip(places)
                    .for_each(|(state, &place)| *state = nearest(2.0 * nearest(phi[place]) - phi[place]));
                let mut sum = Scratch::filled(size, 0.0);
                for (weight, function) in terms {
                    function.fill(positions, *time, &state, &mut values);
                    for (((&place, &value), &position), share) in
                        places.iter().zip(&*values).zip(positions).zip(weights)
                    {
                        let beyond = phi[place] < *low || phi[place] > *high;
                        let at_bound = || function.at(position, *time, &[nearest(phi[place])]);
                        sum[place] += weight * share * if beyond { 2.0 * at_bound() - value } else { value };
                    }
                }
                Values::Computed(sum)
            }
        }
    }
}
