//! The wavelet matrix, which stands in for the papers' word-RAM structures and for fractional cascading.
//!
//! Each level notes one bit of every value, from the highest, and then moves the values with a 0 to the front.
//! A range of one level is thus two ranges of the next, found in O(1).

use std::ops::Range;

#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct Word {
    bits: u64,
    ones_before: u32,
}

/// One level.
pub struct Bits {
    words: Vec<Word>,
    pub zeros: usize,
}

impl Bits {
    /// Notes which `items` are ones, and moves those to the end. Both parts keep their order.
    pub fn split<T: Copy>(items: &mut [T], spare: &mut Vec<T>, is_one: impl Fn(&T) -> bool) -> Self {
        if let Some(&any) = items.first().filter(|_| spare.len() < items.len()) {
            spare.resize(items.len(), any);
        }
        let (mut zeros, mut ones, mut words) = (0, 0, Vec::with_capacity(items.len() / 64 + 1));
        for start in (0..=items.len()).step_by(64) {
            let (ones_before, mut bits) = (ones as u32, 0);
            for at in start..(start + 64).min(items.len()) {
                let (item, bit) = (items[at], usize::from(is_one(&items[at])));
                (items[zeros], spare[ones]) = (item, item);
                (zeros, ones, bits) = (zeros + 1 - bit, ones + bit, bits | (bit as u64) << (at - start));
            }
            words.push(Word { bits, ones_before });
        }
        items[zeros..].copy_from_slice(&spare[..ones]);
        Self { words, zeros }
    }

    /// Where the zeros and the ones of `range` have gone.
    #[inline(always)]
    pub fn parts(&self, range: &Range<usize>) -> [Range<usize>; 2] {
        let [start, end] = [range.start, range.end].map(|at| {
            let Word { bits, ones_before } = self.words[at / 64];
            (ones_before + (bits & !(u64::MAX << (at % 64))).count_ones()) as usize
        });
        [range.start - start..range.end - end, self.zeros + start..self.zeros + end]
    }
}

/// The bits that it takes to write `largest`.
pub fn bits_for(largest: usize) -> usize {
    (usize::BITS - largest.leading_zeros()) as usize
}

pub struct Wavelet {
    levels: Vec<Bits>,
}

impl Wavelet {
    /// Neither a value nor a later query's is above `largest`. Afterwards, items with one value are together.
    pub fn new<T: Copy>(items: &mut [T], largest: usize, value: impl Fn(&T) -> u32) -> Self {
        let mut spare = Vec::new();
        let level = |bit: usize| Bits::split(items, &mut spare, |item| value(item) >> bit & 1 == 1);
        Self { levels: (0..bits_for(largest)).rev().map(level).collect() }
    }

    pub fn bytes(len: usize, largest: usize) -> usize {
        (len / 64 + 1) * size_of::<Word>() * bits_for(largest)
    }

    /// How many of the values in `range` are below `limit`.
    #[inline]
    pub fn count_below(&self, mut range: Range<usize>, limit: u32) -> usize {
        let mut count = 0;
        for (level, bit) in self.levels.iter().zip((0..self.levels.len()).rev()) {
            if range.is_empty() {
                break;
            }
            let [zeros, ones] = level.parts(&range);
            (count, range) = if limit >> bit & 1 == 1 { (count + zeros.len(), ones) } else { (count, zeros) };
        }
        count
    }

    /// The value that has `before` smaller ones in `range`.
    pub fn nth(&self, mut range: Range<usize>, mut before: usize) -> u32 {
        self.levels.iter().fold(0, |value, level| {
            let [zeros, ones] = level.parts(&range);
            let is_one = before >= zeros.len();
            (before, range) = if is_one { (before - zeros.len(), ones) } else { (before, zeros) };
            2 * value + u32::from(is_one)
        })
    }

    /// For each of `values`, which ascend: where its items from `range` are in the final order.
    /// Values with the same leading bits share those steps, so r of t take O(r log(t/r)).
    pub fn locate(&self, range: Range<usize>, values: &[u32]) -> Vec<Range<usize>> {
        let (mut groups, mut next) = (vec![(range, values)], Vec::with_capacity(values.len()));
        for (level, bit) in self.levels.iter().zip((0..self.levels.len()).rev()) {
            for (range, values) in groups.drain(..) {
                let (zeros, ones) = values.split_at(values.partition_point(|value| value >> bit & 1 == 0));
                let parts = level.parts(&range).into_iter().zip([zeros, ones]);
                next.extend(parts.filter(|(range, values)| !range.is_empty() && !values.is_empty()));
            }
            std::mem::swap(&mut groups, &mut next);
        }
        groups.into_iter().filter(|(_, values)| !values.is_empty()).map(|(range, _)| range).collect()
    }
}
