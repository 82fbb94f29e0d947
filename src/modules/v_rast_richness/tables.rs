//! What v.rast.richness writes: a copy of the windows with more columns, and the report.

use super::findings::{Finding, Findings};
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
use crate::measures::{Measure, Needs, Of, Outcome};
use crate::modules::class_names;
use crate::modules::names::{self, Stem};
use crate::modules::window_layer::{self, RadiusUnits};
use crate::options::Nulls;
use crate::pipeline::warnings;
use crate::raster::{CellType, Monitor, Number, Unheard};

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
        tables.names(layer, known.map(|&measure| (measure, None)), &Unheard).map(|_| tables)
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
        let (settings, each) = (self.settings, Vec::from_iter(findings.keys.iter().flatten().copied()));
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
            let found = (0..radii).map(|_| next()).collect::<Result<Vec<_>>>()?;
            let mut values = Vec::with_capacity(columns.len());
            for (&asked, greatest) in asked.iter().zip(&mut greatest) {
                for finding in &found {
                    let number = finding.as_ref().map_or(Ok(None), |finding| rows.measure(finding, asked))?;
                    *greatest = number.map_or(*greatest, |number| greatest.max(number.float()));
                    values.push(value(number, rows.kind(asked.0)));
                }
            }
            values
                .extend(found.iter().map(|finding| Value::Float(finding.as_ref().map_or(0.0, data_percent))));
            output.push(Origin::Feature(&layer.file, &features[0]), values)?;
            if let Some(report) = &mut report {
                rows.report(report, window_layer::label(&layer.file, self.label, row, &features[0]), &found)?;
            }
            if row % 256 == 0 { monitor.progress((row as f64 / total as f64).min(1.0)) } else { Ok(()) }
        })?;
        asked.iter().zip(greatest).for_each(|(asked, greatest)| {
            warnings::of_greatest(job, asked.0.needs, greatest, context.console)
        });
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

fn data_percent(Finding { inventory, outside, .. }: &Finding) -> f64 {
    let cells = inventory.cells.iter().sum::<f64>() + 0.0;
    100.0 * (cells / (cells + inventory.nulls + outside))
}

struct RowMaker<'a> {
    settings: &'a ZonalSettings,
    job: &'a Job,
    legend: Legend,
    count_kind: ValueKind,
}

impl RowMaker<'_> {
    fn kind(&self, measure: &Measure) -> ValueKind {
        match measure.outcome() {
            Outcome::Count if measure.needs != Needs::Centre => self.count_kind,
            Outcome::Richness | Outcome::Count => ValueKind::Integer,
            Outcome::Float => ValueKind::Float,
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

    fn is_by_area(&self) -> bool {
        self.settings.units == RadiusUnits::Meters
    }

    fn measure(
        &self,
        Finding { inventory, outside, is_site }: &Finding,
        (measure, class): Asked,
    ) -> Result<Option<Number>> {
        let is_null = match self.job.nulls {
            Nulls::Keep if *is_site => inventory.centre.is_none(),
            Nulls::Keep => inventory.keys.is_empty(),
            Nulls::Propagate => inventory.nulls + outside > 0.0,
            Nulls::Ignore => false,
        };
        if is_null { Ok(None) } else { inventory.value(self.job, measure, class, self.is_by_area()) }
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
    fn report(&self, report: &mut Report, window: Value, found: &[Option<Finding>]) -> Result<()> {
        for (number, Finding { inventory, .. }) in
            found.iter().enumerate().filter_map(|(number, own)| Some((number, own.as_ref()?)))
        {
            let radius = (found.len() > 1).then(|| Value::Float(self.settings.radius[number]));
            let plain = if self.is_by_area() { &inventory.areas } else { &inventory.cells };
            let amounts = if self.job.weights.is_some() { &inventory.weighted } else { plain };
            let total: f64 = amounts.iter().sum();
            for (place, category) in inventory.keys.iter().map(|&key| self.job.classes.value(key)).enumerate()
            {
                let own = [
                    value(Some(category), category_kind(self.job)),
                    self.legend.label(category).map_or(Value::Null, |label| Value::Text(label.into())),
                    value(Some(Number::Float(inventory.cells[place])), self.count_kind),
                    self.job
                        .cell_area
                        .square_meters()
                        .map_or(Value::Null, |each| Value::Float(each * inventory.areas[place])),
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
