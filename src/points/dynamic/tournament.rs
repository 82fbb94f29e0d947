//! A B-tree of keys with heights, whose nodes know the least height below each child.

use std::ops::Range;

use super::heights::{FAN, Heights, lesser};

/// The least and the greatest key of a range. One that is `None` lies outside the node at hand.
type Ends<'a, K> = [Option<&'a K>; 2];
/// A child that a range's end cuts, with its own ends.
type CutChild<'a, K> = Option<(usize, Ends<'a, K>)>;

pub struct Tournament<K, H> {
    /// In a leaf, its keys. Else for each child, a key after all in the child before, and not after its own.
    keys: Vec<K>,
    heights: H,
    /// None in a leaf.
    children: Vec<Self>,
}

impl<K: Copy + Ord, H: Heights> Default for Tournament<K, H> {
    fn default() -> Self {
        Self { keys: Vec::new(), heights: Vec::new().into(), children: Vec::new() }
    }
}

impl<K: Copy + Ord, H: Heights> Tournament<K, H> {
    /// From different keys in ascending order.
    pub fn from_sorted(entries: &[(K, f64)]) -> Self {
        let leaf = |own: &[(K, f64)]| {
            let (keys, heights): (_, Vec<_>) = own.iter().copied().unzip();
            Self { keys, heights: heights.into(), children: Vec::new() }
        };
        let mut nodes: Vec<Self> = entries.chunks(FAN).map(leaf).collect();
        while nodes.len() > 1 {
            let (count, mut rest) = (nodes.len().div_ceil(FAN), nodes.into_iter());
            nodes = (0..count).map(|_| Self::above(rest.by_ref().take(FAN).collect())).collect();
        }
        nodes.pop().unwrap_or_default()
    }

    fn above(children: Vec<Self>) -> Self {
        let (keys, heights): (_, Vec<_>) =
            children.iter().map(|own| (own.keys[0], own.heights.least_of_all())).unzip();
        Self { keys, heights: heights.into(), children }
    }

    fn child_for(&self, key: &K) -> usize {
        self.keys[1..].partition_point(|own| own <= key)
    }

    /// A key that is there already keeps the lower height.
    pub fn insert(&mut self, key: K, height: f64) {
        if let Some(upper) = self.insert_below(key, height) {
            *self = Self::above(vec![std::mem::take(self), upper]);
        }
    }

    /// Returns its upper half if the node has grown too large.
    fn insert_below(&mut self, key: K, height: f64) -> Option<Self> {
        if self.children.is_empty() {
            match self.keys.binary_search(&key) {
                Ok(at) => _ = self.heights.lower(at, height),
                Err(at) => {
                    self.keys.insert(at, key);
                    self.heights.insert(at, height);
                }
            }
        } else {
            let at = self.child_for(&key);
            self.heights.lower(at, height);
            let upper = self.children[at].insert_below(key, height)?;
            self.keys.insert(at + 1, upper.keys[0]);
            let mut heights = self.heights.values().to_vec();
            heights.splice(at..=at, [&self.children[at], &upper].map(|own| own.heights.least_of_all()));
            self.heights = heights.into();
            self.children.insert(at + 1, upper);
        }
        (self.keys.len() > FAN).then(|| self.split())
    }

    fn split(&mut self) -> Self {
        let middle = self.keys.len() / 2;
        let (lower, upper) = self.heights.values().split_at(middle);
        let (lower, heights) = (lower.to_vec().into(), upper.to_vec().into());
        let children = self.children.split_off(middle.min(self.children.len()));
        let upper = Self { keys: self.keys.split_off(middle), heights, children };
        self.heights = lower;
        self.keys.shrink_to(FAN / 2 + 1);
        upper
    }

    /// The entries that lie wholly in a range, and the children before and after them.
    fn parts<'a>(&self, [min, max]: Ends<'a, K>) -> (Range<usize>, [CutChild<'a, K>; 2]) {
        if self.children.is_empty() {
            let start = min.map_or(0, |min| self.keys.partition_point(|key| key < min));
            return (
                start..max.map_or(self.keys.len(), |max| self.keys.partition_point(|key| key <= max)),
                [None; 2],
            );
        }
        match [min, max].map(|end| end.map(|key| self.child_for(key))) {
            [Some(first), Some(last)] if first == last => (0..0, [Some((first, [min, max])), None]),
            [first, last] => (
                first.map_or(0, |first| first + 1)..last.unwrap_or(self.keys.len()),
                [first.map(|first| (first, [min, None])), last.map(|last| (last, [None, max]))],
            ),
        }
    }

    /// Whether a key from `min` to `max` has a height of at most `limit`, which is less than infinity.
    pub fn has_any(&self, min: &K, max: &K, limit: f64) -> bool {
        min <= max && self.least_within([Some(min), Some(max)], limit) <= limit
    }

    /// The least height in a range; or any that is at most `limit`, or infinity, where that says as much.
    fn least_within(&self, ends: Ends<K>, limit: f64) -> f64 {
        let (whole, cut) = self.parts(ends);
        cut.into_iter().flatten().fold(self.heights.least(whole), |least, (at, ends)| {
            let may_matter = least > limit && self.heights.values()[at] <= limit;
            if may_matter { lesser(least, self.children[at].least_within(ends, limit)) } else { least }
        })
    }

    /// Visits the keys from `min` to `max` with a height of at most `limit`, in ascending order.
    pub fn report(&self, min: &K, max: &K, limit: f64, visit: &mut impl FnMut(&K)) {
        if min <= max {
            self.report_within([Some(min), Some(max)], limit, visit);
        }
    }

    fn report_within(&self, ends: Ends<K>, limit: f64, visit: &mut impl FnMut(&K)) {
        let (whole, [first, last]) = self.parts(ends);
        for (at, ends) in first.into_iter().chain(whole.map(|at| (at, [None; 2]))).chain(last) {
            match self.children.get(at) {
                _ if self.heights.values()[at].partial_cmp(&limit).is_none_or(|order| order.is_gt()) => {}
                Some(child) => child.report_within(ends, limit, visit),
                None => visit(&self.keys[at]),
            }
        }
    }
}

impl<K: Copy + Ord> Tournament<K, Vec<f64>> {
    /// Returns whether the key was there.
    pub fn remove(&mut self, key: &K) -> bool {
        let was_there = self.remove_below(key);
        while self.children.len() == 1 {
            *self = self.children.remove(0);
        }
        was_there
    }

    fn remove_below(&mut self, key: &K) -> bool {
        if self.children.is_empty() {
            return self
                .keys
                .binary_search(key)
                .map(|at| (self.keys.remove(at), self.heights.remove(at)))
                .is_ok();
        }
        let mut at = self.child_for(key);
        if !self.children[at].remove_below(key) {
            return false;
        }
        // A child that is less than a quarter full joins its neighbour.
        if self.children[at].keys.len() < FAN / 4 && self.children.len() > 1 {
            at = at.saturating_sub(1);
            let (border, mut upper) = (self.keys.remove(at + 1), self.children.remove(at + 1));
            self.heights.remove(at + 1);
            if !upper.children.is_empty() {
                upper.keys[0] = border;
            }
            let lower = &mut self.children[at];
            lower.keys.append(&mut upper.keys);
            lower.heights.append(&mut upper.heights);
            lower.children.append(&mut upper.children);
            if lower.keys.len() > FAN {
                let upper = lower.split();
                self.keys.insert(at + 1, upper.keys[0]);
                self.heights.insert(at + 1, upper.heights.least_of_all());
                self.children.insert(at + 1, upper);
            }
        }
        self.heights[at] = self.children[at].heights.least_of_all();
        true
    }
}
