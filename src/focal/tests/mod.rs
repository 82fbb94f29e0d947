//! Every kernel, at every SIMD level of this machine, against a loop over the window.

mod amounts;
mod timings;
mod values;
mod weighted;

use proptest::prelude::*;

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
    Window::new(&WindowSpec::Regular(shape), &grid, false).unwrap().footprint(0, 0).into_owned()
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

/// A window for each row: each of `shapes` in turn, for `rows` rows.
fn by_row(land: &Landscape, shapes: &[(Regular, f64)], rows: usize) -> Vec<Footprint> {
    let windows: Vec<_> = shapes.iter().map(|&(shape, height)| footprint(land, shape, height)).collect();
    (0..land.height).map(|y| windows[y / rows % windows.len()].clone()).collect()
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
    windows: Footprints,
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
                window_cells(land, layer, windows.at(y), x, y, |_, id| {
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
        let all = [Kernel::Bounded, Kernel::Masks, Kernel::Direct, Kernel::Covers, Kernel::Amounts].map(Some);
        for forced in all.into_iter().chain([None, Some(Kernel::Bounded), Some(Kernel::Covers)]) {
            let cells = windows.at(area.y).cells();
            let slow = match forced {
                Some(Kernel::Direct) => cells > 60,
                Some(Kernel::Masks) => land.categories > 1000 && cells > 1000,
                Some(Kernel::Covers | Kernel::Amounts) => layers > 1,
                _ => false,
            };
            if slow {
                continue;
            }
            let mut output = OutputBlock::default();
            output.reset(area, depth.results(layers));
            output.cells_mut().fill(77_777);
            kernels.forced = forced;
            kernels.richness(&view, windows, depth, area, &Stop::default(), &mut output);
            let wrong = output.cells_mut().iter().zip(&expected).position(|(got, expected)| got != expected);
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
        check(&land, Footprints::Same(&footprint(&land, shape, cell_height)), 1, Depth::Reach(0), part(&land, cuts))?;
    }

    #[test]
    fn every_kernel_counts_the_categories_in_windows_that_differ_by_row(
        land in Landscape::arbitrary(80), shapes in prop::collection::vec(shapes(20), 1..4), rows in 1..40usize, cuts in any::<[u8; 4]>(),
    ) {
        let windows = Footprints::ByRow { first: 0, rows: &by_row(&land, &shapes, rows) };
        check_richness::<u16>(&land, windows, 1, Depth::Reach(0), part(&land, cuts))?;
    }

    #[test]
    fn every_kernel_counts_the_categories_in_a_box(
        land in Landscape::arbitrary(50), reach in (0..14u32, 0..14u32, 0..7usize), layers in 1..7usize,
        flatten in any::<bool>(), cuts in any::<[u8; 4]>(),
    ) {
        let window = footprint(&land, plain(false, reach.0.into(), reach.1.into()), 1.0);
        let depth = if flatten { Depth::All } else { Depth::Reach(reach.2) };
        check_richness::<u16>(&land, Footprints::Same(&window), layers, depth, part(&land, cuts))?;
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn windows_as_large_as_the_raster_are_exact(land in Landscape::arbitrary(190), (shape, cell_height) in shapes(230)) {
        check_richness::<u16>(&land, Footprints::Same(&footprint(&land, shape, cell_height)), 1, Depth::Reach(0), part(&land, [0; 4]))?;
    }
}

#[test]
fn a_disk_with_more_runs_than_a_strip_keeps_is_done_in_batches() {
    let land =
        Landscape { width: 1500, height: 1400, categories: 60_000, patch: 1, specks: 900, nulls: 0, seed: 1 };
    let window = footprint(&land, plain(true, 640.0, 640.0), 1.0);
    assert!(matches!(window.form, Form::Ellipse(_)));
    check_richness::<u16>(
        &land,
        Footprints::Same(&window),
        1,
        Depth::Reach(0),
        Rect::new(700..730, 690..700),
    )
    .unwrap();
}

#[test]
fn covers_hand_on_a_thin_ring_on_noise_and_a_category_with_too_many_runs() {
    for (side, categories, radius, hole) in [(900, 40, 440.0, 439.0), (2100, 2, 1040.0, 1000.0)] {
        let land = Landscape {
            width: side * 3 / 2,
            height: side,
            categories,
            patch: 1,
            specks: 900,
            nulls: 0,
            seed: 1,
        };
        let window = footprint(&land, Regular { hole: Some(hole), ..plain(true, radius, radius) }, 1.0);
        let area = Rect::new(0..land.width, side / 2..side / 2 + 32);
        let planes = planes::<u16>(&land, &[land.cells(0)], Vectors::available()[0]);
        let (view, mut output) = (View::of(&planes, categories as usize + 1), OutputBlock::default());
        output.reset(area, 1);
        let (simd, windows) = (Vectors::available()[0], Footprints::Same(&window));
        assert!(!covers::Covers::default().richness(
            simd,
            &view,
            windows,
            area,
            &Stop::default(),
            &mut output
        ));
        let mut kernels = Kernels::new(simd);
        kernels.covered(&view, windows, area, &Stop::default(), &mut output);
        let cells = land.cells(0);
        for x in area.columns().step_by(17) {
            let mut seen = std::collections::BTreeSet::new();
            window_cells(&land, &cells, &window, x, area.y, |_, id| _ = seen.insert(id));
            assert_eq!(output.row(0, area.y, x..x + 1), [seen.len() as u32]);
        }
    }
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
