//! Ends a run promptly on Ctrl-C and its like, leaving nothing half-written.

use super::Console;
use crate::io::staging;

fn say_interrupted() {
    Console::new(None).error("The run was interrupted, and nothing was written");
}

#[cfg(unix)]
pub fn watch() {
    use libc::{SIG_IGN, SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
    // SAFETY: only sets what signals do, before any thread starts. A limit on the size of files then
    // shows as an error from `write`, and a hang-up that `nohup` has turned off stays off.
    let under_nohup = unsafe {
        libc::signal(SIGXFSZ, SIG_IGN);
        libc::signal(SIGHUP, SIG_IGN) == SIG_IGN
    };
    // Each result of a list keeps a file open.
    let mut files = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: both calls take a pointer to this one value.
    unsafe {
        libc::getrlimit(libc::RLIMIT_NOFILE, &mut files);
        files.rlim_cur = files.rlim_max.min(10_240).max(files.rlim_cur);
        libc::setrlimit(libc::RLIMIT_NOFILE, &files);
    }
    let wanted = [SIGINT, SIGTERM].into_iter().chain((!under_nohup).then_some(SIGHUP));
    let Ok(mut signals) = signal_hook::iterator::Signals::new(wanted) else { return };
    _ = std::thread::Builder::new().spawn(move || {
        for signal in signals.forever() {
            staging::abandon(|| {
                say_interrupted();
                // Dying of the signal, and not with a status, is what stops a shell's loop too.
                _ = signal_hook::low_level::emulate_default_handler(signal);
            });
        }
    });
}

#[cfg(windows)]
pub fn watch() {
    _ = ctrlc::set_handler(|| {
        staging::abandon(|| {
            say_interrupted();
            crate::io::process::end();
        });
    });
}
