//! The holes of patches that lie inside each window.
//!
//! In a window with one span in each row, a hole of a cut patch is a hole of the whole patch whose enclosing cells are all
//! in the window. So each hole is traced once, and adds 1 to a stretch of centres in each row.

use std::ops::Range;

use crate::categories::Id;
use crate::focal::Footprints;
use crate::focal::linear::Summing;
use crate::raster::pieces;
use crate::simd::{Vectors, ones, vectorised};
use crate::window::Form;

/// The end of a span in a row that the window does not have. Nothing fits between two of those.
const NO_SPAN: [i32; 2] = [1 << 28, -(1 << 28)];

/// The rows of centres that are entered together, and about the most rows of holes.
const BAND: usize = 32;
const MOST_EXTENTS: usize = 1 << 13;

pub struct Holes<'a, T> {
    task: Summing<'a, T>,
    diagonals: bool,
    reach: (usize, usize),
    /// The left and the right end of the windows' spans: see [`Self::ends`].
    ends: [Vec<i32>; 2],
    /// For each hole at hand: the row above it, from the area's top, and its places among the extents.
    noted: Vec<(isize, Range<usize>)>,
    /// For each row of those holes and beside them: the first and the last cell that encloses the hole.
    extents: Vec<[i32; 2]>,
    /// By how much the number of holes exceeds that of the window to the left, with a spare column and row.
    changes: Vec<i32>,
}

impl<'a, T: Id> Holes<'a, T> {
    pub fn new(task: Summing<'a, T>, diagonals: bool) -> Self {
        let (area, reach) = (task.area, task.windows.reach());
        let rows = 2 * reach.1 + 1;
        let is_same = matches!(task.windows, Footprints::Same(_));
        let mut ends =
            NO_SPAN.map(|end| vec![end; if is_same { rows } else { (area.height + rows) * area.height }]);
        for (row, y) in area.rows().enumerate().take(if is_same { 1 } else { area.height }) {
            for span in &task.windows.at(y).spans {
                let down = reach.1.wrapping_add_signed(span.dy as isize);
                let place = if is_same { rows - 1 - down } else { (row + down) * area.height + row };
                (ends[0][place], ends[1][place]) = (span.left, span.right);
            }
        }
        let changes = vec![0; (area.width + 1) * (area.height + 1)];
        Self { task, diagonals, reach, ends, extents: Vec::new(), noted: Vec::new(), changes }
    }

    /// The ends of the spans that lie in `row`, for the windows of `centres`. All count from the area's top.
    #[inline(always)]
    fn ends(&self, side: usize, row: isize, centres: Range<usize>) -> &[i32] {
        let first = match self.task.windows {
            Footprints::Same(_) => (self.reach.1 + centres.start).wrapping_add_signed(-row),
            Footprints::ByRow { .. } => {
                self.reach.1.wrapping_add_signed(row) * self.task.area.height + centres.start
            }
        };
        &self.ends[side][first..][..centres.len()]
    }

    /// Follows the outline that has the cell `start` on its right and the cell above that on its left, and visits the cells
    /// of the patch along it. It is a hole's, and `start` is that hole's first cell, if it comes back without giving up.
    #[inline(always)]
    fn trace(&self, start: usize, mut visit: impl FnMut(usize)) -> bool {
        let (cells, stride) = (&self.task.cells.cells[..], self.task.cells.padding.stride as isize);
        let (class, end) = (cells[start - stride as usize], start + 2 * self.reach.1 * stride as usize);
        let (mut hole, mut ahead, mut left) = (start, 1isize, -stride);
        loop {
            visit(hole.wrapping_add_signed(left));
            let (front, corner) = (hole.wrapping_add_signed(ahead), hole.wrapping_add_signed(ahead + left));
            let (is_front, is_corner) = (cells[front] == class, cells[corner] == class);
            if is_front && (self.diagonals || is_corner) {
                (!self.diagonals).then(|| visit(corner));
                (ahead, left) = (-left, ahead);
            } else if is_corner {
                hole = front;
            } else {
                (hole, ahead, left) = (corner, left, -ahead);
            }
            if hole < start || hole >= end {
                return false;
            } else if hole == start && ahead == 1 {
                return true;
            }
        }
    }

    /// Adds the holes of each window to `counts`.
    pub fn add_to(mut self, simd: Vectors, counts: &mut [i64]) {
        let Summing { cells, area, stop, .. } = self.task;
        let (stride, mut flags) = (cells.padding.stride, vec![0u8; cells.padding.stride.next_multiple_of(8)]);
        for y in (1..cells.padding.height - 1).take_while(|_| !stop.requested()) {
            let (above, own) = (&cells.row(y - 1)[1..], cells.row(y));
            vectorised!(simd, {
                for ((flag, &up), (&before, &cell)) in
                    flags[1..].iter_mut().zip(above).zip(own.iter().zip(&own[1..]))
                {
                    *flag = u8::from((up == before) & (up != cell) & (up != T::default()));
                }
                for (word, flags) in flags.as_chunks::<8>().0.iter().enumerate() {
                    for start in ones(u64::from_le_bytes(*flags)).map(|bit| y * stride + 8 * word + bit / 8) {
                        if self.trace(start, |_| {}) {
                            self.note(start);
                        }
                    }
                }
                if self.extents.len() > MOST_EXTENTS || y + 2 == cells.padding.height {
                    self.enter();
                }
            });
        }
        let width = area.width + 1;
        if matches!(self.task.windows.form(), Form::Rectangle) {
            (width..self.changes.len()).for_each(|index| self.changes[index] += self.changes[index - width]);
        }
        for (counts, changes) in counts.chunks_mut(area.width).zip(self.changes.chunks(width)) {
            let mut holes = 0;
            for (count, change) in counts.iter_mut().zip(changes) {
                holes += change;
                *count += i64::from(holes);
            }
        }
    }

    /// Notes the hole whose first cell is `start`.
    #[inline(always)]
    fn note(&mut self, start: usize) {
        let Summing { cells, area, .. } = self.task;
        let stride = cells.padding.stride;
        let (first, mut extents) = ((start / stride - 1) * stride, std::mem::take(&mut self.extents));
        let known = extents.len();
        self.trace(start, |cell| {
            let (row, x) =
                ((cell - first) as u32 / stride as u32, ((cell - first) as u32 % stride as u32) as i32);
            let place = known + row as usize;
            extents.resize(extents.len().max(place + 1), NO_SPAN);
            extents[place] = [extents[place][0].min(x), extents[place][1].max(x)];
        });
        let top = (first / stride) as isize - (cells.padding.index(area.x, area.y) / stride) as isize;
        self.noted.push((top, known..extents.len()));
        self.extents = extents;
    }

    /// Enters the holes that were noted. They go through the rows of centres together, so that those stay in the cache.
    #[inline(always)]
    fn enter(&mut self) {
        let Summing { cells, area, windows, .. } = self.task;
        let left = (cells.padding.index(area.x, area.y) % cells.padding.stride) as i32;
        let (is_rectangle, reach) = (matches!(windows.form(), Form::Rectangle), self.reach.1 as isize);
        let mut changes = std::mem::take(&mut self.changes);
        for band in pieces(0..area.height, if is_rectangle { area.height } else { BAND }) {
            for (top, extents) in &self.noted {
                let within = |row: isize| row.clamp(band.start as isize, band.end as isize) as usize;
                let rows = within(top + extents.len() as isize - 1 - reach)..within(top + reach + 1);
                if rows.is_empty() {
                    continue;
                }
                // For each row of centres, the first and the last whose window holds the hole.
                let tried = rows.start..if is_rectangle { rows.start + 1 } else { rows.end };
                let (mut firsts, mut lasts) = ([0; BAND], [area.width as i32 - 1; BAND]);
                for (row, &[least, most]) in (*top..).zip(&self.extents[extents.clone()]) {
                    let (lefts, rights) =
                        (self.ends(0, row, tried.clone()), self.ends(1, row, tried.clone()));
                    firsts
                        .iter_mut()
                        .zip(rights)
                        .for_each(|(first, right)| *first = (*first).max(most - left - right));
                    lasts
                        .iter_mut()
                        .zip(lefts)
                        .for_each(|(last, end)| *last = (*last).min(least - left - end));
                }
                let mut add = |y: usize, lane: usize, change: i32| {
                    let (row, change) = (
                        &mut changes[y * (area.width + 1)..][..=area.width],
                        change * i32::from(firsts[lane] <= lasts[lane]),
                    );
                    row[(firsts[lane] as usize).min(area.width)] += change;
                    row[((lasts[lane] + 1) as usize).min(area.width)] -= change;
                };
                tried.zip(0..BAND).for_each(|(y, lane)| add(y, lane, 1));
                if is_rectangle {
                    add(rows.end, 0, -1);
                }
            }
        }
        self.changes = changes;
        self.noted.clear();
        self.extents.clear();
    }
}
