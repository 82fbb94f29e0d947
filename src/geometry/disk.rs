//! Squares and disks around a centre, in the plane or on the globe.

use std::f64::consts::PI;

use super::sphere::haversine;
use super::{Bounds, Cap, EARTH_RADIUS, Overlap, TOLERANCE};

/// A window's shape and size, in the coordinates' units.
#[derive(Clone, Copy, Debug)]
pub struct Reach {
    pub disk: bool,
    /// Along y, with the tolerance added.
    pub radius: f64,
    /// On the globe: the radians in a unit of longitude or latitude.
    pub radians: Option<f64>,
}

impl Reach {
    pub fn planar(disk: bool, radius: f64) -> Self {
        Self { disk, radius: radius * (1.0 + TOLERANCE), radians: None }
    }

    /// `degrees` is the size of the coordinates' unit. A square is as wide in metres at its centre's latitude.
    pub fn on_globe(disk: bool, meters: f64, degrees: f64) -> Self {
        Self {
            radians: Some(degrees.to_radians()),
            ..Self::planar(disk, meters / EARTH_RADIUS / degrees.to_radians())
        }
    }

    /// A full turn of longitude, on the globe.
    pub fn turn(&self) -> Option<f64> {
        self.radians.map(|radians| if radians == 1f64.to_radians() { 360.0 } else { 2.0 * PI / radians })
    }

    /// How far apart in x a centre at `centre_y` and a point at `y` may be; `None` if y alone is too far.
    #[inline]
    pub fn half_width(&self, centre_y: f64, y: f64) -> Option<f64> {
        let (radius, rise) = (self.radius, (y - centre_y).abs());
        (rise <= radius).then(|| match (self.radians, self.disk) {
            (None, false) => radius,
            (None, true) => ((radius - rise) * (radius + rise)).sqrt(),
            (Some(radians), disk) => {
                Cap { disk, arc: radius * radians }.half_width(centre_y * radians, (y - centre_y) * radians)
                    / radians
            }
        })
    }

    /// What [`Self::half_widths`] needs to know of a `y`.
    pub fn cosine(&self, y: f64) -> f64 {
        self.radians.map_or(1.0, |radians| (y * radians).cos())
    }

    /// [`Self::half_width`] for many points, each given by its y and that one's [`Self::cosine`].
    pub fn half_widths(self, centre_y: f64) -> impl Fn(f64, f64) -> Option<f64> {
        let cap = self
            .radians
            .filter(|_| self.disk)
            .map(|radians| (Cap { disk: true, arc: self.radius * radians }, radians));
        let (of_arc, own) = (cap.map_or(0.0, |(cap, _)| haversine(cap.arc)), self.cosine(centre_y));
        #[inline(always)]
        move |y, cosine| match cap {
            Some((cap, radians)) => ((y - centre_y).abs() <= self.radius)
                .then(|| cap.chord(of_arc, own * cosine, (y - centre_y) * radians) / radians),
            None => self.half_width(centre_y, y),
        }
    }

    /// At least the greatest half-width for a centre at `centre_y`.
    pub fn widest(&self, centre_y: f64) -> f64 {
        let Some(radians) = self.radians else { return self.radius };
        (1.0 + 1e-6) * Cap { disk: self.disk, arc: self.radius * radians }.widest(centre_y * radians)
            / radians
    }

    /// The distance in x, by the shorter way round on the globe.
    #[inline]
    pub fn apart(&self, a: f64, b: f64) -> f64 {
        self.turn().map_or(a - b, |turn| a - b - turn * ((a - b) / turn).round()).abs()
    }
}

pub struct Neighbourhood {
    pub centre: [f64; 2],
    reach: Reach,
    widest: f64,
}

impl Neighbourhood {
    pub fn new(centre: [f64; 2], reach: Reach) -> Self {
        Self { centre, reach, widest: reach.widest(centre[1]) }
    }

    #[inline]
    pub fn contains(&self, [x, y]: [f64; 2]) -> bool {
        let apart = self.reach.apart(x, self.centre[0]);
        apart <= self.widest && self.reach.half_width(self.centre[1], y).is_some_and(|half| apart <= half)
    }

    pub fn overlap(&self, Bounds { min, max }: &Bounds<2>) -> Overlap {
        let ([x, y], reach) = (self.centre, self.reach);
        let (middle, half) = (reach.apart(min[0].midpoint(max[0]), x), (max[0] - min[0]) / 2.0);
        // More than the rounding in `middle` and `half`.
        let slack = 1e-14 * (min[0].abs() + max[0].abs() + x.abs());
        let nearest_y = y.clamp(min[1], max[1]);
        let Some(nearest_half) = reach.half_width(y, nearest_y) else { return Overlap::None };
        if middle - half - slack > if reach.radians.is_some() { self.widest } else { nearest_half } {
            return Overlap::None;
        }
        // Along a meridian within a quarter turn, the distance is greatest at one of the ends.
        let farthest = middle + half + slack;
        let convex = reach.turn().is_none_or(|turn| !reach.disk || farthest <= turn / 4.0);
        let holds = |end: f64| reach.half_width(y, end).is_some_and(|half| farthest <= half);
        if convex && holds(min[1]) && holds(max[1]) { Overlap::Full } else { Overlap::Partly }
    }
}
