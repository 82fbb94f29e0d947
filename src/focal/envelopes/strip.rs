//! The runs of one upright strip, sorted by category.

use std::ops::Range;

use crate::buffer::resize_for_overwrite;
use crate::categories::Id;
use crate::focal::view::View;
use crate::raster::Rect;

/// Cells of one category side by side, with columns counted from the strip's left edge.
#[derive(Clone, Copy, Default)]
pub struct Run {
    pub y: i32,
    pub first: u16,
    pub last: u16,
}

#[derive(Default)]
pub struct Strip<T> {
    pub x: usize,
    /// Category after category, each row by row.
    runs: Vec<Run>,
    /// By id: where its runs start and end.
    places: Vec<[u32; 2]>,
    categories: Vec<T>,
}

impl<T: Id> Strip<T> {
    /// Takes the runs of `area` whose ids are `wanted`, by a counting sort.
    #[inline(always)]
    pub fn collect(&mut self, view: &View<T>, area: Rect, wanted: &[bool]) {
        self.categories.drain(..).for_each(|id| self.places[id.index()] = [0; 2]);
        self.places.resize(view.ids, [0; 2]);
        self.x = area.x;
        let (places, categories) = (&mut self.places[..], &mut self.categories);
        let rows = &view.layers[0][area.rows()];
        for row in rows {
            row.runs(
                area.columns(),
                #[inline(always)]
                |id, _| {
                    if wanted[id.index()] {
                        let count = &mut places[id.index()][1];
                        if *count == 0 {
                            categories.push(id);
                        }
                        *count += 1;
                    }
                },
            );
        }
        let mut total = 0;
        for id in categories {
            let count = std::mem::replace(&mut places[id.index()], [total; 2])[1];
            total += count;
        }
        if total == 0 {
            return;
        } else if self.runs.len() < total as usize {
            resize_for_overwrite(&mut self.runs, total as usize);
        }
        let runs = &mut self.runs[..];
        for (row, y) in rows.iter().zip(area.y as i32..) {
            row.runs(
                area.columns(),
                #[inline(always)]
                |id, run| {
                    if wanted[id.index()] {
                        let end = &mut places[id.index()][1];
                        runs[*end as usize] = Run {
                            y,
                            first: (run.start - area.x) as u16,
                            last: (run.end - 1 - area.x) as u16,
                        };
                        *end += 1;
                    }
                },
            );
        }
    }

    pub fn categories(&self) -> &[T] {
        &self.categories
    }

    #[inline(always)]
    pub fn runs(&self, id: T) -> &[Run] {
        let [start, end] = self.places[id.index()];
        &self.runs[start as usize..end as usize]
    }
}

/// Ranges of ids, null left out, such that no strip has more than `capacity` runs in one range.
/// There is one range unless most cells differ from their neighbours in a very large window.
#[inline(always)]
pub fn batches<T: Id>(
    view: &View<T>,
    strips: impl Iterator<Item = Rect>,
    capacity: usize,
) -> Vec<Range<usize>> {
    let mut counts: Vec<Vec<u32>> = Vec::new();
    // Ids are counted in groups, so that the counts stay small beside the runs.
    let shift = (view.ids / (1 << 16) + 1).next_power_of_two().ilog2();
    for strip in strips.filter(|strip| strip.cells() > capacity) {
        let rows = &view.layers[0][strip.rows()];
        if rows.iter().map(|row| row.count_runs(strip.columns())).sum::<usize>() > capacity {
            let mut groups = vec![0; (view.ids >> shift) + 1];
            rows.iter().for_each(|row| row.runs(strip.columns(), |id, _| groups[id.index() >> shift] += 1));
            counts.push(groups);
        }
    }
    let (mut batches, mut start) = (Vec::new(), 1);
    let mut loads = vec![0; counts.len()];
    for group in 0..counts.first().map_or(0, Vec::len) {
        let full = loads.iter().zip(&counts).any(|(load, groups)| load + groups[group] as usize > capacity);
        if full && group << shift > start {
            batches.push(start..group << shift);
            start = group << shift;
            loads.fill(0);
        }
        loads.iter_mut().zip(&counts).for_each(|(load, groups)| *load += groups[group] as usize);
    }
    batches.push(start..view.ids);
    batches
}
