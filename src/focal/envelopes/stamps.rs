//! Envelopes of small disks, by taking the highest of all their outlines in vector registers.
//! That is O(r) a site, and up to [`LARGEST`] still faster than finding which sites matter.

use fearless_simd::i16x32;
use fearless_simd::prelude::*;

use super::strip::Run;
use crate::window::{Curve, Ellipse};

/// The largest reach for which outlines are stamped.
const LARGEST: i32 = 320;
/// The entries that are worked out at once.
pub const CHUNK: usize = 64;

/// Outlines with the cell on the axis counted in, and with zeros for a chunk on both sides.
pub struct Stamps {
    widths: Vec<i16>,
    /// The heights left of a run's first cell and right of its last. Each stays level over the run.
    rising: Vec<i16>,
    falling: Vec<i16>,
    reach: (i32, i32),
}

fn outline(curve: &Curve, margin: usize, offset: impl Fn(i32) -> i32) -> Vec<i16> {
    let end = curve.reach + margin as i32;
    (-end..=end)
        .map(offset)
        .map(|at| if at.abs() <= curve.reach { curve.at(at) as i16 + 1 } else { 0 })
        .collect()
}

impl Stamps {
    pub fn new(disk: &Ellipse) -> Option<Self> {
        let reach = (disk.heights.reach, disk.widths.reach);
        (reach.0.max(reach.1) <= LARGEST).then(|| Self {
            widths: outline(&disk.widths, CHUNK, |at| at),
            rising: outline(&disk.heights, CHUNK, |at| at.min(0)),
            falling: outline(&disk.heights, CHUNK, |at| at.max(0)),
            reach,
        })
    }

    /// Sets `cover`, from row `top` on, to the cells that disks around the runs of two strips reach into
    /// another. `distance` is how far a run of the first or the second is from that one.
    #[inline(always)]
    pub fn side<S: Simd>(
        &self,
        simd: S,
        mut strips: [&[Run]; 2],
        distance: impl Fn(usize, &Run) -> i32,
        top: i32,
        cover: &mut [[i32; CHUNK]],
    ) {
        let reach = self.reach.1;
        for (chunk, y) in cover.iter_mut().zip((top..).step_by(CHUNK)) {
            let mut most = [i16x32::splat(simd, 0); 2];
            for (index, runs) in strips.iter_mut().enumerate() {
                *runs = &runs[runs.partition_point(|run| run.y < y - reach)..];
                for run in runs.iter().take_while(|run| run.y < y + CHUNK as i32 + reach) {
                    let widths = &self.widths[(y - run.y + reach + CHUNK as i32) as usize..][..CHUNK];
                    let distance = distance(index, run) as i16;
                    for (half, most) in most.iter_mut().enumerate() {
                        *most = most.max(i16x32::from_slice(simd, &widths[32 * half..][..32]) - distance);
                    }
                }
            }
            widen(most, chunk);
        }
    }

    /// Sets `cover`, for each column of a strip, to the rows that disks around its `runs` reach into a gap.
    #[inline(always)]
    pub fn cap<S: Simd>(
        &self,
        simd: S,
        runs: &[Run],
        distance: impl Fn(&Run) -> i32,
        cover: &mut [[i32; CHUNK]],
    ) {
        for (chunk, x) in cover.iter_mut().zip((self.reach.0 as usize + CHUNK..).step_by(CHUNK)) {
            let mut most = [i16x32::splat(simd, 0); 2];
            for run in runs {
                let rising = &self.rising[x - usize::from(run.first)..][..CHUNK];
                let falling = &self.falling[x - usize::from(run.last)..][..CHUNK];
                let distance = distance(run) as i16;
                for (half, most) in most.iter_mut().enumerate() {
                    let rising = i16x32::from_slice(simd, &rising[32 * half..][..32]);
                    *most = most
                        .max(rising.min(i16x32::from_slice(simd, &falling[32 * half..][..32])) - distance);
                }
            }
            widen(most, chunk);
        }
    }
}

#[inline(always)]
fn widen<S: Simd>(narrow: [i16x32<S>; 2], wide: &mut [i32; CHUNK]) {
    for (narrow, wide) in narrow.into_iter().zip(wide.as_chunks_mut::<32>().0) {
        let (low, high) = narrow.widen();
        low.store_slice(&mut wide[..16]);
        high.store_slice(&mut wide[16..]);
    }
}
