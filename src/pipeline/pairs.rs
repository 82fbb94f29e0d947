//! The pairs of cells in one place, such as a polygon or a coarse cell.

use std::ops::Range;

use foldhash::HashMap;

use super::chunks::Labelled;
use crate::categories::Key;
use crate::job::Job;

/// The pairs of two categories, the smaller first: their number, and the metres of side between them.
#[derive(Clone, Copy)]
pub struct Border {
    pub keys: [Key; 2],
    pub count: f64,
    pub meters: f64,
}

/// Counts the pairs of one place in one chunk. A pair is in the chunk of its right or its lower cell.
#[derive(Default)]
pub struct BorderCounter(HashMap<(u32, u32), [f64; 2]>);

impl BorderCounter {
    /// Adds the pairs that `columns` of row `y` have with their left neighbours or, if `is_upward`, with those above.
    pub fn add(&mut self, job: &Job, cells: &Labelled, y: usize, columns: Range<usize>, is_upward: bool) {
        let (side, first) = (job.cell_area.sides(&job.grid, y)[usize::from(is_upward)], cells.area.x);
        let (own, columns) = (cells.row(y).ids, columns.start - first..columns.end - first);
        let above = if y > cells.area.y { cells.row(y - 1).ids } else { cells.above };
        let other = |x: usize| match x.checked_sub(1) {
            _ if is_upward => above[x],
            Some(left) => own[left],
            None => cells.before[y - cells.area.y],
        };
        let mut pairs = columns.map(|x| (own[x], other(x))).peekable();
        while let Some((a, b)) = pairs.next() {
            let count = 1.0 + std::iter::from_fn(|| pairs.next_if_eq(&(a, b))).count() as f64;
            if a > 0 && b > 0 {
                let sums = self.0.entry((a.min(b), a.max(b))).or_default();
                *sums = [sums[0] + count, sums[1] + count * side];
            }
        }
    }

    /// Moves what was counted to `borders`, in the order of their categories. `keys` are by id.
    pub fn drain(&mut self, keys: &[Key], borders: &mut Vec<Border>) {
        borders.clear();
        if !self.0.is_empty() {
            borders.extend(self.0.drain().map(|((a, b), [count, meters])| {
                let (a, b) = (keys[a as usize], keys[b as usize]);
                Border { keys: [a.min(b), a.max(b)], count, meters }
            }));
            borders.sort_unstable_by_key(|border| border.keys);
        }
    }
}
