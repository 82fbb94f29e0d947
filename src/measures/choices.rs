//! `method=` and the options that go with some of its measures.

use super::{MEASURES, Measure, Needs, Parameters};
use crate::categories::ValueSet;
use crate::error::{Result, bail};

#[derive(Clone, Debug)]
pub struct Choices {
    pub measures: Vec<&'static Measure>,
    pub alpha: Option<f64>,
    pub classes: Option<u64>,
    pub of: Option<ValueSet>,
}

impl Choices {
    pub fn need(&self, needs: Needs) -> bool {
        self.measures.iter().any(|measure| measure.needs == needs)
    }

    pub fn check(&self) -> Result<()> {
        for measure in &self.measures {
            match measure.needs {
                Needs::Alpha if self.alpha.is_none() => {
                    bail!(Options, "method={} needs its order; add alpha=2, say", measure.name)
                }
                Needs::Chosen if self.of.is_none() => {
                    bail!(Options, "method={} needs the categories to count; add of=1,4-7, say", measure.name)
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// A warning for each option that none of the measures takes.
    pub fn unused(&self) -> impl Iterator<Item = String> {
        [
            ("alpha", self.alpha.is_some(), Needs::Alpha),
            ("classes", self.classes.is_some(), Needs::Classes),
            ("of", self.of.is_some(), Needs::Chosen),
        ]
        .into_iter()
        .filter(|&(_, given, needs)| given && !self.need(needs))
        .map(|(key, _, needs)| {
            let users: Vec<_> =
                MEASURES.iter().filter(|user| user.needs == needs).map(|user| user.name).collect();
            format!("{key}= has no effect: it is for method={}", users.join(" and "))
        })
    }

    /// `found` is the number of categories in the input, which stands in for `classes=`.
    pub fn parameters(&self, found: u64) -> Parameters {
        Parameters { alpha: self.alpha.unwrap_or(1.0), classes: self.classes.unwrap_or(found) as f64 }
    }
}
