//! Shares out the reading of slabs and the computing of blocks among threads.
//!
//! Both kinds of task are taken in order by whichever thread is free, so decoding, computing and
//! compressing overlap. A block waits for its slabs, and a slab for a free buffer, which bounds memory.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

use crate::error::{Error, ErrorKind, error};
use crate::focal::Stop;
use crate::pipeline::Halt;
use crate::raster::Monitor;
use crate::sync::lock;

pub trait Work: Sync {
    type Worker;
    type Slab: Default + Send + Sync;

    fn worker(&self) -> Self::Worker;
    /// The slabs that a block needs. Neither end ever decreases.
    fn needs(&self, block: usize) -> Range<usize>;
    fn read(&self, worker: &mut Self::Worker, index: usize, slab: &mut Self::Slab) -> Result<(), Halt>;
    fn compute(
        &self,
        worker: &mut Self::Worker,
        block: usize,
        slabs: &[Arc<Self::Slab>],
        stop: &Stop,
    ) -> Result<(), Halt>;
}

#[derive(Clone, Copy)]
pub struct Schedule {
    pub threads: usize,
    pub slabs: usize,
    pub blocks: usize,
    /// The slabs in memory at once: at least what any one block needs.
    pub buffers: usize,
    /// Whether slabs must be read one after the other.
    pub sequential: bool,
}

struct State<S> {
    /// The slabs from number `first` on that have been handed out; `None` while being read.
    slabs: VecDeque<Option<Arc<S>>>,
    first: usize,
    free: Vec<S>,
    in_use: usize,
    reading: usize,
    next_block: usize,
    tasks_done: [usize; 2],
    halt: Option<Halt>,
}

enum Task<S> {
    Read(usize, S),
    Compute(usize, Vec<Arc<S>>),
}

struct Shared<'a, W: Work> {
    work: &'a W,
    schedule: Schedule,
    state: Mutex<State<W::Slab>>,
    changed: Condvar,
    ended: Condvar,
    stop: Stop,
}

/// Does all the work, or stops at the first failure.
pub fn run<W: Work>(work: &W, schedule: Schedule, monitor: &dyn Monitor) -> Result<(), Halt> {
    let state = State {
        slabs: VecDeque::new(),
        first: 0,
        free: Vec::new(),
        in_use: 0,
        reading: 0,
        next_block: 0,
        tasks_done: [0; 2],
        halt: None,
    };
    let (changed, ended) = Default::default();
    let shared = Shared { work, schedule, state: Mutex::new(state), changed, ended, stop: Stop::default() };
    std::thread::scope(|scope| {
        for started in 0..schedule.threads {
            match std::thread::Builder::new().spawn_scoped(scope, || shared.work()) {
                Err(cause) if started == 0 => shared
                    .halt(Error::because(ErrorKind::Resources, "No thread could be started", cause).into()),
                _ => {}
            }
        }
        shared.watch(monitor);
    });
    lock(&shared.state).halt.take().map_or(Ok(()), Err)
}

impl<W: Work> Shared<'_, W> {
    fn halt(&self, halt: Halt) {
        lock(&self.state).halt.get_or_insert(halt);
        self.stop.request();
        self.changed.notify_all();
        self.ended.notify_all();
    }

    /// Reports progress until the work ends.
    fn watch(&self, monitor: &dyn Monitor) {
        let going = |state: &mut State<_>| state.halt.is_none() && state.tasks_done[1] < self.schedule.blocks;
        loop {
            let waited = self.ended.wait_timeout_while(lock(&self.state), Duration::from_millis(40), going);
            let (state, wait) = waited.unwrap_or_else(PoisonError::into_inner);
            let ([read, computed], halted) = (state.tasks_done.map(|done| done as f64), state.halt.is_some());
            drop(state);
            let done =
                (read / self.schedule.slabs as f64 + 3.0 * computed / self.schedule.blocks as f64) / 4.0;
            if !halted && let Err(cause) = monitor.progress(done) {
                self.halt(cause.into());
            }
            if !wait.timed_out() {
                return;
            }
        }
    }

    fn work(&self) {
        let work = || {
            let mut worker = self.work.worker();
            while let Some(task) = self.take() {
                match task {
                    Task::Read(index, mut slab) => {
                        self.work.read(&mut worker, index, &mut slab)?;
                        let mut state = lock(&self.state);
                        let place = index - state.first;
                        state.slabs[place] = Some(Arc::new(slab));
                        state.reading -= 1;
                        state.tasks_done[0] += 1;
                    }
                    Task::Compute(block, slabs) => {
                        self.work.compute(&mut worker, block, &slabs, &self.stop)?;
                        let mut state = lock(&self.state);
                        slabs.into_iter().for_each(|slab| state.release(slab));
                        state.tasks_done[1] += 1;
                        if state.tasks_done[1] == self.schedule.blocks {
                            self.ended.notify_all();
                        }
                    }
                }
                self.changed.notify_all();
            }
            Ok(())
        };
        // A bug in one thread must not leave the others waiting for it.
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work));
        if let Err(halt) =
            outcome.unwrap_or_else(|_| Err(error!("A bug stopped the run. Please report it").into()))
        {
            self.halt(halt);
        }
    }

    /// Waits for a task; `None` when none is left.
    fn take(&self) -> Option<Task<W::Slab>> {
        let Schedule { slabs, blocks, buffers, sequential, .. } = self.schedule;
        let mut state = lock(&self.state);
        while state.halt.is_none() && state.next_block < blocks {
            let needs = self.work.needs(state.next_block);
            while state.first < needs.start && matches!(state.slabs.front(), Some(Some(_))) {
                state.first += 1;
                state.slabs.pop_front().flatten().into_iter().for_each(|slab| state.release(slab));
            }
            let next_slab = state.first + state.slabs.len();
            let can_read = next_slab < slabs && state.in_use < buffers && !(sequential && state.reading > 0);
            // A lone reader is the bottleneck, so it goes first.
            if !(sequential && can_read) {
                let ready =
                    needs.map(|index| state.slabs.get(index - state.first)?.clone()).collect::<Option<_>>();
                if let Some(ready) = ready {
                    state.next_block += 1;
                    return Some(Task::Compute(state.next_block - 1, ready));
                }
            }
            if can_read {
                state.slabs.push_back(None);
                state.in_use += 1;
                state.reading += 1;
                return Some(Task::Read(next_slab, state.free.pop().unwrap_or_default()));
            }
            state = self.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
        }
        None
    }
}

impl<S> State<S> {
    fn release(&mut self, slab: Arc<S>) {
        if let Some(slab) = Arc::into_inner(slab) {
            self.free.push(slab);
            self.in_use -= 1;
        }
    }
}
