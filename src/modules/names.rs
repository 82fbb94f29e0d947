//! The names of new columns, and of the bands of `of=each`.

use crate::error::{Result, bail};
use crate::interface::Console;
use crate::io::features::FeaturePlace;
use crate::io::publish::{NamedBand, ResultLayers};
use crate::io::values::make_ascii;
use crate::measures::Measure;
pub use crate::measures::naming::endings;
use crate::measures::naming::of_radius;
use crate::raster::Monitor;

/// A GeoPackage and GRASS's tables have at most 2,000.
const MOST_COLUMNS: usize = 1998;
const SHAPEFILE_NAME: usize = 10;

/// What a column's name begins with: in full, and for a Shapefile, whose names have at most ten bytes.
pub struct Stem {
    pub name: String,
    pub short: String,
}

impl Stem {
    /// `category` is one of [`endings`].
    pub fn of(measure: &Measure, category: Option<&str>, has_radii: bool) -> Self {
        let short = measure.aliases.first().filter(|alias| {
            // A name such as minimum fits, and is clearer than its first three letters.
            let is_start = alias.len() == 3 && measure.name.starts_with(**alias);
            measure.name.len() > 10 || ((3 - usize::from(has_radii)..=5).contains(&alias.len()) && !is_start)
        });
        let ending = category.map_or(String::new(), |category| format!("_{category}"));
        Self {
            name: format!("{}{ending}", measure.name),
            short: format!(
                "{}{ending}",
                short.copied().unwrap_or(if measure.name.len() > 10 {
                    &measure.name[..8]
                } else {
                    measure.name
                })
            ),
        }
    }

    pub fn after(self, start: &str) -> Self {
        Self { name: format!("{start}{}", self.name), short: format!("{start}{}", self.short) }
    }
}

/// What tells each raster result from the others: one for each measure, and within that for each radius.
pub fn results(measures: &[&Measure], radii: &[f64]) -> Vec<String> {
    let endings: Vec<_> = (0..radii.len().max(1)).map(|radius| of_radius(radii, radius)).collect();
    measures
        .iter()
        .flat_map(|measure| endings.iter().map(|ending| format!("{}{ending}", measure.name)))
        .collect()
}

/// The bands of `measure` for the radius at place `radius`. Each category may have a label.
pub fn bands(
    measure: &Measure,
    categories: &[(String, Option<String>)],
    radii: &[f64],
    radius: usize,
) -> ResultLayers {
    let band = |(ending, (_, label)): (String, &(_, Option<String>))| {
        let label = label.as_ref().map_or(String::new(), |label| format!(" ({label})"));
        NamedBand {
            description: format!("{}_{ending}{}{label}", measure.name, of_radius(radii, radius)),
            ending,
        }
    };
    ResultLayers::Categories(
        endings(categories.iter().map(|own| own.0.clone())).into_iter().zip(categories).map(band).collect(),
    )
}

/// A name of at most ten bytes that is not `taken`. It keeps the class and the radius if it can, and has a number otherwise.
fn for_shapefile(name: &str, taken: &[String]) -> String {
    let start = |text: &str, bytes: usize| {
        text[..(0..=bytes).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0)].to_owned()
    };
    let (stem, rest) = name.split_at(name.find(|c: char| c.is_ascii_digit()).unwrap_or(name.len()));
    let keeping = (!rest.is_empty() && rest.len() < SHAPEFILE_NAME)
        .then(|| start(stem, SHAPEFILE_NAME - rest.len()) + rest);
    let numbered = (1..).map(|number: u32| {
        start(stem, SHAPEFILE_NAME - 2 - number.ilog10() as usize).trim_end_matches('_').to_owned()
            + &format!("_{number}")
    });
    let is_free =
        |name: &String| taken.iter().all(|other| !start(other, SHAPEFILE_NAME).eq_ignore_ascii_case(name));
    keeping.into_iter().chain(numbered).find(is_free).unwrap_or_default()
}

/// The columns to add to a layer of this name and these columns: one for each stem, and within that for each radius.
pub fn columns(
    (layer, mut taken): (&str, Vec<String>),
    prefix: Option<&str>,
    stems: &[Stem],
    radii: &[f64],
    output: &FeaturePlace,
    monitor: &dyn Monitor,
) -> Result<Vec<String>> {
    let shapefile = output.is_shapefile();
    let (own, each) = (taken.len(), radii.len().max(1));
    if own + stems.len() * each > MOST_COLUMNS {
        bail!(
            Options,
            "The output would have {} new columns, plus the {own} existing columns of {}. The limit is \
             {MOST_COLUMNS} in total. Use long= instead of output=. That table has a row for each value, \
             and no limit",
            stems.len() * each,
            layer
        );
    }
    let mut shortened = Vec::new();
    for (stem, radius) in stems.iter().flat_map(|stem| (0..each).map(move |radius| (stem, radius))) {
        let name = format!(
            "{}{}{}",
            prefix.unwrap_or_default(),
            if shapefile { &stem.short } else { &stem.name },
            of_radius(radii, radius)
        );
        match taken.iter().position(|own| own.to_lowercase() == name.to_lowercase()) {
            Some(at) if at < own => {
                bail!(Options, "{} has a column {name} already. Add a prefix, such as prefix=new_", layer)
            }
            Some(_) => bail!(Options, "method= has {} twice. Give it only once", stem.name),
            None if output.is_map() && prefix.is_none() && name.starts_with(|c: char| c.is_ascii_digit()) => {
                bail!(
                    Options,
                    "A GRASS map cannot have the column {name}, which starts with a digit. Give the rasters \
                     names that start with a letter, such as names=y2001,y2015"
                )
            }
            None if prefix.is_some_and(|prefix| prefix.starts_with(|c: char| c.is_ascii_digit()))
                || !name.chars().all(|c| c.is_alphanumeric() || c == '_') =>
            {
                bail!(
                    Options,
                    "The column name {name} is not legal. Start prefix= with a letter, and use only \
                     letters, digits and _"
                )
            }
            None if shapefile && name.len() > SHAPEFILE_NAME => {
                taken.push(for_shapefile(&name, &taken));
                shortened.push(format!("{} is {name}", taken[taken.len() - 1]));
            }
            None => taken.push(name),
        }
    }
    if !shortened.is_empty() {
        monitor.tell(&format!("A Shapefile's column names have at most ten characters, so {}. A GeoPackage keeps the full names",
            crate::text::list(shortened)
        ));
    }
    if output.is_map() {
        let real_names = taken.clone();
        make_ascii(&mut taken);
        let respelt = taken.iter().zip(&real_names).filter(|(ascii, real)| ascii != real);
        let respelt = Vec::from_iter(respelt.map(|(ascii, real)| format!("{ascii} is {real}")));
        if !respelt.is_empty() {
            monitor.tell(&format!(
                "The columns of a GRASS map have only the letters A to Z, so {}",
                crate::text::list(respelt)
            ));
        }
    }
    Ok(taken.split_off(own))
}

/// Says in which units the columns of a table are. Each of `measures` comes with whether it is a difference.
pub fn tell_units<'a>(measures: impl IntoIterator<Item = (&'a Measure, bool)>, console: &Console) {
    let of_measure = |(measure, is_difference): (&Measure, bool)| {
        let units = measure.scale.units(is_difference);
        (!units.is_empty()).then(|| format!("{} ({units})", measure.name))
    };
    let mut units = Vec::new();
    for own in measures.into_iter().filter_map(of_measure) {
        if !units.contains(&own) {
            units.push(own);
        }
    }
    if !units.is_empty() {
        console.message(&format!("Units: {}", units.join(", ")));
    }
}

/// For a message or a title: the first few `names`, which are of such `things`.
pub fn few(names: &[String], things: &str) -> String {
    match names.split_at_checked(8) {
        Some((first, more @ [_, _, ..])) => {
            format!("{} and {} more {things}", crate::text::list(first), more.len())
        }
        _ => crate::text::list(names),
    }
}
