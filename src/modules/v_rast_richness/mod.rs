//! v.rast.richness: richness and diversity of a raster around sites and in polygons.

mod findings;
mod settings;
mod tables;
mod windows;

use self::findings::Findings;
use self::settings::ZonalSettings;
use self::tables::ZonalTables;
use self::windows::ZonalWindows;
use crate::error::Result;
use crate::geometry::cells::Coverage;
use crate::interface::{Algorithm, Command, Console, Context, EntryPoint, Module};
use crate::io::dataset::{Bands, OpenOptions};
use crate::io::features::Layer;
use crate::io::gdal::Crs;
use crate::io::rasters;
use crate::job::{Job, Setup};
use crate::modules::class_names;
use crate::pipeline::survey;
use crate::pipeline::warnings;
use crate::raster::{Monitor, Stage};
use crate::window::{Radii, Yardstick};

pub static MODULE: Module = Module {
    name: "v.rast.richness",
    summary: "Counts the categories of a raster around each site or in each polygon, or measures their diversity and shares.",
    keywords: &[
        "vector",
        "raster",
        "statistics",
        "zonal statistics",
        "richness",
        "variety",
        "diversity",
        "buffer",
        "sites",
        "land cover",
        "landscape",
        "tabulate area",
        "heterogeneity",
        "FRAGSTATS",
        "parallel",
    ],
    entry: EntryPoint::of::<ZonalSettings>(),
    releases: &[
        "input band windows output radius radius_column units coverage crs windows_layer windows_crs x y prefix \
         report label_column method alpha of classes sample distances shape weighting_function weighting_factor \
         nulls nodata categories bins step breaks reclass nprocs memory separator decimal encoding format createopt",
    ],
    example: "input=landcover.tif windows=sites.csv output=sites.gpkg radius=250,500 units=meters -c",
    manual: include_str!("../../../plugin/v.rast.richness.html"),
    algorithms: &[Algorithm {
        id: "zonal",
        title: "Richness around sites or in polygons",
        measures: None,
        tags: &["landscapemetrics", "metrics", "index", "histogram", "percent cover", "plots", "extract"],
        help: "<p>Measures a raster such as land cover around each site or in each polygon, and adds the results to a copy \
               of that layer. The layer may be in any CRS.</p>\
               <p>Sites need a <b>radius</b>, or several such as 250,500,1000. For all that is within that distance, \
               choose a <b>disk</b>.</p>\
               <p>For the share of every class, tick the measure <b>Proportion</b> and write <b>each</b> as its categories. \
               The <b>table of the categories</b> has their labels and areas.</p>\
               <p>The column data_percent says how much of each window had data. For polygons of only a few cells, \
               count <b>fractions</b> of cells.</p>",
    }],
};

impl Command for ZonalSettings {
    fn check(&self, _: &Console) -> Result<()> {
        self.check_together()
    }

    fn run(&self, context: &Context) -> Result<()> {
        let (console, crs) = (context.console, self.crs.as_deref());
        let input = rasters::open(
            &self.input,
            OpenOptions {
                bands: Bands::One(self.band),
                with_unit: true,
                crs,
                labels: self.labels.as_deref(),
                ..context.open_options()
            },
        )?;
        let (bare, grid) = (self.units.into(), &input.layout().grid);
        let yardstick = Yardstick { grid, bare, units: self.radius.units(bare), monitor: console };
        let setup = Setup { lists_classes: self.report.is_some(), ..Setup::default() };
        let mut job = Job::for_zones(&self.focal, setup, yardstick, input.layout())?;
        let radii = self
            .radius
            .lengths()
            .map(|radius| yardstick.convert("radius", radius))
            .collect::<Result<Radii>>()?;
        if self.coverage == Coverage::Fractions
            && self.focal.method.iter().any(|own| job.choices.quantile_of(own).is_some())
        {
            console.warn("Fractions do not apply to medians and quantiles. In those, every cell that is partly inside counts as a whole one");
        }
        job.weights
            .iter()
            .for_each(|weights| radii.iter().for_each(|&radius| weights.judge(radius, console)));
        class_names::warn(&job, &[&*input], console)?;
        let windows_crs = self.windows_crs.as_deref().map(Crs::parse).transpose()?;
        let layer =
            Layer::open(&self.windows, context.session, self.request(), (windows_crs, job.memory), console)?;
        let windows = ZonalWindows::new(self, radii, &layer, &*input, console)?;
        let files = [input.files(), layer.files(), context.files.clone()].concat();
        let tables =
            ZonalTables::new(self, &layer, self.results.create_options(context, &files, job.threads))?;

        // Writing takes a good part of the time only if there are very many windows.
        let (surveyed, counted) =
            (0.1 * survey::passes(&job) as f64, if layer.file.count()? > 20_000 { 0.5 } else { 0.95 });
        survey::survey(&mut job, &*input, &Stage(console, 0.0..surveyed))?;
        let mut findings = Findings::new(&job);
        windows.count(&layer, &job, &*input, &Stage(console, surveyed..counted), &mut findings)?;
        if findings.has_cells {
            warnings::of_cells(&job, console);
        }
        tables.write(&layer, &job, &*input, findings, context, &Stage(console, counted..1.0))
    }
}
