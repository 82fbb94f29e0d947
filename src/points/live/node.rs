//! A k-d tree that changes. A node is built anew when one child has three quarters of its points.
//!
//! What a node knows of its categories is worked out when a query first wants it, and then kept up to date.

use std::sync::OnceLock;

use super::sums::{NodeSums, SumScale};
use crate::buffer;
use crate::geometry::Bounds;
use crate::points::kd::tree::LEAF;

#[derive(Clone, Copy)]
pub struct Resident<const D: usize> {
    pub position: [f64; D],
    pub id: u64,
    pub rank: u32,
    pub weight: f64,
}

/// Its first so many places are in use, as its node says.
pub struct Leaf<const D: usize> {
    pub coordinates: [[f64; LEAF]; D],
    pub ranks: [u32; LEAF],
    pub ids: [u64; LEAF],
    pub weights: [f64; LEAF],
}

pub struct Fork<const D: usize> {
    pub children: [LiveNode<D>; 2],
    /// The second child has the points from this coordinate and id on.
    border: (f64, u64),
    axis: usize,
    /// A bit for each rank. Words at the end that are 0 may be missing.
    set: OnceLock<Vec<u64>>,
    /// What a query reads for the node's totals, and those if it keeps them.
    sums: OnceLock<(usize, Option<NodeSums>)>,
}

pub enum Body<const D: usize> {
    Leaf(Box<Leaf<D>>),
    Fork(Box<Fork<D>>),
}

pub struct LiveNode<const D: usize> {
    pub bounds: Bounds<D>,
    pub len: usize,
    pub body: Body<D>,
}

/// Sets a bit, in a set that grows.
fn mark(set: &mut Vec<u64>, rank: u32) {
    set.resize(set.len().max(rank as usize / 64 + 1), 0);
    set[rank as usize / 64] |= 1 << (rank % 64);
}

#[inline(always)]
pub fn holds(set: &[u64], rank: u32) -> bool {
    set.get(rank as usize / 64).is_some_and(|word| word >> (rank % 64) & 1 == 1)
}

impl<const D: usize> Leaf<D> {
    fn get(&self, at: usize) -> Resident<D> {
        let position = std::array::from_fn(|axis| self.coordinates[axis][at]);
        Resident { position, id: self.ids[at], rank: self.ranks[at], weight: self.weights[at] }
    }

    fn put(&mut self, at: usize, point: &Resident<D>) {
        self.coordinates.iter_mut().zip(point.position).for_each(|(axis, part)| axis[at] = part);
        (self.ids[at], self.ranks[at], self.weights[at]) = (point.id, point.rank, point.weight);
    }

    fn bounds(&self, len: usize) -> Bounds<D> {
        (0..len)
            .map(|at| self.get(at).position)
            .fold(Bounds::NONE, |all, at| all.with(&Bounds { min: at, max: at }))
    }
}

impl<const D: usize> Fork<D> {
    fn side(&self, position: &[f64; D], id: u64) -> usize {
        usize::from((position[self.axis], id) >= self.border)
    }

    fn bounds(&self) -> Bounds<D> {
        self.children[0].bounds.with(&self.children[1].bounds)
    }
}

impl<const D: usize> LiveNode<D> {
    /// The first split is along `axis`. Only with `in_parallel` does it use the current pool.
    pub fn new(points: &mut [Resident<D>], axis: usize, in_parallel: bool) -> Self {
        let len = points.len();
        if len <= LEAF {
            let mut leaf = Box::new(Leaf {
                coordinates: [[0.0; LEAF]; D],
                ranks: [0; LEAF],
                ids: [0; LEAF],
                weights: [0.0; LEAF],
            });
            points.iter().enumerate().for_each(|(at, point)| leaf.put(at, point));
            return Self { bounds: leaf.bounds(len), len, body: Body::Leaf(leaf) };
        }
        let varies =
            |&axis: &usize| points.iter().any(|point| point.position[axis] != points[0].position[axis]);
        let axis = (axis..axis + D).map(|axis| axis % D).find(varies).unwrap_or(0);
        let key = |point: &Resident<D>| (point.position[axis], point.id);
        // Leaves are left an eighth empty.
        let leaves = len.div_ceil(LEAF * 7 / 8);
        let middle = len * (leaves / 2) / leaves;
        let order = |a: &Resident<D>, b: &Resident<D>| (key(a) > key(b)).cmp(&(key(a) < key(b)));
        let border = key(points.select_nth_unstable_by(middle, order).1);
        let ((low, high), child) =
            (points.split_at_mut(middle), |own: &mut _| Self::new(own, axis + 1, in_parallel));
        let children = match in_parallel && leaves > 64 {
            true => rayon::join(|| child(low), || child(high)).into(),
            false => [child(low), child(high)],
        };
        let fork = Fork { children, border, axis, set: OnceLock::new(), sums: OnceLock::new() };
        Self { bounds: fork.bounds(), len, body: Body::Fork(Box::new(fork)) }
    }

    /// Visits each leaf, with the number of its points.
    pub fn leaves(&self, visit: &mut impl FnMut(&Leaf<D>, usize)) {
        match &self.body {
            Body::Leaf(leaf) => visit(leaf, self.len),
            Body::Fork(fork) => fork.children.iter().for_each(|child| child.leaves(visit)),
        }
    }

    /// Starts to load what a walk reads first. Nodes lie all over memory.
    #[inline(always)]
    pub fn prefetch(&self) {
        match &self.body {
            Body::Leaf(leaf) => buffer::prefetch(&leaf.ranks),
            Body::Fork(fork) => buffer::prefetch(&**fork),
        }
    }

    /// With room for `more`.
    pub fn points(&self, more: usize) -> Vec<Resident<D>> {
        let mut points = Vec::with_capacity(self.len + more);
        self.leaves(&mut |leaf, len| points.extend((0..len).map(|at| leaf.get(at))));
        points
    }

    /// A number that is close for positions that are close.
    pub fn path(&self, position: &[f64; D]) -> u64 {
        let (mut node, mut path, mut bit) = (self, 0, 1 << 63);
        while let Body::Fork(fork) = &node.body {
            let side = fork.side(position, 0);
            (node, path, bit) = (&fork.children[side], path | (bit * side as u64), bit >> 1);
        }
        path
    }

    fn rebalance(&mut self) {
        let Body::Fork(fork) = &self.body else { return };
        if self.len <= LEAF / 2 || fork.children.iter().any(|child| 4 * child.len > 3 * self.len + LEAF) {
            *self = Self::new(&mut self.points(0), fork.axis, false);
        }
    }

    /// A leaf that splits does so along `axis`.
    pub fn insert(&mut self, point: &Resident<D>, scale: SumScale, axis: usize) {
        match &mut self.body {
            Body::Leaf(leaf) if self.len < LEAF => leaf.put(self.len, point),
            Body::Leaf(_) => {
                let mut points = self.points(1);
                points.push(*point);
                return *self = Self::new(&mut points, axis, false);
            }
            Body::Fork(fork) => {
                fork.set.get_mut().into_iter().for_each(|set| mark(set, point.rank));
                if let Some((_, Some(sums))) = fork.sums.get_mut() {
                    sums.change(point.rank, 1, scale.units(point.weight));
                }
                let (side, axis) = (fork.side(&point.position, point.id), fork.axis + 1);
                fork.children[side].insert(point, scale, axis);
            }
        }
        self.len += 1;
        self.bounds = self.bounds.with(&Bounds { min: point.position, max: point.position });
        self.rebalance();
    }

    /// Returns the point, if it was there.
    pub fn remove(
        &mut self,
        position: &[f64; D],
        id: u64,
        words: usize,
        scale: SumScale,
    ) -> Option<Resident<D>> {
        let point;
        match &mut self.body {
            Body::Leaf(leaf) => {
                let at = leaf.ids[..self.len].iter().position(|&own| own == id)?;
                point = leaf.get(at);
                leaf.put(at, &leaf.get(self.len - 1));
                self.bounds = leaf.bounds(self.len - 1);
            }
            Body::Fork(fork) => {
                point = fork.children[fork.side(position, id)].remove(position, id, words, scale)?;
                self.bounds = fork.bounds();
                if let Some((_, Some(sums))) = fork.sums.get_mut() {
                    sums.change(point.rank, -1, -scale.units(point.weight));
                }
                if let Some(set) = fork.set.get_mut()
                    && !fork.children.iter().any(|child| child.has(point.rank, words))
                {
                    set[point.rank as usize / 64] &= !(1 << (point.rank % 64));
                }
            }
        }
        self.len -= 1;
        self.rebalance();
        Some(point)
    }

    fn has(&self, rank: u32, words: usize) -> bool {
        match (&self.body, self.set(words)) {
            (_, Some(set)) => holds(set, rank),
            (Body::Leaf(leaf), _) => leaf.ranks[..self.len].contains(&rank),
            (Body::Fork(fork), _) => fork.children.iter().any(|child| child.has(rank, words)),
        }
    }

    /// Only a node with a point for each of a set's `words` has one.
    pub fn set(&self, words: usize) -> Option<&[u64]> {
        let Body::Fork(fork) = &self.body else { return None };
        let gather = || {
            let mut set = vec![0; words];
            for child in &fork.children {
                match child.set(words) {
                    Some(own) => set.iter_mut().zip(own).for_each(|(set, own)| *set |= own),
                    None => child.leaves(&mut |leaf, len| {
                        leaf.ranks[..len].iter().for_each(|&rank| mark(&mut set, rank))
                    }),
                }
            }
            set
        };
        (self.len >= words).then(|| &fork.set.get_or_init(gather)[..])
    }

    /// The entries that are read for the node's totals, and those if it keeps them: if they are at most a quarter
    /// of what it would read below.
    pub fn sums(&self, words: usize, scale: SumScale) -> (usize, Option<&NodeSums>) {
        let (Body::Fork(fork), true) = (&self.body, self.len > 4 * LEAF && scale != SumScale::Rough) else {
            return (self.len, None);
        };
        let (entries, sums) = fork.sums.get_or_init(|| {
            let entries = fork.children.iter().map(|child| child.sums(words, scale).0).sum();
            let kinds = self
                .set(words)
                .map_or(entries, |set| set.iter().map(|word| word.count_ones() as usize).sum());
            if 4 * kinds > entries {
                return (entries, None);
            }
            let mut all = Vec::with_capacity(entries);
            fork.children.iter().for_each(|child| child.gather(words, scale, &mut all));
            (kinds, Some(NodeSums::new(all, scale)))
        });
        (*entries, sums.as_ref())
    }

    fn gather(&self, words: usize, scale: SumScale, all: &mut Vec<(u32, u32, i128)>) {
        match (&self.body, self.sums(words, scale).1) {
            (_, Some(sums)) => all.extend(sums.entries()),
            (Body::Fork(fork), _) => fork.children.iter().for_each(|child| child.gather(words, scale, all)),
            (Body::Leaf(leaf), _) => {
                all.extend((0..self.len).map(|at| (leaf.ranks[at], 1, scale.units(leaf.weights[at]))))
            }
        }
    }

    /// For a change of the scale.
    pub fn forget_sums(&mut self) {
        if let Body::Fork(fork) = &mut self.body {
            fork.sums.take();
            fork.children.iter_mut().for_each(Self::forget_sums);
        }
    }
}
