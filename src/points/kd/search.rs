//! Queries on the tree, with one thread's scratch space.

use std::any::Any;
use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::u8x64;

use super::query::Query;
use super::tree::{LEAF, Node, Tree};
use crate::geometry::Overlap;
use crate::points::chooser::Question;
use crate::points::threads::in_order_of;
use crate::points::weights::{Sum, Total, Weight, Weights, with_weights};
use crate::simd::{ones, vectorised};

/// With sets of more words, it costs too much to see whether a node has any new category.
pub const MOST_WORDS_COMPARED: usize = 16;
/// The ns to look at a node, and at a leaf's points.
const NODE_TIME: f64 = 15.0;
const LEAF_TIME: f64 = 200.0;

/// What a region holds.
#[derive(Default)]
pub struct Found {
    /// Nodes that are wholly inside.
    pub nodes: Vec<Node>,
    /// For leaves that are partly inside: the first point, and a bit for each that is.
    pub leaves: Vec<(usize, u64)>,
    stack: Vec<Node>,
    /// The nodes that were looked at. A trial gives up after `most_visits`.
    visits: usize,
    most_visits: Option<usize>,
}

impl Found {
    /// Nodes that are not `wanted` are passed over.
    #[inline(always)]
    pub fn find<S: Simd, const D: usize>(
        &mut self,
        simd: S,
        tree: &Tree<D>,
        region: &impl Query<D>,
        mut wanted: impl FnMut(&Node, Overlap) -> bool,
    ) {
        self.nodes.clear();
        self.leaves.clear();
        self.stack.clear();
        self.stack.extend(tree.root());
        self.visits = 0;
        let most_visits = self.most_visits.unwrap_or(usize::MAX);
        while let Some(node) = self.stack.pop().filter(|_| self.visits < most_visits) {
            self.visits += 1;
            let bounds = &tree.bounds[node.number];
            match (region.overlap(bounds), node.children()) {
                (Overlap::None, _) => {}
                (overlap, _) if !wanted(&node, overlap) => {}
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
    /// A bit for each rank; all 0 between queries.
    union: Vec<u64>,
    /// By rank, a [`Sum`] for the tree's kind of weights. All 0 between queries.
    sums: Option<Box<dyn Any + Send>>,
    totals: Vec<Total>,
}

impl<'a, const D: usize> Search<'a, D> {
    pub fn new(tree: &'a Tree<D>) -> Self {
        let (marks, union) = (vec![0; 64 * tree.words()], vec![0; tree.words()]);
        Self { tree, found: Found::default(), marks, union, sums: None, totals: Vec::new() }
    }

    /// Fills `found`.
    pub fn find(&mut self, region: &impl Query<D>) {
        vectorised!(self.tree.vectors, simd => self.found.find(simd, self.tree, region, |_, _| true));
    }

    /// As [`Self::find`], but nodes inside that have a set go into `union`, and the search passes over what can
    /// add nothing to that. Returns the number of those sets.
    fn find_new(&mut self, region: &impl Query<D>) -> usize {
        let Self { tree, found, union, .. } = self;
        let all = tree.root().and_then(|root| tree.set(&root)).unwrap_or_default();
        // The words before `complete` have every category.
        let (mut sets, mut complete) = (0, 0);
        vectorised!(tree.vectors, simd => found.find(simd, tree, region, #[inline(always)] |node, overlap| {
            if sets == 0 && overlap != Overlap::Full {
                return true;
            } else if sets > 0 && complete == all.len() {
                return false;
            }
            let Some(set) = tree.set(node) else { return true };
            if overlap != Overlap::Full {
                return all.len() > MOST_WORDS_COMPARED || set.iter().zip(&*union).any(|(set, union)| set & !union != 0);
            }
            union.iter_mut().zip(set).for_each(|(union, set)| *union |= set);
            complete += union[complete..].iter().zip(&all[complete..]).take_while(|(own, all)| own == all).count();
            sets += 1;
            false
        }));
        sets
    }

    /// The ns that a `question` about a region is expected to take, or about `limit` if that is less.
    pub fn time(&mut self, region: &impl Query<D>, question: Question, limit: f64) -> f64 {
        self.found.most_visits = Some((limit / NODE_TIME) as usize);
        let sets = match question {
            Question::Richness(_) => self.find_new(region),
            _ => {
                self.find(region);
                0
            }
        };
        self.found.most_visits = None;
        self.union[..self.tree.words() * sets.min(1)].fill(0);
        let (Found { nodes, leaves, visits, .. }, kinds) = (&self.found, self.tree.categories.len() as f64);
        let node_time = |node: &Node| {
            let points = self.tree.points_of(node).len() as f64;
            match question {
                Question::Richness(_) => 0.7 * points,
                Question::Totals => 1.5 * points.min(4.0 * kinds),
                Question::Points => 2.0 * points,
            }
        };
        let leaf_time = if question == Question::Totals { 2.0 * LEAF_TIME } else { LEAF_TIME };
        let set_time = 0.4 * (self.tree.words() * (sets + 8 * sets.min(1))) as f64;
        *visits as f64 * NODE_TIME
            + leaves.len() as f64 * leaf_time
            + nodes.iter().map(node_time).sum::<f64>()
            + set_time
    }

    pub fn richness(&mut self, region: &impl Query<D>) -> u32 {
        let sets = self.find_new(region);
        let Self { tree, found, marks, union, .. } = self;
        let marks = &mut marks[..];
        vectorised!(tree.vectors, simd => {
            // With few points it is cheaper to count as they are marked than to look at every mark.
            let leaves = found.nodes.iter().map(|node| node.leaves.len()).sum::<usize>() + found.leaves.len();
            if sets == 0 && 16 * leaves < union.len() {
                let mut count = 0;
                found.points(tree).for_each(|point| count += u32::from(std::mem::replace(&mut marks[tree.ranks[point] as usize], 1) == 0));
                found.points(tree).for_each(|point| marks[tree.ranks[point] as usize] = 0);
                return count;
            }
            for node in &found.nodes {
                tree.ranks[tree.points_of(node)].iter().for_each(|&rank| marks[rank as usize] = 1);
            }
            found.loose_points().for_each(|point| marks[tree.ranks[point] as usize] = 1);
            let mut count = 0;
            for (marks, union) in marks.as_chunks_mut::<64>().0.iter_mut().zip(union) {
                count += (std::mem::take(union) | !u8x64::load_array_ref(simd, marks).simd_eq(0).to_bitmask()).count_ones();
                *marks = [0; 64];
            }
            count
        })
    }

    /// In the categories' order.
    pub fn totals(&mut self, region: &impl Query<D>) -> &[Total] {
        self.find(region);
        with_weights!(&self.tree.weights, weights => self.add_up(weights));
        &self.totals
    }

    fn add_up<W: Weight>(&mut self, weights: &Weights<W>) {
        let Self { tree, found, sums, totals, union: present, .. } = self;
        let new = || Box::new(vec![Sum::<W>::default(); tree.categories.len()]) as _;
        let Some(sums) = sums.get_or_insert_with(new).downcast_mut::<Vec<Sum<W>>>() else { return };
        // With many points, it is cheaper to look at every sum afterwards than to note which are in use.
        let leaves = found.nodes.iter().map(|node| node.leaves.len()).sum::<usize>() + found.leaves.len();
        let (is_dense, mut words) = (16 * leaves > sums.len(), Vec::new());
        let mut add = |rank: u32, sum: Sum<W>| {
            sums[rank as usize].add(sum);
            if !is_dense {
                let word = &mut present[rank as usize / 64];
                words.extend((*word == 0).then_some(rank as usize / 64));
                *word |= 1 << (rank % 64);
            }
        };
        found.loose_points().for_each(|point| add(tree.ranks[point], Sum::of(weights.of(point))));
        while let Some(node) = found.nodes.pop() {
            // Small windows never have the nodes' totals worked out.
            let kept = if node.leaves.len() > 4 { &tree.totals(weights)[node.number][..] } else { &[] };
            match (kept, node.children().filter(|_| node.leaves.len() > 4)) {
                ([], Some(children)) => found.nodes.extend(children),
                ([], None) => {
                    tree.points_of(&node).for_each(|point| add(tree.ranks[point], Sum::of(weights.of(point))))
                }
                (known, _) => known.iter().for_each(|&(rank, sum)| add(rank, sum)),
            }
        }
        totals.clear();
        let mut take = |rank: usize| {
            let sum = std::mem::take(&mut sums[rank]);
            totals.extend((sum.count > 0).then(|| weights.total(tree.categories[rank], sum)));
        };
        if is_dense {
            (0..tree.categories.len()).for_each(take);
        } else {
            words.sort_unstable();
            words.into_iter().for_each(|word| {
                ones(std::mem::take(&mut present[word])).for_each(|bit| take(64 * word + bit))
            });
        }
    }
}

/// The places in the input, ascending, of the points in a region; only of those with `ranks`, which ascend, if given.
pub fn points<const D: usize>(tree: &Tree<D>, region: &impl Query<D>, ranks: Option<Vec<u32>>) -> Vec<usize> {
    let wanted = |node: &Node| {
        let known = tree.set(node).zip(ranks.as_ref());
        known.is_none_or(|(set, ranks)| {
            ranks.iter().any(|&rank| set[rank as usize / 64] >> (rank % 64) & 1 == 1)
        })
    };
    let mut found = Found::default();
    vectorised!(tree.vectors, simd => found.find(simd, tree, region, |node, _| wanted(node)));
    let mut stretches: Vec<Range<usize>> = found.loose_points().map(|point| point..point + 1).collect();
    while let Some(node) = found.nodes.pop() {
        match node.children().filter(|[low, _]| tree.set(low).is_some()) {
            Some(children) => found.nodes.extend(children.into_iter().filter(wanted)),
            None => stretches.push(tree.points_of(&node)),
        }
    }
    // Most other ranks differ from all of these in their lowest bits already.
    let mut low_bits = [ranks.is_none(); 1024];
    ranks.iter().flatten().for_each(|&rank| low_bits[rank as usize % 1024] = true);
    let chosen = |&point: &usize| {
        let rank = tree.ranks[point];
        low_bits[rank as usize % 1024]
            && ranks.as_ref().is_none_or(|ranks| ranks.binary_search(&rank).is_ok())
    };
    let mut places: Vec<usize> =
        stretches.into_iter().flatten().filter(chosen).map(|point| tree.places[point] as usize).collect();
    places.sort_unstable();
    places
}

impl<const D: usize> Tree<D> {
    /// Answers a query for each region, on all threads.
    pub(crate) fn map<'t, R: Query<D>, T: Send>(
        &'t self,
        regions: &[R],
        answer: impl Fn(&mut Search<'t, D>, &R) -> T + Sync,
    ) -> Vec<T> {
        in_order_of(regions.len(), &|at| self.leaf_near(regions[at].anchor()) as u64, &|numbers| {
            let mut search = Search::new(self);
            numbers.iter().map(|&at| answer(&mut search, &regions[at])).collect()
        })
    }
}
