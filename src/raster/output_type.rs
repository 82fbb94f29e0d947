//! The cell type and NoData value of a result.

use super::{CellType, Number, Statistics};

/// A value does not fit the output type.
pub struct Outgrown;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OutputType {
    pub cell: CellType,
    /// The bits of a null cell.
    pub null: u64,
}

impl OutputType {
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

    #[cfg(feature = "cli")]
    pub fn nodata(self) -> Number {
        self.cell.decode(self.null)
    }

    /// The bits for a value, if they differ from null's and hold it exactly.
    pub fn encode(self, value: Number) -> Option<u64> {
        self.cell.encode(value).filter(|&bits| bits != self.null)
    }

    /// Fills `bytes` with one value, or null.
    pub fn fill(
        self,
        value: Option<Number>,
        bytes: &mut [u8],
        summary: &mut Statistics,
    ) -> Result<(), Outgrown> {
        let bits = value.map_or(Some(self.null), |value| self.encode(value)).ok_or(Outgrown)?;
        let cell = self.cell;
        match cell.bytes() {
            1 => bytes.fill(bits as u8),
            size => bytes.chunks_exact_mut(size).for_each(|bytes| cell.store(bits, bytes)),
        }
        value.inspect(|value| summary.add(value.float(), bytes.len() / cell.bytes()));
        Ok(())
    }
}
