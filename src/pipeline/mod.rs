//! Runs a job from a source to its sinks: in blocks, on all threads, within a memory budget.

mod block;
mod encode;
mod pass;
mod plan;
mod scene;
mod schedule;
mod scores;
mod slab;
pub mod survey;
#[cfg(test)]
mod tests;
mod warnings;

pub use slab::Inputs;

use self::pass::Outlet;
use self::plan::{Plan, Planner};
use crate::categories::TooMany;
use crate::error::{Error, Result, bail};
use crate::job::Job;
use crate::raster::{Monitor, OutputType, RunningStatistics, Sink, Statistics, Tiling};
use crate::sync::lock;

/// Why a pass ended early.
pub enum Halt {
    Failed(Error),
    /// 16-bit ids are too few.
    TooManyCategories,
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

/// Writes each of the job's products to its sink, and returns the statistics of each one's layers.
pub fn run(
    job: &mut Job,
    inputs: Inputs,
    sinks: &mut [&mut dyn Sink],
    monitor: &dyn Monitor,
) -> Result<Vec<Vec<Statistics>>> {
    // A job that cannot fit is refused before the survey reads anything.
    Planner { job, inputs, reach: job.reach(), many: false }.choose()?;
    survey::survey(job, inputs.source, monitor)?;
    let statistics = run_planned(job, inputs, false, Planner::choose, sinks, monitor)?;
    warnings::warn(job, &statistics, monitor);
    Ok(statistics)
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
    let mut planner = Planner { job, inputs, reach: job.reach(), many };
    let mut output_types: Vec<OutputType> =
        job.products
            .iter()
            .map(|p| {
                if job.fixed_types {
                    job.widest_type(p)
                } else {
                    job.first_type(p, inputs.selection.is_some())
                }
            })
            .collect();
    let layers = job.depth.results(job.encodings.len());
    loop {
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
        for (sink, &output_type) in sinks.iter_mut().zip(&output_types) {
            let tiling = Tiling {
                width: job.area.width,
                height: job.area.height,
                layers,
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
            Err(Halt::Failed(error)) => return Err(error),
            Err(Halt::TooManyCategories) if planner.many => {
                bail!("a window has over 2^32 categories; use bins=")
            }
            Err(Halt::TooManyCategories) => planner.many = true,
            Err(Halt::Outgrown(index, output_type)) => match output_type.wider() {
                Some(wider) => output_types[index] = wider,
                None => bail!(
                    "no cell type holds both the result's values and a NoData value; name an unused value with nodata="
                ),
            },
        }
    }
}
