//! The time of each kind of query on 2 million points, on one thread, for benches/structures.py.
//!
//! It prints a line for each case and way: the case, the cloud, the way, the seconds before queries run at full
//! speed, and the µs for a query. The way `tree` is the plain k-d tree, which the others are compared with.

use std::hint::black_box;

use richness::points::{Bounds, Index};

mod clouds;
mod random;
use clouds::{Cloud, Shape, boxes, cloud, seconds};
use random::Random;

const POINTS: usize = 2_000_000;
/// The best of so many turns counts, each of about so many seconds, on boxes of its own.
const TURNS: usize = 5;
const PATIENCE: f64 = 0.06;

#[derive(Clone, Copy, PartialEq)]
enum Ask {
    Richness,
    /// The richness of as many boxes as there are points, building included.
    Batch,
    Totals,
    WeightedTotals,
    Points,
}

fn index<const D: usize>(cloud: &Cloud<D>, ask: Ask, way: &str) -> Index<D> {
    let weights = if ask == Ask::WeightedTotals { &cloud.weights[..] } else { &[] };
    let builder = Index::builder(&cloud.positions, &cloud.categories).weights(weights);
    builder.structure(way.parse().expect("a structure")).build().expect("finite points")
}

/// Returns a number that depends on every answer.
fn run<const D: usize>(index: &Index<D>, ask: Ask, kinds: usize, boxes: &[Bounds<D>]) -> u64 {
    let chosen =
        |number: usize| Vec::from_iter((0..10).map(|own| ((number * 7919 + own * 104_729) % kinds) as u32));
    black_box(match ask {
        Ask::Richness | Ask::Batch => index.richness(boxes).into_iter().map(u64::from).sum(),
        Ask::Points => boxes
            .iter()
            .enumerate()
            .flat_map(|(number, own)| index.points(own, &chosen(number)))
            .sum::<usize>() as u64,
        _ => index
            .totals(boxes)
            .flatten()
            .map(|total| u64::from(total.count) * u64::from(total.category))
            .sum(),
    })
}

fn measure<const D: usize>(case: &str, ask: Ask, shape: Shape, kinds: usize, structure: &str) {
    let wanted: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    for name in ["uniform", "clustered", "ranges"] {
        if !wanted.iter().all(|word| format!("{case} {name}").contains(word)) {
            continue;
        }
        let mut random = Random(1);
        let cloud = cloud::<D>(&mut random, name, POINTS, kinds);
        let mut boxes = boxes::<D>(&mut random, shape, if ask == Ask::Batch { POINTS } else { 100_000 });
        if case.starts_with("small") {
            let around = |&min: &[f64; D]| Bounds { min, max: min.map(|at| at + 0.002) };
            boxes = cloud.positions[..boxes.len()].iter().map(around).collect();
        }
        for way in ["tree", "auto"].into_iter().chain(structure.split_whitespace()) {
            let (mut built, is_tree) = (None, way == "tree");
            let building = seconds(|| built = Some(index(&cloud, ask, way)));
            let Some(index) = built else { continue };
            let check = |count: usize| run(&index, ask, kinds, &boxes[..count]);
            let (before, each, sum) = if ask == Ask::Batch && !is_tree {
                let mut counts = Vec::new();
                let all = building + seconds(|| counts = index.richness(&boxes));
                (0.0, all / POINTS as f64, counts[..50].iter().copied().map(u64::from).sum())
            } else {
                // Left to itself, the index is asked until it has built what it will.
                let paying =
                    if way == "auto" { [100_000, 12_000][usize::from(ask != Ask::Richness)] } else { 50 };
                let first = seconds(|| _ = check(paying));
                let count = ((PATIENCE * 100.0 / seconds(|| _ = check(100))) as usize)
                    .clamp(100, boxes.len() / TURNS);
                let turns = boxes
                    .rchunks(count)
                    .take(TURNS)
                    .map(|boxes| seconds(|| _ = run(&index, ask, kinds, boxes)));
                let each = turns.fold(f64::INFINITY, f64::min) / count as f64;
                (
                    (first - each * paying as f64).max(0.0),
                    each + if ask == Ask::Batch { building / POINTS as f64 } else { 0.0 },
                    check(50),
                )
            };
            println!("{case}\t{name}\t{way}\t{before:.2}\t{:.2}\t{sum}", each * 1e6);
        }
    }
}

fn main() {
    rayon::ThreadPoolBuilder::new().num_threads(1).build_global().expect("a thread pool");
    let many = POINTS / 10;
    measure::<2>("points of 10 categories, K = 10,000", Ask::Points, Shape::Box, 10_000, "concurrent forest");
    measure::<2>("boxes in 2D, K = 100", Ask::Richness, Shape::Box, 100, "buckets");
    measure::<3>("boxes in 3D, K = 100", Ask::Richness, Shape::Box, 100, "buckets");
    measure::<2>("bands, K = 10,000", Ask::Richness, Shape::Band, 10_000, "band");
    measure::<2>("orthants in 2D, K = n/10", Ask::Richness, Shape::Orthant, many, "");
    measure::<3>("orthants in 3D, K = n/10", Ask::Richness, Shape::Orthant, many, "");
    measure::<2>("three sides, K = n/10", Ask::Richness, Shape::ThreeSided, many, "");
    measure::<3>("n cubes of one size, K = n/10", Ask::Batch, Shape::OneSize, many, "");
    measure::<2>("n squares of any sizes, K = n/10", Ask::Batch, Shape::Square, many, "");
    measure::<2>("totals, K = 100", Ask::Totals, Shape::Box, 100, "");
    measure::<2>("totals, K = 1,000", Ask::Totals, Shape::Box, 1000, "");
    measure::<2>("weighted totals, K = 100", Ask::WeightedTotals, Shape::Box, 100, "");
    measure::<2>("weighted totals, K = 1,000", Ask::WeightedTotals, Shape::Box, 1000, "");
    measure::<2>("small boxes, K = 10,000", Ask::Richness, Shape::Box, 10_000, "");
    measure::<2>("small boxes' totals, K = 10,000", Ask::Totals, Shape::Box, 10_000, "");
}
