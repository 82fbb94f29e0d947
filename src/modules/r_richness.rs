//! r.richness: richness and diversity in a moving window over a raster.

use super::class_list;
use super::clip::ClipOptions;
use super::files::{
    FileNames, ResultOptions, later_map, raster_band, raster_crs, raster_input, raster_labels,
};
use super::focal_run::FocalRun;
use super::reference::ResultGrid;
use crate::error::{Result, bail};
use crate::interface::{Algorithm, Command, Console, Context, EntryPoint, Module};
use crate::io::dataset::{self, Bands, OpenOptions};
use crate::io::grass::Region;
use crate::io::rasters;
use crate::io::stack::{self, Stack};
use crate::job::{Job, Setup};
use crate::options::Section::*;
use crate::options::{Kind, OptionTable, Options, options, parameter};
use crate::pipeline::Inputs;
use crate::pipeline::families::{self, InputKind};
use crate::raster::{Grid, Layout, MAX_SIDE, Monitor, Quiet};

options! {
    struct RasterSettings {
        input: String = raster_input(),
        output: FileNames = parameter(Output, Kind::NewRaster, "Output",
            "A file or a GRASS map. For several measures or radii, give one base name, or a name for each")
            .dialog_help("This file gets the first measure and the first radius. The other results are \
                saved in the same folder, with the measure and the radius added to the name")
            .required(),
        band: Option<u64> = raster_band(),
        selection: Option<String> = parameter(Input, Kind::Raster, "Selection raster (other cells keep their input value)",
            "Only the cells that have data in this raster are measured. To get NoData outside an area, give \
             a study area instead"),
        masked: bool = parameter(Input, Kind::Flag('m'), "Give NoData outside the GRASS mask",
            "That is the default. With this flag, it also holds for nulls=ignore")
            .excludes(&["selection"]).hidden("QGIS has no mask"),
        unaligned: bool = parameter(Input, Kind::Flag('a'), "Do not align the GRASS region with the input", "")
            .hidden("QGIS has no region"),
        reference: Option<String> = parameter(Output, Kind::Raster, "Reference raster (the output gets its grid)",
            "The reference raster may be in any CRS. Without a moving window, each output cell is \
             calculated from the input cells inside it. With a moving window, it is calculated from the \
             window around its centre")
            .excludes(&["selection", "masked"]),
        on_region: bool = parameter(Output, Kind::Flag('g'), "Give the output the grid of the GRASS region",
            "This works like reference=. The input is read at its own resolution")
            .excludes(&["reference", "unaligned", "selection", "masked"]).hidden("QGIS has no region"),
        stack: bool = parameter(Output, Kind::Flag('s'), "Put all outputs into one raster, as named bands",
            "For several measures, classes or radii. The bands are Float32, or Float64 if a value needs it"),
        crs: Option<String> = raster_crs(),
        labels: Option<String> = raster_labels(),
        compare: Option<String> = later_map().required_in(&["change"]),
    }
    with focal: Options = |own| Some(match (own.section, own.key) {
        (Measures, _) | (_, "weighting_function" | "weighting_factor") => own.only_in("diversity patches statistics change"),
        (_, "radius") => own.suggest("500"),
        (_, "units") => own.suggest("meters"),
        (_, "bins" | "step" | "breaks") => own.only_in("patchrichness diversity patches change"),
        _ => own,
    }),
    with area: ClipOptions = Some,
    with results: ResultOptions = Some,
}

pub static MODULE: Module = Module {
    name: "r.richness",
    summary: "Measures richness, diversity, fragmentation or statistics in a moving window around each \
        raster cell.",
    keywords: &[
        "raster",
        "statistics",
        "richness",
        "variety",
        "diversity",
        "focal",
        "neighborhood",
        "neighbourhood",
        "moving window",
        "land cover",
        "landscape",
        "fragmentation",
        "heterogeneity",
        "FRAGSTATS",
        "parallel",
    ],
    entry: EntryPoint::of::<RasterSettings>(),
    example: "input=landcover.tif output=rich.tif radius=50 -c",
    manual: include_str!("../../plugin/r.richness.html"),
    algorithms: &[
        Algorithm {
            id: "patchrichness",
            title: "Patch richness",
            measures: None,
            tags: &["focal statistics", "r.neighbors"],
            help: "<p>Counts how many different classes are in a moving window around each cell of a \
                   raster, such as land cover or soil type. Other programs call this <i>focal variety</i> \
                   or <i>diversity</i>.</p><p>The count is exact, and a large window takes about as long as \
                   a small one.</p><p>The <b>radius</b> runs from the centre of the window to its edge. The \
                   line below it shows the size of the window.</p><p>NoData is not a class. For values such \
                   as elevation, group them into classes under <b>Advanced</b>.</p><p>There you can also \
                   choose a <b>study area</b>, <b>classes to merge</b>, or a larger <b>cell size</b> for \
                   the output. If you give a cell size and set the radius to 0, there is no moving window. Each output cell then counts the classes inside it.</p>",
        },
        Algorithm {
            id: "diversity",
            title: "Landscape diversity",
            measures: None,
            tags: &[
                "focal statistics",
                "r.neighbors",
                "r.li",
                "landscapemetrics",
                "rasterdiv",
                "metrics",
                "index",
                "filter",
                "percent cover",
                "kernel",
            ],
            help: "<p>Measures how mixed the classes are in a moving window around each cell. The measures \
                   include Shannon's and Simpson's indices, evenness, the cover of chosen classes, edge \
                   density and contagion. Their definitions are those of FRAGSTATS.</p><p>For the cover of \
                   a habitat such as forest, choose <b>Proportion</b> and then its <b>classes</b>. The word \
                   <b>each</b> gives a band for each class.</p><p>Under <b>Advanced</b> you can choose a \
                   <b>study area</b>, <b>classes to merge</b>, or a larger <b>cell size</b> for the output. \
                   If you give a cell size and set the radius to 0, there is no moving window. Each output cell then measures the input cells inside it.</p>",
        },
        Algorithm {
            id: "patches",
            title: "Fragmentation",
            measures: Some(
                "patches patch_density mean_patch_area patch_area_sd patch_area_cv weighted_patch_area largest_patch mesh \
                 splitting division cohesion mean_shape mean_fractal total_edge landscape_shape clumpiness core edge_density \
                 aggregation",
            ),
            tags: &[
                "patch",
                "r.li",
                "landscapemetrics",
                "pylandstats",
                "metrics",
                "habitat",
                "connectivity",
                "forest",
            ],
            help: "<p>Measures how fragmented the land is in a moving window around each cell. The measures \
                   include the number of patches, their mean size, the largest patch, the effective mesh \
                   size and the core area. Their definitions are those of FRAGSTATS.</p><p>A <b>patch</b> \
                   is a group of connected cells of one class. Only its part inside the window \
                   counts.</p><p>To measure one habitat, such as forest, choose its <b>classes</b>. They \
                   are treated as one class. If you choose none, the patches of all classes \
                   count.</p><p>Several measures in one run take little more time than one.</p>",
        },
        Algorithm {
            id: "statistics",
            title: "Focal statistics",
            measures: Some(
                "average median minimum maximum range stddev variance sum quart1 quart3 perc90 quantile count",
            ),
            tags: &[
                "r.neighbors",
                "filter",
                "smooth",
                "elevation",
                "DEM",
                "relief",
                "roughness",
                "percentile",
                "kernel",
            ],
            help: "<p>Gives each cell a statistic of the values in a moving window around it: the mean, the \
                   median, the minimum, the maximum, the standard deviation and more.</p><p>Use it for \
                   values such as elevation, temperature or NDVI. For classes such as land cover, use \
                   Landscape diversity.</p><p>NoData cells are skipped. A large window takes little more \
                   time than a small one.</p><p>Under <b>Advanced</b> you can choose <b>weights</b> that \
                   fall with distance, and a <b>reference raster</b> whose grid the output gets.</p>",
        },
        Algorithm {
            id: "change",
            title: "Land-cover change",
            measures: Some(
                "change gain loss bray_curtis jaccard proportion richness shannon simpson edge_density aggregation contagion \
                 patches mean_patch_area largest_patch mesh core",
            ),
            tags: &["difference", "transition", "deforestation", "years", "turnover", "compare"],
            help: "<p>Compares two maps on the same grid, such as the land cover of two years, in a moving \
                   window around each cell.</p><p><b>Changed land</b> is the percentage of cells whose \
                   class differs. For the <b>gain</b> or the <b>loss</b> of a habitat, such as forest, \
                   choose its <b>classes</b>.</p><p>Any other measure gives its value in the later map \
                   minus its value in the input. So a negative number is a decrease.</p><p>Only the cells \
                   that have data in both maps count. For a table of all transitions, use Richness around \
                   sites or in polygons.</p>",
        },
    ],
};

impl RasterSettings {
    fn has_reference(&self) -> bool {
        self.reference.is_some() || self.on_region
    }

    fn setup(&self) -> Setup {
        Setup { has_reference: self.has_reference(), compares: self.compare.is_some(), ..Setup::default() }
    }

    /// With `-g`, windows see a map's cells beyond the region.
    fn region_to_read(&self, input: &dyn dataset::Input, console: &Console) -> Result<Option<Region>> {
        let Some(region) = input.region().filter(|_| self.on_region) else { return Ok(None) };
        let (whole, quiet) = (Region::of_map(input.name())?, &Quiet(console));
        // Windows are cut to the raster that they are fitted to.
        let grid =
            Grid { unit: input.layout().grid.unit, ..region.grown((MAX_SIDE, MAX_SIDE), &whole).grid() };
        let layout = Layout { grid, ..input.layout().clone() };
        let job = Job::with(&self.focal, self.setup(), &layout, quiet)?;
        // On a distorted projection, the windows in the region itself may be larger.
        let (far, near) = (
            families::reach(&job),
            families::reach(&Job::with(&self.focal, self.setup(), input.layout(), quiet)?),
        );
        let (columns, rows) = (far.0.max(near.0), far.1.max(near.1));
        Ok(Some(region.grown((if job.wrap { MAX_SIDE } else { columns }, rows), &whole)))
    }

    /// Says what becomes of a GRASS region that is coarser than the map.
    fn tell_of_region(&self, input: &dyn dataset::Input, context: &Context) -> Result<()> {
        let (Some(region), Some(session), false) = (input.region(), context.session, self.has_reference())
        else {
            return Ok(());
        };
        let stored = session.stored_region().get("cols").and_then(|columns| columns.parse::<usize>().ok());
        let [north, _, _, west] = region.edges;
        if self.unaligned {
            let job = Job::with(&self.focal, self.setup(), input.layout(), &Quiet(context.console))?;
            let is_single =
                if job.plain_cells { job.framing.cells_each() < 2.0 } else { job.reach() == (0, 0) };
            let step = |region: &Region| region.grid().cell_area();
            if is_single && step(region) > 1.01 * step(&Region::of_map(input.name())?) {
                context.console.warn(
                    "With -a, the map is read at the region's coarser resolution. So only one of the map's \
                     cells is used for each window. To use all of the map's cells in each cell of the \
                     region, give -g instead",
                );
            }
        } else if self.focal.resolution.is_none()
            && stored.is_some_and(|columns| 2 * (region.columns - 1) > 3 * (columns + 1))
        {
            context.console.message(&format!(
                "The output has the cells of the input map, and its grid starts at {west}, {north}. For the \
                 region's coarser grid, add -g"
            ));
        }
        Ok(())
    }

    /// The mask's name, if the result is to be null outside it. Says what happens outside a mask or a selection otherwise.
    fn mask(&self, context: &Context, is_map: bool) -> Result<Option<String>> {
        let mask = context.session.and_then(|session| session.mask()).filter(|_| is_map);
        if self.selection.is_some() {
            context.console.tell(
                "Where selection= is NoData, the output has the input's values, and not the measure. To get \
                 NoData outside a study area, use clip=",
            );
        } else if mask.is_none() && self.masked {
            bail!(
                Options,
                "-m needs a GRASS map as the input, and a mask from r.mask. For a file, use clip="
            );
        }
        Ok(mask.filter(|_| self.masked))
    }
}

impl Command for RasterSettings {
    fn check(&self, _: &Console) -> Result<()> {
        if self.focal.has_plain_cells() && (self.selection.is_some() || self.masked) {
            bail!(
                Options,
                "selection= and -m need a moving window, but there is only resolution= here. Use clip= or \
                 nulls=keep instead"
            );
        }
        if self.has_reference() && (self.focal.resolution.is_some() || self.focal.extent.is_some()) {
            bail!(
                Options,
                "With reference= or -g, the output already has a grid. Leave out resolution= and extent="
            );
        } else if self.has_reference() && !self.focal.has_window() && self.focal.decay()?.is_some() {
            bail!(Options, "weighting_function= needs a moving window. Add radius=");
        }
        self.check_relations()?;
        self.area.check_relations()?;
        families::check(&self.focal.method, InputKind::Raster)?;
        self.focal.choices().check_comparison(self.compare.is_some())?;
        self.focal.check()
    }

    fn classes(&self, context: &Context) -> Result<String> {
        let (bands, labels) = (Bands::one(&self.band), self.labels.as_deref());
        let input = rasters::open(&self.input, OpenOptions { bands, labels, ..context.open_options() })?;
        class_list::describe(&self.focal, &*input, &Quiet(context.console))
    }

    fn run(&self, context: &Context) -> Result<()> {
        let both = OpenOptions { crs: self.crs.as_deref(), align: !self.unaligned, ..context.open_options() };
        let own = OpenOptions {
            bands: Bands::one(&self.band),
            labels: self.labels.as_deref(),
            with_unit: self.focal.needs_crs() || self.area.clip.is_some() || self.has_reference(),
            ..both
        };
        let reference =
            self.has_reference().then(|| ResultGrid::open(self.reference.as_deref(), context)).transpose()?;
        let mut input = rasters::open(&self.input, own)?;
        if let Some(region) = self.region_to_read(&*input, context.console)? {
            input = rasters::open(&self.input, OpenOptions { region: Some(&region), ..own })?;
        }
        self.tell_of_region(&*input, context)?;
        let beside = OpenOptions { region: input.region(), ..both };
        let mask = self.mask(context, input.region().is_some())?;
        let selection =
            mask.as_ref().or(self.selection.as_ref()).map(|name| rasters::open(name, beside)).transpose()?;
        selection.iter().try_for_each(|selection| stack::check_same_grid(&*input, &**selection))?;

        let later = OpenOptions { region: input.region(), ..own };
        let later = self.compare.as_ref().map(|name| rasters::open(name, later)).transpose()?;
        let maps = Vec::from_iter([input].into_iter().chain(later));

        let named: Vec<_> = maps.iter().map(|map| &**map).chain(selection.as_deref()).collect();
        let inputs = Inputs {
            source: &Stack::new(&maps)?,
            selection: selection.as_deref().map(|selection| selection as _),
        };
        let run = FocalRun {
            options: &self.focal,
            setup: self.setup(),
            reference: reference.as_ref(),
            is_stacked: self.stack,
            inputs,
            clip: &self.area,
            is_masked: mask.is_some(),
            named: &named,
            layer_names: None,
        };
        run.write(&self.output, &self.results, context)
    }
}
