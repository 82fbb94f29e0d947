//! Whether a copy in another format still has every value in its place.

use std::hash::BuildHasher;

use gdal::Dataset;
use gdal::errors::Result;
use gdal::raster::RasterBand;

use crate::io::gdal::ffi;
use crate::raster::{CellType, Cells, Monitor, Rect, Stage};

/// What the copy has lost, if anything. Some formats store the rows the other way up, and say so.
pub fn difference(original: &Dataset, copy: &Dataset, monitor: &dyn Monitor) -> Result<Option<&'static str>> {
    let (width, height) = original.raster_size();
    let placed = |turned: bool| {
        let Ok(own) = original.geo_transform() else { return true };
        let at = |t: [f64; 6], x: usize, y: usize| {
            [0, 3].map(|axis| t[axis] + x as f64 * t[axis + 1] + y as f64 * t[axis + 2])
        };
        let slack = own[1].hypot(own[4]).min(own[2].hypot(own[5])) / 10.0;
        copy.geo_transform().is_ok_and(|other| {
            [(0, 0), (width, 0), (0, height)].into_iter().all(|(x, y)| {
                let (a, b) = (at(own, x, y), at(other, x, if turned { height - y } else { y }));
                (a[0] - b[0]).hypot(a[1] - b[1]) <= slack
            })
        })
    };
    let (expected, mut lost) =
        (digest(original, false, &Stage(monitor, 0.0..0.5))?, "position, which is rotated or not north-up");
    for turned in [false, true].into_iter().filter(|&turned| placed(turned)) {
        if digest(copy, turned, &Stage(monitor, 0.5..1.0))? == expected {
            return Ok(None);
        }
        lost = "values and NoData exactly";
    }
    Ok(Some(lost))
}

/// A checksum of each band's values and their places, whatever their type.
fn digest(dataset: &Dataset, turned: bool, monitor: &dyn Monitor) -> Result<Vec<u64>> {
    let (width, height) = dataset.raster_size();
    let (mut cells, mut done) = (Cells::default(), 0);
    let band = |band: Result<RasterBand>| {
        let (band, mut sum) = (band?, 0u64);
        let nodata = band.no_data_value().unwrap_or(f64::NAN);
        let columns = if band.block_size().0 < width { 1024 } else { width };
        for chunk in Rect::new(0..width, 0..height).tiles(columns, ((1 << 19) / columns).max(1)) {
            done += chunk.cells();
            _ = monitor.progress(done as f64 / (width * height * dataset.raster_count()) as f64);
            ffi::read(&band, chunk, CellType::F64, cells.reset(CellType::F64, chunk.cells()))?;
            for (row, y) in cells.as_slice::<f64>().chunks(chunk.width).zip(chunk.rows()) {
                let start = if turned { height - 1 - y } else { y } * width + chunk.x;
                for (value, place) in
                    row.iter().zip(start..).filter(|&(&value, _)| !value.is_nan() && value != nodata)
                {
                    sum = sum.wrapping_add(
                        foldhash::quality::FixedState::default().hash_one(((value + 0.0).to_bits(), place)),
                    );
                }
            }
        }
        Ok(sum)
    };
    dataset.rasterbands().map(band).collect()
}
