//! The k-d tree, with what each node knows about its categories.
//!
//! Node 1 is the root, and node i has the children 2i and 2i + 1. A node holds a range of *leaves* of
//! 64 points, and gives half of them to each child, splitting along each axis in turn.

use std::ops::Range;
use std::sync::OnceLock;

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use super::abundances::Abundances;
use crate::geometry::Bounds;
use crate::points::threads::both;
use crate::points::weights::{AnyWeights, RankedSum, Sum, Weight, Weights};
use crate::simd::Vectors;

pub const LEAF: usize = 64;

#[derive(Clone)]
pub struct Node {
    pub number: usize,
    pub leaves: Range<usize>,
}

impl Node {
    #[inline(always)]
    pub fn children(&self) -> Option<[Self; 2]> {
        let middle = self.leaves.start.midpoint(self.leaves.end);
        let child = |side: usize, leaves| Self { number: 2 * self.number + side, leaves };
        (self.leaves.len() > 1)
            .then(|| [child(0, self.leaves.start..middle), child(1, middle..self.leaves.end)])
    }
}

pub struct Tree<const D: usize> {
    /// For each leaf and axis. The last leaf is filled up with NaN, which is inside nothing.
    pub coordinates: Vec<[[f64; LEAF]; D]>,
    /// For each point in the tree's order: its category's place in `categories`, its own place in the
    /// input, and its weight if there are weights.
    pub ranks: Vec<u32>,
    pub places: Vec<u32>,
    pub weights: AnyWeights,
    /// Ascending.
    pub categories: Vec<u32>,
    /// By node.
    pub bounds: Vec<Bounds<D>>,
    /// A bit for each rank, for the nodes with numbers below `nodes_with_sets`.
    sets: Vec<u64>,
    nodes_with_sets: usize,
    abundances: OnceLock<Abundances>,
    pub vectors: Vectors,
}

#[derive(Clone, Copy)]
pub struct Record<const D: usize> {
    pub position: [f64; D],
    rank: u32,
    pub place: u32,
}

/// Puts records in the order of a k-d tree with `leaf` to a leaf, whose first split is along `axis`.
pub fn sort<const D: usize>(records: &mut [Record<D>], axis: usize, leaf: usize) {
    let leaves = records.len().div_ceil(leaf);
    if leaves > 1 {
        // An axis on which all points agree would only double the nodes that a box meets.
        let varies =
            |&axis: &usize| records.iter().any(|record| record.position[axis] != records[0].position[axis]);
        let Some(axis) = (axis..axis + D).map(|axis| axis % D).find(varies) else { return };
        let middle = leaves / 2 * leaf;
        records.select_nth_unstable_by(middle, |a, b| match a.position[axis] < b.position[axis] {
            true => std::cmp::Ordering::Less,
            false => (a.position[axis] > b.position[axis]).cmp(&false),
        });
        let (low, high) = records.split_at_mut(middle);
        if leaves > 64 {
            both(&mut || sort(low, axis + 1, leaf), &mut || sort(high, axis + 1, leaf));
        } else {
            [low, high].into_iter().for_each(|half| sort(half, axis + 1, leaf));
        }
    }
}

impl<const D: usize> Tree<D> {
    pub fn new(
        positions: &[[f64; D]],
        categories: &[u32],
        weights: &[f64],
        memory: usize,
        vectors: Vectors,
    ) -> Self {
        let mut distinct: Vec<u32> =
            categories.iter().copied().collect::<HashSet<u32>>().into_iter().collect();
        distinct.sort_unstable();
        let ranks: HashMap<u32, u32> = distinct.iter().copied().zip(0..).collect();
        let record = |place: usize| Record {
            position: positions[place],
            rank: ranks[&categories[place]],
            place: place as u32,
        };
        let mut records: Vec<Record<D>> = (0..positions.len()).into_par_iter().map(record).collect();
        sort(&mut records, 0, LEAF);

        let leaf = |records: &[Record<D>]| {
            std::array::from_fn(|axis| {
                std::array::from_fn(|at| records.get(at).map_or(f64::NAN, |r| r.position[axis]))
            })
        };
        let leaves = records.len().div_ceil(LEAF);
        let places: Vec<u32> = records.par_iter().map(|record| record.place).collect();
        let mut tree = Self {
            coordinates: records.par_chunks(LEAF).map(leaf).collect(),
            ranks: records.par_iter().map(|record| record.rank).collect(),
            weights: AnyWeights::new(weights, &places),
            places,
            categories: distinct,
            bounds: vec![Bounds::NONE; 2 * leaves.next_power_of_two()],
            sets: Vec::new(),
            nodes_with_sets: 0,
            abundances: OnceLock::new(),
            vectors,
        };
        drop(records);
        tree.nodes_with_sets = tree.nodes_with_sets(memory);
        tree.sets = vec![0; tree.nodes_with_sets * tree.words()];
        tree.root().into_iter().for_each(|root| tree.summarise(&root));
        tree
    }

    /// Whole levels get sets, down to where ORing one costs as much as marking the node's points.
    fn nodes_with_sets(&self, memory: usize) -> usize {
        let worthwhile = |level: &u32| {
            (self.len() >> level) >= self.words().max(LEAF) && (16 * self.words()) << level <= memory
        };
        (0..usize::BITS - 1).take_while(worthwhile).last().map_or(0, |level| 2 << level)
    }

    fn summarise(&mut self, node: &Node) {
        let (children, words) = (node.children(), self.words());
        children.iter().flatten().for_each(|child| self.summarise(child));
        for axis in 0..D {
            let ends = |(low, high): (f64, f64), (min, max): (f64, f64)| {
                (if min < low { min } else { low }, if max > high { max } else { high })
            };
            let none = (f64::INFINITY, f64::NEG_INFINITY);
            let (min, max) = match &children {
                Some(children) => children
                    .iter()
                    .map(|child| self.bounds[child.number])
                    .map(|b| (b.min[axis], b.max[axis]))
                    .fold(none, ends),
                None => self.coordinates[node.leaves.start][axis].iter().map(|&at| (at, at)).fold(none, ends),
            };
            (self.bounds[node.number].min[axis], self.bounds[node.number].max[axis]) = (min, max);
        }
        if node.number >= self.nodes_with_sets {
            return;
        }
        let points = self.points_of(node);
        let (own, below) = self.sets[node.number * words..].split_at_mut(words);
        if children.is_some() && 2 * node.number < self.nodes_with_sets {
            let (low, high) = below[(node.number - 1) * words..].split_at(words);
            own.iter_mut().zip(low.iter().zip(high)).for_each(|(own, (low, high))| *own = low | high);
        } else {
            self.ranks[points].iter().for_each(|&rank| own[rank as usize / 64] |= 1 << (rank % 64));
        }
    }

    /// `None` if there are no points.
    pub fn root(&self) -> Option<Node> {
        (!self.ranks.is_empty()).then_some(Node { number: 1, leaves: 0..self.coordinates.len() })
    }

    /// The words in a set.
    pub fn words(&self) -> usize {
        self.categories.len().div_ceil(64)
    }

    #[inline(always)]
    pub fn points_of(&self, node: &Node) -> Range<usize> {
        node.leaves.start * LEAF..(node.leaves.end * LEAF).min(self.ranks.len())
    }

    #[inline(always)]
    pub fn set(&self, node: &Node) -> Option<&[u64]> {
        (node.number < self.nodes_with_sets).then(|| &self.sets[node.number * self.words()..][..self.words()])
    }

    pub fn len(&self) -> usize {
        self.ranks.len()
    }

    /// The bounds of all points.
    pub fn extent(&self) -> Bounds<D> {
        self.bounds[1]
    }

    pub fn set_bytes(&self) -> usize {
        size_of_val(&self.sets[..])
    }

    /// With any amount of memory.
    pub fn most_set_bytes(&self) -> usize {
        8 * self.words() * self.nodes_with_sets(usize::MAX)
    }

    pub fn abundances(&self) -> &Abundances {
        self.abundances.get_or_init(|| Abundances::new(&self.ranks, self.categories.len()))
    }

    #[inline(always)]
    pub fn coordinate(&self, point: usize, axis: usize) -> f64 {
        self.coordinates[point / LEAF][axis][point % LEAF]
    }

    #[inline(always)]
    pub fn position(&self, point: usize) -> [f64; D] {
        std::array::from_fn(|axis| self.coordinate(point, axis))
    }

    #[inline(always)]
    pub fn record(&self, point: usize) -> Record<D> {
        Record { position: self.position(point), rank: self.ranks[point], place: self.places[point] }
    }

    /// A leaf at about `position`.
    pub fn leaf_near(&self, position: [f64; D]) -> usize {
        let distance = |node: &Node| {
            let Bounds { min, max } = self.bounds[node.number];
            (0..D)
                .map(|axis| (min[axis] - position[axis]).max(position[axis] - max[axis]).max(0.0))
                .sum::<f64>()
        };
        let nearer = |node: &Node| {
            node.children().map(|[low, high]| if distance(&low) <= distance(&high) { low } else { high })
        };
        std::iter::successors(self.root(), nearer).last().map_or(0, |leaf| leaf.leaves.start)
    }

    /// The nodes' totals, worked out on first use. A node keeps its own only if they are at most a quarter
    /// of the entries that it would otherwise take from below, so all together are fewer than n/3.
    pub fn totals<'a, W: Weight>(&self, weights: &'a Weights<W>) -> &'a [Vec<RankedSum<W>>] {
        weights.of_nodes.get_or_init(|| {
            let mut kept = vec![Vec::new(); self.bounds.len()];
            self.root().map(|root| self.add_up(&root, weights, &mut kept));
            kept
        })
    }

    /// A node's totals, and the entries that a query reads to get them.
    fn add_up<W: Weight>(
        &self,
        node: &Node,
        weights: &Weights<W>,
        kept: &mut [Vec<RankedSum<W>>],
    ) -> (Vec<RankedSum<W>>, usize) {
        let (mut totals, entries) = match node.children() {
            Some(children) => {
                let [low, high] = children.map(|child| self.add_up(&child, weights, kept));
                ([low.0, high.0].concat(), low.1 + high.1)
            }
            None => {
                let points =
                    self.points_of(node).map(|point| (self.ranks[point], Sum::of(weights.of(point))));
                (points.collect(), self.points_of(node).len())
            }
        };
        totals.sort_by_key(|total| total.0);
        totals.dedup_by(|next, total| (next.0 == total.0).then(|| total.1.add(next.1)).is_some());
        if 4 * totals.len() > entries {
            return (totals, entries);
        }
        kept[node.number] = totals.clone();
        (totals, kept[node.number].len())
    }
}
