//! v.rast.richness: richness and diversity of a raster around sites, along lines and in polygons.

mod findings;
mod rasters;
mod rows;
mod settings;
mod tables;

use self::rasters::ZonalRaster;
use self::settings::ZonalSettings;
use self::tables::ZonalTables;
use crate::error::Result;
use crate::interface::{Algorithm, Command, Console, Context, EntryPoint, Module};
use crate::io::features::Layer;
use crate::io::gdal::Crs;
use crate::io::table;
use crate::modules::window_layer;
use crate::raster::Stage;

pub static MODULE: Module = Module {
    name: "v.rast.richness",
    summary: "Measures the classes or values of a raster around each site, along each line or in each polygon.",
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
    example: "input=landcover.tif windows=sites.csv output=sites.gpkg radius=250,500 units=meters -c",
    manual: include_str!("../../../plugin/v.rast.richness.html"),
    algorithms: &[Algorithm {
        id: "zonal",
        title: "Richness around sites or in polygons",
        measures: None,
        tags: &[
            "landscapemetrics",
            "metrics",
            "index",
            "histogram",
            "percent cover",
            "plots",
            "extract",
            "transect",
            "ring",
            "transition",
        ],
        help: "<p>Measures a raster such as land cover around each site or in each polygon, and adds the \
               results to a copy of that layer. The layer may be in any CRS.</p><p>Sites and lines need a \
               <b>radius</b>, or several such as 250, 500, 1000. To measure everything within that \
               distance, choose a <b>disk</b>.</p><p>For the cover of every class, choose the measure \
               <b>Proportion</b>, and write <b>each</b> as the classes of interest. The <b>table of the \
               classes</b> has their labels and areas.</p><p>For several years, add <b>more rasters</b>. \
               Each gets its own columns. To see what changed between two years, give a <b>later map</b> \
               instead. The <b>long table</b> has a row for each value.</p><p>The column data_percent says \
               how much of each window has data. For polygons of only a few cells, count <b>fractions</b> \
               of cells.</p>",
    }],
};

impl Command for ZonalSettings {
    fn check(&self, _: &Console) -> Result<()> {
        self.check_together()
    }

    fn run(&self, context: &Context) -> Result<()> {
        let (console, mut rasters) = (context.console, ZonalRaster::open_all(self, context)?);
        let windows_crs = self.windows_crs.as_deref().map(Crs::parse).transpose()?;
        let layer = Layer::open(
            &self.windows,
            context.session,
            self.request(),
            (windows_crs, self.focal.memory),
            console,
        )?;
        let own_radii = self.radius_column.as_ref().map(|name| {
            let column = table::column(&layer.file, "radius_column", name)?;
            window_layer::radii(&layer.file, column, self.table.decimal, console)
        });
        let own_radii = own_radii.transpose()?;
        let maps = rasters.iter().flat_map(|raster| &raster.maps).flat_map(|map| map.files());
        let files = Vec::from_iter(maps.chain(layer.files()).chain(context.files.clone()));
        let create_options = self.results.create_options(context, &files, self.focal.threads());
        let tables = ZonalTables::new(self, (&layer, own_radii.as_deref()), &rasters, create_options)?;

        // Writing takes a good part of the time only if there are very many windows.
        let (counted, count) = (if layer.file.count()? > 20_000 { 0.5 } else { 0.95 }, rasters.len());
        let findings = rasters.iter_mut().enumerate().map(|(place, raster)| {
            let [start, end] = [place, place + 1].map(|done| counted * done as f64 / count as f64);
            raster.measure(self, (&layer, own_radii.as_deref()), count, &Stage(console, start..end))
        });
        let findings = findings.collect::<Result<_>>()?;
        tables.write(&rasters, findings, context, &Stage(console, counted..1.0))
    }
}
