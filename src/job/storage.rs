//! The cell type and NoData value of a result.
//!
//! A result starts in the smallest type that it may fit. If a value turns up that the type cannot hold,
//! the job starts again with the next one, so the final type depends on the result alone.

use super::{Job, Product};
use crate::categories::{Binning, CellType, Number};
use crate::measures::Formula;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Storage {
    pub cell: CellType,
    /// The bits of a null cell.
    pub null: u64,
}

impl Storage {
    /// Null is NaN, the largest unsigned value or the smallest signed one.
    pub fn new(cell: CellType) -> Self {
        let top_bit = 1 << (8 * cell.bytes() - 1);
        let null = match cell {
            CellType::F32 => f32::NAN.to_bits().into(),
            CellType::F64 => f64::NAN.to_bits(),
            _ if cell.is_unsigned() => top_bit | (top_bit - 1),
            _ => top_bit,
        };
        Self { cell, null }
    }

    /// `selection` says that some cells take the input's value.
    pub fn first(job: &Job, product: &Product, selection: bool) -> Self {
        let input = &job.encodings[0];
        let signed = selection && (!input.cell.is_unsigned() || input.is_scaled());
        let whole = Self::new(if signed { CellType::I16 } else { CellType::U8 });
        match (product.measure.formula, &job.classes.binning) {
            (Formula::Richness | Formula::Cells(_), _) => whole,
            (Formula::OfRichness(_) | Formula::Real(_), _) => Self::new(CellType::F32),
            (Formula::Category(_), Binning::Step(_)) => Self::new(CellType::I16),
            (Formula::Category(_), Binning::Equal { .. } | Binning::Breaks(_)) => whole,
            (Formula::Category(_), Binning::None) if input.is_scaled() => Self::new(CellType::F32),
            (Formula::Category(_), Binning::None) => {
                // GDAL before 3.7 has no signed bytes.
                let cell = if input.cell == CellType::I8 { CellType::I16 } else { input.cell };
                let own = input
                    .nodata
                    .iter()
                    .find_map(|&(nodata, _)| cell.encode(nodata))
                    .filter(|_| !cell.is_float());
                own.map_or(Self::new(cell), |null| Self { cell, null })
            }
        }
    }

    /// A type that holds the result whatever the cells are, for a result that is made in independent parts.
    pub fn widest(job: &Job, product: &Product) -> Self {
        let (first, input) = (Self::first(job, product, false), &job.encodings[0]);
        let (columns, rows) = job.windows[product.window].reach(0..job.grid.height);
        let cells = ((2 * columns + 1) * (2 * rows + 1)) as u64;
        let classes = match &job.classes.binning {
            Binning::Equal { count, .. } => *count,
            Binning::Breaks(breaks) => breaks.len() as u64 + 1,
            _ => 1 << (8 * input.cell.bytes()).min(63),
        };
        let holding = |largest: u64| {
            let mut types = std::iter::successors(Some(first), |storage| storage.wider());
            types
                .find(|storage| storage.encode(Number::Whole(largest.into())).is_some())
                .unwrap_or(Self::new(CellType::U64))
        };
        let has_nodata =
            input.nodata.iter().any(|&(nodata, _)| first.cell.encode(nodata) == Some(first.null));
        match (product.measure.formula, &job.classes.binning) {
            (Formula::Richness, _) => holding(cells.min(classes)),
            (Formula::Cells(_), _) => holding(cells),
            (Formula::OfRichness(_) | Formula::Real(_), _) => first,
            (Formula::Category(_), Binning::Equal { .. } | Binning::Breaks(_)) => holding(classes),
            (Formula::Category(_), binning) if *binning != Binning::None || input.is_scaled() => {
                Self::new(CellType::F64)
            }
            (Formula::Category(_), _) if has_nodata || input.cell.is_float() || input.cell.bytes() == 8 => {
                first
            }
            (Formula::Category(_), _) => first.wider().unwrap_or(first),
        }
    }

    pub fn wider(self) -> Option<Self> {
        use CellType::*;
        Some(Self::new(match self.cell {
            U8 => U16,
            U16 => U32,
            U32 => U64,
            I8 => I16,
            I16 => I32,
            I32 => I64,
            I64 | F32 => F64,
            U64 | F64 => return None,
        }))
    }

    pub fn nodata(self) -> Number {
        self.cell.decode(self.null)
    }

    /// The bits for a value, if they differ from null's and hold it exactly.
    pub fn encode(self, value: Number) -> Option<u64> {
        self.cell.encode(value).filter(|&bits| bits != self.null)
    }
}
