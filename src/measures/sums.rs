//! The few sums from which most measures follow, kept up to date while a window's amounts change.

#[cfg(feature = "cli")]
use std::sync::LazyLock;

/// One thing that a count of a raster's windows can keep track of, over the amounts a of their categories.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tally {
    Total,
    /// The total of the categories in `of=`.
    Chosen,
    Richness,
    /// As in [`Sums`].
    Entropy,
    Squares,
    Renyi,
    /// The id of a category, or 0.
    Commonest,
    Rarest,
    /// The amount of the centre's category.
    Alike,
    Rao,
    Rarefied,
}

impl Tally {
    pub const COUNT: usize = Self::Rarefied as usize + 1;
}

/// Over the amounts a of the categories in a window, in any one unit.
#[derive(Clone, Copy, Default)]
pub struct Sums {
    pub richness: f64,
    pub total: f64,
    /// The total of the categories in `of=`.
    pub chosen: f64,
    /// Σ a ln (total / a).
    pub entropy: f64,
    /// Σ a².
    pub squares: f64,
    /// The entropy of the order `alpha=`, where that follows from none of the others.
    pub renyi: f64,
    /// Σ a b d, over each two categories with the amounts a and b and the distance d.
    pub rao: f64,
    /// The expected richness of a sample.
    pub rarefied: f64,
    /// The number of the measure's [`Pattern`](super::Pattern).
    pub pattern: f64,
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
        Sums {
            richness: richness.into(),
            total,
            chosen,
            entropy: (self.term(total as u64) - self.entropy) as f64 * STEP,
            squares: self.squares as f64,
            ..Sums::default()
        }
    }
}
