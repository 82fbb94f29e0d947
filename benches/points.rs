//! The point index against an R-tree with a reused seen-array, on one thread each, building included.
//! Prints a Markdown table: `cargo bench --bench points --no-default-features`.

use std::time::Instant;

use richness::points::{Bounds, Index, Structure};
use rstar::primitives::GeomWithData;
use rstar::{AABB, RTree};

mod random;
use random::Random;

const POINTS: usize = 5_000_000;
const SPECIES: usize = 10_000;
const WINDOWS: usize = 100_000;

/// Points in 2,000 clusters on the unit square, and species whose abundance falls as 1 / rank.
fn records(random: &mut Random) -> (Vec<[f64; 2]>, Vec<u32>) {
    let clusters: Vec<_> =
        (0..2000).map(|_| ([random.uniform(), random.uniform()], 0.002 + 0.02 * random.uniform())).collect();
    let record = |_| {
        let (centre, spread) = clusters[random.below(clusters.len())];
        (
            centre.map(|at| at + spread * random.normal()),
            (SPECIES as f64 + 1.0).powf(random.uniform()) as u32 - 1,
        )
    };
    (0..POINTS).map(record).unzip()
}

fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64())
}

/// The richness of each window, and the mean number of points in one.
fn by_r_tree(positions: &[[f64; 2]], species: &[u32], windows: &[Bounds<2>]) -> (Vec<u32>, usize) {
    let tree = RTree::bulk_load(
        positions.iter().zip(species).map(|(&at, &kind)| GeomWithData::new(at, kind)).collect(),
    );
    let (mut seen, mut points) = (vec![usize::MAX; SPECIES], 0);
    let count = |(number, window): (usize, &Bounds<2>)| {
        let mut richness = 0;
        _ = tree.locate_in_envelope_int(AABB::from_corners(window.min, window.max), |point| {
            richness += u32::from(std::mem::replace(&mut seen[point.data as usize], number) != number);
            points += 1;
            std::ops::ControlFlow::<()>::Continue(())
        });
        richness
    };
    (windows.iter().enumerate().map(count).collect(), points / windows.len())
}

fn main() {
    rayon::ThreadPoolBuilder::new().num_threads(1).build_global().expect("a thread pool");
    let mut random = Random(1);
    let (positions, species) = records(&mut random);
    let build = |memory| Index::builder(&positions, &species).memory(memory).build().expect("finite points");
    // Rectangles around random points, of this mean half-side, whose sides vary by half either way.
    let mut windows = |half: f64| {
        let window = |_| {
            let (centre, sides) =
                (positions[random.below(POINTS)], [(); 2].map(|()| half * (0.5 + random.uniform())));
            Bounds {
                min: [0, 1].map(|axis| centre[axis] - sides[axis]),
                max: [0, 1].map(|axis| centre[axis] + sides[axis]),
            }
        };
        (0..WINDOWS).map(window).collect::<Vec<_>>()
    };
    let (large, small) = (windows(0.05), windows(0.000_52));

    println!("| points in a window | R-tree | index | times as fast | target |\n|---|---|---|---|---|");
    for (windows, target) in [(&large, 20), (&small, 1)] {
        let ((expected, points), theirs) = timed(|| by_r_tree(&positions, &species, windows));
        let (got, ours) = timed(|| build(512 << 20).richness(windows));
        assert!(got == expected, "the index and the R-tree disagree");
        println!("| {points} | {theirs:.1} s | {ours:.2} s | {:.1} | {target} |", theirs / ours);
    }

    println!("\n| memory for bit sets | µs for a window with 1% of the points |\n|---|---|");
    for megabytes in [0, 1, 16, 512] {
        let index = build(megabytes << 20);
        println!("| {megabytes} MB | {:.0} |", timed(|| index.richness(&large)).1 * 1e6 / WINDOWS as f64);
    }

    println!("\n| equal squares with 1% of the points | the tree | the index's choice |\n|---|---|---|");
    let index = build(512 << 20);
    let tree =
        Index::builder(&positions, &species).structure(Structure::Tree).build().expect("finite points");
    for count in [WINDOWS, 10 * WINDOWS] {
        let centres = &positions[..count];
        let squares: Vec<_> = centres
            .iter()
            .map(|at| Bounds { min: at.map(|x| x - 0.05), max: at.map(|x| x + 0.05) })
            .collect();
        let ((expected, tree), (got, either)) =
            (timed(|| tree.richness(&squares)), timed(|| index.richness_around(centres, 0.05)));
        assert!(got == expected, "the sweep and the tree disagree");
        println!("| {count} | {tree:.1} s | {either:.1} s |");
    }
}
