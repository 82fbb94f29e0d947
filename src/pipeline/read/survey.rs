//! Passes over the whole raster for what a job must know first: the range for `bins=`, and M for `relative`.
//! Statistics stored in a file are never used: they may be stale or approximate.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use foldhash::HashSet;

use super::schedule::{self, Schedule, Work};
use super::slab::{Inputs, Readers};
use crate::categories::{Binning, Key};
use crate::error::{Result, bail};
use crate::focal::Stop;
use crate::job::Job;
use crate::measures::{LongTableUse, Of, Requirement};
use crate::pipeline::Halt;
use crate::raster::{Encoding, Monitor, Number, Rect, Source, Stage, pieces, widen};
use crate::sync::lock;

/// Counting more categories than this would take memory beyond the budget.
const MOST_CATEGORIES: usize = 2_000_000;

/// The passes that [`survey`] will make.
pub fn passes(job: &Job) -> usize {
    usize::from(matches!(job.classes.binning, Binning::Equal { low, .. } if low.is_nan()))
        + usize::from(job.choices.require(Requirement::ClassCount) && job.choices.classes.is_none())
}

/// Completes a job from the raster's cells.
pub fn survey(job: &mut Job, source: &dyn Source, monitor: &dyn Monitor) -> Result<()> {
    let (each, mut done) = (1.0 / passes(job) as f64, 0.0);
    if let Binning::Equal { count, low, .. } = job.classes.binning
        && low.is_nan()
    {
        monitor.note("Finding the range of the values");
        let (low, high) = range(job, source, job.grid.extent(), &Stage(monitor, 0.0..each))?;
        done = each;
        job.classes.binning = Binning::Equal { count, low, high };
    }
    if let Binning::Equal { low, high, .. } = job.classes.binning
        && high - low == f64::INFINITY
    {
        bail!(
            "The values run from {low:e} to {high:e}, which is too wide a range for bins=. Mark the extreme \
             values with nodata="
        );
    }
    if job.choices.require(Requirement::ClassCount) && job.choices.classes.is_none() {
        monitor.note("Counting the classes");
        job.parameters = job
            .choices
            .parameters(categories(job, source, job.grid.extent(), &Stage(monitor, done..1.0))?.len() as u64);
    }
    Ok(())
}

/// The cells that a job reads or, where its windows go round the globe, all of their rows.
pub fn cells_read(job: &Job) -> Rect {
    let (Job { area, grid, .. }, reach) = (job, job.reach());
    let wraps = job.wrap && (area.x < reach.0 || area.columns().end + reach.0 > grid.width);
    let columns = if wraps { 0..grid.width } else { widen(area.columns(), reach.0, grid.width) };
    Rect::new(columns, widen(area.rows(), reach.1, grid.height))
}

/// Finds the categories of `of=each`, unless they are known.
pub fn find_each(job: &mut Job, source: &dyn Source, monitor: &dyn Monitor) -> Result<()> {
    if job.choices.has_each() && job.each.is_empty() {
        monitor.note("Finding the classes");
        job.each = in_order(categories(job, source, cells_read(job), monitor)?)?;
    }
    Ok(())
}

/// The categories of a raster result with `of=each`.
pub fn in_order(found: impl IntoIterator<Item = Key>) -> Result<Vec<Key>> {
    let mut keys = Vec::from_iter(found);
    keys.sort_unstable();
    if keys.is_empty() {
        bail!(
            "of=each finds no class, because every cell is NoData. Check the NoData value, categories= and \
             reclass="
        );
    }
    Of::check_each(keys.len(), LongTableUse::Unavailable).map(|()| keys)
}

/// The least and the greatest finite value in `area`; infinity and its negative if there is none.
pub fn range(job: &Job, source: &dyn Source, area: Rect, monitor: &dyn Monitor) -> Result<(f64, f64)> {
    let found = Mutex::new((f64::INFINITY, f64::NEG_INFINITY, false));
    scan(job, source, area, monitor, &|encoding, cells| {
        let (mut low, mut high, mut infinite) = (f64::INFINITY, f64::NEG_INFINITY, false);
        for value in cells.filter_map(|bits| encoding.value(bits)).map(Number::float) {
            if value.is_finite() {
                (low, high) = (low.min(value), high.max(value));
            } else {
                infinite = true;
            }
        }
        let mut found = lock(&found);
        *found = (found.0.min(low), found.1.max(high), found.2 || infinite);
        Ok(())
    })?;
    let (low, high, infinite) = *lock(&found);
    if infinite {
        monitor.warn(
            "The raster has infinite values. They are put into the first or the last interval of bins=",
        );
    }
    Ok((low, high))
}

/// The categories in `area`.
pub fn categories(job: &Job, source: &dyn Source, area: Rect, monitor: &dyn Monitor) -> Result<HashSet<Key>> {
    let has_rule_for_null = matches!(&job.classes.binning, Binning::Rules(rules) if rules.of_null.is_some());
    let found =
        Mutex::new(HashSet::from_iter(has_rule_for_null.then(|| job.classes.key_of_null()).flatten()));
    scan(job, source, area, monitor, &|encoding, cells| {
        let keys: HashSet<Key> = cells.filter_map(|bits| job.classes.key(encoding, bits)).collect();
        let mut found = lock(&found);
        found.extend(keys);
        if found.len() > MOST_CATEGORIES {
            bail!(
                "The raster has over {MOST_CATEGORIES} classes. Give their number with classes=, or group \
                 them with bins="
            );
        }
        Ok(())
    })?;
    Ok(std::mem::take(&mut lock(&found)))
}

type VisitCells<'a> = &'a (dyn Fn(&Encoding, &mut dyn Iterator<Item = u64>) -> Result<()> + Sync);

struct Scan<'a> {
    job: &'a Job,
    inputs: Inputs<'a>,
    readers: Readers<'a>,
    slabs: Vec<Rect>,
    visit: VisitCells<'a>,
}

/// Visits the cells that are not masked, a chunk at a time and without immediate repeats.
fn scan(job: &Job, source: &dyn Source, area: Rect, monitor: &dyn Monitor, visit: VisitCells) -> Result<()> {
    let inputs = Inputs { source, selection: None };
    let slabs: Vec<Rect> =
        pieces(area.rows(), inputs.slab_rows(256)).map(|rows| Rect::new(area.columns(), rows)).collect();
    let affordable = job.memory.saturating_mul(1 << 20) / (inputs.reader_bytes() + (8 << 20));
    let threads = job.threads.min(affordable.max(1) as usize);
    let schedule = Schedule {
        threads,
        slabs: slabs.len(),
        blocks: slabs.len(),
        buffers: 2 * threads,
        sequential: inputs.sequential(),
    };
    match schedule::run(&Scan { job, inputs, readers: Readers::new(inputs), slabs, visit }, schedule, monitor)
    {
        Err(Halt::Failed(error)) => Err(error),
        _ => Ok(()),
    }
}

impl Work for Scan<'_> {
    type Worker = ();
    type Slab = ();

    fn worker(&self) {}

    fn needs(&self, block: usize) -> Range<usize> {
        block..block + 1
    }

    fn read(&self, (): &mut (), index: usize, (): &mut ()) -> Result<(), Halt> {
        let slab = self.slabs[index];
        self.readers.with(|reading| {
            for chunk in self.inputs.chunks(&[slab.columns()], slab.rows()) {
                for (layer, encoding) in self.job.encodings.iter().enumerate() {
                    reading.source.read(layer, chunk, &mut reading.chunk)?;
                    (self.visit)(encoding, &mut reading.chunk.changes())?;
                }
            }
            Ok(())
        })
    }

    fn compute(&self, (): &mut (), _: usize, _: &[Arc<()>], _: &Stop) -> Result<(), Halt> {
        Ok(())
    }
}
