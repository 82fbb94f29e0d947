//! The choices that some options of a moving window have.

use super::{Choice, Choose};
use crate::window::Units;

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
        (Self::Ignore, Choice::new("ignore", "Ignore: NoData cells get a value from their window")),
        (Self::Keep, Choice::new("keep", "Keep: NoData cells stay NoData")),
        (
            Self::Propagate,
            Choice::new(
                "propagate",
                "Propagate: any NoData in the window, or the raster's edge, gives NoData",
            ),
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
        (Self::File, Choice::new("file", "None (the window is in a file)")),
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
