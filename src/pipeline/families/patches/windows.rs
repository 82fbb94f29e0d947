//! Patches in the moving windows of a block.

use super::{depth, needs, needs_shapes};
use crate::categories::Id;
use crate::focal::patches::{Ground, Growing, euler, is_joined_behind};
use crate::focal::{Local, Padding, Summing, over};
use crate::job::{Basis, Job};
use crate::measures::{FamilyName, Grouping, PatchDetail, PatchTotals};
use crate::pipeline::families::block::{CellAmounts, ValueWriter};
use crate::pipeline::families::{InputBlock, Outputs, Workspace};

/// Whether the cells' areas differ, and a measure of patches minds that.
pub fn is_by_area(job: &Job) -> bool {
    job.products.iter().any(|product| product.family == FamilyName::Patches && product.basis == Basis::Area)
}

/// The size of a cell in each row of a buffer, unless the number of cells and sides is enough. The square metres and the
/// metres of one unit come second.
fn ground<T: Id>(
    job: &Job,
    block: &InputBlock<T>,
    padding: Padding,
    amounts: &CellAmounts,
) -> (Option<Vec<Ground>>, [f64; 2]) {
    let [tall, wide] = job.cell_area.sides(&job.grid, 0, 0);
    if !is_by_area(job) && (tall == wide || !needs(job, PatchDetail::Lengths)) {
        return (None, [amounts.hectares_each * 1e4, tall]);
    }
    let meters = amounts.length_unit(job);
    let row = |y: isize| {
        let y = usize::try_from(y).ok().filter(|&y| y < block.view.height())?;
        let [[upright, top], [_, bottom]] =
            [0, 1].map(|down| job.cell_area.sides(&job.grid, block.in_raster.x, block.raster_row(y) + down));
        Some(Ground {
            area: amounts.by_row[y],
            sides: [upright, top, bottom].map(|side| (side / meters).round() as i64),
        })
    };
    let rows = (padding.origin[1]..).take(padding.height).map(|y| row(y).unwrap_or_default());
    (Some(rows.collect()), [amounts.hectares_each * 1e4, meters])
}

pub fn map<T: Id>(workspace: &mut Workspace<T>, job: &Job, block: &InputBlock<T>, outputs: Outputs) {
    let Workspace {
        kernels,
        padded: [cells, core],
        sums,
        forest,
        core_finder,
        totals: [all_cells, all_area, area, core_area, counts],
        ..
    } = workspace;
    let (window, grouping, by_area) =
        (&job.windows[outputs[0].0.window], outputs[0].0.grouping, is_by_area(job));
    let amounts = block.amounts(job, window, if by_area { Basis::Area } else { Basis::Cells });
    let (weights, turn) = (by_area.then_some(&amounts.by_row[..]), job.wrap.then_some(job.grid.width));
    let (has_shapes, simd, stop) = (needs_shapes(job), job.simd, block.stop);
    let is_grouped = grouping != Grouping::Separate;
    block.bands(window, |part, windows| {
        let (reach, depth) = (windows.reach(), depth(job));
        let padding = Padding::around(part, (reach.0 + depth.0, reach.1 + depth.1));
        let mut total = |cells: &_, weights, totals: &mut Vec<i64>| {
            sums.sum(
                simd,
                Summing { cells, windows, area: part, weights, stop },
                &|window| over(Local::Cell, window),
                totals,
            )
        };
        block.totals(kernels, (part, windows), &block.amounts(job, window, Basis::Cells), all_cells);
        if by_area {
            block.totals(kernels, (part, windows), &amounts, all_area);
        }
        cells.fill(&block.view, padding, &block.groups(job, grouping));
        if is_grouped {
            total(cells, weights, area);
        }
        if let Some(edge) = &job.edge {
            let of_row = |y: isize| {
                usize::try_from(y)
                    .ok()
                    .filter(|&y| y < block.view.height())
                    .map(|y| edge.footprint(block.in_raster.x, block.raster_row(y)))
            };
            core_finder.find(simd, cells, &of_row, core);
            total(core, weights, core_area);
        }
        let all_area: &[i64] = if by_area { all_area } else { all_cells };
        let area: &[i64] = if is_grouped { area } else { all_area };
        let mut write = |x: usize, y: usize, mut totals: PatchTotals| {
            let index = (y - part.y) * part.width + x - part.x;
            (totals.all_cells, totals.all_area, totals.area) =
                (all_cells[index] as f64, all_area[index] as f64, area[index] as f64);
            (totals.core, totals.hectares_each) =
                (core_area.get(index).map_or(0.0, |&core| core as f64), amounts.hectares_each);
            for (product, output) in outputs.iter_mut() {
                ValueWriter::new(product.measure, output.row_with_exact(y, x..x + 1))
                    .set(0, product.measure.of_patches(&totals));
            }
        };

        let is_simple =
            windows.all().iter().all(|window| window.most_spans() <= 1 && !is_joined_behind(window, turn));
        let has_count = needs(job, PatchDetail::Count);
        if has_shapes || needs(job, PatchDetail::Areas) || (has_count && !is_simple) {
            let (ground, units) = ground(job, block, padding, &amounts);
            let (ground, units, diagonals) =
                (ground.as_deref(), needs(job, PatchDetail::Lengths).then_some(units), job.diagonals);
            let task =
                Growing { cells, windows, area: part, turn, diagonals, ground, has_shapes, units, stop };
            return forest.grow(simd, task, &mut write);
        } else if has_count {
            euler::count(
                simd,
                sums,
                Summing { cells, windows, area: part, weights: None, stop },
                job.diagonals,
                counts,
            );
        }
        for (y, first) in part.rows().zip((0..).step_by(part.width)) {
            for (x, index) in part.columns().zip(first..) {
                write(
                    x,
                    y,
                    PatchTotals {
                        count: if has_count { counts[index] as f64 } else { 0.0 },
                        ..PatchTotals::default()
                    },
                );
            }
        }
    });
}
