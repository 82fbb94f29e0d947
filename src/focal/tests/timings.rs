//! The measurements from which `cost.rs` is fitted: `cargo test --release --lib timings -- --ignored --nocapture --test-threads 1`.
//!
//! Each prints the ns a cell of its kernels, and then where each kernel is furthest ahead. One that wins nowhere can go.

use std::collections::BTreeMap;
use std::time::Instant;

use super::*;
use crate::focal::amounts::{Amounts, Counter, ROOM};

/// The categories, the size of their patches, and the specks in a thousand cells.
const LANDS: [(u64, usize, u64); 7] =
    [(6, 30, 0), (14, 30, 20), (15, 4, 100), (100, 45, 0), (7000, 30, 0), (250, 1, 0), (60_000, 4, 0)];
const RADII: [f64; 5] = [1.0, 3.0, 12.0, 50.0, 200.0];

struct Case<'a> {
    simd: Vectors,
    view: &'a View<'a, u16>,
    window: &'a Footprint,
    area: Rect,
}

/// `run` gets a case and the place of a kernel in `names`, or one more for the model's choice. It returns false if it skips them.
fn compare(names: &[&str], mut run: impl FnMut(&Case, usize) -> bool) {
    let (simd, mut leads) = (Vectors::best().unwrap(), BTreeMap::new());
    println!("{}: {} / chosen", simd.name(), names.join(" / "));
    for (categories, patch, specks) in LANDS {
        let land = Landscape { width: 1536, height: 768, categories, patch, specks, nulls: 0, seed: 1 };
        let (planes, area) = (planes::<u16>(&land, &[land.cells(0)], simd), Rect::new(256..1280, 256..512));
        let view = &View::of(&planes, categories as usize + 1);
        let about = format!("{categories} categories, {:.3} runs a cell", view.run_density(area));
        println!("{about}");
        for (name, disk, is_ring) in [("square", false, false), ("disk", true, false), ("ring", true, true)] {
            print!("  {name:6}");
            for radius in RADII {
                let shape = Regular { hole: is_ring.then_some(radius / 2.0), ..plain(disk, radius, radius) };
                let case = Case { simd, view, window: &footprint(&land, shape, 1.0), area };
                let times = Vec::from_iter((0..=names.len()).map(|kernel| {
                    let (mut best, start) = (f64::INFINITY, Instant::now());
                    // Quick kernels get a second and a third try.
                    for _ in (0..3).take_while(|_| start.elapsed().as_millis() < 50) {
                        let start = Instant::now();
                        if run(&case, kernel) {
                            best = best.min(start.elapsed().as_secs_f64() * 1e9 / area.cells() as f64);
                        }
                    }
                    best
                }));
                print!(
                    "  r={radius} {:26}",
                    Vec::from_iter(times.iter().map(|time| format!("{time:.1}").replace("inf", "-")))
                        .join("/")
                );
                for (kernel, &own) in names.iter().enumerate().filter(|own| times[own.0].is_finite()) {
                    let others = (0..names.len()).filter(|&other| other != kernel).map(|other| times[other]);
                    let lead = others.fold(f64::INFINITY, f64::min) / times[kernel];
                    if lead.is_finite() && leads.get(own).is_none_or(|best: &(f64, String)| lead > best.0) {
                        leads.insert(own, (lead, format!("{name} of radius {radius}, {about}")));
                    }
                }
            }
            println!();
        }
    }
    for (name, (lead, place)) in leads {
        println!("{name}: {lead:.1} times as fast as the next, in a {place}");
    }
}

/// Tests keep few steps of a staircase, so large squares on noise are slower here than in the program.
#[test]
#[ignore = "a measurement, not a test"]
fn richness() {
    use Kernel::*;
    let (mut kernels, mut output) = (Kernels::new(Vectors::best().unwrap()), OutputBlock::default());
    let names = ["staircases", "envelopes", "covers", "masks", "direct", "amounts"];
    compare(&names, |&Case { view, window, area, .. }, kernel| {
        kernels.forced = [Bounded, Bounded, Covers, Masks, Direct, Amounts].get(kernel).copied();
        let suits = match names.get(kernel) {
            Some(&"staircases") => matches!(window.form, Form::Rectangle),
            Some(&"envelopes") => matches!(window.form, Form::Ellipse(_)),
            Some(&"masks") => window.reach_x * view.ids <= 60_000,
            Some(&"direct") => window.reach_x <= 3,
            _ => true,
        };
        if suits {
            output.reset(area, 1);
            kernels.richness(
                view,
                Footprints::Same(window),
                Depth::Reach(0),
                area,
                &Stop::default(),
                &mut output,
            );
        }
        suits
    });
}

#[test]
#[ignore = "a measurement, not a test"]
fn shannon() {
    let mut amounts = Amounts::default();
    compare(&["differences", "bit planes", "sliding"], |&Case { simd, view, window, area }, kernel| {
        amounts.forced = [Counter::Differences, Counter::BitPlanes, Counter::Sliding].get(kernel).copied();
        let suits = amounts.forced != Some(Counter::BitPlanes) || view.ids < 200;
        let counting = Counting {
            view,
            windows: Footprints::Same(window),
            weights: &vec![1; view.height()],
            limits: AmountLimits { cells: window.cells(), lightest: 1, heaviest: 1 },
            tallies: if suits { &[Tally::Total, Tally::Entropy] } else { &[] },
            parameters: &Parameters::default(),
            values: &[],
            keys: &[],
            chosen: &[],
            stop: &Stop::default(),
        };
        amounts.count(simd, counting, ROOM, area, &mut |_| {});
        suits
    });
}

#[test]
#[ignore = "a measurement, not a test"]
fn weights() {
    compare(&["direct sums", "transforms"], |&Case { simd, view, window, area }, kernel| {
        if view.ids > 101 || window.reach_x > 50 {
            return false;
        }
        let (keys, classes): (Vec<_>, Vec<_>) =
            (0..view.ids as u32).map(|id| (crate::categories::Key(id.into()), id)).unzip();
        let weight = |dx: i32, dy: i32| (-f64::from(dx).hypot(dy.into()) / window.reach_x as f64).exp();
        let rows = || window.spans.iter().map(|span| (span.left..=span.right).map(|dx| weight(dx, span.dy)));
        let task = Weighing {
            view,
            windows: Footprints::Same(window),
            weigh: &|_, weights| *weights = rows().flatten().collect(),
            number: Some(0),
            classes: &classes,
            keys: &keys,
            room: 1 << 26,
            stop: &Stop::default(),
        };
        let mut weigher = Weigher::default();
        weigher.forced_fourier = [false, true].get(kernel).copied();
        weigher.weigh(simd, &task, area, &mut |_| {});
        true
    });
}
