//! A pass over chunks of a raster that do not overlap, for jobs without a moving window.
//!
//! Chunks follow the source's blocks and nothing else, so neither threads nor memory change a result.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::schedule::{self, Schedule, Work};
use super::slab::{Inputs, Readers, ThreadReaders, large_blocks, round_the_globe};
use crate::categories::{Dictionary, Key, Labeller};
use crate::error::{Result, bail};
use crate::focal::{Plane, Row, Stop, View};
use crate::job::{Job, ValueReader};
use crate::pipeline::Halt;
use crate::raster::{Cells, Layout, Monitor, Rect, Source, widen};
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

/// The cells of a chunk and its margin, as ids of its own. Those off the raster are null.
pub struct Chunk<'a> {
    /// Without the margin.
    area: Rect,
    /// The raster's column and row at the chunk's 0, 0.
    pub origin: [i64; 2],
    pub view: View<'a, u32>,
    /// If the job has values, those of the view's cells. Null is NaN.
    values: &'a [f64],
    /// Every chunk that has a row above this one has been visited.
    pub settled_row: usize,
    /// By id.
    pub keys: &'a [Key],
    /// The same cells of a map that is compared, with the same ids.
    pub later: Option<&'a Chunk<'a>>,
}

impl Chunk<'_> {
    pub fn layers(&self) -> impl Iterator<Item = &Self> {
        [self].into_iter().chain(self.later)
    }

    /// From the raster's coordinates to the chunk's.
    #[inline(always)]
    pub fn x(&self, column: i64) -> usize {
        (column - self.origin[0]) as usize
    }

    #[inline(always)]
    pub fn y(&self, row: i64) -> usize {
        (row - self.origin[1]) as usize
    }

    pub fn local(&self, area: Rect) -> Rect {
        Rect { x: self.x(area.x as i64), y: self.y(area.y as i64), ..area }
    }

    /// Its cells without the margin.
    pub fn inner(&self) -> Rect {
        self.local(self.area)
    }

    pub fn raster_row(&self, y: usize) -> usize {
        (y as i64 + self.origin[1]).max(0) as usize
    }

    #[inline(always)]
    pub fn row(&self, y: usize) -> Row<'_, u32> {
        self.view.layers[0][y]
    }

    pub fn values(&self, y: usize) -> &[f64] {
        &self.values[y * self.view.width()..][..self.view.width()]
    }

    pub fn raster_column(&self, x: usize) -> usize {
        (x as i64 + self.origin[0]).max(0) as usize
    }

    /// The [relative](crate::job::CellArea::relative) area of a cell in each row, down to the last that is no margin. Where
    /// areas also differ along a row, they are those at the raster's `column`.
    pub fn cell_areas(&self, job: &Job, column: usize) -> Vec<f64> {
        (0..self.inner().rows().end).map(|y| job.cell_area.relative(column, self.raster_row(y))).collect()
    }

    /// The same for the cells of a stretch, which is not long.
    pub fn cell_area(&self, job: &Job, y: usize, columns: &Range<usize>) -> f64 {
        job.cell_area
            .relative(self.raster_column(columns.start.midpoint(columns.end.max(1) - 1)), self.raster_row(y))
    }

    /// The category of a cell of the raster, if that is in the chunk and not null.
    pub fn key(&self, x: usize, y: usize) -> Option<Key> {
        let is_here = self.area.columns().contains(&x) && self.area.rows().contains(&y);
        let id = is_here.then(|| self.row(self.y(y as i64)).ids[self.x(x as i64)]).filter(|&id| id > 0)?;
        Some(self.keys[id as usize])
    }
}

/// What is done with the chunks.
pub trait ChunkWork: Sync {
    type Scratch;

    fn scratch(&self) -> Self::Scratch;
    fn chunks(&self) -> usize;
    /// The cells to read of a chunk. Their rows never go back up.
    fn area(&self, chunk: usize) -> Rect;
    fn visit(&self, scratch: &mut Self::Scratch, number: usize, chunk: &Chunk) -> Result<(), Halt>;
}

struct ChunkPass<'a, W> {
    job: &'a Job,
    readers: Readers<'a>,
    work: &'a W,
    margin: (usize, usize),
    /// Of a raster that is read from the top, the rows of each layer that the next chunk may share with the last.
    tails: Vec<Mutex<(Range<usize>, Cells)>>,
    /// The first chunk that has not been visited, and the later ones that have.
    visited: Mutex<(usize, BTreeSet<usize>)>,
}

/// The threads that visit chunks. They take up to half of `memory=`.
pub struct Threads {
    count: usize,
    /// The bytes of one.
    pub each: u64,
}

impl Threads {
    /// For chunks with a `margin` of columns and rows.
    pub fn of(job: &Job, layout: &Layout, margin: (usize, usize)) -> Self {
        let (width, height) = (size(layout).0.min(layout.grid.width), size(layout).1.min(layout.grid.height));
        let cells = (width + 2 * margin.0) * (height + 2 * margin.1) * job.encodings.len();
        let widest = job.encodings.iter().map(|layer| layer.cell.bytes()).max().unwrap_or(1);
        let categories = cells.min(1 << (8 * widest).min(31));
        let each = (cells * (CELL_BYTES + 8 * usize::from(job.has_values())) + categories * CATEGORY_BYTES)
            as u64
            + layout.reader_bytes;
        Self { count: job.threads.min((job.memory.saturating_mul(1 << 19) / each).max(1) as usize), each }
    }

    pub fn bytes(&self) -> u64 {
        self.count as u64 * self.each
    }
}

/// Each chunk comes with a `margin` of columns and rows.
pub fn run(
    job: &Job,
    source: &dyn Source,
    work: &impl ChunkWork,
    margin: (usize, usize),
    monitor: &dyn Monitor,
) -> Result<(), Halt> {
    let layout = source.layout();
    let Threads { count: threads, each } = Threads::of(job, layout, margin);
    if each > job.memory.saturating_mul(1 << 19).saturating_add(OVERDRAFT) {
        let (memory, needed) = (job.memory, (each - OVERDRAFT).div_ceil(1 << 19));
        if layout.reader_bytes > each / 2 {
            return Err(large_blocks(layout, memory, needed).into());
        }
        bail!(
            Resources,
            "This run needs {needed} MB, so it does not fit in memory={memory}. Use memory={needed} or more"
        );
    } else if work.chunks() == 0 {
        return Ok(());
    }
    let (chunks, sequential) = (work.chunks(), layout.sequential);
    let schedule = Schedule { threads, slabs: chunks, blocks: chunks, buffers: 2 * threads, sequential };
    let readers = Readers::new(Inputs { source, selection: None });
    schedule::run(
        &ChunkPass {
            job,
            readers,
            work,
            margin,
            tails: job.encodings.iter().map(|_| Mutex::default()).collect(),
            visited: Mutex::default(),
        },
        schedule,
        monitor,
    )
}

impl<W: ChunkWork> ChunkPass<'_, W> {
    /// Whether chunks share rows that the source cannot go back to. Then whole rows are read, and the last are kept.
    fn keeps_tail(&self) -> bool {
        let layout = self.readers.inputs.source.layout();
        self.margin.1 > 0 && layout.sequential && !layout.is_tiled()
    }

    /// The rows that a chunk with its margin has of the raster. Its stretches of columns come second, each with its place.
    fn cover(&self, area: Rect) -> (Range<usize>, Vec<(Range<usize>, usize)>) {
        let (grid, (across, down)) = (&self.job.grid, self.margin);
        let columns = widen(area.columns(), across, grid.width);
        let stretches = match self.job.wrap {
            true => round_the_globe(area.x as isize - across as isize, area.width + 2 * across, grid.width),
            false => vec![(columns.clone(), columns.start + across - area.x)],
        };
        (widen(area.rows(), down, grid.height), stretches)
    }

    fn read_with_tail(
        &self,
        reading: &mut ThreadReaders,
        (layer, rows): (usize, Range<usize>),
        cells: &mut Cells,
    ) -> Result<()> {
        let (width, cell) = (self.job.grid.width, self.job.encodings[layer].cell);
        let (known, tail) = &mut *lock(&self.tails[layer]);
        let kept = if known.contains(&rows.start) { known.end.min(rows.end) - rows.start } else { 0 };
        cells.reset(cell, width * rows.len());
        if kept > 0 {
            cells.copy(0, tail, (rows.start - known.start) * width, kept * width);
        }
        if kept < rows.len() {
            reading.source.read(
                layer,
                Rect::new(0..width, rows.start + kept..rows.end),
                &mut reading.chunk,
            )?;
            cells.copy(kept * width, &reading.chunk, 0, (rows.len() - kept) * width);
            *known = rows.end - rows.len().min(2 * self.margin.1)..rows.end;
            tail.reset(cell, known.len() * width);
            tail.copy(0, cells, (known.start - rows.start) * width, known.len() * width);
        }
        Ok(())
    }
}

impl<W: ChunkWork> Work for ChunkPass<'_, W> {
    /// For each layer, its ids and its values.
    type Worker = (Vec<Plane<u32>>, Vec<Vec<f64>>, W::Scratch);
    /// For each layer: the cells of each stretch of columns, or else the whole rows.
    type Slab = Vec<Vec<Cells>>;

    fn worker(&self) -> Self::Worker {
        let layers = self.job.encodings.len();
        ((0..layers).map(|_| Plane::default()).collect(), vec![Vec::new(); layers], self.work.scratch())
    }

    fn needs(&self, chunk: usize) -> Range<usize> {
        chunk..chunk + 1
    }

    fn read(&self, _: &mut Self::Worker, chunk: usize, slab: &mut Self::Slab) -> Result<(), Halt> {
        let (rows, stretches) = self.cover(self.work.area(chunk));
        slab.resize_with(self.job.encodings.len(), Vec::new);
        self.readers.with(|reading| {
            for (layer, slab) in slab.iter_mut().enumerate() {
                slab.resize_with(stretches.len(), Cells::default);
                if self.keeps_tail() {
                    self.read_with_tail(reading, (layer, rows.clone()), &mut slab[0])?;
                    continue;
                }
                for ((columns, _), cells) in stretches.iter().zip(slab) {
                    reading.source.read(layer, Rect::new(columns.clone(), rows.clone()), cells)?;
                }
            }
            Ok(())
        })
    }

    fn compute(
        &self,
        (planes, values, scratch): &mut Self::Worker,
        number: usize,
        slabs: &[Arc<Self::Slab>],
        _: &Stop,
    ) -> Result<(), Halt> {
        let (job, area, (across, down), dictionary) =
            (self.job, self.work.area(number), self.margin, Dictionary::default());
        let ((rows, stretches), mut labeller) =
            (self.cover(area), Labeller::new(job.simd, &job.classes, &dictionary));
        let (width, height, rows) = (area.width + 2 * across, area.height + 2 * down, &rows);
        // Each stretch of a row: its stored cells and its first one's index, and its row and columns in the chunk.
        let placed = |layer: usize| {
            stretches.iter().zip(&slabs[0][layer]).flat_map(move |((columns, place), cells)| {
                let (cells, first, stride) = if self.keeps_tail() {
                    (&slabs[0][layer][0], columns.start, job.grid.width)
                } else {
                    (cells, 0, columns.len())
                };
                let own = *place..place + columns.len();
                rows.clone().map(move |y| {
                    ((cells, first + (y - rows.start) * stride), y + down - area.y, own.clone())
                })
            })
        };
        for (layer, plane) in planes.iter_mut().enumerate() {
            plane.reset(width, height);
            if self.margin != (0, 0) {
                (0..height).for_each(|y| plane.ids_mut(y).fill(0));
            }
            for ((cells, first), y, columns) in placed(layer) {
                labeller.label(&job.encodings[layer], cells, first, &mut plane.ids_mut(y)[columns])?;
            }
        }
        job.classes.check()?;
        Plane::finish_all(planes, job.setup.compares, job.simd);
        let keys = &dictionary.keys();
        for (layer, values) in values.iter_mut().enumerate().filter(|_| job.has_values()) {
            let reader = ValueReader::new(job, layer, keys);
            values.resize(width * height, f64::NAN);
            for (stored, y, columns) in placed(layer) {
                let own = &mut values[y * width..][columns.clone()];
                reader.read(stored, &planes[layer].row(y).ids[columns], own);
                own.iter_mut().for_each(|value| *value = *value * reader.scaling[0] + reader.scaling[1]);
            }
        }
        let origin = [area.x as i64 - across as i64, area.y as i64 - down as i64];
        let whole_height = size(self.readers.inputs.source.layout()).1;
        let settled_row = self.work.area(lock(&self.visited).0).y / whole_height * whole_height;
        let of_layer = |layer: usize| {
            let view = View::of(&planes[layer..=layer], keys.len());
            Chunk { area, origin, view, values: &values[layer], settled_row, keys, later: None }
        };
        let later = job.setup.compares.then(|| of_layer(1));
        let chunk = Chunk { later: later.as_ref(), ..of_layer(0) };
        let rows = area.rows().map(|y| (y, &chunk.row(y + down - area.y).ids[across..][..area.width]));
        crate::pipeline::warnings::sample_rows(job, keys, rows);
        self.work.visit(scratch, number, &chunk)?;
        let (first, later) = &mut *lock(&self.visited);
        later.insert(number);
        while later.remove(first) {
            *first += 1;
        }
        Ok(())
    }
}
