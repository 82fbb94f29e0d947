//! Each category's points, for ranges that are open on one side: the structure of [`OpenRanges`], with the
//! category in front of each key.
//!
//! [`OpenRanges`]: crate::points::dynamic::OpenRanges

use super::node::Resident;
use crate::geometry::Bounds;
use crate::points::dynamic::Tournament;
use crate::points::structures::ranks::sort_key;

/// The axis along which a range may have two sides, and that of its third.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Facing {
    across: usize,
    along: usize,
    /// The third side is a least value.
    is_turned: bool,
}

impl Facing {
    /// `None` unless the box leaves out points of `extent` at no more than such three sides.
    pub fn of<const D: usize>(bounds: &Bounds<D>, extent: &Bounds<D>) -> Option<Self> {
        let sides = |axis: usize| [bounds.min[axis] > extent.min[axis], bounds.max[axis] < extent.max[axis]];
        let mut cut = (0..D).filter(|&axis| sides(axis) != [false; 2]);
        let (across, along) = match (cut.next()?, cut.next()) {
            // In a band, the third side is at the extent, or at the band's own end.
            (only, None) => (only, (only + 1) % D),
            (first, Some(second)) if sides(second) == [true; 2] => (second, first),
            (first, Some(second)) => (first, second),
        };
        let is_sound = (0..D).all(|axis| bounds.min[axis] <= bounds.max[axis]);
        let is_open = across == along || sides(along) != [true; 2];
        (is_sound && is_open && cut.next().is_none()).then(|| Self {
            across,
            along,
            is_turned: sides(along)[0],
        })
    }
}

pub struct OpenTree {
    pub facing: Facing,
    /// By rank, coordinate and id.
    points: Tournament<(u32, u64, u64), Vec<f64>>,
}

impl OpenTree {
    /// The ns for a point when it is built, and for a category in a query.
    pub const BUILD: f64 = if cfg!(test) { 0.0 } else { 150.0 };
    pub const EACH: f64 = if cfg!(test) { 1.0 } else { 1500.0 };

    fn entry<const D: usize>(facing: Facing, point: &Resident<D>) -> ((u32, u64, u64), f64) {
        let height = point.position[facing.along];
        (
            (point.rank, sort_key(point.position[facing.across]), point.id),
            if facing.is_turned { -height } else { height },
        )
    }

    pub fn new<const D: usize>(facing: Facing, points: Vec<Resident<D>>) -> Self {
        let mut entries: Vec<_> = points.into_iter().map(|point| Self::entry(facing, &point)).collect();
        entries.sort_unstable_by_key(|entry| entry.0);
        Self { facing, points: Tournament::from_sorted(&entries) }
    }

    pub fn insert<const D: usize>(&mut self, point: &Resident<D>) {
        let (key, height) = Self::entry(self.facing, point);
        self.points.insert(key, height);
    }

    pub fn remove<const D: usize>(&mut self, point: &Resident<D>) {
        self.points.remove(&Self::entry(self.facing, point).0);
    }

    fn range<const D: usize>(&self, rank: u32, bounds: &Bounds<D>) -> ([(u32, u64, u64); 2], f64) {
        let Facing { across, along, is_turned } = self.facing;
        let top = if is_turned { -bounds.min[along] } else { bounds.max[along] };
        (
            [(rank, sort_key(bounds.min[across]), 0), (rank, sort_key(bounds.max[across]), u64::MAX)],
            top.min(f64::MAX),
        )
    }

    pub fn has_any<const D: usize>(&self, rank: u32, bounds: &Bounds<D>) -> bool {
        let ([min, max], top) = self.range(rank, bounds);
        self.points.has_any(&min, &max, top)
    }

    pub fn report<const D: usize>(&self, rank: u32, bounds: &Bounds<D>, ids: &mut Vec<u64>) {
        let ([min, max], top) = self.range(rank, bounds);
        self.points.report(&min, &max, top, &mut |key| ids.push(key.2));
    }
}
