//! Which output type a result gets.
//!
//! A result starts in the smallest type that it may fit. If a value turns up that the type cannot hold,
//! the job starts again with the next one, so the final type depends on the result alone.

use super::{Job, Product};
use crate::categories::{Binning, NewClass};
use crate::measures::{Measure, Outcome, Statistic};
use crate::raster::{CellType, Division, Encoding, Number, OutputType};

/// The [`Product::tolerance`] of a measure of these layers.
///
/// Float32 has seven digits, which is enough for an index. But the last digits of a sum, a time or a height may be all that
/// differs from place to place.
pub(super) fn tolerance(measure: &Measure, is_difference: bool, layers: &[Encoding]) -> f64 {
    let has_doubles = layers.iter().any(|layer| layer.cell == CellType::F64 || layer.is_scaled());
    let has_only_singles = !has_doubles && layers.iter().all(|layer| layer.cell == CellType::F32);
    match measure.statistic() {
        // Only a value beyond the range of Float32 needs more.
        Some(Statistic::Spread) if layers.iter().any(|layer| layer.cell == CellType::F64) => f64::MAX,
        None | Some(Statistic::Spread) => f64::INFINITY,
        Some(Statistic::Least | Statistic::Greatest) if !is_difference => 0.0,
        Some(Statistic::Quantile(_)) if has_doubles && !is_difference => 0.0,
        Some(_) if has_only_singles && !is_sum(measure) => f64::INFINITY,
        // A hundredth of the step from one whole number of the input to the next.
        Some(_) => layers.iter().map(|layer| layer.scale.abs()).fold(1.0, f64::min) / 100.0,
    }
}

fn is_sum(measure: &Measure) -> bool {
    measure.name == "sum"
}

impl Job {
    /// `selection` says that some cells take the input's value.
    pub fn first_type(&self, product: &Product, selection: bool) -> OutputType {
        let input = &self.encodings[0];
        let signed = selection && (!input.cell.is_unsigned() || input.is_scaled());
        let whole = OutputType::new(if signed { CellType::I16 } else { CellType::U8 });
        match (product.outcome, &self.classes.binning) {
            (Outcome::Richness | Outcome::Count, _) => whole,
            (Outcome::Float | Outcome::Value, _)
                if product.tolerance == 0.0 && (input.cell == CellType::F64 || input.is_scaled()) =>
            {
                OutputType::new(CellType::F64)
            }
            (Outcome::Float | Outcome::Value, _) => OutputType::new(CellType::F32),
            (Outcome::Category, Binning::Rules(rules))
                if rules.keeps_values() && (input.cell.is_float() || input.is_scaled()) =>
            {
                OutputType::new(CellType::F32)
            }
            (Outcome::Category, Binning::Rules(rules)) => {
                let signed = rules.has_negatives() || (rules.keeps_values() && !input.cell.is_unsigned());
                if signed { OutputType::new(CellType::I16) } else { whole }
            }
            (Outcome::Category, Binning::Step(_)) => OutputType::new(CellType::I16),
            (Outcome::Category, Binning::Equal { .. } | Binning::Breaks(_)) => whole,
            (Outcome::Category, Binning::None) if input.is_scaled() => OutputType::new(CellType::F32),
            (Outcome::Category, Binning::None) => {
                // GDAL before 3.7 has no signed bytes.
                let cell = if input.cell == CellType::I8 { CellType::I16 } else { input.cell };
                let own = input
                    .nodata
                    .iter()
                    .find_map(|&(nodata, _)| cell.encode(nodata))
                    .filter(|_| !cell.is_float());
                own.map_or(OutputType::new(cell), |null| OutputType { cell, null })
            }
        }
    }

    /// A type that holds the result whatever the cells are, for a result that is made in independent parts.
    pub fn widest_type(&self, product: &Product) -> OutputType {
        let (first, input) = (self.first_type(product, false), &self.encodings[0]);
        let (columns, rows) = self.windows[product.window].reach(0..self.grid.height);
        let cells = if self.plain_cells {
            let side = |division: &Division| division.inputs(0..1).len() as u64 + 1;
            side(&self.framing.columns) * side(&self.framing.rows)
        } else {
            ((2 * columns + 1) * (2 * rows + 1)) as u64
        };
        let classes = match &self.classes.binning {
            Binning::Equal { count, .. } => *count,
            Binning::Breaks(breaks) => breaks.len() as u64 + 1,
            _ => 1 << (8 * input.cell.bytes()).min(63),
        };
        let holding = |largest: u64| {
            let mut types = std::iter::successors(Some(first), |output_type| output_type.wider());
            types
                .find(|output_type| output_type.encode(Number::Integer(largest.into())).is_some())
                .unwrap_or(OutputType::new(CellType::U64))
        };
        // Float32 keeps any whole number up to 2^24, and any number up to 2^17 to a hundredth.
        let stays_small = self.encodings.iter().all(|layer| layer.cell.bytes() <= 2 && !layer.is_scaled())
            && !matches!(self.classes.binning, Binning::Rules(_))
            && self.mask.is_none()
            && (!is_sum(product.measure)
                || (self.weights.is_none() && cells <= 1 << (24 - 8 * input.cell.bytes())));
        let has_nodata =
            input.nodata.iter().any(|&(nodata, _)| first.cell.encode(nodata) == Some(first.null));
        match (product.outcome, &self.classes.binning) {
            (Outcome::Richness, _) => holding(cells.min(classes)),
            (Outcome::Count, _) => holding(cells),
            (Outcome::Float, _) if product.tolerance == f64::INFINITY || stays_small => first,
            (Outcome::Float, _) => OutputType::new(CellType::F64),
            (Outcome::Value, Binning::Rules(_)) => OutputType::new(CellType::F64),
            (Outcome::Value, _) if input.cell.bytes() <= 2 || input.cell.is_float() => first,
            (Outcome::Value, _) => OutputType::new(CellType::F64),
            (Outcome::Category, Binning::Equal { .. } | Binning::Breaks(_)) => holding(classes),
            (Outcome::Category, Binning::Rules(rules)) if !rules.keeps_values() => {
                let size = |new| if let NewClass::Class(class) = new { class.unsigned_abs() } else { 0 };
                holding(rules.news().map(size).max().unwrap_or(0).into())
            }
            (Outcome::Category, binning) if *binning != Binning::None || input.is_scaled() => {
                OutputType::new(CellType::F64)
            }
            (Outcome::Category, _) if has_nodata || input.cell.is_float() || input.cell.bytes() == 8 => first,
            (Outcome::Category, _) => first.wider().unwrap_or(first),
        }
    }
}
