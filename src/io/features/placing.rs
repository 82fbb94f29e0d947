//! A [`Placer`] between two CRSs of GDAL.

use crate::error::Result;
use crate::geometry::reprojection::{Placer, Reprojection, Target, ViaGlobe};
use crate::io::gdal::Crs;
use crate::raster::Monitor;

fn via_globe(from: &Crs, to: &Crs, target: Target) -> Result<ViaGlobe> {
    let globe = to.lon_lat()?;
    let to_globe = (!from.is_same(&globe)).then(|| from.transforms(&globe)).transpose()?;
    let projection = to.turn().is_none().then(|| globe.transforms(to)).transpose()?;
    let centre = to.centre().map(|degrees| degrees * globe.turn().map_or(1.0, |turn| turn / 360.0));
    Ok(ViaGlobe::new(target, globe.axes(), to_globe, projection.map(|transforms| (transforms, centre))))
}

impl Placer {
    /// The features and the target are each a name and a CRS. `key` is the option that gives the features one, if any does.
    pub fn new(
        (name, from): (&str, Option<&Crs>),
        (target_name, to): (&str, Option<&Crs>),
        key: Option<&str>,
        target: Target,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        let remedy = key.map_or(String::new(), |key| format!(". If that is wrong, give its CRS with {key}="));
        match (from, to) {
            (None, Some(_)) => {
                monitor.warn(&format!("{name} has no CRS, so the CRS of {target_name} is assumed{remedy}"))
            }
            (Some(_), None) => {
                monitor.warn(&format!("{target_name} has no CRS, so the CRS of {name} is assumed"))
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
