//! Reading beside a thin body: a least-squares polynomial through the values that the target sees.

use super::rows::Rows;
use super::{Array, Sampling, Stencil, Transfer, snap};
use crate::field::Field;
use crate::geometry::{DMat3, DVec3, Domain, vector};
use crate::numerics::{GAUSS_2, REACH, Sample, least_squares, product_rule};
use crate::tile::{Sheets, Span, Thin, center, sees};
use std::ops::Range;

/// A source gives way to a later one only if it cannot reach this order, one more than the schemes have.
const SUFFICIENT: usize = 3;

/// A parabola through three values in a row magnifies their errors this much at half a step beyond them.
const STRAINED: f64 = 3.5;

/// A weighted sum of one field's values at some points.
pub(crate) struct Reading<'a> {
    pub domain: &'a Domain,
    pub fields: &'a [Field],
    pub field: usize,
    /// The axes along which a vector's components are wanted.
    pub axes: DMat3,
    /// The point whose side of the body is read.
    pub eye: DVec3,
    /// World positions and their weights.
    pub rule: &'a [(DVec3, f64)],
    pub degree: usize,
}

/// What a reading takes from one source: for some fields, entries of the array and their weights.
pub(crate) struct Fit {
    pub source: usize,
    pub parts: Vec<(usize, Vec<(usize, f64)>)>,
    order: usize,
    /// Whether the source's edge leaves it so few values that it magnifies their errors much.
    strained: bool,
}

impl Reading<'_> {
    /// The fit to the first source that has enough values on the eye's side, or else to the one that has most. A patch's
    /// edge may leave it only a sliver of that side. None if the eye sees no value at all.
    pub fn fit<'s>(&self, sources: impl IntoIterator<Item = &'s Array>) -> Option<Fit> {
        let mut best: Option<Fit> = None;
        for source in sources {
            let fit = self.fit_to(source);
            let suffices = |fit: &Fit| fit.order >= SUFFICIENT.min(self.degree + 1);
            if suffices(&fit) && !fit.strained {
                return Some(fit);
            } else if best.as_ref().is_some_and(suffices) {
                break;
            } else if fit.order > best.as_ref().map_or(0, |best| best.order) {
                best = Some(fit);
            }
        }
        best
    }

    fn fit_to(&self, source: &Array) -> Fit {
        let (grid, mut order) = (&source.grid, usize::MAX);
        let origin = grid.locate(self.eye);
        let local = |at: DVec3| vector(|d| if d < grid.dim { at[d] - origin[d] } else { 0.0 });
        let rule: Vec<_> = self.rule.iter().map(|&(point, w)| (local(grid.locate(point)), w)).collect();
        let radius = self.degree as f64 + REACH;
        let view = source.thin.as_ref().map(|thin| thin.view(grid, self.eye, radius));
        let mut part = |(f, share): (usize, f64)| {
            let field = &self.fields[f];
            let around = |d: usize| {
                let Range { start, end } = source.readable[d];
                let end = end + isize::from(field.is_nodal(d));
                let middle = origin[d] - center(field, [0; 3])[d];
                start.max((middle - radius).ceil() as isize)..end.min((middle + radius).floor() as isize + 1)
            };
            let width = vector(|d| f64::from(d < grid.dim && field.is_averaged(d)));
            let sample = |(cell, index): ([isize; 3], usize)| {
                let at = center(field, cell);
                let offset = local(at);
                let seen = || match &view {
                    Some(view) => view.sees(field, cell),
                    None => sees(self.domain, grid.position(at), self.eye),
                };
                (offset.length_squared() < radius * radius && seen())
                    .then_some((index, Sample { center: offset, width }))
            };
            let (indices, samples): (Vec<_>, Vec<_>) =
                source.layout(field).entries(&[0, 1, 2].map(around)).filter_map(sample).unzip();
            let (weights, reached) = least_squares(grid.dim, self.degree, &samples, &rule);
            order = order.min(if samples.is_empty() { 0 } else { reached });
            (f, indices.into_iter().zip(weights).map(|(index, w)| (index, share * w)).collect())
        };
        let turn = grid.frame.axes.transpose() * self.axes;
        let parts: Vec<(_, Vec<(_, f64)>)> =
            self.fields[self.field].parts(self.field, grid.dim, turn).map(&mut part).collect();
        let is_inner = |d: usize| {
            (source.readable[d].start + 2..source.readable[d].end - 2).contains(&(origin[d].floor() as isize))
        };
        let magnification = parts.iter().flat_map(|part| &part.1).map(|term| term.1.abs()).sum::<f64>();
        let strained = source.thin.as_ref().is_some_and(|thin| thin.has_materials())
            && !(0..grid.dim).all(is_inner)
            && magnification > STRAINED * rule.iter().map(|point| point.1.abs()).sum::<f64>();
        Fit { source: source.id, parts, order, strained }
    }
}

impl Transfer<'_> {
    /// Rows for those `targets` of a field whose plain stencil would read across a thin body.
    pub(super) fn visible_rows(&self, f: usize, targets: &[Range<usize>]) -> Rows {
        let (grid, field, mut rows) = (&self.to.grid, &self.fields[f], Rows::default());
        if field.discontinuous {
            return rows;
        } else if self.stencil == Stencil::Residual {
            return self.visible_residuals(f, targets);
        }
        let Some(thin) = self.from.iter().find_map(|source| source.thin.as_deref()) else { return rows };
        let (domain, layout) = (thin.domain(), self.to.layout(field));
        // Between materials the scheme's error is of second order and rough, and a cubic would only magnify it.
        let full = if thin.has_materials() { 2 } else { 3 };
        let degree = if matches!(self.stencil, Stencil::Solution | Stencil::Restriction) { full } else { 1 };
        let offsets = product_rule(GAUSS_2, |d| d < grid.dim && field.is_averaged(d));
        for target in targets.iter().cloned().flatten() {
            let middle = center(field, layout.cell(target));
            let eye = grid.position(middle);
            let holders = || self.from.iter().filter(|source| source.grid.contains(eye, self.rounding));
            if !holders().next().is_some_and(|source| self.is_blocked(source, f, eye)) {
                continue;
            }
            let rule: Vec<_> = offsets.iter().map(|&(x, w)| (grid.position(middle + x), w)).collect();
            let (fields, axes) = (self.fields, grid.frame.axes);
            let reading = Reading { domain, fields, field: f, axes, eye, rule: &rule, degree };
            let Some(Fit { source, parts, .. }) = reading.fit(holders()) else { continue };
            for (part, terms) in parts {
                terms.into_iter().for_each(|(index, weight)| rows.add_term(index, 0, weight));
                rows.close(target, source, part);
            }
        }
        rows
    }

    /// Whether a thin body blocks the plain stencil of the target that is centred at `eye`, in the fluid.
    fn is_blocked(&self, source: &Array, f: usize, eye: DVec3) -> bool {
        let (grid, at) = (&source.grid, source.grid.locate(eye));
        let cell = at.floor().to_array().map(|x| x as isize);
        let near = |thin: &&Thin| {
            thin.is_near(cell) && thin.band.at(cell).unwrap_or_else(|| thin.domain().is_interior(eye))
        };
        let Some(thin) = source.thin.as_deref().filter(near) else { return false };
        // A tile's correction is mirrored one cell into the solid.
        let mirrored = self.stencil == Stencil::Correction && source.padded;
        let sheets = if mirrored { Sheets::Thinnest } else { Sheets::All };
        self.parts(f, source).any(|(part, _)| {
            let field = &self.fields[part];
            let stencil: Span = std::array::from_fn(|d| match d < grid.dim {
                true => self.plain_stencil(source, Sampling::of(field, d), d, at[d]),
                false => 0..1,
            });
            thin.blocks(sheets, grid, field, &stencil, eye)
        })
    }

    /// The source's indices along an axis that the plain plan reads, for a target that is centred at `x` among them.
    fn plain_stencil(&self, source: &Array, sampling: Sampling, d: usize, x: f64) -> Range<isize> {
        let (from, to) = (&source.grid, &self.to.grid);
        let half = if sampling == Sampling::Means { 0.5 * to.spacing[d] / from.spacing[d] } else { 0.0 };
        let shift = if sampling == Sampling::Centers { 0.5 } else { 0.0 };
        let [low, high] = [x - half, x + half].map(|end| snap(end - shift, self.rounding / from.spacing[d]));
        if from.frame.is_parallel(&to.frame) && low.fract() == 0.0 && high.fract() == 0.0 {
            return low as isize..(high as isize).max(low as isize + 1);
        }
        let line = source.line(sampling, d, self.stencil);
        line.values_around(x - 0.5 * half).start..line.values_around(x + 0.5 * half).end
    }
}
