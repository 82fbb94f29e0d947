//! The windows that a job's options ask for, and their descriptions.

use super::StackWindow;
use crate::error::{Result, bail};
use crate::options::{Options, Shape};
use crate::raster::Monitor;
use crate::window::{Regular, Units, WindowSpec};

pub fn shapes(options: &Options, monitor: &dyn Monitor) -> Result<Vec<WindowSpec>> {
    if let Some(mask) = options.mask()? {
        let unweighted =
            Vec::from_iter(options.method.iter().filter(|own| own.statistic().is_none()).map(|own| own.name));
        if let Some(measure) = options.method.iter().find(|own| mask.weighted && own.is_of_shares()) {
            bail!(
                Options,
                "The weight= file has numbers other than 0 and 1, but method={} cannot take them as weights. For the \
                 shape alone, write only 0 and 1. For weights that fall with distance, use weighting_function=",
                measure.name
            );
        } else if mask.weighted && !unweighted.is_empty() {
            monitor.tell(&format!(
                "For method={}, the numbers in the weight= file are not weights. Every cell that is not 0 \
                 counts the same",
                unweighted.join(",")
            ));
        }
        return Ok(vec![WindowSpec::Mask(mask)]);
    }
    let half = |size: u64| (size / 2) as f64;
    let size = options.size.unwrap_or(3);
    let sizes = match &options.radius[..] {
        [] => vec![(half(size), half(options.height.unwrap_or(size)))],
        radii => radii.iter().map(|&radius| (radius, radius)).collect(),
    };
    let shape = |(radius, half_height): (f64, f64)| {
        if options.bare_units() == Units::Cells && !options.radius.is_empty() {
            crate::window::check_one_cell(radius, 1.0, "in cells")?;
        }
        let (units, wedge, disk) = (options.bare_units(), options.angles, options.shape == Shape::Disk);
        let hole = options.hole.map(|hole| hole.number);
        if let Some(hole) = hole.filter(|&hole| hole >= radius.max(half_height)) {
            bail!(
                Options,
                "hole={hole} is as large as the window's radius of {radius}, or larger. Make the hole \
                 smaller than the radius"
            );
        }
        let units = if options.radius.is_empty() { Units::Cells } else { units };
        Ok(WindowSpec::Regular(Regular { disk, radius, half_height, units, hole, wedge }))
    };
    sizes.into_iter().map(shape).collect()
}

pub fn describe(shape: &WindowSpec, stack_window: Option<StackWindow>) -> String {
    let shape = match shape {
        WindowSpec::Mask(mask) => return format!("a mask of {} x {} cells", mask.width, mask.height),
        WindowSpec::Regular(shape) => shape,
    };
    let unit = match shape.units {
        Units::Cells if shape.radius == 1.0 => "cell",
        Units::Cells => "cells",
        Units::Map => "map units",
        Units::Meters => "m",
    };
    let [width, height] = [shape.radius, shape.half_height].map(|half| 2.0 * half.floor() + 1.0);
    let mut words = match (shape.disk, shape.units, stack_window) {
        (true, ..) => format!("a disk of radius {} {unit}", shape.radius),
        (_, _, Some(StackWindow::AllLayers)) => format!("{width} x {height} cells over all layers"),
        (_, _, Some(StackWindow::Layers(depth))) => format!("{width} x {height} x {depth} cells"),
        (_, Units::Cells, _) => format!("{width} x {height} cells"),
        _ => format!("a square of radius {} {unit}", shape.radius),
    };
    words.extend(shape.hole.map(|hole| format!(", without a hole of {hole}")));
    words.extend(shape.wedge.map(|wedge| format!(", from {} to {} degrees", wedge.from, wedge.to)));
    words
}
