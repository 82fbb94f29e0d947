//! How much of each category a zone has.

use std::ops::Range;

use crate::categories::Key;
use crate::focal::Row;
use crate::job::{Basis, Job, Product};
use crate::measures::Outcome;
use crate::raster::Number;

#[derive(Default)]
pub struct Histogram {
    /// The categories that are present, in their order.
    pub keys: Vec<Key>,
    /// For each: its cells, of which parts may count, and their [relative](crate::job::CellArea::relative) area.
    pub cells: Vec<f64>,
    pub areas: Vec<f64>,
    /// Their amounts with the weights of `weighting_function=`, if there is one.
    pub weighted: Vec<f64>,
    /// The null cells.
    pub nulls: f64,
    /// The category of the cell under the centre, and how much of that cell counts.
    pub centre: Option<(Key, f64)>,
}

impl Histogram {
    pub fn amounts(&self, basis: Basis) -> &[f64] {
        match basis {
            Basis::Cells => &self.cells,
            Basis::Area => &self.areas,
            Basis::Weights => &self.weighted,
        }
    }

    /// What a family has given as a product's value.
    #[inline]
    pub fn number(&self, job: &Job, product: &Product, value: f64) -> Option<Number> {
        (!value.is_nan()).then(|| match product.outcome {
            Outcome::Category => job.classes.value(self.keys[value as usize]),
            // A count of parts of cells has a fraction.
            Outcome::Richness | Outcome::Count if value as u64 as f64 == value => {
                Number::Integer((value as u64).into())
            }
            Outcome::Richness | Outcome::Count | Outcome::Float | Outcome::Value => Number::Float(value),
        })
    }
}

/// Counts the cells of one place in one chunk.
#[derive(Default)]
pub struct HistogramCounter {
    /// By id: cells and area. All 0 between places.
    amounts: Vec<[f64; 2]>,
    /// By id, if cells have weights.
    weighted: Vec<f64>,
    present: Vec<u32>,
}

impl HistogramCounter {
    /// For a chunk with this many ids.
    pub fn begin(&mut self, ids: usize) {
        self.amounts.resize(ids, [0.0; 2]);
    }

    /// `share` of each cell counts, which is above 0, and a whole one has `area`.
    #[inline(always)]
    pub fn add(&mut self, row: Row<u32>, columns: Range<usize>, share: f64, area: f64) {
        let each = [share, share * area];
        row.runs(columns, |id, run| {
            let (own, len) = (&mut self.amounts[id as usize], f64::from(run.len() as u32));
            if own[0] == 0.0 {
                self.present.push(id);
            }
            *own = [own[0] + len * each[0], own[1] + len * each[1]];
        });
    }

    /// After [`Self::add`] for the same cells, whose weights `weight` gives by the column.
    pub fn weigh(&mut self, row: Row<u32>, columns: Range<usize>, weight: impl Fn(usize) -> f64) {
        self.weighted.resize(self.amounts.len(), 0.0);
        columns.filter(|&x| row.ids[x] > 0).for_each(|x| self.weighted[row.ids[x] as usize] += weight(x));
    }

    /// Moves what was counted to `histogram`. `keys` are by id.
    #[inline]
    pub fn drain(&mut self, keys: &[Key], histogram: &mut Histogram) {
        histogram.nulls = std::mem::take(&mut self.amounts[0])[0];
        histogram.keys.clear();
        histogram.cells.clear();
        histogram.areas.clear();
        histogram.weighted.clear();
        self.present.sort_unstable_by_key(|&id| keys[id as usize]);
        for id in self.present.drain(..).filter(|&id| id > 0) {
            let [cells, area] = std::mem::take(&mut self.amounts[id as usize]);
            histogram.keys.push(keys[id as usize]);
            histogram.cells.push(cells);
            histogram.areas.push(area);
            histogram.weighted.extend(self.weighted.get_mut(id as usize).map(std::mem::take));
        }
    }
}

/// Amounts are summed as whole numbers of this part of a cell, so that the order of the chunks changes no bit.
pub const PARTS: f64 = (1u128 << 72) as f64;

/// The histograms of a place's parts in several chunks.
#[derive(Default)]
pub struct HistogramSum {
    entries: Vec<(Key, [u128; 2])>,
    /// The parts as they came, as weights differ too much for whole numbers. They are summed in a fixed order.
    weighted: Vec<(Key, f64)>,
    nulls: u128,
    centre: Option<(Key, f64)>,
}

impl HistogramSum {
    /// For a category, with room to grow, and a copy in a [`Histogram`].
    pub const ENTRY_BYTES: usize = 3 * size_of::<(Key, [u128; 2])>();

    pub fn bytes(&self) -> usize {
        Self::ENTRY_BYTES * (self.entries.len() + self.weighted.len())
    }

    pub fn add(&mut self, part: &Histogram) {
        let known = self.entries.len();
        self.weighted.extend(part.keys.iter().copied().zip(part.weighted.iter().copied()));
        for ((&key, cells), area) in part.keys.iter().zip(&part.cells).zip(&part.areas) {
            let more = [cells, area].map(|amount| (amount * PARTS) as u128);
            match self.entries[..known].binary_search_by_key(&key, |entry| entry.0) {
                Ok(place) => self.entries[place].1 = [0, 1].map(|at| self.entries[place].1[at] + more[at]),
                Err(_) => self.entries.push((key, more)),
            }
        }
        if known > 0 && self.entries.len() > known {
            self.entries.sort_by_key(|entry| entry.0);
        }
        self.nulls += (part.nulls * PARTS) as u128;
        self.centre = part
            .centre
            .map(|(key, own)| (key, own + self.centre.map_or(0.0, |known| known.1)))
            .or(self.centre);
    }

    pub fn total(&self) -> Histogram {
        let amounts = |at: usize| self.entries.iter().map(|entry| entry.1[at] as f64 / PARTS).collect();
        let mut weighted = self.weighted.clone();
        weighted.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        Histogram {
            weighted: weighted
                .chunk_by(|a, b| a.0 == b.0)
                .map(|parts| parts.iter().map(|part| part.1).sum())
                .collect(),
            keys: self.entries.iter().map(|entry| entry.0).collect(),
            cells: amounts(0),
            areas: amounts(1),
            nulls: self.nulls as f64 / PARTS,
            centre: self.centre,
        }
    }
}
