//! The few values in one node of a tree, and the least in a range of them.

use std::ops::Range;

/// The most values in a node.
pub const FAN: usize = if cfg!(test) { 8 } else { 32 };

#[inline(always)]
pub fn lesser(a: f64, b: f64) -> f64 {
    if b < a { b } else { a }
}

pub trait Heights: From<Vec<f64>> {
    fn values(&self) -> &[f64];
    /// Lowers a value, if `value` is less. Returns whether it was.
    fn lower(&mut self, at: usize, value: f64) -> bool;
    fn insert(&mut self, at: usize, value: f64);
    /// Infinity for an empty range.
    fn least(&self, range: Range<usize>) -> f64;

    fn least_of_all(&self) -> f64 {
        self.least(0..self.values().len())
    }
}

/// Any value may change, and every range is scanned.
impl Heights for Vec<f64> {
    fn values(&self) -> &[f64] {
        self
    }

    fn lower(&mut self, at: usize, value: f64) -> bool {
        (value < self[at]).then(|| self[at] = value).is_some()
    }

    fn insert(&mut self, at: usize, value: f64) {
        Vec::insert(self, at, value);
    }

    fn least(&self, range: Range<usize>) -> f64 {
        self[range].iter().copied().fold(f64::INFINITY, lesser)
    }
}

/// Values only fall, so the least up to each place and from each on are cheap to keep. A range that reaches
/// either end then takes O(1), as do the two-sided parts of a query in the thesis's Lemma 2.21.
pub struct Falling {
    len: usize,
    values: [f64; FAN + 1],
    up_to: [f64; FAN + 1],
    from: [f64; FAN + 1],
}

impl From<Vec<f64>> for Falling {
    fn from(values: Vec<f64>) -> Self {
        let none = [f64::INFINITY; FAN + 1];
        let mut own = Self { len: values.len(), values: none, up_to: none, from: none };
        values.into_iter().enumerate().for_each(|(at, value)| _ = own.lower(at, value));
        own
    }
}

impl Heights for Falling {
    fn values(&self) -> &[f64] {
        &self.values[..self.len]
    }

    fn lower(&mut self, at: usize, value: f64) -> bool {
        let is_less = value < self.values[at];
        if is_less {
            self.values[at] = value;
            self.up_to[at..].iter_mut().take_while(|own| value < **own).for_each(|own| *own = value);
            self.from[..=at].iter_mut().rev().take_while(|own| value < **own).for_each(|own| *own = value);
        }
        is_less
    }

    fn insert(&mut self, at: usize, value: f64) {
        for own in [&mut self.values, &mut self.up_to, &mut self.from] {
            own.copy_within(at..FAN, at + 1);
        }
        self.up_to[at] = at.checked_sub(1).map_or(f64::INFINITY, |before| self.up_to[before]);
        (self.values[at], self.len) = (f64::INFINITY, self.len + 1);
        self.lower(at, value);
    }

    fn least(&self, range: Range<usize>) -> f64 {
        match range {
            _ if range.is_empty() => f64::INFINITY,
            Range { start: 0, end } => self.up_to[end - 1],
            Range { start, end } if end == self.len => self.from[start],
            _ => self.values[range].iter().copied().fold(f64::INFINITY, lesser),
        }
    }
}
