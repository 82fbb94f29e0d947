//! The index for records that come and go.

mod census;
mod node;
mod open;
mod sums;
mod walk;

use std::ops::Range;
use std::sync::{Arc, Mutex};

use foldhash::HashMap;

use self::census::Census;
use self::node::{LiveNode, Resident};
use self::open::{Facing, OpenTree};
use self::sums::Digits;
use self::walk::Walk;
use super::batch::{around, check_points};
use super::threads::{LEAST_SHARED, in_order_of, on_threads};
use super::weights::Total;
use crate::error::{Result, bail};
use crate::geometry::Bounds;
use crate::simd::Vectors;
use crate::sync::lock;

/// The directions of open ranges that have a structure at one time.
const MOST_FACINGS: usize = 4;

#[derive(Default)]
struct OpenTrees {
    /// The oldest first.
    built: Vec<Arc<OpenTree>>,
    /// The ns that each would have saved.
    credit: HashMap<Facing, f64>,
}

/// Points with categories in `D` dimensions that can be inserted and removed, with the queries of an
/// [`Index`](super::Index).
///
/// It is a k-d tree that rebuilds its lopsided parts: O(log² n) amortised for an update, and memory in proportion
/// to the points that are in it. Ranges with at most three sides go to a structure of [`dynamic`](super::dynamic)
/// once they have paid for it. A category then takes O(log n), and its k points O(log n + k log(n/k)).
///
/// ```
/// use richness::points::{Bounds, LiveIndex};
///
/// let mut index = LiveIndex::new()?;
/// let ids = index.insert(&[[0.0, 0.0], [1.0, 1.0], [5.0, 5.0]], &[7, 2, 9], &[])?;
/// let plot = Bounds { min: [0.0, 0.0], max: [1.0, 1.0] };
/// assert_eq!(index.richness(&[plot]), [2]);
/// index.remove(&[ids.start])?;
/// assert_eq!(index.points(&plot, &[2, 7]), [ids.start + 1]);
/// # Ok::<(), richness::Error>(())
/// ```
pub struct LiveIndex<const D: usize> {
    root: LiveNode<D>,
    positions: HashMap<u64, [f64; D]>,
    next_id: u64,
    census: Census,
    digits: Digits,
    /// The updates left before all is built anew, which returns the memory of removed points.
    updates_left: usize,
    open: Mutex<OpenTrees>,
    vectors: Vectors,
    threads: Option<usize>,
}

impl<const D: usize> LiveIndex<D> {
    /// An index without points.
    pub fn new() -> Result<Self> {
        check_points::<D>(&[], &[], &[], 0)?;
        let (root, vectors) = (LiveNode::new(&mut [], 0, false), Vectors::best()?);
        let (positions, census, digits, open) = Default::default();
        Ok(Self {
            root,
            positions,
            next_id: 0,
            census,
            digits,
            updates_left: 0,
            open,
            vectors,
            threads: None,
        })
    }

    /// As [`Builder::own_threads`](super::Builder::own_threads).
    #[doc(hidden)]
    pub fn own_threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    pub fn len(&self) -> usize {
        self.root.len
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Adds points, and returns their ids, which are never used again. Without `weights`, each has 1.
    /// Fails, and adds none, if the slices differ in length or a number is not finite.
    pub fn insert(
        &mut self,
        positions: &[[f64; D]],
        categories: &[u32],
        weights: &[f64],
    ) -> Result<Range<u64>> {
        check_points(positions, categories, weights, self.len())?;
        let ids = self.next_id..self.next_id + positions.len() as u64;
        self.next_id = ids.end;
        self.positions.extend(ids.clone().zip(positions.iter().copied()));
        let new = ids.clone().enumerate().map(|(at, id)| Resident {
            position: positions[at],
            id,
            rank: categories[at],
            weight: weights.get(at).copied().unwrap_or(1.0),
        });
        if self.is_due(positions.len()) {
            let mut points = self.take_points(positions.len());
            points.extend(new);
            self.rebuild(points);
            return Ok(ids);
        }
        let before = self.digits.scale();
        new.clone().for_each(|point| self.digits.add(point.weight));
        let scale = self.digits.scale();
        if scale != before {
            self.root.forget_sums();
        }
        for mut point in new {
            point.rank = self.census.add(point.rank);
            self.root.insert(&point, scale, 0);
            self.open_trees().for_each(|tree| tree.insert(&point));
        }
        Ok(ids)
    }

    /// Removes points, and returns the categories that have none left. Fails, and removes none, if an id is not
    /// in the index or is given twice.
    pub fn remove(&mut self, ids: &[u64]) -> Result<Vec<u32>> {
        let found: Vec<_> = ids.iter().map_while(|id| self.positions.remove_entry(id)).collect();
        if let Some(id) = ids.get(found.len()) {
            self.positions.extend(found);
            match self.positions.contains_key(id) {
                true => bail!("The id {id} is given twice. Nothing was removed"),
                false => bail!("No point in the index has the id {id}. Nothing was removed"),
            }
        }
        let mut gone = Vec::new();
        if self.is_due(ids.len()) {
            let (before, mut points) =
                (Vec::from_iter(self.census.ranks.keys().copied()), self.take_points(0));
            points.retain(|point| self.positions.contains_key(&point.id));
            self.rebuild(points);
            gone.extend(before.into_iter().filter(|category| !self.census.ranks.contains_key(category)));
        } else {
            let (words, scale) = (self.census.words(), self.digits.scale());
            for (id, position) in found {
                let Some(point) = self.root.remove(&position, id, words, scale) else { continue };
                gone.extend(self.census.remove(point.rank));
                self.open_trees().for_each(|tree| tree.remove(&point));
            }
        }
        gone.sort_unstable();
        Ok(gone)
    }

    /// Counts so many updates. Returns true if all is to be built anew in their place.
    fn is_due(&mut self, updates: usize) -> bool {
        let is_due = updates > self.updates_left;
        self.updates_left = self.updates_left.saturating_sub(updates);
        is_due
    }

    /// Empties the trees. The points have their categories in place of ranks, and room for `more`.
    fn take_points(&mut self, more: usize) -> Vec<Resident<D>> {
        self.open = Mutex::default();
        let mut points = std::mem::replace(&mut self.root, LiveNode::new(&mut [], 0, false)).points(more);
        points.iter_mut().for_each(|point| point.rank = self.census.categories[point.rank as usize].0);
        points
    }

    fn rebuild(&mut self, mut points: Vec<Resident<D>>) {
        self.positions.shrink_to_fit();
        (self.census, self.digits) = (Census::new(points.iter().map(|point| point.rank)), Digits::default());
        for point in &mut points {
            point.rank = self.census.add(point.rank);
            self.digits.add(point.weight);
        }
        self.updates_left = points.len() / 2;
        self.root = match points.len() > 10_000 {
            true => on_threads(self.threads, || LiveNode::new(&mut points, 0, true)),
            false => LiveNode::new(&mut points, 0, false),
        };
    }

    fn open_trees(&mut self) -> impl Iterator<Item = &mut OpenTree> {
        let open = self.open.get_mut().unwrap_or_else(|poisoned| poisoned.into_inner());
        // Only a query shares one, and none runs now.
        open.built.iter_mut().flat_map(Arc::get_mut)
    }

    fn walk(&self) -> Walk<'_, D> {
        Walk::new(&self.root, &self.census, self.vectors)
    }

    /// Has `work` answer for a box. If that is an open range with a structure, `work` gets it, and the ns after which
    /// to turn to it for so many `categories`. A structure is built once it would have saved what that takes.
    fn with_open<'a, T>(
        &self,
        (walk, bounds, categories): (&mut Walk<'a, D>, &Bounds<D>, usize),
        work: impl FnOnce(&mut Walk<'a, D>, Option<&OpenTree>, f64) -> T,
    ) -> T {
        let Some(facing) = Facing::of(bounds, &self.root.bounds) else {
            return work(walk, None, f64::INFINITY);
        };
        let has = |open: &OpenTrees| open.built.iter().find(|tree| tree.facing == facing).cloned();
        let (tree, time) = (has(&lock(&self.open)), categories as f64 * OpenTree::EACH);
        let answer = work(walk, tree.as_deref(), if tree.is_some() { time } else { f64::INFINITY });
        if tree.is_none() && walk.time > 2.0 * time {
            let open = &mut *lock(&self.open);
            let credit = open.credit.entry(facing).or_default();
            *credit += walk.time - 2.0 * time;
            if *credit > OpenTree::BUILD * self.len() as f64 && has(open).is_none() {
                open.credit.remove(&facing);
                open.built.drain(..open.built.len().saturating_sub(MOST_FACINGS - 1));
                open.built.push(Arc::new(OpenTree::new(facing, self.root.points(0))));
            }
        }
        answer
    }

    /// Answers each box. A long batch is done on all threads, with neighbours together.
    fn each<T: Send>(
        &self,
        boxes: &[Bounds<D>],
        answer: impl Fn(&mut Walk<D>, &Bounds<D>) -> T + Sync,
    ) -> Vec<T> {
        let (mut walk, mut answers, mut time) = (self.walk(), Vec::with_capacity(boxes.len()), 0.0);
        for bounds in boxes {
            let rest = &boxes[answers.len()..];
            if time > LEAST_SHARED && rest.len() > 1 {
                let some = |numbers: &[usize]| {
                    let mut walk = self.walk();
                    numbers.iter().map(|&at| answer(&mut walk, &rest[at])).collect()
                };
                let path = |at: usize| self.root.path(&rest[at].centre());
                answers.extend(on_threads(self.threads, || in_order_of(rest.len(), &path, &some)));
                break;
            }
            answers.push(answer(&mut walk, bounds));
            time += walk.time;
        }
        answers
    }

    /// The number of different categories in each box.
    pub fn richness(&self, boxes: &[Bounds<D>]) -> Vec<u32> {
        self.each(boxes, |walk, bounds| {
            self.with_open((walk, bounds, self.census.ranks.len()), |walk, open, limit| {
                walk.richness(bounds, limit, |rank| open.is_some_and(|open| open.has_any(rank, bounds)))
            })
        })
    }

    /// The number of different categories in squares or cubes that reach `radius` from each of `centres`.
    pub fn richness_around(&self, centres: &[[f64; D]], radius: f64) -> Vec<u32> {
        self.richness(&around(centres, radius))
    }

    /// For each box, the totals of the categories in it, in the categories' order.
    pub fn totals(&self, boxes: &[Bounds<D>]) -> impl Iterator<Item = Vec<Total>> {
        let scale = self.digits.scale();
        boxes.chunks(256).flat_map(move |boxes| self.each(boxes, |walk, bounds| walk.totals(bounds, scale)))
    }

    /// The ids of the points in a box that have one of `categories`, in ascending order.
    pub fn points(&self, bounds: &Bounds<D>, categories: &[u32]) -> Vec<u64> {
        let mut ranks: Vec<u32> =
            categories.iter().flat_map(|own| self.census.ranks.get(own)).copied().collect();
        ranks.sort_unstable();
        ranks.dedup();
        let mut ids = self.with_open((&mut self.walk(), bounds, ranks.len()), |walk, open, limit| {
            walk.points(bounds, &ranks, limit).unwrap_or_else(|| {
                let mut ids = Vec::new();
                open.into_iter()
                    .for_each(|open| ranks.iter().for_each(|&rank| open.report(rank, bounds, &mut ids)));
                ids
            })
        });
        ids.sort_unstable();
        ids
    }

    #[cfg(test)]
    pub(super) fn open_structures(&self) -> usize {
        lock(&self.open).built.len()
    }
}
