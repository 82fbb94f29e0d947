//! What v.rast.richness writes: a copy of the windows with more columns, the long table, and the report.

use super::findings::Findings;
use super::rasters::ZonalRaster;
use super::rows::{RowMaker, value};
use super::settings::ZonalSettings;
use crate::categories::Key;
use crate::error::Result;
use crate::interface::{Console, Context};
use crate::io::dataset::CreateOptions;
use crate::io::features::{self, FeaturePlace, Layer, Origin, Report, ReportPlace};
use crate::io::table::{self, Table};
use crate::io::values::{Column, Value, ValueKind};
use crate::modules::long_table::{self, LongTable, LongWindow};
use crate::modules::names::{self, Stem};
use crate::modules::window_layer;
use crate::pipeline::warnings;
use crate::raster::{Monitor, Quiet};

/// The tables' places, checked before any cell is read.
pub struct ZonalTables<'a> {
    settings: &'a ZonalSettings,
    layer: &'a Layer,
    /// Those of a column.
    own_radii: Option<&'a [Option<f64>]>,
    label: Option<usize>,
    output: Option<FeaturePlace>,
    long: Option<ReportPlace>,
    report: Option<ReportPlace>,
}

impl<'a> ZonalTables<'a> {
    pub fn new(
        settings: &'a ZonalSettings,
        (layer, own_radii): (&'a Layer, Option<&'a [Option<f64>]>),
        rasters: &[ZonalRaster],
        create_options: CreateOptions,
    ) -> Result<Self> {
        let label =
            settings.label_column.as_ref().map(|name| table::column(&layer.file, "label_column", name));
        let place = |name: &Option<String>| {
            name.as_ref().map(|name| ReportPlace::new(name, create_options)).transpose()
        };
        let tables = Self {
            settings,
            layer,
            own_radii,
            label: label.transpose()?.or(layer.key_column()),
            output: settings
                .output
                .as_ref()
                .map(|name| FeaturePlace::new(name, create_options))
                .transpose()?,
            long: place(&settings.long)?,
            report: place(&settings.report)?,
        };
        // With of=each, the long table has more rows. Their number is known once the classes are.
        let (features, products) =
            (layer.file.count()?, rasters.iter().map(|raster| raster.job.products.len()));
        let long_rows = features * (settings.radius.len().max(1) * products.sum::<usize>()) as u64;
        tables.output.iter().try_for_each(|place| place.check_rows(features))?;
        tables.long.iter().try_for_each(|place| place.check_rows(long_rows))?;
        tables
            .names(rasters.iter().map(|raster| (raster, &[][..])), &Quiet(create_options.monitor))
            .map(|_| tables)
    }

    /// The new columns' names, from each raster with its categories of `of=each`. Its data_percent comes after its measures.
    fn names<'r>(
        &self,
        rasters: impl Iterator<Item = (&'r ZonalRaster, &'r [Key])>,
        monitor: &dyn Monitor,
    ) -> Result<Vec<String>> {
        let (ZonalSettings { radius, prefix, .. }, mut stems) = (self.settings, Vec::new());
        let Some(output) = &self.output else { return Ok(Vec::new()) };
        for (raster, each) in rasters {
            let endings = names::endings(each.iter().map(|&key| raster.job.classes.value(key).to_string()));
            let endings = Vec::from_iter(endings.iter().map(String::as_str));
            let own = raster
                .job
                .results(&endings)
                .map(|(product, ending)| Stem::of(product.measure, ending, radius.len() > 1));
            let own = own.chain([Stem { name: "data_percent".into(), short: "data".into() }]);
            stems.extend(own.map(|stem| stem.after(&raster.column_start())));
        }
        names::columns(
            (self.layer.file.name(), self.layer.file.columns()),
            prefix.as_deref(),
            &stems,
            radius,
            output,
            monitor,
        )
    }

    pub fn write(
        self,
        rasters: &[ZonalRaster],
        findings: Vec<Findings>,
        context: &Context,
        monitor: &dyn Monitor,
    ) -> Result<()> {
        let (settings, layer, radii) = (self.settings, self.layer, self.settings.radius.len().max(1));
        let maker = |(raster, findings): (_, &Findings)| {
            RowMaker::new(settings, raster, rasters, findings.keys.iter().copied().collect())
        };
        let makers = rasters.iter().zip(&findings).map(maker).collect::<Result<Vec<_>>>()?;
        let names = self.names(makers.iter().map(|rows| (rows.raster, &rows.each[..])), context.console)?;
        let kinds = makers
            .iter()
            .flat_map(|rows| rows.asked.iter().map(|own| rows.kind(own.0)).chain([ValueKind::Float]));
        let columns = names.iter().zip(kinds.flat_map(|kind| vec![kind; radii]));
        let columns = Vec::from_iter(columns.map(|(name, kind)| Column::new(name, kind)));
        let total = layer.file.count()?;
        let long_rows = total * (radii * makers.iter().map(|rows| rows.asked.len()).sum::<usize>()) as u64;
        self.long.iter().try_for_each(|place| long_table::check_size(place, long_rows, context.console))?;
        let report_rows = findings.iter().map(|findings| findings.report_rows).sum();
        self.report.iter().try_for_each(|place| place.check_rows(report_rows))?;
        let mut long = self.long.map(|place| makers[0].create_long(settings, place)).transpose()?;
        let mut report = self.report.map(|place| makers[0].create_report(settings, place)).transpose()?;
        let crs = layer.file.crs().map_or_else(|| rasters[0].input().crs(), |own| Ok(Some(own)))?;
        let mut output =
            self.output.map(|place| place.create(Some(layer), crs.as_ref(), &columns)).transpose()?;

        let mut replays = findings.into_iter().map(Findings::replay).collect::<Result<Vec<_>>>()?;
        let classes = Vec::from_iter(makers.iter().map(RowMaker::long_classes));
        let mut greatest =
            Vec::from_iter(makers.iter().map(|rows| vec![f64::NEG_INFINITY; rows.asked.len()]));
        let mut row = 0;
        layer.file.batches(1, |features| {
            row += 1;
            let window = &window_layer::label(&layer.file, self.label, row, &features[0]);
            let own_radius = self.own_radii.and_then(|radii| radii.get(row as usize - 1).copied().flatten());
            let mut values = Vec::with_capacity(columns.len());
            for (((rows, replay), classes), greatest) in
                makers.iter().zip(&mut replays).zip(&classes).zip(&mut greatest)
            {
                let first = values.len();
                values.resize(first + (rows.asked.len() + 1) * radii, Value::Null);
                for place in 0..radii {
                    let result = replay.next()?;
                    let (numbers, data_percent) =
                        (result.numbers(&rows.raster.job, &rows.each), result.data_percent());
                    let own = numbers
                        .iter()
                        .zip(&rows.asked)
                        .map(|(&number, asked)| value(number, rows.kind(asked.0)));
                    let cells = values[first + place..].iter_mut().step_by(radii);
                    cells
                        .zip(own.chain([Value::Float(data_percent)]))
                        .for_each(|(cell, value)| *cell = value);
                    for (greatest, number) in greatest.iter_mut().zip(&numbers) {
                        *greatest = number.map_or(*greatest, |number| greatest.max(number.float()));
                    }
                    let (raster, radius) = (
                        rows.raster.name.as_deref().unwrap_or_default(),
                        settings.radius.get(place).copied(),
                    );
                    let window = &LongWindow {
                        window,
                        centre: None,
                        raster,
                        radius: radius.or(own_radius),
                        data_percent,
                    };
                    long.iter_mut().try_for_each(|table| rows.long(table, window, classes, &numbers))?;
                    report.iter_mut().try_for_each(|report| rows.report(report, window, &result))?;
                }
            }
            if let Some(output) = &mut output {
                output.push(Origin::Feature(&layer.file, &features[0]), values)?;
            }
            if row % 256 == 0 { monitor.progress((row as f64 / total as f64).min(1.0)) } else { Ok(()) }
        })?;
        for (rows, greatest) in makers.iter().zip(greatest) {
            for (asked, greatest) in rows.asked.iter().zip(greatest) {
                warnings::of_greatest(&rows.raster.job, asked.0.measure, greatest, context.console)?;
            }
        }
        layer.file.warnings().iter().for_each(|warning| context.console.warn(warning));
        let staged = long.map(LongTable::finish).into_iter().chain(report.map(Report::finish));
        features::publish(output, staged.collect::<Result<_>>()?, context.session, &context.command)?;
        tell(settings, &makers, &names, row, context.console);
        if let Some(long) = &settings.long {
            context.console.message(&format!("{long}: {}", crate::text::counted(long_rows, "row")));
        }
        Ok(())
    }
}

/// Says what has been written for so many features.
fn tell(settings: &ZonalSettings, makers: &[RowMaker], names: &[String], features: u64, console: &Console) {
    console.finish();
    let radii = settings.radius.len().max(1);
    let classes =
        makers.iter().flat_map(|rows| rows.asked.iter().map(|&asked| rows.classes(asked)).chain([None]));
    let columns = Vec::from_iter(classes.zip(names.chunks(radii)));
    for alike in columns.chunk_by(|a, b| a.0 == b.0) {
        if let Some(classes) = &alike[0].0 {
            let columns = crate::text::list(alike.iter().flat_map(|own| own.1));
            // The QGIS plugin reads this line.
            console.message(&format!("Classes of {columns}: {classes}"));
        }
    }
    let products = makers.iter().flat_map(|rows| &rows.raster.job.products);
    names::tell_units(products.map(|own| (own.measure, own.is_difference)), console);
    if let Some(output) = &settings.output {
        console.message(&format!(
            "{output}: {} for {}",
            names::few(names, "columns"),
            crate::text::counted(features, "feature")
        ));
    }
}
