//! What follows from the amount of each category in each window, for the measures that need more than richness.
//!
//! A *band* of eight rows is done at once, one row in each lane of a vector, and one category after another.
//! As a window slides along a row, the category's amount changes at a steady rate until the window's
//! [`outline`] passes an end of one of its [`runs`]. So only those meetings are entered in a [`table`], which
//! is summed twice. [`tallies`] take the amounts, and only in the columns where they change.
//!
//! ```text
//! column                  1  2  3  4  5  6  7  8  9
//! a run of a                    a  a  a  a
//! entered                   +1       -1 -1       +1
//! summed once             0  1  1  1  0 -1 -1 -1  0
//! twice: a in 3 cells     0  1  2  3  3  2  1  0  0
//! ```
//!
//! With ρ runs a cell, s spans in the window and k categories on its outline, a cell costs O(ρs + k). A
//! rectangle hands its table or its [`profile`] on from band to band, and costs O(k). Where runs are short, bit [`planes`] count
//! few categories faster, and with many the window goes [`sliding`].

mod census;
mod division;
mod lanes;
mod outline;
mod pair_planes;
mod pair_sums;
mod pairs;
mod planes;
mod profile;
mod quadratic;
mod runs;
mod sliding;
mod steps;
mod stretches;
mod table;
mod tallies;
mod terms;

pub use census::Counter;
pub use lanes::{BAND, ln};
pub use pairs::{PairCounter, Pairing};
pub use planes::FEW_SLOTS;
pub use tallies::Tallied;

use self::census::CensusTaker;
use self::lanes::Lanes;
use self::outline::BandOutline;
use self::table::DifferenceTable;
use self::tallies::Tallier;
use super::Stop;
use super::palette::Palette;
use super::view::{Footprints, View};
use crate::categories::{Id, Key};
use crate::measures::{Parameters, Tally};
use crate::raster::{Rect, even_length, pieces};
use crate::simd::Vectors;

/// The usual bytes for runs and for what rectangles hand on.
pub const ROOM: usize = 16 << 20;
/// The bytes for what is kept of each category in each column. Tiles are as narrow as that takes.
pub const DENSE_ROOM: usize = 8 << 20;
const WIDEST_TILE: usize = 2048;

/// Limits on the amounts in all the windows of a job. They fix how sums are rounded, whatever the tile.
#[derive(Clone, Copy)]
pub struct AmountLimits {
    /// The most cells in a window.
    pub cells: u64,
    /// The least and the greatest amount of one cell. The greatest times `cells` is at most 2^51.
    pub lightest: i64,
    pub heaviest: i64,
}

/// What is to be counted. The view has one layer.
#[derive(Clone, Copy)]
pub struct Counting<'a, T> {
    pub view: &'a View<'a, T>,
    pub windows: Footprints<'a>,
    /// The amount of one cell, for each row of the view.
    pub weights: &'a [i64],
    pub limits: AmountLimits,
    /// Each once. [`Tally::Total`] goes with those that are relative to it.
    pub tallies: &'a [Tally],
    pub parameters: &'a Parameters,
    /// By id, for [`Tally::Rao`]: see [`Sample::values`](crate::measures::Sample::values).
    pub values: &'a [f64],
    /// By id. Empty if the order of the categories does not matter.
    pub keys: &'a [Key],
    /// By id, for [`Tally::Chosen`].
    pub chosen: &'a [bool],
    pub stop: &'a Stop,
}

#[derive(Default)]
pub struct Amounts<T> {
    palette: Palette<T>,
    table: DifferenceTable,
    /// For all cells as one, for the chosen ones as one, and for each category.
    censuses: [CensusTaker; 3],
    /// A band's windows, and how they differ from the window of the row above.
    whole: BandOutline,
    change: BandOutline,
    /// Set by tests.
    pub forced: Option<Counter>,
}

/// One band of a tile.
struct BandTask<'a, T> {
    counting: Counting<'a, T>,
    area: Rect,
    /// The tile's halo, and the end of its rows.
    halo: Rect,
    bottom: usize,
    outline: &'a BandOutline,
    /// Whether `outline` is only the change from the band above.
    continues: bool,
    /// Whether the band below can continue from this one.
    hands_on: bool,
}

fn tile_width(reach_x: usize) -> usize {
    (4 * reach_x).clamp(256, WIDEST_TILE)
}

impl<T: Id> Amounts<T> {
    /// At most the bytes used for windows with up to `layers` spans in a row, with ids below `ids`.
    pub fn memory(room: usize, reach: (usize, usize), layers: usize, ids: u64) -> u64 {
        let width = tile_width(reach.0);
        // Each cell of the rows at hand may be a run in two censuses, and hand on four differences in each.
        let runs = room.min(((width + 2 * reach.0) * (3 * reach.1 + 64)).saturating_mul(300));
        let columns = width * (1 + tallies::MOST_ARRAYS) * size_of::<Lanes<i64>>();
        (runs + columns + terms::KNOWN_POWERS * size_of::<f64>() + BandOutline::memory(layers, reach.1))
            as u64
            + ids * 40
    }

    /// Visits the bands of `area`, in tiles. It takes up to `room` bytes for the runs.
    pub fn count(
        &mut self,
        simd: Vectors,
        counting: Counting<T>,
        room: usize,
        area: Rect,
        visit: &mut dyn FnMut(&Tallied),
    ) {
        let Counting { view, windows, tallies, .. } = counting;
        let reach = windows.reach();
        let [all, chosen, each] = &mut self.censuses;
        all.plan(simd, &counting, |tally| tally == Tally::Total);
        chosen.plan(simd, &counting, |tally| tally == Tally::Chosen);
        each.plan(simd, &counting, |tally| !matches!(tally, Tally::Total | Tally::Chosen));
        all.merge((0..view.ids).map(|id| id > 0));
        chosen.merge(counting.chosen.iter().enumerate().map(|(id, &is_chosen)| id > 0 && is_chosen));
        // Nulls are few, or lie together.
        let parts = [(all, 1), (chosen, 4), (each, 7)].map(|(census, part)| (census.is_wanted(), part));
        let sum: usize = parts.iter().filter(|part| part.0).map(|part| part.1).sum();
        for (census, (_, part)) in self.censuses.iter_mut().zip(parts) {
            census.make_room(room * part / sum.max(1), windows.are_rectangles());
        }
        if let Footprints::Same(window) = windows {
            self.whole.of_windows([window; BAND].into_iter());
        }
        let kept = counting
            .parameters
            .distances
            .as_ref()
            .filter(|_| tallies.contains(&Tally::Rao))
            .map_or(1, |own| own.len());
        let width =
            even_length(area.width, tile_width(reach.0).min(DENSE_ROOM / kept / size_of::<Lanes<f64>>()));
        let height = even_length(area.height, 64 + 8 * reach.1).next_multiple_of(BAND);
        for tile in area.tiles(width, height).take_while(|_| !tallies.is_empty()) {
            self.count_tile(simd, counting, tile, visit);
        }
    }

    fn count_tile(
        &mut self,
        simd: Vectors,
        counting: Counting<T>,
        tile: Rect,
        visit: &mut dyn FnMut(&Tallied),
    ) {
        let Counting { view, windows, keys, stop, .. } = counting;
        let halo = view.halo(tile, windows.reach());
        if self.censuses[2].is_wanted() {
            self.palette.reset(view.ids);
            for row in &view.layers[0][halo.rows()] {
                row.runs(halo.columns(), |id, _| _ = self.palette.add(id));
            }
            if !keys.is_empty() {
                self.palette.sort_by_key(|id| keys[id.index()]);
            }
        }
        self.table.reset(tile.width);
        for census in self.censuses.iter_mut().filter(|census| census.is_wanted()) {
            census.begin(simd, &counting, &self.palette, tile, self.forced);
        }
        let are_rectangles = windows.are_rectangles();
        for rows in pieces(tile.rows(), BAND) {
            let area = Rect::new(tile.columns(), rows.clone());
            let hands_on = are_rectangles && rows.end < tile.rows().end;
            let continues = self.censuses.each_ref().map(CensusTaker::can_continue);
            if continues.contains(&true) {
                self.change
                    .of_change(std::array::from_fn(|lane| windows.at((rows.start + lane).min(rows.end - 1))));
            }
            let starts_afresh = self.censuses.iter().any(|own| own.is_wanted() && !own.can_continue());
            if starts_afresh && !matches!(windows, Footprints::Same(_)) {
                self.whole.of_windows(rows.map(|y| windows.at(y)));
            }
            for (place, continues) in continues.into_iter().enumerate() {
                let outline = if continues { &self.change } else { &self.whole };
                let task =
                    BandTask { counting, area, halo, bottom: tile.rows().end, outline, continues, hands_on };
                // The first census has the total, which the others may need.
                let (before, own) = self.censuses.split_at_mut(place);
                let totals =
                    before.first().and_then(|all| all.talliers().first()).map_or(&[][..], Tallier::values);
                own[0].take(simd, &task, &self.palette, &mut self.table, totals);
                if stop.requested() {
                    return;
                }
                own[0].finish(simd, totals);
            }
            visit(&Tallied::read(area, self.censuses.iter().flat_map(CensusTaker::talliers)));
        }
    }
}
