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
use crate::focal::linear::{Local, SpanTerm, Summing, WindowSums};
use crate::simd::Vectors;
use crate::window::{Footprint, Span};

/// The most kinds of local values that the Euler number takes.
pub const LOCALS: usize = 10;

/// For a window with at most one span in a row.
fn terms(window: &Footprint, diagonals: bool) -> Vec<SpanTerm> {
    let (mut terms, mut last) = (Vec::new(), None::<Span>);
    for &span in &window.spans {
        let above = last.replace(span).filter(|above| above.dy + 1 == span.dy);
        let cuts =
            [above.unwrap_or(span), span].map(|row| [row.left, row.left + 1, row.right + 1, row.right + 2]);
        let mut cuts = cuts.concat();
        cuts.sort_unstable();
        for ends in cuts.windows(2).filter(|ends| ends[0] < ends[1]) {
            let has = |row: Option<Span>, dx: i32| {
                row.is_some_and(|row| (row.left..=row.right).contains(&(ends[0] + dx)))
            };
            let present @ [_, b, c, d] =
                [has(above, -1), has(above, 0), has(Some(span), -1), has(Some(span), 0)];
            if d || (diagonals && b && c) {
                terms.push((
                    Local::Euler { present, diagonals },
                    Span { dy: span.dy, left: ends[0], right: ends[1] - 1 },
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
