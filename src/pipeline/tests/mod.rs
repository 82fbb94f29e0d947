//! Integer jobs, cut up in every way, against the definitions.

mod change;
mod coarse;
mod large_disks;
mod patches;
mod reference;
mod zones;

use proptest::prelude::*;

use self::reference::{Case, Space};
use super::*;
use crate::array::{Logged, Map, Raster};
use crate::job::Setup;
use crate::measures::{FamilyName, MEASURES, Measure, Requirement};
use crate::raster::Unit;
use crate::raster::memory::ArraySink;
use crate::testing::{Landscape, seeded};
use crate::{Options, focal};

/// How a job is cut up: threads, the tiles in a block's width and height, the blocks in a panel, the
/// rows of a slab, whether blocks label their own cells, the source's block, and whether it is sequential.
type Cuts = (usize, usize, usize, usize, usize, bool, (usize, usize), bool);

fn cuts() -> impl Strategy<Value = Cuts> {
    (
        1..4usize,
        1..3usize,
        1..3usize,
        1..3usize,
        1..20usize,
        any::<bool>(),
        (1..40usize, 1..9usize),
        any::<bool>(),
    )
}

fn run_cut(mut raster: Raster, options: &Options, setup: Setup, cuts: Cuts) -> Result<Vec<Vec<Option<f64>>>> {
    let (threads, across, down, blocks, slab_rows, many, block, sequential) = cuts;
    (raster.0.layout.block, raster.0.layout.sequential) = (block, sequential);
    let mut job = Job::with(options, setup, &raster.0.layout, &Logged)?;
    survey::survey(&mut job, &raster.0, &Logged)?;
    let choose = |planner: &Planner| {
        let plan =
            Plan { threads, tile: 16, block: (16 * across, 16 * down), panel: 0, slab_rows, buffers: 0 };
        Ok(planner.with_panel(plan, 16 * across * blocks))
    };
    let mut sinks: Vec<ArraySink> = job.products.iter().map(|_| ArraySink::default()).collect();
    let mut borrowed: Vec<&mut dyn Sink> = sinks.iter_mut().map(|sink| sink as _).collect();
    run_planned(&job, Inputs { source: &raster.0, selection: None }, many, choose, &mut borrowed, &Logged)?;
    sinks.into_iter().map(|sink| Ok(Map::from_sink(sink)?.values().collect())).collect()
}

fn of_one_map() -> impl Iterator<Item = &'static Measure> {
    MEASURES.iter().filter(|measure| ![FamilyName::Change, FamilyName::Species].contains(&measure.family()))
}

fn options(settings: &[(&str, String)]) -> Options {
    let mut options = Options::default();
    settings.iter().for_each(|(key, value)| _ = options.set(key, value).unwrap());
    options
}

/// The space, whether it wraps, and the size of a cell in the radius's units.
fn space(kind: u8, land: &Landscape) -> (Space, bool, f64) {
    let (width, height) = (land.width as f64, land.height as f64);
    let globe = |top: f64, east_west: f64, north_south: f64| {
        (
            Space::Globe(top, east_west / width, north_south / height),
            east_west == 360.0,
            111_200.0 * north_south / height,
        )
    };
    match kind {
        0 => (Space::Cells, false, 1.0),
        1 => (Space::Cells, true, 1.0),
        2 => (Space::Plane(30.0, 30.0), false, 30.0),
        3 => (Space::Plane(0.3, 0.1), false, 0.1),
        4 => globe(90.0, 360.0, 180.0),
        5 => globe(90.0, 360.0, 25.0),
        6 => globe(-50.0, 170.0, 40.0),
        7 if land.width > 8 => globe(90.0, 310.0, 50.0),
        _ => globe(47.0, 0.5, 0.4),
    }
}

/// A raster's transform and unit in a space, whose options are added to the `settings`.
fn locate(space: Space, wrap: bool, settings: &mut Vec<(&str, String)>) -> ([f64; 6], Unit) {
    let (setting, transform, unit) = match space {
        Space::Cells => (("wrap", wrap.to_string()), [0.0, 30.0, 0.0, 0.0, 0.0, -30.0], Unit::Meters(1.0)),
        Space::Plane(width, height) => {
            (("units", "map".into()), [0.0, width, 0.0, 0.0, 0.0, -height], Unit::Meters(1.0))
        }
        Space::Globe(top, width, height) => {
            (("units", "meters".into()), [-180.0, width, 0.0, top, 0.0, -height], Unit::Degrees(1.0))
        }
    };
    settings.push(setting);
    (transform, unit)
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn every_measure_in_every_window_follows_its_definition_however_the_job_is_cut(
        land in Landscape::arbitrary(44), kind in 0..9u8, disk in any::<bool>(),
        radius in prop_oneof![4 => (1..6).prop_map(f64::from), 4 => 1.0..9.0, 1 => 9.0..70.0],
        hole in prop::option::weighted(0.25, prop_oneof![Just(0.0), Just(0.5), 0.0..0.9]),
        angles in prop::option::weighted(0.25, (-24..24, 1..24).prop_map(|(from, sweep)| (15.0 * f64::from(from), 15.0 * f64::from(from + sweep)))),
        nulls in prop::sample::select(&["ignore", "keep", "propagate"][..]),
        alpha in prop::sample::select(&[0.0, 0.5, 1.0, 2.0, 7.0, 40.0][..]),
        binning in 0..8u8, only in prop::bool::weighted(0.2), cuts in cuts(),
        (has_of, has_distances, weights) in (any::<bool>(), any::<bool>(), prop::option::weighted(0.3, (any::<bool>(), 0.13..2.0))),
        (diagonals, count_only, depth) in (any::<bool>(), prop::bool::weighted(0.4), prop::option::of(1.01..3.2)),
    ) {
        let (space, wrap, cell) = space(kind, &land);
        let (radius, hole) = (radius * cell, hole.map(|share| share * radius * cell));
        let methods: Vec<&str> = of_one_map().filter(|own| !own.requires(Requirement::WholeZone) && (has_of || !own.requires(Requirement::Of))).map(|own| own.name).collect();
        // Without the others, the number of patches comes from another kernel.
        let is_of_count = |name: &&str| ["patches", "mean_patch_area", "core", "rao"].contains(name) || weights.is_some() && *name == "mode";
        let methods = if count_only { Vec::from_iter(methods.into_iter().filter(is_of_count)) } else { methods };
        let weights = weights.map(|(is_gaussian, share): (bool, f64)| (is_gaussian, if is_gaussian { share.max(0.3) * radius } else { -1.0 / share / radius }));
        let mut settings = vec![
            ("method", methods.join(",")), ("radius", radius.to_string()), ("nulls", nulls.into()), ("nodata", "-3".into()),
            ("shape", if disk { "disk" } else { "square" }.into()), ("alpha", alpha.to_string()), ("sample", reference::SAMPLE.to_string()),
            ("quantile", reference::QUANTILE.to_string()),
        ];
        let depth = depth.map(|depth: f64| depth * cell * if kind == 3 { 3.0 } else { 1.0 });
        settings.extend(depth.map(|depth| ("edge_depth", depth.to_string())));
        settings.push(("connectivity", if diagonals { "8" } else { "4" }.into()));
        settings.extend(has_of.then(|| ("of", "-1-2".into())));
        settings.extend(weights.iter().flat_map(|&(is_gaussian, factor)| [("weighting_function", if is_gaussian { "g" } else { "e" }.into()), ("weighting_factor", factor.to_string())]));
        settings.extend(hole.map(|hole| ("hole", hole.to_string())));
        settings.extend(angles.map(|(from, to)| ("angles", format!("{from},{to}"))));
        settings.extend(only.then(|| ("categories", "-2,0-3,9-4000".into())));
        settings.extend([("bins", "5"), ("step", "2.5"), ("breaks", "7,-1,2")].get(usize::from(binning)).map(|&(key, value)| (key, value.into())));
        let (transform, unit) = locate(space, wrap, &mut settings);

        let cells: Vec<i32> = land.cells(0).into_iter().map(|cell| cell as i32 - 3).collect();
        let values = || cells.iter().filter(|&&cell| cell != -3).map(|&cell| f64::from(cell));
        let (low, high) = (values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max));
        let class = |value: f64| match binning {
            0 if low == high => 0.0,
            0 => ((value - low) / (high - low) * 5.0).floor().min(4.0),
            1 => (value / 2.5).floor(),
            2 => [-1.0, 2.0, 7.0].iter().filter(|&&limit| limit <= value).count() as f64,
            _ => value,
        };
        let wanted = |class: &i64| !only || *class == -2 || (0..=3).contains(class) || (9..=4000).contains(class);
        let classes: Vec<Option<i64>> = cells.iter().map(|&cell| (cell != -3).then(|| class(cell.into()) as i64).filter(wanted)).collect();
        let names = std::collections::BTreeSet::from_iter(classes.iter().flatten().copied());
        let has_distances = has_distances && (1..100).contains(&names.len());
        let row = |&own: &i64| format!("\n{own},{}", crate::text::list(names.iter().map(|&other| reference::distance(own, other))));
        settings.extend(has_distances.then(|| ("distances", format!(",{}{}", crate::text::list(&names), names.iter().map(row).collect::<String>()))));
        let case = Case { width: land.width, height: land.height, classes, space, wrap, disk, radius, hole, angles, nulls, alpha, has_of, has_distances, weights, diagonals, depth };

        let raster = || Raster::new(&cells, land.width).unwrap().located(transform, unit);
        let got = run_cut(raster(), &options(&settings), Setup::default(), cuts).unwrap();
        for ((method, got), expected) in methods.iter().zip(&got).zip(case.results(&methods, &Vec::from_iter(cells.iter().map(|&cell| f64::from(cell))))) {
            let close = |(got, expected): (&Option<f64>, &Option<f64>)| match (got, expected) {
                (Some(got), Some(expected)) if ["mode", "minority"].contains(method) => got == expected,
                // The areas of cells are rounded, most near a pole.
                (Some(got), Some(expected)) if kind >= 4 && ["average", "variance", "stddev"].contains(method) => (got - expected).abs() <= 1e-4 * expected.abs().max(1.0),
                (Some(got), Some(expected)) => (got - expected).abs() <= if weights.is_some() || *method == "cohesion" { 5e-6 } else { 1e-6 } * expected.abs().max(1.0),
                _ => got == expected,
            };
            let wrong = got.iter().zip(&expected).position(|pair| !close(pair));
            prop_assert_eq!(wrong.map(|at| (method, at % land.width, at / land.width, got[at], expected[at])), None);
        }
        // Not a bit depends on the cuts.
        let whole: Vec<Vec<_>> = focal(&raster(), &options(&settings)).unwrap().iter().map(|map| map.values().collect()).collect();
        prop_assert!(whole == got);
    }

    #[test]
    fn a_box_through_layers_follows_its_definition(
        land in Landscape::arbitrary(36), layers in 1..6usize, half in (0..5i64, 0..5i64, 0..4i64), flatten in any::<bool>(),
        nulls in prop::sample::select(&["ignore", "keep", "propagate"][..]), cuts in cuts(),
    ) {
        let cells: Vec<u32> = (0..layers).flat_map(|layer| land.cells(layer)).collect();
        let mut raster = Raster::from_bytes(bytemuck::cast_slice(&cells), crate::raster::CellType::U32, crate::raster::Grid::new(land.width, land.height));
        raster.0.layout.layers = vec![raster.0.layout.layers[0].clone(); layers];
        let side = |half: i64| (2 * half + 1).to_string();
        let options = options(&[("size", side(half.0)), ("height", side(half.1)), ("nulls", nulls.into()), ("nodata", "0".into())]);
        let stack_window = if flatten { StackWindow::AllLayers } else { StackWindow::Layers(2 * half.2 as u64 + 1) };

        let (width, height, depth) = (land.width as i64, land.height as i64, layers as i64);
        let at = |x: i64, y: i64, z: i64| {
            let inside = (0..width).contains(&x) && (0..height).contains(&y) && (0..depth).contains(&z);
            if inside { cells[((z * height + y) * width + x) as usize] } else { 0 }
        };
        let mut expected = Vec::new();
        for index in 0..width * height * if flatten { 1 } else { depth } {
            let (x, y, z) = (index % width, index / width % height, index / width / height);
            let (deep, centre) = if flatten { (0..=depth - 1, 0..=depth - 1) } else { (z - half.2..=z + half.2, z..=z) };
            let mut seen = std::collections::BTreeSet::new();
            for (z, y) in deep.flat_map(|z| (y - half.1..=y + half.1).map(move |y| (z, y))) {
                seen.extend((x - half.0..=x + half.0).map(|x| at(x, y, z)));
            }
            let has_null = seen.remove(&0);
            let null = (nulls == "propagate" && has_null) || (nulls == "keep" && centre.into_iter().all(|z| at(x, y, z) == 0));
            expected.push((!null && !seen.is_empty()).then_some(seen.len() as f64));
        }
        let setup = Setup { stack_window: Some(stack_window), ..Setup::default() };
        prop_assert!(run_cut(raster, &options, setup, cuts).unwrap() == [expected]);
    }
}

#[test]
fn counts_and_ids_widen_when_they_have_to() {
    // 90,000 categories outgrow 16-bit ids, and their count outgrows two cell types.
    let cells: Vec<u64> = (0..90_000).map(|cell| (1 << 60) + cell).collect();
    let maps =
        focal(&Raster::new(&cells, 300).unwrap(), &options(&[("radius", "1,1000000000".into())])).unwrap();
    assert_eq!(maps.iter().map(|map| map.output_type.cell.bytes()).collect::<Vec<_>>(), [1, 4]);
    assert_eq!(maps[0].values().nth(301), Some(Some(9.0)));
    assert!(maps[1].values().all(|value| value == Some(90_000.0)));
}

#[test]
fn a_mask_is_drawn_north_up_whichever_way_the_raster_is_stored() {
    let north = options(&[("weight", "0 1 0\n0 0 0\n0 0 0".into()), ("method", "mode".into())]);
    for (row_step, expected) in [(-1.0, [None, Some(1.0), Some(2.0)]), (1.0, [Some(2.0), Some(3.0), None])] {
        let raster =
            Raster::new(&[1u8, 2, 3], 1).unwrap().located([0.0, 1.0, 0.0, 0.0, 0.0, row_step], Unit::Unknown);
        assert_eq!(focal(&raster, &north).unwrap()[0].values().collect::<Vec<_>>(), expected);
    }
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn no_option_text_panics(
        settings in prop::collection::vec((
            prop::sample::select(&["size", "height", "radius", "hole", "angles", "weight", "method", "alpha", "classes", "of",
                "categories", "nodata", "bins", "step", "breaks", "nprocs", "memory", "units", "shape", "wrap", "nulls"][..]),
            prop_oneof![
                "\\PC{0,12}", "[-+0-9.,e]{0,8}", "[01 ,;\t\r\n\"]{0,30}",
                "(1|3|0|-1|1e9|1e300|1e-300|nan|inf|18446744073709551615|disk|true|map|meters|mode|hill|propagate)(,1)?",
            ],
        ), 0..4),
    ) {
        let mut options = Options::default();
        settings.iter().for_each(|(key, value)| _ = options.set(key, value));
        let raster = Raster::new(&[1.5f32, 2.0, f32::NAN, -4.0, 2.0, f32::INFINITY], 3).unwrap();
        if let Err(error) = focal(&raster.located([0.0, 120.0, 0.0, 90.0, 0.0, -90.0], Unit::Degrees(1.0)), &options) {
            prop_assert!(!error.to_string().contains("bug"), "{}", error);
        }
    }
}

fn modes<T: crate::Cell>(cells: &[T], key: &str, value: &str) -> Vec<f64> {
    let mut options = Options::default();
    options.set("size", "1").unwrap().set("method", "mode").unwrap().set(key, value).unwrap();
    focal(&Raster::new(cells, cells.len()).unwrap(), &options).unwrap()[0].values().flatten().collect()
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_cell_on_a_typed_limit_is_in_the_upper_group_and_the_one_below_it_is_not(digits in 1..200i64, places in 0..4usize, first in -300..300i64) {
        let typed = |times: i64| format!("{}e-{places}", times * digits);
        let limits: Vec<String> = (first..first + 50).map(typed).collect();
        let (doubles, singles): (Vec<f64>, Vec<f32>) = limits.iter().map(|limit| (limit.parse::<f64>().unwrap(), limit.parse::<f32>().unwrap())).unzip();
        for (key, value, start) in [("step", typed(1), first), ("breaks", limits.join(","), 1)] {
            let from = |start: i64| (start..start + 50).map(|group| group as f64).collect::<Vec<_>>();
            prop_assert_eq!(modes(&doubles, key, &value), from(start));
            prop_assert_eq!(modes(&singles, key, &value), from(start));
            prop_assert_eq!(modes(&doubles.iter().map(|cell| cell.next_down()).collect::<Vec<_>>(), key, &value), from(start - 1));
            prop_assert_eq!(modes(&singles.iter().map(|cell| cell.next_down()).collect::<Vec<_>>(), key, &value), from(start - 1));
        }
    }

    #[test]
    fn a_list_of_values_and_ranges_reads_back(ranges in prop::collection::vec((-40..40i32, 0..9i32, any::<bool>()), 1..6), space in " ?") {
        let item = |&(low, len, halves): &(i32, i32, bool)| match (len, halves) {
            (0, _) => format!("{low}"),
            (_, true) => format!("{}-{}", f64::from(low) - 0.5, f64::from(low + len) + 0.5),
            _ => format!("{low}{space}-{space}{}", low + len),
        };
        let list = ranges.iter().map(item).collect::<Vec<_>>().join(&format!(",{space}"));
        let cells: Vec<i32> = (-50..50).collect();
        let listed = |cell: &i32| ranges.iter().any(|(low, len, _)| (*low..=low + len).contains(cell));
        let kept = |inside: bool| cells.iter().filter(|cell| listed(cell) == inside).map(|&cell| cell.into()).collect::<Vec<f64>>();
        prop_assert_eq!(modes(&cells, "categories", &list), kept(true));
        prop_assert_eq!(modes(&cells, "nodata", &format!("nan,{list}")), kept(false));
    }
}
