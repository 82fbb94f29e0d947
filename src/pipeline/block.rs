//! Computing one block: from a view of ids to a canvas for each measure.

use super::patterns::from_pairs;
use super::scene::{NULL, Scene};
use super::scores::{from_amounts, from_richness};
use super::weighted::from_weights;
use crate::categories::Id;
use crate::error::Result;
use crate::focal::{Canvas, Depth, Kernels, PairCounter, Plane, View, Weigher};
use crate::job::{Job, Product, Route};
use crate::measures::Measure;
use crate::options::Nulls;
use crate::raster::Rect;
use crate::window::Window;

/// One thread's kernels and buffers.
pub struct Painter<T> {
    kernels: Kernels<T>,
    pairs: PairCounter,
    weigher: Weigher,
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
            pairs: PairCounter::default(),
            weigher: Weigher::default(),
            canvases,
            null_planes: Vec::new(),
            near_nulls: Canvas::default(),
        }
    }

    /// Fills a canvas for each of `products`, which share a window.
    pub fn paint(&mut self, job: &Job, scene: &Scene<T>, products: &[&Product]) -> Result<()> {
        let window = &job.windows[products[0].window];
        let layers = job.depth.results(scene.view.layers.len());
        self.canvases.iter_mut().for_each(|canvas| canvas.reset(scene.area, layers));
        let routes: Vec<Route> = products.iter().map(|product| job.route(product)).collect();
        for (_, &route) in
            routes.iter().enumerate().filter(|(place, route)| !routes[..*place].contains(route))
        {
            let mut group: Vec<(&Measure, &mut Canvas)> = (products.iter().zip(&mut self.canvases))
                .filter(|(product, _)| job.route(product) == route)
                .map(|(product, canvas)| (product.measure, canvas))
                .collect();
            match route {
                Route::Richness => from_richness(&mut self.kernels, job, scene, window, &mut group),
                Route::Amounts { by_area } => {
                    from_amounts(&mut self.kernels, job, scene, window, by_area, &mut group)
                }
                Route::Weighted => {
                    from_weights(&mut self.weigher, job, scene, products[0].window, &mut group)
                }
                Route::Pairs(pattern) => {
                    from_pairs(&mut self.pairs, job, scene, window, pattern, &mut group)?
                }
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
        Ok(())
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
        let nulls = Scene {
            view: View::of(&self.null_planes, 2),
            area,
            keys: Vec::new(),
            values: Vec::new(),
            ..*scene
        };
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
