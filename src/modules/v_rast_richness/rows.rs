//! From what a window holds in one raster to its values and its rows in the tables.

use super::rasters::ZonalRaster;
use super::settings::ZonalSettings;
use crate::categories::{Binning, Key};
use crate::error::Result;
use crate::geometry::cells::Coverage;
use crate::io::features::{Report, ReportPlace};
use crate::io::legend::Legend;
use crate::io::values::{Value, ValueKind};
use crate::job::{Job, Product};
use crate::measures::{Of, Outcome, Requirement};
use crate::modules::long_table::{LongColumns, LongTable, LongWindow};
use crate::modules::{class_names, window_layer};
use crate::pipeline::ZoneResult;
use crate::raster::{CellType, Number};

/// A measure, and with `of=each` its category.
pub type Asked<'a> = (&'a Product, Option<Key>);

pub fn value(number: Option<Number>, kind: ValueKind) -> Value<'static> {
    match (number, kind) {
        (None, _) => Value::Null,
        (Some(number), ValueKind::Integer) => {
            number.integer().map_or(Value::Null, |whole| Value::Integer(whole as i64))
        }
        (Some(number), ValueKind::Float) => Value::Float(number.float()),
        (Some(number), ValueKind::Text) => Value::Text(number.to_string().into()),
    }
}

/// That of a column that holds every category of these jobs.
fn category_kind<'a>(jobs: impl Iterator<Item = &'a Job>) -> ValueKind {
    let keeps_values = |job: &&Job| match &job.classes.binning {
        Binning::Rules(rules) => rules.keeps_values(),
        binning => *binning == Binning::None,
    };
    let layers = Vec::from_iter(jobs.filter(keeps_values).flat_map(|job| &job.encodings));
    if layers.iter().any(|layer| layer.cell == CellType::U64 && !layer.is_scaled()) {
        ValueKind::Text
    } else if layers.iter().any(|layer| layer.cell.is_float() || layer.is_scaled()) {
        ValueKind::Float
    } else {
        ValueKind::Integer
    }
}

pub struct RowMaker<'a> {
    pub raster: &'a ZonalRaster,
    /// The categories of `of=each`.
    pub each: Vec<Key>,
    /// In the order of [`ZoneResult::numbers`].
    pub asked: Vec<Asked<'a>>,
    legend: Legend,
    count_kind: ValueKind,
    /// That of the categories of all rasters.
    shared_kind: ValueKind,
}

impl<'a> RowMaker<'a> {
    pub fn new(
        settings: &ZonalSettings,
        raster: &'a ZonalRaster,
        all: &[ZonalRaster],
        each: Vec<Key>,
    ) -> Result<Self> {
        let (job, mut legend) = (&raster.job, Legend::default());
        if settings.report.is_some() || settings.long.is_some() || job.choices.of.is_some() {
            // A class may be new in the later map.
            for map in &raster.maps {
                let Legend { mut labels, intervals, .. } = class_names::legend(job, &**map)?;
                labels.retain(|label| legend.label(Number::Integer(label.0.into())).is_none());
                legend.labels.append(&mut labels);
                legend.labels.sort();
                legend.intervals.extend(intervals);
            }
        }
        Ok(Self {
            raster,
            asked: job.results(&each).collect(),
            each,
            legend,
            count_kind: if settings.coverage == Coverage::Fractions {
                ValueKind::Float
            } else {
                ValueKind::Integer
            },
            shared_kind: category_kind(all.iter().map(|raster| &raster.job)),
        })
    }

    pub fn kind(&self, product: &Product) -> ValueKind {
        match product.outcome {
            Outcome::Count if !product.measure.requires(Requirement::Centre) => self.count_kind,
            Outcome::Richness | Outcome::Count => ValueKind::Integer,
            Outcome::Float | Outcome::Value => ValueKind::Float,
            Outcome::Category => category_kind([&self.raster.job].into_iter()),
        }
    }

    /// A category's value and its label.
    fn class(&self, key: Key) -> (Value<'static>, Option<&str>) {
        let number = self.raster.job.classes.value(key);
        (value(Some(number), self.shared_kind), self.legend.label(number))
    }

    /// What a measure of `of=` is about, if its columns' names do not say and the raster has labels.
    pub fn classes(&self, (product, class): Asked) -> Option<String> {
        match (class, &self.raster.job.choices.of) {
            (Some(key), _) => self.class(key).1.map(str::to_owned),
            (_, Some(Of::These(chosen))) if product.measure.takes_of() && !self.legend.labels.is_empty() => {
                Some(class_names::chosen_names(chosen, &self.legend))
            }
            _ => None,
        }
    }

    pub fn create_long(&self, settings: &ZonalSettings, place: ReportPlace) -> Result<LongTable> {
        let job = &self.raster.job;
        let of = job.choices.of.as_ref().filter(|_| job.choices.measures.iter().any(|own| own.takes_of()));
        let columns = LongColumns {
            window: window_layer::label_kind(&settings.label_column),
            has_centre: false,
            has_raster: self.raster.name.is_some(),
            has_radius: settings.has_radius(),
            category: of.map(|of| match of {
                Of::These(chosen)
                    if chosen.ranges().len() > 1 || chosen.ranges().iter().any(|ends| ends.0 != ends.1) =>
                {
                    ValueKind::Text
                }
                _ => self.shared_kind,
            }),
            has_label: of.is_some() || job.products.iter().any(|own| own.outcome == Outcome::Category),
            has_data_percent: true,
        };
        LongTable::new(place, columns)
    }

    /// For each result, what the long table has as its category and its label.
    pub fn long_classes(&self) -> Vec<(Value<'static>, Option<String>)> {
        let range = |&(low, high): &(Number, Number)| {
            if low == high { low.to_string() } else { format!("{low}-{high}") }
        };
        let class = |&(product, class): &Asked| match (class, &self.raster.job.choices.of) {
            (Some(key), _) => (self.class(key).0, self.classes((product, class))),
            (_, Some(Of::These(chosen))) if product.measure.takes_of() => {
                let words = Vec::from_iter(chosen.ranges().iter().map(range));
                let label = self.classes((product, class));
                match chosen.ranges() {
                    &[(low, high)] if low == high => (value(Some(low), self.shared_kind), label),
                    _ => (Value::Text(words.join(",").into()), label),
                }
            }
            _ => (Value::Null, None),
        };
        self.asked.iter().map(class).collect()
    }

    /// `classes` are the [`Self::long_classes`], and `numbers` the window's values.
    pub fn long(
        &self,
        table: &mut LongTable,
        window: &LongWindow,
        classes: &[(Value, Option<String>)],
        numbers: &[Option<Number>],
    ) -> Result<()> {
        for (((product, _), (category, label)), &number) in self.asked.iter().zip(classes).zip(numbers) {
            let of_value = number
                .filter(|_| product.outcome == Outcome::Category)
                .and_then(|own| self.legend.label(own));
            table.push(
                window,
                product.measure,
                (category.clone(), of_value.or(label.as_deref())),
                number.map(Number::float),
            )?;
        }
        Ok(())
    }

    pub fn create_report(&self, settings: &ZonalSettings, place: ReportPlace) -> Result<Report> {
        let compares = settings.compare.is_some();
        place.create(&[
            ("window", Some(window_layer::label_kind(&settings.label_column))),
            ("raster", self.raster.name.as_ref().map(|_| ValueKind::Text)),
            ("radius", (settings.radius.len() > 1).then_some(ValueKind::Float)),
            (if compares { "from" } else { "category" }, Some(self.shared_kind)),
            ("to", compares.then_some(self.shared_kind)),
            (if compares { "from_label" } else { "label" }, Some(ValueKind::Text)),
            ("to_label", compares.then_some(ValueKind::Text)),
            ("count", Some(self.count_kind)),
            ("area", Some(ValueKind::Float)),
            ("proportion", Some(ValueKind::Float)),
        ])
    }

    /// A row for each category or, if two maps are compared, for each transition.
    pub fn report(&self, report: &mut Report, window: &LongWindow, result: &ZoneResult) -> Result<()> {
        let (job, own) = (&self.raster.job, &result.histogram);
        let rows: Vec<([Key; 2], [f64; 3])> = if job.setup.compares {
            result
                .transitions
                .iter()
                .map(|own| (own.keys, [own.amounts[0], own.amounts[1], own.amount(job.shares)]))
                .collect()
        } else {
            let row =
                |at: usize| ([own.keys[at]; 2], [own.cells[at], own.areas[at], own.amounts(job.shares)[at]]);
            (0..own.keys.len()).map(row).collect()
        };
        let total: f64 = rows.iter().map(|row| row.1[2]).sum();
        for (keys, [cells, area, amount]) in rows {
            let [(from, from_label), (to, to_label)] = keys.map(|key| self.class(key));
            report.push([
                window.window.clone(),
                Some(window.raster).into(),
                window.radius.into(),
                from,
                to,
                from_label.into(),
                to_label.into(),
                value(Some(Number::Float(cells)), self.count_kind),
                job.cell_area.square_meters().map(|each| each * area).into(),
                Value::Float(100.0 * amount / total),
            ])?;
        }
        Ok(())
    }
}
