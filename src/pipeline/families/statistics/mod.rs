//! Statistics of the cells' values.

mod windows;
mod zones;

use self::zones::ZoneValues;
use super::{Accumulator, Family, InputBlock, InputKind, Memory, Outputs, Workspace, ZoneTotals};
use crate::categories::{Id, Key};
use crate::error::Result;
use crate::focal::values::{Extremes, Moments, Quantiles, WeightedValues};
use crate::focal::{Extent, Kernels, WindowSums, most_spans};
use crate::job::{Basis, Job, Product};
use crate::measures::{Measure, Statistic};
use crate::raster::Rect;
use crate::window::{Form, Window};

pub struct StatisticsFamily;

/// The work that products share.
#[derive(Clone, Copy, PartialEq)]
enum Routine {
    Moments,
    Extremes,
    Quantiles,
    WeightedMoments,
    WeightedQuantiles,
}

fn routine(product: &Product) -> Option<Routine> {
    Some(match (product.measure.statistic()?, product.basis == Basis::Weights) {
        (Statistic::Sum | Statistic::Spread, false) => Routine::Moments,
        (Statistic::Sum | Statistic::Spread, true) => Routine::WeightedMoments,
        (Statistic::Least | Statistic::Greatest | Statistic::Range, _) => Routine::Extremes,
        (Statistic::Quantile(_), false) => Routine::Quantiles,
        (Statistic::Quantile(_), true) => Routine::WeightedQuantiles,
    })
}

fn needs(job: &Job, wanted: Routine) -> bool {
    job.products.iter().any(|product| routine(product) == Some(wanted))
}

impl<T: Id> Family<T> for StatisticsFamily {
    fn supports(&self, _: &Measure, input: InputKind) -> Result<(), &'static str> {
        match input {
            InputKind::Raster | InputKind::Presence | InputKind::Zones | InputKind::Fractions => Ok(()),
            InputKind::Points => {
                Err("is for the cells of a raster, and not for records. Choose another measure")
            }
        }
    }

    fn halo(&self, _: &Job) -> (usize, usize) {
        (0, 0)
    }

    fn memory(&self, job: &Job, window: &Window, extent @ Extent { block, reach, .. }: Extent) -> Memory {
        let (area, spans) = (Rect::new(0..block.0, 0..block.1), most_spans(window) * (2 * reach.1 + 1));
        // The counts, and the two extremes.
        let plane = (area.cells() * size_of::<f64>()) as u64;
        let each = [
            (Routine::Moments, Moments::memory(area) + plane + WindowSums::memory(area, reach, 1, spans)),
            (Routine::Extremes, Extremes::memory(area, reach, window.form(), spans) + 2 * plane),
            (Routine::Quantiles, Quantiles::memory(block, reach)),
            (Routine::WeightedMoments, WeightedValues::memory(reach)),
            (Routine::WeightedQuantiles, WeightedValues::memory(reach)),
        ];
        let own = each.into_iter().filter(|own| needs(job, own.0)).map(|own| own.1).sum::<u64>() + plane;
        Memory { shared: Kernels::<T>::memory(window, extent, true), own }
    }

    fn cost(&self, job: &Job, window: &Window, Extent { reach, .. }: Extent) -> [f64; 2] {
        let (rows, cells) = (reach.1 as f64, (4 * reach.0 * reach.1) as f64);
        let spans = if matches!(window.form(), Form::Rectangle) { 0.0 } else { rows };
        let each = [
            (Routine::Moments, [20.0 + spans / 3.0, 8.0]),
            (Routine::Extremes, [10.0 + spans / 8.0, 4.0]),
            (Routine::Quantiles, [100.0 + rows, 15.0]),
            (Routine::WeightedMoments, [20.0 + cells / 10.0, 3.0]),
            (Routine::WeightedQuantiles, [50.0 * cells, 3.0]),
        ];
        each.into_iter()
            .filter(|own| needs(job, own.0))
            .fold([0.0; 2], |sum, own| [sum[0] + own.1[0], sum[1] + own.1[1]])
    }

    fn map(
        &self,
        workspace: &mut Workspace<T>,
        job: &Job,
        block: &InputBlock<T>,
        outputs: Outputs,
    ) -> Result<()> {
        windows::map(workspace, job, block, outputs);
        Ok(())
    }

    fn accumulator(&self) -> Option<Box<dyn Accumulator>> {
        Some(Box::new(ZoneValues::default()))
    }

    fn of_zone(&self, job: &Job, product: &Product, totals: &ZoneTotals, _: Option<Key>) -> Result<f64> {
        let values = totals.get::<ZoneValues>().totals(job, product);
        Ok(values.map_or(f64::NAN, |values| product.measure.of_values(&values)))
    }
}
