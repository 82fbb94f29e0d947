//! What a raster's legend says about the classes of a job.

use std::collections::BTreeMap;

use super::names;
use crate::categories::{Binning, NewClass, ValueSet};
use crate::error::{Result, bail};
use crate::io::dataset::Input;
use crate::io::legend::Legend;
use crate::job::{Job, StackWindow};
use crate::measures::Requirement;
use crate::raster::{Monitor, Number};
use crate::text::letters;

/// The categories of `of=` in words: by their labels, unless one may lack its label.
pub fn chosen_names(chosen: &ValueSet, legend: &Legend) -> String {
    let words = |&(low, high): &(Number, Number)| {
        let is_within =
            |label: &&(i64, String)| ValueSet::holds((low, high), Number::Integer(label.0.into()));
        let labels: Vec<_> = legend.labels.iter().filter(is_within).map(|label| label.1.clone()).collect();
        if labels.len() as f64 == high.float() - low.float() + 1.0 {
            labels
        } else {
            vec![ValueSet::in_words((low, high))]
        }
    };
    names::few(&chosen.ranges().iter().flat_map(words).collect::<Vec<_>>(), "categories")
}

/// `maps` are all rasters whose cells are measured.
pub fn check(job: &Job, maps: &[&dyn Input], monitor: &dyn Monitor) -> Result<()> {
    warn_of_codes(job, maps[0], monitor)?;
    warn_of_labels(job, maps[0], monitor)?;
    if matches!(job.setup.stack_window, Some(StackWindow::Species)) || maps.len() == 1 {
        return Ok(());
    }
    let mut known = BTreeMap::new();
    for map in maps {
        for (value, label) in map.legend()?.labels {
            let (first, name) = known.entry(value).or_insert_with(|| (label.clone(), map.name()));
            if letters(first) != letters(&label) {
                bail!(
                    "The value {value} is '{first}' in {name}, but '{label}' in {}. Maps are compared by their values, so \
                     they must use the same codes. If they do, give one legend for all in labels=",
                    map.name()
                );
            }
        }
    }
    Ok(())
}

/// Warns if Rao's Q is to take differences of values that have labels or a palette, and so are codes.
fn warn_of_codes(job: &Job, input: &dyn Input, monitor: &dyn Monitor) -> Result<()> {
    if job.choices.require(Requirement::Values) && job.choices.distances.is_none() {
        let own = legend(job, input)?;
        // Every GRASS map has colours.
        if !own.labels.is_empty() || (!own.colours.is_empty() && input.region().is_none()) {
            monitor.warn(
                "method=rao uses the difference of two values as their distance, but these values \
                look like class codes. For classes, add distances=",
            );
        }
    }
    Ok(())
}

/// Warns if a mean or its like is asked of values that have labels, and so are codes.
fn warn_of_labels(job: &Job, input: &dyn Input, monitor: &dyn Monitor) -> Result<()> {
    let Some(measure) = job.choices.measures.iter().find(|own| own.statistic().is_some()) else {
        return Ok(());
    };
    if !matches!(job.classes.binning, Binning::Rules(_))
        && let [(value, label), _, ..] = &input.legend()?.labels[..]
    {
        monitor.warn(&format!(
            "The values of {} are codes of classes, such as {value} for {label}, and method={} treats them as quantities. \
             For the commonest class use method=mode, and for a class's share use method=proportion",
            input.name(),
            measure.name
        ));
    }
    Ok(())
}

/// The colours and labels of a job's categories.
pub fn legend(job: &Job, input: &dyn Input) -> Result<Legend> {
    let stored = || if job.encodings[0].is_scaled() { Ok(Legend::default()) } else { input.legend() };
    Ok(match &job.classes.binning {
        Binning::None => stored()?,
        Binning::Rules(rules) => {
            let mut labels = if rules.keeps_values() { stored()?.labels } else { Vec::new() };
            // A class into which others are merged is no longer what its old label says.
            labels.retain(|label| {
                rules.news().all(|new| !matches!(new, NewClass::Class(class) if i64::from(class) == label.0))
            });
            labels.extend(rules.labels.clone());
            labels.sort();
            Legend { labels, ..Legend::default() }
        }
        _ => Legend::default(),
    })
}
