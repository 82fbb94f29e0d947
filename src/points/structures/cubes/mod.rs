//! Richness in a batch of q cubes of one size: de Berg, Tsirogiannis and Wilkinson, "Fast Computation of
//! Categorical Richness on Raster Data Sets and Related Problems", section 3.3 (Theorem 19).
//!
//! A cube holds a category if its centre is in that category's influence region, a union of equal cubes. Such a
//! union has O(n) corners, which turn the count into one of dominance. The cubes are ranked along each axis
//! first, so all that follows is exact, and holds for any boxes of which none is inside another along an axis.
//!
//! Counting is offline, in place of range trees: O((n + q) log²(n + q)) time in linear space. The paper does
//! not say how to find the corners. Here a sweep along z meets each point with its neighbours, which for a
//! category of m takes O(m² log m) at worst. So a category of more than √q is tested for each cube instead.
//!
//! ```
//! use richness::points::{Index, Structure};
//!
//! let (positions, species) = ([[0.0, 0.0, 0.0], [1.0, 1.0, 1.0], [2.0, 2.0, 3.0]], [7, 2, 9]);
//! let index = Index::builder(&positions, &species).structure(Structure::Cubes).build()?;
//! assert_eq!(index.richness_around(&positions, 1.0), [2, 2, 1]);
//! # Ok::<(), richness::Error>(())
//! ```

mod plane;
mod space;

use rayon::prelude::*;

use super::ranks::sort_key;
use crate::geometry::Bounds;
use crate::points::kd::tree::Tree;
use crate::points::offer::{Offer, Structure};

/// Boxes whose two sides along an axis are in the same order, so that those that hold a point are consecutive.
struct RankedBoxes {
    /// For each axis and rank: the two sides.
    sides: Vec<[Vec<f64>; 2]>,
    /// For each box and axis.
    ranks: Vec<[u32; 3]>,
}

impl RankedBoxes {
    fn new<const D: usize>(boxes: &[Bounds<D>]) -> Option<Self> {
        let mut ranked = Self { sides: Vec::new(), ranks: vec![[0; 3]; boxes.len()] };
        for axis in 0..D {
            let key =
                |(own, number): (&Bounds<D>, u32)| (sort_key(own.min[axis]), sort_key(own.max[axis]), number);
            let mut order: Vec<_> = boxes.iter().zip(0..).map(key).collect();
            order.par_sort_unstable();
            order.iter().zip(0..).for_each(|(own, rank)| ranked.ranks[own.2 as usize][axis] = rank);
            let (mins, maxes): (Vec<f64>, Vec<f64>) = order
                .iter()
                .map(|own| &boxes[own.2 as usize])
                .map(|own| (own.min[axis], own.max[axis]))
                .unzip();
            if !maxes.is_sorted() || !mins.iter().zip(&maxes).all(|(min, max)| min <= max) {
                return None;
            }
            ranked.sides.push([mins, maxes]);
        }
        Some(ranked)
    }

    /// The first rank of a box that holds a coordinate, and the one after the last.
    fn holding(&self, axis: usize, at: f64) -> (u32, u32) {
        let [mins, maxes] = &self.sides[axis];
        (maxes.partition_point(|&max| max < at) as u32, mins.partition_point(|&min| min <= at) as u32)
    }

    /// The boxes' numbers, by their ranks along an axis.
    fn in_order(&self, axis: usize) -> impl Iterator<Item = usize> {
        let mut order = vec![0u32; self.ranks.len()];
        self.ranks.iter().zip(0..).for_each(|(ranks, number)| order[ranks[axis] as usize] = number);
        order.into_iter().map(|number| number as usize)
    }
}

/// For `count` boxes like those of `sample`, if they have one size.
pub fn offer<const D: usize>(tree: &Tree<D>, sample: &[Bounds<D>], count: usize) -> Option<Offer> {
    let is_alike = |own: &Bounds<D>| {
        let side = |own: &Bounds<D>, axis: usize| own.max[axis] - own.min[axis];
        (0..D)
            .map(|axis| (side(own, axis), side(&sample[0], axis)))
            .all(|(a, b)| a == b || (a - b).abs() <= 1e-6 * a)
    };
    let n = tree.len();
    match D {
        _ if !sample.iter().all(is_alike) => None,
        2 => Some(Offer::new(Structure::Cubes, 550.0 * n as f64, 56 * n + 80 * count, 350.0)),
        3 => Some(space::offer(tree, count)),
        _ => None,
    }
}

/// `None` if the boxes turn out to differ in size.
pub fn richness<const D: usize>(tree: &Tree<D>, boxes: &[Bounds<D>], bytes: usize) -> Option<Vec<u32>> {
    let ranked = RankedBoxes::new(boxes)?;
    Some(if const { D == 2 } {
        plane::richness(tree, &ranked)
    } else {
        space::richness(tree, boxes, ranked, bytes)
    })
}
