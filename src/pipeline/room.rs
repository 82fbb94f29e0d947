//! The memory in which weights that fall with distance are summed.

use crate::focal::Weigher;
use crate::job::{Job, Product, Route};
use crate::raster::Monitor;
use crate::window::Window;

/// The least room of a thread.
const LEAST_ROOM: usize = 16 << 20;
/// From this reach on, sums without transforms take minutes.
const SLOW_REACH: usize = 150;

/// What the threads together may take of `memory=`.
fn share(job: &Job) -> usize {
    (job.memory.saturating_mul(1 << 19).saturating_add(job.memory.saturating_mul(1 << 16)))
        .min(isize::MAX as u64) as usize
}

/// The bytes in which each thread may weigh.
pub fn room(job: &Job) -> usize {
    (share(job) / job.threads).min(4 * Weigher::room_wanted(job.reach())).max(LEAST_ROOM)
}

/// Takes fewer threads if that gives each the room for transforms, and warns if not even one has it.
pub fn make_room(job: &mut Job, monitor: &dyn Monitor) {
    let is_fixed = |own: &Product| {
        job.route(own) == Route::Weighted && matches!(job.windows[own.window], Window::Fixed(_))
    };
    if job.products.iter().any(is_fixed) && job.reach().1 >= SLOW_REACH {
        let wanted = Weigher::room_wanted(job.reach());
        job.threads = job.threads.min(2 * share(job) / wanted).max(1);
        if wanted > 2 * share(job) {
            monitor.warn(&format!(
                "weights in so large a window may be very slow with memory={}; memory={} is much faster",
                job.memory,
                wanted >> 19
            ));
        }
    }
}
