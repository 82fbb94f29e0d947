//! The kernels: ids in, counts out. No files and no threads.
//!
//! Richness at a cell is the number of categories whose influence region (the category's cells, dilated
//! by the window) covers it. [`staircases`] and [`envelopes`] bound the cost for rectangles and disks;
//! [`direct`] and [`masks`] take the tiles where [`cost`] expects them to be faster.

mod cost;
mod counts;
mod direct;
mod envelopes;
mod masks;
mod palette;
mod staircases;
#[cfg(test)]
mod tests;
mod view;

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

pub use counts::{Counting, Histogram};
pub use view::{Canvas, Depth, Footprints, Plane, View};

use crate::categories::Id;
use crate::raster::{Rect, even_length, pieces};
use crate::simd::{Vectors, vectorised};
use crate::window::{Form, Window};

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
    /// Staircases for a rectangle, envelopes for a disk, and counting for any other window.
    Bounded,
}

/// One thread's kernels, with their scratch space.
pub struct Kernels<T> {
    simd: Vectors,
    padded: Vec<T>,
    masks: masks::Masks<T>,
    staircases: staircases::Staircases,
    envelopes: envelopes::Envelopes<T>,
    counts: counts::Counts<T>,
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

impl<T: Id> Kernels<T> {
    pub fn new(simd: Vectors) -> Self {
        Self {
            simd,
            padded: Vec::new(),
            masks: Default::default(),
            staircases: Default::default(),
            envelopes: Default::default(),
            counts: Default::default(),
            forced: None,
        }
    }

    /// At most the bytes of scratch space for richness in `window` or, if `counting`, for amounts too.
    pub fn memory(window: &Window, extent: Extent, counting: bool) -> u64 {
        let Extent { block, halo, reach, layers, depth, ids } = extent;
        let form = if let Window::Fixed(footprint) = window { &footprint.form } else { &Form::Other };
        let tile = cost::mask_tile(reach, block);
        let padded = (tile.0 + 2 * reach.0) as u64 * (tile.1 + 2 * reach.1) as u64;
        let masks = if cost::masks_may_win(form, reach) {
            masks::Masks::<T>::memory(padded, layers as u64, depth)
        } else {
            0
        };
        let counts = counts::Counts::<T>::memory(ids);
        masks
            + ids * 8
            + u64::from(counting) * counts
            + match form {
                Form::Rectangle => {
                    let (columns, rows) =
                        (halo.0.min(4 * reach.0 + 1) as u64, halo.1.min(4 * reach.1 + 1) as u64);
                    staircases::Staircases::memory(columns * rows, rows, layers as u64, ids)
                }
                Form::Ellipse(_) => envelopes::Envelopes::<T>::memory(reach.0, block.1, halo, ids),
                Form::Other => u64::from(!counting) * counts,
            }
    }

    /// Fills `area` of the canvas with the richness. Only rectangles may have several layers.
    pub fn richness(
        &mut self,
        view: &View<T>,
        windows: Footprints,
        depth: Depth,
        area: Rect,
        stop: &Stop,
        canvas: &mut Canvas,
    ) {
        let reach = windows.reach();
        let form = if let Footprints::Same(window) = windows { &window.form } else { &Form::Other };
        if self.forced.map_or(!cost::masks_may_win(form, reach), |kernel| kernel == Kernel::Bounded) {
            return self.bounded(view, windows, depth, area, stop, canvas);
        }
        let model = cost::CostModel::new(self.simd, windows, view.layers.len(), (area.width, area.height));
        let centred = windows.all().iter().all(|window| window.has_centre());
        let (width, height) = cost::mask_tile(reach, (area.width, area.height));
        for rows in pieces(area.rows(), even_length(area.height, height)) {
            // Tiles side by side that are left to the bounded kernel go to it together.
            let mut left_over = area.x..area.x;
            for columns in pieces(area.columns(), width).take_while(|_| !stop.requested()) {
                let tile = Rect::new(columns.clone(), rows.clone());
                let halo = view.halo(tile, reach);
                if let Some(id) = view.uniform(halo).filter(|_| centred && self.forced.is_none()) {
                    canvas.fill(tile, u32::from(id != T::default()));
                } else if !self.vectorised(
                    view,
                    windows,
                    depth,
                    tile,
                    model.choose(view.run_density(halo)),
                    canvas,
                ) {
                    left_over.end = columns.end;
                    continue;
                }
                self.bounded(view, windows, depth, Rect::new(left_over, rows.clone()), stop, canvas);
                left_over = columns.end..columns.end;
            }
            self.bounded(view, windows, depth, Rect::new(left_over, rows), stop, canvas);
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
        canvas: &mut Canvas,
    ) -> bool {
        let choice = match self.forced {
            Some(kernel) => {
                cost::Pick { masks_up_to: if kernel == Kernel::Masks { 60_000 } else { 0 }, direct: true }
            }
            None => choice,
        };
        if choice.masks_up_to > 0
            && self.masks.richness(self.simd, view, windows, depth, tile, choice.masks_up_to, canvas)
        {
            return true;
        }
        let (Footprints::Same(window), true, 1) = (windows, choice.direct, view.layers.len()) else {
            return false;
        };
        vectorised!(self.simd, direct::richness(view, window, tile, &mut self.padded, canvas),);
        true
    }

    fn bounded(
        &mut self,
        view: &View<T>,
        windows: Footprints,
        depth: Depth,
        area: Rect,
        stop: &Stop,
        canvas: &mut Canvas,
    ) {
        if area.cells() == 0 {
            return;
        }
        let reach = windows.reach();
        match if let Footprints::Same(window) = windows { &window.form } else { &Form::Other } {
            Form::Rectangle => {
                vectorised!(self.simd, self.staircases.richness(view, reach, depth, area, canvas),)
            }
            Form::Ellipse(disk) if reach.0 <= envelopes::MAX_REACH => {
                vectorised!(self.simd, simd => self.envelopes.richness(simd, view, disk, area, canvas),
                )
            }
            _ => {
                let counting = Counting { view, windows, weights: &vec![1; view.height()], keys: &[], stop };
                self.count(counting, area, &mut |y, columns, histogram| {
                    canvas.row_mut(0, y, columns).fill(histogram.ids.len() as u32)
                });
            }
        }
    }

    /// Visits the amounts in each window of `area`.
    pub fn count(&mut self, counting: Counting<T>, area: Rect, visit: counts::VisitRun<T>) {
        self.counts.count(self.simd, counting, area, visit);
    }
}
