//! What any writer puts in a grid reads back.

use proptest::prelude::*;
use proptest::sample::select;

use super::*;

proptest! {
    #![proptest_config(crate::testing::seeded(1000))]

    #[test]
    fn a_grid_reads_back_in_every_form(
        (columns, cells) in (1..5usize, 1..5usize).prop_flat_map(|(columns, rows)| {
            let value = prop_oneof![(-9..99).prop_map(f64::from), -1e4..1e4, (0..99).prop_map(|code| 4e9 + f64::from(code)), Just(0.5)];
            (Just(columns), prop::collection::vec(prop::option::weighted(0.7, value), columns * rows))
        }),
        (header, null) in select(&[
            ("ncols C|nrows R|xllcorner 10|yllcorner 20|cellsize 2|NODATA_value -99999", "-99999"),
            ("NCOLS C|NROWS R|XLLCENTER 11|YLLCORNER 20|DX 2|DY 2|NODATA_VALUE nan", "nan"),
            ("nrows R|ncols C|cellsize 2|yllcenter 21|xllcenter 11", "null"),
            ("north: T|south: 20|east: E|west: 10|rows: R|cols: C", "*"),
            ("north:TN|south:20:00N|east:E|west:10E|rows:R|cols:C|null: none", "none"),
        ][..]),
        space in select(&[" ", "\t", "  ", ";"][..]), end in select(&["\n", "\r\n", "\r", "\n ", " \n\n"][..]),
        mark in select(&[".", ","][..]), per_line in 1..9usize, utf16: bool,
    ) {
        let rows = cells.len() / columns;
        let mut text = header.replace('|', end) + end;
        for (key, value) in [("C", columns), ("R", rows), ("T", 20 + 2 * rows), ("E", 10 + 2 * columns)] {
            text = text.replace(&format!(" {key}"), &format!(" {value}")).replace(&format!(":{key}"), &format!(":{value}"));
        }
        prop_assume!(!(header.starts_with("NCOLS") && end.ends_with(' ')));
        let word = |cell: &Option<f64>| cell.map_or(null.to_owned(), |value| value.to_string().replace('.', mark));
        text.extend(cells.chunks(per_line).map(|line| line.iter().map(word).collect::<Vec<_>>().join(space) + end));
        let bytes: Vec<u8> = if utf16 { format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect() } else { text.into_bytes() };

        let open = || text_file::decoded(&bytes[..], None).unwrap();
        let (grid, mut values) = (AsciiGrid::check("", open()).unwrap(), Values::new(open()).unwrap().1);
        prop_assert_eq!(grid.header.transform, [10.0, 2.0, 0.0, (20 + 2 * rows) as f64, 0.0, -2.0]);
        let read = std::iter::from_fn(|| values.next().unwrap());
        let read: Vec<_> = read.map(|value| value.filter(|value| !value.is_nan() && Some(*value) != grid.header.nodata)).collect();
        prop_assert!(cells.iter().flatten().all(|&value| grid.cell.encode(crate::raster::Number::Float(value)).is_some()));
        prop_assert_eq!((grid.header.columns, read), (columns, cells));
    }
}
