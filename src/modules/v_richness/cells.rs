//! v.richness without `windows=`: a raster of the measures around each cell's centre.

use rayon::prelude::*;

use super::Task;
use super::covering::{self, covering};
use super::scores::{Score, Scorer};
use crate::error::{Result, bail, error};
use crate::geometry::{Area, Neighbourhood, Reach};
use crate::io::dataset::{Bands, Legend, Meaning, Metadata, OpenOptions, Output};
use crate::io::grass::Region;
use crate::io::staging;
use crate::io::table::Records;
use crate::io::values::ValueKind;
use crate::measures::{Formula, Measure};
use crate::modules::results;
use crate::points::Index;
use crate::points::area_query::AreaQuery;
use crate::points::grid::{self, Lattice};
use crate::points::search::Search;
use crate::raster::{CellType, Monitor, Number, OutputType, Rect, Statistics, Tiling};
use crate::text;

const TILE: usize = 256;

pub fn run(task: &Task) -> Result<()> {
    let (arguments, console) = (task.arguments, task.console);
    let resolution =
        arguments.get("resolution").map(|size| text::positive("resolution", size)).transpose()?;
    let open_options = OpenOptions {
        session: task.session,
        bands: Bands::One(1),
        with_unit: false,
        crs: None,
        region: None,
        align: true,
        monitor: console,
    };
    let reference =
        arguments.get("reference").map(|name| crate::io::rasters::open(name, open_options)).transpose()?;
    let region = match (&reference, task.session.filter(|_| resolution.is_none())) {
        (Some(reference), _) => reference.region().cloned(),
        (None, Some(_)) => Some(Region::current(None)?),
        (None, None) => None,
    };

    let points = task.open_points()?;
    let files =
        [points.files(), reference.as_ref().map(|reference| reference.files()).unwrap_or_default()].concat();
    let names = results::output_names(arguments, task.choices.measures.len())?;
    let mut outputs = names
        .iter()
        .map(|name| crate::io::rasters::create(name, 1, false, task.create_options(&files)))
        .collect::<Result<Vec<_>>>()?;

    let mut records = task.read_points(points)?;
    let (grid, target) = match (&reference, &region, task.session) {
        (Some(reference), ..) => (reference.layout().grid.clone(), (reference.name(), reference.crs()?)),
        (None, Some(region), Some(session)) => (region.grid(), ("the region", session.crs()?)),
        _ => (
            covering(&mut records, resolution.unwrap_or(1.0), task.radius.is_none())?,
            ("the raster", records.crs.clone()),
        ),
    };
    let Some([x, width, 0.0, y, 0.0, height]) = grid.transform else {
        bail!("{} is rotated or has no georeferencing; use a north-up raster, or resolution=", target.0);
    };
    covering::check_size(&grid, target.0, console)?;
    let possible = task.filter(&mut records)?;
    let crs = task.place(&mut records, target, x + width * grid.width as f64 / 2.0)?;
    let mut lattice = Lattice { origin: [x, y], step: [width, height] };
    let reach = match task.radius {
        Some(radius) => task.reach(crs.as_ref())?(radius),
        None => {
            // Each point goes to the centre of its cell, on a grid of unit cells.
            let outside = covering::snap(&mut records, &grid, lattice, super::turn(crs.as_ref()));
            if outside > 0 {
                console.warn(&format!("{outside} records are outside the raster"));
            }
            lattice = Lattice { origin: [0.0; 2], step: [1.0; 2] };
            Reach::planar(false, 0.25)
        }
    };
    if task.radius.is_some() && reach.radius < width.abs().min(height.abs()) / 2.0 {
        console.warn("the radius is less than half a cell, so many records are in no window; without radius=, each cell counts the points that are in it");
    }
    let scorer = task.scorer(&records, possible)?;
    let index = task.index(&records.positions, &records)?;

    let output_types: Vec<OutputType> =
        scorer.measures.iter().map(|measure| output_type(&scorer, measure, &records)).collect();
    for (output, &output_type) in outputs.iter_mut().zip(&output_types) {
        output.begin(Tiling {
            width: grid.width,
            height: grid.height,
            layers: 1,
            tile: TILE,
            output_type,
        })?;
    }
    let painter = TileCounter { index: &index, scorer: &scorer, lattice, reach, output_types: &output_types };
    let (mut statistics, mut tiles, mut done) =
        (vec![Statistics::default(); outputs.len()], grid.extent().tiles(TILE, TILE), 0);
    while done < grid.extent().cells() {
        let batch: Vec<Rect> = tiles.by_ref().take(4 * task.pool.current_num_threads()).collect();
        let painted: Vec<_> = task
            .pool
            .install(|| batch.par_iter().map(|&tile| painter.paint(tile, &outputs)).collect::<Result<_>>())?;
        painted
            .iter()
            .for_each(|more| statistics.iter_mut().zip(more).for_each(|(summary, more)| summary.merge(more)));
        done += batch.iter().map(Rect::cells).sum::<usize>();
        console.progress(done as f64 / grid.extent().cells() as f64)?;
    }

    let (command, input) = (arguments.command(), arguments.required("input"));
    let (shape, unit) =
        (if reach.disk { "disk" } else { "square" }, if task.in_meters { "m" } else { "map units" });
    let window =
        task.radius.map_or("each cell".into(), |radius| format!("a {shape} of radius {radius} {unit}"));
    let (mut staged, mut reports) = (Vec::new(), Vec::new());
    for ((output, measure), summary) in outputs.into_iter().zip(scorer.measures).zip(statistics) {
        let description = format!("{} of {} in {window}", measure.title, records.names.column);
        reports.push(format!("{description}, {}", results::value_range(&[summary])));
        let meaning = match measure.formula {
            Formula::Richness => Meaning::Richness,
            Formula::Category(_) if scorer.cell_kind() == ValueKind::Text => Meaning::Categories(Legend {
                colours: Vec::new(),
                labels: (1..).zip(records.names.names.clone()).collect(),
            }),
            _ => Meaning::Quantity,
        };
        let title = arguments.get("title").map_or_else(|| description.clone(), str::to_owned);
        let (crs, layers) = (&|| Ok(crs.clone()), vec![(description, summary)]);
        staged.push(output.finish(
            &Metadata {
                grid: &grid,
                crs,
                region: region.as_ref(),
                input,
                title,
                command: &command,
                layers,
                meaning,
            },
            console,
        )?);
    }
    staging::commit(staged)?;
    names.iter().zip(reports).for_each(|(name, report)| console.message(&format!("{name}: {report}")));
    Ok(())
}

/// A category that is text is stored as its place among the categories, from 1.
fn category_number(scorer: &Scorer, category: u32, as_text: bool) -> Number {
    if as_text {
        Number::Integer(i128::from(category) + 1)
    } else {
        scorer.categories.numbers[category as usize]
    }
}

/// The smallest type that holds all that a measure can be.
fn output_type(scorer: &Scorer, measure: &Measure, records: &Records) -> OutputType {
    let (names, numbers) = (&records.names.names, &records.names.numbers);
    let values = match measure.formula {
        Formula::Float(_) | Formula::OfRichness(_) => return OutputType::new(CellType::F32),
        Formula::Cells(_) => vec![Number::Integer(records.rows.len() as i128)],
        Formula::Category(_) if scorer.cell_kind() != ValueKind::Text => numbers.clone(),
        Formula::Richness | Formula::Category(_) => vec![Number::Integer(names.len() as i128)],
    };
    let mut types =
        [CellType::U8, CellType::U16, CellType::I32, CellType::I64].map(OutputType::new).into_iter();
    types
        .find(|output_type| values.iter().all(|&value| output_type.encode(value).is_some()))
        .unwrap_or(OutputType::new(CellType::F64))
}

struct TileCounter<'a> {
    index: &'a Index<2>,
    scorer: &'a Scorer<'a>,
    lattice: Lattice,
    reach: Reach,
    output_types: &'a [OutputType],
}

impl TileCounter<'_> {
    /// Writes one tile of each output, and returns their statistics.
    fn paint(&self, tile: Rect, outputs: &[Box<dyn Output>]) -> Result<Vec<Statistics>> {
        let Self { scorer, lattice, reach, output_types, .. } = *self;
        let mut search = Search::new(&self.index.0);
        let mut tiles: Vec<_> = output_types
            .iter()
            .map(|output_type| (vec![0; TILE * TILE * output_type.cell.bytes()], Statistics::default()))
            .collect();
        let as_text = scorer.cell_kind() == ValueKind::Text;
        for part in tile.tiles(grid::SIDE, grid::SIDE) {
            let counts = grid::richness(&mut search, lattice, reach, part);
            // Neighbours with the same score are stored together.
            let runs = part.rows().flat_map(|y| {
                let runs = counts[y - part.y][..part.width]
                    .chunk_by(|a, b| a == b && (*a == 0 || scorer.richness_suffices()));
                runs.scan(part.x, move |x, run| Some((std::mem::replace(x, *x + run.len()), y, run)))
            });
            for (x, y, run) in runs {
                let richness = run[0];
                let window =
                    || AreaQuery::always(Area::Around(Neighbourhood::new(lattice.centre(x, y), reach)));
                let totals = if richness == 0 || scorer.richness_suffices() {
                    None
                } else {
                    Some(search.totals(&window()))
                };
                let scores = scorer.scores(
                    totals.map_or(richness, |totals| totals.len() as u32),
                    totals.unwrap_or_default(),
                );
                for ((score, &output_type), (bytes, summary)) in scores.zip(output_types).zip(&mut tiles) {
                    let value = match score {
                        Score::Null => None,
                        Score::Integer(whole) => Some(Number::Integer(whole.into())),
                        Score::Float(real) => Some(Number::Float((real as f32).into())),
                        Score::Category(category) => Some(category_number(scorer, category, as_text)),
                    };
                    let cell = &mut bytes[((y - tile.y) * TILE + x - tile.x) * output_type.cell.bytes()..]
                        [..run.len() * output_type.cell.bytes()];
                    output_type.fill(value, cell, summary).map_err(|_| {
                        error!("a result does not fit any cell type; check the weights and the categories")
                    })?;
                }
            }
        }
        outputs
            .iter()
            .zip(tiles)
            .map(|(output, (bytes, summary))| output.write(0, tile, &bytes).map(|()| summary))
            .collect()
    }
}
