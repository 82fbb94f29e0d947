//! v.richness with `windows=`: a copy of that layer with more columns, and the report and the matches.

use gdal::vector::Feature;

use super::Task;
use super::layers::{Finished, Layer, Place, Writer};
use super::limits::Limits;
use super::scores::{Score, Scorer};
use crate::error::{Result, bail};
use crate::geometry::{Area, Neighbourhood, Reach};
use crate::io::gdal::{FeatureGeometry, Origin};
use crate::io::staging;
use crate::io::table::{self, Field, Records, Table};
use crate::io::values::{Column, Report, ReportPlace, Value, ValueKind};
use crate::points::area_query::AreaQuery;
use crate::points::{Bounds, Index, search};
use crate::raster::{Monitor, Number};

struct WindowCounter<'a> {
    task: &'a Task<'a>,
    layer: &'a Layer,
    label: Option<usize>,
    limits: Limits,
    records: &'a Records,
    scorer: &'a Scorer<'a>,
    reach: &'a dyn Fn(f64) -> Reach,
    /// In lon/lat: a full turn of longitude, and the least and the greatest that the points have.
    longitudes: Option<(f64, f64, f64)>,
    output: Writer<'a>,
    matches: Option<Writer<'a>>,
    report: Option<Report>,
}

pub fn run(task: &Task) -> Result<()> {
    let (arguments, points, layer) = (task.arguments, task.open_points()?, Layer::windows(task)?);
    let name = layer.file.name();
    let column = |key| arguments.get(key).map(|name| table::column(&layer.file, key, name)).transpose();
    let label = column("label_column")?.or(layer.key_column());
    let [radius, start, end] = [column("radius_column")?, column("start_column")?, column("end_column")?];

    let files = [points.files(), layer.files()].concat();
    let create_options = task.create_options(&files);
    let output_name = crate::modules::results::output_names(arguments, 1)?[0];
    let place = Place::new(output_name, create_options)?;
    let names = column_names(task, &layer, place.is_shapefile())?;
    let plain = crate::io::dataset::CreateOptions { format: None, creation_options: &[], ..create_options };
    let matches = arguments.get("matches").map(|name| Place::new(name, plain)).transpose()?;
    let report = arguments.get("report").map(|name| ReportPlace::new(name, plain)).transpose()?;
    if arguments.get("matches") == Some(output_name) {
        bail!("matches= and output= have the same name; give each its own");
    }

    let mut records = task.read_points(points)?;
    let possible = task.filter(&mut records)?;
    let (total, limits) =
        (layer.file.count()?, Limits::read(task, &layer.file, radius, [start, end], records.clock)?);
    let crs = task.place(&mut records, (name, layer.file.crs()), 0.0)?;
    let longitudes = super::turn(crs.as_ref()).map(|turn| {
        let (west, east) =
            records.positions.iter().fold((turn, -turn), |(west, east), [x, _]| (x.min(west), x.max(east)));
        (turn, west, east)
    });
    let (scorer, reach) = (task.scorer(&records, possible)?, task.reach(crs.as_ref())?);

    let added: Vec<Column> = names
        .into_iter()
        .zip(scorer.measures)
        .map(|(name, measure)| Column { name, kind: scorer.kind(measure) })
        .collect();
    let label_kind = if arguments.has("label_column") { ValueKind::Text } else { ValueKind::Integer };
    let point_columns = [
        ("window", label_kind),
        ("category", scorer.category_kind()),
        ("weight", ValueKind::Float),
        ("record", ValueKind::Integer),
    ];
    let point_columns = point_columns.map(|(name, kind)| Column { name: name.into(), kind });
    let totals = [("count", ValueKind::Integer), ("weight", ValueKind::Float)]
        .map(|(name, kind)| Column { name: name.into(), kind });
    let report = report.map(|place| place.create(&[&point_columns[..2], &totals].concat())).transpose()?;
    let output = place.create(Some(&layer), crs.as_ref(), &added)?;
    let matches = matches.map(|place| place.create(None, crs.as_ref(), &point_columns)).transpose()?;
    let mut counting = WindowCounter {
        task,
        layer: &layer,
        label,
        limits,
        records: &records,
        scorer: &scorer,
        reach: &reach,
        longitudes,
        output,
        matches,
        report,
    };
    if start.or(end).is_some() {
        let positions: Vec<[f64; 3]> =
            records.positions.iter().zip(&records.times).map(|(&[x, y], &time)| [x, y, time]).collect();
        counting.count(&task.index(&positions, &records)?, total)?;
    } else {
        counting.count(&task.index(&records.positions, &records)?, total)?;
    }

    layer.file.warnings().iter().for_each(|warning| task.console.warn(warning));
    let mut staged: Vec<_> = counting.report.map(Report::finish).transpose()?.into_iter().collect();
    let mut drafts = Vec::new();
    for (number, writer) in [counting.output].into_iter().chain(counting.matches).enumerate() {
        match writer.finish(task, number)? {
            Finished::File(file) => staged.push(file),
            Finished::Map(draft) => drafts.push(draft),
        }
    }
    staging::commit(staged)?;
    drafts.into_iter().try_for_each(|draft| draft.publish())?;
    let columns = crate::text::list(added.iter().map(|column| &column.name));
    task.console.message(&format!(
        "{output_name}: {columns} in {total} windows, from {} records",
        records.rows.len()
    ));
    Ok(())
}

/// A Shapefile's names have at most ten bytes, so there a measure goes by its abbreviation.
fn column_names(task: &Task, layer: &Layer, shapefile: bool) -> Result<Vec<String>> {
    let mut taken = layer.file.columns();
    let own = taken.len();
    for measure in &task.choices.measures {
        let short = measure.aliases.first().filter(|alias| shapefile && (3..=5).contains(&alias.len()));
        let name =
            format!("{}{}", task.arguments.get("prefix").unwrap_or_default(), short.unwrap_or(&measure.name));
        match table::find(&taken, &name) {
            Some(at) if at < own => {
                bail!("{} has a column {name} already; add a prefix, such as prefix=new_", layer.file.name())
            }
            Some(_) => bail!("method= has {} twice; leave one out", measure.name),
            None if shapefile && name.len() > 10 => bail!(
                "the column name {name} is too long for a Shapefile; shorten prefix=, or write a GeoPackage"
            ),
            None if name.starts_with(|c: char| c.is_ascii_digit())
                || !name.chars().all(|c| c.is_alphanumeric() || c == '_') =>
            {
                bail!(
                    "the column name {name} is not legal; start prefix= with a letter, and use only letters, digits and _"
                )
            }
            None => taken.push(name),
        }
    }
    Ok(taken.split_off(own))
}

impl<'a> WindowCounter<'a> {
    fn count<const D: usize>(&mut self, index: &Index<D>, total: u64) -> Result<()> {
        let (task, layer, scorer, records) = (self.task, self.layer, self.scorer, self.records);
        let (reports, lists) = (self.report.is_some(), self.matches.is_some());
        let (mut done, mut unplaced) = (0, 0);
        // A window's totals and points can be many, so few are held at once.
        let batch = if lists {
            2 * task.pool.current_num_threads()
        } else if reports {
            256
        } else {
            8192
        };
        layer.file.batches(batch, |features| {
            let windows = (done + 1..)
                .zip(features)
                .map(|(row, feature)| self.window(row, feature))
                .collect::<Result<Vec<_>>>()?;
            let placed: Vec<bool> = windows.iter().map(Option::is_some).collect();
            let nothing = || AreaQuery::always(Area::Box(Bounds { min: [f64::NAN; 2], max: [f64::NAN; 2] }));
            let windows: Vec<AreaQuery> =
                windows.into_iter().map(|window| window.unwrap_or_else(nothing)).collect();
            let answers = task.pool.install(|| {
                index.0.map(&windows, |search, window| {
                    let totals = if reports { search.totals(window).to_vec() } else { Vec::new() };
                    let scores =
                        if reports { scorer.of_totals(&totals) } else { scorer.search(search, window) };
                    (
                        scores,
                        totals,
                        if lists { search::points(search.tree, window, None) } else { Vec::new() },
                    )
                })
            });
            for ((feature, (scores, totals, points)), placed) in features.iter().zip(answers).zip(placed) {
                (done, unplaced) = (done + 1, unplaced + u64::from(!placed));
                let values =
                    scores.into_iter().map(|score| scorer.value(if placed { score } else { Score::Null }));
                self.output.push(Origin::Feature(&layer.file, feature), values.collect())?;
                let (label, category) =
                    (self.label(done, feature), |category| scorer.value(Score::Category(category)));
                if let Some(report) = &mut self.report {
                    totals.iter().try_for_each(|t| {
                        report.push(&[
                            label.clone(),
                            category(t.category),
                            Value::Integer(t.count.into()),
                            Value::Float(t.weight),
                        ])
                    })?;
                }
                if let Some(matches) = &mut self.matches {
                    for point in points {
                        let weight = Value::Float(records.weights.get(point).copied().unwrap_or(1.0));
                        let values = vec![
                            label.clone(),
                            category(records.categories[point]),
                            weight,
                            Value::Integer(records.rows[point] as i64),
                        ];
                        matches.push(Origin::Point(records.positions[point]), values)?;
                    }
                }
            }
            task.console.progress((done as f64 / total as f64).min(1.0))
        })?;
        if unplaced > 0 {
            task.console.warn(&format!("{unplaced} windows have no geometry or no radius, and get null"));
        }
        Ok(())
    }

    fn label(&self, row: u64, feature: &Feature) -> Value<'a> {
        match self.label.map(|column| self.layer.file.field(feature, column)) {
            None => Value::Integer(row as i64),
            Some(Field::Missing) => Value::Null,
            Some(Field::Number(Number::Integer(whole))) => Value::Integer(whole as i64),
            Some(Field::Number(Number::Float(real))) => Value::Float(real),
            Some(Field::Text(text)) => Value::Text(text),
        }
    }

    /// In lon/lat, an area that spans `xs` is also a turn to the east and to the west, if points are there.
    fn round_the_globe(&self, xs: impl Iterator<Item = f64>, shifted: impl Fn(f64) -> Area) -> Area {
        let Some((turn, west, east)) = self.longitudes else { return shifted(0.0) };
        let (least, most) = xs.fold((f64::MAX, f64::MIN), |(least, most), x| (x.min(least), x.max(most)));
        let shifts: Vec<f64> = [-turn, 0.0, turn]
            .into_iter()
            .filter(|shift| least + shift <= east && west <= most + shift)
            .collect();
        match shifts[..] {
            [] => shifted(0.0),
            [only] => shifted(only),
            _ => Area::Several(shifts.into_iter().map(shifted).collect()),
        }
    }

    /// `None` for a feature without a geometry or a radius.
    fn window(&self, row: u64, feature: &Feature) -> Result<Option<AreaQuery>> {
        let file = &self.layer.file;
        let (radius, times) = self.limits.of(row);
        let has_radius = self.task.radius.is_some() || radius.is_some();
        let area = match FeatureGeometry::of(feature) {
            FeatureGeometry::Points(points) if points.is_empty() => return Ok(None),
            FeatureGeometry::Points(_) if !has_radius => {
                bail!("the windows in {} are points; give them a radius= or a radius_column=", file.name())
            }
            FeatureGeometry::Points(points) if points.len() == 1 => {
                let Some(reach) = radius.unwrap_or(self.task.radius).map(self.reach) else { return Ok(None) };
                let ([x, y], radius) = (points[0], reach.radius);
                match reach {
                    Reach { radians: Some(_), .. } => Area::Around(Neighbourhood::new([x, y], reach)),
                    _ => {
                        self.round_the_globe([x - radius, x + radius].into_iter(), |shift| match reach.disk {
                            true => Area::Around(Neighbourhood::new([x + shift, y], reach)),
                            false => Area::Box(Bounds {
                                min: [x + shift - radius, y - radius],
                                max: [x + shift + radius, y + radius],
                            }),
                        })
                    }
                }
            }
            FeatureGeometry::Polygons(_) if has_radius || self.task.arguments.flag('c') => {
                bail!(
                    "the windows in {} are polygons, and a radius or a disk is only for points; leave those out, or buffer the polygons",
                    file.name()
                )
            }
            FeatureGeometry::Polygons(parts)
                if parts.iter().flatten().flatten().flatten().all(|at| at.is_finite()) =>
            {
                self.round_the_globe(parts.iter().flatten().flatten().map(|vertex| vertex[0]), |shift| {
                    let mut parts = parts.clone();
                    parts.iter_mut().flatten().flatten().for_each(|vertex| vertex[0] += shift);
                    Area::of_polygons(&parts)
                })
            }
            FeatureGeometry::Polygons(_) => {
                bail!("feature {row} of {} has a vertex that is not finite; mend its geometry", file.name())
            }
            FeatureGeometry::Points(_) => {
                bail!("feature {row} of {} has several points; split it into single ones", file.name())
            }
            FeatureGeometry::Other(kind) => {
                bail!("feature {row} of {} is a {kind}; a window is a polygon or a point", file.name())
            }
        };
        Ok(Some(AreaQuery { area, times }))
    }
}
