//! From the pieces of an outline to the stretches of cells inside it.
//!
//! In each row that it crosses, a piece changes the share of all cells to its right. The changes are whole numbers, so
//! those of a closed outline cancel exactly.
//!
//! ```text
//!  | \ |   |   | / |
//!  |  \|   |   |/  |
//!  +0.4 +0.6   -0.6 -0.4   changes
//!   0.4  1   1  0.4   0    shares
//! ```

use std::ops::Range;

use super::curves::Stroke;
use crate::geometry::{Bounds, Point};
use crate::raster::Rect;
use crate::simd::ones;

/// A whole cell.
const WHOLE: i64 = 1 << 40;
/// A share of at most this is rounding.
const NOISE: i64 = 16;
/// The most cells that are worked on at once.
const MOST_CELLS: i64 = 1 << 19;

/// A rectangle of cells, which may lie off the raster.
#[derive(Clone, Debug)]
pub struct CellBox {
    pub columns: Range<i64>,
    pub rows: Range<i64>,
}

impl From<Rect> for CellBox {
    fn from(rect: Rect) -> Self {
        let signed = |cells: Range<usize>| cells.start as i64..cells.end as i64;
        Self { columns: signed(rect.columns()), rows: signed(rect.rows()) }
    }
}

impl CellBox {
    /// The cells that a box touches.
    pub fn around(bounds: &Bounds<2>) -> Self {
        let [columns, rows] =
            [0, 1].map(|axis| bounds.min[axis].floor() as i64..(bounds.max[axis].floor() + 1.0) as i64);
        Self { columns, rows }
    }

    pub fn is_empty(&self) -> bool {
        self.columns.is_empty() || self.rows.is_empty()
    }

    pub fn on(&self, other: impl Into<Self>) -> Self {
        let (other, shared) =
            (other.into(), |a: &Range<i64>, b: Range<i64>| a.start.max(b.start)..a.end.min(b.end));
        Self { columns: shared(&self.columns, other.columns), rows: shared(&self.rows, other.rows) }
    }

    /// Its cells that are in `area`.
    pub fn within(&self, area: Rect) -> Option<Rect> {
        let (shared, plain) = (self.on(area), |cells: &Range<i64>| cells.start as usize..cells.end as usize);
        (!shared.is_empty()).then(|| Rect::new(plain(&shared.columns), plain(&shared.rows)))
    }
}

/// One thread's room for the changes in a patch.
#[derive(Default)]
pub struct Scanner {
    /// The left, top, right and bottom edge of the cells at hand.
    edges: [f64; 4],
    /// The words of `marks` in a row, which has 64 times as many `changes`. Both are all 0 between patches.
    words: usize,
    changes: Vec<i64>,
    marks: Vec<u64>,
}

impl Scanner {
    /// Has `draw` add an outline's pieces, once for each part of `patch`, and visits the stretches inside.
    pub(super) fn scan(
        &mut self,
        patch: &CellBox,
        mut draw: impl FnMut(&mut Self),
        mut visit: impl FnMut(i64, Range<i64>, f64),
    ) {
        for left in patch.columns.clone().step_by(MOST_CELLS as usize) {
            let right = patch.columns.end.min(left + MOST_CELLS);
            self.words = (right - left) as usize / 64 + 1;
            let height = (MOST_CELLS / 64 / self.words as i64).max(1);
            for top in patch.rows.clone().step_by(height as usize) {
                let bottom = patch.rows.end.min(top + height);
                self.edges = [left, top, right, bottom].map(|edge| edge as f64);
                let words = (self.words * (bottom - top) as usize).max(self.marks.len());
                self.marks.resize(words, 0);
                self.changes.resize(64 * words, 0);
                draw(self);
                (top..bottom).for_each(|y| {
                    self.sweep((y - top) as usize, left..right, |columns, share| visit(y, columns, share))
                });
            }
        }
    }

    #[inline(always)]
    fn sweep(&mut self, row: usize, columns: Range<i64>, mut visit: impl FnMut(Range<i64>, f64)) {
        let (mut start, mut level) = (columns.start, 0i64);
        // Where parts overlap, or an outline crosses itself, a cell still counts once.
        let mut end_at = |end: i64, level: i64| {
            if level.abs() > NOISE && start < end {
                visit(start..end, level.abs().min(WHOLE) as f64 / WHOLE as f64);
            }
            start = end;
        };
        for word in 0..self.words {
            for bit in ones(std::mem::take(&mut self.marks[row * self.words + word])) {
                end_at(columns.start + (64 * word + bit) as i64, level);
                level += std::mem::take(&mut self.changes[64 * (row * self.words + word) + bit]);
            }
        }
        end_at(columns.end, level);
    }

    /// Whether what lies in `bounds` can change a cell at hand.
    #[inline(always)]
    pub(super) fn heeds(&self, bounds: &Bounds<2>) -> bool {
        bounds.max[1] > self.edges[1] && bounds.min[1] < self.edges[3] && bounds.min[0] < self.edges[2]
    }

    /// `x` is from the left edge to the right one.
    #[inline(always)]
    fn change(&mut self, x: f64, y: f64, by: i64) {
        let place =
            64 * self.words * (y - self.edges[1]) as u32 as usize + (x - self.edges[0]) as u32 as usize;
        self.changes[place] += by;
        self.marks[place / 64] |= 1 << (place % 64);
    }

    /// Adds a piece for the cells' centres. `sign` is 1 on one side of a figure, and -1 on the other.
    #[inline(always)]
    pub(super) fn add_for_centres(&mut self, curve: &impl Stroke, sign: i64) {
        let ([left, top, right, bottom], [upper, lower]) = (self.edges, curve.ends());
        let mut y = (upper[1] - 0.5).ceil().max(top);
        while y < bottom && y + 0.5 < lower[1] {
            self.change((curve.x_at(y + 0.5) - 0.5).ceil().max(left).min(right), y, sign * WHOLE);
            y += 1.0;
        }
    }

    /// The same for the cells' areas.
    #[inline(always)]
    pub(super) fn add_for_areas(&mut self, curve: &impl Stroke, sign: i64) {
        let ([_, top, _, bottom], [upper, lower]) = (self.edges, curve.ends());
        let mut y = upper[1].floor().max(top);
        let mut from = if upper[1] < y { [curve.x_at(y), y] } else { upper };
        while y < bottom && y < lower[1] {
            let to = if lower[1] > y + 1.0 { [curve.x_at(y + 1.0), y + 1.0] } else { lower };
            self.add_in_row(curve, y, if from[0] <= to[0] { [from, to] } else { [to, from] }, sign);
            (from, y) = (to, y + 1.0);
        }
    }

    /// The piece's part in row `y`, from its left end to its right one.
    #[inline(always)]
    fn add_in_row(&mut self, curve: &impl Stroke, y: f64, [mut from, end]: [Point; 2], sign: i64) {
        let [left, _, right, _] = self.edges;
        let height = |point: Point| ((point[1] - y) * WHOLE as f64) as i64;
        while from[0] < right {
            let x = if from[0] < left { left - 1.0 } else { from[0].floor() };
            let is_last = end[0] <= x + 1.0;
            let between = |y: f64| y.max(from[1].min(end[1])).min(from[1].max(end[1]));
            let to = if is_last { end } else { [x + 1.0, between(curve.y_at(x + 1.0))] };
            let rise = (height(to) - height(from)).abs();
            let mut own = 0;
            if x >= left {
                let area = rise as f64 * (1.0 - ((from[0] - x) + (to[0] - x)) / 2.0)
                    + curve.bulge(from, to) * WHOLE as f64;
                own = (area + 0.5) as i64;
                self.change(x, y, sign * own);
            }
            self.change(x + 1.0, y, sign * (rise - own));
            if is_last {
                break;
            }
            from = to;
        }
    }
}
