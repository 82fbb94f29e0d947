//! Counts points in orthants, one query at a time: wavelet matrices on y, nested in one on z.
//!
//! For N points that is O(N log N) words and O(log² N) a query. If z is always 0, it is O(N) and O(log N).

use rayon::prelude::*;

use crate::points::wavelet::{Bits, Wavelet, bits_for};

/// The lowest bits of z's rank are left to a scan.
const SCANNED_BITS: usize = if cfg!(test) { 2 } else { 12 };

pub struct Counter {
    xs: Vec<u32>,
    zs: Vec<u32>,
    /// For each bit of z's rank, from the highest: that bit, and the y of the points where it is 0.
    levels: Vec<(Bits, Wavelet)>,
    /// y and the rank of z, in the last level's order.
    rest: Vec<[u32; 2]>,
    /// All the y, if z is always 0.
    flat: Option<Wavelet>,
}

impl Counter {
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
            zs = points
                .iter_mut()
                .zip(0..)
                .map(|(point, rank)| std::mem::replace(&mut point[2], rank))
                .collect();
        }
        points.par_sort_unstable_by_key(|point| point[0]);
        let (xs, mut rest): (Vec<u32>, Vec<[u32; 2]>) = points.iter().map(|&[x, y, z]| (x, [y, z])).unzip();
        drop(points);
        let of_ys = |points: &[[u32; 2]]| {
            Wavelet::new(&mut Vec::from_iter(points.iter().map(|point| point[0])), largest, |&y| y)
        };
        if is_flat {
            return Self { xs, zs, levels: Vec::new(), flat: Some(of_ys(&rest)), rest: Vec::new() };
        }
        let (mut spare, bits) = (Vec::new(), SCANNED_BITS..bits_for(rest.len()));
        let level = |bit: usize| {
            let bits = Bits::split(&mut rest, &mut spare, |point| point[1] >> bit & 1 == 1);
            let ys = of_ys(&rest[..bits.zeros]);
            (bits, ys)
        };
        Self { xs, zs, levels: bits.rev().map(level).collect(), rest, flat: None }
    }

    /// The points that are below `limits` on every axis.
    pub fn count(&self, [x, y, z]: [u32; 3]) -> usize {
        let mut range = 0..self.xs.partition_point(|&own| own < x);
        if let Some(ys) = &self.flat {
            return if z > 0 { ys.count_below(range, y) } else { 0 };
        }
        let (z, mut count) = (self.zs.partition_point(|&own| own < z) as u32, 0);
        for ((bits, ys), bit) in
            self.levels.iter().zip((SCANNED_BITS..SCANNED_BITS + self.levels.len()).rev())
        {
            let [zeros, ones] = bits.parts(&range);
            (count, range) =
                if z >> bit & 1 == 1 { (count + ys.count_below(zeros, y), ones) } else { (count, zeros) };
        }
        count
            + self.rest[range].iter().map(|point| u32::from((point[0] < y) & (point[1] < z))).sum::<u32>()
                as usize
    }
}
