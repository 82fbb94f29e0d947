//! Richness in any rectangle, with a bound that no input breaks: Kaplan, Rubin, Sharir and Verbin, "Efficient
//! Colored Orthogonal Range Counting", sections 4.1 and 5, and Gao and He, "Space Efficient Two-Dimensional
//! Orthogonal Colored Range Counting", sections 3 and 4.
//!
//! A tree over y splits a rectangle into two three-sided ranges. The categories in each are the starts of a few
//! lists. How many of them the two sides share is read from a matrix for whole blocks of X, and is looked up one by
//! one for the rest. A small X takes more space, for a better bound; by default it is about √n.
//!
//! | structure | words | time for a query |
//! |---|---|---|
//! | `Kaplan` (Theorem 4.1) | O(n log³ n + (n/X)² log⁴ n) | O(log⁶ n + X log⁵ n) |
//! | `GaoHe` (Theorem 5) | the same | O(log⁴ n + X log³ n) |
//! | `GaoHeSmall` (Theorem 9) | O(n log² n + (n/X)² log⁴ n) | O(log⁶ n + X log⁴ n) |
//! | `GaoHeSmallest` (Theorem 12) | O(n l log n + (n/X)² l² log² n) | O(λ² l² log⁶ n + X λ l log⁴ n) |
//!
//! There, l is log n / log λ, and λ is 32. `KaplanBatch` builds one node at a time, for the rectangles that it
//! splits. A product of bit matrices stands in for fast matrix multiplication, so a cell takes O(K/64) to work out.
//!
//! ```
//! use richness::points::{Bounds, Index, Structure};
//!
//! let positions: Vec<[f64; 2]> = (0..1000).map(|at| [at % 40, at / 40].map(f64::from)).collect();
//! let species: Vec<u32> = (0..1000).map(|at| at % 80).collect();
//! for structure in [Structure::Kaplan, Structure::GaoHe] {
//!     let index = Index::builder(&positions, &species).structure(structure).tradeoff(8).build()?;
//!     assert_eq!(index.richness(&[Bounds { min: [10.0, 3.0], max: [19.0, 20.0] }]), [20]);
//! }
//! # Ok::<(), richness::Error>(())
//! ```

mod half;
mod layers;
mod side;
mod split;
mod stabbing;

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;

use self::half::Dot;
use self::layers::Top;
use self::side::Scheme;
pub use self::split::Recipe;
use self::split::{Rectangle, Split};
use self::stabbing::{Layering, Stabbing};
use super::ranks::Axis;
use crate::geometry::Bounds;
use crate::points::kd::tree::Tree;
use crate::points::offer::Structure;

/// A node with no more points is scanned.
const LEAF: usize = if cfg!(test) { 16 } else { 256 };

impl Recipe {
    /// `None` for the other structures, and outside the plane.
    pub fn of<const D: usize>(tree: &Tree<D>, structure: Structure, block: Option<usize>) -> Option<Self> {
        let (scheme, top, stores_lists) = match structure {
            Structure::Kaplan | Structure::KaplanBatch => (Scheme::Canonical, Top::Segments, true),
            Structure::GaoHe => (Scheme::Prefixes, Top::Segments, true),
            Structure::GaoHeSmall => (Scheme::Prefixes, Top::Segments, false),
            Structure::GaoHeSmallest => (Scheme::Prefixes, Top::Intervals, false),
            _ => return None,
        };
        (D == 2).then_some(Self {
            layout: Layering { top, stores_lists },
            scheme,
            block,
            categories: tree.categories.len(),
        })
    }
}

/// The points in ranks, and those splits that have been built.
pub struct Rectangles {
    axes: [Axis; 2],
    /// In the order of y.
    dots: Vec<Dot>,
    recipe: Recipe,
    /// By the rank of y that begins their upper side.
    splits: BTreeMap<usize, Split>,
}

fn middle(node: &Range<usize>) -> usize {
    node.start.midpoint(node.end)
}

impl Rectangles {
    /// Without splits, which is all that a batch needs.
    pub fn new<const D: usize>(tree: &Tree<D>, recipe: Recipe) -> Self {
        let ((xs, ranks), (ys, order)) = (Axis::with_ranks(tree, 0), Axis::new(tree, 1));
        let dots = order.iter().map(|&point| (ranks[point as usize], tree.ranks[point as usize])).collect();
        Self { axes: [xs, ys], dots, recipe, splits: BTreeMap::new() }
    }

    /// The nodes that are split, level by level.
    fn levels(&self) -> impl Iterator<Item = Vec<Range<usize>>> + use<> {
        let split = |mut nodes: Vec<Range<usize>>| {
            nodes.retain(|node| node.len() > LEAF);
            Some(nodes).filter(|nodes| !nodes.is_empty())
        };
        let children = |node: &Range<usize>| [node.start..middle(node), middle(node)..node.end];
        let root = Vec::from_iter(Some(0..self.dots.len()));
        std::iter::successors(split(root), move |nodes| split(nodes.iter().flat_map(children).collect()))
    }

    /// The most bytes that all splits take, or a batch. If that seems more than `room`, the lists are measured one
    /// by one for a closer figure, unless there are gigabytes of them.
    pub fn bytes(&self, is_batch: bool, room: usize) -> usize {
        let layout = self.recipe.layout;
        let total = |long: &(dyn Fn(&[half::SignedBox], &stabbing::Amount, usize) -> usize + Sync)| {
            let (mut kept, mut most) = (0, 0);
            for nodes in self.levels() {
                let each: Vec<_> =
                    nodes.into_par_iter().map(|node| self.recipe.bytes(&self.dots[node], long)).collect();
                let [level, passing] =
                    [0, 1].map(|part| each.iter().fold(0, |sum, own| (sum + own[part]).min(1 << 55)));
                kept = if is_batch { level } else { kept + level + 1024 * each.len() };
                most = most.max(kept + passing);
            }
            most + 48 * self.dots.len()
        };
        let at_most = total(&|_, amount, _| amount.listed);
        let most_for_lists = room.max(1 << 30);
        if at_most <= room || total(&|_, _, _| 0) > most_for_lists {
            return at_most;
        }
        total(&|signed_boxes, _, block| {
            Stabbing::new(signed_boxes, layout).long_lists(block).iter().map(Range::len).sum()
        })
    }

    pub fn with_splits(mut self) -> Self {
        for nodes in self.levels() {
            let split = |node: Range<usize>| (middle(&node), Split::new(&self.dots[node], &self.recipe));
            self.splits.extend(nodes.into_par_iter().map(split).collect::<Vec<_>>());
        }
        self
    }

    /// The node that splits a box, with the box in its ranks; or the box's richness, if it is in a leaf.
    fn place<const D: usize>(&self, bounds: &Bounds<D>) -> Result<(Range<usize>, Rectangle), u32> {
        let [xs, ys] = [0, 1].map(|axis| self.axes[axis].span(bounds.min[axis], bounds.max[axis]));
        let mut node = 0..self.dots.len();
        while node.len() > LEAF {
            node = match middle(&node) {
                middle if ys.end <= middle => node.start..middle,
                middle if ys.start >= middle => middle..node.end,
                _ => return Ok((node.clone(), [xs, ys.start - node.start..ys.end - node.start])),
            };
        }
        let inside = self.dots[ys].iter().filter(|dot| xs.contains(&(dot.0 as usize)));
        let mut categories: Vec<u32> = inside.map(|dot| dot.1).collect();
        categories.sort_unstable();
        categories.dedup();
        Err(categories.len() as u32)
    }

    /// What a thread needs for its queries.
    pub fn scratch(&self) -> Vec<u8> {
        vec![0; self.recipe.categories]
    }

    /// After [`Self::with_splits`].
    pub fn richness<const D: usize>(&self, bounds: &Bounds<D>, scratch: &mut [u8]) -> u32 {
        self.place(bounds)
            .map_or_else(|count| count, |(node, own)| self.splits[&middle(&node)].richness(&own, scratch))
    }

    pub fn richness_of_batch<const D: usize>(&self, boxes: &[Bounds<D>]) -> Vec<u32> {
        let (mut counts, mut waiting) = (vec![0; boxes.len()], BTreeMap::<_, (Vec<_>, Vec<_>)>::new());
        for (number, bounds) in boxes.iter().enumerate() {
            match self.place(bounds) {
                Ok((node, own)) => waiting.entry((node.start, node.end)).or_default().extend([(number, own)]),
                Err(count) => counts[number] = count,
            }
        }
        for ((start, end), (numbers, batch)) in waiting {
            let split = Split::for_batch(&self.dots[start..end], &self.recipe, &batch);
            let found: Vec<u32> = batch
                .par_iter()
                .map_init(|| self.scratch(), |scratch, own| split.richness(own, scratch))
                .collect();
            numbers.into_iter().zip(found).for_each(|(number, count)| counts[number] = count);
        }
        counts
    }
}
