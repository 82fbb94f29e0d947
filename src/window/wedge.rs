//! The directions between two angles.

/// From one angle counter-clockwise to another, both included.
#[derive(Clone, Copy, Debug)]
pub struct Wedge {
    /// In degrees from east.
    pub from: f64,
    pub to: f64,
    /// The (east, north) direction of both edges, each turned outward by the slack.
    pub edges: [[f64; 2]; 2],
    /// In degrees, with the slack.
    sweep: f64,
}

/// In degrees: a cell on an edge is inside, however its angle is rounded.
const SLACK: f64 = 1e-9;

impl Wedge {
    pub fn new(from: f64, to: f64) -> Self {
        let (start, sweep) = (from.rem_euclid(360.0), (to - from).rem_euclid(360.0));
        let edges =
            [start - SLACK, start + sweep + SLACK].map(f64::to_radians).map(|own| [own.cos(), own.sin()]);
        Self { from, to, edges, sweep: if sweep == 0.0 && to != from { 360.0 } else { sweep + 2.0 * SLACK } }
    }

    #[inline]
    pub fn contains(&self, east: f64, north: f64) -> bool {
        let [from, to] = self.edges.map(|edge| edge[0] * north - edge[1] * east);
        let (is_after, is_before) = (from >= 0.0, to <= 0.0);
        if self.sweep < 180.0 { is_after && is_before } else { is_after || is_before || self.sweep >= 360.0 }
    }
}
