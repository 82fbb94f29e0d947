//! Gathers the cells of a coarse or clipped result into whole tiles.

use std::ops::Range;
use std::sync::Mutex;

use foldhash::HashMap;

use crate::error::{Result, bail};
use crate::job::{Job, Stencil};
use crate::raster::{Cells, Framing, OutputType, Rect, RunningStatistics, Sink, Statistics, Tiling};
use crate::sync::lock;

const USUAL_TILE: usize = 256;
const SMALLEST_TILE: usize = 16;

/// The side of a coarse result's tiles, and about the bytes of those that are unfinished at one time.
pub fn room(job: &Job) -> (usize, u64) {
    room_within(job, job.memory)
}

pub fn room_within(job: &Job, memory: u64) -> (usize, u64) {
    if !job.framing.is_coarse() {
        return (USUAL_TILE, 0);
    }
    let wanted = job.framing.wanted();
    let cell: usize =
        job.products.iter().map(|own| job.layers(own) * job.widest_type(own).cell.bytes()).sum();
    // Two rows of tiles, and a column where panels meet.
    let bytes = |tile: usize| {
        let (across, down) = (wanted.width.div_ceil(tile), wanted.height.div_ceil(tile));
        ((2 * across + down).min(across * down) * tile * tile * cell) as u64
    };
    let mut tiles =
        std::iter::successors(Some(USUAL_TILE), |&tile| (tile > SMALLEST_TILE).then_some(tile / 2));
    let tile = tiles.find(|&tile| bytes(tile) <= memory.saturating_mul(1 << 18)).unwrap_or(SMALLEST_TILE);
    (tile, bytes(tile))
}

/// As a sink it takes the result for each of the input's cells, and passes on those under the centres.
pub struct Gatherer<'a> {
    framing: Framing,
    /// The input's cells that come, and the result's columns that are null.
    area: Rect,
    gap: Range<usize>,
    clip: Option<&'a Stencil>,
    /// The side of the result's tiles, unless it is that of those that come.
    tile: Option<usize>,
    sink: &'a mut dyn Sink,
    /// The result's, and the side of the tiles that come.
    tiling: Option<(Tiling, usize)>,
    /// By layer and corner: the unfinished tiles, each with the number of cells that it has.
    open: Mutex<HashMap<[usize; 3], (Cells, usize)>>,
    statistics: Mutex<Vec<RunningStatistics>>,
}

impl<'a> Gatherer<'a> {
    pub fn new(job: &'a Job, sink: &'a mut dyn Sink) -> Self {
        let (gap, tile) =
            (job.framing.columns.over(job.gap.clone()), job.framing.is_coarse().then(|| room(job).0));
        Self { area: job.area, gap, tile, ..Self::for_all(job.framing.clone(), job.clip.as_ref(), sink) }
    }

    /// For a result whose cells are all [put](Self::put).
    pub fn for_all(framing: Framing, clip: Option<&'a Stencil>, sink: &'a mut dyn Sink) -> Self {
        let (area, (open, statistics)) = (framing.wanted(), Default::default());
        Self { framing, area, gap: 0..0, clip, tile: None, sink, tiling: None, open, statistics }
    }

    /// For each layer.
    pub fn statistics(&self) -> Vec<Statistics> {
        lock(&self.statistics).iter().map(RunningStatistics::summary).collect()
    }

    /// Takes the cells `area` of the result, row by row.
    pub fn put(&self, layer: usize, area: Rect, bytes: &[u8]) -> Result<()> {
        let Some((Tiling { tile: side, output_type, .. }, _)) = self.tiling else {
            bail!("Cells came before the result was begun")
        };
        let (wanted, size) = (self.framing.wanted(), output_type.cell.bytes());
        let area = Rect { x: area.x - wanted.x, y: area.y - wanted.y, ..area };
        for tile in crate::pipeline::read::chunks::meeting(area, (side, side)).filter(|_| area.cells() > 0) {
            let (tile, mut open) = (tile.shared(&Rect { x: 0, y: 0, ..wanted }), lock(&self.open));
            let (place, part) = ([layer, tile.x, tile.y], tile.shared(&area));
            let (cells, filled) = open.entry(place).or_default();
            let own =
                if *filled == 0 { cells.reset(output_type.cell, side * side) } else { cells.bytes_mut() };
            for y in part.rows() {
                let from =
                    &bytes[((y - area.y) * area.width + part.x - area.x) * size..][..part.width * size];
                own[((y - tile.y) * side + part.x - tile.x) * size..][..from.len()].copy_from_slice(from);
            }
            *filled += part.cells();
            if *filled == tile.cells()
                && let Some((cells, _)) = open.remove(&place)
            {
                drop(open);
                self.deliver(layer, tile, cells, (side, output_type))?;
            }
        }
        Ok(())
    }

    fn deliver(
        &self,
        layer: usize,
        tile: Rect,
        mut cells: Cells,
        (side, output_type): (usize, OutputType),
    ) -> Result<()> {
        let (wanted, cell) = (self.framing.wanted(), output_type.cell);
        let own = Rect { x: tile.x + wanted.x, y: tile.y + wanted.y, ..tile };
        let blank = |cells: &mut Cells, columns: Range<usize>| {
            for row in cells.bytes_mut().chunks_mut(side * cell.bytes()).take(tile.height) {
                let bytes =
                    &mut row[(columns.start - own.x) * cell.bytes()..][..columns.len() * cell.bytes()];
                _ = output_type.fill(None, bytes, &mut Statistics::default());
            }
        };
        let gap = own.shared(&Rect::new(self.gap.clone(), own.rows()));
        if gap.width > 0 {
            blank(&mut cells, gap.columns());
        }
        if let Some(stencil) = self.clip {
            let mut inside = cells.clone();
            blank(&mut inside, own.columns());
            stencil(own, &mut |y, columns| {
                let first = (y - own.y) * side + columns.start - own.x;
                inside.copy(first, &cells, first, columns.len());
            });
            cells = inside;
        }
        let summary = match cell.bytes() {
            1 => summarise::<u8>(&cells, side, tile, output_type),
            2 => summarise::<u16>(&cells, side, tile, output_type),
            4 => summarise::<u32>(&cells, side, tile, output_type),
            _ => summarise::<u64>(&cells, side, tile, output_type),
        };
        lock(&self.statistics)[layer].add(&summary);
        self.sink.write(layer, tile, cells.bytes_mut())
    }
}

fn summarise<B: bytemuck::Pod + Eq + Into<u64>>(
    cells: &Cells,
    side: usize,
    tile: Rect,
    output_type: OutputType,
) -> Statistics {
    let mut summary = Statistics::default();
    for row in cells.as_slice::<B>().chunks(side).take(tile.height) {
        for run in row[..tile.width].chunk_by(|a, b| a == b).filter(|run| run[0].into() != output_type.null) {
            summary.add(output_type.cell.decode(run[0].into()).float(), run.len());
        }
    }
    summary
}

impl Sink for Gatherer<'_> {
    fn begin(&mut self, fine: Tiling) -> Result<()> {
        let Rect { width, height, .. } = self.framing.wanted();
        let tiling = Tiling { width, height, tile: self.tile.unwrap_or(fine.tile), ..fine };
        (self.tiling, self.open) = (Some((tiling, fine.tile)), Mutex::default());
        self.statistics = Mutex::new(vec![RunningStatistics::default(); fine.layers]);
        self.sink.begin(tiling)
    }

    fn write(&self, layer: usize, tile: Rect, cells: &[u8]) -> Result<()> {
        let Some((tiling, side)) = self.tiling else { bail!("A tile came before the result was begun") };
        let (Self { framing, area, .. }, size) = (self, tiling.output_type.cell.bytes());
        let tile = Rect { x: tile.x + area.x, y: tile.y + area.y, ..tile };
        let over = Rect::new(framing.columns.over(tile.columns()), framing.rows.over(tile.rows()));
        let columns: Vec<usize> = over.columns().map(|x| framing.columns.under(x) - tile.x).collect();
        let mut picked = Vec::with_capacity(over.cells() * size);
        for y in over.rows() {
            let row = &cells[(framing.rows.under(y) - tile.y) * side * size..];
            if over.width == tile.width {
                picked.extend_from_slice(&row[..tile.width * size]);
            } else {
                columns.iter().for_each(|x| picked.extend_from_slice(&row[x * size..][..size]));
            }
        }
        self.put(layer, over, &picked)
    }
}
