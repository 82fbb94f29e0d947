//! The number of categories, which the fastest kernels give.

use super::block::ValueWriter;
use super::{Accumulator, Family, InputBlock, InputKind, Memory, NULL, Outputs, Workspace, ZoneTotals};
use crate::categories::{Id, Key};
use crate::error::Result;
use crate::focal::{Extent, Kernels};
use crate::job::{Job, Product, StackWindow};
use crate::measures::{Measure, Outcome, Sums, Tally};
use crate::window::Window;

pub struct RichnessFamily;

fn value(job: &Job, measure: &Measure, richness: usize) -> f64 {
    let mut sums = Sums::default();
    sums[Tally::Richness] = richness as f64;
    measure.of_sums(&sums, &job.parameters)
}

impl<T: Id> Family<T> for RichnessFamily {
    fn supports(&self, _: &Measure, _: InputKind) -> Result<(), &'static str> {
        Ok(())
    }

    fn halo(&self, _: &Job) -> (usize, usize) {
        (0, 0)
    }

    fn memory(&self, _: &Job, window: &Window, extent: Extent) -> Memory {
        Memory { shared: Kernels::<T>::memory(window, extent, false), own: 0 }
    }

    fn cost(&self, _: &Job, _: &Window, _: Extent) -> [f64; 2] {
        [2.0, 3.0]
    }

    fn map(
        &self,
        workspace: &mut Workspace<T>,
        job: &Job,
        block: &InputBlock<T>,
        outputs: Outputs,
    ) -> Result<()> {
        let Some(((first, richness), others)) = outputs.split_first_mut() else { return Ok(()) };
        block.bands(&job.windows[first.window], |band, windows| {
            workspace.kernels.richness(&block.view, windows, job.depth, band, block.stop, richness)
        });
        others.iter_mut().for_each(|(_, output)| output.cells_mut().copy_from_slice(richness.cells()));
        for (Product { measure, .. }, output) in outputs {
            if measure.scale.outcome != Outcome::Richness {
                let (len, mut cells) =
                    (output.cells().len(), ValueWriter::new(measure, output.cells_with_exact()));
                for index in 0..len {
                    if cells.get(index) != NULL {
                        cells.set(index, value(job, measure, cells.get(index) as usize));
                    }
                }
            } else if let Some(stack_window) = job.setup.stack_window {
                let cells = output.cells_mut().iter_mut().filter(|cell| **cell != NULL);
                let marker = u32::from(matches!(stack_window, StackWindow::Species));
                cells.for_each(|cell| *cell = if *cell == 0 { NULL } else { *cell - marker });
            }
        }
        Ok(())
    }

    fn accumulator(&self) -> Option<Box<dyn Accumulator>> {
        None
    }

    fn of_zone(&self, job: &Job, product: &Product, totals: &ZoneTotals, _: Option<Key>) -> Result<f64> {
        Ok(value(job, product.measure, totals.histogram.keys.len()))
    }
}
