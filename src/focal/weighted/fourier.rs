//! Weighted amounts as a convolution, by Fourier transforms of two categories at a time. The sums are whole numbers, so
//! rounding takes away all of the transforms' error.

use std::sync::Arc;

use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

use super::Weighing;
use super::limbs::WeightLimbs;
use crate::buffer::prefetch;
use crate::categories::Id;
use crate::raster::Rect;
use crate::window::Footprint;

/// The columns that are transformed together.
const STRIP: usize = 8;
/// The rows by which a strip is fetched ahead, as the processor does not foresee it.
const AHEAD: usize = 12;
/// Added to a number and taken away again, it rounds that.
const ROUNDER: f64 = (3u64 << 51) as f64;

/// A cell of neither category, of the first, and of the second.
const VALUES: [Complex64; 4] = [Complex64::ZERO, Complex64::ONE, Complex64::I, Complex64::ZERO];

/// The least length from `len` on that is quick to transform.
pub fn quick_length(len: usize) -> usize {
    let lengths = [1, 3, 5, 7, 9].map(|odd| odd * len.div_ceil(odd).next_power_of_two().max(STRIP));
    lengths.into_iter().fold(usize::MAX, usize::min)
}

#[inline(always)]
fn prefetch_strip(cells: &[Complex64], first: usize) {
    // A strip need not begin with a cache line.
    if let Some(strip) = cells.get(first..).and_then(<[_]>::first_chunk::<{ STRIP + 1 }>) {
        prefetch(strip);
    }
}

/// The transform of a limb of the weights, column by column.
enum Spectrum {
    Whole(Vec<Complex64>),
    /// Weights that are their own mirror image both ways have a real transform that is too. A quarter of it is kept.
    Quarter(Vec<f64>),
}

/// The transforms of one size, with those of a window's weights.
pub struct Convolver {
    pub size: (usize, usize),
    /// Along rows and along columns: forward, and back.
    transforms: [[Arc<dyn Fft<f64>>; 2]; 2],
    spectra: Vec<Spectrum>,
    cells: Vec<Complex64>,
    /// For each limb after the first: the rows of its result.
    results: Vec<Vec<Complex64>>,
    strips: [Vec<Complex64>; 2],
    scratch: Vec<Complex64>,
}

impl Convolver {
    /// For tiles of `rows` rows.
    pub fn memory((width, height): (usize, usize), rows: usize, limbs: usize, is_mirrored: bool) -> usize {
        let (cells, spectrum) =
            (size_of::<Complex64>() * width, if is_mirrored { 2 } else { size_of::<Complex64>() });
        cells * (height + (limbs - 1) * rows) + limbs * spectrum * (width + 2) * (height + 2)
    }

    pub fn new(size @ (width, height): (usize, usize), window: &Footprint, weights: &WeightLimbs) -> Self {
        let mut planner = FftPlanner::new();
        let transforms =
            [width, height].map(|len| [planner.plan_fft_forward(len), planner.plan_fft_inverse(len)]);
        let zeros = |len: usize| vec![Complex64::ZERO; len];
        let scratch = zeros(
            transforms.as_flattened().iter().map(|own| own.get_inplace_scratch_len()).max().unwrap_or(0),
        );
        let (cells, strips, results) = (
            zeros(width * height),
            [(); 2].map(|()| zeros(STRIP * height)),
            vec![Vec::new(); weights.units.len() - 1],
        );
        let mut own = Self { size, transforms, spectra: Vec::new(), cells, results, strips, scratch };
        for limb in 0..weights.units.len() {
            own.cells.fill(Complex64::ZERO);
            let place = |offset: i32, len: usize| (len as i32 - offset) as usize % len;
            for (span, row) in weights.spans(window) {
                for (dx, &weight) in (span.left..).zip(row) {
                    let cell = place(span.dy, height) * width + place(dx, width);
                    own.cells[cell].re = weights.part(limb, weight) / (width * height) as f64;
                }
            }
            own.transforms[0][0].process_with_scratch(&mut own.cells, &mut own.scratch);
            let mut spectrum = match weights.is_mirrored {
                true => Spectrum::Quarter(Vec::with_capacity((width / 2 + STRIP) * (height / 2 + 1))),
                false => Spectrum::Whole(Vec::with_capacity(width * height)),
            };
            for left in (0..if weights.is_mirrored { width / 2 + 1 } else { width }).step_by(STRIP) {
                own.transform_strip(left);
                let halves = own.strips[0].chunks(height).flat_map(|column| &column[..=height / 2]);
                match &mut spectrum {
                    Spectrum::Whole(all) => all.extend_from_slice(&own.strips[0]),
                    Spectrum::Quarter(quarter) => quarter.extend(halves.map(|cell| cell.re)),
                }
            }
            own.spectra.push(spectrum);
        }
        own
    }

    #[inline(always)]
    fn transform_strip(&mut self, left: usize) {
        let (width, height) = self.size;
        for (y, row) in self.cells.chunks_exact(width).enumerate() {
            prefetch_strip(&self.cells, (y + AHEAD) * width + left);
            for (column, &cell) in row[left..][..STRIP].iter().enumerate() {
                self.strips[0][column * height + y] = cell;
            }
        }
        self.transforms[1][0].process_with_scratch(&mut self.strips[0], &mut self.scratch);
    }

    /// Fills `amounts` with those of one or two categories in the windows of `tile`, one category after the other.
    #[inline(always)]
    pub fn weigh<T: Id>(
        &mut self,
        task: &Weighing<T>,
        (window, weights): (&Footprint, &WeightLimbs),
        tile: Rect,
        ids: &[u32],
        amounts: &mut [f32],
    ) {
        let ((width, height), halo) = (self.size, task.view.halo(tile, (window.reach_x, window.reach_y)));
        let (left, top) = (halo.x + window.reach_x - tile.x, halo.y + window.reach_y - tile.y);
        let ids = [ids[0], ids.get(1).copied().unwrap_or(u32::MAX)];
        for (y, cells) in self.cells.chunks_exact_mut(width).enumerate() {
            cells.fill(Complex64::ZERO);
            let Some(row) = task.view.layers[0][halo.rows()].get(y.wrapping_sub(top)) else { continue };
            let mut has_any = false;
            for (cell, id) in cells[left..].iter_mut().zip(&row.ids[halo.columns()]) {
                let [first, second] =
                    [ids[0] == task.classes[id.index()], ids[1] == task.classes[id.index()]];
                *cell = VALUES[usize::from(first) + 2 * usize::from(second)];
                has_any |= first | second;
            }
            if has_any {
                self.transforms[0][0].process_with_scratch(cells, &mut self.scratch);
            }
        }
        self.results.iter_mut().for_each(|rows| rows.resize(width * tile.height, Complex64::ZERO));
        for left in (0..width).step_by(STRIP) {
            self.transform_strip(left);
            let [spectrum, product] = &mut self.strips;
            for (own, rows) in self.spectra.iter().zip([&mut self.cells].into_iter().chain(&mut self.results))
            {
                for ((products, cells), x) in
                    product.chunks_mut(height).zip(spectrum.chunks(height)).zip(left..)
                {
                    own.multiply((x, width), cells, products);
                }
                self.transforms[1][1].process_with_scratch(product, &mut self.scratch);
                for y in 0..tile.height {
                    prefetch_strip(rows, (y + AHEAD) * width + left);
                    for (column, cell) in rows[y * width + left..][..STRIP].iter_mut().enumerate() {
                        *cell = product[column * height + window.reach_y + y];
                    }
                }
            }
        }
        let ((first, second), mut sums) =
            (amounts.split_at_mut(tile.cells()), vec![Complex64::ZERO; tile.width]);
        let whole = |sum: f64| {
            debug_assert!((sum - sum.round()).abs() < 0.125);
            (sum + ROUNDER) - ROUNDER
        };
        for y in 0..tile.height {
            sums.fill(Complex64::ZERO);
            for (unit, rows) in
                weights.units.iter().zip([&mut self.cells].into_iter().chain(&mut self.results))
            {
                let row = &mut rows[y * width..][..width];
                self.transforms[0][1].process_with_scratch(row, &mut self.scratch);
                for (sum, own) in sums.iter_mut().zip(&row[window.reach_x..]) {
                    *sum += Complex64::new(whole(own.re), whole(own.im)) * unit;
                }
            }
            first[y * tile.width..].iter_mut().zip(&sums).for_each(|(amount, sums)| *amount = sums.re as f32);
            let second = second.get_mut(y * tile.width..).unwrap_or_default();
            second.iter_mut().zip(&sums).for_each(|(amount, sums)| *amount = sums.im as f32);
        }
    }
}

impl Spectrum {
    /// For column `x` of `width`.
    #[inline(always)]
    fn multiply(&self, (x, width): (usize, usize), cells: &[Complex64], products: &mut [Complex64]) {
        let half = cells.len() / 2;
        match self {
            Self::Whole(all) => {
                let weights = &all[x * cells.len()..];
                products
                    .iter_mut()
                    .zip(cells)
                    .zip(weights)
                    .for_each(|((product, cell), weight)| *product = cell * weight);
            }
            Self::Quarter(quarter) => {
                let weights = &quarter[x.min(width - x) * (half + 1)..][..=half];
                products
                    .iter_mut()
                    .zip(cells)
                    .zip(weights)
                    .for_each(|((product, cell), weight)| *product = cell * weight);
                let mirrored = products[half..].iter_mut().zip(&cells[half..]).zip(weights.iter().rev());
                mirrored.for_each(|((product, cell), weight)| *product = cell * weight);
            }
        }
    }
}
