//! What a raster's legend says about the classes of a job.

use super::names;
use crate::categories::{Binning, NewClass, ValueSet};
use crate::error::Result;
use crate::io::dataset::Input;
use crate::io::legend::Legend;
use crate::job::Job;
use crate::measures::Requirement;
use crate::raster::{Encoding, Monitor, Number};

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

/// `maps` are the input and, if it is compared, the later map.
pub fn warn(job: &Job, maps: &[&dyn Input], monitor: &dyn Monitor) -> Result<()> {
    warn_of_codes(job, maps[0], monitor)?;
    warn_of_labels(job, maps[0], monitor)?;
    if let [earlier, later] = maps {
        warn_of_other_codes(*earlier, *later, monitor)?;
    }
    maps.iter()
        .zip(&job.encodings)
        .try_for_each(|(map, encoding)| warn_of_background(job, (*map, encoding), monitor))
}

/// Warns if one value stands for different classes in two maps.
fn warn_of_other_codes(earlier: &dyn Input, later: &dyn Input, monitor: &dyn Monitor) -> Result<()> {
    let (own, other) = (earlier.legend()?, later.legend()?);
    let differing = own.labels.iter().find_map(|(value, label)| {
        let other = other.label(Number::Integer((*value).into()))?;
        (!other.trim().eq_ignore_ascii_case(label.trim())).then_some((value, label, other))
    });
    if let Some((value, label, other)) = differing {
        monitor.warn(&format!(
            "The value {value} is '{label}' in {}, but '{other}' in {}. The maps are compared by their \
             values, so both must use the same codes",
            earlier.name(),
            later.name()
        ));
    }
    Ok(())
}

/// Warns of a class that is counted, though the legend says that it is none.
fn warn_of_background(
    job: &Job,
    (input, encoding): (&dyn Input, &Encoding),
    monitor: &dyn Monitor,
) -> Result<()> {
    // A GRASS map has nulls of its own.
    if input.region().is_some() || encoding.is_scaled() {
        return Ok(());
    }
    let legend = input.legend()?;
    let named = legend.named_as_background().filter(|_| encoding.nodata.is_empty());
    let marked = legend.background.iter().map(|&value| (value, "background"));
    for (value, label) in named.map(|(value, label)| (*value, label.as_str())).chain(marked) {
        let number = Number::Integer(value.into());
        if !encoding.nodata.iter().any(|&range| ValueSet::holds(range, number)) && job.classes.counts(number)
        {
            monitor.warn(&format!(
                "The legend of {} calls the value {value} '{label}', but it counts as a class. If it means \
                 NoData, add nodata={value}",
                input.name()
            ));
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
