//! Large buffers.

/// Sets the length of a buffer whose contents do not matter, without copying or reserving more than that.
pub fn resize_for_overwrite<T: Clone + Default>(buffer: &mut Vec<T>, len: usize) {
    if len > buffer.capacity() {
        *buffer = Vec::new();
        *buffer = vec![T::default(); len];
        ask_for_huge_pages(buffer);
    } else {
        buffer.resize(len, T::default());
    }
}

/// Room for `len` items that will be read in no order.
pub fn with_capacity<T>(len: usize) -> Vec<T> {
    let mut buffer = Vec::with_capacity(len);
    ask_for_huge_pages(buffer.spare_capacity_mut());
    buffer
}

/// As `collect`, in such room.
pub fn collect<T>(items: impl ExactSizeIterator<Item = T>) -> Vec<T> {
    let mut buffer = with_capacity(items.len());
    buffer.extend(items);
    buffer
}

/// Asks the processor to bring a value into its cache, where it can be asked.
#[inline(always)]
pub fn prefetch<T>(value: &T) {
    for _line in
        (0..size_of::<T>()).step_by(64).map(|at| std::ptr::from_ref(value).cast::<i8>().wrapping_add(at))
    {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 has the instruction, and it reads nothing.
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_line)
        };
    }
}

#[cfg(not(target_os = "linux"))]
fn ask_for_huge_pages<T>(_: &mut [T]) {}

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
