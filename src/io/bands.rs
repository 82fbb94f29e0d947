//! Several results as the bands of one raster, whose cells are all Float32 or all Float64.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{OnceLock, PoisonError, RwLock};

use crate::error::{Result, error};
use crate::raster::{CellType, OutputType, Rect, Sink, Tiling};

struct BandStack<'a> {
    sink: RwLock<&'a mut dyn Sink>,
    output_type: OutputType,
    /// For each result, the band of each of its layers.
    places: &'a [Vec<usize>],
    /// The result that is begun first. When it is begun again, all are.
    leader: OnceLock<usize>,
    /// Whether a value came that the bands' type does not hold.
    is_outgrown: AtomicBool,
}

/// One result's way into the stack.
struct StackedResult<'a, 's> {
    stack: &'a BandStack<'s>,
    number: usize,
    output_type: OutputType,
}

/// Has `write` fill a sink for each result, whose layers go to the bands of `sink` that are its `places`.
/// If a value would be rounded in Float32, that starts again with Float64.
pub fn stacked<T>(
    sink: &mut dyn Sink,
    places: &[Vec<usize>],
    mut write: impl FnMut(&mut [&mut dyn Sink]) -> Result<T>,
) -> Result<T> {
    let mut attempt = |cell: CellType| {
        let (sink, output_type) = (RwLock::new(&mut *sink as &mut dyn Sink), OutputType::new(cell));
        let stack =
            &BandStack { sink, output_type, places, leader: OnceLock::new(), is_outgrown: false.into() };
        let mut results =
            Vec::from_iter((0..places.len()).map(|number| StackedResult { stack, number, output_type }));
        let outcome = write(&mut Vec::from_iter(results.iter_mut().map(|result| result as &mut dyn Sink)));
        (outcome, stack.is_outgrown.load(Relaxed))
    };
    match attempt(CellType::F32) {
        (Err(_), true) => attempt(CellType::F64).0,
        (outcome, _) => outcome,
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
        sink.begin(Tiling { layers, output_type: self.stack.output_type, ..tiling })
    }

    fn write(&self, layer: usize, tile: Rect, bytes: &[u8]) -> Result<()> {
        let sink = self.stack.sink.read().unwrap_or_else(PoisonError::into_inner);
        let (band, from, to) =
            (self.stack.places[self.number][layer], self.output_type, self.stack.output_type);
        if from == to {
            return sink.write(band, tile, bytes);
        }
        let mut converted = vec![0; bytes.len() / from.cell.bytes() * to.cell.bytes()];
        for (cell, converted) in bytes.chunks(from.cell.bytes()).zip(converted.chunks_mut(to.cell.bytes())) {
            let value = Some(from.cell.load(cell))
                .filter(|&bits| bits != from.null)
                .map(|bits| from.cell.decode(bits));
            let bits = value.map_or(Some(to.null), |value| to.encode(value)).ok_or_else(|| {
                self.stack.is_outgrown.store(true, Relaxed);
                error!(Output, "With -s, the bands are Float64, which would round the largest whole numbers. Leave out -s")
            })?;
            to.cell.store(bits, converted);
        }
        sink.write(band, tile, &converted)
    }
}
