//! Calls on files that differ between systems, or that some drives and shares do not support.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

/// The absolute path of a file or a folder that exists, past any link if its drive can tell.
///
/// On Windows it has the usual form where that is possible, as GDAL and GRASS do not all take `\\?\`.
pub fn resolve(path: &Path) -> io::Result<PathBuf> {
    // RAM disks and the drives of cloud folders and virtual machines may not know a file's final name.
    let resolved =
        dunce::canonicalize(path).or_else(|_| path.metadata().and_then(|_| std::path::absolute(path)))?;
    let share =
        resolved.to_str().and_then(|text| text.strip_prefix(r"\\?\UNC\")).filter(|rest| rest.len() < 200);
    Ok(share.map(|rest| format!(r"\\{rest}").into()).unwrap_or(resolved))
}

/// Whether two paths lead to one file. On a drive that cannot resolve them, they may differ in case.
pub fn is_same(a: &Path, b: &Path) -> bool {
    a == b || (a.is_file() && b.is_file() && same_file::is_same_file(a, b).unwrap_or(false))
}

/// Has a file's contents written to its disk, which is when a full one may first show.
#[expect(clippy::disallowed_methods)]
pub fn sync(file: &File) -> io::Result<()> {
    let synced = file.sync_data();
    // That asks macOS to empty the drive's own cache too, which a share cannot do.
    #[cfg(target_os = "macos")]
    let synced = synced.or_else(|_| {
        // SAFETY: the file is open.
        let failed = unsafe { libc::fsync(std::os::fd::AsRawFd::as_raw_fd(file)) } != 0;
        if failed { Err(io::Error::last_os_error()) } else { Ok(()) }
    });
    synced.or_else(|cause| if is_unsupported(&cause) { Ok(()) } else { Err(cause) })
}

fn is_unsupported(cause: &io::Error) -> bool {
    // On Windows: ERROR_INVALID_FUNCTION and ERROR_NOT_SUPPORTED.
    let codes: &[i32] = if cfg!(windows) { &[1, 50] } else { &[libc::EINVAL, libc::ENOTSUP, libc::ENOTTY] };
    cause.kind() == io::ErrorKind::Unsupported
        || cause.raw_os_error().is_some_and(|code| codes.contains(&code))
}

/// Waits until no other run holds `folder`, and holds it while the result lives. `None` if it cannot be held.
#[cfg(unix)]
pub fn take_turn(folder: &Path) -> Option<File> {
    File::open(folder).ok().filter(|folder| folder.lock().is_ok())
}

/// Windows locks no folders, so this opens a file there that nobody else may open, and that goes when closed.
#[cfg(windows)]
pub fn take_turn(folder: &Path) -> Option<File> {
    use std::os::windows::fs::OpenOptionsExt;
    const DELETE_ON_CLOSE: u32 = 0x0400_0000;
    let mut options = File::options();
    options.write(true).create(true).share_mode(0).custom_flags(DELETE_ON_CLOSE);
    patiently(|| options.open(folder.join(".richness-turn"))).ok()
}

/// On Windows, a file that another program has open can be neither replaced nor moved.
const IN_USE: &str =
    "another program has it open; close it there (in QGIS, remove its layer), or choose another name";

/// ERROR_SHARING_VIOLATION.
fn is_in_use(cause: &io::Error) -> bool {
    cfg!(windows) && cause.raw_os_error() == Some(32)
}

/// Virus scanners and indexers open a new file for a moment.
fn patiently<T>(attempt: impl Fn() -> io::Result<T>) -> io::Result<T> {
    for pause in [10, 40, 150, 300, 500, 1000] {
        match attempt() {
            Err(cause)
                if is_in_use(&cause)
                    || (cfg!(windows) && cause.kind() == io::ErrorKind::PermissionDenied) =>
            {
                std::thread::sleep(std::time::Duration::from_millis(pause))
            }
            outcome => return outcome,
        }
    }
    attempt()
}

/// Fails if another program keeps the file at `path` from being replaced.
pub fn check_not_in_use(path: &Path) -> io::Result<()> {
    let mut options = File::options();
    // The right to delete it.
    #[cfg(windows)]
    std::os::windows::fs::OpenOptionsExt::access_mode(&mut options, 0x0001_0000);
    options.read(true);
    let in_use = cfg!(windows)
        && path.is_file()
        && patiently(|| options.open(path)).is_err_and(|cause| is_in_use(&cause));
    if in_use { Err(io::Error::new(io::ErrorKind::ResourceBusy, IN_USE)) } else { Ok(()) }
}

pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    patiently(|| std::fs::rename(from, to)).map_err(|cause| {
        let is_writable =
            |path: &Path| path.metadata().is_ok_and(|file| file.is_file() && !file.permissions().readonly());
        let is_denied = cfg!(windows) && cause.kind() == io::ErrorKind::PermissionDenied && is_writable(to);
        if is_in_use(&cause) || is_denied {
            io::Error::new(io::ErrorKind::ResourceBusy, IN_USE)
        } else {
            cause
        }
    })
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_cannot_be_synced_is_no_failure() {
        let device = File::create("/dev/null").unwrap();
        #[expect(clippy::disallowed_methods)]
        let plainly = device.sync_data();
        assert!(plainly.is_err() && sync(&device).is_ok());
    }
}
