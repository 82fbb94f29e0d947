//! Damage that GDAL would read as cells without a word: in a file, in its archive, or behind a VRT.

use std::io::{self, Read, Seek, SeekFrom};

use gdal::{Dataset, Metadata};

use super::members::{self, DEEPEST, Member};
use super::{archive, vsi};
use crate::io::ascii_grid::AsciiGrid;
use crate::io::gdal::ffi;
use crate::io::gdal::messages::{checked, tried};
use crate::io::gdal::raster::address::Address;
use crate::io::gdal::raster::checksums::Checksums;
use crate::io::gdal::raster::netcdf;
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
            "it is an archive, which the header beside it does not describe. Unpack it",
        ));
    }
    // GDAL reads zeros past the end of these.
    if driver == "netCDF" {
        let needed = vsi::File::open(file).ok().and_then(netcdf::least_length);
        needed.iter().try_for_each(|&needed| check_length(file, needed).map(drop))?;
    } else if ["PCIDSK", "PCRaster"].contains(&&*driver) {
        let header = vsi::start_of(file, 512);
        let needed = if driver == "PCIDSK" {
            pcidsk_length(&header).max(pcidsk_tiles_end(file, &header))
        } else {
            pcraster_length(&header, dataset)
        };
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
            return Err(io::Error::other(format!(
                "it has {found} bytes, but its header describes {needed}. Check the size and the data type in the header"
            )));
        }
    }
    Ok(())
}

fn digits(bytes: &[u8], place: std::ops::Range<usize>) -> Option<u64> {
    str::from_utf8(bytes.get(place)?).ok()?.trim().parse().ok()
}

/// The end of the tiles, by the segment TileDir, which lists each layer's blocks as a segment and a place in it.
fn pcidsk_tiles_end(file: &str, header: &[u8]) -> Option<u64> {
    let read = |start: u64, len: u64| {
        let (mut file, mut bytes) = (vsi::File::open(file).ok()?, Vec::new());
        file.seek(SeekFrom::Start(start))
            .and_then(|_| file.take(len.min(1 << 26)).read_to_end(&mut bytes))
            .ok()?;
        Some(bytes)
    };
    let segments = read(digits(header, 440..456)?.checked_sub(1)? * 512, digits(header, 456..464)? * 512)?;
    // A segment has a header of two blocks.
    let start = |segment: &[u8]| Some((digits(segment, 12..23)? + 1) * 512);
    let own =
        segments.chunks(32).find(|segment| segment[0] != b'D' && segment.get(4..12) == Some(b"TileDir "))?;
    let directory =
        read(start(own)?, digits(own, 23..32)? * 512).filter(|own| own.get(509) == Some(&b'L'))?;
    let number = |at: u64, len: usize| {
        let bytes = directory.get(usize::try_from(at).ok()?..)?.get(..len)?;
        Some(bytes.iter().rfold(0, |number, &byte| number << 8 | u64::from(byte)))
    };
    let (layers, block_size, mut end) = (number(10, 4)?, number(14, 4)?, 0);
    let (blocks, mut most) = (512 + layers * 56 + 18, 0..directory.len());
    for (layer, shape) in (0..layers).map(|layer| (512 + layer * 18, 512 + layers * 18 + layer * 38)) {
        let (first, count, bytes) = (number(layer + 2, 4)?, number(layer + 6, 4)?, number(layer + 10, 8)?);
        // A layer starts with a list of its tiles, whose padding is not written if no tile follows.
        let tiles = |axis: u64| Some(number(shape + axis, 4)?.div_ceil(number(shape + axis + 8, 4)?.max(1)));
        if bytes <= (tiles(0)? * tiles(4)?).checked_mul(12)?.checked_next_multiple_of(block_size)? {
            continue;
        }
        for index in (0..count).take_while(|index| index * block_size < bytes) {
            most.next()?;
            let entry = blocks + (first + index) * 6;
            let segment = segments.chunks(32).nth(number(entry, 2)?.checked_sub(1)? as usize)?;
            let within = number(entry + 2, 4)? * block_size + block_size.min(bytes - index * block_size);
            end = end.max(start(segment)?.checked_add(within)?);
        }
    }
    Some(end)
}

/// The end of the cells that are not in tiles, to within a block of 512 bytes. A sound file may be shorter than
/// the length that its header gives.
fn pcidsk_length(header: &[u8]) -> Option<u64> {
    let (first_block, blocks) = (digits(header, 304..320)?, digits(header, 320..336)?.checked_sub(1)?);
    (first_block.checked_sub(1)? + blocks).checked_mul(512)?.checked_add(1)
}

/// The cells follow a header of 256 bytes, which has their size in the last two bits of their type.
fn pcraster_length(header: &[u8], dataset: &Dataset) -> Option<u64> {
    let kind = header.get(if *header.get(46)? == 1 { 66 } else { 67 })?;
    let (width, height) = dataset.raster_size();
    (width as u64 * height as u64).checked_mul(1 << (kind & 3))?.checked_add(256)
}

/// Returns the file's length.
fn check_length(file: &str, needed: u64) -> io::Result<u64> {
    match vsi::File::open(file)?.length()? {
        found if found < needed => Err(io::Error::other(format!(
            "it is truncated: it has {found} bytes of {needed}. Copy or download it again"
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
    let about = |cause: io::Error| format!("it refers to {path}, which cannot be used: {cause}");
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
            "GDAL misreads its unsigned values through a VRT. Give that file itself as the input",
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
    let nulls = grid.header.nulls();
    for y in 0..grid.header.rows {
        let bytes = theirs.reset(CellType::F64, width);
        checked(|| ffi::read(&band, Rect::new(0..width, y..y + 1), CellType::F64, bytes))
            .map_err(io::Error::other)?;
        for &their in theirs.as_slice::<f64>() {
            let own = values.next()?.flatten().filter(|own| !own.is_nan() && !nulls.contains(own));
            let their = Some(their).filter(|their| !their.is_nan() && *their as f32 != their_null as f32);
            let alike =
                |(own, their): (f64, f64)| own == their || (own.fract() != 0.0 && own as f32 == their as f32);
            if own.is_some() != their.is_some() || !own.zip(their).is_none_or(alike) {
                return Err(io::Error::other(format!(
                    "GDAL misreads row {} of this ASCII grid through a VRT. Give the grid itself as the input",
                    y + 1
                )));
            }
        }
    }
    Ok(())
}
