//! Counts the pairs in each window, for the measures of pattern.
//!
//! The pairs side by side, and those one above the other, are each a plane with a window of its own, one cell smaller
//! than that of the cells. The runs of one kind of pair in both planes go into one [table](super::table), unless the
//! [division](super::division) gives that kind to the [bit planes](super::planes).

use super::division::{EvenTile, PairDivision, spared_runs};
use super::lanes::{BAND, Lanes};
use super::outline::BandOutline;
use super::pair_planes::{MOST_KINDS, PairPlanes, Role};
use super::pair_sums::PairSums;
use super::planes::{BitPlanes, NO_SLOT, PlaneLayer};
use super::runs::{RowRun, RunSource, SortedRuns};
use super::steps::Steps;
use super::table::{Difference, DifferenceTable, Entering, LastRow};
use super::{DENSE_ROOM, ROOM, WIDEST_TILE, tile_width};
use crate::categories::Id;
use crate::error::Result;
use crate::focal::Stop;
use crate::focal::palette::Palette;
use crate::focal::view::{Footprints, View};
use crate::measures::Pattern;
use crate::raster::{Rect, even_length, pieces};
use crate::simd::{Vectors, vectorised};
use crate::window::{Footprint, Span};

/// What is to be counted.
#[derive(Clone, Copy)]
pub struct Pairing<'a, T> {
    pub view: &'a View<'a, T>,
    pub windows: Footprints<'a>,
    /// The raster's width, if it wraps.
    pub turn: Option<usize>,
    pub pattern: Pattern,
    /// See [`PairPlanes::fill`].
    pub classes: &'a [u32],
    /// For each row of the view: the amount of a cell, of a pair side by side, and of one with the row above.
    pub weights: &'a [Vec<i64>; 3],
    /// The most cells in a window.
    pub cells: u64,
    pub stop: &'a Stop,
    /// Set by tests: the most ids that the bit planes take.
    pub forced: Option<usize>,
}

impl<T> Pairing<'_, T> {
    /// Those of the two planes of pairs.
    fn pair_windows(&self, window: &Footprint) -> [Footprint; 2] {
        if self.pattern.compares() { [window.clone(), window.clone()] } else { window.of_pairs(self.turn) }
    }

    /// The planes that have pairs.
    fn pair_planes(&self) -> usize {
        if self.pattern.compares() { 1 } else { 2 }
    }
}

/// Gets the total, the richness and the pattern's number for each column of a band.
type VisitBand<'a> = &'a mut dyn FnMut(Rect, &[[Lanes<f64>; 3]]);

#[derive(Default)]
pub struct PairCounter {
    planes: PairPlanes,
    census: PairCensus,
}

#[derive(Default)]
struct PairCensus {
    /// A tile's ids, and those of its cells alone.
    palette: Palette<u32>,
    categories: Palette<u32>,
    table: DifferenceTable,
    /// For each plane.
    runs: [SortedRuns; 3],
    whole: [BandOutline; 3],
    change: [BandOutline; 3],
    division: PairDivision,
    /// For the cells and for the pairs.
    bit_planes: [BitPlanes; 2],
    above: LastRow,
    own: LastRow,
    sums: PairSums,
    columns: Vec<[Lanes<f64>; 3]>,
}

/// A [`Pairing`] on the planes, whose first cell is `origin` of its view.
struct PairTask<'a, T> {
    pairing: Pairing<'a, T>,
    planes: &'a PairPlanes,
    views: [View<'a, u32>; 3],
    origin: (usize, usize),
}

/// The bytes that rectangles may hand on from band to band.
const HANDED_ON: usize = ROOM / 4;

fn is_rectangle(window: &Footprint) -> bool {
    let follows = |rows: &[Span]| {
        (rows[0].dy + 1, rows[0].left, rows[0].right) == (rows[1].dy, rows[1].left, rows[1].right)
    };
    !window.spans.is_empty() && window.spans.windows(2).all(follows)
}

impl PairCounter {
    /// At most the bytes for a block with so many `cells` in its halo, and windows with up to `layers` spans in a row.
    pub fn memory(pattern: Pattern, cells: u64, reach_y: usize, layers: usize, ids: u64) -> u64 {
        let has_kinds = matches!(pattern, Pattern::Adjacency | Pattern::Kinds);
        let kinds =
            if has_kinds { (MOST_KINDS as u64).min(ids.saturating_mul(ids) / 2).min(2 * cells) } else { 0 };
        let columns = WIDEST_TILE * 8 * PairSums::COLUMN_BYTES;
        (ROOM + DENSE_ROOM + columns + 3 * BandOutline::memory(2 * layers, reach_y)) as u64
            + 13 * cells
            + 256 * ids
            + 100 * kinds
    }

    /// Visits the bands of `area`.
    pub fn count<T: Id>(
        &mut self,
        simd: Vectors,
        pairing: Pairing<T>,
        area: Rect,
        visit: VisitBand,
    ) -> Result<()> {
        let Pairing { view, windows, pattern, classes, .. } = pairing;
        let reach = windows.reach();
        let halo = view.halo(area, (reach.0 + 1, reach.1));
        self.planes.fill(simd, view, halo, classes, pattern)?;
        let views = self
            .planes
            .planes
            .each_ref()
            .map(|plane| View::of(std::slice::from_ref(plane), self.planes.ids()));
        let task = PairTask { pairing, planes: &self.planes, views, origin: (halo.x, halo.y) };
        let height = even_length(area.height, 64 + 8 * reach.1).next_multiple_of(BAND);
        let own = Rect { x: area.x - halo.x, y: area.y - halo.y, ..area };
        for tile in own.tiles(even_length(area.width, tile_width(reach.0)), height) {
            self.census.count_tile(simd, &task, tile, visit);
        }
        Ok(())
    }
}

/// What an id stands for, with the categories as [`PairSums`] takes them.
fn role<T>(task: &PairTask<T>, categories: &Palette<u32>, id: u32) -> Role {
    let pattern = task.pairing.pattern;
    let place = |own: u32| if pattern == Pattern::Adjacency { categories.number(own) as u32 - 1 } else { 0 };
    match task.planes.role(id) {
        Role::Cells(own) => Role::Cells(place(own)),
        // Without sums for each category, the places only tell like from unlike.
        Role::Pairs(a, b) if pattern == Pattern::Kinds => Role::Pairs(a, b),
        Role::Pairs(a, b) => Role::Pairs(place(a), place(b)),
    }
}

impl PairCensus {
    /// Numbers what the tile's windows hold. Returns the categories for which sums are kept at one time.
    fn number<T>(&mut self, task: &PairTask<T>, halo: Rect) -> usize {
        self.palette.reset(task.planes.ids());
        self.categories.reset(task.planes.ids());
        self.division.reset(task.planes.ids());
        for row in task.views.iter().flat_map(|view| &view.layers[0][halo.rows()]) {
            row.runs(halo.columns(), |id, _| {
                self.palette.add(id);
                self.division.add_run(id);
            });
        }
        for place in (0..self.palette.ids().len()).filter(|_| task.pairing.pattern.compares()) {
            // A category's sums are closed when its cells come, and it may be only in the later map.
            if let Role::Pairs(own, _) = task.planes.role(self.palette.ids()[place]) {
                self.palette.add(own);
            }
        }
        self.palette.sort_by_key(|id| match task.planes.role(id) {
            Role::Pairs(first, _) => (first, false),
            Role::Cells(own) => (own, true),
        });
        for &id in self.palette.ids().iter().filter(|_| task.pairing.pattern == Pattern::Adjacency) {
            // A pair on the halo's rim may have a cell beyond it.
            match task.planes.role(id) {
                Role::Pairs(a, b) => _ = [a, b].map(|own| self.categories.add(own)),
                Role::Cells(own) => _ = self.categories.add(own),
            }
        }
        self.categories.ids().len().max(1)
    }

    /// Divides the tile's ids between the counters. Returns the widest tile that those take.
    fn divide<T: Id>(&mut self, simd: Vectors, task: &PairTask<T>, tile: Rect, halo: Rect) -> usize {
        let (Pairing { windows, weights, forced, .. }, layers) =
            (task.pairing, [1, task.pairing.pair_planes()]);
        let even = match (windows, weights[0][0]) {
            (Footprints::Same(window), 1) => Some(EvenTile {
                simd,
                window,
                is_rectangle: is_rectangle(window),
                tile,
                halo,
                layers,
                forced,
            }),
            _ => None,
        };
        let widest = self.division.divide(task.planes, &self.palette, even);
        match self.division.left[0] + self.division.left[1] {
            left @ 1.. if even.is_some_and(|even| even.is_rectangle) => {
                widest.min(HANDED_ON / size_of::<Difference>() / left.min(512))
            }
            _ => widest,
        }
    }

    /// Each counter gives back the memory that it does not have in this tile.
    fn make_room(&mut self, for_rectangles: bool) {
        let PairDivision { taken, left, rooms, .. } = self.division;
        let capacity = match taken {
            [0, 0] => ROOM / if for_rectangles { 8 } else { 4 } / size_of::<RowRun>(),
            _ => spared_runs(left),
        };
        for (runs, left) in self.runs.iter_mut().zip([left[0], left[1], left[1]]) {
            if std::mem::replace(&mut runs.capacity, capacity) != capacity || left == 0 {
                runs.release();
            }
            runs.forget();
        }
        for (at, planes) in self.bit_planes.iter_mut().enumerate() {
            planes.begin(if taken[at] > 0 { rooms[at] } else { 0 });
        }
        if left == [0; 2] || !for_rectangles {
            (self.above, self.own) = Default::default();
        }
        self.above.ends.clear();
    }

    fn count_tile<T: Id>(&mut self, simd: Vectors, task: &PairTask<T>, tile: Rect, visit: VisitBand) {
        let (Pairing { windows, cells, stop, .. }, origin) = (task.pairing, task.origin);
        let halo = task.views[0].halo(tile, windows.reach());
        let categories = self.number(task, halo);
        let widest = self.divide(simd, task, tile, halo);
        let widest = widest.min(DENSE_ROOM / categories / PairSums::COLUMN_BYTES).max(1);
        if tile.width > widest {
            let width = even_length(tile.width, widest.max(tile.width / 8));
            return tile.tiles(width, tile.height).for_each(|part| self.count_tile(simd, task, part, visit));
        }
        self.sums.reset(tile.width, categories, cells);
        self.table.reset(tile.width);
        self.make_room(windows.are_rectangles());
        let PairDivision { taken, left, .. } = self.division;
        let even_pairs = (taken != [0; 2]).then(|| task.pairing.pair_windows(&windows.all()[0]));
        let mut are_rectangles = false;
        for rows in pieces(tile.rows(), BAND) {
            let is_same = matches!(windows, Footprints::Same(_));
            if !is_same || rows.start == tile.y {
                let own = |y: usize| windows.at(origin.1 + y);
                let pairs: Vec<[Footprint; 2]> = rows
                    .clone()
                    .take(if is_same { 1 } else { BAND })
                    .map(|y| task.pairing.pair_windows(own(y)))
                    .collect();
                let window = |plane: usize, lane: usize| match (plane, lane.min(pairs.len() - 1)) {
                    (0, lane) => own(rows.start + lane),
                    (_, lane) => &pairs[lane][plane - 1],
                };
                are_rectangles =
                    is_same && left != [0; 2] && (0..3).all(|plane| is_rectangle(window(plane, 0)));
                for plane in 0..3 {
                    self.whole[plane].of_windows((0..BAND).map(|lane| window(plane, lane)));
                    if are_rectangles {
                        self.change[plane].of_change([window(plane, 0); BAND]);
                    }
                }
            }
            if let Some([across, down]) = &even_pairs {
                let layers = [0, 1, 2].map(|plane| PlaneLayer {
                    view: &task.views[plane],
                    slots: &self.division.slots,
                    window: [&windows.all()[0], across, down][plane],
                });
                let (layers, rest) = (
                    [&layers[..1], &layers[1..=task.pairing.pair_planes()]],
                    Rect::new(tile.columns(), rows.start..tile.rows().end),
                );
                for at in (0..2).filter(|&at| taken[at] > 0) {
                    self.bit_planes[at].count(simd, layers[at], (rest, taken[at]), stop);
                }
            }
            let band = Rect::new(tile.columns(), rows);
            self.count_band(simd, task, band, halo, are_rectangles && band.rows().end < tile.rows().end);
            if stop.requested() {
                return;
            }
            visit(Rect { x: band.x + origin.0, y: band.y + origin.1, ..band }, &self.columns);
        }
    }

    fn count_band<T: Id>(
        &mut self,
        simd: Vectors,
        task: &PairTask<T>,
        band: Rect,
        halo: Rect,
        mut hands_on: bool,
    ) {
        let (Pairing { pattern, weights, stop, .. }, continues) = (task.pairing, !self.above.ends.is_empty());
        let (outlines, categories) =
            (if continues { &self.change } else { &self.whole }, self.palette.ids().len());
        let sources = task.views.each_ref().map(|view| RunSource {
            is_all_one: false,
            view,
            columns: halo.columns(),
            numbers: &self.division.numbers,
            categories,
        });
        // The planes that have the runs of cells, and those of pairs.
        let planes = [0..1, 1..3];
        for plane in (0..2).filter(|&at| self.division.left[at] > 0).flat_map(|at| planes[at].clone()) {
            let rows = outlines[plane].rows(band.y, halo.rows());
            let ahead = if continues || hands_on {
                0
            } else {
                (rows[0].len().max(64) / 2).min(halo.rows().end - rows[0].end)
            };
            self.runs[plane].find(&sources[plane], rows, ahead);
        }
        self.own.differences.clear();
        self.own.differences.reserve_exact(usize::from(hands_on) * HANDED_ON / size_of::<Difference>());
        self.own.ends.clear();
        let mut resumed = 0;
        for (number, &id) in (1..).zip(self.palette.ids()).take_while(|_| !stop.requested()) {
            let (role, slot) = (role(task, &self.categories, id), self.division.slots[id as usize]);
            let at = usize::from(matches!(role, Role::Pairs(..)));
            let mut add =
                |steps: &Steps| vectorised!(simd, simd => self.sums.add(simd, pattern, role, steps));
            if slot != NO_SLOT {
                self.bit_planes[at].sweep(simd, band, slot.into(), (number, id), &mut add);
            } else {
                let end = if continues { self.above.ends[number - 1] as usize } else { 0 };
                if end > resumed {
                    self.table
                        .resume(simd, &self.above.differences[std::mem::replace(&mut resumed, end)..end]);
                }
                for plane in planes[at].clone() {
                    let entering = Entering {
                        outline: &outlines[plane],
                        origin: (band.x, band.y),
                        weights: &weights[plane][task.origin.1..],
                    };
                    let mut places = self.runs[plane].places(number);
                    while !places.is_empty() {
                        self.table.enter(
                            simd,
                            self.runs[plane].take(&sources[plane], &mut places),
                            &entering,
                        );
                    }
                }
                let last_row = self.table.sweep(simd, (number, id), &mut add, hands_on);
                hands_on &=
                    (self.own.differences.len() + last_row.len()) * size_of::<Difference>() <= HANDED_ON;
                if hands_on {
                    self.own.differences.extend_from_slice(last_row);
                }
            }
            if hands_on {
                self.own.ends.push(self.own.differences.len() as u32);
            }
            if let Role::Cells(own) = role {
                vectorised!(simd, simd => self.sums.close(simd, pattern, own as usize));
            }
        }
        if !hands_on {
            self.own.ends.clear();
        }
        std::mem::swap(&mut self.own, &mut self.above);
        vectorised!(simd, simd => self.sums.finish(simd, pattern, &mut self.columns));
    }
}
