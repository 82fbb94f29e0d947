//! What one place holds, such as a polygon or a coarse cell, and its measures.

use std::collections::BTreeMap;
use std::ops::Range;

use super::pairs::Border;
use crate::categories::Key;
use crate::error::Result;
use crate::focal::Row;
use crate::job::Job;
use crate::measures::{Basis, Measure, Needs, Outcome, PairCount, Pattern, Sample, Score, Sums};
use crate::raster::Number;

#[derive(Default)]
pub struct Inventory {
    /// The categories that are present, in their order.
    pub keys: Vec<Key>,
    /// For each: its cells, of which parts may count, and their [relative](crate::job::CellArea::relative) area.
    pub cells: Vec<f64>,
    pub areas: Vec<f64>,
    /// Their amounts with the weights of `weighting_function=`, if there is one.
    pub weighted: Vec<f64>,
    /// If a measure needs them.
    pub borders: Vec<Border>,
    /// The null cells.
    pub nulls: f64,
    /// The category of the cell under the centre, and how much of that cell counts.
    pub centre: Option<(Key, f64)>,
}

impl Inventory {
    fn amount(&self, amounts: &[f64], key: Key) -> f64 {
        self.keys.binary_search(&key).map_or(0.0, |place| amounts[place])
    }

    /// `class` is one of `of=each`, and `by_area` says that shares are of the area and not of the cells.
    #[inline]
    pub fn value(
        &self,
        job: &Job,
        measure: &Measure,
        class: Option<Key>,
        by_area: bool,
    ) -> Result<Option<Number>> {
        let mut richness = self.keys.len() as u32;
        let amounts = match measure.is_of_shares() {
            true if job.weights.is_some() => &self.weighted,
            true if by_area => &self.areas,
            _ => &self.cells,
        };
        let mut sample = Sample { amounts, ..Sample::default() };
        let (scaled, sums): (Vec<f64>, Sums);
        if measure.needs == Needs::Area {
            (sample.amounts, sample.hectares_each) =
                (&self.areas, job.cell_area.square_meters().unwrap_or(f64::NAN) / 1e4);
        }
        if let Basis::Pairs(pattern) = measure.basis() {
            sums = self.of_pairs(job, pattern, class, sample.total());
            (sample.sums, richness) = (Some(&sums), u32::from(sums.total > 0.0));
        }
        match (measure.needs, class) {
            (Needs::Chosen, Some(class)) => sample.chosen = self.amount(amounts, class),
            (Needs::Chosen, None) => {
                let chosen = self.keys.iter().zip(amounts).filter(|(key, _)| job.is_chosen(**key, None));
                sample.chosen = chosen.fold(0.0, |sum, (_, amount)| sum + amount);
            }
            (Needs::Values, _) => {
                scaled = self
                    .keys
                    .iter()
                    .map(|&key| job.parameters.value(job.classes.value(key)))
                    .collect::<Result<_>>()?;
                sample.values = &scaled;
            }
            (Needs::Centre, _) => {
                // Its formula is for whole numbers, so parts of cells are counted in a smaller unit.
                let unit = if amounts.iter().all(|amount| amount.fract() == 0.0) { 1.0 } else { 65_536.0 };
                scaled = amounts.iter().map(|amount| (amount * unit).round()).collect();
                sample.amounts = &scaled;
                sample.centre =
                    self.centre.map(|(key, own)| (self.amount(&scaled, key), (own * unit).round()));
            }
            // A count may have a fraction, or need more than 32 bits.
            _ if measure.outcome() == Outcome::Count => return Ok(Some(Number::Float(sample.total() + 0.0))),
            _ => {}
        }
        Ok(match measure.evaluate(richness, &sample, &job.parameters, |place| place as u32) {
            Score::Null => None,
            Score::Integer(whole) => Some(Number::Integer(whole.into())),
            Score::Float(real) => Some(Number::Float(real)),
            Score::Category(place) => Some(job.classes.value(self.keys[place as usize])),
        })
    }

    fn of_pairs(&self, job: &Job, pattern: Pattern, class: Option<Key>, total: f64) -> Sums {
        let place = |key: Key| self.keys.partition_point(|&own| own < key);
        let pairs = self.borders.iter().map(|&Border { keys, count, meters }| PairCount {
            places: keys.map(place),
            count,
            meters,
        });
        let mut sums = Sums { total, richness: self.keys.len() as f64, ..Sums::default() };
        if !pattern.takes_of() || job.choices.of.is_none() {
            return Sums { pattern: pattern.of(&self.cells, &pairs.collect::<Vec<_>>()), ..sums };
        }
        // The chosen categories are one, at place 0, and the others are at place 1.
        let places: Vec<usize> =
            self.keys.iter().map(|&key| usize::from(!job.is_chosen(key, class))).collect();
        let pairs = pairs.map(|pair| PairCount { places: pair.places.map(|place| places[place]), ..pair });
        let pairs: Vec<_> = pairs.filter(|pair| pair.places != [1, 1]).collect();
        let chosen =
            self.cells.iter().zip(&places).filter(|own| *own.1 == 0).fold(0.0, |sum, own| sum + own.0);
        sums.total = if pattern == Pattern::Edges { total } else { chosen };
        Sums { pattern: pattern.of(&[chosen], &pairs), ..sums }
    }
}

/// Counts the cells of one place in one chunk.
#[derive(Default)]
pub struct Histogram {
    /// By id: cells and area. All 0 between places.
    amounts: Vec<[f64; 2]>,
    /// By id, if cells have weights.
    weighted: Vec<f64>,
    present: Vec<u32>,
}

impl Histogram {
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
    #[cfg(feature = "cli")]
    pub fn weigh(&mut self, row: Row<u32>, columns: Range<usize>, weight: impl Fn(usize) -> f64) {
        self.weighted.resize(self.amounts.len(), 0.0);
        columns.filter(|&x| row.ids[x] > 0).for_each(|x| self.weighted[row.ids[x] as usize] += weight(x));
    }

    /// Moves what was counted to `inventory`. `keys` are by id.
    #[inline]
    pub fn drain(&mut self, keys: &[Key], inventory: &mut Inventory) {
        inventory.nulls = std::mem::take(&mut self.amounts[0])[0];
        inventory.keys.clear();
        inventory.cells.clear();
        inventory.areas.clear();
        inventory.weighted.clear();
        self.present.sort_unstable_by_key(|&id| keys[id as usize]);
        for id in self.present.drain(..).filter(|&id| id > 0) {
            let [cells, area] = std::mem::take(&mut self.amounts[id as usize]);
            inventory.keys.push(keys[id as usize]);
            inventory.cells.push(cells);
            inventory.areas.push(area);
            inventory.weighted.extend(self.weighted.get_mut(id as usize).map(std::mem::take));
        }
    }
}

/// Amounts are summed as whole numbers of this part of a cell, so that the order of the chunks changes no bit.
const PARTS: f64 = (1u128 << 72) as f64;

/// The inventories of a place's parts in several chunks.
#[derive(Default)]
pub struct InventorySum {
    entries: Vec<(Key, [u128; 2])>,
    /// The parts as they came, as weights differ too much for whole numbers. They are summed in a fixed order.
    weighted: Vec<(Key, f64)>,
    borders: BTreeMap<[Key; 2], [u128; 2]>,
    nulls: u128,
    centre: Option<(Key, f64)>,
}

impl InventorySum {
    /// With room to grow, and a copy as an [`Inventory`].
    #[cfg(feature = "cli")]
    pub const ENTRY_BYTES: usize = 3 * size_of::<(Key, [u128; 2])>();

    /// Returns the number of entries that are new.
    pub fn add(&mut self, part: &Inventory) -> usize {
        let (known, others) = (self.entries.len(), self.borders.len());
        self.weighted.extend(part.keys.iter().copied().zip(part.weighted.iter().copied()));
        for border in &part.borders {
            let sums = self.borders.entry(border.keys).or_default();
            *sums = [sums[0] + (border.count * PARTS) as u128, sums[1] + (border.meters * PARTS) as u128];
        }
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
        self.entries.len() - known + self.borders.len() - others + part.weighted.len()
    }

    pub fn total(&self) -> Inventory {
        let amounts = |at: usize| self.entries.iter().map(|entry| entry.1[at] as f64 / PARTS).collect();
        let mut weighted = self.weighted.clone();
        weighted.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let border = |(&keys, sums): (_, &[u128; 2])| Border {
            keys,
            count: sums[0] as f64 / PARTS,
            meters: sums[1] as f64 / PARTS,
        };
        Inventory {
            weighted: weighted
                .chunk_by(|a, b| a.0 == b.0)
                .map(|parts| parts.iter().map(|part| part.1).sum())
                .collect(),
            borders: self.borders.iter().map(border).collect(),
            keys: self.entries.iter().map(|entry| entry.0).collect(),
            cells: amounts(0),
            areas: amounts(1),
            nulls: self.nulls as f64 / PARTS,
            centre: self.centre,
        }
    }
}
