//! Windows in metres on the ground, on a raster whose projection distorts it.

use std::ops::Range;
use std::sync::Arc;

use super::{Footprint, RasterSize, Regular, Span, check_one_cell};
use crate::error::Result;
use crate::geometry::cells::{CellBox, Coverage, Rings, Scanner};
use crate::raster::Distortion;

#[derive(Clone, Debug)]
pub struct Projected {
    shape: Regular,
    pub(super) distortion: Arc<Distortion>,
    bounds: RasterSize,
    /// For each row of tiles, the columns and rows that none of its windows goes beyond.
    reaches: Vec<[i32; 2]>,
}

impl Projected {
    pub(super) fn new(shape: Regular, distortion: Arc<Distortion>, bounds: RasterSize) -> Result<Self> {
        check_one_cell(shape.radius, distortion.sides[0], "m on the ground")?;
        let reach = |rows: Range<usize>| {
            let within = |margin: f64| {
                let heights = [rows.start as f64 - margin, rows.end as f64 + margin];
                distortion.reach(heights, shape.disk).map(|each| 1.01 * each * shape.radius)
            };
            let [across, down] = within(within(0.0)[1] / 2.0);
            [(across as i32).min(bounds.width), (down as i32).min(bounds.height)]
        };
        let reaches = distortion.tile_rows().map(reach).collect();
        Ok(Self { shape, distortion, bounds, reaches })
    }

    pub fn reach(&self, rows: Range<usize>) -> (usize, usize) {
        let tiles =
            self.distortion.tile_row(rows.start)..=self.distortion.tile_row(rows.end.max(rows.start + 1) - 1);
        let most = |axis: usize, cells: i32| {
            self.reaches[tiles.clone()].iter().fold(0, |most, own| most.max(own[axis])).min(cells - 1)
                as usize
        };
        (most(0, self.bounds.width), most(1, self.bounds.height))
    }

    pub fn footprint(&self, column: usize, row: usize) -> Footprint {
        let (Self { shape, distortion, .. }, middle) = (self, self.distortion.middle(column, row));
        // A hole of 0 leaves out the centre.
        let radii =
            [shape.radius].into_iter().chain(shape.hole.map(|hole| hole.max(distortion.sides[0] / 1000.0)));
        let rings = radii.map(|radius| distortion.outline(middle, radius, shape.disk)).collect();
        let rings = Rings::new(&[rings], |[x, y]| [x - middle[0] + 0.5, y - middle[1] + 0.5]);
        let [columns, rows] =
            self.reaches[distortion.tile_row(row)].map(|reach| i64::from(-reach)..i64::from(reach) + 1);
        let ([along, down], mut spans) = (distortion.steps(middle), Vec::<Span>::new());
        let mut add = |span: Span| match spans.last_mut() {
            Some(last) if last.dy == span.dy && last.right + 1 == span.left => last.right = span.right,
            _ => spans.push(span),
        };
        rings.scan(
            &CellBox { columns, rows },
            Coverage::Centers,
            &mut Scanner::default(),
            |y, columns, _| {
                let (dy, left, right) = (y as i32, columns.start as i32, columns.end as i32 - 1);
                let Some(wedge) = shape.wedge else { return add(Span { dy, left, right }) };
                for dx in left..=right {
                    let [east, north] =
                        [0, 1].map(|axis| along[axis] * f64::from(dx) + down[axis] * f64::from(dy));
                    if (dx, dy) == (0, 0) || wedge.contains(east, north) {
                        add(Span { dy, left: dx, right: dx });
                    }
                }
            },
        );
        Footprint::new(spans, self.bounds)
    }
}
