//! Files, by way of GDAL.

mod crs;
mod ffi;
pub mod files;
pub mod library;
mod messages;
mod raster;
mod vector;

pub use crs::Crs;
pub use files::destination::{DataKind, Destination, driver_for_extension};
pub use files::members::files_of;
pub use gdal::vector::Feature;
pub use messages::take_warnings;
pub use raster::control_points::ControlPoints;
pub use raster::open::locate;
pub use raster::sink::NewFile;
pub use raster::source::RasterFile;
pub use vector::feature_geometry::{FeatureGeometry, check_finite};
pub use vector::layer::VectorFile;
pub use vector::new_layer::{LayerPlace, NewLayer, Origin, Template};
pub use vector::own_layer::OwnLayer;
pub use vector::sql::Database;

use crate::error::{Error, Result};

/// Loads GDAL and sets it up. To be called before anything else here, and before any thread starts.
pub fn start() -> Result<()> {
    let folders = library::DataFolders::of(&library::load()?.path);
    messages::take_over();
    let fixed = [
        // Handles on different threads must not share the files behind a VRT.
        ("VRT_SHARED_SOURCE", "0"),
        // Errors on GDAL's own threads would not reach `checked`, and `nprocs=` would not bound them.
        ("GDAL_NUM_THREADS", "1"),
        ("GTIFF_IGNORE_READ_ERRORS", "NO"),
        ("GDAL_ERROR_ON_LIBJPEG_WARNING", "TRUE"),
        // The direct way to read a raw file fills what is missing with zeros.
        ("GDAL_ONE_BIG_READ", "NO"),
        ("GDAL_PAM_ENABLED", "YES"),
        // From 3.12 on, labels would go into a tag that older programs do not read.
        ("GTIFF_WRITE_RAT_TO_PAM", "YES"),
        ("GDAL_FILENAME_IS_UTF8", "YES"),
        // Otherwise reading a .gz file leaves an index beside it.
        ("CPL_VSIL_GZIP_WRITE_PROPERTIES", "NO"),
        // A GeoPackage has no other difference from one run to the next.
        ("OGR_CURRENT_DATE", "1980-01-01T00:00:00.000Z"),
    ];
    // Without these, a server that stops answering is waited for without end.
    let unless_set = [
        ("GDAL_HTTP_CONNECTTIMEOUT", "20"),
        ("GDAL_HTTP_LOW_SPEED_TIME", "20"),
        ("GDAL_HTTP_LOW_SPEED_LIMIT", "1"),
    ];
    for (key, value) in
        fixed.into_iter().chain(unless_set.into_iter().filter(|(key, _)| std::env::var_os(key).is_none()))
    {
        _ = gdal::config::set_config_option(key, value);
    }
    let plugins = folders.plugins.filter(|_| std::env::var_os("GDAL_DRIVER_PATH").is_none());
    let is_set = ["GDAL_CURL_CA_BUNDLE", "CURL_CA_BUNDLE", "SSL_CERT_FILE"]
        .map(std::env::var_os)
        .iter()
        .any(Option::is_some);
    let certificates = folders.certificates.filter(|_| !is_set);
    for (key, folder) in
        [("GDAL_DATA", folders.gdal), ("GDAL_DRIVER_PATH", plugins), ("CURL_CA_BUNDLE", certificates)]
    {
        _ = folder.map(|folder| gdal::config::set_config_option(key, &folder.to_string_lossy()));
    }
    // The QGIS plugin passes the keys for cloud storage here, so that they are in no file and in no command line.
    if let Ok(settings) = std::env::var("RICHNESS_GDAL_CONFIG") {
        let mut folder = files::vsi::MemoryFolder::new();
        ffi::load_config(
            &folder.add("config", settings).map_err(|cause| Error::cannot_write("GDAL's settings", cause))?,
        );
    }
    ffi::shrink_cache();
    files::remote::install();
    crs::find_database(folders.proj.as_deref());
    Ok(())
}
