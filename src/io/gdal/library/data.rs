//! The folders of data that go with a GDAL library.

use std::path::{Path, PathBuf};

use crate::io::disk;

/// Below the folder that has the library's own: OSGeo4W's layout, the usual one, those of QGIS on macOS, and
/// those of Python's wheels. `*` stands for `gdal` or `proj`.
const LAYOUTS: [&str; 9] = [
    "apps/*/share/*",
    "share/*",
    "Resources/qgis/*",
    "Resources/*",
    "../Resources/*",
    "osgeo/data/*",
    "rasterio/*_data",
    "fiona/*_data",
    "pyogrio/*_data",
];

#[derive(Default)]
pub struct DataFolders {
    pub gdal: Option<PathBuf>,
    pub proj: Option<PathBuf>,
    pub plugins: Option<PathBuf>,
    /// The file of trusted certificates, which OSGeo4W keeps beside the library.
    pub certificates: Option<PathBuf>,
}

impl DataFolders {
    /// None for a library that the system installed, as that knows its folders.
    pub fn of(library: &Path) -> Self {
        let library = disk::resolve(library).unwrap_or(library.into());
        let root = library
            .ancestors()
            .nth(2)
            .filter(|root| !["/", "/usr", "/usr/lib"].map(Path::new).contains(root));
        let Some(root) = root else { return Self::default() };
        let find = |name: &str, file: &str| {
            LAYOUTS
                .iter()
                .map(|layout| root.join(layout.replace('*', name)))
                .find(|folder| folder.join(file).is_file())
        };
        let plugins = ["apps/gdal/lib/gdalplugins", "lib/gdalplugins"].map(|folder| root.join(folder));
        Self {
            gdal: find("gdal", "gdalvrt.xsd"),
            proj: find("proj", "proj.db"),
            certificates: Some(library.with_file_name("curl-ca-bundle.crt")).filter(|file| file.is_file()),
            plugins: plugins.into_iter().find(|folder| folder.is_dir()),
        }
    }
}
