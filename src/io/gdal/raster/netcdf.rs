//! What GDAL misses in netCDF files: unsigned values, plain lon/lat axes, and the length that one must have.

use std::io::{BufReader, Read};

use gdal::raster::RasterBand;
use gdal::{Dataset, DatasetOptions, GdalOpenFlags, Metadata};

use crate::io::gdal::ffi;
use crate::io::gdal::messages::tried;
use crate::raster::{CellType, Encoding, Number};

/// The unsigned type of a band whose cells, or their valid range, GDAL takes for signed, against `_Unsigned`.
fn unsigned_type(band: &RasterBand) -> Option<CellType> {
    band.metadata_item("_Unsigned", "").filter(|value| value.eq_ignore_ascii_case("true"))?;
    band.metadata_item("NETCDF_VARNAME", "")?;
    let limits =
        ["valid_range", "valid_min", "valid_max"].into_iter().filter_map(|key| band.metadata_item(key, ""));
    let has_negative_limit = || limits.into_iter().any(|limit| limit.contains('-'));
    match ffi::stored_type(band)? {
        CellType::I8 => Some(CellType::U8),
        CellType::I16 => Some(CellType::U16),
        CellType::I32 => Some(CellType::U32),
        cell => Some(cell).filter(|cell| cell.is_unsigned() && has_negative_limit()),
    }
}

/// Whether the file is to be opened without GDAL's test of the valid range, and read by [`mend`].
pub fn is_misread(dataset: &Dataset) -> bool {
    dataset.driver().short_name() == "netCDF"
        && dataset.rasterband(1).is_ok_and(|band| unsigned_type(&band).is_some())
}

/// Makes the encoding of a misread band unsigned, and null outside its valid range.
pub fn mend(band: &RasterBand, encoding: &mut Encoding) {
    let Some(cell) = unsigned_type(band) else { return };
    let values = 1i128 << (8 * cell.bytes());
    let attribute = |key: &str, at: usize| {
        let list = band.metadata_item(key, "")?;
        Some(Number::parse(list.trim_matches(['{', '}']).split(',').nth(at)?)?.integer()?.rem_euclid(values))
    };
    let low = attribute("valid_range", 0).or_else(|| attribute("valid_min", 0)).unwrap_or(0);
    let high = attribute("valid_range", 1).or_else(|| attribute("valid_max", 0)).unwrap_or(values - 1);
    let fill =
        attribute("_FillValue", 0).into_iter().chain((0..).map_while(|at| attribute("missing_value", at)));
    let nulls = fill
        .map(|fill| (fill, fill))
        .chain([(0, low - 1), (high + 1, values - 1)])
        .filter(|(low, high)| low <= high);
    encoding.nodata = nulls.map(|(low, high)| (Number::Integer(low), Number::Integer(high))).collect();
    encoding.cell = cell;
}

/// Whether the variable's last dimension, which GDAL takes for x, is the latitude or the northing.
pub fn is_transposed(file: &str, dataset: &Dataset) -> bool {
    let last_dimension = || {
        let variable = dataset.rasterband(1)?.metadata_item("NETCDF_VARNAME", "").unwrap_or_default();
        let options =
            DatasetOptions { open_flags: GdalOpenFlags::GDAL_OF_MULTIDIM_RASTER, ..Default::default() };
        let arrays = Dataset::open_ex(file, options)?;
        let root = arrays.root_group()?;
        let array = root.open_md_array(&variable, Default::default())?;
        Ok(array.dimensions()?.last().map(|dimension| dimension.name()))
    };
    let last =
        (dataset.driver().short_name() == "netCDF").then(|| tried(last_dimension).ok().flatten()).flatten();
    let Some(name) = last else { return false };
    let attribute =
        |key: &str| dataset.metadata_item(&format!("{name}#{key}"), "").unwrap_or_default().to_lowercase();
    let units = attribute("units");
    units.strip_prefix("degree").is_some_and(|rest| rest.trim_start_matches(['s', '_']).starts_with('n'))
        || attribute("axis") == "y"
        || ["latitude", "projection_y_coordinate"].contains(&&*attribute("standard_name"))
        || ["lat", "latitude", "y", "northing"].contains(&&*name.to_lowercase())
}

/// Whether the file's axes are longitude and latitude by their units, as CF allows without naming a CRS.
pub fn is_in_degrees(dataset: &Dataset, is_transposed: bool) -> bool {
    let items = dataset.metadata_domain("").unwrap_or_default();
    let has_axis = |direction: &str| {
        let units = items.iter().filter_map(|item| item.split_once("#units=degree")).map(|(_, rest)| rest);
        let mut units = units.map(|rest| rest.trim_start_matches(['s', '_']).to_lowercase());
        units.any(|unit| unit == direction || unit == direction[..1])
    };
    // A projected file may have the longitude and latitude of each cell as well.
    let on_globe = dataset.geo_transform().is_ok_and(|t| {
        let (width, height) = dataset.raster_size();
        let ends =
            |start: f64, step: f64, cells: usize| [start + step / 2.0, start + step * (cells as f64 - 0.5)];
        let (across, down) = (ends(t[0], t[1], width), ends(t[3], t[5], height));
        let (longitudes, latitudes) = if is_transposed { (down, across) } else { (across, down) };
        latitudes.iter().all(|y| y.abs() <= 90.001) && (longitudes[1] - longitudes[0]).abs() <= 360.001
    });
    has_axis("east")
        && has_axis("north")
        && on_globe
        && dataset.metadata_domain("GEOLOCATION").is_none_or(|items| items.is_empty())
}

struct ClassicHeader<R>(R);

impl<R: Read> ClassicHeader<R> {
    fn number(&mut self, bytes: usize) -> Option<u64> {
        let mut number = [0; 8];
        self.0.read_exact(&mut number[8 - bytes..]).ok()?;
        Some(u64::from_be_bytes(number))
    }

    /// Passes a count, and as many items of `size` bytes padded to four.
    fn skip(&mut self, size: u64) -> Option<()> {
        let bytes = (self.number(4)? * size).next_multiple_of(4);
        std::io::copy(&mut self.0.by_ref().take(bytes), &mut std::io::sink()).ok().map(drop)
    }

    /// Reads a list whose items each start with a name.
    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        self.number(4)?;
        (0..self.number(4)?).map(|_| self.skip(1).and_then(|()| item(self))).collect()
    }

    fn type_size(&mut self) -> Option<u64> {
        [1, 1, 2, 4, 4, 8].get((self.number(4)? as usize).checked_sub(1)?).copied()
    }

    fn attributes(&mut self) -> Option<()> {
        self.list(|header| header.type_size().and_then(|size| header.skip(size))).map(drop)
    }
}

/// The length that a classic file has by its header. `None` for any other: netCDF-4 files check their own.
pub fn least_length(file: impl Read) -> Option<u64> {
    let mut header = ClassicHeader(BufReader::new(file));
    let offset_bytes = match &(header.number(4)? as u32).to_be_bytes() {
        b"CDF\x01" => 4,
        b"CDF\x02" => 8,
        _ => return None,
    };
    let records = Some(header.number(4)?).filter(|&records| records != u64::from(u32::MAX))?;
    let dimensions = header.list(|header| header.number(4))?;
    header.attributes()?;
    // For each variable: whether it repeats in every record, its start, and its bytes.
    let variables = header.list(|header| {
        let lengths = (0..header.number(4)?).map(|_| dimensions.get(header.number(4)? as usize).copied());
        let lengths = lengths.collect::<Option<Vec<u64>>>()?;
        header.attributes()?;
        let bytes = lengths
            .iter()
            .try_fold(header.type_size()?, |bytes, &length| bytes.checked_mul(length.max(1)))?;
        header.number(4)?;
        Some((lengths.first() == Some(&0), header.number(offset_bytes)?, bytes))
    })?;
    let repeating: Vec<u64> =
        variables.iter().filter(|variable| variable.0).map(|variable| variable.2).collect();
    let record = if let [only] = repeating[..] {
        only
    } else {
        repeating.iter().try_fold(0u64, |sum, bytes| sum.checked_add(bytes.checked_next_multiple_of(4)?))?
    };
    let end = |&(repeats, start, bytes): &(bool, u64, u64)| {
        let earlier = if repeats { records.checked_sub(1)?.checked_mul(record)? } else { 0 };
        start.checked_add(earlier)?.checked_add(bytes)
    };
    variables.iter().filter_map(end).max()
}
