//! Runs a job from a source to its sinks: in blocks, on all threads, within a memory budget.

pub mod families;
mod focal;
mod read;
#[cfg(feature = "cli")]
pub mod reference;
#[cfg(test)]
mod tests;
pub mod warnings;
mod write;
mod zonal;

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use self::families::InputKind;
use self::focal::pass::{self, Outlet};
use self::focal::plan::{Plan, Planner};
pub use self::read::presence::Presence;
pub use self::read::slab::Inputs;
pub use self::read::survey;
use self::write::gather::Gatherer;
use self::zonal::coarse;
pub use self::zonal::plots::PlotCounter;
#[cfg(feature = "cli")]
pub use self::zonal::result::ZoneResult;
#[cfg(any(test, feature = "cli"))]
pub use self::zonal::{result::Zone, zones::measure as measure_zones};
use crate::categories::TooMany;
use crate::error::{Error, Result, bail};
use crate::job::{Job, RangeSizes, StackWindow};
use crate::measures::SpeciesDetail;
use crate::raster::{Monitor, OutputType, Rect, RunningStatistics, Sink, Stage, Statistics, Tiling};
use crate::sync::lock;

/// Why a pass ended early.
pub enum Halt {
    Failed(Error),
    /// 16-bit ids are too few.
    TooManyCategories,
    /// The zones that are being summed do not fit in memory together.
    OutOfRoom,
    /// This product needs a wider cell type than this.
    Outgrown(usize, OutputType),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl From<TooMany> for Halt {
    fn from(_: TooMany) -> Self {
        Self::TooManyCategories
    }
}

/// Completes a job from the raster's cells. One that cannot fit is refused before anything is read.
pub fn prepare(job: &mut Job, inputs: Inputs, monitor: &dyn Monitor) -> Result<()> {
    let is_presence = matches!(job.setup.stack_window, Some(StackWindow::Species));
    families::check(
        &job.choices.measures,
        if is_presence { InputKind::Presence } else { InputKind::Raster },
    )?;
    if !job.plain_cells {
        families::make_room(job, monitor);
        Planner { job, inputs, reach: families::reach(job), many: false }.choose()?;
    }
    if job.choices.needing(SpeciesDetail::RangeSizes).is_some() {
        return measure_ranges(job, inputs, monitor);
    }
    let passes = survey::passes(job) as f64;
    let share = passes / (passes + f64::from(job.choices.has_each())).max(1.0);
    survey::survey(job, inputs.source, &Stage(monitor, 0.0..share))?;
    survey::find_each(job, inputs.source, &Stage(monitor, share..1.0))
}

/// Runs a job of endemism without its results, for the sizes of the species' ranges.
fn measure_ranges(job: &mut Job, inputs: Inputs, monitor: &dyn Monitor) -> Result<()> {
    job.range_sizes = RangeSizes::Counting((1..job.encodings.len()).map(|_| AtomicU64::new(0)).collect());
    run_planned(job, inputs, false, Planner::choose, &mut [&mut Nowhere], monitor)?;
    if let RangeSizes::Counting(sizes) = &job.range_sizes {
        job.range_sizes = RangeSizes::Known(sizes.iter().map(|size| size.load(Relaxed)).collect());
    }
    Ok(())
}

struct Nowhere;

impl Sink for Nowhere {
    fn begin(&mut self, _: Tiling) -> Result<()> {
        Ok(())
    }

    fn write(&self, _: usize, _: Rect, _: &[u8]) -> Result<()> {
        Ok(())
    }
}

/// Writes each product of a job that is [prepared](prepare) to its sink, and returns the statistics of each one's layers.
pub fn run(
    job: &Job,
    inputs: Inputs,
    sinks: &mut [&mut dyn Sink],
    monitor: &dyn Monitor,
) -> Result<Vec<Vec<Statistics>>> {
    let statistics =
        if job.plain_cells || job.framing.is_coarse() || job.clip.is_some() || !job.gap.is_empty() {
            let mut gatherers: Vec<Gatherer> =
                sinks.iter_mut().map(|sink| Gatherer::new(job, &mut **sink)).collect();
            if job.plain_cells {
                let mut output_types = first_types(job, inputs);
                while let Err(halt) = coarse::run(job, inputs.source, &output_types, &mut gatherers, monitor)
                {
                    widen(halt, &mut output_types)?;
                }
            } else {
                let mut sinks: Vec<&mut dyn Sink> =
                    gatherers.iter_mut().map(|gatherer| gatherer as _).collect();
                run_planned(job, inputs, false, Planner::choose, &mut sinks, monitor)?;
            }
            gatherers.iter().map(Gatherer::statistics).collect()
        } else {
            run_planned(job, inputs, false, Planner::choose, sinks, monitor)?
        };
    warnings::warn(job, &statistics, monitor)?;
    Ok(statistics)
}

fn first_types(job: &Job, inputs: Inputs) -> Vec<OutputType> {
    let copies = inputs.selection.is_some() && !job.unselected_are_null;
    let first =
        |product| if job.fixed_types { job.widest_type(product) } else { job.first_type(product, copies) };
    job.products.iter().map(first).collect()
}

/// Makes ready for another pass, or fails.
fn widen(halt: Halt, output_types: &mut [OutputType]) -> Result<()> {
    match halt {
        Halt::Failed(error) => return Err(error),
        Halt::TooManyCategories => bail!("A window has over 2^32 classes. Group the values with bins="),
        Halt::OutOfRoom => bail!(Resources, "The windows do not fit in memory=. Raise that limit"),
        Halt::Outgrown(index, output_type) => match output_type.wider() {
            Some(wider) => output_types[index] = wider,
            None => bail!(
                "The output needs a NoData value, but its cell type has no unused value. Give an unused \
                 value with nodata="
            ),
        },
    }
    Ok(())
}

/// Starts with narrow ids and cell types, which are nearly always enough, and starts again where they are not.
fn run_planned<'a>(
    job: &'a Job,
    inputs: Inputs<'a>,
    many: bool,
    choose: impl Fn(&Planner<'a>) -> Result<Plan>,
    sinks: &mut [&mut dyn Sink],
    monitor: &dyn Monitor,
) -> Result<Vec<Vec<Statistics>>> {
    let mut planner = Planner { job, inputs, reach: families::reach(job), many };
    let mut output_types = first_types(job, inputs);
    loop {
        if let RangeSizes::Counting(sizes) = &job.range_sizes {
            sizes.iter().for_each(|size| size.store(0, Relaxed));
        }
        let plan = choose(&planner)?;
        monitor.note(&format!(
            "{} threads ({}), blocks of {} x {} cells, {} panels",
            plan.threads,
            job.simd.name(),
            plan.block.0,
            plan.block.1,
            job.area.width.div_ceil(plan.panel)
        ));
        let mut outlets = Vec::new();
        for ((sink, &output_type), product) in sinks.iter_mut().zip(&output_types).zip(&job.products) {
            let tiling = Tiling {
                width: job.area.width,
                height: job.area.height,
                layers: job.layers(product),
                tile: plan.tile,
                output_type,
            };
            outlets.push(Outlet::new(&mut **sink, tiling));
        }
        match pass::run(planner, plan, &outlets, monitor) {
            Ok(()) => {
                return Ok(outlets
                    .iter()
                    .map(|outlet| lock(&outlet.statistics).iter().map(RunningStatistics::summary).collect())
                    .collect());
            }
            Err(Halt::TooManyCategories) if !planner.many => planner.many = true,
            Err(halt) => widen(halt, &mut output_types)?,
        }
    }
}
