//! Computing one block: from a view of ids to an output for each measure.

use crate::categories::Id;
use crate::error::Result;
use crate::focal::{Depth, OutputBlock, Plane, View};
use crate::job::{Job, Product, StackWindow};
use crate::measures::Outcome;
use crate::options::Nulls;
use crate::pipeline::families::{self, InputBlock, NULL, Workspace, bits};
use crate::raster::Rect;
use crate::window::Window;

/// One thread's kernels and buffers.
pub struct BlockMapper<T> {
    workspace: Workspace<T>,
    /// One for each measure.
    pub outputs: Vec<OutputBlock>,
    /// The same for the first of two maps that are compared.
    earlier: Vec<OutputBlock>,
    /// The same for the whole of a block that is mapped in [strips](Job::strips).
    joined: Vec<OutputBlock>,
    null_planes: Vec<Plane<T>>,
    near_nulls: OutputBlock,
}

impl<T: Id> BlockMapper<T> {
    pub fn new(job: &Job) -> Self {
        let outputs = job.choices.measures.iter().map(|_| OutputBlock::default()).collect();
        Self {
            workspace: Workspace::new(job),
            outputs,
            earlier: Vec::new(),
            joined: Vec::new(),
            null_planes: Vec::new(),
            near_nulls: OutputBlock::default(),
        }
    }

    /// Fills an output for each of `products`, which share a window.
    pub fn map(&mut self, job: &Job, block: &InputBlock<T>, products: &[&Product]) -> Result<()> {
        if job.strips(block.in_raster.columns()).count() == 1 {
            return self.map_strip(job, block, products);
        }
        self.joined.resize_with(self.outputs.len(), OutputBlock::default);
        reset(&mut self.joined, block, job.result_layers());
        for columns in job.strips(block.in_raster.columns()) {
            let in_raster = Rect::new(columns, block.in_raster.rows());
            let area =
                Rect { x: block.area.x + in_raster.x - block.in_raster.x, y: block.area.y, ..in_raster };
            let parts = |only: &[Rect]| {
                Vec::from_iter(only.iter().map(|own| own.shared(&area)).filter(|own| own.cells() > 0))
            };
            let only = block.only.map(parts);
            self.map_strip(
                job,
                &InputBlock { area, in_raster, only: only.as_deref(), ..block.copy() },
                products,
            )?;
            self.joined.iter_mut().zip(&self.outputs).for_each(|(whole, part)| whole.paste(part));
        }
        std::mem::swap(&mut self.outputs, &mut self.joined);
        Ok(())
    }

    fn map_strip(&mut self, job: &Job, block: &InputBlock<T>, products: &[&Product]) -> Result<()> {
        let (window, layers) = (&job.windows[products[0].window], job.result_layers());
        let first;
        let block = if job.setup.compares {
            first = block.one_layer(0);
            self.earlier.resize_with(products.len(), OutputBlock::default);
            for (outputs, block) in [(&mut self.earlier, &first), (&mut self.outputs, &block.one_layer(1))] {
                reset(outputs, block, 1);
                for (_, output) in
                    products.iter().zip(&mut *outputs).filter(|(product, _)| product.is_difference)
                {
                    output.allow_exact();
                }
                map_families(&mut self.workspace, job, block, (products, outputs), true)?;
            }
            map_families(&mut self.workspace, job, block, (products, &mut self.outputs), false)?;
            for ((product, later), earlier) in products.iter().zip(&mut self.outputs).zip(&self.earlier) {
                if product.is_difference {
                    subtract(product, later, earlier);
                }
            }
            &first
        } else {
            reset(&mut self.outputs, block, layers);
            map_families(&mut self.workspace, job, block, (products, &mut self.outputs), false)?;
            block
        };
        match job.nulls {
            Nulls::Ignore => {}
            Nulls::Keep => self.keep_nulls(job, block),
            Nulls::Propagate => {
                self.spread_nulls(job, block, window);
                self.null_at_edges(job, block, window);
            }
        }
        families::measure_ranges(&mut self.workspace, job, block, &self.outputs[0]);
        Ok(())
    }

    fn keep_nulls(&mut self, job: &Job, block: &InputBlock<T>) {
        let layers = &block.view.layers;
        for output in &mut self.outputs {
            for (layer, y) in rows_of(output) {
                let cells = output.row_mut(layer, y, block.area.columns());
                if job.depth == Depth::All {
                    let null = |x: &usize| layers.iter().all(|rows| rows[y].ids[*x] == T::default());
                    block.area.columns().filter(null).for_each(|x| cells[x - block.area.x] = NULL);
                } else {
                    let ids = &layers[layer][y].ids[block.area.columns()];
                    cells
                        .iter_mut()
                        .zip(ids)
                        .for_each(|(cell, &id)| *cell = if id == T::default() { NULL } else { *cell });
                }
            }
        }
    }

    /// A window holds a null if its richness is 1 on a raster whose only category is the nulls.
    fn spread_nulls(&mut self, job: &Job, block: &InputBlock<T>, window: &Window) {
        let halo = block.view.halo(block.area, window.reach(block.in_raster.rows()));
        // Of a stack of species, the last layer says where there is data.
        let layers = &block.view.layers[..];
        let layers = if let Some(StackWindow::Species) = job.setup.stack_window {
            &layers[layers.len() - 1..]
        } else {
            layers
        };
        self.null_planes.resize_with(layers.len(), Plane::default);
        for (plane, rows) in self.null_planes.iter_mut().zip(layers) {
            plane.reset(halo.width, halo.height);
            for (y, row) in rows[halo.rows()].iter().enumerate() {
                let cells = plane.ids_mut(y).iter_mut().zip(&row.ids[halo.columns()]);
                cells.for_each(|(cell, &id)| *cell = if id == T::default() { T::ONE } else { T::default() });
            }
            plane.mark_runs(job.simd);
        }
        let area = Rect { x: block.area.x - halo.x, y: block.area.y - halo.y, ..block.area };
        let nulls = InputBlock::new(
            (View::of(&self.null_planes, 2), Vec::new()),
            &[],
            [area, block.in_raster],
            block.stop,
        );
        self.near_nulls.reset(area, self.outputs[0].layers);
        nulls.bands(window, |band, windows| {
            self.workspace.kernels.richness(
                &nulls.view,
                windows,
                job.depth,
                band,
                block.stop,
                &mut self.near_nulls,
            );
        });
        for output in &mut self.outputs {
            for (layer, y) in rows_of(output) {
                let near = self.near_nulls.row(layer, y - halo.y, area.columns());
                let cells = output.row_mut(layer, y, block.area.columns()).iter_mut().zip(near);
                cells.for_each(|(cell, &near)| *cell = if near > 0 { NULL } else { *cell });
            }
        }
    }

    fn null_at_edges(&mut self, job: &Job, block: &InputBlock<T>, window: &Window) {
        let (in_raster, layers) = (block.in_raster, block.view.layers.len());
        let deep = if let Depth::Reach(reach) = job.depth { reach } else { 0 };
        for (y, row) in block.area.rows().zip(in_raster.rows()) {
            let [left, right, top, bottom] = window.footprint(in_raster.x, row).margins;
            let in_block = |x: usize| x.saturating_sub(in_raster.x).min(in_raster.width);
            for output in &mut self.outputs {
                for layer in 0..output.layers {
                    let cells = output.row_mut(layer, y, block.area.columns());
                    if row < top || row + bottom >= job.grid.height || layer < deep || layer + deep >= layers
                    {
                        cells.fill(NULL);
                    }
                    cells[..in_block(left)].fill(NULL);
                    cells[in_block(job.grid.width.saturating_sub(right))..].fill(NULL);
                }
            }
        }
    }
}

fn reset<T>(outputs: &mut [OutputBlock], block: &InputBlock<T>, layers: usize) {
    for output in outputs {
        output.reset(block.area, layers);
        if block.only.is_some() {
            output.cells_mut().fill(NULL);
        }
    }
}

/// Fills the outputs of those products that are differences, or else of the others.
fn map_families<T: Id>(
    workspace: &mut Workspace<T>,
    job: &Job,
    block: &InputBlock<T>,
    (products, outputs): (&[&Product], &mut [OutputBlock]),
    are_differences: bool,
) -> Result<()> {
    for name in job.families() {
        let is_due = |own: &(&Product, _)| own.0.family == name && own.0.is_difference == are_differences;
        let mut outputs = Vec::from_iter(products.iter().copied().zip(&mut *outputs).filter(is_due));
        if !outputs.is_empty() {
            families::with_ids(name).map(workspace, job, block, &mut outputs)?;
        }
    }
    Ok(())
}

/// Subtracts the values before they were rounded. The difference is a real number.
fn subtract(product: &Product, later: &mut OutputBlock, earlier: &OutputBlock) {
    let value = |cell: u32, exact: f64| match product.measure.scale.outcome {
        _ if cell == NULL => f64::NAN,
        Outcome::Richness | Outcome::Count | Outcome::Category => cell.into(),
        Outcome::Float | Outcome::Value if exact.is_nan() => f32::from_bits(cell).into(),
        Outcome::Float | Outcome::Value => exact,
    };
    let ((cells, exact), mut are_singles) = (later.cells_with_exact(), true);
    for ((cell, exact), (&before, &exactly_before)) in
        cells.iter_mut().zip(exact).zip(earlier.cells().iter().zip(&earlier.exact))
    {
        let difference = product.rounded(value(*cell, *exact) - value(before, exactly_before));
        are_singles &= difference.is_nan() || f64::from(difference as f32) == difference;
        (*cell, *exact) = (bits(Outcome::Float, difference), difference);
    }
    if are_singles {
        later.exact.clear();
    }
}

/// Each layer and row of an output.
fn rows_of(output: &OutputBlock) -> impl Iterator<Item = (usize, usize)> + use<> {
    let area = output.area;
    (0..output.layers).flat_map(move |layer| area.rows().map(move |y| (layer, y)))
}
