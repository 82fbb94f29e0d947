//! Who may read and write a file. A result that replaces a file is as private as that file was.

use std::io;
use std::path::Path;

/// Gives the file `new` the permissions of the file `old`, as far as their drive has any.
#[cfg(unix)]
pub fn copy(old: &Path, new: &Path) -> io::Result<()> {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};

    let (before, now) = (old.metadata()?, new.metadata()?);
    // Only root may give a file away, and others may choose only among their own groups.
    _ = chown(new, Some(before.uid()), None);
    let has_group = now.gid() == before.gid() || chown(new, None, Some(before.gid())).is_ok();
    let mode = before.mode() & if has_group { 0o777 } else { 0o707 };
    #[cfg(target_os = "linux")]
    copy_access_list(old, new)?;
    // A drive without permissions shows the same ones for every file, and may refuse a change.
    if new.metadata()?.mode() & 0o777 == mode {
        return Ok(());
    }
    std::fs::set_permissions(new, std::fs::Permissions::from_mode(mode))
}

/// The list that setfacl makes. Without it, the file's whole group would get what the list grants to single users.
#[cfg(target_os = "linux")]
fn copy_access_list(old: &Path, new: &Path) -> io::Result<()> {
    let path = |path: &Path| std::ffi::CString::new(path.as_os_str().as_encoded_bytes());
    let (old, new, name, mut list) =
        (path(old)?, path(new)?, c"system.posix_acl_access".as_ptr(), [0u8; 1 << 16]);
    // SAFETY: the strings outlive the calls, and no more of `list` is written or read than it has.
    unsafe {
        match usize::try_from(libc::getxattr(old.as_ptr(), name, list.as_mut_ptr().cast(), list.len())) {
            Ok(len) if libc::setxattr(new.as_ptr(), name, list.as_ptr().cast(), len, 0) != 0 => {
                return Err(io::Error::last_os_error());
            }
            Ok(_) => {}
            // The new file may have one from its folder.
            Err(_) => _ = libc::removexattr(new.as_ptr(), name),
        }
    }
    Ok(())
}

/// Gives the file `new` the access list of the file `old`, if their drive has such lists and lets them be set.
#[cfg(windows)]
pub fn copy(old: &Path, new: &Path) -> io::Result<()> {
    use std::os::windows::ffi::OsStrExt;

    use windows_sys::Win32::Security::{DACL_SECURITY_INFORMATION, GetFileSecurityW, SetFileSecurityW};

    let [old, new] = [old, new].map(|path| Vec::from_iter(path.as_os_str().encode_wide().chain([0])));
    // A list has at most 64 KB.
    let (mut descriptor, mut len) = (vec![0u64; 1 << 14], 0);
    let (room, descriptor) = (size_of_val(&descriptor[..]) as u32, descriptor.as_mut_ptr().cast());
    // SAFETY: the names end in 0, and the descriptor has `room` bytes. It is only read once it has been filled.
    unsafe {
        if GetFileSecurityW(old.as_ptr(), DACL_SECURITY_INFORMATION, descriptor, room, &mut len) != 0 {
            SetFileSecurityW(new.as_ptr(), DACL_SECURITY_INFORMATION, descriptor);
        }
    }
    Ok(())
}
