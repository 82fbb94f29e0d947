//! Takes a tile's categories through the table, band after band.

use super::lanes::Lanes;
use super::planes::{BitPlanes, PlaneLayer};
use super::profile::ColumnProfile;
use super::runs::{RowRun, RunSource, SortedRuns};
use super::sliding::Sliding;
use super::steps::Steps;
use super::table::{Difference, DifferenceTable, Entering, LastRow};
use super::tallies::Tallier;
use super::{BandTask, Counting};
use crate::categories::Id;
use crate::focal::cost;
use crate::focal::palette::Palette;
use crate::focal::view::{Footprints, View};
use crate::measures::Tally;
use crate::raster::{Rect, widen};
use crate::simd::Vectors;

/// What finds the amounts in a tile.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Counter {
    #[default]
    Differences,
    BitPlanes,
    Sliding,
}

#[derive(Default)]
pub struct CensusTaker {
    talliers: Vec<Tallier>,
    /// By id: 1 for those that count as the one category. Empty if each category counts for itself.
    merged: Vec<u32>,
    /// See [`RunSource::is_all_one`].
    is_all_one: bool,
    runs: SortedRuns,
    above: LastRow,
    own: LastRow,
    profile: ColumnProfile,
    most_differences: usize,
    /// Each has the room in place of the runs and the rows, in the tiles that it takes.
    sliding: Sliding,
    planes: BitPlanes,
    counter: Counter,
    /// For the planes, by id.
    slots: Vec<u8>,
    room: usize,
}

impl CensusTaker {
    /// Takes on those tallies that are `mine`.
    pub fn plan<T>(&mut self, simd: Vectors, counting: &Counting<T>, mine: impl Fn(Tally) -> bool) {
        let tallies = counting.tallies.iter().filter(|&&tally| mine(tally));
        self.talliers = tallies.map(|&tally| Tallier::new(simd, tally, counting)).collect();
    }

    /// Counts the ids that are `members` as one category, and leaves out the others.
    pub fn merge(&mut self, members: impl Iterator<Item = bool>) {
        self.merged.clear();
        if self.is_wanted() {
            self.merged.extend(members.map(u32::from));
        }
        self.is_all_one = matches!(&self.merged[..], [0, others @ ..] if !others.contains(&0));
    }

    /// Sets the bytes that it may take. Rectangles need few runs at a time, and hand on differences.
    pub fn make_room(&mut self, bytes: usize, for_rectangles: bool) {
        let bytes = if self.is_wanted() { bytes } else { 0 };
        let for_runs = if for_rectangles { bytes / 4 } else { bytes };
        let runs = (for_runs / size_of::<RowRun>()).max(1);
        if (self.runs.capacity, self.room) != (runs, bytes) {
            (self.runs, self.above, self.own, self.sliding, self.planes) = Default::default();
        }
        (self.runs.capacity, self.room) = (runs, bytes);
        self.above.ends.clear();
        self.most_differences = (bytes - for_runs) / 2 / size_of::<Difference>();
    }

    pub fn is_wanted(&self) -> bool {
        !self.talliers.is_empty()
    }

    pub fn talliers(&self) -> &[Tallier] {
        &self.talliers
    }

    /// After [`Self::take`].
    pub fn finish(&mut self, simd: Vectors, totals: &[Lanes<f64>]) {
        self.talliers.iter_mut().for_each(|tallier| tallier.finish(simd, totals));
    }

    fn source<'a, T: Id>(
        (merged, is_all_one): (&'a [u32], bool),
        view: &'a View<T>,
        palette: &'a Palette<T>,
        halo: Rect,
    ) -> RunSource<'a, T> {
        let (numbers, categories) =
            if merged.is_empty() { (palette.numbers(), palette.ids().len()) } else { (merged, 1) };
        RunSource { view, columns: halo.columns(), numbers, categories, is_all_one }
    }

    /// Chooses the counter for a new tile.
    pub fn begin<T: Id>(
        &mut self,
        simd: Vectors,
        counting: &Counting<T>,
        palette: &Palette<T>,
        tile: Rect,
        forced: Option<Counter>,
    ) {
        let (window, halo) =
            (counting.windows.at(tile.y), counting.view.halo(tile, counting.windows.reach()));
        let source = Self::source((&self.merged, self.is_all_one), counting.view, palette, halo);
        let (density, categories) = (source.density(halo.rows()), source.categories);
        let takes_planes = matches!(counting.windows, Footprints::Same(_))
            && counting.limits.heaviest == 1
            && BitPlanes::widest(self.room, window, (1, categories)) >= tile.width;
        let slides =
            self.merged.is_empty() && self.talliers.iter_mut().all(|tallier| tallier.as_sum().is_some());
        let left_out =
            if self.is_all_one { 0.0 } else { (counting.view.run_density(halo) - density).max(0.0) };
        let differences = cost::differences(window, density, categories) + cost::finding_runs(left_out);
        let offers = [
            Some((Counter::Differences, differences)),
            takes_planes.then(|| {
                (Counter::BitPlanes, cost::bit_planes(simd, window, tile, density, (1, categories)))
            }),
            slides.then(|| (Counter::Sliding, cost::sliding(window))),
        ];
        let cost = |(counter, cost): &(Counter, f32)| if forced == Some(*counter) { -1.0 } else { *cost };
        self.counter = offers
            .iter()
            .flatten()
            .min_by(|a, b| cost(a).total_cmp(&cost(b)))
            .map_or(Counter::Differences, |offer| offer.0);
        if self.counter == Counter::BitPlanes {
            self.slots = source.numbers.iter().map(|number| number.wrapping_sub(1) as u8).collect();
            self.runs.release();
            (self.above, self.own, self.sliding) = Default::default();
        }
        self.planes.begin(if self.counter == Counter::BitPlanes { self.room } else { 0 });
        self.sliding.forget();
        self.runs.forget();
        self.above.ends.clear();
    }

    /// Whether the band above has handed on its last row.
    pub fn can_continue(&self) -> bool {
        !self.above.ends.is_empty()
    }

    pub fn take<T: Id>(
        &mut self,
        simd: Vectors,
        task: &BandTask<T>,
        palette: &Palette<T>,
        table: &mut DifferenceTable,
        totals: &[Lanes<f64>],
    ) {
        if !self.is_wanted() {
            return;
        }
        let BandTask { counting, area, halo, outline, continues, .. } = *task;
        let source @ RunSource { categories, .. } =
            Self::source((&self.merged, self.is_all_one), counting.view, palette, halo);
        let id = |number: usize| if self.merged.is_empty() { palette.ids()[number - 1].into() } else { 0 };
        self.talliers.iter_mut().for_each(|tallier| tallier.begin(area, &source, totals));
        match self.counter {
            Counter::Differences => {}
            Counter::BitPlanes => {
                let layer = PlaneLayer {
                    view: counting.view,
                    slots: &self.slots,
                    window: counting.windows.at(area.y),
                };
                let rest = Rect::new(area.columns(), area.y..task.bottom);
                self.planes.count(simd, &[layer], (rest, categories), counting.stop);
                let mut tally =
                    |steps: &Steps| self.talliers.iter_mut().for_each(|tallier| tallier.add(simd, steps));
                return (1..=categories).for_each(|number| {
                    self.planes.sweep(simd, area, number - 1, (number, id(number)), &mut tally)
                });
            }
            Counter::Sliding => {
                self.runs.release();
                (self.above, self.own) = Default::default();
                let mut sums = Vec::from_iter(self.talliers.iter_mut().filter_map(Tallier::as_sum));
                if self.sliding.band(simd, task, &source, &mut sums, self.room) {
                    return;
                }
                self.counter = Counter::Differences;
            }
        }
        self.sliding = Sliding::default();
        let rows = outline.rows(area.y, halo.rows());
        // The bands below need nearly the same rows, unless they continue from this one.
        let ahead = if continues || task.hands_on { 0 } else { rows[0].len().max(64) / 2 };
        let ahead = ahead.min(halo.rows().end - rows[0].end);
        self.runs.find(&source, rows, ahead);

        let entering = Entering { outline, origin: (area.x, area.y), weights: counting.weights };
        let (mut hands_on, mut resumed) = (task.hands_on && self.most_differences > 0, 0);
        self.own.differences.clear();
        self.own.differences.reserve_exact(if hands_on { self.most_differences } else { 0 });
        self.own.ends.clear();
        let is_profiled = !matches!(counting.windows, Footprints::Same(_));
        if is_profiled && hands_on {
            self.profile.reset(halo.columns());
        }
        // The rows of the windows in the row above the band, as far as they are handed on, and in its last.
        let reach = counting.windows.at(area.y).reach_y;
        let rows_at = |end: usize| widen(end - 1..end, reach, counting.view.height());
        let moved = [if continues { rows_at(area.y) } else { 0..0 }, rows_at(area.rows().end)];
        for number in 1..=categories {
            let end = if continues { self.above.ends[number - 1] as usize } else { 0 };
            let handed = &self.above.differences[std::mem::replace(&mut resumed, end)..end];
            let mut places = self.runs.places(number);
            let profiles = is_profiled && hands_on && !(handed.is_empty() && places.is_empty());
            match handed {
                [] => {}
                _ if is_profiled => table.resume_profile(simd, handed, &entering),
                _ => table.resume(simd, handed),
            }
            if profiles {
                handed.iter().for_each(|&difference| self.profile.add(difference));
            }
            while !places.is_empty() && !counting.stop.requested() {
                let runs = self.runs.take(&source, &mut places);
                table.enter(simd, runs, &entering);
                if profiles {
                    self.profile.shift(runs, &moved, counting.weights);
                }
            }
            if counting.stop.requested() {
                return;
            }
            let mut tally =
                |steps: &Steps| self.talliers.iter_mut().for_each(|tallier| tallier.add(simd, steps));
            let last_row = table.sweep(simd, (number, id(number)), &mut tally, hands_on && !is_profiled);
            let last_row = if profiles { self.profile.take() } else { last_row };
            hands_on &= self.own.differences.len() + last_row.len() <= self.most_differences;
            if hands_on {
                self.own.differences.extend_from_slice(last_row);
                self.own.ends.push(self.own.differences.len() as u32);
            }
        }
        if !hands_on {
            self.own.ends.clear();
        }
        std::mem::swap(&mut self.own, &mut self.above);
    }
}
