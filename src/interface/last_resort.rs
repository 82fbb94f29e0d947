//! What ends a run in place of an abort: one error, and no folder left behind.

use std::alloc::{GlobalAlloc, Layout, System};

use crate::io::staging;

/// The system's allocator, which ends the run in order when memory runs out.
pub struct Allocator;

#[inline]
fn or_die(memory: *mut u8, bytes: usize) -> *mut u8 {
    if memory.is_null() {
        staging::die(format_args!(
            "The computer has no memory left for {} MB more. Close other programs, lower memory=, or use a \
             smaller input",
            bytes.div_ceil(1 << 20)
        ));
    }
    memory
}

// SAFETY: every call is passed on to the system's allocator, and `or_die` does not unwind.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        or_die(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        or_die(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        // SAFETY: the caller's promise.
        or_die(unsafe { System.realloc(memory, layout, bytes) }, bytes)
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(memory, layout) }
    }
}

/// A panic is a fault of ours or of a library's, which a damaged input may have brought out.
pub fn catch_panics() {
    std::panic::set_hook(Box::new(|panic| {
        let cause = panic
            .payload()
            .downcast_ref::<&str>()
            .copied()
            .or_else(|| Some(panic.payload().downcast_ref::<String>()?));
        staging::die(format_args!(
            "The program has stopped unexpectedly ({}, at {}). If no input is damaged, please report this",
            cause.unwrap_or("no reason is given").replace('\n', " "),
            panic.location().map_or(String::new(), |place| format!(
                "{}:{}",
                place.file().rsplit(['/', '\\']).next().unwrap_or_default(),
                place.line()
            ))
        ));
    }));
}
