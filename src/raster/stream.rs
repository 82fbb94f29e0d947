//! Where cells come from and where results go: one trait for each, and a third for the user's view of a run.

use super::{Cells, Encoding, Grid, OutputType, Rect};
use crate::error::Result;

/// How a source's cells are arranged.
#[derive(Clone, Debug)]
pub struct Layout {
    pub grid: Grid,
    pub layers: Vec<Encoding>,
    /// The columns and rows that are decoded together.
    pub block: (usize, usize),
    /// Whether it is to be read by one reader, from top to bottom.
    pub sequential: bool,
    /// The bytes that a reader holds.
    pub reader_bytes: u64,
}

impl Layout {
    /// Whether columns can be read without decoding whole rows.
    pub fn is_tiled(&self) -> bool {
        self.block.0 < self.grid.width
    }
}

pub trait Source: Sync {
    fn layout(&self) -> &Layout;
    /// A reader for one thread at a time.
    fn reader(&self) -> Result<Box<dyn Reader + '_>>;
}

pub trait Reader: Send {
    fn read(&mut self, layer: usize, area: Rect, cells: &mut Cells) -> Result<()>;
}

/// The shape of a result.
#[derive(Clone, Copy, Debug)]
pub struct Tiling {
    pub width: usize,
    pub height: usize,
    pub layers: usize,
    /// The side of a tile: a multiple of 16.
    pub tile: usize,
    pub output_type: OutputType,
}

impl Tiling {
    #[cfg(feature = "cli")]
    pub fn tiles_across(&self) -> usize {
        self.width.div_ceil(self.tile)
    }

    #[cfg(feature = "cli")]
    pub fn tiles_down(&self) -> usize {
        self.height.div_ceil(self.tile)
    }

    /// The place of the tile that holds a cell, among the tiles of all layers.
    #[cfg(feature = "cli")]
    pub fn index(&self, layer: usize, x: usize, y: usize) -> usize {
        (layer * self.tiles_down() + y / self.tile) * self.tiles_across() + x / self.tile
    }
}

pub trait Sink: Send + Sync {
    /// Starts the result, dropping whatever was written before.
    fn begin(&mut self, tiling: Tiling) -> Result<()>;
    /// Takes one tile, from any thread and in any order. `cells` is a whole tile, also at the raster's edge.
    fn write(&self, layer: usize, tile: Rect, cells: &[u8]) -> Result<()>;
}

/// Is told how a run goes, on the thread that started it.
pub trait Monitor {
    /// Gets the share done of the current pass over the input. An error ends the run.
    fn progress(&self, _done: f64) -> Result<()> {
        Ok(())
    }

    fn warn(&self, message: &str);

    /// Gets a line for the run's summary, such as what was left out or which of two readings was taken.
    fn tell(&self, _message: &str) {}

    /// Gets a detail of how the work is done.
    fn note(&self, _message: &str) {}
}

/// For work whose warnings are given elsewhere.
pub struct Quiet<'a>(pub &'a dyn Monitor);

impl Monitor for Quiet<'_> {
    fn progress(&self, done: f64) -> Result<()> {
        self.0.progress(done)
    }

    fn warn(&self, _: &str) {}
}

/// A part of a run, whose progress goes from one share of the whole to another.
pub struct Stage<'a>(pub &'a dyn Monitor, pub std::ops::Range<f64>);

impl Monitor for Stage<'_> {
    fn progress(&self, done: f64) -> Result<()> {
        self.0.progress(self.1.start + done * (self.1.end - self.1.start))
    }

    fn warn(&self, message: &str) {
        self.0.warn(message);
    }

    fn tell(&self, message: &str) {
        self.0.tell(message);
    }

    fn note(&self, message: &str) {
        self.0.note(message);
    }
}
