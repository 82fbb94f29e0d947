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
