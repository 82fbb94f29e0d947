//! `method=` and the options that go with some of its measures.

use std::sync::Arc;

use super::{Basis, Distances, MEASURES, Measure, Needs, Parameters};
use crate::categories::ValueSet;
use crate::error::{Result, bail};

/// Each is a band, or a column for each radius.
const MOST_EACH: usize = 1000;

/// The value of `of=`.
#[derive(Clone, Debug)]
pub enum Of {
    /// A result for each category.
    Each,
    These(ValueSet),
}

impl Of {
    pub fn is_each(text: &str) -> bool {
        text.trim().eq_ignore_ascii_case("each")
    }

    /// Refuses a number of categories that `of=each` cannot take.
    pub fn check_each(categories: usize) -> Result<()> {
        if categories > MOST_EACH {
            bail!(
                Options,
                "of=each takes up to {MOST_EACH} categories, and there are more; choose some with categories=, or merge them"
            );
        }
        Ok(())
    }
}

#[derive(Clone, Debug)]
pub struct Choices {
    pub measures: Vec<&'static Measure>,
    pub alpha: Option<f64>,
    pub classes: Option<u64>,
    pub of: Option<Of>,
    pub sample: Option<u64>,
    pub distances: Option<Arc<Distances>>,
}

impl Choices {
    pub fn need(&self, needs: Needs) -> bool {
        self.measures.iter().any(|measure| measure.needs == needs)
    }

    pub fn need_pairs(&self) -> bool {
        self.measures.iter().any(|measure| matches!(measure.basis(), Basis::Pairs(_)))
    }

    /// Whether the values are only taken as quantities, and never as categories.
    pub fn take_quantities(&self) -> bool {
        self.distances.is_none()
            && self.need(Needs::Values)
            && self.measures.iter().all(|own| own.needs == Needs::Values || own.name == "count")
    }

    /// Whether a measure has a result for each category.
    pub fn is_for_each(&self, measure: &Measure) -> bool {
        measure.takes_of() && matches!(self.of, Some(Of::Each))
    }

    /// Each measure, and one with `of=each` once for each of the `categories`.
    #[cfg(feature = "cli")]
    pub fn results<C: Copy>(&self, categories: &[C]) -> impl Iterator<Item = (&'static Measure, Option<C>)> {
        self.measures.iter().flat_map(|&measure| {
            let each = self.is_for_each(measure);
            let categories = categories.iter().filter(move |_| each).map(|&category| Some(category));
            categories.chain((!each).then_some(None)).map(move |category| (measure, category))
        })
    }

    pub fn has_each(&self) -> bool {
        self.measures.iter().any(|measure| self.is_for_each(measure))
    }

    pub fn check(&self) -> Result<()> {
        for measure in &self.measures {
            match measure.needs {
                Needs::Alpha if self.alpha.is_none() => {
                    bail!(Options, "method={} needs its order; add alpha=2, say", measure.name)
                }
                Needs::Chosen if self.of.is_none() => {
                    bail!(
                        Options,
                        "method={} needs the categories to count; add of=1,4-7, say, or of=each",
                        measure.name
                    )
                }
                Needs::Draws if self.sample.is_none() => {
                    bail!(Options, "method={} needs the size of its sample; add sample=20, say", measure.name)
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// A warning for each option that none of the measures takes.
    pub fn unused(&self) -> impl Iterator<Item = String> {
        let options = [
            ("alpha", self.alpha.is_some()),
            ("classes", self.classes.is_some()),
            ("of", self.of.is_some()),
            ("sample", self.sample.is_some()),
            ("distances", self.distances.is_some()),
        ];
        let takes = |measure: &Measure, key: &str| measure.options().any(|own| own == key);
        let unused = options
            .into_iter()
            .filter(move |&(key, given)| given && !self.measures.iter().any(|own| takes(own, key)));
        unused.map(move |(key, _)| {
            let users: Vec<_> =
                MEASURES.iter().filter(|user| takes(user, key)).map(|user| user.name).collect();
            format!("{key}= has no effect: it is for method={}", users.join(" and "))
        })
    }

    /// `found` is the number of categories in the input, which stands in for `classes=`.
    pub fn parameters(&self, found: u64) -> Parameters {
        Parameters {
            alpha: self.alpha.unwrap_or(1.0),
            classes: self.classes.unwrap_or(found) as f64,
            sample: self.sample.unwrap_or(1) as f64,
            distances: self.distances.clone(),
        }
    }
}
