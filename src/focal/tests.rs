//! Every kernel, at every SIMD level of this machine, against a loop over the window.

use std::collections::BTreeMap;

use proptest::prelude::*;

use super::counts::Counter;
use super::*;
use crate::raster::Grid;
use crate::testing::{Landscape, seeded};
use crate::window::{Footprint, Regular, Units, Wedge, WindowSpec};

fn planes<T: Id>(land: &Landscape, layers: &[Vec<u32>], simd: Vectors) -> Vec<Plane<T>> {
    let plane = |cells: &Vec<u32>| {
        let mut plane = Plane::default();
        plane.reset(land.width, land.height);
        for (y, row) in cells.chunks(land.width).enumerate() {
            plane
                .ids_mut(y)
                .iter_mut()
                .zip(row)
                .for_each(|(id, &cell)| *id = T::try_from(cell as usize).ok().unwrap());
        }
        plane.mark_runs(simd);
        plane
    };
    layers.iter().map(plane).collect()
}

/// The reference: the row and the id of each cell of a window that is not null.
fn window_cells(
    land: &Landscape,
    cells: &[u32],
    window: &Footprint,
    x: usize,
    y: usize,
    mut visit: impl FnMut(usize, u32),
) {
    for span in &window.spans {
        for dx in span.left..=span.right {
            let (x, y) = (x.wrapping_add_signed(dx as isize), y.wrapping_add_signed(span.dy as isize));
            if x < land.width && y < land.height && cells[y * land.width + x] != 0 {
                visit(y, cells[y * land.width + x]);
            }
        }
    }
}

fn footprint(land: &Landscape, shape: Regular, cell_height: f64) -> Footprint {
    let grid = Grid {
        transform: Some([0.0, 1.0, 0.0, 0.0, 0.0, -cell_height]),
        ..Grid::new(land.width, land.height)
    };
    Window::new(&WindowSpec::Regular(shape), &grid, false).unwrap().footprint(0).into_owned()
}

fn plain(disk: bool, radius: f64, half_height: f64) -> Regular {
    Regular { disk, radius, half_height, units: Units::Cells, hole: None, wedge: None }
}

/// Windows of every form, each with the height of a cell whose width is 1.
fn shapes(most: u32) -> impl Strategy<Value = (Regular, f64)> {
    let radius = move || prop_oneof![0..4u32, 0..most / 4, 0..most].prop_map(f64::from);
    let ellipse = |(radius, cell_height): (f64, f64)| {
        (Regular { units: Units::Map, ..plain(true, radius, radius) }, cell_height)
    };
    prop_oneof![
        (radius(), radius()).prop_map(|(x, y)| (plain(false, x, y), 1.0)),
        radius().prop_map(|radius| (plain(true, radius, radius), 1.0)),
        (1.0..f64::from(most), prop_oneof![Just(1.0), Just(2.0), 0.2..5.0]).prop_map(ellipse),
        (any::<bool>(), radius(), 0.0..1.0, 0.0..360.0, 0.0..360.0).prop_map(
            |(disk, radius, hole, from, to)| {
                (
                    Regular {
                        hole: Some(radius * hole),
                        wedge: Some(Wedge::new(from, to)),
                        ..plain(disk, radius, radius)
                    },
                    1.0,
                )
            }
        ),
    ]
}

/// A part of the raster, often all of it.
fn part(land: &Landscape, [left, right, top, bottom]: [u8; 4]) -> Rect {
    let cut = |length: usize, share: u8| (length - 1) * usize::from(share.saturating_sub(128)) / 256;
    Rect::new(
        cut(land.width, left)..land.width - cut(land.width, right),
        cut(land.height, top)..land.height - cut(land.height, bottom),
    )
}

fn check_richness<T: Id>(
    land: &Landscape,
    window: &Footprint,
    layers: usize,
    depth: Depth,
    area: Rect,
) -> Result<(), TestCaseError> {
    let cells: Vec<Vec<u32>> = (0..layers).map(|layer| land.cells(layer)).collect();
    let (mut expected, mut seen) = (Vec::new(), vec![usize::MAX; land.categories as usize + 1]);
    for result in 0..depth.results(layers) {
        for (x, y) in area.rows().flat_map(|y| area.columns().map(move |x| (x, y))) {
            let mut richness = 0;
            for layer in &cells[depth.layers(result, layers)] {
                window_cells(land, layer, window, x, y, |_, id| {
                    richness += u32::from(
                        std::mem::replace(&mut seen[id as usize], expected.len()) != expected.len(),
                    );
                });
            }
            expected.push(richness);
        }
    }
    for simd in Vectors::available() {
        let planes = planes::<T>(land, &cells, simd);
        let view = View::of(&planes, land.categories as usize + 1);
        // One set of kernels does every run, so that what a run leaves in its scratch space is tested too.
        let mut kernels = Kernels::new(simd);
        for forced in
            [Some(Kernel::Bounded), Some(Kernel::Masks), Some(Kernel::Direct), None, Some(Kernel::Bounded)]
        {
            let slow = match forced {
                Some(Kernel::Direct) => window.cells() > 60,
                Some(Kernel::Masks) => land.categories > 1000 && window.cells() > 1000,
                _ => false,
            };
            if slow {
                continue;
            }
            let mut canvas = Canvas::default();
            canvas.reset(area, depth.results(layers));
            canvas.cells_mut().fill(77_777);
            kernels.forced = forced;
            kernels.richness(&view, Footprints::Same(window), depth, area, &Stop::default(), &mut canvas);
            let wrong = canvas.cells_mut().iter().zip(&expected).position(|(got, expected)| got != expected);
            prop_assert_eq!(wrong, None, "{:?} at {:?}", forced, simd);
        }
    }
    Ok(())
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn every_kernel_counts_the_categories_in_any_window(
        land in Landscape::arbitrary(150), (shape, cell_height) in shapes(40), cuts in any::<[u8; 4]>(), wide in any::<bool>(),
    ) {
        let check = if wide { check_richness::<u32> } else { check_richness::<u16> };
        check(&land, &footprint(&land, shape, cell_height), 1, Depth::Reach(0), part(&land, cuts))?;
    }

    #[test]
    fn every_kernel_counts_the_categories_in_a_box(
        land in Landscape::arbitrary(50), reach in (0..14u32, 0..14u32, 0..7usize), layers in 1..7usize,
        flatten in any::<bool>(), cuts in any::<[u8; 4]>(),
    ) {
        let window = footprint(&land, plain(false, reach.0.into(), reach.1.into()), 1.0);
        let depth = if flatten { Depth::All } else { Depth::Reach(reach.2) };
        check_richness::<u16>(&land, &window, layers, depth, part(&land, cuts))?;
    }

    #[test]
    fn every_counter_finds_the_amount_of_each_category(
        land in Landscape::arbitrary(50), (shape, cell_height) in shapes(12), cuts in any::<[u8; 4]>(),
    ) {
        let (window, area, cells) = (footprint(&land, shape, cell_height), part(&land, cuts), [land.cells(0)]);
        let weights: Vec<i64> = (1..=land.height as i64).collect();
        let mut expected = Vec::new();
        for (x, y) in area.rows().flat_map(|y| area.columns().map(move |x| (x, y))) {
            let mut amounts = BTreeMap::new();
            window_cells(&land, &cells[0], &window, x, y, |y, id| *amounts.entry(id).or_insert(0.0) += weights[y] as f64);
            expected.push(Vec::from_iter(amounts));
        }
        for simd in Vectors::available() {
            let planes = planes::<u32>(&land, &cells, simd);
            let view = &View::of(&planes, land.categories as usize + 1);
            let mut kernels = Kernels::new(simd);
            for counter in [Counter::Columns, Counter::Differences, Counter::Sliding] {
                kernels.counts.forced = Some(counter);
                let counting = Counting { view, windows: Footprints::Same(&window), weights: &weights, keys: &[], stop: &Stop::default() };
                let mut got: Vec<Vec<(u32, f64)>> = vec![Vec::new(); area.cells()];
                kernels.count(counting, area, &mut |y, columns, histogram| {
                    let amounts = Vec::from_iter(BTreeMap::from_iter(histogram.ids.iter().copied().zip(histogram.amounts.iter().copied())));
                    columns.for_each(|x| got[(y - area.y) * area.width + x - area.x].extend(&amounts));
                });
                prop_assert!(got == expected, "{:?} at {:?}", counter, simd);
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn windows_as_large_as_the_raster_are_exact(land in Landscape::arbitrary(190), (shape, cell_height) in shapes(230)) {
        check_richness::<u16>(&land, &footprint(&land, shape, cell_height), 1, Depth::Reach(0), part(&land, [0; 4]))?;
    }
}

#[test]
fn a_disk_with_more_runs_than_a_strip_keeps_is_done_in_batches() {
    let land =
        Landscape { width: 1500, height: 1400, categories: 60_000, patch: 1, specks: 900, nulls: 0, seed: 1 };
    let window = footprint(&land, plain(true, 640.0, 640.0), 1.0);
    assert!(matches!(window.form, Form::Ellipse(_)));
    check_richness::<u16>(&land, &window, 1, Depth::Reach(0), Rect::new(700..730, 690..700)).unwrap();
}

#[test]
fn disks_of_any_whole_radius_get_the_bounded_kernel() {
    let land =
        Landscape { width: 20_000, height: 9_000, categories: 1, patch: 1, specks: 0, nulls: 0, seed: 0 };
    for radius in (1..1200).chain([2610, 5000, 9999, 20_000]).map(f64::from) {
        for units in [Units::Cells, Units::Map] {
            let form = footprint(&land, Regular { units, ..plain(true, radius, radius) }, 1.0).form;
            assert!(matches!(form, Form::Ellipse(_)), "radius {radius} in {units:?}");
        }
    }
}

/// Prints the ns a cell of each kernel, from which `cost.rs` is fitted:
/// `cargo test --release kernel_timings -- --ignored --nocapture`.
#[test]
#[ignore = "a measurement, not a test"]
fn kernel_timings() {
    let simd = Vectors::best().unwrap();
    println!("{}: bounded / masks / direct / chosen", simd.name());
    for (categories, patch, specks) in
        [(6, 30, 0), (6, 30, 100), (14, 30, 20), (30, 30, 50), (100, 45, 0), (250, 1, 0), (60_000, 4, 0)]
    {
        let land = Landscape { width: 2048, height: 1024, categories, patch, specks, nulls: 0, seed: 1 };
        let (planes, area) = (planes::<u16>(&land, &[land.cells(0)], simd), Rect::new(512..1536, 256..768));
        let view = View::of(&planes, categories as usize + 1);
        println!("{categories} categories, {:.3} runs a cell", view.run_density(area));
        for disk in [false, true] {
            print!("  {}", if disk { "disk  " } else { "square" });
            for radius in [1.0, 2.0, 5.0, 12.0, 25.0, 50.0] {
                let window = footprint(&land, plain(disk, radius, radius), 1.0);
                let (mut kernels, mut canvas) = (Kernels::new(simd), Canvas::default());
                canvas.reset(area, 1);
                let times =
                    [Some(Kernel::Bounded), Some(Kernel::Masks), Some(Kernel::Direct), None].map(|forced| {
                        kernels.forced = forced;
                        let time = |_| {
                            let start = std::time::Instant::now();
                            kernels.richness(
                                &view,
                                Footprints::Same(&window),
                                Depth::Reach(0),
                                area,
                                &Stop::default(),
                                &mut canvas,
                            );
                            start.elapsed().as_secs_f64() * 1e9 / area.cells() as f64
                        };
                        let runs = if forced == Some(Kernel::Direct) && radius > 2.0 { 0 } else { 3 };
                        (0..runs).map(time).reduce(f64::min).map_or("-".into(), |time| format!("{time:.1}"))
                    });
                print!("  r={radius} {:19}", times.join("/"));
            }
            println!();
        }
    }
}
