//! The classes of a raster with their labels and colours, which the QGIS forms offer to tick.

use std::collections::BTreeSet;

use serde_json::json;

use super::class_names;
use crate::error::{Result, bail};
use crate::io::dataset::Input;
use crate::job::{Job, Setup};
use crate::options::Options;
use crate::pipeline::survey;
use crate::raster::{Monitor, Number, Rect, pieces};

/// A form must not wait for a huge raster. So at most this many squares of this side are read, in each direction.
const SQUARES: usize = 12;
const SIDE: usize = 512;
const MOST_CLASSES: usize = 1000;

/// If only a sample of the cells is read, all classes of the legend are listed too.
pub fn describe(options: &Options, input: &dyn Input, monitor: &dyn Monitor) -> Result<String> {
    let mut job = Job::with(options, Setup::default(), input.layout(), monitor)?;
    survey::survey(&mut job, input, monitor)?;
    let sampled = |cells: usize| pieces(0..cells, SIDE).step_by(cells.div_ceil(SIDE * SQUARES));
    let mut keys = BTreeSet::new();
    for rows in sampled(job.grid.height) {
        for columns in sampled(job.grid.width) {
            keys.extend(survey::categories(&job, input, Rect::new(columns, rows.clone()), monitor)?);
            if keys.len() > MOST_CLASSES {
                bail!(
                    "{} has over {MOST_CLASSES} different values. If they are measurements, group them with bins=, \
                     step= or breaks=",
                    input.name()
                );
            }
        }
    }
    let is_sample = job.grid.width.max(job.grid.height) > SIDE * SQUARES;
    let legend = class_names::legend(&job, input)?;
    let mut values = Vec::from_iter(keys.into_iter().map(|key| job.classes.value(key)));
    values.extend(legend.labels.iter().filter(|_| is_sample).map(|label| Number::Integer(label.0.into())));
    values.sort_by(|a, b| a.compare(*b));
    values.dedup_by(|a, b| a.compare(*b).is_eq());
    let class = |value: Number| {
        let colour = (!legend.colours.is_empty()).then(|| legend.colour(value.float()));
        json!({"value": value.to_string(), "label": legend.label(value), "colour": colour})
    };
    Ok(json!({"is_sample": is_sample, "classes": Vec::from_iter(values.into_iter().map(class))}).to_string())
}
