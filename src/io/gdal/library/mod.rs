//! Finding GDAL and loading it, when it is first needed.

mod data;
mod places;
mod system;

use std::ffi::{CStr, c_char, c_int, c_void};
use std::path::{Path, PathBuf};
use std::ptr::NonNull;
use std::sync::OnceLock;

pub use data::DataFolders;

use self::places::Place;
use self::system::Library;
use super::messages::string;
use crate::error::{Result, error};

const OLDEST: (u32, u32) = (3, 3);
const VARIABLE: &str = "RICHNESS_GDAL";

type Binder = fn(&dyn Fn(&CStr) -> Option<NonNull<c_void>>);

static BINDER: OnceLock<Binder> = OnceLock::new();
static LOADED: OnceLock<Result<Gdal>> = OnceLock::new();

/// The GDAL in use.
pub struct Gdal {
    pub path: PathBuf,
    /// Such as 3.6.2.
    pub release: String,
    /// The major and the minor number.
    pub version: (u32, u32),
}

/// Names the function that leads the program's entries to a GDAL. A program that does not must link one.
pub fn bind_with(binder: Binder) {
    _ = BINDER.set(binder);
}

/// Loads GDAL, once. No function of it may be called before this has succeeded.
pub fn load() -> Result<&'static Gdal> {
    let load = || {
        // SAFETY: the function is GDAL's own.
        let Some(bind) = BINDER.get() else { return Ok(unsafe { describe(gdal_sys::GDALVersionInfo) }) };
        let (library, gdal) = find()?;
        bind(&|name| library.function(name));
        std::mem::forget(library);
        Ok(gdal)
    };
    LOADED.get_or_init(load).as_ref().map_err(Clone::clone)
}

/// The major and the minor number of the GDAL that is loaded.
pub fn version() -> (u32, u32) {
    load().map_or((0, 0), |gdal| gdal.version)
}

type VersionInfo = unsafe extern "C" fn(*const c_char) -> *const c_char;

/// # Safety
/// `info` is the `GDALVersionInfo` of a library that is loaded.
unsafe fn describe(info: VersionInfo) -> Gdal {
    // SAFETY: the caller's promise; each answer is copied before the next call.
    let [number, release] =
        [c"VERSION_NUM", c"RELEASE_NAME"].map(|key| unsafe { string(info(key.as_ptr())) });
    let number = number.parse::<c_int>().unwrap_or(0).unsigned_abs();
    let path = system::file_with(info as *const c_void).unwrap_or_default();
    Gdal { path, release, version: (number / 1_000_000, number / 10_000 % 100) }
}

/// An error says why this is no GDAL that can be used.
fn open(path: &Path) -> Result<(Library, Gdal), String> {
    let library = Library::open(path)?;
    let info = library.function(c"GDALVersionInfo").ok_or("it is not GDAL's library")?;
    // SAFETY: the function has had this signature in every release.
    let gdal = unsafe { describe(std::mem::transmute::<NonNull<c_void>, VersionInfo>(info)) };
    if gdal.version < OLDEST {
        return Err(format!("it is GDAL {}, which is older than {}.{}", gdal.release, OLDEST.0, OLDEST.1));
    }
    Ok((library, gdal))
}

fn find() -> Result<(Library, Gdal)> {
    let chosen = places::variable(VARIABLE);
    let places = chosen.clone().map_or_else(places::all, |path| vec![Place::at(path)]);
    let mut refusals = Vec::new();
    for place in &places {
        for path in place.libraries() {
            match open(&path) {
                Ok(found) => return Ok(found),
                // A bare name is only a question to the system.
                Err(cause) if !path.is_absolute() && cause.starts_with(&*path.to_string_lossy()) => {}
                Err(cause) => refusals.push(format!("{} cannot be used: {cause}. ", path.display())),
            }
        }
    }
    let refusals = refusals.concat();
    Err(match chosen {
        Some(path) if refusals.is_empty() => error!(
            Host,
            "{VARIABLE} is {}, where there is no GDAL library. Set it to a file such as {}, or remove it",
            path.display(),
            places::EXAMPLE
        ),
        Some(_) => {
            error!(Host, "{refusals}Set {VARIABLE} to a file such as {}, or remove it", places::EXAMPLE)
        }
        None if places::variable(places::OF_HOST).is_some() => error!(
            Host,
            "This QGIS has no GDAL that can be used. {refusals}Update QGIS, or set {VARIABLE} to the \
             library of GDAL {}.{} or later",
            OLDEST.0,
            OLDEST.1
        ),
        None => error!(
            Host,
            "GDAL {}.{} or later was not found in {}. {refusals}Install {}. Or set {VARIABLE} to GDAL's \
             library, such as {}",
            OLDEST.0,
            OLDEST.1,
            crate::text::list(&places),
            places::TO_INSTALL,
            places::EXAMPLE
        ),
    })
}
