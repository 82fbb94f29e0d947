//! The options of a moving window, which `r.richness`, Rust callers and Python share.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::Section::*;
use super::value::NoData;
use super::window_choices::{Connectivity, Nulls, Shape, Weighting};
use super::{Choice, Kind, OptionTable, Placement, options, parameter};
use crate::categories::{Reclass, ValueSet};
use crate::error::{Result, bail};
use crate::measures::{Choices, Distances, MEASURES, Measure, Of, quantile_at};
use crate::window::{Decay, Drawing, Length, Mask, Radii, Units, Wedge, Yardstick, cell_size};

/// Each radius makes a result, which is held open.
const MOST_RADII: usize = 1000;
/// So does each quantile.
const MOST_QUANTILES: usize = 101;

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
        method(&[&str]): Vec<&'static Measure> = parameter(Measures, Kind::Choice, "Measure",
            "What to calculate from the classes or the values in each window")
            .offers(|| MEASURES.iter().filter(|measure| measure.species_detail().is_none()).map(Choice::from).collect())
            .default("richness").main(),
        alpha(f64): Option<f64> = parameter(Measures, Kind::NotNegative, "Order of the Renyi entropy or Hill number",
            "With 0, all classes count the same. With 1, each counts by its share. With 2 or more, the \
             common classes count most")
            .main(),
        of(&[RangeInclusive<f64>]): Option<Of> = parameter(Measures, Kind::Text,
            "Classes of interest",
            "Such as 1,4-7. These classes are treated as one. For a separate result for every class, type \
             the word 'each'")
            .main(),
        classes(u64): Option<u64> = parameter(Measures, Kind::Integer(1), "Number of possible classes",
            "Used for relative richness. By default, it is the number of classes in the input"),
        sample(u64): Option<u64> = parameter(Measures, Kind::Integer(1), "Size of the sample for rarefied richness",
            "A number of cells or records. A window that has fewer gets NoData"),
        distances(&str): Option<Arc<Distances>> = parameter(Measures, Kind::TextFile, "Table of distances for Rao's Q",
            "It has the classes in its first row and its first column. Without it, the distance is the \
             difference of two values"),
        connectivity(u64): Connectivity = parameter(Measures, Kind::Choice, "Neighbours that join cells into a patch",
            "With 8, cells that touch at a corner are in one patch. With 4, they must share a side")
            .default("8"),
        edge_depth(f64): Option<Length> = parameter(Measures, Kind::Positive, "Depth of the edge, for the core area",
            "In the units of the radius. The default is one cell"),
        quantile(f64): Vec<f64> = parameter(Measures, Kind::NotNegative, "Share of the values below the quantile",
            "From 0 to 1. For example, 0.05 gives the 5th percentile. Several shares give a result each")
            .dialog_help("From 0 to 1. For example, 0.05 gives the 5th percentile").at_most(MOST_QUANTILES)
            .main(),

        // It declares no default, which pygrass would pass beside radius=.
        size(u64): Option<u64> = parameter(Window, Kind::Odd, "Window width in cells (odd), instead of the radius",
            "If you give neither this nor a radius, the width is 3")
            .excludes(&["radius"]).replaces(&["radius"]),
        radius(&[f64]): Radii = parameter(Window, Kind::Positive, "Window radius",
            "The distance from the centre to the edge. A radius of 1 cell gives a square of 3 x 3 cells. It \
             may have a unit, as in 500m or 1km")
            .dialog_help("The distance from the centre of the moving window to its edge")
            .at_most(MOST_RADII).excludes(&["weight"]).main().dialog_default("1"),
        units(Units): Option<Units> = parameter(Window, Kind::Choice, "Units of the radius",
            "By default, a length without a unit is in cells. Metres are those on the ground")
            .dialog_help("Metres are those on the ground").dialog_default("cells").main(),
        height(u64): Option<u64> = parameter(Window, Kind::Odd, "Window height in cells (odd)",
            "Together with the width, it makes a rectangle")
            .excludes(&["shape", "weight"]),
        shape(Shape): Shape = parameter(Window, Kind::Flag('c'), "Use a disk instead of a square",
            "A disk has everything that is within the radius of its centre")
            .excludes(&["weight"]).main().dialog_label("Window shape"),
        hole(f64): Option<Length> = parameter(Window, Kind::NotNegative, "Radius of a hole, for a ring",
            "In the units of the radius. Cells at this distance or nearer are left out")
            .excludes(&["weight"]),
        angles((f64, f64)): Option<Wedge> = parameter(Window, Kind::Float, "Angles of a wedge",
            "Two angles, in degrees counter-clockwise from east. The wedge 45,135 points north")
            .parts(&["from", "to"]).excludes(&["weight"]),
        weight(Vec<Vec<f64>>): Option<Drawing> = parameter(Window, Kind::TextFile, "Text file with a custom window",
            "Rows of numbers, with the northern row first. A cell that is not 0 is inside. For statistics \
             of values, the numbers are weights")
            .replaces(&["radius"]),
        weighting_function(&str): Weighting = parameter(Window, Kind::Choice, "Weights that fall with distance",
            "Near cells then count more in shares, means, sums, standard deviations and quantiles. A weight= file \
             needs no function")
            .dialog_help("Near cells then count more in shares, means, sums, standard deviations and quantiles").default("none"),
        weighting_factor(f64): Option<Length> = parameter(Window, Kind::Float, "How fast the weights fall (the factor f)",
            "For Gaussian weights, give the standard deviation in the units of the radius. For exponential \
             weights, give a negative rate for each unit of distance, such as -0.1"),
        wrap(bool): bool = parameter(Window, Kind::Flag('w'), "Join the east and west edges",
            "Use it for a projected raster that spans the globe. In longitude and latitude, the edges are joined anyway"),
        resolution(f64): Option<Length> = parameter(Window, Kind::Positive, "Cell size of a coarser output",
            "Without a moving window, each output cell is calculated from the input cells inside it. With a \
             moving window, it is calculated from the window around its centre"),
        extent(&[f64]): Option<[f64; 4]> = parameter(Input, Kind::Extent, "Extent of the output",
            "West, south, east and north in the raster's CRS. Moving windows still use the cells outside it")
            .parts(&["w", "s", "e", "n"]),

        nulls(Nulls): Nulls = parameter(Categories, Kind::Choice, "What to do with NoData cells",
            "NoData is never a class. With keep, a NoData cell stays NoData. With ignore, it gets a value \
             from its window. With propagate, every window that has NoData gives NoData")
            .default("keep"),
        nodata(&[RangeInclusive<f64>]): Option<NoData> = parameter(Categories, Kind::NoData,
            "More values to treat as NoData", "Such as 0 or 250-255. Give the values as they are stored, \
                before any scale and offset. With the word 'none', no value is taken as NoData because of its label or the metadata"),
        scale(f64): Option<f64> = parameter(Categories, Kind::Float, "Multiply the stored values by",
            "It replaces the scale that the file has. For example, MODIS's NDVI needs 0.0001"),
        offset(f64): Option<f64> = parameter(Categories, Kind::Float, "Add to the values, after the scale",
            "It replaces the offset that the file has"),
        categories(&[RangeInclusive<f64>]): Option<ValueSet> = parameter(Categories, Kind::Text,
            "Count only these classes", "Such as 1,4-7. All other classes are treated as NoData"),
        bins(u64): Option<u64> = parameter(Categories, Kind::Integer(1), "Group values into this many equal intervals",
            "Use it for values such as elevation. The intervals span the range of the raster")
            .excludes(&["step", "breaks"]),
        step(f64): Option<f64> = parameter(Categories, Kind::Positive, "Group values into intervals of this width",
            "The class is the value divided by this width, rounded down")
            .excludes(&["breaks"]),
        breaks(&[f64]): Vec<f64> = parameter(Categories, Kind::Float, "Group values at these limits",
            "Such as 500,1000,2000. A value that equals a limit is in the upper group"),
        reclass(&str): Option<Box<Reclass>> = parameter(Categories, Kind::Rules, "File of classes to merge first",
            "Rules as for r.reclass, or a table of old value, new value and label")
            .excludes(&["bins", "step", "breaks"]),
        drop_unlisted: bool = parameter(Categories, Kind::Flag('d'), "Make the classes that are not listed for merging NoData",
            "By default, they keep their values").excludes(&["keep_unlisted"]),
        keep_unlisted: bool = parameter(Categories, Kind::Flag('k'), "Keep the classes that are not listed for merging",
            "That is the default, except that rules as for r.reclass must say it with the line * = *")
            .placed(Placement::StoredOnly('d')),

        nprocs(u64): u64 = parameter(Performance, Kind::Integer(0), "Number of threads",
            "0 uses all cores. The number of threads never changes the result")
            .default("0"),
        memory(u64): u64 = parameter(Performance, Kind::Integer(1), "Memory to use, in MB", "The amount of memory never changes the result")
            .default("300"),
    }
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
            bail!(Options, "height= cannot be used with radius=. Give the width of the rectangle as size=");
        }
        let has_length = self.edge_depth.or(self.hole).or(self.weighting_factor).is_some();
        if self.bare_units() != Units::Cells && self.radius.is_empty() && !has_length {
            bail!(
                Options,
                "units= is the unit of radius=, which is missing. The options size= and weight= are always \
                 in cells"
            );
        }
        if self.weighting_function == Weighting::File && self.weight.is_none() {
            bail!(Options, "weighting_function=file needs the file. Add weight=");
        } else if self.decay()?.is_some() && self.has_plain_cells() {
            bail!(Options, "weighting_function= needs a moving window. Add radius=");
        }
        if let Some(share) = self.quantile.iter().find(|&&share| share > 1.0) {
            bail!(
                Options,
                "quantile={share} must be from 0 to 1. For the 95th percentile, write quantile=0.95"
            );
        } else if self.quantiles_named() > 1
            && self.quantile.len() > 1
            && self.quantile.len() != self.quantiles_named()
        {
            bail!(
                Options,
                "method= has quantile {} times, but quantile= has {} shares. Give one share for each",
                self.quantiles_named(),
                self.quantile.len()
            );
        }
        if self.scale == Some(0.0) {
            bail!(Options, "scale=0 would make all values the same. Give another number");
        }
        self.mask()?;
        self.choices().check()
    }

    /// Those of a length without a unit.
    pub(crate) fn bare_units(&self) -> Units {
        self.units.unwrap_or(Units::Cells)
    }

    /// All that are in the units of the radius, unless they have a unit. Each has its option's name.
    pub(crate) fn lengths(&self, radii: &Radii) -> Vec<(&'static str, Length)> {
        let others = [
            ("hole", self.hole),
            ("edge_depth", self.edge_depth),
            ("weighting_factor", self.weighting_factor),
        ];
        let radii = radii.lengths().map(|radius| ("radius", radius));
        radii.chain(others.into_iter().filter_map(|(key, length)| Some((key, length?)))).collect()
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
        Ok(Self {
            units: Some(yardstick.units),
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
                "weighting_factor={factor} has a unit of length, but exponential weights need a negative \
                 number without a unit. For example, give -0.002 with units=meters"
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
            (Weighting::Exponential, Some(factor)) if factor > 0.0 => bail!(
                Options,
                "weighting_factor={factor} would make the weights grow with distance. For weights that fall, write \
                 weighting_factor=-{factor}"
            ),
            (Weighting::Gaussian, Some(factor)) => Ok(Some(Decay::Gaussian(factor))),
            (Weighting::Exponential, Some(factor)) => Ok(Some(Decay::Exponential(factor))),
        }
    }

    pub(crate) fn mask(&self) -> Result<Option<Mask>> {
        self.weight.as_ref().map(|drawing| Mask::new(drawing, self.size)).transpose()
    }

    /// How often `method=` has the measure `quantile`.
    fn quantiles_named(&self) -> usize {
        self.method.iter().filter(|measure| measure.name == "quantile").count()
    }

    fn has_quantile_list(&self) -> bool {
        self.quantile.len() > 1 && self.quantiles_named() > 0
    }

    /// Those of `method=`. With several shares in `quantile=`, each share is a measure.
    pub(crate) fn measures(&self) -> Vec<&'static Measure> {
        let (mut shares, mut measures) = (self.quantile.iter().copied(), Vec::new());
        for &measure in &self.method {
            if self.has_quantile_list() && measure.name == "quantile" {
                measures.extend(
                    shares.by_ref().take(self.quantile.len() / self.quantiles_named()).map(quantile_at),
                );
            } else {
                measures.push(measure);
            }
        }
        measures
    }

    pub(crate) fn choices(&self) -> Choices {
        Choices {
            measures: self.measures(),
            alpha: self.alpha,
            classes: self.classes,
            of: self.of.clone(),
            sample: self.sample,
            distances: self.distances.clone(),
            has_diagonals: self.connectivity == Connectivity::Eight,
            edge_depth: self.edge_depth,
            quantile: self.quantile.first().copied().filter(|_| !self.has_quantile_list()),
        }
    }

    /// Without the options that say what a cell's value means.
    pub(crate) fn without_values(&self) -> Self {
        Self {
            nodata: None,
            scale: None,
            offset: None,
            categories: None,
            step: None,
            breaks: Vec::new(),
            reclass: None,
            ..self.clone()
        }
    }

    /// Whether the result depends on the raster's CRS.
    pub(crate) fn needs_crs(&self) -> bool {
        self.bare_units() == Units::Meters
            || self.lengths(&self.radius).iter().any(|(_, length)| length.has_unit)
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
