//! The options of a moving window, each checked on its own.

use crate::categories::ValueSet;
use crate::error::{Result, bail};
use crate::measures::{Choices, Measure};
use crate::text;
use crate::window::{Mask, Units, Wedge};

/// Each radius makes a result, which is held open.
const MOST_RADII: usize = 1000;

/// What nulls do to the windows that hold them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Nulls {
    #[default]
    Ignore,
    Keep,
    Propagate,
}

impl Nulls {
    const NAMES: &[(&str, Self)] =
        &[("ignore", Self::Ignore), ("keep", Self::Keep), ("propagate", Self::Propagate)];
}

/// The options of [`focal`](crate::focal), with the names, values and messages of `r.richness`.
///
/// ```
/// let mut options = richness::Options::default();
/// options.set("radius", "50")?.set("shape", "disk")?.set("method", "richness,shannon")?;
/// let error = options.set("size", "4").unwrap_err();
/// assert_eq!(error.to_string(), "size=4 is even; use size=3 or size=5");
/// # Ok::<(), richness::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(crate) size: Option<u64>,
    pub(crate) height: Option<u64>,
    pub(crate) radii: Vec<f64>,
    pub(crate) units: Units,
    pub(crate) disk: bool,
    pub(crate) hole: Option<f64>,
    pub(crate) wedge: Option<Wedge>,
    /// The text of the mask, whose reading depends on `size`.
    pub(crate) weight: Option<String>,
    pub(crate) wrap: bool,
    /// The box's size through the layers, and whether it is all of them at once (`r3.richness`).
    pub(crate) depth: Option<u64>,
    pub(crate) flatten: bool,
    pub(crate) choices: Choices,
    pub(crate) categories: Option<ValueSet>,
    pub(crate) nulls: Nulls,
    pub(crate) nodata: ValueSet,
    pub(crate) bins: Option<u64>,
    pub(crate) step: Option<f64>,
    pub(crate) breaks: Option<Vec<f64>>,
    /// The range for `bins`, where the raster at hand is a part of a larger one.
    pub(crate) range: Option<(f64, f64)>,
    pub(crate) nprocs: u64,
    pub(crate) memory: Option<u64>,
}

impl Options {
    /// Sets an option of `r.richness` from its text, as on the command line.
    ///
    /// The flags `-c` and `-w` are `shape` (`square` or `disk`) and `wrap` (`true` or `false`), and
    /// `weight` is the text of the mask and not the name of its file.
    pub fn set(&mut self, key: &str, value: &str) -> Result<&mut Self> {
        match key {
            "size" => self.size = Some(text::odd(key, value)?),
            "height" => self.height = Some(text::odd(key, value)?),
            "radius" => {
                if value.split(',').count() > MOST_RADII {
                    bail!(
                        "radius= has {} values, and the limit is {MOST_RADII}; make several runs",
                        value.split(',').count()
                    );
                }
                self.radii = value.split(',').map(|item| text::positive(key, item)).collect::<Result<_>>()?
            }
            "units" => self.units = text::choice(key, value, Units::NAMES)?,
            "shape" => self.disk = text::choice(key, value, &[("square", false), ("disk", true)])?,
            "hole" => self.hole = Some(text::not_negative(key, value)?),
            "angles" => match text::reals(key, value)?[..] {
                [from, to] => self.wedge = Some(Wedge { from, to }),
                _ => bail!("angles={value} must be two numbers, such as angles=45,135 for the north"),
            },
            "weight" => self.weight = Some(value.to_owned()),
            "wrap" => self.wrap = text::choice(key, value, &[("false", false), ("true", true)])?,
            "method" => self.choices.measures = Measure::parse_list(value)?,
            "alpha" => self.choices.alpha = Some(text::not_negative(key, value)?),
            "classes" => self.choices.classes = Some(text::whole(key, value, 1)?),
            "of" => self.choices.of = Some(ValueSet::parse(key, value)?),
            "categories" => self.categories = Some(ValueSet::parse(key, value)?),
            "nulls" => self.nulls = text::choice(key, value, Nulls::NAMES)?,
            "nodata" => self.nodata = ValueSet::parse(key, value)?,
            "bins" => self.bins = Some(text::whole(key, value, 1)?),
            "step" => self.step = Some(text::positive(key, value)?),
            "breaks" => {
                let mut breaks = text::reals(key, value)?;
                breaks.sort_by(f64::total_cmp);
                self.breaks = Some(breaks);
            }
            "nprocs" => self.nprocs = text::whole(key, value, 0)?,
            "memory" => self.memory = Some(text::whole(key, value, 1)?),
            _ => bail!("{key}= is not an option"),
        }
        Ok(self)
    }

    /// Refuses options that contradict each other.
    pub(crate) fn check(&self) -> Result<()> {
        let (radius, weight) = (("radius=", !self.radii.is_empty()), ("weight=", self.weight.is_some()));
        let (height, disk) = (("height=", self.height.is_some()), ("-c", self.disk));
        let binnings = [
            ("bins=", self.bins.is_some()),
            ("step=", self.step.is_some()),
            ("breaks=", self.breaks.is_some()),
        ];
        text::at_most_one(&[("size=", self.size.is_some()), radius])?;
        text::at_most_one(&[radius, weight])?;
        if height.1 && radius.1 {
            bail!("height= goes with size=, not with radius=; give the rectangle's width as size=");
        }
        text::at_most_one(&[height, disk, weight])?;
        text::at_most_one(&[("hole=", self.hole.is_some()), weight])?;
        text::at_most_one(&[("angles=", self.wedge.is_some()), weight])?;
        text::at_most_one(&binnings)?;
        if self.units != Units::Cells && self.radii.is_empty() {
            bail!("units= is the unit of radius=, which is missing; size= and weight= are always in cells");
        }
        self.mask()?;
        self.choices.check()
    }

    pub(crate) fn mask(&self) -> Result<Option<Mask>> {
        self.weight.as_deref().map(|text| Mask::parse(text, self.size)).transpose()
    }

    /// Whether the result depends on the raster's CRS.
    pub(crate) fn needs_crs(&self) -> bool {
        self.units == Units::Meters || self.wrap || self.choices.need(crate::measures::Needs::Area)
    }

    /// The number of results: one for each measure and radius.
    pub(crate) fn results(&self) -> usize {
        self.choices.measures.len() * self.radii.len().max(1)
    }
}
