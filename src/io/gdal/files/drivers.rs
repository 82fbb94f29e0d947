//! Formats that most builds of GDAL have, and that the one in use may lack.

use gdal::DriverManager;

use super::names;
use crate::io::gdal::library;

const USUAL: [(&str, &str); 18] = [
    ("asc", "AAIGrid"),
    ("bil", "EHdr"),
    ("csv", "CSV"),
    ("fgb", "FlatGeobuf"),
    ("gdb", "OpenFileGDB"),
    ("gml", "GML"),
    ("gpkg", "GPKG"),
    ("gpx", "GPX"),
    ("h5", "HDF5"),
    ("hdf", "HDF4"),
    ("img", "HFA"),
    ("kml", "KML"),
    ("nc", "netCDF"),
    ("ods", "ODS"),
    ("rst", "RST"),
    ("sdat", "SAGA"),
    ("shp", "ESRI Shapefile"),
    ("xlsx", "XLSX"),
];

/// Why a file cannot be read or written, if the driver for its extension is missing.
pub fn lack(name: &str) -> Option<String> {
    let (_, driver) = USUAL.iter().find(|usual| usual.0 == names::extension(name))?;
    let path = &library::load().ok().filter(|_| DriverManager::get_driver_by_name(driver).is_err())?.path;
    Some(format!(
        "GDAL {} lacks the {driver} driver. Install the driver, or set RICHNESS_GDAL to another GDAL",
        path.display()
    ))
}
