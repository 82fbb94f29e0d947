//! Which points, edges and boxes a square or a disk meets.

use super::sphere::haversine;
use super::{Bounds, Cap, Overlap, Reach};

impl Reach {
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

    /// The least and the greatest x of the centres at `centre_y` whose windows meet an edge.
    pub fn sweep(&self, centre_y: f64, [from, to]: &[[f64; 2]; 2]) -> Option<[f64; 2]> {
        let [low, high] = if from[1] <= to[1] { [from, to] } else { [to, from] };
        let (rise, run) = (high[1] - low[1], high[0] - low[0]);
        let (bottom, top) = (low[1].max(centre_y - self.radius), high[1].min(centre_y + self.radius));
        let half = |y: f64| {
            self.half_width(centre_y, y)
                .or_else(|| self.half_width(centre_y, centre_y).filter(|_| !self.disk))
                .unwrap_or(0.0)
        };
        if bottom > top {
            return None;
        } else if rise == 0.0 {
            return Some([low[0].min(high[0]) - half(top), low[0].max(high[0]) + half(top)]);
        }
        Some([-1.0, 1.0].map(|sign: f64| {
            let reach = |y: f64| sign * (low[0] + run * ((y - low[1]) / rise)) + half(y);
            let within = match (self.disk, self.radians) {
                (false, _) => f64::NEG_INFINITY,
                // There the disk's outline runs as the edge does.
                (true, None) => {
                    reach((centre_y + sign * self.radius * run / run.hypot(rise)).clamp(bottom, top))
                }
                // Near a pole there may be a peak and a dip, but not within a degree.
                (true, Some(radians)) => {
                    let pieces = ((top - bottom) * radians.to_degrees()).ceil().max(1.0);
                    let at = |piece: u32| bottom + (top - bottom) * f64::from(piece) / pieces;
                    (0..pieces as u32)
                        .map(|piece| peak(reach, at(piece), at(piece + 1)))
                        .fold(f64::NEG_INFINITY, f64::max)
                }
            };
            sign * within.max(reach(bottom)).max(reach(top))
        }))
    }

    /// The distance in x, by the shorter way round on the globe.
    #[inline]
    pub fn apart(&self, a: f64, b: f64) -> f64 {
        self.turn().map_or(a - b, |turn| a - b - turn * ((a - b) / turn).round()).abs()
    }
}

/// The greatest value of a function that rises, falls, or rises and then falls.
fn peak(of: impl Fn(f64) -> f64, mut low: f64, mut high: f64) -> f64 {
    let (ends, hair) = ([of(low), of(high)], 1e-6 * (high - low));
    if of(low + hair) <= ends[0] || of(high - hair) <= ends[1] {
        return ends[0].max(ends[1]);
    }
    for _ in 0..24 {
        let (middle, hair) = (low.midpoint(high), 1e-3 * (high - low));
        (low, high) =
            if of(middle - hair) < of(middle + hair) { (middle - hair, high) } else { (low, middle + hair) };
    }
    of(low.midpoint(high))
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

    pub fn bounds(&self) -> Bounds<2> {
        let ([x, y], half) = (self.centre, self.widest.min(self.reach.turn().unwrap_or(f64::INFINITY)));
        Bounds { min: [x - half, y - self.reach.radius], max: [x + half, y + self.reach.radius] }
    }

    pub fn meets(&self, edge: &[[f64; 2]; 2]) -> bool {
        self.reach
            .sweep(self.centre[1], edge)
            .is_some_and(|[west, east]| (west..=east).contains(&self.centre[0]))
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
