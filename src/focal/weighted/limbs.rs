//! A window's weights as whole numbers, so that every way of summing them gives the same bits.

use crate::window::{Footprint, Span};

/// The weights of one limb add up to at most this many bits, so that a transform's error stays far below a half.
const SUM_BITS: i32 = 44;
/// Each weight is kept to at least this many bits.
const LEAST_BITS: i32 = 18;

/// A weight is the sum over the limbs of a whole number of each one's unit.
#[derive(Default)]
pub struct WeightLimbs {
    /// Span by span.
    pub weights: Vec<f64>,
    /// Powers of two, from the largest down.
    pub units: Vec<f64>,
    /// Whether left and right are alike, and top and bottom too.
    pub is_mirrored: bool,
}

impl WeightLimbs {
    /// After the weights are set.
    pub fn split(&mut self) {
        let (sum, least) =
            self.weights.iter().fold((0.0, 1.0), |(sum, least), &own| (sum + own, own.min(least)));
        let step = 2f64.powi(SUM_BITS - self.weights.len().next_power_of_two().ilog2() as i32).max(2.0);
        let first = 2f64.powi(f64::log2(sum).max(-200.0).ceil() as i32 - SUM_BITS);
        let finest = least / f64::from(1 << LEAST_BITS);
        self.units =
            std::iter::successors(Some(first), |&unit| (unit > finest).then(|| unit / step)).collect();
    }

    /// After the weights are set.
    pub fn compare_halves(&mut self, window: &Footprint) {
        let spans = Vec::from_iter(self.spans(window));
        let rows = Vec::from_iter(spans.chunk_by(|a, b| a.0.dy == b.0.dy));
        let across = |row: &&[(&Span, &[f64])]| {
            row.iter()
                .zip(row.iter().rev())
                .all(|(a, b)| a.0.left == -b.0.right && a.1.iter().eq(b.1.iter().rev()))
        };
        let down = |a: &[(&Span, &[f64])], b: &[(&Span, &[f64])]| {
            a.len() == b.len()
                && a.iter().zip(b).all(|(a, b)| (a.0.dy, a.0.left, a.1) == (-b.0.dy, b.0.left, b.1))
        };
        self.is_mirrored =
            rows.iter().all(across) && rows.iter().zip(rows.iter().rev()).all(|(a, b)| down(a, b));
    }

    /// The whole number that `weight` has in a limb.
    #[inline(always)]
    pub fn part(&self, limb: usize, weight: f64) -> f64 {
        let rest = if limb == 0 {
            weight
        } else {
            weight - (weight / self.units[limb - 1]).floor() * self.units[limb - 1]
        };
        (rest / self.units[limb]).floor()
    }

    /// Each span of `window`, with its weights.
    pub fn spans<'a>(&'a self, window: &'a Footprint) -> impl Iterator<Item = (&'a Span, &'a [f64])> {
        let mut rest = &self.weights[..];
        window.spans.iter().map(move |span| (span, rest.split_off(..span.cells()).unwrap_or_default()))
    }
}
