//! Coordinate reference systems.

use std::path::Path;
use std::sync::OnceLock;

use gdal::spatial_ref::{AxisMappingStrategy, CoordTransform, SpatialRef};

use super::ffi;
use super::messages::{checked, listen, tried, warn};
use crate::error::{Result, error};
use crate::raster::Unit;

/// The variables that tell PROJ where its database is.
const VARIABLES: [&str; 2] = ["PROJ_DATA", "PROJ_LIB"];

/// Whether PROJ has a database that it can use. Without one, GDAL reads most CRSs as nameless metres.
static DATABASE: OnceLock<Result<()>> = OnceLock::new();

fn try_database(variables: &[String]) -> Result<()> {
    tried(|| SpatialRef::from_epsg(4326)).map(drop).map_err(|cause| {
        let remedy = match variables {
            [] => "set PROJ_DATA to the folder that has the proj.db of this GDAL".into(),
            _ => {
                format!("change {} to the folder that has the proj.db of this GDAL", variables.join(" and "))
            }
        };
        error!(Host, "PROJ has no database that it can use, so no CRS can be read ({cause}); {remedy}")
    })
}

/// `own` is the folder that goes with the library.
///
/// Passes over variables that point to another program's database, as PostGIS leaves them on Windows.
pub fn find_database(own: Option<&Path>) {
    let setting = |name: &str| Some(format!("{name}={}", std::env::var_os(name)?.display()));
    let settings: Vec<String> = VARIABLES.into_iter().filter_map(setting).collect();
    if settings.is_empty() {
        return own.into_iter().for_each(ffi::set_proj_folder);
    } else if try_database(&settings).is_ok() {
        return;
    }
    // SAFETY: no other thread has started, and no CRS is alive.
    unsafe {
        VARIABLES.into_iter().for_each(|name| std::env::remove_var(name));
        gdal_sys::OSRCleanup();
    }
    own.into_iter().for_each(ffi::set_proj_folder);
    if DATABASE.get_or_init(|| try_database(&settings)).is_ok() {
        warn(format!(
            "PROJ finds no proj.db that it can use with {}, so it uses its own",
            settings.join(" and ")
        ));
    }
}

fn need_database() -> Result<()> {
    DATABASE.get_or_init(|| try_database(&[])).clone()
}

/// A CRS whose first coordinate is the easting or longitude.
#[derive(Clone)]
pub struct Crs(pub(super) SpatialRef);

impl Crs {
    /// The CRS that `read` gets from the file `name`.
    pub(super) fn read(name: &str, read: impl FnOnce() -> Option<SpatialRef>) -> Result<Option<Self>> {
        let (found, warnings) = listen(|| Ok(read()));
        if !matches!(found, Ok(None)) || !warnings.is_empty() {
            need_database()?;
        }
        warnings.into_iter().for_each(|warning| warn(format!("GDAL says of the CRS of {name}: {warning}")));
        let found = found.unwrap_or_else(|cause| {
            warn(format!("the CRS of {name} cannot be read, so it has none ({cause}); crs= gives it one"));
            None
        });
        Ok(found.map(Self::new))
    }

    fn new(mut reference: SpatialRef) -> Self {
        reference.set_axis_mapping_strategy(AxisMappingStrategy::TraditionalGisOrder);
        Self(reference)
    }

    /// From WKT, a PROJ string or a code such as `EPSG:4326`.
    pub fn parse(text: &str) -> Result<Self> {
        need_database()?;
        let code = text.trim().parse::<u32>().map(|code| format!("EPSG:{code}"));
        let reference = checked(|| SpatialRef::from_definition(code.as_deref().unwrap_or(text.trim())));
        reference
            .map(Self::new)
            .map_err(|_| error!(Options, "'{text}' is not a CRS that GDAL knows; write it like EPSG:4326"))
    }

    pub fn mover(&self, to: &Self) -> Result<Mover> {
        let transform = checked(|| CoordTransform::new(&self.0, &to.0));
        transform
            .map(Mover)
            .map_err(|cause| error!("points cannot be moved from {} to {}: {cause}", self.name(), to.name()))
    }

    /// A full turn of longitude, if it is lon/lat.
    pub fn turn(&self) -> Option<f64> {
        if let Unit::Degrees(degrees) = self.unit() { Some(360.0 / degrees) } else { None }
    }

    pub fn name(&self) -> String {
        let name = self.0.name().filter(|name| !["unknown", "unnamed"].contains(&name.as_str()));
        name.or_else(|| self.proj_string()).unwrap_or_default()
    }

    pub fn is_same(&self, other: &Self) -> bool {
        // Formats spell a datum's name in their own ways, which the PROJ string leaves out.
        ffi::same_crs(&self.0, &other.0)
            || self.proj_string().is_some_and(|own| other.proj_string() == Some(own))
    }

    /// Not every CRS has one.
    fn proj_string(&self) -> Option<String> {
        tried(|| self.0.to_proj4()).ok().filter(|text| !text.is_empty())
    }

    pub fn unit(&self) -> Unit {
        // GeoPackage has a stand-in for "none", whose coordinates can be anything.
        if self.0.name().is_some_and(|name| name.starts_with("Undefined ")) {
            Unit::Unknown
        } else if self.0.is_geographic() {
            // A degree is stored as a rounded number of radians.
            let degrees = self.0.angular_units().to_degrees();
            Unit::Degrees(if (degrees - 1.0).abs() < 1e-9 { 1.0 } else { degrees })
        } else if self
            .proj_string()
            .is_some_and(|proj| proj.contains("+proj=merc ") || proj.contains("+proj=webmerc "))
        {
            Unit::MercatorMeters(self.0.linear_units())
        } else {
            Unit::Meters(self.0.linear_units())
        }
    }
}

/// Moves points from one CRS to another.
pub struct Mover(CoordTransform);

impl Mover {
    /// Those that have no place there become infinite.
    pub fn apply(&self, points: &mut [[f64; 2]]) {
        let transform = &self.0;
        for points in points.chunks_mut(4096) {
            let (mut xs, mut ys): (Vec<f64>, Vec<f64>) = points.iter().map(|&[x, y]| (x, y)).unzip();
            let moved = tried(|| transform.transform_coords(&mut xs, &mut ys, &mut []));
            for (point, (x, y)) in points.iter_mut().zip(xs.into_iter().zip(ys)) {
                // After a failure GDAL promises nothing about the rest, so each point is tried alone.
                let (mut xs, mut ys) = if moved.is_ok() { ([x], [y]) } else { ([point[0]], [point[1]]) };
                let placed =
                    moved.is_ok() || tried(|| transform.transform_coords(&mut xs, &mut ys, &mut [])).is_ok();
                *point = if placed { [xs[0], ys[0]] } else { [f64::INFINITY; 2] };
            }
        }
    }
}
