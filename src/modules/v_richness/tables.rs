//! What v.richness writes for `windows=`: a copy of that layer with more columns, the report and the matches.

use std::path::PathBuf;

use super::scores::Scorer;
use super::task::PointTask;
use crate::error::{Result, bail};
use crate::io::dataset::CreateOptions;
use crate::io::features::{self, Feature, FeaturePlace, FeatureWriter, Layer, Origin, Report, ReportPlace};
use crate::io::gdal::Crs;
use crate::io::table::{self, Field, Records, Table};
use crate::io::values::{Column, Value, ValueKind};
use crate::measures::Score;
use crate::points::Total;
use crate::raster::Number;

/// What one window holds. The totals are for the report, and the points for the matches.
#[derive(Default)]
pub struct WindowContents {
    pub scores: Vec<Score>,
    pub totals: Vec<Total>,
    pub points: Vec<usize>,
}

/// The tables' names and columns, checked before any record is read.
pub struct TablePlaces {
    pub name: String,
    pub columns: Vec<String>,
    label: Option<usize>,
    output: FeaturePlace,
    matches: Option<FeaturePlace>,
    report: Option<ReportPlace>,
}

pub struct NewTables<'a> {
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

impl TablePlaces {
    /// `inputs` are the files that no result may replace.
    pub fn new(task: &PointTask, layer: &Layer, inputs: &[PathBuf]) -> Result<Self> {
        let (settings, create_options) = (task.settings, task.create_options(inputs));
        let label =
            settings.label_column.as_ref().map(|name| table::column(&layer.file, "label_column", name));
        let label = label.transpose()?.or(layer.key_column());
        let name = settings.output.of_outputs(1)?.remove(0);
        let output = FeaturePlace::new(&name, create_options)?;
        let columns = column_names(task, layer, output.is_shapefile())?;
        let plain = CreateOptions { format: None, creation_options: &[], ..create_options };
        let matches = settings.matches.as_ref().map(|name| FeaturePlace::new(name, plain)).transpose()?;
        let report = settings.report.as_ref().map(|name| ReportPlace::new(name, plain)).transpose()?;
        if settings.matches.as_ref() == Some(&name) {
            bail!(Options, "matches= and output= have the same name; give each its own");
        }
        Ok(Self { name, columns, label, output, matches, report })
    }

    pub fn create<'a>(
        self,
        task: &PointTask,
        layer: &'a Layer,
        crs: Option<&Crs>,
        records: &'a Records,
        scorer: &'a Scorer,
    ) -> Result<NewTables<'a>> {
        let added = self
            .columns
            .iter()
            .zip(scorer.measures.iter().flat_map(|measure| vec![measure; task.settings.radii().len()]))
            .map(|(name, measure)| Column::new(name, scorer.kind(measure)));
        let label_kind =
            if task.settings.label_column.is_some() { ValueKind::Text } else { ValueKind::Integer };
        let radii = if task.settings.radius.len() > 1 { task.settings.radius.clone() } else { Vec::new() };
        let with = |more: [Column; 2]| {
            let radius = radii.first().map(|_| Column::new("radius", ValueKind::Float));
            let window = [Column::new("window", label_kind)].into_iter().chain(radius);
            window.chain([Column::new("category", scorer.category_kind())]).chain(more).collect::<Vec<_>>()
        };
        let weight = || Column::new("weight", ValueKind::Float);
        let totals = with([Column::new("count", ValueKind::Integer), weight()]);
        let points = with([weight(), Column::new("record", ValueKind::Integer)]);
        Ok(NewTables {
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

/// A Shapefile's names have at most ten bytes, so there a measure goes by its abbreviation.
fn column_names(task: &PointTask, layer: &Layer, shapefile: bool) -> Result<Vec<String>> {
    let mut taken = layer.file.columns();
    let own = taken.len();
    let endings: Vec<String> = match &task.settings.radius[..] {
        [] | [_] => vec![String::new()],
        // A point is not legal in GRASS's names, nor in SQL without quotes.
        radii => radii.iter().map(|radius| format!("_{radius}").replace('.', "_")).collect(),
    };
    for (measure, ending) in
        task.choices.measures.iter().flat_map(|measure| endings.iter().map(move |ending| (measure, ending)))
    {
        let short = measure
            .aliases
            .first()
            .filter(|alias| shapefile && (3 - usize::from(!ending.is_empty())..=5).contains(&alias.len()));
        let name = format!(
            "{}{}{ending}",
            task.settings.prefix.as_deref().unwrap_or_default(),
            short.unwrap_or(&measure.name)
        );
        match table::find(&taken, &name) {
            Some(at) if at < own => {
                bail!(
                    Options,
                    "{} has a column {name} already; add a prefix, such as prefix=new_",
                    layer.file.name()
                )
            }
            Some(_) => bail!(Options, "method= has {} twice; leave one out", measure.name),
            None if shapefile && name.len() > 10 => bail!(
                Options,
                "the column name {name} is too long for a Shapefile; shorten prefix=, or write a GeoPackage"
            ),
            None if name.starts_with(|c: char| c.is_ascii_digit())
                || !name.chars().all(|c| c.is_alphanumeric() || c == '_') =>
            {
                bail!(
                    Options,
                    "the column name {name} is not legal; start prefix= with a letter, and use only letters, digits and _"
                )
            }
            None => taken.push(name),
        }
    }
    Ok(taken.split_off(own))
}

impl<'a> NewTables<'a> {
    /// Writes all that there is to say about the window in `row`, which has an answer for each radius.
    pub fn push(&mut self, row: u64, feature: &Feature, answers: Vec<WindowContents>) -> Result<()> {
        let Self { scorer, records, .. } = *self;
        let scores = (0..scorer.measures.len())
            .flat_map(|measure| answers.iter().map(move |answer| answer.scores[measure]));
        self.output.push(
            Origin::Feature(&self.layer.file, feature),
            scores.map(|score| scorer.value(score)).collect(),
        )?;
        let label = self.label(row, feature);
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

    fn label(&self, row: u64, feature: &Feature) -> Value<'a> {
        match self.label.map(|column| self.layer.file.field(feature, column)) {
            None => Value::Integer(row as i64),
            Some(Field::Missing) => Value::Null,
            Some(Field::Number(Number::Integer(whole))) => Value::Integer(whole as i64),
            Some(Field::Number(Number::Float(real))) => Value::Float(real),
            Some(Field::Text(text)) => Value::Text(text),
        }
    }

    pub fn publish(self, task: &PointTask) -> Result<()> {
        let report = Vec::from_iter(self.report.map(Report::finish).transpose()?);
        let layers = [self.output].into_iter().chain(self.matches);
        features::publish(layers, report, task.context.session, &task.context.command)
    }
}
