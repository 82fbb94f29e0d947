//! Boxes, and how much of one a shape holds.

/// A closed box. It is empty if a `min` is above its `max`, or NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds<const D: usize> {
    pub min: [f64; D],
    pub max: [f64; D],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Overlap {
    None,
    /// Always a safe answer.
    Partly,
    Full,
}

impl<const D: usize> Bounds<D> {
    /// The bounds of no points.
    pub(crate) const NONE: Self = Self { min: [f64::INFINITY; D], max: [f64::NEG_INFINITY; D] };

    pub(crate) fn of(points: impl IntoIterator<Item = [f64; D]>) -> Self {
        points.into_iter().fold(Self::NONE, |all, point| all.with(&Self { min: point, max: point }))
    }

    /// The bounds of both.
    #[inline(always)]
    pub(crate) fn with(mut self, other: &Self) -> Self {
        for axis in 0..D {
            self.min[axis] = if other.min[axis] < self.min[axis] { other.min[axis] } else { self.min[axis] };
            self.max[axis] = if other.max[axis] > self.max[axis] { other.max[axis] } else { self.max[axis] };
        }
        self
    }

    #[inline(always)]
    pub(crate) fn holds(&self, point: &[f64; D]) -> bool {
        (0..D).fold(true, |holds, axis| {
            holds & (self.min[axis] <= point[axis]) & (point[axis] <= self.max[axis])
        })
    }

    pub(crate) fn centre(&self) -> [f64; D] {
        std::array::from_fn(|axis| self.min[axis].midpoint(self.max[axis]))
    }

    #[inline(always)]
    pub(crate) fn overlap(&self, other: &Self) -> Overlap {
        let (mut meets, mut holds) = (true, true);
        for axis in 0..D {
            meets &= (self.min[axis] <= other.max[axis]) & (other.min[axis] <= self.max[axis]);
            holds &= (self.min[axis] <= other.min[axis]) & (other.max[axis] <= self.max[axis]);
        }
        [Overlap::None, Overlap::Partly, Overlap::Full][usize::from(meets) + usize::from(meets & holds)]
    }
}
