//! The second differences of one category's amount along the rows of a band.

use fearless_simd::prelude::*;
use fearless_simd::{i64x8, mask64x8};

use super::lanes::{BAND, Lanes, refill};
use super::outline::{BandOutline, OutlineSide, SpanEnd};
use super::runs::RowRun;
use super::steps::Steps;
use crate::simd::{Vectors, vectorised};

/// The steps that go to the tallies together.
const STEPS: usize = 64;
/// The most columns that one mark stands for.
const WIDEST_MARK: usize = super::WIDEST_TILE / 64;

/// What the last row of a band holds in one place, for the band below to start from.
#[derive(Clone, Copy, Default)]
pub struct Difference {
    /// In the table's `cells`, or a column of a profile.
    pub place: u32,
    pub value: i64,
}

/// What the last row of a band holds.
#[derive(Default)]
pub struct LastRow {
    pub differences: Vec<Difference>,
    /// By number - 1: where the category's differences end. Empty if the row was not kept.
    pub ends: Vec<u32>,
}

/// Enters the meeting of column `x` with a span's end, which may lie before the table or after it.
#[inline(always)]
fn enter_anywhere<S: Simd>(
    simd: S,
    before: &mut [Lanes<i64>],
    cells: &mut [Lanes<i64>],
    side: &SpanEnd,
    x: i64,
    changes: i64x8<S>,
) {
    let least = x + i64::from(side.least);
    if least < 0 {
        let offsets = i64x8::from_fn(
            simd,
            #[inline(always)]
            |lane| side.offsets[lane].into(),
        );
        let changes = (offsets + x).simd_lt(0).select(changes, i64x8::splat(simd, 0));
        before[0].add(simd, -changes * (offsets + x));
        before[1].add(simd, changes);
    }
    if x + i64::from(side.most) < 0 || least >= cells.len() as i64 {
        return;
    }
    if side.least == side.most {
        return cells[least as usize].add(simd, changes);
    }
    for (lane, (&offset, change)) in side.offsets.iter().zip(changes.to_array()).enumerate() {
        if let Some(column) = cells.get_mut((x + i64::from(offset)) as usize) {
            column.0[lane] = column.0[lane].wrapping_add(change);
        }
    }
}

#[derive(Default)]
pub struct DifferenceTable {
    /// The amount and its rate before the first column, and then the columns. All 0 between categories.
    cells: Vec<Lanes<i64>>,
    /// A bit for each `1 << shift` columns that may have an entry.
    marks: u64,
    shift: u32,
    /// Whether anything has been entered.
    is_used: bool,
    step_columns: Vec<u32>,
    step_amounts: Vec<Lanes<i64>>,
    last_row: Vec<Difference>,
}

/// Where runs are entered from.
pub struct Entering<'a> {
    pub outline: &'a BandOutline,
    /// The band's first column and row.
    pub origin: (usize, usize),
    pub weights: &'a [i64],
}

impl DifferenceTable {
    pub fn reset(&mut self, width: usize) {
        refill(&mut self.cells, width + 2, 0);
        self.shift = width.div_ceil(64).next_power_of_two().ilog2().max(2);
        self.step_columns.resize(STEPS + WIDEST_MARK + 1, 0);
        self.step_amounts.resize(STEPS + WIDEST_MARK + 1, Lanes::default());
        self.last_row.resize(width + 3, Difference::default());
    }

    /// Enters in every row what [`Self::sweep`] gave for the band above.
    pub fn resume(&mut self, vectors: Vectors, differences: &[Difference]) {
        let (cells, shift, mut marks) = (&mut self.cells[..], self.shift, 0);
        vectorised!(vectors, simd => {
            for &Difference { place, value } in differences {
                cells[place as usize].add(simd, i64x8::splat(simd, value));
                marks |= 1u64 << (place.saturating_sub(2) >> shift);
            }
        });
        (self.marks, self.is_used) = (self.marks | marks, true);
    }

    /// Enters in every row the profile of the band above. The outline is that of a change.
    pub fn resume_profile(&mut self, vectors: Vectors, differences: &[Difference], from: &Entering) {
        let (before, cells) = self.cells.split_at_mut(2);
        let (last, shift, mut marks) = (cells.len() as i64 - 1, self.shift, 0);
        vectorised!(vectors, simd => {
            for side in from.outline.gained() {
                let own = &side.ends[0];
                for &Difference { place, value } in differences {
                    let x = i64::from(place) - from.origin.0 as i64;
                    let [least, most] = [own.least, own.most].map(|offset| (x + i64::from(offset)).clamp(0, last));
                    marks |= (2u64 << (most >> shift)).wrapping_sub(1 << (least >> shift));
                    let changes = i64x8::splat(simd, if side.is_negative { -value } else { value });
                    enter_anywhere(simd, before, cells, own, x, changes);
                }
            }
        });
        (self.marks, self.is_used) = (self.marks | marks, true);
    }

    pub fn enter(&mut self, vectors: Vectors, runs: &[RowRun], from: &Entering) {
        self.is_used = true;
        // So many runs leave few columns unmarked.
        let is_crowded = 2 * runs.len() > self.cells.len();
        self.marks |= if is_crowded { !0 } else { 0 };
        for side in from.outline.sides() {
            match is_crowded {
                true => vectorised!(vectors, simd => self.enter_side::<_, false>(simd, runs, side, from)),
                false => vectorised!(vectors, simd => self.enter_side::<_, true>(simd, runs, side, from)),
            }
        }
    }

    #[inline(always)]
    fn enter_side<S: Simd, const MARKS: bool>(
        &mut self,
        simd: S,
        runs: &[RowRun],
        side: &OutlineSide,
        from: &Entering,
    ) {
        let (before, cells) = self.cells.split_at_mut(2);
        let (left, width, shift) = (from.origin.0 as i64, cells.len() as i64, self.shift);
        let top = from.origin.1 as isize + side.top;
        let skipped = ((-top).max(0) as usize).min(side.slants.len());
        let top = top.max(0) as usize;
        let weights = from.weights.get(top..).unwrap_or_default();
        let rows = weights.len().min(side.slants.len() - skipped);
        let (weights, slants, ends) =
            (&weights[..rows], &side.slants[skipped..][..rows], &side.ends[skipped..][..rows]);
        // `common` is the amount that all lanes have before the first column.
        let (mut marks, mut common) = (0u64, 0i64);
        for run in runs {
            let row = (run.y as usize).wrapping_sub(top);
            let Some(slant) = slants.get(row) else { continue };
            let (first, end) = (i64::from(run.start) - left, i64::from(run.end) - left);
            let (least, most) = (first + i64::from(slant.least), end + i64::from(slant.most));
            if least >= width {
                continue;
            }
            let weight = weights[row];
            if most <= 0 {
                common = common.wrapping_add(weight * (end - first));
            } else if least >= 0 && most < width {
                if MARKS {
                    marks |= (2u64 << (most >> shift)).wrapping_sub(1 << (least >> shift));
                }
                // A negative side has the run's ends the other way round.
                let far = least + end - first;
                let (rising, falling) = if side.is_negative { (far, least) } else { (least, far) };
                debug_assert!(
                    slant
                        .places
                        .iter()
                        .all(|&place| far as usize * BAND + usize::from(place) < cells.len() * BAND)
                );
                let table = cells.as_mut_ptr().cast::<i64>();
                let [rising, falling] = [rising, falling].map(|x| table.wrapping_add(x as usize * BAND));
                for &place in &slant.places {
                    // SAFETY: both are in the columns from `least` to `most`, which are in the table.
                    unsafe {
                        let (rising, falling) = (rising.add(place.into()), falling.add(place.into()));
                        *rising = (*rising).wrapping_add(weight);
                        *falling = (*falling).wrapping_sub(weight);
                    }
                }
            } else {
                let own = &ends[row];
                if MARKS {
                    let most = (end + i64::from(own.most)).clamp(0, width - 1);
                    marks |= (2u64 << (most >> shift)).wrapping_sub(1 << (least.max(0) >> shift));
                }
                let change = i64x8::splat(simd, if side.is_negative { -weight } else { weight });
                let changes =
                    mask64x8::from_bitmask(simd, own.lanes.into()).select(change, i64x8::splat(simd, 0));
                enter_anywhere(simd, before, cells, own, first, changes);
                enter_anywhere(simd, before, cells, own, end, -changes);
            }
        }
        before[0].add(simd, i64x8::splat(simd, if side.is_negative { -common } else { common }));
        self.marks |= marks;
    }

    /// Gives the category's amounts to `visit`, and empties the table. If asked to `hand_on`, it returns
    /// what the last row held.
    pub fn sweep(
        &mut self,
        vectors: Vectors,
        category: (usize, u32),
        visit: &mut dyn FnMut(&Steps),
        hand_on: bool,
    ) -> &[Difference] {
        let kept = match (std::mem::take(&mut self.is_used), hand_on) {
            (false, _) => 0,
            (true, false) => {
                vectorised!(vectors, simd => self.sum::<_, false>(simd, category, visit))
            }
            (true, true) => {
                vectorised!(vectors, simd => self.sum::<_, true>(simd, category, visit))
            }
        };
        &self.last_row[..kept]
    }

    #[inline(always)]
    fn sum<S: Simd, const HAND_ON: bool>(
        &mut self,
        simd: S,
        (number, id): (usize, u32),
        visit: &mut dyn FnMut(&Steps),
    ) -> usize {
        let (cells, last_row) = (&mut self.cells[..], &mut self.last_row[..]);
        let (columns, amounts) = (&mut self.step_columns[..], &mut self.step_amounts[..]);
        let (width, marks, shift) = (cells.len() - 2, std::mem::take(&mut self.marks), self.shift);
        let mut kept = 0;
        let mut take = {
            #[inline(always)]
            |place: usize| {
                if HAND_ON {
                    let value = cells[place].0[BAND - 1];
                    last_row[kept] = Difference { place: place as u32, value };
                    kept += usize::from(value != 0);
                }
                std::mem::take(&mut cells[place]).get(simd)
            }
        };
        let (mut amount, mut rate) = (take(0), take(1));
        (columns[0], amounts[0].0) = (0, amount.to_array());
        let (mut steps, mut is_first, mut block) = (usize::from(amount.simd_ne(0).any_true()), true, 0);
        loop {
            if !rate.simd_ne(0).any_true() {
                block += marks.unbounded_shr(block).trailing_zeros();
            }
            let start = (block as usize) << shift;
            let is_last = start >= width;
            if steps > STEPS || (is_last && steps > 0) {
                // The last step waits until its end is known.
                columns[steps] = width as u32;
                let whole = steps - usize::from(!is_last);
                let given =
                    Steps { number, id, is_first, columns: &columns[..=whole], amounts: &amounts[..whole] };
                visit(&given);
                (columns[0], amounts[0], steps, is_first) = (columns[whole], amounts[whole], 1, false);
            }
            if is_last {
                return kept;
            }
            for x in start..(start + (1 << shift)).min(width) {
                rate += take(x + 2);
                amount += rate;
                (columns[steps], amounts[steps].0) = (x as u32, amount.to_array());
                steps += usize::from(rate.simd_ne(0).any_true());
            }
            block += 1;
        }
    }
}
