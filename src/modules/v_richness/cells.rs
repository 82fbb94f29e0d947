//! v.richness without `windows=`: the measures in or around each cell of a grid, as rasters or as polygons.

use std::borrow::Cow;
use std::ops::Range;

use super::covering;
use super::frame::{Frame, FramedGrid};
use super::lists::ListPlaces;
use super::point_cells::{MoveToGlobe, PointCells};
use super::polygon_grid::CellWriter;
use super::queries::Longitudes;
use super::range_cells::{RangeCells, WriteRows};
use super::ranges::Ranges;
use super::scores::Scorer;
use super::settings::title;
use super::tables;
use super::task::PointTask;
use super::tiles::{ScoreTile, TileWriter};
use crate::error::{Result, bail};
use crate::geometry::cells::ToCells;
use crate::geometry::reprojection::Target;
use crate::geometry::{Bounds, Reach};
use crate::io::dataset::Meaning;
use crate::io::features::{self, FeaturePlace, Placer};
use crate::io::gdal::{Crs, DataKind};
use crate::io::legend::Legend;
use crate::io::publish::{Caption, NewRasters, Provenance, ResultLayers};
use crate::io::table::Records;
use crate::io::values::{Column, ValueKind};
use crate::measures::{Measure, Of, Outcome, SpeciesDetail};
use crate::modules::names;
use crate::modules::window_layer::RadiusUnits;
use crate::points::Index;
use crate::points::cells::richness::Lattice;
use crate::raster::{Grid, Monitor, Stage, Statistics};

/// The records on a grid, with one radius.
enum GridCells<'a> {
    /// The records, and the sites that were surveyed and had no species.
    Points(PointCells<'a>, Option<&'a Index<2>>),
    Ranges(RangeCells<'a>),
}

impl GridCells<'_> {
    /// Has `write` take all rows of the grid. Endemism needs a pass before that, unless the sizes of the `whole_ranges`
    /// are known.
    fn score(
        &self,
        task: &PointTask,
        (scorer, grid): (&Scorer, &Grid),
        (records, whole_ranges): (&Records, &[u64]),
        write: WriteRows,
        monitor: &dyn Monitor,
    ) -> Result<()> {
        let has_endemism = task.choices.needing(SpeciesDetail::RangeSizes).is_some();
        let (first, second) = if has_endemism { (0.0..0.5, 0.5..1.0) } else { (0.0..0.0, 0.0..1.0) };
        let sizes = match self {
            _ if !has_endemism => Vec::new(),
            _ if !whole_ranges.is_empty() => whole_ranges.to_vec(),
            Self::Points(cells, _) => cells.range_sizes_anywhere(grid, records, &task.pool)?,
            Self::Ranges(cells) => {
                cells.range_sizes_anywhere(&|done| Stage(monitor, first.clone()).progress(done))?
            }
        };
        let (scorer, progress) =
            (&scorer.with_ranges(&sizes), &|done| Stage(monitor, second.clone()).progress(done));
        match self {
            Self::Points(cells, None) => {
                write(0..grid.height, &|tile, visit| cells.score(scorer, tile, visit), progress)
            }
            Self::Points(cells, Some(sites)) => write(
                0..grid.height,
                &|tile, visit| cells.score_with_sites(scorer, sites, tile, visit),
                progress,
            ),
            Self::Ranges(cells) => cells.score(scorer, write, progress),
        }
    }
}

pub fn run(task: &PointTask) -> Result<()> {
    let &PointTask { settings, context, console, .. } = task;
    let (frame, points) = (Frame::open(task)?, task.open_points()?);
    let files = [points.files(), frame.reference.iter().flat_map(|raster| raster.files()).collect()].concat();
    let create_options = task.create_options(&files);
    let (names, layer_name) = match settings.grid {
        Some(_) => (Vec::new(), settings.layer_name()?),
        None => {
            (settings.output()?.of_outputs(&names::results(&task.choices.measures, &settings.radius))?, None)
        }
    };
    names.iter().try_for_each(|name| settings.check_apart(Some(name)))?;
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
        NewRasters::create(names.iter().cloned().zip(layerings), create_options)
    };
    // A fault in a name is told before any record is read, unless the records decide the bands.
    let early =
        (!settings.of.iter().any(|word| Of::is_each(word))).then(|| create(Vec::new())).transpose()?;
    let polygons = layer_name.as_ref().map(|name| FeaturePlace::new(name, create_options)).transpose()?;
    let lists = ListPlaces::new(settings, create_options)?;
    let is_map = polygons.as_ref().is_some_and(FeaturePlace::is_map)
        || names.iter().any(|name| create_options.session_for(name, DataKind::Raster).is_some());
    let project = context.session.filter(|_| is_map).map_or(Ok(None), |session| session.crs())?;

    let (mut records, ranges) = task.read_points(points)?;
    let FramedGrid { grid, name, crs, hexagons } =
        frame.grid(task, &mut records, ranges.as_deref(), project.as_ref())?;
    let Some(transform @ [x, width, 0.0, y, 0.0, height]) = grid.transform else {
        bail!(
            "{name} is rotated or is not georeferenced. Use a north-up raster, or give resolution= instead"
        );
    };
    covering::check_size(&grid, name, console)?;
    let possible = task.filter(&mut records)?;
    let ranges = ranges.map(|layer| Ranges::new(layer, &mut records, (name, crs.clone())));
    let crs = match &ranges {
        Some(ranges) => ranges.crs.clone(),
        None if hexagons.is_some() => crs,
        None => task.place(&mut records, (name, crs), x + width * grid.width as f64 / 2.0)?,
    };
    let (grid, to_cells) =
        (&Grid { unit: crs.as_ref().map(Crs::unit).unwrap_or_default(), ..grid }, ToCells(transform));
    let centres = Lattice { origin: [x, y], step: [width, height] };
    let cuts_records = ranges.is_none() && hexagons.is_none() && settings.radius.is_empty();
    let whole_ranges = match task.choices.needing(SpeciesDetail::RangeSizes).filter(|_| cuts_records) {
        Some(_) => covering::range_sizes(&records, grid, centres, crs.as_ref().and_then(Crs::turn)),
        None => Vec::new(),
    };
    let (lattice, mut reaches) = match (&ranges, hexagons) {
        (Some(_), _) => {
            let reach = task.reach(crs.as_ref())?;
            (centres, settings.radii().into_iter().map(|radius| reach(radius.unwrap_or(0.0))).collect())
        }
        (None, Some(hexagons)) => {
            records
                .positions
                .iter_mut()
                .for_each(|place| *place = hexagons.cell(*place).map(|at| at as f64 + 0.5));
            unit_cells()
        }
        (None, None) => windows(task, &mut records, grid, centres, crs.as_ref())?,
    };

    let mut globe = task.globe(crs.as_ref(), to_cells.target(grid, 0.0).area)?;
    if globe.take_if(|_| ranges.is_some()).is_some() {
        console.warn(
            "For ranges, the radius is measured on the map of the grid, which is off by more than 5%. For true distances, \
             use a grid in longitude and latitude",
        );
    }
    let to_globe =
        crs.as_ref().zip(globe.as_ref()).map(|(crs, globe)| crs.shared_transform(globe)).transpose()?;
    let to_globe = to_globe.as_ref().map(|transform| transform as MoveToGlobe);
    if let Some(globe) = &globe {
        reaches = settings.radius.iter().copied().map(task.reach_on_globe(globe, crs.as_ref())).collect();
    }
    let mut sites = records.take_absences();
    to_globe.iter().for_each(|transform| transform(&mut sites));
    let sites =
        (!sites.is_empty()).then(|| Index::builder(&sites, &vec![0; sites.len()]).build()).transpose()?;

    let margin = reaches.iter().map(|reach: &Reach| reach.radius).fold(0.0, f64::max);
    let placer =
        ranges.as_ref().map(|ranges| ranges.placer(to_cells.target(grid, margin), console)).transpose()?;
    let turn = crs.as_ref().and_then(Crs::turn).filter(|_| !settings.radius.is_empty());
    let (longitudes, records) = (turn.map(|turn| Longitudes::of(&records, turn)), &records);
    let is_empty_null = settings.empty_as_null || (ranges.is_none() && !settings.empty_as_zero);
    let scorer = &Scorer { is_empty_null, ..task.scorer(records, possible)? };
    let mut rasters =
        early.map_or_else(|| create(scorer.each_name().map(|name| (name, None)).collect()), Ok)?;
    let mut positions = Cow::from(if ranges.is_some() { &[][..] } else { &records.positions });
    to_globe.iter().for_each(|transform| transform(positions.to_mut()));
    let index = &task.index(&positions, records)?;

    let required = polygons.as_ref().zip(crs.as_ref()).map(|(place, crs)| place.required_crs(crs));
    let required = required.transpose()?.flatten();
    let own = ("the grid", vec!["cell".to_owned()]);
    let added =
        polygons.as_ref().map_or(Ok(Vec::new()), |place| tables::new_columns(task, scorer, own, place))?;
    let columns = [&[Column::new("cell", ValueKind::Integer)], &added[..]].concat();
    let mut cell_writer = CellWriter {
        pool: &task.pool,
        scorer,
        width: grid.width,
        to_cells,
        hexagons,
        polygons: polygons
            .map(|place| {
                place.create_polygons(required.is_some(), required.as_ref().or(crs.as_ref()), &columns)
            })
            .transpose()?,
        placer: crs
            .as_ref()
            .zip(required.as_ref())
            .map(|(from, to)| to_output(from, to, width.abs(), console))
            .transpose()?,
        lists: lists.create(settings, scorer)?,
        written: 0,
    };
    let lists_cells = settings.grid.is_some() || cell_writer.lists.are_wanted();

    // The rasters go by method, and within that by radius.
    let (mut captions, counted) = (Vec::new(), rasters.counted());
    for (number, (&reach, radius)) in reaches.iter().zip(settings.radii()).enumerate() {
        let cells = match ranges.as_ref().zip(placer.as_ref()) {
            Some((ranges, placer)) => GridCells::Ranges(RangeCells {
                task,
                ranges,
                placer,
                records,
                grid,
                to_cells,
                hexagons,
                reach: radius.map(|_| reach),
            }),
            None => {
                GridCells::Points(PointCells { index, lattice, reach, longitudes, to_globe }, sites.as_ref())
            }
        };
        let sinks = Vec::from_iter(rasters.sinks().into_iter().skip(number).step_by(reaches.len()));
        let mut writer = settings
            .grid
            .is_none()
            .then(|| TileWriter::begin(task, scorer, records, grid, sinks))
            .transpose()?;
        let write = &mut |rows: Range<usize>, score: ScoreTile, progress: &dyn Fn(f64) -> Result<()>| {
            let share = if writer.is_none() {
                0.0
            } else if lists_cells {
                0.2
            } else {
                1.0
            };
            writer
                .iter_mut()
                .try_for_each(|writer| writer.write(rows.clone(), score, |done| progress(share * done)))?;
            if lists_cells {
                cell_writer.write(rows, radius, score, &|done| progress(share + (1.0 - share) * done))
            } else {
                Ok(())
            }
        };
        let [start, end] = [number, number + 1].map(|done| counted * done as f64 / reaches.len() as f64);
        cells.score(task, (scorer, grid), (records, &whole_ranges), write, &Stage(console, start..end))?;
        let measures = task.choices.measures.iter().zip(writer.into_iter().flat_map(TileWriter::statistics));
        captions.extend(
            measures
                .map(|(measure, own)| caption(task, (scorer, ranges.is_some()), measure, radius, own))
                .enumerate(),
        );
    }

    let CellWriter { polygons, lists, written, .. } = cell_writer;
    if settings.grid.is_some() {
        features::publish(polygons, lists.finish()?, context.session, &context.command)?;
        console.finish();
        names::tell_units(settings.focal.method.iter().map(|&own| (own, false)), console);
        let summary = tables::summary(&layer_name.or(settings.long.clone()).unwrap_or_default(), &added);
        console.message(&format!(
            "{summary} in {}, from {}",
            crate::text::counted(written, "cell"),
            crate::text::counted(records.rows.len(), "record")
        ));
        return Ok(());
    }
    captions.sort_by_key(|caption| caption.0);
    let provenance = Provenance {
        grid,
        crs: &|| Ok(crs.clone()),
        control_points: &Default::default(),
        region: frame.region.as_ref(),
        input: &settings.input.0.join(","),
        command: &context.command,
        title: settings.results.title.as_deref(),
    };
    rasters.beside = lists.finish()?;
    settings.output()?.publish(
        rasters,
        &provenance,
        captions.into_iter().map(|caption| caption.1).collect(),
        console,
    )
}

/// What brings cells of this `size` into the CRS that the output must have.
fn to_output(from: &Crs, to: &Crs, size: f64, monitor: &dyn Monitor) -> Result<Placer> {
    let (axes, far) = (to.axes(), 2.1e7 / to.axes().meters);
    let area = axes.turn.map_or(Bounds { min: [-far; 2], max: [far; 2] }, |turn| Bounds {
        min: [-turn / 2.0, -turn / 4.0],
        max: [turn / 2.0, turn / 4.0],
    });
    let target = Target { area, cell: size * from.axes().meters / axes.meters };
    Placer::new(("the grid", Some(from)), ("the output", Some(to)), target, monitor)
}

/// For points that have gone to the centres of their cells, counted in cells.
fn unit_cells() -> (Lattice, Vec<Reach>) {
    (Lattice { origin: [0.0; 2], step: [1.0; 2] }, vec![Reach::planar(false, 0.25)])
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
            task.console
                .tell(&format!("Left out: {} outside the raster", crate::text::counted(outside, "record")));
        }
        return Ok(unit_cells());
    }
    let reaches: Vec<Reach> = task.settings.radius.iter().copied().map(task.reach(crs)?).collect();
    if reaches.iter().any(|reach| reach.radius < centres.step[0].abs().min(centres.step[1].abs()) / 2.0) {
        task.console.warn(
            "The radius is less than half a cell, so many records are in no window. To count the records in \
             each cell, leave out radius=",
        );
    }
    Ok((centres, reaches))
}

fn caption(
    &PointTask { settings, .. }: &PointTask,
    (scorer, has_ranges): (&Scorer, bool),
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
    } else if settings.first_species.is_some() {
        "species".into()
    } else {
        scorer.categories.column.to_string()
    };
    let description = match measure.name {
        "count" if has_ranges => format!("Number of ranges in {window}"),
        "count" => format!("{} in {window}", title(measure)),
        _ => format!("{} of {of} in {window}", title(measure)),
    };
    let meaning = match measure.scale.outcome {
        Outcome::Richness => Meaning::Richness,
        Outcome::Category if scorer.cell_kind() == ValueKind::Text => Meaning::Categories(Legend {
            labels: (1..).zip(scorer.categories.names.clone()).collect(),
            ..Legend::default()
        }),
        _ => Meaning::Quantity,
    };
    Caption { title: description.clone(), description, meaning, units: vec![measure.scale.units], statistics }
}
