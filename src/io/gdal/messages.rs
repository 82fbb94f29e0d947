//! What GDAL and PROJ report. None of it is dropped: a failure ends the run, and the rest become warnings.
//!
//! GDAL often reports a failure only to its error handler and returns success: a VRT's missing member,
//! a GeoPackage's damaged tile, a full disk at the last flush. So calls are made within [`checked`].

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::ffi::{CStr, c_char, c_int};
use std::sync::{Mutex, OnceLock};

use gdal::errors::GdalError;
use gdal_sys::CPLErr;

use crate::io::staging;
use crate::secrets;
use crate::sync::lock;

/// Before the name of a file in cloud storage, this has it read through `remote`, as `/vsicurl/` always is.
pub const GUARD: &str = "/vsiguarded/";
/// Of warnings that differ in more than their numbers, this many are shown.
const MOST_WARNINGS: usize = 20;

#[derive(Default)]
struct GdalMessages {
    failure: Option<String>,
    warnings: Vec<String>,
}

thread_local! {
    /// What GDAL has said on this thread, while [`listen`] runs.
    static MESSAGES: RefCell<Option<GdalMessages>> = const { RefCell::new(None) };
}

/// The warnings that wait to be shown, and the kinds that have been.
static WARNINGS: Mutex<(Vec<String>, BTreeSet<String>)> = Mutex::new((Vec::new(), BTreeSet::new()));
/// A failure that GDAL would hide from its caller. After it, every call fails.
static LASTING: OnceLock<String> = OnceLock::new();

/// # Safety
/// `text` is null or a C string.
pub unsafe fn string(text: *const c_char) -> String {
    if text.is_null() {
        return String::new();
    }
    // SAFETY: the caller's promise.
    unsafe { CStr::from_ptr(text) }.to_string_lossy().into_owned()
}

pub fn take_over() {
    extern "C" fn handler(class: CPLErr::Type, _: c_int, message: *const c_char) {
        if class < CPLErr::CE_Warning {
            return;
        }
        // SAFETY: GDAL passes a C string that lives during the call.
        let message = tidy(&unsafe { string(message) });
        if class == CPLErr::CE_Fatal {
            staging::die(format_args!("GDAL cannot go on: {}", secrets::hide(&message)));
        }
        _ = MESSAGES.try_with(|said| match &mut *said.borrow_mut() {
            None => warn(format!("GDAL says: {message}")),
            Some(said) if class >= CPLErr::CE_Failure => _ = said.failure.get_or_insert(message),
            Some(said) => {
                let is_new = said.warnings.iter().all(|other| kind(other) != kind(&message));
                said.warnings.extend((is_new && said.warnings.len() <= MOST_WARNINGS).then_some(message));
            }
        });
    }
    // SAFETY: the handler has the signature that GDAL expects, and does not unwind.
    unsafe { gdal_sys::CPLSetErrorHandler(Some(handler)) };
}

fn tidy(message: &str) -> String {
    let words = message.split_whitespace().collect::<Vec<_>>().join(" ");
    unguarded(words.trim_end_matches('.'))
}

/// A text whose file names are as the user knows them.
pub fn unguarded(text: &str) -> String {
    text.replace(GUARD, "")
}

fn kind(warning: &str) -> String {
    warning.replace(|c: char| c.is_ascii_digit(), "")
}

/// Has a warning shown, from any thread.
pub fn warn(warning: String) {
    let (waiting, shown) = &mut *lock(&WARNINGS);
    if shown.len() <= MOST_WARNINGS && shown.insert(kind(&warning)) {
        waiting.push(if shown.len() > MOST_WARNINGS { "GDAL has more warnings".into() } else { warning });
    }
}

/// Drops the waiting warnings that have this text, because their cause has been dealt with.
pub fn withdraw_warnings(text: &str) {
    lock(&WARNINGS).0.retain(|warning| !warning.contains(text));
}

/// The warnings since the last call.
pub fn take_warnings() -> Vec<String> {
    std::mem::take(&mut lock(&WARNINGS).0)
}

pub fn fail_from_now_on(cause: String) {
    _ = LASTING.set(cause);
}

pub fn lasting_failure() -> Option<String> {
    LASTING.get().cloned()
}

/// The result of GDAL calls, and GDAL's warnings.
pub fn listen<T>(calls: impl FnOnce() -> gdal::errors::Result<T>) -> (Result<T, String>, Vec<String>) {
    let outer = MESSAGES.replace(Some(GdalMessages::default()));
    let result = calls();
    let GdalMessages { failure, mut warnings } = MESSAGES.replace(outer).unwrap_or_default();
    let result = match (lasting_failure().or(failure), result) {
        (Some(failure), _) => Err(failure),
        (None, Err(_)) if !warnings.is_empty() => Err(warnings.remove(0)),
        (None, Err(GdalError::BadArgument(text))) => Err(text),
        (None, Err(error)) => Err(tidy(&error.to_string())),
        (None, Ok(value)) => Ok(value),
    };
    (result, warnings)
}

/// Runs GDAL calls, and fails with GDAL's words if it reports a failure, whatever the calls return.
pub fn checked<T>(calls: impl FnOnce() -> gdal::errors::Result<T>) -> Result<T, String> {
    let (result, warnings) = listen(calls);
    warnings.into_iter().for_each(|warning| warn(format!("GDAL says: {warning}")));
    result
}

/// For a trial that is expected to fail at times, and whose value, if any, is not what gets read.
pub fn tried<T>(calls: impl FnOnce() -> gdal::errors::Result<T>) -> Result<T, String> {
    listen(calls).0
}
