//! One measurement for benches/papers.py: papers FAMILY WAY POINTS [TRADEOFF]
//!
//! It prints lines of a name and a number: `each` is the µs for a query on one thread, `update` those for an update,
//! `bytes` what the structure takes, `peak` what the process took, and `check` depends on the first answers.

mod changing;
#[path = "../clouds/mod.rs"]
mod clouds;
mod heap;
#[path = "../random/mod.rs"]
mod random;

use std::hint::black_box;
use std::ops::Range;

use clouds::{Cloud, Shape, boxes, cloud, seconds};
use random::Random;
use richness::points::{Bounds, Index};
use richness::{Options, Raster, focal};

const QUERIES: usize = 50_000;
const CHECKED: usize = 3;

#[derive(Clone, Copy, PartialEq)]
enum Ask {
    Richness,
    /// As many boxes as there are points, building included.
    Batch,
    Totals,
    Points,
}

/// The µs for each of `count` things, from the best of five turns of about 40 ms on things of their own.
fn time_each(count: usize, mut work: impl FnMut(Range<usize>)) -> f64 {
    let mut len = 1;
    while len < count / 16 && seconds(|| work(len..2 * len)) < 0.02 {
        len *= 2;
    }
    let turns = (2..7).map(|turn| seconds(|| work(turn * len..(turn + 1) * len)));
    1e6 * turns.fold(f64::INFINITY, f64::min) / len as f64
}

/// Ten categories, for the box with this number.
fn chosen(number: usize, kinds: usize) -> Vec<u32> {
    (0..10).map(|own| ((number * 7919 + own * 104_729) % kinds) as u32).collect()
}

/// The answers for `boxes[numbers]`, added up. Either kind of index gives them.
macro_rules! answers {
    ($index:expr, $ask:expr, $kinds:expr, $boxes:expr, $numbers:expr) => {
        std::hint::black_box(match $ask {
            Ask::Richness | Ask::Batch => {
                $index.richness(&$boxes[$numbers]).into_iter().map(|own| own as usize).sum::<usize>()
            }
            Ask::Totals => $index.totals(&$boxes[$numbers]).flatten().map(|own| own.count as usize).sum(),
            Ask::Points => {
                $numbers.map(|at| $index.points(&$boxes[at], &crate::chosen(at, $kinds)).len()).sum()
            }
        })
    };
}
use answers;

fn scan<const D: usize>(
    cloud: &Cloud<D>,
    ask: Ask,
    kinds: usize,
    bounds: &Bounds<D>,
    number: usize,
) -> usize {
    let mut counts = vec![0u32; kinds];
    for (at, &category) in cloud.positions.iter().zip(&cloud.categories) {
        let inside = (0..D)
            .fold(true, |all, axis| all & (bounds.min[axis] <= at[axis]) & (at[axis] <= bounds.max[axis]));
        counts[category as usize] += u32::from(inside);
    }
    match ask {
        Ask::Richness | Ask::Batch => counts.iter().filter(|&&count| count > 0).count(),
        Ask::Totals => counts.iter().map(|&count| count as usize).sum(),
        Ask::Points => {
            chosen(number, kinds).iter().map(|&own| std::mem::take(&mut counts[own as usize]) as usize).sum()
        }
    }
}

struct Run {
    way: String,
    points: usize,
    tradeoff: Option<usize>,
}

impl Run {
    fn index<const D: usize>(&self, ask: Ask, shape: Shape, kinds: usize) {
        let mut random = Random(1);
        let mut cloud = cloud::<D>(&mut random, "uniform", self.points, kinds);
        cloud.weights = Vec::new();
        let batch = match &self.way[..] {
            "kaplan_batch" => Some(self.points / 512),
            "scan" | "tree" => None,
            _ => (ask == Ask::Batch).then_some(self.points),
        };
        let (boxes, before) = (boxes::<D>(&mut random, shape, batch.unwrap_or(QUERIES)), heap::now());
        if self.way == "scan" {
            let all = |numbers: Range<usize>| {
                numbers.map(|at| scan(&cloud, ask, kinds, &boxes[at], at)).sum::<usize>()
            };
            println!("each {}", time_each(QUERIES, |numbers| _ = black_box(all(numbers))));
            return println!("check {}\nbytes {}", all(0..CHECKED), (8 * D + 4) * self.points);
        }
        let builder = Index::builder(&cloud.positions, &cloud.categories)
            .structure(self.way.parse().expect("a structure"));
        let builder = self
            .tradeoff
            .into_iter()
            .fold(builder.memory(usize::MAX / 2), richness::points::Builder::tradeoff);
        let pool = rayon::ThreadPoolBuilder::new().build().expect("a thread pool");
        let index = pool.install(|| builder.build()).expect("an index");
        if batch.is_some() {
            let mut counts = Vec::new();
            println!("each {}", 1e6 * seconds(|| counts = index.richness(&boxes)) / boxes.len() as f64);
            return println!(
                "check {}\nbytes {}",
                counts[..CHECKED].iter().sum::<u32>(),
                heap::peak() - before
            );
        }
        println!("check {}", pool.install(|| answers!(index, ask, kinds, boxes, 0..CHECKED)));
        println!("bytes {}", heap::now() - before);
        println!("each {}", time_each(QUERIES, |numbers| _ = answers!(index, ask, kinds, boxes, numbers)));
    }

    /// Patches of 10 x 10 cells with 100 categories, in a window a twentieth of the raster across.
    fn raster(&self) {
        let (side, mut random) = (self.points.isqrt(), Random(1));
        let patches = Vec::from_iter((0..(side / 10 + 1).pow(2)).map(|_| random.below(100) as u8));
        let cells = Vec::from_iter(
            (0..side * side).map(|at| patches[at / side / 10 * (side / 10 + 1) + at % side / 10]),
        );
        let radius = side / 40;
        let before = heap::now();
        if self.way == "scan" {
            let window = |at: usize| {
                let ([x, y], mut seen) =
                    ([at * 7919, at * 104_729].map(|own| own % (side - 2 * radius)), [0u8; 256]);
                (y..=y + 2 * radius)
                    .flat_map(|y| &cells[y * side + x..][..=2 * radius])
                    .for_each(|&own| seen[own as usize] = 1);
                _ = black_box(seen.iter().sum::<u8>());
            };
            return println!(
                "each {}\nbytes {}",
                time_each(QUERIES, |numbers| numbers.for_each(window)),
                cells.len()
            );
        }
        let mut options = Options::default();
        options
            .set("shape", &self.way)
            .and_then(|own| own.set("nprocs", "1")?.set("memory", "4000")?.radius(&[radius as f64]))
            .expect("options");
        let map = || _ = focal(&Raster::new(&cells, side).expect("a raster"), &options).expect("a map");
        println!(
            "each {}",
            1e6 * (0..2).map(|_| seconds(map)).fold(f64::INFINITY, f64::min) / cells.len() as f64
        );
        println!("bytes {}", heap::peak() - before);
    }
}

fn main() {
    let words: Vec<String> = std::env::args().skip(1).collect();
    let [family, way, numbers @ ..] = &words[..] else { return };
    let numbers: Vec<usize> = numbers.iter().map(|number| number.parse().expect("a number")).collect();
    let (run, many) =
        (Run { way: way.clone(), points: numbers[0], tradeoff: numbers.get(1).copied() }, numbers[0] / 10);
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .use_current_thread()
        .build_global()
        .expect("a thread pool");
    match &family[..] {
        "rasters" => run.raster(),
        "rectangles" => run.index::<2>(Ask::Richness, Shape::Box, many),
        "6d" => run.index::<6>(Ask::Richness, Shape::Box, 100),
        "bands" => run.index::<2>(Ask::Richness, Shape::Band, many),
        "orthants" => run.index::<2>(Ask::Richness, Shape::Orthant, many),
        "three" => run.index::<2>(Ask::Richness, Shape::ThreeSided, many),
        "cubes" => run.index::<3>(Ask::Batch, Shape::OneSize, many),
        "squares" => run.index::<2>(Ask::Batch, Shape::Square, many),
        "totals" => run.index::<2>(Ask::Totals, Shape::Box, 100),
        "points" => run.index::<2>(Ask::Points, Shape::ThreeSided, run.points / 200),
        "empty" => changing::emptiness(way, run.points),
        "minimum" => changing::minimum(way, run.points),
        "live" => changing::live(way, run.points, run.tradeoff.unwrap_or(100)),
        _ => panic!("{family} is not a family"),
    }
    println!("peak {}", heap::peak());
}
