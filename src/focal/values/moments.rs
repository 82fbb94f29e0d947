//! The sum and the variance of the values in each window, from exact sums.
//!
//! All values near a block are whole multiples of one power of two. Those whole numbers and their squares are cut into *limbs*
//! whose sums fit in 64 bits, and each limb is a [linear sum](crate::focal::linear). Heights in whole metres take one limb for
//! each, and Float32 heights mostly one and two. Nothing is rounded before the end, so a small spread about a large mean is
//! not lost, and no bit depends on the block.

use super::Gathering;
use super::wide::{Whole, WideWords, power_of_two};
use crate::focal::WindowSums;
use crate::raster::{Rect, pieces};
use crate::simd::vectorised;

/// Far beyond what a Float32 result can show, values count as infinite, and their last bits as 0.
const EXPONENTS: i32 = 200;
/// The sums that are held for each window of the area. More limbs take fewer rows at a time.
const PLANES: usize = 4;

#[derive(Default)]
pub struct Moments {
    planes: Vec<Vec<i64>>,
}

/// How the values are cut.
#[derive(Clone, Copy)]
struct Limbs {
    /// The exponent of the unit.
    unit: i32,
    /// Of the largest value in that unit, and of a limb.
    bits: u32,
    each: u32,
    /// The limbs of the values, of their squares, and the counts of the two infinities.
    counts: [usize; 3],
}

/// A finite value's size as a whole number, and the exponent of its unit.
#[inline(always)]
fn parts(value: f64) -> (u64, i32) {
    ((value.to_bits() & ((1 << 52) - 1)) | 1 << 52, ((value.to_bits() >> 52) & 0x7ff) as i32 - 1075)
}

#[inline(always)]
fn is_counted(value: f64) -> bool {
    value.abs() < power_of_two(EXPONENTS)
}

impl Limbs {
    fn of(task: &Gathering, has_variance: bool) -> Self {
        let (mut finest, mut largest, mut has_infinite) = (f64::INFINITY, 0.0f64, false);
        task.scan(|row| {
            let (mut low, mut high, mut beyond) = (finest.to_bits(), largest.to_bits(), false);
            vectorised!(
                task.simd,
                for &value in row {
                    let (size, bits) = (value.abs(), value.abs().to_bits());
                    // The value of the lowest bit that is set.
                    let last = if bits << 12 == 0 {
                        size
                    } else {
                        size - f64::from_bits(bits & bits.wrapping_sub(1))
                    };
                    let counts = is_counted(value) & (size > 0.0);
                    low = low.min(if counts { last.to_bits() } else { u64::MAX });
                    high = high.max(if counts { bits } else { 0 });
                    beyond |= size >= power_of_two(EXPONENTS);
                }
            );
            (finest, largest, has_infinite) =
                (f64::from_bits(low), f64::from_bits(high), has_infinite | beyond);
        });
        let unit = (parts(finest.min(largest)).1 + 52).max(-EXPONENTS);
        let bits = (parts(largest).1 + 53 - unit).max(1) as u32;
        let each = 62 - task.counts.iter().max().map_or(0, |&most| most.max(1).ilog2());
        let squares = u32::from(has_variance) * (2 * bits).div_ceil(each);
        Self {
            unit,
            bits,
            each,
            counts: [bits.div_ceil(each) as usize, squares as usize, 2 * usize::from(has_infinite)],
        }
    }

    /// Fills `row` with what the `values` have in a plane.
    #[inline(always)]
    fn cut(&self, plane: usize, values: &[f64], row: &mut [i64]) {
        let ([sums, squares, _], cells) = (self.counts, row.iter_mut().zip(values));
        let (power, limb) = if plane < sums { (1, plane) } else { (2, plane - sums) };
        let (scale, shift, mask) = (power_of_two(-self.unit), limb as u32 * self.each, (1 << self.each) - 1);
        // Below 2^51, adding this puts a whole number into the lowest bits.
        let rounder = 1.5 * power_of_two(52);
        let small = |value: f64| {
            let whole = if is_counted(value) { value * scale } else { 0.0 };
            (whole + rounder).to_bits().wrapping_sub(rounder.to_bits()) as i64
        };
        let is_small = self.bits <= 51 && self.unit > -EXPONENTS;
        if plane >= sums + squares {
            let sign = if plane == sums + squares { 1.0 } else { -1.0 };
            cells.for_each(|(cell, &value)| *cell = i64::from(sign * value >= power_of_two(EXPONENTS)));
        } else if is_small && power == 1 && sums == 1 {
            cells.for_each(|(cell, &value)| *cell = small(value));
        } else if is_small && power == 2 && self.bits <= 32 {
            let square = |value: f64| u64::from(small(value.abs()) as u32).pow(2);
            cells.for_each(|(cell, &value)| *cell = ((square(value) >> shift) & mask) as i64);
        } else {
            for (cell, &value) in cells {
                let (size, exponent) = parts(if is_counted(value) { value } else { 0.0 });
                let size = size >> (self.unit - exponent).clamp(0, 63);
                let up = power * (exponent - self.unit).max(0) - shift as i32;
                let whole = u128::from(size) * u128::from(if power == 1 { 1 } else { size });
                let own = if up >= 0 { whole.checked_shl(up as u32) } else { whole.checked_shr(-up as u32) };
                let own = (own.unwrap_or(0) as u64 & mask) as i64;
                *cell = if power == 1 && value < 0.0 { -own } else { own };
            }
        }
    }

    /// Visits each window's index among `planes`, its sum and its variance.
    fn join<W: Whole>(&self, planes: &[Vec<i64>], counts: &[i64], mut visit: impl FnMut(usize, f64, f64)) {
        let (sums, rest) = planes.split_at(self.counts[0]);
        let ((squares, infinities), unit) = (rest.split_at(self.counts[1]), power_of_two(self.unit));
        for (index, &count) in counts.iter().enumerate() {
            let total = |planes: &[Vec<i64>]| {
                (0..).zip(planes).fold(W::ZERO, |sum, (limb, plane)| sum.plus(plane[index], limb * self.each))
            };
            let (sum, count_squared) = (total(sums), (count as f64).powi(2));
            let spread = if squares.is_empty() { 0.0 } else { sum.spread(total(squares), count).real() };
            let mut beyond = 0.0;
            for (plane, infinity) in infinities.iter().zip([f64::INFINITY, f64::NEG_INFINITY]) {
                beyond += if plane[index] > 0 { infinity } else { 0.0 };
            }
            visit(index, sum.real() * unit + beyond, spread * unit * unit / count_squared + 0.0 * beyond);
        }
    }
}

impl Moments {
    /// At most the bytes, besides those of the sums.
    pub fn memory(area: Rect) -> u64 {
        (area.width * (PLANES * area.height + 64) * size_of::<i64>()) as u64
    }

    /// Visits each window's index in the area, its sum and, if that is asked for, its variance.
    ///
    /// If there are `weights`, a cell counts as often as its row of the view says, and so it does in the task's counts.
    pub fn sum(
        &mut self,
        sums: &mut WindowSums,
        (task, weights): (&Gathering, Option<&[i64]>),
        has_variance: bool,
        mut visit: impl FnMut(usize, f64, f64),
    ) {
        let limbs = Limbs::of(task, has_variance);
        let (planes, mut values) = (limbs.counts.iter().sum::<usize>(), Vec::new());
        self.planes.truncate(if planes.max(self.planes.len()) > PLANES { 0 } else { planes });
        self.planes.resize_with(planes, Vec::new);
        for rows in pieces(task.area.rows(), (task.area.height * PLANES / planes).max(1)) {
            let area = Rect::new(task.area.columns(), rows);
            for (number, plane) in self.planes.iter_mut().enumerate() {
                let cut = &mut |y: usize, left: isize, row: &mut [i64]| {
                    values.resize(row.len(), 0.0);
                    task.values.row(y, left, &mut values);
                    vectorised!(task.simd, limbs.cut(number, &values, row));
                    if let Some(&weight) = weights.and_then(|weights| weights.get(y)) {
                        vectorised!(task.simd, row.iter_mut().for_each(|cell| *cell *= weight));
                    }
                };
                sums.sum_values(task.simd, (area, task.windows, task.stop), cut, plane);
            }
            let first = task.index(area.x, area.y);
            let (counts, visit) = (&task.counts[first..][..area.cells()], |index: usize, sum, variance| {
                visit(first + index, sum, variance)
            });
            let bits = (limbs.bits + 63 - limbs.each) * if has_variance { 2 } else { 1 };
            if task.stop.requested() {
                return;
            } else if bits < <i128 as Whole>::BITS {
                limbs.join::<i128>(&self.planes, counts, visit);
            } else if bits < WideWords::<4>::BITS {
                limbs.join::<WideWords<4>>(&self.planes, counts, visit);
            } else {
                limbs.join::<WideWords<15>>(&self.planes, counts, visit);
            }
        }
    }
}
