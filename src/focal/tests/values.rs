//! The statistics of values against a loop over the window.

use super::*;
use crate::focal::values::{CellValues, Extremes, Gathering, Moments, Quantiles};

/// From a number that tells cells apart to a value: whole numbers, heights near 8,000 m that differ by centimetres, doubles with
/// all their digits, values of every size, and infinities.
fn value(kind: usize, cell: u32) -> f64 {
    let own = f64::from(cell);
    match kind {
        _ if cell == 0 => f64::NAN,
        0 => own - 20.0,
        1 => f64::from((8000.0 + own % 9.0 * 0.01) as f32),
        2 => f64::from((own.sin() * 3000.0) as f32),
        3 => 8000.0 + own.sin() * 1e-9 * f64::from(cell % 3).powi(40),
        4 => own.sin() * 10f64.powi(cell as i32 % 70 - 35),
        _ => [f64::INFINITY, f64::NEG_INFINITY, -0.0, 0.0].get(cell as usize % 97).copied().unwrap_or(own),
    }
}

const QUANTILES: [f64; 4] = [0.0, 0.5, 0.9, 1.0];

/// The sum, the variance, the least, the greatest and the quantiles.
fn expected(values: &mut [f64]) -> Vec<f64> {
    values.sort_by(f64::total_cmp);
    let (count, middle) = (values.len() as f64, values[values.len() / 2]);
    let shift = values.iter().map(|value| value - middle).sum::<f64>() / count;
    let variance = values.iter().map(|value| (value - middle - shift).powi(2)).sum::<f64>() / count;
    let quantile = |share: f64| {
        let place = share * (count - 1.0);
        let (low, high, part) = (values[place as usize], values[place.ceil() as usize], place.fract());
        if low == high { low } else { low * (1.0 - part) + high * part }
    };
    [values.iter().sum(), variance, values[0], values[values.len() - 1]]
        .into_iter()
        .chain(QUANTILES.map(quantile))
        .collect()
}

fn found(task: &Gathering) -> Vec<[f64; 8]> {
    let (mut got, sums) = (vec![[f64::NAN; 8]; task.area.cells()], &mut WindowSums::default());
    Moments::default().sum(sums, (task, None), true, |index, sum, variance| {
        got[index][..2].copy_from_slice(&[sum, variance])
    });
    let [mut least, mut greatest] = [Vec::new(), Vec::new()];
    Extremes::default().find(sums, task, &mut [(1.0, &mut least), (-1.0, &mut greatest)]);
    (0..got.len()).for_each(|index| got[index][2..4].copy_from_slice(&[least[index], greatest[index]]));
    Quantiles::default().find(task, &QUANTILES, &mut |number, index, value| got[index][4 + number] = value);
    got
}

fn check(
    land: &Landscape,
    windows: Footprints,
    kind: usize,
    area: Rect,
    every: usize,
) -> Result<(), TestCaseError> {
    let cells = land.cells(0);
    let in_window = |x: usize, y: usize| {
        let mut values = Vec::new();
        window_cells(land, &cells, windows.at(y), x, y, |_, cell| values.push(cell));
        values
    };
    let all = Vec::from_iter(cells.iter().map(|&cell| value(kind, cell)));
    let read =
        &|y: usize, x: usize, row: &mut [f64]| row.copy_from_slice(&all[y * land.width + x..][..row.len()]);
    let run = |simd: Vectors, area: Rect| {
        let counts = Vec::from_iter(area.tiles(1, 1).map(|cell| in_window(cell.x, cell.y).len() as i64));
        let values = CellValues { size: (land.width, land.height), read };
        found(&Gathering { simd, values, windows, area, counts: &counts, stop: &Stop::default() })
    };
    let got = run(Vectors::best().unwrap(), area);
    for (cell, got) in area.tiles(1, 1).zip(&got).step_by(every) {
        let mut values = Vec::from_iter(in_window(cell.x, cell.y).into_iter().map(|cell| value(kind, cell)));
        if values.is_empty() {
            continue;
        }
        let (expected, size) = (expected(&mut values), values.iter().map(|value| value.abs()).sum::<f64>());
        let slack = [1e-12 * size, 1e-9 * expected[1], 0.0, 0.0, 0.0, 1e-15 * size, 1e-15 * size, 0.0];
        let is_near = |at: usize| {
            let (got, expected) = (got[at], expected[at]);
            got == expected
                || (got.is_nan() && expected.is_nan())
                || (expected.is_finite() && (got - expected).abs() <= slack[at])
        };
        prop_assert!((0..8).all(is_near), "{cell:?}: {got:?} and {expected:?}");
    }
    // Neither the area nor the processor changes a bit.
    let corner = Rect::new(area.x..area.x + area.width.min(9), area.y..area.y + area.height.min(5));
    for simd in Vectors::available() {
        for (cell, own) in corner.tiles(1, 1).zip(run(simd, corner)) {
            let whole = got[(cell.y - area.y) * area.width + cell.x - area.x];
            prop_assert!(
                own.iter().zip(whole).all(|(&a, b)| a == b || (a.is_nan() && b.is_nan())),
                "{own:?} and {whole:?}"
            );
        }
    }
    Ok(())
}

proptest! {
    #![proptest_config(seeded(250))]

    #[test]
    fn statistics_match_a_loop_over_the_window(
        land in Landscape::arbitrary(80), shapes in prop::collection::vec(shapes(20), 1..3), rows in 1..9usize, kind in 0..6usize, cuts in any::<[u8; 4]>(),
    ) {
        let windows = by_row(&land, &shapes, rows);
        let windows = if shapes.len() == 1 { Footprints::Same(&windows[0]) } else { Footprints::ByRow { first: 0, rows: &windows } };
        check(&land, windows, kind, part(&land, cuts), 1)?;
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn statistics_in_large_round_windows_match_it_too(
        land in Landscape::arbitrary(30), radii in prop::collection::vec((66.0..120.0f64, 0.7..1.0f64), 1..3), kind in 0..6usize,
        wedge in prop::option::weighted(0.3, 0.0..360.0f64), corner in (0..190usize, 0..190usize),
    ) {
        let land = Landscape { width: 230, height: 210, ..land };
        let wedge = wedge.map(|from| Wedge::new(from, from + 170.0));
        let shapes = Vec::from_iter(radii.iter().map(|&(radius, height)| (Regular { units: Units::Map, wedge, ..plain(true, radius, radius) }, height)));
        let windows = by_row(&land, &shapes, 3);
        let windows = if shapes.len() == 1 { Footprints::Same(&windows[0]) } else { Footprints::ByRow { first: 0, rows: &windows } };
        check(&land, windows, kind, Rect::new(corner.0..corner.0 + 40, corner.1..corner.1 + 20), 7)?;
    }
}
