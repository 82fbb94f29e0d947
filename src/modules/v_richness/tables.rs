//! What v.richness writes for `windows=`: a copy of that layer with more columns, the long table, the report and the matches.

use std::path::PathBuf;

use super::scores::{Score, Scorer};
use super::task::PointTask;
use crate::error::Result;
use crate::io::dataset::CreateOptions;
use crate::io::features::{self, Feature, FeaturePlace, FeatureWriter, Layer, Origin, Report, ReportPlace};
use crate::io::gdal::Crs;
use crate::io::table::{self, Records};
use crate::io::values::{Column, Value, ValueKind};
use crate::measures::{Measure, Of, Outcome, Requirement};
use crate::modules::long_table::{LongColumns, LongTable, LongWindow};
use crate::modules::names::{self, Stem};
use crate::modules::{files, window_layer};
use crate::points::Total;
use crate::raster::{Monitor, Quiet};

/// What one window holds. The totals are for the report, and the points for the matches.
#[derive(Default)]
pub struct WindowContents {
    pub scores: Vec<Score>,
    pub totals: Vec<Total>,
    pub points: Vec<usize>,
}

impl WindowContents {
    pub fn of(scorer: &Scorer, totals: &[Total], reports: bool) -> Self {
        Self {
            scores: scorer.of_totals(totals),
            totals: if reports { totals.to_vec() } else { Vec::new() },
            points: Vec::new(),
        }
    }

    pub fn null(scorer: &Scorer) -> Self {
        Self { scores: vec![Score::Null; scorer.results.len()], ..Self::default() }
    }
}

/// The tables' names, checked before any record is read.
pub struct TablePlaces {
    name: String,
    label: Option<usize>,
    output: Option<FeaturePlace>,
    long: Option<ReportPlace>,
    matches: Option<FeaturePlace>,
    report: Option<ReportPlace>,
}

pub struct NewTables<'a> {
    /// The result's name and columns.
    pub summary: String,
    layer: &'a Layer,
    label: Option<usize>,
    records: &'a Records,
    scorer: &'a Scorer<'a>,
    /// Those of `radius=`, and those of a column.
    radii: Vec<f64>,
    own_radii: Vec<Option<f64>>,
    /// What `of=` has.
    chosen: String,
    output: Option<FeatureWriter<'a>>,
    long: Option<LongTable>,
    matches: Option<FeatureWriter<'a>>,
    report: Option<Report>,
}

/// From each measure with its category's ending.
fn column_names<'e>(
    task: &PointTask,
    layer: &Layer,
    asked: impl Iterator<Item = (&'static Measure, Option<&'e str>)>,
    output: Option<&FeaturePlace>,
    monitor: &dyn Monitor,
) -> Result<Vec<String>> {
    let (radii, Some(output)) = (&task.settings.radius, output) else { return Ok(Vec::new()) };
    let stems: Vec<Stem> =
        asked.map(|(measure, ending)| Stem::of(measure, ending, radii.len() > 1)).collect();
    names::columns(layer, task.settings.prefix.as_deref(), &stems, radii, output, monitor)
}

impl TablePlaces {
    /// `inputs` are the files that no result may replace.
    pub fn new(task: &PointTask, layer: &Layer, inputs: &[PathBuf]) -> Result<Self> {
        let (settings, create_options) = (task.settings, task.create_options(inputs));
        let label =
            settings.label_column.as_ref().map(|name| table::column(&layer.file, "label_column", name));
        let label = label.transpose()?.or(layer.key_column());
        let name = settings
            .output
            .as_ref()
            .map(|names| names.of_outputs(&[String::new()]))
            .transpose()?
            .map(|mut names| names.remove(0));
        let others = [("matches", &settings.matches), ("report", &settings.report), ("long", &settings.long)];
        files::check_apart(&Vec::from_iter(
            [("output", &name)].into_iter().chain(others).map(|(key, name)| (key, name.as_ref())),
        ))?;
        let output = name.as_ref().map(|name| FeaturePlace::new(name, create_options)).transpose()?;
        let may_be_each = |measure: &Measure| {
            measure.requires(Requirement::Of) && settings.of.iter().any(|word| Of::is_each(word))
        };
        let known = task.choices.measures.iter().filter(|measure| !may_be_each(measure));
        column_names(
            task,
            layer,
            known.map(|&measure| (measure, None)),
            output.as_ref(),
            &Quiet(task.console),
        )?;
        let plain = CreateOptions { format: None, creation_options: &[], ..create_options };
        let matches = settings.matches.as_ref().map(|name| FeaturePlace::new(name, plain)).transpose()?;
        let place =
            |name: &Option<String>| name.as_ref().map(|name| ReportPlace::new(name, plain)).transpose();
        let (long, report) = (place(&settings.long)?, place(&settings.report)?);
        Ok(Self {
            name: name.or(settings.long.clone()).unwrap_or_default(),
            label,
            output,
            long,
            matches,
            report,
        })
    }

    pub fn create<'a>(
        self,
        task: &PointTask,
        (layer, own_radii): (&'a Layer, Vec<Option<f64>>),
        crs: Option<&Crs>,
        records: &'a Records,
        scorer: &'a Scorer,
    ) -> Result<NewTables<'a>> {
        let endings = names::endings(scorer.each_name());
        let ending = |each: u32| scorer.each.binary_search(&each).ok().map(|place| &*endings[place]);
        let asked = scorer.results.iter().map(|&(measure, each)| (measure, each.and_then(ending)));
        let columns = column_names(task, layer, asked, self.output.as_ref(), task.console)?;
        let kinds = scorer
            .results
            .iter()
            .flat_map(|(measure, _)| vec![scorer.kind(measure); task.settings.radii().len()]);
        let added = columns.iter().zip(kinds).map(|(name, kind)| Column::new(name, kind));
        let (settings, window) = (task.settings, window_layer::label_kind(&task.settings.label_column));
        let radius = (settings.radius.len() > 1).then_some(ValueKind::Float);
        let first =
            [("window", Some(window)), ("radius", radius), ("category", Some(scorer.category_kind()))];
        let (whole, weight) = (Some(ValueKind::Integer), ("weight", Some(ValueKind::Float)));
        let totals = [&first[..], &[("count", whole), weight]].concat();
        let points = first.into_iter().chain([weight, ("record", whole)]);
        let points = Vec::from_iter(points.filter_map(|(name, kind)| Some(Column::new(name, kind?))));
        let measures = || task.choices.measures.iter();
        let is_each = settings.of.iter().any(|word| Of::is_each(word));
        let long = LongColumns {
            window,
            has_raster: false,
            has_radius: !settings.radius.is_empty() || settings.radius_column.is_some(),
            category: measures()
                .any(|own| own.requires(Requirement::Of))
                .then(|| if is_each { scorer.category_kind() } else { ValueKind::Text }),
            has_label: measures().any(|own| own.scale.outcome == Outcome::Category),
            has_data_percent: false,
        };
        let shown = if self.output.is_some() {
            names::few(&columns, "columns")
        } else {
            "a row for each value".into()
        };
        let added = Vec::from_iter(added);
        Ok(NewTables {
            summary: format!("{}: {shown}", self.name),
            layer,
            label: self.label,
            records,
            scorer,
            radii: settings.radius.to_vec(),
            own_radii,
            chosen: settings.of.join(","),
            report: self.report.map(|place| place.create(&totals)).transpose()?,
            long: self.long.map(|place| LongTable::new(place, long)).transpose()?,
            output: self.output.map(|place| place.create(Some(layer), crs, &added)).transpose()?,
            matches: self.matches.map(|place| place.create(None, crs, &points)).transpose()?,
        })
    }
}

impl<'a> NewTables<'a> {
    /// Writes all that there is to say about the window in `row`, which has an answer for each radius.
    pub fn push(&mut self, row: u64, feature: &Feature, answers: Vec<WindowContents>) -> Result<()> {
        let Self { scorer, records, .. } = *self;
        if let Some(output) = &mut self.output {
            let scores = (0..scorer.results.len())
                .flat_map(|measure| answers.iter().map(move |answer| answer.scores[measure]));
            output.push(
                Origin::Feature(&self.layer.file, feature),
                scores.map(|score| scorer.value(score)).collect(),
            )?;
        }
        let label = window_layer::label(&self.layer.file, self.label, row, feature);
        let category = |category: u32| scorer.value(Score::Category(category));
        for (number, answer) in answers.into_iter().enumerate() {
            let radius =
                self.radii.get(number).copied().or(self.own_radii.get(row as usize - 1).copied().flatten());
            self.push_long(
                &LongWindow { window: &label, raster: "", radius, data_percent: 100.0 },
                &answer.scores,
            )?;
            if let Some(report) = &mut self.report {
                for Total { category: own, count, weight } in answer.totals {
                    report.push([
                        label.clone(),
                        radius.into(),
                        category(own),
                        Value::Integer(count.into()),
                        Value::Float(weight),
                    ])?;
                }
            }
            if let Some(matches) = &mut self.matches {
                for point in answer.points {
                    let weight = Value::Float(records.weights.get(point).copied().unwrap_or(1.0));
                    let window =
                        [label.clone()].into_iter().chain((self.radii.len() > 1).then(|| radius.into()));
                    let own = [
                        category(records.categories[point]),
                        weight,
                        Value::Integer(records.rows[point] as i64),
                    ];
                    matches.push(Origin::Point(records.positions[point]), window.chain(own).collect())?;
                }
            }
        }
        Ok(())
    }

    /// A measure whose value is a category has its name as the label.
    fn push_long(&mut self, window: &LongWindow, scores: &[Score]) -> Result<()> {
        let (scorer, Some(table)) = (self.scorer, &mut self.long) else { return Ok(()) };
        for (&(measure, each), &score) in scorer.results.iter().zip(scores) {
            let chosen = measure.requires(Requirement::Of).then_some(self.chosen.as_str());
            let category = each.map_or(chosen.into(), |each| scorer.value(Score::Category(each)));
            let label = if let Score::Category(own) = score {
                Some(&*scorer.categories.names[own as usize])
            } else {
                None
            };
            let value = match scorer.value(score) {
                Value::Integer(whole) => Some(whole as f64),
                Value::Float(real) => Some(real),
                Value::Null | Value::Text(_) => None,
            };
            table.push(window, measure, (category, label), value)?;
        }
        Ok(())
    }

    pub fn publish(self, task: &PointTask) -> Result<()> {
        let staged = self.long.map(LongTable::finish).into_iter().chain(self.report.map(Report::finish));
        let layers = self.output.into_iter().chain(self.matches);
        features::publish(layers, staged.collect::<Result<_>>()?, task.context.session, &task.context.command)
    }
}
