//! The amount of each category in each window, where cells weigh by their distance from the centre.
//!
//! With K categories near a tile, ρ runs a cell and radius r, a cell costs O(ρr²) by the [`direct`] sums, and
//! O(K log r) by [`fourier`] transforms. Those need the same window in every row. Both give the same bits.

mod direct;
mod fourier;
mod limbs;

use std::ops::Range;

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use self::direct::RunSums;
use self::fourier::{Convolver, quick_length};
use self::limbs::WeightLimbs;
use super::Stop;
use super::amounts::ln;
use super::palette::Palette;
use super::view::{Footprints, View};
use crate::buffer::resize_for_overwrite;
use crate::categories::{Id, Key};
use crate::measures::Tally;
use crate::raster::{Rect, even_length, pieces};
use crate::simd::{Vectors, vectorised};
use crate::window::Footprint;

/// The most columns that the direct sums take at once.
const WIDEST_ROW: usize = 512;

/// What is to be weighed. The view has one layer.
#[derive(Clone, Copy)]
pub struct Weighing<'a, T> {
    pub view: &'a View<'a, T>,
    pub windows: Footprints<'a>,
    /// Replaces the weights with those of the window in a row of the view. They are at most 1.
    pub weigh: &'a dyn Fn(usize, &mut Vec<f64>),
    /// Two tasks with the same number have one window, and the same weights in every row.
    pub number: Option<usize>,
    /// By id: the id that it counts as, and its key.
    pub classes: &'a [u32],
    pub keys: &'a [Key],
    /// The bytes that may be taken, besides those of the weights.
    pub room: usize,
    pub stop: &'a Stop,
}

/// The amounts in some columns of one row.
pub struct Weighed<'a> {
    pub y: usize,
    pub columns: Range<usize>,
    /// The categories that may be there, in their order.
    pub ids: &'a [u32],
    amounts: &'a [f32],
    stride: usize,
}

impl Weighed<'_> {
    /// For each column, of the category at `place` among the ids.
    #[inline(always)]
    pub fn amounts(&self, place: usize) -> &[f32] {
        &self.amounts[place * self.stride..][..self.columns.len()]
    }

    /// Whether [`Self::sums`] has a tally.
    pub fn sums_up(tally: Tally) -> bool {
        matches!(tally, Tally::Total | Tally::Chosen | Tally::Richness | Tally::Entropy | Tally::Squares)
    }

    /// The sums of up to eight columns from `first` on. `chosen` is by place, and the entropy is left out unless it is wanted.
    #[inline(always)]
    pub fn sums<S: Simd>(
        &self,
        simd: S,
        first: usize,
        chosen: &[bool],
        has_entropy: bool,
    ) -> [(Tally, [f64; 8]); 5] {
        let zero = f64x8::splat(simd, 0.0);
        let [mut total, mut of_chosen, mut richness, mut terms, mut squares] = [zero; 5];
        for (place, &is_chosen) in chosen.iter().enumerate() {
            let (own, mut lanes) = (&self.amounts(place)[first..], [0.0; 8]);
            match own.first_chunk::<8>() {
                Some(own) => (0..8).for_each(|lane| lanes[lane] = own[lane].into()),
                None => lanes.iter_mut().zip(own).for_each(|(lane, &own)| *lane = own.into()),
            }
            let amount = f64x8::load_array(simd, lanes);
            (total, squares) = (total + amount, squares + amount * amount);
            richness += amount.simd_gt(0.0).select(zero + 1.0, zero);
            of_chosen += if is_chosen { amount } else { zero };
            terms += if has_entropy { amount * ln(amount) } else { zero };
        }
        let entropy = if has_entropy {
            richness.simd_gt(1.0).select((ln(total) - terms / total).max(0.0), zero)
        } else {
            zero
        };
        [
            (Tally::Total, total.to_array()),
            (Tally::Chosen, of_chosen.to_array()),
            (Tally::Richness, richness.to_array()),
            (Tally::Entropy, entropy.to_array()),
            (Tally::Squares, squares.to_array()),
        ]
    }
}

#[derive(Default)]
pub struct Weigher {
    weights: WeightLimbs,
    /// That of the task which the weights are for.
    number: Option<usize>,
    palette: Palette<u32>,
    direct: RunSums,
    convolver: Option<Convolver>,
    amounts: Vec<f32>,
    /// Set by tests.
    pub forced_fourier: Option<bool>,
}

impl Weigher {
    /// About the room in which transforms pay for windows of this reach.
    pub fn room_wanted(reach: (usize, usize)) -> usize {
        let side = |reach: usize| quick_length(3 * reach + 256);
        Convolver::memory((side(reach.0), side(reach.1)), reach.1 + 256, 2, true) + (24 << 20)
    }

    /// Numbers the categories that the windows of `area` can hold.
    fn look<T: Id>(&mut self, task: &Weighing<T>, area: Rect) -> Rect {
        let halo = task.view.halo(area, task.windows.reach());
        self.palette.reset(task.classes.len());
        for row in &task.view.layers[0][halo.rows()] {
            row.runs(halo.columns(), |id, _| _ = self.palette.add(task.classes[id.index()]));
        }
        self.palette.sort_by_key(|id| task.keys[id as usize]);
        halo
    }

    fn set_weights<T>(&mut self, task: &Weighing<T>, y: usize) {
        if task.number.is_none() || task.number != self.number {
            (task.weigh)(y, &mut self.weights.weights);
            self.weights.split();
            task.number.inspect(|_| self.weights.compare_halves(task.windows.at(y)));
            (self.number, self.convolver) = (task.number, None);
        }
    }

    /// The cheapest tile for transforms that fits, with its cost in ns for a cell and two categories.
    fn transformed_tile(
        &self,
        window: &Footprint,
        area: Rect,
        categories: usize,
        room: usize,
    ) -> Option<((usize, usize), f64)> {
        let limbs = self.weights.units.len();
        let tiles = std::iter::successors(Some(8), |&side| {
            (side < area.width.max(area.height)).then_some(side + side / 8)
        });
        let tiles = tiles
            .map(|side| (even_length(area.width, side), even_length(area.height, side)))
            .chain([(area.width, area.height)]);
        let fitting = tiles.filter_map(|tile| {
            let size = (quick_length(tile.0 + 2 * window.reach_x), quick_length(tile.1 + 2 * window.reach_y));
            let (cells, own) = ((size.0 * size.1) as f64, tile.0 * tile.1);
            // Beyond the cache a cell takes longer.
            let cost = (1 + limbs) as f64 * cells * 0.25 * cells.log2() * (1.0 + (cells / 4e5).min(1.0))
                / own as f64;
            (Convolver::memory(size, tile.1, limbs, self.weights.is_mirrored)
                + categories * own * size_of::<f32>()
                <= room)
                .then_some((tile, cost))
        });
        fitting.min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Visits the rows of `area`, in parts.
    pub fn weigh<T: Id>(
        &mut self,
        simd: Vectors,
        task: &Weighing<T>,
        area: Rect,
        visit: &mut dyn FnMut(&Weighed),
    ) {
        self.look(task, area);
        let categories = self.palette.ids().len();
        let Some(window) = task.number.map(|_| task.windows.at(area.y)) else {
            return self.sum(simd, task, area, categories, visit);
        };
        self.set_weights(task, area.y);
        let Some((size, cost)) = self.transformed_tile(window, area, categories, task.room * 7 / 8) else {
            return self.sum(simd, task, area, categories, visit);
        };
        for tile in area.tiles(size.0, size.1).take_while(|_| !task.stop.requested()) {
            let halo = self.look(task, tile);
            let (spans, ids) = (window.spans.len() as f64, self.palette.ids().len());
            let runs = f64::from(task.view.run_density(halo)) * (12.0 * spans + 0.2 * window.cells() as f64);
            let direct = self.weights.units.len() as f64
                * (0.6 * spans + 2.0 * window.cells() as f64 / tile.width.min(WIDEST_ROW) as f64 + runs);
            if !self.forced_fourier.unwrap_or(cost * (ids.div_ceil(2) as f64) < direct) {
                self.sum(simd, task, tile, ids, visit);
                continue;
            }
            resize_for_overwrite(&mut self.amounts, ids * tile.cells());
            let lengths =
                (quick_length(size.0 + 2 * window.reach_x), quick_length(size.1 + 2 * window.reach_y));
            self.convolver.take_if(|own| own.size != lengths);
            let convolver =
                self.convolver.get_or_insert_with(|| Convolver::new(lengths, window, &self.weights));
            for (ids, amounts) in self
                .palette
                .ids()
                .chunks(2)
                .zip(self.amounts.chunks_mut(2 * tile.cells()))
                .take_while(|_| !task.stop.requested())
            {
                vectorised!(simd, convolver.weigh(task, (window, &self.weights), tile, ids, amounts));
            }
            for (row, y) in tile.rows().enumerate() {
                let amounts = self.amounts.get(row * tile.width..).unwrap_or_default();
                visit(&Weighed {
                    y,
                    columns: tile.columns(),
                    ids: self.palette.ids(),
                    amounts,
                    stride: tile.cells(),
                });
            }
        }
    }

    /// By the direct sums, for an area near which there are so many `categories`.
    fn sum<T: Id>(
        &mut self,
        simd: Vectors,
        task: &Weighing<T>,
        area: Rect,
        categories: usize,
        visit: &mut dyn FnMut(&Weighed),
    ) {
        for y in area.rows().take_while(|_| !task.stop.requested()) {
            self.set_weights(task, y);
            let window = task.windows.at(y);
            let near = categories.clamp(1, (WIDEST_ROW + 2 * window.reach_x) * (2 * window.reach_y + 1));
            let width = (task.room / 8 / (near * (self.weights.units.len() + 1) * size_of::<f64>()))
                .clamp(1, WIDEST_ROW);
            for columns in pieces(area.columns(), even_length(area.width, width)) {
                vectorised!(simd, visit(&self.direct.weigh(task, (window, &self.weights), y, columns)));
            }
        }
    }
}
