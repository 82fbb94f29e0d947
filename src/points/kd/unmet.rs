//! The points that none of many regions has held so far.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use fearless_simd::prelude::*;

use super::query::Query;
use super::tree::{LEAF, Node, Tree};
use crate::geometry::Overlap;
use crate::simd::vectorised;

/// A region passes over the nodes whose points have all been met, so regions that overlap cost next to nothing.
pub struct Unmet<'a, const D: usize> {
    tree: &'a Tree<D>,
    /// By node: whether all its points have been met. By leaf: a bit for each that has not.
    is_done: Vec<AtomicBool>,
    left: Vec<AtomicU64>,
}

impl<'a, const D: usize> Unmet<'a, D> {
    pub fn new(tree: &'a Tree<D>) -> Self {
        let bits = |leaf: usize| AtomicU64::new(u64::MAX >> (LEAF - (tree.len() - leaf * LEAF).min(LEAF)));
        let is_done = tree.bounds.iter().map(|_| AtomicBool::new(false)).collect();
        Self { tree, is_done, left: (0..tree.coordinates.len()).map(bits).collect() }
    }

    pub fn meet(&self, region: &impl Query<D>) {
        vectorised!(self.tree.vectors, simd => self.tree.root().map(|root| self.meet_below(simd, &root, region)));
    }

    /// Returns whether the node is done.
    fn meet_below<S: Simd>(&self, simd: S, node: &Node, region: &impl Query<D>) -> bool {
        if self.is_done[node.number].load(Relaxed) {
            return true;
        }
        let bounds = &self.tree.bounds[node.number];
        let is_done = match (region.overlap(bounds), node.children()) {
            (Overlap::None, _) => false,
            (Overlap::Full, _) => true,
            (Overlap::Partly, Some([low, high])) => {
                self.meet_below(simd, &low, region) & self.meet_below(simd, &high, region)
            }
            (Overlap::Partly, None) => {
                let leaf = node.leaves.start;
                let inside = simd.vectorize(
                    #[inline(always)]
                    || region.select(simd, &self.tree.coordinates[leaf], bounds),
                );
                self.left[leaf].fetch_and(!inside, Relaxed) & !inside == 0
            }
        };
        if is_done {
            self.is_done[node.number].store(true, Relaxed);
        }
        is_done
    }

    pub fn count(&self) -> u64 {
        let (mut nodes, mut count) = (Vec::from_iter(self.tree.root()), 0);
        while let Some(node) = nodes.pop() {
            match node.children() {
                _ if self.is_done[node.number].load(Relaxed) => {}
                Some(children) => nodes.extend(children),
                None => count += u64::from(self.left[node.leaves.start].load(Relaxed).count_ones()),
            }
        }
        count
    }
}
