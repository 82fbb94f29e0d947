//! The signed_boxes that hold a range, as the starts of a few lists that are in the order of depth.
//!
//! There is a tree over the signed_boxes' first columns, and in each of its nodes one over their last columns. If both
//! are segment trees, a node of the second is a list (Gao and He, Lemma 2). Otherwise the second is an interval
//! tree, and the lists are the nodes of a wavelet matrix of its gaps, and are not stored (Lemmas 7, 8 and 11).
//! Binary search stands in for fractional cascading, and a walk down the matrix for ball inheritance.

use std::ops::Range;

use super::half::{HalfRange, SignedBox};
use super::layers::{End, Top, ancestors, segments};
use crate::points::structures::wavelet::{Wavelet, bits_for};

#[derive(Clone, Copy, PartialEq)]
pub struct Layering {
    pub top: Top,
    pub stores_lists: bool,
}

/// What the signed_boxes of a half come to.
#[derive(Clone, Copy)]
pub struct Amount {
    pub entries: usize,
    /// The length of all lists together.
    pub listed: usize,
    /// What stays, and the more while it is built.
    pub bytes: [usize; 2],
}

pub struct Stabbing {
    layout: Layering,
    size: u32,
    /// The first tree's nodes, ascending, each with its first entry. One more ends the last.
    tops: Vec<(u64, usize)>,
    /// A node of the second tree and a depth; ascending in each of `tops`.
    entries: Vec<(u32, u32)>,
    /// The entries' gaps, and their depths in its last order. Its levels' places are numbered one after another.
    gaps: Option<(Wavelet, Vec<u32>)>,
}

fn size_for(signed_boxes: &[SignedBox]) -> u32 {
    (signed_boxes.len() as u32 + 1).next_power_of_two()
}

impl Layering {
    /// The second tree's nodes for a signed_box, each with its gap.
    fn store(self, signed_box: &SignedBox, size: u32, mut visit: impl FnMut(u32, u32)) {
        match self.stores_lists {
            true => segments(&signed_box.lasts, size, |node| visit(node, 0)),
            false => End::both(&signed_box.lasts, size).into_iter().for_each(|end| visit(end.child, end.gap)),
        }
    }

    pub fn amount(self, signed_boxes: &[SignedBox]) -> Amount {
        let (size, mut in_tops, mut entries) = (size_for(signed_boxes), 0, 0);
        for signed_box in signed_boxes {
            let (mut tops, mut each) = (0, 0);
            self.top.store(&signed_box.firsts, size, |_| tops += 1);
            self.store(signed_box, size, |_, _| each += 1);
            (in_tops, entries) = (in_tops + tops, entries + tops * each);
        }
        let tops = if self.top == Top::Segments { in_tops.min(2 * size as usize) } else { in_tops };
        let (kept, passing) = (16 * (tops + 1) + 8 * entries, 16 * in_tops + 48 * signed_boxes.len());
        if self.stores_lists {
            return Amount { entries, listed: entries, bytes: [kept, passing] };
        }
        let bytes = [kept + 4 * entries + Wavelet::bytes(entries, size as usize - 1), passing + 16 * entries];
        Amount { entries, listed: entries * bits_for(size as usize - 1), bytes }
    }
}

impl Stabbing {
    pub fn new(signed_boxes: &[SignedBox], layout: Layering) -> Self {
        let (size, count) = (size_for(signed_boxes), layout.amount(signed_boxes).entries);
        let mut in_tops = Vec::new();
        for (signed_box, depth) in signed_boxes.iter().zip(0u32..) {
            layout.top.store(&signed_box.firsts, size, |node| in_tops.push((node, depth)));
        }
        in_tops.sort_unstable();
        let groups = || in_tops.chunk_by(|a, b| a.0 == b.0);
        let (mut tops, mut entries) = (Vec::with_capacity(groups().count() + 1), Vec::with_capacity(count));
        let (mut gaps, mut own) =
            (Vec::with_capacity(if layout.stores_lists { 0 } else { count }), Vec::new());
        for group in groups() {
            tops.push((group[0].0, entries.len()));
            for &(_, depth) in group {
                let key = |node: u32| u64::from(node) << 32 | u64::from(depth);
                layout.store(&signed_boxes[depth as usize], size, |node, gap| own.push((key(node), gap)));
            }
            own.sort_unstable_by_key(|entry| entry.0);
            entries.extend(own.iter().map(|entry| ((entry.0 >> 32) as u32, entry.0 as u32)));
            gaps.extend(own.drain(..).filter(|_| !layout.stores_lists).map(|(key, gap)| (gap, key as u32)));
        }
        tops.push((u64::MAX, entries.len()));
        let gaps = (!layout.stores_lists).then(|| {
            let matrix = Wavelet::new(&mut gaps, size as usize - 1, |entry| entry.0);
            (matrix, gaps.iter().map(|entry| entry.1).collect())
        });
        Self { layout, size, tops, entries, gaps }
    }

    fn on_level(&self, level: usize, range: &Range<usize>) -> Range<usize> {
        level * self.entries.len() + range.start..level * self.entries.len() + range.end
    }

    /// The starts of lists that together have each category in a range once.
    pub fn prefixes(&self, reach: HalfRange) -> Vec<Range<usize>> {
        let mut found = Vec::new();
        self.layout.top.look(reach.first, self.size, |node| {
            let Ok(at) = self.tops.binary_search_by_key(&node, |top| top.0) else { return };
            let (offset, own) = (self.tops[at].1, &self.entries[self.tops[at].1..self.tops[at + 1].1]);
            let prefix = |node: u32| {
                let start = own.partition_point(|entry| entry.0 < node);
                let is_there = own.get(start).is_some_and(|entry| entry.0 == node);
                let len = if is_there {
                    own[start..].partition_point(|&entry| entry < (node, reach.depth))
                } else {
                    0
                };
                offset + start..offset + start + len
            };
            let Some((gaps, _)) = &self.gaps else {
                return found.extend(ancestors(reach.last, self.size).map(prefix));
            };
            for end in End::above(reach.last, self.size) {
                let mut range = prefix(end.child);
                for (level, bit) in gaps.levels() {
                    if range.is_empty() {
                        break;
                    }
                    let ([zeros, ones], is_one) = (gaps.parts(level, &range), end.gap >> bit & 1 == 1);
                    found.extend(is_one.then(|| self.on_level(level, &zeros)));
                    range = if is_one { ones } else { zeros };
                }
            }
        });
        found.retain(|prefix| !prefix.is_empty());
        found
    }

    /// The lists with at least `least` signed_boxes, in order.
    pub fn long_lists(&self, least: usize) -> Vec<Range<usize>> {
        let mut found = Vec::new();
        for ends in self.tops.windows(2).filter(|ends| ends[1].1 - ends[0].1 >= least) {
            let mut end = ends[0].1;
            for list in self.entries[ends[0].1..ends[1].1].chunk_by(|a, b| a.0 == b.0) {
                let whole = end..end + list.len();
                end = whole.end;
                let Some((gaps, _)) = &self.gaps else {
                    found.extend((whole.len() >= least).then_some(whole));
                    continue;
                };
                let (height, mut nodes) = ((self.size.ilog2() - list[0].0.ilog2()) as usize, vec![whole]);
                for (level, bit) in gaps.levels() {
                    nodes.retain(|node| node.len() >= least);
                    nodes = nodes.iter().flat_map(|node| gaps.parts(level, node)).collect();
                    let zeros = nodes.iter().step_by(2).filter(|zeros| bit <= height && zeros.len() >= least);
                    found.extend(zeros.map(|zeros| self.on_level(level, zeros)));
                }
            }
        }
        found.sort_unstable_by_key(|list| list.start);
        found
    }

    /// Visits the depths of the signed_boxes in a part of a list.
    pub fn depths(&self, part: Range<usize>, visit: &mut impl FnMut(u32)) {
        let Some((gaps, depths)) = self.gaps.as_ref().filter(|_| !part.is_empty()) else {
            return self.entries.get(part).into_iter().flatten().for_each(|entry| visit(entry.1));
        };
        let (level, start) = (part.start / depths.len(), part.start % depths.len());
        let own = start..start + part.len();
        if level + 1 == self.size.ilog2() as usize {
            return depths[own].iter().copied().for_each(visit);
        }
        gaps.parts(level + 1, &own)
            .iter()
            .for_each(|below| self.depths(self.on_level(level + 1, below), visit));
    }
}
