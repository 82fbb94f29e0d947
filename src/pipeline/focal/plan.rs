//! How a job is cut up so that it fits in `memory=` and keeps every thread busy.
//!
//! The area is cut into upright *panels*, usually one. A panel and its halo are read in *slabs* of
//! rows, and computed in *blocks*, which are whole numbers of the result's *tiles*.

use std::ops::Range;

use crate::error::{Result, bail};
use crate::focal::Extent;
use crate::job::Job;
use crate::measures::FamilyName;
use crate::options::Nulls;
use crate::pipeline::families::{self, globe_band};
use crate::pipeline::read::slab::{CHUNK, Inputs, large_blocks};
use crate::pipeline::write::gather;
use crate::raster::{Rect, widen};
use crate::window::{Span, Window};

const MB: u64 = 1 << 20;
/// A smaller `memory=` is raised to this, out of the allowance that the program has beyond `memory=`.
const LEAST_BUDGET: u64 = 40 * MB;
/// A job that fits in no other way may take this much more of that allowance, on one thread.
const OVERDRAFT: u64 = 32 * MB;
/// Larger tiles are used if a result would have more than this many.
const MOST_TILES: u64 = 1 << 21;

/// The usual side of a tile, and the least that a stack of many layers may get.
const USUAL_TILE: usize = 256;
const SMALLEST_TILE: usize = 16;
/// Blocks are tried with up to about this many tiles along a side.
const MOST_TILES_A_SIDE: usize = 64;

/// The most ids of bytes, signed or not, and of any cells with 16-bit ids.
const BYTE_IDS: usize = 1 << 9;
const NARROW_IDS: usize = 1 << 16;

/// Bytes, at most.
mod bytes {
    /// A cell's id of 16 or 32 bits, with the bit that starts a run.
    pub const NARROW_ID: f64 = 2.125;
    pub const WIDE_ID: f64 = 4.125;
    /// A category in the table of a block that numbers its own.
    pub const OWN_CATEGORY: f64 = 64.0;
    pub const OUTPUT_CELL: usize = 4;
    /// A tile's cell in its widest type, with the encoder's work on it.
    pub const TILE_CELL: usize = 24;
    /// The spans that there is room for in a row of a window on the globe.
    pub const SPANS_A_ROW: usize = 2;
    /// A tile's offset and length.
    pub const TILE_ENTRY: f64 = 16.0;
    /// A thread's stack and small buffers.
    pub const THREAD: f64 = 2.0 * super::MB as f64;
}

/// The terms of the expected time, in about ns.
mod cost {
    pub const DECODE_CELL: f64 = 2.0;
    /// For each further panel of a raster in strips: so high that rows are decoded once if there is any way to.
    pub const DECODE_AGAIN: f64 = 50.0;
    pub const RESULT_CELL: f64 = 2.0;
    /// A span of a window on the globe, which each row of each block works out.
    pub const GLOBE_SPAN: f64 = 20.0;
    pub const START_BLOCK: f64 = 2e4;
    /// For a cell, each time that a block doubles beyond the cells that fit in the cache.
    pub const CACHE_MISSES: f64 = 0.3;
    pub const CACHED_CELLS: f64 = (1 << 17) as f64;
    /// The rounds that are lost at the end because blocks differ in cost.
    pub const UNEVEN_ROUNDS: f64 = 0.3;
}

#[derive(Clone, Copy, Debug)]
pub struct Plan {
    pub threads: usize,
    pub tile: usize,
    pub block: (usize, usize),
    /// A whole number of blocks.
    pub panel: usize,
    pub slab_rows: usize,
    /// The slabs in memory at once.
    pub buffers: usize,
}

/// A job with what is needed to find its slabs and blocks.
#[derive(Clone, Copy)]
pub struct Planner<'a> {
    pub job: &'a Job,
    pub inputs: Inputs<'a>,
    pub reach: (usize, usize),
    /// Whether categories are too many for 16-bit ids, so that each block numbers its own.
    pub many: bool,
}

impl Planner<'_> {
    /// The fastest plan that fits.
    pub fn choose(&self) -> Result<Plan> {
        let budget = self.job.memory.saturating_mul(MB).max(LEAST_BUDGET);
        let within = self.fastest(budget, self.job.threads);
        let fastest = within.or_else(|_| self.fastest(budget.saturating_add(OVERDRAFT), 1));
        fastest.or_else(|least| self.refuse(least))
    }

    /// The error is the least memory that any plan takes.
    fn fastest(&self, budget: u64, threads: usize) -> Result<Plan, u64> {
        let layers = self.job.products.iter().map(|product| self.job.layers(product)).max().unwrap_or(1);
        let cells = self.job.area.cells() as u64 * layers as u64;
        let usual = (USUAL_TILE.ilog2()..)
            .map(|power| 1usize << power)
            .find(|tile| cells / (tile * tile) as u64 <= MOST_TILES)
            .unwrap_or(USUAL_TILE);
        let (mut least, gathered) = (u64::MAX, gather::room(self.job).1);
        // Only stacks of many layers gain much from smaller tiles.
        let smallest = if self.job.setup.stack_window.is_some() && self.job.encodings.len() > 1 {
            SMALLEST_TILE
        } else {
            usual
        };
        for tile in
            std::iter::successors(Some(usual), |tile| Some(tile / 2)).take_while(|&tile| tile >= smallest)
        {
            let fitting = self.candidates(tile, threads).filter_map(|plan| {
                let panels = std::iter::successors(Some(plan.panel.div_ceil(plan.block.0)), |&n| {
                    (n > 1).then_some(n * 2 / 3)
                });
                panels.map(|blocks| self.with_panel(plan, blocks * plan.block.0)).find(|plan| {
                    let memory = self.memory(plan).saturating_add(gathered);
                    least = least.min(memory);
                    memory <= budget
                })
            });
            if let Some((_, best)) =
                fitting.map(|plan| (self.time(&plan), plan)).min_by(|a, b| a.0.total_cmp(&b.0))
            {
                return Ok(best);
            }
        }
        Err(least)
    }

    fn refuse(&self, least: u64) -> Result<Plan> {
        let (memory, layout) = (self.job.memory, self.inputs.source.layout());
        // With more memory the unfinished tiles get more of it too.
        let rest = least - gather::room(self.job).1;
        let enough = |memory: u64| (rest + gather::room_within(self.job, memory).1 - OVERDRAFT).div_ceil(MB);
        let mut needed = enough(memory);
        while enough(needed) > needed {
            needed = enough(needed);
        }
        if layout.reader_bytes > least / 2 {
            return Err(large_blocks(layout, memory, needed));
        }
        let cause = if self.many { " with more than 65,534 classes" } else { "" };
        bail!(
            Resources,
            "This window{cause} needs {needed} MB, so it does not fit in memory={memory}. Use \
             memory={needed} or more"
        )
    }

    fn candidates(&self, tile: usize, threads: usize) -> impl Iterator<Item = Plan> {
        let area = self.job.area;
        let sides = move |length: usize| {
            let tiles = length.div_ceil(tile);
            let counts = std::iter::successors(Some(1), move |&n| {
                (n < tiles.min(MOST_TILES_A_SIDE)).then_some(n + 1 + n / 3)
            });
            counts.map(move |n| crate::raster::even_length(tiles, n) * tile)
        };
        let slab_rows = self.inputs.slab_rows(tile);
        let threads = std::iter::successors(Some(threads), |&n| (n > 1).then_some(n * 2 / 3));
        threads.flat_map(move |threads| {
            let blocks = sides(area.width)
                .flat_map(move |width| sides(area.height).map(move |height| (width, height)));
            blocks.map(move |block| Plan { threads, tile, block, panel: area.width, slab_rows, buffers: 0 })
        })
    }

    pub fn with_panel(&self, plan: Plan, panel: usize) -> Plan {
        let Plan { threads, block, slab_rows, .. } = plan;
        // Slabs start at multiples of their height, and blocks at the area's top.
        let aligned = self.job.area.y.is_multiple_of(slab_rows) && block.1.is_multiple_of(slab_rows);
        let each = block.1.div_ceil(slab_rows);
        let needed = each + 2 * self.reach.1.div_ceil(slab_rows) + usize::from(!aligned);
        let ahead = (threads - 1).div_ceil(panel / block.0) * each + threads - 1;
        let all = self.slabs_down(&plan) * self.job.area.width.div_ceil(panel);
        Plan { panel, buffers: (needed.min(self.slabs_down(&plan)) + ahead).min(all), ..plan }
    }

    /// The width of `columns` with their halo.
    fn with_halo(&self, columns: usize) -> usize {
        let width = columns.min(self.job.area.width) + 2 * self.reach.0;
        if self.job.wrap { width } else { width.min(self.job.grid.width) }
    }

    pub fn extent(&self, plan: &Plan, reach: (usize, usize)) -> Extent {
        let job = self.job;
        let block = (plan.block.0.min(job.area.width), plan.block.1.min(job.area.height));
        let halo = (self.with_halo(block.0), (block.1 + 2 * self.reach.1).min(job.grid.height));
        let layers = job.encodings.len();
        let bytes_only = job.encodings.iter().all(|layer| layer.cell.bytes() == 1 && !layer.is_scaled());
        let ids = if job.classes.are_one {
            2
        } else if self.many {
            halo.0 * halo.1 * layers + 1
        } else if bytes_only {
            BYTE_IDS
        } else {
            NARROW_IDS
        };
        Extent { block, halo, reach, layers, depth: job.depth, ids: ids as u64 }
    }

    /// At most the bytes that a plan takes, whatever the cells are.
    fn memory(&self, plan: &Plan) -> u64 {
        let job = self.job;
        let Extent { block, halo, layers, .. } = self.extent(plan, self.reach);
        let (layers, halo_cells) = (layers as f64, (halo.0 * halo.1) as f64);
        let stored = job.encodings.iter().map(|layer| layer.cell.bytes()).max().unwrap_or(1) as f64 + 1.0;
        let id = if self.many { bytes::WIDE_ID } else { bytes::NARROW_ID };
        let selection = if self.inputs.selection.is_some() { stored + 1.0 } else { 0.0 };
        let values = if job.has_values() { stored } else { 0.0 };
        let slab_cells = self.with_halo(plan.panel) * plan.slab_rows.min(job.grid.height);
        let slab = slab_cells as f64 * (layers * if self.many { stored } else { id + values } + selection);

        let propagate = job.nulls == Nulls::Propagate;
        let scratch = job.windows.iter().map(|window| {
            let extent = self.extent(plan, window.reach(job.area.rows()));
            let rows = globe_band(extent.reach.1).min(extent.block.1);
            let spans = if let Window::Fixed(_) = window { 0 } else { rows * (2 * extent.reach.1 + 1) };
            // The kernels of richness also find the windows that hold a null.
            let memory =
                job.families().chain(propagate.then_some(FamilyName::Richness)).map(|name| match self.many {
                    true => families::with_ids::<u32>(name).memory(job, window, extent),
                    false => families::with_ids::<u16>(name).memory(job, window, extent),
                });
            let (shared, own) =
                memory.fold((0, 0), |(shared, own), more| (more.shared.max(shared), own + more.own));
            shared + own + (spans * size_of::<Span>() * bytes::SPANS_A_ROW) as u64
        });
        let outputs =
            job.choices.measures.len() * (1 + usize::from(job.setup.compares)) + usize::from(propagate);
        let has_exact =
            job.setup.compares || job.products.iter().any(|product| product.tolerance.is_finite());
        let output_cell = bytes::OUTPUT_CELL + if has_exact { size_of::<f64>() } else { 0 };
        let thread = scratch.max().unwrap_or(0) as f64
            + (outputs * block.0 * block.1 * job.result_layers() * output_cell) as f64
            + halo_cells
                * layers
                * (if propagate { id } else { 0.0 } + if self.many { id + bytes::OWN_CATEGORY } else { 0.0 })
            + (plan.tile * plan.tile * bytes::TILE_CELL) as f64
            + bytes::THREAD;

        let layout = self.inputs.source.layout();
        let chunk =
            if layout.is_tiled() { layout.block.0 * plan.slab_rows } else { self.with_halo(plan.panel) };
        let readers = if self.inputs.sequential() { 1 } else { plan.threads };
        let reader = chunk.max(CHUNK) as f64 * (stored + selection) + self.inputs.reader_bytes() as f64;
        let results: usize = job.products.iter().map(|product| job.layers(product)).sum();
        let index = bytes::TILE_ENTRY * (results * job.area.cells().div_ceil(plan.tile * plan.tile)) as f64;
        (plan.buffers as f64 * slab + plan.threads as f64 * thread + readers as f64 * reader + index) as u64
    }

    /// The expected time, in about ns a cell.
    fn time(&self, plan: &Plan) -> f64 {
        let area = self.job.area;
        let extent @ Extent { block, halo, .. } = self.extent(plan, self.reach);
        let halo_cell = self
            .job
            .families()
            .map(|name| families::named(name).cost(self.job, &self.job.windows[0], extent)[1])
            .fold(0.0, f64::max);
        let panels = area.width.div_ceil(plan.panel) as f64;
        let layout = self.inputs.source.layout();
        let decoded =
            if layout.is_tiled() { self.with_halo(plan.panel) + layout.block.0 } else { layout.grid.width };
        let read = cost::DECODE_CELL * panels * decoded as f64 / area.width as f64
            + if layout.is_tiled() { 0.0 } else { cost::DECODE_AGAIN * (panels - 1.0) };
        let cells = (block.0 * block.1) as f64;
        let halo_share = (halo.0 * halo.1) as f64 / cells;
        let cache = cost::CACHE_MISSES * (cells / cost::CACHED_CELLS).max(1.0).log2();
        let is_globe = self.job.windows.iter().any(|window| !matches!(window, Window::Fixed(_)));
        let spans = if is_globe { (2 * self.reach.1 + 1) as f64 / block.0 as f64 } else { 0.0 };
        let compute = cost::RESULT_CELL
            + cost::GLOBE_SPAN * spans
            + halo_cell * halo_share
            + cache
            + cost::START_BLOCK / cells;
        let blocks = (area.width.div_ceil(block.0) * area.height.div_ceil(block.1)) as f64;
        let threads = plan.threads as f64;
        // The last blocks leave threads idle, and more so as blocks differ in cost.
        let rounds = (blocks / threads).ceil() + cost::UNEVEN_ROUNDS * (1.0 - 1.0 / threads);
        read / threads + compute * rounds * cells / area.cells() as f64
    }

    /// The rows that are read.
    pub fn rows(&self) -> Range<usize> {
        widen(self.job.area.rows(), self.reach.1, self.job.grid.height)
    }

    /// The slabs of a panel that hold `rows`.
    pub fn slabs_of(&self, plan: &Plan, rows: Range<usize>) -> Range<usize> {
        let first = self.rows().start / plan.slab_rows;
        rows.start / plan.slab_rows - first..rows.end.div_ceil(plan.slab_rows) - first
    }

    pub fn slabs_down(&self, plan: &Plan) -> usize {
        self.slabs_of(plan, self.rows()).len()
    }

    pub fn blocks(&self, plan: &Plan) -> usize {
        self.job.area.width.div_ceil(plan.block.0) * self.job.area.height.div_ceil(plan.block.1)
    }

    /// The columns that get a result in one panel.
    pub fn panel(&self, plan: &Plan, index: usize) -> Range<usize> {
        let start = self.job.area.x + index * plan.panel;
        start..(start + plan.panel).min(self.job.area.columns().end)
    }

    /// A block's panel and cells. Blocks go panel by panel, and within one row by row.
    pub fn block(&self, plan: &Plan, index: usize) -> (usize, Rect) {
        let area = self.job.area;
        let in_panel = plan.panel / plan.block.0 * area.height.div_ceil(plan.block.1);
        let (panel, index) = (index / in_panel, index % in_panel);
        let columns = self.panel(plan, panel);
        let across = columns.len().div_ceil(plan.block.0);
        let (x, y) = (columns.start + index % across * plan.block.0, area.y + index / across * plan.block.1);
        (panel, Rect::new(x..(x + plan.block.0).min(columns.end), y..(y + plan.block.1).min(area.rows().end)))
    }
}
