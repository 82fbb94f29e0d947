//! Concurrent range reporting: the points of r chosen categories, out of t, in one range. Wilkinson, "Exploring
//! the Problem Space of Orthogonal Range Searching", chapter 4 (Theorem 4.1).
//!
//! The range of x is searched for once. A wavelet matrix of the categories carries it to each chosen one, as
//! fractional cascading would. There, a table of range minima leads from one block with a point below the
//! range's top to the next.
//!
//! Those two stand in for the thesis's pointer-machine structures, and give its best bounds at once: O(n) words,
//! and O(log n + r log(t/r) + k) for the k points of a three-sided range. Any further side is a filter, so k
//! then counts the points that only it leaves out, too.
//!
//! ```
//! use richness::points::{Bounds, Index, Structure};
//!
//! let (positions, species) = ([[0.0, 0.0], [1.0, 3.0], [2.0, 1.0], [4.0, 2.0]], [7, 2, 7, 9]);
//! let index = Index::builder(&positions, &species).structure(Structure::Concurrent).build()?;
//! let strip = Bounds { min: [0.0, f64::NEG_INFINITY], max: [3.0, 3.0] };
//! assert_eq!(index.points(&strip, &[7, 9]), [0, 2]);
//! # Ok::<(), richness::Error>(())
//! ```

use std::ops::Range;

use super::forest::report_among;
use super::ranks::{Axis, RANKING};
use super::wavelet::{Wavelet, bits_for};
use crate::buffer;
use crate::geometry::Bounds;
use crate::points::kd::tree::{Record, Tree};
use crate::points::offer::{Offer, Structure};

/// At least log n, so that the tables of minima take O(n).
const BLOCK: usize = if cfg!(test) { 2 } else { 32 };

/// The least of any range of values, in O(1).
struct Minima {
    values: Vec<f64>,
    /// Where the least of the 2^level values from each place on is.
    levels: Vec<Vec<u32>>,
}

impl Minima {
    fn new(values: Vec<f64>) -> Self {
        let mut minima = Self { levels: vec![(0..values.len() as u32).collect()], values };
        for half in (0..minima.values.len().max(1).ilog2()).map(|level| 1 << level) {
            let below = &minima.levels[minima.levels.len() - 1];
            minima
                .levels
                .push(below.iter().zip(&below[half..]).map(|(&a, &b)| minima.lesser(a, b)).collect());
        }
        minima
    }

    fn lesser(&self, a: u32, b: u32) -> u32 {
        if self.values[a as usize] <= self.values[b as usize] { a } else { b }
    }

    /// Visits each place in `range` with a value of at most `limit`, in O(1) each.
    fn each_up_to(
        &self,
        range: Range<usize>,
        limit: f64,
        stack: &mut Vec<Range<usize>>,
        mut visit: impl FnMut(usize),
    ) {
        stack.push(range);
        while let Some(range) = stack.pop() {
            let Some(level) = range.len().checked_ilog2() else { continue };
            let table = &self.levels[level as usize];
            let least = self.lesser(table[range.start], table[range.end - (1 << level)]) as usize;
            if self.values[least] <= limit {
                visit(least);
                stack.extend([least + 1..range.end, range.start..least]);
            }
        }
    }
}

pub struct Concurrent<const D: usize> {
    xs: Axis,
    /// In the order of x.
    categories: Wavelet,
    /// In the wavelet matrix's last order: by category, and then by x.
    records: Vec<Record<D>>,
    /// For each block, of y and of -y.
    minima: [Minima; 2],
    /// The middle of the points' y.
    middle: f64,
}

impl<const D: usize> Concurrent<D> {
    const Y: usize = if D > 1 { 1 } else { 0 };

    /// For the points of the categories with these ranks.
    pub fn offer(tree: &Tree<D>, ranks: &[u32]) -> Offer {
        let (n, kinds) = (tree.len(), tree.categories.len());
        let bytes =
            n * (size_of::<Record<D>>() + 28) + Wavelet::bytes(n, kinds) + 8 * n / BLOCK * bits_for(n);
        let chosen = ranks.iter().map(|&rank| f64::from(tree.abundances().sizes[rank as usize])).sum::<f64>();
        let each = 3000.0 + (ranks.len() * bits_for(kinds)) as f64 * 150.0 + 5.0 * chosen;
        Offer::new(
            Structure::Concurrent,
            n as f64 * (RANKING + 90.0 + 2.0 * bits_for(kinds) as f64),
            bytes,
            each,
        )
    }

    pub fn new(tree: &Tree<D>) -> Self {
        let (xs, order) = Axis::new(tree, 0);
        let mut order: Vec<(u32, u32)> =
            order.into_iter().map(|point| (tree.ranks[point as usize], point)).collect();
        let categories = Wavelet::new(&mut order, tree.categories.len(), |point| point.0);
        let records: Vec<Record<D>> =
            buffer::collect(order.into_iter().map(|(_, point)| tree.record(point as usize)));
        let minima = [1.0, -1.0].map(|sign: f64| {
            let least = |block: &[Record<D>]| {
                block.iter().map(|record| sign * record.position[Self::Y]).fold(f64::INFINITY, f64::min)
            };
            Minima::new(records.chunks(BLOCK).map(least).collect())
        });
        Self { xs, categories, records, minima, middle: tree.extent().centre()[Self::Y] }
    }

    /// The places in the input of the points with these ranks, which ascend, in a box.
    pub fn places(&self, bounds: &Bounds<D>, ranks: &[u32]) -> Vec<u32> {
        // Of the two sides in y, the one that is farther in leaves out more.
        let (min, max) = (bounds.min[Self::Y], bounds.max[Self::Y]);
        let (minima, limit) = if max - self.middle < self.middle - min {
            (&self.minima[0], max)
        } else {
            (&self.minima[1], -min)
        };
        let (mut places, mut stack) = (Vec::with_capacity(1024), Vec::new());
        for own in self.categories.locate(self.xs.span(bounds.min[0], bounds.max[0]), ranks) {
            minima.each_up_to(own.start / BLOCK..own.end.div_ceil(BLOCK), limit, &mut stack, |block| {
                report_among(
                    &self.records[own.start.max(block * BLOCK)..own.end.min((block + 1) * BLOCK)],
                    bounds,
                    &mut places,
                )
            });
        }
        places
    }
}
