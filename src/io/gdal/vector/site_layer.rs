//! A table of sites as a layer of points: in memory, or in a temporary GeoPackage if it is large.

use gdal::vector::{Feature, LayerAccess, LayerOptions, OGRwkbGeometryType as Type};
use gdal::{DriverManager, Metadata};

use super::new_layer::{add_columns, set_point, set_values, unused};
use super::ogr;
use crate::error::{Error, Result};
use crate::io::gdal::VectorFile;
use crate::io::gdal::messages::checked;
use crate::io::staging::Scratch;
use crate::io::table::Sites;

/// A GeoPackage has room for no more.
const MOST_COLUMNS: usize = 1998;

impl VectorFile {
    /// `room` is the bytes of memory that it may take. A temporary folder that comes with it must outlive it.
    pub fn from_sites(mut sites: Sites, room: u64) -> Result<(Self, Option<Scratch>)> {
        let name = sites.name.clone();
        let cannot = |cause: String| Error::cannot_read(&name, cause);
        let is_large = sites.bytes > room && sites.columns.len() <= MOST_COLUMNS;
        let scratch = is_large.then(|| Scratch::new(&std::env::temp_dir())).transpose();
        let scratch = scratch.map_err(|cause| Error::cannot_write("a temporary file", cause))?;
        let names = Vec::from_iter(sites.columns.iter().map(|column| column.name.clone()));
        let create = || {
            // GDAL 3.11 merged the two drivers for memory.
            let in_memory = DriverManager::get_driver_by_name("MEM")
                .ok()
                .filter(|driver| driver.metadata_item("DCAP_VECTOR", "").is_some());
            let (mut dataset, options) = match (&scratch, in_memory) {
                (Some(scratch), _) => (
                    DriverManager::get_driver_by_name("GPKG")?
                        .create_vector_only(scratch.path().join("sites.gpkg"))?,
                    vec![
                        "SPATIAL_INDEX=NO".to_owned(),
                        format!("FID={}", unused("fid", &names)),
                        format!("GEOMETRY_NAME={}", unused("geom", &names)),
                    ],
                ),
                (None, Some(driver)) => (driver.create_vector_only("")?, Vec::new()),
                (None, None) => {
                    (DriverManager::get_driver_by_name("Memory")?.create_vector_only("")?, Vec::new())
                }
            };
            let (srs, options) =
                (sites.crs.as_ref().map(|crs| &crs.0), Vec::from_iter(options.iter().map(String::as_str)));
            let layer = dataset.create_layer(LayerOptions {
                name: "sites",
                srs,
                ty: Type::wkbPoint,
                options: Some(&options),
            })?;
            add_columns(&layer, &sites.columns)?;
            ogr::transaction(&dataset, true).map(|()| dataset)
        };
        let dataset = checked(create).map_err(cannot)?;
        let layer = checked(|| dataset.layer(0)).map_err(cannot)?;
        sites.each(|position, values| {
            let add = || {
                let mut feature = Feature::new(layer.defn())?;
                position.iter().try_for_each(|&position| set_point(&mut feature, position))?;
                set_values(&mut feature, 0, values).and_then(|()| feature.create(&layer))
            };
            checked(add).map_err(cannot)
        })?;
        checked(|| ogr::transaction(&dataset, false)).map_err(cannot)?;
        let mut file = Self::new(&name, dataset, ("", None), sites.files, None)?;
        file.set_crs(sites.crs);
        Ok((file, scratch))
    }
}
