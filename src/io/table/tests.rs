//! What any writer puts in a table reads back.

use std::cell::RefCell;
use std::io::Cursor;

use jiff::civil::DateTime;
use proptest::prelude::*;
use proptest::sample::select;

use super::*;
use crate::io::text_file;
use crate::raster::Monitor;
use crate::testing::seeded;

#[derive(Default)]
struct Warnings(RefCell<Vec<String>>);

impl Monitor for Warnings {
    fn warn(&self, message: &str) {
        self.0.borrow_mut().push(message.into());
    }
}

fn read(bytes: Vec<u8>, wanted: Wanted, decimal: Option<Mark>) -> Result<(Records, Vec<String>)> {
    let text = text_file::decoded(Cursor::new(bytes), None).unwrap();
    let (mut table, warnings) = (Delimited::new("t", text, Dialect::default(), wanted)?, Warnings::default());
    Ok((
        Records::read(&mut table, wanted, super::RecordOptions { decimal, ..Default::default() }, &warnings)?,
        warnings.0.take(),
    ))
}

fn names(records: &Records) -> Vec<&str> {
    records.categories.iter().map(|&id| &*records.names.names[id as usize]).collect()
}

/// `cents` / 100, with a decimal mark and one for thousands.
fn written(cents: i64, (mark, thousands): (&str, &str)) -> String {
    let digits = (cents.abs() / 100).to_string();
    let groups: Vec<&str> =
        digits.as_bytes().rchunks(3).rev().map(|group| str::from_utf8(group).unwrap()).collect();
    format!("{}{}{mark}{:02}", if cents < 0 { "-" } else { "" }, groups.join(thousands), cents.abs() % 100)
}

const MARKS: [(&str, &str); 6] =
    [(".", ""), (",", ""), (".", ","), (",", "."), (",", "\u{202f}"), (".", "'")];

fn record() -> impl Strategy<Value = (String, [i64; 3], String)> {
    (
        "[A-Zé][a-z]{2,5}(, [a-z]{2}| \"[a-z]\"|;x)?",
        [-999_999_999..999_999_999i64, -9999..9999i64, 1..999_999i64],
        "[a-z ,;|\"]{0,9}|[a-z ,;|\"]{0,3}\n[a-z]{1,4}",
    )
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn a_table_reads_back_in_every_form(
        rows in prop::collection::vec(record(), 0..12),
        separator in select(&b",;\t| "[..]), marks in [select(&MARKS[..]), select(&MARKS[..]), select(&MARKS[..])],
        style in select(&[csv::QuoteStyle::Necessary, csv::QuoteStyle::Always][..]),
        end in select(&[csv::Terminator::CRLF, csv::Terminator::Any(b'\n'), csv::Terminator::Any(b'\r')][..]),
        title in select(&["", "Survey of 2019, all plots\n\n", "sep=;\r\n"][..]),
        encoding in 0..4, remarks_at in 0..5usize,
    ) {
        let mut writer = csv::WriterBuilder::new().delimiter(separator).quote_style(style).terminator(end).from_writer(title.as_bytes().to_vec());
        let header = (vec!["Species".to_owned(), "X".into(), "y".into(), "n".into()], "remarks".to_owned());
        let body = rows.iter().map(|(name, numbers, remarks)| {
            ([name.clone()].into_iter().chain(numbers.iter().zip(marks).map(|(&cents, marks)| written(cents, marks))).collect(), remarks.clone())
        });
        for (mut fields, remarks) in [header].into_iter().chain(body) {
            fields.insert(remarks_at, remarks);
            writer.write_record(fields).unwrap();
        }
        let text = String::from_utf8(writer.into_inner().unwrap()).unwrap();
        let bytes = match encoding {
            0 => text.into_bytes(),
            1 => format!("\u{feff}{text}").into_bytes(),
            2 => format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
            _ => encoding_rs::WINDOWS_1252.encode(&text.replace('\u{202f}', "\u{a0}")).0.into_owned(),
        };
        let (records, _) = read(bytes, Wanted { weight: Some("n"), ..Wanted::default() }, None).unwrap();
        prop_assert_eq!(names(&records), rows.iter().map(|row| &*row.0).collect::<Vec<_>>());
        let numbers = records.positions.iter().zip(&records.weights).map(|(&[x, y], &weight)| [x, y, weight]);
        prop_assert_eq!(numbers.collect::<Vec<_>>(), rows.iter().map(|row| row.1.map(|cents| cents as f64 / 100.0)).collect::<Vec<_>>());
    }

    #[test]
    fn no_row_is_lost_to_quotation_marks_in_a_table_that_never_quotes(remarks in prop::collection::vec(["[a \"]{0,4}", "[a \"]{0,4}"], 1..12)) {
        let rows = remarks.iter().enumerate().map(|(row, [before, after])| format!("{before}\ts{row:02}\t{row}\t0\t{after}\n"));
        let (records, _) = read(format!("before\tspecies\tx\ty\tafter\n{}", rows.collect::<String>()).into_bytes(), Wanted::default(), None).unwrap();
        prop_assert_eq!(records.positions, (0..remarks.len()).map(|row| [row as f64, 0.0]).collect::<Vec<_>>());
    }

    #[test]
    fn a_column_of_dates_reads_back_in_every_form(
        days in prop::collection::vec((-40_000..30_000i64, 0..1440i64), 1..8),
        day in select(&["%Y-%m-%d", "%Y/%-m/%-d", "%Y.%m.%d", "%d.%m.%Y", "%-d/%-m/%Y", "%m/%d/%Y", "%m-%d-%Y", "%-d %B %Y", "%d-%b-%Y", "%b %-d, %Y"][..]),
        time in select(&["", "T%H:%M", "T%H:%M:%SZ", " %H:%M:%S UTC", " %-H:%M", " %H:%M:%S -0700", "T%H:%M:%S.000+02:00", " %-I:%M %p"][..]),
    ) {
        // The last day shows which comes first, the day or the month.
        let instants: Vec<i64> = days.iter().chain([&(20, 0)]).map(|(day, minute)| 86_400 * day + if time.is_empty() { 0 } else { 60 * minute }).collect();
        let civil = |instant: &i64| DateTime::constant(1970, 1, 1, 0, 0, 0, 0) + jiff::SignedDuration::from_secs(*instant);
        let rows: String = instants.iter().map(|instant| format!("a\t0\t0\t{}\n", civil(instant).strftime(&format!("{day}{time}")))).collect();
        let (records, warnings) = read(format!("species\tx\ty\tt\n{rows}").into_bytes(), Wanted { time: Some("t"), ..Wanted::default() }, None).unwrap();
        prop_assert_eq!((records.times, warnings), (instants.iter().map(|&instant| instant as f64).collect(), Vec::new()));
    }
}

#[test]
fn a_period_runs_from_the_start_of_its_first_part_to_the_end_of_its_last() {
    for (period, first, last) in [
        ("2019-05/06", "2019-05", "2019-06"),
        ("2019-05-01/15", "2019-05-01", "2019-05-15"),
        ("2019-05-01/06-15", "2019-05-01", "2019-06-15"),
        ("2019-05-01/2020-01", "2019-05-01", "2020-01"),
        ("2018/2019", "2018", "2019"),
        ("2019/05", "2019-05", "2019-05"),
        ("2019-05-01T10:00/11:30", "2019-05-01T10:00", "2019-05-01T11:30"),
    ] {
        let span = |text| Clock::Dates.span(Moment::parse(text).unwrap()).unwrap();
        assert_eq!(span(period), (span(first).0, span(last).1), "{period}");
    }
}

#[test]
fn a_number_such_as_1_250_goes_by_its_column_or_is_refused() {
    let weights = |rows: &str, decimal| {
        let separator = if rows.contains(';') { ";" } else { "\t" };
        let text = format!("{}\n{rows}", ["species", "x", "y", "n"].join(separator));
        let read = read(text.into_bytes(), Wanted { weight: Some("n"), ..Wanted::default() }, decimal);
        read.map(|(records, warnings)| (records.weights[0], warnings.len()))
            .map_err(|error| error.to_string())
    };
    assert_eq!(weights("a\t0\t0\t1.250", None), Ok((1.25, 0)));
    assert_eq!(weights("a\t0\t0\t1.250\na\t0\t0\t2,5", None), Ok((1250.0, 0)));
    assert_eq!(weights("a\t0\t0\t1,250\na\t0\t0\t1,000,000", None), Ok((1250.0, 0)));
    assert_eq!(weights("a;0,5;0;1.250", None), Ok((1250.0, 0)));
    assert_eq!(weights("a;0;0;1,250", None), Ok((1.25, 0)));
    assert!(weights("a;0;0;1.250", None).unwrap_err().contains("decimal="));
    assert_eq!(weights("a;0;0;1,250", Some(Mark::Point)), Ok((1250.0, 0)));
    assert!(weights("a\t0\t0\t1,250", None).unwrap_err().contains("decimal=point or decimal=comma"));
    assert!(
        weights("a;0;0;1,250\na;0;0;2,5\na;0;0;2.5", None).unwrap_err().contains("has both '2.5' and '2,5'")
    );
    assert!(
        weights("a;0;0;1.250\na;0;0;2.5", Some(Mark::Comma))
            .unwrap_err()
            .contains("does not fit decimal=comma")
    );
}
