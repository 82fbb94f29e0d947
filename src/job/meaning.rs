//! What a job takes a raster's stored values to mean: which are NoData, and how the others become values and classes.

use super::Setup;
use crate::categories::{Binning, Unlisted};
use crate::error::{Result, bail};
use crate::measures::Choices;
use crate::options::Options;
use crate::raster::{Encoding, Layout, Monitor};
use crate::text;

/// MODIS products store the number by which to divide as their scale.
const LEAST_DIVISOR: f64 = 1000.0;

pub fn encodings(
    options: &Options,
    (setup, choices): (Setup, &Choices),
    layout: &Layout,
    monitor: &dyn Monitor,
) -> Result<Vec<Encoding>> {
    let mut encodings = layout.layers.clone();
    if let (true, [earlier, later]) = (setup.compares, &mut encodings[..]) {
        let (tagged, untagged) = if earlier.nodata.is_empty() { (later, earlier) } else { (earlier, later) };
        if untagged.nodata.is_empty() {
            tagged.nodata.iter().for_each(|&range| untagged.presume(range));
        }
    }
    for encoding in &mut encodings {
        if options.scale.is_none() && encoding.scale >= LEAST_DIVISOR && !encoding.cell.is_float() {
            bail!(
                Options,
                "The raster has whole numbers and a scale of {0}. In MODIS files, that is the number to divide by. To \
                 divide, add scale={1}. To multiply, add scale={0}",
                encoding.scale,
                1.0 / encoding.scale
            );
        }
        encoding.scale = options.scale.unwrap_or(encoding.scale);
        encoding.offset = options.offset.unwrap_or(encoding.offset);
        if choices.measures.iter().any(|measure| measure.statistic().is_some()) {
            encoding.doubt_usual_markers();
        }
        if options.nodata.as_ref().is_some_and(|nodata| nodata.has_none) {
            encoding.forget_guesses();
        }
        encoding.nodata.extend(options.nodata.iter().flat_map(|nodata| nodata.values.ranges()));
    }
    if let Some(encoding) = encodings.iter().find(|encoding| !encoding.presumed.is_empty()) {
        let words = encoding.presumed.iter().map(|&(low, high)| match (low.float(), high.float()) {
            (f64::NEG_INFINITY, _) => format!("{high} or less"),
            (_, f64::INFINITY) => format!("{low} or more"),
            _ => low.to_string(),
        });
        monitor.tell(&format!(
            "Taken as NoData, from the legend or the metadata: {}. To count such cells, add nodata=none",
            text::joined(words, "and")
        ));
    }
    Ok(encodings)
}

pub fn binning(options: &Options) -> Binning {
    let mut breaks = options.breaks.clone();
    breaks.sort_by(f64::total_cmp);
    match (options.bins, options.step) {
        (Some(count), _) => Binning::Equal { count, low: f64::NAN, high: f64::NAN },
        (_, Some(step)) => Binning::Step(step),
        _ if !breaks.is_empty() => Binning::Breaks(breaks),
        _ => options.reclass.clone().map_or(Binning::None, |mut rules| {
            if options.drop_unlisted {
                rules.unlisted = Unlisted::Dropped;
            } else if options.keep_unlisted {
                rules.unlisted = Unlisted::Kept;
            }
            Binning::Rules(rules)
        }),
    }
}
