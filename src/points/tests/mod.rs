//! Every query against a scan. Coordinates are on a coarse lattice, so points coincide and lie on boundaries.

mod changing;
#[cfg(feature = "cli")]
mod shapes;

use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;

use super::*;
use crate::simd::{Vectors, ones};
use crate::testing::seeded;

#[derive(Debug)]
struct Cloud<const D: usize> {
    positions: Vec<[f64; D]>,
    categories: Vec<u32>,
    weights: Vec<f64>,
}

fn position<const D: usize>(side: i32) -> impl Strategy<Value = [f64; D]> {
    prop::array::uniform((-side..=side).prop_map(f64::from))
}

fn cloud<const D: usize>() -> impl Strategy<Value = Cloud<D>> {
    let sizes = (
        prop_oneof![0..3usize, 60..200usize, 200..3000usize],
        prop_oneof![Just(0), 1..30],
        prop_oneof![1..5u32, 5..60u32, 5..5000u32],
    );
    let points = sizes.prop_flat_map(|(count, side, kinds)| {
        prop::collection::vec((position(side), 0..kinds, 1..9u8), count)
    });
    // No weights, small ones, or some whose sums a double would round.
    (points, 0..3usize).prop_map(|(points, fineness)| Cloud {
        positions: points.iter().map(|point| point.0).collect(),
        categories: points.iter().map(|point| u32::MAX - 3 * point.1).collect(),
        weights: points
            .iter()
            .filter(|_| fineness > 0)
            .map(|point| f64::from(point.2) / [4.0, 10.0][fineness - 1])
            .collect(),
    })
}

fn boxes<const D: usize>() -> impl Strategy<Value = Vec<Bounds<D>>> {
    let open = |share: u32, end: f64| prop_oneof![share => Just(Some(end)), 2 => Just(None)];
    let side = prop_oneof![1 => Just(f64::NAN), 2 => Just(-1.0), 60 => (0..40).prop_map(f64::from)];
    let range = ((-20..=20).prop_map(f64::from), side, open(1, f64::NEG_INFINITY), open(1, f64::INFINITY));
    let range = range.prop_map(|(start, side, min, max)| (min.unwrap_or(start), max.unwrap_or(start + side)));
    let bounds = prop::array::uniform(range).prop_map(|ranges: [_; D]| Bounds {
        min: ranges.map(|range| range.0),
        max: ranges.map(|range| range.1),
    });
    prop::collection::vec(bounds, 1..30)
}

impl<const D: usize> Cloud<D> {
    fn index(&self, memory: usize) -> Index<D> {
        Index::builder(&self.positions, &self.categories)
            .weights(&self.weights)
            .memory(memory)
            .build()
            .unwrap()
    }

    fn scan(&self, inside: impl Fn([f64; D]) -> bool) -> Vec<usize> {
        (0..self.positions.len()).filter(|&place| inside(self.positions[place])).collect()
    }

    fn in_box(&self, bounds: &Bounds<D>) -> Vec<usize> {
        self.scan(|at| (0..D).all(|axis| bounds.min[axis] <= at[axis] && at[axis] <= bounds.max[axis]))
    }

    fn richness(&self, places: &[usize]) -> u32 {
        places.iter().map(|&place| self.categories[place]).collect::<BTreeSet<_>>().len() as u32
    }

    fn richness_in(&self, boxes: &[Bounds<D>]) -> Vec<u32> {
        boxes.iter().map(|bounds| self.richness(&self.in_box(bounds))).collect()
    }

    /// Weights are added exactly, and rounded once.
    fn totals(&self, places: &[usize]) -> Vec<Total> {
        let (mut sums, scale) = (BTreeMap::<u32, (u32, i128)>::new(), 2f64.powi(60));
        for &place in places {
            let sum = sums.entry(self.categories[place]).or_default();
            *sum = (sum.0 + 1, sum.1 + (self.weights.get(place).unwrap_or(&1.0) * scale) as i128);
        }
        sums.into_iter()
            .map(|(category, (count, weight))| Total { category, count, weight: weight as f64 / scale })
            .collect()
    }

    fn check_boxes(
        &self,
        boxes: &[Bounds<D>],
        memory: usize,
        structure: Structure,
    ) -> Result<(), TestCaseError> {
        let mut index = self.index(memory);
        index.chooser.forced = structure;
        let chosen: Vec<u32> = self.categories.iter().copied().take(4).chain([1]).collect();
        let levels = Vectors::available();
        for &vectors in &levels[if structure == Structure::Tree { 0 } else { levels.len() - 1 }..] {
            index.tree.vectors = vectors;
            prop_assert_eq!(index.richness(boxes), self.richness_in(boxes));
            prop_assert_eq!(
                index.totals(boxes).collect::<Vec<_>>(),
                Vec::from_iter(boxes.iter().map(|own| self.totals(&self.in_box(own))))
            );
            for bounds in boxes {
                let mut places = self.in_box(bounds);
                places.retain(|&place| chosen.contains(&self.categories[place]));
                prop_assert_eq!(index.points(bounds, &chosen), places);
            }
        }
        Ok(())
    }
}

fn structure() -> impl Strategy<Value = Structure> {
    prop::sample::select(Structure::all().map(|entry| entry.1).collect::<Vec<_>>())
}

/// Little enough to leave nodes without sets and batches in several parts, or plenty.
fn memory() -> impl Strategy<Value = usize> {
    prop_oneof![0..3000usize, Just(1 << 24)]
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn ranges_on_a_line_match_a_scan(cloud in cloud::<1>(), boxes in boxes(), memory in memory(), structure in structure()) {
        cloud.check_boxes(&boxes, memory, structure)?;
    }

    #[test]
    fn boxes_in_the_plane_match_a_scan(cloud in cloud::<2>(), boxes in boxes(), memory in memory(), structure in structure()) {
        cloud.check_boxes(&boxes, memory, structure)?;
    }

    #[test]
    fn boxes_in_space_match_a_scan(cloud in cloud::<3>(), boxes in boxes(), memory in memory(), structure in structure()) {
        cloud.check_boxes(&boxes, memory, structure)?;
    }

    #[test]
    fn boxes_in_eight_dimensions_match_a_scan(
        cloud in cloud::<8>(), mut boxes in boxes(), open in any::<u8>(), memory in memory(), structure in structure(),
    ) {
        // With sides on every axis, hardly a box would hold a point.
        for bounds in &mut boxes {
            ones(open.into()).for_each(|axis| (bounds.min[axis], bounds.max[axis]) = (-99.0, 99.0));
        }
        cloud.check_boxes(&boxes, memory, structure)?;
    }

    #[test]
    fn boxes_of_one_size_match_a_scan(
        flat in cloud::<2>(), solid in cloud::<3>(), corners in prop::collection::vec(position::<3>(25), 1..400),
        sides in prop::array::uniform3(0..40), memory in memory(),
    ) {
        let cube = |min: &[f64; 3]| Bounds { min: *min, max: std::array::from_fn(|axis| min[axis] + f64::from(sides[axis]) / 2.0) };
        let cubes: Vec<Bounds<3>> = corners.iter().map(cube).collect();
        prop_assert_eq!(structures::cubes::richness(&solid.index(0).tree, &cubes, memory), Some(solid.richness_in(&cubes)));
        let squares: Vec<Bounds<2>> = cubes.iter().map(|b| Bounds { min: [b.min[0], b.min[1]], max: [b.max[0], b.max[1]] }).collect();
        prop_assert_eq!(structures::cubes::richness(&flat.index(0).tree, &squares, memory), Some(flat.richness_in(&squares)));
    }

    #[test]
    fn squares_of_any_sizes_match_a_scan_also_if_their_sides_are_rounded(
        mut cloud in cloud::<2>(), squares in prop::collection::vec((position::<2>(25), 0..25), 1..200),
        step in prop::sample::select(&[1.0, 0.1, 1e-300, 3e305][..]), memory in memory(),
    ) {
        cloud.positions.iter_mut().for_each(|at| *at = at.map(|at| at * step));
        let square = |&(centre, radius): &([f64; 2], i32)| {
            let [min, max] = [-radius, radius].map(|reach| centre.map(|at| at * step + f64::from(reach) * step));
            Bounds { min, max }
        };
        let squares: Vec<_> = squares.iter().map(square).collect();
        let answers = if cloud.positions.is_empty() { Vec::new() } else { structures::squares::richness(&cloud.index(0).tree, &squares, memory) };
        for (answer, expected) in answers.into_iter().zip(cloud.richness_in(&squares)) {
            prop_assert!(answer == Some(expected) || (answer.is_none() && step != 1.0), "{:?} for {}", answer, expected);
        }
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn rectangles_match_a_scan_at_any_tradeoff(
        mut cloud in cloud::<2>(), boxes in boxes(), tradeoff in prop::option::of(1..12usize),
        structure in prop::sample::select(RECTANGLES),
    ) {
        let len = cloud.positions.len().min(120 * tradeoff.unwrap_or(20).pow(2).min(6));
        cloud.positions.truncate(len);
        let mut builder = Index::builder(&cloud.positions, &cloud.categories[..len]).structure(structure);
        builder.tradeoff = tradeoff;
        prop_assert_eq!(builder.memory(usize::MAX).build().unwrap().richness(&boxes), cloud.richness_in(&boxes));
    }
}

const RECTANGLES: &[Structure] = &[
    Structure::Kaplan,
    Structure::KaplanBatch,
    Structure::GaoHe,
    Structure::GaoHeSmall,
    Structure::GaoHeSmallest,
];

#[test]
fn a_structure_for_rectangles_is_refused_with_an_amount_that_suffices() {
    let cloud = uniform(3000, 300);
    for &structure in RECTANGLES {
        let build = |megabytes: usize| {
            Index::builder(&cloud.positions, &cloud.categories)
                .structure(structure)
                .memory(megabytes << 20)
                .build()
        };
        let error = build(1).err().unwrap();
        assert_eq!(error.kind(), crate::ErrorKind::Resources);
        let megabytes = error.to_string().split(' ').nth(2).unwrap().parse().unwrap();
        assert_eq!(build(megabytes).unwrap().chooser.built(), []);
    }
}

fn uniform(count: usize, kinds: u32) -> Cloud<2> {
    let mut state = 1u64;
    let mut next = || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 33) as u32
    };
    let positions = (0..count).map(|_| [(); 2].map(|()| f64::from(next()) / 2f64.powi(31))).collect();
    Cloud { positions, categories: (0..count).map(|_| next() % kinds).collect(), weights: Vec::new() }
}

fn bands(count: usize, axis: usize) -> Vec<Bounds<2>> {
    let band = |number: usize| {
        let mut band = Bounds { min: [-1.0; 2], max: [2.0; 2] };
        (band.min[axis], band.max[axis]) = (0.1, 0.2 + (number % 50) as f64 / 100.0);
        band
    };
    (0..count).map(band).collect()
}

#[test]
fn a_structure_is_built_once_queries_have_paid_for_it_and_never_for_small_windows() {
    let cloud = uniform(100_000, 20_000);
    let index = cloud.index(1 << 30);
    let small: Vec<_> = cloud.positions.iter().map(|&at| Bounds { min: at, max: at }).collect();
    index.richness(&small);
    index.richness(&bands(3, 0));
    assert_eq!(index.chooser.built(), []);
    for band in bands(2000, 0) {
        index.richness(&[band]);
    }
    assert_eq!(index.chooser.built(), [(Structure::Band, 0b11)]);
}

#[test]
fn structures_keep_within_the_memory_and_the_last_used_stays() {
    let cloud = uniform(100_000, 20_000);
    let (tight, none) = (cloud.index(6 << 20), cloud.index(1 << 20));
    for axis in [0, 1] {
        assert_eq!(tight.richness(&bands(5000, axis)), none.richness(&bands(5000, axis)));
        assert_eq!(tight.chooser.built(), [(Structure::Band, 0b11 << (2 * axis))]);
    }
    assert_eq!(none.chooser.built(), []);
    let builder =
        Index::builder(&cloud.positions, &cloud.categories).memory(1 << 20).structure(Structure::Band);
    assert!(builder.build().err().unwrap().to_string().starts_with("structure=band needs 5 MB"));
}

#[test]
fn weights_do_not_cancel() {
    let positions = [[0.0, 0.0], [1.0, 1.0], [2.0, 2.0]];
    for (large, small) in [(1e18, 0.1f32.into()), (1e200, 1e-200)] {
        let weights = [large, small, small];
        let index = Index::builder(&positions, &[1; 3])
            .weights(&weights)
            .structure(Structure::Strips)
            .build()
            .unwrap();
        assert_eq!(
            index.totals(&[Bounds { min: [0.5; 2], max: [3.0; 2] }]).flatten().next().unwrap().weight,
            2.0 * small
        );
    }
}

#[test]
fn points_that_are_not_finite_are_refused() {
    let error = Index::builder(&[[0.0, 0.0], [1.0, f64::NAN]], &[1, 2]).build().err().unwrap();
    assert_eq!(error.to_string(), "Point 1 is at [1.0, NaN]. Coordinates must be finite");
}
