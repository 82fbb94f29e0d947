//! The union of intervals, in each lane by itself.
//!
//! Which start belongs to which end does not matter to a union. So starts and ends are sorted apart, which
//! takes only minima and maxima, and there is a gap wherever a start comes after the end before it.

use fearless_simd::prelude::*;
use fearless_simd::{i16x32, mask16x32};

use super::{Columns, ROWS};
use crate::categories::Id;
use crate::focal::differences::LANES;
use crate::simd::ones;

const MOST_INTERVALS: usize = 1 << 12;
/// The steps of sorting that a run may cause on average. With more, counting is faster.
const STEPS_A_RUN: isize = 16;

#[derive(Default)]
pub struct Union {
    /// Starts and ends, each ascending.
    intervals: Vec<[Columns; 2]>,
    width: i16,
    steps_left: isize,
}

#[inline(always)]
fn get<S: Simd>(simd: S, columns: &Columns) -> i16x32<S> {
    i16x32::load_array_ref(simd, &columns.0)
}

impl Union {
    pub const MEMORY: usize = MOST_INTERVALS * size_of::<[Columns; 2]>();

    /// Starts a band.
    pub fn begin(&mut self, width: usize) {
        self.intervals.clear();
        (self.width, self.steps_left) = (width as i16, 1 << 16);
    }

    #[inline(always)]
    pub fn allow(&mut self, runs: usize) {
        self.steps_left += STEPS_A_RUN * runs as isize;
    }

    /// Adds the columns `from..to`, as far as they are in the band. False if the work has got out of hand.
    #[inline(always)]
    pub fn insert<S: Simd>(&mut self, simd: S, from: i16x32<S>, to: i16x32<S>) -> bool {
        let (from, to) = (from.max(0), to.min(self.width));
        let is_there = from.simd_lt(to);
        if !is_there.any_true() {
            return true;
        }
        // An empty interval changes nothing wherever it lies, and at the last end it needs no sorting.
        let last = self.intervals.last().map_or(
            i16x32::splat(simd, 0),
            #[inline(always)]
            |last| get(simd, &last[1]),
        );
        let (mut start, mut end) = (is_there.select(from, last), is_there.select(to, last));
        let mut place = self.intervals.len();
        self.intervals.push(Default::default());
        while place > 0 {
            let [earlier_start, earlier_end] = &self.intervals[place - 1];
            let (earlier_start, earlier_end) = (get(simd, earlier_start), get(simd, earlier_end));
            if !(earlier_start.simd_gt(start) | earlier_end.simd_gt(end)).any_true() {
                break;
            }
            self.intervals[place] =
                [Columns(start.max(earlier_start).to_array()), Columns(end.max(earlier_end).to_array())];
            (start, end, place) = (start.min(earlier_start), end.min(earlier_end), place - 1);
        }
        self.intervals[place] = [Columns(start.to_array()), Columns(end.to_array())];
        self.steps_left -= (self.intervals.len() - place) as isize;

        // Neighbours that meet in every lane become one.
        let mut kept = place.saturating_sub(1);
        for next in kept + 1..self.intervals.len() {
            if get(simd, &self.intervals[next][0]).simd_gt(get(simd, &self.intervals[kept][1])).any_true() {
                kept += 1;
                self.intervals[kept][0] = self.intervals[next][0];
            }
            self.intervals[kept][1] = self.intervals[next][1];
        }
        self.intervals.truncate(kept + 1);
        self.steps_left > 0 && self.intervals.len() < MOST_INTERVALS
    }

    /// Whether each lane has one interval with all of the columns `from..to` that are in the band.
    #[inline(always)]
    pub fn holds<S: Simd>(&self, simd: S, from: i16, to: i16) -> bool {
        let mut is_held = mask16x32::splat(simd, false);
        for [start, end] in &self.intervals {
            is_held |= get(simd, start).simd_le(from.max(0)) & get(simd, end).simd_ge(to.min(self.width));
        }
        is_held.all_true()
    }

    /// Enters the union in the `differences` of both halves of the rows, or `at_left` in the first column.
    #[inline(always)]
    pub fn drain<S: Simd, T: Id>(
        &mut self,
        simd: S,
        at_left: &mut [u32; ROWS],
        differences: &mut [[T; LANES]],
    ) {
        let width = self.width as usize;
        let mut enter = {
            #[inline(always)]
            |columns: &Columns, lanes: u64, change: T| {
                let mut enter = |lane: usize| {
                    let cell =
                        &mut differences[lane / LANES * width + columns.0[lane] as usize][lane % LANES];
                    *cell = cell.wrapping_add(change);
                };
                // A loop of known length is much faster.
                if lanes == (1 << ROWS) - 1 {
                    (0..ROWS).for_each(enter);
                } else {
                    ones(lanes).for_each(|lane| enter(lane % ROWS));
                }
            }
        };
        let mut begins = (1 << ROWS) - 1;
        for (place, [starts, ends]) in self.intervals.iter().enumerate() {
            let (start, end) = (get(simd, starts), get(simd, ends));
            let stops = match self.intervals.get(place + 1) {
                Some([next, _]) => get(simd, next).simd_gt(end).to_bitmask(),
                None => (1 << ROWS) - 1,
            };
            let is_first = start.simd_eq(0).to_bitmask();
            if place == 0 && is_first != 0 {
                at_left.iter_mut().zip(&starts.0).for_each(|(count, &start)| *count += u32::from(start == 0));
            }
            enter(starts, begins & !is_first & start.simd_lt(self.width).to_bitmask(), T::ONE);
            enter(ends, stops & end.simd_lt(self.width).to_bitmask(), T::MAX);
            begins = stops;
        }
        self.intervals.clear();
    }
}
