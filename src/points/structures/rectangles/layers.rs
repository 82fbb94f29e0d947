//! Trees over one axis, as rules for which nodes store an interval, and which nodes a place looks at.
//!
//! Of the nodes that a place looks at, just one stores an interval that holds the place, and none any other.
//! Places and the ends of intervals are below `size`, a power of two. Node i has the children 2i and 2i + 1.

use std::ops::Range;

/// The bits of λ, the fan of the range tree in Gao and He's Lemma 10.
const FAN_BITS: u32 = if cfg!(test) { 2 } else { 5 };

/// The O(log n) nodes of a segment tree that make up an interval.
pub fn segments(interval: &Range<u32>, size: u32, mut visit: impl FnMut(u32)) {
    let (mut start, mut end) = (size + interval.start, size + interval.end);
    while start < end {
        if start % 2 == 1 {
            visit(start);
        }
        if end % 2 == 1 {
            visit(end - 1);
        }
        (start, end) = (start.div_ceil(2), end / 2);
    }
}

/// The nodes above a place.
pub fn ancestors(place: u32, size: u32) -> impl Iterator<Item = u32> {
    (0..=size.ilog2()).map(move |height| (size + place) >> height)
}

/// In an interval tree, an interval has an end in each child of one node. Such a child holds the end's `gap`:
/// its distance from the child's outer edge. The interval holds a place in that child if this is below the
/// place's own.
#[derive(Clone, Copy)]
pub struct End {
    pub child: u32,
    pub height: u32,
    pub gap: u32,
}

impl End {
    fn new(place: u32, height: u32, size: u32) -> Self {
        let child = (size + place) >> height;
        Self {
            child,
            height,
            gap: (if child.is_multiple_of(2) { place } else { !place }) & ((1 << height) - 1),
        }
    }

    pub fn both(interval: &Range<u32>, size: u32) -> [Self; 2] {
        [interval.start, interval.end]
            .map(|place| Self::new(place, (interval.start ^ interval.end).ilog2(), size))
    }

    /// The children above a place.
    pub fn above(place: u32, size: u32) -> impl Iterator<Item = Self> {
        // An interval holds its start, and not its end.
        (0..size.ilog2())
            .map(move |height| Self::new(place, height, size))
            .map(|end| Self { gap: end.gap + 1 - end.child % 2, ..end })
    }

    /// The levels of the range tree over a child's gaps, from the top, by the bits that a node spans.
    fn shifts(self) -> impl Iterator<Item = u32> {
        (0..self.height.max(1)).step_by(FAN_BITS as usize).rev()
    }

    fn node(self, shift: u32, number: u32) -> u64 {
        u64::from(self.height << 8 | shift) << 32 | u64::from((self.child << self.height >> shift) + number)
    }
}

/// The tree over the first columns.
#[derive(Clone, Copy, PartialEq)]
pub enum Top {
    /// An interval is in O(log n) nodes, and a place looks at O(log n).
    Segments,
    /// With a range tree in each node: O(log n / log λ), and O(λ log² n / log λ).
    Intervals,
}

impl Top {
    pub fn store(self, interval: &Range<u32>, size: u32, mut visit: impl FnMut(u64)) {
        if self == Self::Segments {
            return segments(interval, size, |node| visit(node.into()));
        }
        for end in End::both(interval, size) {
            end.shifts().for_each(|shift| visit(end.node(shift, end.gap >> shift)));
        }
    }

    pub fn look(self, place: u32, size: u32, mut visit: impl FnMut(u64)) {
        if self == Self::Segments {
            return ancestors(place, size).for_each(|node| visit(node.into()));
        }
        for end in End::above(place, size) {
            let mut covered = 0;
            for shift in end.shifts() {
                (covered >> shift..end.gap >> shift).for_each(|number| visit(end.node(shift, number)));
                covered = end.gap >> shift << shift;
            }
        }
    }
}
