//! The structures that change.

use std::hint::black_box;

use richness::points::dynamic::{FallingMinimum, GrowingRanges, OpenRanges, RangeMinimum, Staircase};
use richness::points::{Bounds, Index, LiveIndex, Structure};

use crate::clouds::{Shape, boxes, cloud, seconds};
use crate::random::Random;
use crate::{Ask, QUERIES, answers, heap, time_each};

/// Prints the figures of what `build` makes. Queries and updates go by their numbers.
fn measure<T, A>(
    build: impl FnOnce() -> T,
    query: impl Fn(&T, usize) -> A,
    update: Option<impl Fn(&mut T, usize)>,
) {
    let (before, mut own) = (heap::now(), build());
    println!("bytes {}", heap::now() - before);
    println!("each {}", time_each(QUERIES, |numbers| numbers.for_each(|at| _ = black_box(query(&own, at)))));
    if let Some(update) = update {
        println!("update {}", time_each(4096, |numbers| numbers.for_each(|at| update(&mut own, at))));
    }
}

fn filled<T: Default>(points: &[[f64; 2]], insert: impl Fn(&mut T, [f64; 2], u64)) -> T {
    let mut own = T::default();
    points.iter().zip(0..).for_each(|(&point, id)| insert(&mut own, point, id));
    own
}

/// Ranges that are half as wide as the points, and so low that about half of them are empty.
pub fn emptiness(way: &str, count: usize) {
    let mut random = Random(1);
    let mut points = |count: usize| Vec::from_iter((0..count).map(|_| [random.uniform(), random.uniform()]));
    let (points, more) = (points(count), points(QUERIES));
    let range = |at: usize| (more[at][0] / 2.0, more[at][0] / 2.0 + 0.5, 3.0 * more[at][1] / count as f64);
    match way {
        "scan" => {
            let any = |points: &Vec<[f64; 2]>, (min, max, top)| {
                points.iter().any(|&[x, y]| y <= top && min <= x && x <= max)
            };
            measure(|| points.clone(), |own, at| any(own, range(at)), None::<fn(&mut _, _)>)
        }
        "tree" => {
            let bounds = |(min, max, top)| Bounds { min: [min, -1.0], max: [max, top] };
            let build = || {
                Index::builder(&points, &vec![0; count])
                    .structure(Structure::Tree)
                    .own_threads(0)
                    .build()
                    .expect("an index")
            };
            measure(build, |own, at| own.richness(&[bounds(range(at))]), None::<fn(&mut _, _)>)
        }
        "OpenRanges" => measure(
            || filled(&points, OpenRanges::insert),
            |own, at| own.has_any(range(at).0..=range(at).1, range(at).2),
            Some(|own: &mut OpenRanges, at: usize| match at % 2 {
                0 => own.insert(more[at], 0),
                _ => _ = own.remove(points[at], at as u64),
            }),
        ),
        "GrowingRanges" => measure(
            || filled(&points, |own: &mut GrowingRanges, point, _| own.insert(point)),
            |own, at| own.has_any(range(at).0..=range(at).1, range(at).2),
            Some(|own: &mut GrowingRanges, at: usize| own.insert(more[at])),
        ),
        _ => measure(
            || filled(&points, |own: &mut Staircase, point, _| own.insert(point)),
            |own, at| own.has_any(range(at).1, range(at).2),
            Some(|own: &mut Staircase, at: usize| own.insert(more[at])),
        ),
    }
}

/// Ranges of half the array.
pub fn minimum(way: &str, count: usize) {
    let mut random = Random(1);
    let values = Vec::from_iter((0..count).map(|_| random.uniform()));
    let more = Vec::from_iter((0..QUERIES).map(|_| (random.below(count), random.uniform())));
    let range = |at: usize| more[at].0 / 2..(more[at].0 + count) / 2;
    match way {
        "scan" => measure(
            || values.clone(),
            |own, at| own[range(at)].iter().copied().reduce(f64::min),
            None::<fn(&mut _, _)>,
        ),
        "RangeMinimum" => measure(
            || RangeMinimum::new(&values),
            |own, at| own.least(range(at)),
            Some(|own: &mut RangeMinimum, at: usize| own.set(more[at].0, more[at].1)),
        ),
        _ => measure(
            || FallingMinimum::new(&values),
            |own, at| own.least(range(at)),
            Some(|own: &mut FallingMinimum, at: usize| own.lower(more[at].0, more[at].1)),
        ),
    }
}

/// Prints ratios to the static tree, after as many single updates as there are points.
pub fn live(name: &str, count: usize, kinds: usize) {
    let mut random = Random(1);
    let mut all =
        cloud::<2>(&mut random, if name == "sorted" { "uniform" } else { name }, count + count / 2, kinds);
    if name == "sorted" {
        all.positions.sort_by(|a, b| a[0].total_cmp(&b[0]));
    }
    let (before, mut live) = (heap::now(), LiveIndex::new().expect("an index"));
    let insert = |live: &mut LiveIndex<2>, part: std::ops::Range<usize>| {
        live.insert(&all.positions[part.clone()], &all.categories[part.clone()], &all.weights[part])
            .expect("points")
    };
    insert(&mut live, 0..count);
    let quarters = boxes::<2>(&mut random, Shape::Box, QUERIES);
    // What the nodes know of their categories is kept up to date only once queries have asked for it.
    let replace = |live: &mut LiveIndex<2>, numbers: std::ops::Range<usize>| {
        _ = [Ask::Richness, Ask::Totals].map(|ask| answers!(live, ask, kinds, quarters, 0..5));
        seconds(|| {
            numbers.for_each(|at| {
                _ = (live.remove(&[at as u64]).expect("an id"), insert(live, count + at..count + at + 1))
            })
        })
    };
    // The last part ends shortly before the tree is built anew, when it is at its worst.
    let (half, last) = (count / 4 + 1, count / 2 - 10);
    let updates = (replace(&mut live, 0..half) + replace(&mut live, half..last)) / (2 * last) as f64;
    let (alive, mut fixed) = (last..count + last, None);
    let builder = Index::builder(&all.positions[alive.clone()], &all.categories[alive.clone()])
        .weights(&all.weights[alive.clone()]);
    println!("bytes {}", (heap::now() - before) / count);
    println!("update {}", updates / seconds(|| fixed = builder.structure(Structure::Tree).build().ok()));
    let fixed = fixed.expect("an index");

    let small = |at: usize| all.positions[alive.start + at * 7919 % count];
    let small =
        Vec::from_iter((0..QUERIES).map(small).map(|min| Bounds { min, max: min.map(|at| at + 0.002) }));
    let open = boxes::<2>(&mut random, Shape::ThreeSided, QUERIES);
    for (shape, boxes) in [("small", &small), ("quarter", &quarters), ("open", &open)] {
        for (query, ask) in [("richness", Ask::Richness), ("totals", Ask::Totals), ("points", Ask::Points)] {
            assert_eq!(answers!(live, ask, kinds, boxes, 0..20), answers!(fixed, ask, kinds, boxes, 0..20));
            let own = time_each(QUERIES, |numbers| _ = answers!(live, ask, kinds, boxes, numbers));
            println!(
                "{query}_{shape} {}",
                own / time_each(QUERIES, |numbers| _ = answers!(fixed, ask, kinds, boxes, numbers))
            );
        }
    }
    drop((fixed, small, open));
    (alive.start..alive.end - count / 10).for_each(|id| _ = live.remove(&[id as u64]).expect("an id"));
    println!("bytes_left {}", (heap::now() - before - size_of_val(&quarters[..])) / live.len());
}
