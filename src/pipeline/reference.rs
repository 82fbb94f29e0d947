//! A result on another raster's grid, which may be in any CRS.
//!
//! It is made in *batches* of whole tiles. With a window, the input's cells under a batch's centres are picked from a pass over
//! their box. Without one, each cell of the batch is a zone.

use std::sync::Mutex;

use super::focal::pass::picked;
use super::focal::plan::Planner;
use super::write::gather::Gatherer;
use super::{Halt, Inputs, Zone, first_types, measure_zones, run_planned, warnings, widen};
use crate::error::{Result, bail};
use crate::geometry::cells::{CellBox, Coverage, ToCells};
use crate::geometry::{Bounds, Parts, Point};
use crate::job::Job;
use crate::measures::Outcome;
use crate::raster::{
    Framing, Grid, Monitor, Number, OutputType, Quiet, Rect, Sink, Source, Stage, Statistics, Tiling,
};
use crate::sync::lock;

/// About what a batch may take of the program's allowance, and what it takes for each cell: as a zone or a pick, and in a layer.
const BATCH_BYTES: usize = 48 << 20;
const ZONE_BYTES: usize = 700;
const PICK_BYTES: usize = 32;
const LAYER_BYTES: usize = 16;

/// The result's grid, and where its cells are in the input's CRS.
pub trait Reference {
    fn grid(&self) -> &Grid;
    /// Row by row. A centre that has no place there is not finite.
    fn centres(&self, cells: Rect) -> Vec<Point>;
    /// What is far from the input may be cut off.
    fn outline(&self, cells: Rect) -> Result<Parts>;
}

/// The box of the input's cells that some of the reference's may meet.
pub fn cells_under(job: &Job, reference: &dyn Reference, cells: Rect) -> Result<Option<Rect>> {
    let Some(to_cells) = ToCells::of(&job.grid) else { return Ok(None) };
    let outline = reference.outline(cells)?;
    let copies = to_cells.copies(&outline, &job.grid);
    let boxes = copies.iter().flat_map(|rings| &rings.boxes).filter_map(|Bounds { min, max }| {
        CellBox::around(&Bounds { min: min.map(|at| at - 1.0), max: max.map(|at| at + 1.0) })
            .within(job.grid.extent())
    });
    Ok(boxes.reduce(|a, b| a.with(&b)))
}

/// Some of the result's cells, as each layer of each product stores them.
struct Batch<'a> {
    cells: Rect,
    /// By product.
    output_types: &'a [OutputType],
    bytes: Vec<Vec<Vec<u8>>>,
}

impl Batch<'_> {
    fn set(
        &mut self,
        job: &Job,
        (product, layer): (usize, usize),
        index: usize,
        number: Number,
    ) -> Result<(), Halt> {
        let output_type = self.output_types[product];
        let number = match job.products[product].outcome {
            Outcome::Float => Number::Float(job.products[product].rounded(number.float())),
            _ => number,
        };
        let (bits, size) = (
            output_type.encode(number).ok_or(Halt::Outgrown(product, output_type))?,
            output_type.cell.bytes(),
        );
        output_type.cell.store(bits, &mut self.bytes[product][layer][index * size..][..size]);
        Ok(())
    }
}

/// Keeps the cells of [`Job::picks`].
struct Picker<'a> {
    job: &'a Job,
    tiling: Option<Tiling>,
    /// By layer and pick.
    bits: Mutex<Vec<Vec<u64>>>,
}

impl Sink for Picker<'_> {
    fn begin(&mut self, tiling: Tiling) -> Result<()> {
        let picks = self.job.picks.as_ref().map_or(0, Vec::len);
        (self.tiling, self.bits) = (Some(tiling), Mutex::new(vec![vec![0; picks]; tiling.layers]));
        Ok(())
    }

    fn write(&self, layer: usize, tile: Rect, cells: &[u8]) -> Result<()> {
        let (Some(tiling), Some(picks)) = (self.tiling, &self.job.picks) else {
            bail!("A tile came before the result was begun")
        };
        let (tile, cell) = (
            Rect { x: tile.x + self.job.area.x, y: tile.y + self.job.area.y, ..tile },
            tiling.output_type.cell,
        );
        let bits = &mut lock(&self.bits)[layer];
        for (y, row) in tile.rows().zip(cells.chunks(tiling.tile * cell.bytes())) {
            for place in picked(picks, y, tile.columns()) {
                bits[place] = cell.load(&row[(picks[place][1] as usize - tile.x) * cell.bytes()..]);
            }
        }
        Ok(())
    }
}

/// Returns how many of the batch's cells are on the input.
fn pick(
    job: &mut Job,
    inputs: Inputs,
    reference: &dyn Reference,
    batch: &mut Batch,
    monitor: &dyn Monitor,
) -> Result<usize, Halt> {
    let Some(to_cells) = ToCells::of(&job.grid) else { return Ok(0) };
    let under = |(centre, index): (Point, u32)| {
        to_cells.cell(&job.grid, centre).map(|(x, y)| ([y as u32, x as u32], index))
    };
    let mut cells = Vec::from_iter(reference.centres(batch.cells).into_iter().zip(0..).filter_map(under));
    cells.sort_unstable();
    let boxes = cells.iter().map(|&([y, x], _)| Rect { x: x as usize, y: y as usize, width: 1, height: 1 });
    let Some(area) = boxes.reduce(|a, b| a.with(&b)) else { return Ok(0) };
    let same = || cells.chunk_by(|a, b| a.0 == b.0);
    (job.area, job.picks) = (area, Some(same().map(|same| same[0].0).collect()));

    let mut pickers =
        Vec::from_iter(job.products.iter().map(|_| Picker { job, tiling: None, bits: Mutex::default() }));
    let mut sinks: Vec<&mut dyn Sink> = pickers.iter_mut().map(|picker| picker as _).collect();
    run_planned(job, inputs, false, Planner::choose, &mut sinks, &Quiet(monitor))?;
    for (product, picker) in pickers.iter().enumerate() {
        let Some(Tiling { output_type, .. }) = picker.tiling else { continue };
        for (layer, bits) in lock(&picker.bits).iter().enumerate() {
            for (same, &bits) in same().zip(bits).filter(|pick| *pick.1 != output_type.null) {
                let number = output_type.cell.decode(bits);
                same.iter()
                    .try_for_each(|&(_, index)| batch.set(job, (product, layer), index as usize, number))?;
            }
        }
    }
    Ok(cells.len())
}

/// Returns how many of the batch's cells hold a centre of the input, and how many meet it at all.
fn measure(
    job: &Job,
    source: &dyn Source,
    reference: &dyn Reference,
    batch: &mut Batch,
    monitor: &dyn Monitor,
) -> Result<[usize; 2], Halt> {
    let Some(to_cells) = ToCells::of(&job.grid) else { return Ok([0; 2]) };
    let zone = |(cell, centre): (Rect, Point)| {
        Ok(Zone::polygon(job, to_cells, &reference.outline(cell)?, 1.0).centred(job, to_cells, centre))
    };
    let zones =
        batch.cells.tiles(1, 1).zip(reference.centres(batch.cells)).map(zone).collect::<Result<Vec<_>>>()?;
    let layers = Vec::from_iter(
        job.products
            .iter()
            .enumerate()
            .flat_map(|(product, own)| (0..job.layers(own)).map(move |layer| (product, layer))),
    );
    let (mut index, mut counts, mut outcome) = (0, [0; 2], Ok(()));
    measure_zones(job, source, (&zones, Coverage::Centers), monitor, &mut |zone, result| {
        for (&layer, number) in layers.iter().zip(result.numbers(job, &job.each)) {
            if let (Some(number), Ok(())) = (number, &outcome) {
                outcome = batch.set(job, layer, index, number);
            }
        }
        counts =
            [counts[0] + usize::from(result.has_cells()), counts[1] + usize::from(!zone.copies.is_empty())];
        index += 1;
        Ok(())
    })?;
    outcome.map(|()| counts)
}

/// As [`super::run`] does.
pub fn run(
    job: &mut Job,
    source: &dyn Source,
    reference: &dyn Reference,
    sinks: &mut [&mut dyn Sink],
    monitor: &dyn Monitor,
) -> Result<Vec<Vec<Statistics>>> {
    let (grid, inputs, clip, area) =
        (reference.grid(), Inputs { source, selection: None }, job.clip.take(), job.area);
    let framing = Framing::new(grid, grid.extent(), None)?;
    let mut gatherers = Vec::from_iter(
        sinks.iter_mut().map(|sink| Gatherer::for_all(framing.clone(), clip.as_ref(), &mut **sink)),
    );
    let layers: usize = job.products.iter().map(|product| job.layers(product)).sum();
    let side = (BATCH_BYTES / (layers * LAYER_BYTES + if job.plain_cells { ZONE_BYTES } else { PICK_BYTES }))
        .isqrt();
    let tile = 1 << side.clamp(16, 256).ilog2();
    let batches =
        Vec::from_iter(grid.extent().tiles((side / tile).max(1) * tile, (side / tile).max(1) * tile));
    let mut output_types = first_types(job, inputs);

    let mut attempt = |output_types: &[OutputType]| -> Result<[usize; 2], Halt> {
        for ((gatherer, product), &output_type) in gatherers.iter_mut().zip(&job.products).zip(output_types) {
            gatherer.begin(Tiling {
                width: grid.width,
                height: grid.height,
                layers: job.layers(product),
                tile,
                output_type,
            })?;
        }
        let (mut counts, mut done) = ([0; 2], 0.0);
        for &cells in &batches {
            let nulls = |(product, output_type): (_, &OutputType)| {
                let mut bytes = vec![0; cells.cells() * output_type.cell.bytes()];
                _ = output_type.fill(None, &mut bytes, &mut Statistics::default());
                vec![bytes; job.layers(product)]
            };
            let mut batch = Batch {
                cells,
                output_types,
                bytes: job.products.iter().zip(output_types).map(nulls).collect(),
            };
            let stage = Stage(monitor, done..done + cells.cells() as f64 / grid.extent().cells() as f64);
            let more = match cells_under(job, reference, cells)? {
                None => [0; 2],
                Some(_) if job.plain_cells => measure(job, source, reference, &mut batch, &stage)?,
                Some(_) => [pick(job, inputs, reference, &mut batch, &stage)?; 2],
            };
            for (gatherer, layers) in gatherers.iter().zip(&batch.bytes) {
                layers.iter().enumerate().try_for_each(|(layer, bytes)| gatherer.put(layer, cells, bytes))?;
            }
            stage.progress(1.0)?;
            (counts, done) = ([counts[0] + more[0], counts[1] + more[1]], stage.1.end);
        }
        Ok(counts)
    };
    let [measured, meeting] = loop {
        match attempt(&output_types) {
            Ok(counts) => break counts,
            Err(halt) => widen(halt, &mut output_types)?,
        }
    };
    (job.area, job.picks) = (area, None);
    let statistics = Vec::from_iter(gatherers.iter().map(Gatherer::statistics));
    if job.plain_cells && (measured == 0 || 5 * measured < 4 * meeting && meeting > area.cells() / 2) {
        bail!(
            Options,
            "Many output cells would be NoData, because no input cell has its centre in them. The cells of the reference \
             raster are too small for that. Add a radius, or choose a coarser grid"
        );
    } else if measured == 0 {
        bail!("No cell of the reference raster has its centre on the input. Check the CRS of each");
    }
    warnings::warn(job, &statistics, monitor)?;
    Ok(statistics)
}
