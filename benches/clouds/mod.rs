//! Random points with categories, and boxes that hold about a quarter of them.

use std::time::Instant;

use richness::points::Bounds;

use crate::random::Random;

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    Box,
    Band,
    Orthant,
    ThreeSided,
    OneSize,
    Square,
}

pub struct Cloud<const D: usize> {
    pub positions: Vec<[f64; D]>,
    pub categories: Vec<u32>,
    pub weights: Vec<f64>,
}

pub fn cloud<const D: usize>(random: &mut Random, name: &str, count: usize, kinds: usize) -> Cloud<D> {
    let clusters = if name == "ranges" { kinds } else { 2000 };
    let centres: Vec<[f64; D]> = (0..clusters).map(|_| [(); D].map(|()| random.uniform())).collect();
    let record = |_| {
        let category = random.below(kinds);
        let position = match name {
            "uniform" => [(); D].map(|()| random.uniform()),
            "clustered" => centres[random.below(clusters)].map(|at| at + 0.01 * random.normal()),
            _ => centres[category].map(|at| at + 0.05 * random.normal()),
        };
        (position, category as u32)
    };
    let (positions, categories) = (0..count).map(record).unzip();
    Cloud { positions, categories, weights: (0..count).map(|_| random.uniform()).collect() }
}

pub fn boxes<const D: usize>(random: &mut Random, shape: Shape, count: usize) -> Vec<Bounds<D>> {
    let one = |_| {
        let even = 0.25f64.powf(1.0 / D as f64);
        let stretch = if shape == Shape::OneSize { 1.0 } else { 0.8 + 0.45 * random.uniform() };
        let mut sides = [even; D];
        sides[0] = if shape == Shape::Band { 0.25 } else { even } * stretch;
        sides[1] = if shape == Shape::Square { sides[0] } else { even / stretch };
        let mut min = sides.map(|side| (1.0 - side) * random.uniform());
        let mut max: [f64; D] = std::array::from_fn(|axis| min[axis] + sides[axis]);
        for axis in 0..D {
            if shape == Shape::Orthant || (shape == Shape::ThreeSided && axis == 1) {
                (min[axis], max[axis]) = (f64::NEG_INFINITY, sides[axis] + 0.1 * (random.uniform() - 0.5));
            } else if shape == Shape::Band && axis > 0 {
                (min[axis], max[axis]) = (f64::NEG_INFINITY, f64::INFINITY);
            }
        }
        Bounds { min, max }
    };
    (0..count).map(one).collect()
}

pub fn seconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}
