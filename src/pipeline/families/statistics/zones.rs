//! Statistics in a zone. Its parts are joined in a fixed order, whatever the order in which they come.

use std::any::Any;

use super::{Routine, needs};
use crate::job::{Job, Product};
use crate::measures::{ValueTotals, between, position};
use crate::pipeline::families::{Accumulator, Share, ZonePart};

/// Of some values: their weight, their weighted sum, the weighted squares of their distances from their mean, and the least and
/// the greatest. The weights have the cells' areas in them, except those of a second sum, which comes last.
type Summary = [f64; 6];

/// Amounts are whole multiples of this part of a cell, so that their sums do not depend on the order.
const PARTS: f64 = (1 << 22) as f64;

#[derive(Default)]
pub struct ZoneValues {
    parts: Vec<Summary>,
    /// For quantiles: values, each with the area of its cells in the zone, times any weights. The first `sorted` are
    /// ascending, and without weights they are distinct.
    values: Vec<(f64, f64)>,
    sorted: usize,
    /// The number of the cells behind them.
    cells: u64,
}

/// Visits each of a part's cells that is not null, with its value, its weight times its share in the zone, and its area.
#[inline(always)]
fn cells(job: &Job, part: &ZonePart, mut visit: impl FnMut(f64, f64, f64)) {
    let mut weights = part.weights.iter();
    for Share { stretch, share } in part.shares {
        let area = part.chunk.cell_area(job, stretch.y, &stretch.columns);
        for &value in &part.chunk.values(stretch.y)[stretch.columns.clone()] {
            let weight = *weights.next().unwrap_or(&1.0);
            if !value.is_nan() {
                visit(value, share * weight, area);
            }
        }
    }
}

impl ZoneValues {
    fn sort(&mut self, job: &Job) {
        if self.sorted == self.values.len() {
            return;
        } else if job.weights.is_some() {
            self.values.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        } else {
            self.values.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            self.values.dedup_by(|next, kept| {
                kept.1 += if next.0 == kept.0 { next.1 } else { 0.0 };
                next.0 == kept.0
            });
        }
        self.sorted = self.values.len();
    }

    /// The first value at which the sum of the cells or weights so far is enough.
    fn first_value(&self, is_enough: impl Fn(f64) -> bool) -> f64 {
        let mut sum = 0.0;
        let found = self.values.iter().find(|(_, amount)| {
            sum += amount;
            is_enough(sum)
        });
        found.map_or(f64::NAN, |&(value, _)| value)
    }

    /// With weights, it is the value at which they reach that share of all, as in a moving window. Otherwise the
    /// area is dealt out to as many equal places as there are cells, and each has the value at its middle.
    fn quantile(&self, job: &Job, share: f64) -> f64 {
        let total: f64 = self.values.iter().map(|(_, amount)| amount).sum();
        if job.weights.is_some() {
            return self.first_value(|sum| sum >= total * share);
        }
        let value =
            |index: u64| self.first_value(|sum| sum > (index as f64 + 0.5) * (total / self.cells as f64));
        match position(share, self.cells) {
            (index, 0.0) => value(index),
            (index, fraction) => between(value(index), value(index + 1), fraction),
        }
    }

    /// `None` if the zone has no value.
    pub fn totals(&self, job: &Job, product: &Product) -> Option<ValueTotals> {
        let &[weight, sum, squares, least, greatest, of_cells] = self.parts.first()?;
        let sum = if product.is_by_area { sum } else { of_cells };
        let quantile =
            job.choices.quantile_of(product.measure).map_or(0.0, |share| self.quantile(job, share));
        Some(ValueTotals { weight, sum, variance: squares / weight, least, greatest, quantile })
    }
}

impl Accumulator for ZoneValues {
    fn goes_by_shares(&self) -> bool {
        true
    }

    fn count(&mut self, job: &Job, part: &ZonePart) {
        let [mut all, mut sum, mut squares, mut least, mut greatest, mut of_cells] =
            [0.0, 0.0, 0.0, f64::INFINITY, f64::NEG_INFINITY, 0.0];
        cells(job, part, |value, weight, area| {
            of_cells += weight * value;
            let weight = weight * area;
            (all, sum, least, greatest) =
                (all + weight, sum + weight * value, value.min(least), value.max(greatest));
        });
        let mean = (sum / all).min(greatest).max(least);
        cells(job, part, |value, weight, area| squares += weight * area * (value - mean).powi(2));
        self.parts.clear();
        self.parts.extend((all > 0.0).then_some([all, sum, squares, least, greatest, of_cells]));
        self.values.clear();
        self.sorted = 0;
        if needs(job, Routine::Quantiles) {
            let rounded = |amount: f64| {
                if job.weights.is_some() { amount } else { ((amount * PARTS) as i64).max(1) as f64 / PARTS }
            };
            cells(job, part, |value, weight, area| self.values.push((value, rounded(weight * area))));
            self.cells = self.values.len() as u64;
            self.sort(job);
        }
    }

    fn merge(&mut self, job: &Job, part: &mut dyn Any) {
        let Some(part) = part.downcast_ref::<Self>() else { return };
        self.parts.extend(&part.parts);
        self.cells += part.cells;
        self.sorted = if self.values.is_empty() { part.sorted } else { self.sorted };
        self.values.extend(&part.values);
        if self.values.len() > 2 * self.sorted {
            self.sort(job);
        }
    }

    fn finish(&mut self, job: &Job) {
        self.sort(job);
        self.parts.sort_unstable_by_key(|part| part.map(f64::to_bits));
        let mean = |[weight, sum, _, least, greatest, _]: Summary| (sum / weight).min(greatest).max(least);
        let join = |a: Summary, b: Summary| {
            let apart = (mean(a) - mean(b)).powi(2) * (a[0] * b[0] / (a[0] + b[0]));
            [a[0] + b[0], a[1] + b[1], a[2] + b[2] + apart, a[3].min(b[3]), a[4].max(b[4]), a[5] + b[5]]
        };
        let all = self.parts.drain(..).reduce(join);
        self.parts.extend(all);
    }

    fn bytes(&self) -> usize {
        size_of::<Summary>() * self.parts.capacity() + size_of_val(&self.values[..])
    }
}
