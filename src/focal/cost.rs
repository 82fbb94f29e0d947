//! Which kernel is expected to be fastest on a tile, from the window, the runs and the categories.
//!
//! Costs are in ns a cell, fitted to the timings that the ignored test `kernel_timings` prints.
//! A wrong guess costs time and never changes a result.

use super::view::Footprints;
use crate::simd::Vectors;
use crate::window::Form;

/// The largest tile for masks: small enough for the cache and for few categories, large beside its halo.
pub fn mask_tile(reach: (usize, usize), area: (usize, usize)) -> (usize, usize) {
    (
        (4 * reach.0).clamp(128, 1024).next_multiple_of(128).min(area.0),
        (4 * reach.1).clamp(64, 256).min(area.1),
    )
}

/// False where the bounded kernel wins whatever a tile holds.
pub fn masks_may_win(form: &Form, reach: (usize, usize)) -> bool {
    match form {
        Form::Rectangle | Form::Ellipse(_) => reach.0.min(reach.1) <= 64 && reach.0.max(reach.1) <= 256,
        Form::Other => true,
    }
}

#[derive(Clone, Copy)]
pub struct Pick {
    /// Masks win if the tile has at most this many categories.
    pub masks_up_to: usize,
    /// With more, whether direct comparison beats the bounded kernel.
    pub direct: bool,
}

pub struct CostModel {
    direct: f32,
    /// Masks: fixed, for each run a cell, and for each byte of mask.
    masks: [f32; 3],
    /// The bounded kernel: fixed, and for each run a cell.
    bounded: [f32; 2],
}

impl CostModel {
    pub fn new(simd: Vectors, windows: Footprints, layers: usize, area: (usize, usize)) -> Self {
        let reach = windows.reach();
        let window = &windows.all()[0];
        let tile = mask_tile(reach, area);
        let halo =
            (1.0 + 2.0 * reach.0 as f32 / tile.0 as f32) * (1.0 + 2.0 * reach.1 as f32 / tile.1 as f32);
        let (width, height) = (2.0 * reach.0 as f32 + 1.0, 2.0 * reach.1 as f32 + 1.0);
        let spans = window.spans.len() as f32;
        let (passes, loads) = if windows.are_rectangles() {
            (width.log2() + height.log2(), 2.0)
        } else {
            (width.log2(), 2.0 * spans)
        };
        let per_byte = simd.slowness() * (0.02 * halo * (passes + 2.0) + 0.012 * loads + 0.05);
        let same = matches!(windows, Footprints::Same(_));
        let bounded = match window.form {
            Form::Rectangle if same => [0.5 + 40.0 / width, 2.0 + 130.0 / width.sqrt()],
            Form::Ellipse(_) if same => [1.0 + 150.0 / width, 10.0 + (1500.0 / width).min(250.0)],
            _ => [50.0 + 4.0 * spans, 0.0],
        };
        let cells = window.cells() as f32;
        let direct = if same && layers == 1 {
            0.25 + simd.slowness() * cells * (cells + 5.0) * 0.008
        } else {
            f32::INFINITY
        };
        Self { direct, masks: [0.2 + 0.2 * halo, 1.0 * halo, per_byte], bounded }
    }

    pub fn choose(&self, run_density: f32) -> Pick {
        let bounded = self.bounded[0] + self.bounded[1] * run_density;
        let [fixed, per_run, per_byte] = self.masks;
        let bytes =
            ((bounded.min(self.direct) - fixed - per_run * run_density) / per_byte).min(4096.0) as usize;
        // Masks come in lanes of 1, 2, 4 and 8 bytes.
        let usable = if bytes >= 8 { bytes } else { bytes.checked_ilog2().map_or(0, |log| 1 << log) };
        Pick { masks_up_to: 8 * usable, direct: self.direct < bounded }
    }
}
