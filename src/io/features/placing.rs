//! A [`Placer`] between two CRSs of GDAL.

use crate::error::{Result, bail};
use crate::geometry::Bounds;
use crate::geometry::reprojection::{Placer, Reprojection, Target, ViaGlobe};
use crate::io::gdal::Crs;
use crate::raster::{Monitor, Unit};

fn via_globe(from: &Crs, to: &Crs, target: Target) -> Result<ViaGlobe> {
    let globe = to.lon_lat()?;
    let to_globe = (!from.is_same(&globe)).then(|| from.transforms(&globe)).transpose()?;
    let projection = to.turn().is_none().then(|| globe.transforms(to)).transpose()?;
    let centre = to.centre().map(|degrees| degrees * globe.turn().map_or(1.0, |turn| turn / 360.0));
    Ok(ViaGlobe::new(target, globe.axes(), to_globe, projection.map(|transforms| (transforms, centre))))
}

/// For features within these bounds that have no CRS: takes that of the target, unless their coordinates do not suit it.
/// `key` is the option that gives them one.
pub fn assume_crs(
    (name, bounds): (&str, Bounds<2>),
    (target, crs): (&str, &Crs),
    key: &str,
    monitor: &dyn Monitor,
) -> Result<()> {
    let [x, y] = [0, 1].map(|axis| bounds.min[axis].abs().max(bounds.max[axis].abs()));
    let (look_like_degrees, is_empty) = (x <= 360.0 && y <= 90.0, bounds.min[0] > bounds.max[0]);
    match crs.unit() {
        _ if is_empty => {}
        Unit::Degrees(_) if !look_like_degrees => bail!(
            "No CRS is known for {name}, and the coordinates are too large to be degrees, as those of {target} are. Give \
             the CRS with {key}="
        ),
        Unit::Meters(_) | Unit::MercatorMeters(_) if look_like_degrees => bail!(
            "No CRS is known for {name}, and the coordinates look like degrees, but {target} is in {}. Give the CRS with \
             {key}=, such as {key}=EPSG:4326 for longitude and latitude",
            crs.name()
        ),
        _ => monitor.tell(&format!(
            "No CRS is known for {name}, so that of {target} is taken. For another, add {key}="
        )),
    }
    Ok(())
}

impl Placer {
    /// The features and the target are each a name and a CRS.
    pub fn new(
        (name, from): (&str, Option<&Crs>),
        (target_name, to): (&str, Option<&Crs>),
        target: Target,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        match (from, to) {
            (None, Some(_)) => {
                monitor.tell(&format!("{name} has no CRS, so the CRS of {target_name} is assumed"))
            }
            (Some(_), None) => {
                monitor.tell(&format!("{target_name} has no CRS, so the CRS of {name} is assumed"))
            }
            _ => {}
        }
        let change = from.zip(to).filter(|(from, to)| !from.is_same(to)).map(|(from, to)| {
            let (direct, from, to) = (from.transforms(to)?, from.clone(), to.clone());
            Ok(Reprojection { direct, via_globe: Box::new(move |target| via_globe(&from, &to, target)) })
        });
        change.transpose().map(|change| Self::with(change, target, [name, target_name]))
    }
}
