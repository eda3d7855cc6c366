//! Transfer between grids that have the same axes, whatever their spacings and offsets.

use super::block::BoxTransfer;
use super::table::Table;
use super::{Array, Line, Region, Sampling, Stencil, Taps, Transfer};
use crate::field::Field;
use crate::tile::Span;

/// `x`, or the whole number within `slack` of it.
pub(crate) fn snap(x: f64, slack: f64) -> f64 {
    if (x - x.round()).abs() <= slack { x.round() } else { x }
}

impl Transfer<'_> {
    /// The blocks that fill `spans` from the aligned sources, and the targets that they fill only in part.
    ///
    /// Along an axis of means, target `i` is the interval `i..i + 1`, and several sources may share it. Along an
    /// axis of points the same interval only stands for the point, and goes to one source whole.
    pub(super) fn aligned_blocks(&self, field: &Field, spans: &[Span]) -> (Vec<BoxTransfer>, Vec<Span>) {
        let grid = &self.to.grid;
        let slack = std::array::from_fn(|d| self.rounding / grid.spacing[d] * f64::from(d < grid.dim));
        let (mut open, mut blocks) = (spans.iter().map(Region::of).collect::<Vec<_>>(), Vec::new());
        for source in self.from.iter().filter(|source| source.grid.frame.is_parallel(&grid.frame)) {
            let corner = grid.locate(source.grid.frame.origin);
            let mut held = Region { low: [0.0; 3], high: [1.0; 3] };
            for d in 0..grid.dim {
                let (low, high) = (corner[d], corner[d] + source.grid.size()[d] / grid.spacing[d]);
                let half = 0.5 * source.grid.spacing[d] / grid.spacing[d];
                let ends = match (Sampling::of(field, d), self.stencil) {
                    (Sampling::Nodes, Stencil::Residual) => [low - half + 0.5, high + half + 0.5],
                    (Sampling::Means, _) | (_, Stencil::Residual) => [low, high],
                    (points, _) => {
                        let shift = points.support(0).0;
                        [(low - shift - slack[d]).ceil(), (high - shift + slack[d]).floor() + 1.0]
                    }
                };
                [held.low[d], held.high[d]] = ends.map(|x| snap(x, slack[d]));
            }
            for part in Region::take(&mut open, &held, slack) {
                let (from, to) = (source.layout(field), self.to.layout(field));
                let limited = field.discontinuous && self.stencil != Stencil::Residual;
                for sloped in std::iter::once(None).chain((0..grid.dim).filter(|_| limited).map(Some)) {
                    let taps = [0, 1, 2].map(|d| self.taps(source, field, &part, d, sloped == Some(d)));
                    if sloped.is_none_or(|d| taps[d].iter().any(|(_, term)| term.weights[0] != 0.0)) {
                        let axes = [0, 1, 2].map(|d| Table::new(&taps[d], to.margin(d), from.margin(d)));
                        let slopes = sloped.map(|d| from.stride(d));
                        blocks.push(BoxTransfer::new(source.id, from, to, axes, slopes));
                    }
                }
            }
        }
        // A control volume on the edge of the sources takes what residual there is.
        (blocks, open.iter().filter(|_| self.stencil != Stencil::Residual).map(Region::touched).collect())
    }

    /// The terms of each target in `part`, along one axis: on the source's values, or on its slopes.
    fn taps(
        &self,
        source: &Array,
        field: &Field,
        part: &Region,
        d: usize,
        sloped: bool,
    ) -> Vec<(isize, Taps)> {
        if d >= source.grid.dim {
            return vec![(0, Taps::single(0))];
        }
        let (sampling, cells) = (Sampling::of(field, d), source.grid.cells[d] as isize);
        // Whole ratios and offsets are made exact, so that the weights repeat exactly.
        let scale = match self.to.grid.spacing[d] / source.grid.spacing[d] {
            scale if scale < 1.0 => snap(scale.recip(), 1e-13).recip(),
            scale => snap(scale, 1e-13),
        };
        let slack = self.rounding / source.grid.spacing[d];
        let origin = scale * snap(source.grid.locate(self.to.grid.frame.origin)[d] / scale, slack / scale);
        let (line, shift, last) = match self.stencil {
            Stencil::Residual => {
                let nodal = sampling == Sampling::Nodes;
                let high = cells + isize::from(nodal);
                (Line { sampling: Sampling::Means, low: 0, high, width: 1 }, 0.5 * f64::from(nodal), high)
            }
            _ if field.discontinuous => (Line { sampling, low: 0, high: cells, width: 1 }, 0.0, cells),
            stencil => (source.line(sampling, d, stencil), 0.0, cells),
        };
        let in_source = |x: f64| snap(origin + scale * (x - shift) + shift, slack).clamp(0.0, last as f64);
        let targets = part.touched()[d].clone();
        let mut taps: Vec<(isize, Taps)> =
            Vec::with_capacity((targets.len() * scale.ceil() as usize).min(targets.len() + cells as usize));
        // Under a whole ratio, a target far from every end has the terms of an earlier one, moved along.
        let (period, step) = (scale.recip().max(1.0), scale.max(1.0));
        let whole =
            period.fract() == 0.0 && step.fract() == 0.0 && (origin / scale).fract() == 0.0 && !sloped;
        let reach = (line.width / 2 + 1) as f64;
        let inner = line.low.max(0) as f64 + reach + step..line.high.min(last) as f64 - reach - step;
        let mut earlier = 0;
        for i in targets.clone() {
            let model = i - period as isize;
            let interior = model > targets.start && i + 1 < targets.end;
            if whole && interior && inner.contains(&(origin + scale * i as f64)) {
                earlier += taps[earlier..].iter().take_while(|tap| tap.0 < model).count();
                while let Some(&(_, term)) = taps.get(earlier).filter(|tap| tap.0 == model) {
                    taps.push((i, Taps { first: term.first + step as isize, ..term }));
                    earlier += 1;
                }
                continue;
            }
            if line.sampling != Sampling::Means {
                taps.push((i, line.at(in_source(sampling.support(i).0))));
                continue;
            }
            let (a, b) = (in_source(part.low[d].max(i as f64)), in_source(part.high[d].min(i as f64 + 1.0)));
            let first = (a.floor() as isize).min(last - 1);
            for cell in first..(b.ceil() as isize).max(first + 1) {
                let (a, b) = (a.max(cell as f64), b.min(cell as f64 + 1.0));
                let mut term = line.integral(cell, a, b);
                if sloped {
                    let moment = (b - a) * (0.5 * (a + b - 1.0) - cell as f64);
                    term =
                        Taps::single(cell.min(source.readable[d].end - 2).max(source.readable[d].start + 1));
                    term.weights[0] = if source.has_slope(d, cell) { moment } else { 0.0 };
                }
                term.weights.iter_mut().for_each(|w| *w /= scale);
                taps.push((i, term));
            }
        }
        taps
    }
}
