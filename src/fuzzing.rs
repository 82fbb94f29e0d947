//! The parsers that are ours, each on any bytes. They must give a result or an error, and never panic.
//! The tests below feed them seeded bytes, and `make fuzz` feeds them libFuzzer's.

use std::io::Cursor;
use std::sync::Once;

use crate::io::ascii_grid::AsciiGrid;
use crate::io::table::{Clock, Condition, Delimited, Dialect, Moment, Records, Wanted};
use crate::io::text_file;
use crate::raster::Monitor;
use crate::{Options, Raster, focal};

pub type FuzzTarget = fn(&[u8]);

pub const TARGETS: [(&str, FuzzTarget); 7] = [
    ("table", table),
    ("date", date),
    ("ascii_grid", ascii_grid),
    ("mask", mask),
    ("options", options),
    ("reclass", reclass),
    ("distances", distances),
];

struct Silence;

impl Monitor for Silence {
    fn warn(&self, _: &str) {}
}

fn table(bytes: &[u8]) {
    // Angles and UTM zones imply a CRS.
    static GDAL: Once = Once::new();
    GDAL.call_once(|| {
        crate::bind_gdal_with(crate::gdal_entries::bind);
        crate::io::gdal::start().expect("GDAL is installed");
    });
    let Ok(text) = text_file::decoded(Cursor::new(bytes.to_vec()), None) else { return };
    let has =
        |name: &'static str| bytes.windows(name.len()).any(|own| own == name.as_bytes()).then_some(name);
    let wanted =
        Wanted { coordinates: Some(("x", "y")), weight: has("weight"), time: has("time"), category: None };
    let records = Delimited::new("table", text, Dialect::default(), wanted)
        .and_then(|mut table| Records::read(&mut table, wanted, Default::default(), &Silence));
    if let Ok(records) = records {
        assert_eq!(records.positions.len(), records.categories.len());
        assert!(
            records
                .positions
                .iter()
                .flatten()
                .chain(&records.weights)
                .chain(&records.times)
                .all(|value| value.is_finite())
        );
    }
}

fn date(bytes: &[u8]) {
    let Ok(moment) = Moment::parse(&text_file::decode(bytes)) else { return };
    for clock in [Clock::Numbers, Clock::Dates, Clock::Digits(6), Clock::Digits(14)] {
        assert!(clock.span(moment).map_or(true, |(first, last)| first <= last), "{moment:?} on {clock:?}");
    }
}

fn ascii_grid(bytes: &[u8]) {
    if let Ok(grid) = text_file::decoded(bytes, None).and_then(|text| AsciiGrid::check("grid", text)) {
        assert!(grid.header.columns * grid.header.rows <= bytes.len());
    }
}

fn run(settings: &[(&str, &str)]) {
    let mut options = Options::default();
    if settings.iter().all(|(key, value)| options.set(key, value).is_ok()) {
        _ = Raster::new(&[1.5f32, 2.0, f32::NAN, -4.0, 2.0, 1e30], 3)
            .and_then(|raster| focal(&raster, &options));
    }
}

fn mask(bytes: &[u8]) {
    run(&[("weight", &text_file::decode(bytes)), ("nprocs", "1")]);
}

fn reclass(bytes: &[u8]) {
    run(&[("reclass", &text_file::decode(bytes)), ("method", "mode"), ("nprocs", "1")]);
}

fn distances(bytes: &[u8]) {
    run(&[("distances", &text_file::decode(bytes)), ("method", "rao"), ("breaks", "0,2"), ("nprocs", "1")]);
}

/// Each line is key=value.
fn options(bytes: &[u8]) {
    let text = text_file::decode(bytes);
    _ = Condition::parse(&text);
    run(&text.lines().filter_map(|line| line.split_once('=')).chain([("nprocs", "1")]).collect::<Vec<_>>());
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(300))]

        #[test]
        fn a_seed_with_any_bytes_spliced_in_gives_a_result_or_an_error(
            edits in prop::collection::vec((any::<prop::sample::Index>(), 0..4usize, prop_oneof![
                prop::collection::vec(any::<u8>(), 0..3),
                "[-0-9.,;:/\\\"\\t\\r\\n eT*]{0,4}".prop_map(String::into_bytes),
            ]), 0..6),
        ) {
            for (name, target) in super::TARGETS {
                for seed in std::fs::read_dir(format!("{}/tests/fuzz/seeds/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap() {
                    let mut bytes = std::fs::read(seed.unwrap().path()).unwrap();
                    for (place, len, new) in &edits {
                        let start = place.index(bytes.len() + 1);
                        bytes.splice(start..bytes.len().min(start + len), new.iter().copied());
                    }
                    target(&bytes);
                }
            }
        }
    }
}
