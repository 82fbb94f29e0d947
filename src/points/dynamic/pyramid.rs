//! Range minimum in an array: each level has the least of every node of the level below.

use std::ops::Range;

use super::heights::{FAN, Heights, lesser};

pub struct Pyramid<H> {
    pub len: usize,
    /// From the values up to a single node.
    levels: Vec<Vec<H>>,
}

impl<H: Heights> Pyramid<H> {
    pub fn new(mut values: Vec<f64>) -> Self {
        let mut pyramid = Self { len: values.len(), levels: Vec::new() };
        loop {
            let nodes: Vec<H> = values.chunks(FAN).map(|own| own.to_vec().into()).collect();
            values = nodes.iter().map(H::least_of_all).collect();
            pyramid.levels.push(nodes);
            if values.len() <= 1 {
                return pyramid;
            }
        }
    }

    /// Lowers a value, if `value` is less.
    pub fn lower(&mut self, mut at: usize, value: f64) {
        for level in &mut self.levels {
            if !level[at / FAN].lower(at % FAN, value) {
                return;
            }
            at /= FAN;
        }
    }

    /// Infinity for an empty range.
    pub fn least(&self, Range { mut start, mut end }: Range<usize>) -> f64 {
        let mut least = f64::INFINITY;
        for level in &self.levels {
            if start >= end {
                break;
            }
            let (first, last, rest) = (start / FAN, (end - 1) / FAN, (end - 1) % FAN + 1);
            if first == last {
                return lesser(least, level[first].least(start % FAN..rest));
            }
            least = lesser(least, lesser(level[first].least(start % FAN..FAN), level[last].least(0..rest)));
            (start, end) = (first + 1, last);
        }
        least
    }
}

impl Pyramid<Vec<f64>> {
    pub fn set(&mut self, mut at: usize, mut value: f64) {
        for level in &mut self.levels {
            let node = &mut level[at / FAN];
            if std::mem::replace(&mut node[at % FAN], value) == value {
                return;
            }
            (at, value) = (at / FAN, node.least_of_all());
        }
    }
}
