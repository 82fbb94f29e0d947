//! Files on servers: each byte is fetched once, and a server's failure is never taken for data.
//!
//! GDAL passes a failed request on as a short read or a missing file. Many of its drivers then go on with
//! zeros, fewer features, or no mask. So every request goes through here, where a failure is tried again a
//! few times and then ends the run. GDAL still makes the requests, with the user's proxy and credentials.

mod cache;
mod download;
mod file_system;
mod sidecars;

use std::collections::BTreeMap;
use std::ffi::{CString, c_char};
use std::fmt::Write;
use std::sync::{Arc, Mutex, Once, OnceLock};
use std::time::Duration;

pub use file_system::install;
pub use sidecars::check_sidecars;

use self::cache::CHUNK;
use self::download::Download;
use super::handle::Handle;
use crate::io::gdal::messages::{self, GUARD, fail_from_now_on, lasting_failure, listen, warn};
use crate::sync::lock;

const CLOUDS: [(&str, &str); 6] = [
    ("s3://", "/vsis3/"),
    ("gs://", "/vsigs/"),
    ("az://", "/vsiaz/"),
    ("adls://", "/vsiadls/"),
    ("oss://", "/vsioss/"),
    ("swift://", "/vsiswift/"),
];
/// The milliseconds to wait before each attempt.
const PAUSES: [u64; 4] = [0, 0, 500, 2000];
/// A reader that goes straight on fetches ever more chunks at a time, up to this many.
const MOST_CHUNKS: u64 = 32;
/// The files beside a raster that can make its cells null.
const NULL_SIDECARS: [&str; 2] = [".msk", ".aux.xml"];

unsafe extern "C" {
    fn VSIErrorReset();
    fn VSIGetLastErrorMsg() -> *const c_char;
}

pub fn is_url(name: &str) -> bool {
    let starts = |scheme: &&str| name.get(..scheme.len()).is_some_and(|own| own.eq_ignore_ascii_case(scheme));
    ["http://", "https://", "ftp://"].iter().any(starts)
}

/// The name under which GDAL reads what a user has named.
pub fn address(name: &str) -> String {
    if is_url(name) {
        return format!("/vsicurl/{name}");
    }
    let mut name = name.replace("/vsicurl_streaming/", "/vsicurl/");
    for (scheme, system) in CLOUDS {
        name = name.strip_prefix(scheme).map_or(name.clone(), |rest| format!("{system}{rest}"));
        if name.starts_with("/vsi") && !name.contains(GUARD) {
            name = name.replacen(system, &format!("{GUARD}{system}"), 1);
        }
    }
    name
}

pub fn is_remote(path: &str) -> bool {
    path.contains("/vsicurl/") || path.contains(GUARD)
}

/// What the server said, if it would not give the file at `path`.
pub fn refusal(path: &str) -> Option<String> {
    let name = path.rsplit_once("/vsicurl/").or_else(|| path.rsplit_once(GUARD))?.1;
    let file = lock(&FILES).get(name).cloned()?;
    file.get()?.as_ref().err().cloned()
}

/// Cloud storage refuses a request for a file that it lacks, too, so this is no failure.
fn warn_if_sidecar(name: &str, answer: &str) {
    static ONCE: Once = Once::new();
    let name = name.split('?').next().unwrap_or(name);
    if let Some(raster) = NULL_SIDECARS.iter().find_map(|ending| name.strip_suffix(ending)) {
        ONCE.call_once(|| {
            warn(format!(
                "The server does not say whether {raster} has a .msk or .aux.xml file ({answer}). The \
                 raster is read without them, so some NoData cells may be counted as data. If such a file \
                 exists, download it with the raster"
            ))
        });
    }
}

fn response_code(answer: &str) -> Option<u32> {
    let (_, rest) = answer.split_once("response code")?;
    rest.split(|c: char| !c.is_ascii_digit()).find(|digits| !digits.is_empty())?.parse().ok()
}

/// What one reader keeps between its requests.
#[derive(Default)]
struct Connection {
    handle: Option<Handle>,
    /// The chunks of its last request.
    last: std::ops::Range<u64>,
}

type Lookup = Result<Arc<RemoteFile>, String>;

/// By URL or cloud name: the file, or why there is none.
static FILES: Mutex<BTreeMap<String, Arc<OnceLock<Lookup>>>> = Mutex::new(BTreeMap::new());

struct RemoteFile {
    /// A URL, or a name in cloud storage.
    name: String,
    /// The name under which GDAL fetches parts of it.
    direct: String,
    size: u64,
    /// Its copy, if the server gives it only whole.
    whole: OnceLock<Option<Download>>,
}

/// Tries until `attempt` gives a value, and otherwise has the run end with its last complaint.
fn persist<T>(name: &str, mut attempt: impl FnMut(usize) -> Result<T, String>) -> Option<T> {
    let mut complaint = String::new();
    for (number, pause) in PAUSES.into_iter().enumerate().take_while(|_| lasting_failure().is_none()) {
        if number > 0 {
            std::thread::sleep(Duration::from_millis(pause));
            forget(name);
        }
        match attempt(number) {
            Ok(value) => return Some(value),
            Err(cause) => complaint = cause,
        }
    }
    fail_from_now_on(format!(
        "The server failed {} times to send {name} ({complaint}). Try again later, or download the file",
        PAUSES.len()
    ));
    None
}

/// Some servers refuse to answer a HEAD request, and are asked without one.
fn direct_name(name: &str, with_head: bool) -> String {
    if name.starts_with('/') {
        return name.to_owned();
    }
    let mut direct = format!("/vsicurl?list_dir=no&{}url=", if with_head { "" } else { "use_head=no&" });
    name.bytes().for_each(|byte| _ = write!(direct, "%{byte:02X}"));
    direct
}

/// Makes GDAL forget what it has of a file, which after a failure may be a part of it, or that there is none.
fn forget(name: &str) {
    if let Ok(direct) = CString::new(direct_name(name, true)) {
        // SAFETY: the string outlives the call.
        unsafe { gdal_sys::VSICurlPartialClearCache(direct.as_ptr()) };
    }
}

/// The size of a file, or what GDAL says about the answer.
fn size(direct: &str) -> Result<u64, String> {
    let path = CString::new(direct).map_err(|cause| cause.to_string())?;
    // Room for any system's `struct stat`.
    let mut status = [0u64; 64];
    let ask = || {
        // SAFETY: the string and the buffer outlive the calls, and the message is copied at once.
        unsafe {
            VSIErrorReset();
            // Whether it exists, its kind, and why not. Asked for the size too, GDAL would not say why.
            let found = gdal_sys::VSIStatExL(path.as_ptr(), status.as_mut_ptr().cast(), 0b1011) == 0;
            let size = found.then(|| Handle::open(direct).map_or(0, |mut file| file.go_to(None)));
            let answer = size.ok_or_else(|| messages::string(VSIGetLastErrorMsg()));
            // GDAL would give a sidecar's absence as the reason for any later failure.
            VSIErrorReset();
            Ok(answer)
        }
    };
    listen(ask).0?
}

impl RemoteFile {
    fn find(name: &str) -> Lookup {
        let entry = lock(&FILES).entry(name.to_owned()).or_default().clone();
        entry
            .get_or_init(|| persist(name, |number| Self::ask(name, number)).unwrap_or(Err(String::new())))
            .clone()
    }

    /// An error is worth another attempt.
    fn ask(name: &str, attempt: usize) -> Result<Lookup, String> {
        let direct = direct_name(name, attempt == 0);
        let answer = match size(&direct) {
            Ok(size) => {
                let file = Self { name: name.to_owned(), direct, size, whole: OnceLock::new() };
                // The first answer shows whether that is the size of the file, or of a compressed form.
                if file.is_on_the_web() && size > 0 {
                    _ = file.fetch(0..1, &mut Vec::new())?;
                }
                return Ok(Ok(Arc::new(file)));
            }
            Err(answer) => answer,
        };
        match response_code(&answer) {
            Some(404 | 410) => Ok(Err("the server has no such file. Check the address".into())),
            Some(0 | 408 | 429) => Err(answer),
            Some(500..) if !name.starts_with("ftp") => Err(answer),
            Some(_) if attempt == 0 => Err(answer),
            None if answer.contains("CURL error") && !name.starts_with("ftp") => Err(answer),
            None if answer.is_empty() && attempt > 0 => Err("it gives no clear answer".into()),
            _ if answer.is_empty() => Ok(Err("the server has no such file. Check the address".into())),
            _ => {
                warn_if_sidecar(name, &answer);
                Ok(Err(format!("the server refuses it ({answer})")))
            }
        }
    }

    /// Its copy, if there has to be one. A server that gives no size cannot give parts either.
    fn copy(&self, needed: bool) -> Option<&Download> {
        let needed = (needed || self.size == 0) && !self.name.starts_with('/');
        let fetch = || persist(&self.name, |_| Download::whole(&self.name));
        if needed { self.whole.get_or_init(fetch).as_ref() } else { self.whole.get()?.as_ref() }
    }

    fn len(&self) -> u64 {
        self.copy(false).map_or(self.size, |copy| copy.len)
    }

    fn is_on_the_web(&self) -> bool {
        self.name.get(..4).is_some_and(|scheme| scheme.eq_ignore_ascii_case("http"))
    }

    /// Puts `chunks` in `bytes` and the cache, or else makes a copy of the whole file and returns false.
    ///
    /// GDAL's own reader takes any answer for the part that it has asked for.
    fn fetch(&self, chunks: std::ops::Range<u64>, bytes: &mut Vec<u8>) -> Result<bool, String> {
        let (start, end) = (chunks.start * CHUNK, (chunks.end * CHUNK).min(self.size));
        bytes.resize((end - start) as usize, 0);
        let mut next = start;
        while next < end {
            let answer = Download::ask_for(&self.name, next..end)?;
            match answer.part() {
                _ if answer.is_encoded(&self.name) => {}
                Some((_, Some(size))) if size != self.size && start > 0 => {
                    return Err("its size changed while it was read".into());
                }
                Some((part, size))
                    if part.contains(&next)
                        && part.end - part.start == answer.len
                        && size.is_none_or(|size| size == self.size) =>
                {
                    let stop = part.end.min(end);
                    answer.read(
                        next - part.start,
                        &mut bytes[(next - start) as usize..(stop - start) as usize],
                    )?;
                    next = stop;
                    continue;
                }
                None if answer.len == self.size => _ = self.whole.set(Some(answer)),
                _ => {}
            }
            return self.copy(true).map(|_| false).ok_or_else(String::new);
        }
        chunks
            .zip(bytes.chunks(CHUNK as usize))
            .for_each(|(number, bytes)| cache::put(&self.name, number, bytes));
        Ok(true)
    }

    /// Fills `bytes` with chunk `number`.
    fn chunk(&self, number: u64, connection: &mut Connection, bytes: &mut Vec<u8>) -> Option<()> {
        let Connection { handle, last } = connection;
        let start = number * CHUNK;
        bytes.resize((self.len() - start).min(CHUNK) as usize, 0);
        if self.copy(false).is_none() && cache::get(&self.name, number, bytes) {
            return Some(());
        }
        persist(&self.name, |_| {
            if let Some(copy) = self.copy(false) {
                return copy.read(start, bytes);
            }
            if self.is_on_the_web() {
                let count = if number == last.end { 2 * (last.end - last.start) } else { 1 };
                let limit = (number + count.clamp(1, MOST_CHUNKS)).min(self.size.div_ceil(CHUNK));
                *last =
                    number..(number + 1..limit).find(|&next| cache::has(&self.name, next)).unwrap_or(limit);
                let (len, mut all) = (bytes.len(), Vec::new());
                if !self.fetch(last.clone(), &mut all)? {
                    return self.copy(false).ok_or_else(String::new)?.read(start, bytes);
                }
                bytes.copy_from_slice(&all[..len]);
                return Ok(());
            }
            let (read, _) = listen(|| {
                *handle = handle.take().or_else(|| Handle::open(&self.direct));
                Ok(handle.as_mut().map_or(0, |file| {
                    file.go_to(Some(start));
                    file.read(bytes)
                }))
            });
            if read == Ok(bytes.len()) {
                cache::put(&self.name, number, bytes);
                return Ok(());
            }
            *handle = None;
            match read {
                Err(cause) if cause.contains("Range downloading not supported") => {
                    self.copy(true).ok_or(cause)?.read(start, bytes)
                }
                Err(cause) => Err(cause),
                Ok(_) => Err(format!("it answered with an error, or broke off, near byte {start}")),
            }
        })
    }
}
