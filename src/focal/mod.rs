//! The kernels: ids in, counts out. No files and no threads.
//!
//! Richness at a cell is the number of categories whose influence region (the category's cells, dilated
//! by the window) covers it. [`staircases`] and [`envelopes`] bound the cost for rectangles and disks, and
//! [`covers`] takes any other window; [`direct`] and [`masks`] take the tiles where [`cost`] expects them to be
//! faster. Every other measure comes from [`amounts`], with weights from [`weighted`],
//! from [`linear`] sums, or from [`patches`].

mod amounts;
mod chords;
mod cost;
mod covers;
mod differences;
mod direct;
mod envelopes;
mod linear;
mod masks;
mod padded;
mod palette;
pub mod patches;
mod slants;
mod staircases;
#[cfg(test)]
mod tests;
pub mod values;
mod view;
mod weighted;

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

pub use amounts::{AmountLimits, BAND, Counting, DENSE_ROOM, PairCounter, Pairing, Tallied};
pub use linear::{Local, Summing, WindowSums, over};
pub use padded::{Padded, Padding};
pub use view::{Depth, Footprints, OutputBlock, Plane, Row, View};
pub use weighted::{Weighed, Weigher, Weighing};

use crate::buffer::resize_for_overwrite;
use crate::categories::Id;
use crate::measures::{Parameters, Tally};
use crate::raster::{Rect, even_length, pieces};
use crate::simd::{Vectors, vectorised};
use crate::window::{Form, Window};

/// The bytes for counting where covers give up.
const SPARE_ROOM: usize = amounts::ROOM / 4;

/// Tells slow kernels that their result is no longer wanted.
#[derive(Default)]
pub struct Stop(AtomicBool);

impl Stop {
    pub fn request(&self) {
        self.0.store(true, Relaxed);
    }

    pub fn requested(&self) -> bool {
        self.0.load(Relaxed)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(test), expect(dead_code, reason = "only tests force a kernel"))]
enum Kernel {
    Direct,
    Masks,
    /// Staircases for a rectangle, envelopes for a disk, and covers for any other window.
    Bounded,
    Covers,
    Amounts,
}

/// One thread's kernels, with their scratch space.
pub struct Kernels<T> {
    simd: Vectors,
    padded: Vec<T>,
    sample: palette::Palette<T>,
    masks: masks::Masks<T>,
    staircases: staircases::Staircases,
    envelopes: envelopes::Envelopes<T>,
    covers: covers::Covers<T>,
    amounts: amounts::Amounts<T>,
    /// Set by tests; otherwise the cheapest kernel takes each tile.
    forced: Option<Kernel>,
}

/// The size of a block for [`Kernels::memory`].
#[derive(Clone, Copy)]
pub struct Extent {
    pub block: (usize, usize),
    /// The block with its halo, as far as the raster goes.
    pub halo: (usize, usize),
    pub reach: (usize, usize),
    pub layers: usize,
    pub depth: Depth,
    /// Every id is below this.
    pub ids: u64,
}

/// In one row of a window.
pub fn most_spans(window: &Window) -> usize {
    match window {
        Window::Fixed(own) => own.most_spans(),
        Window::Globe(_) | Window::Projected(_) => covers::MOST_LAYERS,
    }
}

impl<T: Id> Kernels<T> {
    pub fn new(simd: Vectors) -> Self {
        Self {
            simd,
            padded: Vec::new(),
            sample: Default::default(),
            masks: Default::default(),
            staircases: Default::default(),
            envelopes: Default::default(),
            covers: Default::default(),
            amounts: Default::default(),
            forced: None,
        }
    }

    /// At most the bytes of scratch space for richness in `window` or, if `counting`, for amounts too.
    pub fn memory(window: &Window, extent: Extent, counting: bool) -> u64 {
        let Extent { block, halo, reach, layers, depth, ids } = extent;
        let form = window.form();
        // On the globe, the windows of some rows may be narrow enough for masks.
        let masked =
            if let Window::Fixed(_) = window { reach } else { (reach.0.min(cost::MASKED_REACH), reach.1) };
        let tile = cost::mask_tile(masked, block);
        let padded = (tile.0 + 2 * masked.0) as u64 * (tile.1 + 2 * masked.1) as u64;
        let masks = if cost::masks_may_win(form, masked) {
            masks::Masks::<T>::memory(padded, layers as u64, depth)
        } else {
            0
        };
        let spans = most_spans(window);
        let counts = |room| amounts::Amounts::<T>::memory(room, reach, spans, ids);
        let covers =
            covers::Covers::<T>::memory(reach, halo, ids) + u64::from(!counting) * counts(SPARE_ROOM);
        masks
            + ids * 16
            + u64::from(counting) * counts(amounts::ROOM)
            + match form {
                Form::Rectangle => {
                    let (columns, rows) =
                        (halo.0.min(4 * reach.0 + 1) as u64, halo.1.min(4 * reach.1 + 1) as u64);
                    staircases::Staircases::memory(columns * rows, rows, layers as u64, ids)
                }
                Form::Ellipse(_) => {
                    envelopes::Envelopes::<T>::memory(reach.0, block.1, halo, ids)
                        + u64::from(reach.1 <= cost::COVERED_DISKS) * covers
                }
                Form::Other => covers,
            }
    }

    /// Fills `area` of the output with the richness. Only rectangles may have several layers.
    pub fn richness(
        &mut self,
        view: &View<T>,
        windows: Footprints,
        depth: Depth,
        area: Rect,
        stop: &Stop,
        output: &mut OutputBlock,
    ) {
        let reach = windows.reach();
        let form = windows.form();
        match self.forced {
            Some(Kernel::Covers) => return self.covered(view, windows, area, stop, output),
            Some(Kernel::Amounts) => return self.counted(view, windows, area, stop, output),
            Some(Kernel::Bounded) => return self.bounded(view, windows, depth, area, stop, output),
            _ => {}
        }
        let model = cost::CostModel::new(self.simd, windows, view.layers.len(), (area.width, area.height));
        // Covers do best on the whole area, so the tiles are only looked at if it is rough enough for masks.
        let is_smooth = || model.choose(2.0 * view.run_density(view.halo(area, reach))).masks_up_to == 0;
        if self.forced.is_none() && (!cost::masks_may_win(form, reach) || (reach.1 > 64 && is_smooth())) {
            return self.bounded(view, windows, depth, area, stop, output);
        }
        let centred = windows.all().iter().all(|window| window.has_centre());
        let (width, height) = cost::mask_tile(reach, (area.width, area.height));
        for rows in pieces(area.rows(), even_length(area.height, height)) {
            // Tiles side by side that are left to the bounded kernel go to it together.
            let mut left_over = area.x..area.x;
            for columns in pieces(area.columns(), width).take_while(|_| !stop.requested()) {
                let tile = Rect::new(columns.clone(), rows.clone());
                let halo = view.halo(tile, reach);
                if let Some(id) = view.uniform(halo).filter(|_| centred && self.forced.is_none()) {
                    output.fill(tile, u32::from(id != T::default()));
                } else if !self.vectorised(
                    view,
                    windows,
                    depth,
                    tile,
                    model.choose(view.run_density(halo)),
                    output,
                ) {
                    left_over.end = columns.end;
                    continue;
                }
                self.bounded(view, windows, depth, Rect::new(left_over, rows.clone()), stop, output);
                left_over = columns.end..columns.end;
            }
            self.bounded(view, windows, depth, Rect::new(left_over, rows), stop, output);
        }
    }

    /// Does a tile by masks or by direct comparison, or returns false if neither pays.
    fn vectorised(
        &mut self,
        view: &View<T>,
        windows: Footprints,
        depth: Depth,
        tile: Rect,
        choice: cost::Pick,
        output: &mut OutputBlock,
    ) -> bool {
        let choice = match self.forced {
            Some(kernel) => {
                cost::Pick { masks_up_to: if kernel == Kernel::Masks { 60_000 } else { 0 }, direct: true }
            }
            None => choice,
        };
        if choice.masks_up_to > 0
            && self.masks.richness(self.simd, view, windows, depth, tile, choice.masks_up_to, output)
        {
            return true;
        }
        let (Footprints::Same(window), true, 1) = (windows, choice.direct, view.layers.len()) else {
            return false;
        };
        vectorised!(self.simd, direct::richness(view, window, tile, &mut self.padded, output),);
        true
    }

    fn bounded(
        &mut self,
        view: &View<T>,
        windows: Footprints,
        depth: Depth,
        area: Rect,
        stop: &Stop,
        output: &mut OutputBlock,
    ) {
        if area.cells() == 0 {
            return;
        }
        let reach = windows.reach();
        match windows.form() {
            Form::Rectangle => {
                vectorised!(self.simd, self.staircases.richness(view, reach, depth, area, output),)
            }
            Form::Ellipse(disk)
                if reach.0 <= envelopes::MAX_REACH
                    && (self.forced.is_some()
                        || cost::envelopes_win(view, windows.at(area.y), area, &mut self.sample)) =>
            {
                vectorised!(self.simd, simd => self.envelopes.richness(simd, view, disk, area, output),
                )
            }
            _ => self.covered(view, windows, area, stop, output),
        }
    }

    fn covered(
        &mut self,
        view: &View<T>,
        windows: Footprints,
        area: Rect,
        stop: &Stop,
        output: &mut OutputBlock,
    ) {
        for tile in covers::Covers::<T>::tiles(windows, area) {
            if !self.covers.richness(self.simd, view, windows, tile, stop, output) {
                self.counted(view, windows, tile, stop, output);
            }
        }
    }

    /// Richness from the amounts.
    fn counted(
        &mut self,
        view: &View<T>,
        windows: Footprints,
        area: Rect,
        stop: &Stop,
        output: &mut OutputBlock,
    ) {
        let cells = view.halo(area, windows.reach()).cells() as u64;
        let counting = Counting {
            view,
            windows,
            weights: &vec![1; view.height()],
            limits: AmountLimits { cells, lightest: 1, heaviest: 1 },
            tallies: &[Tally::Richness],
            parameters: &Parameters::default(),
            values: &[],
            keys: &[],
            chosen: &[],
            stop,
        };
        self.amounts.count(self.simd, counting, SPARE_ROOM, area, &mut |band| {
            for (lane, y) in band.area.rows().enumerate() {
                let cells = output.row_mut(0, y, band.area.columns()).iter_mut();
                cells.zip(band.columns(Tally::Richness)).for_each(|(cell, own)| *cell = own.0[lane] as u32);
            }
        });
    }

    /// Replaces `totals` with the amount of the cells that are not null in each window, row by row.
    pub fn totals(
        &mut self,
        (view, windows): (&View<T>, Footprints),
        (weights, limits): (&[i64], AmountLimits),
        area: Rect,
        stop: &Stop,
        totals: &mut Vec<i64>,
    ) {
        let (tallies, parameters) = (&[Tally::Total], &Parameters::default());
        let counting = Counting {
            view,
            windows,
            weights,
            limits,
            tallies,
            parameters,
            values: &[],
            keys: &[],
            chosen: &[],
            stop,
        };
        resize_for_overwrite(totals, area.cells());
        self.count(counting, area, &mut |band| {
            for (lane, y) in band.area.rows().enumerate() {
                let row = &mut totals[(y - area.y) * area.width + band.area.x - area.x..];
                row.iter_mut()
                    .zip(band.columns(Tally::Total))
                    .for_each(|(total, own)| *total = own.0[lane] as i64);
            }
        });
    }

    /// Visits the tallies of the windows of `area`.
    pub fn count(&mut self, counting: Counting<T>, area: Rect, visit: &mut dyn FnMut(&Tallied)) {
        self.amounts.count(self.simd, counting, amounts::ROOM, area, visit);
    }
}
