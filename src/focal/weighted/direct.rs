//! Weighted amounts from the runs in each row of the window: a run adds the difference of two running sums of the weights.

use std::ops::Range;

use super::limbs::WeightLimbs;
use super::{Weighed, Weighing};
use crate::categories::Id;
use crate::focal::palette::Palette;
use crate::raster::widen;
use crate::window::Footprint;

#[derive(Default)]
pub struct RunSums {
    palette: Palette<u32>,
    /// By number, limb and column.
    limbs: Vec<f64>,
    /// A span's running sums from its right end to its left, with a row's width before and after.
    running: Vec<f64>,
    ids: Vec<u32>,
    sums: Vec<f64>,
    amounts: Vec<f32>,
}

impl RunSums {
    /// For `columns` of row `y`.
    #[inline(always)]
    pub fn weigh<T: Id>(
        &mut self,
        task: &Weighing<T>,
        (window, weights): (&Footprint, &WeightLimbs),
        y: usize,
        columns: Range<usize>,
    ) -> Weighed<'_> {
        let (width, limbs) = (columns.len(), weights.units.len());
        self.palette.reset(task.classes.len());
        self.limbs.clear();
        for (span, own) in weights.spans(window) {
            let Some(row) = task.view.layers[0].get(y.wrapping_add_signed(span.dy as isize)) else {
                continue;
            };
            let reached = widen(columns.clone(), span.right.max(-span.left) as usize, row.ids.len());
            for limb in 0..limbs {
                // Place `width + k` has the weights of all but the span's last k cells.
                self.running.resize(own.len() + 2 * width + 1, 0.0);
                self.running[width + own.len()..].fill(0.0);
                let mut sum = 0.0;
                for (running, &weight) in self.running[width..][..own.len()].iter_mut().rev().zip(own) {
                    sum += weights.part(limb, weight);
                    *running = sum;
                }
                if sum == 0.0 {
                    continue;
                }
                self.running[..width].fill(sum);
                // Where the sums for the first column are, of the cells before `x`.
                let first = (columns.start + width + 1) as isize + span.right as isize;
                let place =
                    |x: usize| (first - x as isize).clamp(0, (width + own.len() + 1) as isize) as usize;
                row.runs(
                    reached.clone(),
                    #[inline(always)]
                    |id, run| {
                        let (class, start, end) =
                            (task.classes[id.index()], place(run.start), place(run.end));
                        // The columns in which the two sums differ.
                        let near = (width + 1).saturating_sub(start)
                            ..(width + own.len()).saturating_sub(end).min(width);
                        if class == 0 || near.is_empty() {
                            return;
                        }
                        let number = self.palette.add(class) as usize;
                        self.limbs.resize(self.limbs.len().max(number * limbs * width), 0.0);
                        let sums = &mut self.limbs[((number - 1) * limbs + limb) * width..][near.clone()];
                        let (to, from) = (&self.running[end..][near.clone()], &self.running[start..][near]);
                        for ((sum, to), from) in sums.iter_mut().zip(to).zip(from) {
                            *sum += to - from;
                        }
                    },
                );
            }
        }
        self.palette.ids().clone_into(&mut self.ids);
        self.ids.sort_unstable_by_key(|&id| task.keys[id as usize]);
        self.amounts.clear();
        for &id in &self.ids {
            self.sums.clear();
            self.sums.resize(width, 0.0);
            for (unit, sums) in weights
                .units
                .iter()
                .zip(self.limbs[(self.palette.number(id) - 1) * limbs * width..].chunks(width))
            {
                self.sums.iter_mut().zip(sums).for_each(|(amount, sum)| *amount += sum * unit);
            }
            self.amounts.extend(self.sums.iter().map(|&sum| sum as f32));
        }
        Weighed { y, columns, ids: &self.ids, amounts: &self.amounts, stride: width }
    }
}
