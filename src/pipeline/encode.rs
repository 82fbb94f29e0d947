//! From a canvas to the stored cells of a tile, with their statistics.

use fearless_simd::prelude::*;
use fearless_simd::u32x16;

use super::block::NULL;
use super::exact_sum::ExactSum;
use crate::categories::{CellType, Number};
use crate::job::Storage;

/// The statistics of the cells that are not null.
#[derive(Clone, Copy, Debug)]
pub struct Summary {
    pub cells: u64,
    pub min: f64,
    pub max: f64,
    pub sum: f64,
    pub squares: f64,
}

impl Default for Summary {
    fn default() -> Self {
        Self { cells: 0, min: f64::INFINITY, max: f64::NEG_INFINITY, sum: 0.0, squares: 0.0 }
    }
}

impl Summary {
    pub fn add(&mut self, value: f64, cells: usize) {
        let times = cells as f64;
        self.merge(&Self {
            cells: cells as u64,
            min: value,
            max: value,
            sum: value * times,
            squares: value * value * times,
        });
    }

    pub fn merge(&mut self, other: &Self) {
        self.cells += other.cells;
        self.min = if other.min < self.min { other.min } else { self.min };
        self.max = if other.max > self.max { other.max } else { self.max };
        self.sum += other.sum;
        self.squares += other.squares;
    }
}

/// The statistics of tiles, which come out the same in whatever order those are added.
#[derive(Clone, Default)]
pub struct Tally {
    summary: Summary,
    sums: [ExactSum; 2],
}

impl Tally {
    pub fn add(&mut self, tile: &Summary) {
        self.summary.merge(tile);
        self.sums[0].add(tile.sum);
        self.sums[1].add(tile.squares);
    }

    pub fn summary(&self) -> Summary {
        // Adding zero turns -0.0, which ties with 0.0, into that.
        let Summary { cells, min, max, .. } = self.summary;
        Summary {
            cells,
            min: min + 0.0,
            max: max + 0.0,
            sum: self.sums[0].value(),
            squares: self.sums[1].value(),
        }
    }
}

/// A value does not fit the storage.
pub struct Outgrown;

/// Stores a row of at most 65,536 counts in one or two bytes each, with the largest value for null.
#[inline(always)]
pub fn small_counts<S: Simd>(
    simd: S,
    counts: &[u32],
    cell: CellType,
    bytes: &mut [u8],
    summary: &mut Summary,
) -> Result<(), Outgrown> {
    let zero = u32x16::splat(simd, 0);
    // A square is summed in two halves, so that 32 bits hold the sums.
    let (mut min, mut above_max, mut cells, mut sum, mut squares) = (!zero, zero, zero, zero, [zero; 2]);
    let (chunks, rest) = counts.as_chunks::<16>();
    let mut last = [NULL; 16];
    last[..rest.len()].copy_from_slice(rest);
    for chunk in chunks.iter().chain([&last]) {
        let count = u32x16::load_array_ref(simd, chunk);
        let null = count.simd_eq(NULL);
        let value = null.select(zero, count);
        (min, above_max) = (min.min(count), above_max.max(count + 1));
        (cells, sum) = (null.select(cells, cells + 1), sum + value);
        squares = [squares[0] + ((value * value) & 0xffff), squares[1] + ((value * value) >> 16)];
    }
    let (min, above_max, cells, sum) =
        (min.reduce_min(), above_max.reduce_max(), cells.reduce_sum(), sum.reduce_sum());
    let squares = u64::from(squares[0].reduce_sum()) + (u64::from(squares[1].reduce_sum()) << 16);
    if u64::from(above_max) > Storage::new(cell).null {
        return Err(Outgrown);
    }
    if cell == CellType::U8 {
        bytes.iter_mut().zip(counts).for_each(|(byte, &count)| *byte = count as u8);
    } else {
        bytes
            .as_chunks_mut()
            .0
            .iter_mut()
            .zip(counts)
            .for_each(|(bytes, &count)| *bytes = (count as u16).to_ne_bytes());
    }
    if cells > 0 {
        summary.merge(&Summary {
            cells: cells.into(),
            min: min.into(),
            max: (above_max - 1).into(),
            sum: sum.into(),
            squares: squares as f64,
        });
    }
    Ok(())
}

/// Stores a row of `f32` bits as Float32.
#[inline(always)]
pub fn reals(reals: &[u32], bytes: &mut [u8], summary: &mut Summary) {
    let mut row = Summary::default();
    for (bytes, &bits) in bytes.as_chunks_mut().0.iter_mut().zip(reals) {
        *bytes = if bits == NULL { f32::NAN } else { f32::from_bits(bits) }.to_ne_bytes();
        if bits != NULL {
            row.add(f32::from_bits(bits).into(), 1);
        }
    }
    summary.merge(&row);
}

/// Fills `bytes` with one value, or null, in any storage.
pub fn store(
    value: Option<Number>,
    storage: Storage,
    bytes: &mut [u8],
    summary: &mut Summary,
) -> Result<(), Outgrown> {
    let bits = value.map_or(Some(storage.null), |value| storage.encode(value)).ok_or(Outgrown)?;
    let cell = storage.cell;
    match cell.bytes() {
        1 => bytes.fill(bits as u8),
        size => bytes.chunks_exact_mut(size).for_each(|bytes| cell.store(bits, bytes)),
    }
    value.inspect(|value| summary.add(value.real(), bytes.len() / cell.bytes()));
    Ok(())
}
