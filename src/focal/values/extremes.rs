//! The least and the greatest value in each window.
//!
//! A row's tables have the least of 1, 2, 4, ... cells from each column on. Two of those that overlap make any span, as in
//! Urbach and Wilkinson, *Efficient 2-D Grayscale Morphological Transformations With Arbitrary Flat Structuring Elements*.
//! A rectangle does the same once more along the columns.
//!
//! ```text
//! a span of 6     # # # # # #
//! two look-ups    -------
//!                     -------
//! ```

use bytemuck::Pod;

use super::Gathering;
use crate::buffer::resize_for_overwrite;
use crate::focal::chords::{Fold, Folding, Least, MARGIN, MOST_ROWS, Tables, Tap, Taps};
use crate::focal::{Footprints, WindowSums};
use crate::raster::Rect;
use crate::simd::vectorised;
use crate::window::{Form, Span};

trait Real: Pod + PartialOrd + Into<f64> {
    fn of(value: f64) -> Self;
}

impl Real for f32 {
    #[inline(always)]
    fn of(value: f64) -> Self {
        value as f32
    }
}

impl Real for f64 {
    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }
}

#[derive(Default)]
pub struct Extremes {
    /// For a rectangle, the least of each row's span. It is as wide as doubles need.
    rows: Vec<u64>,
}

fn tables(area: Rect, reach: (usize, usize)) -> Tables {
    Tables { area, reach, count: 1 + (2 * reach.0 + 1).ilog2() as usize, rows: MOST_ROWS }
}

/// Makes each cell of `to` the lesser of the cell of `from` and the one `step` further on.
#[inline(always)]
fn double<F: Real>(to: &mut [F], from: &[F], step: usize) {
    let pairs = from.iter().zip(from.get(step..).unwrap_or_default());
    to.iter_mut().zip(pairs).for_each(|(cell, (&a, &b))| *cell = if a < b { a } else { b });
}

impl Extremes {
    /// At most the bytes, with those of the chords.
    pub fn memory(area: Rect, reach: (usize, usize), form: &Form, spans: usize) -> u64 {
        let rows = usize::from(matches!(form, Form::Rectangle)) * area.width * (area.height + 2 * reach.1);
        tables(area, reach).memory::<Least<f64>>(2 * spans) + (rows * size_of::<f64>()) as u64
    }

    /// Fills each list with the least value of each window, for a `sign` of 1, or the greatest for -1.
    pub fn find(&mut self, sums: &mut WindowSums, task: &Gathering, wanted: &mut [(f64, &mut Vec<f64>)]) {
        let mut are_singles = true;
        task.scan(|row| {
            let is_single =
                |all: bool, &value: &f64| all & (value.is_nan() | (f64::from(value as f32) == value));
            are_singles &= vectorised!(task.simd, row.iter().fold(true, is_single));
        });
        for (sign, extremes) in wanted {
            resize_for_overwrite(extremes, task.area.cells());
            match are_singles {
                true => self.least::<f32>(sums, task, *sign, extremes),
                false => self.least::<f64>(sums, task, *sign, extremes),
            }
        }
    }

    fn least<F: Real>(&mut self, sums: &mut WindowSums, task: &Gathering, sign: f64, extremes: &mut [f64])
    where
        Least<F>: Fold<Cell = F, Total = F>,
    {
        let &Gathering { simd, windows, area, stop, .. } = task;
        let (tables, halo) = (tables(area, windows.reach()), task.halo(area));
        let mut values = vec![0.0; tables.width()];
        let fill = &mut |y: usize, rows: &mut [&mut [F]]| {
            task.values.row(y, tables.left(), &mut values);
            vectorised!(simd, {
                let cell = |value: f64| F::of(if value.is_nan() { f64::INFINITY } else { sign * value });
                rows[0].iter_mut().zip(&values).for_each(|(own, &value)| *own = cell(value));
                for level in 1..rows.len() {
                    let (shorter, longer) = rows.split_at_mut(level);
                    double(longer[0], shorter[level - 1], 1 << (level - 1));
                }
            });
        };
        let mut put = |first: usize, least: &[F]| {
            extremes[first..]
                .iter_mut()
                .zip(least)
                .for_each(|(extreme, &own)| *extreme = sign * own.into() + 0.0);
        };
        let taps = |spans: &[Span]| {
            let ends = spans.iter().flat_map(|span| {
                let (table, dy) = (span.cells().ilog2() as usize, span.dy);
                [span.left, span.right + 1 - (1 << table)].map(|dx| Tap { table, dx, dy, is_removed: false })
            });
            Taps::new::<Least<F>>(tables, ends)
        };
        if !matches!(windows.form(), Form::Rectangle) {
            let is_new = |y: usize| y == area.y || !matches!(windows, Footprints::Same(_));
            let taps = &|y: usize| is_new(y).then(|| taps(&windows.at(y).spans));
            return sums.chords.fold::<Least<F>>(
                simd,
                Folding { tables, height: halo.rows().end, taps, stop },
                fill,
                put,
            );
        }

        let (Span { left, right, .. }, height) = (windows.at(area.y).spans[0], 2 * tables.reach.1 + 1);
        let len = area.width * (area.height + height - 1);
        resize_for_overwrite(&mut self.rows, (len * size_of::<F>()).div_ceil(8));
        let rows: &mut [F] = &mut bytemuck::cast_slice_mut(&mut self.rows)[..len];
        rows.fill(F::of(f64::INFINITY));
        let (cells, mut levels) =
            ((right - left + 1) as usize, vec![F::of(0.0); tables.count * tables.width()]);
        let mut levels = Vec::from_iter(levels.chunks_mut(tables.width()));
        for y in halo.rows() {
            fill(y, &mut levels);
            let from = &levels[cells.ilog2() as usize][(left + (MARGIN + tables.reach.0) as i32) as usize..];
            let row = &mut rows[(y + tables.reach.1 - area.y) * area.width..][..area.width];
            vectorised!(simd, double(row, from, cells - (1 << cells.ilog2())));
        }
        let mut covered = 1;
        while covered < height {
            let step = covered.min(height - covered);
            covered += step;
            for row in 0..area.height + height - covered {
                let (own, below) = rows[row * area.width..].split_at_mut(step * area.width);
                let pairs = own[..area.width].iter_mut().zip(&*below);
                vectorised!(
                    simd,
                    pairs.for_each(|(own, &other)| *own = if *own < other { *own } else { other })
                );
            }
        }
        put(0, &rows[..area.cells()]);
    }
}
