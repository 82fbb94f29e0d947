//! One pass over the raster that reads slabs, computes blocks and hands tiles to the sinks.

use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock, PoisonError, RwLock};

use super::mapper::BlockMapper;
use super::plan::{Plan, Planner};
use crate::categories::{Binning, Dictionary, Id, Labeller};
use crate::error::Error;
use crate::focal::{OutputBlock, Plane, Stop, View};
use crate::job::Product;
use crate::measures::Outcome;
use crate::pipeline::Halt;
use crate::pipeline::families::{self, InputBlock, NULL};
use crate::pipeline::read::schedule::{self, Schedule, Work};
use crate::pipeline::read::slab::{Readers, Slab};
use crate::pipeline::write::encode;
use crate::raster::{
    CellType, Monitor, Number, Outgrown, OutputType, Rect, RunningStatistics, Sink, Statistics, Tiling, widen,
};
use crate::simd::vectorised;
use crate::sync::lock;
use crate::window::Window;

/// About the ns to measure a single window: to start, and for each cell of its box.
const ONE_WINDOW: f64 = 3e4;
const WINDOW_CELL: f64 = 3.0;

/// The places of those [picks](crate::job::Job::picks) that are in some columns of a row.
pub fn picked(picks: &[[u32; 2]], y: usize, columns: Range<usize>) -> Range<usize> {
    let [start, end] =
        [columns.start, columns.end].map(|x| picks.partition_point(|&pick| pick < [y as u32, x as u32]));
    start..end
}

/// Where one product goes.
pub struct Outlet<'a> {
    sink: RwLock<(&'a mut dyn Sink, Tiling)>,
    /// Set once the cell type is settled for this pass.
    begun: OnceLock<Result<OutputType, Error>>,
    /// For each layer.
    pub statistics: Mutex<Vec<RunningStatistics>>,
}

impl<'a> Outlet<'a> {
    pub fn new(sink: &'a mut dyn Sink, tiling: Tiling) -> Self {
        let statistics = Mutex::new(vec![RunningStatistics::default(); tiling.layers]);
        Self { sink: RwLock::new((sink, tiling)), begun: OnceLock::new(), statistics }
    }

    /// The first block begins the result, in a type that holds its `largest` count. That spares nearly
    /// every job that needs a wider type from starting again.
    fn output_type(&self, largest: impl FnOnce() -> u32) -> Result<OutputType, Error> {
        let begin = || {
            let (sink, tiling) = &mut *self.sink.write().unwrap_or_else(PoisonError::into_inner);
            let mut types =
                std::iter::successors(Some(tiling.output_type), |output_type| output_type.wider());
            let largest = Number::Integer(largest().into());
            tiling.output_type = types
                .find(|output_type| largest == Number::Integer(0) || output_type.encode(largest).is_some())
                .unwrap_or(tiling.output_type);
            sink.begin(*tiling).map(|()| tiling.output_type)
        };
        self.begun.get_or_init(begin).clone()
    }
}

pub struct Pass<'a, 's> {
    planner: Planner<'a>,
    plan: Plan,
    readers: Readers<'a>,
    dictionary: &'a Dictionary<u16>,
    outlets: &'a [Outlet<'s>],
}

pub enum Worker<'a> {
    /// Slabs hold ids from the dictionary.
    Shared(Labeller<'a, u16>, BlockMapper<u16>),
    /// Slabs hold stored cells, and each block labels its own.
    Own(Vec<Plane<u32>>, BlockMapper<u32>),
}

pub fn run(planner: Planner, plan: Plan, outlets: &[Outlet], monitor: &dyn Monitor) -> Result<(), Halt> {
    let schedule = Schedule {
        threads: plan.threads,
        slabs: planner.slabs_down(&plan) * planner.job.area.width.div_ceil(plan.panel),
        blocks: planner.blocks(&plan),
        buffers: plan.buffers,
        sequential: planner.inputs.sequential(),
    };
    let dictionary = &Dictionary::default();
    schedule::run(
        &Pass { planner, plan, readers: Readers::new(planner.inputs), dictionary, outlets },
        schedule,
        monitor,
    )
}

impl<'a> Work for Pass<'a, '_> {
    type Worker = Worker<'a>;
    type Slab = Slab;

    fn worker(&self) -> Worker<'a> {
        let job = self.planner.job;
        match self.planner.many {
            false => {
                Worker::Shared(Labeller::new(job.simd, &job.classes, self.dictionary), BlockMapper::new(job))
            }
            true => Worker::Own(Vec::new(), BlockMapper::new(job)),
        }
    }

    fn needs(&self, block: usize) -> Range<usize> {
        let Planner { job, reach, .. } = self.planner;
        let (panel, block) = self.planner.block(&self.plan, block);
        let slabs = self.planner.slabs_of(&self.plan, widen(block.rows(), reach.1, job.grid.height));
        let first = panel * self.planner.slabs_down(&self.plan);
        first + slabs.start..first + slabs.end
    }

    fn read(&self, worker: &mut Worker<'a>, index: usize, slab: &mut Slab) -> Result<(), Halt> {
        let Planner { job, reach, .. } = self.planner;
        let (down, height, rows) =
            (self.planner.slabs_down(&self.plan), self.plan.slab_rows, self.planner.rows());
        let top = (rows.start / height + index % down) * height;
        slab.rows = top.max(rows.start)..(top + height).min(rows.end);
        let columns = self.planner.panel(&self.plan, index / down);
        (slab.left, slab.width) = if job.wrap {
            (columns.start as isize - reach.0 as isize, columns.len() + 2 * reach.0)
        } else {
            let columns = widen(columns, reach.0, job.grid.width);
            (columns.start as isize, columns.len())
        };
        slab.read(
            job,
            &self.readers,
            if let Worker::Shared(labeller, _) = worker { Some(labeller) } else { None },
        )
    }

    fn compute(
        &self,
        worker: &mut Worker<'a>,
        block: usize,
        slabs: &[Arc<Slab>],
        stop: &Stop,
    ) -> Result<(), Halt> {
        let Planner { job, reach, .. } = self.planner;
        let (_, block) = self.planner.block(&self.plan, block);
        let rows = widen(block.rows(), reach.1, job.grid.height);
        let area = Rect { x: (block.x as isize - slabs[0].left) as usize, y: block.y - rows.start, ..block };
        let places = || rows.clone().map(|row| self.place(slabs, row));
        let columns = if self.planner.many {
            widen(area.columns(), reach.0, slabs[0].width)
        } else {
            0..slabs[0].width
        };
        let stored = |layer: usize| {
            Vec::from_iter(places().map(|(slab, y)| (&slab.stored[layer], y * slab.width + columns.start)))
        };
        let stored = &Vec::from_iter((0..slabs[0].stored.len()).map(stored));
        let area = Rect { x: area.x - columns.start, ..area };
        match worker {
            Worker::Shared(_, mapper) => {
                let layer = |layer: usize| places().map(|(slab, y)| slab.planes[layer].row(y)).collect();
                let keys = self.dictionary.keys();
                let view = View { layers: (0..job.encodings.len()).map(layer).collect(), ids: keys.len() };
                self.finish(mapper, InputBlock::new((view, keys), stored, [area, block], stop), slabs)
            }
            Worker::Own(planes, mapper) => {
                let dictionary = Dictionary::default();
                let mut labeller = Labeller::new(job.simd, &job.classes, &dictionary);
                planes.resize_with(job.encodings.len(), Plane::default);
                for ((plane, encoding), rows) in planes.iter_mut().zip(&job.encodings).zip(stored) {
                    plane.reset(columns.len(), rows.len());
                    for (row, &(cells, first)) in rows.iter().enumerate() {
                        labeller.label(encoding, cells, first, plane.ids_mut(row))?;
                    }
                }
                Plane::finish_all(planes, job.setup.compares, job.simd);
                let keys = dictionary.keys();
                drop(dictionary);
                let view = View::of(planes, keys.len());
                self.finish(mapper, InputBlock::new((view, keys), stored, [area, block], stop), slabs)
            }
        }
    }
}

impl Pass<'_, '_> {
    /// The slab that holds a row of the raster, and the row's place in it.
    fn place<'s>(&self, slabs: &'s [Arc<Slab>], row: usize) -> (&'s Slab, usize) {
        let slab = &slabs[row / self.plan.slab_rows - slabs[0].rows.start / self.plan.slab_rows];
        (slab, row - slab.rows.start)
    }

    /// The cells of a block that are under the result's centres, if their windows take less time than all.
    fn few_centres<T>(&self, window: &Window, input: &InputBlock<T>) -> Option<Vec<Rect>> {
        let (job, InputBlock { area, in_raster, .. }) = (self.planner.job, input);
        let (framing, reach) = (&job.framing, window.reach(job.area.rows()));
        let extent = self.planner.extent(&self.plan, reach);
        let all: f64 = job.families().map(|name| families::named(name).cost(job, window, extent)[0]).sum();
        let one = (ONE_WINDOW + WINDOW_CELL * ((2 * reach.0 + 1) * (2 * reach.1 + 1)) as f64)
            * job.families().count() as f64;
        let in_view = |x: usize, y: usize| Rect {
            x: x - in_raster.x + area.x,
            y: y - in_raster.y + area.y,
            width: 1,
            height: 1,
        };
        if let Some(picks) = &job.picks {
            let picks = in_raster.rows().flat_map(|y| &picks[picked(picks, y, in_raster.columns())]);
            let are_few = picks.clone().count() as f64 * one <= all * area.cells() as f64;
            return are_few.then(|| picks.map(|&[y, x]| in_view(x as usize, y as usize)).collect());
        }
        (one <= all * framing.cells_each()).then(|| {
            let wanted =
                Rect::new(framing.columns.over(in_raster.columns()), framing.rows.over(in_raster.rows()));
            wanted
                .tiles(1, 1)
                .map(|cell| in_view(framing.columns.under(cell.x), framing.rows.under(cell.y)))
                .collect()
        })
    }

    fn finish<T: Id>(
        &self,
        mapper: &mut BlockMapper<T>,
        input: InputBlock<T>,
        slabs: &[Arc<Slab>],
    ) -> Result<(), Halt> {
        let job = self.planner.job;
        let rows = input.view.layers[0][input.area.rows()].iter().map(|row| &row.ids[input.area.columns()]);
        crate::pipeline::warnings::sample_rows(job, &input.keys, input.in_raster.rows().zip(rows));
        let centres: Vec<_> = job.windows.iter().map(|window| self.few_centres(window, &input)).collect();
        let mut input = InputBlock { values: job.values(&input.keys)?, ..input };
        // The measures without `of=each` come first, and then those with it, a category at a time.
        let rounds = [(0, None)].into_iter().chain(job.each.iter().copied().map(Some).enumerate());
        for (layer, class) in rounds {
            input.class = class;
            for (window, centres) in centres.iter().enumerate() {
                let is_due = |own: &Product| {
                    own.window == window && job.choices.is_for_each(own.measure) == class.is_some()
                };
                let (indices, products): (Vec<usize>, Vec<&Product>) =
                    job.products.iter().enumerate().filter(|(_, product)| is_due(product)).unzip();
                if products.is_empty() {
                    continue;
                }
                input.only = centres.as_deref();
                mapper.map(job, &input, &products)?;
                for (index, output) in indices.into_iter().zip(&mapper.outputs) {
                    // A kernel that was told to stop leaves its output unfinished.
                    if !input.stop.requested() {
                        self.deliver((index, layer), output, &input, slabs)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// The output has the layers of product `index` from `first_layer` on.
    fn deliver<T: Id>(
        &self,
        (index, first_layer): (usize, usize),
        output: &OutputBlock,
        input: &InputBlock<T>,
        slabs: &[Arc<Slab>],
    ) -> Result<(), Halt> {
        let (job, side, outlet) = (self.planner.job, self.plan.tile, &self.outlets[index]);
        let outcome = job.products[index].outcome;
        let counts = matches!(outcome, Outcome::Richness | Outcome::Count);
        let plain = self.planner.inputs.selection.is_none();
        let largest =
            || output.cells().iter().map(|cell| cell.wrapping_add(1)).max().unwrap_or(0).saturating_sub(1);
        let output_type = outlet.output_type(|| if counts && plain { largest() } else { 0 })?;
        let (sink, size) =
            (outlet.sink.read().unwrap_or_else(PoisonError::into_inner), output_type.cell.bytes());
        let mut bytes = vec![0; side * side * size];
        for layer in 0..output.layers {
            for tile in input.area.tiles(side, side) {
                let mut summary = Statistics::default();
                if tile.cells() < side * side {
                    bytes.fill(0);
                }
                let (x, y) =
                    (input.in_raster.x + tile.x - input.area.x, input.in_raster.y + tile.y - input.area.y);
                let encoded = vectorised!(job.simd, simd => {
                        for (row, bytes) in bytes.chunks_mut(side * size).take(tile.height).enumerate() {
                            let (cells, bytes) = (
                                output.row(layer, tile.y + row, tile.columns()),
                                &mut bytes[..tile.width * size],
                            );
                            match output_type.cell {
                                CellType::U8 | CellType::U16 if plain && counts => encode::small_counts(simd, cells, output_type.cell, bytes, &mut summary)?,
                                CellType::F32 if plain && outcome != Outcome::Category && output.exact.is_empty() => encode::reals(simd, cells, bytes, &mut summary),
                                CellType::F64 if plain && matches!(outcome, Outcome::Float | Outcome::Value) => encode::doubles(cells, output.exact_row(tile.y + row, tile.columns()), bytes, &mut summary),
                                _ => {
                                    let (slab, slab_row) = self.place(slabs, y + row);
                                    let first = slab_row * slab.width + (x as isize - slab.left) as usize;
                                    self.encode_any((outcome, output_type), (cells, output.exact_row(tile.y + row, tile.columns())), input, (slab, first), bytes, &mut summary)?;
                                }
                            }
                        }
                        Ok(())
                    },
                );
                encoded.map_err(|Outgrown| Halt::Outgrown(index, output_type))?;
                sink.0.write(
                    first_layer + layer,
                    Rect { x: x - job.area.x, y: y - job.area.y, ..tile },
                    &bytes,
                )?;
                lock(&outlet.statistics)[first_layer + layer].add(&summary);
            }
        }
        Ok(())
    }

    /// Stores a row in any type. Cells that are not selected take their value from the slab, from `first` on.
    fn encode_any<T: Id>(
        &self,
        (outcome, output_type): (Outcome, OutputType),
        (cells, exact): (&[u32], &[f64]),
        input: &InputBlock<T>,
        (slab, first): (&Slab, usize),
        bytes: &mut [u8],
        summary: &mut Statistics,
    ) -> Result<(), Outgrown> {
        let job = self.planner.job;
        let whole = match outcome {
            Outcome::Category => job.classes.binning != Binning::None,
            _ => matches!(outcome, Outcome::Richness | Outcome::Count),
        };
        let selected = |x: usize| slab.selected.get(first + x) != Some(&false);
        let mut x = 0;
        while x < cells.len() {
            let (cell, start) = (cells[x], x);
            x += 1;
            let value = if selected(start) {
                while x < cells.len() && cells[x] == cell && selected(x) && exact.is_empty() {
                    x += 1;
                }
                (cell != NULL).then(|| match outcome {
                    Outcome::Richness | Outcome::Count => Number::Integer(cell.into()),
                    Outcome::Float | Outcome::Value => {
                        let exact = exact.get(start).copied().filter(|value| !value.is_nan());
                        Number::Float(exact.unwrap_or(f32::from_bits(cell).into()))
                    }
                    Outcome::Category => job.classes.value(input.keys[cell as usize]),
                })
            } else if job.unselected_are_null {
                None
            } else {
                match slab.stored[0].bits(first + start).and_then(|bits| job.encodings[0].value(bits)) {
                    Some(Number::Float(real)) if whole => Some(Number::Float(real.trunc())),
                    value => value,
                }
            };
            let size = output_type.cell.bytes();
            output_type.fill(value, &mut bytes[start * size..x * size], summary)?;
        }
        Ok(())
    }
}
