//! The raster calls that the `gdal` crate lacks.

use std::ffi::{CString, c_char, c_int, c_void};
use std::path::{Path, PathBuf};
use std::ptr::{null, null_mut};

use gdal::cpl::CslStringList;
use gdal::raster::RasterBand;
use gdal::spatial_ref::SpatialRef;
use gdal::{Dataset, Driver, Metadata};
use gdal_sys::{CPLErr, GDALRATFieldUsage, GDALRWFlag, GDALRasterBandH};

use super::library;
use super::messages::string;
use crate::raster::{CellType, Monitor, Number, Rect};

/// GDAL's numbers for the cell types. The 64-bit integers came with 3.5, Int8 with 3.7, and Float16 with 3.11.
const TYPES: [(u32, CellType, &str); 10] = [
    (1, CellType::U8, "Byte"),
    (2, CellType::U16, "UInt16"),
    (3, CellType::I16, "Int16"),
    (4, CellType::U32, "UInt32"),
    (5, CellType::I32, "Int32"),
    (6, CellType::F32, "Float32"),
    (7, CellType::F64, "Float64"),
    (12, CellType::U64, "UInt64"),
    (13, CellType::I64, "Int64"),
    (14, CellType::I8, "Int8"),
];
const FLOAT16: u32 = 15;

fn type_entry(cell: CellType) -> (u32, &'static str) {
    TYPES.iter().find(|entry| entry.1 == cell).map_or((0, "Unknown"), |entry| (entry.0, entry.2))
}

pub fn type_name(cell: CellType) -> &'static str {
    type_entry(cell).1
}

/// Closes a dataset that was written to. Before 3.7, GDAL reports a failure only as a message.
#[expect(clippy::disallowed_methods)]
pub fn close(dataset: Dataset) -> gdal::errors::Result<()> {
    if library::version() >= (3, 7) { dataset.close() } else { Ok(()) }
}

pub fn set_proj_folder(folder: &Path) {
    if let Ok(folders) = list(&[folder.to_string_lossy()]) {
        // SAFETY: GDAL copies the list.
        unsafe { gdal_sys::OSRSetPROJSearchPaths(folders.as_ptr() as _) };
    }
}

/// Applies the settings of a configuration file.
pub fn load_config(path: &str) {
    // SAFETY: the path ends with a zero.
    _ = std::ffi::CString::new(path)
        .map(|path| unsafe { gdal_sys::CPLLoadConfigOptionsFromFile(path.as_ptr(), 1) });
}

/// Makes GDAL's block cache, which by default takes 5% of the machine's memory, small.
pub fn shrink_cache() {
    // SAFETY: takes a plain number.
    unsafe { gdal_sys::GDALSetCacheMax64(4 << 20) };
}

/// Makes GDAL's block cache at least `bytes`.
pub fn reserve_cache(bytes: u64) {
    // SAFETY: both take or return a plain number.
    unsafe { gdal_sys::GDALSetCacheMax64(gdal_sys::GDALGetCacheMax64().max(bytes.min(1 << 50) as i64)) };
}

fn status(code: CPLErr::Type) -> gdal::errors::Result<()> {
    if code < CPLErr::CE_Failure { Ok(()) } else { Err(failure()) }
}

fn failure() -> gdal::errors::GdalError {
    gdal::errors::GdalError::BadArgument(
        "GDAL gives no reason. If it was writing, the disk may be full".into(),
    )
}

/// # Safety
/// `list` is null or a null-terminated array of C strings.
unsafe fn strings(list: *mut *mut c_char) -> Vec<String> {
    // SAFETY: the caller's promise; `CSLCount` accepts null.
    unsafe { (0..gdal_sys::CSLCount(list as _) as usize).map(|index| string(*list.add(index))).collect() }
}

fn list<S: AsRef<str>>(items: &[S]) -> gdal::errors::Result<CslStringList> {
    let mut list = CslStringList::new();
    items.iter().try_for_each(|item| list.add_string(item.as_ref()))?;
    Ok(list)
}

fn c_path(path: &Path) -> gdal::errors::Result<CString> {
    Ok(CString::new(path.as_os_str().as_encoded_bytes())?)
}

/// `None` for complex cells. Half floats are read as single ones.
pub fn cell_type(band: &RasterBand) -> Option<CellType> {
    // SAFETY: the handle is valid while `band` lives.
    let number = unsafe { gdal_sys::GDALGetRasterDataType(band.c_rasterband()) } as u32;
    TYPES
        .iter()
        .find(|entry| entry.0 == number)
        .map(|entry| entry.1)
        .or((number == FLOAT16).then_some(CellType::F32))
}

/// As [`cell_type`], but with the signed bytes that GDAL before 3.7 calls Byte.
pub fn stored_type(band: &RasterBand) -> Option<CellType> {
    // Later releases warn of the question.
    let kind = || super::messages::tried(|| Ok(band.metadata_item("PIXELTYPE", "IMAGE_STRUCTURE")));
    let is_signed = || kind().ok().flatten().is_some_and(|kind| kind == "SIGNEDBYTE");
    cell_type(band).map(|cell| if cell == CellType::U8 && is_signed() { CellType::I8 } else { cell })
}

pub fn has_half_floats(band: &RasterBand) -> bool {
    // SAFETY: the handle is valid while `band` lives.
    let number = unsafe { gdal_sys::GDALGetRasterDataType(band.c_rasterband()) } as u32;
    let bits = || band.metadata_item("NBITS", "IMAGE_STRUCTURE");
    number == FLOAT16 || (cell_type(band) == Some(CellType::F32) && bits().is_some_and(|bits| bits == "16"))
}

/// The crate panics on the roles that GDAL 3.10 added.
pub fn colour_role(band: &RasterBand) -> gdal_sys::GDALColorInterp::Type {
    // SAFETY: the handle is valid while `band` lives.
    unsafe { gdal_sys::GDALGetRasterColorInterpretation(band.c_rasterband()) }
}

/// Reads `area` at full resolution, so never from an overview, as cells of type `cell`.
pub fn read(band: &RasterBand, area: Rect, cell: CellType, bytes: &mut [u8]) -> gdal::errors::Result<()> {
    assert_eq!(bytes.len(), area.cells() * cell.bytes());
    let [x, y, width, height] = [area.x, area.y, area.width, area.height].map(|number| number as c_int);
    let (buffer, kind) = (bytes.as_mut_ptr().cast(), type_entry(cell).0 as _);
    // SAFETY: the handle is valid, and the buffer holds `area` in this type, as asserted.
    status(unsafe {
        gdal_sys::GDALRasterIO(
            band.c_rasterband(),
            GDALRWFlag::GF_Read,
            x,
            y,
            width,
            height,
            buffer,
            width,
            height,
            kind,
            0,
            0,
        )
    })
}

// Outside this checkout, gdal-sys may be built for GDAL 3.4, which lacks these along with their cell types.
unsafe extern "C" {
    fn GDALGetRasterNoDataValueAsInt64(band: GDALRasterBandH, is_set: *mut c_int) -> i64;
    fn GDALGetRasterNoDataValueAsUInt64(band: GDALRasterBandH, is_set: *mut c_int) -> u64;
    fn GDALSetRasterNoDataValueAsInt64(band: GDALRasterBandH, value: i64) -> CPLErr::Type;
    fn GDALSetRasterNoDataValueAsUInt64(band: GDALRasterBandH, value: u64) -> CPLErr::Type;
}

pub fn nodata(band: &RasterBand, cell: CellType) -> Option<Number> {
    let mut is_set = 0;
    // SAFETY: the handle is valid while `band` lives.
    let value: i128 = unsafe {
        match cell {
            CellType::U64 => GDALGetRasterNoDataValueAsUInt64(band.c_rasterband(), &mut is_set).into(),
            CellType::I64 => GDALGetRasterNoDataValueAsInt64(band.c_rasterband(), &mut is_set).into(),
            _ => return band.no_data_value().filter(|value| !value.is_nan()).map(Number::Float),
        }
    };
    (is_set != 0).then_some(Number::Integer(value))
}

pub fn set_nodata(band: &mut RasterBand, cell: CellType, bits: u64) -> gdal::errors::Result<()> {
    // SAFETY: the handle is valid while `band` lives.
    unsafe {
        match cell {
            CellType::U64 => status(GDALSetRasterNoDataValueAsUInt64(band.c_rasterband(), bits)),
            CellType::I64 => status(GDALSetRasterNoDataValueAsInt64(band.c_rasterband(), bits as i64)),
            _ => band.set_no_data_value(Some(cell.decode(bits).float())),
        }
    }
}

pub fn files(dataset: &Dataset) -> Vec<PathBuf> {
    // SAFETY: the handle is valid, and the list that GDAL returns is ours to free.
    unsafe {
        let list = gdal_sys::GDALGetFileList(dataset.c_dataset());
        let files = strings(list).into_iter().map(PathBuf::from).collect();
        gdal_sys::CSLDestroy(list);
        files
    }
}

pub fn category_names(band: &RasterBand) -> Vec<String> {
    // SAFETY: the handle is valid, and the list stays GDAL's.
    unsafe { strings(gdal_sys::GDALGetRasterCategoryNames(band.c_rasterband())) }
}

pub fn set_category_names(band: &mut RasterBand, names: &[&str]) -> gdal::errors::Result<()> {
    let names = list(names)?;
    // SAFETY: the handle is valid, and GDAL copies the list.
    status(unsafe { gdal_sys::GDALSetRasterCategoryNames(band.c_rasterband(), names.as_ptr() as _) })
}

/// The column names and the rows of the band's attribute table. A column whose use GDAL knows has the usual name for it.
pub fn attribute_table(band: &RasterBand) -> Option<(Vec<String>, Vec<Vec<String>>)> {
    use GDALRATFieldUsage::*;
    let usual = [(GFU_MinMax, "value"), (GFU_Name, "label"), (GFU_PixelCount, "count"), (GFU_Min, "min")];
    // SAFETY: the table belongs to the band, and rows and columns are within the counts that it gives.
    unsafe {
        let table =
            Some(gdal_sys::GDALGetDefaultRAT(band.c_rasterband())).filter(|table| !table.is_null())?;
        let columns = 0..gdal_sys::GDALRATGetColumnCount(table);
        let name = |column| match usual
            .iter()
            .find(|(usage, _)| gdal_sys::GDALRATGetColOfUsage(table, *usage) == column)
        {
            Some((_, name)) => (*name).to_owned(),
            None => string(gdal_sys::GDALRATGetNameOfCol(table, column)),
        };
        let mut names: Vec<String> = columns.clone().map(name).collect();
        let row = |row| {
            columns
                .clone()
                .map(|column| string(gdal_sys::GDALRATGetValueAsString(table, row, column)))
                .collect()
        };
        let mut rows: Vec<Vec<String>> = (0..gdal_sys::GDALRATGetRowCount(table)).map(row).collect();
        let (mut first, mut step) = (0.0, 1.0);
        if gdal_sys::GDALRATGetLinearBinning(table, &mut first, &mut step) != 0 {
            names.push("value".into());
            (0..)
                .zip(&mut rows)
                .for_each(|(index, row)| row.push((first + step * f64::from(index)).to_string()));
        }
        Some((names, rows))
    }
}

/// Gives the band an attribute table of values and their labels.
pub fn set_attribute_labels(band: &mut RasterBand, labels: &[(i32, &str)]) -> gdal::errors::Result<()> {
    let texts = labels.iter().map(|(_, label)| CString::new(*label)).collect::<Result<Vec<_>, _>>()?;
    // SAFETY: the table is ours until it is destroyed, and GDAL copies it and every string.
    unsafe {
        use gdal_sys::GDALRATFieldType::{GFT_Integer, GFT_String};
        let table = gdal_sys::GDALCreateRasterAttributeTable();
        gdal_sys::GDALRATCreateColumn(table, c"Value".as_ptr(), GFT_Integer, GDALRATFieldUsage::GFU_MinMax);
        gdal_sys::GDALRATCreateColumn(table, c"Label".as_ptr(), GFT_String, GDALRATFieldUsage::GFU_Name);
        gdal_sys::GDALRATSetRowCount(table, labels.len() as c_int);
        for (row, ((value, _), text)) in (0..).zip(labels.iter().zip(&texts)) {
            gdal_sys::GDALRATSetValueAsInt(table, row, 0, *value);
            gdal_sys::GDALRATSetValueAsString(table, row, 1, text.as_ptr());
        }
        let code = gdal_sys::GDALSetDefaultRAT(band.c_rasterband(), table);
        gdal_sys::GDALDestroyRasterAttributeTable(table);
        status(code)
    }
}

/// A new square raster of any cell type.
pub fn create(
    driver: &Driver,
    path: &Path,
    side: usize,
    bands: usize,
    cell: CellType,
    options: &[String],
) -> gdal::errors::Result<Dataset> {
    let (path, options, side) = (c_path(path)?, list(options)?, side as c_int);
    // SAFETY: the strings outlive the call, and a handle that is not null is ours.
    unsafe {
        let handle = gdal_sys::GDALCreate(
            driver.c_driver(),
            path.as_ptr(),
            side,
            side,
            bands as c_int,
            type_entry(cell).0 as _,
            options.as_ptr() as _,
        );
        if handle.is_null() { Err(failure()) } else { Ok(Dataset::from_c_dataset(handle)) }
    }
}

pub fn validate_creation_options(driver: &Driver, options: &[String]) -> gdal::errors::Result<()> {
    let options = list(options)?;
    // SAFETY: the handle is valid, and the list outlives the call.
    let valid = unsafe { gdal_sys::GDALValidateCreationOptions(driver.c_driver(), options.as_ptr() as _) };
    if valid != 0 { Ok(()) } else { Err(failure()) }
}

/// What `gdal_translate ARGUMENTS source path` does, closing the copy.
pub fn translate(
    source: &Dataset,
    path: &Path,
    arguments: &[String],
    mut monitor: &dyn Monitor,
) -> gdal::errors::Result<()> {
    extern "C" fn progress(done: f64, _: *const c_char, monitor: *mut c_void) -> c_int {
        // SAFETY: GDAL passes on the pointer that it was given below, on the same thread and during that call.
        c_int::from(unsafe { *monitor.cast::<&dyn Monitor>() }.progress(done).is_ok())
    }
    let (path, arguments) = (c_path(path)?, list(arguments)?);
    // SAFETY: the strings outlive the calls; the options are freed once, and a handle that is not null is ours.
    unsafe {
        let options = gdal_sys::GDALTranslateOptionsNew(arguments.as_ptr(), null_mut());
        if options.is_null() {
            return Err(failure());
        }
        gdal_sys::GDALTranslateOptionsSetProgress(options, Some(progress), (&raw mut monitor).cast());
        let copy = gdal_sys::GDALTranslate(path.as_ptr(), source.c_dataset(), options, null_mut());
        gdal_sys::GDALTranslateOptionsFree(options);
        if copy.is_null() { Err(failure()) } else { close(Dataset::from_c_dataset(copy)) }
    }
}

/// Whether two CRSs are the same but for their names and the order of their axes.
pub fn same_crs(a: &SpatialRef, b: &SpatialRef) -> bool {
    let options = [
        c"IGNORE_DATA_AXIS_TO_SRS_AXIS_MAPPING=YES".as_ptr(),
        c"CRITERION=EQUIVALENT_EXCEPT_AXIS_ORDER_GEOGCRS".as_ptr(),
        null(),
    ];
    // SAFETY: the handles are valid, and the list ends with null.
    unsafe { gdal_sys::OSRIsSameEx(a.to_c_hsrs(), b.to_c_hsrs(), options.as_ptr()) != 0 }
}

/// The CRS in PROJ's database that is the same as `crs` but for its name, if there is one.
pub fn known_crs(crs: &SpatialRef) -> gdal::errors::Result<Option<SpatialRef>> {
    // PROJ's confidence, in percent, in a CRS with the same definition and another name.
    const EQUIVALENT: c_int = 70;
    let (mut count, mut confidences) = (0, null_mut());
    // SAFETY: the handle is valid. GDAL returns two arrays of `count` items, the best match first, which are ours to free.
    unsafe {
        let matches = gdal_sys::OSRFindMatches(crs.to_c_hsrs(), null_mut(), &mut count, &mut confidences);
        let best = (count > 0 && *confidences >= EQUIVALENT).then(|| SpatialRef::from_c_obj(*matches));
        gdal_sys::OSRFreeSRSArray(matches);
        gdal_sys::VSIFree(confidences.cast());
        best.transpose()
    }
}
