//! A pass over chunks of a raster that do not overlap, for jobs without a moving window.
//!
//! Chunks follow the source's blocks and nothing else, so neither threads nor memory change a result.

use std::ops::Range;
use std::sync::Arc;

use super::Halt;
use super::schedule::{self, Schedule, Work};
use super::slab::{Inputs, Readers};
use crate::categories::{Dictionary, Key, Labeller};
use crate::error::error;
use crate::focal::{Plane, Row, Stop};
use crate::job::Job;
use crate::raster::{Cells, Layout, Monitor, Rect, Source};

/// The least and the greatest side of a chunk of tiles, and about the cells of a chunk of strips.
const SIDES: (usize, usize) = (512, 1024);
const STRIP_CELLS: usize = 1 << 19;
/// The bytes of a cell: stored, with its mask, in two buffers; and its id. Then those of a category.
const CELL_BYTES: usize = 2 * 9 + 5;
const CATEGORY_BYTES: usize = 96;
/// What one thread may take of the program's allowance, beyond its share of `memory=`.
const OVERDRAFT: u64 = 96 << 20;

/// The columns and rows of a whole chunk.
pub fn size(layout: &Layout) -> (usize, usize) {
    let (width, height) = layout.block;
    if layout.is_tiled() {
        let side = |block: usize| if block > SIDES.1 { SIDES.1 } else { SIDES.0.next_multiple_of(block) };
        return (side(width), side(height));
    }
    let rows = (STRIP_CELLS / layout.grid.width).max(1);
    (layout.grid.width, if height <= rows { rows / height * height } else { rows })
}

/// The chunks that meet `area`, row by row.
pub fn meeting(area: Rect, (width, height): (usize, usize)) -> impl Iterator<Item = Rect> {
    let along =
        |cells: Range<usize>, side: usize| cells.start / side * side..cells.end.next_multiple_of(side);
    Rect::new(along(area.columns(), width), along(area.rows(), height)).tiles(width, height)
}

/// The cells of a chunk as ids of its own.
pub struct Labelled<'a> {
    pub area: Rect,
    plane: &'a Plane<u32>,
    /// By id.
    pub keys: Vec<Key>,
}

impl Labelled<'_> {
    /// By the raster's number. Its columns count from the chunk's first.
    #[inline(always)]
    pub fn row(&self, y: usize) -> Row<'_, u32> {
        self.plane.row(y - self.area.y)
    }

    /// The category of a cell of the raster, if that is in the chunk and not null.
    pub fn key(&self, x: usize, y: usize) -> Option<Key> {
        let is_here = self.area.columns().contains(&x) && self.area.rows().contains(&y);
        let id = is_here.then(|| self.row(y).ids[x - self.area.x]).filter(|&id| id > 0)?;
        Some(self.keys[id as usize])
    }
}

/// What is done with the chunks.
pub trait ChunkWork: Sync {
    type Scratch: Default;

    fn chunks(&self) -> usize;
    /// The cells to read of a chunk. Their rows never go back up.
    fn area(&self, chunk: usize) -> Rect;
    fn visit(&self, scratch: &mut Self::Scratch, chunk: usize, cells: &Labelled) -> Result<(), Halt>;
}

struct ChunkPass<'a, W> {
    job: &'a Job,
    readers: Readers<'a>,
    work: &'a W,
}

/// The threads take up to half of `memory=`.
pub fn run(job: &Job, source: &dyn Source, work: &impl ChunkWork, monitor: &dyn Monitor) -> Result<(), Halt> {
    let layout = source.layout();
    let cells = size(layout).0 * size(layout).1;
    let categories = cells.min(1 << (8 * job.encodings[0].cell.bytes()).min(31));
    let each = (cells * CELL_BYTES + categories * CATEGORY_BYTES) as u64 + layout.reader_bytes;
    let budget = job.memory.saturating_mul(1 << 19);
    if each > budget.saturating_add(OVERDRAFT) {
        return Err(
            super::plan::large_blocks(layout, job.memory, (each - OVERDRAFT).div_ceil(1 << 19)).into()
        );
    } else if work.chunks() == 0 {
        return Ok(());
    }
    let threads = job.threads.min((budget / each).max(1) as usize);
    let (chunks, sequential) = (work.chunks(), layout.sequential);
    let schedule = Schedule { threads, slabs: chunks, blocks: chunks, buffers: 2 * threads, sequential };
    schedule::run(
        &ChunkPass { job, readers: Readers::new(Inputs { source, selection: None }), work },
        schedule,
        monitor,
    )
}

impl<W: ChunkWork> Work for ChunkPass<'_, W> {
    type Worker = (Plane<u32>, W::Scratch);
    type Slab = Cells;

    fn worker(&self) -> Self::Worker {
        Default::default()
    }

    fn needs(&self, chunk: usize) -> Range<usize> {
        chunk..chunk + 1
    }

    fn read(&self, _: &mut Self::Worker, chunk: usize, cells: &mut Cells) -> Result<(), Halt> {
        self.readers.with(|reading| Ok(reading.source.read(0, self.work.area(chunk), cells)?))
    }

    fn compute(
        &self,
        (plane, scratch): &mut Self::Worker,
        chunk: usize,
        cells: &[Arc<Cells>],
        _: &Stop,
    ) -> Result<(), Halt> {
        let (job, area, dictionary) = (self.job, self.work.area(chunk), Dictionary::default());
        let mut labeller = Labeller::new(job.simd, &job.classes, &dictionary);
        plane.reset(area.width, area.height);
        for y in 0..area.height {
            let labelled = labeller.label(&job.encodings[0], &cells[0], y * area.width, plane.ids_mut(y));
            labelled.map_err(|_| error!("a chunk has over 2^32 categories; use bins="))?;
        }
        plane.mark_runs(job.simd);
        let labelled = Labelled { area, plane, keys: dictionary.keys() };
        super::warnings::sample_rows(job, &labelled.keys, area.rows().map(|y| (y, labelled.row(y).ids)));
        self.work.visit(scratch, chunk, &labelled)
    }
}
