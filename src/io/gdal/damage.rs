//! Damage that GDAL would read as cells without a word: in a file, in its archive, or behind a VRT.

use std::io;

use gdal::{Dataset, Metadata};

use super::checksums::Checksums;
use super::members::{self, DEEPEST, Member};
use super::messages::{checked, tried, warn};
use super::open::Address;
use super::{archive, ffi, netcdf, vsi};
use crate::io::ascii_grid::AsciiGrid;
use crate::raster::{CellType, Cells, Rect};

/// The drivers that take any file for cells if a header of the same name is beside it.
const RAW: [&str; 4] = ["ENVI", "EHdr", "GenBin", "PAux"];

pub fn is_raw(dataset: &Dataset) -> bool {
    RAW.contains(&dataset.driver().short_name().as_str()) && envi(dataset, "file_compression") == 0
}

fn envi(dataset: &Dataset, key: &str) -> u64 {
    dataset.metadata_item(key, "ENVI").and_then(|value| value.trim().parse().ok()).unwrap_or(0)
}

/// Checks the files of a dataset that are in an archive against their checksums.
pub fn check_archive(path: &str, dataset: &Dataset) -> io::Result<()> {
    if !archive::is_packed(path) {
        return Ok(());
    }
    let listed = tried(|| Ok(ffi::files(dataset))).unwrap_or_default();
    let listed = listed.iter().filter_map(|file| file.to_str()).filter(|file| !file.ends_with(".ovr"));
    listed.chain([members::file_of(path)]).try_for_each(archive::verify)
}

/// The checks that are made once for a raster, before it is read.
pub fn check_file(path: &str, dataset: &Dataset) -> io::Result<()> {
    check_archive(path, dataset)?;
    let (file, driver) = (members::file_of(path), dataset.driver().short_name());
    if is_raw(dataset) && archive::looks_packed(file) {
        return Err(io::Error::other(
            "it is an archive, which the header beside it does not describe; unpack it",
        ));
    }
    // GDAL reads zeros past the end of these.
    if driver == "netCDF" {
        let needed = vsi::File::open(file).ok().and_then(netcdf::least_length);
        needed.iter().try_for_each(|&needed| check_length(file, needed).map(drop))?;
    } else if driver == "ENVI" {
        let (width, height) = dataset.raster_size();
        let cell =
            dataset.rasterband(1).ok().as_ref().and_then(ffi::cell_type).map_or(0, |cell| cell.bytes());
        let cells = (width as u64 * height as u64).saturating_mul((dataset.raster_count() * cell) as u64);
        let unpacked = if is_raw(dataset) { file.to_owned() } else { format!("/vsigzip/{file}") };
        archive::verify(&unpacked)?;
        let needed = cells.saturating_add(envi(dataset, "header_offset"));
        let found = check_length(&unpacked, needed)?;
        if cell > 0 && found - needed >= width.max(4096) as u64 {
            warn(format!(
                "{file} has {found} bytes, but its header describes {needed}; check that the header is its own"
            ));
        }
    }
    Ok(())
}

/// Returns the file's length.
fn check_length(file: &str, needed: u64) -> io::Result<u64> {
    match vsi::File::open(file)?.length()? {
        found if found < needed => Err(io::Error::other(format!(
            "it is truncated: it has {found} bytes of {needed}; copy or download it again"
        ))),
        found => Ok(found),
    }
}

/// Checks the blocks of a DEFLATE GeoTIFF, or those in `area`.
pub fn check_blocks(dataset: &Dataset, area: Option<Rect>) -> io::Result<()> {
    let (width, height) = dataset.raster_size();
    let area = area.unwrap_or(Rect::new(0..width, 0..height));
    let check = || Ok(Checksums::open(dataset).map_or(Ok(()), |mut sums| sums.check_all(dataset, area)));
    checked(check).map_err(io::Error::other)?
}

/// Every check, for a raster that GDAL reads on a VRT's behalf. The error names it.
pub fn check_member(member: &Member, depth: usize) -> Result<(), String> {
    let path = &member.path;
    let about = |cause: io::Error| format!("its member {path} cannot be used: {cause}");
    if let Some(needed) = member.raw_length {
        return archive::verify(path).and_then(|()| check_length(path, needed)).map(drop).map_err(about);
    }
    // GDAL itself reports a member that does not open, and VRTs that lead round in a circle.
    let Some(dataset) = Address::plain(path).attempt().ok().filter(|_| depth < DEEPEST) else {
        return Ok(());
    };
    check_file(path, &dataset).and_then(|()| check_blocks(&dataset, member.used)).map_err(about)?;
    if ["AAIGrid", "GRASSASCIIGrid"].contains(&dataset.driver().short_name().as_str()) {
        compare_ascii_grid(path, &dataset).map_err(about)?;
    }
    if netcdf::is_misread(&dataset) {
        return Err(about(io::Error::other(
            "GDAL misreads its unsigned values; name that file as the input",
        )));
    }
    members::of(&dataset).iter().try_for_each(|member| check_member(member, depth + 1))
}

/// GDAL takes any word in an ASCII grid for a number, mostly 0.
fn compare_ascii_grid(path: &str, dataset: &Dataset) -> io::Result<()> {
    let Some(grid) = AsciiGrid::scan(path)? else { return Ok(()) };
    let (mut values, mut theirs, width) = (grid.values()?, Cells::default(), grid.header.columns);
    let band = checked(|| dataset.rasterband(1)).map_err(io::Error::other)?;
    let their_null = band.no_data_value().unwrap_or(f64::NAN);
    for y in 0..grid.header.rows {
        let bytes = theirs.reset(CellType::F64, width);
        checked(|| ffi::read(&band, Rect::new(0..width, y..y + 1), CellType::F64, bytes))
            .map_err(io::Error::other)?;
        for &their in theirs.as_slice::<f64>() {
            let own =
                values.next()?.flatten().filter(|own| !own.is_nan() && Some(*own) != grid.header.nodata);
            let their = Some(their).filter(|their| !their.is_nan() && *their as f32 != their_null as f32);
            let alike =
                |(own, their): (f64, f64)| own == their || (own.fract() != 0.0 && own as f32 == their as f32);
            if own.is_some() != their.is_some() || !own.zip(their).is_none_or(alike) {
                return Err(io::Error::other(format!(
                    "GDAL misreads row {} of this ASCII grid; name the grid itself as the input",
                    y + 1
                )));
            }
        }
    }
    Ok(())
}
