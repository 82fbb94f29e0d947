//! Which bands of a file are layers and which is transparency, and how their values are stored.

use gdal::Dataset;
use gdal::raster::RasterBand;
use gdal_sys::GDALColorInterp;

use super::netcdf;
use crate::error::{Error, Result, bail, error};
use crate::io::dataset::Bands;
use crate::io::gdal::ffi;
use crate::io::gdal::files::{archive, vsi};
use crate::io::gdal::messages::checked;
use crate::raster::{CellType, Encoding, Monitor, Number, Rect};

/// The numbers of the bands to read, and that of the band that makes their cells null.
pub fn choose(
    name: &str,
    all: &[RasterBand],
    wanted: Bands,
    members_hide_cells: bool,
    monitor: &dyn Monitor,
) -> Result<(Vec<usize>, Option<usize>)> {
    let role = |role| all.iter().position(|band| ffi::colour_role(band) == role).map(|index| index + 1);
    let mut alpha = role(GDALColorInterp::GCI_AlphaBand).filter(|_| all.len() > 1);
    let mut is_picture =
        role(GDALColorInterp::GCI_RedBand).and(role(GDALColorInterp::GCI_BlueBand)).is_some();
    // GDAL marks any four bands of bytes as red, green, blue and alpha, unless it is told not to.
    let by_default =
        is_picture && all.len() == 4 && alpha == Some(4) && ffi::cell_type(&all[3]) == Some(CellType::U8);
    if by_default
        && !checked(|| is_clear_or_opaque(&all[3])).map_err(|cause| Error::cannot_read(name, cause))?
    {
        (alpha, is_picture) = (None, false);
        monitor.warn(&format!(
            "{name} is marked as a colour image, but band 4 has values other than 0 and 255. So all four \
             bands are read as data. {}",
            if members_hide_cells {
                "But where band 4 is 0, the VRT gives no data for the other bands"
            } else {
                "Band 4 is not used as transparency"
            }
        ));
    }
    let bands: Vec<usize> = match wanted {
        Bands::All => (1..=all.len()).filter(|&band| Some(band) != alpha).collect(),
        Bands::One(band) if band <= all.len() as u64 => vec![band as usize],
        Bands::One(band) if all.len() == 1 => {
            bail!(Options, "band={band} does not exist: {name} has only band 1")
        }
        Bands::One(band) => bail!(Options, "band={band} does not exist: {name} has bands 1 to {}", all.len()),
    };
    let alpha = alpha.filter(|alpha| !bands.contains(alpha));
    if let (Bands::One(band), true) = (wanted, is_picture) {
        monitor.warn(&format!(
            "{name} is an RGB picture. Only the brightness in band {band} is counted, and not the colours. \
             Use the raster of class codes if you have it"
        ));
    }
    if let Some(alpha) = alpha.filter(|_| by_default || wanted == Bands::All) {
        monitor.warn(&format!(
            "Band {alpha} of {name} is read as transparency, and not as a layer. Where it is 0, the cells \
             are NoData"
        ));
    }
    Ok((bands, alpha))
}

/// Whether a band of bytes has 255, and nothing else but 0.
fn is_clear_or_opaque(band: &RasterBand) -> gdal::errors::Result<bool> {
    let ((width, height), (block_width, block_height)) = (band.size(), band.block_size());
    let (mut bytes, mut opaque, columns) = (Vec::new(), false, block_width.clamp(1, width));
    for chunk in
        Rect::new(0..width, 0..height).tiles(columns, block_height.clamp(1, ((1 << 22) / columns).max(1)))
    {
        bytes.resize(chunk.cells(), 0);
        ffi::read(band, chunk, CellType::U8, &mut bytes)?;
        if bytes.iter().any(|byte| (1..255).contains(byte)) {
            return Ok(false);
        }
        opaque |= bytes.contains(&255);
    }
    Ok(opaque)
}

/// `unsigned` says that the file is a netCDF one whose sign GDAL has wrong.
pub fn encoding(
    name: &str,
    band: &RasterBand,
    (is_netcdf, unsigned): (bool, bool),
    monitor: &dyn Monitor,
) -> Result<Encoding> {
    let cell = ffi::stored_type(band).ok_or_else(|| {
        error!("{name} has complex values, which cannot be classes. Take their amplitude or real part first")
    })?;
    let mut encoding = Encoding {
        cell,
        is_half: ffi::has_half_floats(band),
        nodata: ffi::nodata(band, cell).map(|nodata| (nodata, nodata)).into_iter().collect(),
        scale: band.scale().filter(|scale| scale.is_normal()).unwrap_or(1.0),
        offset: band.offset().filter(|offset| offset.is_finite()).unwrap_or(0.0),
    };
    if unsigned {
        netcdf::mend(band, &mut encoding);
    }
    if let Some(&(nodata, _)) = encoding.nodata.first().filter(|&&range| !encoding.can_hold(range)) {
        // Some programs drop the sign of signed cells, and keep their NoData value.
        let values = 1i128 << (8 * cell.bytes());
        let twin = nodata.integer().filter(|whole| (-values / 2..values).contains(whole));
        let twin = twin.map(|whole| Number::Integer(if whole < 0 { whole + values } else { whole - values }));
        let hint = twin.map_or("Give the right value with nodata=".into(), |twin| {
            format!("If the file stores that value as {twin}, add nodata={twin}")
        });
        monitor.warn(&format!(
            "The NoData value of {name} is {nodata}, but its {} cells cannot have that value. So no cell is \
             NoData. {hint}",
            ffi::type_name(cell)
        ));
    }
    if is_netcdf && !unsigned {
        if encoding.is_scaled() && netcdf::limits(band) != [None, None] {
            monitor.warn(&format!(
                "The valid_min and valid_max of {name} are not used, because it is not clear whether they \
                 apply before or after scaling. If the raster has invalid values, list them in nodata="
            ));
        }
        encoding.nodata.extend(netcdf::more_nulls(band, &encoding));
    }
    Ok(encoding)
}

/// A SAGA grid's NoData may be a range, of which GDAL reads only the lower end.
pub fn saga_nodata(path: &str, dataset: &Dataset) -> Option<(Number, Number)> {
    let files = (dataset.driver().short_name() == "SAGA").then(|| ffi::files(dataset))?;
    let header =
        files.iter().map(|file| file.to_string_lossy()).find(|file| archive::extension(file) == "sgrd");
    let header =
        String::from_utf8_lossy(&vsi::start_of(&header.unwrap_or(path.into()), 1 << 16)).into_owned();
    let line = header.lines().find_map(|line| line.trim().strip_prefix("NODATA_VALUE"))?;
    let (low, high) = line.split_once('=')?.1.split_once(';')?;
    Number::parse(low.trim()).zip(Number::parse(high.trim()))
}
