//! The few sums from which most measures follow, kept up to date while a window's amounts change.

use std::ops::{Index, IndexMut};
#[cfg(feature = "cli")]
use std::sync::LazyLock;

/// One thing that a count of a raster's windows can keep track of, over the amounts a of their categories.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tally {
    Total,
    /// The total of the categories in `of=`.
    Chosen,
    Richness,
    /// In [`Sums`], Shannon's index. The kernels give it times the total.
    Entropy,
    /// Σ a².
    Squares,
    /// The entropy of the order `alpha=`, where that follows from none of the others.
    Renyi,
    /// The id of a category, or 0.
    Commonest,
    Rarest,
    /// The amount of the centre's category.
    Alike,
    /// Σ a b d, over each two categories with the amounts a and b and the distance d.
    Rao,
    /// The expected richness of a sample.
    Rarefied,
}

impl Tally {
    pub const COUNT: usize = Self::Rarefied as usize + 1;

    /// What Renyi's entropy of this order follows from.
    #[inline(always)]
    pub(super) fn for_renyi(alpha: f64) -> Self {
        match alpha {
            0.0 => Self::Richness,
            2.0 => Self::Squares,
            _ if (alpha - 1.0).abs() < 1e-8 => Self::Entropy,
            _ => Self::Renyi,
        }
    }
}

/// The tallies of a window, in any one unit.
#[derive(Clone, Copy, Default)]
pub struct Sums {
    tallies: [f64; Tally::COUNT],
    /// For a centre that is not null, its own part in its category's amount. That is 0 in a ring.
    pub centre: Option<f64>,
    /// The area that an amount of 1 stands for, if one of the measures needs it.
    pub hectares_each: f64,
}

impl Index<Tally> for Sums {
    type Output = f64;

    fn index(&self, tally: Tally) -> &f64 {
        &self.tallies[tally as usize]
    }
}

impl IndexMut<Tally> for Sums {
    fn index_mut(&mut self, tally: Tally) -> &mut f64 {
        &mut self.tallies[tally as usize]
    }
}

/// For amounts that are whole numbers below 2^53. The sums are whole numbers too, so they never drift.
#[cfg(feature = "cli")]
#[derive(Clone, Copy)]
pub struct RunningSums {
    /// a ln a for small amounts, at hand.
    terms: &'static [i128],
    entropy: i128,
    squares: i128,
}

/// The unit of `entropy`: the last bit of the least term, 2 ln 2.
#[cfg(feature = "cli")]
const STEP: f64 = f64::EPSILON;

#[cfg(feature = "cli")]
#[inline(never)]
fn term(amount: u64) -> i128 {
    (amount as f64 * (amount.max(1) as f64).ln() / STEP) as i128
}

#[cfg(feature = "cli")]
impl RunningSums {
    /// The tallies that it gives.
    pub const TALLIES: [Tally; 5] =
        [Tally::Richness, Tally::Total, Tally::Chosen, Tally::Entropy, Tally::Squares];

    pub fn new() -> Self {
        static TERMS: LazyLock<Vec<i128>> = LazyLock::new(|| (0..1 << 16).map(term).collect());
        Self { terms: &TERMS, entropy: 0, squares: 0 }
    }

    #[inline(always)]
    fn term(&self, amount: u64) -> i128 {
        self.terms.get(amount as usize).copied().unwrap_or_else(|| term(amount))
    }

    #[inline(always)]
    pub fn replace(&mut self, old: u64, new: u64) {
        self.entropy += self.term(new) - self.term(old);
        self.squares += i128::from(new as i64 - old as i64) * i128::from((new + old) as i64);
    }

    pub fn sums(&self, richness: u32, total: f64, chosen: f64) -> Sums {
        let entropy = ((self.term(total as u64) - self.entropy) as f64 * STEP / total).max(0.0);
        let mut sums = Sums::default();
        for (tally, sum) in
            Self::TALLIES.into_iter().zip([richness.into(), total, chosen, entropy, self.squares as f64])
        {
            sums[tally] = sum;
        }
        sums
    }
}
