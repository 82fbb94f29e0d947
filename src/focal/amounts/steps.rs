//! What the table gives to the tallies.

use std::ops::Range;

use super::lanes::Lanes;

/// Some of the amounts of one category along a band. Before the first of all, the amount is 0.
pub struct Steps<'a> {
    pub number: usize,
    pub id: u32,
    pub is_first: bool,
    /// Each of `amounts` holds from its column to the next.
    pub columns: &'a [u32],
    pub amounts: &'a [Lanes<i64>],
}

impl Steps<'_> {
    #[inline(always)]
    pub fn stretches(&self) -> impl Iterator<Item = (Range<usize>, &Lanes<i64>)> {
        self.columns.windows(2).map(|pair| pair[0] as usize..pair[1] as usize).zip(self.amounts)
    }
}
