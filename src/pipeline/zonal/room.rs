//! The memory that zones take while their parts are summed. It grows with their values, so it is counted as they are read.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicI64, AtomicU64};

use crate::error::{Error, error};
use crate::job::Job;
use crate::measures::Requirement;
use crate::pipeline::Halt;
use crate::pipeline::families::{self, ZoneSum, ZoneTotals};
use crate::pipeline::read::chunks;
use crate::raster::Layout;

const MB: u64 = 1 << 20;
/// What a single zone and the threads may take of the program's allowance, beyond their share of `memory=`.
const OVERDRAFT: u64 = 48 * MB;
/// Zones always get this much.
const LEAST: u64 = 16 * MB;

pub struct Room {
    /// The bytes that are left for all zones together.
    left: AtomicI64,
    /// The bytes and the cells of all parts so far, which tell what a whole zone would take.
    part_bytes: AtomicU64,
    part_cells: AtomicU64,
}

impl Room {
    /// Several zones share a quarter of `memory=`. A single one gets three quarters, less what the threads take.
    pub fn new(job: &Job, layout: &Layout, is_single: bool) -> Self {
        let quarter = job.memory.min(1 << 40) * MB / 4;
        let threads = chunks::Threads::of(job, layout, families::halo(job)).bytes();
        let bytes =
            if is_single { (3 * quarter + OVERDRAFT).saturating_sub(threads).max(quarter) } else { quarter };
        Self { left: AtomicI64::new(bytes.max(LEAST) as i64), part_bytes: 0.into(), part_cells: 0.into() }
    }

    /// Adds a part, which has the totals of each layer, to its zone.
    pub fn add(&self, job: &Job, sum: &mut ZoneSum, part: &mut [ZoneTotals]) -> Result<(), Halt> {
        self.part_bytes.fetch_add(part.iter().map(ZoneTotals::bytes).sum::<usize>() as u64, Relaxed);
        self.part_cells.fetch_add(part[0].histogram.cells.iter().sum::<f64>() as u64, Relaxed);
        let before = sum.bytes() as i64;
        sum.add(job, part);
        let more = sum.bytes() as i64 - before;
        if self.left.fetch_sub(more, Relaxed) < more { Err(Halt::OutOfRoom) } else { Ok(()) }
    }

    /// For a zone that is finished.
    pub fn free(&self, sum: &ZoneSum) {
        self.left.fetch_add(sum.bytes() as i64, Relaxed);
    }

    /// The error after a single zone has run out of room. `zone` says what it is, and the largest has so many `cells`.
    pub fn refusal(&self, job: &Job, layout: &Layout, zone: &str, cells: u64) -> Error {
        let each = self.part_bytes.load(Relaxed) as f64 / self.part_cells.load(Relaxed).max(1) as f64;
        let threads = chunks::Threads::of(job, layout, families::halo(job)).each * job.threads as u64;
        // The parts that have not been read may take a little more.
        let bytes = ((1.05 * each * cells as f64) as u64 + threads).saturating_sub(OVERDRAFT);
        let needed = (bytes.div_ceil(MB) * 4).div_ceil(3).max(job.memory * 3 / 2).next_multiple_of(10);
        let keeps_all = job.choices.measures.iter().find(|measure| {
            measure.requires(Requirement::WholeZone) || job.choices.quantile_of(measure).is_some()
        });
        let (cause, other_way) = match keeps_all {
            Some(measure) => (format!("method={} keeps a whole {zone} in memory", measure.name), ""),
            None => (
                format!("A {zone} has very many different values"),
                ". If the values are measurements, group them with bins=, step= or breaks=",
            ),
        };
        error!(
            Resources,
            "{cause}. That needs about {needed} MB, which does not fit in memory={}. Use memory={needed} or \
             more{other_way}",
            job.memory
        )
    }
}
