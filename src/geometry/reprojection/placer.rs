//! Brings features into another CRS, and keeps count of those that have no place there.

use std::cell::{Cell, OnceCell};

use super::{Reprojected, Target, TwoWay, ViaGlobe, is_placed, is_short};
use crate::error::Result;
use crate::geometry::{Bounds, Parts, Point};
use crate::raster::Monitor;

/// From one CRS to another that differs.
pub struct Reprojection {
    pub direct: TwoWay,
    /// Its transformations take a while to find, and small polygons need none of them.
    pub via_globe: Box<dyn Fn(Target) -> Result<ViaGlobe>>,
}

pub struct Placer {
    change: Option<Reprojection>,
    via_globe: OnceCell<Result<ViaGlobe>>,
    target: Target,
    /// The features' name and the target's.
    pub names: [String; 2],
    lost: Cell<u64>,
}

impl Placer {
    pub fn with(change: Option<Reprojection>, target: Target, names: [&str; 2]) -> Self {
        Self {
            change,
            via_globe: OnceCell::new(),
            target,
            names: names.map(String::from),
            lost: Cell::new(0),
        }
    }

    fn counted<T>(&self, placed: Option<T>) -> Option<T> {
        self.lost.set(self.lost.get() + u64::from(placed.is_none()));
        placed
    }

    /// `None` if it has no place in the target's CRS.
    pub fn moved(&self, point: Point) -> Option<Point> {
        let mut points = [point];
        self.change.iter().for_each(|change| (change.direct.forward)(&mut points));
        Some(points[0]).filter(is_placed)
    }

    /// Moves places that may be off the globe. Those become infinite.
    #[cfg(feature = "cli")]
    pub fn move_all(&self, points: &mut [Point]) {
        self.change.iter().for_each(|change| change.direct.checked(points));
    }

    /// Those of a feature's points that have a place, if any has.
    pub fn points(&self, points: &[Point]) -> Option<Vec<Point>> {
        let placed = Vec::from_iter(points.iter().filter_map(|&point| self.moved(point)));
        self.counted(Some(placed).filter(|placed| !placed.is_empty()))
    }

    /// The same for the parts of lines. They get more vertices where they curve.
    pub fn lines(&self, lines: Vec<Vec<Point>>) -> Option<Vec<Vec<Point>>> {
        let Some(Reprojection { direct, .. }) = &self.change else { return Some(lines) };
        // With a radius, a line may count however far it is from the target.
        let target = Target { area: Bounds { min: [f64::MIN; 2], max: [f64::MAX; 2] }, ..self.target };
        let (plane, is_short) = (target.plane(direct.to), is_short(direct.from, target.cell));
        let placed =
            lines.iter().flat_map(|line| plane.lines(line, &|points| direct.checked(points), &is_short));
        self.counted(Some(Vec::from_iter(placed)).filter(|placed| !placed.is_empty()))
    }

    /// What is far from the target may be cut off. `None` if the polygon is nowhere on the globe.
    pub fn polygon(&self, parts: Parts) -> Result<Option<Reprojected>> {
        let Some(change) = &self.change else { return Ok(Some(Reprojected { parts, share: 1.0 })) };
        match self.target.directly(&change.direct, parts) {
            Ok(parts) => Ok(Some(Reprojected { parts, share: 1.0 })),
            Err(parts) => {
                let via_globe = self.via_globe.get_or_init(|| (change.via_globe)(self.target));
                Ok(self.counted(via_globe.as_ref().map_err(Clone::clone)?.polygon(parts)))
            }
        }
    }

    /// A convex cell of a grid, for an output. In longitude and latitude it is a valid polygon within 180 degrees.
    #[cfg(feature = "cli")]
    pub fn cell(&self, outline: Vec<Point>) -> Result<Option<Parts>> {
        let direct = self.change.as_ref().map(|change| &change.direct);
        // Without a change, the grid is in longitude and latitude itself.
        let turn = direct.map_or(Some(self.target.area.max[0] * 2.0), |direct| direct.to.turn);
        let to_globe = |points: &mut [Point]| direct.iter().for_each(|direct| direct.checked(points));
        Ok(match turn {
            Some(turn) => self.counted(super::grid_cell::in_lon_lat(&outline, &to_globe, turn)),
            None => self.polygon(vec![vec![outline]])?.map(|placed| placed.parts),
        })
    }

    /// `fate` says what has become of the features that have no place.
    pub fn warn(&self, fate: &str, monitor: &dyn Monitor) {
        let ([name, target], lost) = (&self.names, self.lost.take());
        if lost > 0 {
            monitor.warn(&format!(
                "{} of {name} cannot be projected into the CRS of {target}. Such features {fate}. Is the CRS \
                 of {name} right?",
                crate::text::counted(lost, "feature")
            ));
        }
    }
}
