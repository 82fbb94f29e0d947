//! The cells of a grid that have records: as polygons with their measures, and as rows of the lists.

use std::ops::Range;

use rayon::prelude::*;

use super::lists::Lists;
use super::scores::{Scorer, WindowContents};
use super::tiles::{ScoreTile, TILE};
use crate::error::Result;
use crate::geometry::cells::ToCells;
use crate::geometry::hexagons::Hexagons;
use crate::geometry::{Point, Ring};
use crate::io::features::{FeatureWriter, Origin, Placer};
use crate::io::values::Value;
use crate::raster::Rect;

/// The rows whose cells are held at once.
const BAND: usize = 64;

pub struct CellWriter<'a> {
    pub pool: &'a rayon::ThreadPool,
    pub scorer: &'a Scorer<'a>,
    pub width: usize,
    pub to_cells: ToCells,
    pub hexagons: Option<Hexagons>,
    pub polygons: Option<FeatureWriter<'a>>,
    /// For an output that cannot be in the grid's CRS, such as a KML file.
    pub placer: Option<Placer>,
    pub lists: Lists<'a>,
    pub written: u64,
}

impl CellWriter<'_> {
    fn centre(&self, cell: [usize; 2]) -> Point {
        let of_square = || self.to_cells.on_map(cell.map(|at| at as f64 + 0.5));
        self.hexagons.map_or_else(of_square, |hexagons| hexagons.centre(cell.map(|at| at as i64)))
    }

    fn outline(&self, [x, y]: [usize; 2]) -> Ring {
        let corner =
            |[right, down]: [usize; 2]| self.to_cells.on_map([(x + right) as f64, (y + down) as f64]);
        let of_square = || [[0, 0], [0, 1], [1, 1], [1, 0], [0, 0]].map(corner).into();
        self.hexagons.map_or_else(of_square, |hexagons| hexagons.outline([x as i64, y as i64]))
    }

    /// Cells are numbered from 1, row by row from the top left.
    fn push(&mut self, cell: [usize; 2], radius: Option<f64>, contents: &WindowContents) -> Result<()> {
        let number = Value::Integer((cell[1] * self.width + cell[0]) as i64 + 1);
        self.lists.push(&number, Some(self.centre(cell)), radius, contents)?;
        self.written += 1;
        let outline = self.outline(cell);
        let Some(polygons) = &mut self.polygons else { return Ok(()) };
        let values = [number]
            .into_iter()
            .chain(contents.scores.iter().map(|&score| self.scorer.value(score)))
            .collect();
        let Some(placer) = &self.placer else { return polygons.push(Origin::Polygon(&outline), values) };
        let parts = placer.cell(outline)?;
        polygons.push(parts.as_ref().map_or(Origin::Nothing, Origin::MultiPolygon), values)
    }

    pub fn write(
        &mut self,
        rows: Range<usize>,
        radius: Option<f64>,
        score: ScoreTile,
        progress: &dyn Fn(f64) -> Result<()>,
    ) -> Result<()> {
        for band in Rect::new(0..self.width, rows.clone()).tiles(self.width, BAND) {
            let filled = |tile: Rect| {
                let mut runs = Vec::new();
                score(tile, &mut |y, columns, contents| {
                    runs.extend((!contents.is_empty).then(|| (y, columns, contents.clone())));
                    Ok(())
                })?;
                Ok(runs)
            };
            let tiles = Vec::from_iter(band.tiles(TILE, BAND));
            let runs: Vec<_> =
                self.pool.install(|| tiles.into_par_iter().map(filled).collect::<Result<_>>())?;
            let mut runs = Vec::from_iter(runs.into_iter().flatten());
            runs.sort_by_key(|(y, columns, _)| (*y, columns.start));
            for (y, mut columns, contents) in runs {
                columns.try_for_each(|x| self.push([x, y], radius, &contents))?;
            }
            progress((band.rows().end - rows.start) as f64 / rows.len() as f64)?;
        }
        Ok(())
    }
}
