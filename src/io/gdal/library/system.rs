//! Shared libraries, as each system loads them.

use std::error::Error;
use std::ffi::{CStr, c_void};
use std::path::{Path, PathBuf};
use std::ptr::NonNull;

pub struct Library(libloading::Library);

impl Library {
    pub fn open(path: &Path) -> Result<Self, String> {
        let cause = |error: libloading::Error| error.source().map_or(error.to_string(), ToString::to_string);
        open(path).map(Self).map_err(cause)
    }

    /// On Unix, this also finds the functions of the libraries that it uses.
    pub fn function(&self, name: &CStr) -> Option<NonNull<c_void>> {
        // SAFETY: only the address is taken.
        NonNull::new(*unsafe { self.0.get::<*mut c_void>(name.to_bytes_with_nul()) }.ok()?)
    }
}

#[cfg(unix)]
fn open(path: &Path) -> Result<libloading::Library, libloading::Error> {
    // SAFETY: what a library of the user's GIS does on being loaded is trusted, as if it were linked.
    unsafe { libloading::Library::new(path) }
}

/// The file of the library that has `function`.
#[cfg(unix)]
pub fn file_with(function: *const c_void) -> Option<PathBuf> {
    use std::os::unix::ffi::OsStrExt;
    // SAFETY: the record is plain data, and the name in it lives as long as the library.
    unsafe {
        let mut found: libc::Dl_info = std::mem::zeroed();
        (libc::dladdr(function, &mut found) != 0 && !found.dli_fname.is_null())
            .then(|| std::ffi::OsStr::from_bytes(CStr::from_ptr(found.dli_fname).to_bytes()).into())
    }
}

#[cfg(windows)]
fn open(path: &Path) -> Result<libloading::Library, libloading::Error> {
    use std::os::windows::ffi::OsStrExt;

    use libloading::os::windows::{LOAD_WITH_ALTERED_SEARCH_PATH, Library};
    let folder: Vec<u16> = path.with_file_name("").as_os_str().encode_wide().chain([0]).collect();
    // SAFETY: the name ends with 0; and as on Unix.
    unsafe {
        // GDAL's plugins lie elsewhere, and need the libraries beside it too.
        windows_sys::Win32::System::LibraryLoader::SetDllDirectoryW(folder.as_ptr());
        Library::load_with_flags(path, LOAD_WITH_ALTERED_SEARCH_PATH).map(Into::into)
    }
}

/// The file of the library that has `function`.
#[cfg(windows)]
pub fn file_with(function: *const c_void) -> Option<PathBuf> {
    use std::os::windows::ffi::OsStringExt;

    use windows_sys::Win32::System::LibraryLoader::*;
    let flags = GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT;
    let (mut module, mut name) = (std::ptr::null_mut(), vec![0; 1 << 15]);
    // SAFETY: with that flag the second argument is an address, and the buffer has the length given.
    let len = unsafe {
        (GetModuleHandleExW(flags, function.cast(), &mut module) != 0)
            .then(|| GetModuleFileNameW(module, name.as_mut_ptr(), name.len() as u32))
    }?;
    Some(std::ffi::OsString::from_wide(&name[..len as usize]).into())
}
