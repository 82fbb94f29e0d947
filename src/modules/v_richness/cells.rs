//! v.richness without `windows=`: a raster of the measures around each cell's centre.

use super::covering::{self, covering};
use super::point_cells::PointCells;
use super::queries::Longitudes;
use super::range_cells::RangeCells;
use super::ranges::Ranges;
use super::scores::Scorer;
use super::task::PointTask;
use super::tiles::TileWriter;
use crate::error::{Result, bail};
use crate::geometry::Reach;
use crate::geometry::cells::ToCells;
use crate::io::dataset::{Input, Meaning};
use crate::io::gdal::Crs;
use crate::io::grass::Region;
use crate::io::legend::Legend;
use crate::io::publish::{Caption, NewRasters, Provenance, ResultLayers};
use crate::io::rasters;
use crate::io::table::Records;
use crate::io::values::ValueKind;
use crate::measures::{Measure, Of, Outcome};
use crate::modules::names;
use crate::modules::window_layer::RadiusUnits;
use crate::points::cells::richness::Lattice;
use crate::raster::{Grid, Monitor, Statistics};
use crate::window::cell_size;

pub fn run(task: &PointTask) -> Result<()> {
    let &PointTask { settings, context, console, .. } = task;
    let (frame, points) = (Frame::open(task)?, task.open_points()?);
    let files = [points.files(), frame.reference.iter().flat_map(|raster| raster.files()).collect()].concat();
    let names = settings.output()?.of_outputs(&names::results(&task.choices.measures, &settings.radius))?;
    let create = |each: Vec<(String, Option<String>)>| {
        let results = task
            .choices
            .measures
            .iter()
            .flat_map(|measure| (0..settings.radii().len()).map(move |radius| (measure, radius)));
        let layerings = results.map(|(measure, radius)| match measure.takes_of() && !each.is_empty() {
            true => names::bands(measure, &each, &settings.radius, radius),
            false => ResultLayers::One,
        });
        NewRasters::create(names.iter().cloned().zip(layerings), task.create_options(&files))
    };
    // A fault in a name is told before any record is read, unless the records decide the bands.
    let early =
        (!settings.of.iter().any(|word| Of::is_each(word))).then(|| create(Vec::new())).transpose()?;

    let (mut records, ranges) = task.read_points(points)?;
    let (grid, name, crs) = frame.grid(task, &mut records, ranges.is_some())?;
    let Some(transform @ [x, width, 0.0, y, 0.0, height]) = grid.transform else {
        bail!("{name} is rotated or has no georeferencing; use a north-up raster, or resolution=");
    };
    covering::check_size(&grid, name, console)?;
    let possible = task.filter(&mut records)?;
    let ranges = ranges.map(|layer| Ranges::new(layer, &mut records, (name, crs.clone())));
    let crs = match &ranges {
        Some(ranges) => ranges.crs.clone(),
        None => task.place(&mut records, (name, crs), x + width * grid.width as f64 / 2.0)?,
    };
    let grid = Grid { unit: crs.as_ref().map(Crs::unit).unwrap_or_default(), ..grid };
    let centres = Lattice { origin: [x, y], step: [width, height] };
    let (lattice, reaches) = match ranges {
        Some(_) => {
            let reach = task.reach(crs.as_ref())?;
            (centres, settings.radii().into_iter().map(|radius| reach(radius.unwrap_or(0.0))).collect())
        }
        None => windows(task, &mut records, &grid, centres, crs.as_ref())?,
    };

    let margin = reaches.iter().map(|reach: &Reach| reach.radius).fold(0.0, f64::max);
    let target = ToCells(transform).target(&grid, margin);
    let placer = ranges.as_ref().map(|ranges| ranges.placer(target, console)).transpose()?;
    let turn = crs.as_ref().and_then(Crs::turn).filter(|_| !settings.radius.is_empty());
    let longitudes = turn.map(|turn| Longitudes::of(&records, turn));

    let scorer = &task.scorer(&records, possible)?;
    let mut rasters =
        early.map_or_else(|| create(scorer.each_name().map(|name| (name, None)).collect()), Ok)?;
    let index = ranges.is_none().then(|| task.index(&records.positions, &records)).transpose()?;
    // The results go by method, and within that by radius.
    let (mut captions, counted) = (Vec::new(), rasters.counted());
    for (number, (&reach, radius)) in reaches.iter().zip(settings.radii()).enumerate() {
        let sinks = rasters.sinks().into_iter().skip(number).step_by(reaches.len()).collect();
        let mut writer = TileWriter::begin(task, scorer, &records, &grid, sinks)?;
        let progress = |done: f64| console.progress(counted * (number as f64 + done) / reaches.len() as f64);
        if let Some((ranges, placer)) = ranges.as_ref().zip(placer.as_ref()) {
            let cells = RangeCells {
                task,
                ranges,
                placer,
                records: &records,
                scorer,
                grid: &grid,
                to_cells: ToCells(transform),
            };
            cells.write(radius.map(|_| reach), &mut writer, progress)?;
        } else if let Some(index) = &index {
            let cells = PointCells { index, scorer, lattice, reach, longitudes };
            writer.write(0..grid.height, &|tile, visit| cells.score(tile, visit), progress)?;
        }
        let measures = task.choices.measures.iter().zip(writer.statistics());
        captions
            .extend(measures.map(|(measure, own)| caption(task, scorer, measure, radius, own)).enumerate());
    }
    captions.sort_by_key(|caption| caption.0);
    let captions = captions.into_iter().map(|caption| caption.1);
    let provenance = Provenance {
        grid: &grid,
        crs: &|| Ok(crs.clone()),
        region: frame.region.as_ref(),
        input: &settings.input,
        command: &context.command,
        title: settings.results.title.as_deref(),
    };
    settings.output()?.publish(rasters, &provenance, captions.collect(), console)
}

/// What gives the result its grid: a raster, GRASS's region or, with neither, the points.
struct Frame {
    reference: Option<Box<dyn Input>>,
    region: Option<Region>,
}

impl Frame {
    fn open(&PointTask { settings, context, .. }: &PointTask) -> Result<Self> {
        let reference = settings
            .reference
            .as_ref()
            .map(|name| rasters::open(name, context.open_options()))
            .transpose()?;
        let region = match &reference {
            Some(reference) => reference.region().cloned(),
            None if context.session.is_some() && settings.resolution.is_none() => {
                Some(Region::current(None)?)
            }
            None => None,
        };
        Ok(Self { reference, region })
    }

    /// The grid, its name in messages, and its CRS.
    fn grid(
        &self,
        task: &PointTask,
        records: &mut Records,
        has_ranges: bool,
    ) -> Result<(Grid, &str, Option<Crs>)> {
        Ok(match (&self.reference, &self.region, task.context.session) {
            (Some(reference), ..) => (reference.layout().grid.clone(), reference.name(), reference.crs()?),
            (None, Some(region), Some(session)) => (region.grid(), "the region", session.crs()?),
            _ => {
                let unit = records.crs.as_ref().map(Crs::unit).unwrap_or_default();
                let size =
                    task.settings.resolution.map_or(Ok(1.0), |resolution| cell_size(resolution, unit))?;
                let plain = task.settings.radius.is_empty();
                (covering(records, size, plain, has_ranges)?, "the raster", records.crs.clone())
            }
        })
    }
}

/// The windows' centres and the reach for each radius. Without a radius, each point goes to the centre of its cell, on a
/// grid of unit cells.
fn windows(
    task: &PointTask,
    records: &mut Records,
    grid: &Grid,
    centres: Lattice,
    crs: Option<&Crs>,
) -> Result<(Lattice, Vec<Reach>)> {
    if task.settings.radius.is_empty() {
        let outside = covering::snap(records, grid, centres, crs.and_then(Crs::turn));
        if outside > 0 {
            task.console.warn(&format!("{outside} records are outside the raster"));
        }
        return Ok((Lattice { origin: [0.0; 2], step: [1.0; 2] }, vec![Reach::planar(false, 0.25)]));
    }
    let reaches: Vec<Reach> = task.settings.radius.iter().copied().map(task.reach(crs)?).collect();
    if reaches.iter().any(|reach| reach.radius < centres.step[0].abs().min(centres.step[1].abs()) / 2.0) {
        task.console.warn(
            "the radius is less than half a cell, so many records are in no window; without radius=, each cell counts \
             the points that are in it",
        );
    }
    Ok((centres, reaches))
}

fn caption(
    &PointTask { settings, .. }: &PointTask,
    scorer: &Scorer,
    measure: &Measure,
    radius: Option<f64>,
    statistics: Vec<Statistics>,
) -> Caption {
    let shape = if settings.is_disk() { "disk" } else { "square" };
    let unit = if settings.units() == RadiusUnits::Meters { "m" } else { "map units" };
    let window = radius.map_or("each cell".into(), |radius| format!("a {shape} of radius {radius} {unit}"));
    let is_of_some = measure.takes_of() && !settings.of.iter().any(|word| Of::is_each(word));
    let of = if is_of_some {
        names::few(&settings.of, "categories")
    } else {
        scorer.categories.column.to_string()
    };
    let description = format!("{} of {of} in {window}", measure.title);
    let meaning = match measure.scale.outcome {
        Outcome::Richness => Meaning::Richness,
        Outcome::Category if scorer.cell_kind() == ValueKind::Text => Meaning::Categories(Legend {
            labels: (1..).zip(scorer.categories.names.clone()).collect(),
            ..Legend::default()
        }),
        _ => Meaning::Quantity,
    };
    Caption { title: description.clone(), description, meaning, statistics }
}
