//! Richness in tiny windows by comparing their cells: a cell counts if no earlier one equals it.
//!
//! A window of c cells costs c²/2 comparisons, many windows at once, whatever the categories are.
//!
//! ```text
//! the window     1 1 2      is the first of its kind     yes no  yes
//!                1 3 2                                   no  yes no      richness 3
//! ```

use super::view::{OutputBlock, View};
use crate::categories::Id;
use crate::raster::Rect;
use crate::window::Footprint;

/// The windows that are compared at once.
const LANES: usize = 64;

/// `padded` is scratch space.
#[inline(always)]
pub fn richness<T: Id>(
    view: &View<T>,
    window: &Footprint,
    tile: Rect,
    padded: &mut Vec<T>,
    output: &mut OutputBlock,
) {
    let (reach_x, reach_y) = (window.reach_x, window.reach_y);
    let stride = tile.width.next_multiple_of(LANES) + 2 * reach_x;
    padded.clear();
    padded.resize(stride * (tile.height + 2 * reach_y), T::default());
    let halo = view.halo(tile, (reach_x, reach_y));
    for y in halo.rows() {
        let start = (y + reach_y - tile.y) * stride + halo.x + reach_x - tile.x;
        padded[start..][..halo.width].copy_from_slice(&view.layers[0][y].ids[halo.columns()]);
    }
    let offset = |dy: i32, dx: i32| (dy + reach_y as i32) as usize * stride + (dx + reach_x as i32) as usize;
    let offsets: Vec<usize> = window
        .spans
        .iter()
        .flat_map(|span| (span.left..=span.right).map(move |dx| offset(span.dy, dx)))
        .collect();

    let mut cells = vec![[T::default(); LANES]; offsets.len()];
    for y in tile.rows() {
        for (chunk, out) in output.row_mut(0, y, tile.columns()).chunks_mut(LANES).enumerate() {
            let origin = &padded[(y - tile.y) * stride + chunk * LANES..];
            let mut counts = [T::default(); LANES];
            for (index, &offset) in offsets.iter().enumerate() {
                cells[index].copy_from_slice(&origin[offset..][..LANES]);
                // A cell becomes null where an earlier one equals it.
                let mut fresh = cells[index];
                for earlier in &cells[..index] {
                    for lane in 0..LANES {
                        fresh[lane] = if fresh[lane] == earlier[lane] { T::default() } else { fresh[lane] };
                    }
                }
                for lane in 0..LANES {
                    let step = if fresh[lane] == T::default() { T::default() } else { T::ONE };
                    counts[lane] = counts[lane].wrapping_add(step);
                }
            }
            out.iter_mut().zip(&counts).for_each(|(out, &count)| *out = count.into());
        }
    }
}
