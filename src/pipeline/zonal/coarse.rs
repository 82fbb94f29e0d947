//! `resolution=` without a window: the measures of the input's cells in each coarse cell.
//!
//! A coarse cell that lies in one chunk is measured at once. The others wait for their remaining parts.

use std::ops::Range;
use std::sync::Mutex;

use foldhash::HashMap;

use super::room::Room;
use crate::categories::Key;
use crate::job::Job;
use crate::measures::{Outcome, Requirement};
use crate::options::Nulls;
use crate::pipeline::Halt;
use crate::pipeline::families::{self, HistogramCounter, Share, Stretch, ZonePart, ZoneSum, ZoneTotals};
use crate::pipeline::read::chunks::{self, Chunk, ChunkWork};
use crate::pipeline::write::gather::Gatherer;
use crate::raster::{Monitor, Number, OutputType, Rect, Sink, Source, Stage, Tiling};
use crate::sync::lock;

/// One layer of one product.
struct CoarseLayer {
    product: usize,
    layer: usize,
    class: Option<Key>,
    output_type: OutputType,
}

struct CoarsePass<'a, 's> {
    job: &'a Job,
    chunks: Vec<Rect>,
    layers: Vec<CoarseLayer>,
    gatherers: &'a [Gatherer<'s>],
    room: &'a Room,
    /// By column and row: the coarse cells that wait, each with the number of the input's cells that it has.
    waiting: Mutex<HashMap<(usize, usize), (ZoneSum, usize)>>,
}

/// Writes each product to its gatherer. If the coarse cells that wait do not fit in memory, fewer are taken at a time.
pub fn run(
    job: &Job,
    source: &dyn Source,
    output_types: &[OutputType],
    gatherers: &mut [Gatherer],
    monitor: &dyn Monitor,
) -> Result<(), Halt> {
    let Rect { mut width, mut height, .. } = job.framing.wanted();
    loop {
        let is_single = (width, height) == (1, 1);
        let room = Room::new(job, source.layout(), is_single);
        match run_in_groups(job, source, (output_types, gatherers), (width, height), &room, monitor) {
            Err(Halt::OutOfRoom) if is_single => {
                let cells = job.framing.cells_each().min(job.area.cells() as f64) as u64;
                return Err(room.refusal(job, source.layout(), "cell of the output", cells).into());
            }
            Err(Halt::OutOfRoom) => (width, height) = (width.div_ceil(4), 1),
            outcome => return outcome,
        }
    }
}

/// Each pass over the input takes a group of at most `width` x `height` coarse cells.
fn run_in_groups(
    job: &Job,
    source: &dyn Source,
    (output_types, gatherers): (&[OutputType], &mut [Gatherer]),
    (width, height): (usize, usize),
    room: &Room,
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
            class: class(layer),
            output_type,
        }));
    }
    let (framing, wanted) = (&job.framing, job.framing.wanted());
    let inputs_of =
        |cells: Rect| Rect::new(framing.columns.inputs(cells.columns()), framing.rows.inputs(cells.rows()));
    let mut pass = CoarsePass { job, chunks: Vec::new(), layers, gatherers, room, waiting: Mutex::default() };
    let mut done = 0.0;
    for group in wanted.tiles(width, height) {
        let (inputs, share) = (inputs_of(group), group.cells() as f64 / wanted.cells() as f64);
        let chunks =
            chunks::meeting(inputs, chunks::size(source.layout())).map(|chunk| chunk.shared(&inputs));
        pass.chunks = chunks.filter(|chunk| chunk.cells() > 0).collect();
        chunks::run(job, source, &pass, families::halo(job), &Stage(monitor, done..done + share))?;
        done += share;
    }

    // The last column and the last row may be too narrow to hold a centre.
    let inputs = inputs_of(wanted);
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
    fn measure(&self, totals: Option<&[ZoneTotals]>, bytes: &mut [Vec<u8>]) -> Result<(), Halt> {
        for (own, bytes) in self.layers.iter().zip(bytes) {
            let (output_type, size) = (own.output_type, own.output_type.cell.bytes());
            let product = &self.job.products[own.product];
            let number = match totals {
                Some(totals) => totals[0].histogram.number(
                    self.job,
                    product,
                    families::of_zone(self.job, product, totals, own.class)?,
                ),
                None => None,
            };
            let bits = match number {
                None => output_type.null,
                Some(Number::Float(real)) if product.outcome == Outcome::Float => {
                    let stored = Number::Float(product.rounded(real));
                    output_type.encode(stored).ok_or(Halt::Outgrown(own.product, output_type))?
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

    /// The totals of the coarse cell at `x`, `y`, unless `nulls=` makes that null.
    #[inline]
    fn unless_null<'t>(&self, totals: &'t [ZoneTotals], x: usize, y: usize) -> Option<&'t [ZoneTotals]> {
        let (framing, histogram) = (&self.job.framing, &totals[0].histogram);
        let is_null = match self.job.nulls {
            Nulls::Ignore => false,
            Nulls::Keep => histogram.keys.is_empty(),
            Nulls::Propagate => {
                histogram.nulls > 0.0 || framing.columns.passes_edge(x) || framing.rows.passes_edge(y)
            }
        };
        (!is_null).then_some(totals)
    }

    /// Takes the `part` of a coarse cell that has `cells` of the input's `all`.
    fn add_part(
        &self,
        (x, y): (usize, usize),
        part: &mut [ZoneTotals],
        cells: usize,
        all: usize,
    ) -> Result<(), Halt> {
        let mut waiting = lock(&self.waiting);
        let (sum, seen) = waiting.entry((x, y)).or_insert_with(|| (families::zone_sum(self.job), 0));
        self.room.add(self.job, sum, part)?;
        *seen += cells;
        if *seen == all
            && let Some((sum, _)) = waiting.remove(&(x, y))
        {
            drop(waiting);
            self.room.free(&sum);
            let mut bytes = vec![Vec::new(); self.layers.len()];
            self.measure(self.unless_null(&sum.total(self.job), x, y), &mut bytes)?;
            self.put(Rect { x, y, width: 1, height: 1 }, &mut bytes)?;
        }
        Ok(())
    }
}

impl ChunkWork for CoarsePass<'_, '_> {
    type Scratch = (HistogramCounter, Vec<ZoneTotals>, (Vec<Stretch>, Vec<Share>), Vec<Vec<u8>>);

    fn scratch(&self) -> Self::Scratch {
        let totals = families::zone_totals(self.job);
        (HistogramCounter::default(), totals, Default::default(), vec![Vec::new(); self.layers.len()])
    }

    fn chunks(&self) -> usize {
        self.chunks.len()
    }

    fn area(&self, chunk: usize) -> Rect {
        self.chunks[chunk]
    }

    fn visit(
        &self,
        (counter, totals, (stretches, shares), bytes): &mut Self::Scratch,
        number: usize,
        chunk: &Chunk,
    ) -> Result<(), Halt> {
        let (job, framing, area) = (self.job, &self.job.framing, self.chunks[number]);
        let (has_centre, areas) = (job.choices.require(Requirement::Centre), chunk.cell_areas(job, area.x));
        let is_distorted = job.grid.distortion.is_some() && job.cell_area.has_uneven_areas();
        // Of a coarse column or row: the input's that it has here, in the chunk's coordinates; whether it has any before
        // those; and how many it has in all.
        let share = |all: Range<usize>, here: Range<usize>, local: usize| {
            let own =
                all.start.max(here.start) - here.start + local..all.end.min(here.end) - here.start + local;
            (own, usize::from(all.start < here.start), all.len())
        };
        let local = chunk.local(area);
        let column = |x: usize| (x, share(framing.columns.inputs(x..x + 1), area.columns(), local.x));
        let columns = Vec::from_iter(framing.columns.holding(area.columns()).map(column));
        counter.begin(chunk.keys.len());
        for y in framing.rows.holding(area.rows()) {
            let (here, above, height) = share(framing.rows.inputs(y..y + 1), area.rows(), local.y);
            let layers = Vec::from_iter(
                chunk.layers().map(|own| (own, Vec::from_iter(here.clone().map(|y| (own.row(y), areas[y]))))),
            );
            let mut whole = Rect { x: framing.columns.wanted.start, y, width: 0, height: 1 };
            for (x, (own, before, width)) in columns.iter().cloned() {
                for ((chunk, rows), totals) in layers.iter().zip(&mut *totals) {
                    for (y, &(row, area)) in here.clone().zip(rows) {
                        counter.add(
                            row,
                            own.clone(),
                            1.0,
                            if is_distorted { chunk.cell_area(job, y, &own) } else { area },
                        );
                    }
                    counter.drain(chunk.keys, &mut totals.histogram);
                    if has_centre {
                        totals.histogram.centre =
                            chunk.key(framing.columns.under(x), framing.rows.under(y)).map(|key| (key, 1.0));
                    }
                    if !totals.accumulators.is_empty() {
                        stretches.clear();
                        stretches.extend(
                            (here.start.saturating_sub(above)..here.end)
                                .map(|y| Stretch { y, columns: own.start.saturating_sub(before)..own.end }),
                        );
                        shares.clear();
                        shares.extend(
                            here.clone()
                                .map(|y| Share { stretch: Stretch { y, columns: own.clone() }, share: 1.0 }),
                        );
                        let part = ZonePart {
                            chunk,
                            area: Rect::new(own.clone(), here.clone()),
                            stretches,
                            shares,
                            weights: &[],
                            wraps: false,
                        };
                        totals.accumulators.iter_mut().for_each(|accumulator| accumulator.count(job, &part));
                    }
                }
                if own.len() == width && here.len() == height {
                    totals.iter_mut().for_each(|totals| totals.finish(job));
                    self.measure(self.unless_null(totals, x, y), bytes)?;
                    (whole.x, whole.width) = (x - whole.width, whole.width + 1);
                } else {
                    self.add_part((x, y), totals, own.len() * here.len(), width * height)?;
                }
            }
            self.put(whole, bytes)?;
        }
        Ok(())
    }
}
