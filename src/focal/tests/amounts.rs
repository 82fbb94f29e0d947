//! Every tally against a loop over the window.

use std::collections::BTreeMap;

use super::*;
use crate::focal::amounts::{Amounts, Counter, ROOM};
use crate::measures::Pattern;

const TALLIES: [Tally; Tally::COUNT] = {
    use Tally::*;
    [Total, Chosen, Richness, Entropy, Squares, Renyi, Commonest, Rarest, Alike, Rao, Rarefied]
};

const SAMPLE: f64 = 3.0;

fn value(id: u32) -> f64 {
    1e4 + f64::from(id).sqrt()
}

/// Each tally of a window with these amounts by id, and how far off it may be.
fn expected(amounts: &BTreeMap<u32, f64>, centre: u32, alpha: f64) -> [(f64, f64); Tally::COUNT] {
    let sum = |term: &dyn Fn(u32, f64) -> f64| amounts.iter().map(|(&id, &a)| term(id, a)).sum::<f64>();
    let (total, squares) = (sum(&|_, a| a), sum(&|_, a| a * a));
    let largest = amounts.values().copied().fold(0.0, f64::max);
    let least = amounts.values().copied().fold(f64::MAX, f64::min);
    let first =
        |amount: f64| amounts.iter().find(|own| *own.1 == amount).map_or(0.0, |own| f64::from(*own.0));
    let renyi =
        (sum(&|_, a| (a / largest).powf(alpha)).ln() + alpha * (largest / total).ln()) / (1.0 - alpha);
    let rao =
        sum(&|id, a| a * amounts.range(..id).map(|(&other, b)| b * (value(id) - value(other))).sum::<f64>());
    let rarefied = sum(&|_, a| {
        1.0 - [0.0, 1.0, 2.0].map(|drawn| (1.0 - a / (total - drawn)).max(0.0)).iter().product::<f64>()
    });
    let mixed = f64::from(u8::from(amounts.len() > 1));
    [
        (total, 0.0),
        (sum(&|id, a| if id % 3 == 1 { a } else { 0.0 }), 0.0),
        (amounts.len() as f64, 0.0),
        (sum(&|_, a| a * (total / a).ln()), 1e-8 * total * mixed),
        (squares, 1e-12 * squares * mixed),
        if total == 0.0 { (0.0, f64::INFINITY) } else { (renyi * mixed, 1e-7 * mixed) },
        (first(largest), 0.0),
        (first(least), 0.0),
        (amounts.get(&centre).copied().unwrap_or(0.0), 0.0),
        (rao, 1e-10 * rao),
        (if total < SAMPLE { 0.0 } else { rarefied }, 1e-8),
    ]
}

/// A window with nothing in it has no entropy.
fn bits(value: f64) -> u64 {
    if value.is_nan() { 0 } else { value.to_bits() }
}

fn check(
    land: &Landscape,
    windows: Footprints,
    area: Rect,
    unit: i64,
    alpha: f64,
) -> Result<(), TestCaseError> {
    let cells = [land.cells(0)];
    let weights: Vec<i64> =
        (0..land.height as i64).map(|y| if unit > 1 { unit * (1 + y % 7) } else { 1 }).collect();
    let limits = AmountLimits {
        cells: cells[0].len() as u64,
        lightest: unit,
        heaviest: if unit > 1 { 7 * unit } else { 1 },
    };
    let ids = land.categories as usize + 1;
    let keys: Vec<_> = (0..ids as u64).map(crate::categories::Key).collect();
    let chosen: Vec<_> = (0..ids).map(|id| id % 3 == 1).collect();
    let (parameters, values) = (
        &Parameters { alpha, sample: SAMPLE, ..Parameters::default() },
        Vec::from_iter((0..ids as u32).map(value)),
    );
    let mut first: Option<Vec<[u64; Tally::COUNT]>> = None;
    // With little room, runs are loaded in parts, and rectangles cannot always hand on their table.
    let by_runs = Vectors::available()
        .into_iter()
        .zip([ROOM, 20_000].into_iter().cycle())
        .chain([(Vectors::available()[0], 60_000)]);
    let by_planes = Vectors::available().into_iter().zip([1 << 20, ROOM].into_iter().cycle());
    for ((simd, room), counter) in
        by_runs.map(|own| (own, Counter::Differences)).chain(by_planes.map(|own| (own, Counter::BitPlanes)))
    {
        let planes = planes::<u32>(land, &cells, simd);
        let (view, stop) = (&View::of(&planes, ids), &Stop::default());
        let counting = Counting {
            view,
            windows,
            weights: &weights,
            limits,
            tallies: &TALLIES,
            parameters,
            values: &values,
            keys: &keys,
            chosen: &chosen,
            stop,
        };
        let mut got = vec![[u64::MAX; Tally::COUNT]; area.cells()];
        let mut amounts = Amounts::default();
        amounts.forced = Some(counter);
        amounts.count(simd, counting, room, area, &mut |band| {
            for (lane, y) in band.area.rows().enumerate() {
                for (column, x) in band.area.columns().enumerate() {
                    got[(y - area.y) * area.width + x - area.x] =
                        TALLIES.map(|tally| bits(band.columns(tally)[column].0[lane]));
                }
            }
        });
        prop_assert!(
            *first.get_or_insert_with(|| got.clone()) == got,
            "{:?} with {:?} in {} bytes",
            counter,
            simd,
            room
        );
    }
    // The sliding histogram gives the same bits, for the sums that it can keep.
    let planes = planes::<u32>(land, &cells, Vectors::available()[0]);
    let (view, stop, first) = (&View::of(&planes, ids), &Stop::default(), first.unwrap());
    for tallies in [
        &[Tally::Total, Tally::Entropy][..],
        &TALLIES[2..3],
        &TALLIES[..4],
        &TALLIES[..5],
        &[Tally::Total, Tally::Renyi],
    ] {
        let counting = Counting {
            view,
            windows,
            weights: &weights,
            limits,
            tallies,
            parameters,
            values: &values,
            keys: &keys,
            chosen: &chosen,
            stop,
        };
        let (mut amounts, mut wrong) = (Amounts::default(), None);
        amounts.forced = Some(Counter::Sliding);
        amounts.count(Vectors::best().unwrap(), counting, ROOM, area, &mut |band| {
            for (lane, y) in band.area.rows().enumerate() {
                for (column, x) in band.area.columns().enumerate() {
                    let got = first[(y - area.y) * area.width + x - area.x];
                    let differs =
                        |&&tally: &&Tally| bits(band.columns(tally)[column].0[lane]) != got[tally as usize];
                    wrong = wrong.or(tallies.iter().find(differs).map(|tally| (tally, x, y)));
                }
            }
        });
        prop_assert_eq!(wrong, None);
    }
    let places = area.rows().flat_map(|y| area.columns().map(move |x| (x, y)));
    for ((x, y), got) in places.zip(first) {
        let mut amounts = BTreeMap::new();
        window_cells(land, &cells[0], windows.at(y), x, y, |y, id| {
            *amounts.entry(id).or_insert(0.0) += weights[y] as f64
        });
        let expected = expected(&amounts, cells[0][y * land.width + x], alpha);
        for ((tally, got), (expected, error)) in TALLIES.iter().zip(got.map(f64::from_bits)).zip(expected) {
            prop_assert!(
                (got - expected).abs() <= error,
                "{:?} at {}, {}: {} for {}",
                tally,
                x,
                y,
                got,
                expected
            );
        }
    }
    Ok(())
}

fn alphas() -> impl Strategy<Value = f64> {
    prop_oneof![0.01..0.99, Just(1.00001), 1.01..12.0, 12.0..500.0]
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn every_tally_follows_from_the_amounts_in_any_window(
        land in Landscape::arbitrary(50), shapes in prop::collection::vec(shapes(12), 1..4), rows in 1..40usize,
        cuts in any::<[u8; 4]>(), unit in prop::sample::select(&[1, 123_456_789][..]), alpha in alphas(),
    ) {
        let rows = by_row(&land, &shapes, rows);
        let windows = if shapes.len() == 1 { Footprints::Same(&rows[0]) } else { Footprints::ByRow { first: 0, rows: &rows } };
        check(&land, windows, part(&land, cuts), unit, alpha)?;
    }

    #[test]
    fn every_tally_follows_from_the_amounts_in_rectangles_that_widen_by_row(
        land in Landscape::arbitrary(50), widths in prop::collection::vec(0..30u32, 2..9), height in 0..12u32, rows in 1..12usize,
        cuts in any::<[u8; 4]>(), unit in prop::sample::select(&[1, 123_456_789][..]),
    ) {
        let shapes: Vec<_> = widths.iter().map(|&width| (plain(false, width.into(), height.into()), 1.0)).collect();
        check(&land, Footprints::ByRow { first: 0, rows: &by_row(&land, &shapes, rows) }, part(&land, cuts), unit, 0.5)?;
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn tallies_hold_across_tiles(
        mut land in Landscape::arbitrary(40), width in 260..700usize, is_tall in any::<bool>(), (shape, cell_height) in shapes(24), alpha in alphas(),
    ) {
        (land.width, land.height) = if is_tall { (land.width, width) } else { (width, land.height) };
        check(&land, Footprints::Same(&footprint(&land, shape, cell_height)), part(&land, [0; 4]), 1, alpha)?;
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    /// The pipeline's tests compare the table of differences with a loop over the pairs.
    #[test]
    fn bit_planes_and_differences_give_the_same_bits_for_pairs(
        land in Landscape::arbitrary(160), (shape, cell_height) in shapes(70), cuts in any::<[u8; 4]>(),
        pattern in prop::sample::select(&[Pattern::Clumps, Pattern::Adjacency, Pattern::Kinds][..]), in_planes in 1..20usize,
    ) {
        let land = Landscape { categories: 1 + land.categories % 20, ..land };
        let (window, area, simd) = (footprint(&land, shape, cell_height), part(&land, cuts), Vectors::best().unwrap());
        let (planes, classes) = (planes::<u32>(&land, &[land.cells(0)], simd), Vec::from_iter(0..=land.categories as u32));
        let [by_runs, by_planes, by_both] = [0, usize::MAX, in_planes].map(|in_planes| {
            let pairing = Pairing {
                view: &View::of(&planes, classes.len()),
                windows: Footprints::Same(&window),
                turn: None,
                pattern,
                classes: &classes,
                weights: &[(); 3].map(|()| vec![1; land.height]),
                cells: (land.width * land.height) as u64,
                stop: &Stop::default(),
                forced: Some(in_planes),
            };
            let mut got = BTreeMap::new();
            PairCounter::default().count(simd, pairing, area, &mut |band, columns| {
                for (lane, y) in band.rows().enumerate() {
                    got.extend(band.columns().zip(columns).map(|(x, own)| ((x, y), own.map(|lanes| lanes.0[lane].to_bits()))));
                }
            }).unwrap();
            got
        });
        prop_assert!(by_runs.len() == area.cells() && by_runs == by_planes && by_runs == by_both);
    }
}
