//! `resolution=` without a window: the measures of the input's cells in each coarse cell.
//!
//! A coarse cell that lies in one chunk is measured at once. The others wait for their remaining parts.

use std::ops::Range;
use std::sync::Mutex;

use foldhash::HashMap;

use super::Halt;
use super::chunks::{self, ChunkWork, Labelled};
use super::gather::Gatherer;
use super::inventory::{Histogram, Inventory, InventorySum};
use super::pairs::BorderCounter;
use crate::categories::Key;
use crate::job::Job;
use crate::measures::{Measure, Needs, Outcome};
use crate::options::Nulls;
use crate::raster::{Monitor, Number, OutputType, Rect, Sink, Source, Tiling};
use crate::sync::lock;

/// One layer of one product.
struct CoarseLayer {
    product: usize,
    layer: usize,
    measure: &'static Measure,
    class: Option<Key>,
    output_type: OutputType,
}

struct CoarsePass<'a, 's> {
    job: &'a Job,
    chunks: Vec<Rect>,
    layers: Vec<CoarseLayer>,
    gatherers: &'a [Gatherer<'s>],
    /// By column and row: the coarse cells that wait, each with the number of the input's cells that it has.
    waiting: Mutex<HashMap<(usize, usize), (InventorySum, usize)>>,
}

pub fn run(
    job: &Job,
    source: &dyn Source,
    output_types: &[OutputType],
    gatherers: &mut [Gatherer],
    monitor: &dyn Monitor,
) -> Result<(), Halt> {
    let mut layers = Vec::new();
    for (product, (own, &output_type)) in job.products.iter().zip(output_types).enumerate() {
        let (Rect { width, height, .. }, measure) = (job.area, own.measure);
        gatherers[product].begin(Tiling {
            width,
            height,
            layers: job.layers(own),
            tile: 256,
            output_type,
        })?;
        let class = |layer: usize| job.each.get(layer).copied().filter(|_| job.choices.is_for_each(measure));
        layers.extend((0..job.layers(own)).map(|layer| CoarseLayer {
            product,
            layer,
            measure,
            class: class(layer),
            output_type,
        }));
    }
    let (framing, wanted) = (&job.framing, job.framing.wanted());
    let inputs = Rect::new(framing.columns.inputs(wanted.columns()), framing.rows.inputs(wanted.rows()));
    let chunks = chunks::meeting(inputs, chunks::size(source.layout())).map(|chunk| chunk.shared(&inputs));
    let chunks = chunks.filter(|chunk| chunk.cells() > 0).collect();
    let pass = CoarsePass { job, chunks, layers, gatherers, waiting: Mutex::default() };
    chunks::run(job, source, &pass, monitor)?;

    // The last column and the last row may be too narrow to hold a centre.
    let held = Rect::new(framing.columns.holding(inputs.columns()), framing.rows.holding(inputs.rows()));
    let (right, bottom) = (wanted.x + held.width, wanted.y + held.height);
    for empty in [
        Rect::new(right..wanted.columns().end, wanted.rows()),
        Rect::new(wanted.x..right, bottom..wanted.rows().end),
    ] {
        let mut bytes = vec![Vec::new(); pass.layers.len()];
        (0..empty.cells()).try_for_each(|_| pass.measure(None, &mut bytes))?;
        pass.put(empty, &mut bytes)?;
    }
    Ok(())
}

impl CoarsePass<'_, '_> {
    /// Adds a cell to the bytes of each layer.
    #[inline]
    fn measure(&self, inventory: Option<&Inventory>, bytes: &mut [Vec<u8>]) -> Result<(), Halt> {
        for (own, bytes) in self.layers.iter().zip(bytes) {
            let (output_type, size) = (own.output_type, own.output_type.cell.bytes());
            let bits = match inventory
                .map_or(Ok(None), |inventory| inventory.value(self.job, own.measure, own.class, false))?
            {
                None => output_type.null,
                Some(Number::Float(real)) if own.measure.outcome() == Outcome::Float => {
                    (real as f32).to_bits().into()
                }
                Some(Number::Integer(whole))
                    if output_type.cell.is_unsigned()
                        && (0..output_type.null.min(255).into()).contains(&whole) =>
                {
                    whole as u64
                }
                Some(value) => output_type.encode(value).ok_or(Halt::Outgrown(own.product, output_type))?,
            };
            let mut cell = [0; 8];
            output_type.cell.store(bits, &mut cell[..size]);
            match size {
                1 => bytes.push(cell[0]),
                _ => bytes.extend_from_slice(&cell[..size]),
            }
        }
        Ok(())
    }

    fn put(&self, area: Rect, bytes: &mut [Vec<u8>]) -> Result<(), Halt> {
        for (own, bytes) in self.layers.iter().zip(bytes) {
            self.gatherers[own.product].put(own.layer, area, bytes)?;
            bytes.clear();
        }
        Ok(())
    }

    /// The inventory of the coarse cell at `x`, `y`, unless `nulls=` makes that null.
    #[inline]
    fn unless_null<'i>(&self, inventory: &'i Inventory, x: usize, y: usize) -> Option<&'i Inventory> {
        let framing = &self.job.framing;
        let is_null = match self.job.nulls {
            Nulls::Ignore => false,
            Nulls::Keep => inventory.keys.is_empty(),
            Nulls::Propagate => {
                inventory.nulls > 0.0 || framing.columns.passes_edge(x) || framing.rows.passes_edge(y)
            }
        };
        (!is_null).then_some(inventory)
    }

    /// Takes the `part` of a coarse cell that has `cells` of the input's `all`.
    fn add_part(
        &self,
        (x, y): (usize, usize),
        part: &Inventory,
        cells: usize,
        all: usize,
    ) -> Result<(), Halt> {
        let mut waiting = lock(&self.waiting);
        let (sum, seen) = waiting.entry((x, y)).or_default();
        sum.add(part);
        *seen += cells;
        if *seen == all
            && let Some((sum, _)) = waiting.remove(&(x, y))
        {
            drop(waiting);
            let mut bytes = vec![Vec::new(); self.layers.len()];
            self.measure(self.unless_null(&sum.total(), x, y), &mut bytes)?;
            self.put(Rect { x, y, width: 1, height: 1 }, &mut bytes)?;
        }
        Ok(())
    }
}

impl ChunkWork for CoarsePass<'_, '_> {
    type Scratch = (Histogram, BorderCounter, Inventory, Vec<Vec<u8>>);

    fn chunks(&self) -> usize {
        self.chunks.len()
    }

    fn area(&self, chunk: usize) -> Rect {
        self.chunks[chunk]
    }

    fn visit(
        &self,
        (histogram, borders, inventory, bytes): &mut Self::Scratch,
        chunk: usize,
        cells: &Labelled,
    ) -> Result<(), Halt> {
        let (job, framing, area) = (self.job, &self.job.framing, self.chunks[chunk]);
        let (has_centre, has_pairs, first) =
            (job.choices.need(Needs::Centre), job.choices.need_pairs(), cells.area.x);
        // Each coarse column, with the input's columns that it has here, from the chunk's first, and in all.
        let column = |x: usize| {
            let all = framing.columns.inputs(x..x + 1);
            (x, all.start.max(area.x) - first..all.end.min(area.columns().end) - first, all.len())
        };
        let columns: Vec<(usize, Range<usize>, usize)> =
            framing.columns.holding(area.columns()).map(column).collect();
        histogram.begin(cells.keys.len());
        bytes.resize(self.layers.len(), Vec::new());
        for y in framing.rows.holding(area.rows()) {
            let all = framing.rows.inputs(y..y + 1);
            let here = all.start.max(area.y)..all.end.min(area.rows().end);
            let rows: Vec<_> = here.clone().map(|y| (cells.row(y), job.cell_area.relative(y))).collect();
            let mut whole = Rect { x: framing.columns.wanted.start, y, width: 0, height: 1 };
            for (x, own, width) in columns.iter().cloned() {
                rows.iter().for_each(|&(row, area)| histogram.add(row, own.clone(), 1.0, area));
                histogram.drain(&cells.keys, inventory);
                if has_pairs {
                    let (start, end, leftmost) =
                        (own.start + first, own.end + first, framing.columns.inputs(x..x + 1).start);
                    here.clone()
                        .for_each(|y| borders.add(job, cells, y, start.max(leftmost + 1)..end, false));
                    (here.start.max(all.start + 1)..here.end)
                        .for_each(|y| borders.add(job, cells, y, start..end, true));
                    borders.drain(&cells.keys, &mut inventory.borders);
                }
                if has_centre {
                    inventory.centre =
                        cells.key(framing.columns.under(x), framing.rows.under(y)).map(|key| (key, 1.0));
                }
                if own.len() == width && rows.len() == all.len() {
                    self.measure(self.unless_null(inventory, x, y), bytes)?;
                    (whole.x, whole.width) = (x - whole.width, whole.width + 1);
                } else {
                    self.add_part((x, y), inventory, own.len() * rows.len(), width * all.len())?;
                }
            }
            self.put(whole, bytes)?;
        }
        Ok(())
    }
}
