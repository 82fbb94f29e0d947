//! A grid of regular hexagons, with a corner at the top. Every other row is half a hexagon further to the right.

use std::ops::Range;

use super::cells::{Coverage, Scanner, ToCells};
use super::{Bounds, Parts, Point, Ring};
use crate::raster::{Grid, Rect};

/// One of them is centred on the origin of the CRS, so grids of one size match.
#[derive(Clone, Copy)]
pub struct Hexagons {
    /// From one centre to the next in its row, and from one row to the next.
    steps: [f64; 2],
    /// Counted from the origin, to the right and upward: the first column and the first row.
    first: [i64; 2],
    pub size: [usize; 2],
}

impl Hexagons {
    /// Each has the area of a square with this `side`. Together they cover `bounds`.
    pub fn over(bounds: Bounds<2>, side: f64) -> Self {
        let width = side * (2.0 / 3f64.sqrt()).sqrt();
        let steps = [width, side * side / width];
        let [low, high] = [(bounds.min, -1.0), (bounds.max, 2.0)]
            .map(|(at, more)| [0, 1].map(|axis| ((at[axis] / steps[axis]).floor() + more) as i64));
        Self {
            steps,
            first: [low[0], high[1]],
            size: [0, 1].map(|axis| high[axis].abs_diff(low[axis]).saturating_add(1) as usize),
        }
    }

    /// A raster with a cell for each.
    pub fn grid(&self) -> Grid {
        let ([width, height], [left, top]) = (self.steps, self.first.map(|at| at as f64));
        let transform = Some([(left - 0.5) * width, width, 0.0, (top + 0.5) * height, 0.0, -height]);
        Grid { transform, ..Grid::new(self.size[0], self.size[1]) }
    }

    /// 1 for a row that is further to the right.
    fn shift(&self, row: i64) -> i64 {
        (self.first[1] - row).rem_euclid(2)
    }

    /// A place that is so many half widths to the right of a centre, and thirds of a row above it. Neighbours get the same corners.
    fn beside(&self, [column, row]: [i64; 2], [halves, thirds]: [i64; 2]) -> Point {
        let [x, y] =
            [2 * (self.first[0] + column) + self.shift(row) + halves, 3 * (self.first[1] - row) + thirds];
        [x as f64 * self.steps[0] / 2.0, y as f64 * self.steps[1] / 3.0]
    }

    pub fn centre(&self, cell: [i64; 2]) -> Point {
        self.beside(cell, [0, 0])
    }

    /// Closed, and counter-clockwise.
    pub fn outline(&self, cell: [i64; 2]) -> Ring {
        [[0, 2], [-1, 1], [-1, -1], [0, -2], [1, -1], [1, 1], [0, 2]]
            .map(|corner| self.beside(cell, corner))
            .into()
    }

    /// In a row, that of the centre nearest to `x`.
    fn column(&self, row: i64, x: f64) -> i64 {
        (x / self.steps[0] - self.shift(row) as f64 / 2.0).round() as i64 - self.first[0]
    }

    /// That of the centres at `y`, or else the next below.
    fn row(&self, y: f64) -> i64 {
        self.first[1] - (y / self.steps[1]).floor() as i64
    }

    /// The column and the row of the one that holds a place.
    pub fn cell(&self, [x, y]: Point) -> [i64; 2] {
        let [lower, upper] = [self.row(y), self.row(y) - 1].map(|row| [self.column(row, x), row]);
        let apart = |cell| (self.centre(cell)[0] - x).powi(2) + (self.centre(cell)[1] - y).powi(2);
        if apart(lower) <= apart(upper) { lower } else { upper }
    }

    /// Whether an edge passes through the inside of one.
    fn is_crossed(&self, cell: [i64; 2], [from, to]: [Point; 2]) -> bool {
        let (centre, half, mut shares) = (self.centre(cell), self.steps[0] / 2.0 * (1.0 - 1e-9), [0f64, 1.0]);
        [[1.0, 0.0], [0.5, 0.75f64.sqrt()], [-0.5, 0.75f64.sqrt()]].into_iter().all(|normal| {
            let [start, end] =
                [from, to].map(|at| (at[0] - centre[0]) * normal[0] + (at[1] - centre[1]) * normal[1]);
            let [a, b] = [-half, half].map(|side| (side - start) / (end - start));
            shares = if start == end { shares } else { [shares[0].max(a.min(b)), shares[1].min(a.max(b))] };
            (start != end || start.abs() < half) && shares[0] <= shares[1]
        })
    }

    /// Visits stretches of the hexagons in `rows` whose centres a polygon covers or, with fractions, that it overlaps. They may repeat.
    pub fn scan(
        &self,
        parts: &Parts,
        rows: Range<usize>,
        coverage: Coverage,
        scanner: &mut Scanner,
        mut visit: impl FnMut(i64, Range<i64>),
    ) {
        // Every other cell of this raster has the centre of a hexagon.
        let ([x, y], [width, height]) = ([2 * self.first[0], self.first[1]].map(|at| at as f64), self.steps);
        let halves = ToCells([(x - 0.5) * width / 2.0, width / 2.0, 0.0, (y + 0.5) * height, 0.0, -height]);
        let area = Rect::new(0..2 * self.size[0], rows.clone());
        halves.rings(parts, 0.0).scan(&area.into(), Coverage::Centers, scanner, |row, cells, _| {
            let [start, end] =
                [cells.start, cells.end].map(|half| (half - self.shift(row) + 1).div_euclid(2));
            (start < end).then(|| visit(row, start..end));
        });
        let rings = parts.iter().flatten().filter(|_| coverage == Coverage::Fractions);
        for (&from, &to) in rings.flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1))) {
            let [top, bottom] = [self.row(from[1].max(to[1])) - 1, self.row(from[1].min(to[1]))];
            for row in top.max(rows.start as i64)..=bottom.min(rows.end as i64 - 1) {
                let x_at = |thirds: i64| {
                    let share = (self.beside([0, row], [0, thirds])[1] - from[1]) / (to[1] - from[1]);
                    from[0] + (to[0] - from[0]) * share.clamp(0.0, 1.0)
                };
                let [a, b] = if from[1] == to[1] { [from[0], to[0]] } else { [x_at(-2), x_at(2)] };
                let columns = self.column(row, a.min(b)).max(0)
                    ..=self.column(row, a.max(b)).min(self.size[0] as i64 - 1);
                columns
                    .filter(|&column| self.is_crossed([column, row], [from, to]))
                    .for_each(|column| visit(row, column..column + 1));
            }
        }
    }
}
