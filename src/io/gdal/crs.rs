//! Coordinate reference systems.

use std::cell::LazyCell;
use std::f64::consts::TAU;
use std::ffi::c_int;
use std::path::Path;
use std::ptr::null_mut;
use std::rc::Rc;
use std::sync::{Arc, Mutex, OnceLock};

use gdal::spatial_ref::{AxisMappingStrategy, CoordTransform, SpatialRef};

use super::ffi;
use super::messages::{checked, listen, tried, warn};
use crate::error::{Result, error};
use crate::geometry::reprojection::{Axes, Transform, TwoWay};
use crate::geometry::{EARTH_RADIUS, Point};
use crate::io::staging;
use crate::raster::{Distortion, Grid, Unit};
use crate::secrets;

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
        error!(
            Host,
            "No CRS can be read, because PROJ has no database that it can use ({cause}). To \
            correct this, {remedy}"
        )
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
            warn(format!(
                "The CRS of {name} cannot be read ({cause}), so it is treated as missing. Give the \
                CRS with crs="
            ));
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
            .map_err(|_| error!(Options, "'{text}' is not a CRS that GDAL knows. Write it like EPSG:4326"))
    }

    fn coordinate_transform(&self, to: &Self) -> Result<CoordTransform> {
        checked(|| CoordTransform::new(&self.0, &to.0)).map_err(|cause| {
            error!("Coordinates cannot be transformed from {} to {}: {cause}", self.name(), to.name())
        })
    }

    pub fn transform(&self, to: &Self) -> Result<Transform> {
        let transform = self.coordinate_transform(to)?;
        Ok(Rc::new(move |points| apply(&transform, points)))
    }

    /// One that several threads may use. They take turns.
    pub fn shared_transform(&self, to: &Self) -> Result<impl Fn(&mut [Point]) + Sync + use<>> {
        struct Movable(CoordTransform);
        // SAFETY: at each call, GDAL gives a transformation the PROJ context of the thread that calls.
        unsafe impl Send for Movable {}
        let transform = Mutex::new(Movable(self.coordinate_transform(to)?));
        Ok(move |points: &mut [Point]| apply(&crate::sync::lock(&transform).0, points))
    }

    /// The way back is looked for when it is first needed. Some projections have none.
    pub fn transforms(&self, to: &Self) -> Result<TwoWay> {
        let ends = (to.clone(), self.clone());
        let inverse = LazyCell::new(move || tried(|| CoordTransform::new(&ends.0.0, &ends.1.0)));
        let back = Rc::new(move |points: &mut [Point]| match &*inverse {
            Ok(inverse) => apply(inverse, points),
            Err(_) => points.fill([f64::INFINITY; 2]),
        });
        Ok(TwoWay { forward: self.transform(to)?, back, from: self.axes(), to: to.axes() })
    }

    /// The longitudes and latitudes that it is in, or is projected from.
    pub fn lon_lat(&self) -> Result<Self> {
        if self.turn().is_some() {
            return Ok(self.clone());
        }
        let base = checked(|| self.0.geog_cs()).map(Self::new);
        base.map_err(|cause| error!("{} has no longitudes and latitudes: {cause}", self.name()))
    }

    /// That of a raster in this CRS. A local CRS has none, and nor has one of another planet.
    pub fn distortion(&self, grid: &Grid) -> Option<Arc<Distortion>> {
        let is_of_earth =
            tried(|| self.0.semi_major()).is_ok_and(|radius| (radius / EARTH_RADIUS - 1.0).abs() < 0.01);
        let globe = Some(self).filter(|own| is_of_earth && own.0.is_projected())?.lon_lat().ok()?;
        let (ways, degrees) = (self.transforms(&globe).ok()?, 360.0 / globe.turn()?);
        let scale =
            |points: &mut [Point], by: f64| points.as_flattened_mut().iter_mut().for_each(|at| *at *= by);
        grid.find_distortion(&|is_back, points| {
            if is_back {
                scale(points, 1.0 / degrees);
                (ways.back)(points);
            } else {
                (ways.forward)(points);
                scale(points, degrees);
            }
        })
    }

    /// The longitude and latitude of a projection's centre, in degrees.
    pub fn centre(&self) -> Point {
        let text = self.proj_string().unwrap_or_default();
        let parameter =
            |key: &str| text.split(' ').find_map(|word| word.strip_prefix(key)?.parse::<f64>().ok());
        let of_zone = || parameter("+zone=").map(|zone| 6.0 * zone - 183.0);
        [parameter("+lon_0=").or(parameter("+lonc=")).or_else(of_zone), parameter("+lat_0=")]
            .map(|at| at.unwrap_or(0.0))
    }

    pub fn axes(&self) -> Axes {
        let (meters, period) = match self.unit() {
            Unit::Degrees(degrees) => (degrees.to_radians() * EARTH_RADIUS, None),
            Unit::MercatorMeters(meters) => {
                (meters, self.0.semi_major().ok().map(|radius| TAU * radius / meters))
            }
            Unit::Meters(meters) => (meters, None),
            Unit::Unknown => (1.0, None),
        };
        Axes { meters, turn: self.turn(), period }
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
        if ffi::same_crs(&self.0, &other.0) {
            return true;
        }
        // Formats spell a datum's name in their own ways. A PROJ string leaves the name out, and has only the ellipsoid.
        self.proj_string().is_some_and(|text| other.proj_string() == Some(text))
            && self.datum().is_none_or(|datum| other.datum().is_none_or(|other| other == datum))
    }

    /// The name that PROJ's database has for its datum, if it knows that.
    fn datum(&self) -> Option<String> {
        let known = tried(|| ffi::known_crs(&self.0.geog_cs()?)).ok()??;
        known.get_attr_value("DATUM", 0).ok()?
    }

    /// Whether the `places`, given in this CRS, have the same coordinates in the `other`, to within `slack`.
    pub fn agrees_at(&self, other: &Self, places: &[Point], slack: f64) -> bool {
        self.is_same(other)
            || self.transform(other).is_ok_and(|transform| are_kept(&*transform, places, slack))
    }

    /// The same, as if both had one datum. Some formats keep a datum's name, but not its shift.
    pub fn projects_alike(&self, other: &Self, places: &[Point], slack: f64) -> bool {
        let by_way_of_the_globe = || -> Result<bool> {
            let steps = [self.transform(&self.lon_lat()?)?, other.lon_lat()?.transform(other)?];
            Ok(are_kept(&|places| steps.iter().for_each(|step| step(places)), places, slack))
        };
        self.is_same(other) || by_way_of_the_globe().unwrap_or(false)
    }

    pub fn has_epsg_code(&self) -> bool {
        self.0.auth_name().is_some_and(|authority| authority == "EPSG")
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

/// Whether `transform` moves none of the `places` by more than `slack`. Those that are off the globe tell nothing.
fn are_kept(transform: &dyn Fn(&mut [Point]), places: &[Point], slack: f64) -> bool {
    let mut moved = places.to_vec();
    transform(&mut moved);
    let distances = places.iter().zip(moved).map(|(from, to)| (to[0] - from[0]).hypot(to[1] - from[1]));
    distances
        .filter(|distance| distance.is_finite())
        .reduce(f64::max)
        .is_some_and(|furthest| furthest <= slack)
}

/// Points that have no place in the other CRS become infinite. If PROJ itself fails, the run ends.
fn apply(transform: &CoordTransform, points: &mut [Point]) {
    // PROJ's codes for a grid of datum shifts that cannot be opened, and for one that cannot be fetched.
    const MISSING_GRID: [c_int; 2] = [1029, 4099];
    for points in points.chunks_mut(4096) {
        let (mut xs, mut ys): (Vec<f64>, Vec<f64>) = points.iter().map(|&[x, y]| (x, y)).unzip();
        let mut faults: Vec<c_int> = vec![0; points.len()];
        // SAFETY: the handle is valid, and the three arrays have the length that is given.
        let said = tried(|| unsafe {
            let (handle, len) = (transform.to_c_hct(), points.len() as c_int);
            let (xs, ys, faults) = (xs.as_mut_ptr(), ys.as_mut_ptr(), faults.as_mut_ptr());
            Ok(gdal_sys::OCTTransform4DWithErrorCodes(handle, len, xs, ys, null_mut(), null_mut(), faults))
        });
        if faults.iter().any(|fault| MISSING_GRID.contains(fault)) {
            staging::die(format_args!(
                "Coordinates cannot be transformed, because PROJ cannot get a grid of datum shifts ({}). Check the \
                 network, or install the grid. For a less exact transformation without it, set PROJ_NETWORK=OFF",
                secrets::hide(&said.err().unwrap_or("it gives no reason".into()))
            ));
        }
        for (index, point) in points.iter_mut().enumerate() {
            *point = if faults[index] == 0 { [xs[index], ys[index]] } else { [f64::INFINITY; 2] };
        }
    }
}
