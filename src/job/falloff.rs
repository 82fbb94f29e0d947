//! `weighting_function=`, fitted to a raster.

use crate::error::{Result, bail};
use crate::measures::Choices;
use crate::options::Options;
use crate::raster::{Grid, Monitor};
use crate::window::{Decay, LIGHTEST, Ruler};

#[derive(Clone, Copy)]
pub struct Falloff {
    pub decay: Decay,
    pub ruler: Ruler,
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
            monitor.warn(&format!(
                "The weights do not apply to method={}. In that measure, every cell counts the same",
                others.join(",")
            ));
        }
        let weights = Self { decay, ruler: Ruler::new(grid, options.units)? };
        options
            .radius
            .iter()
            .copied()
            .chain(options.size.map(|size| (size / 2) as f64))
            .for_each(|radius| weights.judge(radius, monitor));
        Ok(Some(weights))
    }

    /// Warns of a factor that is likely in the wrong units, or has the wrong sign.
    pub fn judge(&self, radius: f64, monitor: &dyn Monitor) {
        let exponent = self.decay.exponent(radius);
        if exponent > 0.0 {
            monitor.warn(
                "weighting_factor= is above 0, so the weights grow with distance. For weights that \
                fall, make it negative",
            );
        } else if exponent < LIGHTEST.ln() {
            monitor.warn(&format!(
                "The weights become almost 0 (below {LIGHTEST:e}) long before the edge of the window, whose \
                 radius is {radius}. Smaller weights are set to that minimum. Check that weighting_factor= \
                 is in the units of the radius"
            ));
        }
    }
}
