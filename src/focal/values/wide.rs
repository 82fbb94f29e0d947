//! Whole numbers that are too wide for a register, in two's complement.

/// What the moments do with their sums.
pub trait Whole: Copy {
    const BITS: u32;
    const ZERO: Self;

    /// Adds `limb` times 2^`shift`.
    fn plus(self, limb: i64, shift: u32) -> Self;
    /// `count` times `squares`, less the square of this sum.
    fn spread(self, squares: Self, count: i64) -> Self;
    /// The nearest double, so every width gives the same.
    fn real(self) -> f64;
}

impl Whole for i128 {
    const BITS: u32 = 128;
    const ZERO: Self = 0;

    #[inline(always)]
    fn plus(self, limb: i64, shift: u32) -> Self {
        self + (i128::from(limb) << shift)
    }

    #[inline(always)]
    fn spread(self, squares: Self, count: i64) -> Self {
        squares * i128::from(count) - self * self
    }

    #[inline(always)]
    fn real(self) -> f64 {
        // The conversion of 128 bits is a slow call.
        i64::try_from(self)
            .map_or_else(|_| WideWords([self as u64, (self >> 64) as u64]).real(), |small| small as f64)
    }
}

/// The lowest first.
#[derive(Clone, Copy)]
pub struct WideWords<const N: usize>([u64; N]);

impl<const N: usize> WideWords<N> {
    #[inline(always)]
    fn add(mut self, other: Self, mut carry: bool) -> Self {
        for (word, other) in self.0.iter_mut().zip(other.0) {
            let sum = u128::from(*word) + u128::from(other) + u128::from(carry);
            (*word, carry) = (sum as u64, sum >> 64 != 0);
        }
        self
    }

    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        self.add(Self(other.0.map(|word| !word)), true)
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        let mut product = [0; N];
        for (shift, factor) in other.0.into_iter().enumerate().filter(|word| word.1 != 0) {
            let mut carry = 0;
            for (word, own) in product[shift..].iter_mut().zip(self.0) {
                let sum = u128::from(own) * u128::from(factor) + u128::from(*word) + carry;
                (*word, carry) = (sum as u64, sum >> 64);
            }
        }
        Self(product)
    }
}

/// For exponents that a double can have.
#[inline(always)]
pub fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

impl<const N: usize> Whole for WideWords<N> {
    const BITS: u32 = 64 * N as u32;
    const ZERO: Self = Self([0; N]);

    #[inline(always)]
    fn plus(self, limb: i64, shift: u32) -> Self {
        let (first, shifted) = (shift as usize / 64, i128::from(limb) << (shift % 64));
        let word = |at: usize| at.checked_sub(first).map_or(0, |up| (shifted >> (64 * up).min(127)) as u64);
        self.add(Self(std::array::from_fn(word)), false)
    }

    #[inline(always)]
    fn spread(self, squares: Self, count: i64) -> Self {
        squares.times(Self::ZERO.plus(count, 0)).minus(self.times(self))
    }

    #[inline(always)]
    fn real(self) -> f64 {
        let is_negative = (self.0[N - 1] as i64) < 0;
        let size = if is_negative { Self::ZERO.minus(self).0 } else { self.0 };
        let top = size.iter().rposition(|&word| word != 0).unwrap_or(0).max(1);
        let high = u128::from(size[top]) << 64 | u128::from(size[top - 1]);
        // 63 bits are kept, and the lowest of them says whether any were dropped.
        let dropped = 65u32.saturating_sub(high.leading_zeros());
        let has_more = high.trailing_zeros() < dropped || size[..top - 1].iter().any(|&word| word != 0);
        let real = ((high >> dropped) as i64 | i64::from(has_more)) as f64
            * power_of_two((64 * (top - 1)) as i32 + dropped as i32);
        if is_negative { -real } else { real }
    }
}
