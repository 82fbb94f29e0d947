//! A layer that is made for one run, of sites or of ranges: in memory, or in a temporary GeoPackage if it is large.

use std::path::PathBuf;

use gdal::vector::{Feature, LayerAccess, LayerOptions, OGRwkbGeometryType as Type};
use gdal::{DriverManager, Metadata};

use super::new_layer::{Origin, add_columns, set_geometry, set_values};
use super::ogr;
use crate::error::{Error, Result};
use crate::io::gdal::messages::checked;
use crate::io::gdal::{Crs, VectorFile};
use crate::io::staging::{Scratch, temporary_failure};
use crate::io::values::{Column, Value, unused};

/// A GeoPackage has room for no more.
const MOST_COLUMNS: usize = 1998;

pub struct OwnLayer<'a> {
    /// What messages call it, and the files that it is made from.
    pub name: &'a str,
    pub files: Vec<PathBuf>,
    pub crs: Option<Crs>,
    pub columns: &'a [Column],
    pub has_polygons: bool,
    pub is_large: bool,
}

type AddFeature<'a> = &'a mut dyn FnMut(Origin, &[Value]) -> Result<()>;

impl OwnLayer<'_> {
    /// A temporary folder that comes with the layer must outlive it.
    pub fn fill(self, fill: impl FnOnce(AddFeature) -> Result<()>) -> Result<(VectorFile, Option<Scratch>)> {
        let is_large = self.is_large && self.columns.len() <= MOST_COLUMNS;
        let cannot = |cause: String| {
            if is_large { temporary_failure(cause) } else { Error::cannot_read(self.name, cause) }
        };
        let scratch = is_large.then(|| Scratch::new(&std::env::temp_dir())).transpose();
        let scratch = scratch.map_err(temporary_failure)?;
        let names = Vec::from_iter(self.columns.iter().map(|column| column.name.clone()));
        let create = || {
            // GDAL 3.11 merged the two drivers for memory.
            let in_memory = DriverManager::get_driver_by_name("MEM")
                .ok()
                .filter(|driver| driver.metadata_item("DCAP_VECTOR", "").is_some());
            let (mut dataset, options) = match (&scratch, in_memory) {
                (Some(scratch), _) => (
                    DriverManager::get_driver_by_name("GPKG")?
                        .create_vector_only(scratch.path().join("layer.gpkg"))?,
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
                (self.crs.as_ref().map(|crs| &crs.0), Vec::from_iter(options.iter().map(String::as_str)));
            let layer = dataset.create_layer(LayerOptions {
                name: "layer",
                srs,
                ty: if self.has_polygons { Type::wkbMultiPolygon } else { Type::wkbPoint },
                options: Some(&options),
            })?;
            add_columns(&layer, self.columns)?;
            ogr::transaction(&dataset, true).map(|()| dataset)
        };
        let dataset = checked(create).map_err(cannot)?;
        let layer = checked(|| dataset.layer(0)).map_err(cannot)?;
        fill(&mut |origin, values| {
            let add = || {
                let mut feature = Feature::new(layer.defn())?;
                set_geometry(&mut feature, origin)?;
                set_values(&mut feature, 0, values).and_then(|()| feature.create(&layer))
            };
            checked(add).map_err(cannot)
        })?;
        checked(|| ogr::transaction(&dataset, false)).map_err(cannot)?;
        let mut file = VectorFile::new(self.name, dataset, ("", None), self.files, None)?;
        file.set_crs(self.crs);
        Ok((file, scratch))
    }
}
