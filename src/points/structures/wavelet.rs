//! The wavelet matrix, which stands in for the papers' word-RAM structures and for fractional cascading.
//!
//! Each level notes one bit of every value, from the highest, and then moves the values with a 0 to the front.
//! A range of one level is thus two ranges of the next, found in O(1).

use std::hint::select_unpredictable;
use std::ops::Range;

use crate::buffer;

#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct Word {
    bits: u64,
    ones_before: u32,
}

/// The bits that it takes to write `largest`.
pub fn bits_for(largest: usize) -> usize {
    (usize::BITS - largest.leading_zeros()) as usize
}

pub struct Wavelet {
    /// Level after level, `stride` for each.
    words: Vec<Word>,
    stride: usize,
    /// For each level.
    zeros: Vec<usize>,
}

impl Wavelet {
    /// Neither a value nor a later query's is above `largest`. Afterwards, items with one value are together.
    pub fn new<T: Copy>(items: &mut [T], largest: usize, value: impl Fn(&T) -> u32) -> Self {
        Self::of_bits(items, 0..bits_for(largest), value, |_| {})
    }

    /// For some `bits` of the values. `visit` sees each level's items that have a 0.
    pub fn of_bits<T: Copy>(
        items: &mut [T],
        bits: Range<usize>,
        value: impl Fn(&T) -> u32,
        mut visit: impl FnMut(&[T]),
    ) -> Self {
        let (stride, mut spare) = (items.len() / 64 + 1, items.to_vec());
        let mut matrix =
            Self { words: buffer::with_capacity(stride * bits.len()), stride, zeros: Vec::new() };
        for bit in bits.rev() {
            let (mut zeros, mut ones) = (0, 0);
            for start in (0..=items.len()).step_by(64) {
                let (ones_before, mut bits) = (ones as u32, 0);
                for at in start..(start + 64).min(items.len()) {
                    let (item, is_one) = (items[at], (value(&items[at]) >> bit & 1) as usize);
                    (items[zeros], spare[ones]) = (item, item);
                    (zeros, ones, bits) =
                        (zeros + 1 - is_one, ones + is_one, bits | (is_one as u64) << (at - start));
                }
                matrix.words.push(Word { bits, ones_before });
            }
            items[zeros..].copy_from_slice(&spare[..ones]);
            matrix.zeros.push(zeros);
            visit(&items[..zeros]);
        }
        matrix
    }

    /// Each level, with the place of its bit counted from the last level's.
    pub fn levels(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        (0..self.zeros.len()).rev().enumerate()
    }

    /// Where the zeros and the ones of a level's `range` are on the next.
    #[inline(always)]
    pub fn parts(&self, level: usize, range: &Range<usize>) -> [Range<usize>; 2] {
        let [start, end] = [range.start, range.end].map(|at| {
            let Word { bits, ones_before } = self.words[level * self.stride + at / 64];
            (ones_before + (bits & !(u64::MAX << (at % 64))).count_ones()) as usize
        });
        [range.start - start..range.end - end, self.zeros[level] + start..self.zeros[level] + end]
    }

    pub fn bytes(len: usize, largest: usize) -> usize {
        (len / 64 + 1) * size_of::<Word>() * bits_for(largest)
    }

    /// How many of the values in `range` are below `limit`.
    pub fn count_below(&self, range: Range<usize>, limit: u32) -> usize {
        let mut counts = [Count::new(self, range, limit)];
        Count::finish(&mut counts);
        counts[0].found
    }

    /// The value that has `before` smaller ones in `range`.
    pub fn nth(&self, mut range: Range<usize>, mut before: usize) -> u32 {
        self.levels().fold(0, |value, (level, _)| {
            let [zeros, ones] = self.parts(level, &range);
            let is_one = before >= zeros.len();
            (before, range) = if is_one { (before - zeros.len(), ones) } else { (before, zeros) };
            2 * value + u32::from(is_one)
        })
    }

    /// For each of `values`, which ascend: where its items from `range` are in the final order.
    /// Values with the same leading bits share those steps, so r of t take O(r log(t/r)).
    pub fn locate(&self, range: Range<usize>, values: &[u32]) -> Vec<Range<usize>> {
        let (mut groups, mut next) = (vec![(range, values)], Vec::with_capacity(values.len()));
        for (level, bit) in self.levels() {
            for (range, values) in groups.drain(..) {
                let (zeros, ones) = values.split_at(values.partition_point(|value| value >> bit & 1 == 0));
                let parts = self.parts(level, &range).into_iter().zip([zeros, ones]);
                next.extend(parts.filter(|(range, values)| !range.is_empty() && !values.is_empty()));
            }
            std::mem::swap(&mut groups, &mut next);
        }
        groups.into_iter().filter(|(_, values)| !values.is_empty()).map(|(range, _)| range).collect()
    }
}

/// A [`Wavelet::count_below`] under way. Several go level by level together, and so wait for memory together.
pub struct Count<'a> {
    wavelet: &'a Wavelet,
    range: Range<usize>,
    limit: u32,
    pub found: usize,
}

impl<'a> Count<'a> {
    pub fn new(wavelet: &'a Wavelet, range: Range<usize>, limit: u32) -> Self {
        Self { wavelet, range, limit, found: 0 }
    }

    /// All are in matrices with the same largest value.
    #[inline(always)]
    pub fn finish(counts: &mut [Self]) {
        for (level, bit) in counts.first().map(|count| count.wavelet.levels()).into_iter().flatten() {
            for count in &mut *counts {
                let ([zeros, ones], is_one) =
                    (count.wavelet.parts(level, &count.range), count.limit >> bit & 1 == 1);
                count.found += usize::from(is_one) * (zeros.end - zeros.start);
                count.range = select_unpredictable(is_one, ones.start, zeros.start)
                    ..select_unpredictable(is_one, ones.end, zeros.end);
            }
        }
    }
}
