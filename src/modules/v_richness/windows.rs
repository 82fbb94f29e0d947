//! v.richness with `windows=`: the measures in each feature of a layer.

use super::limits::Limits;
use super::queries::WindowQueries;
use super::scores::Scorer;
use super::tables::{NewTables, TablePlaces, WindowContents};
use super::task::{PointTask, turn};
use crate::error::Result;
use crate::geometry::Area;
use crate::io::features::Layer;
use crate::io::table::{self, Table};
use crate::measures::Score;
use crate::points::area_query::AreaQuery;
use crate::points::search::{self, Search};
use crate::points::{Bounds, Index};
use crate::raster::Monitor;

/// The windows that are answered together. Fewer are if each has its totals, and fewer still if its points.
const BATCH: usize = 8192;
const BATCH_WITH_TOTALS: usize = 256;
const BATCH_WITH_POINTS_PER_THREAD: usize = 2;

pub fn run(task: &PointTask, windows: &str) -> Result<()> {
    let &PointTask { settings, context, console, .. } = task;
    let points = task.open_points()?;
    let layer = Layer::open(windows, context.session, settings.request(true), console)?;
    let column = |key, name: &Option<String>| {
        name.as_ref().map(|name| table::column(&layer.file, key, name)).transpose()
    };
    let radius = column("radius_column", &settings.radius_column)?;
    let period =
        [column("start_column", &settings.start_column)?, column("end_column", &settings.end_column)?];
    let places = TablePlaces::new(task, &layer, &[points.files(), layer.files()].concat())?;

    let mut records = task.read_points(points)?;
    let possible = task.filter(&mut records)?;
    let (name, total) = (layer.file.name(), layer.file.count()?);
    let limits = Limits::read(task, &layer.file, radius, period, records.clock)?;
    let crs = task.place(&mut records, (name, layer.file.crs()), 0.0)?;
    let longitudes = turn(crs.as_ref()).map(|turn| {
        let (west, east) =
            records.positions.iter().fold((turn, -turn), |(west, east), [x, _]| (x.min(west), x.max(east)));
        (turn, west, east)
    });
    let (scorer, reach) = (task.scorer(&records, possible)?, task.reach(crs.as_ref())?);
    let queries = WindowQueries { settings, name, limits, reach: &reach, longitudes };

    let columns = crate::text::list(&places.columns);
    let done = format!("{}: {columns} in {total} windows, from {} records", places.name, records.rows.len());
    let mut tables = places.create(task, &layer, crs.as_ref(), &records, &scorer)?;
    let counter = WindowCounter { task, layer: &layer, total, queries, scorer: &scorer };
    if period != [None; 2] {
        let in_time: Vec<_> =
            records.positions.iter().zip(&records.times).map(|(&[x, y], &time)| [x, y, time]).collect();
        counter.count(&task.index(&in_time, &records)?, &mut tables)?;
    } else {
        counter.count(&task.index(&records.positions, &records)?, &mut tables)?;
    }

    layer.file.warnings().iter().for_each(|warning| console.warn(warning));
    tables.publish(task).inspect(|()| console.message(&done))
}

struct WindowCounter<'a> {
    task: &'a PointTask<'a>,
    layer: &'a Layer,
    /// The number of windows.
    total: u64,
    queries: WindowQueries<'a>,
    scorer: &'a Scorer<'a>,
}

impl WindowCounter<'_> {
    fn count<const D: usize>(&self, index: &Index<D>, tables: &mut NewTables) -> Result<()> {
        let Self { task, scorer, .. } = *self;
        let (reports, lists) = (task.settings.report.is_some(), task.settings.matches.is_some());
        let answer = |search: &mut Search<D>, window: &AreaQuery| {
            let totals = if reports { search.totals(window).to_vec() } else { Vec::new() };
            let scores = if reports { scorer.of_totals(&totals) } else { scorer.search(search, window) };
            WindowContents {
                scores,
                totals,
                points: if lists { search::points(search.tree, window, None) } else { Vec::new() },
            }
        };
        let batch = match (lists, reports) {
            (true, _) => BATCH_WITH_POINTS_PER_THREAD * task.pool.current_num_threads(),
            (_, true) => BATCH_WITH_TOTALS,
            _ => BATCH,
        };
        let (mut done, mut unplaced) = (0, 0);
        self.layer.file.batches(batch, |features| {
            let windows = (done + 1..).zip(features).map(|(row, feature)| self.queries.of(row, feature));
            let windows = windows.collect::<Result<Vec<_>>>()?;
            let placed: Vec<bool> = windows.iter().map(Option::is_some).collect();
            let nothing = || AreaQuery::always(Area::Box(Bounds { min: [f64::NAN; 2], max: [f64::NAN; 2] }));
            let windows: Vec<AreaQuery> =
                windows.into_iter().map(|window| window.unwrap_or_else(nothing)).collect();
            let answers = task.pool.install(|| index.0.map(&windows, answer));
            for ((feature, mut answer), placed) in features.iter().zip(answers).zip(placed) {
                if !placed {
                    answer.scores.fill(Score::Null);
                    unplaced += 1;
                }
                done += 1;
                tables.push(done, feature, answer)?;
            }
            task.console.progress((done as f64 / self.total as f64).min(1.0))
        })?;
        if unplaced > 0 {
            task.console.warn(&format!("{unplaced} windows have no geometry or no radius, and get null"));
        }
        Ok(())
    }
}
