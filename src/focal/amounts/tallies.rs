//! What is kept of the amounts in a band's windows.

use super::AmountLimits;
use super::lanes::Lanes;
use super::runs::RunSource;
use super::steps::Steps;
use super::stretches::{Alike, Extreme, SteepPowers};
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
}

pub struct Tallier {
    tally: Tally,
    keeper: Keeper,
    /// For each column.
    values: Vec<Lanes<f64>>,
}

impl Tallier {
    pub fn new(vectors: Vectors, tally: Tally, alpha: f64, limits: AmountLimits) -> Self {
        let keeper = match tally {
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

    pub fn begin<T: Id>(&mut self, band: Rect, source: &RunSource<T>) {
        match &mut self.keeper {
            Keeper::Sum(sum) => sum.begin(band.width),
            Keeper::Extreme(extreme) => extreme.begin(band.width),
            Keeper::Alike(alike) => alike.begin(band, source),
            Keeper::Steep(powers) => powers.begin(band.width),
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
        }
    }

    fn finish(&mut self, vectors: Vectors, totals: &[Lanes<f64>]) {
        let values = &mut self.values[..];
        match &mut self.keeper {
            Keeper::Sum(sum) => vectorised!(vectors, simd => sum.finish(simd, totals, values)),
            Keeper::Steep(powers) => vectorised!(vectors, simd => powers.finish(simd, totals, values)),
            Keeper::Extreme(_) | Keeper::Alike(_) => {}
        }
    }
}

/// The tallies of the windows in up to eight rows.
pub struct Tallied<'a> {
    pub area: Rect,
    tallies: [&'a [Lanes<f64>]; Tally::COUNT],
}

impl<'a> Tallied<'a> {
    /// The total comes first among the talliers, if it is there.
    pub(super) fn read(
        vectors: Vectors,
        area: Rect,
        talliers: impl Iterator<Item = &'a mut Tallier>,
    ) -> Self {
        let mut tallies: [&[Lanes<f64>]; Tally::COUNT] = Default::default();
        for tallier in talliers {
            tallier.finish(vectors, tallies[Tally::Total as usize]);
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
