//! From a output to the stored cells of a tile, with their statistics.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, f64x8, u32x16};

use crate::pipeline::families::NULL;
use crate::raster::{CellType, Outgrown, OutputType, Statistics};

/// Stores a row of at most 65,536 counts in one or two bytes each, with the largest value for null.
#[inline(always)]
pub fn small_counts<S: Simd>(
    simd: S,
    counts: &[u32],
    cell: CellType,
    bytes: &mut [u8],
    summary: &mut Statistics,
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
    if u64::from(above_max) > OutputType::new(cell).null {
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
        summary.merge(&Statistics {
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
pub fn reals<S: Simd>(simd: S, reals: &[u32], bytes: &mut [u8], summary: &mut Statistics) {
    for (bytes, &bits) in bytes.as_chunks_mut().0.iter_mut().zip(reals) {
        *bytes = if bits == NULL { f32::NAN.to_bits() } else { bits }.to_ne_bytes();
    }
    let (zero, infinite) = (f64x8::splat(simd, 0.0), f32x16::splat(simd, f32::INFINITY));
    let (mut min, mut max, mut cells, mut sum, mut squares) = (infinite, -infinite, 0, zero, zero);
    let (chunks, rest) = reals.as_chunks::<16>();
    let mut last = [NULL; 16];
    last[..rest.len()].copy_from_slice(rest);
    for chunk in chunks.iter().chain([&last]) {
        let bits = u32x16::load_array_ref(simd, chunk);
        let (null, real) = (bits.simd_eq(NULL), bits.bitcast::<f32x16<S>>());
        (min, max) = (min.min(null.select(infinite, real)), max.max(null.select(-infinite, real)));
        let (low, high) = null.select(f32x16::splat(simd, 0.0), real).widen();
        (sum, squares) = (sum + (low + high), squares + (low * low + high * high));
        cells += 16 - u64::from(null.to_bitmask().count_ones());
    }
    // In one order on every processor.
    let [sum, squares] = [sum.to_array(), squares.to_array()].map(|lanes| lanes.iter().sum());
    summary.merge(&Statistics {
        cells,
        min: min.reduce_min().into(),
        max: max.reduce_max().into(),
        sum,
        squares,
    });
}

/// Stores a row of `f32` bits as Float64. Each of the `exact` values, if there are any, is used unless it is NaN.
#[inline(always)]
pub fn doubles(reals: &[u32], exact: &[f64], bytes: &mut [u8], summary: &mut Statistics) {
    for (x, (bytes, &bits)) in bytes.as_chunks_mut().0.iter_mut().zip(reals).enumerate() {
        let value =
            exact.get(x).copied().filter(|value| !value.is_nan()).unwrap_or(f32::from_bits(bits).into());
        *bytes = if bits == NULL { f64::NAN } else { value }.to_ne_bytes();
        if bits != NULL {
            summary.add(value, 1);
        }
    }
}
