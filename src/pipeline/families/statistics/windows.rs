//! Statistics in the moving windows of a block.

use super::{Routine, routine};
use crate::categories::Id;
use crate::focal::OutputBlock;
use crate::focal::values::{CellValues, Gathering};
use crate::job::{Basis, Job, Product, ValueReader};
use crate::measures::{Outcome, Statistic, ValueTotals};
use crate::pipeline::families::block::{bits, in_groups};
use crate::pipeline::families::{InputBlock, NULL, Outputs, Workspace};
use crate::raster::Rect;
use crate::window::{Footprint, Window};

/// Puts the values of some windows into their outputs.
struct StatisticMaker<'a> {
    area: Rect,
    counts: &'a [i64],
    scaling: [f64; 2],
}

impl StatisticMaker<'_> {
    /// `index` is the window's in the area.
    #[inline(always)]
    fn write(&self, outputs: &mut [(&Product, &mut OutputBlock)], index: usize, totals: ValueTotals) {
        let (row, totals) = (index as u32 / self.area.width as u32, totals.scaled(self.scaling));
        let (x, y) = (self.area.x + index - row as usize * self.area.width, self.area.y + row as usize);
        for (Product { measure, is_difference, tolerance, .. }, output) in outputs {
            let value = if self.counts[index] > 0 { measure.of_values(&totals) } else { f64::NAN };
            output.row_mut(0, y, x..x + 1)[0] = bits(Outcome::Float, value);
            // A difference is rounded only after the subtraction.
            if (f64::from(value as f32) - value).abs() > if *is_difference { 0.0 } else { *tolerance } {
                output.keep_exact(x, y, value);
            }
        }
    }
}

/// The largest cell's area is 2 to this power. Finer areas would make the exact sums longer and slower.
const AREA_BITS: u32 = 22;

/// Replaces `weights` with those of a window around a cell of the raster, span by span.
fn weigh(
    job: &Job,
    window: &Footprint,
    ([column, row], is_by_area): ([usize; 2], bool),
    weights: &mut Vec<f64>,
) {
    let cells = window.spans.iter().flat_map(|span| (span.left..=span.right).map(|dx| (dx, span.dy)));
    if let Some(falloff) = job.weights {
        falloff.ruler(&job.grid, column, row).measure(window, row, weights);
        weights.iter_mut().for_each(|cell| *cell = falloff.decay.weight(*cell, 0.0));
    } else if let Some(mask) = &job.mask {
        *weights = cells.map(|(dx, dy)| mask.number(&job.grid, dx, dy)).collect();
    }
    let mut rest = weights.iter_mut();
    for span in window.spans.iter().filter(|_| is_by_area) {
        let area = job
            .cell_area
            .relative(column, row.saturating_add_signed(span.dy as isize).min(job.grid.height - 1));
        rest.by_ref().take(span.cells()).for_each(|cell| *cell *= area);
    }
}

pub fn map<T: Id>(workspace: &mut Workspace<T>, job: &Job, block: &InputBlock<T>, outputs: Outputs) {
    let Workspace {
        kernels,
        sums,
        moments,
        extremes,
        quantiles,
        weighted_values,
        totals: [counts, areas, ..],
        reals: [least, greatest],
        ..
    } = workspace;
    let (window, reader) =
        (&job.windows[outputs[0].0.window], ValueReader::new(job, block.layer, &block.keys));
    let read = &|y: usize, x: usize, values: &mut [f64]| {
        let (cells, first) = block.stored[block.layer][y];
        reader.read((cells, first + x), &block.view.layers[0][y].ids[x..], values);
    };
    let values = CellValues { size: (block.view.width(), block.view.height()), read };
    let (amounts, none) = (block.amounts(job, window, Basis::Cells), ValueTotals::default());
    block.bands(window, |area, windows| {
        block.totals(kernels, (area, windows), &amounts, counts);
        if block.stop.requested() {
            return;
        }
        let task = &Gathering { simd: job.simd, values, windows, area, counts, stop: block.stop };
        let scorer = StatisticMaker { area, counts, scaling: reader.scaling };
        in_groups(
            outputs,
            |product| (routine(product), product.is_by_area),
            |(routine, is_by_area), group| {
                let weigh = &|y: usize, weights: &mut Vec<f64>| {
                    if weights.is_empty() || !matches!(window, Window::Fixed(_)) {
                        weigh(
                            job,
                            windows.at(y),
                            ([block.in_raster.x, block.raster_row(y)], is_by_area),
                            weights,
                        );
                    }
                };
                let wants = |any: &[Statistic]| {
                    group.iter().any(|own| own.0.measure.statistic().is_some_and(|own| any.contains(&own)))
                };
                let has_variance = wants(&[Statistic::Spread]);
                match routine {
                    Some(Routine::Moments) => {
                        let by_area =
                            is_by_area.then(|| block.amounts_in_bits(job, window, Basis::Area, AREA_BITS));
                        by_area
                            .iter()
                            .for_each(|amounts| block.totals(kernels, (area, windows), amounts, areas));
                        let counts = if is_by_area { &areas[..] } else { task.counts };
                        let by_row = by_area.as_ref().map(|amounts| &amounts.by_row[..]);
                        moments.sum(
                            sums,
                            (&Gathering { counts, ..*task }, by_row),
                            has_variance,
                            |index, sum, variance| {
                                scorer.write(
                                    group,
                                    index,
                                    ValueTotals { weight: counts[index] as f64, sum, variance, ..none },
                                );
                            },
                        );
                    }
                    Some(Routine::WeightedMoments) => {
                        weighted_values.sum(
                            task,
                            weigh,
                            has_variance,
                            &mut |index, [weight, sum, squares]| {
                                scorer.write(
                                    group,
                                    index,
                                    ValueTotals { weight, sum, variance: squares / weight, ..none },
                                );
                            },
                        );
                    }
                    Some(Routine::Extremes) => {
                        let both = [
                            (Statistic::Least, (1.0, &mut *least)),
                            (Statistic::Greatest, (-1.0, &mut *greatest)),
                        ];
                        let wanted =
                            both.into_iter().filter(|own| wants(&[own.0, Statistic::Range])).map(|own| own.1);
                        extremes.find(sums, task, &mut Vec::from_iter(wanted));
                        for index in 0..area.cells() {
                            let [least, greatest] =
                                [&*least, &*greatest].map(|own| own.get(index).copied().unwrap_or(0.0));
                            scorer.write(group, index, ValueTotals { least, greatest, ..none });
                        }
                    }
                    Some(Routine::Quantiles | Routine::WeightedQuantiles) => {
                        let shares = Vec::from_iter(
                            group.iter().filter_map(|own| job.choices.quantile_of(own.0.measure)),
                        );
                        group.iter_mut().for_each(|(_, output)| output.fill(area, NULL));
                        let visit = &mut |number: usize, index: usize, quantile: f64| {
                            scorer.write(
                                &mut group[number..=number],
                                index,
                                ValueTotals { quantile, ..none },
                            );
                        };
                        match routine == Some(Routine::Quantiles) {
                            true => quantiles.find(task, &shares, visit),
                            false => weighted_values.quantiles(task, weigh, &shares, visit),
                        }
                    }
                    None => {}
                }
            },
        );
    });
}
