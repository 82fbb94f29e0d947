//! Queries on the changing tree, with one thread's scratch space.

use super::census::Census;
use super::node::{Body, Leaf, LiveNode, holds};
use super::sums::SumScale;
use crate::geometry::{Bounds, Overlap};
use crate::points::kd::query::Query;
use crate::points::kd::search::MOST_WORDS_COMPARED;
use crate::points::kd::tree::LEAF;
use crate::points::weights::Total;
use crate::simd::{Vectors, ones, vectorised};

/// The ns to look at a node.
const VISIT_TIME: f64 = 60.0;

pub struct Walk<'a, const D: usize> {
    root: &'a LiveNode<D>,
    census: &'a Census,
    vectors: Vectors,
    stack: Vec<(&'a LiveNode<D>, bool)>,
    /// The ns that the last query is thought to have taken.
    pub time: f64,
    /// A bit for each rank, and the words that have any; all 0 between queries.
    seen: Vec<u64>,
    words: Vec<u32>,
    /// By rank; all 0 between queries.
    counts: Vec<u32>,
    units: Vec<i128>,
    rough: Vec<f64>,
}

/// What a walk comes upon.
enum Meeting<'a, const D: usize> {
    /// A fork, and whether it is wholly inside. The walk enters it if the answer is true.
    Fork(&'a LiveNode<D>, bool),
    /// A bit for each of a leaf's points that is inside.
    Points(&'a Leaf<D>, u64),
}

#[inline(always)]
fn note(seen: &mut [u64], words: &mut Vec<u32>, rank: u32) {
    let word = &mut seen[rank as usize / 64];
    if *word == 0 {
        words.push(rank / 64);
    }
    *word |= 1 << (rank % 64);
}

/// Visits the places of the bits that are set; faster than [`ones`] if they are the lowest.
#[inline(always)]
fn each(bits: u64, visit: impl FnMut(usize)) {
    match bits & bits.wrapping_add(1) {
        0 => (0..bits.trailing_ones() as usize).for_each(visit),
        _ => ones(bits).for_each(visit),
    }
}

impl<'a, const D: usize> Walk<'a, D> {
    pub fn new(root: &'a LiveNode<D>, census: &'a Census, vectors: Vectors) -> Self {
        let (stack, seen, words, counts, units, rough) = Default::default();
        Self { root, census, vectors, stack, time: 0.0, seen, words, counts, units, rough }
    }

    /// Returns false if it gave up after `limit` ns.
    #[inline(always)]
    fn walk(&mut self, bounds: &Bounds<D>, limit: f64, mut meet: impl FnMut(Meeting<'a, D>) -> bool) -> bool {
        let (stack, most, mut visits) = (&mut self.stack, (limit / VISIT_TIME) as usize, 0);
        stack.clear();
        stack.extend((self.root.len > 0).then_some((self.root, false)));
        vectorised!(self.vectors, simd => while let Some((node, is_inside)) = stack.pop_if(|_| visits < most) {
            visits += 1;
            let overlap = if is_inside { Overlap::Full } else { bounds.overlap(&node.bounds) };
            match &node.body {
                _ if overlap == Overlap::None || node.len == 0 => {}
                Body::Leaf(leaf) if overlap == Overlap::Full => _ = meet(Meeting::Points(leaf, u64::MAX >> (LEAF - node.len))),
                Body::Leaf(leaf) => {
                    let inside = bounds.select(simd, &leaf.coordinates, &node.bounds);
                    meet(Meeting::Points(leaf, inside & u64::MAX >> (LEAF - node.len)));
                }
                Body::Fork(fork) if meet(Meeting::Fork(node, overlap == Overlap::Full)) => {
                    fork.children.iter().for_each(LiveNode::prefetch);
                    stack.extend(fork.children.iter().map(|child| (child, overlap == Overlap::Full)))
                }
                Body::Fork(_) => {}
            }
        });
        self.time = visits as f64 * VISIT_TIME;
        self.stack.is_empty()
    }

    /// After `limit` ns, the categories that were not found yet are put to `is_there`, by their ranks.
    pub fn richness(&mut self, bounds: &Bounds<D>, limit: f64, is_there: impl Fn(u32) -> bool) -> u32 {
        let (census, root, len) = (self.census, self.root, self.census.words());
        let (mut seen, mut words) = (std::mem::take(&mut self.seen), std::mem::take(&mut self.words));
        seen.resize(len, 0);
        // The words before `complete` have every category.
        let (mut all, mut complete) = (None::<&[u64]>, 0);
        let is_whole = self.walk(
            bounds,
            limit,
            #[inline(always)]
            |meeting| match meeting {
                _ if all.is_some_and(|all| complete == all.len()) => false,
                Meeting::Points(leaf, inside) => {
                    match all {
                        Some(_) => each(inside, |at| {
                            seen[leaf.ranks[at] as usize / 64] |= 1 << (leaf.ranks[at] % 64)
                        }),
                        None => each(inside, |at| note(&mut seen, &mut words, leaf.ranks[at])),
                    }
                    true
                }
                Meeting::Fork(_, false) if all.is_none() || len > MOST_WORDS_COMPARED => true,
                Meeting::Fork(node, is_inside) => match node.set(len) {
                    None => true,
                    Some(set) if !is_inside => set.iter().zip(&seen).any(|(set, seen)| set & !seen != 0),
                    Some(set) => {
                        seen.iter_mut().zip(set).for_each(|(seen, set)| *seen |= set);
                        let all = *all.get_or_insert_with(|| root.set(len).unwrap_or_default());
                        complete += seen[complete..]
                            .iter()
                            .zip(&all[complete..])
                            .take_while(|(own, all)| own == all)
                            .count();
                        false
                    }
                },
            },
        );
        let is_missed = |rank: &u32| !holds(&seen, *rank) && is_there(*rank);
        let mut count =
            if is_whole { 0 } else { census.ranks.values().copied().filter(is_missed).count() as u32 };
        count += vectorised!(self.vectors, _simd => match all {
            Some(_) => seen.iter_mut().map(|word| std::mem::take(word).count_ones()).sum::<u32>(),
            None => words.iter().map(|&word| std::mem::take(&mut seen[word as usize]).count_ones()).sum(),
        });
        words.clear();
        (self.seen, self.words) = (seen, words);
        count
    }

    /// In the categories' order.
    pub fn totals(&mut self, bounds: &Bounds<D>, scale: SumScale) -> Vec<Total> {
        let (census, len) = (self.census, self.census.categories.len());
        let (mut seen, mut words, mut counts, mut units, mut rough) = (
            std::mem::take(&mut self.seen),
            std::mem::take(&mut self.words),
            std::mem::take(&mut self.counts),
            std::mem::take(&mut self.units),
            std::mem::take(&mut self.rough),
        );
        if counts.len() != len {
            (seen, counts) = (vec![0; census.words()], vec![0; len]);
            units = vec![0; if matches!(scale, SumScale::Exact(_)) { len } else { 0 }];
            rough = vec![0.0; if scale == SumScale::Rough { len } else { 0 }];
        }
        self.walk(
            bounds,
            f64::INFINITY,
            #[inline(always)]
            |meeting| {
                let mut count = |rank: u32, more: u32| {
                    if counts[rank as usize] == 0 {
                        note(&mut seen, &mut words, rank);
                    }
                    counts[rank as usize] += more;
                };
                match meeting {
                    Meeting::Points(leaf, inside) => {
                        each(inside, |at| count(leaf.ranks[at], 1));
                        match scale {
                            SumScale::Counts => {}
                            SumScale::Exact(_) => each(inside, |at| {
                                units[leaf.ranks[at] as usize] += scale.units(leaf.weights[at])
                            }),
                            SumScale::Rough => {
                                each(inside, |at| rough[leaf.ranks[at] as usize] += leaf.weights[at])
                            }
                        }
                        true
                    }
                    Meeting::Fork(node, is_inside) => {
                        let Some(sums) = is_inside.then(|| node.sums(census.words(), scale).1).flatten()
                        else {
                            return true;
                        };
                        sums.counts.iter().for_each(|&(rank, more)| count(rank, more));
                        sums.counts
                            .iter()
                            .zip(&sums.units)
                            .for_each(|(&(rank, _), more)| units[rank as usize] += more);
                        false
                    }
                }
            },
        );
        words.sort_unstable();
        let mut totals =
            Vec::with_capacity(words.iter().map(|&word| seen[word as usize].count_ones() as usize).sum());
        for word in words.drain(..).map(|word| word as usize) {
            for rank in ones(std::mem::take(&mut seen[word])).map(|bit| 64 * word + bit) {
                let count = std::mem::take(&mut counts[rank]);
                let weight = match scale {
                    SumScale::Counts => count.into(),
                    SumScale::Exact(in_one) => std::mem::take(&mut units[rank]) as f64 / in_one,
                    SumScale::Rough => std::mem::take(&mut rough[rank]),
                };
                totals.push(Total { category: census.categories[rank].0, count, weight });
            }
        }
        (self.seen, self.words, self.counts, self.units, self.rough) = (seen, words, counts, units, rough);
        totals.sort_by_key(|total| total.category);
        totals
    }

    /// The ids of the points with `ranks`, which ascend; `None` after `limit` ns.
    pub fn points(&mut self, bounds: &Bounds<D>, ranks: &[u32], limit: f64) -> Option<Vec<u64>> {
        let (len, mut ids, mut low_bits) = (self.census.words(), Vec::new(), [false; 1024]);
        ranks.iter().for_each(|&rank| low_bits[rank as usize % 1024] = true);
        let is_chosen = |rank: u32| low_bits[rank as usize % 1024] && ranks.binary_search(&rank).is_ok();
        let is_whole = self.walk(
            bounds,
            limit,
            #[inline(always)]
            |meeting| match meeting {
                Meeting::Points(leaf, inside) => {
                    each(inside, |at| {
                        if is_chosen(leaf.ranks[at]) {
                            ids.push(leaf.ids[at])
                        }
                    });
                    true
                }
                Meeting::Fork(node, _) => {
                    node.set(len).is_none_or(|set| ranks.iter().any(|&rank| holds(set, rank)))
                }
            },
        );
        is_whole.then_some(ids)
    }
}
