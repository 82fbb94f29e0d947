//! Richness in any window, also one that differs from row to row, from the columns that each category covers.
//!
//! Seen from one row of centres, a run of cells lies in the windows of one interval of columns for each span.
//! That interval is worked out for 32 rows at once, one in each lane of a vector. The intervals of a patch
//! overlap, so that most runs just widen the one before. What is left of a category goes into a [`union`], whose
//! ends are entered in a table of differences. For ρ runs a cell and s spans, a cell costs O(ρs / 32).
//!
//! ```text
//! the runs of a         . . a a . . . . . . . a . .
//!                       . . . a a . . . . . . . . .
//! in a span of 3 from     [-----]           [---]
//!                           [-----]
//! entered                +1        -1      +1    -1
//! ```

mod reaches;
mod runs;
mod union;

use fearless_simd::prelude::*;
use fearless_simd::{i16x32, mask16x32, u32x16};

use self::reaches::{Reaches, SpanLayer};
use self::runs::{RunLists, ShortRun};
use self::union::Union;
use super::Stop;
use super::differences::{LANES, sum_rows};
use super::view::{Footprints, OutputBlock, View};
use crate::buffer::resize_for_overwrite;
use crate::categories::Id;
use crate::raster::{Rect, even_length, pieces};
use crate::simd::{Vectors, vectorised};

/// The rows that are done at once.
const ROWS: usize = 32;
/// Columns are kept in 16 bits, up to twice the reach beyond a tile.
const WIDEST_TILE: usize = 8192;
const MOST_REACH: usize = 12_000;
/// The most spans in one row of a window.
pub const MOST_LAYERS: usize = 8;
/// A category with so many runs in a tile is first tried with one run in every `SAMPLED`.
const COMMON: usize = if cfg!(test) { 40 } else { 512 };
const SAMPLED: usize = 23;

/// A value for each of the rows.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Columns([i16; ROWS]);

#[derive(Default)]
pub struct Covers<T> {
    reaches: Reaches,
    lists: RunLists<T>,
    union: Union,
    /// For each half of the rows and each column. All 0 between uses.
    differences: Vec<[T; LANES]>,
}

impl<T: Id> Covers<T> {
    /// At most the bytes used for a block with this `halo`, and with ids below `ids`.
    pub fn memory(reach: (usize, usize), halo: (usize, usize), ids: u64) -> u64 {
        let reaches = MOST_LAYERS.min(2 * reach.0 + 1) * (2 * reach.1 + 2 * ROWS) * 2 * size_of::<Columns>();
        (RunLists::<T>::memory(halo.0 * halo.1)
            + Union::MEMORY
            + reaches
            + WIDEST_TILE.min(halo.0) * ROWS * size_of::<T>()) as u64
            + ids * 24
    }

    /// The tiles in which `area` is best done.
    pub fn tiles(windows: Footprints, area: Rect) -> impl Iterator<Item = Rect> + use<T> {
        let reach = windows.reach();
        // Windows that differ by row are set up anew for each tile.
        let width = reach.0 * if let Footprints::Same(_) = windows { 8 } else { 32 };
        let height = even_length(area.height, (4 * reach.1).clamp(256, 1024)).next_multiple_of(ROWS);
        area.tiles(even_length(area.width, width.clamp(512, WIDEST_TILE)), height)
    }

    /// Does one of the [`Self::tiles`], or returns false if the window is too wide or too broken up for it.
    pub fn richness(
        &mut self,
        simd: Vectors,
        view: &View<T>,
        windows: Footprints,
        tile: Rect,
        stop: &Stop,
        output: &mut OutputBlock,
    ) -> bool {
        let reach = windows.reach();
        if reach.0 > MOST_REACH {
            return false;
        }
        let mut halo = view.halo(tile, reach);
        if let Footprints::Same(window) = windows {
            let Some([left, right, top, bottom]) = self.reaches.of_one(window) else { return false };
            let shifted = |range: std::ops::Range<usize>, before: isize, after: isize, limit: usize| {
                let end = range.end.saturating_add_signed(after).min(limit);
                range.start.saturating_add_signed(before).min(end)..end
            };
            halo = Rect::new(
                shifted(tile.columns(), left, right, view.width()),
                shifted(tile.rows(), top, bottom, view.height()),
            );
        }
        let strip = (reach.0 / 2).next_power_of_two().clamp(64, runs::WIDEST_STRIP);
        let Some(batches) = self.lists.count(view, halo, strip) else { return false };
        resize_for_overwrite(&mut self.differences, 2 * tile.width);
        for (batch, numbers) in batches.into_iter().enumerate() {
            self.lists.collect(view, halo, (strip, tile.x), numbers);
            for rows in pieces(tile.rows(), ROWS).take_while(|_| !stop.requested()) {
                if !matches!(windows, Footprints::Same(_))
                    && !self.reaches.of_each(rows.clone().map(|y| windows.at(y)), reach.1)
                {
                    return false;
                }
                let band = Rect::new(tile.columns(), rows);
                if !vectorised!(simd, simd => self.band(simd, band, batch > 0, output)) {
                    self.differences.clear();
                    return false;
                }
            }
        }
        true
    }

    /// Writes the richness of the collected categories to the output, or adds it. False if it gives up.
    #[inline(always)]
    fn band<S: Simd>(&mut self, simd: S, band: Rect, add: bool, output: &mut OutputBlock) -> bool {
        let (y, mut at_left) = (band.y as i32, [0; ROWS]);
        let (above, below) = (y + self.reaches.rows.start, y + self.reaches.rows.end);
        self.union.begin(band.width);
        for clusters in self.lists.categories() {
            // A few of a common category's runs cover nearly all that it does, and most clusters can add nothing.
            let all = self.lists.all_runs(clusters);
            let is_common = all.len() >= COMMON;
            for layer in self.reaches.layers().iter().filter(|_| is_common) {
                let rows = y + layer.rows.start..y + layer.rows.end;
                let sample = all.iter().step_by(SAMPLED).filter(|run| rows.contains(&run.y));
                self.union.allow(all.len() / SAMPLED);
                if !join(simd, sample, layer, y, &mut self.union) {
                    return false;
                }
            }
            for cluster in clusters.iter().filter(|own| own.top < below && own.bottom >= above) {
                let reach = self.reaches.reach_x as i16;
                if is_common && self.union.holds(simd, cluster.left - reach, cluster.right + reach) {
                    continue;
                }
                for layer in self.reaches.layers() {
                    let runs = self.lists.runs(cluster, y + layer.rows.start..y + layer.rows.end);
                    self.union.allow(runs.len());
                    if !join(simd, runs.iter(), layer, y, &mut self.union) {
                        return false;
                    }
                }
            }
            self.union.drain(simd, &mut at_left, &mut self.differences);
        }
        let halves = self.differences.chunks_mut(band.width).zip(at_left.as_chunks::<LANES>().0);
        for ((differences, at_left), top) in halves.zip((band.y..).step_by(LANES)) {
            let rows = top..(top + LANES).min(band.rows().end).max(top);
            sum_rows(
                simd,
                u32x16::load_array_ref(simd, at_left),
                differences,
                Rect::new(band.columns(), rows),
                add,
                output,
            );
        }
        true
    }
}

/// Adds to `union` the columns from which the band from row `y` on sees `runs`. False if the union gives up.
#[inline(always)]
fn join<'a, S: Simd>(
    simd: S,
    runs: impl Iterator<Item = &'a ShortRun>,
    layer: &SpanLayer,
    y: i32,
    union: &mut Union,
) -> bool {
    let nothing =
        (mask16x32::splat(simd, false), i16x32::splat(simd, i16::MAX), i16x32::splat(simd, i16::MIN));
    let ((mut is_open, mut from, mut to), reaches) = (nothing, layer.of_band(y));
    for run in runs {
        let [before, after] = reaches(run.y);
        let (start, end) =
            (i16x32::from_slice(simd, before) + run.start, i16x32::from_slice(simd, after) + run.end);
        let is_seen = start.simd_lt(end);
        if (is_seen & is_open & (start.simd_gt(to) | end.simd_lt(from))).any_true() {
            if !union.insert(simd, from, to) {
                return false;
            }
            (is_open, from, to) = nothing;
        }
        (from, to) = (is_seen.select(from.min(start), from), is_seen.select(to.max(end), to));
        is_open |= is_seen;
    }
    union.insert(simd, from, to)
}
