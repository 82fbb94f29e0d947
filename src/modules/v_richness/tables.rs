//! What v.richness writes for `windows=`: a copy of that layer with more columns, the lists and the matches.

use std::path::PathBuf;

use super::lists::{ListPlaces, Lists};
use super::scores::{Score, Scorer, WindowContents};
use super::task::PointTask;
use crate::error::Result;
use crate::io::dataset::CreateOptions;
use crate::io::features::{self, Feature, FeaturePlace, FeatureWriter, Layer, Origin};
use crate::io::gdal::Crs;
use crate::io::table::{self, Records, Table};
use crate::io::values::{Column, Value, ValueKind};
use crate::measures::{Of, Requirement};
use crate::modules::names::{self, Stem};
use crate::modules::{long_table, window_layer};
use crate::raster::Quiet;

/// The tables' places, checked before any record is read.
pub struct TablePlaces {
    name: String,
    label: Option<usize>,
    output: Option<FeaturePlace>,
    matches: Option<FeaturePlace>,
    lists: ListPlaces,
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
    output: Option<FeatureWriter<'a>>,
    matches: Option<FeatureWriter<'a>>,
    lists: Lists<'a>,
}

/// Those to add to a layer of this name and these columns.
pub fn new_columns(
    task: &PointTask,
    scorer: &Scorer,
    layer: (&str, Vec<String>),
    output: &FeaturePlace,
) -> Result<Vec<Column>> {
    let (settings, endings) = (task.settings, names::endings(scorer.each_name()));
    let ending = |each: u32| scorer.each.binary_search(&each).ok().map(|place| &*endings[place]);
    let stems = scorer
        .results
        .iter()
        .map(|&(measure, each)| Stem::of(measure, each.and_then(ending), settings.radius.len() > 1));
    let names = names::columns(
        layer,
        settings.prefix.as_deref(),
        &Vec::from_iter(stems),
        &settings.radius,
        output,
        task.console,
    )?;
    let kinds =
        scorer.results.iter().flat_map(|(measure, _)| vec![scorer.kind(measure); settings.radii().len()]);
    Ok(names.iter().zip(kinds).map(|(name, kind)| Column::new(name, kind)).collect())
}

/// What a result of this name has, for a message.
pub fn summary(name: &str, columns: &[Column]) -> String {
    let names = Vec::from_iter(columns.iter().map(|column| column.name.clone()));
    format!(
        "{name}: {}",
        if names.is_empty() { "a row for each value".into() } else { names::few(&names, "columns") }
    )
}

impl TablePlaces {
    /// `inputs` are the files that no result may replace.
    pub fn new(task: &PointTask, layer: &Layer, inputs: &[PathBuf]) -> Result<Self> {
        let (settings, create_options) = (task.settings, task.create_options(inputs));
        let label =
            settings.label_column.as_ref().map(|name| table::column(&layer.file, "label_column", name));
        let (label, name) = (label.transpose()?.or(layer.key_column()), settings.layer_name()?);
        let output = name.as_ref().map(|name| FeaturePlace::new(name, create_options)).transpose()?;
        if let Some(output) = &output {
            output.check_rows(layer.file.count()?)?;
            let may_be_each = settings.of.iter().any(|word| Of::is_each(word));
            let known = task
                .choices
                .measures
                .iter()
                .filter(|measure| !may_be_each || !measure.requires(Requirement::Of));
            let stems =
                Vec::from_iter(known.map(|measure| Stem::of(measure, None, settings.radius.len() > 1)));
            let own = (layer.file.name(), layer.file.columns());
            names::columns(
                own,
                settings.prefix.as_deref(),
                &stems,
                &settings.radius,
                output,
                &Quiet(task.console),
            )?;
        }
        let plain = CreateOptions { format: None, creation_options: &[], ..create_options };
        let matches = settings.matches.as_ref().map(|name| FeaturePlace::new(name, plain)).transpose()?;
        let lists = ListPlaces::new(settings, create_options)?;
        Ok(Self { name: name.or(settings.long.clone()).unwrap_or_default(), label, output, matches, lists })
    }

    pub fn create<'a>(
        self,
        task: &PointTask,
        (layer, own_radii): (&'a Layer, Vec<Option<f64>>),
        crs: Option<&Crs>,
        records: &'a Records,
        scorer: &'a Scorer,
    ) -> Result<NewTables<'a>> {
        let (settings, own) = (task.settings, (layer.file.name(), layer.file.columns()));
        let added =
            self.output.as_ref().map_or(Ok(Vec::new()), |output| new_columns(task, scorer, own, output))?;
        let points = [
            ("window", Some(window_layer::label_kind(&settings.label_column))),
            ("radius", (settings.radius.len() > 1).then_some(ValueKind::Float)),
            ("category", Some(scorer.category_kind())),
            ("weight", Some(ValueKind::Float)),
            ("record", Some(ValueKind::Integer)),
        ];
        let points =
            Vec::from_iter(points.into_iter().filter_map(|(name, kind)| Some(Column::new(name, kind?))));
        let long_rows = layer.file.count()? * (settings.radii().len() * scorer.results.len()) as u64;
        self.lists
            .long
            .iter()
            .try_for_each(|place| long_table::check_size(place, long_rows, task.console))?;
        Ok(NewTables {
            summary: summary(&self.name, &added),
            layer,
            label: self.label,
            records,
            scorer,
            radii: settings.radius.to_vec(),
            own_radii,
            lists: self.lists.create(settings, scorer)?,
            output: self.output.map(|place| place.create(Some(layer), crs, &added)).transpose()?,
            matches: self.matches.map(|place| place.create(None, crs, &points)).transpose()?,
        })
    }
}

impl NewTables<'_> {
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
        for (number, answer) in answers.into_iter().enumerate() {
            let radius =
                self.radii.get(number).copied().or(self.own_radii.get(row as usize - 1).copied().flatten());
            self.lists.push(&label, None, radius, &answer)?;
            let Some(matches) = &mut self.matches else { continue };
            for point in answer.points {
                let window = [label.clone()].into_iter().chain((self.radii.len() > 1).then(|| radius.into()));
                let own = [
                    scorer.value(Score::Category(records.categories[point])),
                    Value::Float(records.weights.get(point).copied().unwrap_or(1.0)),
                    Value::Integer(records.rows[point] as i64),
                ];
                matches.push(Origin::Point(records.positions[point]), window.chain(own).collect())?;
            }
        }
        Ok(())
    }

    pub fn publish(self, task: &PointTask) -> Result<()> {
        let layers = self.output.into_iter().chain(self.matches);
        features::publish(layers, self.lists.finish()?, task.context.session, &task.context.command)
    }
}
