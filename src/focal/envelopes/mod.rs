//! Richness in disks in O(1 + K/r) a cell, for K categories and radius r.
//!
//! A variant of DiskRichness (de Berg, Tsirogiannis and Wilkinson, "Fast Computation of Categorical
//! Richness on Raster Data Sets and Related Problems", section 2.3). The raster is cut into upright
//! strips r/2 wide. A cell covers its own strip from side to side for 0.87 r up and down, so a category
//! needs work only in the *gaps* between such rows. In a gap, what the category leaves uncovered is
//! bounded by four envelopes of arcs: from its cells in the strips to the left and right, and from
//! those above and below in the strip itself. That boundary has O(r) cells for every r rows. It is
//! added to a table of differences, whose running sum along a row is the richness.

mod arcs;
mod strip;

use std::ops::Range;

use self::arcs::Arcs;
use self::strip::{Run, Strip};
use super::staircases::running_sum;
use super::view::{Canvas, View};
use crate::categories::Id;
use crate::grid::{Rect, pieces};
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
    /// By id: whether the category has been done for this strip.
    done: Vec<bool>,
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
    pub fn richness(&mut self, view: &View<T>, disk: &Ellipse, area: Rect, canvas: &mut Canvas) {
        let reach = (disk.heights.reach as usize, disk.widths.reach as usize);
        let (width, halo) = (strip_width(reach.0), view.halo(area, reach));
        let count = area.width.div_ceil(width);
        // Strip `index` starts `index - NEIGHBOURS` widths from the area's left edge.
        let strip_area = |index: usize| {
            let edge = |index: usize| {
                (area.x + index * width).saturating_sub(NEIGHBOURS * width).clamp(halo.x, halo.columns().end)
            };
            Rect::new(edge(index)..edge(index + 1), halo.rows())
        };
        self.done.resize(view.ids, false);
        let batches =
            strip::batches(view, (0..count + 2 * NEIGHBOURS).map(strip_area), capacity(width, halo.height));
        for (batch, ids) in batches.into_iter().enumerate() {
            for index in 0..count + 2 * NEIGHBOURS {
                self.strips.rotate_left(1);
                self.strips[STRIPS - 1].collect(view, strip_area(index), ids.clone());
                let Some(middle) = index.checked_sub(2 * NEIGHBOURS) else { continue };
                let own = strip_area(middle + NEIGHBOURS);
                self.gaps.begin(Rect::new(own.columns(), area.rows()));
                for strip in &self.strips {
                    for &id in strip.categories() {
                        if !std::mem::replace(&mut self.done[id.index()], true) {
                            self.gaps.add_category(disk, &self.strips, id);
                        }
                    }
                }
                self.strips.iter().flat_map(Strip::categories).for_each(|id| self.done[id.index()] = false);
                self.gaps.finish(own.x..own.columns().end.min(area.columns().end), batch > 0, canvas);
            }
        }
    }
}

/// Adds up the categories that cover each cell of one strip. Rows and columns count from its corner.
#[derive(Default)]
struct Gaps<T> {
    x: usize,
    y: i32,
    width: i32,
    height: i32,
    /// Each row has one more entry, for changes at the strip's right edge. All 0 between uses.
    differences: Vec<T>,
    /// Changes at the left edge, which for whole rows are cheaper here than in `differences`.
    starts: Vec<T>,
    /// For each row of the gap, the cells covered from the left and from the right.
    sides: [Vec<i32>; 2],
    /// For each column, the rows of the gap covered from above and from below.
    caps: [Vec<i32>; 2],
    nearest: Vec<i32>,
    sums: Vec<u32>,
    arcs: Arcs,
}

impl<T: Id> Gaps<T> {
    #[inline(always)]
    fn begin(&mut self, strip: Rect) {
        (self.x, self.y, self.width, self.height) =
            (strip.x, strip.y as i32, strip.width as i32, strip.height as i32);
        self.differences.resize((strip.width + 1) * strip.height, T::default());
        self.starts.clear();
        self.starts.resize(strip.height, T::default());
    }

    #[inline(always)]
    fn finish(&mut self, columns: Range<usize>, add: bool, canvas: &mut Canvas) {
        let rows = self.differences.chunks_mut(self.width as usize + 1).zip(&self.starts);
        for ((differences, &start), y) in rows.zip(self.y as usize..) {
            let out = canvas.row_mut(0, y, columns.clone());
            if add {
                self.sums.resize(out.len(), 0);
                running_sum(differences, start, &mut self.sums);
                out.iter_mut().zip(&self.sums).for_each(|(out, sum)| *out += sum);
            } else {
                running_sum(differences, start, out);
            }
            differences.fill(T::default());
        }
    }

    /// Counts the category in every row that it may reach, and takes it off again where it leaves a gap.
    #[inline(always)]
    fn add_category(&mut self, disk: &Ellipse, strips: &[Strip<T>; STRIPS], id: T) {
        let runs: [&[Run]; STRIPS] = std::array::from_fn(|index| strips[index].runs(id));
        let reach = disk.widths.reach;
        let first = runs.iter().filter_map(|runs| runs.first()).fold(i32::MAX, |y, run| y.min(run.y));
        let last = runs.iter().filter_map(|runs| runs.last()).fold(0, |y, run| y.max(run.y));
        let (mut top, bottom) = ((first - reach).max(self.y), (last + reach + 1).min(self.y + self.height));
        let counted = &mut self.starts[(top - self.y) as usize..(bottom - self.y) as usize];
        counted.iter_mut().for_each(|start| *start = start.wrapping_add(T::ONE));

        let own = runs[NEIGHBOURS];
        let full = disk.heights.at(self.width - 1);
        let mut next = 0;
        while top < bottom {
            // Past the runs that cover row `top`, or an earlier one, from side to side.
            while let Some(run) = own.get(next).filter(|run| run.y - full <= top) {
                top = top.max(run.y + full + 1);
                next += 1;
            }
            let end = own.get(next).map_or(bottom, |run| (run.y - full).min(bottom));
            if top < end {
                self.cover_sides(disk, strips, &runs, top..end);
                let capped = self.cover_caps(disk, own.split_at(next), top..end);
                self.subtract_gap(top - self.y..end - self.y, capped);
            }
            top = top.max(end);
        }
    }

    #[inline(always)]
    fn cover_sides(
        &mut self,
        disk: &Ellipse,
        strips: &[Strip<T>; STRIPS],
        runs: &[&[Run]; STRIPS],
        rows: Range<i32>,
    ) {
        for side in &mut self.sides {
            side.clear();
            side.resize(rows.len(), 0);
        }
        let reach = disk.widths.reach;
        for (index, (strip, runs)) in
            strips.iter().zip(runs).enumerate().filter(|(index, _)| *index != NEIGHBOURS)
        {
            let runs = &runs[runs.partition_point(|run| run.y < rows.start - reach)..];
            let shift = strip.x as i32 - self.x as i32;
            let left = index < NEIGHBOURS;
            self.arcs.clear();
            for run in runs.iter().take_while(|run| run.y < rows.end + reach) {
                let distance = if left {
                    -shift - i32::from(run.last)
                } else {
                    shift + i32::from(run.first) - self.width + 1
                };
                self.arcs.push(run.y - rows.start, distance);
            }
            self.arcs.cover(&disk.widths, &disk.heights, &mut self.sides[usize::from(!left)]);
        }
    }

    /// Returns whether any run above or below reaches into the gap.
    #[inline(always)]
    fn cover_caps(&mut self, disk: &Ellipse, (above, below): (&[Run], &[Run]), rows: Range<i32>) -> bool {
        let reach = disk.widths.reach;
        let above =
            &above[above.len() - above.iter().rev().take_while(|run| run.y + reach >= rows.start).count()..];
        let below = &below[..below.iter().take_while(|run| run.y - reach < rows.end).count()];
        if above.is_empty() && below.is_empty() {
            return false;
        }
        for (index, (runs, cap)) in [above, below].into_iter().zip(&mut self.caps).enumerate() {
            cap.clear();
            cap.resize(self.width as usize, 0);
            if runs.is_empty() {
                continue;
            }
            self.nearest.clear();
            self.nearest.resize(self.width as usize, i32::MAX);
            let mut columns = usize::MAX..0;
            for run in runs {
                let distance = if index == 0 { rows.start - run.y } else { run.y - rows.end + 1 };
                let (start, end) = (usize::from(run.first), usize::from(run.last) + 1);
                self.nearest[start..end].iter_mut().for_each(|nearest| *nearest = distance.min(*nearest));
                columns = columns.start.min(start)..columns.end.max(end);
            }
            self.arcs.clear();
            for x in columns.filter(|&x| self.nearest[x] != i32::MAX) {
                self.arcs.push(x as i32, self.nearest[x]);
            }
            self.arcs.cover(&disk.heights, &disk.widths, cap);
        }
        true
    }

    /// Takes 1 off the cells of `rows` that neither `sides` nor, if `capped`, `caps` cover.
    ///
    /// Along a row, cells that the caps leave open begin and end at certain columns. Clamping those
    /// columns to what the sides leave open gives the cells that both leave open.
    #[inline(always)]
    fn subtract_gap(&mut self, rows: Range<i32>, capped: bool) {
        let (width, height) = (self.width, rows.len() as i32);
        let stride = width as usize + 1;
        let [from, to] = &mut self.sides;
        for (from, to) in from.iter_mut().zip(to.iter_mut()) {
            // A row that is covered whole moves to the spare column, where it needs no entries.
            let end = width - *to;
            (*from, *to) = if *from < end { (*from, end) } else { (width, width) };
        }
        let (from, to) = (&from[..], &to[..]);
        let differences = &mut self.differences[rows.start as usize * stride..];
        let starts = &mut self.starts[rows.start as usize..];
        let caps = &self.caps;
        let open = |x: usize| {
            let (top, bottom) =
                if capped { (caps[0][x].min(height), height - caps[1][x]) } else { (0, height) };
            top as usize..bottom.max(top) as usize
        };

        for (edges, rows, change) in [(from, open(0), T::MAX), (to, open(width as usize - 1), T::ONE)] {
            for rows in pieces(rows, 16) {
                let edges = &edges[rows.clone()];
                if edges.iter().fold(false, |any, &x| any | (x > 0 && x < width)) {
                    for (y, &x) in rows.zip(edges) {
                        let cell = &mut differences[y * stride + x as usize];
                        *cell = cell.wrapping_add(change);
                    }
                } else {
                    for (start, &x) in starts[rows].iter_mut().zip(edges) {
                        *start = start.wrapping_add(if x == 0 { change } else { T::default() });
                    }
                }
            }
        }
        if !capped {
            return;
        }
        let mut before = open(0);
        for x in 1..width {
            let now = open(x as usize);
            if now == before {
                continue;
            }
            // Where the top of the opening moves down, open rows end; where its bottom does, they begin.
            for (old, new, down, up) in
                [(before.start, now.start, T::ONE, T::MAX), (before.end, now.end, T::MAX, T::ONE)]
            {
                let change = if new > old { down } else { up };
                for y in old.min(new)..old.max(new) {
                    let cell = &mut differences[y * stride + x.max(from[y]).min(to[y]) as usize];
                    *cell = cell.wrapping_add(change);
                }
            }
            before = now;
        }
    }
}
