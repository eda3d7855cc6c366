//! The valid region of a hierarchy: the fluid that no finer patch covers. Sums and norms are taken over it.

use super::rough::{Integrand, may_be_rough};
use crate::function::Function;
use crate::geometry::{DVec3, Domain};
use crate::mesh::{Hierarchy, PatchId, Tiling, Visible, measure};
use crate::options::Norm;
use crate::snapshot::Snapshot;
use slotmap::SecondaryMap;
use std::borrow::Cow;

/// What is visible of each window of a hierarchy, without its halo. Its sums and extremes are over all ranks.
#[derive(Clone)]
pub(crate) struct ValidRegion(pub SecondaryMap<PatchId, Visible>);

impl ValidRegion {
    pub fn new(domain: &Domain, hierarchy: &Hierarchy) -> Self {
        let mut region = Self::held(domain, hierarchy);
        for (id, window) in hierarchy.windows().filter(|(_, window)| window.own != window.held) {
            let visible = &mut region.0[id];
            let cells = visible.whole.iter_mut().zip(window.grid.indices());
            cells.for_each(|(whole, cell)| *whole &= window.owns(cell));
            visible.pieces.retain(|&(offset, _)| window.owns(window.grid.cell_of(offset)));
        }
        region
    }

    /// That of each window with its halo.
    pub fn held(domain: &Domain, hierarchy: &Hierarchy) -> Self {
        let tiling = Tiling::new(domain, hierarchy);
        Self(hierarchy.windows().map(|(id, window)| (id, tiling.visible_in(id, &window.grid))).collect())
    }

    /// The same for a `snapshot` whose own region this is.
    pub fn with_halos(&self, snapshot: &Snapshot) -> Cow<'_, Self> {
        match snapshot.hierarchy().ranks().are_many() {
            true => Cow::Owned(Self::held(snapshot.domain(), snapshot.hierarchy())),
            false => Cow::Borrowed(self),
        }
    }

    /// Calls `visit` with the patch, offset, centre, volume and value of `function` for each cell or piece that is visible. The value
    /// is that at the centre, but if it is to be `summed`, the mean over a cell in which the function is [rough](super::rough).
    pub(super) fn each(
        &self,
        snapshot: &Snapshot,
        function: &Function,
        summed: bool,
        mut visit: impl FnMut(PatchId, usize, DVec3, f64, f64),
    ) {
        let count = if function.uses().state { snapshot.fields().len() } else { 0 };
        let (mut shown, mut centers, mut state, mut values) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (id, Visible { whole, pieces }) in
            self.0.iter().filter(|(_, v)| v.whole.contains(&true) || !v.pieces.is_empty())
        {
            let grid = snapshot.grid(id);
            let fields: Vec<_> = (0..count).map(|f| snapshot.cell_values(id, f)).collect();
            let is_rough = summed && may_be_rough(grid, function, &fields);
            let rough = is_rough.then(|| Integrand::new(snapshot, id, function, &fields));
            for (row, shows) in whole.chunks(grid.cells[0]).enumerate() {
                let (j, k, first) = (row % grid.cells[1], row / grid.cells[1], row * shows.len());
                shown.clear();
                shown.extend((0..shows.len()).filter(|&i| shows[i]));
                centers.clear();
                centers.extend(shown.iter().map(|&i| grid.center([i, j, k])));
                state.resize(shown.len() * count, 0.0);
                for (f, field) in fields.iter().enumerate() {
                    shown.iter().enumerate().for_each(|(n, i)| state[n * count + f] = field[first + i]);
                }
                values.resize(centers.len(), 0.0);
                function.fill(&centers, 0.0, &state, &mut values);
                for ((&i, &at), &value) in shown.iter().zip(&centers).zip(&values) {
                    let value = rough.as_ref().map_or(value, |rough| rough.mended([i, j, k], value));
                    visit(id, first + i, at, grid.cell_volume(), value);
                }
            }
            for (offset, corners) in pieces {
                let (area, center) = measure(snapshot.domain().dim(), corners);
                if snapshot.domain().contains(center) {
                    let state: Vec<_> =
                        (0..count).map(|f| snapshot.interpolate_alone(id, f, center)).collect();
                    visit(id, *offset, center, area, function.at(center, 0.0, &state));
                }
            }
        }
    }

    /// Calls `visit` with the place and the value of each of this rank's parts of an integral.
    ///
    /// It is the midpoint rule on cell means: for a conserved field, the conserved sum. Its error is smooth and of second
    /// order, like the scheme's, so the same extrapolation removes both.
    pub(super) fn parts(&self, snapshot: &Snapshot, function: &Function, mut visit: impl FnMut(DVec3, f64)) {
        self.each(snapshot, function, true, |_, _, at, volume, value| {
            visit(at, volume * snapshot.domain().girth(at) * value)
        });
    }

    /// The sum of those parts.
    pub fn integral(&self, snapshot: &Snapshot, function: &Function) -> f64 {
        let mut sum = 0.0;
        self.parts(snapshot, function, |_, part| sum += part);
        snapshot.hierarchy().ranks().sum([sum])[0]
    }

    /// Calls `visit` with a field's value and the volume, for each cell that is visible. A cut cell gives `all` its pieces, or
    /// else the largest.
    fn each_value(&self, snapshot: &Snapshot, field: usize, all: bool, mut visit: impl FnMut(f64, f64)) {
        for (id, Visible { whole, pieces }) in
            self.0.iter().filter(|(_, v)| v.whole.contains(&true) || !v.pieces.is_empty())
        {
            let (values, volume) =
                (snapshot.cell_values(id, field), snapshot.hierarchy()[id].grid.cell_volume());
            values.iter().zip(whole).filter(|cell| *cell.1).for_each(|(&value, _)| visit(value, volume));
            for group in pieces.chunk_by(|a, b| !all && a.0 == b.0) {
                let measures = group.iter().map(|(_, corners)| measure(snapshot.domain().dim(), corners));
                let largest = measures.max_by(|a, b| a.0.total_cmp(&b.0));
                // A curved body is cut as a polygon, so a sliver may lie in it.
                if let Some((area, center)) = largest.filter(|piece| snapshot.domain().contains(piece.1)) {
                    visit(snapshot.interpolate_alone(id, field, center), area);
                }
            }
        }
    }

    /// A field's mean over the fluid.
    pub fn mean(&self, snapshot: &Snapshot, field: usize) -> f64 {
        if snapshot.domain().is_axisymmetric() {
            let value = Function::of_state(move |_, fields| fields[field]);
            return self.integral(snapshot, &value) / self.integral(snapshot, &1.0.into());
        }
        self.average(snapshot, field, |value| value)
    }

    /// The mean of a function of a field's value, by plane volumes.
    fn average(&self, snapshot: &Snapshot, field: usize, of: impl Fn(f64) -> f64) -> f64 {
        let (mut sum, mut total) = (0.0, 0.0);
        self.each_value(snapshot, field, true, |value, volume| {
            (sum, total) = (sum + of(value) * volume, total + volume)
        });
        let [sum, total] = snapshot.hierarchy().ranks().sum([sum, total]);
        sum / total
    }

    /// A field's least and greatest cell value.
    pub fn range(&self, snapshot: &Snapshot, field: usize) -> (f64, f64) {
        let mut range = (f64::MAX, f64::MIN);
        self.each_value(snapshot, field, false, |value, _| range = (range.0.min(value), range.1.max(value)));
        snapshot.hierarchy().ranks().reduce(range, |a, b| (a.0.min(b.0), a.1.max(b.1)))
    }

    /// The [`range`](Self::range) of each field.
    pub fn ranges(&self, snapshot: &Snapshot) -> Vec<(f64, f64)> {
        (0..snapshot.fields().len()).map(|f| self.range(snapshot, f)).collect()
    }

    /// A field's size in a norm.
    pub fn norm(&self, snapshot: &Snapshot, field: usize, norm: Norm) -> f64 {
        if norm == Norm::Rms {
            return self.average(snapshot, field, |value| value * value).sqrt();
        }
        let (low, high) = self.range(snapshot, field);
        high.max(-low)
    }
}
