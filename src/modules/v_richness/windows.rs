//! v.richness with `windows=`: the measures in each feature of a layer.

use std::borrow::Cow;

use super::counter::WindowCounter;
use super::limits::Limits;
use super::queries::{Longitudes, WindowQueries};
use super::range_windows;
use super::ranges::Ranges;
use super::tables::TablePlaces;
use super::task::PointTask;
use crate::error::{Result, bail};
use crate::geometry::Reach;
use crate::io::features::Layer;
use crate::io::gdal::Crs;
use crate::io::table::{self, Records, Table};
use crate::raster::Monitor;

pub fn run(task: &PointTask, windows: &str) -> Result<()> {
    let &PointTask { settings, context, console, .. } = task;
    let points = task.open_points()?;
    let layer = Layer::open(
        windows,
        context.session,
        settings.request(true),
        (None, settings.focal.memory),
        console,
    )?;
    let column = |key, name: &Option<String>| {
        name.as_ref().map(|name| table::column(&layer.file, key, name)).transpose()
    };
    let radius = column("radius_column", &settings.radius_column)?;
    let period =
        [column("start_column", &settings.start_column)?, column("end_column", &settings.end_column)?];
    let places = TablePlaces::new(task, &layer, &[points.files(), layer.files()].concat())?;

    let (mut records, ranges) = task.read_points(points)?;
    records.take_absences();
    let possible = task.filter(&mut records)?;
    let (name, total) = (layer.file.name(), layer.file.count()?);
    let limits = Limits::read(task, &layer.file, radius, period, records.clock)?;
    if period != [None; 2] {
        check_periods(&records, (1..=total).map(|row| limits.of(row).1))?;
    }
    let globe = task.globe(layer.file.crs().as_ref(), layer.file.bounds())?;
    let ranges = ranges.map(|own| Ranges::new(own, &mut records, (name, globe.clone().or(layer.file.crs()))));
    let crs = match &ranges {
        Some(ranges) => layer.file.crs().or(ranges.crs.clone()),
        None => task.place(&mut records, (name, layer.file.crs()), 0.0)?,
    };
    let longitudes = crs
        .as_ref()
        .filter(|_| ranges.is_none())
        .and_then(Crs::turn)
        .map(|turn| Longitudes::of(&records, turn));
    let scorer = task.scorer(&records, possible)?;
    let reach: Box<dyn Fn(f64) -> Reach> = match &globe {
        Some(globe) => Box::new(task.reach_on_globe(globe, layer.file.crs().as_ref())),
        None => Box::new(task.reach(crs.as_ref())?),
    };
    let to_globe = layer.file.crs().zip(globe).map(|(own, globe)| own.transform(&globe)).transpose()?;
    let mut positions = Cow::from(&records.positions);
    to_globe.iter().filter(|_| ranges.is_none()).for_each(|transform| transform(positions.to_mut()));
    let own_radii = limits.radii();
    let queries = WindowQueries { settings, name, limits, reach: &*reach, longitudes, to_globe };

    let mut tables = places.create(task, (&layer, own_radii), crs.as_ref(), &records, &scorer)?;
    let done = format!(
        "{} in {}, from {}",
        tables.summary,
        crate::text::counted(total, "window"),
        crate::text::counted(records.rows.len(), "record")
    );
    let counter = WindowCounter { task, layer: &layer, total, queries, scorer: &scorer };
    let missed = if let Some(ranges) = &ranges {
        range_windows::count(&counter, ranges, &records, &mut tables).map(|()| 0)?
    } else if period != [None; 2] {
        let in_time: Vec<_> =
            positions.iter().zip(&records.times).map(|(&[x, y], &time)| [x, y, time]).collect();
        counter.count(&task.index(&in_time, &records)?, &mut tables)?
    } else {
        counter.count(&task.index(&positions, &records)?, &mut tables)?
    };
    if missed > 0 && missed == records.rows.len() as u64 && !settings.empty_as_zero && !settings.empty_as_null
    {
        bail!(
            "No record is in any window. Is a CRS wrong, or are latitude and longitude swapped? If the windows really \
             have no records, add -z"
        );
    }

    layer.file.warnings().iter().for_each(|warning| console.warn(warning));
    tables.publish(task)?;
    console.finish();
    crate::modules::names::tell_units(settings.focal.method.iter().map(|&own| (own, false)), console);
    console.message(&done);
    if missed > 0 {
        console.message(&format!("{missed} of {} records are in no window", records.rows.len()));
    }
    Ok(())
}

/// The index has only the start of each record. So one that begins in a window's period must also end in it.
fn check_periods(records: &Records, periods: impl Iterator<Item = (f64, f64)>) -> Result<()> {
    let spans = records.times.iter().zip(&records.ends).zip(&records.rows);
    let mut vague = Vec::from_iter(spans.filter(|((start, end), _)| start < end));
    vague.sort_by_key(|((start, end), _)| (start.to_bits(), end.to_bits()));
    vague.dedup_by_key(|record| record.0);
    for (first, last) in periods {
        if let Some((_, row)) =
            vague.iter().find(|((start, end), _)| (first..=last).contains(*start) && **end > last)
        {
            bail!(
                "Record {row} has only a year, a month or a period as its date, which is partly in a window's period. Leave \
                 such records out with where=, or give one period with start= and end="
            );
        }
    }
    Ok(())
}
