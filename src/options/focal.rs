//! The options of a moving window, which `r.richness`, Rust callers and Python share.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::Section::*;
use super::{Choice, Choose, Kind, OptionTable, options, parameter};
use crate::categories::{Reclass, ValueSet};
use crate::error::{Result, bail};
use crate::measures::{Choices, Distances, MEASURES, Methods, Of};
use crate::window::{Decay, Drawing, Length, Mask, Radii, Units, Wedge, Yardstick, cell_size};

/// Each radius makes a result, which is held open.
const MOST_RADII: usize = 1000;

options! {
    /// The options of [`focal`](crate::focal), with the names, values and messages of `r.richness`.
    ///
    /// ```
    /// use richness::{Options, Shape};
    ///
    /// let mut options = Options::default();
    /// options.radius(&[50.0])?.shape(Shape::Disk)?.set("method", "richness,shannon")?;
    /// let error = options.size(4).unwrap_err();
    /// assert_eq!(error.to_string(), "size=4 is even; use size=3 or size=5");
    /// # Ok::<(), richness::Error>(())
    /// ```
    #[derive(Clone, Debug)]
    pub struct Options {
        method(&[&str]): Methods = parameter(Measures, Kind::Choice, "Measure",
            "What to work out from the categories or the values in each window")
            .offers(|| MEASURES.iter().filter(|measure| measure.species_detail().is_none()).map(Choice::from).collect())
            .default("richness").main(),
        alpha(f64): Option<f64> = parameter(Measures, Kind::NotNegative, "Order of the Renyi entropy or Hill number",
            "0 weighs all categories alike, 1 by their share, 2 and more favour the common ones")
            .main(),
        of(&[RangeInclusive<f64>]): Option<Of> = parameter(Measures, Kind::Text,
            "Categories whose proportion or pattern is wanted",
            "Also for patches, edge density and aggregation: a list with ranges, such as 1,4-7; or the word each, for a result for each category")
            .main(),
        classes(u64): Option<u64> = parameter(Measures, Kind::Integer(1), "Number of possible categories",
            "For relative richness; by default, the number of categories in the input"),
        sample(u64): Option<u64> = parameter(Measures, Kind::Integer(1), "Size of the sample for rarefied richness",
            "In cells or records; a window with fewer gives null"),
        distances(&str): Option<Arc<Distances>> = parameter(Measures, Kind::TextFile, "Table of distances for Rao's Q",
            "With the categories in its first row and column; without it, the distance is the difference of two values"),
        connectivity(u64): Connectivity = parameter(Measures, Kind::Choice, "Neighbours that join cells into a patch",
            "With 8, cells that touch at a corner are in one patch; with 4, they must share a side")
            .default("8"),
        edge_depth(f64): Option<Length> = parameter(Measures, Kind::Positive, "Depth of the edge, for the core area",
            "In the units of the radius; one cell by default"),
        quantile(f64): Option<f64> = parameter(Measures, Kind::NotNegative, "Share of the values below the quantile",
            "From 0 to 1: 0.05 gives the 5th percentile")
            .main(),

        // It declares no default, which pygrass would pass beside radius=.
        size(u64): Option<u64> = parameter(Window, Kind::Odd, "Window width in cells (odd), instead of the radius",
            "Without it or a radius, the width is 3")
            .excludes(&["radius"]).replaces(&["radius", "units"]),
        radius(&[f64]): Radii = parameter(Window, Kind::Positive, "Window radius",
            "From the centre to the edge: a radius of 1 cell gives a square of 3 x 3 cells. It may have a unit, as in 500m or 1km")
            .dialog_help("From the centre to the edge: a radius of 1 cell gives a square of 3 x 3 cells")
            .at_most(MOST_RADII).excludes(&["weight"]).main().dialog_default("1"),
        units(Units): Units = parameter(Window, Kind::Choice, "Units of the radius",
            "Metres are measured on the globe if the raster is in longitude and latitude")
            .default("cells").main(),
        height(u64): Option<u64> = parameter(Window, Kind::Odd, "Window height in cells (odd)",
            "With the width, it makes a rectangle")
            .excludes(&["shape", "weight"]),
        shape(Shape): Shape = parameter(Window, Kind::Flag('c'), "Use a disk instead of a square",
            "A disk holds all that is at most the radius from its centre")
            .excludes(&["weight"]).main().dialog_label("Window shape"),
        hole(f64): Option<Length> = parameter(Window, Kind::NotNegative, "Radius of a hole, for a ring",
            "In the radius's units; cells at this distance or nearer are left out")
            .excludes(&["weight"]),
        angles((f64, f64)): Option<Wedge> = parameter(Window, Kind::Float, "Angles of a wedge",
            "In degrees counter-clockwise from east: 45,135 looks north")
            .parts(&["from", "to"]).excludes(&["weight"]),
        weight(Vec<Vec<f64>>): Option<Drawing> = parameter(Window, Kind::TextFile, "Text file that draws the window",
            "Rows of numbers, north first; a cell that is not 0 is inside. For statistics of values, the numbers are weights")
            .replaces(&["radius", "units"]),
        weighting_function(&str): Weighting = parameter(Window, Kind::Choice, "Weights that fall with distance",
            "For shares, means, sums and spreads, within the window; a weight= file needs no function")
            .dialog_help("For shares, means, sums and spreads, within the window").default("none"),
        weighting_factor(f64): Option<Length> = parameter(Window, Kind::Float, "Factor f of the weights",
            "In the units of the radius: a Gaussian's standard deviation, or an exponential's rate, such as -0.1"),
        wrap(bool): bool = parameter(Window, Kind::Flag('w'), "Join the east and west edges",
            "For a raster that spans the globe; windows in metres do so by themselves"),
        resolution(f64): Option<Length> = parameter(Window, Kind::Positive, "Cell size of a coarser result",
            "Each such cell gets the measure of the cells in it or, with a window, of the window at its centre"),
        extent(&[f64]): Option<[f64; 4]> = parameter(Input, Kind::Extent, "Extent of the result",
            "West, south, east and north in the raster's CRS; windows still see the cells outside it")
            .parts(&["w", "s", "e", "n"]),

        nulls(Nulls): Nulls = parameter(Categories, Kind::Choice, "What null (NoData) cells do",
            "They are skipped (ignore), also stay null (keep), or make every window that holds one null (propagate)")
            .default("ignore"),
        nodata(&[RangeInclusive<f64>]): Option<ValueSet> = parameter(Categories, Kind::NoData,
            "One more value to read as null", "As stored, before any scale and offset; a list with ranges is allowed"),
        categories(&[RangeInclusive<f64>]): Option<ValueSet> = parameter(Categories, Kind::Text,
            "Count only these categories", "A list with ranges, such as 1,4-7; all others are treated as null"),
        bins(u64): Option<u64> = parameter(Categories, Kind::Integer(1), "Group values into this many equal intervals",
            "For measurements such as elevation; the intervals span the raster's range")
            .excludes(&["step", "breaks"]),
        step(f64): Option<f64> = parameter(Categories, Kind::Positive, "Group values into intervals of this width",
            "The category is the value divided by the step, rounded down")
            .excludes(&["breaks"]),
        breaks(&[f64]): Vec<f64> = parameter(Categories, Kind::Float, "Group values at these limits",
            "Such as 500,1000,2000; a value on a limit is in the upper group"),
        reclass(&str): Option<Box<Reclass>> = parameter(Categories, Kind::Rules, "File of classes to merge first",
            "Rules of r.reclass, or a table of old value, new value and label; values that it leaves out are null")
            .excludes(&["bins", "step", "breaks"]),

        nprocs(u64): u64 = parameter(Performance, Kind::Integer(0), "Number of threads",
            "0 uses all cores; it never changes the result")
            .default("0"),
        memory(u64): u64 = parameter(Performance, Kind::Integer(1), "Memory to use, in MB", "It never changes the result")
            .default("300"),
    }
}

/// The outline of a window.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shape {
    Square,
    Disk,
}

impl Choose for Shape {
    const CHOICES: &[(Self, Choice)] =
        &[(Self::Square, Choice::new("square", "Square")), (Self::Disk, Choice::new("disk", "Disk"))];
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Connectivity {
    Eight,
    Four,
}

impl Choose for Connectivity {
    const CHOICES: &[(Self, Choice)] = &[
        (Self::Eight, Choice::new("8", "8: sides and corners")),
        (Self::Four, Choice::new("4", "4: sides only")),
    ];
}

/// What nulls do to the windows that hold them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Nulls {
    Ignore,
    Keep,
    Propagate,
}

impl Choose for Nulls {
    const CHOICES: &[(Self, Choice)] = &[
        (Self::Ignore, Choice::new("ignore", "Ignore: skip them, and give every cell a value")),
        (Self::Keep, Choice::new("keep", "Keep: skip them, but a null cell stays null")),
        (
            Self::Propagate,
            Choice::new("propagate", "Propagate: a window with a null, or past the edge, gives null"),
        ),
    ];
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Weighting {
    None,
    File,
    Gaussian,
    Exponential,
}

impl Choose for Weighting {
    const CHOICES: &[(Self, Choice)] = &[
        (Self::None, Choice::new("none", "None")),
        (Self::File, Choice::new("file", "None, and the window is in a file")),
        (Self::Gaussian, Choice::new("gaussian", "Gaussian: exp(-d^2 / 2f^2)")),
        (Self::Exponential, Choice::new("exponential", "Exponential: exp(f d)")),
    ];
}

impl Choose for Units {
    const CHOICES: &[(Self, Choice)] = &[
        (Self::Cells, Choice::new("cells", "Cells")),
        (Self::Map, Choice::new("map", "Map units")),
        (Self::Meters, Choice { aliases: &["metres"], ..Choice::new("meters", "Metres") }),
    ];
}

impl Default for Options {
    fn default() -> Self {
        Self::read(&|_| Ok(None)).expect("each declared default is a value of its option")
    }
}

impl Options {
    /// Sets an option of `r.richness` from its text, as on the command line.
    ///
    /// The flags `-c` and `-w` are `shape` (`square` or `disk`) and `wrap` (`true` or `false`), and
    /// `weight`, `reclass` and `distances` are the texts of their files and not the names.
    pub fn set(&mut self, key: &str, value: &str) -> Result<&mut Self> {
        self.assign(key, &value.into())
    }

    /// Refuses options that contradict each other.
    pub(crate) fn check(&self) -> Result<()> {
        self.check_relations()?;
        if self.height.is_some() && !self.radius.is_empty() {
            bail!(Options, "height= goes with size=, not with radius=; give the rectangle's width as size=");
        }
        if self.units != Units::Cells && self.radius.is_empty() && self.edge_depth.is_none() {
            bail!(
                Options,
                "units= is the unit of radius=, which is missing; size= and weight= are always in cells"
            );
        }
        if self.weighting_function == Weighting::File && self.weight.is_none() {
            bail!(Options, "weighting_function=file needs the file; add weight=");
        } else if self.decay()?.is_some() && self.has_plain_cells() {
            bail!(Options, "weighting_function= needs a window, from whose centre it measures; add radius=");
        }
        self.mask()?;
        self.choices().check()
    }

    pub(crate) fn has_window(&self) -> bool {
        let of_window = ["size", "radius", "height", "shape", "hole", "angles", "weight"];
        self.in_use().iter().any(|own| of_window.contains(&own.key))
    }

    /// Whether the cells of `resolution=` are themselves the windows.
    pub(crate) fn has_plain_cells(&self) -> bool {
        self.resolution.is_some() && !self.has_window()
    }

    /// With the lengths of the window as bare numbers in the yardstick's units, and `resolution=` in map units.
    pub(crate) fn measured(&self, yardstick: Yardstick) -> Result<Self> {
        let convert =
            |key: &str, length: Option<Length>| length.map(|own| yardstick.convert(key, own)).transpose();
        self.edge_depth.inspect(|&depth| yardstick.check_bare("edge_depth", depth));
        Ok(Self {
            units: yardstick.units,
            radius: self
                .radius
                .lengths()
                .map(|radius| yardstick.convert("radius", radius))
                .collect::<Result<_>>()?,
            hole: convert("hole", self.hole)?,
            weighting_factor: match (self.weighting_function, self.weighting_factor) {
                (Weighting::Exponential, Some(rate)) => {
                    Some(Length::bare(rate.number / yardstick.factor("weighting_factor", rate)?))
                }
                (_, factor) => convert("weighting_factor", factor)?,
            },
            resolution: self
                .resolution
                .map(|own| cell_size(own, yardstick.grid.unit).map(Length::bare))
                .transpose()?,
            ..self.clone()
        })
    }

    pub(crate) fn decay(&self) -> Result<Option<Decay>> {
        if let (Weighting::Exponential, Some(factor @ Length { has_unit: true, .. })) =
            (self.weighting_function, self.weighting_factor)
        {
            bail!(
                Options,
                "weighting_factor={factor} is a length, but exponential weights take a rate, such as -0.002 with units=meters"
            );
        }
        match (self.weighting_function, self.weighting_factor.map(|factor| factor.number)) {
            (Weighting::None | Weighting::File, None) => Ok(None),
            (Weighting::None | Weighting::File, _) => {
                bail!(Options, "weighting_factor= needs weighting_function=gaussian or exponential")
            }
            (_, None) => bail!(Options, "weighting_function= needs weighting_factor=, which is missing"),
            (Weighting::Gaussian, Some(factor)) if factor <= 0.0 => {
                bail!(Options, "weighting_factor={factor} must be above 0 for a Gaussian")
            }
            (Weighting::Gaussian, Some(factor)) => Ok(Some(Decay::Gaussian(factor))),
            (Weighting::Exponential, Some(factor)) => Ok(Some(Decay::Exponential(factor))),
        }
    }

    pub(crate) fn mask(&self) -> Result<Option<Mask>> {
        self.weight.as_ref().map(|drawing| Mask::new(drawing, self.size)).transpose()
    }

    pub(crate) fn choices(&self) -> Choices {
        Choices {
            measures: self.method.to_vec(),
            alpha: self.alpha,
            classes: self.classes,
            of: self.of.clone(),
            sample: self.sample,
            distances: self.distances.clone(),
            has_diagonals: self.connectivity == Connectivity::Eight,
            edge_depth: self.edge_depth,
            quantile: self.quantile,
        }
    }

    /// Without the options that say what a cell's value means.
    pub(crate) fn without_values(&self) -> Self {
        Self { nodata: None, categories: None, step: None, breaks: Vec::new(), reclass: None, ..self.clone() }
    }

    /// Whether the result depends on the raster's CRS.
    pub(crate) fn needs_crs(&self) -> bool {
        self.radius.units(self.units) == Units::Meters
            || [self.hole, self.edge_depth, self.weighting_factor]
                .iter()
                .flatten()
                .any(|length| length.has_unit)
            || self.wrap
            || self.resolution.is_some()
            || self.extent.is_some()
            || self.method.iter().any(|measure| measure.minds_areas())
    }

    /// More threads than there are cores would only cost memory.
    pub(crate) fn threads(&self) -> usize {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        if self.nprocs == 0 { cores } else { self.nprocs.min(cores as u64) as usize }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_and_texts_give_the_same_options() {
        let (mut typed, mut written) = (Options::default(), Options::default());
        let mut both = || -> Result<_> {
            typed
                .method(&["mode", "hill"])?
                .alpha(0.5)?
                .of(&[-2.5..=0.5])?
                .radius(&[1.5, 7.0])?
                .units(Units::Meters)?;
            typed.shape(Shape::Disk)?.angles((45.0, 90.0))?.wrap(true)?.nulls(Nulls::Keep)?.bins(4)?;
            "method=mode,hill alpha=0.5 of=-2.5-0.5 radius=1.5,7 units=metres shape=d angles=45,90 wrap=true nulls=keep bins=4"
                .split(' ')
                .filter_map(|word| word.split_once('='))
                .try_for_each(|(key, value)| written.set(key, value).map(drop))
        };
        both().unwrap();
        assert_eq!(format!("{typed:?}"), format!("{written:?}"));
        assert_ne!(format!("{typed:?}"), format!("{:?}", Options::default()));
    }

    #[test]
    fn a_wrong_value_is_refused_and_changes_nothing() {
        let mut options = Options::default();
        assert_eq!(options.radius(&[2.0, 0.0]).unwrap_err().to_string(), "radius=0 must be above 0");
        assert!(options.radius(&[]).is_err() && options.step(f64::NAN).is_err() && options.bins(0).is_err());
        assert_eq!(format!("{options:?}"), format!("{:?}", Options::default()));
    }
}
