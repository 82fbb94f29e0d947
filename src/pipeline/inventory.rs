//! What one place holds, such as a polygon or a coarse cell, and its measures.

use std::ops::Range;

use crate::categories::Key;
use crate::focal::Row;
use crate::job::Job;
use crate::measures::{Basis, Measure, Needs, Outcome, Sample, Score};
use crate::raster::Number;

#[derive(Default)]
pub struct Inventory {
    /// The categories that are present, in their order.
    pub keys: Vec<Key>,
    /// For each: its cells, of which parts may count, and their [relative](crate::job::CellArea::relative) area.
    pub cells: Vec<f64>,
    pub areas: Vec<f64>,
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
    pub fn value(&self, job: &Job, measure: &Measure, class: Option<Key>, by_area: bool) -> Option<Number> {
        let richness = self.keys.len() as u32;
        let amounts = if by_area && measure.basis() == Basis::Amounts { &self.areas } else { &self.cells };
        let mut sample = Sample { amounts, ..Sample::default() };
        let scaled: Vec<f64>;
        match (measure.needs, class) {
            (Needs::Chosen, Some(class)) => sample.chosen = self.amount(amounts, class),
            (Needs::Chosen, None) => {
                let chosen = self.keys.iter().zip(amounts).filter(|(key, _)| job.is_chosen(**key, None));
                sample.chosen = chosen.fold(0.0, |sum, (_, amount)| sum + amount);
            }
            (Needs::Area, _) => {
                (sample.amounts, sample.hectares_each) = (&self.areas, job.cell_area.square_meters()? / 1e4);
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
            _ if measure.outcome() == Outcome::Count => return Some(Number::Float(sample.total() + 0.0)),
            _ => {}
        }
        match measure.evaluate(richness, &sample, &job.parameters, |place| place as u32) {
            Score::Null => None,
            Score::Integer(whole) => Some(Number::Integer(whole.into())),
            Score::Float(real) => Some(Number::Float(real)),
            Score::Category(place) => Some(job.classes.value(self.keys[place as usize])),
        }
    }
}

/// Counts the cells of one place in one chunk.
#[derive(Default)]
pub struct Histogram {
    /// By id: cells and area. All 0 between places.
    amounts: Vec<[f64; 2]>,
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

    /// Moves what was counted to `inventory`. `keys` are by id.
    #[inline]
    pub fn drain(&mut self, keys: &[Key], inventory: &mut Inventory) {
        inventory.nulls = std::mem::take(&mut self.amounts[0])[0];
        inventory.keys.clear();
        inventory.cells.clear();
        inventory.areas.clear();
        self.present.sort_unstable_by_key(|&id| keys[id as usize]);
        for id in self.present.drain(..).filter(|&id| id > 0) {
            let [cells, area] = std::mem::take(&mut self.amounts[id as usize]);
            inventory.keys.push(keys[id as usize]);
            inventory.cells.push(cells);
            inventory.areas.push(area);
        }
    }
}

/// Amounts are summed as whole numbers of this part of a cell, so that the order of the chunks changes no bit.
const PARTS: f64 = (1u128 << 72) as f64;

/// The inventories of a place's parts in several chunks.
#[derive(Default)]
pub struct InventorySum {
    entries: Vec<(Key, [u128; 2])>,
    nulls: u128,
    centre: Option<(Key, f64)>,
}

impl InventorySum {
    /// With room to grow, and a copy as an [`Inventory`].
    #[cfg(feature = "cli")]
    pub const ENTRY_BYTES: usize = 3 * size_of::<(Key, [u128; 2])>();

    /// Returns the number of categories that are new.
    pub fn add(&mut self, part: &Inventory) -> usize {
        let known = self.entries.len();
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
        self.entries.len() - known
    }

    pub fn total(&self) -> Inventory {
        let amounts = |at: usize| self.entries.iter().map(|entry| entry.1[at] as f64 / PARTS).collect();
        Inventory {
            keys: self.entries.iter().map(|entry| entry.0).collect(),
            cells: amounts(0),
            areas: amounts(1),
            nulls: self.nulls as f64 / PARTS,
            centre: self.centre,
        }
    }
}
