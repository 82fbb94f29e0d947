//! Finding the dataset that a name means, or saying why there is none.

use std::path::Path;

use gdal::{Dataset, DatasetOptions, GdalOpenFlags, Metadata};

use super::{ascii_grid, ffi};
use crate::error::{Result, bail, error};
use crate::io::staging::Scratch;
use crate::text;

/// A raster's name as GDAL takes it.
pub struct Address {
    path: String,
    pub option: Option<String>,
    /// Holds a cleaned copy, if the file needed one.
    _copy: Option<Scratch>,
}

impl Address {
    pub fn plain(path: &Path) -> Self {
        Self { path: path.to_string_lossy().into_owned(), option: None, _copy: None }
    }

    pub fn open(&self) -> Result<Dataset, String> {
        let open_flags = GdalOpenFlags::GDAL_OF_RASTER | GdalOpenFlags::GDAL_OF_VERBOSE_ERROR;
        let option = self.option.as_deref();
        let options =
            DatasetOptions { open_flags, open_options: Some(option.as_slice()), ..Default::default() };
        ffi::checked(|| Dataset::open_ex(&self.path, options))
    }

    pub fn is_compressed(&self) -> bool {
        ["/vsizip/", "/vsigzip/", "/vsitar/"].iter().any(|prefix| self.path.contains(prefix))
    }
}

/// Why a name that is not one of GDAL's special ones cannot be read, if the system knows.
pub fn system_cause(name: &str) -> Option<String> {
    let special = name.starts_with("/vsi") || name.find(':').is_some_and(|colon| colon > 1);
    match std::fs::File::open(name) {
        Err(cause) if cause.kind() == std::io::ErrorKind::NotFound && special => None,
        Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => {
            Some("there is no such file; check the name and the folder".into())
        }
        Err(cause) => Some(cause.to_string()),
        Ok(_) => None,
    }
}

pub fn raster(name: &str) -> Result<(Address, Dataset)> {
    let cannot = |cause: String| error!("cannot read {name}: {cause}");
    let mut address = Address::plain(Path::new(name));
    if let Some(checked) = ascii_grid::check(Path::new(name)).map_err(cannot)? {
        address = Address {
            option: checked.needs_doubles.then(|| "DATATYPE=Float64".into()),
            _copy: checked.copy,
            ..Address::plain(&checked.path)
        };
    }
    let dataset = match address.open() {
        Ok(dataset) => dataset,
        Err(cause) => {
            let cause = system_cause(name).unwrap_or_else(|| match cause.contains("not recognized as") {
                true => "it is not a raster in any format that GDAL knows".into(),
                false => cause,
            });
            address = in_archive(name)?.ok_or_else(|| cannot(cause))?;
            address.open().map_err(cannot)?
        }
    };
    if dataset.raster_count() == 0 {
        let items = dataset.metadata_domain("SUBDATASETS").unwrap_or_default();
        let layers: Vec<&str> =
            items.iter().filter_map(|item| item.split_once("_NAME=")).map(|(_, layer)| layer).collect();
        if layers.is_empty() {
            return Err(cannot("it has no raster bands".into()));
        }
        return Err(several(name, &layers));
    }
    check_length(&dataset).map_err(cannot)?;
    Ok((address, dataset))
}

fn several(name: &str, layers: &[impl AsRef<str>]) -> crate::Error {
    error!(
        "{name} holds several rasters; name one of them instead: {}",
        text::list(layers.iter().map(|layer| format!("'{}'", layer.as_ref())))
    )
}

/// The one raster in a .zip, .tar or .gz file.
fn in_archive(name: &str) -> Result<Option<Address>> {
    let ends = |suffixes: &[&str]| suffixes.iter().any(|suffix| name.to_lowercase().ends_with(suffix));
    let system = match () {
        () if !Path::new(name).is_file() => return Ok(None),
        () if ends(&[".zip"]) => "vsizip",
        () if ends(&[".tar", ".tar.gz", ".tgz"]) => "vsitar",
        () if ends(&[".gz"]) => return Ok(Some(Address::plain(Path::new(&format!("/vsigzip/{name}"))))),
        () => return Ok(None),
    };
    let folder = format!("/{system}/{name}");
    let sidecar =
        |entry: &String| [".ovr", ".msk", ".aux", ".rrd"].iter().any(|suffix| entry.ends_with(suffix));
    let entries = ffi::folder_entries(&folder).into_iter().filter(|entry| !sidecar(entry));
    let mut rasters: Vec<Address> =
        entries.map(|entry| Address::plain(Path::new(&format!("{folder}/{entry}")))).collect();
    rasters.retain(|address| address.open().is_ok());
    match rasters.len() {
        0 => bail!("cannot read {name}: there is no readable raster in it"),
        1 => Ok(rasters.pop()),
        _ => Err(several(name, &rasters.iter().map(|address| &address.path).collect::<Vec<_>>())),
    }
}

/// GDAL reads zeros past the end of a truncated ENVI or classic netCDF file, and reports nothing.
fn check_length(dataset: &Dataset) -> Result<(), String> {
    let driver = dataset.driver().short_name();
    if driver != "ENVI" && driver != "netCDF" {
        return Ok(());
    }
    let Some(mut file) = ffi::files(dataset).first().and_then(|path| std::fs::File::open(path).ok()) else {
        return Ok(());
    };
    let (width, height) = dataset.raster_size();
    let cell = dataset.rasterband(1).ok().as_ref().and_then(ffi::cell_type).map_or(0, |cell| cell.bytes());
    let cells = (width as u64 * height as u64).saturating_mul((dataset.raster_count() * cell) as u64);
    let envi = |key| {
        dataset.metadata_item(key, "ENVI").and_then(|value| value.trim().parse::<u64>().ok()).unwrap_or(0)
    };
    let needed = match driver.as_str() {
        "ENVI" if envi("file_compression") == 0 => cells.saturating_add(envi("header_offset")),
        "netCDF" => super::netcdf::least_length(&mut file).unwrap_or(0),
        _ => 0,
    };
    match file.metadata() {
        Ok(found) if found.len() < needed => Err(format!(
            "it is truncated: it has {} bytes of {needed}; copy or download it again",
            found.len()
        )),
        _ => Ok(()),
    }
}
