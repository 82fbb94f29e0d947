//! Divides the categories of a tile, and its kinds of pairs, between the bit planes and the table of differences.
//!
//! The planes cost the same for each kind, and the table the same for each run. Of the 120 kinds of pairs among 15 classes
//! of land cover, a few have nearly all the runs. So those go to the planes, and the rare ones to the table.

use std::cmp::Reverse;

use super::ROOM;
use super::pair_planes::{PairPlanes, Role};
use super::planes::{BitPlanes, FEW_SLOTS, MOST_SLOTS, NO_SLOT};
use super::runs::RowRun;
use crate::focal::cost;
use crate::focal::palette::Palette;
use crate::raster::Rect;
use crate::simd::Vectors;
use crate::window::Footprint;

/// The bytes of the bit planes of the cells and of the pairs: if they take all ids, if the table takes some, and if the table
/// also hands a rectangle on from band to band.
const ROOMS: [usize; 2] = [ROOM / 4, 3 * ROOM / 4];
const SHARED_ROOMS: [[usize; 2]; 2] = [[ROOM / 4, ROOM / 2], [ROOM / 8, ROOM / 8]];
/// The bytes for the table's runs in a tile that it shares.
const SHARED_RUNS: usize = ROOM / 4;

/// How many ids the bit planes take, and their bytes.
type Allotment = ([usize; 2], [usize; 2]);

/// A tile whose windows are all alike.
#[derive(Clone, Copy)]
pub struct EvenTile<'a> {
    pub simd: Vectors,
    pub window: &'a Footprint,
    pub is_rectangle: bool,
    pub tile: Rect,
    pub halo: Rect,
    /// The planes that have cells, and those that have pairs.
    pub layers: [usize; 2],
    /// Set by tests: the most ids that the bit planes take.
    pub forced: Option<usize>,
}

/// Each array has the cells first, and then the pairs.
#[derive(Default)]
pub struct PairDivision {
    /// By id: its runs in the tile's halo.
    runs: Vec<u32>,
    /// By id: its slot in the bit planes, and its number for the table. It has one of the two.
    pub slots: Vec<u8>,
    pub numbers: Vec<u32>,
    /// How many ids the bit planes take, and how many are left to the table.
    pub taken: [usize; 2],
    pub left: [usize; 2],
    /// The bytes of the bit planes.
    pub rooms: [usize; 2],
    /// The ids, from the one with the most runs down.
    ranked: [Vec<u32>; 2],
}

impl PairDivision {
    /// Forgets the last tile, and makes room for ids below `ids`.
    pub fn reset(&mut self, ids: usize) {
        for id in self.ranked.iter_mut().flat_map(|ranked| ranked.drain(..)) {
            (self.runs[id as usize], self.slots[id as usize]) = (0, NO_SLOT);
        }
        self.runs.resize(ids, 0);
        self.slots.resize(ids, NO_SLOT);
        self.numbers.resize(ids, 0);
    }

    #[inline(always)]
    pub fn add_run(&mut self, id: u32) {
        self.runs[id as usize] = self.runs[id as usize].saturating_add(1);
    }

    /// Without `even`, the table takes all ids. Returns the widest tile for which the bit planes have room.
    pub fn divide(&mut self, planes: &PairPlanes, palette: &Palette<u32>, even: Option<EvenTile>) -> usize {
        for (number, &id) in (1..).zip(palette.ids()) {
            self.numbers[id as usize] = number;
            self.ranked[usize::from(matches!(planes.role(id), Role::Pairs(..)))].push(id);
        }
        for ranked in &mut self.ranked {
            ranked.sort_unstable_by_key(|&id| Reverse(self.runs[id as usize]));
        }
        (self.taken, self.rooms) = even.map_or(([0; 2], ROOMS), |even| self.cheapest(even));
        self.left = [0, 1].map(|at| self.ranked[at].len() - self.taken[at]);
        for at in 0..2 {
            for (slot, &id) in self.ranked[at][..self.taken[at]].iter().enumerate() {
                (self.slots[id as usize], self.numbers[id as usize]) = (slot as u8, 0);
            }
        }
        even.map_or(usize::MAX, |even| Self::width(even, (self.taken, self.rooms)))
    }

    /// How many ids the bit planes should take, and in which rooms.
    fn cheapest(&self, even: EvenTile) -> Allotment {
        let (all, nothing) = (self.ranked.each_ref().map(Vec::len), ([0; 2], ROOMS));
        let rooms = SHARED_ROOMS[usize::from(even.is_rectangle)];
        if let Some(most) = even.forced {
            let offer = (all.map(|all| all.min(most)), rooms);
            return if Self::width(even, offer) > 0 { offer } else { nothing };
        }
        let some =
            |at: usize| (0..all[at].min(MOST_SLOTS)).step_by(8).chain([FEW_SLOTS.min(all[at]), all[at]]);
        let shared = some(0).flat_map(|cells| some(1).map(move |pairs| ([cells, pairs], rooms)));
        let densities = self.ranked.each_ref().map(|ranked| {
            let each = ranked.iter().map(|&id| self.runs[id as usize] as f32 / even.halo.cells() as f32);
            let sums = each.scan(0.0, |sum, density| {
                *sum += density;
                Some(*sum)
            });
            Vec::from_iter([0.0].into_iter().chain(sums))
        });
        let offers = [nothing, (all, ROOMS)].into_iter().chain(shared);
        let costs = offers.filter_map(|offer| Some((offer, Self::cost(even, offer, &densities)?)));
        costs.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(nothing, |best| best.0)
    }

    /// That of the widest part of the tile for which the bit planes have room, or 0.
    fn width(even: EvenTile, (taken, rooms): Allotment) -> usize {
        let widest = |at: usize| BitPlanes::widest(rooms[at], even.window, (even.layers[at], taken[at]));
        (0..2).filter(|&at| taken[at] > 0).map(widest).fold(even.tile.width, usize::min)
    }

    /// `densities` are the runs a cell of so many of the ranked ids. `None` if a counter lacks the room.
    fn cost(even: EvenTile, offer @ (taken, _): Allotment, densities: &[Vec<f32>; 2]) -> Option<f32> {
        let EvenTile { simd, window, is_rectangle, tile, halo, layers, .. } = even;
        let tile = Rect { width: Some(Self::width(even, offer)).filter(|&width| width > 0)?, ..tile };
        let left = [0, 1].map(|at| densities[at].len() - 1 - taken[at]);
        // The runs of a band's windows must be held at once, with rows to spare. If not, each band looks for them many times.
        let rows = if is_rectangle { 32 } else { 3 * window.reach_y + 32 };
        let held = halo.width.min(tile.width + 2 * window.reach_x) * halo.height.min(rows);
        let mut cost = 0.0;
        for at in 0..2 {
            let common = densities[at][taken[at]];
            if taken[at] > 0 {
                cost +=
                    cost::bit_planes(simd, window, tile, common / layers[at] as f32, (layers[at], taken[at]));
            }
            if left[at] > 0 {
                let rare = densities[at][taken[at] + left[at]] - common;
                if taken != [0; 2] && rare / layers[at] as f32 * held as f32 > spared_runs(left) as f32 {
                    return None;
                }
                cost += cost::differences(window, rare, left[at]) + cost::finding_runs(common);
            }
        }
        Some(cost)
    }
}

/// The runs that the table may hold of each plane beside the bit planes, if so many ids are `left` to it.
pub fn spared_runs(left: [usize; 2]) -> usize {
    let planes = usize::from(left[0] > 0) + 2 * usize::from(left[1] > 0);
    SHARED_RUNS.checked_div(planes).unwrap_or(0) / size_of::<RowRun>()
}
