//! Sums over windows of something that is known from each cell and its neighbours, such as "has a like cell above it".
//!
//! Each row of such values is summed from the left, so a span of a window takes two look-ups. Those sums wrap around in 16
//! bits, and 128 columns are done at once. So a cell costs O(s / 32) for s spans, whatever the raster looks like. Where a
//! window shares most spans with the one above it, as a rectangle does, only the others are looked up.

use std::ops::Range;

use fearless_simd::i16x32;
use fearless_simd::prelude::*;
use foldhash::HashMap;

use super::padded::{Padded, Padding};
use super::{Footprints, Stop};
use crate::buffer::resize_for_overwrite;
use crate::categories::Id;
use crate::raster::{Rect, pieces};
use crate::simd::{Vectors, vectorised};
use crate::window::{Footprint, Span};

/// The columns that are summed at once, and the rows that share what is in the cache.
const LANES: usize = 128;
const ROWS: usize = 64;
/// No [`Local`] is further from 0 than this, so a sum of this many cells fits in 16 bits.
const MOST_CELLS: usize = i16::MAX as usize / 2;

/// The rows of so many terms stay in the cache together.
const MOST_TERMS: usize = 24;

/// A value for each cell d, from the block of four that it ends:
///
/// ```text
/// a b
/// c d
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Local {
    /// Whether d counts.
    Cell,
    /// For the pair of d with c, or with b if `is_down`: what a like pair and an unlike one count.
    Pair { is_down: bool, like: i16, unlike: i16 },
    /// What d and its links add to the Euler number, if the window has only these of a, b, c and d.
    Euler { present: [bool; 4], diagonals: bool },
}

/// The sum of a local value over a span of the window.
pub type SpanTerm = (Local, Span);

/// Look-ups whose sum fits in 16 bits. If cells have weights, they are in one row.
struct TapGroup {
    dy: i32,
    added: Range<usize>,
    subtracted: Range<usize>,
}

/// The look-ups of one window, as offsets from its centre in the first plane.
#[derive(Default)]
struct Taps {
    offsets: [Vec<isize>; 2],
    groups: Vec<TapGroup>,
}

/// What is to be summed.
#[derive(Clone, Copy)]
pub struct Summing<'a, T> {
    pub cells: &'a Padded<T>,
    pub windows: Footprints<'a>,
    pub area: Rect,
    /// What a value is multiplied by, for each row of the view.
    pub weights: Option<&'a [i64]>,
    pub stop: &'a Stop,
}

#[derive(Default)]
pub struct WindowSums {
    /// Each local value, and whether its rows are summed. The others are only asked for single cells.
    locals: Vec<(Local, bool)>,
    planes: Vec<i16>,
}

#[inline(always)]
fn fill<T: Id>(cells: &Padded<T>, plane: &mut [i16], value: impl Fn([T; 4]) -> i16) {
    for (y, row) in plane.chunks_mut(cells.padding.stride).enumerate().skip(1) {
        let (above, own) = (cells.row(y - 1), cells.row(y));
        let blocks = above.iter().zip(&above[1..]).zip(own.iter().zip(&own[1..]));
        row[1..].iter_mut().zip(blocks).for_each(|(cell, ((&a, &b), (&c, &d)))| *cell = value([a, b, c, d]));
    }
}

impl Local {
    #[inline(always)]
    fn fill<T: Id>(self, cells: &Padded<T>, plane: &mut [i16]) {
        let zero = T::default();
        let alike = |p: T, q: T| i16::from((p == q) & (p != zero));
        match self {
            Self::Cell => fill(cells, plane, |[.., d]| i16::from(d != zero)),
            Self::Pair { is_down, like, unlike } => fill(cells, plane, |[_, b, c, d]| {
                let other = if is_down { b } else { c };
                i16::from((other != zero) & (d != zero)) * if other == d { like } else { unlike }
            }),
            Self::Euler { present, diagonals } => fill(cells, plane, |block| {
                let keep = |at: usize| if present[at] { block[at] } else { zero };
                let (a, b, c, d) = (keep(0), keep(1), keep(2), keep(3));
                let (falling, rising, down) = (alike(a, d), alike(b, c), alike(b, d));
                let (square, across) = (falling & rising & down, alike(a, b) + alike(c, d));
                // Each side joins two cells, and each triangle or square closes a ring of sides.
                let closed = if diagonals { (falling + rising) * (across - 1) - square } else { square };
                i16::from(d != zero) - alike(c, d) - down + closed
            }),
        }
    }
}

impl WindowSums {
    /// At most the bytes for `locals` kinds of values, and windows of `spans` spans.
    pub fn memory(padding: Padding, locals: usize, spans: usize) -> u64 {
        (padding.cells() * locals * size_of::<i16>() + spans * locals * ROWS * 2 * size_of::<isize>()) as u64
    }

    /// Replaces `sums` with that of each window's `terms`, row by row.
    pub fn sum<T: Id>(
        &mut self,
        simd: Vectors,
        task: Summing<T>,
        terms: &dyn Fn(&Footprint) -> Vec<SpanTerm>,
        sums: &mut Vec<i64>,
    ) {
        let Summing { cells, windows, area, weights, stop } = task;
        let mut locals = HashMap::<Local, bool>::default();
        for (local, span) in windows.all().iter().flat_map(terms) {
            *locals.entry(local).or_default() |= span.cells() > 1;
        }
        self.locals = Vec::from_iter(locals);
        resize_for_overwrite(&mut self.planes, self.locals.len() * cells.padding.cells() + LANES);
        for (&(local, is_summed), plane) in
            self.locals.iter().zip(self.planes.chunks_mut(cells.padding.cells()))
        {
            vectorised!(simd, local.fill(cells, plane));
            let mut sum = 0i16;
            for cell in plane.iter_mut().take_while(|_| is_summed) {
                sum = sum.wrapping_add(*cell);
                *cell = sum;
            }
        }
        resize_for_overwrite(sums, area.cells());
        sums.fill(0);

        let taps = |terms: &[(SpanTerm, bool)]| self.taps(cells.padding, terms, weights.is_some());
        let whole = |window: &Footprint| Vec::from_iter(terms(window).into_iter().map(|term| (term, false)));
        let (first, is_same) = (whole(windows.at(area.y)), matches!(windows, Footprints::Same(_)));
        let change = Some(change(&first)).filter(|change| is_same && change.len() < first.len() / 2);
        let (first, change) = (taps(&first), change.map(|change| taps(&change)));
        for rows in pieces(area.rows(), ROWS).take_while(|_| !stop.requested()) {
            let own = Vec::from_iter(rows.clone().filter(|_| !is_same).map(|y| taps(&whole(windows.at(y)))));
            let of_row = |y: usize| {
                own.get(y - rows.start).or(change.as_ref().filter(|_| y > area.y)).unwrap_or(&first)
            };
            let groups = rows.clone().map(|y| of_row(y).groups.len()).max().unwrap_or(0);
            // Along whole rows, which the processor fetches ahead.
            vectorised!(simd, simd => for group in (0..groups).take_while(|_| !stop.requested()) {
                for y in rows.clone() {
                    let Some(own) = of_row(y).groups.get(group) else { continue };
                    let weight = weights.map(|weights| weights.get(y.wrapping_add_signed(own.dy as isize)).copied().unwrap_or(0));
                    let row = sums[(y - area.y) * area.width..][..area.width].chunks_mut(LANES);
                    for (sums, centre) in row.zip((cells.padding.index(area.x, y)..).step_by(LANES)) {
                        let lanes = self.look_up(simd, centre, of_row(y), own);
                        let sums = sums.iter_mut().zip(lanes.as_flattened());
                        match weight {
                            None => sums.for_each(|(sum, &more)| *sum += i64::from(more)),
                            Some(weight) => sums.for_each(|(sum, &more)| *sum += i64::from(more) * weight),
                        }
                    }
                }
            });
        }
        if change.is_some() {
            (area.width..sums.len()).for_each(|index| sums[index] += sums[index - area.width]);
        }
    }

    #[inline(always)]
    fn look_up<S: Simd>(
        &self,
        simd: S,
        centre: usize,
        taps: &Taps,
        group: &TapGroup,
    ) -> [[i16; 32]; LANES / 32] {
        let (mut totals, planes) = ([i16x32::splat(simd, 0); LANES / 32], &self.planes[..]);
        let cells = |offset: isize| planes[centre.wrapping_add_signed(offset)..][..LANES].as_chunks::<32>().0;
        for &offset in &taps.offsets[0][group.added.clone()] {
            for (total, cells) in totals.iter_mut().zip(cells(offset)) {
                *total += i16x32::load_array_ref(simd, cells);
            }
        }
        for &offset in &taps.offsets[1][group.subtracted.clone()] {
            for (total, cells) in totals.iter_mut().zip(cells(offset)) {
                *total -= i16x32::load_array_ref(simd, cells);
            }
        }
        [totals[0].to_array(), totals[1].to_array(), totals[2].to_array(), totals[3].to_array()]
    }

    /// Each term comes with whether it is subtracted.
    fn taps(&self, padding: Padding, terms: &[(SpanTerm, bool)], by_row: bool) -> Taps {
        let (mut taps, mut room, mut terms) = (Taps::default(), 0, terms.to_vec());
        terms.sort_by_key(|((local, span), _)| ((!by_row).then_some(*local), span.dy));
        for ((local, Span { dy, left, right }), is_subtracted) in terms {
            let plane = self.locals.iter().position(|own| own.0 == local).unwrap_or(0);
            let offset = |dx: i32| (plane * padding.cells()) as isize + padding.step(dx, dy);
            for start in (left..=right).step_by(MOST_CELLS) {
                let end = right.min(start + MOST_CELLS as i32 - 1);
                let (cells, [added, subtracted]) =
                    ((end - start + 1) as usize, taps.offsets.each_ref().map(Vec::len));
                if cells > room || (by_row && taps.groups.last().is_some_and(|group| group.dy != dy)) {
                    taps.groups.push(TapGroup {
                        dy,
                        added: added..added,
                        subtracted: subtracted..subtracted,
                    });
                    room = MOST_CELLS;
                }
                room -= cells.max(MOST_CELLS / MOST_TERMS).min(room);
                taps.offsets[usize::from(is_subtracted)].push(offset(end));
                taps.offsets[usize::from(!is_subtracted)]
                    .extend(self.locals[plane].1.then(|| offset(start - 1)));
                if let Some(group) = taps.groups.last_mut() {
                    (group.added.end, group.subtracted.end) = (taps.offsets[0].len(), taps.offsets[1].len());
                }
            }
        }
        taps
    }
}

/// What a window has more and less than the one above it.
fn change(terms: &[(SpanTerm, bool)]) -> Vec<(SpanTerm, bool)> {
    let mut counts = HashMap::<_, i32>::default();
    for &((local, Span { dy, left, right }), _) in terms {
        *counts.entry((local, dy, left, right)).or_default() += 1;
        *counts.entry((local, dy - 1, left, right)).or_default() -= 1;
    }
    let terms = counts.into_iter().flat_map(|((local, dy, left, right), count)| {
        std::iter::repeat_n(((local, Span { dy, left, right }), count < 0), count.unsigned_abs() as usize)
    });
    terms.collect()
}

/// The terms that sum a local value over a window.
pub fn over(local: Local, window: &Footprint) -> Vec<SpanTerm> {
    window.spans.iter().map(|&span| (local, span)).collect()
}
