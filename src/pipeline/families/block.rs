//! What a family is given of a block, and what it leaves in its outputs.

use crate::categories::{Id, Key};
use crate::focal::patches::PatchForest;
use crate::focal::patches::core::CoreFinder;
use crate::focal::values::{Extremes, Moments, Quantiles, WeightedValues};
use crate::focal::{
    AmountLimits, Footprints, Kernels, OutputBlock, Padded, PairCounter, Plane, Stop, View, Weigher,
    WindowSums,
};
use crate::job::{Basis, Job, Product};
use crate::measures::{Grouping, Measure, Outcome};
use crate::raster::{Cells, Rect, pieces};
use crate::window::Window;

/// A null in an output. Other cells hold a count, the bits of an `f32` or an id.
pub const NULL: u32 = u32::MAX;

pub type Outputs<'a, 'b> = &'a mut [(&'b Product, &'b mut OutputBlock)];

/// A formula's value as an output holds it.
#[inline(always)]
pub fn bits(outcome: Outcome, value: f64) -> u32 {
    match outcome {
        _ if value.is_nan() => NULL,
        Outcome::Float | Outcome::Value => (value as f32).to_bits(),
        Outcome::Richness | Outcome::Count | Outcome::Category => value as u32,
    }
}

/// Puts a formula's values into some cells of an output. An output that is still to be subtracted also keeps them unrounded.
pub struct ValueWriter<'a> {
    outcome: Outcome,
    cells: &'a mut [u32],
    exact: &'a mut [f64],
}

impl<'a> ValueWriter<'a> {
    #[inline(always)]
    pub fn new(measure: &Measure, (cells, exact): (&'a mut [u32], &'a mut [f64])) -> Self {
        Self { outcome: measure.scale.outcome, cells, exact }
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> u32 {
        self.cells[index]
    }

    #[inline(always)]
    pub fn set(&mut self, index: usize, value: f64) {
        self.cells[index] = bits(self.outcome, value);
        if let Some(exact) = self.exact.get_mut(index) {
            *exact = value;
        }
    }

    /// Gives a cell the value of the one before it.
    #[inline(always)]
    pub fn repeat(&mut self, index: usize) {
        self.cells[index] = self.cells[index - 1];
        if !self.exact.is_empty() {
            self.exact[index] = self.exact[index - 1];
        }
    }

    /// Sets all cells.
    #[inline(always)]
    pub fn fill(self, values: impl Iterator<Item = f64> + Clone) {
        self.exact.iter_mut().zip(values.clone()).for_each(|(exact, value)| *exact = value);
        let cells = self.cells.iter_mut().zip(values);
        match self.outcome {
            Outcome::Float | Outcome::Value => {
                cells.for_each(|(cell, value)| *cell = bits(Outcome::Float, value))
            }
            Outcome::Richness | Outcome::Count | Outcome::Category => {
                cells.for_each(|(cell, value)| *cell = bits(Outcome::Count, value))
            }
        }
    }
}

/// Visits the outputs whose products have the same `key` together.
pub fn in_groups<K: PartialEq>(
    mut outputs: Outputs,
    key: impl Fn(&Product) -> K,
    mut visit: impl FnMut(K, Outputs),
) {
    while let Some(first) = outputs.first().map(|output| key(output.0)) {
        outputs.sort_by_key(|output| key(output.0) != first);
        let (group, rest) = outputs.split_at_mut(outputs.partition_point(|output| key(output.0) == first));
        visit(first, group);
        outputs = rest;
    }
}

/// Windows that differ by row are worked out for this many rows at a time: enough that the kernels' look at
/// the halo pays, and no more than a few megabytes hold.
pub fn globe_band(reach_y: usize) -> usize {
    (2 * reach_y).next_power_of_two().min((1 << 19) / reach_y.next_power_of_two()).clamp(128, 1024)
}

/// One thread's kernels, with their buffers.
pub struct Workspace<T> {
    pub kernels: Kernels<T>,
    pub pairs: PairCounter,
    pub weigher: Weigher,
    pub sums: WindowSums,
    pub forest: PatchForest,
    pub core_finder: CoreFinder,
    pub moments: Moments,
    pub extremes: Extremes,
    pub quantiles: Quantiles,
    pub weighted_values: WeightedValues,
    pub marks: Plane<T>,
    pub padded: [Padded<T>; 2],
    /// Each has a sum for every window.
    pub totals: [Vec<i64>; 5],
    pub reals: [Vec<f64>; 2],
}

impl<T: Id> Workspace<T> {
    pub fn new(job: &Job) -> Self {
        Self {
            kernels: Kernels::new(job.simd),
            pairs: PairCounter::default(),
            weigher: Weigher::default(),
            sums: WindowSums::default(),
            forest: PatchForest::default(),
            core_finder: CoreFinder::default(),
            moments: Moments::default(),
            extremes: Extremes::default(),
            quantiles: Quantiles::default(),
            weighted_values: WeightedValues::default(),
            marks: Plane::default(),
            reals: Default::default(),
            padded: Default::default(),
            totals: Default::default(),
        }
    }
}

/// A block in its surroundings.
pub struct InputBlock<'a, T> {
    pub view: View<'a, T>,
    /// If the job [has values](Job::has_values), for each layer and row of the view: its stored cells, and its first one's index.
    pub stored: &'a [Vec<(&'a Cells, usize)>],
    /// The block, in the view's coordinates and in the raster's.
    pub area: Rect,
    pub in_raster: Rect,
    /// If only a few of its cells are wanted: those, in the view's coordinates.
    pub only: Option<&'a [Rect]>,
    /// By id.
    pub keys: Vec<Key>,
    /// By id; see [`Job::values`].
    pub values: Vec<f64>,
    /// The category of `of=each` that is being mapped.
    pub class: Option<Key>,
    /// The job's layer that is the view's first.
    pub layer: usize,
    /// Whether the ids are not categories, but 1 for a chosen cell and 2 for any other.
    pub is_marked: bool,
    pub stop: &'a Stop,
}

/// What the cells of a block count as. Amounts are whole numbers, so that sums are exact.
pub struct CellAmounts {
    /// For each row of the view.
    pub by_row: Vec<i64>,
    pub limits: AmountLimits,
    /// What an amount of 1 stands for, if that is known.
    pub hectares_each: f64,
}

impl CellAmounts {
    /// Lengths are whole numbers too, of this many metres.
    pub fn length_unit(&self, job: &Job) -> f64 {
        job.cell_area.longest_side(&job.grid)
            / (1u64 << (48 - self.limits.cells.ilog2().min(48)).min(36)) as f64
    }
}

impl<'a, T: Id> InputBlock<'a, T> {
    pub fn new(
        (view, keys): (View<'a, T>, Vec<Key>),
        stored: &'a [Vec<(&'a Cells, usize)>],
        [area, in_raster]: [Rect; 2],
        stop: &'a Stop,
    ) -> Self {
        Self {
            view,
            stored,
            area,
            in_raster,
            only: None,
            keys,
            values: Vec::new(),
            class: None,
            layer: 0,
            is_marked: false,
            stop,
        }
    }

    pub fn copy(&self) -> Self {
        let view = View { layers: self.view.layers.clone(), ids: self.view.ids };
        Self { view, keys: self.keys.clone(), values: self.values.clone(), ..*self }
    }

    /// Of two maps that are compared.
    pub fn one_layer(&self, layer: usize) -> Self {
        let view = View { layers: vec![self.view.layers[layer].clone()], ids: self.view.ids };
        Self { view, layer, keys: self.keys.clone(), values: self.values.clone(), ..*self }
    }

    /// By id: see [`Job::group`].
    pub fn groups(&self, job: &Job, grouping: Grouping) -> Vec<u32> {
        if self.is_marked { vec![0, 1, 2] } else { job.groups(grouping, &self.keys, self.class) }
    }

    /// The raster's row of a row of the view.
    pub fn raster_row(&self, y: usize) -> usize {
        self.in_raster.y + y - self.area.y
    }

    /// Visits the parts of the block that are wanted, each with its windows.
    pub fn bands(&self, window: &Window, mut visit: impl FnMut(Rect, Footprints)) {
        for part in self.only.unwrap_or(&[self.area]) {
            if let Window::Fixed(footprint) = window {
                visit(*part, Footprints::Same(footprint));
                continue;
            }
            for rows in pieces(part.rows(), globe_band(window.reach(self.in_raster.rows()).1)) {
                let footprints = window
                    .footprints(self.in_raster.x, self.raster_row(rows.start)..self.raster_row(rows.end));
                let same = footprints.iter().all(|footprint| footprint.spans == footprints[0].spans);
                let windows = if same {
                    Footprints::Same(&footprints[0])
                } else {
                    Footprints::ByRow { first: rows.start, rows: &footprints }
                };
                visit(Rect::new(part.columns(), rows), windows);
            }
        }
    }

    /// Replaces `totals` with the amount of the cells that are not null in each window. That is quick where nulls lie together.
    pub fn totals(
        &self,
        kernels: &mut Kernels<T>,
        (area, windows): (Rect, Footprints),
        amounts: &CellAmounts,
        totals: &mut Vec<i64>,
    ) {
        kernels.totals((&self.view, windows), (&amounts.by_row, amounts.limits), area, self.stop, totals);
    }

    pub fn amounts(&self, job: &Job, window: &Window, basis: Basis) -> CellAmounts {
        self.amounts_in_bits(job, window, basis, 36)
    }

    /// The largest cell's amount is 2 to the power of at most `bits`.
    pub fn amounts_in_bits(&self, job: &Job, window: &Window, basis: Basis, bits: u32) -> CellAmounts {
        let (reach_x, reach_y) = window.reach(0..job.grid.height);
        let cells =
            (2 * reach_x + 1).min(job.grid.width) as u64 * (2 * reach_y + 1).min(job.grid.height) as u64;
        let (rows, hectares) = (0..self.view.height(), job.cell_area.hectares());
        if basis != Basis::Area {
            let limits = AmountLimits { cells, lightest: 1, heaviest: 1 };
            return CellAmounts { by_row: vec![1; rows.len()], limits, hectares_each: hectares };
        }
        let unit = 1 << (50 - cells.ilog2().min(50)).min(bits);
        let amount = |area: f64| ((area * unit as f64).round() as i64).clamp(1, unit);
        CellAmounts {
            by_row: rows
                .map(|y| amount(job.cell_area.relative(self.in_raster.x, self.raster_row(y))))
                .collect(),
            limits: AmountLimits { cells, lightest: amount(job.cell_area.least(&job.grid)), heaviest: unit },
            hectares_each: hectares / unit as f64,
        }
    }
}
