//! The points on one side of a split, and the three-sided ranges that start at that split.
//!
//! A point's *depth* is its rank by distance from the split, and its *column* its rank in x. A range is a first
//! and a last column, and a depth that it stays below. Of the ranges that hold a category, each has one
//! shallowest point of it. So each point has a box of ranges, its *signed_box*, and a category's signed_boxes are disjoint
//! (Kaplan et al., Theorem 2.1).

use std::ops::Range;

use crate::points::dynamic::Pyramid;

/// A point's rank in x among all points, and its category's rank.
pub type Dot = (u32, u32);

/// The ranges whose shallowest point of its category is a given one.
pub struct SignedBox {
    pub firsts: Range<u32>,
    pub lasts: Range<u32>,
}

/// A range that is not empty.
#[derive(Clone, Copy)]
pub struct HalfRange {
    pub first: u32,
    pub last: u32,
    pub depth: u32,
}

pub struct Half {
    /// By column.
    xs: Vec<u32>,
    /// By depth.
    pub categories: Vec<u32>,
    /// Categories with columns, ascending, and those points' depths.
    by_category: Vec<(u32, u32)>,
    depths: Pyramid<Vec<f64>>,
}

impl Half {
    /// For a point, and the more while it is built, signed_boxes included.
    pub const BYTES: [usize; 2] = [28, 56];

    /// From the points by depth. Also returns their signed_boxes.
    pub fn new(dots: impl Iterator<Item = Dot>) -> (Self, Vec<SignedBox>) {
        let (xs, categories): (Vec<u32>, Vec<u32>) = dots.unzip();
        let mut by_x: Vec<(u32, u32)> = xs.into_iter().zip(0..).collect();
        by_x.sort_unstable();
        let with_column =
            |(&(_, depth), column): (&(u32, u32), u32)| ((categories[depth as usize], column), depth);
        let mut sorted: Vec<_> = by_x.iter().zip(0..).map(with_column).collect();
        sorted.sort_unstable();

        // A signed_box ends at the nearest shallower points of its category.
        let len = sorted.len() as u32;
        let mut signed_boxes: Vec<_> = (0..len).map(|_| SignedBox { firsts: 0..0, lasts: 0..0 }).collect();
        let mut open: Vec<(u32, u32)> = Vec::new();
        for own in sorted.chunk_by(|a, b| a.0.0 == b.0.0) {
            open.clear();
            for &((_, column), depth) in own {
                while let Some((_, deeper)) = open.pop_if(|last| last.1 > depth) {
                    signed_boxes[deeper as usize].lasts.end = column;
                }
                let start = open.last().map_or(0, |before| before.0 + 1);
                signed_boxes[depth as usize] = SignedBox { firsts: start..column + 1, lasts: column..len };
                open.push((column, depth));
            }
        }
        let half = Self {
            xs: by_x.iter().map(|own| own.0).collect(),
            by_category: sorted.iter().map(|own| own.0).collect(),
            depths: Pyramid::new(sorted.iter().map(|own| own.1.into()).collect()),
            categories,
        };
        (half, signed_boxes)
    }

    /// The range of the `depth` shallowest points whose x is in `xs`.
    pub fn reach(&self, xs: &Range<usize>, depth: usize) -> Option<HalfRange> {
        let [first, end] =
            [xs.start, xs.end].map(|x| self.xs.partition_point(|&own| (own as usize) < x) as u32);
        (first < end).then(|| HalfRange { first, last: end - 1, depth: depth as u32 })
    }

    /// Whether a category is in a range, in O(log n).
    pub fn has(&self, category: u32, reach: HalfRange) -> bool {
        let [start, end] = [reach.first, reach.last + 1]
            .map(|column| self.by_category.partition_point(|&own| own < (category, column)));
        self.depths.least(start..end) < reach.depth.into()
    }
}
