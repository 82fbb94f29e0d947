//! What is kept of the amounts in a band's windows.

use super::Counting;
use super::lanes::Lanes;
use super::quadratic::{Differences, Dissimilarities};
use super::runs::RunSource;
use super::steps::Steps;
use super::stretches::{Alike, Extreme, Rarefied, SteepPowers};
use super::terms::{MOST_LIMBS, TermSum};
use crate::categories::Id;
use crate::measures::Tally;
use crate::raster::Rect;
use crate::simd::{Vectors, vectorised};

/// At most the arrays with an entry for each column that all tallies have together.
pub const MOST_ARRAYS: usize = 3 * Tally::COUNT + 2 * MOST_LIMBS;

enum Keeper {
    Sum(TermSum),
    Extreme(Extreme),
    Alike(Alike),
    Steep(SteepPowers),
    Differences(Differences),
    Dissimilarities(Dissimilarities),
    Rarefied(Rarefied),
}

pub struct Tallier {
    tally: Tally,
    keeper: Keeper,
    /// For each column.
    values: Vec<Lanes<f64>>,
}

impl Tallier {
    pub fn new<T>(vectors: Vectors, tally: Tally, counting: &Counting<T>) -> Self {
        let Counting { parameters, limits, values, .. } = *counting;
        let alpha = parameters.alpha;
        let keeper = match tally {
            Tally::Rao => match &parameters.distances {
                Some(distances) => Keeper::Dissimilarities(Dissimilarities::new(distances.clone(), values)),
                None => Keeper::Differences(Differences::new(values)),
            },
            Tally::Rarefied => Keeper::Rarefied(Rarefied::new(parameters.sample)),
            Tally::Commonest | Tally::Rarest => Keeper::Extreme(Extreme::new(tally == Tally::Rarest)),
            Tally::Alike => Keeper::Alike(Alike::default()),
            _ => TermSum::new(vectors, tally, alpha, limits)
                .map_or(Keeper::Steep(SteepPowers::new(alpha)), Keeper::Sum),
        };
        Self { tally, keeper, values: Vec::new() }
    }

    pub fn as_sum(&mut self) -> Option<&mut TermSum> {
        if let Keeper::Sum(sum) = &mut self.keeper { Some(sum) } else { None }
    }

    pub fn begin<T: Id>(&mut self, band: Rect, source: &RunSource<T>, totals: &[Lanes<f64>]) {
        match &mut self.keeper {
            Keeper::Sum(sum) => sum.begin(band.width),
            Keeper::Extreme(extreme) => extreme.begin(band.width),
            Keeper::Alike(alike) => alike.begin(band, source),
            Keeper::Steep(powers) => powers.begin(band.width),
            Keeper::Differences(own) => own.begin(band.width),
            Keeper::Dissimilarities(own) => own.begin(),
            Keeper::Rarefied(own) => own.begin(totals),
        }
        if !matches!(self.keeper, Keeper::Sum(_)) {
            self.values.clear();
        }
        self.values.resize(band.width, Lanes::default());
    }

    #[inline(never)]
    pub fn add(&mut self, vectors: Vectors, steps: &Steps) {
        let values = &mut self.values[..];
        match &mut self.keeper {
            Keeper::Sum(sum) => vectorised!(vectors, simd => sum.add(simd, steps)),
            Keeper::Extreme(extreme) => vectorised!(vectors, simd => extreme.add(simd, steps, values)),
            Keeper::Alike(alike) => vectorised!(vectors, simd => alike.add(simd, steps, values)),
            Keeper::Steep(powers) => vectorised!(vectors, simd => powers.add(simd, steps, values)),
            Keeper::Differences(own) => vectorised!(vectors, simd => own.add(simd, steps, values)),
            Keeper::Dissimilarities(own) => vectorised!(vectors, simd => own.add(simd, steps, values)),
            Keeper::Rarefied(own) => own.add(steps, values),
        }
    }

    pub fn values(&self) -> &[Lanes<f64>] {
        &self.values
    }

    pub fn finish(&mut self, vectors: Vectors, totals: &[Lanes<f64>]) {
        let values = &mut self.values[..];
        match &mut self.keeper {
            Keeper::Sum(sum) => vectorised!(vectors, simd => sum.finish(simd, totals, values)),
            Keeper::Steep(powers) => vectorised!(vectors, simd => powers.finish(simd, totals, values)),
            _ => {}
        }
    }
}

/// The tallies of the windows in up to eight rows.
pub struct Tallied<'a> {
    pub area: Rect,
    tallies: [&'a [Lanes<f64>]; Tally::COUNT],
}

impl<'a> Tallied<'a> {
    pub(super) fn read(area: Rect, talliers: impl Iterator<Item = &'a Tallier>) -> Self {
        let mut tallies: [&[Lanes<f64>]; Tally::COUNT] = Default::default();
        for tallier in talliers {
            tallies[tallier.tally as usize] = &tallier.values;
        }
        Self { area, tallies }
    }

    /// For each column; empty if the tally was not asked for. Lanes below the area mean nothing.
    #[inline(always)]
    pub fn columns(&self, tally: Tally) -> &'a [Lanes<f64>] {
        self.tallies[tally as usize]
    }
}
