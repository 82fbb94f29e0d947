//! The first few classes that a run meets, for a message.

use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use crate::raster::Number;
use crate::sync::lock;
use crate::text;

const MOST_NAMED: usize = 20;

#[derive(Debug, Default)]
pub struct Examples {
    values: Mutex<Vec<Number>>,
    are_more: AtomicBool,
}

impl Examples {
    pub fn add(&self, value: Number) {
        if !self.are_more.load(Relaxed) {
            let mut values = lock(&self.values);
            if !values.contains(&value) {
                values.push(value);
                self.are_more.store(values.len() > MOST_NAMED, Relaxed);
            }
        }
    }

    pub fn count(&self) -> usize {
        lock(&self.values).len()
    }

    /// Such as "2, 5 and 9".
    pub fn listed(&self) -> String {
        let mut values = lock(&self.values);
        values.sort_by(|a, b| a.compare(*b));
        let more = (values.len() > MOST_NAMED).then(|| "more".to_owned());
        text::joined(values.iter().take(MOST_NAMED).map(Number::to_string).chain(more), "and")
    }
}
