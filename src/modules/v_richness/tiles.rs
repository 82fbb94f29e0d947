//! The measures around each cell's centre, a tile at a time.

use std::ops::Range;

use rayon::prelude::*;

use super::scores::Scorer;
use super::task::PointTask;
use crate::error::{Result, error};
use crate::geometry::{Area, Neighbourhood, Reach};
use crate::io::table::Records;
use crate::io::values::ValueKind;
use crate::measures::{Measure, Outcome, Score};
use crate::points::Index;
use crate::points::area_query::AreaQuery;
use crate::points::grid::{self, Lattice};
use crate::points::grid_totals::Sweep;
use crate::points::search::Search;
use crate::raster::{CellType, Grid, Number, OutputType, Rect, Sink, Statistics, Tiling};

const TILE: usize = 256;

/// A category that is text is stored as its place among the categories, from 1.
fn category_number(scorer: &Scorer, category: u32, as_text: bool) -> Number {
    if as_text {
        Number::Integer(i128::from(category) + 1)
    } else {
        scorer.categories.numbers[category as usize]
    }
}

/// The smallest type that holds all that a measure can be.
fn output_type(scorer: &Scorer, measure: &Measure, records: &Records) -> OutputType {
    let (names, numbers) = (&records.names.names, &records.names.numbers);
    let values = match measure.outcome() {
        Outcome::Float => return OutputType::new(CellType::F32),
        Outcome::Count => vec![Number::Integer(records.rows.len() as i128)],
        Outcome::Category if scorer.cell_kind() != ValueKind::Text => numbers.clone(),
        Outcome::Richness | Outcome::Category => vec![Number::Integer(names.len() as i128)],
    };
    let mut types =
        [CellType::U8, CellType::U16, CellType::I32, CellType::I64].map(OutputType::new).into_iter();
    types
        .find(|output_type| values.iter().all(|&value| output_type.encode(value).is_some()))
        .unwrap_or(OutputType::new(CellType::F64))
}

pub struct TileCounter<'a> {
    index: &'a Index<2>,
    scorer: &'a Scorer<'a>,
    lattice: Lattice,
    reach: Reach,
    output_types: Vec<OutputType>,
}

impl<'a> TileCounter<'a> {
    pub fn new(
        index: &'a Index<2>,
        scorer: &'a Scorer,
        records: &Records,
        lattice: Lattice,
        reach: Reach,
    ) -> Self {
        let output_types =
            scorer.measures.iter().map(|measure| output_type(scorer, measure, records)).collect();
        Self { index, scorer, lattice, reach, output_types }
    }

    /// Writes each measure to its sink, and returns their statistics.
    pub fn write(
        &self,
        task: &PointTask,
        grid: &Grid,
        sinks: &mut [&mut dyn Sink],
        progress: impl Fn(f64) -> Result<()>,
    ) -> Result<Vec<Statistics>> {
        for (sink, &output_type) in sinks.iter_mut().zip(&self.output_types) {
            sink.begin(Tiling {
                width: grid.width,
                height: grid.height,
                layers: 1,
                tile: TILE,
                output_type,
            })?;
        }
        let (mut statistics, mut tiles, mut done) =
            (vec![Statistics::default(); sinks.len()], grid.extent().tiles(TILE, TILE), 0);
        while done < grid.extent().cells() {
            let batch: Vec<Rect> = tiles.by_ref().take(4 * task.pool.current_num_threads()).collect();
            let painted: Vec<_> = task
                .pool
                .install(|| batch.par_iter().map(|&tile| self.paint(tile, sinks)).collect::<Result<_>>())?;
            painted
                .iter()
                .for_each(|more| statistics.iter_mut().zip(more).for_each(|(all, more)| all.merge(more)));
            done += batch.iter().map(Rect::cells).sum::<usize>();
            progress(done as f64 / grid.extent().cells() as f64)?;
        }
        Ok(statistics)
    }

    /// Visits runs of a tile's cells, by row and columns, with the scores that they share.
    fn score(
        &self,
        tile: Rect,
        mut visit: impl FnMut(usize, Range<usize>, &[Score]) -> Result<()>,
    ) -> Result<()> {
        let Self { scorer, lattice, reach, .. } = *self;
        let (sweep, mut scores) =
            (Sweep { tree: &self.index.tree, lattice, reach, chosen: &scorer.chosen }, Vec::new());
        if !scorer.richness_suffices() && sweep.is_possible() {
            return sweep.run(tile, &mut |y, columns, holdings| {
                scorer.of_holdings(holdings, &mut scores);
                visit(y, columns, &scores)
            });
        }
        let mut search = Search::new(&self.index.tree);
        for part in tile.tiles(grid::SIDE, grid::SIDE) {
            let counts = grid::richness(&mut search, lattice, reach, part);
            for y in part.rows() {
                let mut x = part.x;
                for run in counts[y - part.y][..part.width]
                    .chunk_by(|a, b| a == b && (*a == 0 || scorer.richness_suffices()))
                {
                    scores.clear();
                    if run[0] == 0 || scorer.richness_suffices() {
                        scores.extend(scorer.scores(run[0], &[]));
                    } else {
                        let window = Area::Around(Neighbourhood::new(lattice.centre(x, y), reach));
                        scores.extend(scorer.of_totals(search.totals(&AreaQuery::always(window))));
                    }
                    visit(y, x..x + run.len(), &scores)?;
                    x += run.len();
                }
            }
        }
        Ok(())
    }

    /// Writes one tile of each sink, and returns their statistics.
    fn paint(&self, tile: Rect, sinks: &[&mut dyn Sink]) -> Result<Vec<Statistics>> {
        let empty = |output_type: &OutputType| {
            (vec![0; TILE * TILE * output_type.cell.bytes()], Statistics::default())
        };
        let mut tiles: Vec<_> = self.output_types.iter().map(empty).collect();
        let as_text = self.scorer.cell_kind() == ValueKind::Text;
        self.score(tile, |y, columns, scores| {
            for ((&score, &output_type), (bytes, statistics)) in
                scores.iter().zip(&self.output_types).zip(&mut tiles)
            {
                let value = match score {
                    Score::Null => None,
                    Score::Integer(whole) => Some(Number::Integer(whole.into())),
                    Score::Float(real) => Some(Number::Float((real as f32).into())),
                    Score::Category(category) => Some(category_number(self.scorer, category, as_text)),
                };
                let (first, size) = ((y - tile.y) * TILE + columns.start - tile.x, output_type.cell.bytes());
                let filled =
                    output_type.fill(value, &mut bytes[first * size..][..columns.len() * size], statistics);
                filled.map_err(|_| {
                    error!("a result does not fit any cell type; check the weights and the categories")
                })?;
            }
            Ok(())
        })?;
        sinks
            .iter()
            .zip(tiles)
            .map(|(sink, (bytes, statistics))| sink.write(0, tile, &bytes).map(|()| statistics))
            .collect()
    }
}
