//! Rasters: their grids, their cells, and the traits through which cells come and go.

mod cells;
mod distortion;
mod exact_sum;
mod framing;
mod grid;
pub mod memory;
mod nodata;
mod number;
mod output_type;
mod statistics;
mod stream;

pub use cells::{CellType, Cells, Doubt, Encoding};
pub use distortion::{Distortion, EARTH_RADIUS, web_mercator};
pub use framing::{Division, Framing};
#[cfg(feature = "cli")]
pub use grid::MAX_SIDE;
pub use grid::{Grid, Rect, Unit, even_length, pieces, widen};
pub use nodata::METADATA_KEYS;
pub use number::Number;
pub use output_type::{Outgrown, OutputType};
pub use statistics::{RunningStatistics, Statistics};
pub use stream::Quiet;
pub use stream::Stage;
pub use stream::{Layout, Monitor, Reader, Sink, Source, Tiling};
