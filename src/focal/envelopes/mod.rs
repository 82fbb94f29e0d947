//! Richness in disks in O(1 + K/r) a cell, for K categories and radius r.
//!
//! A variant of DiskRichness (de Berg, Tsirogiannis and Wilkinson, "Fast Computation of Categorical
//! Richness on Raster Data Sets and Related Problems", section 2.3). The raster is cut into upright
//! strips r/2 wide. A cell covers its own strip from side to side for 0.87 r up and down, so a category
//! needs work only in the *gaps* between such rows. In a gap, what the category leaves uncovered is
//! bounded by four envelopes of arcs: from its cells in the strips to the left and right, and from
//! those above and below in the strip itself. That boundary has O(r) cells for every r rows. It is
//! added to a table of differences, whose running sum along a row is the richness.
//!
//! ```text
//! to the left |  the strip  | to the right       # is within r of a cell of a
//!             |######a######|                    covered from side to side: no work
//!             |#####   #####|                    a gap: in each of its rows, -1 where
//!   a         |###      ####|       a            the cover ends and +1 where it resumes
//!             |######  #####|
//!             |###a#########|
//! ```

mod arcs;
mod gaps;
mod stamps;
mod strip;

use self::gaps::{Disk, Gaps};
use self::stamps::Stamps;
use self::strip::{Run, Strip};
use super::view::{OutputBlock, View};
use crate::categories::Id;
use crate::raster::Rect;
use crate::window::Ellipse;

/// The strips on each side that a disk reaches into.
const NEIGHBOURS: usize = 2;
const STRIPS: usize = 2 * NEIGHBOURS + 1;
/// A run's columns are kept in 16 bits.
pub const MAX_REACH: usize = NEIGHBOURS * u16::MAX as usize;

#[derive(Default)]
pub struct Envelopes<T> {
    /// From left to right, with the one being done in the middle.
    strips: [Strip<T>; STRIPS],
    /// By id: whether the category has been done for this strip. All false between uses.
    done: Vec<bool>,
    /// By id: whether the category's runs are to be collected.
    wanted: Vec<bool>,
    gaps: Gaps<T>,
}

fn strip_width(reach_x: usize) -> usize {
    reach_x.div_ceil(NEIGHBOURS).max(1)
}

/// The most runs that a strip keeps at once: as many as one category can have in it.
fn capacity(width: usize, rows: usize) -> usize {
    (width.div_ceil(2) * rows).max(1 << 18)
}

impl<T: Id> Envelopes<T> {
    /// At most the bytes used for `height` rows, with a halo of `columns` x `rows` and ids below `ids`.
    pub fn memory(reach_x: usize, height: usize, (columns, rows): (usize, usize), ids: u64) -> u64 {
        let width = strip_width(reach_x);
        let runs = columns.div_ceil(width).saturating_add(1).min(STRIPS) * capacity(width, rows);
        (runs * size_of::<Run>() + (width + 1) * height * size_of::<T>()) as u64 + ids * 16 * STRIPS as u64
    }

    #[inline(always)]
    pub fn richness<S: fearless_simd::Simd>(
        &mut self,
        simd: S,
        view: &View<T>,
        outline: &Ellipse,
        area: Rect,
        output: &mut OutputBlock,
    ) {
        let reach = (outline.heights.reach as usize, outline.widths.reach as usize);
        let (width, halo, stamps) = (strip_width(reach.0), view.halo(area, reach), Stamps::new(outline));
        let disk = Disk { simd, outline, stamps: stamps.as_ref() };
        let count = area.width.div_ceil(width);
        // Strip `index` starts `index - NEIGHBOURS` widths from the area's left edge.
        let edge = |index: usize| {
            (area.x + index * width).saturating_sub(NEIGHBOURS * width).clamp(halo.x, halo.columns().end)
        };
        let strip_area = |index: usize| Rect::new(edge(index)..edge(index + 1), halo.rows());
        self.done.resize(view.ids, false);

        let everywhere =
            self.everywhere(view, area, (width, outline.heights.at(width as i32 - 1) as usize + 1));
        if everywhere.len() + 1 == view.ids {
            return output.fill(area, everywhere.len() as u32);
        }
        let batches =
            strip::batches(view, (0..count + 2 * NEIGHBOURS).map(strip_area), capacity(width, halo.height));
        for (batch, ids) in batches.into_iter().enumerate() {
            self.wanted.clear();
            self.wanted.resize(view.ids, false);
            self.wanted[ids].fill(true);
            everywhere.iter().for_each(|id| self.wanted[id.index()] = false);
            let known = if batch == 0 { everywhere.len() as u32 } else { 0 };
            for index in 0..count + 2 * NEIGHBOURS {
                self.strips.rotate_left(1);
                self.strips[STRIPS - 1].collect(view, strip_area(index), &self.wanted);
                let Some(middle) = index.checked_sub(2 * NEIGHBOURS) else { continue };
                let own = strip_area(middle + NEIGHBOURS);
                self.gaps.begin(Rect::new(own.columns(), area.rows()), known);
                for strip in &self.strips {
                    for &id in strip.categories() {
                        if !std::mem::replace(&mut self.done[id.index()], true) {
                            self.gaps.add_category(disk, &self.strips, id);
                        }
                    }
                }
                self.strips.iter().flat_map(Strip::categories).for_each(|id| self.done[id.index()] = false);
                self.gaps.finish(simd, own.width.min(area.columns().end - own.x), batch > 0, output);
            }
        }
    }

    /// The categories that occur in every tile of `area`, for tiles that any of their cells covers whole
    /// (the paper's K_in). On a noisy map that is most of them, and the first rows of a tile show it.
    #[inline(always)]
    fn everywhere(&mut self, view: &View<T>, area: Rect, (width, height): (usize, usize)) -> Vec<T> {
        let (mut common, seen) = (None::<Vec<T>>, &mut self.done);
        let (width, height) =
            (crate::raster::even_length(area.width, width), crate::raster::even_length(area.height, height));
        self.wanted.clear();
        self.wanted.resize(view.ids, true);
        self.wanted[0] = false;
        for tile in area.tiles(width, height) {
            let mut found = Vec::new();
            for row in &view.layers[0][tile.rows()] {
                row.runs(tile.columns(), |id, _| {
                    if self.wanted[id.index()] & !seen[id.index()] {
                        seen[id.index()] = true;
                        found.push(id);
                    }
                });
                if found.len() == common.as_ref().map_or(view.ids - 1, Vec::len) {
                    break;
                }
            }
            match common {
                Some(common) => common.iter().for_each(|id| self.wanted[id.index()] = seen[id.index()]),
                None => self.wanted.copy_from_slice(seen),
            }
            found.iter().for_each(|id| seen[id.index()] = false);
            if found.is_empty() {
                return found;
            }
            common = Some(found);
        }
        common.unwrap_or_default()
    }
}
