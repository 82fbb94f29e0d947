//! Which kernel is expected to be fastest on a tile, from the window, the runs and the categories.
//!
//! Costs are in ns a cell, fitted to the timings that the ignored tests in `tests/timings.rs` print.
//! A wrong guess costs time and never changes a result.

use super::amounts::FEW_SLOTS;
use super::covers;
use super::palette::Palette;
use super::view::{Footprints, View};
use crate::categories::Id;
use crate::raster::Rect;
use crate::simd::Vectors;
use crate::window::{Footprint, Form};

/// The greatest reach of a disk that covers may take.
pub const COVERED_DISKS: usize = 256;

/// The same for masks, in any window.
pub const MASKED_REACH: usize = 256;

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
        Form::Rectangle | Form::Ellipse(_) => {
            reach.0.min(reach.1) <= 64 && reach.0.max(reach.1) <= MASKED_REACH
        }
        Form::Other => reach.0.max(reach.1) <= MASKED_REACH,
    }
}

/// Covers: the more runs there are, the fewer of them lie in patches whose intervals join at once.
fn covers_cost(window: &Footprint, run_density: f32) -> f32 {
    let spans = window.spans.len() as f32;
    let layers = (spans / (2 * window.reach_y + 1) as f32).max(1.0);
    if layers > covers::MOST_LAYERS as f32 / 2.0 {
        // They give up, and the amounts are counted.
        return 8.0 + run_density * (30.0 + 2.0 * spans);
    }
    1.0 + run_density * (25.0 + 0.18 * spans + 100.0 * (6.0 * run_density).min(1.0) * (layers - 0.5))
}

/// Envelopes, where `scarce` of a window's categories leave gaps in a strip.
fn envelopes_cost(window: &Footprint, run_density: f32, scarce: usize) -> f32 {
    let width = (2 * window.reach_x + 1) as f32;
    1.0 + (150.0 + 25.0 * scarce as f32) / width + run_density * (10.0 + (1500.0 / width).min(250.0))
}

/// Whether envelopes beat covers in a disk, going by the window in the middle of `area`.
pub fn envelopes_win<T: Id>(view: &View<T>, disk: &Footprint, area: Rect, palette: &mut Palette<T>) -> bool {
    if disk.reach_y > COVERED_DISKS {
        return true;
    }
    let centre = Rect { x: area.x + area.width / 2, y: area.y + area.height / 2, width: 1, height: 1 };
    palette.reset(view.ids);
    let [in_strip, in_window] = [disk.reach_x / 4, disk.reach_x].map(|reach_x| {
        let sample = view.halo(centre, (reach_x, disk.reach_y));
        for row in view.layers[0][sample.rows()].iter().step_by(1 + disk.reach_y / 64) {
            row.runs(sample.columns(), |id, _| _ = palette.add(id));
        }
        palette.ids().len()
    });
    let run_density = view.run_density(area);
    0.7 * envelopes_cost(disk, run_density, in_window - in_strip) < covers_cost(disk, run_density)
}

#[derive(Clone, Copy)]
pub struct Pick {
    /// Masks win if the tile has at most this many categories.
    pub masks_up_to: usize,
    /// With more, whether direct comparison beats the bounded kernel.
    pub direct: bool,
}

pub struct CostModel<'a> {
    window: &'a Footprint,
    /// The window's, if all rows have the same.
    form: &'a Form,
    direct: f32,
    /// Masks: fixed, for each run a cell, and for each byte of mask.
    masks: [f32; 3],
}

impl<'a> CostModel<'a> {
    pub fn new(simd: Vectors, windows: Footprints<'a>, layers: usize, area: (usize, usize)) -> Self {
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
        let cells = window.cells() as f32;
        let direct = if same && layers == 1 {
            0.25 + simd.slowness() * cells * (cells + 5.0) * 0.008
        } else {
            f32::INFINITY
        };
        Self { window, form: windows.form(), direct, masks: [0.2 + 0.2 * halo, 1.0 * halo, per_byte] }
    }

    pub fn choose(&self, run_density: f32) -> Pick {
        let (width, covers) = ((2 * self.window.reach_x + 1) as f32, covers_cost(self.window, run_density));
        let bounded = match self.form {
            Form::Rectangle => 0.5 + 40.0 / width + run_density * (2.0 + 130.0 / width.sqrt()),
            Form::Ellipse(_) => envelopes_cost(self.window, run_density, 0).min(covers),
            Form::Other => covers,
        };
        let [fixed, per_run, per_byte] = self.masks;
        let bytes =
            ((bounded.min(self.direct) - fixed - per_run * run_density) / per_byte).min(4096.0) as usize;
        // Masks come in lanes of 1, 2, 4 and 8 bytes.
        let usable = if bytes >= 8 { bytes } else { bytes.checked_ilog2().map_or(0, |log| 1 << log) };
        Pick { masks_up_to: 8 * usable, direct: self.direct < bounded }
    }
}

/// The table of differences, on a tile with so many `categories`.
pub fn differences(window: &Footprint, run_density: f32, categories: usize) -> f32 {
    let spans = window.spans.len() as f32;
    let entering =
        run_density * if matches!(window.form, Form::Rectangle) { 45.0 } else { 4.0 * spans + 15.0 };
    finding_runs(run_density) + entering + 1.3 * on_outline(window, run_density, categories)
}

/// The table of differences looks at every run, also at those that it does not count.
pub fn finding_runs(run_density: f32) -> f32 {
    15.0 * run_density
}

/// The categories whose amounts change from one column of a band to the next.
fn on_outline(window: &Footprint, run_density: f32, categories: usize) -> f32 {
    // Short runs are also low ones, so each row of a band meets other categories.
    (2.0 * window.spans.len() as f32 * run_density * (1.0 + 7.0 * run_density)).min(categories as f32)
}

pub fn sliding(window: &Footprint) -> f32 {
    4.0 + 2.6 * window.spans.len() as f32
}

/// Bit planes in a tile, for so many `layers` of cells.
pub fn bit_planes(
    simd: Vectors,
    window: &Footprint,
    tile: Rect,
    run_density: f32,
    (layers, categories): (usize, usize),
) -> f32 {
    let pairs = layers as f32 * window.spans.len() as f32;
    let each_pair = if categories <= FEW_SLOTS { 0.05 } else { 0.075 };
    let idle = tile.height.next_multiple_of(64) as f32 / tile.height as f32;
    let halo = (1.0 + 2.0 * window.reach_x as f32 / tile.width as f32)
        * (1.5 + 2.0 * window.reach_y as f32 / tile.height as f32);
    categories.div_ceil(8) as f32 * idle * (1.5 + simd.bitwise_slowness() * (0.5 + each_pair * pairs))
        + 0.5 * layers as f32 * halo
        + on_outline(window, run_density, categories)
}
