//! Sums of a term for each category, such as a ln a for its amount a.
//!
//! Only the changes of a category's term along the row are added up, so a category that lies well inside the
//! window costs nothing. For that to be exact, each term is cut into *limbs*: whole numbers of ever smaller
//! units. The sum then depends neither on the order of the categories nor on where the tile begins.

use fearless_simd::prelude::*;
use fearless_simd::{f64x8, i64x8};

use super::AmountLimits;
use super::lanes::{BAND, Lanes, exp, ln, refill, to_real};
use super::steps::Steps;
use crate::measures::Tally;
use crate::simd::{Vectors, vectorised};

pub const MOST_LIMBS: usize = 8;
/// The bits of a limb. Added to 1.5 x 2^52 units, it is rounded and lands in the low bits of an `f64`.
const LIMB_BITS: i32 = 51;
/// An entropy's terms are rounded to this share of the least amount.
const ENTROPY_BITS: i32 = 22;
/// Powers are rounded to this share of the least, and more finely as the order nears 1.
const POWER_BITS: i32 = 24;
/// The powers of counts below this are looked up.
pub const KNOWN_POWERS: usize = 1 << 16;

#[derive(Clone, Copy)]
enum Term {
    Amount,
    Presence,
    Entropy,
    Square,
    Power(f64),
}

impl Term {
    /// Those of the counts from `first` on.
    fn of_counts(self, vectors: Vectors, first: usize) -> [f64; BAND] {
        let amounts = Lanes(std::array::from_fn(|lane| (first + lane) as f64));
        vectorised!(vectors, simd => self.of(amounts.get(simd)).to_array())
    }

    #[inline(always)]
    fn of<S: Simd>(self, amount: f64x8<S>) -> f64x8<S> {
        match self {
            Self::Amount => amount,
            Self::Presence => amount.min(1.0),
            Self::Entropy => amount * ln(amount),
            Self::Square => amount * amount,
            // In this form the error shrinks as the order nears 1, where the result magnifies it.
            Self::Power(alpha) => amount * exp(ln(amount.max(1.0)) * (alpha - 1.0)),
        }
    }
}

struct Limb {
    unit: f64,
    /// For each column. All 0 between bands.
    changes: Vec<Lanes<i64>>,
    /// The category's part at its last step, as the bits of the rounded sum.
    last: Lanes<i64>,
}

impl Limb {
    fn rounder(&self) -> f64 {
        self.unit * (3u64 << LIMB_BITS) as f64
    }

    /// Adds the part that this limb can hold of each step's `term`, and gives `rest` what is left.
    #[inline(always)]
    fn add<S: Simd>(&mut self, simd: S, steps: &Steps, term: Term, mut rests: Option<&mut [Lanes<f64>]>) {
        let (rounder, changes) = (self.rounder(), &mut self.changes[..]);
        let mut last =
            if steps.is_first { i64x8::splat(simd, rounder.to_bits() as i64) } else { self.last.get(simd) };
        for (step, (&x, amount)) in steps.columns.iter().zip(steps.amounts).enumerate() {
            let term = match &rests {
                Some(rests) => rests[step].get(simd),
                None => term.of(to_real(amount.get(simd))),
            };
            let rounded = term + rounder;
            changes[x as usize].add(simd, rounded.bitcast::<i64x8<S>>() - last);
            last = rounded.bitcast();
            if let Some(rests) = &mut rests {
                rests[step].0 = (term - (rounded - rounder)).to_array();
            }
        }
        self.last.0 = last.to_array();
    }
}

pub struct TermSum {
    term: Term,
    /// From the largest unit down.
    limbs: Vec<Limb>,
    rests: Vec<Lanes<f64>>,
    /// By amount: the terms that are worked out once, where that pays.
    known: Vec<f64>,
}

impl TermSum {
    /// `None` for powers that differ too much in size.
    pub fn new(vectors: Vectors, tally: Tally, alpha: f64, limits: AmountLimits) -> Option<Self> {
        let cells = limits.cells as f64;
        let (least, most) = (limits.lightest as f64, limits.heaviest as f64 * cells);
        // The greatest sum, and the least part of it that counts.
        let (term, greatest, finest) = match tally {
            Tally::Richness => (Term::Presence, cells, 1.0),
            Tally::Entropy => (Term::Entropy, most * (most.ln() + 1.0), least / f64::from(1 << ENTROPY_BITS)),
            Tally::Squares => (Term::Square, most * most, (least * least * f64::EPSILON / 2.0).max(1.0)),
            Tally::Renyi => {
                let greatest = 2.0 * most.powf(alpha) * cells.powf(1.0 - alpha).max(1.0);
                let finest = least.powf(alpha) * (1.0 - alpha).abs().min(1.0) / f64::from(1 << POWER_BITS);
                (Term::Power(alpha), greatest, finest)
            }
            _ => (Term::Amount, most, 1.0),
        };
        if greatest > 1e290 {
            return None;
        }
        // The lower limbs of a window's categories must add up within 63 bits.
        let bits = LIMB_BITS.min(61 - limits.cells.ilog2() as i32);
        let first = 2f64.powi(greatest.log2().ceil() as i32 - LIMB_BITS);
        let units =
            std::iter::successors(Some(first), |&unit| (unit > finest).then(|| unit / 2f64.powi(bits)));
        let limb = |unit| Limb { unit, changes: Vec::new(), last: Lanes::default() };
        let limbs: Vec<Limb> = units.map(limb).collect();
        if limbs.len() > MOST_LIMBS && tally == Tally::Renyi {
            return None;
        }
        let is_known = tally == Tally::Renyi && limits.heaviest == 1;
        let firsts =
            (0..if is_known { KNOWN_POWERS.min(limits.cells as usize + 1) } else { 0 }).step_by(BAND);
        let known = firsts.flat_map(|first| term.of_counts(vectors, first)).collect();
        Some(Self { term, limbs, rests: Vec::new(), known })
    }

    pub fn begin(&mut self, width: usize) {
        for limb in &mut self.limbs {
            if limb.changes.len() != width {
                refill(&mut limb.changes, width, 0);
            }
        }
    }

    #[inline(always)]
    pub fn add<S: Simd>(&mut self, simd: S, steps: &Steps) {
        // Each arm gets a loop of its own.
        match (&mut self.limbs[..], self.term) {
            ([limb], Term::Entropy) => limb.add(simd, steps, Term::Entropy, None),
            ([limb], Term::Amount) => limb.add(simd, steps, Term::Amount, None),
            ([limb], Term::Presence) => limb.add(simd, steps, Term::Presence, None),
            ([limb], Term::Square) => limb.add(simd, steps, Term::Square, None),
            (limbs, term) => {
                self.rests.resize(steps.amounts.len().max(self.rests.len()), Lanes::default());
                for (rest, amount) in self.rests.iter_mut().zip(steps.amounts) {
                    if amount.get(simd).simd_lt(self.known.len() as i64).all_true() {
                        rest.0 = amount.0.map(|amount| self.known[amount as usize]);
                    } else {
                        rest.0 = term.of(to_real(amount.get(simd))).to_array();
                    }
                }
                for limb in limbs {
                    limb.add(simd, steps, term, Some(&mut self.rests));
                }
            }
        }
    }

    pub fn limbs(&self) -> usize {
        self.limbs.len()
    }

    /// Visits each count below `counts` and each limb, with what one cell more adds to that limb.
    pub fn tabulate(&self, vectors: Vectors, counts: usize, mut visit: impl FnMut(usize, usize, i64)) {
        for first in (0..counts).step_by(BAND - 1) {
            let mut rests = self.term.of_counts(vectors, first);
            for (index, limb) in self.limbs.iter().enumerate() {
                let rounded = rests.map(|rest| rest + limb.rounder());
                rests.iter_mut().zip(rounded).for_each(|(rest, rounded)| *rest -= rounded - limb.rounder());
                for (count, pair) in (first..counts).zip(rounded.windows(2)) {
                    visit(count, index, pair[1].to_bits().wrapping_sub(pair[0].to_bits()) as i64);
                }
            }
        }
    }

    /// In place of [`Self::add`]: takes the whole sum of each column and limb in one row.
    pub fn set_row(&mut self, lane: usize, sum: impl Fn(usize, usize) -> i64) {
        for (index, limb) in self.limbs.iter_mut().enumerate() {
            let mut before = 0;
            for (x, changes) in limb.changes.iter_mut().enumerate() {
                changes.0[lane] = sum(x, index).wrapping_sub(std::mem::replace(&mut before, sum(x, index)));
            }
        }
    }

    /// Works out the tally's value in each column.
    #[inline(always)]
    pub fn finish<S: Simd>(&mut self, simd: S, totals: &[Lanes<f64>], values: &mut [Lanes<f64>]) {
        for (index, limb) in self.limbs.iter_mut().rev().enumerate() {
            let mut sum = i64x8::splat(simd, 0);
            for (value, change) in values.iter_mut().zip(&mut limb.changes) {
                sum += std::mem::take(change).get(simd);
                let part = sum.to_float::<f64x8<S>>() * limb.unit;
                value.0 = if index == 0 { part } else { part + value.get(simd) }.to_array();
            }
        }
        if !matches!(self.term, Term::Entropy | Term::Power(_)) {
            return;
        }
        for (value, total) in values.iter_mut().zip(totals) {
            // The total's own term, as the limbs would hold it: with one category the two are the same.
            let own = self.term.of(total.get(simd));
            let mut rest = own;
            for limb in &self.limbs {
                rest -= (rest + limb.rounder()) - limb.rounder();
            }
            let own = own - rest;
            value.0 = match self.term {
                Term::Power(alpha) => ln(value.get(simd) / own) / (1.0 - alpha),
                _ => own - value.get(simd),
            }
            .to_array();
        }
    }
}
