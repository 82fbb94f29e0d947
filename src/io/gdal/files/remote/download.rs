//! Requests for a part of a file or all of it, and what the server says that it has sent.

use std::ffi::{CString, c_char, c_int, c_void};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::ptr::{null, null_mut};
use std::sync::Mutex;

use gdal::config;
use gdal::cpl::CslStringList;
use tempfile::SpooledTempFile;

use crate::io::gdal::files::names;
use crate::io::gdal::messages::{self, tried};
use crate::sync::lock;

/// A longer answer goes to a temporary file.
const MOST_IN_MEMORY: usize = 2 << 20;

/// The start of GDAL's `CPLHTTPResult`.
#[repr(C)]
struct Answer {
    status: c_int,
    content_type: *const c_char,
    complaint: *const c_char,
    sizes: [c_int; 2],
    bytes: *const u8,
    headers: *mut *mut c_char,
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

/// The body of an answer.
pub struct Download {
    file: Mutex<SpooledTempFile>,
    pub len: u64,
    /// The headers Content-Range and Content-Encoding; empty if there are none.
    range: String,
    encoding: String,
}

/// # Safety
/// `bytes` has `size * count` bytes, and `to` is an `io::Result<SpooledTempFile>` that nothing else uses.
unsafe extern "C" fn append(bytes: *mut c_void, size: usize, count: usize, to: *mut c_void) -> usize {
    // SAFETY: the caller's promise.
    let (bytes, to) = unsafe {
        (
            std::slice::from_raw_parts(bytes.cast::<u8>(), size * count),
            &mut *to.cast::<io::Result<SpooledTempFile>>(),
        )
    };
    if let Ok(Err(cause)) = to.as_mut().map(|file| file.write_all(bytes)) {
        *to = Err(cause);
    }
    if to.is_ok() { count } else { 0 }
}

/// Some servers give a .gz file's own compression as its Content-Encoding.
fn is_gzip_file(url: &str) -> bool {
    ["gz", "tgz"].contains(&&*names::extension(url))
}

impl Download {
    /// All of a file, decoded.
    pub fn whole(url: &str) -> Result<Self, String> {
        let whole = Self::new(url, &[], !is_gzip_file(url))?;
        match whole.part() {
            Some((part, size)) if part != (0..size.unwrap_or(part.end)) => {
                Err(format!("it sends only {} of the file", whole.range))
            }
            _ => Ok(whole),
        }
    }

    /// The answer to a request for `bytes`, which may have any others.
    pub fn ask_for(url: &str, bytes: Range<u64>) -> Result<Self, String> {
        // These take the place of the user's headers, which have either separator.
        let own = config::get_config_option("GDAL_HTTP_HEADERS", "").unwrap_or_default();
        let separator = if own.contains("\r\n") || own.is_empty() { "\r\n" } else { "," };
        let headers = format!("Range: bytes={}-{}{separator}{own}", bytes.start, bytes.end - 1);
        let connection = format!("richness-{:?}", std::thread::current().id());
        Self::new(url, &[("HEADERS", &headers), ("PERSISTENT", &connection)], false)
    }

    fn new(url: &str, options: &[(&str, &str)], decodes: bool) -> Result<Self, String> {
        let url = CString::new(url).map_err(|cause| cause.to_string())?;
        let mut file = io::Result::Ok(SpooledTempFile::new(MOST_IN_MEMORY));
        let answer = tried(|| {
            let mut list = CslStringList::new();
            options.iter().try_for_each(|(key, value)| list.add_string(&format!("{key}={value}")))?;
            config::set_thread_local_config_option("CPL_CURL_GZIP", if decodes { "YES" } else { "NO" })?;
            // SAFETY: the arguments outlive the call, and an answer that is not null is read once and freed.
            let said = unsafe {
                let (list, to) = (list.as_ptr().cast(), (&raw mut file).cast());
                let answer = CPLHTTPFetchEx(url.as_ptr(), list, null(), null_mut(), append, to);
                let said = answer.as_ref().map_or(Err("no answer".into()), |answer| {
                    if answer.status != 0 || !answer.complaint.is_null() {
                        return Err(messages::string(answer.complaint));
                    }
                    Ok([c"Content-Range", c"Content-Encoding"].map(|key| {
                        messages::string(gdal_sys::CSLFetchNameValue(answer.headers.cast(), key.as_ptr()))
                            .trim()
                            .to_lowercase()
                    }))
                });
                CPLHTTPDestroyResult(answer);
                said
            };
            config::clear_thread_local_config_option("CPL_CURL_GZIP").map(|()| said)
        });
        let mut file = file.map_err(|cause| format!("its temporary copy cannot be written: {cause}"))?;
        let [range, encoding] = answer??;
        let len = file.stream_position().map_err(|cause| cause.to_string())?;
        Ok(Self { file: Mutex::new(file), len, range, encoding })
    }

    /// The part of the file that the server says this is, and the size of the file.
    pub fn part(&self) -> Option<(Range<u64>, Option<u64>)> {
        let (part, size) =
            self.range.strip_prefix("bytes")?.trim_start_matches([' ', '=']).split_once('/')?;
        let (first, last) = part.split_once('-')?;
        Some((first.parse().ok()?..last.parse::<u64>().ok()?.checked_add(1)?, size.parse().ok()))
    }

    /// Whether the server has compressed the file at `url` for the way.
    pub fn is_encoded(&self, url: &str) -> bool {
        ["gzip", "x-gzip", "deflate"].contains(&&*self.encoding) && !is_gzip_file(url)
    }

    pub fn read(&self, start: u64, bytes: &mut [u8]) -> Result<(), String> {
        let mut file = lock(&self.file);
        file.seek(SeekFrom::Start(start))
            .and_then(|_| file.read_exact(bytes))
            .map_err(|cause| cause.to_string())
    }
}
