//! A user's data: vectors of functions, lists of boundary conditions, and checks on their values.

use amr_core::{Boundary, DVec3, Error, Field, Function, Hit, Result, Subject, Tile};

/// A vector of functions in the world's frame.
#[derive(Clone, Debug)]
pub(crate) struct Vector(pub [Function; 3]);

impl Vector {
    /// Components that are not given are zero.
    pub fn new(given: impl IntoIterator<Item = impl Into<Function>>) -> Self {
        let mut given = given.into_iter();
        Self(std::array::from_fn(|_| given.next().map_or_else(|| 0.0.into(), Into::into)))
    }

    /// The functions, with weights, that make up the component along a unit vector.
    pub fn along(&self, direction: DVec3) -> Vec<(f64, Function)> {
        let terms = direction.to_array().into_iter().zip(self.0.clone());
        terms.filter(|(weight, function)| *weight != 0.0 && function.constant() != Some(0.0)).collect()
    }

    /// That component at a point.
    pub fn component(&self, direction: DVec3, position: DVec3, time: f64) -> f64 {
        let axes = (0..3).filter(|&d| direction[d] != 0.0);
        axes.map(|d| direction[d] * self.0[d].at(position, time, &[])).sum()
    }
}

/// The last of the conditions that holds at a point, with its index.
pub(crate) fn condition_at<'a, C>(conditions: &'a [(Boundary, C)], hit: &Hit) -> Option<(usize, &'a C)> {
    conditions.iter().rposition(|(on, _)| on.contains(hit)).map(|n| (n, &conditions[n].1))
}

/// A weighted sum of functions, sampled as `field` is. A value below `least`, or no number, is the fault of `name`.
pub(crate) fn sample(
    tile: &Tile,
    field: &Field,
    terms: &[(f64, Function)],
    name: &'static str,
    least: f64,
) -> Result<Vec<f64>> {
    let mut sum = vec![0.0; tile.layout().size()];
    resample(tile, field, terms, name, least, &mut sum).map(|()| sum)
}

/// The same, into an array that is there already.
pub(crate) fn resample(
    tile: &Tile,
    field: &Field,
    terms: &[(f64, Function)],
    name: &'static str,
    least: f64,
    sum: &mut [f64],
) -> Result<()> {
    sum.fill(0.0);
    terms.iter().for_each(|(weight, function)| tile.add_sample(field, function, *weight, sum));
    match sum.iter().position(|&value| !value.is_finite() || value < least) {
        Some(index) => {
            let place = place(tile.position(field, tile.layout().cell(index)), tile.grid().dim);
            let fault = if sum[index].is_finite() { "negative" } else { "not a finite number" };
            Err(Error::input(Subject::Coefficient(name), format!("the {name} is {fault} near {place}")))
        }
        None => Ok(()),
    }
}

/// The datum `name` of boundary condition `index` at a point, if it is a number.
pub(crate) fn finite(value: f64, name: &str, index: usize, hit: &Hit, dim: usize) -> Result<f64> {
    let message =
        || format!("the boundary's `{name}` is not a finite number near {}", place(hit.position, dim));
    if value.is_finite() { Ok(value) } else { Err(Error::input(Subject::Boundary(index), message())) }
}

/// A position, for a message.
pub(crate) fn place(position: DVec3, dim: usize) -> String {
    let coordinates: Vec<_> = (0..dim).map(|d| (position[d] as f32).to_string()).collect();
    format!("({})", coordinates.join(", "))
}
