//! Fewer look-ups for the sums over a large round window.
//!
//! The ends of its spans lie along an outline that is nearly upright at the sides, and nearly diagonal between those and the
//! top. So the rows' running sums are summed once more, down the columns and down both diagonals. A straight stretch of the
//! outline then takes two look-ups, and each step aside takes one more. A disk needs about 1.5r in place of 4r.
//!
//! ```text
//! . . \ . .
//! . . . \ .     four ends, three of them on one diagonal
//! . . . . \
//! . . . . |
//! ```

use super::chords::Tap;
use crate::window::{Footprint, Span};

/// The running sum, and for each slant its sum down the rows and the change of that along a row.
pub const TABLES: usize = 7;
/// Windows with fewer spans gain nothing.
const FEWEST_SPANS: usize = 128;
/// The rows above and below by which the outline's slope is judged.
const SIGHT: usize = 8;

pub fn suit(window: &Footprint) -> bool {
    window.spans.len() >= FEWEST_SPANS && window.most_spans() == 1
}

/// That of the sum along a slant, which goes -1, 0 or 1 columns for each row down.
fn table(slant: i32) -> usize {
    (3 + 2 * slant) as usize
}

/// Those of a window that the slants [`suit`].
pub fn taps(spans: &[Span]) -> Vec<Tap> {
    let mut taps = Vec::new();
    for is_removed in [false, true] {
        let end = |span: &Span| if is_removed { span.left - 1 } else { span.right };
        for (row, span) in spans.iter().enumerate() {
            let [above, below] =
                [row.saturating_sub(SIGHT), (row + SIGHT).min(spans.len() - 1)].map(|row| &spans[row]);
            let slope = f64::from(end(below) - end(above)) / f64::from(below.dy - above.dy);
            let own = Tap { table: 0, dx: end(span), dy: span.dy, is_removed };
            if slope.abs() > 2.4 {
                taps.push(own);
                continue;
            }
            // An end is the sum down to it, less the sum down to the cell before it on the slant.
            let slant = if slope.abs() < 0.41 { 0 } else { slope.signum() as i32 };
            let before =
                Tap { table: table(slant), dx: own.dx - slant, dy: own.dy - 1, is_removed: !is_removed };
            let meets = |last: &mut Tap| {
                (last.table, last.dy, last.is_removed) == (before.table, before.dy, is_removed)
                    && last.dx.abs_diff(before.dx) <= 1
            };
            match taps.pop_if(meets) {
                Some(last) if last.dx == before.dx => {}
                Some(last) => taps
                    .push(Tap { table: last.table + 1, ..if last.dx > before.dx { last } else { before } }),
                None => taps.push(before),
            }
            taps.push(Tap { table: before.table, ..own });
        }
    }
    taps
}

/// Makes the other tables of a row from its running sums, which come first. `above` has the slants' sums in the row above.
#[inline(always)]
pub fn fill(tables: &mut [&mut [i64]], above: &mut [Vec<i64>; 3]) {
    let [running, others @ ..] = tables else { return };
    for ((above, tables), slant) in above.iter_mut().zip(others.chunks_mut(2)).zip(-1..) {
        let [sums, changes] = tables else { return };
        above.resize(running.len() + 2, 0);
        let cells = sums.iter_mut().zip(&**running).zip(&above[(1 - slant) as usize..]);
        cells.for_each(|((sum, own), &above)| *sum = own.wrapping_add(above));
        above[1..][..sums.len()].copy_from_slice(sums);
        changes
            .iter_mut()
            .zip(&**sums)
            .zip(&*above)
            .for_each(|((change, sum), &before)| *change = sum.wrapping_sub(before));
    }
}
