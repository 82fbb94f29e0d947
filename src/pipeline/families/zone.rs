//! What a family is given of a zone, such as a polygon or a coarse cell. A zone has a part in each chunk that it meets.

use std::any::Any;
use std::ops::Range;

use super::histogram::{Histogram, HistogramSum};
use crate::job::Job;
use crate::pipeline::read::chunks::Chunk;
use crate::raster::Rect;

/// Cells side by side, in a chunk's coordinates.
#[derive(Clone)]
pub struct Stretch {
    pub y: usize,
    pub columns: Range<usize>,
}

/// Cells side by side, of each of which the same share is in a zone.
pub struct Share {
    pub stretch: Stretch,
    pub share: f64,
}

pub struct ZonePart<'a> {
    pub chunk: &'a Chunk<'a>,
    /// The box of the part's cells, in the chunk's coordinates.
    pub area: Rect,
    /// The zone's cells in that box, in the row above it and in the column before it. They are in order, and do not touch.
    pub stretches: &'a [Stretch],
    /// The part's own cells, also those that are partly in it.
    pub shares: &'a [Share],
    /// For each of those cells, if weights fall with distance. They are without its share.
    pub weights: &'a [f64],
    /// Whether the zone goes on from the raster's last column to its first.
    pub wraps: bool,
}

impl ZonePart<'_> {
    /// In the raster.
    pub fn middle_column(&self) -> usize {
        self.chunk.raster_column(self.area.x + self.area.width / 2)
    }

    /// The columns of a stretch that are the part's own.
    #[inline]
    pub fn own(&self, stretch: &Stretch) -> Range<usize> {
        let start = stretch.columns.start.max(self.area.x);
        start..if stretch.y < self.area.y { start } else { stretch.columns.end }
    }
}

/// What a family counts in a zone besides its histogram.
pub trait Accumulator: Any + Send {
    /// Whether it reads a part's shares, instead of its stretches.
    fn goes_by_shares(&self) -> bool {
        false
    }

    /// Replaces what it has with the count of one part.
    fn count(&mut self, job: &Job, part: &ZonePart);

    /// Takes over another accumulator's count of a part. The order of the parts must change no bit of the result.
    fn merge(&mut self, job: &Job, part: &mut dyn Any);

    /// After a zone's only count, or its last merge.
    fn finish(&mut self, job: &Job);

    /// About the memory that it holds.
    fn bytes(&self) -> usize;
}

/// What has been counted in a zone, or in a part of one.
pub struct ZoneTotals {
    pub histogram: Histogram,
    pub accumulators: Vec<Box<dyn Accumulator>>,
}

impl ZoneTotals {
    pub fn new(accumulators: Vec<Box<dyn Accumulator>>) -> Self {
        Self { histogram: Histogram::default(), accumulators }
    }

    /// A family's accumulator.
    pub fn get<A: Accumulator>(&self) -> &A {
        let mut accumulators = self.accumulators.iter().map(|accumulator| &**accumulator as &dyn Any);
        accumulators
            .find_map(|any| any.downcast_ref())
            .expect("a zone has an accumulator of each of its job's families")
    }

    /// About the memory that it adds to a [`ZoneSum`] which has none of its values yet.
    pub fn bytes(&self) -> usize {
        let histogram =
            HistogramSum::ENTRY_BYTES * (self.histogram.keys.len() + self.histogram.weighted.len());
        histogram + self.accumulators.iter().map(|accumulator| accumulator.bytes()).sum::<usize>()
    }

    pub fn finish(&mut self, job: &Job) {
        self.accumulators.iter_mut().for_each(|accumulator| accumulator.finish(job));
    }
}

/// The parts of a zone so far, for each layer.
pub struct ZoneSum(Vec<(HistogramSum, Vec<Box<dyn Accumulator>>)>);

impl ZoneSum {
    pub fn new(layers: impl Iterator<Item = Vec<Box<dyn Accumulator>>>) -> Self {
        Self(layers.map(|accumulators| (HistogramSum::default(), accumulators)).collect())
    }

    pub fn add(&mut self, job: &Job, part: &mut [ZoneTotals]) {
        for ((histogram, accumulators), part) in self.0.iter_mut().zip(part) {
            histogram.add(&part.histogram);
            for (sum, part) in accumulators.iter_mut().zip(&mut part.accumulators) {
                sum.merge(job, &mut **part);
            }
        }
    }

    pub fn bytes(&self) -> usize {
        let accumulators = self.0.iter().flat_map(|layer| &layer.1).map(|accumulator| accumulator.bytes());
        self.0.iter().map(|layer| layer.0.bytes()).chain(accumulators).sum()
    }

    pub fn total(self, job: &Job) -> Vec<ZoneTotals> {
        let total = |(histogram, accumulators): (HistogramSum, _)| {
            let mut totals = ZoneTotals { histogram: histogram.total(), accumulators };
            totals.finish(job);
            totals
        };
        self.0.into_iter().map(total).collect()
    }
}
