//! Computing one block: from a view of ids to a canvas for each measure.

use std::ops::Range;

use super::plan::GLOBE_BAND;
use crate::categories::{Id, Key};
use crate::focal::{Canvas, Counting, Depth, Footprints, Histogram, Kernels, Plane, Stop, View};
use crate::job::{CellArea, Job, Product};
use crate::measures::{Measure, Needs, Outcome, Sample, Score};
use crate::options::Nulls;
use crate::raster::{Rect, pieces};
use crate::window::{Footprint, Window};

/// A null on a canvas. Other cells hold a count, the bits of an `f32` or an id, as the formula gives.
pub const NULL: u32 = u32::MAX;

/// A block in its surroundings.
pub struct Scene<'a, T> {
    pub view: View<'a, T>,
    /// The block, in the view's coordinates.
    pub area: Rect,
    /// The block, in the raster's.
    pub block: Rect,
    /// By id; empty if no measure needs amounts.
    pub keys: Vec<Key>,
    pub stop: &'a Stop,
}

impl<T: Id> Scene<'_, T> {
    /// The raster's row of a row of the view.
    fn raster_row(&self, y: usize) -> usize {
        self.block.y + y - self.area.y
    }

    /// Visits parts of the block, each with its windows.
    fn bands(&self, window: &Window, mut visit: impl FnMut(Rect, Footprints)) {
        if let Window::Fixed(footprint) = window {
            return visit(self.area, Footprints::Same(footprint));
        }
        for rows in pieces(self.area.rows(), GLOBE_BAND) {
            let footprints: Vec<Footprint> =
                rows.clone().map(|y| window.footprint(self.raster_row(y)).into_owned()).collect();
            let same = footprints.iter().all(|footprint| footprint.spans == footprints[0].spans);
            let windows = if same {
                Footprints::Same(&footprints[0])
            } else {
                Footprints::ByRow { first: rows.start, rows: &footprints }
            };
            visit(Rect::new(self.area.columns(), rows), windows);
        }
    }
}

/// One thread's kernels and buffers.
pub struct Painter<T> {
    kernels: Kernels<T>,
    /// One for each measure.
    pub canvases: Vec<Canvas>,
    null_planes: Vec<Plane<T>>,
    near_nulls: Canvas,
}

impl<T: Id> Painter<T> {
    pub fn new(job: &Job) -> Self {
        let canvases = job.choices.measures.iter().map(|_| Canvas::default()).collect();
        Self {
            kernels: Kernels::new(job.simd),
            canvases,
            null_planes: Vec::new(),
            near_nulls: Canvas::default(),
        }
    }

    /// Fills a canvas for each of `products`, which share a window.
    pub fn paint(&mut self, job: &Job, scene: &Scene<T>, products: &[&Product]) {
        let window = &job.windows[products[0].window];
        let layers = job.depth.results(scene.view.layers.len());
        self.canvases.iter_mut().for_each(|canvas| canvas.reset(scene.area, layers));
        for by_area in [None, Some(false), Some(true)] {
            let mut group: Vec<(&Measure, &mut Canvas)> = (products.iter().zip(&mut self.canvases))
                .filter(|(product, _)| job.amounts_by_area(product) == by_area)
                .map(|(product, canvas)| (product.measure, canvas))
                .collect();
            match by_area {
                _ if group.is_empty() => {}
                None => from_richness(&mut self.kernels, job, scene, window, &mut group),
                Some(by_area) => from_amounts(&mut self.kernels, job, scene, window, by_area, &mut group),
            }
        }
        match job.nulls {
            Nulls::Ignore => {}
            Nulls::Keep => self.keep_nulls(job, scene),
            Nulls::Propagate => {
                self.spread_nulls(job, scene, window);
                self.null_at_edges(job, scene, window);
            }
        }
    }

    fn keep_nulls(&mut self, job: &Job, scene: &Scene<T>) {
        let layers = &scene.view.layers;
        for canvas in &mut self.canvases {
            for (layer, y) in rows_of(canvas) {
                let cells = canvas.row_mut(layer, y, scene.area.columns());
                if job.depth == Depth::All {
                    let null = |x: &usize| layers.iter().all(|rows| rows[y].ids[*x] == T::default());
                    scene.area.columns().filter(null).for_each(|x| cells[x - scene.area.x] = NULL);
                } else {
                    let ids = &layers[layer][y].ids[scene.area.columns()];
                    cells
                        .iter_mut()
                        .zip(ids)
                        .for_each(|(cell, &id)| *cell = if id == T::default() { NULL } else { *cell });
                }
            }
        }
    }

    /// A window holds a null if its richness is 1 on a raster whose only category is the nulls.
    fn spread_nulls(&mut self, job: &Job, scene: &Scene<T>, window: &Window) {
        let halo = scene.view.halo(scene.area, window.reach(scene.block.rows()));
        self.null_planes.resize_with(scene.view.layers.len(), Plane::default);
        for (plane, rows) in self.null_planes.iter_mut().zip(&scene.view.layers) {
            plane.reset(halo.width, halo.height);
            for (y, row) in rows[halo.rows()].iter().enumerate() {
                let cells = plane.ids_mut(y).iter_mut().zip(&row.ids[halo.columns()]);
                cells.for_each(|(cell, &id)| *cell = if id == T::default() { T::ONE } else { T::default() });
            }
            plane.mark_runs(job.simd);
        }
        let area = Rect { x: scene.area.x - halo.x, y: scene.area.y - halo.y, ..scene.area };
        let nulls = Scene { view: View::of(&self.null_planes, 2), area, keys: Vec::new(), ..*scene };
        self.near_nulls.reset(area, self.canvases[0].layers);
        nulls.bands(window, |band, windows| {
            self.kernels.richness(&nulls.view, windows, job.depth, band, scene.stop, &mut self.near_nulls);
        });
        for canvas in &mut self.canvases {
            for (layer, y) in rows_of(canvas) {
                let near = self.near_nulls.row(layer, y - halo.y, area.columns());
                let cells = canvas.row_mut(layer, y, scene.area.columns()).iter_mut().zip(near);
                cells.for_each(|(cell, &near)| *cell = if near > 0 { NULL } else { *cell });
            }
        }
    }

    fn null_at_edges(&mut self, job: &Job, scene: &Scene<T>, window: &Window) {
        let block = scene.block;
        let layers = scene.view.layers.len();
        let deep = if let Depth::Reach(reach) = job.depth { reach } else { 0 };
        for (y, row) in scene.area.rows().zip(block.rows()) {
            let [left, right, top, bottom] = window.footprint(row).margins;
            let in_block = |x: usize| x.saturating_sub(block.x).min(block.width);
            for canvas in &mut self.canvases {
                for layer in 0..canvas.layers {
                    let cells = canvas.row_mut(layer, y, scene.area.columns());
                    if row < top || row + bottom >= job.grid.height || layer < deep || layer + deep >= layers
                    {
                        cells.fill(NULL);
                    }
                    cells[..in_block(left)].fill(NULL);
                    cells[in_block(job.grid.width.saturating_sub(right))..].fill(NULL);
                }
            }
        }
    }
}

/// Each layer and row of a canvas.
fn rows_of(canvas: &Canvas) -> impl Iterator<Item = (usize, usize)> + use<> {
    let area = canvas.area;
    (0..canvas.layers).flat_map(move |layer| area.rows().map(move |y| (layer, y)))
}

/// A score as a canvas holds it.
#[inline(always)]
fn bits(score: Score) -> u32 {
    match score {
        Score::Null => NULL,
        Score::Integer(number) | Score::Category(number) => number,
        Score::Float(number) => (number as f32).to_bits(),
    }
}

fn from_richness<T: Id>(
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
            _ if job.empty_is_null => cells.for_each(|cell| *cell = if *cell == 0 { NULL } else { *cell }),
            _ => {}
        }
    }
}

fn from_amounts<T: Id>(
    kernels: &mut Kernels<T>,
    job: &Job,
    scene: &Scene<T>,
    window: &Window,
    by_area: bool,
    group: &mut [(&Measure, &mut Canvas)],
) {
    // Areas are whole numbers, so that sums are exact: this many for a cell on the equator.
    let (reach_x, reach_y) = window.reach(0..job.grid.height);
    let unit = 2f64.powi((62 - ((2 * reach_x + 1) * (2 * reach_y + 1)).ilog2() - 1).min(36) as i32);
    let rows = 0..scene.view.height();
    let (weights, square_meters): (Vec<i64>, f64) = match job.cell_area {
        CellArea::ByRow(graticule) if by_area => {
            let weight = |y| ((graticule.relative_area(scene.raster_row(y)) * unit).round() as i64).max(1);
            (rows.map(weight).collect(), graticule.equator_area() / unit)
        }
        CellArea::SquareMeters(area) => (vec![1; rows.len()], area),
        _ => (vec![1; rows.len()], 0.0),
    };
    let is_chosen = |key: &Key| job.choices.of.as_ref().map(|of| of.contains(job.classes.value(*key)));
    let chosen: Vec<bool> = scene.keys.iter().map_while(is_chosen).collect();

    scene.bands(window, |band, windows| {
        let counting =
            Counting { view: &scene.view, windows, weights: &weights, keys: &scene.keys, stop: scene.stop };
        let own = f64::from(u8::from(windows.at(band.y).has_centre()));
        kernels.count(counting, band, &mut |y, columns: Range<usize>, histogram: Histogram<T>| {
            let mut sample = Sample {
                amounts: histogram.amounts,
                hectares_each: square_meters / 1e4,
                ..Sample::default()
            };
            let present = || histogram.ids.iter().zip(histogram.amounts);
            if !chosen.is_empty() {
                sample.chosen = present()
                    .fold(0.0, |sum, (id, amount)| if chosen[id.index()] { sum + amount } else { sum });
            }
            for (measure, canvas) in group.iter_mut() {
                let cells = canvas.row_mut(0, y, columns.clone());
                let value = |sample: &Sample| {
                    let category = |place: usize| histogram.ids[place].into();
                    bits(measure.evaluate(histogram.ids.len() as u32, sample, &job.parameters, category))
                };
                if measure.needs != Needs::Centre {
                    cells.fill(value(&sample));
                    continue;
                }
                scene.view.layers[0][y].runs(columns.clone(), |centre, run| {
                    let alike = present().find(|(id, _)| **id == centre).map_or(0.0, |(_, amount)| *amount);
                    let centre = (centre != T::default()).then_some((alike, own));
                    cells[run.start - columns.start..][..run.len()].fill(value(&Sample { centre, ..sample }));
                })
            }
        });
    });
}
