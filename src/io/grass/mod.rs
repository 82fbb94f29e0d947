//! GRASS maps. They are read through GRASS's own modules, which apply the region and the mask, so
//! nothing here is built against one release of GRASS.

mod export;
mod native;
mod region;
mod running;
mod session;
mod sink;
mod source;
mod vector;
mod volume;

pub use region::Region;
pub use session::{MapName, Session, is_map_name};
pub use sink::NewMap;
pub use source::RasterMap;
pub use vector::{Draft, export};
pub use volume::Volume;
