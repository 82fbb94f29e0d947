//! Richness in many squares of one size, by a sweep, in O((n + q) log(n + q)) for n points and q squares.
//!
//! As in de Berg, Tsirogiannis and Wilkinson, "Fast Computation of Categorical Richness on Raster Data
//! Sets and Related Problems", section 2.2: a square holds a category if its centre is in that category's
//! influence region, a union of equal squares, and the regions' corners turn the count into one of
//! dominance. The squares are ranked along each axis first, so all that follows is exact.

use std::collections::BTreeSet;
use std::ops::Bound::{Excluded, Unbounded};

use rayon::prelude::*;

use super::search::Search;
use super::tree::Tree;
use crate::geometry::Bounds;

/// Whether the sweep is expected to beat asking the tree about each square. The costs are in ns.
pub fn pays<const D: usize>(tree: &Tree<D>, squares: &[Bounds<D>]) -> bool {
    let proper = |square: &Bounds<D>| (0..D).all(|axis| square.min[axis] <= square.max[axis]);
    if D != 2 || squares.len() < 64 || squares.len() >= u32::MAX as usize || !squares.iter().all(proper) {
        return false;
    }
    let mut search = Search::new(tree);
    let sample = squares.iter().step_by(squares.len() / 64).take(64).map(|square| {
        search.find(square);
        search.found.leaves.len() + search.found.nodes.len()
    });
    let each = 100 * sample.sum::<usize>() / 64;
    each * squares.len() > 400 * tree.ranks.len() + 300 * squares.len()
}

pub fn richness<const D: usize>(tree: &Tree<D>, squares: &[Bounds<D>]) -> Vec<u32> {
    // Along an axis the squares' two sides are in the same order, so those that hold a point are consecutive.
    let orders = [0, 1].map(|axis| {
        let mut order: Vec<(f64, f64, u32)> = squares
            .iter()
            .zip(0..)
            .map(|(square, index)| (square.min[axis], square.max[axis], index))
            .collect();
        order.par_sort_unstable_by(|a, b| (a.0 + 0.0).total_cmp(&(b.0 + 0.0)).then(a.1.total_cmp(&b.1)));
        order
    });
    let holding = |axis: usize, at: f64| {
        let order = &orders[axis];
        (
            order.partition_point(|square| square.1 < at) as u32,
            order.partition_point(|square| square.0 <= at) as u32,
        )
    };
    // For each point: its category, and the ranges of ranks, in y and in x, of the squares that hold it.
    let influences = (0..tree.ranks.len()).into_par_iter().map(|point| {
        let position = tree.position(point);
        (tree.ranks[point], holding(1, position[1]), holding(0, position[0]))
    });
    let mut influences: Vec<_> = influences.filter(|(_, y, x)| y.0 < y.1 && x.0 < x.1).collect();
    influences.par_sort_unstable();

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

    let mut columns = vec![0; squares.len()];
    orders[0].iter().zip(1..).for_each(|(square, column): (_, usize)| columns[square.2 as usize] = column);
    let (mut fenwick, mut counts, mut changes) =
        (vec![0i32; squares.len() + 1], vec![0; squares.len()], changes.into_iter().peekable());
    for (&(.., square), row) in orders[1].iter().zip(0..) {
        while let Some((_, start, end, change)) = changes.next_if(|change| change.0 <= row) {
            for (column, change) in [(start, change), (end, -change)] {
                let cells = std::iter::successors(Some(column as usize + 1), |at| {
                    Some(at + (at & at.wrapping_neg()))
                });
                cells.take_while(|&at| at <= squares.len()).for_each(|at| fenwick[at] += change);
            }
        }
        let cells = std::iter::successors(Some(columns[square as usize]), |at| {
            Some(at & (at - 1)).filter(|&at| at > 0)
        });
        counts[square as usize] = cells.map(|at| fenwick[at]).sum::<i32>() as u32;
    }
    counts
}
