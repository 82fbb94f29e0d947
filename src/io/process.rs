//! Ending processes, as each system does it.

use std::path::Path;
use std::process::{Command, Stdio};

#[cfg(windows)]
use windows_sys::Win32::System::Threading as threading;

/// The program's hidden command behind [`remove_afterwards`].
pub const REMOVE_SCRATCH: &str = "remove-scratch";

/// Ends this process at once, as failed. GDAL's own clean-up would meet the threads that still run.
pub fn end() -> ! {
    // SAFETY: neither call touches memory.
    unsafe {
        #[cfg(windows)]
        threading::TerminateProcess(threading::GetCurrentProcess(), 1);
        libc::_exit(1)
    }
}

/// Kills a child, and waits until it has closed its files.
pub fn kill(child: u32) {
    // SAFETY: neither call touches memory, apart from the status, for which null is allowed.
    #[cfg(unix)]
    unsafe {
        libc::kill(child as i32, libc::SIGKILL);
        libc::waitpid(child as i32, std::ptr::null_mut(), 0);
    }
    // SAFETY: with a handle that is null, the calls only fail.
    #[cfg(windows)]
    unsafe {
        let child =
            threading::OpenProcess(threading::PROCESS_TERMINATE | threading::PROCESS_SYNCHRONIZE, 0, child);
        threading::TerminateProcess(child, 1);
        threading::WaitForSingleObject(child, 2000);
    }
}

/// Has a second process remove a folder once this one has ended. Windows keeps a file that GDAL has open.
pub fn remove_afterwards(folder: &Path) {
    let Ok(program) = std::env::current_exe() else { return };
    // Its input ends when this process does.
    let helper = Command::new(program).arg(REMOVE_SCRATCH).arg(folder).stdin(Stdio::piped()).spawn();
    std::mem::forget(helper);
}

/// What the second process does. It removes no folder but a temporary one of ours.
pub fn remove_scratch(folder: &Path) {
    if folder.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b".richness-")) {
        _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
        let pause = |_: &_| std::thread::sleep(std::time::Duration::from_millis(20));
        (0..100).any(|_| std::fs::remove_dir_all(folder).inspect_err(pause).is_ok() || !folder.exists());
    }
}
