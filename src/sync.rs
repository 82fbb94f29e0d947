//! Locks that outlast a panic.

/// Locks a mutex, also one whose last holder panicked: that panic ends the run anyway.
pub fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
