//! Coarse grids against the same measures of the cells that each coarse cell holds.

use super::*;

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn a_coarse_cell_has_the_measures_of_a_window_that_holds_its_cells(
        land in Landscape::arbitrary(40), tall in 0..2usize, tenths in 10..200usize, corner in prop::array::uniform2(0..8usize),
        nulls in prop::sample::select(&["ignore", "keep", "propagate"][..]), threads in 1..3usize,
    ) {
        // A tall raster has several chunks, and so coarse cells in two of them.
        let land = Landscape { height: land.height + 500 * tall, ..land };
        let (width, height, cells) = (land.width, land.height, land.cells(0));
        let (left, top) = (corner[0] % width, corner[1] % height);
        let methods: Vec<&str> = of_one_map().filter(|own| !own.requires(Requirement::Centre) && !["core", "mean_isolation"].contains(&own.name)).map(|own| own.name).collect();
        let mut settings = vec![("method", methods.join(",")), ("nodata", "0".into()), ("alpha", "3".into()), ("sample", "4".into()), ("quantile", "0.3".into()), ("of", "1-2".into()), ("classes", "99999".into())];
        let located = |cells, width| Raster::new(cells, width).unwrap().located([0.0, 10.0, 0.0, 0.0, 0.0, -10.0], Unit::Meters(1.0));
        let whole = options(&[&settings[..], &[("size", "41".into()), ("nulls", "ignore".into())]].concat());
        settings.extend([("resolution", tenths.to_string()), ("nulls", nulls.into()), ("nprocs", threads.to_string())]);
        settings.push(("extent", format!("{},-1e9,1e9,-{}", 10 * left, 10 * top)));
        let maps = focal(&located(&cells, width), &options(&settings)).unwrap();
        let (across, down) = maps[0].size();
        prop_assert_eq!((across, down), ((10 * (width - left)).div_ceil(tenths), (10 * (height - top)).div_ceil(tenths)));
        let got: Vec<Vec<Option<f64>>> = maps.iter().map(|map| map.values().collect()).collect();
        let near_a_seam = |cell: &usize| (cell / across * tenths / 10 + top).abs_diff(512) < 25;
        for cell in (0..across * down).filter(near_a_seam).take(60).chain([0, across - 1, across * down / 2, across * down - 1]) {
            let held = |first: usize, own: usize| (0..).skip_while(move |at| (10 * at + 5) / tenths < own).take_while(move |at| (10 * at + 5) / tenths == own).map(move |at| first + at);
            let (columns, rows): (Vec<_>, Vec<_>) = (held(left, cell % across).collect(), held(top, cell / across).collect());
            let passes = columns.iter().any(|&x| x >= width) || rows.iter().any(|&y| y >= height);
            let own = rows.iter().filter(|&&y| y < height).flat_map(|y| columns.iter().filter(|&&x| x < width).map(|x| cells[*y * width + x]).collect::<Vec<_>>());
            let own: Vec<u32> = own.collect();
            let is_null = own.is_empty()
                || (nulls == "keep" && own.iter().all(|&value| value == 0))
                || (nulls == "propagate" && (passes || own.contains(&0)));
            let raster = (!is_null).then(|| Raster::new(&own, columns.iter().filter(|&&x| x < width).count()).unwrap());
            let expected = raster.map(|raster| focal(&raster.located([0.0, 10.0, 0.0, 0.0, 0.0, -10.0], Unit::Meters(1.0)), &whole).unwrap());
            for (place, (method, got)) in methods.iter().zip(&got).enumerate() {
                let expected = expected.as_ref().and_then(|maps| maps[place].values().next().flatten());
                let close = got[cell].zip(expected).map_or(got[cell] == expected, |(a, b)| (a - b).abs() <= 1e-6 * b.abs().max(1.0));
                prop_assert!(close, "{method} in cell {cell}: {:?} and {expected:?}", got[cell]);
            }
        }
    }
}
