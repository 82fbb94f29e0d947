//! Reading a slab: some rows of a panel and its halo.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Mutex;
use std::thread::ThreadId;

use crate::categories::Labeller;
use crate::error::{Error, Result, error};
use crate::focal::Plane;
use crate::job::Job;
use crate::pipeline::Halt;
use crate::raster::{Cells, Layout, Reader, Rect, Source, pieces};
use crate::sync::lock;

/// About the cells that are read at a time.
pub const CHUNK: usize = 1 << 18;

/// What a job reads. The selection has the source's grid.
#[derive(Clone, Copy)]
pub struct Inputs<'a> {
    pub source: &'a dyn Source,
    /// Where this is null, a result has the source's value.
    pub selection: Option<&'a dyn Source>,
}

impl Inputs<'_> {
    fn all(&self) -> impl Iterator<Item = &dyn Source> {
        [self.source].into_iter().chain(self.selection)
    }

    pub fn sequential(&self) -> bool {
        self.all().any(|source| source.layout().sequential)
    }

    pub fn reader_bytes(&self) -> u64 {
        self.all().map(|source| source.layout().reader_bytes).sum()
    }

    /// A slab's height, such that no block of the source is decoded for two slabs.
    pub fn slab_rows(&self, tile: usize) -> usize {
        let (layout, rows) = (self.source.layout(), tile.min(64));
        if layout.sequential && !layout.is_tiled() { rows } else { rows.next_multiple_of(layout.block.1) }
    }

    /// Cuts the cells to be read into chunks that follow the source's blocks. `ranges` are ascending.
    pub fn chunks(&self, ranges: &[Range<usize>], rows: Range<usize>) -> Vec<Rect> {
        let layout = self.source.layout();
        if layout.is_tiled() && self.selection.is_none_or(|selection| selection.layout().is_tiled()) {
            let width = (CHUNK / rows.len() / layout.block.0).max(1) * layout.block.0;
            let aligned = |range: &Range<usize>| {
                let (start, end) = (range.start, range.end);
                pieces(start - start % width..end, width).map(move |piece| piece.start.max(start)..piece.end)
            };
            ranges.iter().flat_map(aligned).map(|columns| Rect::new(columns, rows.clone())).collect()
        } else {
            let columns = ranges[0].start..ranges[ranges.len() - 1].end;
            let height = (CHUNK / columns.len()).max(1);
            pieces(rows, height).map(|rows| Rect::new(columns.clone(), rows)).collect()
        }
    }
}

/// The readers of a job, opened as threads first need them.
pub struct Readers<'a> {
    pub inputs: Inputs<'a>,
    /// A reader stays on its thread, as GDAL shares files among the handles that one thread opens.
    /// The only reader of a sequential source belongs to none.
    idle: Mutex<HashMap<Option<ThreadId>, ThreadReaders<'a>>>,
}

pub struct ThreadReaders<'a> {
    pub source: Box<dyn Reader + 'a>,
    selection: Option<Box<dyn Reader + 'a>>,
    pub chunk: Cells,
}

impl<'a> Readers<'a> {
    pub fn new(inputs: Inputs<'a>) -> Self {
        Self { inputs, idle: Mutex::default() }
    }

    pub fn with<R, E: From<crate::error::Error>>(
        &self,
        read: impl FnOnce(&mut ThreadReaders<'a>) -> Result<R, E>,
    ) -> Result<R, E> {
        let owner = (!self.inputs.sequential()).then(|| std::thread::current().id());
        let idle = lock(&self.idle).remove(&owner);
        let mut reading = match idle {
            Some(reading) => reading,
            None => ThreadReaders {
                source: self.inputs.source.reader()?,
                selection: self.inputs.selection.map(Source::reader).transpose()?,
                chunk: Cells::default(),
            },
        };
        let result = read(&mut reading);
        lock(&self.idle).insert(owner, reading);
        result
    }
}

#[derive(Default)]
pub struct Slab {
    /// The raster's column of the slab's first: negative where the halo wraps.
    pub left: isize,
    pub width: usize,
    pub rows: Range<usize>,
    /// For each layer, unless every block labels its own cells.
    pub planes: Vec<Plane<u16>>,
    /// For each layer, if blocks label their own cells, there is a selection, or the job has values.
    pub stored: Vec<Cells>,
    /// For each cell, if there is a selection.
    pub selected: Vec<bool>,
}

impl Slab {
    /// Fills the slab, whose place has been set. With a labeller, cells become ids here.
    pub fn read<'a>(
        &mut self,
        job: &'a Job,
        readers: &Readers,
        mut labeller: Option<&mut Labeller<'a, u16>>,
    ) -> Result<(), Halt> {
        let (width, height, layers) = (self.width, self.rows.len(), job.encodings.len());
        let selection = readers.inputs.selection.map(|selection| &selection.layout().layers[0]);
        self.planes.resize_with(if labeller.is_some() { layers } else { 0 }, Plane::default);
        self.planes.iter_mut().for_each(|plane| plane.reset(width, height));
        self.stored.resize_with(
            if labeller.is_none() || selection.is_some() || job.has_values() { layers } else { 0 },
            Cells::default,
        );
        self.stored
            .iter_mut()
            .zip(&job.encodings)
            .for_each(|(cells, layer)| _ = cells.reset(layer.cell, width * height));
        self.selected.resize(if selection.is_some() { width * height } else { 0 }, false);

        let copies = round_the_globe(self.left, self.width, job.grid.width);
        let mut ranges: Vec<Range<usize>> = copies.iter().map(|(columns, _)| columns.clone()).collect();
        ranges.sort_by_key(|columns| columns.start);
        if width >= job.grid.width {
            ranges = std::iter::once(0..job.grid.width).collect();
        }
        readers.with(|reading| {
            for chunk in readers.inputs.chunks(&ranges, self.rows.clone()) {
                // Each stretch of the chunk: its index there, its column and row in the slab, and its length.
                let top = self.rows.start;
                let stretches = copies.iter().flat_map(|(columns, at)| {
                    let shared = columns.start.max(chunk.x)..columns.end.min(chunk.columns().end);
                    let rows = if shared.is_empty() { 0..0 } else { chunk.rows() };
                    rows.map(move |y| {
                        let from = (y - chunk.y) * chunk.width + shared.start - chunk.x;
                        (from, at + shared.start - columns.start, y - top, shared.len())
                    })
                });
                for (layer, encoding) in job.encodings.iter().enumerate() {
                    reading.source.read(layer, chunk, &mut reading.chunk)?;
                    for (from, x, y, len) in stretches.clone() {
                        if let Some(labeller) = &mut labeller {
                            labeller.label(
                                encoding,
                                &reading.chunk,
                                from,
                                &mut self.planes[layer].ids_mut(y)[x..][..len],
                            )?;
                        }
                        if let Some(stored) = self.stored.get_mut(layer) {
                            stored.copy(y * width + x, &reading.chunk, from, len);
                        }
                    }
                }
                if let Some((reader, encoding)) = reading.selection.as_mut().zip(selection) {
                    reader.read(0, chunk, &mut reading.chunk)?;
                    for (from, x, y, len) in stretches {
                        for (selected, index) in self.selected[y * width + x..][..len].iter_mut().zip(from..)
                        {
                            *selected =
                                reading.chunk.bits(index).and_then(|bits| encoding.value(bits)).is_some();
                        }
                    }
                }
            }
            Ok::<_, Halt>(())
        })?;
        Plane::finish_all(&mut self.planes, job.setup.compares, job.simd);
        Ok(job.classes.check()?)
    }
}

/// The raster's columns in `width` from `left` on, where `turn` of them go round. Each range has its place among those.
pub fn round_the_globe(left: isize, width: usize, turn: usize) -> Vec<(Range<usize>, usize)> {
    let (mut copies, mut at) = (Vec::new(), 0);
    while at < width {
        let start = (left + at as isize).rem_euclid(turn as isize) as usize;
        let len = (turn - start).min(width - at);
        copies.push((start..start + len, at));
        at += len;
    }
    copies
}

/// The error for a source whose blocks do not fit in `memory` MB.
pub fn large_blocks(layout: &Layout, memory: u64, needed: u64) -> Error {
    error!(
        Resources,
        "The input is stored in {} of {} x {} cells, and one of them does not fit in memory={memory}. Use \
         memory={needed} or more, or save the input in small tiles (gdal_translate -co TILED=YES)",
        if layout.is_tiled() { "tiles" } else { "strips" },
        layout.block.0,
        layout.block.1
    )
}
