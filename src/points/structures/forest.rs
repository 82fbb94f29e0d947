//! A k-d tree for each category: the baseline of Wilkinson, "Exploring the Problem Space of Orthogonal Range
//! Searching", chapter 4, with k-d trees in place of range trees.
//!
//! It takes O(n) space. The k points of a category of m that are in a box take O(m^(1 - 1/D) + k), and a test
//! for any O(m^(1 - 1/D)), whatever the other categories are.
//!
//! ```
//! use richness::points::{Bounds, Index, Structure};
//!
//! let (positions, species) = ([[0.0, 0.0], [1.0, 3.0], [2.0, 1.0], [4.0, 2.0]], [7, 2, 7, 9]);
//! let index = Index::builder(&positions, &species).structure(Structure::Forest).build()?;
//! assert_eq!(index.points(&Bounds { min: [0.0, 1.0], max: [9.0, 9.0] }, &[7, 9]), [2, 3]);
//! # Ok::<(), richness::Error>(())
//! ```

use rayon::prelude::*;

use super::ranks::ByCategory;
use crate::geometry::{Bounds, Overlap};
use crate::points::kd::tree::{Record, Tree, sort};
use crate::points::offer::{Offer, Structure};

const LEAF: usize = if cfg!(test) { 4 } else { 32 };

pub struct Forest<const D: usize> {
    pub records: ByCategory<Record<D>>,
    /// For each category, its nodes' bounds: a node's own, then those below its first child, then the rest.
    nodes: Vec<Bounds<D>>,
    roots: Vec<u32>,
}

/// The part of a tree below one node.
#[derive(Clone, Copy)]
struct Branch<'a, const D: usize> {
    nodes: &'a [Bounds<D>],
    records: &'a [Record<D>],
}

/// The leaves of a node's first child; 0 for a leaf.
fn first_half(records: usize) -> usize {
    records.div_ceil(LEAF) / 2
}

impl<const D: usize> Branch<'_, D> {
    #[inline(always)]
    fn children(self) -> Option<[Self; 2]> {
        let leaves = first_half(self.records.len());
        let (first, second) = self.records.split_at(leaves * LEAF);
        (leaves > 0).then(|| {
            [
                Self { nodes: &self.nodes[1..], records: first },
                Self { nodes: &self.nodes[2 * leaves..], records: second },
            ]
        })
    }

    fn has_any(self, bounds: &Bounds<D>) -> bool {
        match (bounds.overlap(&self.nodes[0]), self.children()) {
            (Overlap::Partly, Some([first, second])) => first.has_any(bounds) || second.has_any(bounds),
            (Overlap::Partly, None) => self.records.iter().any(|record| bounds.holds(&record.position)),
            (overlap, _) => overlap == Overlap::Full,
        }
    }

    fn report(self, bounds: &Bounds<D>, places: &mut Vec<u32>) {
        match (bounds.overlap(&self.nodes[0]), self.children()) {
            (Overlap::None, _) => {}
            (Overlap::Full, _) => places.extend(self.records.iter().map(|record| record.place)),
            (Overlap::Partly, Some(children)) => {
                children.into_iter().for_each(|child| child.report(bounds, places))
            }
            (Overlap::Partly, None) => report_among(self.records, bounds, places),
        }
    }
}

/// Adds the places of those `records` that are in a box.
#[inline(always)]
pub fn report_among<const D: usize>(records: &[Record<D>], bounds: &Bounds<D>, places: &mut Vec<u32>) {
    let mut len = places.len();
    places.resize(len + records.len(), 0);
    for record in records {
        places[len] = record.place;
        len += usize::from(bounds.holds(&record.position));
    }
    places.truncate(len);
}

fn summarise<const D: usize>(nodes: &mut [Bounds<D>], records: &[Record<D>]) -> Bounds<D> {
    nodes[0] = match first_half(records.len()) {
        0 => records.iter().fold(Bounds::NONE, |all, record| {
            all.with(&Bounds { min: record.position, max: record.position })
        }),
        leaves => summarise(&mut nodes[1..], &records[..leaves * LEAF])
            .with(&summarise(&mut nodes[2 * leaves..], &records[leaves * LEAF..])),
    };
    nodes[0]
}

impl<const D: usize> Forest<D> {
    /// The time to build it and its bytes, for `points` of so many categories.
    pub fn price(points: usize, categories: usize) -> (f64, usize) {
        let levels = (points / categories.max(1) / LEAF + 1).ilog2();
        let nodes = 2 * points / LEAF + categories;
        (
            points as f64 * (35.0 + 7.0 * f64::from(levels)),
            points * size_of::<Record<D>>() + nodes * 16 * D + 28 * categories,
        )
    }

    /// For the points of the categories with these ranks.
    pub fn offer(tree: &Tree<D>, ranks: &[u32]) -> Offer {
        let (build, bytes) = Self::price(tree.len(), tree.categories.len());
        let size = |&rank: &u32| f64::from(tree.abundances().sizes[rank as usize]);
        let each = ranks.iter().map(size).map(|size| 400.0 + 100.0 * size.sqrt()).sum::<f64>();
        // The share of the tree's time that goes into points of these categories.
        let of_tree = ranks.iter().map(size).sum::<f64>() / tree.len().max(1) as f64;
        Offer { of_tree, ..Offer::new(Structure::Forest, build, bytes, each) }
    }

    /// For the categories that are `wanted`, by their ranks.
    pub fn new(tree: &Tree<D>, wanted: impl Fn(usize) -> bool) -> Self {
        let mut records = ByCategory::new(tree, wanted, |point| tree.record(point));
        let mut each = records.each();
        each.par_iter_mut().for_each(|own| sort(own, 0, LEAF));
        let (mut nodes, mut roots) = (Vec::new(), Vec::with_capacity(each.len()));
        for own in each {
            let root = nodes.len();
            roots.push(root as u32);
            if !own.is_empty() {
                nodes.resize(root + 2 * own.len().div_ceil(LEAF) - 1, Bounds::NONE);
                summarise(&mut nodes[root..], own);
            }
        }
        Self { records, nodes, roots }
    }

    fn tree(&self, rank: usize) -> Branch<'_, D> {
        Branch { nodes: &self.nodes[self.roots[rank] as usize..], records: self.records.of(rank) }
    }

    pub fn extent(&self, rank: usize) -> Bounds<D> {
        self.tree(rank).nodes[0]
    }

    pub fn has_any(&self, rank: usize, bounds: &Bounds<D>) -> bool {
        self.tree(rank).has_any(bounds)
    }

    /// The places in the input of the points with these ranks in a box.
    pub fn places(&self, bounds: &Bounds<D>, ranks: &[u32]) -> Vec<u32> {
        let mut places = Vec::with_capacity(1024);
        ranks.iter().for_each(|&rank| self.tree(rank as usize).report(bounds, &mut places));
        places
    }
}
