//! Sums over windows of something that is known from each cell and its neighbours, such as "has a like cell above it".
//!
//! Each row of such values is summed from the left, so a span of a window takes two look-ups in the [chords](super::chords).
//! Where a window shares most spans with the one above it, as a rectangle does, only the others are looked up.

use std::mem;

use foldhash::HashMap;

use super::chords::{Chords, FillRow, Fold, Folding, MOST_ROWS, SmallSum, Tables, Tap, Taps, WideSum};
use super::padded::Padded;
use super::{Footprints, Form, Stop, slants};
use crate::buffer::resize_for_overwrite;
use crate::categories::Id;
use crate::raster::Rect;
use crate::simd::{Vectors, vectorised};
use crate::window::{Footprint, Span};

/// No [`Local`] is further from 0 than 2, so a sum of this many cells fits in 16 bits.
const MOST_CELLS: usize = i16::MAX as usize / 2;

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
    pub(super) chords: Chords,
}

/// A span in one of the tables, and whether it is subtracted.
type TableSpan = (usize, Span, bool);

/// What the windows of an area look up.
#[derive(Clone, Copy)]
struct Lookups<'a> {
    tables: Tables,
    windows: Footprints<'a>,
    /// Which tables are running sums. The others are only asked for single cells.
    is_summed: &'a [bool],
    spans: &'a dyn Fn(&Footprint) -> Vec<TableSpan>,
    stop: &'a Stop,
}

/// The rows are that of a and b, and that of c and d.
#[inline(always)]
fn fill<T: Id>([above, own]: [&[T]; 2], row: &mut [i16], value: impl Fn([T; 4]) -> i16) {
    let blocks = above.iter().zip(&above[1..]).zip(own.iter().zip(&own[1..]));
    row.iter_mut().zip(blocks).for_each(|(cell, ((&a, &b), (&c, &d)))| *cell = value([a, b, c, d]));
}

fn run_through<N: Copy + Default>(row: &mut [N], add: impl Fn(N, N) -> N) {
    let mut sum = N::default();
    for cell in row {
        sum = add(sum, *cell);
        *cell = sum;
    }
}

impl Local {
    #[inline(always)]
    fn fill<T: Id>(self, cells: [&[T]; 2], row: &mut [i16]) {
        let zero = T::default();
        let alike = |p: T, q: T| i16::from((p == q) & (p != zero));
        match self {
            Self::Cell => fill(cells, row, |[.., d]| i16::from(d != zero)),
            Self::Pair { is_down, like, unlike } => fill(cells, row, |[_, b, c, d]| {
                let other = if is_down { b } else { c };
                i16::from((other != zero) & (d != zero)) * if other == d { like } else { unlike }
            }),
            Self::Euler { present, diagonals } => fill(cells, row, |block| {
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
    pub fn memory(area: Rect, reach: (usize, usize), locals: usize, spans: usize) -> u64 {
        let tables = Tables { area, reach, count: locals.max(slants::TABLES), rows: MOST_ROWS };
        tables.memory::<WideSum>(spans * (1 + locals))
    }

    /// Replaces `sums` with that of each window's `terms`, row by row.
    pub fn sum<T: Id>(
        &mut self,
        simd: Vectors,
        Summing { cells, windows, area, weights, stop }: Summing<T>,
        terms: &dyn Fn(&Footprint) -> Vec<SpanTerm>,
        sums: &mut Vec<i64>,
    ) {
        let (mut locals, mut is_summed) = (Vec::new(), Vec::new());
        for (local, span) in windows.all().iter().flat_map(terms) {
            let table = locals.iter().position(|&own| own == local).unwrap_or_else(|| {
                locals.push(local);
                is_summed.push(false);
                locals.len() - 1
            });
            is_summed[table] |= span.cells() > 1;
        }
        let table = |local: Local| locals.iter().position(|&own| own == local).unwrap_or(0);
        let spans = |window: &Footprint| {
            Vec::from_iter(terms(window).into_iter().map(|(local, span)| (table(local), span, false)))
        };
        let (reach, padding) = (windows.reach(), cells.padding);
        let tables = Tables { area, reach, count: locals.len(), rows: MOST_ROWS };
        let first = (tables.left() - 1 - padding.origin[0]) as usize;
        let rows =
            |y: usize| [1, 0].map(|up| &cells.row((y as isize - padding.origin[1]) as usize - up)[first..]);
        let lookups = Lookups { tables, windows, is_summed: &is_summed, spans: &spans, stop };
        let fitting = MOST_CELLS / (2 * reach.0 + 2);
        if weights.is_none() && fitting > 0 && (reach.0 + 1) * (reach.1 + 1) < 1 << 27 {
            let tables = Tables { rows: fitting.min(MOST_ROWS), ..tables };
            let fill = &mut |y: usize, tables: &mut [&mut [i16]]| {
                for ((local, &is_summed), row) in locals.iter().zip(&is_summed).zip(tables) {
                    vectorised!(simd, local.fill(rows(y), row));
                    run_through(if is_summed { row } else { &mut [] }, i16::wrapping_add);
                }
            };
            return self.fold::<SmallSum>(simd, Lookups { tables, ..lookups }, fill, sums);
        }
        let mut values = vec![0; tables.width()];
        let fill = &mut |y: usize, tables: &mut [&mut [i64]]| {
            let weight = weights.map_or(1, |weights| weights.get(y).copied().unwrap_or(0));
            for ((local, &is_summed), row) in locals.iter().zip(&is_summed).zip(tables) {
                vectorised!(simd, {
                    local.fill(rows(y), &mut values);
                    row.iter_mut().zip(&values).for_each(|(cell, &value)| *cell = i64::from(value) * weight);
                });
                run_through(if is_summed { row } else { &mut [] }, i64::wrapping_add);
            }
        };
        self.fold::<WideSum>(simd, lookups, fill, sums);
    }

    /// The same for any whole numbers whose sums fit. `values` gives those of a row, from the column that it is told on.
    pub fn sum_values(
        &mut self,
        simd: Vectors,
        (area, windows, stop): (Rect, Footprints, &Stop),
        values: &mut dyn FnMut(usize, isize, &mut [i64]),
        sums: &mut Vec<i64>,
    ) {
        let tables = Tables { area, reach: windows.reach(), count: 1, rows: MOST_ROWS };
        let mut run = |y: usize, row: &mut [i64]| {
            values(y, tables.left(), row);
            run_through(row, i64::wrapping_add);
        };
        if matches!(windows.form(), Form::Rectangle) || !windows.all().iter().all(slants::suit) {
            let spans = &|window: &Footprint| window.spans.iter().map(|&span| (0, span, false)).collect();
            let lookups = Lookups { tables, windows, is_summed: &[true], spans, stop };
            return self.fold::<WideSum>(simd, lookups, &mut |y, rows| run(y, rows[0]), sums);
        }
        let tables = Tables { count: slants::TABLES, rows: MOST_ROWS / 2, ..tables };
        let (mut above, mut next) = (<[Vec<i64>; 3]>::default(), 0);
        let fill = &mut |y: usize, rows: &mut [&mut [i64]]| {
            run(y, rows[0]);
            if mem::replace(&mut next, y + 1) != y {
                above.iter_mut().for_each(Vec::clear);
            }
            vectorised!(simd, slants::fill(rows, &mut above));
        };
        let taps = &|y: usize| {
            let is_new = y == area.y || !matches!(windows, Footprints::Same(_));
            is_new.then(|| Taps::new::<WideSum>(tables, slants::taps(&windows.at(y).spans).into_iter()))
        };
        resize_for_overwrite(sums, area.cells());
        let folding = Folding { tables, height: usize::MAX, taps, stop };
        self.chords.fold::<WideSum>(simd, folding, fill, |first, totals| {
            sums[first..][..totals.len()].copy_from_slice(totals);
        });
    }

    fn fold<F: Fold<Total: Into<i64>>>(
        &mut self,
        simd: Vectors,
        Lookups { tables, windows, is_summed, spans, stop }: Lookups,
        fill: FillRow<F::Cell>,
        sums: &mut Vec<i64>,
    ) {
        let (area, is_same) = (tables.area, matches!(windows, Footprints::Same(_)));
        let first = spans(windows.at(area.y));
        let change = Some(change(&first)).filter(|change| is_same && change.len() < first.len() / 2);
        let look_up = |spans: &[TableSpan]| {
            let ends = spans.iter().flat_map(|&(table, Span { dy, left, right }, is_removed)| {
                let before = Tap { table, dx: left - 1, dy, is_removed: !is_removed };
                [Tap { table, dx: right, dy, is_removed }]
                    .into_iter()
                    .chain(is_summed[table].then_some(before))
            });
            Taps::new::<F>(tables, ends)
        };
        let taps = &|y: usize| match y - area.y {
            0 => Some(look_up(&first)),
            1 if is_same => change.as_deref().map(look_up),
            _ => (!is_same).then(|| look_up(&spans(windows.at(y)))),
        };
        resize_for_overwrite(sums, area.cells());
        let folding = Folding { tables, height: usize::MAX, taps, stop };
        self.chords.fold::<F>(simd, folding, fill, |first, totals| {
            let (before, own) = sums.split_at_mut(first);
            let own = own.iter_mut().zip(totals);
            match first.checked_sub(area.width).filter(|_| change.is_some()) {
                Some(above) => {
                    own.zip(&before[above..]).for_each(|((sum, &more), above)| *sum = above + more.into())
                }
                None => own.for_each(|(sum, &total)| *sum = total.into()),
            }
        });
    }
}

/// What a window has more and less than the one above it.
fn change(spans: &[TableSpan]) -> Vec<TableSpan> {
    let mut counts = HashMap::<_, i32>::default();
    for &(table, Span { dy, left, right }, _) in spans {
        *counts.entry((table, dy, left, right)).or_default() += 1;
        *counts.entry((table, dy - 1, left, right)).or_default() -= 1;
    }
    let spans = counts.into_iter().flat_map(|((table, dy, left, right), count)| {
        std::iter::repeat_n((table, Span { dy, left, right }, count < 0), count.unsigned_abs() as usize)
    });
    spans.collect()
}

/// The terms that sum a local value over a window.
pub fn over(local: Local, window: &Footprint) -> Vec<SpanTerm> {
    window.spans.iter().map(|&span| (local, span)).collect()
}
