//! `method=` and the options that go with some of its measures.

use std::sync::Arc;

use super::{
    Distances, Formula, MEASURES, Measure, Outcome, Parameters, Requirement, SpeciesDetail, Statistic,
};
use crate::categories::ValueSet;
use crate::error::{Result, bail};
use crate::window::Length;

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
    pub fn check_each(categories: usize, long_table: LongTableUse) -> Result<()> {
        let advice = match long_table {
            _ if categories <= MOST_EACH => return Ok(()),
            LongTableUse::Written => return Ok(()),
            LongTableUse::Offered => ". A long table has no limit: give long= in place of output=",
            LongTableUse::Unavailable => "",
        };
        bail!(
            Options,
            "of=each works for up to {MOST_EACH} classes, but there are more. Choose some with categories=, or merge \
             them{advice}"
        )
    }
}

/// Whether a run has the option `long=`, and uses it. There each category is a row, and not a column or a band.
#[derive(Clone, Copy, Default)]
#[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the program writes a long table"))]
pub enum LongTableUse {
    #[default]
    Unavailable,
    Offered,
    Written,
}

#[derive(Clone, Debug)]
pub struct Choices {
    pub measures: Vec<&'static Measure>,
    pub alpha: Option<f64>,
    pub classes: Option<u64>,
    pub of: Option<Of>,
    pub sample: Option<u64>,
    pub distances: Option<Arc<Distances>>,
    pub has_diagonals: bool,
    pub edge_depth: Option<Length>,
    pub quantile: Option<f64>,
}

impl Choices {
    pub fn require(&self, requirement: Requirement) -> bool {
        self.measures.iter().any(|measure| measure.requires(requirement))
    }

    /// The first measure that needs this of the species.
    pub fn needing(&self, detail: SpeciesDetail) -> Option<&'static Measure> {
        self.measures.iter().copied().find(|measure| measure.species_detail() == Some(detail))
    }

    /// Whether the values are only taken as quantities, and never as categories.
    pub fn take_quantities(&self) -> bool {
        self.are_all(|own| {
            own.statistic().is_some() || (own.requires(Requirement::Values) && self.distances.is_none())
        })
    }

    /// Whether no measure tells categories apart.
    pub fn are_statistics(&self) -> bool {
        self.are_all(|own| own.statistic().is_some())
    }

    /// `count` goes with measures of any kind.
    fn are_all(&self, of_a_kind: impl Fn(&Measure) -> bool) -> bool {
        self.measures.iter().any(|own| of_a_kind(own))
            && self.measures.iter().all(|own| of_a_kind(own) || own.name == "count")
    }

    /// The share that a measure's quantile is at.
    pub fn quantile_of(&self, measure: &Measure) -> Option<f64> {
        if let Some(Statistic::Quantile(share)) = measure.statistic() {
            share.or(self.quantile)
        } else {
            None
        }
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

    /// The options that only some measures take: each with whether it is given, and what to say if it is missing.
    fn options(&self) -> [(&'static str, bool, &'static str); 8] {
        [
            ("alpha", self.alpha.is_some(), "an order. For example, add alpha=2"),
            ("classes", self.classes.is_some(), ""),
            ("of", self.of.is_some(), "the classes of interest. For example, add of=1,4-7 or of=each"),
            ("sample", self.sample.is_some(), "the size of the sample. For example, add sample=20"),
            ("distances", self.distances.is_some(), ""),
            ("connectivity", !self.has_diagonals, ""),
            ("edge_depth", self.edge_depth.is_some(), ""),
            (
                "quantile",
                self.quantile.is_some(),
                "the share of the values that are below it. For example, add quantile=0.05",
            ),
        ]
    }

    /// Refuses the measures that need a later map if there is none, and those that cannot be subtracted if there is.
    pub fn check_comparison(&self, compares: bool) -> Result<()> {
        for Measure { name, formula, scale, .. } in &self.measures {
            if !compares && matches!(formula, Formula::Change(_)) {
                bail!(
                    Options,
                    "method={name} measures the change between two maps. Give the later one in compare="
                );
            } else if compares && scale.outcome == Outcome::Category {
                bail!(
                    Options,
                    "method={name} gives a class, and classes cannot be subtracted for compare=. Use \
                     method=change, or make a run for each map"
                );
            }
        }
        Ok(())
    }

    pub fn check(&self) -> Result<()> {
        for (key, _, what) in self.options().into_iter().filter(|option| !option.1) {
            if let Some(measure) =
                self.measures.iter().find(|measure| measure.options().any(|own| own == (key, true)))
            {
                bail!(Options, "method={} needs {what}", measure.name);
            }
        }
        if self.of.is_some() && !self.measures.iter().any(|measure| measure.takes_of()) {
            bail!(
                Options,
                "method={} always uses all classes, so of= cannot apply. Leave of= out. To count only some classes, use \
                 categories=",
                crate::text::list(self.measures.iter().map(|measure| measure.name)).replace(' ', "")
            );
        }
        Ok(())
    }

    /// A warning for each option that none of the measures takes.
    pub fn unused(&self) -> impl Iterator<Item = String> {
        let takes = |measure: &Measure, key: &str| measure.options().any(|own| own.0 == key);
        let unused = self
            .options()
            .into_iter()
            .filter(move |&(key, given, _)| given && !self.measures.iter().any(|own| takes(own, key)));
        unused.map(move |(key, ..)| {
            let users: Vec<_> =
                MEASURES.iter().filter(|user| takes(user, key)).map(|user| user.name).collect();
            format!(
                "{key}= has no effect, because it is only for method={}",
                if users.len() > 3 {
                    crate::text::list(&users[..3]) + " and others"
                } else {
                    users.join(" and ")
                }
            )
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
