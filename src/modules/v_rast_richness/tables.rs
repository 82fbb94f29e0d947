//! What v.rast.richness writes: a copy of the windows with more columns, and the report.

use super::findings::Findings;
use super::settings::ZonalSettings;
use crate::categories::{Binning, Key};
use crate::error::{Result, bail};
use crate::geometry::cells::Coverage;
use crate::interface::Context;
use crate::io::dataset::{CreateOptions, Input};
use crate::io::features::{self, FeaturePlace, Layer, Origin, Report, ReportPlace};
use crate::io::legend::Legend;
use crate::io::table::{self, Table};
use crate::io::values::{Column, Value, ValueKind};
use crate::job::Job;
use crate::measures::{Measure, Of, Outcome, Requirement};
use crate::modules::class_names;
use crate::modules::names::{self, Stem};
use crate::modules::window_layer::{self};
use crate::pipeline::{ZoneResult, warnings};
use crate::raster::{CellType, Monitor, Number, Quiet};

/// The tables' places, checked before any cell is read.
pub struct ZonalTables<'a> {
    settings: &'a ZonalSettings,
    label: Option<usize>,
    output: FeaturePlace,
    report: Option<ReportPlace>,
}

/// A measure, and with `of=each` its category.
type Asked = (&'static Measure, Option<Key>);

fn value(number: Option<Number>, kind: ValueKind) -> Value<'static> {
    match (number, kind) {
        (None, _) => Value::Null,
        (Some(number), ValueKind::Integer) => {
            number.integer().map_or(Value::Null, |whole| Value::Integer(whole as i64))
        }
        (Some(number), ValueKind::Float) => Value::Float(number.float()),
        (Some(number), ValueKind::Text) => Value::Text(number.to_string().into()),
    }
}

/// That of a column that holds every category.
fn category_kind(job: &Job) -> ValueKind {
    let (input, binning) = (&job.encodings[0], &job.classes.binning);
    match *binning == Binning::None || matches!(binning, Binning::Rules(rules) if rules.keeps_values()) {
        true if input.cell.is_float() || input.is_scaled() => ValueKind::Float,
        true if input.cell == CellType::U64 => ValueKind::Text,
        _ => ValueKind::Integer,
    }
}

impl<'a> ZonalTables<'a> {
    pub fn new(settings: &'a ZonalSettings, layer: &Layer, create_options: CreateOptions) -> Result<Self> {
        let label =
            settings.label_column.as_ref().map(|name| table::column(&layer.file, "label_column", name));
        if settings.report.as_ref() == Some(&settings.output) {
            bail!(Options, "report= and output= have the same name; give each its own");
        }
        let plain = CreateOptions { format: None, creation_options: &[], ..create_options };
        let tables = Self {
            settings,
            label: label.transpose()?.or(layer.key_column()),
            output: FeaturePlace::new(&settings.output, create_options)?,
            report: settings.report.as_ref().map(|name| ReportPlace::new(name, plain)).transpose()?,
        };
        let choices = settings.focal.choices();
        let known = choices.measures.iter().filter(|measure| !choices.is_for_each(measure));
        tables
            .names(layer, known.map(|&measure| (measure, None)), &Quiet(create_options.monitor))
            .map(|_| tables)
    }

    /// The new columns' names, from each measure with its category's ending. Those of data_percent come last.
    fn names<'e>(
        &self,
        layer: &Layer,
        asked: impl Iterator<Item = (&'static Measure, Option<&'e str>)>,
        monitor: &dyn Monitor,
    ) -> Result<Vec<String>> {
        let ZonalSettings { radius, prefix, .. } = self.settings;
        let stems = asked.map(|(measure, ending)| Stem::of(measure, ending, radius.len() > 1));
        let stems: Vec<Stem> =
            stems.chain([Stem { name: "data_percent".into(), short: "data".into() }]).collect();
        names::columns(layer, prefix.as_deref(), &stems, radius, self.output.is_shapefile(), monitor)
    }

    pub fn write(
        self,
        layer: &Layer,
        job: &Job,
        input: &dyn Input,
        findings: Findings,
        context: &Context,
        monitor: &dyn Monitor,
    ) -> Result<()> {
        let (settings, each) = (self.settings, Vec::from_iter(findings.keys.iter().copied()));
        let asked: Vec<Asked> = job.choices.results(&each).collect();
        let endings = names::endings(each.iter().map(|&key| job.classes.value(key).to_string()));
        let places: Vec<usize> = (0..each.len()).collect();
        let names = self.names(
            layer,
            job.choices.results(&places).map(|(measure, at)| (measure, at.map(|at| &*endings[at]))),
            context.console,
        )?;
        let rows = RowMaker {
            settings,
            job,
            legend: if self.report.is_some() || job.choices.of.is_some() {
                class_names::legend(job, input)?
            } else {
                Legend::default()
            },
            count_kind: if settings.coverage == Coverage::Fractions {
                ValueKind::Float
            } else {
                ValueKind::Integer
            },
        };
        let radii = settings.radius.len().max(1);
        let kinds = asked.iter().map(|(measure, _)| rows.kind(measure)).chain([ValueKind::Float]);
        let columns: Vec<Column> = names
            .iter()
            .zip(kinds.flat_map(|kind| vec![kind; radii]))
            .map(|(name, kind)| Column::new(name, kind))
            .collect();
        let mut report = self.report.map(|place| place.create(&rows.report_columns())).transpose()?;
        let crs = layer.file.crs().map_or_else(|| input.crs(), |own| Ok(Some(own)))?;
        let mut output = self.output.create(Some(layer), crs.as_ref(), &columns)?;

        let (mut next, mut row, mut greatest) = (findings.replay()?, 0, vec![f64::NEG_INFINITY; asked.len()]);
        let total = layer.file.count()?;
        layer.file.batches(1, |features| {
            row += 1;
            let found = (0..radii).map(|_| next.next()).collect::<Result<Vec<_>>>()?;
            let mut values = Vec::with_capacity(columns.len());
            let numbers: Vec<_> = found.iter().map(|result| result.numbers(job, &each)).collect();
            for (place, (&asked, greatest)) in asked.iter().zip(&mut greatest).enumerate() {
                for number in numbers.iter().map(|numbers| numbers[place]) {
                    *greatest = number.map_or(*greatest, |number| greatest.max(number.float()));
                    values.push(value(number, rows.kind(asked.0)));
                }
            }
            values.extend(found.iter().map(|result| Value::Float(result.data_percent())));
            output.push(Origin::Feature(&layer.file, &features[0]), values)?;
            if let Some(report) = &mut report {
                rows.report(report, window_layer::label(&layer.file, self.label, row, &features[0]), &found)?;
            }
            if row % 256 == 0 { monitor.progress((row as f64 / total as f64).min(1.0)) } else { Ok(()) }
        })?;
        asked
            .iter()
            .zip(greatest)
            .for_each(|(asked, greatest)| warnings::of_greatest(job, asked.0, greatest, context.console));
        layer.file.warnings().iter().for_each(|warning| context.console.warn(warning));
        let report = Vec::from_iter(report.map(Report::finish).transpose()?);
        features::publish([output], report, context.session, &context.command)?;
        context.console.finish();
        for (&asked, columns) in asked.iter().zip(names.chunks(radii)) {
            if let Some(classes) = rows.classes(asked) {
                // The QGIS plugin reads this line.
                context.console.message(&format!("Classes of {}: {classes}", crate::text::list(columns)));
            }
        }
        context.console.message(&format!(
            "{}: {} for {row} features",
            settings.output,
            names::few(&names, "columns")
        ));
        Ok(())
    }
}

struct RowMaker<'a> {
    settings: &'a ZonalSettings,
    job: &'a Job,
    legend: Legend,
    count_kind: ValueKind,
}

impl RowMaker<'_> {
    fn kind(&self, measure: &Measure) -> ValueKind {
        match measure.scale.outcome {
            Outcome::Count if !measure.requires(Requirement::Centre) => self.count_kind,
            Outcome::Richness | Outcome::Count => ValueKind::Integer,
            Outcome::Float | Outcome::Value => ValueKind::Float,
            Outcome::Category => category_kind(self.job),
        }
    }

    /// What a measure of `of=` is about, if its columns' names do not say.
    fn classes(&self, (measure, class): Asked) -> Option<String> {
        match (class, &self.job.choices.of) {
            (Some(key), _) => self.legend.label(self.job.classes.value(key)).map(str::to_owned),
            (_, Some(Of::These(chosen))) if measure.takes_of() => {
                Some(class_names::chosen_names(chosen, &self.legend))
            }
            _ => None,
        }
    }

    fn report_columns(&self) -> Vec<Column> {
        let window = if self.settings.label_column.is_some() { ValueKind::Text } else { ValueKind::Integer };
        let columns = [
            ("window", window),
            ("radius", ValueKind::Float),
            ("category", category_kind(self.job)),
            ("label", ValueKind::Text),
            ("count", self.count_kind),
            ("area", ValueKind::Float),
            ("proportion", ValueKind::Float),
        ];
        let shown =
            columns.into_iter().filter(|column| column.0 != "radius" || self.settings.radius.len() > 1);
        shown.map(|(name, kind)| Column::new(name, kind)).collect()
    }

    /// `found` is by radius.
    fn report(&self, report: &mut Report, window: Value, found: &[ZoneResult]) -> Result<()> {
        for (number, ZoneResult { histogram, .. }) in found.iter().enumerate() {
            let radius = (found.len() > 1).then(|| Value::Float(self.settings.radius[number]));
            let amounts = histogram.amounts(self.job.shares);
            let total: f64 = amounts.iter().sum();
            for (place, category) in histogram.keys.iter().map(|&key| self.job.classes.value(key)).enumerate()
            {
                let own = [
                    value(Some(category), category_kind(self.job)),
                    self.legend.label(category).map_or(Value::Null, |label| Value::Text(label.into())),
                    value(Some(Number::Float(histogram.cells[place])), self.count_kind),
                    self.job
                        .cell_area
                        .square_meters()
                        .map_or(Value::Null, |each| Value::Float(each * histogram.areas[place])),
                    Value::Float(100.0 * amounts[place] / total),
                ];
                report.push(
                    &[window.clone()].into_iter().chain(radius.clone()).chain(own).collect::<Vec<_>>(),
                )?;
            }
        }
        Ok(())
    }
}
