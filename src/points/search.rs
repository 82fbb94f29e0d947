//! Queries on the tree, with one thread's scratch space.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::u8x64;
use rayon::prelude::*;

use super::query::Query;
use super::tree::{LEAF, Node, Total, Tree};
use crate::geometry::Overlap;
use crate::simd::{ones, vectorised};

/// What a region holds.
#[derive(Default)]
pub struct Found {
    /// Nodes that are wholly inside.
    pub nodes: Vec<Node>,
    /// For leaves that are partly inside: the first point, and a bit for each that is.
    pub leaves: Vec<(usize, u64)>,
    stack: Vec<Node>,
}

impl Found {
    /// Nodes that are not `wanted` are passed over.
    #[inline(always)]
    pub fn find<S: Simd, const D: usize>(
        &mut self,
        simd: S,
        tree: &Tree<D>,
        region: &impl Query<D>,
        wanted: impl Fn(&Node) -> bool,
    ) {
        self.nodes.clear();
        self.leaves.clear();
        self.stack.extend(tree.root());
        while let Some(node) = self.stack.pop() {
            let bounds = &tree.bounds[node.number];
            match (region.overlap(bounds), node.children()) {
                (Overlap::None, _) => {}
                _ if !wanted(&node) => {}
                (Overlap::Full, _) => self.nodes.push(node),
                (Overlap::Partly, Some(children)) => self.stack.extend(children),
                (Overlap::Partly, None) => {
                    let points = tree.points_of(&node);
                    let inside = region.select(simd, &tree.coordinates[node.leaves.start], bounds);
                    self.leaves.push((points.start, inside & u64::MAX >> (LEAF - points.len())));
                }
            }
        }
    }

    #[inline(always)]
    pub fn loose_points(&self) -> impl Iterator<Item = usize> {
        self.leaves.iter().flat_map(|&(first, bits)| ones(bits).map(move |at| first + at))
    }

    #[inline(always)]
    pub fn points<const D: usize>(&self, tree: &Tree<D>) -> impl Iterator<Item = usize> {
        self.nodes.iter().flat_map(|node| tree.points_of(node)).chain(self.loose_points())
    }
}

pub struct Search<'a, const D: usize> {
    pub tree: &'a Tree<D>,
    pub found: Found,
    /// By rank; all 0 between queries. A byte is quicker to set than a bit.
    marks: Vec<u8>,
    union: Vec<u64>,
    /// By rank: the count and the weight. All 0 between queries.
    sums: Vec<(u32, f64)>,
    totals: Vec<Total>,
}

impl<'a, const D: usize> Search<'a, D> {
    pub fn new(tree: &'a Tree<D>) -> Self {
        let (marks, union) = (vec![0; 64 * tree.words()], vec![0; tree.words()]);
        Self { tree, found: Found::default(), marks, union, sums: Vec::new(), totals: Vec::new() }
    }

    /// Fills `found`.
    pub fn find(&mut self, region: &impl Query<D>) {
        vectorised!(self.tree.vectors, simd => self.found.find(simd, self.tree, region, |_| true));
    }

    pub fn richness(&mut self, region: &impl Query<D>) -> u32 {
        self.find(region);
        let Self { tree, found, marks, union, .. } = self;
        let marks = &mut marks[..];
        vectorised!(tree.vectors, simd => {
            // With few points it is cheaper to count as they are marked than to look at every mark.
            let leaves = found.nodes.iter().map(|node| node.leaves.len()).sum::<usize>() + found.leaves.len();
            if 16 * leaves < union.len() {
                let mut count = 0;
                found.points(tree).for_each(|point| count += u32::from(std::mem::replace(&mut marks[tree.ranks[point] as usize], 1) == 0));
                found.points(tree).for_each(|point| marks[tree.ranks[point] as usize] = 0);
                return count;
            }
            union.fill(0);
            for node in &found.nodes {
                match tree.set(node) {
                    Some(set) => union.iter_mut().zip(set).for_each(|(union, set)| *union |= set),
                    None => tree.ranks[tree.points_of(node)].iter().for_each(|&rank| marks[rank as usize] = 1),
                }
            }
            found.loose_points().for_each(|point| marks[tree.ranks[point] as usize] = 1);
            let mut count = 0;
            for (marks, union) in marks.as_chunks_mut::<64>().0.iter_mut().zip(&*union) {
                count += (union | !u8x64::load_array_ref(simd, marks).simd_eq(0).to_bitmask()).count_ones();
                *marks = [0; 64];
            }
            count
        })
    }

    /// In the categories' order. Weights are added in an order that depends on the points alone.
    pub fn totals(&mut self, region: &impl Query<D>) -> &[Total] {
        self.find(region);
        let Self { tree, found, sums, totals, .. } = self;
        sums.resize(tree.categories.len(), (0, 0.0));
        totals.clear();
        let mut add = |category: u32, count: u32, weight: f64| {
            let sum = &mut sums[category as usize];
            if sum.0 == 0 {
                totals.push(Total { category, count, weight });
            }
            *sum = (sum.0 + count, sum.1 + weight);
        };
        found.loose_points().for_each(|point| add(tree.ranks[point], 1, tree.weight(point)));
        let kept = tree.totals();
        while let Some(node) = found.nodes.pop() {
            match (&kept[node.number][..], node.children()) {
                ([], Some(children)) => found.nodes.extend(children),
                ([], None) => {
                    tree.points_of(&node).for_each(|point| add(tree.ranks[point], 1, tree.weight(point)))
                }
                (known, _) => known.iter().for_each(|total| add(total.category, total.count, total.weight)),
            }
        }
        totals.sort_unstable_by_key(|total| total.category);
        for total in totals.iter_mut() {
            let (count, weight) = std::mem::take(&mut sums[total.category as usize]);
            *total = Total { category: tree.categories[total.category as usize], count, weight };
        }
        totals
    }
}

/// The places in the input, ascending, of the points in a region; only of those with `ranks`, if given.
pub fn points<const D: usize>(
    tree: &Tree<D>,
    region: &impl Query<D>,
    mut ranks: Option<Vec<u32>>,
) -> Vec<usize> {
    ranks.iter_mut().for_each(|ranks| ranks.sort_unstable());
    let wanted = |node: &Node| {
        let known = tree.set(node).zip(ranks.as_ref());
        known.is_none_or(|(set, ranks)| {
            ranks.iter().any(|&rank| set[rank as usize / 64] >> (rank % 64) & 1 == 1)
        })
    };
    let mut found = Found::default();
    vectorised!(tree.vectors, simd => found.find(simd, tree, region, wanted));
    let mut stretches: Vec<Range<usize>> = found.loose_points().map(|point| point..point + 1).collect();
    while let Some(node) = found.nodes.pop() {
        match node.children().filter(|[low, _]| tree.set(low).is_some()) {
            Some(children) => found.nodes.extend(children.into_iter().filter(wanted)),
            None => stretches.push(tree.points_of(&node)),
        }
    }
    let chosen =
        |&point: &usize| ranks.as_ref().is_none_or(|ranks| ranks.binary_search(&tree.ranks[point]).is_ok());
    let mut places: Vec<usize> =
        stretches.into_iter().flatten().filter(chosen).map(|point| tree.places[point] as usize).collect();
    places.sort_unstable();
    places
}

impl<const D: usize> Tree<D> {
    /// Answers a query for each region, on all threads. Neighbours are done together, which keeps their nodes in the cache.
    pub(crate) fn map<'t, R: Query<D>, T: Send>(
        &'t self,
        regions: &[R],
        answer: impl Fn(&mut Search<'t, D>, &R) -> T + Sync,
    ) -> Vec<T> {
        let mut order: Vec<(usize, usize)> =
            regions.par_iter().map(|region| self.leaf_near(region.anchor())).zip(0..regions.len()).collect();
        order.par_sort_unstable();
        let batch = order.len().div_ceil(8 * rayon::current_num_threads()).max(1);
        let answers = order.par_chunks(batch).flat_map_iter(|batch| {
            let (mut search, answer) = (Search::new(self), &answer);
            batch.iter().map(move |&(_, index)| (index, answer(&mut search, &regions[index])))
        });
        let mut answers: Vec<(usize, T)> = answers.collect();
        answers.par_sort_unstable_by_key(|answer| answer.0);
        answers.into_iter().map(|answer| answer.1).collect()
    }
}
