//! A polygon on a raster.

use std::ops::Range;

use super::curves::Straight;
use super::{CellBox, Coverage, Scanner};
use crate::geometry::{Bounds, Overlap, Point};

/// The edges that share a box, by which they are passed over.
const STRETCH: usize = 32;

pub struct Rings {
    /// Each ring is closed. Shells all turn one way, and holes the other.
    vertices: Vec<Point>,
    stretches: Vec<(Range<usize>, Bounds<2>)>,
    /// One for each shell, and for any other ring that is not within the box before it.
    pub boxes: Vec<Bounds<2>>,
    pub area: f64,
}

impl Rings {
    /// Each part is a shell and its holes, whose vertices `place` turns into cells.
    pub fn new(parts: &[Vec<Vec<Point>>], place: impl Fn(Point) -> Point) -> Self {
        let vertices = Vec::with_capacity(parts.iter().flatten().map(|ring| ring.len() + 1).sum());
        let mut rings = Self { vertices, stretches: Vec::new(), boxes: Vec::new(), area: 0.0 };
        for (number, ring) in
            parts.iter().flat_map(|part| part.iter().enumerate()).filter(|ring| !ring.1.is_empty())
        {
            let first = rings.vertices.len();
            rings.vertices.extend(ring.iter().chain(ring.first()).map(|&vertex| place(vertex)));
            let (own, last) = (&mut rings.vertices[first..], first + ring.len());
            let height = own[0][1];
            let area: f64 = own
                .windows(2)
                .map(|ends| (ends[1][0] - ends[0][0]) * (ends[0][1].midpoint(ends[1][1]) - height))
                .sum();
            if (area < 0.0) == (number == 0) {
                own.reverse();
            }
            rings.area += if number == 0 { area.abs() } else { -area.abs() };
            let bounds = Bounds::of(own.iter().copied());
            let is_within = rings.boxes.last().is_some_and(|last| last.overlap(&bounds) == Overlap::Full);
            rings.boxes.extend((number == 0 || !is_within).then_some(bounds));
            for start in (first..last).step_by(STRETCH) {
                let stretch = start..(start + STRETCH).min(last) + 1;
                rings.stretches.push((stretch.clone(), Bounds::of(rings.vertices[stretch].iter().copied())));
            }
        }
        rings
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.vertices[..]) + size_of_val(&self.stretches[..]) + size_of_val(&self.boxes[..])
    }

    /// The cells that its box touches.
    pub fn patch(&self) -> CellBox {
        CellBox::around(&self.boxes.iter().fold(Bounds::NONE, Bounds::with))
    }

    /// False if no part of it is in `patch`.
    pub fn may_meet(&self, patch: &CellBox, scanner: &mut Scanner) -> bool {
        let mut meets =
            self.stretches.iter().any(|(_, bounds)| !CellBox::around(bounds).on(patch.clone()).is_empty());
        if !meets {
            let [columns, rows] = [&patch.columns, &patch.rows].map(|cells| cells.start..cells.start + 1);
            self.scan(&CellBox { columns, rows }, Coverage::Centers, scanner, |_, _, _| meets = true);
        }
        meets
    }

    /// See [`super::Figure::scan`].
    pub fn scan(
        &self,
        patch: &CellBox,
        coverage: Coverage,
        scanner: &mut Scanner,
        visit: impl FnMut(i64, Range<i64>, f64),
    ) {
        let draw = |scanner: &mut Scanner| {
            for (stretch, bounds) in &self.stretches {
                if !scanner.heeds(bounds) {
                    continue;
                }
                for ends in self.vertices[stretch.clone()].windows(2).filter(|ends| ends[0][1] != ends[1][1])
                {
                    // Two polygons that share an edge must find the same crossings.
                    let (edge, sign) = if ends[0][1] < ends[1][1] {
                        ([ends[0], ends[1]], 1)
                    } else {
                        ([ends[1], ends[0]], -1)
                    };
                    match coverage {
                        Coverage::Centers => scanner.add_for_centres(&Straight(edge), sign),
                        Coverage::Fractions => scanner.add_for_areas(&Straight(edge), sign),
                    }
                }
            }
        };
        scanner.scan(&self.patch().on(patch.clone()), draw, visit);
    }
}
