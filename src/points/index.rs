//! The index's queries, each passed to the structure that the chooser decides on.

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;

use super::batch::around;
use super::chooser::{Chooser, Decision, MARGIN, MOST_TRIALS, Question};
use super::kd::search::{self, Search};
use super::kd::tree::Tree;
use super::offer::{Offer, Sides, Structure};
use super::structures::band::Band;
use super::structures::buckets::Buckets;
use super::structures::concurrent::Concurrent;
use super::structures::forest::Forest;
use super::structures::orthants::Orthants;
use super::structures::rectangles::{Recipe, Rectangles};
use super::structures::strips::Strips;
use super::structures::{cubes, squares};
use super::threads::{LEAST_SHARED, in_parts, on_threads};
use super::weights::{Total, Weight, Weights, with_weights};
use crate::geometry::Bounds;

/// The boxes whose totals are worked out together.
const TOTALS_BATCH: usize = 256;
/// For any box that no special shape describes.
const ALL_SIDES: Sides = Sides::MAX;

type Finish<'a, T> = &'a (dyn Fn(Vec<Total>) -> T + Sync);

/// Points with categories in `D` dimensions, ready for queries.
pub struct Index<const D: usize> {
    pub(crate) tree: Tree<D>,
    pub(super) chooser: Chooser,
    /// `None` for the current pool's.
    pub(super) threads: Option<usize>,
    /// X, for the structures for rectangles.
    pub(super) tradeoff: Option<usize>,
}

/// So many of `boxes`, from all over.
fn sample<T: Copy>(boxes: &[T], count: usize) -> Vec<T> {
    let count = count.min(boxes.len());
    (0..count).map(|number| boxes[(2 * number + 1) * boxes.len() / (2 * count)]).collect()
}

/// Sorts `places`, which are below `limit`, by spreading them over about as many bins first.
fn ascending(places: &[u32], limit: usize) -> Vec<usize> {
    let shift = (limit / places.len().max(1)).max(1).ilog2();
    let (mut ends, mut sorted) = (vec![0; (limit >> shift) + 2], vec![0; places.len()]);
    places.iter().for_each(|&place| ends[(place as usize >> shift) + 1] += 1);
    let fullest = ends.iter().copied().max();
    (1..ends.len()).for_each(|bin| ends[bin] += ends[bin - 1]);
    for place in places.iter().map(|&place| place as usize) {
        sorted[ends[place >> shift]] = place;
        ends[place >> shift] += 1;
    }
    if fullest > Some(16) {
        sorted.sort_unstable();
    }
    for mut at in 1..sorted.len() {
        while at > 0 && sorted[at - 1] > sorted[at] {
            sorted.swap(at - 1, at);
            at -= 1;
        }
    }
    sorted
}

impl<const D: usize> Index<D> {
    /// The number of different categories in each box.
    ///
    /// A box takes O(n^(1 - 1/D) (1 + K/64)) time at worst, if the memory suffices. Bands, orthants, three-sided
    /// ranges, and large batches of squares or of boxes of one size, take polylogarithmic time each. For boxes of one
    /// size that does not hold for a category with very many points, whose corners are found by a scan of neighbours.
    pub fn richness(&self, boxes: &[Bounds<D>]) -> Vec<u32> {
        if const { D == 2 }
            && let Some(recipe) = Recipe::of(&self.tree, self.chooser.forced, self.tradeoff)
        {
            return self.richness_in_rectangles(recipe, boxes);
        }
        let Some(offer) = self.for_whole_batch(boxes, boxes.len()) else {
            return self.richness_by_shape(boxes);
        };
        self.chooser.clear_for(offer.bytes);
        let answers = on_threads(self.threads, || match offer.key.0 {
            _ if const { D != 2 && D != 3 } => None,
            Structure::Squares if const { D == 2 } => Some(squares::richness(&self.tree, boxes, offer.bytes)),
            _ => {
                cubes::richness(&self.tree, boxes, offer.bytes).map(|all| all.into_iter().map(Some).collect())
            }
        });
        let Some(answers) = answers else { return self.richness_by_shape(boxes) };
        let others: Vec<_> =
            boxes.iter().zip(&answers).filter(|(_, answer)| answer.is_none()).map(|(own, _)| *own).collect();
        let mut others = self.richness_by_shape(&others).into_iter();
        answers.into_iter().flat_map(|answer| answer.or_else(|| others.next())).collect()
    }

    /// The number of different categories in squares or cubes that reach `radius` from each of `centres`.
    pub fn richness_around(&self, centres: &[[f64; D]], radius: f64) -> Vec<u32> {
        self.richness(&around(centres, radius))
    }

    /// For each box, the totals of the categories in it, in the categories' order.
    ///
    /// A box with k categories takes O(n^(1 - 1/D) k) time at worst, and in a large batch in the plane O(K log n).
    /// The boxes are done a few at a time, as the iterator is advanced, so memory stays linear.
    pub fn totals(&self, boxes: &[Bounds<D>]) -> impl Iterator<Item = Vec<Total>> {
        self.totals_of(boxes, 0, &|totals| totals)
    }

    /// The places, in `positions`, of the points in a box that have one of `categories`, in ascending order.
    pub fn points(&self, bounds: &Bounds<D>, categories: &[u32]) -> Vec<usize> {
        let tree = &self.tree;
        let mut ranks: Vec<u32> = categories
            .iter()
            .flat_map(|own| tree.categories.binary_search(own))
            .map(|rank| rank as u32)
            .collect();
        ranks.sort_unstable();
        ranks.dedup();
        let offers = || vec![Forest::offer(tree, &ranks), Concurrent::offer(tree, &ranks)];
        let places = match self.decide(Question::Points, std::slice::from_ref(bounds), 0, offers).offer {
            None => return search::points(tree, bounds, Some(ranks)),
            Some(offer) if offer.key.0 == Structure::Forest => {
                self.get(&offer, || Forest::new(tree, |_| true)).places(bounds, &ranks)
            }
            Some(offer) => self.get(&offer, || Concurrent::new(tree)).places(bounds, &ranks),
        };
        ascending(&places, tree.len())
    }

    /// Gets ready for the richness of `count` boxes like these, which are to come in parts. Returns true if they
    /// had better come all at once.
    #[doc(hidden)]
    pub fn expect(&self, boxes: &[Bounds<D>], count: usize) -> bool {
        let is_whole =
            self.chooser.forced == Structure::KaplanBatch || self.for_whole_batch(boxes, count).is_some();
        let some = sample(boxes, MOST_TRIALS * MOST_TRIALS);
        for (sides, numbers) in self.by_shape(&some).into_iter().filter(|_| !is_whole && count > some.len()) {
            let own: Vec<_> = numbers.iter().map(|&number| some[number]).collect();
            let later = count * own.len() / some.len();
            let decision = self.decide(Question::Richness(sides), &own, later, || self.offers(sides));
            self.richness_by(&decision, &[]);
        }
        is_whole
    }

    /// As [`Self::totals`], with `later` more such boxes to come. The threads also apply `finish`.
    pub(crate) fn totals_of<T: Send>(
        &self,
        boxes: &[Bounds<D>],
        later: usize,
        finish: Finish<T>,
    ) -> impl Iterator<Item = T> {
        let (tree, room) = (&self.tree, self.chooser.room);
        let offers = || {
            Vec::from_iter(with_weights!(&tree.weights, own => Strips::offer(tree, own, room, boxes.len())))
        };
        let decision = self.decide(Question::Totals, boxes, later, offers);
        let batch = decision
            .offer
            .and_then(|offer| with_weights!(&tree.weights, own => Strips::batch_size(tree, own, &offer)));
        boxes.chunks(batch.unwrap_or(TOTALS_BATCH)).flat_map(move |boxes| match decision.offer {
            Some(offer) if const { D <= 2 } => {
                with_weights!(&tree.weights, own => self.totals_by_strips(own, &offer, boxes, finish))
            }
            _ => self.by_tree(boxes, decision.each, |search, bounds| finish(search.totals(bounds).to_vec())),
        })
    }

    fn totals_by_strips<W: Weight, T: Send>(
        &self,
        weights: &Weights<W>,
        offer: &Offer,
        boxes: &[Bounds<D>],
        finish: Finish<T>,
    ) -> Vec<T> {
        let strips = self.get(offer, || Strips::new(&self.tree, weights, offer));
        match Strips::batch_size(&self.tree, weights, offer) {
            Some(_) => on_threads(self.threads, || {
                strips.batch_totals(&self.tree, weights, boxes).into_par_iter().map(finish).collect()
            }),
            None => self.each(
                boxes,
                offer.each,
                || (),
                |_, bounds| finish(strips.totals(&self.tree, weights, bounds)),
            ),
        }
    }

    /// The least bytes with which a structure can be asked for.
    pub(super) fn bytes_for(&self, structure: Structure) -> usize {
        let tree = &self.tree;
        if const { D == 2 }
            && let Some(recipe) = Recipe::of(tree, structure, self.tradeoff)
        {
            let is_batch = structure == Structure::KaplanBatch;
            return on_threads(self.threads, || {
                Rectangles::new(tree, recipe).bytes(is_batch, self.chooser.room)
            });
        }
        let strips = with_weights!(&tree.weights, own => Strips::offer(tree, own, self.chooser.room, 1));
        let offers = [Forest::offer(tree, &[]), Concurrent::offer(tree, &[])].into_iter().chain(strips);
        let mut offers = offers.chain(self.offers(0b11)).chain(self.offers(0b111));
        offers.find(|offer| offer.key.0 == structure).map_or(0, |offer| offer.bytes)
    }

    fn get<T: Send + Sync + 'static>(
        &self,
        offer: &Offer,
        build: impl FnOnce() -> T + Send,
    ) -> std::sync::Arc<T> {
        self.chooser.get(offer, || on_threads(self.threads, build))
    }

    /// The tree's mean time for some of `boxes`.
    fn trial(&self, question: Question, boxes: &[Bounds<D>], count: usize, limit: f64) -> f64 {
        let (some, mut search) = (sample(boxes, count), Search::new(&self.tree));
        some.iter().map(|bounds| search.time(bounds, question, limit)).sum::<f64>() / some.len().max(1) as f64
    }

    fn decide(
        &self,
        question: Question,
        boxes: &[Bounds<D>],
        later: usize,
        offers: impl FnOnce() -> Vec<Offer>,
    ) -> Decision {
        self.chooser.decide(
            question,
            (boxes.len(), later),
            |count, limit| self.trial(question, boxes, count, limit),
            offers,
        )
    }

    /// The sides at which a box leaves points out, if it has at most three.
    fn sides(&self, bounds: &Bounds<D>) -> Sides {
        let (extent, mut sides) = (self.tree.extent(), 0);
        for axis in 0..D {
            let (min, max) = (bounds.min[axis], bounds.max[axis]);
            if axis >= 32 || min.partial_cmp(&max).is_none_or(|order| order.is_gt()) {
                return ALL_SIDES;
            }
            sides |= (Sides::from(min > extent.min[axis]) | Sides::from(max < extent.max[axis]) << 1)
                << (2 * axis);
        }
        match sides.count_ones() {
            // A band serves for one side too.
            1 => 3 << (sides.trailing_zeros() & !1),
            2 | 3 => sides,
            _ => ALL_SIDES,
        }
    }

    /// The boxes' numbers, by their sides.
    fn by_shape(&self, boxes: &[Bounds<D>]) -> BTreeMap<Sides, Vec<usize>> {
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        boxes
            .iter()
            .enumerate()
            .for_each(|(number, own)| groups.entry(self.sides(own)).or_default().push(number));
        groups
    }

    /// What can give the richness of boxes with these sides, one at a time.
    fn offers(&self, sides: Sides) -> Vec<Offer> {
        let (points, axis) = (self.tree.len(), sides.trailing_zeros() as usize / 2);
        let special = match sides {
            ALL_SIDES => None,
            _ if sides == 3 << (2 * axis) => Some(Band::offer(points, axis)),
            _ => Some(Orthants::offer(points, sides)),
        };
        special.into_iter().chain([Buckets::offer(&self.tree)]).collect()
    }

    /// The structure, if any, that answers `count` boxes like these fastest when it has them all. The offer then
    /// has the bytes that it may use.
    fn for_whole_batch(&self, boxes: &[Bounds<D>], count: usize) -> Option<Offer> {
        let Chooser { forced, room, .. } = self.chooser;
        let offers = |some: &[Bounds<D>]| {
            [cubes::offer(&self.tree, some, count), squares::offer(&self.tree, some, count)]
                .into_iter()
                .flatten()
        };
        let with_room =
            |offer: Offer| Offer { bytes: room.min(offer.bytes + 200 * self.tree.len()), ..offer };
        if boxes.is_empty() || self.tree.len() == 0 || count >= i32::MAX as usize {
            return None;
        } else if forced != Structure::Auto {
            return offers(&boxes[..1]).find(|offer| offer.key.0 == forced).map(with_room);
        } else if count < MOST_TRIALS * MOST_TRIALS {
            return None;
        }
        let some = sample(boxes, MOST_TRIALS);
        let tree = self.trial(Question::Richness(ALL_SIDES), &some, MOST_TRIALS, f64::INFINITY);
        let time = |offer: &Offer| offer.build + offer.time(tree) * count as f64;
        let best = (tree > 1000.0).then(|| {
            offers(&some).filter(|offer| offer.bytes <= room).min_by(|a, b| time(a).total_cmp(&time(b)))
        })??;
        let others = |(sides, own): (Sides, Vec<usize>)| {
            self.chooser.least_time(&self.offers(sides), tree, count * own.len() / some.len())
        };
        (time(&best) < MARGIN * self.by_shape(&some).into_iter().map(others).sum::<f64>())
            .then(|| with_room(best))
    }

    fn richness_in_rectangles(&self, recipe: Recipe, boxes: &[Bounds<D>]) -> Vec<u32> {
        // Its bytes were checked when it was asked for, and no other structure is built beside it.
        let (offer, ranked) =
            (Offer::new(self.chooser.forced, 0.0, 0, 1e5), || Rectangles::new(&self.tree, recipe));
        if self.chooser.forced == Structure::KaplanBatch {
            let rectangles = self.get(&offer, ranked);
            return on_threads(self.threads, || rectangles.richness_of_batch(boxes));
        }
        let rectangles = self.get(&offer, || ranked().with_splits());
        self.each(
            boxes,
            offer.each,
            || rectangles.scratch(),
            |scratch, bounds| rectangles.richness(bounds, scratch),
        )
    }

    fn richness_by_shape(&self, boxes: &[Bounds<D>]) -> Vec<u32> {
        let answer = |sides: Sides, own: &[Bounds<D>]| {
            self.richness_by(&self.decide(Question::Richness(sides), own, 0, || self.offers(sides)), own)
        };
        let Some(first) = boxes.first().map(|own| self.sides(own)) else { return Vec::new() };
        if boxes.iter().all(|own| self.sides(own) == first) {
            return answer(first, boxes);
        }
        let mut counts = vec![0; boxes.len()];
        for (sides, numbers) in self.by_shape(boxes) {
            let own: Vec<_> = numbers.iter().map(|&number| boxes[number]).collect();
            numbers.into_iter().zip(answer(sides, &own)).for_each(|(number, count)| counts[number] = count);
        }
        counts
    }

    fn richness_by(&self, &Decision { offer, each }: &Decision, boxes: &[Bounds<D>]) -> Vec<u32> {
        let tree = &self.tree;
        let Some(offer @ Offer { key: (structure, sides), .. }) = offer else {
            return self.by_tree(boxes, each, Search::richness);
        };
        match structure {
            Structure::Band => {
                let band = self.get(&offer, || Band::new(tree, sides.trailing_zeros() as usize / 2));
                let groups: Vec<_> = boxes.chunks(32).collect();
                self.each(&groups, 32.0 * each, || (), |_, boxes| band.richness(boxes)).concat()
            }
            Structure::Orthants => {
                let orthants = self.get(&offer, || Orthants::new(tree, sides));
                self.each(boxes, each, || (), |_, bounds| orthants.richness(bounds))
            }
            _ => {
                let buckets = self.get(&offer, || Buckets::new(tree));
                self.each(boxes, each, || buckets.search(), |rare, bounds| buckets.richness(rare, bounds))
            }
        }
    }

    /// Answers boxes that take about `each` ns, with a thread's scratch space.
    fn each<B: Sync, S, T: Send>(
        &self,
        boxes: &[B],
        each: f64,
        scratch: impl Fn() -> S + Sync + Send,
        answer: impl Fn(&mut S, &B) -> T + Sync + Send,
    ) -> Vec<T> {
        let some = |part: Range<usize>| {
            let mut scratch = scratch();
            boxes[part].iter().map(|bounds| answer(&mut scratch, bounds)).collect()
        };
        match boxes.len() < 2 || each * (boxes.len() as f64) < LEAST_SHARED {
            true => some(0..boxes.len()),
            false => on_threads(self.threads, || in_parts(boxes.len(), &some)),
        }
    }

    fn by_tree<'t, T: Send>(
        &'t self,
        boxes: &[Bounds<D>],
        each: f64,
        answer: impl Fn(&mut Search<'t, D>, &Bounds<D>) -> T + Sync + Send,
    ) -> Vec<T> {
        if boxes.len() < MOST_TRIALS {
            return self.each(boxes, each, || Search::new(&self.tree), answer);
        }
        on_threads(self.threads, || self.tree.map(boxes, answer))
    }
}
