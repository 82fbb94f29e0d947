//! The points in order of one coordinate, or of their categories. A point goes by its place in the tree.
//!
//! Ties get ranks of their own, and a closed range holds all of a tie or none. So structures that work on
//! ranks are exact, and never meet two points in a line.

use std::ops::Range;

use rayon::prelude::*;

use crate::buffer;
use crate::points::kd::tree::Tree;

/// The ns that a point takes to rank.
pub const RANKING: f64 = 45.0;

/// The coordinates along one axis, ascending.
pub struct Axis(pub Vec<f64>);

/// A number that is ordered as `value` is.
pub fn sort_key(value: f64) -> u64 {
    let bits = (value + 0.0).to_bits();
    bits ^ ((bits as i64 >> 63) as u64 | 1 << 63)
}

/// For each of `limits`, sets how many of `sorted` are below it; `starts` are 0 before. The searches go step by
/// step together, and so wait for memory together.
#[inline(always)]
pub fn below_each<T: PartialOrd>(sorted: &[T], limits: &[T], starts: &mut [usize]) {
    let mut len = sorted.len();
    while len > 0 {
        let half = len.div_ceil(2);
        starts
            .iter_mut()
            .zip(limits)
            .for_each(|(start, limit)| *start += half * usize::from(sorted[*start + half - 1] < *limit));
        len -= half;
    }
}

impl Axis {
    /// Also returns the point at each rank.
    pub fn new<const D: usize>(tree: &Tree<D>, axis: usize) -> (Self, Vec<u32>) {
        Self::of_keys(
            (0..tree.len()).map(|point| (sort_key(tree.coordinate(point, axis)), point as u32)).collect(),
        )
    }

    fn of_keys(mut keys: Vec<(u64, u32)>) -> (Self, Vec<u32>) {
        keys.par_sort_unstable_by_key(|key| key.0);
        let value = |key: u64| f64::from_bits(key ^ ((!key as i64 >> 63) as u64 | 1 << 63));
        (Self(buffer::collect(keys.iter().map(|key| value(key.0)))), keys.iter().map(|key| key.1).collect())
    }

    /// Also returns each point's rank.
    pub fn with_ranks<const D: usize>(tree: &Tree<D>, axis: usize) -> (Self, Vec<u32>) {
        let (axis, order) = Self::new(tree, axis);
        let mut ranks = vec![0; order.len()];
        order.iter().zip(0..).for_each(|(&point, rank)| ranks[point as usize] = rank);
        (axis, ranks)
    }

    /// The ranks from `min` to `max`.
    #[inline]
    pub fn span(&self, min: f64, max: f64) -> Range<usize> {
        let mut ends = [0; 2];
        below_each(if min <= max { &self.0 } else { &[] }, &[min, max.next_up()], &mut ends);
        ends[0]..ends[1]
    }
}

/// Something of each point, with those of one category together.
pub struct ByCategory<T> {
    starts: Vec<u32>,
    pub items: Vec<T>,
}

impl<T: Copy> ByCategory<T> {
    /// Only for the categories that are `wanted`, by their ranks.
    pub fn new<const D: usize>(
        tree: &Tree<D>,
        wanted: impl Fn(usize) -> bool,
        item: impl Fn(usize) -> T,
    ) -> Self {
        let sizes = tree
            .abundances()
            .sizes
            .iter()
            .enumerate()
            .map(|(rank, &size)| if wanted(rank) { size } else { 0 });
        let ends = sizes.scan(0, |end, size| {
            *end += size;
            Some(*end)
        });
        let starts: Vec<u32> = [0].into_iter().chain(ends).collect();
        let mut items = (0..tree.len()).next().map_or(Vec::new(), |any| {
            buffer::collect(std::iter::repeat_n(item(any), starts[starts.len() - 1] as usize))
        });
        let mut next = starts.clone();
        for (point, &rank) in tree.ranks.iter().enumerate().filter(|(_, rank)| wanted(**rank as usize)) {
            items[next[rank as usize] as usize] = item(point);
            next[rank as usize] += 1;
        }
        Self { starts, items }
    }

    #[inline(always)]
    pub fn of(&self, rank: usize) -> &[T] {
        &self.items[self.starts[rank] as usize..self.starts[rank + 1] as usize]
    }

    /// Each category's items, by its rank.
    pub fn each(&mut self) -> Vec<&mut [T]> {
        let mut rest = &mut self.items[..];
        self.starts.windows(2).flat_map(|ends| rest.split_off_mut(..(ends[1] - ends[0]) as usize)).collect()
    }
}
