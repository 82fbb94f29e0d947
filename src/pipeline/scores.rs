//! From what the kernels count in a block's windows to a canvas for each measure.

use super::scene::{NULL, Scene};
use crate::categories::Id;
use crate::focal::{AmountLimits, BAND, Canvas, Counting, Kernels, Tallied};
use crate::job::{CellArea, Job, Through};
use crate::measures::{Measure, Needs, Outcome, Parameters, Sample, Score, Sums, Tally};
use crate::window::Window;

/// A score as a canvas holds it.
#[inline(always)]
pub fn bits(score: Score) -> u32 {
    match score {
        Score::Null => NULL,
        Score::Integer(number) | Score::Category(number) => number,
        Score::Float(number) => (number as f32).to_bits(),
    }
}

pub fn from_richness<T: Id>(
    kernels: &mut Kernels<T>,
    job: &Job,
    scene: &Scene<T>,
    window: &Window,
    group: &mut [(&Measure, &mut Canvas)],
) {
    let Some(((_, richness), others)) = group.split_first_mut() else { return };
    scene.bands(window, |band, windows| {
        kernels.richness(&scene.view, windows, job.depth, band, scene.stop, richness)
    });
    others.iter_mut().for_each(|(_, canvas)| canvas.cells_mut().copy_from_slice(richness.cells_mut()));
    for (measure, canvas) in group {
        let cells = canvas.cells_mut().iter_mut();
        match measure.outcome() {
            outcome if outcome != Outcome::Richness => cells.for_each(|cell| {
                *cell = bits(measure.evaluate(*cell, &Sample::default(), &job.parameters, |_| 0))
            }),
            _ if job.through.is_some() => {
                let absence = u32::from(matches!(job.through, Some(Through::Species)));
                cells.for_each(|cell| *cell = if *cell == 0 { NULL } else { *cell - absence });
            }
            _ => {}
        }
    }
}

/// The amount of a cell in each row of the scene, the limits of such amounts, and the hectares that 1 stands for.
pub fn weights<T: Id>(
    job: &Job,
    scene: &Scene<T>,
    window: &Window,
    by_area: bool,
) -> (Vec<i64>, AmountLimits, f64) {
    let (reach_x, reach_y) = window.reach(0..job.grid.height);
    let cells = (2 * reach_x + 1).min(job.grid.width) as u64 * (2 * reach_y + 1).min(job.grid.height) as u64;
    let rows = 0..scene.view.height();
    let counts = AmountLimits { cells, lightest: 1, heaviest: 1 };
    match job.cell_area {
        CellArea::ByRow(graticule) if by_area => {
            // Areas are whole numbers, so that sums are exact: this many for a cell on the equator.
            let unit = 1 << (50 - cells.ilog2().min(50)).min(36);
            let weight = |row| ((graticule.relative_area(row) * unit as f64).round() as i64).clamp(1, unit);
            let limits =
                AmountLimits { cells, lightest: weight(0).min(weight(job.grid.height - 1)), heaviest: unit };
            let weights = rows.map(|y| weight(scene.raster_row(y))).collect();
            (weights, limits, graticule.equator_area() / unit as f64 / 1e4)
        }
        CellArea::SquareMeters(area) => (vec![1; rows.len()], counts, area / 1e4),
        _ => (vec![1; rows.len()], counts, 0.0),
    }
}

pub fn from_amounts<T: Id>(
    kernels: &mut Kernels<T>,
    job: &Job,
    scene: &Scene<T>,
    window: &Window,
    by_area: bool,
    group: &mut [(&Measure, &mut Canvas)],
) {
    let (weights, limits, hectares_each) = weights(job, scene, window, by_area);
    let keys = if job.choices.of.is_some() { &scene.keys[..] } else { &[] };
    let chosen: Vec<bool> = keys.iter().map(|&key| job.is_chosen(key, scene.class)).collect();
    let mut tallies: Vec<Tally> =
        group.iter().flat_map(|(measure, _)| measure.tallies(&job.parameters)).collect();
    tallies.sort_unstable();
    tallies.dedup();

    let mut scores = Vec::new();
    scene.bands(window, |area, windows| {
        let counting = Counting {
            view: &scene.view,
            windows,
            weights: &weights,
            limits,
            tallies: &tallies,
            parameters: &job.parameters,
            values: &scene.values,
            keys: &scene.keys,
            chosen: &chosen,
            stop: scene.stop,
        };
        let own = f64::from(u8::from(windows.at(area.y).has_centre()));
        kernels.count(counting, area, &mut |band| {
            for (measure, canvas) in group.iter_mut() {
                score(measure, &job.parameters, band, (hectares_each, own), &mut scores);
                for (lane, y) in band.area.rows().enumerate() {
                    let cells = canvas.row_mut(0, y, band.area.columns());
                    cells.iter_mut().zip(&scores).for_each(|(cell, scores)| *cell = scores[lane]);
                    if measure.needs == Needs::Centre {
                        let centres = &scene.view.layers[0][y].ids[band.area.columns()];
                        let nulls = cells.iter_mut().zip(centres).filter(|(_, id)| **id == T::default());
                        nulls.for_each(|(cell, _)| *cell = NULL);
                    }
                }
            }
        });
    });
}

/// Replaces `scores` with those of each column. `own` is the centre's part in its window.
fn score(
    measure: &Measure,
    parameters: &Parameters,
    band: &Tallied,
    (hectares_each, own): (f64, f64),
    scores: &mut Vec<[u32; BAND]>,
) {
    scores.clear();
    let read: Vec<_> = measure.tallies(parameters).map(|tally| (tally, band.columns(tally))).collect();
    if measure.outcome() == Outcome::Category {
        let cell = |id: f64| if id == 0.0 { NULL } else { id as u32 };
        return scores.extend(read[0].1.iter().map(|ids| ids.0.map(cell)));
    }
    let mut values = [[0.0; BAND]; Tally::COUNT];
    for x in 0..band.area.width {
        let mut differs = 0;
        for &(tally, columns) in &read {
            let before = std::mem::replace(&mut values[tally as usize], columns[x].0);
            differs |= before.iter().zip(columns[x].0).fold(0, |any, (a, b)| any | a.to_bits() ^ b.to_bits());
        }
        let cell = |lane: usize| {
            let value = |tally: Tally| values[tally as usize][lane];
            let sums = Sums {
                richness: value(Tally::Richness),
                total: value(Tally::Total),
                chosen: value(Tally::Chosen),
                entropy: value(Tally::Entropy),
                squares: value(Tally::Squares),
                renyi: value(Tally::Renyi),
                rao: value(Tally::Rao),
                rarefied: value(Tally::Rarefied),
                pattern: 0.0,
            };
            // Under a null centre there may be no cell to be its own.
            let centre = Some((value(Tally::Alike), own.min(sums.total)));
            let sample =
                Sample { chosen: sums.chosen, centre, hectares_each, sums: Some(&sums), ..Sample::default() };
            bits(measure.evaluate(u32::from(sums.total > 0.0), &sample, parameters, |_| 0))
        };
        match scores.last() {
            Some(&before) if differs == 0 => scores.push(before),
            _ => {
                let mut column = [0; BAND];
                (0..BAND).for_each(|lane| column[lane] = cell(lane));
                scores.push(column);
            }
        }
    }
}
