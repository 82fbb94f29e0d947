//! A sum that does not depend on the order of its terms, which is the order in which threads finish.

const DIGIT_BITS: usize = 32;
/// Enough for any double, counted in units of the smallest, and for carries.
const DIGITS: usize = 68;

#[derive(Clone, Debug)]
pub struct ExactSum {
    digits: Box<[i128; DIGITS]>,
    /// The sum of the terms that are not finite.
    unbounded: f64,
}

impl Default for ExactSum {
    fn default() -> Self {
        Self { digits: Box::new([0; DIGITS]), unbounded: 0.0 }
    }
}

impl ExactSum {
    pub fn add(&mut self, term: f64) {
        if !term.is_finite() {
            self.unbounded += term;
            return;
        }
        let (exponent, fraction) =
            ((term.to_bits() >> 52) as usize & 0x7ff, term.to_bits() & ((1 << 52) - 1));
        let (whole, shift) = if exponent == 0 { (fraction, 0) } else { (fraction | 1 << 52, exponent - 1) };
        self.digits[shift / DIGIT_BITS] +=
            term.signum() as i128 * (i128::from(whole) << (shift % DIGIT_BITS));
    }

    pub fn value(&self) -> f64 {
        // The unit of the lowest digit is too small for a double, so it is applied in two halves.
        let scaled = |(place, &digit): (usize, &i128)| {
            let half = 2f64.powi((place * DIGIT_BITS) as i32 / 2 - 537);
            digit as f64 * half * half
        };
        self.digits
            .iter()
            .enumerate()
            .filter(|digit| *digit.1 != 0)
            .map(scaled)
            .fold(self.unbounded, |sum, term| sum + term)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(500))]

        #[test]
        fn any_order_gives_the_same_bits_and_about_the_plain_sum(terms in prop::collection::vec(prop_oneof![-1e9..1e9, -1e-3..1e-3, Just(5e-324), Just(1e300)], 0..30)) {
            let (mut forward, mut backward) = (ExactSum::default(), ExactSum::default());
            terms.iter().for_each(|&term| forward.add(term));
            terms.iter().rev().for_each(|&term| backward.add(term));
            prop_assert_eq!(forward.value().to_bits(), backward.value().to_bits());
            let size: f64 = terms.iter().map(|term: &f64| term.abs()).sum();
            prop_assert!((forward.value() - terms.iter().sum::<f64>()).abs() <= 1e-13 * size);
        }
    }
}
