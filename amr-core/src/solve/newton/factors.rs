//! The factors of σ − J, scaled, and bordered where a field is determined only up to a constant.
//!
//! Such a field's step δ keeps its mean, and its equations get a uniform sink λ that makes them solvable:
//! (σ − J) δ + λ = r. One of them is replaced by δ = μ, which leaves a regular matrix, and λ and μ follow from that
//! equation and the mean.

use super::Kinds;
use crate::composite::Jacobian;
use crate::numerics::{LEAST_PIVOT, Lu, add_scaled, dot, pin_adrift};

pub(crate) struct Factors {
    lu: Lu,
    /// For the auxiliary rows too.
    row_scales: Vec<f64>,
    border: Option<Border>,
    /// See [`pin_adrift`]. Empty if there are several fields.
    pub adrift: Vec<bool>,
}

struct Border {
    /// The equation that is replaced, and its entries.
    pinned: usize,
    row: Vec<(usize, f64)>,
    /// Each unknown's weight in the mean.
    weights: Vec<f64>,
    /// The steps for λ = −1, and for μ = 1.
    responses: [Vec<f64>; 2],
    /// The inverse of what those do to the equation and to the mean.
    inverse: glam::DMat2,
}

impl Factors {
    /// None if the matrix cannot be factored.
    pub fn new(jacobian: &Jacobian, kinds: &Kinds, sigma: f64) -> Option<Self> {
        let (count, pinned) = (kinds.evolves.len(), kinds.floating.last().map(|last| last.0));
        let shifts = (0..count as u32).filter(|&n| kinds.evolves[n as usize]).map(|n| (n, n, sigma));
        let all = || jacobian.entries.iter().copied().chain(shifts.clone());
        if !all().all(|entry| entry.2.is_finite()) {
            return None;
        }
        let (row_scales, least) = scales(jacobian, kinds, sigma);
        let free = all().filter(|entry| Some(entry.0 as usize) != pinned);
        let scaled = free.map(|(row, column, value)| (row, column, value * row_scales[row as usize]));
        let diagonal = |n: usize| if Some(n) == pinned || row_scales[n] == 0.0 { 1.0 } else { least[n] };
        let mut entries: Vec<_> =
            scaled.chain((0..row_scales.len()).map(|n| (n as u32, n as u32, diagonal(n)))).collect();
        let adrift = if kinds.multipliers.len() == 1 {
            pin_adrift(row_scales.len(), &mut entries)
        } else {
            Vec::new()
        };
        let mut factors = Self { lu: Lu::new(row_scales.len(), &entries)?, row_scales, border: None, adrift };
        factors.border = pinned.map(|pinned| {
            let row =
                all().filter(|entry| entry.0 as usize == pinned).map(|entry| (entry.1 as usize, entry.2));
            Border::new(&factors, kinds, pinned, row.collect())
        });
        Some(factors)
    }

    /// Replaces a residual by the step, and returns λ.
    pub fn solve(&self, x: &mut Vec<f64>) -> f64 {
        let (count, mut sink) = (x.len(), 0.0);
        x.resize(self.row_scales.len(), 0.0);
        let replaced = self.border.as_ref().map(|border| (border, std::mem::take(&mut x[border.pinned])));
        x.iter_mut().zip(&self.row_scales).for_each(|(x, scale)| *x *= scale);
        self.lu.solve(x, false);
        if let Some((border, residual)) = replaced {
            let shares = border.inverse * (glam::DVec2::X * residual - border.effect(x));
            let [first, second] = &border.responses;
            x.iter_mut().zip(first).zip(second).for_each(|((x, a), b)| *x += shares.x * a + shares.y * b);
            sink = -shares.x;
        }
        x.truncate(count);
        sink
    }

    /// The transpose of that map. It replaces a functional's gradient by all columns, auxiliary ones too, with the
    /// functional's response to a unit source in each equation.
    pub fn solve_transposed(&self, x: &mut [f64]) {
        let replaced = self.border.as_ref().map(|border| {
            let shares = border.responses.each_ref().map(|response| dot(response, x));
            let effects = border.inverse.transpose() * glam::DVec2::from(shares);
            border.row.iter().for_each(|&(n, entry)| x[n] -= effects.x * entry);
            add_scaled(x, -effects.y, &border.weights);
            (border.pinned, effects.x)
        });
        self.lu.solve(x, true);
        x.iter_mut().zip(&self.row_scales).for_each(|(x, scale)| *x *= scale);
        replaced.inspect(|&(pinned, response)| x[pinned] = response);
    }

    /// The step for equations that are each scaled to a largest entry of 1, with no border.
    pub fn solve_scaled(&self, x: &mut Vec<f64>) {
        let count = x.len();
        x.resize(self.row_scales.len(), 0.0);
        self.lu.solve(x, false);
        x.truncate(count);
    }
}

impl Border {
    fn new(factors: &Factors, kinds: &Kinds, pinned: usize, row: Vec<(usize, f64)>) -> Self {
        let [mut weights, mut first, mut second] = [(); 3].map(|()| vec![0.0; factors.row_scales.len()]);
        kinds
            .floating
            .iter()
            .for_each(|&(n, weight)| (weights[n], first[n]) = (weight, factors.row_scales[n]));
        (first[pinned], second[pinned]) = (0.0, 1.0);
        [&mut first, &mut second].into_iter().for_each(|x| factors.lu.solve(x, false));
        let mut border =
            Self { pinned, row, weights, responses: [first, second], inverse: glam::DMat2::ZERO };
        let [first, second] = border.responses.each_ref().map(|x| border.effect(x));
        border.inverse = glam::DMat2::from_cols(first - glam::DVec2::X, second).inverse();
        border
    }

    /// What a step does to the replaced equation, and to the mean.
    fn effect(&self, x: &[f64]) -> glam::DVec2 {
        glam::DVec2::new(self.row.iter().map(|&(n, entry)| entry * x[n]).sum(), dot(&self.weights, x))
    }
}

/// Each row's scale, and what is added to its diagonal. An equation is scaled by its largest entry on a field that
/// evolves, since a multiplier has other units. An auxiliary multiplier's row gets the size of such entries after that.
fn scales(jacobian: &Jacobian, kinds: &Kinds, sigma: f64) -> (Vec<f64>, Vec<f64>) {
    let auxiliary = jacobian.auxiliary.iter().map(|&f| !kinds.multipliers[usize::from(f)]);
    let (count, evolves) =
        (kinds.evolves.len(), Vec::from_iter(kinds.evolves.iter().copied().chain(auxiliary)));
    let mut scales: Vec<_> = kinds.evolves.iter().map(|&evolves| sigma * f64::from(evolves)).collect();
    let equations = || jacobian.entries.iter().filter(|entry| (entry.0 as usize) < count);
    for &(row, _, value) in equations().filter(|entry| evolves[entry.1 as usize]) {
        scales[row as usize] = scales[row as usize].max(value.abs());
    }
    scales.iter_mut().for_each(|scale| *scale = if *scale > 0.0 { scale.recip() } else { 0.0 });
    let on_multipliers = equations().filter(|entry| !evolves[entry.1 as usize]);
    let sizes = on_multipliers.map(|entry| (entry.2 * scales[entry.0 as usize]).abs());
    let (sum, terms) = sizes.fold((0.0, 0.0), |(sum, terms), size| (sum + size, terms + 1.0));
    let unit = |n: usize| if evolves[n] || sum == 0.0 { 1.0 } else { sum / terms };
    scales.extend((count..evolves.len()).map(unit));
    (scales, (0..evolves.len()).map(|n| LEAST_PIVOT * unit(n)).collect())
}
