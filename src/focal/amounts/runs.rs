//! The runs in some rows, sorted by category.

use std::ops::Range;

use crate::buffer::resize_for_overwrite;
use crate::categories::Id;
use crate::focal::view::View;
use crate::raster::pieces;

/// A category's runs go strip by strip, so that those that follow each other are entered close together.
const STRIP: usize = 128;

/// Cells of the view.
#[derive(Clone, Copy, Default)]
pub struct RowRun {
    pub y: u32,
    pub start: u32,
    pub end: u32,
}

/// Where runs are looked for.
pub struct RunSource<'a, T> {
    pub view: &'a View<'a, T>,
    pub columns: Range<usize>,
    /// By id: its category's number, or 0 to leave it out.
    pub numbers: &'a [u32],
    pub categories: usize,
    /// Whether all cells but the nulls are one category.
    pub is_all_one: bool,
}

impl<T: Id> RunSource<'_, T> {
    /// The runs for each cell, from a sample of `rows`.
    pub fn density(&self, rows: Range<usize>) -> f32 {
        let (sample, mut runs) =
            (self.view.layers[0][rows.clone()].iter().step_by(rows.len().div_ceil(8)), 0);
        let cells = sample.len() * self.columns.len();
        for row in sample {
            let mut last = 0;
            row.runs(self.columns.clone(), |id, _| {
                let number = self.numbers[id.index()];
                runs += usize::from(number != std::mem::replace(&mut last, number) && number != 0);
            });
        }
        runs as f32 / cells as f32
    }

    /// Visits the number of each run that ends within `columns` of row `y`, and the run. `open` is the number
    /// and the start of the one that has not ended yet.
    #[inline(always)]
    fn scan(
        &self,
        y: usize,
        columns: Range<usize>,
        open: &mut (u32, u32),
        mut visit: impl FnMut(usize, RowRun),
    ) {
        let (mut number, mut start) = *open;
        let mut change = |x: usize, now: u32| {
            if now != number {
                if number != 0 {
                    visit(number as usize, RowRun { y: y as u32, start, end: x as u32 });
                }
                (number, start) = (now, x as u32);
            }
        };
        let row = &self.view.layers[0][y];
        if self.is_all_one && !columns.is_empty() && !row.ids[columns.clone()].contains(&T::default()) {
            change(columns.start, 1);
        } else {
            row.runs(
                columns.clone(),
                #[inline(always)]
                |id, run| change(run.start, self.numbers[id.index()]),
            );
        }
        if columns.end == self.columns.end {
            change(columns.end, 0);
        }
        *open = (number, start);
    }
}

#[derive(Default)]
pub struct SortedRuns {
    /// The most that are in memory at once.
    pub capacity: usize,
    rows: [Range<usize>; 2],
    /// By number: where the category's runs end among all, and the next one's start.
    ends: Vec<usize>,
    next: Vec<usize>,
    /// Those from `first` on.
    loaded: Vec<RowRun>,
    first: usize,
}

impl SortedRuns {
    pub fn forget(&mut self) {
        self.ends.clear();
    }

    /// Gives back the memory.
    pub fn release(&mut self) {
        *self = Self { capacity: self.capacity, ..Self::default() };
    }

    /// Makes sure of the runs in `rows`. If it has to look for them, it takes up to `ahead` rows more after
    /// the first range, as far as they fit.
    pub fn find<T: Id>(&mut self, source: &RunSource<T>, rows: [Range<usize>; 2], ahead: usize) {
        let is_held = |rows: &Range<usize>| {
            rows.is_empty() || self.rows.iter().any(|held| held.start <= rows.start && rows.end <= held.end)
        };
        if !self.ends.is_empty() && rows.iter().all(is_held) {
            return;
        }
        self.rows = rows;
        self.ends.clear();
        self.ends.resize(source.categories + 1, 0);
        let ends = &mut self.ends[..];
        let mut count = |y: usize| {
            let mut runs = 0;
            source.scan(y, source.columns.clone(), &mut (0, 0), |number, _| {
                (ends[number], runs) = (ends[number] + 1, runs + 1)
            });
            runs
        };
        let mut counted: usize = self.rows.iter().cloned().flatten().map(&mut count).sum();
        let first = &mut self.rows[0];
        for y in first.end..first.end + ahead {
            if counted + source.columns.len() > self.capacity {
                break;
            }
            (counted, first.end) = (counted + count(y), y + 1);
        }
        let mut sum = 0;
        for end in &mut self.ends {
            sum += *end;
            *end = sum;
        }
        self.loaded.clear();
    }

    /// The places of a category's runs.
    #[inline(always)]
    pub fn places(&self, number: usize) -> Range<usize> {
        self.ends[number - 1]..self.ends[number]
    }

    /// Takes as many runs as it can, and at least one, off the start of `places`.
    #[inline(always)]
    pub fn take<T: Id>(&mut self, source: &RunSource<T>, places: &mut Range<usize>) -> &[RowRun] {
        if !(self.first..self.first + self.loaded.len()).contains(&places.start) {
            self.load(source, places.start);
        }
        let start = places.start;
        places.start = places.end.min(self.first + self.loaded.len());
        &self.loaded[start - self.first..places.start - self.first]
    }

    #[inline(never)]
    fn load<T: Id>(&mut self, source: &RunSource<T>, first: usize) {
        self.first = first;
        resize_for_overwrite(&mut self.loaded, self.capacity.min(self.ends[source.categories] - first));
        self.next.clear();
        self.next.extend([&0].into_iter().chain(&self.ends).map(|start| start.wrapping_sub(first)));
        let (next, loaded) = (&mut self.next[..], &mut self.loaded[..]);
        let mut rows: Vec<_> = self.rows.iter().cloned().flatten().map(|y| (y, (0, 0))).collect();
        for columns in pieces(source.columns.clone(), STRIP) {
            for (y, open) in &mut rows {
                source.view.prefetch_below(*y, columns.clone());
                source.scan(*y, columns.clone(), open, |number, run| {
                    if let Some(place) = loaded.get_mut(next[number]) {
                        *place = run;
                    }
                    next[number] = next[number].wrapping_add(1);
                });
            }
        }
    }
}
