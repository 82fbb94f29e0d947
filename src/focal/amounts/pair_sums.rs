//! From the amounts of each kind of pair, and of each category's cells, to the number of a [`Pattern`].
//!
//! As in [`super::terms`], all that is summed is whole numbers, and only their changes along a row. A category's pairs
//! come before its cells.

use fearless_simd::prelude::*;
use fearless_simd::{f64x8, i64x8};

use super::lanes::{Lanes, ln, refill, to_real};
use super::pair_planes::Role;
use super::steps::Steps;
use crate::measures::Pattern;
use crate::simd::ones;

/// The changes of two sums in one column.
type Changes = [Lanes<i64>; 2];

#[derive(Default)]
pub struct PairSums {
    /// That of real terms, which land in the low bits of an `f64` when `rounder` is added.
    unit: f64,
    rounder: f64,
    width: usize,
    /// A mark stands for `1 << shift` columns.
    shift: u32,
    /// For each column: the total and the richness; and the pairs or the cells that count, with a sum of terms.
    cells: Vec<Changes>,
    sums: Vec<Changes>,
    /// For each category and column: its sides g with any category, and Σ g ln g over those. Then where they may change.
    sides: Vec<Changes>,
    marks: Vec<u64>,
    /// For each column, the cells of the category at hand.
    own: Vec<Lanes<i64>>,
    /// At the last step: the amount, and its term.
    last: Changes,
}

#[inline(always)]
fn add<S: Simd>(simd: S, changes: &mut Changes, more: [i64x8<S>; 2]) {
    changes[0].add(simd, more[0]);
    changes[1].add(simd, more[1]);
}

impl PairSums {
    pub const COLUMN_BYTES: usize = size_of::<Changes>();

    /// For a tile with so many `categories`, and windows of up to so many `cells`.
    pub fn reset(&mut self, width: usize, categories: usize, cells: u64) {
        let sides = 4.0 * cells as f64;
        self.unit = 2f64.powi((sides * (sides.ln() + 1.0)).log2().ceil() as i32 - 50);
        (self.rounder, self.width) = (self.unit * (3u64 << 51) as f64, width);
        self.shift = width.div_ceil(64).next_power_of_two().ilog2();
        for (changes, len) in
            [(&mut self.cells, width), (&mut self.sums, width), (&mut self.sides, categories * width)]
        {
            changes.clear();
            changes.resize(len, Changes::default());
        }
        refill(&mut self.own, width, 0);
        self.marks.clear();
        self.marks.resize(categories, 0);
    }

    #[inline(always)]
    fn whole<S: Simd>(&self, term: f64x8<S>) -> i64x8<S> {
        (term + self.rounder).bitcast::<i64x8<S>>() - self.rounder.to_bits() as i64
    }

    /// In `role`, categories are their places among those of [`Self::reset`].
    #[inline(always)]
    pub fn add<S: Simd>(&mut self, simd: S, pattern: Pattern, role: Role, steps: &Steps) {
        let (zero, width, shift) = (i64x8::splat(simd, 0), self.width, self.shift);
        let mut last =
            if steps.is_first { [zero; 2] } else { [self.last[0].get(simd), self.last[1].get(simd)] };
        for (&x, amount) in steps.columns.iter().zip(steps.amounts) {
            let (x, mut amount) = (x as usize, amount.get(simd));
            let term = match (role, pattern) {
                (Role::Cells(_), _) => amount.simd_gt(0).select(zero + 1, zero),
                (Role::Pairs(a, b), Pattern::Adjacency | Pattern::Kinds) => {
                    // A like pair is two sides of its category.
                    amount = if a == b { amount + amount } else { amount };
                    self.whole(to_real(amount) * ln(to_real(amount)))
                }
                _ => zero,
            };
            let changes = [amount - last[0], term - last[1]];
            last = [amount, term];
            match (role, pattern) {
                (
                    Role::Cells(own),
                    Pattern::Clumps | Pattern::Adjacency | Pattern::Surplus | Pattern::Turnover,
                ) => {
                    add(simd, &mut self.cells[x], changes);
                    self.own[x].add(simd, changes[0]);
                    self.marks[own as usize] |= 1 << (x >> shift);
                }
                (Role::Cells(_), _) => add(simd, &mut self.cells[x], changes),
                (
                    Role::Pairs(a, b),
                    Pattern::Clumps | Pattern::Adjacency | Pattern::Surplus | Pattern::Turnover,
                ) => {
                    for &own in &[a, b][usize::from(a == b)..] {
                        add(simd, &mut self.sides[own as usize * width + x], changes);
                        self.marks[own as usize] |= 1 << (x >> shift);
                    }
                }
                _ => add(simd, &mut self.sums[x], changes),
            }
        }
        self.last = [Lanes(last[0].to_array()), Lanes(last[1].to_array())];
    }

    /// Adds the terms of a category whose cells have just come.
    #[inline(always)]
    pub fn close<S: Simd>(&mut self, simd: S, pattern: Pattern, category: usize) {
        let (zero, none) = (i64x8::splat(simd, 0), f64x8::splat(simd, 0.0));
        let (mut cells, mut sides, mut terms, mut last) = (zero, zero, zero, [zero; 2]);
        for mark in ones(std::mem::take(&mut self.marks[category])) {
            for x in mark << self.shift..((mark + 1) << self.shift).min(self.width) {
                let [more_sides, more_terms] = std::mem::take(&mut self.sides[category * self.width + x]);
                let more =
                    [std::mem::take(&mut self.own[x]).get(simd), more_sides.get(simd), more_terms.get(simd)];
                if !(more[0] | more[1] | more[2]).simd_ne(0).any_true() {
                    continue;
                }
                (cells, sides, terms) = (cells + more[0], sides + more[1], terms + more[2]);
                let now = match pattern {
                    Pattern::Surplus => [(cells - sides).max(zero), zero],
                    Pattern::Turnover => {
                        let [earlier, later] = [
                            cells.simd_gt(0).select(zero + 1, zero),
                            sides.simd_gt(0).select(zero + 1, zero),
                        ];
                        [earlier | later, earlier & later]
                    }
                    _ => {
                        let (own, all) = (to_real(cells), to_real(sides).max(1.0));
                        let term = if pattern == Pattern::Clumps {
                            // Round a globe of one column, a lone cell is its own neighbour.
                            let most = own + own - (own.sqrt() * 2.0).ceil();
                            most.simd_gt(0.0).select(own * all / most, none)
                        } else {
                            own * (ln(own / all) + to_real(terms) * self.unit / all)
                        };
                        [
                            sides.simd_gt(0).select(cells, zero),
                            self.whole(to_real(sides).simd_gt(0.0).select(term, none)),
                        ]
                    }
                };
                add(simd, &mut self.sums[x], [now[0] - last[0], now[1] - last[1]]);
                last = now;
            }
        }
    }

    /// Replaces `columns` with the total, the richness and the pattern's number, and is ready for the next band.
    #[inline(always)]
    pub fn finish<S: Simd>(&mut self, simd: S, pattern: Pattern, columns: &mut Vec<[Lanes<f64>; 3]>) {
        let (mut sums, undefined) = ([i64x8::splat(simd, 0); 4], f64x8::splat(simd, f64::NAN));
        columns.clear();
        for x in 0..self.width {
            let ([total, richness], [counted, terms]) =
                (std::mem::take(&mut self.cells[x]), std::mem::take(&mut self.sums[x]));
            sums = [
                sums[0] + total.get(simd),
                sums[1] + richness.get(simd),
                sums[2] + counted.get(simd),
                sums[3] + terms.get(simd),
            ];
            let (total, counted, terms) =
                (to_real(sums[0]), to_real(sums[2]), sums[3].to_float::<f64x8<S>>() * self.unit);
            let number = match pattern {
                Pattern::Edges | Pattern::Likes | Pattern::Hidden | Pattern::Surplus => counted,
                Pattern::Turnover => (counted - to_real(sums[3])) / counted,
                Pattern::Clumps => terms,
                Pattern::Adjacency => {
                    counted.simd_gt(0.0).select((terms - counted * ln(total)) / total, undefined)
                }
                Pattern::Kinds => counted.simd_gt(0.0).select(
                    (to_real(self.whole(counted * ln(counted))) * self.unit - terms) / counted,
                    undefined,
                ),
            };
            columns.push([
                Lanes(total.to_array()),
                Lanes(to_real(sums[1]).to_array()),
                Lanes(number.to_array()),
            ]);
        }
    }
}
