//! The corners of a union of equal cubes.

use rayon::prelude::*;

use super::RankedBoxes;
use crate::geometry::Bounds;
use crate::points::kd::tree::Tree;
use crate::points::offer::{Offer, Structure};
use crate::points::structures::buckets::Tests;
use crate::points::structures::dominance::{Corner, CornerSink};
use crate::points::structures::ranks::ByCategory;

/// The ranks of the queries that hold a point: for each axis, the first and the one after the last.
type Influence = [(u32, u32); 3];

/// About the corners for a point.
const CORNERS: usize = 12;

/// A category with more points is tested for each query.
fn most_points(queries: usize) -> u32 {
    queries.isqrt().max(8) as u32
}

/// Adds the corners of the part of `own`'s square that none of the `others` covers, at height `z`.
///
/// Another square of the same size covers a corner of it. So at each x, what is left is one range of y,
/// between what the others to the left still cover and what those to the right already do.
fn uncovered(
    own: &Influence,
    others: &[Influence],
    (z, sign): (u32, i32),
    steps: &mut Vec<(u32, bool, u32, u32)>,
    corners: &mut Vec<Corner>,
) {
    let [(left, right), (bottom, top), _] = *own;
    // Each step: its x, whether a square begins there or ends, and the range of y that it leaves.
    steps.clear();
    for &[(start, end), (low, high), _] in others {
        if start < right && left < end && low < top && bottom < high {
            let (low, high) = if low <= bottom { (high, top) } else { (bottom, low) };
            steps.push(if start <= left {
                (end.min(right), false, low, high)
            } else {
                (start, true, low, high)
            });
        }
    }
    steps.push((right, true, top, bottom));
    steps.sort_unstable_by_key(|step| step.0);
    // From the right: each step that ends a square now has what all that end there or later leave.
    let mut later = (bottom, top);
    for step in steps.iter_mut().rev().filter(|step| !step.1) {
        later = (later.0.max(step.2), later.1.min(step.3));
        (step.2, step.3) = later;
    }
    let (mut begun, mut before, mut x, mut next, mut ending) = ((bottom, top), None, left, 0, 0);
    loop {
        while let Some(&(_, begins, low, high)) = steps.get(next).filter(|step| step.0 <= x) {
            begun = if begins { (begun.0.max(low), begun.1.min(high)) } else { begun };
            next += 1;
        }
        ending = (ending.max(next)..steps.len()).find(|&at| !steps[at].1).unwrap_or(steps.len());
        let (low, high) = steps.get(ending).map_or(begun, |step| (begun.0.max(step.2), begun.1.min(step.3)));
        let now = (low < high).then_some([low, high]);
        for (end, sign) in [(0, sign), (1, -sign)] {
            let [old, new] = [before, now].map(|range: Option<[u32; 2]>| range.map(|range| range[end]));
            if old != new {
                corners.extend(old.map(|y| Corner { at: [x, y, z], sign: -sign }));
                corners.extend(new.map(|y| Corner { at: [x, y, z], sign }));
            }
        }
        let Some(step) = steps.get(next) else { return };
        (before, x) = (now, step.0);
    }
}

/// Sweeps one category along z. Its cubes leave in the order in which they enter.
fn find_corners(points: &mut [Influence], corners: &mut Vec<Corner>) {
    let is_empty = |own: &Influence| own.iter().any(|(start, end)| start >= end);
    points.sort_unstable_by_key(|own| (is_empty(own), own[2]));
    let points = &points[..points.partition_point(|own| !is_empty(own))];
    let (mut leaving, mut steps) = (0, Vec::new());
    for entering in 0..=points.len() {
        let z = points.get(entering).map_or(u32::MAX, |own| own[2].0);
        while let Some(own) = points[..entering].get(leaving).filter(|own| own[2].1 <= z) {
            leaving += 1;
            uncovered(own, &points[leaving..entering], (own[2].1, -1), &mut steps, corners);
        }
        if let Some(own) = points.get(entering) {
            uncovered(own, &points[leaving..entering], (z, 1), &mut steps, corners);
        }
    }
}

/// The bytes that do not go to the corners.
fn fixed_bytes(points: usize, queries: usize) -> usize {
    60 * points + 24 * queries
}

pub fn offer<const D: usize>(tree: &Tree<D>, count: usize) -> Offer {
    let (mut build, mut each) = (0.0, 300.0 + 3.0 * CornerSink::EACH);
    for size in tree.abundances().sizes.iter().map(|&size| f64::from(size)) {
        let is_tested = size > most_points(count).into();
        build +=
            size * if is_tested { 80.0 } else { 600.0 + CORNERS as f64 * CornerSink::EACH + 10.0 * size };
        each += if is_tested { 2.0 * Tests::<D>::EACH } else { 0.0 };
    }
    Offer::new(Structure::Cubes, build, fixed_bytes(tree.len(), count) + 2 * CornerSink::BYTES * count, each)
}

pub fn richness<const D: usize>(
    tree: &Tree<D>,
    boxes: &[Bounds<D>],
    ranked: RankedBoxes,
    bytes: usize,
) -> Vec<u32> {
    let is_tested = |rank: usize| tree.abundances().sizes[rank] > most_points(boxes.len());
    let tests = Tests::new(tree, is_tested);
    let mut sums: Vec<i32> = boxes.par_iter().map(|own| tests.richness(own) as i32).collect();
    drop(tests);

    let influence =
        |point: usize| std::array::from_fn(|axis| ranked.holding(axis, tree.coordinate(point, axis)));
    let influences: Vec<Influence> = (0..tree.len()).into_par_iter().map(influence).collect();
    let mut points = ByCategory::new(tree, |rank| !is_tested(rank), |point| influences[point]);
    drop((influences, ranked.sides));
    let queries = ranked.ranks.into_iter().zip(0..).collect();
    let bytes = bytes.saturating_sub(fixed_bytes(tree.len(), boxes.len()));
    CornerSink::new(queries, &mut sums, bytes).add(&mut points.each(), CORNERS, find_corners);
    sums.into_iter().map(|sum| sum as u32).collect()
}
