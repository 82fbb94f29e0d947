//! Statistics in a zone. Its parts are joined in a fixed order, whatever the order in which they come.

use std::any::Any;

use super::{Routine, needs};
use crate::job::Job;
use crate::measures::{ValueTotals, between, position};
use crate::pipeline::families::{Accumulator, Share, ZonePart};

/// Of some values: their weight, their weighted sum, the weighted squares of their distances from their mean, and the least and
/// the greatest.
type Summary = [f64; 5];

#[derive(Default)]
pub struct ZoneValues {
    parts: Vec<Summary>,
    /// For quantiles: values, each with the number of its cells. The first `sorted` are ascending and distinct.
    values: Vec<(f64, u64)>,
    sorted: usize,
}

/// Visits the value and the weight of each of a part's cells that is not null.
#[inline(always)]
fn cells(part: &ZonePart, mut visit: impl FnMut(f64, f64)) {
    let mut weights = part.weights.iter();
    for Share { stretch, share } in part.shares {
        for &value in &part.chunk.values(stretch.y)[stretch.columns.clone()] {
            let weight = share * weights.next().unwrap_or(&1.0);
            if !value.is_nan() {
                visit(value, weight);
            }
        }
    }
}

impl ZoneValues {
    fn sort(&mut self) {
        if self.sorted < self.values.len() {
            self.values.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            self.values.dedup_by(|next, kept| {
                kept.1 += if next.0 == kept.0 { next.1 } else { 0 };
                next.0 == kept.0
            });
            self.sorted = self.values.len();
        }
    }

    /// `None` if the zone has no value.
    pub fn totals(&self, quantile: Option<f64>) -> Option<ValueTotals> {
        let &[weight, sum, squares, least, greatest] = self.parts.first()?;
        let value = |index: u64| {
            let mut through = self.values.iter().scan(0, |cells, &(value, more)| {
                *cells += more;
                Some((value, *cells))
            });
            through.find(|own| own.1 > index).map_or(f64::NAN, |own| own.0)
        };
        let quantile =
            quantile.map_or(0.0, |share| match position(share, self.values.iter().map(|own| own.1).sum()) {
                (index, 0.0) => value(index),
                (index, fraction) => between(value(index), value(index + 1), fraction),
            });
        Some(ValueTotals { weight, sum, variance: squares / weight, least, greatest, quantile })
    }
}

impl Accumulator for ZoneValues {
    fn goes_by_shares(&self) -> bool {
        true
    }

    fn count(&mut self, job: &Job, part: &ZonePart) {
        let [mut all, mut sum, mut squares, mut least, mut greatest] =
            [0.0, 0.0, 0.0, f64::INFINITY, f64::NEG_INFINITY];
        cells(part, |value, weight| {
            (all, sum, least, greatest) =
                (all + weight, sum + weight * value, value.min(least), value.max(greatest));
        });
        let mean = (sum / all).min(greatest).max(least);
        cells(part, |value, weight| squares += weight * (value - mean).powi(2));
        self.parts.clear();
        self.parts.extend((all > 0.0).then_some([all, sum, squares, least, greatest]));
        self.values.clear();
        self.sorted = 0;
        if needs(job, Routine::Quantiles) {
            cells(part, |value, _| self.values.push((value, 1)));
            self.sort();
        }
    }

    fn merge(&mut self, _: &Job, part: &mut dyn Any) {
        let Some(part) = part.downcast_ref::<Self>() else { return };
        self.parts.extend(&part.parts);
        self.sorted = if self.values.is_empty() { part.sorted } else { self.sorted };
        self.values.extend(&part.values);
        if self.values.len() > 2 * self.sorted {
            self.sort();
        }
    }

    fn finish(&mut self, _: &Job) {
        self.sort();
        self.parts.sort_unstable_by_key(|part| part.map(f64::to_bits));
        let mean = |[weight, sum, _, least, greatest]: Summary| (sum / weight).min(greatest).max(least);
        let join = |a: Summary, b: Summary| {
            let apart = (mean(a) - mean(b)).powi(2) * (a[0] * b[0] / (a[0] + b[0]));
            [a[0] + b[0], a[1] + b[1], a[2] + b[2] + apart, a[3].min(b[3]), a[4].max(b[4])]
        };
        let all = self.parts.drain(..).reduce(join);
        self.parts.extend(all);
    }

    fn bytes(&self) -> usize {
        size_of::<Summary>() * self.parts.capacity() + size_of::<(f64, u64)>() * self.values.capacity()
    }
}
