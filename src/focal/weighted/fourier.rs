//! Weighted amounts as a convolution, by Fourier transforms of two categories at a time. The sums are whole numbers, so
//! rounding takes away all of the transforms' error.

use std::sync::Arc;

use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

use super::Weighing;
use super::limbs::WeightLimbs;
use crate::categories::Id;
use crate::raster::Rect;
use crate::window::Footprint;

/// The columns that are transformed together.
const STRIP: usize = 8;
/// Added to a number and taken away again, it rounds that.
const ROUNDER: f64 = (3u64 << 51) as f64;

/// The least length from `len` on that is quick to transform.
pub fn quick_length(len: usize) -> usize {
    let lengths = [1, 3, 5, 9].map(|odd| odd * len.div_ceil(odd).next_power_of_two().max(STRIP));
    lengths.into_iter().fold(usize::MAX, usize::min)
}

/// The transforms of one size, with those of a window's weights.
pub struct Convolver {
    pub size: (usize, usize),
    /// Along rows and along columns: forward, and back.
    transforms: [[Arc<dyn Fft<f64>>; 2]; 2],
    /// For each limb, column by column.
    spectra: Vec<Vec<Complex64>>,
    cells: Vec<Complex64>,
    /// For each limb after the first: the rows of its result.
    results: Vec<Vec<Complex64>>,
    strips: [Vec<Complex64>; 2],
    scratch: Vec<Complex64>,
}

impl Convolver {
    /// For tiles of `rows` rows.
    pub fn memory((width, height): (usize, usize), rows: usize, limbs: usize) -> usize {
        size_of::<Complex64>() * width * ((1 + limbs) * height + (limbs - 1) * rows)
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
            // Mirrored, and placed so that a tile's first result lands in the first cell.
            let place =
                |offset: i32, reach: usize, len: usize| (len - (offset + reach as i32) as usize) % len;
            for (span, row) in weights.spans(window) {
                for (dx, &weight) in (span.left..).zip(row) {
                    let cell =
                        place(span.dy, window.reach_y, height) * width + place(dx, window.reach_x, width);
                    own.cells[cell].re = weights.part(limb, weight) / (width * height) as f64;
                }
            }
            own.transforms[0][0].process_with_scratch(&mut own.cells, &mut own.scratch);
            let mut spectrum = Vec::with_capacity(width * height);
            for left in (0..width).step_by(STRIP) {
                own.transform_strip(left);
                spectrum.extend_from_slice(&own.strips[0]);
            }
            own.spectra.push(spectrum);
        }
        own
    }

    #[inline(always)]
    fn transform_strip(&mut self, left: usize) {
        let (width, height) = self.size;
        for (y, row) in self.cells.chunks_exact(width).enumerate() {
            (0..STRIP).for_each(|column| self.strips[0][column * height + y] = row[left + column]);
        }
        self.transforms[1][0].process_with_scratch(&mut self.strips[0], &mut self.scratch);
    }

    /// Adds to `amounts` those of one or two categories in the windows of `tile`, one category after the other.
    #[inline(always)]
    pub fn weigh<T: Id>(
        &mut self,
        task: &Weighing<T>,
        (window, weights): (&Footprint, &WeightLimbs),
        tile: Rect,
        ids: &[u32],
        amounts: &mut [f64],
    ) {
        let ((width, height), halo) = (self.size, task.view.halo(tile, (window.reach_x, window.reach_y)));
        let (left, top) = (halo.x + window.reach_x - tile.x, halo.y + window.reach_y - tile.y);
        for (y, cells) in self.cells.chunks_exact_mut(width).enumerate() {
            cells.fill(Complex64::ZERO);
            let Some(row) = task.view.layers[0][halo.rows()].get(y.wrapping_sub(top)) else { continue };
            let mut has_any = false;
            row.runs(halo.columns(), |id, run| {
                if let Some(place) = ids.iter().position(|&own| own == task.classes[id.index()]) {
                    cells[left + run.start - halo.x..][..run.len()]
                        .fill([Complex64::ONE, Complex64::I][place]);
                    has_any = true;
                }
            });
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
                for ((product, cell), weight) in product.iter_mut().zip(&*spectrum).zip(&own[left * height..])
                {
                    *product = cell * weight;
                }
                self.transforms[1][1].process_with_scratch(product, &mut self.scratch);
                for (y, row) in rows.chunks_exact_mut(width).take(tile.height).enumerate() {
                    (0..STRIP).for_each(|column| row[left + column] = product[column * height + y]);
                }
            }
        }
        let (first, second) = amounts.split_at_mut(tile.cells());
        for (unit, rows) in weights.units.iter().zip([&mut self.cells].into_iter().chain(&mut self.results)) {
            let whole = |sum: f64| {
                debug_assert!((sum - sum.round()).abs() < 0.125);
                ((sum + ROUNDER) - ROUNDER) * unit
            };
            for (y, row) in rows.chunks_exact_mut(width).take(tile.height).enumerate() {
                self.transforms[0][1].process_with_scratch(row, &mut self.scratch);
                first[y * tile.width..][..tile.width]
                    .iter_mut()
                    .zip(&*row)
                    .for_each(|(amount, sums)| *amount += whole(sums.re));
                if let Some(second) = second.get_mut(y * tile.width..(y + 1) * tile.width) {
                    second.iter_mut().zip(&*row).for_each(|(amount, sums)| *amount += whole(sums.im));
                }
            }
        }
    }
}
