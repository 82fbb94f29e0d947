//! The number of patches in a window is its Euler number plus its [holes](super::holes).
//!
//! The Euler number is the cells, less the links between them, plus the rings that those links close at once. All of those
//! are local, so it is a [linear sum](crate::focal::linear).
//!
//! ```text
//! x-x-x     8 cells - 8 links = 0
//! |   |
//! x   x     0 + 1 hole = 1 patch
//! |   |
//! x-x-x
//! ```

use super::holes::Holes;
use crate::categories::Id;
use crate::focal::linear::{Local, Summing, Term, WindowSums};
use crate::simd::Vectors;
use crate::window::{Footprint, Span};

/// The most kinds of local values that the Euler number takes.
pub const LOCALS: usize = 10;

/// For a window with at most one span in a row.
fn terms(window: &Footprint, diagonals: bool) -> Vec<Term> {
    let mut terms = Vec::new();
    for &span in &window.spans {
        terms.push((Local::Cell, Span { right: span.left, ..span }));
        terms.extend((span.cells() > 1).then_some((Local::Start, Span { left: span.left + 1, ..span })));
    }
    for rows in window.spans.windows(2).filter(|rows| rows[0].dy + 1 == rows[1].dy) {
        let mut cuts =
            [0, 1].map(|row| [rows[row].left, rows[row].left + 1, rows[row].right + 1, rows[row].right + 2]);
        cuts.as_flattened_mut().sort_unstable();
        for ends in cuts.as_flattened().windows(2).filter(|ends| ends[0] < ends[1]) {
            let has = |row: usize, dx: i32| (rows[row].left..=rows[row].right).contains(&(ends[0] + dx));
            let present @ [a, b, c, d] = [has(0, -1), has(0, 0), has(1, -1), has(1, 0)];
            if (b && d) || (diagonals && ((a && d) || (b && c))) {
                terms.push((
                    Local::Links { present, diagonals },
                    Span { dy: rows[1].dy, left: ends[0], right: ends[1] - 1 },
                ));
            }
        }
    }
    terms
}

/// Replaces `counts` with the number of patches in each window. A window has at most one span in a row.
pub fn count<T: Id>(
    simd: Vectors,
    sums: &mut WindowSums,
    task: Summing<T>,
    diagonals: bool,
    counts: &mut Vec<i64>,
) {
    sums.sum(simd, task, &|window| terms(window, diagonals), counts);
    Holes::new(task, diagonals).add_to(simd, counts);
}
