//! Endemism in a stack of species. A first pass finds the size of each one's range, and a second adds up their weights.

use std::sync::atomic::Ordering::Relaxed;

use super::block::bits;
use super::{Accumulator, Family, InputBlock, InputKind, Memory, NULL, Outputs, Workspace, ZoneTotals};
use crate::categories::{Id, Key};
use crate::error::Result;
use crate::focal::{Depth, Extent, Kernels, OutputBlock, View};
use crate::job::{Job, Product, RangeSizes};
use crate::measures::{Measure, Outcome, SpeciesDetail, SpeciesSum, SpeciesTotals, species_weight};
use crate::raster::Rect;
use crate::window::Window;

pub struct SpeciesFamily;

/// Visits each of the `layers` that has a cell near the block, with 1 for each window that holds one and 0 for the others.
fn each_presence<T: Id>(
    kernels: &mut Kernels<T>,
    (block, window): (&InputBlock<T>, &Window),
    layers: std::ops::Range<usize>,
    mut visit: impl FnMut(usize, &[u32]),
) {
    let (mut present, halo) =
        (OutputBlock::default(), block.view.halo(block.area, window.reach(block.in_raster.rows())));
    present.reset(block.area, 1);
    for layer in layers {
        let rows = &block.view.layers[layer];
        let is_absent = |ids: &[T]| ids.iter().fold(true, |all, &id| all & (id == T::default()));
        if rows[halo.rows()].iter().all(|row| is_absent(&row.ids[halo.columns()])) {
            continue;
        }
        let view = View { layers: vec![rows.clone()], ids: block.view.ids };
        block.bands(window, |band, windows| {
            kernels.richness(&view, windows, Depth::Reach(0), band, block.stop, &mut present)
        });
        visit(layer, present.cells());
    }
}

/// In the first pass, adds a block's cells to the ranges. Those that are null in its `output` do not count.
pub fn measure_ranges<T: Id>(
    workspace: &mut Workspace<T>,
    job: &Job,
    block: &InputBlock<T>,
    output: &OutputBlock,
) {
    let (RangeSizes::Counting(sizes), area) = (&job.range_sizes, block.in_raster) else { return };
    let mut counts = vec![u32::from(job.clip.is_none()); area.cells()];
    let own = Rect { x: area.x - job.area.x, y: area.y - job.area.y, ..area };
    job.clip.iter().for_each(|clip| {
        clip(own, &mut |y, x| counts[(y - own.y) * own.width + x.start - own.x..][..x.len()].fill(1));
    });
    for ((count, &cell), x) in counts.iter_mut().zip(output.cells()).zip(area.columns().cycle()) {
        *count &= u32::from(cell != NULL && !job.gap.contains(&x));
    }
    each_presence(&mut workspace.kernels, (block, &job.windows[0]), 0..sizes.len(), |layer, present| {
        sizes[layer].fetch_add(
            present.iter().zip(&counts).map(|(present, counts)| u64::from(present & counts)).sum(),
            Relaxed,
        );
    });
}

impl<T: Id> Family<T> for SpeciesFamily {
    fn supports(&self, measure: &Measure, input: InputKind) -> Result<(), &'static str> {
        match (input, measure.species_detail()) {
            (InputKind::Points, _) | (InputKind::Presence, Some(SpeciesDetail::RangeSizes)) => Ok(()),
            (_, Some(SpeciesDetail::RangeSizes)) => Err(
                "is for species. Use v.richness for records or ranges, or r3.richness -p for presence rasters",
            ),
            _ => Err("is for records of species. Use v.richness"),
        }
    }

    fn halo(&self, _: &Job) -> (usize, usize) {
        (0, 0)
    }

    fn memory(&self, _: &Job, window: &Window, extent: Extent) -> Memory {
        Memory {
            shared: Kernels::<T>::memory(window, extent, false),
            own: 28 * (extent.block.0 * extent.block.1) as u64,
        }
    }

    fn cost(&self, _: &Job, _: &Window, _: Extent) -> [f64; 2] {
        [3.0, 3.0]
    }

    fn map(
        &self,
        workspace: &mut Workspace<T>,
        job: &Job,
        block: &InputBlock<T>,
        outputs: Outputs,
    ) -> Result<()> {
        let (mut sums, marker) = (vec![0 as SpeciesSum; block.area.cells()], block.view.layers.len() - 1);
        let place = (block, &job.windows[0]);
        if let RangeSizes::Known(sizes) = &job.range_sizes {
            each_presence(&mut workspace.kernels, place, 0..marker, |layer, present| {
                let weight = species_weight(sizes[layer]);
                sums.iter_mut()
                    .zip(present)
                    .for_each(|(sum, &present)| *sum += if present > 0 { weight } else { 0 });
            });
        }
        outputs.iter_mut().for_each(|(_, output)| output.cells_mut().fill(NULL));
        each_presence(&mut workspace.kernels, place, marker..marker + 1, |_, has_data| {
            for (Product { measure, .. }, output) in &mut *outputs {
                let cells = output.cells_mut().iter_mut().zip(&sums).zip(has_data).filter(|cell| *cell.1 > 0);
                for ((cell, &sum), _) in cells {
                    let is_counting = matches!(job.range_sizes, RangeSizes::Counting(_));
                    *cell = if is_counting {
                        0
                    } else {
                        bits(Outcome::Float, measure.of_species(&SpeciesTotals::from(sum)))
                    };
                }
            }
        });
        Ok(())
    }

    fn accumulator(&self) -> Option<Box<dyn Accumulator>> {
        None
    }

    fn of_zone(&self, _: &Job, _: &Product, _: &ZoneTotals, _: Option<Key>) -> Result<f64> {
        Ok(f64::NAN)
    }
}
