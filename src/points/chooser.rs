//! Which structure answers, and when one is built.
//!
//! One query in 32 is tried on the tree, to count its work. What a structure would have saved is noted as its
//! credit, also over many calls, and it is built once that covers the building. So building never takes
//! more than the time already lost, or about to be lost in the batch at hand.

use std::any::Any;
use std::sync::{Arc, Mutex};

use foldhash::HashMap;

use super::offer::{Offer, Sides, Structure, Variant};
use crate::sync::lock;

/// The queries for each that is tried, and the most that are tried in a batch.
const TRIAL_EVERY: usize = 32;
/// The same, where a structure stands ready and a trial costs more than an answer.
const TRIAL_EVERY_ONCE_BUILT: usize = 256;
pub const MOST_TRIALS: usize = 32;
/// The estimates are rough, so a structure must promise less than this share of the time.
pub const MARGIN: f64 = 0.7;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Question {
    Richness(Sides),
    Totals,
    Points,
}

#[derive(Default)]
struct Ledger {
    /// With their bytes; the last used is last.
    built: Vec<(Variant, Arc<dyn Any + Send + Sync>, usize)>,
    credit: HashMap<Variant, f64>,
    /// The queries so far, and the tree's time for the last that were tried.
    history: HashMap<Question, (usize, f64)>,
}

impl Ledger {
    fn has(&self, offer: &Offer) -> bool {
        self.built.iter().any(|built| built.0 == offer.key)
    }

    /// Drops structures until `bytes` more fit.
    fn make_room(&mut self, bytes: usize, room: usize) {
        while !self.built.is_empty() && self.built.iter().map(|built| built.2).sum::<usize>() + bytes > room {
            self.built.remove(0);
        }
    }
}

pub struct Chooser {
    pub forced: Structure,
    /// The bytes for all structures together.
    pub room: usize,
    state: Mutex<Ledger>,
}

/// `None` stands for the tree.
pub struct Decision {
    pub offer: Option<Offer>,
    /// The time for a query.
    pub each: f64,
}

impl Chooser {
    pub fn new(forced: Structure, room: usize) -> Self {
        Self { forced, room, state: Mutex::default() }
    }

    /// For `count` queries, with `later` more of their kind to come. `trial` gives the tree's mean time for so
    /// many of them, and may stop at a limit. `offers` is asked only if the tree is slow.
    pub fn decide(
        &self,
        question: Question,
        (count, later): (usize, usize),
        trial: impl FnOnce(usize, f64) -> f64,
        offers: impl FnOnce() -> Vec<Offer>,
    ) -> Decision {
        let (asked, mut tree) = lock(&self.state).history.get(&question).copied().unwrap_or_default();
        let is_forced = !matches!(self.forced, Structure::Auto | Structure::Tree);
        let (mut offers, mut known) = (Some(offers), Vec::new());
        let mut ask = |tree: f64, known: &mut Vec<Offer>| {
            let is_slow = self.forced == Structure::Auto && tree > 1000.0;
            known.extend(offers.take_if(|_| is_slow || is_forced).into_iter().flat_map(|offers| offers()));
            known.retain(|offer| offer.bytes <= self.room || is_forced);
        };
        ask(tree, &mut known);
        if let Some(&offer) = known.iter().find(|offer| offer.key.0 == self.forced) {
            return Decision { offer: Some(offer), each: offer.time(1e5) };
        }
        let built = known.iter().filter(|offer| lock(&self.state).has(offer));
        let limit = built.map(|offer| 2000.0 + 3.0 * offer.time(tree)).fold(f64::INFINITY, f64::min);
        let every = if limit.is_finite() { TRIAL_EVERY_ONCE_BUILT } else { TRIAL_EVERY };
        let trials = ((asked + count).div_ceil(every) - asked.div_ceil(every)).min(MOST_TRIALS);
        if trials > 0 {
            tree = trial(trials, limit);
            ask(tree, &mut known);
        }

        let state = &mut *lock(&self.state);
        state.history.insert(question, (asked + count, tree));
        let mut best = Decision { offer: None, each: tree };
        known.retain(|_| !is_forced);
        for offer in known.iter().filter(|offer| state.has(offer)) {
            if offer.time(tree) < best.each {
                best = Decision { offer: Some(*offer), each: offer.time(tree) };
            }
        }
        let (standing, mut most_gain) = (best.each, 0.0);
        for offer in &known {
            let (saving, is_built) = (MARGIN * standing - offer.time(tree), state.has(offer));
            let credit = state.credit.entry(offer.key).or_default();
            *credit = if is_built { 0.0 } else { (*credit + saving * count as f64).max(0.0) };
            let gain = *credit + saving * later as f64 - offer.build;
            if !is_built && saving > 0.0 && gain > most_gain {
                (best, most_gain) = (Decision { offer: Some(*offer), each: offer.time(tree) }, gain);
            }
        }
        best
    }

    /// The least time for `count` queries, by the tree or by one of `offers`.
    pub fn least_time(&self, offers: &[Offer], tree: f64, count: usize) -> f64 {
        let state = lock(&self.state);
        let time = |offer: &Offer| {
            offer.time(tree) * count as f64 + if state.has(offer) { 0.0 } else { offer.build }
        };
        offers.iter().filter(|offer| offer.bytes <= self.room).map(time).fold(tree * count as f64, f64::min)
    }

    /// Makes room for what lasts for one batch.
    pub fn clear_for(&self, bytes: usize) {
        lock(&self.state).make_room(bytes, self.room);
    }

    /// The structure of an offer, which is built if need be.
    pub fn get<T: Any + Send + Sync>(&self, offer: &Offer, build: impl FnOnce() -> T) -> Arc<T> {
        let mut state = lock(&self.state);
        if let Some(at) = state.built.iter().position(|built| built.0 == offer.key)
            && let Ok(found) = state.built[at].1.clone().downcast()
        {
            state.built[at..].rotate_left(1);
            return found;
        }
        state.make_room(offer.bytes, self.room);
        state.credit.remove(&offer.key);
        // A thread that waits for the builders may take up another query meanwhile.
        drop(state);
        let (new, mut state) = (Arc::new(build()), lock(&self.state));
        state.built.retain(|built| built.0 != offer.key);
        state.make_room(offer.bytes, self.room);
        state.built.push((offer.key, new.clone(), offer.bytes));
        new
    }

    #[cfg(test)]
    pub fn built(&self) -> Vec<Variant> {
        lock(&self.state).built.iter().map(|built| built.0).collect()
    }
}
