//! From the weighted amounts in a block's windows to a canvas for each measure.

use super::room::room;
use super::scene::Scene;
use super::scores::bits;
use crate::categories::Id;
use crate::focal::{Canvas, Weighed, Weigher, Weighing};
use crate::job::{Falloff, Job};
use crate::measures::{Measure, Needs, Sample};
use crate::window::Window;

/// For window `number` of the job.
pub fn from_weights<T: Id>(
    weigher: &mut Weigher,
    job: &Job,
    scene: &Scene<T>,
    number: usize,
    group: &mut [(&Measure, &mut Canvas)],
) {
    let (Some(Falloff { decay, ruler }), window) = (job.weights, &job.windows[number]) else { return };
    let chosen: Vec<bool> = scene.keys.iter().map(|&key| job.is_chosen(key, scene.class)).collect();
    // The chosen categories and the others are all that a proportion needs.
    let merges = group.iter().all(|(measure, _)| measure.needs == Needs::Chosen);
    let firsts =
        [false, true].map(|is_chosen| (1..chosen.len()).find(|&id| chosen[id] == is_chosen).unwrap_or(0));
    let class = |id: usize| if merges && id > 0 { firsts[usize::from(chosen[id])] } else { id };
    let classes: Vec<u32> = (0..chosen.len()).map(|id| class(id) as u32).collect();
    let (mut ids, mut amounts, mut values) = (Vec::new(), Vec::new(), Vec::new());
    let mut score = |weighed: &Weighed| {
        let rows: Vec<(u32, &[f64])> =
            weighed.ids.iter().enumerate().map(|(place, &id)| (id, weighed.amounts(place))).collect();
        let mut cells: Vec<_> = group
            .iter_mut()
            .map(|(measure, canvas)| (*measure, canvas.row_mut(0, weighed.y, weighed.columns.clone())))
            .collect();
        let is_chosen = |row: &&(u32, &[f64])| chosen[row.0 as usize];
        let (wanted, others): (Vec<_>, Vec<_>) = rows.iter().partition(is_chosen);
        for x in 0..weighed.columns.len() {
            if x > 0 && rows.iter().all(|row| row.1[x] == row.1[x - 1]) {
                cells.iter_mut().for_each(|(_, cells)| cells[x] = cells[x - 1]);
                continue;
            }
            let sum = |rows: &[&(u32, &[f64])]| rows.iter().fold(0.0, |sum, row| sum + row.1[x]);
            let merged = [sum(&wanted), if merges { sum(&others) } else { 0.0 }];
            ids.clear();
            amounts.clear();
            values.clear();
            for &(id, row) in rows.iter().filter(|row| !merges && row.1[x] > 0.0) {
                ids.push(id);
                amounts.push(row[x]);
                values.extend(scene.values.get(id as usize));
            }
            let sample = Sample {
                amounts: if merges { &merged } else { &amounts },
                values: &values,
                chosen: merged[0],
                ..Sample::default()
            };
            let richness = if merges { u32::from(merged != [0.0; 2]) } else { ids.len() as u32 };
            for (measure, cells) in &mut cells {
                cells[x] = bits(measure.evaluate(richness, &sample, &job.parameters, |place| ids[place]));
            }
        }
    };
    scene.bands(window, |area, windows| {
        let weigh = |y: usize, weights: &mut Vec<f64>| {
            ruler.weigh(decay, windows.at(y), (scene.raster_row(y), job.grid.height), weights)
        };
        let number = matches!(window, Window::Fixed(_)).then_some(number);
        let task = Weighing {
            view: &scene.view,
            windows,
            weigh: &weigh,
            number,
            classes: &classes,
            keys: &scene.keys,
            room: room(job),
            stop: scene.stop,
        };
        weigher.weigh(job.simd, &task, area, &mut score);
    });
}
