//! Adds up the categories that cover each cell of one strip.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{i32x16, u32x16};

use super::arcs::Arcs;
use super::stamps::{CHUNK, Stamps};
use super::strip::{Run, Strip};
use super::{NEIGHBOURS, STRIPS};
use crate::buffer::resize_for_overwrite;
use crate::categories::Id;
use crate::focal::differences::{LANES, sum_rows};
use crate::focal::view::OutputBlock;
use crate::raster::Rect;
use crate::window::Ellipse;

#[derive(Clone, Copy)]
pub struct Disk<'a, S> {
    pub simd: S,
    pub outline: &'a Ellipse,
    pub stamps: Option<&'a Stamps>,
}

/// Columns count from the strip's left edge.
#[derive(Default)]
pub struct Gaps<T> {
    x: usize,
    y: i32,
    width: i32,
    height: i32,
    /// For each group of rows and each column, and one more for the strip's right edge. All 0 between uses.
    differences: Vec<[T; LANES]>,
    /// The categories that may reach each row, as differences from the row above.
    counted: Vec<u32>,
    /// The differences at the strip's left edge, where whole groups of rows often have one.
    starts: Vec<[i32; LANES]>,
    /// For each row of the gap, the cells covered from the left and from the right.
    sides: [Vec<i32>; 2],
    /// For each column, the rows of the gap covered from above and from below.
    caps: [Vec<i32>; 2],
    nearest: Vec<i32>,
    arcs: Arcs,
}

/// The first chunks of `buffer` that hold `len` entries.
#[inline(always)]
fn chunks(buffer: &mut [i32], len: usize) -> &mut [[i32; CHUNK]] {
    buffer[..len.next_multiple_of(CHUNK)].as_chunks_mut().0
}

impl<T: Id> Gaps<T> {
    /// Starts a strip in which `everywhere` categories are known to cover all.
    #[inline(always)]
    pub fn begin(&mut self, strip: Rect, everywhere: u32) {
        (self.x, self.y, self.width, self.height) =
            (strip.x, strip.y as i32, strip.width as i32, strip.height as i32);
        resize_for_overwrite(&mut self.differences, (strip.width + 1) * strip.height.div_ceil(LANES));
        self.counted.clear();
        self.counted.resize(strip.height + LANES, 0);
        self.starts.clear();
        self.starts.resize(strip.height.div_ceil(LANES), [0; LANES]);
        self.counted[0] = everywhere;
        self.sides.iter_mut().for_each(|side| side.resize(strip.height + CHUNK, 0));
        self.caps.iter_mut().for_each(|cap| cap.resize(strip.width + CHUNK, 0));
    }

    /// Writes the first `columns` of the strip to the output, or adds them to it.
    #[inline(always)]
    pub fn finish<S: Simd>(&mut self, simd: S, columns: usize, add: bool, output: &mut OutputBlock) {
        let mut counted = 0u32;
        for (group, differences) in self.differences.chunks_mut(self.width as usize + 1).enumerate() {
            let mut sums = [0; LANES];
            for (lane, sum) in sums.iter_mut().enumerate() {
                counted = counted.wrapping_add(self.counted[group * LANES + lane]);
                *sum = counted.wrapping_add_signed(self.starts[group][lane]);
            }
            let top = self.y as usize + group * LANES;
            let rows = top..(top + LANES).min((self.y + self.height) as usize);
            let area = Rect::new(self.x..self.x + columns, rows);
            sum_rows(simd, u32x16::load_array(simd, sums), differences, area, add, output);
        }
    }

    /// Counts the category in every row that it may reach, and takes it off again where it leaves a gap.
    #[inline(always)]
    pub fn add_category<S: Simd>(&mut self, disk: Disk<S>, strips: &[Strip<T>; STRIPS], id: T) {
        let mut runs: [&[Run]; STRIPS] = [&[]; STRIPS];
        let (mut first, mut last) = (i32::MAX, 0);
        for (runs, strip) in runs.iter_mut().zip(strips) {
            *runs = strip.runs(id);
            if let (Some(head), Some(tail)) = (runs.first(), runs.last()) {
                (first, last) = (first.min(head.y), last.max(tail.y));
            }
        }
        let reach = disk.outline.widths.reach;
        let (mut top, bottom) = ((first - reach).max(self.y), (last + reach + 1).min(self.y + self.height));
        for (y, change) in [(top, 1), (bottom, u32::MAX)] {
            let counted = &mut self.counted[(y - self.y) as usize];
            *counted = counted.wrapping_add(change);
        }

        let own = runs[NEIGHBOURS];
        let full = disk.outline.heights.at(self.width - 1);
        let mut next = 0;
        while top < bottom {
            // Past the runs that cover row `top`, or an earlier one, from side to side.
            while let Some(run) = own.get(next).filter(|run| run.y - full <= top) {
                top = top.max(run.y + full + 1);
                next += 1;
            }
            let end = own.get(next).map_or(bottom, |run| (run.y - full).min(bottom));
            let gap = self.trim(disk.outline, strips, &runs, top..end);
            if !gap.is_empty() {
                // The sides start with a group of rows.
                let start = gap.start - (gap.start - self.y) % LANES as i32;
                self.cover_sides(disk, strips, &runs, start..gap.end);
                let capped = self.cover_caps(disk, own.split_at(next), gap.clone());
                self.subtract_gap(
                    disk.simd,
                    (start - self.y) as usize / LANES,
                    gap.start - start..gap.end - start,
                    capped,
                );
            }
            top = top.max(end);
        }
    }

    /// Takes off a gap's ends the rows that a run in the next strip covers from side to side.
    #[inline(always)]
    fn trim(
        &self,
        disk: &Ellipse,
        strips: &[Strip<T>; STRIPS],
        runs: &[&[Run]; STRIPS],
        mut gap: Range<i32>,
    ) -> Range<i32> {
        let reach = disk.widths.reach;
        for index in [NEIGHBOURS - 1, NEIGHBOURS + 1] {
            let (runs, shift) = (runs[index], strips[index].x as i32 - self.x as i32);
            if gap.is_empty() || runs.is_empty() {
                continue;
            }
            // Two strips are at most one cell wider than the reach, so the far edge is within it.
            let full = |run: &Run| {
                disk.heights.at(if index < NEIGHBOURS {
                    self.width - 1 - shift - i32::from(run.last)
                } else {
                    shift + i32::from(run.first)
                })
            };
            let runs = &runs[runs.partition_point(|run| run.y < gap.start - reach)
                ..runs.partition_point(|run| run.y < gap.end + reach)];
            for run in runs {
                if run.y - reach > gap.start {
                    break;
                }
                gap.start =
                    gap.start.max(if run.y - full(run) <= gap.start { run.y + full(run) + 1 } else { 0 });
            }
            for run in runs.iter().rev() {
                if run.y + reach < gap.end - 1 || gap.is_empty() {
                    break;
                }
                gap.end =
                    gap.end.min(if run.y + full(run) >= gap.end - 1 { run.y - full(run) } else { i32::MAX });
            }
        }
        gap
    }

    #[inline(always)]
    fn cover_sides<S: Simd>(
        &mut self,
        disk: Disk<S>,
        strips: &[Strip<T>; STRIPS],
        runs: &[&[Run]; STRIPS],
        rows: Range<i32>,
    ) {
        let reach = disk.outline.widths.reach;
        for (right, first) in [(false, 0), (true, NEIGHBOURS + 1)] {
            let shifts = [strips[first].x as i32 - self.x as i32, strips[first + 1].x as i32 - self.x as i32];
            let width = self.width;
            let distance = |strip: usize, run: &Run| match right {
                true => shifts[strip] + i32::from(run.first) - width + 1,
                false => -shifts[strip] - i32::from(run.last),
            };
            let side = &mut self.sides[usize::from(right)];
            if let Some(stamps) = disk.stamps {
                stamps.side(
                    disk.simd,
                    [runs[first], runs[first + 1]],
                    distance,
                    rows.start,
                    chunks(side, rows.len()),
                );
                continue;
            }
            side[..rows.len()].fill(0);
            for (strip, runs) in runs[first..][..NEIGHBOURS].iter().enumerate() {
                let runs = &runs[runs.partition_point(|run| run.y < rows.start - reach)..];
                let sites = runs
                    .iter()
                    .take_while(|run| run.y < rows.end + reach)
                    .map(|run| (run.y - rows.start, distance(strip, run)));
                self.arcs.cover(sites, &disk.outline.widths, &disk.outline.heights, &mut side[..rows.len()]);
            }
        }
    }

    /// Returns whether any run above or below reaches into the gap.
    #[inline(always)]
    fn cover_caps<S: Simd>(
        &mut self,
        disk: Disk<S>,
        (above, below): (&[Run], &[Run]),
        rows: Range<i32>,
    ) -> bool {
        let (reach, width) = (disk.outline.widths.reach, self.width as usize);
        let above =
            &above[above.len() - above.iter().rev().take_while(|run| run.y + reach >= rows.start).count()..];
        let below = &below[..below.iter().take_while(|run| run.y - reach < rows.end).count()];
        if above.is_empty() && below.is_empty() {
            return false;
        }
        for (index, (runs, cap)) in [above, below].into_iter().zip(&mut self.caps).enumerate() {
            let distance = |run: &Run| if index == 0 { rows.start - run.y } else { run.y - rows.end + 1 };
            if let Some(stamps) = disk.stamps {
                stamps.cap(disk.simd, runs, distance, chunks(cap, width));
                continue;
            }
            cap.fill(0);
            self.nearest.resize(width, i32::MAX);
            let (mut left, mut right) = (width, 0);
            for run in runs {
                let (start, end) = (usize::from(run.first), usize::from(run.last) + 1);
                self.nearest[start..end]
                    .iter_mut()
                    .for_each(|nearest| *nearest = distance(run).min(*nearest));
                (left, right) = (left.min(start), right.max(end));
            }
            let sites = (left..right).map(|x| (x as i32, std::mem::replace(&mut self.nearest[x], i32::MAX)));
            self.arcs.cover(sites, &disk.outline.heights, &disk.outline.widths, &mut cap[..width]);
        }
        true
    }

    /// Takes 1 off the cells that neither `sides` nor, if `capped`, `caps` cover. `rows` count from the
    /// top of the group of rows `group`, as `sides` do.
    ///
    /// Along a row, cells that the caps leave open begin and end at certain columns. Clamping those
    /// columns to what the sides leave open gives the cells that both leave open.
    #[inline(always)]
    fn subtract_gap<S: Simd>(&mut self, simd: S, group: usize, rows: Range<i32>, capped: bool) {
        let (width, stride) = (self.width, self.width as usize + 1);
        let (differences, starts) = (&mut self.differences[group * stride..], &mut self.starts[group..]);
        let caps = &self.caps;
        let open = |x: usize| {
            let top = if capped { (rows.start + caps[0][x]).min(rows.end) } else { rows.start };
            (top, if capped { (rows.end - caps[1][x]).max(top) } else { rows.end })
        };
        let (open_left, open_right) = (open(0), open(width as usize - 1));

        let [from, to] = &mut self.sides;
        let groups = from.as_chunks_mut::<LANES>().0.iter_mut().zip(to.as_chunks_mut::<LANES>().0);
        for ((from, to), group) in groups.zip(0..(rows.end as usize).div_ceil(LANES)) {
            // A row that is covered whole moves to the spare column, where it needs no entries.
            let spare = i32x16::splat(simd, width);
            let (start, end) = (i32x16::load_array_ref(simd, from), spare - i32x16::load_array_ref(simd, to));
            let (start, end) =
                (start.simd_lt(end).select(start, spare), start.simd_lt(end).select(end, spare));
            (*from, *to) = (start.to_array(), end.to_array());

            let y = i32x16::from_fn(simd, |lane| lane as i32) + (group * LANES) as i32;
            let begins = y.simd_ge(open_left.0) & y.simd_lt(open_left.1) & start.simd_lt(spare);
            let ends = y.simd_ge(open_right.0) & y.simd_lt(open_right.1) & end.simd_lt(spare);
            let at_edge = begins & start.simd_eq(0);
            starts[group] = (i32x16::load_array_ref(simd, &starts[group]) + at_edge.to_vector()).to_array();
            let differences = &mut differences[group * stride..][..stride];
            for (columns, mut lanes, change) in
                [(&*from, (begins & !at_edge).to_bitmask(), T::MAX), (&*to, ends.to_bitmask(), T::ONE)]
            {
                let mut enter = |lane: usize| {
                    let cell = &mut differences[columns[lane] as usize][lane];
                    *cell = cell.wrapping_add(change);
                };
                // Along a large arc most groups are whole, and a loop of known length is much faster.
                if lanes == (1 << LANES) - 1 {
                    (0..LANES).for_each(enter);
                    continue;
                }
                while lanes != 0 {
                    enter(lanes.trailing_zeros() as usize % LANES);
                    lanes &= lanes - 1;
                }
            }
        }
        if !capped {
            return;
        }
        let mut before = open_left;
        for x in 1..width {
            let now = open(x as usize);
            if now == before {
                continue;
            }
            // Where the top of the opening moves down, open rows end; where its bottom does, they begin.
            for (old, new, down, up) in [(before.0, now.0, T::ONE, T::MAX), (before.1, now.1, T::MAX, T::ONE)]
            {
                let change = if new > old { down } else { up };
                let (mut y, end) = (old.min(new) as usize, old.max(new) as usize);
                while y < end {
                    let cell =
                        &mut differences[y / LANES * stride + x.max(from[y]).min(to[y]) as usize][y % LANES];
                    *cell = cell.wrapping_add(change);
                    y += 1;
                }
            }
            before = now;
        }
    }
}
