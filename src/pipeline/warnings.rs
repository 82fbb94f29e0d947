//! Warnings about a run that went well, but may not be the one that was meant.

use std::sync::atomic::Ordering::Relaxed;

use super::scene::Scene;
use crate::categories::{Binning, Id};
use crate::job::Job;
use crate::measures::Needs;
use crate::raster::{Monitor, Statistics};
use crate::sync::lock;

/// About this many rows are looked at for their [`Texture`](crate::categories::Texture).
const SAMPLE_ROWS: usize = 32;
/// A window that reaches at least this many cells, and covers the raster from its middle, is likely in the wrong units.
const FAR: usize = 5;

pub fn sample_texture<T: Id>(job: &Job, scene: &Scene<T>) {
    if job.classes.binning != Binning::None {
        return;
    }
    let stride = job.grid.height.div_ceil(SAMPLE_ROWS);
    for (y, _) in scene.area.rows().zip(scene.block.rows()).filter(|(_, row)| row % stride == stride / 2) {
        let runs = scene.view.layers[0][y].ids[scene.area.columns()].chunk_by(|a, b| a == b);
        let value = |id: T| (id != T::default()).then(|| job.classes.value(scene.keys[id.index()]).float());
        lock(&job.classes.texture).add_row(runs.map(|run| (value(run[0]), run.len())));
    }
}

/// Whether window `number` holds every cell from each of them or, if it is large, from the middle.
fn covers_all(job: &Job, number: usize) -> bool {
    let (width, height, window) = (job.grid.width, job.grid.height, &job.windows[number]);
    let holds = |row: usize, left: usize, right: usize| {
        let footprint = window.footprint(row);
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
    let margins = window.footprint(height / 2).margins;
    holds(height / 2, width / 2, (width - 1) / 2)
        && (margins.into_iter().any(|margin| margin >= FAR)
            || [0, height - 1].into_iter().all(|row| holds(row, width - 1, width - 1)))
}

pub fn warn(job: &Job, statistics: &[Vec<Statistics>], monitor: &dyn Monitor) {
    let classes = &job.classes;
    let group = "if they are measurements, group them with bins=, step= or breaks=";
    if classes.saw_fraction.load(Relaxed) {
        monitor.warn(&format!(
            "the raster has fractional values, and each distinct one counts as a category; {group}"
        ));
    }
    // The rest cannot be told from a part.
    if job.area != job.grid.extent() {
        return;
    }
    if !classes.saw_fraction.load(Relaxed) && lock(&classes.texture).is_gradual() {
        monitor.warn(&format!(
            "the raster's whole numbers change gradually, as heights do, and each distinct one counts as a category; {group}"
        ));
    }
    let hint = if classes.binning == Binning::None {
        ""
    } else {
        "; with grouped values, it takes the groups' numbers"
    };
    if !classes.saw_any.load(Relaxed) {
        return monitor
            .warn("every cell of the raster is null; check its NoData value and its mask, and nodata=");
    } else if !classes.kept_any.load(Relaxed) {
        monitor.warn(&format!("no cell is in categories={hint}"));
    }
    if let Some(product) =
        job.products.iter().find(|product| job.area.cells() > 1 && covers_all(job, product.window))
    {
        monitor.warn(&format!(
            "the window covers the whole raster of {} x {} cells, so cells get the same value ({}); check the radius and its units",
            job.grid.width, job.grid.height, product.description
        ));
    }
    for (product, layers) in job.products.iter().zip(statistics) {
        match product.measure.needs {
            Needs::Chosen if layers[0].max == 0.0 => monitor.warn(&format!("no cell is in of={hint}")),
            Needs::Classes if layers[0].max > 100.0 => {
                monitor.warn("some windows hold more categories than classes= allows")
            }
            _ => {}
        }
    }
}
