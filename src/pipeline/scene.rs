//! What the kernels are given of a block, and what they leave on its canvases.

use super::plan::globe_band;
use crate::categories::{Id, Key};
use crate::focal::{Footprints, Stop, View};
use crate::raster::{Rect, pieces};
use crate::window::{Footprint, Window};

/// A null on a canvas. Other cells hold a count, the bits of an `f32` or an id, as the formula gives.
pub const NULL: u32 = u32::MAX;

/// A block in its surroundings.
pub struct Scene<'a, T> {
    pub view: View<'a, T>,
    /// The block, in the view's coordinates.
    pub area: Rect,
    /// The block, in the raster's.
    pub block: Rect,
    /// By id; empty if no measure needs amounts.
    pub keys: Vec<Key>,
    /// By id; see [`Job::values`](crate::job::Job::values).
    pub values: Vec<f64>,
    /// The category of `of=each` that is being mapped.
    pub class: Option<Key>,
    pub stop: &'a Stop,
}

impl<T: Id> Scene<'_, T> {
    /// The raster's row of a row of the view.
    pub fn raster_row(&self, y: usize) -> usize {
        self.block.y + y - self.area.y
    }

    /// Visits parts of the block, each with its windows.
    pub fn bands(&self, window: &Window, mut visit: impl FnMut(Rect, Footprints)) {
        if let Window::Fixed(footprint) = window {
            return visit(self.area, Footprints::Same(footprint));
        }
        for rows in pieces(self.area.rows(), globe_band(window.reach(self.block.rows()).1)) {
            let footprints: Vec<Footprint> =
                rows.clone().map(|y| window.footprint(self.raster_row(y)).into_owned()).collect();
            let same = footprints.iter().all(|footprint| footprint.spans == footprints[0].spans);
            let windows = if same {
                Footprints::Same(&footprints[0])
            } else {
                Footprints::ByRow { first: rows.start, rows: &footprints }
            };
            visit(Rect::new(self.area.columns(), rows), windows);
        }
    }
}
