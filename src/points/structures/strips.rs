//! Each category's count and weight in a rectangle: Glazenburg and Staals, "On strictly output sensitive color
//! frequency reporting", sections 3 and 6.
//!
//! A tree of vertical strips has s children to a node. For each child, a node knows the totals to the left of
//! it and below any y: from a snapshot, and a scan of the points between that and y. So a dominance query takes
//! one such look-up on each level (Lemma 3.3). Snapshots are O(K) points apart, and stand in for the hive graph.
//!
//! A rectangle is four dominance queries, as in Remark 3.9. That costs the strict output sensitivity, and saves
//! a factor of log² n in space. No weight cancels, as sums are exact. For K categories, it takes O(n log n)
//! words and O(K log n) a query.
//!
//! If that is too much memory, a batch is done in linear space, at the same cost a query (Theorem 6.1): one
//! level is built at a time, and is dropped once O(n/K) queries have had their parts from it.
//!
//! ```
//! use richness::points::{Bounds, Index, Structure};
//!
//! let (positions, species) = ([[0.0, 0.0], [1.0, 3.0], [2.0, 1.0], [4.0, 2.0]], [7, 2, 7, 9]);
//! let index = Index::builder(&positions, &species).structure(Structure::Strips).build()?;
//! let plot = [Bounds { min: [0.0, 0.0], max: [2.0, 3.0] }];
//! let totals: Vec<_> = index.totals(&plot).flatten().map(|total| (total.category, total.count)).collect();
//! assert_eq!(totals, [(2, 1), (7, 2)]);
//! # Ok::<(), richness::Error>(())
//! ```

use std::ops::Range;

use rayon::prelude::*;

use super::ranks::{Axis, RANKING, below_each};
use crate::buffer;
use crate::geometry::Bounds;
use crate::points::kd::tree::Tree;
use crate::points::offer::{Offer, Structure};
use crate::points::weights::{Sum, Total, Weight, Weights};

/// s.
const FAN: usize = if cfg!(test) { 3 } else { 8 };
/// The most bytes of snapshots for a point on a level.
const SNAPSHOT_BYTES: usize = 24;
/// The bytes for each point that go to the answers of a batch in linear space.
const ANSWER_BYTES: usize = 32;

/// The points between snapshots.
fn spacing<W>(kinds: usize) -> usize {
    (FAN * kinds * size_of::<Sum<W>>() / SNAPSHOT_BYTES).max(if cfg!(test) { 4 } else { 128 })
}

/// The points in a strip, on each level from the lowest. The highest has just one strip.
fn widths<W>(points: usize, kinds: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(spacing::<W>(kinds)), move |width| (*width <= points).then(|| width * FAN))
}

/// The points in the order of y: each one's rank in x, and its place in the tree.
struct RankSpace {
    axes: [Axis; 2],
    points: Vec<(u32, u32)>,
}

impl RankSpace {
    fn new<const D: usize>(tree: &Tree<D>) -> Self {
        let ((xs, columns), (ys, order)) = (Axis::with_ranks(tree, 0), Axis::new(tree, D - 1));
        Self {
            axes: [xs, ys],
            points: order.into_iter().map(|point| (columns[point as usize], point)).collect(),
        }
    }

    fn spans<const D: usize>(&self, bounds: &Bounds<D>) -> [Range<usize>; 2] {
        [(0, 0), (1, D - 1)].map(|(own, axis)| self.axes[own].span(bounds.min[axis], bounds.max[axis]))
    }
}

struct Level<W> {
    width: usize,
    kinds: usize,
    /// For each point, by strip and then by y: its ranks in x and y, its category's, and its weight.
    xs: Vec<u32>,
    ys: Vec<u32>,
    ranks: Vec<u32>,
    weights: Vec<f64>,
    /// After each stretch of points, for each child but the first, and each category. None on the lowest level.
    snapshots: Vec<Sum<W>>,
}

impl<W: Weight> Level<W> {
    fn new<const D: usize>(tree: &Tree<D>, weights: &Weights<W>, frame: &RankSpace, width: usize) -> Self {
        let (n, kinds) = (tree.len(), tree.categories.len());
        let [xs, ys, ranks] = [(); 3].map(|()| buffer::collect(std::iter::repeat_n(0, n)));
        let own = buffer::collect(std::iter::repeat_n(0.0, weights.of_points.len()));
        let mut level = Self { width, kinds, xs, ys, ranks, weights: own, snapshots: Vec::new() };
        let mut next: Vec<usize> = (0..n).step_by(width).collect();
        for (&(x, point), y) in frame.points.iter().zip(0..) {
            let at = &mut next[x as usize / width];
            (level.xs[*at], level.ys[*at]) = (x, y);
            level.ranks[*at] = tree.ranks[point as usize];
            if let Some(&weight) = weights.of_points.get(point as usize) {
                level.weights[*at] = weight;
            }
            *at += 1;
        }
        let (spacing, mut children) = (spacing::<W>(kinds), vec![Sum::default(); FAN * kinds]);
        if width > spacing {
            level.snapshots = buffer::with_capacity(n / spacing * (FAN - 1) * kinds);
            for start in (0..n / spacing).map(|stretch| stretch * spacing) {
                if start % width == 0 {
                    children.fill(Sum::default());
                }
                for at in start..start + spacing {
                    let child = level.xs[at] as usize % width / (width / FAN);
                    children[child * kinds + level.ranks[at] as usize]
                        .add(Sum::of(W::of(&level.weights, at)));
                }
                let first = level.snapshots.len();
                level.snapshots.extend_from_slice(&children[..(FAN - 1) * kinds]);
                for at in first + kinds..level.snapshots.len() {
                    let left = level.snapshots[at - kinds];
                    level.snapshots[at].add(left);
                }
            }
        }
        level
    }

    /// Adds this level's part of a rectangle to `sums`.
    fn add(&self, [xs, ys]: &[Range<usize>; 2], sums: &mut [Sum<W>]) {
        let spacing = spacing::<W>(self.kinds);
        let (is_lowest, child_width) = (self.width == spacing, self.width / FAN);
        for (x, is_right) in [(xs.start, false), (xs.end, true)] {
            let strip = x - x % self.width..self.xs.len().min(x - x % self.width + self.width);
            let edge = if is_lowest { x } else { x - x % child_width };
            if edge == strip.start {
                continue;
            }
            let mut ends = [0; 2];
            below_each(&self.ys[strip.clone()], &[ys.start as u32, ys.end as u32], &mut ends);
            let [start, end] = ends.map(|end| strip.start + end);
            if end - start <= spacing {
                self.scan(start..end, edge, is_right, sums);
                continue;
            }
            for (at, adds) in [(start, !is_right), (end, is_right)] {
                let nearest = ((at + spacing / 2) / spacing).min(strip.end / spacing);
                if nearest * spacing > strip.start {
                    let snapshot =
                        ((nearest - 1) * (FAN - 1) + (edge - strip.start) / child_width - 1) * self.kinds;
                    let pairs = sums.iter_mut().zip(&self.snapshots[snapshot..]);
                    pairs.for_each(|(sum, &known)| sum.add(if adds { known } else { known.negated() }));
                }
                self.scan(
                    at.min(nearest * spacing)..at.max(nearest * spacing),
                    edge,
                    adds == (nearest * spacing < at),
                    sums,
                );
            }
        }
    }

    /// Adds or subtracts the points in `range` that are left of `edge`.
    fn scan(&self, range: Range<usize>, edge: usize, adds: bool, sums: &mut [Sum<W>]) {
        for start in range.clone().step_by(256) {
            let (mut chosen, mut count) = ([0u8; 256], 0);
            for (&x, at) in self.xs[start..range.end.min(start + 256)].iter().zip(0..=u8::MAX) {
                chosen[count % 256] = at;
                count += usize::from(x < edge as u32);
            }
            for at in chosen[..count].iter().map(|&at| start + usize::from(at)) {
                let point = Sum::of(W::of(&self.weights, at));
                sums[self.ranks[at] as usize].add(if adds { point } else { point.negated() });
            }
        }
    }
}

fn listed<W: Weight, const D: usize>(tree: &Tree<D>, weights: &Weights<W>, sums: &[Sum<W>]) -> Vec<Total> {
    let mut totals = Vec::with_capacity(sums.iter().filter(|sum| sum.count > 0).count());
    let present = tree.categories.iter().zip(sums).filter(|(_, sum)| sum.count > 0);
    totals.extend(present.map(|(&category, &sum)| weights.total(category, sum)));
    totals
}

pub struct Strips<W> {
    frame: RankSpace,
    /// Empty in linear space.
    levels: Vec<Level<W>>,
}

/// Marks the offer in linear space.
const LINEAR: u64 = 1;

impl<W: Weight> Strips<W> {
    /// With all levels if they fit in `room`, and else in linear space, where `count` is the size of the batch.
    pub fn offer<const D: usize>(
        tree: &Tree<D>,
        weights: &Weights<W>,
        room: usize,
        count: usize,
    ) -> Option<Offer> {
        let (n, kinds) = (tree.len(), tree.categories.len());
        let (levels, level_bytes) =
            (widths::<W>(n, kinds).count(), n * (12 + size_of::<W>().min(8) + SNAPSHOT_BYTES));
        let (frame, level) = (2.0 * RANKING * n as f64, (25 + size_of::<W>()) as f64 * n as f64);
        let scanned = spacing::<W>(kinds).min(n) as f64 * (1.2 + size_of::<W>() as f64 / 20.0);
        let each = 1500.0 + 8.0 * kinds as f64 + levels as f64 * (2500.0 + 2.0 * scanned);
        let whole =
            Offer::new(Structure::Strips, frame + levels as f64 * level, 32 * n + levels * level_bytes, each);
        let each = each + levels as f64 * level / Self::batch(tree).min(count).max(1) as f64;
        let linear = Offer {
            key: (Structure::Strips, LINEAR),
            build: frame,
            bytes: (32 + ANSWER_BYTES) * n + level_bytes,
            each,
            ..whole
        };
        (D <= 2 && weights.is_exact).then_some(if whole.bytes <= room { whole } else { linear })
    }

    /// The queries that are answered together in linear space.
    fn batch<const D: usize>(tree: &Tree<D>) -> usize {
        (ANSWER_BYTES * tree.len()
            / (tree.categories.len() * (size_of::<Sum<W>>() + size_of::<Total>())).max(1))
        .max(1)
    }

    pub fn new<const D: usize>(tree: &Tree<D>, weights: &Weights<W>, offer: &Offer) -> Self {
        let frame = RankSpace::new(tree);
        let widths: Vec<usize> =
            widths::<W>(tree.len(), tree.categories.len()).filter(|_| offer.key.1 != LINEAR).collect();
        Self {
            levels: widths.par_iter().map(|&width| Level::new(tree, weights, &frame, width)).collect(),
            frame,
        }
    }

    /// How many queries [`Self::batch_totals`] is to get; `None` if each can go to [`Self::totals`].
    pub fn batch_size<const D: usize>(tree: &Tree<D>, _: &Weights<W>, offer: &Offer) -> Option<usize> {
        (offer.key.1 == LINEAR).then(|| Self::batch(tree))
    }

    pub fn totals<const D: usize>(
        &self,
        tree: &Tree<D>,
        weights: &Weights<W>,
        bounds: &Bounds<D>,
    ) -> Vec<Total> {
        let (spans, mut sums) = (self.frame.spans(bounds), vec![Sum::default(); tree.categories.len()]);
        self.levels.iter().for_each(|level| level.add(&spans, &mut sums));
        listed(tree, weights, &sums)
    }

    pub fn batch_totals<const D: usize>(
        &self,
        tree: &Tree<D>,
        weights: &Weights<W>,
        boxes: &[Bounds<D>],
    ) -> Vec<Vec<Total>> {
        let start =
            |bounds: &Bounds<D>| (self.frame.spans(bounds), vec![Sum::default(); tree.categories.len()]);
        let mut answers: Vec<_> = boxes.par_iter().map(start).collect();
        for width in widths::<W>(tree.len(), tree.categories.len()) {
            let level = Level::new(tree, weights, &self.frame, width);
            answers.par_iter_mut().for_each(|(spans, sums)| level.add(spans, sums));
        }
        answers.into_par_iter().map(|(_, sums)| listed(tree, weights, &sums)).collect()
    }
}
