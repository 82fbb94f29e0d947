//! Warnings about a run that went well, but may not be the one that was meant.

use std::sync::atomic::Ordering::Relaxed;

use crate::categories::{Binning, Id, Key, ValueSet};
use crate::error::{Result, bail};
use crate::job::{Job, StackWindow};
use crate::measures::{Measure, Of, PatchDetail, PatchTotals, Requirement};
use crate::raster::{Monitor, Statistics};
use crate::sync::lock;
use crate::text;

/// About this many rows are looked at for their [`Texture`](crate::categories::Texture).
const SAMPLE_ROWS: usize = 32;
/// A window that reaches at least this many cells, and covers the raster from its middle, is likely in the wrong units.
const FAR: usize = 5;

/// Each of `rows` has its number in the raster. `keys` are by id.
pub(super) fn sample_rows<'a, T: Id>(job: &Job, keys: &[Key], rows: impl Iterator<Item = (usize, &'a [T])>) {
    if job.classes.binning != Binning::None || job.choices.take_quantities() {
        return;
    }
    let stride = job.area.height.div_ceil(SAMPLE_ROWS);
    for (_, ids) in rows.filter(|(y, _)| y % stride == stride / 2) {
        let value = |id: T| (id != T::default()).then(|| job.classes.value(keys[id.index()]).float());
        lock(&job.classes.texture).add_row(ids.chunk_by(|a, b| a == b).map(|run| (value(run[0]), run.len())));
    }
}

/// What to say if window `number` holds every cell from each of them or, if it is large, from the middle.
fn covering(job: &Job, number: usize) -> Option<&'static str> {
    let (width, height, window) = (job.grid.width, job.grid.height, &job.windows[number]);
    let holds = |row: usize, left: usize, right: usize| {
        let footprint = window.footprint(width / 2, row);
        let wide = |span: &&crate::window::Span| {
            span.cells() >= width && (job.wrap || (-span.left >= left as i32 && span.right >= right as i32))
        };
        footprint
            .spans
            .iter()
            .filter(wide)
            .filter(|span| (0..height as i32).contains(&(row as i32 + span.dy)))
            .count()
            == height
    };
    let margins = window.footprint(width / 2, height / 2).margins;
    if !holds(height / 2, width / 2, (width - 1) / 2) {
        None
    } else if [0, height - 1].into_iter().all(|row| holds(row, width - 1, width - 1)) {
        Some(", so the cells get the same value")
    } else {
        margins.into_iter().any(|margin| margin >= FAR).then_some(" from its middle")
    }
}

fn grouping_hint(job: &Job) -> &'static str {
    if job.classes.binning == Binning::None {
        ""
    } else {
        ". The values are grouped, so give the numbers of the groups"
    }
}

/// Warns of what the cells that were read say about the options. Returns whether any had a value.
pub fn of_cells(job: &Job, monitor: &dyn Monitor) -> Result<bool> {
    let classes = &job.classes;
    classes.check()?;
    let group = "If they are measurements, group them with bins=, step= or breaks=";
    let are_categories = !job.choices.take_quantities();
    if are_categories && classes.saw_fraction.load(Relaxed) {
        monitor.warn(&format!(
            "The raster has fractional values, and each different value counts as a class. {group}"
        ));
    }
    let is_species = matches!(job.setup.stack_window, Some(StackWindow::Species));
    if are_categories
        && !classes.saw_fraction.load(Relaxed)
        && !is_species
        && lock(&classes.texture).is_gradual()
    {
        monitor.warn(&format!(
            "The raster's values change gradually, as heights do, and each different value counts as a \
             class. {group}"
        ));
    }
    // The rest cannot be told from one of the parts in which Python makes a result.
    if job.fixed_types && job.framing.wanted() != job.framing.grid.extent() {
        return Ok(false);
    }
    if !classes.saw_any.load(Relaxed) {
        let cells = if job.area == job.grid.extent() && !job.plain_cells {
            "of the raster"
        } else {
            "that is needed"
        };
        monitor.warn(&format!(
            "Every cell {cells} is NoData. Check the raster's NoData value, its mask, and nodata="
        ));
        return Ok(false);
    } else if !classes.kept_any.load(Relaxed) {
        monitor.warn(&format!("No cell has a class that is in categories={}", grouping_hint(job)));
    }
    if job.encodings.len() > 1 && !job.setup.compares && !is_species && !classes.saw_other.load(Relaxed) {
        monitor.warn(
            "The layers have only the values 0 and 1, which count as two classes. If each layer shows where \
             a species is present, add -p",
        );
    }
    let is_of_habitat = job.choices.of.is_some() || (!job.plain_cells && job.area == job.grid.extent());
    if are_categories
        && is_of_habitat
        && !is_species
        && classes.are_all_codes()
        && classes.met.count() == 1
        && classes.saw_null.load(Relaxed)
    {
        monitor.warn(&format!(
            "The raster has only the class {} and NoData, so that class is all of the land that is measured. To count \
             NoData as a class, give reclass= a file with the rules NULL = 0 and * = *",
            classes.met.listed()
        ));
    }
    Ok(true)
}

pub(super) fn warn(job: &Job, statistics: &[Vec<Statistics>], monitor: &dyn Monitor) -> Result<()> {
    if !of_cells(job, monitor)? {
        return Ok(());
    }
    let has_windows = !job.plain_cells && job.weights.is_none() && job.area.cells() > 1;
    let mut products = job.products.iter().filter(|_| has_windows);
    if let Some((product, how)) = products.find_map(|product| Some((product, covering(job, product.window)?)))
    {
        monitor.warn(&format!(
            "The window covers the whole raster of {} x {} cells{how} ({}). Check the radius and its units",
            job.grid.width, job.grid.height, product.description
        ));
    }
    if job.framing.is_coarse() && job.framing.grid.extent().cells() == 1 {
        monitor.warn("The output is a single cell. Check resolution=, which is in the raster's map units");
    }
    for (product, layers) in job.products.iter().zip(statistics) {
        of_greatest(job, product.measure, layers[0].max, monitor)?;
    }
    Ok(())
}

/// Says that no cell has a `chosen` class.
fn absence(job: &Job, chosen: &ValueSet) -> String {
    let subject = match chosen.ranges() {
        [(low, high)] if low == high => format!("Class {low} does"),
        ranges => {
            format!("Classes {} do", text::joined(ranges.iter().copied().map(ValueSet::in_words), "and"))
        }
    };
    let (name, met) = (&job.input_name, &job.classes.met);
    let is_whole =
        !job.plain_cells && !job.framing.is_coarse() && job.picks.is_none() && job.area == job.grid.extent();
    let place = if is_whole { name.clone() } else { format!("the measured part of {name}") };
    let found = match (met.count(), is_whole) {
        (0, _) => String::new(),
        (1, true) => format!(". Its only class is {}", met.listed()),
        (_, true) => format!(". Its classes are {}", met.listed()),
        (_, false) => format!(". In or near that part, it has {}", met.listed()),
    };
    format!("{subject} not occur in {place}{found}{}", grouping_hint(job))
}

/// Warns of a measure's greatest value.
pub fn of_greatest(job: &Job, measure: &Measure, greatest: f64, monitor: &dyn Monitor) -> Result<()> {
    let shows_none = match measure.patch_detail() {
        // No change is a result like any other.
        _ if job.setup.compares => false,
        None => measure.requires(Requirement::Of) && measure.scale.range[0] == 0.0 && greatest <= 0.0,
        Some(PatchDetail::Core | PatchDetail::Isolation) => false,
        // Without a patch, a measure is 0 or null.
        Some(_) => {
            let without =
                measure.of_patches(&PatchTotals { all_area: 1.0, hectares_each: 1.0, ..Default::default() });
            greatest < 0.0 || greatest == without
        }
    };
    if let (true, Some(Of::These(chosen))) = (shows_none, &job.choices.of) {
        monitor.warn(&absence(job, chosen));
    } else if job.setup.compares {
        return Ok(());
    } else if measure.requires(Requirement::SampleSize) && greatest < 0.0 {
        monitor.warn("No window has as many cells as sample= asks for, so the whole output is NoData");
    } else if measure.requires(Requirement::ClassCount) && greatest > 100.0 {
        bail!(
            Options,
            "Some windows have more classes than classes= says there are. Raise it, or leave it out"
        );
    }
    Ok(())
}
