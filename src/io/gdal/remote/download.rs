//! A whole file from a server that cannot give parts of it.

use std::ffi::{CString, c_char, c_int, c_void};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ptr::{null, null_mut};
use std::sync::Mutex;

use crate::io::gdal::ffi;
use crate::io::gdal::messages::tried;
use crate::sync::lock;

/// The start of GDAL's `CPLHTTPResult`.
#[repr(C)]
struct Answer {
    status: c_int,
    content_type: *const c_char,
    complaint: *const c_char,
}

type WriteFunction = unsafe extern "C" fn(*mut c_void, usize, usize, *mut c_void) -> usize;

unsafe extern "C" {
    fn CPLHTTPFetchEx(
        url: *const c_char,
        options: *const *const c_char,
        progress: *const c_void,
        progress_data: *mut c_void,
        write: WriteFunction,
        write_data: *mut c_void,
    ) -> *mut Answer;
    fn CPLHTTPDestroyResult(answer: *mut Answer);
}

/// A temporary file without a name, which the system removes.
pub struct Download {
    file: Mutex<File>,
    pub len: u64,
}

/// # Safety
/// `bytes` has `size * count` bytes, and `to` is an `io::Result<File>` that nothing else uses.
unsafe extern "C" fn append(bytes: *mut c_void, size: usize, count: usize, to: *mut c_void) -> usize {
    // SAFETY: the caller's promise.
    let (bytes, to) = unsafe {
        (std::slice::from_raw_parts(bytes.cast::<u8>(), size * count), &mut *to.cast::<io::Result<File>>())
    };
    if let Ok(Err(cause)) = to.as_mut().map(|file| file.write_all(bytes)) {
        *to = Err(cause);
    }
    if to.is_ok() { count } else { 0 }
}

impl Download {
    pub fn new(url: &str) -> Result<Self, String> {
        let url = CString::new(url).map_err(|cause| cause.to_string())?;
        let mut file = tempfile::tempfile();
        // SAFETY: the arguments outlive the call, and an answer that is not null is read once and freed.
        let complaint = tried(|| unsafe {
            let answer =
                CPLHTTPFetchEx(url.as_ptr(), null(), null(), null_mut(), append, (&raw mut file).cast());
            let complaint = answer.as_ref().map_or(Some("no answer".into()), |answer| {
                (answer.status != 0 || !answer.complaint.is_null()).then(|| ffi::string(answer.complaint))
            });
            CPLHTTPDestroyResult(answer);
            Ok(complaint)
        });
        let mut file = file.map_err(|cause| format!("its temporary copy cannot be written: {cause}"))?;
        complaint?.map_or(Ok(()), Err)?;
        Ok(Self { len: file.stream_position().map_err(|cause| cause.to_string())?, file: Mutex::new(file) })
    }

    pub fn read(&self, start: u64, bytes: &mut [u8]) -> Result<(), String> {
        let mut file = lock(&self.file);
        file.seek(SeekFrom::Start(start))
            .and_then(|_| file.read_exact(bytes))
            .map_err(|cause| cause.to_string())
    }
}
