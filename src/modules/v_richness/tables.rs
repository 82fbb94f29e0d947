//! What v.richness writes for `windows=`: a copy of that layer with more columns, the report and the matches.

use crate::raster::{Monitor, Quiet};
use std::path::PathBuf;

use super::scores::{Score, Scorer};
use super::task::PointTask;
use crate::error::{Result, bail};
use crate::io::dataset::CreateOptions;
use crate::io::features::{self, Feature, FeaturePlace, FeatureWriter, Layer, Origin, Report, ReportPlace};
use crate::io::gdal::Crs;
use crate::io::table::{self, Records};
use crate::io::values::{Column, Value, ValueKind};
use crate::measures::{Measure, Of, Requirement};
use crate::modules::names::{self, Stem};
use crate::modules::window_layer;
use crate::points::Total;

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
    output: FeaturePlace,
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
    /// Empty unless there are several.
    radii: Vec<f64>,
    output: FeatureWriter<'a>,
    matches: Option<FeatureWriter<'a>>,
    report: Option<Report>,
}

/// From each measure with its category's ending.
fn column_names<'e>(
    task: &PointTask,
    layer: &Layer,
    asked: impl Iterator<Item = (&'static Measure, Option<&'e str>)>,
    output: &FeaturePlace,
    monitor: &dyn Monitor,
) -> Result<Vec<String>> {
    let radii = &task.settings.radius;
    let stems: Vec<Stem> =
        asked.map(|(measure, ending)| Stem::of(measure, ending, radii.len() > 1)).collect();
    names::columns(layer, task.settings.prefix.as_deref(), &stems, radii, output.is_shapefile(), monitor)
}

impl TablePlaces {
    /// `inputs` are the files that no result may replace.
    pub fn new(task: &PointTask, layer: &Layer, inputs: &[PathBuf]) -> Result<Self> {
        let (settings, create_options) = (task.settings, task.create_options(inputs));
        let label =
            settings.label_column.as_ref().map(|name| table::column(&layer.file, "label_column", name));
        let label = label.transpose()?.or(layer.key_column());
        let name = settings.output()?.of_outputs(&[String::new()])?.remove(0);
        let output = FeaturePlace::new(&name, create_options)?;
        let may_be_each = |measure: &Measure| {
            measure.requires(Requirement::Of) && settings.of.iter().any(|word| Of::is_each(word))
        };
        let known = task.choices.measures.iter().filter(|measure| !may_be_each(measure));
        column_names(task, layer, known.map(|&measure| (measure, None)), &output, &Quiet(task.console))?;
        let plain = CreateOptions { format: None, creation_options: &[], ..create_options };
        let matches = settings.matches.as_ref().map(|name| FeaturePlace::new(name, plain)).transpose()?;
        let report = settings.report.as_ref().map(|name| ReportPlace::new(name, plain)).transpose()?;
        if settings.matches.as_ref() == Some(&name) {
            bail!(Options, "matches= and output= have the same name; give each its own");
        }
        Ok(Self { name, label, output, matches, report })
    }

    pub fn create<'a>(
        self,
        task: &PointTask,
        layer: &'a Layer,
        crs: Option<&Crs>,
        records: &'a Records,
        scorer: &'a Scorer,
    ) -> Result<NewTables<'a>> {
        let endings = names::endings(scorer.each_name());
        let ending = |each: u32| scorer.each.binary_search(&each).ok().map(|place| &*endings[place]);
        let asked = scorer.results.iter().map(|&(measure, each)| (measure, each.and_then(ending)));
        let columns = column_names(task, layer, asked, &self.output, task.console)?;
        let kinds = scorer
            .results
            .iter()
            .flat_map(|(measure, _)| vec![scorer.kind(measure); task.settings.radii().len()]);
        let added = columns.iter().zip(kinds).map(|(name, kind)| Column::new(name, kind));
        let label_kind =
            if task.settings.label_column.is_some() { ValueKind::Text } else { ValueKind::Integer };
        let radii = if task.settings.radius.len() > 1 { task.settings.radius.to_vec() } else { Vec::new() };
        let with = |more: [Column; 2]| {
            let radius = radii.first().map(|_| Column::new("radius", ValueKind::Float));
            let window = [Column::new("window", label_kind)].into_iter().chain(radius);
            window.chain([Column::new("category", scorer.category_kind())]).chain(more).collect::<Vec<_>>()
        };
        let weight = || Column::new("weight", ValueKind::Float);
        let totals = with([Column::new("count", ValueKind::Integer), weight()]);
        let points = with([weight(), Column::new("record", ValueKind::Integer)]);
        Ok(NewTables {
            summary: format!("{}: {}", self.name, names::few(&columns, "columns")),
            layer,
            label: self.label,
            records,
            scorer,
            radii,
            report: self.report.map(|place| place.create(&totals)).transpose()?,
            output: self.output.create(Some(layer), crs, &added.collect::<Vec<_>>())?,
            matches: self.matches.map(|place| place.create(None, crs, &points)).transpose()?,
        })
    }
}

impl<'a> NewTables<'a> {
    /// Writes all that there is to say about the window in `row`, which has an answer for each radius.
    pub fn push(&mut self, row: u64, feature: &Feature, answers: Vec<WindowContents>) -> Result<()> {
        let Self { scorer, records, .. } = *self;
        let scores = (0..scorer.results.len())
            .flat_map(|measure| answers.iter().map(move |answer| answer.scores[measure]));
        self.output.push(
            Origin::Feature(&self.layer.file, feature),
            scores.map(|score| scorer.value(score)).collect(),
        )?;
        let label = window_layer::label(&self.layer.file, self.label, row, feature);
        for (number, answer) in answers.into_iter().enumerate() {
            let radius = self.radii.get(number).map(|&radius| Value::Float(radius));
            let with = |category: u32, more: [Value<'a>; 2]| {
                let category = scorer.value(Score::Category(category));
                [label.clone()]
                    .into_iter()
                    .chain(radius.clone())
                    .chain([category])
                    .chain(more)
                    .collect::<Vec<_>>()
            };
            if let Some(report) = &mut self.report {
                for total in answer.totals {
                    report.push(&with(
                        total.category,
                        [Value::Integer(total.count.into()), Value::Float(total.weight)],
                    ))?;
                }
            }
            if let Some(matches) = &mut self.matches {
                for point in answer.points {
                    let weight = Value::Float(records.weights.get(point).copied().unwrap_or(1.0));
                    let values =
                        with(records.categories[point], [weight, Value::Integer(records.rows[point] as i64)]);
                    matches.push(Origin::Point(records.positions[point]), values)?;
                }
            }
        }
        Ok(())
    }

    pub fn publish(self, task: &PointTask) -> Result<()> {
        let report = Vec::from_iter(self.report.map(Report::finish).transpose()?);
        let layers = [self.output].into_iter().chain(self.matches);
        features::publish(layers, report, task.context.session, &task.context.command)
    }
}
