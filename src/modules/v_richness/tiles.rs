//! Writes the rasters of v.richness, a tile at a time.

use std::ops::Range;

use rayon::prelude::*;

use super::scores::{Score, Scorer, WindowContents};
use super::task::PointTask;
use crate::error::{Result, error};
use crate::io::table::Records;
use crate::io::values::ValueKind;
use crate::measures::{Measure, Outcome, Requirement};
use crate::raster::{CellType, Grid, Number, OutputType, Rect, Sink, Statistics, Tiling};

pub const TILE: usize = 256;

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
    let values = match measure.scale.outcome {
        Outcome::Float | Outcome::Value => return OutputType::new(CellType::F32),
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

/// Gets runs of a tile's cells, by row and columns, with what each holds.
pub type VisitScores<'a> = &'a mut dyn FnMut(usize, Range<usize>, &WindowContents) -> Result<()>;
pub type ScoreTile<'a> = &'a (dyn Fn(Rect, VisitScores) -> Result<()> + Sync);

pub struct TileWriter<'a> {
    pool: &'a rayon::ThreadPool,
    scorer: &'a Scorer<'a>,
    width: usize,
    /// One for each measure.
    sinks: Vec<&'a mut dyn Sink>,
    /// For each of the scorer's results: its sink, its layer there, its type and its statistics.
    places: Vec<(usize, usize, OutputType)>,
    statistics: Vec<Statistics>,
}

impl<'a> TileWriter<'a> {
    pub fn begin(
        task: &'a PointTask,
        scorer: &'a Scorer,
        records: &Records,
        grid: &Grid,
        mut sinks: Vec<&'a mut dyn Sink>,
    ) -> Result<Self> {
        let mut places = Vec::new();
        for (number, (sink, &measure)) in sinks.iter_mut().zip(&task.choices.measures).enumerate() {
            let layers = if measure.requires(Requirement::Of) { scorer.each.len().max(1) } else { 1 };
            let output_type = output_type(scorer, measure, records);
            sink.begin(Tiling { width: grid.width, height: grid.height, layers, tile: TILE, output_type })?;
            places.extend((0..layers).map(|layer| (number, layer, output_type)));
        }
        Ok(Self {
            pool: &task.pool,
            scorer,
            width: grid.width,
            sinks,
            statistics: vec![Statistics::default(); places.len()],
            places,
        })
    }

    /// For each measure, those of its layers.
    pub fn statistics(self) -> Vec<Vec<Statistics>> {
        let mut all = vec![Vec::new(); self.sinks.len()];
        self.places.iter().zip(self.statistics).for_each(|(place, own)| all[place.0].push(own));
        all
    }

    /// Writes the tiles in `rows`, which begin where tiles do.
    pub fn write(
        &mut self,
        rows: Range<usize>,
        score: ScoreTile,
        progress: impl Fn(f64) -> Result<()>,
    ) -> Result<()> {
        let area = Rect::new(0..self.width, rows);
        let (mut tiles, mut done) = (area.tiles(TILE, TILE), 0);
        while done < area.cells() {
            let batch: Vec<Rect> = tiles.by_ref().take(4 * self.pool.current_num_threads()).collect();
            let painted: Vec<_> = self
                .pool
                .install(|| batch.par_iter().map(|&tile| self.paint(tile, score)).collect::<Result<_>>())?;
            painted.iter().for_each(|more| {
                self.statistics.iter_mut().zip(more).for_each(|(all, more)| all.merge(more))
            });
            done += batch.iter().map(Rect::cells).sum::<usize>();
            progress(done as f64 / area.cells() as f64)?;
        }
        Ok(())
    }

    /// Writes one tile of each result, and returns their statistics.
    fn paint(&self, tile: Rect, score: ScoreTile) -> Result<Vec<Statistics>> {
        let empty = |(_, _, output_type): &(_, _, OutputType)| {
            (vec![0; TILE * TILE * output_type.cell.bytes()], Statistics::default())
        };
        let mut tiles: Vec<_> = self.places.iter().map(empty).collect();
        let as_text = self.scorer.cell_kind() == ValueKind::Text;
        score(tile, &mut |y, columns, contents| {
            for ((&score, &(_, _, output_type)), (bytes, statistics)) in
                contents.scores.iter().zip(&self.places).zip(&mut tiles)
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
                    error!("A value is too large for any cell type. Check the abundances and the classes")
                })?;
            }
            Ok(())
        })?;
        let write = |(&(sink, layer, _), (bytes, statistics)): (&(usize, usize, _), (Vec<u8>, _))| {
            self.sinks[sink].write(layer, tile, &bytes).map(|()| statistics)
        };
        self.places.iter().zip(tiles).map(write).collect()
    }
}
