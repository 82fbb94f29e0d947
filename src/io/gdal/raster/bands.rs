//! Which bands of a file are layers and which is transparency, and how their values are stored.

use gdal::raster::RasterBand;
use gdal::{Dataset, Metadata};
use gdal_sys::GDALColorInterp;

use super::netcdf;
use crate::error::{Error, Result, bail, error};
use crate::io::dataset::Bands;
use crate::io::gdal::ffi;
use crate::io::gdal::files::{archive, vsi};
use crate::io::gdal::messages::checked;
use crate::raster::{CellType, Encoding, METADATA_KEYS, Monitor, Number, Rect};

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
        if members_hide_cells {
            monitor.warn(&format!(
                "Band 4 of {name} has data, but where it is 0, the VRT hides the other bands. Give the source file \
                 itself as the input"
            ));
        }
    }
    let bands: Vec<usize> = match wanted {
        Bands::First if is_picture => bail!(
            Options,
            "{name} is marked as an RGB picture, and colours are not classes. Use the raster of class codes if you have \
             it. To measure one band all the same, add band=1"
        ),
        Bands::All if by_default && alpha.is_some() => bail!(
            Options,
            "Band 4 of {name} has only 0 and 255, so it may be transparency or a layer. For four layers, add \
             bands=1,2,3,4. For three, add bands=1,2,3"
        ),
        Bands::First => vec![1],
        Bands::All => (1..=all.len()).filter(|&band| Some(band) != alpha).collect(),
        Bands::These(bands) => match (bands.iter().find(|&&band| band > all.len() as u64), all.len()) {
            (None, _) => bands.iter().map(|&band| band as usize).collect(),
            (Some(band), 1) => bail!(Options, "band={band} does not exist: {name} has only band 1"),
            (Some(band), count) => {
                bail!(Options, "band={band} does not exist: {name} has bands 1 to {count}")
            }
        },
    };
    let alpha = alpha.filter(|alpha| !bands.contains(alpha));
    if wanted == Bands::First && all.len() > 1 + usize::from(alpha.is_some()) {
        monitor.tell(&format!("Band 1 of the {} in {name} is read. For another, add band=", all.len()));
    }
    if let Some(alpha) = alpha.filter(|_| by_default || wanted == Bands::All) {
        monitor.tell(&format!(
            "Band {alpha} of {name} is read as transparency. Where it is 0, the cells are NoData"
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

/// What a band's metadata say about its valid values, by the [`METADATA_KEYS`].
pub type Validity = [Option<String>; METADATA_KEYS.len()];

/// Files that were converted from HDF have the items on the dataset.
pub fn validity(dataset: &Dataset, band: &RasterBand) -> Validity {
    METADATA_KEYS.map(|key| band.metadata_item(key, "").or_else(|| dataset.metadata_item(key, "")))
}

/// Applies what the metadata say. A VRT does not pass on those of its members, so it has theirs in `of_members`.
pub fn apply_validity(encoding: &mut Encoding, own: Validity, of_members: &[Validity]) {
    let read = |encoding: &mut Encoding, items: &Validity| {
        encoding.read_metadata(|key| items[METADATA_KEYS.iter().position(|own| *own == key)?].clone());
    };
    match of_members {
        [] => read(encoding, &own),
        _ if own != Validity::default() => read(encoding, &own),
        [common] => read(encoding, common),
        differing => differing.iter().for_each(|items| {
            let mut of_member = encoding.clone();
            read(&mut of_member, items);
            for (low, high) in of_member.presumed {
                encoding.doubt(
                    [low.float(), high.float()],
                    "which is NoData in only some of the files of the VRT",
                );
            }
        }),
    }
}

/// `unsigned` says that the file is a netCDF one whose sign GDAL has wrong.
pub fn encoding(name: &str, band: &RasterBand, unsigned: bool) -> Result<Encoding> {
    let cell = ffi::stored_type(band).ok_or_else(|| {
        error!("{name} has complex values, which cannot be classes. Take their amplitude or real part first")
    })?;
    let mut encoding = Encoding {
        is_half: ffi::has_half_floats(band),
        nodata: ffi::nodata(band, cell).map(|nodata| (nodata, nodata)).into_iter().collect(),
        scale: band.scale().filter(|scale| scale.is_normal()).unwrap_or(1.0),
        offset: band.offset().filter(|offset| offset.is_finite()).unwrap_or(0.0),
        ..Encoding::plain(cell)
    };
    if unsigned {
        netcdf::mend(band, &mut encoding);
    }
    if let Some(&(nodata, _)) = encoding.nodata.first().filter(|&&range| !encoding.can_hold(range)) {
        // Some programs drop the sign of signed cells, and keep their NoData value.
        let values = 1i128 << (8 * cell.bytes());
        let twin = nodata.integer().filter(|whole| (-values / 2..values).contains(whole));
        if let Some(twin) = twin.map(|whole| if whole < 0 { whole + values } else { whole - values }) {
            let cause =
                format!("which is what its NoData value {nodata} becomes in {} cells", ffi::type_name(cell));
            encoding.doubt([twin as f64; 2], cause);
        }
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
