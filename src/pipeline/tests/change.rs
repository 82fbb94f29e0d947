//! Two maps in moving windows, against a loop over the cells that have data in both.

use std::collections::{BTreeMap, BTreeSet};

use super::*;
use crate::raster::{CellType, Grid};

const OF_CHANGE: [&str; 5] = ["change", "gain", "loss", "bray_curtis", "jaccard"];

/// From each cell's two classes and its area.
fn of_change(cells: &[([i64; 2], f64)]) -> [f64; 5] {
    let total: f64 = cells.iter().map(|cell| cell.1).sum();
    let percent = |counts: &dyn Fn([i64; 2]) -> bool| {
        100.0 * cells.iter().filter(|cell| counts(cell.0)).map(|cell| cell.1).sum::<f64>() / total
    };
    let is_chosen = |class: i64| (-1..=2).contains(&class);
    let mut surplus = BTreeMap::<i64, f64>::new();
    for &([from, to], area) in cells {
        *surplus.entry(from).or_default() += area / total;
        *surplus.entry(to).or_default() -= area / total;
    }
    let [before, after] = [0, 1].map(|map| BTreeSet::from_iter(cells.iter().map(|cell| cell.0[map])));
    [
        percent(&|[from, to]| from != to),
        percent(&|[from, to]| !is_chosen(from) && is_chosen(to)),
        percent(&|[from, to]| is_chosen(from) && !is_chosen(to)),
        surplus.values().map(|share| share.abs()).sum::<f64>() / 2.0,
        1.0 - before.intersection(&after).count() as f64 / surplus.len() as f64,
    ]
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn change_and_differences_follow_their_definitions_however_the_job_is_cut(
        land in Landscape::arbitrary(36), kind in 0..9u8, disk in any::<bool>(), radius in prop_oneof![4 => 1.0..7.0, 1 => 7.0..40.0],
        hole in prop::option::weighted(0.2, 0.0..0.9), every in 1..6usize, cuts in cuts(),
    ) {
        let (space, wrap, cell) = space(kind, &land);
        let (radius, hole): (f64, _) = (radius * cell, hole.map(|share: f64| share * radius * cell));
        let others = ["richness", "shannon", "proportion", "edge_density", "patches", "mesh", "average", "median"];
        let mut settings = vec![
            ("method", [&OF_CHANGE[..], &others].concat().join(",")), ("radius", radius.to_string()), ("nodata", "-3".into()),
            ("shape", if disk { "disk" } else { "square" }.into()), ("of", "-1-2".into()), ("nulls", "ignore".into()),
        ];
        settings.extend(hole.map(|hole: f64| ("hole", hole.to_string())));
        let (transform, unit) = locate(space, wrap, &mut settings);
        let (earlier, other) = (land.cells(0), land.cells(1));
        let later = (0..earlier.len()).map(|at| if at / 3 % every == 0 { other[at] } else { earlier[at] });
        let cells = Vec::from_iter(earlier.iter().copied().chain(later).map(|cell| cell as i32 - 3));
        let mut raster = Raster::from_bytes(bytemuck::cast_slice(&cells), CellType::I32, Grid::new(land.width, land.height)).located(transform, unit);
        raster.0.layout.layers = vec![raster.0.layout.layers[0].clone(); 2];
        let got = run_cut(raster, &options(&settings), Setup { compares: true, ..Setup::default() }, cuts).unwrap();

        let maps = <[&[i32]; 2]>::from(cells.split_at(earlier.len()));
        let cases = maps.map(|map| Case {
            width: land.width, height: land.height, space, wrap, disk, radius, hole, angles: None, nulls: "ignore", alpha: 0.0, has_of: true,
            has_distances: false, weights: None, diagonals: true, depth: None,
            classes: (0..map.len()).map(|at| (maps[0][at] != -3 && maps[1][at] != -3).then(|| map[at].into())).collect(),
        });
        let [before, after] = [0, 1].map(|map| cases[map].results(&others, &Vec::from_iter(maps[map].iter().map(|&cell| f64::from(cell)))));
        let (width, case) = (land.width as i64, &cases[0]);
        for at in 0..earlier.len() {
            let (x, y) = (at as i64 % width, at as i64 / width);
            let held = (0..earlier.len()).filter_map(|other| {
                let (dx, dy) = (other as i64 % width - x, other as i64 / width - y);
                let is_inside = [0, -width, width].iter().take(if wrap { 3 } else { 1 }).any(|turn| case.inside(y, dx + turn, dy) && (!wrap || (dx + turn).abs() <= width / 2));
                is_inside.then_some(([case.classes[other]?, cases[1].classes[other]?], case.area(y + dy)))
            });
            let held = Vec::from_iter(held);
            let changes = of_change(&held).map(|value| ((!held.is_empty()).then_some(value), value));
            let differences = before.iter().zip(&after).map(|(before, after)| (before[at].zip(after[at]).map(|(a, b)| b - a), before[at].unwrap_or(0.0)));
            for ((method, got), (expected, size)) in OF_CHANGE.iter().chain(&others).zip(&got).zip(changes.into_iter().chain(differences)) {
                let close = got[at].zip(expected).map_or(got[at] == expected, |(a, b)| (a - b).abs() <= if kind >= 4 && *method == "average" { 1e-4 } else { 2e-6 } * b.abs().max(size.abs()).max(1.0));
                prop_assert!(close, "{method} at {x}, {y}: {:?} and {expected:?}", got[at]);
            }
        }
    }
}
