//! Large scratch buffers.

/// Sets the length of a buffer whose contents do not matter, without copying or reserving more than that.
pub fn resize_for_overwrite<T: Clone + Default>(buffer: &mut Vec<T>, len: usize) {
    if len > buffer.capacity() {
        *buffer = Vec::new();
        *buffer = vec![T::default(); len];
        #[cfg(target_os = "linux")]
        ask_for_huge_pages(buffer);
    } else {
        buffer.resize(len, T::default());
    }
}

/// With windows of a thousand cells, touching fresh memory 4 kB at a time would take a third of a run.
#[cfg(target_os = "linux")]
fn ask_for_huge_pages<T>(buffer: &mut [T]) {
    const HUGE: usize = 2 << 20;
    let start = buffer.as_mut_ptr().cast::<u8>();
    let skipped = start.align_offset(HUGE);
    let len = size_of_val(buffer).saturating_sub(skipped) / HUGE * HUGE;
    if len > 0 {
        // SAFETY: the range lies within the buffer, and the advice changes none of its contents.
        unsafe { libc::madvise(start.add(skipped).cast(), len, libc::MADV_HUGEPAGE) };
    }
}
