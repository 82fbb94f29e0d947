//! What else is in a file that a result is to replace. `--overwrite` replaces one result, and never a user's other data.

use std::path::Path;

use calamine::Reader;
use gdal::vector::LayerAccess;
use gdal::{Dataset, DatasetOptions, Metadata};

use super::{formats, names};
use crate::io::gdal::messages::tried;
use crate::text;

/// Says what would be lost if the file at `path` were replaced by one that has only the result.
pub fn loss(path: &Path) -> Option<String> {
    let stem = path.file_stem()?.to_string_lossy();
    // Formats change a name's case and punctuation.
    let letters = crate::text::letters;
    let others = |mut names: Vec<String>, driver: &str| {
        names.retain(|name| letters(name) != letters(&formats::layer_name(&stem, driver)));
        names
    };
    let (kind, lost) = match &*names::extension(&path.to_string_lossy()) {
        "xlsx" | "xlsm" | "xlsb" | "xls" | "ods" => {
            ("sheet", others(calamine::open_workbook_auto(path).ok()?.sheet_names(), "XLSX"))
        }
        "sqlite" | "db" | "gpkg" => ("layer", others(layers(path), "SQLite")),
        // The only layer of such a file may have any name.
        "kml" | "kmz" | "gml" | "gpx" | "nc" => ("layer", Some(layers(path)).filter(|all| all.len() > 1)?),
        _ => return None,
    };
    let plural = if lost.len() > 1 { "s" } else { "" };
    (!lost.is_empty()).then(|| format!("its {kind}{plural} {}", text::joined(lost, "and")))
}

/// The names of a file's rasters, if it has several, and of its vector layers that have features.
fn layers(path: &Path) -> Vec<String> {
    let listed = tried(|| {
        // Otherwise GDAL leaves out the tables of an SQLite file that have no geometry.
        let options = DatasetOptions { open_options: Some(&["@LIST_ALL_TABLES=YES"]), ..Default::default() };
        let dataset = Dataset::open_ex(path, options)?;
        let items = dataset.metadata_domain("SUBDATASETS").unwrap_or_default();
        let rasters = items.iter().filter_map(|item| item.split_once("_NAME=")?.1.rsplit(':').next());
        let vectors = dataset.layers().filter_map(|mut layer| {
            let has_features = layer.features().next().is_some();
            Some(layer.name()).filter(|name| has_features && !is_bookkeeping(name))
        });
        Ok(rasters.map(String::from).chain(vectors).collect())
    });
    listed.unwrap_or_default()
}

/// Whether a table is one in which SQLite, SpatiaLite or a GeoPackage keeps track of the others.
fn is_bookkeeping(table: &str) -> bool {
    let beginnings = "sqlite_ geometry_columns spatial_ref_sys spatialite_ sql_statements_log data_licenses idx_ views_ \
        virts_ gpkg_ rtree_";
    beginnings.split_whitespace().any(|beginning| table.starts_with(beginning))
}
