//! Patches in polygons that lie in many chunks, against a flood fill.

use std::collections::BTreeMap;

use super::*;
use crate::geometry::cells::{Coverage, Scanner, ToCells};
use crate::window::{Units, Yardstick};

pub fn zone_job(options: &Options, raster: &Raster) -> Job {
    let yardstick = Yardstick {
        stated: None,
        grid: &raster.0.layout.grid,
        bare: Units::Meters,
        units: Units::Meters,
        monitor: &Logged,
    };
    Job::for_zones(options, Setup::default(), yardstick, &raster.0.layout).unwrap()
}

/// The mean distance to the nearest other patch of the class, from every two cells.
fn isolation(case: &Case, cells: &BTreeMap<(i64, i64), i64>) -> Option<f64> {
    let (patches, disk) = (case.patches(cells), Case { disk: true, classes: Vec::new(), ..*case });
    let nearest = |index: usize| {
        let (class, own) = &patches[index];
        let others = patches.iter().enumerate().filter(|(other, patch)| *other != index && patch.0 == *class);
        let pairs =
            others.flat_map(|(_, patch)| &patch.1).flat_map(|to| own.iter().map(move |from| (from, to)));
        pairs.map(|(from, to)| disk.offset(from.1, to.0 - from.0, to.1 - from.1).0).reduce(f64::min)
    };
    let distances = Vec::from_iter((0..patches.len()).filter_map(nearest));
    (!distances.is_empty()).then(|| distances.iter().sum::<f64>() / distances.len() as f64)
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn the_patches_of_a_polygon_are_joined_across_chunks_and_round_the_globe(
        land in Landscape::arbitrary(24), (is_globe, has_of, diagonals, is_sequential) in any::<(bool, bool, bool, bool)>(),
        corners in prop::collection::vec((-1.0..1.0, -1.0..1.0), 3..9), depth in prop::option::of(1.01..2.5), is_at_seam in any::<bool>(),
    ) {
        // Chunks meet at column and row 512, or in strips at row 992.
        let land = Landscape { width: 528, height: if is_sequential { 1008 } else { 528 }, categories: land.categories.min(5), ..land };
        let (space, transform, unit, cell) = match is_globe {
            true => (Space::Globe(70.0, 360.0 / 528.0, 0.1), [-180.0, 360.0 / 528.0, 0.0, 70.0, 0.0, -0.1], Unit::Degrees(1.0), 80_000.0),
            false => (Space::Plane(30.0, 20.0), [0.0, 30.0, 0.0, 0.0, 0.0, -20.0], Unit::Meters(1.0), 30.0),
        };
        let (cells, depth) = (land.cells(0), depth.filter(|_| !is_globe).map(|depth: f64| depth * cell));
        let mut raster = Raster::new(&cells, land.width).unwrap().located(transform, unit);
        (raster.0.layout.block, raster.0.layout.sequential) = if is_sequential { ((528, 1), true) } else { ((1, 1), false) };
        let methods = Vec::from_iter(MEASURES[24..42].iter().filter(|own| has_of || !own.requires(Requirement::Of)).map(|own| own.name));
        let mut settings = vec![("method", methods.join(",")), ("nodata", "0".into()), ("connectivity", if diagonals { "8" } else { "4" }.into())];
        settings.extend(has_of.then(|| ("of", "1-2".into())).into_iter().chain(depth.map(|depth| ("edge_depth", depth.to_string()))));
        let job = zone_job(&options(&settings), &raster);

        let centre = [if is_at_seam { 528.0 } else { 512.0 }, land.height as f64 - 16.0];
        let vertex = |&(x, y): &(f64, f64)| [transform[0] + (centre[0] + 20.0 * x) * transform[1], transform[3] + (centre[1] + 20.0 * y) * transform[5]];
        let zone = Zone::polygon(&job, ToCells(transform), &vec![vec![corners.iter().map(vertex).collect()]], 1.0);
        let classes = Vec::from_iter(cells.iter().map(|&cell| (cell > 0).then_some(i64::from(cell))));
        let mut inside = BTreeMap::new();
        for figure in &zone.copies {
            figure.scan(&job.grid.extent().into(), Coverage::Centers, &mut Scanner::default(), |y, columns, _| {
                inside.extend(columns.filter_map(|x| Some(((x, y), classes[y as usize * 528 + x as usize]?))));
            });
        }
        prop_assume!(!inside.is_empty());
        let case = Case {
            width: 528, height: land.height, classes, space, wrap: is_globe, disk: true, radius: 0.0, hole: None, angles: None,
            nulls: "ignore", alpha: 0.0, has_of, has_distances: false, weights: None, diagonals, depth,
        };
        let mut expected = case.of_patches(&inside, &case.core(land.height - 40));
        expected.insert("mean_isolation", isolation(&case, &inside));

        let mut got = Vec::new();
        measure_zones(&job, &raster.0, (&[zone], Coverage::Centers), &Logged, &mut |_, result| {
            got = result.numbers(&job, &[]);
            Ok(())
        }).unwrap();
        for (method, got) in methods.iter().zip(got) {
            let (got, expected) = (got.map(crate::raster::Number::float), expected[method]);
            let close = got.zip(expected).map_or(got == expected, |(a, b)| (a - b).abs() <= 1e-6 * b.abs().max(1.0));
            prop_assert!(close, "{method}: {got:?} and {expected:?}");
        }
    }
}
