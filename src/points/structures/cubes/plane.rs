//! Squares of one size, by a sweep, as in section 2.2 of the same paper: O((n + q) log(n + q)).

use std::collections::BTreeSet;
use std::ops::Bound::{Excluded, Unbounded};

use rayon::prelude::*;

use super::RankedBoxes;
use crate::points::kd::tree::Tree;

pub fn richness<const D: usize>(tree: &Tree<D>, boxes: &RankedBoxes) -> Vec<u32> {
    // For each point: its category, and the ranges of ranks, in y and in x, of the squares that hold it.
    let influences = (0..tree.len()).into_par_iter().map(|point| {
        (
            tree.ranks[point],
            boxes.holding(1, tree.coordinate(point, 1)),
            boxes.holding(0, tree.coordinate(point, 0)),
        )
    });
    let mut influences: Vec<_> = influences.filter(|(_, y, x)| y.0 < y.1 && x.0 < x.1).collect();
    influences.par_sort_unstable();
    let count = boxes.ranks.len();

    // Each change: from this rank in y on, these ranks in x gain or lose a category.
    let changes = influences.par_chunk_by(|a, b| a.0 == b.0).flat_map_iter(|category| {
        let (mut active, mut changes, mut leaving) = (BTreeSet::new(), Vec::new(), 0);
        let mut toggle = |index: usize, y: u32, enters: bool| {
            let key = (category[index].2, index);
            _ = if enters { active.insert(key) } else { active.remove(&key) };
            // What this range covers alone lies between its neighbours.
            let start = active.range(..key).next_back().map_or(0, |(before, _)| before.1).max(key.0.0);
            let end = active
                .range((Excluded(key), Unbounded))
                .next()
                .map_or(u32::MAX, |(after, _)| after.0)
                .min(key.0.1);
            changes.extend((start < end).then_some((y, start, end, if enters { 1 } else { -1 })));
        };
        for (index, (_, (top, _), _)) in category.iter().enumerate() {
            while category[leaving].1.1 <= *top {
                toggle(leaving, category[leaving].1.1, false);
                leaving += 1;
            }
            toggle(index, *top, true);
        }
        (leaving..category.len()).for_each(|index| toggle(index, category[index].1.1, false));
        changes
    });
    let mut changes: Vec<(u32, u32, u32, i32)> = changes.collect();
    changes.par_sort_unstable_by_key(|change| change.0);

    let (mut fenwick, mut counts, mut changes) =
        (vec![0i32; count + 1], vec![0; count], changes.into_iter().peekable());
    for (square, row) in boxes.in_order(1).zip(0..) {
        while let Some((_, start, end, change)) = changes.next_if(|change| change.0 <= row) {
            for (column, change) in [(start, change), (end, -change)] {
                let cells = std::iter::successors(Some(column as usize + 1), |at| {
                    Some(at + (at & at.wrapping_neg()))
                });
                cells.take_while(|&at| at <= count).for_each(|at| fenwick[at] += change);
            }
        }
        let cells = std::iter::successors(Some(boxes.ranks[square][0] as usize + 1), |at| {
            Some(at & (at - 1)).filter(|&at| at > 0)
        });
        counts[square] = cells.map(|at| fenwick[at]).sum::<i32>() as u32;
    }
    counts
}
