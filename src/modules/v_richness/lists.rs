//! The tables of v.richness that have several rows for each window or cell: the report, and the long table.

use super::scores::{Score, Scorer, WindowContents};
use super::settings::PointSettings;
use crate::error::Result;
use crate::geometry::Point;
use crate::io::dataset::CreateOptions;
use crate::io::features::{Report, ReportPlace};
use crate::io::staging::Staged;
use crate::io::values::{Value, ValueKind};
use crate::measures::{Outcome, Requirement};
use crate::modules::long_table::{LongColumns, LongTable, LongWindow};
use crate::modules::window_layer;
use crate::points::Total;

/// Their places, checked before any record is read.
pub struct ListPlaces {
    pub long: Option<ReportPlace>,
    report: Option<ReportPlace>,
}

pub struct Lists<'a> {
    scorer: &'a Scorer<'a>,
    /// What `of=` has.
    chosen: String,
    long: Option<LongTable>,
    report: Option<Report>,
}

impl ListPlaces {
    pub fn new(settings: &PointSettings, create_options: CreateOptions) -> Result<Self> {
        let place = |name: &Option<String>| {
            name.as_ref().map(|name| ReportPlace::new(name, create_options)).transpose()
        };
        Ok(Self { long: place(&settings.long)?, report: place(&settings.report)? })
    }

    pub fn create<'a>(self, settings: &PointSettings, scorer: &'a Scorer) -> Result<Lists<'a>> {
        let (window, has_centre) =
            (window_layer::label_kind(&settings.label_column), settings.windows.is_none());
        let measures = || scorer.results.iter().map(|result| result.0);
        let of_kind = if scorer.each.is_empty() { ValueKind::Text } else { scorer.category_kind() };
        let long = LongColumns {
            window,
            has_centre,
            has_raster: false,
            has_radius: !settings.radius.is_empty() || settings.radius_column.is_some(),
            category: measures().any(|measure| measure.requires(Requirement::Of)).then_some(of_kind),
            has_label: measures().any(|measure| measure.scale.outcome == Outcome::Category),
            has_data_percent: false,
        };
        let report = [
            ("window", Some(window)),
            ("x", has_centre.then_some(ValueKind::Float)),
            ("y", has_centre.then_some(ValueKind::Float)),
            ("radius", (settings.radius.len() > 1).then_some(ValueKind::Float)),
            ("category", Some(scorer.category_kind())),
            ("count", Some(ValueKind::Integer)),
            ("weight", Some(ValueKind::Float)),
        ];
        Ok(Lists {
            scorer,
            chosen: settings.of.join(","),
            long: self.long.map(|place| LongTable::new(place, long)).transpose()?,
            report: self.report.map(|place| place.create(&report)).transpose()?,
        })
    }
}

impl Lists<'_> {
    pub fn are_wanted(&self) -> bool {
        self.long.is_some() || self.report.is_some()
    }

    /// Only the cell of a grid has a `centre`.
    pub fn push(
        &mut self,
        window: &Value,
        centre: Option<Point>,
        radius: Option<f64>,
        contents: &WindowContents,
    ) -> Result<()> {
        let (scorer, category) = (self.scorer, |category: u32| self.scorer.value(Score::Category(category)));
        if let Some(report) = &mut self.report {
            let [x, y] = [0, 1].map(|axis| centre.map(|at| at[axis]));
            for &Total { category: own, count, weight } in &contents.totals {
                let amounts = [Value::Integer(count.into()), Value::Float(weight)];
                report.push(
                    [window.clone(), x.into(), y.into(), radius.into(), category(own)]
                        .into_iter()
                        .chain(amounts),
                )?;
            }
        }
        let Some(table) = &mut self.long else { return Ok(()) };
        let window = &LongWindow { window, centre, raster: "", radius, data_percent: 100.0 };
        for (&(measure, each), &score) in scorer.results.iter().zip(&contents.scores) {
            let chosen = measure.requires(Requirement::Of).then_some(self.chosen.as_str());
            // A measure whose value is a category has that one's name as the label.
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
            table.push(window, measure, (each.map_or(chosen.into(), category), label), value)?;
        }
        Ok(())
    }

    pub fn finish(self) -> Result<Vec<Staged>> {
        self.long.map(LongTable::finish).into_iter().chain(self.report.map(Report::finish)).collect()
    }
}
