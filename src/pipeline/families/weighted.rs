//! The measures of shares, with weights that fall with distance.

use super::block::ValueWriter;
use super::composition::CompositionFamily;
use super::{Accumulator, Family, InputBlock, InputKind, Memory, Outputs, Workspace, ZoneTotals};
use crate::categories::{Id, Key};
use crate::error::Result;
use crate::focal::{Extent, Weighed, Weigher, Weighing};
use crate::job::{Basis, Job, Product};
use crate::measures::{FamilyName, Grouping, Measure, Outcome, Sample, Sums, Tally};
use crate::raster::{Monitor, pieces};
use crate::simd::vectorised;
use crate::window::Window;

pub struct WeightedFamily;

impl<T: Id> Family<T> for WeightedFamily {
    fn supports(&self, _: &Measure, input: InputKind) -> Result<(), &'static str> {
        if input == InputKind::Points { Err("takes no weights for points") } else { Ok(()) }
    }

    fn halo(&self, _: &Job) -> (usize, usize) {
        (0, 0)
    }

    fn memory(&self, job: &Job, _: &Window, Extent { reach, ids, .. }: Extent) -> Memory {
        let weights = (2 * reach.0 + 1) * (2 * reach.1 + 1) * size_of::<f64>();
        Memory { shared: 0, own: (room(job) + weights) as u64 + 96 * ids }
    }

    fn cost(&self, _: &Job, _: &Window, _: Extent) -> [f64; 2] {
        [100.0, 3.0]
    }

    fn map(
        &self,
        workspace: &mut Workspace<T>,
        job: &Job,
        block: &InputBlock<T>,
        outputs: Outputs,
    ) -> Result<()> {
        let (Some(falloff), number) = (job.weights, outputs[0].0.window) else {
            return Ok(());
        };
        // The chosen categories and the others are all that a proportion needs.
        let merges = outputs.iter().all(|output| output.0.grouping != Grouping::Separate);
        let groups = block.groups(job, Grouping::ChosenAndOthers);
        let separate = block.groups(job, Grouping::Separate);
        let (classes, keys) =
            if merges { (&groups, &[0, 1, 2].map(Key)[..]) } else { (&separate, &block.keys[..]) };
        let classes = [&classes[..], &[0; 2]].concat();
        let tallies = job.tallies(outputs.iter().map(|output| output.0));
        let (mut ids, mut amounts, mut values) = (Vec::new(), Vec::new(), Vec::new());
        let mut score = |weighed: &Weighed| {
            let row = |(place, &id): (usize, &u32)| {
                (id, weighed.amounts(place), 1 == if merges { id } else { groups[id as usize] })
            };
            let rows: Vec<(u32, &[f32], bool)> = weighed.ids.iter().enumerate().map(row).collect();
            let mut cells: Vec<_> = outputs
                .iter_mut()
                .map(|(product, output)| {
                    (
                        product.measure,
                        ValueWriter::new(
                            product.measure,
                            output.row_with_exact(weighed.y, weighed.columns.clone()),
                        ),
                    )
                })
                .collect();
            if tallies.iter().all(|&tally| Weighed::sums_up(tally)) {
                let (chosen, mut sums) = (Vec::from_iter(rows.iter().map(|row| row.2)), Sums::default());
                let has_entropy = tallies.contains(&Tally::Entropy);
                return vectorised!(job.simd, simd => for columns in pieces(0..weighed.columns.len(), 8) {
                    let lanes = weighed.sums(simd, columns.start, &chosen, has_entropy);
                    for (lane, x) in columns.enumerate() {
                        lanes.iter().for_each(|(tally, lanes)| sums[*tally] = lanes[lane % 8]);
                        for (measure, cells) in &mut cells {
                            cells.set(x, measure.of_sums(&sums, &job.parameters));
                        }
                    }
                });
            }
            for x in 0..weighed.columns.len() {
                if x > 0 && rows.iter().all(|row| row.1[x] == row.1[x - 1]) {
                    cells.iter_mut().for_each(|(_, cells)| cells.repeat(x));
                    continue;
                }
                ids.clear();
                amounts.clear();
                values.clear();
                let mut chosen = 0.0;
                for &(id, row, is_chosen) in rows.iter().filter(|row| row.1[x] > 0.0) {
                    ids.push(id);
                    amounts.push(row[x].into());
                    values.extend(block.values.get(id as usize));
                    chosen += if is_chosen { row[x].into() } else { 0.0 };
                }
                let sums = Sample { amounts: &amounts, values: &values, chosen }
                    .sums(tallies.iter().copied(), &job.parameters);
                for (measure, cells) in &mut cells {
                    let value = measure.of_sums(&sums, &job.parameters);
                    let is_place = measure.scale.outcome == Outcome::Category && !value.is_nan();
                    cells.set(x, if is_place { ids[value as usize].into() } else { value });
                }
            }
        };
        let window = &job.windows[number];
        block.bands(window, |area, windows| {
            let weigh = |y: usize, weights: &mut Vec<f64>| {
                let (row, grid) = (block.raster_row(y), &job.grid);
                falloff.ruler(grid, block.in_raster.x, row).weigh(
                    falloff.decay,
                    windows.at(y),
                    (row, grid.height),
                    weights,
                )
            };
            let number = matches!(window, Window::Fixed(_)).then_some(number);
            let (view, stop) = (&block.view, block.stop);
            let task = Weighing {
                view,
                windows,
                weigh: &weigh,
                number,
                classes: &classes,
                keys,
                room: room(job),
                stop,
            };
            workspace.weigher.weigh(job.simd, &task, area, &mut score);
        });
        Ok(())
    }

    fn accumulator(&self) -> Option<Box<dyn Accumulator>> {
        None
    }

    fn of_zone(&self, job: &Job, product: &Product, totals: &ZoneTotals, class: Option<Key>) -> Result<f64> {
        Family::<T>::of_zone(&CompositionFamily, job, product, totals, class)
    }
}

/// The least room of a thread.
const LEAST_ROOM: usize = 16 << 20;
/// From this reach on, sums without transforms take minutes.
const SLOW_REACH: usize = 150;

/// What the threads together may take of `memory=`.
fn share(job: &Job) -> usize {
    (job.memory.saturating_mul(1 << 19).saturating_add(job.memory.saturating_mul(1 << 16)))
        .min(isize::MAX as u64) as usize
}

/// The bytes in which each thread may weigh.
fn room(job: &Job) -> usize {
    (share(job) / job.threads).min(4 * Weigher::room_wanted(job.reach())).max(LEAST_ROOM)
}

/// Takes fewer threads if that gives each the room for transforms, and warns if not even one has it.
pub fn make_room(job: &mut Job, monitor: &dyn Monitor) {
    let is_fixed = |own: &Product| {
        own.basis == Basis::Weights
            && own.family != FamilyName::Statistics
            && matches!(job.windows[own.window], Window::Fixed(_))
    };
    if job.products.iter().any(is_fixed) && job.reach().1 >= SLOW_REACH {
        let wanted = Weigher::room_wanted(job.reach());
        job.threads = job.threads.min(2 * share(job) / wanted).max(1);
        if wanted > 2 * share(job) {
            monitor.tell(&format!(
                "Weights in such a large window may be very slow with memory={}. The run is much faster \
                 with memory={}",
                job.memory,
                wanted >> 19
            ));
        }
    }
}
