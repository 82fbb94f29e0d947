//! From the pairs in a block's windows to a canvas for each measure of pattern.

use super::scene::Scene;
use super::scores::{bits, weights};
use crate::categories::Id;
use crate::error::Result;
use crate::focal::{BAND, Canvas, PairCounter, Pairing};
use crate::job::Job;
use crate::measures::{Measure, Pattern, Sample, Sums};
use crate::window::Window;

pub fn from_pairs<T: Id>(
    counter: &mut PairCounter,
    job: &Job,
    scene: &Scene<T>,
    window: &Window,
    pattern: Pattern,
    group: &mut [(&Measure, &mut Canvas)],
) -> Result<()> {
    let (cells, limits, hectares_each) = weights(job, scene, window, pattern == Pattern::Edges);
    // Lengths are whole numbers too, of this many metres.
    let [tall, wide] = job.cell_area.sides(&job.grid, job.grid.height / 2);
    let longest = tall.max(wide).max(job.cell_area.square_meters().unwrap_or(0.0) / tall);
    let meters = if pattern == Pattern::Edges {
        longest / (1u64 << (48 - limits.cells.ilog2().min(48)).min(36)) as f64
    } else {
        1.0
    };
    let side = |y: usize, plane: usize| match pattern {
        Pattern::Edges => {
            (job.cell_area.sides(&job.grid, scene.raster_row(y))[plane] / meters).round() as i64
        }
        _ => 1,
    };
    let [across, down] = [0, 1].map(|plane| (0..cells.len()).map(|y| side(y, plane)).collect());
    let weights = &[cells, across, down];

    // The chosen categories count as one. For edges so do all others, which otherwise do not count.
    let merges = pattern.takes_of() && job.choices.of.is_some();
    let class = |(id, &key): (u32, _)| match id {
        1.. if merges && job.is_chosen(key, scene.class) => 1,
        1.. if merges => 2 * u32::from(pattern == Pattern::Edges),
        _ => id,
    };
    let classes: Vec<u32> = (0..).zip(&scene.keys).map(class).collect();

    let (mut outcome, mut scores) = (Ok(()), Vec::<[u32; BAND]>::new());
    scene.bands(window, |area, windows| {
        let turn = job.wrap.then_some(job.grid.width);
        let pairing = Pairing {
            view: &scene.view,
            windows,
            turn,
            pattern,
            classes: &classes,
            weights,
            cells: limits.cells,
            stop: scene.stop,
        };
        let counted = counter.count(job.simd, pairing, area, &mut |band, columns| {
            for (measure, canvas) in group.iter_mut() {
                scores.clear();
                for run in columns.chunk_by(|a, b| a == b) {
                    let [total, richness, number] = run[0].map(|lanes| lanes.0);
                    let score = std::array::from_fn(|lane| {
                        let sums = Sums {
                            total: total[lane],
                            richness: richness[lane],
                            pattern: number[lane] * meters,
                            ..Sums::default()
                        };
                        let sample = Sample { hectares_each, sums: Some(&sums), ..Sample::default() };
                        bits(measure.evaluate(u32::from(sums.total > 0.0), &sample, &job.parameters, |_| 0))
                    });
                    scores.resize(scores.len() + run.len(), score);
                }
                for (lane, y) in band.rows().enumerate() {
                    canvas
                        .row_mut(0, y, band.columns())
                        .iter_mut()
                        .zip(&scores)
                        .for_each(|(cell, scores)| *cell = scores[lane]);
                }
            }
        });
        outcome = outcome.clone().and(counted);
    });
    outcome
}
