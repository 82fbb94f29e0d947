//! The directions between two angles.

/// From one angle counter-clockwise to another, both included. Angles are in degrees from east.
#[derive(Clone, Copy, Debug)]
pub struct Wedge {
    pub from: f64,
    pub to: f64,
}

/// In degrees: a cell on an edge is inside, however its angle is rounded.
const SLACK: f64 = 1e-9;

impl Wedge {
    pub fn contains(&self, east: f64, north: f64) -> bool {
        let sweep = (self.to - self.from).rem_euclid(360.0);
        let full_turn = sweep == 0.0 && self.to != self.from;
        full_turn
            || (north.atan2(east).to_degrees() - self.from + SLACK).rem_euclid(360.0) <= sweep + 2.0 * SLACK
    }

    /// The (east, north) direction of both edges.
    pub fn edges(&self) -> [[f64; 2]; 2] {
        [self.from, self.to].map(|degrees| [degrees.to_radians().cos(), degrees.to_radians().sin()])
    }
}
