//! Finding the raster that a name means, or saying why there is none.

use gdal::{Dataset, Metadata};

use super::address::Address;
use super::netcdf;
use crate::error::{Error, Result, error};
use crate::io::ascii_grid;
use crate::io::gdal::ffi;
use crate::io::gdal::files::archive::{self, Packing};
use crate::io::gdal::files::{damage, drivers, remote, vsi};
use crate::io::gdal::messages::{self, lasting_failure, tried};
use crate::raster::Monitor;
use crate::text;

/// Files that come with a raster. Beside a header of their name, GDAL would open some as cells.
const SIDECARS: &str =
    "ovr msk aux rrd hdr prj xml stx sta clr tfw blw dbf cpg qml lyr lyrx sld md htm html doc docx";
/// Formats that in an archive are mostly a preview or a manual.
const EXTRAS: [&str; 6] = ["PNG", "JPEG", "GIF", "BMP", "PDF", "XYZ"];

/// Some formats are a pair of files, of which GDAL opens only one.
fn with_cells(path: String) -> String {
    let extension = archive::extension(&path);
    let pairs = [("gri", "grd"), ("sgrd", "sdat"), ("rdc", "rst")];
    let Some((_, other)) = pairs.iter().find(|pair| pair.0 == extension) else { return path };
    let siblings = [other.to_string(), other.to_uppercase()]
        .map(|other| format!("{}{other}", &path[..path.len() - extension.len()]));
    siblings.into_iter().find(|sibling| vsi::is_file(sibling)).unwrap_or(path)
}

/// The path of the raster that `name` means, which for an archive is the one raster in it.
pub fn locate(name: &str, monitor: &dyn Monitor) -> Result<String> {
    let cannot = |cause: String| Error::cannot_read(name, cause);
    let path = with_cells(remote::address(name));
    let may_be_packed = ["zip", "tar", "tgz", "gz", ""].contains(&&*archive::extension(&path));
    let Some(packing) = archive::packing(&path).filter(|_| may_be_packed) else {
        // The address of a service, such as WCS, is GDAL's to ask.
        let is_service = remote::is_url(name) && (name.contains('?') || archive::extension(name).is_empty());
        let opens = || ascii_grid::is_one(&path) || Address::plain(&path).attempt().is_ok();
        return Ok(if is_service && !opens() { name.to_owned() } else { path });
    };
    // Some formats are archives, and GDAL knows how their parts fit.
    if Address::plain(&path).attempt().is_ok_and(|whole| {
        !damage::is_raw(&whole) && whole.driver().short_name() != "ESRI Shapefile" && packing != Packing::Tar
    }) {
        return Ok(path);
    }
    let members = archive::members(&path, packing).map_err(|cause| cannot(cause.to_string()))?;
    let (mut rasters, mut extras, mut parts) = (Vec::new(), Vec::new(), Vec::new());
    for member in &members {
        let extension = archive::extension(member);
        if SIDECARS.split(' ').any(|sidecar| sidecar == extension) || parts.contains(&member.into()) {
            continue;
        }
        if ascii_grid::is_one(member) || packing == Packing::Gzip {
            rasters.push(member);
        } else if let Ok(dataset) = Address::plain(member).attempt()
            && !(damage::is_raw(&dataset) && ["txt", "pdf", "csv"].contains(&&*extension))
        {
            parts.extend(tried(|| Ok(ffi::files(&dataset))).unwrap_or_default());
            if EXTRAS.contains(&&*dataset.driver().short_name()) { &mut extras } else { &mut rasters }
                .push(member);
        }
    }
    match (&rasters[..], &extras[..]) {
        ([], []) => {
            members
                .iter()
                .try_for_each(|member| archive::verify(member))
                .map_err(|cause| cannot(cause.to_string()))?;
            Err(cannot(lasting_failure().unwrap_or("there is no readable raster in it".into())))
        }
        ([only], []) | ([], [only]) => Ok((*only).clone()),
        ([only], _) => {
            monitor.tell(&format!("{only} is read, and not {}", text::list(&extras)));
            Ok((*only).clone())
        }
        _ => Err(several(name, &[rasters, extras].concat())),
    }
}

/// Opens the raster at `path`, which the user calls `name`.
pub fn raster(name: &str, path: &str) -> Result<(Address, Dataset)> {
    let cannot = |cause: String| Error::cannot_read(name, cause);
    let mut address = Address::plain(path);
    let mut dataset = address.open().map_err(|cause| {
        let damage = archive::verify(path).err().map(|cause| cause.to_string());
        cannot(vsi::why_unreadable(path).or(damage).unwrap_or_else(|| {
            match cause.contains("not recognized as") {
                true if archive::looks_packed(path) => {
                    "it is an archive of a kind that is not read here. Unpack it".into()
                }
                true => {
                    drivers::lack(path).unwrap_or("it is not a raster in any format that GDAL knows".into())
                }
                false if cause.starts_with("Unhandled datatype=") && has_trailing_space(path) => {
                    "lines of its .grd header end in a space, which GDAL cannot read. Remove those spaces \
                     in a text editor"
                        .into()
                }
                false => cause,
            }
        }))
    })?;
    if dataset.raster_count() == 0 {
        let items = dataset.metadata_domain("SUBDATASETS").unwrap_or_default();
        let layers: Vec<&str> =
            items.iter().filter_map(|item| item.split_once("_NAME=")).map(|(_, layer)| layer).collect();
        if layers.is_empty() {
            return Err(cannot("it has no raster bands".into()));
        }
        return Err(several(name, &layers));
    }
    if netcdf::is_misread(&dataset) {
        address.option = Some("HONOUR_VALID_RANGE=NO".into());
        dataset = address.open().map_err(cannot)?;
    }
    damage::check_file(path, &dataset).map_err(|cause| cannot(cause.to_string()))?;
    remote::check_sidecars(path);
    Ok((address, dataset))
}

fn has_trailing_space(path: &str) -> bool {
    let header = String::from_utf8_lossy(&vsi::start_of(path, 1 << 16)).into_owned();
    header.lines().any(|line| line.starts_with("datatype") && line.ends_with([' ', '\t']))
}

fn several(name: &str, layers: &[impl AsRef<str>]) -> Error {
    error!(
        "{name} has several rasters in it. Give one of these names instead: {}",
        text::list(layers.iter().map(|layer| format!("'{}'", messages::unguarded(layer.as_ref()))))
    )
}
