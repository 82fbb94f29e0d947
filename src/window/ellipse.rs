//! The outline of a disk (an ellipse, if cells are not square) as tables along both axes.

use super::Footprint;

/// How far an ellipse extends across one axis, at each whole offset along it.
#[derive(Clone, Debug)]
pub struct Curve {
    /// The largest offset.
    pub reach: i32,
    /// In whole cells, by offset + `reach`.
    pub cells: Vec<i32>,
    /// Unrounded, by |offset|. Unlike `cells` it is concave, which envelopes rely on.
    pub exact: Vec<f64>,
    /// The semi-axes.
    pub along: f64,
    pub across: f64,
}

#[derive(Clone, Debug)]
pub struct Ellipse {
    /// The half-width of each row.
    pub widths: Curve,
    /// The half-height of each column.
    pub heights: Curve,
}

impl Ellipse {
    /// `None` if the outline passes so close to a cell's centre that rounding could decide the side.
    pub(super) fn new(footprint: &Footprint, semi_x: f64, semi_y: f64) -> Option<Self> {
        let widths: Vec<i32> =
            footprint.spans.iter().filter(|span| span.dy >= 0).map(|span| span.right).collect();
        let height = |dx| widths.partition_point(|&width| width >= dx) as i32 - 1;
        let heights: Vec<i32> = (0..=footprint.reach_x as i32).map(height).collect();
        Some(Self {
            widths: Curve::new(&widths, semi_y, semi_x)?,
            heights: Curve::new(&heights, semi_x, semi_y)?,
        })
    }
}

impl Curve {
    fn new(half: &[i32], along: f64, across: f64) -> Option<Self> {
        let at =
            |offset: usize| across * ((1.0 - offset as f64 / along) * (1.0 + offset as f64 / along)).sqrt();
        let exact: Vec<f64> = (0..half.len()).map(at).collect();
        let margin = across * 1e-14;
        // `half[0]` is less than the semi-axis where the raster cuts the window.
        let rounded = |value: f64| value.min(half[0].into()) as i32;
        let agrees = |(&exact, &cells): (&f64, &i32)| {
            exact >= 0.0 && rounded(exact) == cells && rounded(exact + margin) == cells
        };
        exact.iter().zip(half).all(agrees).then(|| Self {
            reach: half.len() as i32 - 1,
            cells: half.iter().rev().chain(&half[1..]).copied().collect(),
            exact,
            along,
            across,
        })
    }

    /// The extent in cells at `offset`, which is at most `reach` from 0.
    #[inline(always)]
    pub fn at(&self, offset: i32) -> i32 {
        self.cells[(offset + self.reach) as usize]
    }
}
