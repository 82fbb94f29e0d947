//! Statistics where each cell of the window has a weight. Every window visits all its cells in one order, at O(r²).

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use super::Gathering;
use crate::buffer::resize_for_overwrite;
use crate::focal::Padding;
use crate::raster::{Rect, pieces};
use crate::simd::vectorised;
use crate::window::Footprint;

/// The windows that are summed at once.
const VECTORS: usize = 4;
const LANES: usize = 8 * VECTORS;
/// The side of a tile, whose surroundings are copied.
const TILE: usize = 128;

/// Replaces the weights with those of the window in a row, span by span. It may leave them if they have not changed.
pub type Weigh<'a> = &'a dyn Fn(usize, &mut Vec<f64>);

#[derive(Default)]
pub struct WeightedValues {
    padding: Padding,
    values: Vec<f64>,
    weights: Vec<f64>,
}

impl WeightedValues {
    pub fn memory(reach: (usize, usize)) -> u64 {
        (4 * Padding::around(Rect::new(0..TILE, 0..TILE), reach).cells() * size_of::<f64>()) as u64
    }

    /// Visits each row of each tile, when its surroundings and its weights are at hand.
    fn rows(&mut self, task: &Gathering, weigh: Weigh, mut visit: impl FnMut(&Self, Rect)) {
        self.weights.clear();
        for tile in task.area.tiles(TILE, TILE) {
            self.padding = Padding::around(tile, task.windows.reach());
            resize_for_overwrite(&mut self.values, self.padding.cells() + LANES);
            for (y, row) in (self.padding.origin[1]..).zip(self.values.chunks_mut(self.padding.stride)) {
                task.values.row(y as usize, self.padding.origin[0], row);
            }
            for y in tile.rows().take_while(|_| !task.stop.requested()) {
                weigh(y, &mut self.weights);
                visit(self, Rect { y, height: 1, ..tile });
            }
        }
    }

    /// Each cell of the window around `centre`: its index, and its weight.
    #[inline(always)]
    fn cells(&self, window: &Footprint, centre: usize, mut visit: impl FnMut(usize, f64)) {
        let mut weights = self.weights.iter();
        for span in &window.spans {
            let first = centre.wrapping_add_signed(self.padding.step(span.left, span.dy));
            for (cell, &weight) in (first..first + span.cells()).zip(&mut weights) {
                visit(cell, weight);
            }
        }
    }

    /// Visits each window's index in the area, and its sums of the weights and of the weighted values. With `has_variance`,
    /// the weighted squares of the distances from its mean come third.
    pub fn sum(
        &mut self,
        task: &Gathering,
        weigh: Weigh,
        has_variance: bool,
        visit: &mut dyn FnMut(usize, [f64; 3]),
    ) {
        self.rows(task, weigh, |own, row| {
            vectorised!(task.simd, simd => for columns in pieces(row.columns(), LANES) {
                let (window, centre) = (task.windows.at(row.y), own.padding.index(columns.start, row.y));
                let [mut weights, mut sums, mut means, mut squares] = [[f64x8::splat(simd, 0.0); VECTORS]; 4];
                own.cells(window, centre, #[inline(always)] |cell, weight| {
                    let cells = own.values[cell..][..LANES].as_chunks::<8>().0;
                    for part in 0..VECTORS {
                        let value = f64x8::load_array_ref(simd, &cells[part]);
                        let is_known = value.simd_ge(f64::NEG_INFINITY);
                        weights[part] = is_known.select(weights[part] + weight, weights[part]);
                        sums[part] = is_known.select(sums[part] + value * weight, sums[part]);
                    }
                });
                if has_variance {
                    (0..VECTORS).for_each(|part| means[part] = sums[part] / weights[part]);
                    own.cells(window, centre, #[inline(always)] |cell, weight| {
                        let cells = own.values[cell..][..LANES].as_chunks::<8>().0;
                        for part in 0..VECTORS {
                            let value = f64x8::load_array_ref(simd, &cells[part]);
                            let (is_known, apart) = (value.simd_ge(f64::NEG_INFINITY), value - means[part]);
                            squares[part] = is_known.select(squares[part] + apart * apart * weight, squares[part]);
                        }
                    });
                }
                for (lane, x) in columns.enumerate() {
                    visit(task.index(x, row.y), [&weights, &sums, &squares].map(|own| own[lane / 8][lane % 8]));
                }
            });
        });
    }

    /// As r.neighbors has them: the least value up to which the weights make the quantile's share of all. See
    /// [`Quantiles::find`](super::Quantiles::find).
    pub fn quantiles(
        &mut self,
        task: &Gathering,
        weigh: Weigh,
        quantiles: &[f64],
        visit: &mut dyn FnMut(usize, usize, f64),
    ) {
        let mut cells = Vec::<(f64, f64)>::new();
        self.rows(task, weigh, |own, row| {
            for x in row.columns() {
                cells.clear();
                own.cells(task.windows.at(row.y), own.padding.index(x, row.y), |cell, weight| {
                    cells.extend((!own.values[cell].is_nan()).then_some((own.values[cell], weight)));
                });
                cells.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
                let total = cells.iter_mut().fold(0.0, |sum, cell| {
                    cell.1 += sum;
                    cell.1
                });
                for (number, quantile) in quantiles.iter().enumerate().take_while(|_| !cells.is_empty()) {
                    let found = cells.partition_point(|cell| cell.1 < total * quantile).min(cells.len() - 1);
                    visit(number, task.index(x, row.y), cells[found].0);
                }
            }
        });
    }
}
