//! What the kernels read and write.

use std::ops::Range;

use crate::buffer::{prefetch, resize_for_overwrite};
use crate::categories::Id;
use crate::raster::{Rect, widen};
use crate::simd::{Vectors, vectorised};
use crate::window::{Footprint, Form};

/// Rows of category ids, with a bit for each cell that differs from its left neighbour.
/// The bits let a kernel step from run to run, which on most maps is 20 times fewer steps.
#[derive(Default)]
pub struct Plane<T> {
    ids: Vec<T>,
    starts: Vec<u64>,
    width: usize,
}

impl<T: Id> Plane<T> {
    /// Resizes the plane. The ids are to be filled in, and then [`Self::mark_runs`] called.
    pub fn reset(&mut self, width: usize, height: usize) {
        self.width = width;
        resize_for_overwrite(&mut self.ids, width * height);
        resize_for_overwrite(&mut self.starts, (width / 64 + 1) * height);
    }

    pub fn ids_mut(&mut self, y: usize) -> &mut [T] {
        &mut self.ids[y * self.width..][..self.width]
    }

    /// Marks the runs of each plane. Of two that are compared, a cell that is null in one is first made null in both.
    pub fn finish_all(planes: &mut [Self], are_compared: bool, simd: Vectors) {
        if let ([earlier, later], true) = (&mut *planes, are_compared) {
            vectorised!(
                simd,
                for (a, b) in earlier.ids.iter_mut().zip(&mut later.ids) {
                    (*a, *b) = if (*a == T::default()) | (*b == T::default()) {
                        Default::default()
                    } else {
                        (*a, *b)
                    };
                }
            );
        }
        planes.iter_mut().for_each(|plane| plane.mark_runs(simd));
    }

    pub fn mark_runs(&mut self, simd: Vectors) {
        let rows = self.ids.chunks(self.width).zip(self.starts.chunks_mut(self.width / 64 + 1));
        vectorised!(simd, simd => {
            for (ids, starts) in rows {
                for (index, word) in starts.iter_mut().enumerate() {
                    *word = crate::simd::changes(simd, ids, 64 * index);
                }
            }
        });
    }

    pub fn row(&self, y: usize) -> Row<'_, T> {
        let words = self.width / 64 + 1;
        Row { ids: &self.ids[y * self.width..][..self.width], starts: &self.starts[y * words..][..words] }
    }
}

#[derive(Clone, Copy)]
pub struct Row<'a, T> {
    pub ids: &'a [T],
    starts: &'a [u64],
}

impl<T: Id> Row<'_, T> {
    /// The run starts of one word that lie in `columns`, but not on its first cell.
    #[inline(always)]
    fn starts_in(&self, word: usize, columns: &Range<usize>) -> u64 {
        let mut bits = self.starts[word];
        if word == columns.start / 64 {
            bits &= !1 << (columns.start % 64);
        }
        if word == columns.end / 64 {
            bits &= !(!0 << (columns.end % 64));
        }
        bits
    }

    /// Visits the runs of equal ids within `columns` from the left, null runs too.
    #[inline(always)]
    pub fn runs(&self, columns: Range<usize>, mut visit: impl FnMut(T, Range<usize>)) {
        if columns.is_empty() {
            return;
        }
        let mut start = columns.start;
        for word in columns.start / 64..columns.end.div_ceil(64) {
            let mut bits = self.starts_in(word, &columns);
            while bits != 0 {
                let end = word * 64 + bits.trailing_zeros() as usize;
                visit(self.ids[start], start..end);
                start = end;
                bits &= bits - 1;
            }
        }
        visit(self.ids[start], start..columns.end);
    }

    /// As [`Self::runs`], from the right.
    #[inline(always)]
    pub fn runs_reversed(&self, columns: Range<usize>, mut visit: impl FnMut(T, Range<usize>)) {
        if columns.is_empty() {
            return;
        }
        let mut end = columns.end;
        for word in (columns.start / 64..columns.end.div_ceil(64)).rev() {
            let mut bits = self.starts_in(word, &columns).reverse_bits();
            while bits != 0 {
                let start = word * 64 + 63 - bits.trailing_zeros() as usize;
                visit(self.ids[start], start..end);
                end = start;
                bits &= bits - 1;
            }
        }
        visit(self.ids[columns.start], columns.start..end);
    }

    #[inline(always)]
    pub fn count_runs(&self, columns: Range<usize>) -> usize {
        let words = columns.start / 64..columns.end.div_ceil(64);
        1 + words.map(|word| self.starts_in(word, &columns).count_ones() as usize).sum::<usize>()
    }
}

/// A part of a raster. Whatever a window reaches outside the view is outside the raster.
pub struct View<'a, T> {
    /// The rows of each layer.
    pub layers: Vec<Vec<Row<'a, T>>>,
    /// Every id is below this.
    pub ids: usize,
}

impl<'a, T: Id> View<'a, T> {
    /// All of `planes`, one a layer.
    pub fn of(planes: &'a [Plane<T>], ids: usize) -> Self {
        let rows = |plane: &'a Plane<T>| (0..plane.ids.len() / plane.width).map(|y| plane.row(y)).collect();
        Self { layers: planes.iter().map(rows).collect(), ids }
    }

    pub fn width(&self) -> usize {
        self.layers[0][0].ids.len()
    }

    pub fn height(&self) -> usize {
        self.layers[0].len()
    }

    /// The cells that the windows of `area` can hold.
    pub fn halo(&self, area: Rect, (reach_x, reach_y): (usize, usize)) -> Rect {
        Rect::new(widen(area.columns(), reach_x, self.width()), widen(area.rows(), reach_y, self.height()))
    }

    /// For a scan down an upright strip, which the processor does not foresee.
    #[inline(always)]
    pub fn prefetch_below(&self, y: usize, columns: Range<usize>) {
        if let Some(row) = self.layers[0].get(y + 6) {
            prefetch(&row.starts[columns.start / 64]);
            row.ids[columns].iter().step_by(64 / size_of::<T>()).for_each(prefetch);
        }
    }

    /// The runs for each cell in `area`, from a sample of its rows.
    pub fn run_density(&self, area: Rect) -> f32 {
        let rows = &self.layers[self.layers.len() / 2][area.rows()];
        let sample = rows.iter().step_by(rows.len().div_ceil(8));
        let cells = sample.len() * area.width;
        sample.map(|row| row.count_runs(area.columns())).sum::<usize>() as f32 / cells as f32
    }

    /// The id of every cell in `area`, if they are all the same.
    pub fn uniform(&self, area: Rect) -> Option<T> {
        let id = self.layers[0][area.y].ids[area.x];
        let mut rows = self.layers.iter().flat_map(|rows| &rows[area.rows()]);
        rows.all(|row| row.ids[area.x] == id && row.count_runs(area.columns()) == 1).then_some(id)
    }
}

/// How far windows extend through the layers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Depth {
    /// A result for each layer, from the layers within this distance.
    Reach(usize),
    /// One result, from all layers.
    All,
}

impl Depth {
    pub fn results(self, layers: usize) -> usize {
        if self == Self::All { 1 } else { layers }
    }

    /// The layers that go into one result.
    pub fn layers(self, result: usize, layers: usize) -> Range<usize> {
        match self {
            Self::Reach(reach) => widen(result..result + 1, reach, layers),
            Self::All => 0..layers,
        }
    }
}

/// The windows of some rows of a view.
#[derive(Clone, Copy)]
pub enum Footprints<'a> {
    Same(&'a Footprint),
    /// One for each row from `first` on.
    ByRow {
        first: usize,
        rows: &'a [Footprint],
    },
}

impl<'a> Footprints<'a> {
    #[inline(always)]
    pub fn at(&self, y: usize) -> &'a Footprint {
        match *self {
            Self::Same(footprint) => footprint,
            Self::ByRow { first, rows } => &rows[y - first],
        }
    }

    pub fn all(&self) -> &'a [Footprint] {
        match *self {
            Self::Same(footprint) => std::slice::from_ref(footprint),
            Self::ByRow { rows, .. } => rows,
        }
    }

    /// What may be assumed of them all.
    pub fn form(&self) -> &'a Form {
        if let Self::Same(footprint) = *self { &footprint.form } else { &Form::Other }
    }

    pub fn reach(&self) -> (usize, usize) {
        self.all()
            .iter()
            .fold((0, 0), |(x, y), footprint| (x.max(footprint.reach_x), y.max(footprint.reach_y)))
    }

    /// Whether all are rectangles of one height.
    pub fn are_rectangles(&self) -> bool {
        let height = self.all()[0].reach_y;
        self.all().iter().all(|f| matches!(f.form, Form::Rectangle) && f.reach_y == height)
    }
}

/// Results for an area of a view, addressed in the view's coordinates.
pub struct OutputBlock {
    cells: Vec<u32>,
    /// The values for which the `f32` in their cell is not near enough, and NaN for the others. Empty if there is none.
    pub exact: Vec<f64>,
    pub area: Rect,
    pub layers: usize,
}

impl Default for OutputBlock {
    fn default() -> Self {
        Self { cells: Vec::new(), exact: Vec::new(), area: Rect::new(0..0, 0..0), layers: 0 }
    }
}

impl OutputBlock {
    /// Resizes the output, whose cells are then all to be written.
    pub fn reset(&mut self, area: Rect, layers: usize) {
        (self.area, self.layers) = (area, layers);
        self.exact.clear();
        resize_for_overwrite(&mut self.cells, area.cells() * layers);
    }

    #[inline(always)]
    fn range(&self, layer: usize, y: usize, columns: Range<usize>) -> Range<usize> {
        let start =
            (layer * self.area.height + y - self.area.y) * self.area.width + columns.start - self.area.x;
        start..start + columns.len()
    }

    #[inline(always)]
    pub fn row(&self, layer: usize, y: usize, columns: Range<usize>) -> &[u32] {
        &self.cells[self.range(layer, y, columns)]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, layer: usize, y: usize, columns: Range<usize>) -> &mut [u32] {
        let range = self.range(layer, y, columns);
        &mut self.cells[range]
    }

    /// Empty unless the output has [`Self::exact`] values. It then has one layer.
    pub fn exact_row(&self, y: usize, columns: Range<usize>) -> &[f64] {
        self.exact.get(self.range(0, y, columns)).unwrap_or_default()
    }

    /// Some cells of a row, and their [`Self::exact`] values if the output has any. It then has one layer.
    #[inline(always)]
    pub fn row_with_exact(&mut self, y: usize, columns: Range<usize>) -> (&mut [u32], &mut [f64]) {
        let range = self.range(0, y, columns);
        (&mut self.cells[range.clone()], self.exact.get_mut(range).unwrap_or_default())
    }

    /// The same for all cells.
    pub fn cells_with_exact(&mut self) -> (&mut [u32], &mut [f64]) {
        (&mut self.cells, &mut self.exact)
    }

    /// Makes room for an exact value of each cell.
    pub fn allow_exact(&mut self) {
        self.exact.resize(self.cells.len(), f64::NAN);
    }

    /// Keeps the exact value of a cell, whose nearest `f32` it has.
    pub fn keep_exact(&mut self, x: usize, y: usize, value: f64) {
        self.allow_exact();
        let index = self.range(0, y, x..x).start;
        self.exact[index] = value;
    }

    /// Takes over the results for a part of its area.
    pub fn paste(&mut self, part: &Self) {
        if !part.exact.is_empty() {
            self.allow_exact();
        }
        for (layer, y) in (0..part.layers).flat_map(|layer| part.area.rows().map(move |y| (layer, y))) {
            let (from, to) =
                (part.range(layer, y, part.area.columns()), self.range(layer, y, part.area.columns()));
            self.cells[to.clone()].copy_from_slice(&part.cells[from.clone()]);
            if !part.exact.is_empty() {
                self.exact[to].copy_from_slice(&part.exact[from]);
            }
        }
    }

    pub fn cells(&self) -> &[u32] {
        &self.cells
    }

    pub fn cells_mut(&mut self) -> &mut [u32] {
        &mut self.cells
    }

    /// Makes a row the same as the one above it.
    #[inline(always)]
    pub fn repeat_row(&mut self, layer: usize, y: usize, columns: Range<usize>) {
        let (from, to) = (self.range(layer, y - 1, columns.clone()), self.range(layer, y, columns));
        self.cells.copy_within(from, to.start);
    }

    #[inline(always)]
    pub fn fill(&mut self, area: Rect, value: u32) {
        for layer in 0..self.layers {
            area.rows().for_each(|y| self.row_mut(layer, y, area.columns()).fill(value));
        }
    }
}
