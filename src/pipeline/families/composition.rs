//! The measures that follow from the cells or the area of each category.

use super::block::{ValueWriter, in_groups};
use super::{Accumulator, Family, InputBlock, InputKind, Memory, NULL, Outputs, Workspace, ZoneTotals};
use crate::categories::{Id, Key};
use crate::error::Result;
use crate::focal::{BAND, Counting, DENSE_ROOM, Extent, Kernels, Tallied};
use crate::job::{Basis, Job, Product};
use crate::measures::{Grouping, Measure, Outcome, Parameters, Requirement, Sample, Sums, Tally};
use crate::window::{Form, Window};

pub struct CompositionFamily;

impl<T: Id> Family<T> for CompositionFamily {
    fn supports(&self, measure: &Measure, input: InputKind) -> Result<(), &'static str> {
        match input {
            InputKind::Points
                if measure.requires(Requirement::CellSize) || measure.requires(Requirement::Centre) =>
            {
                Err("is for the cells of a raster, and not for records. Choose another measure")
            }
            InputKind::Points
            | InputKind::Raster
            | InputKind::Presence
            | InputKind::Zones
            | InputKind::Fractions => Ok(()),
        }
    }

    fn halo(&self, _: &Job) -> (usize, usize) {
        (0, 0)
    }

    fn memory(&self, job: &Job, window: &Window, extent: Extent) -> Memory {
        let own = u64::from(job.choices.require(Requirement::Values)) * (DENSE_ROOM as u64 + 24 * extent.ids);
        Memory { shared: Kernels::<T>::memory(window, extent, true), own }
    }

    fn cost(&self, _: &Job, window: &Window, extent: Extent) -> [f64; 2] {
        [30.0 + if matches!(window.form(), Form::Rectangle) { 0.0 } else { extent.reach.1 as f64 }, 3.0]
    }

    fn map(
        &self,
        workspace: &mut Workspace<T>,
        job: &Job,
        block: &InputBlock<T>,
        outputs: Outputs,
    ) -> Result<()> {
        in_groups(
            outputs,
            |product| product.basis,
            |basis, group| count(&mut workspace.kernels, job, block, basis, group),
        );
        Ok(())
    }

    fn accumulator(&self) -> Option<Box<dyn Accumulator>> {
        None
    }

    #[inline]
    fn of_zone(&self, job: &Job, product: &Product, totals: &ZoneTotals, class: Option<Key>) -> Result<f64> {
        let (histogram, measure) = (&totals.histogram, product.measure);
        let (mut amounts, mut values, mut centre) = (histogram.amounts(product.basis), Vec::new(), None);
        let whole: Vec<f64>;
        if measure.requires(Requirement::Values) {
            values = histogram.keys.iter().map(|&key| job.value(key)).collect::<Result<_>>()?;
        } else if measure.requires(Requirement::Centre) {
            // Its formula is for whole numbers, so parts of cells are counted in a smaller unit.
            let unit = if amounts.iter().all(|amount| amount.fract() == 0.0) { 1.0 } else { 65_536.0 };
            whole = amounts.iter().map(|amount| (amount * unit).round()).collect();
            (amounts, centre) = (&whole, histogram.centre.map(|(key, own)| (key, (own * unit).round())));
        }
        let amount = |key: Key| histogram.keys.binary_search(&key).map_or(0.0, |place| amounts[place]);
        let chosen = histogram.keys.iter().zip(amounts).filter(|(key, _)| job.is_chosen(**key, None));
        let chosen = match class {
            Some(class) => amount(class),
            None if measure.takes_of() => chosen.fold(0.0, |sum, (_, amount)| sum + amount),
            None => 0.0,
        };
        let mut sums = Sample { amounts, values: &values, chosen }
            .sums(measure.tallies(&job.parameters), &job.parameters);
        (sums.hectares_each, sums.centre) = (job.cell_area.hectares(), centre.map(|(_, own)| own));
        sums[Tally::Alike] = centre.map_or(0.0, |(key, _)| amount(key));
        Ok(measure.of_sums(&sums, &job.parameters))
    }
}

/// One count serves all products of a basis.
fn count<T: Id>(kernels: &mut Kernels<T>, job: &Job, block: &InputBlock<T>, basis: Basis, outputs: Outputs) {
    let window = &job.windows[outputs[0].0.window];
    let amounts = block.amounts(job, window, basis);
    let (tallies, mut scores) = (job.tallies(outputs.iter().map(|output| output.0)), Vec::new());
    let groups = tallies.contains(&Tally::Chosen).then(|| block.groups(job, Grouping::ChosenAndOthers));
    let chosen = Vec::from_iter(groups.iter().flatten().map(|&group| group == 1));
    block.bands(window, |area, windows| {
        let counting = Counting {
            view: &block.view,
            windows,
            weights: &amounts.by_row,
            limits: amounts.limits,
            tallies: &tallies,
            parameters: &job.parameters,
            values: &block.values,
            keys: &block.keys,
            chosen: &chosen,
            stop: block.stop,
        };
        let own = f64::from(u8::from(windows.at(area.y).has_centre()));
        kernels.count(counting, area, &mut |band| {
            for (Product { measure, .. }, output) in outputs.iter_mut() {
                score(measure, &job.parameters, band, (amounts.hectares_each, own), &mut scores);
                for (lane, y) in band.area.rows().enumerate() {
                    ValueWriter::new(measure, output.row_with_exact(y, band.area.columns()))
                        .fill(scores.iter().map(|scores| scores[lane]));
                    if measure.requires(Requirement::Centre) {
                        let cells = output.row_mut(0, y, band.area.columns());
                        let centres = &block.view.layers[0][y].ids[band.area.columns()];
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
    scores: &mut Vec<[f64; BAND]>,
) {
    scores.clear();
    let read: Vec<_> = measure.tallies(parameters).map(|tally| (tally, band.columns(tally))).collect();
    if measure.scale.outcome == Outcome::Category {
        let cell = |id: f64| if id == 0.0 { f64::NAN } else { id };
        return scores.extend(read[0].1.iter().map(|ids| ids.0.map(cell)));
    }
    let mut sums = Sums::default();
    sums.hectares_each = hectares_each;
    let has_entropy = read.iter().any(|(tally, _)| *tally == Tally::Entropy);
    for x in 0..band.area.width {
        if x > 0 && read.iter().all(|(_, columns)| columns[x] == columns[x - 1]) {
            scores.push(scores[x - 1]);
            continue;
        }
        let mut column = [0.0; BAND];
        for (lane, cell) in column.iter_mut().enumerate() {
            read.iter().for_each(|&(tally, columns)| sums[tally] = columns[x].0[lane]);
            if has_entropy {
                sums[Tally::Entropy] = (sums[Tally::Entropy] / sums[Tally::Total]).max(0.0);
            }
            // Under a null centre there may be no cell to be its own.
            sums.centre = Some(own.min(sums[Tally::Total]));
            *cell = measure.of_sums(&sums, parameters);
        }
        scores.push(column);
    }
}
