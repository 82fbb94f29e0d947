//! From the differences of the richness along sixteen rows to those rows of a output.

use fearless_simd::prelude::*;
use fearless_simd::u32x16;

use super::view::OutputBlock;
use crate::categories::Id;
use crate::raster::Rect;

/// Rows whose differences lie side by side, so that a steep outline stays within few cache lines.
pub const LANES: usize = 16;

#[inline(always)]
fn transpose<S: Simd>(mut rows: [u32x16<S>; LANES]) -> [u32x16<S>; LANES] {
    for _ in 0..LANES.ilog2() {
        let before = rows;
        for index in 0..LANES / 2 {
            (rows[2 * index], rows[2 * index + 1]) = before[index].interleave(before[index + LANES / 2]);
        }
    }
    rows
}

/// Writes to `area` the running sums of `differences` from `sums` on, or adds them to it, and clears them.
#[inline(always)]
pub fn sum_rows<S: Simd, T: Id>(
    simd: S,
    mut sums: u32x16<S>,
    differences: &mut [[T; LANES]],
    area: Rect,
    add: bool,
    output: &mut OutputBlock,
) {
    for (square, x) in differences[..area.width].chunks(LANES).zip((area.x..).step_by(LANES)) {
        let mut cells = [sums; LANES];
        for (cells, column) in cells.iter_mut().zip(square) {
            sums += u32x16::from_fn(
                simd,
                #[inline(always)]
                |lane| column[lane].into(),
            );
            *cells = sums & Into::<u32>::into(T::MAX);
        }
        for (cells, y) in transpose(cells).into_iter().zip(area.rows()) {
            let out = output.row_mut(0, y, x..x + square.len());
            match out.len() {
                LANES if !add => cells.store_slice(out),
                _ => out
                    .iter_mut()
                    .zip(cells.to_array())
                    .for_each(|(out, cell)| *out = cell + if add { *out } else { 0 }),
            }
        }
    }
    differences.fill([T::default(); LANES]);
}
