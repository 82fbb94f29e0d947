//! Counts points in orthants, one query at a time: wavelet matrices on y, nested in one on z.
//!
//! For N points that is O(N log N) words and O(log² N) a query. If z is always 0, it is O(N) and O(log N).

use rayon::prelude::*;

use crate::buffer;
use crate::points::structures::wavelet::{Count, Wavelet, bits_for};

/// The lowest bits of z's rank are left to a scan.
const SCANNED_BITS: usize = if cfg!(test) { 2 } else { 12 };

pub struct OrthantCounter {
    xs: Vec<u32>,
    zs: Vec<u32>,
    /// The higher bits of z's rank, in the order of x.
    outer: Wavelet,
    /// For each of its levels, the y of the points with a 0. If z is always 0, just all the y.
    inner: Vec<Wavelet>,
    /// y and the rank of z, in the last level's order.
    rest: Vec<[u32; 2]>,
}

impl OrthantCounter {
    pub fn levels(points: usize) -> usize {
        bits_for(points).saturating_sub(SCANNED_BITS)
    }

    /// No y, of a point or a query, is above `largest`.
    pub fn bytes(points: usize, largest: usize) -> usize {
        16 * points + Self::levels(points) * Wavelet::bytes(points / 2, largest << 2)
    }

    pub fn new(mut points: Vec<[u32; 3]>, largest: usize) -> Self {
        let is_flat = points.iter().all(|point| point[2] == 0);
        let mut zs = Vec::new();
        if !is_flat {
            points.par_sort_unstable_by_key(|point| point[2]);
            zs = buffer::collect(points.iter().map(|point| point[2]));
            points.iter_mut().zip(0..).for_each(|(point, rank)| point[2] = rank);
        }
        points.par_sort_unstable_by_key(|point| point[0]);
        let xs = buffer::collect(points.iter().map(|point| point[0]));
        let mut rest = buffer::collect(points.iter().map(|&[_, y, z]| [y, z]));
        drop(points);
        let of_ys = |points: &[[u32; 2]]| {
            Wavelet::new(&mut Vec::from_iter(points.iter().map(|point| point[0])), largest, |&y| y)
        };
        let mut inner = Vec::from_iter(is_flat.then(|| of_ys(&std::mem::take(&mut rest))));
        let bits = SCANNED_BITS..bits_for(rest.len());
        let outer = Wavelet::of_bits(&mut rest, bits, |point| point[1], |zeros| inner.push(of_ys(zeros)));
        Self { xs, zs, outer, inner, rest }
    }

    /// Of the points that are below `limits` on every axis: some, and the counts that give the rest.
    pub fn count<'a>(&'a self, [x, y, z]: [u32; 3], rest: &mut Vec<Count<'a>>) -> usize {
        let mut range = 0..self.xs.partition_point(|&own| own < x);
        if self.zs.is_empty() {
            rest.extend((z > 0).then(|| Count::new(&self.inner[0], range, y)));
            return 0;
        }
        let z = self.zs.partition_point(|&own| own < z) as u32;
        for ((level, bit), ys) in self.outer.levels().zip(&self.inner) {
            let [zeros, ones] = self.outer.parts(level, &range);
            range = if z >> (bit + SCANNED_BITS) & 1 == 1 {
                rest.push(Count::new(ys, zeros, y));
                ones
            } else {
                zeros
            };
        }
        self.rest[range].iter().map(|point| u32::from((point[0] < y) & (point[1] < z))).sum::<u32>() as usize
    }
}
