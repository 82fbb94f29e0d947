//! Amounts in any window from second differences along the row.
//!
//! As a span slides, the amount of a category changes at a steady rate until one of the span's ends
//! passes the end of a run. So only the ends of runs are entered in a table, which is summed twice.
//!
//! ```text
//! column                  1  2  3  4  5  6  7  8  9
//! a run of a                    a  a  a  a
//! entered                   +1       -1 -1       +1
//! summed once             0  1  1  1  0 -1 -1 -1  0
//! twice: a in 3 cells     0  1  2  3  3  2  1  0  0
//! ```

use super::Tile;
use crate::categories::Id;

#[inline(always)]
pub fn count<T: Id>(tile: &mut Tile<T>, table: &mut Vec<i64>) {
    let Tile { counting, area, halo, lanes, palette, .. } = *tile;
    table.clear();
    table.resize((area.width + 1) * lanes, 0);
    let (mut amounts, mut rates) = (vec![0; lanes], vec![0; lanes]);
    for y in area.rows().take_while(|_| !counting.stop.requested()) {
        amounts.fill(0);
        for span in &counting.windows.at(y).spans {
            let source = y.wrapping_add_signed(span.dy as isize);
            let Some(row) = counting.view.layers[0].get(source) else { continue };
            let weight = counting.weights[source];
            let (left, right) = (area.x as isize + span.left as isize, area.x as isize + span.right as isize);
            let inside = |x: isize| x.clamp(halo.x as isize, halo.columns().end as isize) as usize;
            row.runs(
                inside(left)..inside(right + area.width as isize),
                #[inline(always)]
                |id, run| {
                    let number = palette.number(id);
                    let (start, end) = (run.start as isize, run.end as isize);
                    amounts[number] += weight * ((end.min(right + 1) - start).max(0) as i64);
                    // Entry i is the change in the rate at the step from cell i to cell i + 1.
                    for (at, change) in [
                        (start - right - 1, weight),
                        (end - right - 1, -weight),
                        (start - left, -weight),
                        (end - left, weight),
                    ] {
                        table[at.clamp(0, area.width as isize) as usize * lanes + number] += change;
                    }
                },
            );
        }
        rates.fill(0);
        let mut start = area.x;
        for (x, changes) in (area.x + 1..area.columns().end).zip(table.chunks_exact(lanes)) {
            let mut moving = 0;
            for (rate, change) in rates.iter_mut().zip(changes) {
                *rate += change;
                moving |= *rate;
            }
            if moving != 0 {
                tile.report(y, start..x, &amounts);
                start = x;
                amounts.iter_mut().zip(&rates).for_each(|(amount, rate)| *amount += rate);
            }
        }
        tile.report(y, start..area.columns().end, &amounts);
        table.fill(0);
    }
}
