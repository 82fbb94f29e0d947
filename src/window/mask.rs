//! A window drawn by the user as a table of numbers (`weight=`).

use super::Span;
use crate::error::{Result, bail};
use crate::raster::Grid;

/// Besides 0, what marks a cell as outside: R, NumPy and GRASS write these.
const OUTSIDE: [&str; 5] = ["NA", "NaN", "NULL", "*", "#N/A"];

/// The cells of a window, north row first. Both sides are odd.
#[derive(Clone, Debug)]
pub struct Mask {
    pub width: usize,
    pub height: usize,
    /// A cell that is not 0 is inside.
    pub numbers: Vec<f64>,
    /// Whether the numbers that are not 0 differ, as weights would.
    pub weighted: bool,
}

/// Rows of numbers, in which anything but 0 is inside.
#[derive(Clone, Debug)]
pub enum Drawing {
    Text(String),
    Rows(Vec<Vec<f64>>),
}

impl Drawing {
    /// Each row with the number of its line.
    fn rows(&self) -> Result<Vec<(usize, Vec<f64>)>> {
        let text = match self {
            Self::Text(text) => text,
            Self::Rows(rows) if rows.iter().flatten().any(|value| value.is_infinite()) => {
                bail!(Options, "weight= has an infinite number. Write 1 for a cell inside the window")
            }
            Self::Rows(rows) => {
                let cell = |&value: &f64| if value.is_nan() { 0.0 } else { value };
                return Ok((1..).zip(rows.iter().map(|row| row.iter().map(cell).collect())).collect());
            }
        };
        let lines: Vec<(usize, &str)> = (1..)
            .zip(text.lines().flat_map(|line| line.split('\r')))
            .map(|(number, line)| {
                (number, line.trim_matches(|c: char| c.is_whitespace() || "\u{feff}\u{1a}".contains(c)))
            })
            .filter(|(_, line)| !line.starts_with("# ") && !line.chars().all(|c| ",;\" \t".contains(c)))
            .collect();
        // Beside another separator, a comma between two digits is a decimal comma.
        let separates =
            |line: &str| line.split_whitespace().any(|word| word.starts_with(',') || word.ends_with(','));
        let other_separator = |line: &str| line.contains(|c: char| c == ';' || c.is_whitespace());
        let commas =
            lines.iter().any(|(_, line)| separates(line)) || !lines.iter().any(|(_, l)| other_separator(l));

        let mut rows = Vec::new();
        for &(number, line) in &lines {
            let mut row = Vec::new();
            let separators = if commas { &[';', ','][..] } else { &[';'] };
            for field in line.trim_end_matches(separators).split(separators) {
                if field.trim().is_empty() {
                    bail!(
                        Options,
                        "Line {number} of the weight= file has an empty cell. Write 0 for a cell outside \
                         the window"
                    );
                }
                for word in field.split_whitespace() {
                    match word.trim_matches('"').replace(',', ".").parse::<f64>() {
                        Ok(value) if value.is_finite() => row.push(value),
                        _ if OUTSIDE
                            .iter()
                            .any(|outside| word.trim_matches('"').eq_ignore_ascii_case(outside)) =>
                        {
                            row.push(0.0)
                        }
                        _ => bail!(
                            Options,
                            "Line {number} of the weight= file has '{}', which is not a number",
                            crate::text::excerpt(word)
                        ),
                    }
                }
            }
            rows.push((number, row));
        }
        Ok(rows)
    }
}

impl Mask {
    /// As r.neighbors does, it takes `size` x `size` numbers in any layout if `size` is given.
    pub fn new(drawing: &Drawing, size: Option<u64>) -> Result<Self> {
        let (lines, rows): (Vec<usize>, Vec<Vec<f64>>) = drawing.rows()?.into_iter().unzip();
        let values = rows.concat();
        let (width, height) = match size {
            Some(size) if size.checked_mul(size) == Some(values.len() as u64) => {
                (size as usize, size as usize)
            }
            Some(size) => bail!(
                Options,
                "The weight= file has {} numbers, but size={size} needs {size} x {size}. Leave size= out",
                values.len()
            ),
            None => (rows.first().map_or(0, Vec::len), rows.len()),
        };
        if let Some(at) = rows.iter().position(|row| size.is_none() && row.len() != width) {
            bail!(
                Options,
                "Line {} of the weight= file has {} numbers, but the first has {width}",
                lines[at],
                rows[at].len()
            );
        }
        let Some(first) = values.iter().find(|&&value| value != 0.0) else {
            bail!(Options, "The weight= file marks no cell. Write 1 for each cell inside the window");
        };
        if width % 2 == 0 || height % 2 == 0 {
            bail!(
                Options,
                "The weight= file has {width} columns and {height} rows. Both numbers must be odd, so that \
                 the window has a centre"
            );
        }
        let weighted = values.iter().any(|value| *value != 0.0 && value != first);
        Ok(Self { width, height, numbers: values, weighted })
    }

    /// That of a cell, from the centre. The mask is drawn as a map is, so it is mirrored for a raster stored from the south or east.
    pub fn number(&self, grid: &Grid, dx: i32, dy: i32) -> f64 {
        let [column, row] = grid.steps();
        let dx = if column[0] < 0.0 && column[1] == 0.0 { -dx } else { dx };
        let dy = if row[1] > 0.0 && row[0] == 0.0 { -dy } else { dy };
        self.numbers
            [(self.numbers.len() / 2).wrapping_add_signed(dy as isize * self.width as isize + dx as isize)]
    }

    pub(super) fn spans(&self, grid: &Grid) -> Vec<Span> {
        let ([across, down], mut spans) = ([self.width, self.height].map(|side| side as i32 / 2), Vec::new());
        for dy in -down..=down {
            let (row, mut left) =
                (Vec::from_iter((-across..=across).map(|dx| self.number(grid, dx, dy) != 0.0)), -across);
            for run in row.chunk_by(|a, b| a == b) {
                if run[0] {
                    spans.push(Span { dy, left, right: left + run.len() as i32 - 1 });
                }
                left += run.len() as i32;
            }
        }
        spans
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(1000))]

        #[test]
        fn a_mask_reads_back_in_every_form(
            (width, mut inside) in (0..4usize, 0..4usize).prop_flat_map(|(x, y)| (Just(2 * x + 1), prop::collection::vec(any::<bool>(), (2 * x + 1) * (2 * y + 1)))),
            (separator, yes) in prop::sample::select(&[(" ", "1"), ("\t", "0,5"), (",", "0.25"), (", ", "-2"), (";", "1,0"), ("   ", "1e-3"), (",", "\"1\"")][..]),
            no in prop::sample::select(&["0", "0.0", "NA", "nan", "*"][..]),
            end in prop::sample::select(&["\n", "\r\n", "\r", "\n\n"][..]),
        ) {
            // A single column has no separator to tell a decimal comma by.
            let yes = if width == 1 { "1" } else { yes };
            inside[0] = true;
            let row = |row: &[bool]| row.iter().map(|&cell| if cell { yes } else { no }).collect::<Vec<_>>().join(separator) + end;
            let mask = Mask::new(&Drawing::Text(inside.chunks(width).map(row).collect()), None).unwrap();
            prop_assert_eq!((mask.width, Vec::from_iter(mask.numbers.iter().map(|&number| number != 0.0))), (width, inside));
        }
    }
}
