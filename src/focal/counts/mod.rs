//! The amount of each category in each window, for the measures that need more than richness.
//!
//! Three counters give the same whole numbers, so no result depends on which one a tile gets, and
//! nothing drifts. For K categories in the tile, s spans in the window and ρ runs a cell, a cell costs:
//! O(K) in [`columns`] (rectangles), O(K + ρs) in [`differences`] and O(s) in [`sliding`].

mod columns;
mod differences;
mod sliding;

use std::ops::Range;

use super::Stop;
use super::palette::Palette;
use super::view::{Footprints, View};
use crate::categories::{Id, Key};
use crate::raster::{Rect, even_length};
use crate::simd::{Vectors, vectorised};

/// The most entries that a table of columns by categories may have.
const TABLE: usize = 1 << 21;

/// What one window holds.
pub struct Histogram<'a, T> {
    /// The categories present, in the order of their values.
    pub ids: &'a [T],
    pub amounts: &'a [f64],
}

/// Receives the windows of a row from left to right. Neighbours that hold the same come in one call.
pub type VisitRun<'a, T> = &'a mut dyn FnMut(usize, Range<usize>, Histogram<T>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Counter {
    Columns,
    Differences,
    Sliding,
}

/// What is to be counted. The view has one layer.
#[derive(Clone, Copy)]
pub struct Counting<'a, T> {
    pub view: &'a View<'a, T>,
    pub windows: Footprints<'a>,
    /// The amount of one cell, for each row of the view.
    pub weights: &'a [i64],
    /// By id. Empty if the order of the categories does not matter.
    pub keys: &'a [Key],
    pub stop: &'a Stop,
}

#[derive(Default)]
pub struct Counts<T> {
    palette: Palette<T>,
    table: Vec<i64>,
    report: Reporter<T>,
    /// Set by tests; otherwise the cheapest counter takes each tile.
    pub forced: Option<Counter>,
}

/// Turns amounts by category number into a [`Histogram`].
#[derive(Default)]
struct Reporter<T> {
    ids: Vec<T>,
    amounts: Vec<f64>,
}

/// One tile, as the counters see it. Numbers run from 1 to `lanes - 1`, and 0 collects the nulls.
struct Tile<'a, T> {
    counting: Counting<'a, T>,
    area: Rect,
    halo: Rect,
    palette: &'a Palette<T>,
    lanes: usize,
    report: &'a mut Reporter<T>,
    visit: VisitRun<'a, T>,
}

impl<T: Id> Tile<'_, T> {
    /// Reports `amounts`, by number, for some cells of row `y`.
    #[inline(always)]
    fn report(&mut self, y: usize, columns: Range<usize>, amounts: &[i64]) {
        let mut present = 0;
        for (&id, &amount) in self.palette.ids().iter().zip(&amounts[1..]) {
            (self.report.ids[present], self.report.amounts[present]) = (id, amount as f64);
            present += usize::from(amount != 0);
        }
        self.send(y, columns, present);
    }

    #[inline(always)]
    fn send(&mut self, y: usize, columns: Range<usize>, present: usize) {
        (self.visit)(
            y,
            columns,
            Histogram { ids: &self.report.ids[..present], amounts: &self.report.amounts[..present] },
        );
    }
}

impl<T: Id> Counts<T> {
    /// At most the bytes used with ids below `ids`.
    pub fn memory(ids: u64) -> u64 {
        TABLE as u64 * 8 + ids * 32
    }

    pub fn count(&mut self, simd: Vectors, counting: Counting<T>, area: Rect, visit: VisitRun<T>) {
        let reach = counting.windows.reach();
        let (width, height) =
            (even_length(area.width, 64 + 8 * reach.0), even_length(area.height, 32 + 4 * reach.1));
        for area in area.tiles(width, height) {
            vectorised!(simd, self.count_tile(counting, area, visit),);
        }
    }

    #[inline(always)]
    fn count_tile(&mut self, counting: Counting<T>, area: Rect, visit: VisitRun<T>) {
        let halo = counting.view.halo(area, counting.windows.reach());
        self.palette.reset(counting.view.ids);
        for row in &counting.view.layers[0][halo.rows()] {
            row.runs(halo.columns(), |id, _| _ = self.palette.add(id));
        }
        if !counting.keys.is_empty() {
            self.palette.sort_by_key(|id| counting.keys[id.index()]);
        }
        let lanes = (self.palette.ids().len() + 1).next_multiple_of(4);
        self.report.ids.resize(lanes, T::default());
        self.report.amounts.resize(lanes, 0.0);

        // Costs in ns a cell.
        let spans = counting.windows.at(area.y).spans.len() as f32;
        let (dense, sliding) = (lanes as f32, 3.0 * spans + lanes as f32 / 64.0);
        let fits = (halo.width + 2) * lanes <= TABLE;
        let counter = match self.forced {
            Some(Counter::Columns) if !counting.windows.are_rectangles() => Counter::Differences,
            Some(counter) => counter,
            None if fits && counting.windows.are_rectangles() && dense < sliding + 16.0 => Counter::Columns,
            None if fits && dense + 4.0 * spans * counting.view.run_density(halo) < sliding => {
                Counter::Differences
            }
            None => Counter::Sliding,
        };
        let mut tile =
            Tile { counting, area, halo, palette: &self.palette, lanes, report: &mut self.report, visit };
        match counter {
            Counter::Columns => columns::count(&mut tile, &mut self.table),
            Counter::Differences => differences::count(&mut tile, &mut self.table),
            Counter::Sliding => sliding::count(&mut tile, &mut self.table),
        }
    }
}
