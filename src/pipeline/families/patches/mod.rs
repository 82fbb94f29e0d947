//! The measures of patches: connected cells of one class.

mod isolation;
mod runs;
mod windows;
mod zones;

use self::zones::ZonePatches;
use super::{Accumulator, Family, InputBlock, InputKind, Memory, Outputs, Workspace, ZoneTotals};
use crate::categories::{Id, Key};
use crate::error::Result;
use crate::focal::patches::{PatchForest, euler};
use crate::focal::{Extent, Kernels, Padding, WindowSums, most_spans};
use crate::job::{Job, Product};
use crate::measures::{Measure, PatchDetail, Requirement};
use crate::raster::Rect;
use crate::window::{Form, Window};

pub struct PatchFamily;

/// Whether any product of a job needs this.
fn needs(job: &Job, detail: PatchDetail) -> bool {
    job.products.iter().any(|product| product.measure.patch_detail() == Some(detail))
}

fn needs_shapes(job: &Job) -> bool {
    needs(job, PatchDetail::Perimeters) || needs(job, PatchDetail::Lengths)
}

/// The columns and rows by which the edge of a patch reaches into it.
fn depth(job: &Job) -> (usize, usize) {
    let rows = crate::raster::widen(job.area.rows(), job.reach().1, job.grid.height);
    job.edge.as_ref().map_or((0, 0), |edge| edge.reach(rows))
}

impl<T: Id> Family<T> for PatchFamily {
    fn supports(&self, measure: &Measure, input: InputKind) -> Result<(), &'static str> {
        match input {
            InputKind::Raster if measure.requires(Requirement::WholeZone) => {
                Err("is only for sites and polygons. Use v.rast.richness")
            }
            InputKind::Raster | InputKind::Zones => Ok(()),
            InputKind::Fractions => {
                Err("needs patches of whole cells, so it needs coverage=centers. Run it separately")
            }
            InputKind::Points | InputKind::Presence => {
                Err("is for the cells of a raster, and not for records. Choose another measure")
            }
        }
    }

    fn halo(&self, job: &Job) -> (usize, usize) {
        let (across, down) = depth(job);
        if job.plain_cells { (across.max(1), down.max(1)) } else { (across.max(job.wrap.into()), down) }
    }

    fn memory(&self, job: &Job, window: &Window, extent @ Extent { block, reach, .. }: Extent) -> Memory {
        let (area, depth, spans) = (Rect::new(0..block.0, 0..block.1), depth(job), most_spans(window));
        let padding = Padding::around(area, (reach.0 + depth.0, reach.1 + depth.1));
        let may_grow = needs(job, PatchDetail::Areas) || needs_shapes(job) || spans > 1 || job.wrap;
        let is_plain = !needs_shapes(job) && !windows::is_by_area(job);
        let locals = if needs(job, PatchDetail::Count) { euler::LOCALS } else { 1 };
        let buffers = padding.cells() * (2 * size_of::<T>() + 4 * usize::from(job.edge.is_some()))
            + area.cells() * (5 * 8 + 4);
        let forest = if may_grow { PatchForest::memory(padding, reach, spans, is_plain) } else { 0 };
        Memory {
            shared: Kernels::<T>::memory(window, extent, true),
            own: buffers as u64 + forest + WindowSums::memory(area, reach, locals, spans * (2 * reach.1 + 1)),
        }
    }

    fn cost(&self, job: &Job, window: &Window, extent: Extent) -> [f64; 2] {
        let rows = extent.reach.1 as f64;
        match window.form() {
            _ if needs(job, PatchDetail::Areas) || needs_shapes(job) => [100.0 + 20.0 * rows, 3.0],
            Form::Rectangle => [40.0, 12.0],
            Form::Ellipse(_) | Form::Other => [40.0 + rows / 2.0, 12.0],
        }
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
        Some(Box::new(ZonePatches::default()))
    }

    fn of_zone(&self, job: &Job, product: &Product, totals: &ZoneTotals, class: Option<Key>) -> Result<f64> {
        let mut patches = totals.get::<ZonePatches>().totals(class);
        (patches.all_cells, patches.all_area) =
            (totals.histogram.cells.iter().sum(), totals.histogram.areas.iter().sum());
        patches.hectares_each = job.cell_area.hectares();
        Ok(product.measure.of_patches(&patches))
    }
}
