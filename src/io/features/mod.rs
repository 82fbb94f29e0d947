//! Features that the user names, whether in files, tables or GRASS maps.

mod placing;
mod range_files;
mod report;
mod source;
mod writer;

pub use placing::assume_crs;
pub use range_files::RangeFiles;
pub use report::{Report, ReportPlace};
pub use source::{FeatureSource, Layer};
pub use writer::{FeaturePlace, FeatureWriter, publish};

pub use super::gdal::{Feature, FeatureGeometry, Origin, check_finite};
pub use crate::geometry::reprojection::Placer;
