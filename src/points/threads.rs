//! Sharing work among threads. Rayon is called through `dyn`, or its code would be compiled again for each query
//! in each number of dimensions.

use std::ops::Range;
use std::sync::Mutex;

use rayon::prelude::*;

use crate::sync::lock;

/// Work of fewer ns stays on the caller's thread.
pub const LEAST_SHARED: f64 = 2e5;

type SharedWork<'a> = &'a mut (dyn FnMut() + Send);

/// Does `work` on so many threads of its own, or on the current pool.
pub fn on_threads<T: Send>(threads: Option<usize>, work: impl FnOnce() -> T + Send) -> T {
    fn run(threads: Option<usize>, task: SharedWork) {
        match threads.and_then(|threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().ok()) {
            Some(pool) => pool.install(task),
            None => task(),
        }
    }
    let (mut work, mut result) = (Some(work), None);
    run(threads, &mut || result = work.take().map(|work| work()));
    result.expect("the task has run")
}

pub fn both(first: SharedWork, second: SharedWork) {
    rayon::join(first, second);
}

fn for_each(count: usize, task: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().for_each(task);
}

/// The answers for all numbers below `count`, of which `work` gives some at a time.
pub fn in_parts<T: Send>(count: usize, work: &(dyn Fn(Range<usize>) -> Vec<T> + Sync)) -> Vec<T> {
    let len = count.div_ceil(8 * rayon::current_num_threads()).max(1);
    let parts: Vec<_> = (0..count.div_ceil(len)).map(|_| Mutex::default()).collect();
    for_each(parts.len(), &|part| *lock(&parts[part]) = work(part * len..count.min((part + 1) * len)));
    let mut answers = Vec::with_capacity(count);
    parts.iter().for_each(|part| answers.append(&mut std::mem::take(&mut *lock(part))));
    answers
}

/// The same, for numbers that `work` gets in the order of their keys. Queries with neighbours before them find
/// their nodes in the cache.
pub fn in_order_of<T: Send>(
    count: usize,
    key: &(dyn Fn(usize) -> u64 + Sync),
    work: &(dyn Fn(&[usize]) -> Vec<T> + Sync),
) -> Vec<T> {
    fn sorted(count: usize, key: &(dyn Fn(usize) -> u64 + Sync)) -> Vec<usize> {
        let mut keys: Vec<_> = (0..count).into_par_iter().map(|number| (key(number), number)).collect();
        keys.par_sort_unstable();
        keys.iter().map(|key| key.1).collect()
    }
    let (order, mut answers) = (sorted(count, key), Vec::from_iter((0..count).map(|_| None)));
    let found = in_parts(count, &|part| work(&order[part]));
    found.into_iter().zip(order).for_each(|(answer, number)| answers[number] = Some(answer));
    answers.into_iter().flatten().collect()
}
