//! Amounts in rectangles from a histogram of each column.
//! A column's histogram changes by two cells from row to row, and a window's by two columns.
//!
//! ```text
//! each column, over 3 rows      a:3  |  a:2 b:1  |  b:3  |  b:1 c:2
//! the first three columns       a:5 b:4
//! one step to the right         less a:3, plus b:1 c:2, is a:2 b:5 c:2
//! ```

use super::Tile;
use crate::categories::Id;
use crate::raster::widen;

#[inline(always)]
pub fn count<T: Id>(tile: &mut Tile<T>, table: &mut Vec<i64>) {
    let Tile { counting, area, halo, lanes, palette, .. } = *tile;
    // The last column stays empty, and stands for any that is outside the view.
    table.clear();
    table.resize((halo.width + 1) * lanes, 0);
    let mut amounts = vec![0; lanes];
    let mut held = halo.y..halo.y;
    for y in area.rows().take_while(|_| !counting.stop.requested()) {
        let window = counting.windows.at(y);
        let rows = widen(y..y + 1, window.reach_y, counting.view.height());
        for (rows, sign) in [(held.start..rows.start, -1), (held.end..rows.end, 1)] {
            for row in rows {
                let weight = sign * counting.weights[row];
                let ids = &counting.view.layers[0][row].ids[halo.columns()];
                table
                    .chunks_exact_mut(lanes)
                    .zip(ids)
                    .for_each(|(column, &id)| column[palette.number(id)] += weight);
            }
        }
        held = rows;

        let column = |x: usize, offset: i32| {
            let index = x.wrapping_add_signed(offset as isize).wrapping_sub(halo.x).min(halo.width);
            &table[index * lanes..][..lanes]
        };
        let span = window.spans[0];
        amounts.fill(0);
        for offset in span.left..=span.right {
            amounts.iter_mut().zip(column(area.x, offset)).for_each(|(amount, more)| *amount += more);
        }
        let mut start = area.x;
        for x in area.x + 1..area.columns().end {
            let changes = column(x, span.right).iter().zip(column(x, span.left - 1));
            if changes.clone().fold(0, |any, (enters, leaves)| any | (enters ^ leaves)) != 0 {
                tile.report(y, start..x, &amounts);
                start = x;
                amounts
                    .iter_mut()
                    .zip(changes)
                    .for_each(|(amount, (enters, leaves))| *amount += enters - leaves);
            }
        }
        tile.report(y, start..area.columns().end, &amounts);
    }
}
