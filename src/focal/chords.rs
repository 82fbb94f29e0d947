//! Folds what is known of each row over the spans of a window, as a sum or a minimum.
//!
//! Each row becomes a few *tables*, such as its running sum, in which a span takes two look-ups. Sixteen rows are made at a
//! time, and are then looked up for every window that holds any of them. That keeps the look-ups in the fastest cache.
//!
//! ```text
//!        . . # # # . .
//!      . # # # # # # # .
//! ---[-# # # # # # # # #-]---    the rows at hand, and the ends of their spans
//! ---[-# # # # # # # # #-]---
//!      . # # # # # # # .
//! ```
//!
//! With s spans, a cell costs O(s / lanes), whatever the raster looks like.

use std::ops::Range;

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, f64x8, i16x32, i32x16, i64x8, u8x64};

use super::Stop;
use crate::buffer::resize_for_overwrite;
use crate::raster::{Rect, pieces, widen};
use crate::simd::{Vectors, vectorised};

/// The vectors of a strip of columns, which are folded at once.
const VECTORS: usize = 4;
const STRIP_BYTES: usize = 64 * VECTORS;
pub const MARGIN: usize = 2;
pub const MOST_ROWS: usize = 16;
/// Where windows differ by row, about this much of their look-ups is held at a time.
const TAP_BYTES: usize = 4 << 20;

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Line([u8; 64]);

impl Default for Line {
    fn default() -> Self {
        Self([0; 64])
    }
}

// SAFETY: it is 64 plain bytes without padding, for which any bits are valid.
unsafe impl bytemuck::Zeroable for Line {}
// SAFETY: as above.
unsafe impl Pod for Line {}

/// How the cells of the tables make a window's total.
pub trait Fold {
    type Cell: Pod;
    type Total: Pod;
    const EMPTY: (Self::Cell, Self::Total);

    fn add<S: Simd>(folded: u8x64<S>, cells: u8x64<S>) -> u8x64<S>;

    /// Only a sum has such look-ups.
    #[inline(always)]
    fn remove<S: Simd>(folded: u8x64<S>, _: u8x64<S>) -> u8x64<S> {
        folded
    }

    /// Adds what some rows gave to the totals of those columns.
    #[inline(always)]
    fn settle<S: Simd>(simd: S, folded: u8x64<S>, totals: &mut [Self::Total]) {
        let totals = cast_slice_mut(totals);
        Self::add(u8x64::from_slice(simd, totals), folded).store_slice(totals);
    }
}

/// Sums that wrap around. Those of the rows at hand must fit in 16 bits.
pub struct SmallSum;
pub struct WideSum;
pub struct Least<F>(F);

macro_rules! sum {
    ($vector:ident) => {
        #[inline(always)]
        fn add<S: Simd>(folded: u8x64<S>, cells: u8x64<S>) -> u8x64<S> {
            (folded.bitcast::<$vector<S>>() + cells.bitcast::<$vector<S>>()).bitcast()
        }

        #[inline(always)]
        fn remove<S: Simd>(folded: u8x64<S>, cells: u8x64<S>) -> u8x64<S> {
            (folded.bitcast::<$vector<S>>() - cells.bitcast::<$vector<S>>()).bitcast()
        }
    };
}

impl Fold for SmallSum {
    type Cell = i16;
    type Total = i32;
    const EMPTY: (i16, i32) = (0, 0);
    sum!(i16x32);

    #[inline(always)]
    fn settle<S: Simd>(simd: S, folded: u8x64<S>, totals: &mut [i32]) {
        let ((low, high), (left, right)) = (folded.bitcast::<i16x32<S>>().widen(), totals.split_at_mut(16));
        (i32x16::from_slice(simd, left) + low).store_slice(left);
        (i32x16::from_slice(simd, right) + high).store_slice(right);
    }
}

impl Fold for WideSum {
    type Cell = i64;
    type Total = i64;
    const EMPTY: (i64, i64) = (0, 0);
    sum!(i64x8);
}

macro_rules! least {
    ($($real:ident in $vector:ident),*) => {$(
        impl Fold for Least<$real> {
            type Cell = $real;
            type Total = $real;
            const EMPTY: ($real, $real) = ($real::INFINITY, $real::INFINITY);

            #[inline(always)]
            fn add<S: Simd>(folded: u8x64<S>, cells: u8x64<S>) -> u8x64<S> {
                folded.bitcast::<$vector<S>>().min(cells.bitcast::<$vector<S>>()).bitcast()
            }
        }
    )*};
}
least!(f32 in f32x16, f64 in f64x8);

/// The tables of a row. Each begins two columns before the first that a window holds.
#[derive(Clone, Copy)]
pub struct Tables {
    /// The centres.
    pub area: Rect,
    pub reach: (usize, usize),
    pub count: usize,
    /// The rows that are made at a time.
    pub rows: usize,
}

impl Tables {
    /// The view's column of a table's first cell.
    pub fn left(&self) -> isize {
        self.area.x as isize - self.reach.0 as isize - MARGIN as isize
    }

    /// The cells of a table that may be looked up for a centre in the area.
    pub fn width(&self) -> usize {
        self.area.width + 2 * self.reach.0 + MARGIN + 1
    }

    /// From one table to the next. Tables that are an odd number of cache lines apart do not push each other out of the cache.
    fn stride<F: Fold>(&self) -> usize {
        ((self.width() * size_of::<F::Cell>() + STRIP_BYTES).div_ceil(64) | 1) * 64
    }

    /// At most the bytes for these, and for windows of so many `taps`.
    pub fn memory<F: Fold>(&self, taps: usize) -> u64 {
        let totals = (self.area.width + STRIP_BYTES) * self.area.height * size_of::<F::Total>();
        let taps = (2 * TAP_BYTES).min(16 * taps * self.area.height) + 48 * taps;
        (MOST_ROWS * self.count * self.stride::<F>() + totals + taps) as u64
    }
}

/// One look-up, from a window's centre.
#[derive(Clone, Copy)]
pub struct Tap {
    pub table: usize,
    pub dx: i32,
    pub dy: i32,
    pub is_removed: bool,
}

/// The look-ups of one window: those that are added, and those that are removed. Each has its row, and its byte from there.
pub struct Taps([Vec<(i32, u32)>; 2]);

impl Taps {
    pub fn new<F: Fold>(tables: Tables, taps: impl Iterator<Item = Tap>) -> Self {
        let mut lists = [Vec::new(), Vec::new()];
        for Tap { table, dx, dy, is_removed } in taps {
            let column = (tables.reach.0 + MARGIN).wrapping_add_signed(dx as isize);
            let offset = table * tables.stride::<F>() + column * size_of::<F::Cell>();
            lists[usize::from(is_removed)].push((dy, offset as u32));
        }
        lists.iter_mut().for_each(|list| list.sort_unstable());
        Self(lists)
    }

    fn within(&self, rows: Range<i32>) -> [&[(i32, u32)]; 2] {
        self.0.each_ref().map(|list| {
            &list
                [list.partition_point(|tap| tap.0 < rows.start)..list.partition_point(|tap| tap.0 < rows.end)]
        })
    }
}

/// Gets a row's number, and fills that row of each table.
pub type FillRow<'a, C> = &'a mut dyn FnMut(usize, &mut [&mut [C]]);

/// What is to be folded.
pub struct Folding<'a> {
    pub tables: Tables,
    /// No row from here on holds anything.
    pub height: usize,
    /// Those of the windows in a row, unless the row above has the same.
    pub taps: &'a dyn Fn(usize) -> Option<Taps>,
    pub stop: &'a Stop,
}

#[derive(Default)]
pub struct Chords {
    tables: Vec<Line>,
    /// Strip by strip, and within a strip row by row.
    totals: Vec<Line>,
}

impl Chords {
    /// `fill` makes the tables of a row. `visit` gets the totals of some windows side by side, and the first one's index in the area.
    pub fn fold<F: Fold>(
        &mut self,
        simd: Vectors,
        task: Folding,
        fill: FillRow<F::Cell>,
        mut visit: impl FnMut(usize, &[F::Total]),
    ) {
        let (area, mut band) = (task.tables.area, Rect { height: 0, ..task.tables.area });
        let (mut lists, mut of_rows, mut bytes) = (Vec::<Taps>::new(), Vec::new(), 0);
        for y in area.rows() {
            if let Some(own) = (task.taps)(y) {
                bytes += own.0.iter().map(|list| size_of_val(&list[..])).sum::<usize>();
                lists.push(own);
            }
            of_rows.push(lists.len() - 1);
            band.height += 1;
            if y + 1 == area.rows().end || (bytes > TAP_BYTES && lists.len() > 2) {
                let taps = Vec::from_iter(of_rows.drain(..).map(|list| &lists[list]));
                let first = (band.y - area.y) * area.width;
                self.fold_band::<F>(simd, &task, (band, &taps), fill, |index, totals| {
                    visit(first + index, totals)
                });
                lists.drain(..lists.len() - 1);
                (band.y, band.height, bytes) = (y + 1, 0, 0);
            }
        }
    }

    /// `taps` are for each row of `area`.
    fn fold_band<F: Fold>(
        &mut self,
        simd: Vectors,
        &Folding { tables, height, stop, .. }: &Folding,
        (area, taps): (Rect, &[&Taps]),
        fill: FillRow<F::Cell>,
        mut visit: impl FnMut(usize, &[F::Total]),
    ) {
        let (reach, stride) = (tables.reach, tables.stride::<F>());
        let (row_bytes, columns) = (tables.count * stride, STRIP_BYTES / size_of::<F::Cell>());
        let strip = columns * area.height;
        resize_for_overwrite(&mut self.tables, tables.rows * row_bytes / 64);
        resize_for_overwrite(
            &mut self.totals,
            area.width.div_ceil(columns) * strip * size_of::<F::Total>() / 64,
        );
        let totals: &mut [F::Total] = cast_slice_mut(&mut self.totals);
        totals.fill(F::EMPTY.1);
        let mut centres = Vec::new();
        for rows in pieces(widen(area.rows(), reach.1, height), tables.rows)
            .take_while(|_| row_bytes > 0 && !stop.requested())
        {
            for (y, row) in rows.clone().zip(self.tables.chunks_mut(row_bytes / 64)) {
                let own =
                    row.chunks_mut(stride / 64).map(|table| &mut cast_slice_mut(table)[..tables.width()]);
                fill(y, &mut Vec::from_iter(own));
            }
            let near =
                rows.start.saturating_sub(reach.1).max(area.y)..(rows.end + reach.1 + 1).min(area.rows().end);
            centres.clear();
            centres.extend(near.filter_map(|y| {
                let first = rows.start as i32 - y as i32;
                let own = taps[y - area.y].within(first..first + rows.len() as i32);
                own.iter().any(|own| !own.is_empty()).then_some((y - area.y, first, own))
            }));
            let bytes: &[u8] = cast_slice(&self.tables);
            vectorised!(simd, simd => for (totals, left) in totals.chunks_mut(strip).zip((0..).step_by(STRIP_BYTES)) {
                for &(row, first, [added, removed]) in &centres {
                    let cells = |&(dy, offset): &(i32, u32)| {
                        bytes[(dy - first) as usize * row_bytes + left + offset as usize..][..STRIP_BYTES].as_chunks::<64>().0
                    };
                    let empty = [F::EMPTY.0; 32];
                    let mut folded = [u8x64::from_slice(simd, &cast_slice(&empty)[..64]); VECTORS];
                    for cells in added.iter().map(cells) {
                        for vector in 0..VECTORS {
                            folded[vector] = F::add(folded[vector], u8x64::load_array_ref(simd, &cells[vector]));
                        }
                    }
                    for cells in removed.iter().map(cells) {
                        for vector in 0..VECTORS {
                            folded[vector] = F::remove(folded[vector], u8x64::load_array_ref(simd, &cells[vector]));
                        }
                    }
                    let totals = &mut totals[row * columns..][..columns];
                    for vector in 0..VECTORS {
                        F::settle(simd, folded[vector], &mut totals[vector * columns / VECTORS..][..columns / VECTORS]);
                    }
                }
            });
        }
        for row in 0..area.height {
            for (totals, x) in totals.chunks(strip).zip(pieces(0..area.width, columns)) {
                visit(row * area.width + x.start, &totals[row * columns..][..x.len()]);
            }
        }
    }
}
