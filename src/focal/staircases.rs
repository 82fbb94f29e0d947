//! Richness in rectangles in O(1) a cell, at any size and any number of categories.
//!
//! A variant of SquareRichness (de Berg, Tsirogiannis and Wilkinson, "Fast Computation of Categorical
//! Richness on Raster Data Sets and Related Problems", section 2.2). All windows of a tile no larger
//! than the window share a cell, which cuts their surroundings into four quadrants. In one row of the
//! tile, a category's cells in the left quadrants cover a prefix and those in the right a suffix. These
//! ends move only at the steps of four staircases, each found by one scan away from the shared cell.
//! Every step changes a few entries in a row of differences, whose running sum is the richness.
//!
//! ```text
//! radius 4            left    |    the tile    |  right
//! column           -3  -2  -1 |  0  1  2  3  4 |  5  6  7
//! cells of a        a         |                |        a
//! windows with a              |  a  a  .  a  a |
//! differences                 | +1    -1 +1    |
//! ```

use std::ops::Range;

use super::view::{Depth, OutputBlock, View};
use crate::categories::Id;
use crate::raster::{Rect, even_length, widen};

/// The most steps that are kept for a half of a tile in all layers, besides those that stay in every window. A tile with
/// more is done in lower parts, which takes thousands of categories in slanting stripes and r above 500.
const MOST_STEPS: usize = if cfg!(test) { 1 << 6 } else { 1 << 20 };

/// The cells of a tile's row that a category covers from the left end and from the right end.
type Cover = [u32; 2];

/// A change in one end of a category's cover, as a row of the input comes into the scan.
#[derive(Clone, Copy)]
struct Step {
    row: u32,
    /// The id times 2, plus 1 for the right end.
    end: u32,
    before: u32,
    after: u32,
}

#[derive(Default)]
pub struct Staircases {
    /// By id, from the upper and from the lower quadrants. All 0 between uses.
    covers: [Vec<Cover>; 2],
    /// For each layer, the steps of the upper and of the lower quadrants.
    layers: Vec<[Vec<Step>; 2]>,
    merged: [Vec<Step>; 2],
    differences: Vec<u32>,
}

/// Records a step if `cover` is more than the category's end has had.
#[inline(always)]
fn climb(covers: &mut [u32], steps: &mut Vec<Step>, row: u32, end: usize, cover: u32) {
    let before = covers[end];
    if cover > before {
        covers[end] = cover;
        steps.push(Step { row, end: end as u32, before, after: cover });
    }
}

#[inline(always)]
fn forget(covers: &mut [u32], steps: &[Step]) {
    steps.iter().for_each(|step| covers[step.end as usize] = 0);
}

impl Staircases {
    /// At most the bytes used for a tile whose halo has `cells` in `rows`, with ids below `ids`.
    pub fn memory(cells: u64, rows: u64, layers: u64, ids: u64) -> u64 {
        let steps = cells.min(2 * rows * ids).min(2 * (MOST_STEPS as u64 / layers + cells / rows + 4 * ids));
        2 * steps * layers * size_of::<Step>() as u64 + 2 * ids * size_of::<Cover>() as u64
    }

    #[inline(always)]
    pub fn richness<T: Id>(
        &mut self,
        view: &View<T>,
        reach: (usize, usize),
        depth: Depth,
        area: Rect,
        output: &mut OutputBlock,
    ) {
        self.covers.iter_mut().for_each(|covers| covers.resize(view.ids, [0; 2]));
        self.layers.resize(view.layers.len(), Default::default());
        // A window that is cut to the view holds all of it, wherever the centre is.
        let side = |length, reach: usize, limit| {
            if reach + 1 >= limit { length } else { even_length(length, 2 * reach + 1) }
        };
        let (width, height) =
            (side(area.width, reach.0, view.width()), side(area.height, reach.1, view.height()));
        let mut tiles: Vec<Rect> = area.tiles(width, height).collect();
        while let Some(tile) = tiles.pop() {
            let mut fits = true;
            for layer in 0..view.layers.len() {
                fits = fits && self.scan(view, layer, reach, tile);
            }
            if !fits {
                tiles.extend(tile.tiles(tile.width, tile.height.div_ceil(2)));
                continue;
            }
            for result in 0..output.layers {
                let layers = depth.layers(result, view.layers.len());
                if view.layers.len() == 1 {
                    std::mem::swap(&mut self.merged, &mut self.layers[0]);
                } else {
                    self.merge(layers);
                }
                self.sweep(tile, result, output);
            }
        }
    }

    /// Finds one layer's steps. Their `row` is the first row of the tile, counted from the top for the
    /// lower quadrants and from the bottom for the upper, whose window holds them.
    /// Returns false if there are too many.
    #[inline(always)]
    fn scan<T: Id>(&mut self, view: &View<T>, layer: usize, reach: (usize, usize), tile: Rect) -> bool {
        let halo = view.halo(tile, reach);
        let (columns, rows) = (halo.columns(), widen(tile.rows(), reach.1, view.height()));
        let split_x = (tile.x + reach.0 + 1).min(columns.end);
        let split_y = (tile.y + reach.1 + 1).min(rows.end);
        let covers = self.covers[0].as_flattened_mut();
        // Null never makes a step.
        covers[..2].fill(u32::MAX);
        for (half, steps) in self.layers[layer].iter_mut().enumerate() {
            steps.clear();
            for index in 0..if half == 0 { split_y - rows.start } else { rows.end - split_y } {
                let y = if half == 0 { split_y - 1 - index } else { split_y + index };
                let row = if half == 0 {
                    (tile.rows().end - 1).saturating_sub(y + reach.1)
                } else {
                    y - reach.1 - tile.y
                };
                let cells = view.layers[layer][y];
                cells.runs_reversed(
                    columns.start..split_x,
                    #[inline(always)]
                    |id, run| {
                        let cover = (run.end + reach.0 - tile.x).min(tile.width);
                        climb(covers, steps, row as u32, 2 * id.index(), cover as u32);
                    },
                );
                cells.runs(
                    split_x..columns.end,
                    #[inline(always)]
                    |id, run| {
                        let cover = tile.columns().end + reach.0 - run.start;
                        climb(covers, steps, row as u32, 2 * id.index() + 1, cover as u32);
                    },
                );
                if row == 0 && steps.len() > 4 * view.ids {
                    // Of the steps that are never undone, only each end's last matters.
                    steps.retain(|step| covers[step.end as usize] == step.after);
                } else if row > 0 && steps.len() > MOST_STEPS / view.layers.len() + 4 * view.ids {
                    forget(covers, steps);
                    return false;
                }
            }
            forget(covers, steps);
        }
        true
    }

    /// The staircases of several layers together, from those of each.
    fn merge(&mut self, layers: Range<usize>) {
        let covers = self.covers[0].as_flattened_mut();
        for (half, merged) in self.merged.iter_mut().enumerate() {
            merged.clear();
            let mut lists: Vec<&[Step]> =
                self.layers[layers.clone()].iter().map(|steps| &steps[half][..]).collect();
            while let Some(row) = lists.iter().filter_map(|list| list.first()).map(|step| step.row).min() {
                for list in &mut lists {
                    while let Some(step) = list.first().filter(|step| step.row == row) {
                        climb(covers, merged, row, step.end as usize, step.after);
                        *list = &list[1..];
                    }
                }
            }
            forget(covers, merged);
        }
    }

    /// Goes down the tile, undoing the upper steps as their rows leave and taking the lower as theirs enter.
    #[inline(always)]
    fn sweep(&mut self, tile: Rect, result: usize, output: &mut OutputBlock) {
        let Self { covers, merged: [upper, lower], differences, .. } = self;
        let width = tile.width as u32;
        differences.clear();
        differences.resize(tile.width + 1, 0);
        let mut set = |half: usize, end: u32, cover: u32, differences: &mut [u32]| {
            let id = end as usize / 2;
            // The cells that the category leaves uncovered.
            let gap = |covers: &[Vec<Cover>; 2]| {
                let [left, right] = [0, 1].map(|side| covers[0][id][side].max(covers[1][id][side]));
                (left as usize, (width - right).max(left) as usize)
            };
            let old = gap(covers);
            covers[half][id][end as usize % 2] = cover;
            let new = gap(covers);
            for (x, change) in [(old.0, 1), (old.1, u32::MAX), (new.0, u32::MAX), (new.1, 1)] {
                differences[x] = differences[x].wrapping_add(change);
            }
        };
        upper.iter().for_each(|step| set(0, step.end, step.after, differences));
        let (mut leaving, mut entering) = (upper.len(), 0);
        for row in 0..tile.height as u32 {
            let before = (leaving, entering);
            while leaving > 0 && upper[leaving - 1].row >= tile.height as u32 - row {
                leaving -= 1;
                set(0, upper[leaving].end, upper[leaving].before, differences);
            }
            while entering < lower.len() && lower[entering].row <= row {
                set(1, lower[entering].end, lower[entering].after, differences);
                entering += 1;
            }
            let y = tile.y + row as usize;
            if row > 0 && before == (leaving, entering) {
                output.repeat_row(result, y, tile.columns());
            } else {
                let mut sum = 0u32;
                for (out, &difference) in
                    output.row_mut(result, y, tile.columns()).iter_mut().zip(&*differences)
                {
                    sum = sum.wrapping_add(difference);
                    *out = sum;
                }
            }
        }
        forget(covers[0].as_flattened_mut(), &upper[..leaving]);
        forget(covers[1].as_flattened_mut(), lower);
    }
}
