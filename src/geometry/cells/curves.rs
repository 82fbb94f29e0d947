//! The pieces of an outline. Each goes down without turning back in x.

use crate::geometry::Point;

pub trait Stroke {
    /// The upper end, and the lower.
    fn ends(&self) -> [Point; 2];
    fn x_at(&self, y: f64) -> f64;
    fn y_at(&self, x: f64) -> f64;

    /// The area between the chord of two of its points and itself: above 0 if it is left of the chord.
    fn bulge(&self, _from: Point, _to: Point) -> f64 {
        0.0
    }
}

pub struct Straight(pub [Point; 2]);

impl Stroke for Straight {
    #[inline(always)]
    fn ends(&self) -> [Point; 2] {
        self.0
    }

    #[inline(always)]
    fn x_at(&self, y: f64) -> f64 {
        let [from, to] = self.0;
        from[0] + (y - from[1]) * (to[0] - from[0]) / (to[1] - from[1])
    }

    #[inline(always)]
    fn y_at(&self, x: f64) -> f64 {
        let [from, to] = self.0;
        from[1] + (x - from[0]) * (to[1] - from[1]) / (to[0] - from[0])
    }
}

/// A quarter of an ellipse whose axes follow the rows and the columns.
pub struct Quarter {
    pub centre: Point,
    /// Below 0 for the left half, and for the upper.
    pub radii: [f64; 2],
}

impl Quarter {
    /// One coordinate of its point whose other is `at`.
    #[inline(always)]
    fn along(&self, axis: usize, at: f64) -> f64 {
        let share = (at - self.centre[1 - axis]) / self.radii[1 - axis];
        self.centre[axis] + self.radii[axis] * ((1.0 - share) * (1.0 + share)).max(0.0).sqrt()
    }
}

impl Stroke for Quarter {
    fn ends(&self) -> [Point; 2] {
        let ([x, y], [across, down]) = (self.centre, self.radii);
        if down < 0.0 { [[x, y + down], [x + across, y]] } else { [[x + across, y], [x, y + down]] }
    }

    #[inline(always)]
    fn x_at(&self, y: f64) -> f64 {
        self.along(0, y)
    }

    #[inline(always)]
    fn y_at(&self, x: f64) -> f64 {
        self.along(1, x)
    }

    #[inline(always)]
    fn bulge(&self, from: Point, to: Point) -> f64 {
        let [across, down] = [0, 1].map(|axis| (to[axis] - from[axis]) / self.radii[axis]);
        // The segment of a unit circle, from half its chord. For a short one the two terms would cancel.
        let square = (across * across + down * down) / 4.0;
        let half = square.sqrt();
        let segment = if half < 0.1 {
            let series = [35.0 / 704.0, 5.0 / 72.0, 3.0 / 28.0, 1.0 / 5.0, 2.0 / 3.0];
            series.iter().fold(0.0, |sum, factor| sum * square + factor) * square * half
        } else {
            half.asin() - half * (1.0 - square).sqrt()
        };
        -segment * self.radii[0] * self.radii[1].abs()
    }
}
