//! What a rectangle whose width differs by row hands on: one category's amount in each column of the window's
//! rows, as differences from column to column. Unlike a row of the table, that holds for any width.

use std::ops::Range;

use super::runs::RowRun;
use super::table::Difference;
use crate::simd::ones;

#[derive(Default)]
pub struct ColumnProfile {
    /// The view's column of the first value.
    left: u32,
    /// All 0 between categories.
    values: Vec<i64>,
    /// A bit for each value that may not be 0.
    touched: Vec<u64>,
    differences: Vec<Difference>,
}

impl ColumnProfile {
    /// Makes room for runs within `columns`.
    pub fn reset(&mut self, columns: Range<usize>) {
        self.left = columns.start as u32;
        self.values.clear();
        self.values.resize(columns.len() + 1, 0);
        self.touched.clear();
        self.touched.resize(columns.len() / 64 + 1, 0);
    }

    #[inline(always)]
    pub fn add(&mut self, Difference { place, value }: Difference) {
        let at = (place - self.left) as usize;
        self.values[at] += value;
        self.touched[at / 64] |= 1 << (at % 64);
    }

    /// Moves the window from the rows `old` to `new`. `runs` has those that either lacks.
    pub fn shift(&mut self, runs: &[RowRun], [old, new]: &[Range<usize>; 2], weights: &[i64]) {
        for run in runs {
            let y = run.y as usize;
            let value = weights[y] * (i64::from(new.contains(&y)) - i64::from(old.contains(&y)));
            self.add(Difference { place: run.start, value });
            self.add(Difference { place: run.end, value: -value });
        }
    }

    /// The differences that are not 0, by the view's column. The profile is then empty.
    pub fn take(&mut self) -> &[Difference] {
        self.differences.clear();
        for (word, touched) in self.touched.iter_mut().enumerate().filter(|(_, touched)| **touched != 0) {
            for at in ones(std::mem::take(touched)).map(|bit| 64 * word + bit) {
                let value = std::mem::take(&mut self.values[at]);
                self.differences
                    .extend((value != 0).then_some(Difference { place: at as u32 + self.left, value }));
            }
        }
        &self.differences
    }
}
