//! Weighted amounts by both kernels against a loop over the window.

use super::*;

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn transforms_and_direct_sums_give_the_same_bits_and_each_cell_its_weight(
        land in Landscape::arbitrary(60), (shape, cell_height) in shapes(25), steepness in 0.0..3.0f64, skew in prop::sample::select(&[0.0, 0.3][..]), cuts in any::<[u8; 4]>(), room in 17..24usize,
    ) {
        let (window, area, cells) = (footprint(&land, shape, cell_height), part(&land, cuts), [land.cells(0)]);
        let weight = |dx: i32, dy: i32| (-steepness * f64::from(dx).hypot(f64::from(dy) + skew)).exp().max(1e-30);
        let offsets = || window.spans.iter().flat_map(|span| (span.left..=span.right).map(|dx| (dx, span.dy)));
        let (ids, simd) = (land.categories as usize + 1, Vectors::best().unwrap());
        let (keys, classes): (Vec<_>, Vec<_>) = (0..ids as u32).map(|id| (crate::categories::Key(id.into()), id)).unzip();
        let planes = planes::<u32>(&land, &cells, simd);
        let task = Weighing {
            view: &View::of(&planes, ids),
            windows: Footprints::Same(&window),
            weigh: &|_, weights| *weights = offsets().map(|(dx, dy)| weight(dx, dy)).collect(),
            number: Some(0),
            classes: &classes,
            keys: &keys,
            room: 1 << room,
            stop: &Stop::default(),
        };
        let [direct, transformed] = [false, true].map(|forced| {
            let (mut weigher, mut got) = (Weigher::default(), std::collections::BTreeMap::new());
            weigher.forced_fourier = Some(forced);
            weigher.weigh(simd, &task, area, &mut |weighed| {
                for (place, &id) in weighed.ids.iter().enumerate() {
                    let amounts = weighed.columns.clone().zip(weighed.amounts(place)).filter(|own| *own.1 != 0.0);
                    got.extend(amounts.map(|(x, &amount)| ((weighed.y, x, id), amount)));
                }
            });
            got
        });
        prop_assert!(direct == transformed);
        let mut expected = std::collections::BTreeMap::new();
        for (y, x) in area.rows().flat_map(|y| area.columns().map(move |x| (y, x))) {
            for (dx, dy) in offsets() {
                let (column, row) = (x.wrapping_add_signed(dx as isize), y.wrapping_add_signed(dy as isize));
                if column < land.width && row < land.height && cells[0][row * land.width + column] > 0 {
                    *expected.entry((y, x, cells[0][row * land.width + column])).or_insert(0.0) += weight(dx, dy);
                }
            }
        }
        prop_assert!(direct.keys().eq(expected.keys()));
        prop_assert!(direct.values().zip(expected.values()).all(|(got, expected)| (f64::from(*got) / expected - 1.0).abs() < 4e-6));
    }
}
