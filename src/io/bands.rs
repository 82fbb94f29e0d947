//! Several results as the Float32 bands of one raster.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{OnceLock, PoisonError, RwLock};

use crate::error::Result;
use crate::raster::{CellType, Number, OutputType, Rect, Sink, Tiling};

pub struct BandStack<'a> {
    sink: RwLock<&'a mut dyn Sink>,
    /// For each result, the band of each of its layers.
    places: Vec<Vec<usize>>,
    /// The result that is begun first. When it is begun again, all are.
    leader: OnceLock<usize>,
    /// Whether a whole number was too large to keep its last digits.
    pub has_rounded: AtomicBool,
}

/// One result's way into the stack.
pub struct StackedResult<'a, 's> {
    stack: &'a BandStack<'s>,
    number: usize,
    output_type: OutputType,
}

impl<'s> BandStack<'s> {
    pub fn new(sink: &'s mut dyn Sink, places: Vec<Vec<usize>>) -> Self {
        Self { sink: RwLock::new(sink), places, leader: OnceLock::new(), has_rounded: AtomicBool::new(false) }
    }

    pub fn results(&self) -> Vec<StackedResult<'_, 's>> {
        let result =
            |number| StackedResult { stack: self, number, output_type: OutputType::new(CellType::F32) };
        (0..self.places.len()).map(result).collect()
    }
}

impl Sink for StackedResult<'_, '_> {
    fn begin(&mut self, tiling: Tiling) -> Result<()> {
        let mut sink = self.stack.sink.write().unwrap_or_else(PoisonError::into_inner);
        self.output_type = tiling.output_type;
        if *self.stack.leader.get_or_init(|| self.number) != self.number {
            return Ok(());
        }
        let layers = self.stack.places.iter().map(Vec::len).sum();
        sink.begin(Tiling { layers, output_type: OutputType::new(CellType::F32), ..tiling })
    }

    fn write(&self, layer: usize, tile: Rect, bytes: &[u8]) -> Result<()> {
        let sink = self.stack.sink.read().unwrap_or_else(PoisonError::into_inner);
        let (band, OutputType { cell, null }) = (self.stack.places[self.number][layer], self.output_type);
        if cell == CellType::F32 {
            return sink.write(band, tile, bytes);
        }
        let real = |bytes: &[u8]| match Some(cell.load(bytes))
            .filter(|&bits| bits != null)
            .map(|bits| cell.decode(bits))
        {
            Some(whole @ Number::Integer(_)) if f64::from(whole.float() as f32) != whole.float() => {
                self.stack.has_rounded.store(true, Relaxed);
                whole.float() as f32
            }
            number => number.map_or(f32::NAN, |number| number.float() as f32),
        };
        sink.write(band, tile, bytemuck::cast_slice(&Vec::from_iter(bytes.chunks(cell.bytes()).map(real))))
    }
}
