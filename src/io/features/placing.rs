//! Brings polygons and points into another CRS, and keeps count of those that have no place there.

use std::cell::{Cell, OnceCell};

use crate::error::Result;
use crate::geometry::reprojection::{Reprojected, Target, TwoWay, ViaGlobe};
use crate::geometry::{Parts, Point};
use crate::io::gdal::Crs;
use crate::raster::Monitor;

/// From one CRS to another that differs.
struct Change {
    from: Crs,
    to: Crs,
    direct: TwoWay,
    /// Its transformations take a while to find, and small polygons need none of them.
    via_globe: OnceCell<Result<ViaGlobe>>,
}

impl Change {
    fn via_globe(&self, target: Target) -> Result<ViaGlobe> {
        let globe = self.to.lon_lat()?;
        let to_globe = (!self.from.is_same(&globe)).then(|| self.from.transforms(&globe)).transpose()?;
        let projection = self.to.turn().is_none().then(|| globe.transforms(&self.to)).transpose()?;
        let centre = self.to.centre().map(|degrees| degrees * globe.turn().map_or(1.0, |turn| turn / 360.0));
        Ok(ViaGlobe::new(target, globe.axes(), to_globe, projection.map(|transforms| (transforms, centre))))
    }
}

pub struct Placer {
    change: Option<Change>,
    target: Target,
    /// The features' name and the target's.
    names: [String; 2],
    lost: Cell<u64>,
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
        let remedy = key.map_or(String::new(), |key| format!("; {key}= gives it one"));
        match (from, to) {
            (None, Some(_)) => monitor
                .warn(&format!("{name} has no CRS, so it is taken to be in that of {target_name}{remedy}")),
            (Some(_), None) => {
                monitor.warn(&format!("{target_name} has no CRS, so it is taken to be in that of {name}"))
            }
            _ => {}
        }
        let change = from.zip(to).filter(|(from, to)| !from.is_same(to)).map(|(from, to)| {
            let change =
                |direct| Change { from: from.clone(), to: to.clone(), direct, via_globe: OnceCell::new() };
            from.transforms(to).map(change)
        });
        let names = [name.to_owned(), target_name.to_owned()];
        Ok(Self { change: change.transpose()?, target, names, lost: Cell::new(0) })
    }

    fn counted<T>(&self, placed: Option<T>) -> Option<T> {
        self.lost.set(self.lost.get() + u64::from(placed.is_none()));
        placed
    }

    /// `None` if it has no place in the target's CRS.
    pub fn moved(&self, point: Point) -> Option<Point> {
        let mut points = [point];
        self.change.iter().for_each(|change| (change.direct.forward)(&mut points));
        points[0].iter().all(|at| at.is_finite()).then_some(points[0])
    }

    /// Moves places that may be off the globe. Those become infinite.
    pub fn move_all(&self, points: &mut [Point]) {
        self.change.iter().for_each(|change| change.direct.checked(points));
    }

    /// [`Self::moved`] for a feature.
    pub fn point(&self, point: Point) -> Option<Point> {
        self.counted(self.moved(point))
    }

    /// What is far from the target may be cut off. `None` if the polygon is nowhere on the globe.
    pub fn polygon(&self, parts: Parts) -> Result<Option<Reprojected>> {
        let Some(change) = &self.change else { return Ok(Some(Reprojected { parts, share: 1.0 })) };
        match self.target.directly(&change.direct, parts) {
            Ok(parts) => Ok(Some(Reprojected { parts, share: 1.0 })),
            Err(parts) => {
                let via_globe = change.via_globe.get_or_init(|| change.via_globe(self.target));
                Ok(self.counted(via_globe.as_ref().map_err(Clone::clone)?.polygon(parts)))
            }
        }
    }

    /// `fate` says what has become of the features that have no place.
    pub fn warn(&self, fate: &str, monitor: &dyn Monitor) {
        let ([name, target], lost) = (&self.names, self.lost.take());
        if lost > 0 {
            monitor.warn(&format!(
                "{lost} features of {name} have no place in the CRS of {target}, and {fate}. Is the CRS of {name} right?"
            ));
        }
    }
}
