//! A pass over chunks of a raster that do not overlap, for jobs without a moving window.
//!
//! Chunks follow the source's blocks and nothing else, so neither threads nor memory change a result.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::Halt;
use super::schedule::{self, Schedule, Work};
use super::slab::{Inputs, Readers};
use crate::categories::{Dictionary, Key, Labeller};
use crate::focal::{Plane, Row, Stop};
use crate::job::Job;
use crate::raster::{Cells, Layout, Monitor, Rect, Source};
use crate::sync::lock;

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
    /// If pairs are needed: the ids in the row above, and in the column before, which may be across the globe's seam.
    pub above: &'a [u32],
    pub before: &'a [u32],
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
    /// Of a raster in strips, the row that was read last, with the number of the next.
    last_row: Mutex<(usize, Cells)>,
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
        &ChunkPass {
            job,
            readers: Readers::new(Inputs { source, selection: None }),
            work,
            last_row: Mutex::default(),
        },
        schedule,
        monitor,
    )
}

impl<W: ChunkWork> ChunkPass<'_, W> {
    fn is_in_strips(&self) -> bool {
        !self.readers.inputs.source.layout().is_tiled()
    }

    /// Strips that are to give pairs are read whole, so that no row is asked for twice.
    fn area(&self, chunk: usize) -> Rect {
        let area = self.work.area(chunk);
        if self.job.choices.need_pairs() && self.is_in_strips() {
            Rect::new(0..self.job.grid.width, area.rows())
        } else {
            area
        }
    }

    /// The column before an area's first.
    fn before(&self, area: Rect) -> Option<usize> {
        area.x.checked_sub(1).or(self.job.grid.spans_globe().then(|| self.job.grid.width - 1))
    }
}

impl<W: ChunkWork> Work for ChunkPass<'_, W> {
    type Worker = (Plane<u32>, W::Scratch);
    /// The chunk, the row above it, and the column before it.
    type Slab = [Cells; 3];

    fn worker(&self) -> Self::Worker {
        Default::default()
    }

    fn needs(&self, chunk: usize) -> Range<usize> {
        chunk..chunk + 1
    }

    fn read(
        &self,
        _: &mut Self::Worker,
        chunk: usize,
        [cells, above, before]: &mut [Cells; 3],
    ) -> Result<(), Halt> {
        let (area, has_pairs, cell) =
            (self.area(chunk), self.job.choices.need_pairs(), self.job.encodings[0].cell);
        self.readers.with(|reading| {
            if has_pairs && area.y > 0 {
                let known = Some(lock(&self.last_row))
                    .filter(|last| last.0 == area.y)
                    .map(|last| above.clone_from(&last.1));
                known.map_or_else(
                    || reading.source.read(0, Rect { y: area.y - 1, height: 1, ..area }, above),
                    Ok,
                )?;
            }
            reading.source.read(0, area, cells)?;
            if has_pairs && self.is_in_strips() {
                let (next, last) = &mut *lock(&self.last_row);
                last.reset(cell, area.width);
                last.copy(0, cells, area.cells() - area.width, area.width);
                *next = area.rows().end;
                before.reset(cell, area.height);
                (0..area.height).for_each(|y| before.copy(y, cells, (y + 1) * area.width - 1, 1));
            } else if let Some(x) = self.before(area).filter(|_| has_pairs) {
                reading.source.read(0, Rect { x, width: 1, ..area }, before)?;
            }
            Ok(())
        })
    }

    fn compute(
        &self,
        (plane, scratch): &mut Self::Worker,
        chunk: usize,
        cells: &[Arc<[Cells; 3]>],
        _: &Stop,
    ) -> Result<(), Halt> {
        let (job, area, dictionary) = (self.job, self.area(chunk), Dictionary::default());
        let mut labeller = Labeller::new(job.simd, &job.classes, &dictionary);
        let mut label = |part: usize, first: usize, ids: &mut [u32]| {
            labeller.label(&job.encodings[0], &cells[0][part], first, ids)
        };
        plane.reset(area.width, area.height);
        (0..area.height).try_for_each(|y| label(0, y * area.width, plane.ids_mut(y)))?;
        plane.mark_runs(job.simd);
        let (mut above, mut before) = (vec![0; area.width], vec![0; area.height]);
        for (part, ids, exists) in
            [(1, &mut above, area.y > 0), (2, &mut before, self.before(area).is_some())]
        {
            if exists && job.choices.need_pairs() {
                label(part, 0, ids)?;
            }
        }
        let labelled = Labelled { area, plane, keys: dictionary.keys(), above: &above, before: &before };
        super::warnings::sample_rows(job, &labelled.keys, area.rows().map(|y| (y, labelled.row(y).ids)));
        self.work.visit(scratch, chunk, &labelled)
    }
}
