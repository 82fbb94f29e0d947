//! `weighting_function=`, fitted to a raster.

use crate::error::{Result, bail};
use crate::measures::Choices;
use crate::options::Options;
use crate::raster::{Grid, Monitor};
use crate::window::{Decay, LIGHTEST, Ruler, Units};

#[derive(Clone, Copy)]
pub struct Falloff {
    pub decay: Decay,
    ruler: Ruler,
    is_in_meters: bool,
}

impl Falloff {
    pub(super) fn new(
        options: &Options,
        choices: &Choices,
        grid: &Grid,
        monitor: &dyn Monitor,
    ) -> Result<Option<Self>> {
        let Some(decay) = options.decay()? else { return Ok(None) };
        if options.weight.is_some() && choices.measures.iter().any(|own| own.statistic().is_some()) {
            bail!(
                Options,
                "For statistics, the numbers in the weight= file are the weights. Leave out weighting_function="
            );
        }
        let others: Vec<_> =
            choices.measures.iter().filter(|own| !own.takes_weights()).map(|own| own.name).collect();
        if others.len() == choices.measures.len() {
            bail!(
                Options,
                "weighting_function= works for measures of shares, such as shannon, proportion and mode. It \
                 also works for average, sum, variance, stddev and the quantiles. It is not for method={}",
                others.join(",")
            );
        } else if !others.is_empty() {
            monitor.tell(&format!(
                "The weights do not apply to method={}. In that measure, every cell counts the same",
                others.join(",")
            ));
        }
        let weights = Self::in_units(decay, grid, options.bare_units())?;
        options
            .radius
            .iter()
            .copied()
            .chain(options.size.map(|size| (size / 2) as f64))
            .for_each(|radius| weights.judge(radius, monitor));
        Ok(Some(weights))
    }

    pub(super) fn in_units(decay: Decay, grid: &Grid, units: Units) -> Result<Self> {
        Ok(Self { decay, ruler: Ruler::new(grid, units)?, is_in_meters: units == Units::Meters })
    }

    /// For the distances from a cell of the raster.
    pub fn ruler(&self, grid: &Grid, column: usize, row: usize) -> Ruler {
        let distortion = grid.distortion.as_ref().filter(|_| self.is_in_meters);
        distortion.map_or(self.ruler, |own| Ruler::Plane(own.steps_of_cell(column, row)))
    }

    /// Warns of a factor that is likely in the wrong units.
    pub fn judge(&self, radius: f64, monitor: &dyn Monitor) {
        if self.decay.exponent(radius) < LIGHTEST.ln() {
            monitor.warn(&format!(
                "The weights become almost 0 (below {LIGHTEST:e}) long before the edge of the window, whose \
                 radius is {radius}. Smaller weights are set to that minimum. Check that weighting_factor= \
                 is in the units of the radius"
            ));
        }
    }
}
