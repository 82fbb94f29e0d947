//! The files beside a raster that GDAL does not ask a server for.

use super::{NULL_SIDECARS, direct_name, response_code, size, warn_if_sidecar};
use crate::io::gdal::files::{archive, vsi};
use crate::io::gdal::messages::warn;

/// GDAL looks for no sidecars if an address has a query. Warns if there is one.
pub fn check_sidecars(path: &str) {
    let Some((url, query)) = path.split_once("/vsicurl/").and_then(|(_, url)| url.split_once('?')) else {
        return;
    };
    let exists = |ending: &&str| {
        if archive::is_packed(path) {
            return path.contains("}/") && vsi::is_file(&format!("{path}{ending}"));
        }
        let name = format!("{url}{ending}?{query}");
        match size(&direct_name(&name, false)) {
            Err(answer) if matches!(response_code(&answer), Some(401 | 403)) => {
                warn_if_sidecar(&name, &answer)
            }
            found => return found.is_ok(),
        }
        false
    };
    // An address without an extension is that of a service, which may answer to any name.
    if let Some(ending) =
        NULL_SIDECARS.into_iter().filter(|_| !archive::extension(path).is_empty()).find(exists)
    {
        warn(format!(
            "The {ending} file of {url} is not read, because the address has a part after a question mark. \
             So the cells that this file marks as NoData are counted as data. Download the raster and this \
             file, and use the copies"
        ));
    }
}
