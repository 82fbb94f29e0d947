//! Cells as a raster stores them, and what the stored bits mean.

use super::Number;

/// The type of a raster's cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CellType {
    U8,
    I8,
    U16,
    I16,
    U32,
    I32,
    U64,
    I64,
    F32,
    F64,
}

impl CellType {
    pub fn bytes(self) -> usize {
        match self {
            Self::U8 | Self::I8 => 1,
            Self::U16 | Self::I16 => 2,
            Self::U32 | Self::I32 | Self::F32 => 4,
            Self::U64 | Self::I64 | Self::F64 => 8,
        }
    }

    pub fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    pub fn is_unsigned(self) -> bool {
        matches!(self, Self::U8 | Self::U16 | Self::U32 | Self::U64)
    }

    /// The value of a cell whose bits are the low bits of `bits`.
    #[inline]
    pub fn decode(self, bits: u64) -> Number {
        let unused = 64 - 8 * self.bytes();
        match self {
            Self::F32 => Number::Float(f32::from_bits(bits as u32).into()),
            Self::F64 => Number::Float(f64::from_bits(bits)),
            _ if self.is_unsigned() => Number::Integer(bits.into()),
            _ => Number::Integer(((bits << unused) as i64 >> unused).into()),
        }
    }

    /// Writes a cell's bits to its bytes, in native order.
    #[inline]
    pub fn store(self, bits: u64, bytes: &mut [u8]) {
        match self.bytes() {
            1 => bytes[0] = bits as u8,
            2 => bytes.copy_from_slice(&(bits as u16).to_ne_bytes()),
            4 => bytes.copy_from_slice(&(bits as u32).to_ne_bytes()),
            _ => bytes.copy_from_slice(&bits.to_ne_bytes()),
        }
    }

    /// The bits of the cell at the start of `bytes`.
    #[cfg(feature = "cli")]
    pub fn load(self, bytes: &[u8]) -> u64 {
        match self.bytes() {
            1 => bytes[0].into(),
            2 => bytemuck::pod_read_unaligned::<u16>(&bytes[..2]).into(),
            4 => bytemuck::pod_read_unaligned::<u32>(&bytes[..4]).into(),
            _ => bytemuck::pod_read_unaligned(&bytes[..8]),
        }
    }

    /// The bits of `value`, if this type holds it exactly.
    pub fn encode(self, value: Number) -> Option<u64> {
        let bits = match self {
            Self::F32 => (value.float() as f32).to_bits().into(),
            Self::F64 => value.float().to_bits(),
            _ => value.integer()? as u64 & u64::MAX >> (64 - 8 * self.bytes()),
        };
        let stored = self.decode(bits);
        (stored.integer() == value.integer() && stored.float() == value.float()).then_some(bits)
    }
}

/// Stored values that may well mean NoData. A run that reads one stops, and asks.
#[derive(Clone, Debug, PartialEq)]
pub struct Doubt {
    pub range: [f64; 2],
    /// It follows the value in a sentence, and begins with "which".
    pub cause: String,
}

/// How one layer's stored values are to be read.
#[derive(Clone, Debug, PartialEq)]
pub struct Encoding {
    pub cell: CellType,
    /// Whether Float32 cells were stored in half precision.
    pub is_half: bool,
    /// The ends of each range of stored values that mean null. Most ranges are a single value.
    pub nodata: Vec<(Number, Number)>,
    /// Those of them that the raster does not tag.
    pub presumed: Vec<(Number, Number)>,
    pub doubts: Vec<Doubt>,
    pub scale: f64,
    pub offset: f64,
}

impl Encoding {
    pub fn plain(cell: CellType) -> Self {
        Self {
            cell,
            is_half: false,
            nodata: Vec::new(),
            presumed: Vec::new(),
            doubts: Vec::new(),
            scale: 1.0,
            offset: 0.0,
        }
    }

    pub fn is_scaled(&self) -> bool {
        self.scale != 1.0 || self.offset != 0.0
    }

    /// Whether a cell can have a value in this range of [`Self::nodata`].
    pub fn can_hold(&self, (low, high): (Number, Number)) -> bool {
        self.cell.is_float()
            || [low, high].into_iter().any(|end| self.cell.encode(end).is_some())
            || low != high
    }

    /// The real value of a stored cell; `None` for null.
    #[inline]
    pub fn value(&self, bits: u64) -> Option<Number> {
        let stored = self.cell.decode(bits);
        let mut ranges = self.nodata.iter();
        let null = match stored {
            Number::Integer(_) => {
                ranges.any(|&(low, high)| low.compare(stored).is_le() && stored.compare(high).is_le())
            }
            Number::Float(real) => {
                real.is_nan()
                    || ranges.any(|(low, high)| {
                        let (low, high) = (low.float(), high.float());
                        (low < real && real < high) || self.matches(real, low) || self.matches(real, high)
                    })
            }
        };
        (!null).then(|| {
            if self.is_scaled() { Number::Float(stored.float() * self.scale + self.offset) } else { stored }
        })
    }

    fn matches(&self, stored: f64, nodata: f64) -> bool {
        let nodata = match self.cell {
            CellType::F32 if nodata.is_finite() => (nodata as f32).clamp(f32::MIN, f32::MAX).into(),
            _ => nodata,
        };
        // Huge markers are often written to few digits (-3.40282e+38), and no real value is near them.
        let huge = nodata.is_finite() && nodata.abs() >= 1e30;
        stored == nodata || (huge && (stored / nodata - 1.0).abs() < 1e-3)
    }
}

/// A rectangle of stored cells, row by row, in native byte order.
#[derive(Clone, Default)]
pub struct Cells {
    words: Vec<u64>,
    cell_bytes: usize,
    len: usize,
    /// 0 for each cell that a mask makes null; empty if there is no mask.
    pub valid: Vec<u8>,
}

impl Cells {
    /// Makes room for `len` cells without a mask, and returns their bytes to be filled.
    pub fn reset(&mut self, cell: CellType, len: usize) -> &mut [u8] {
        (self.cell_bytes, self.len) = (cell.bytes(), len);
        self.words.resize((len * cell.bytes()).div_ceil(8), 0);
        self.valid.clear();
        self.bytes_mut()
    }

    pub fn cell_bytes(&self) -> usize {
        self.cell_bytes
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        &mut bytemuck::cast_slice_mut(&mut self.words)[..self.len * self.cell_bytes]
    }

    /// The cells as unsigned integers of their own width.
    pub fn as_slice<B: bytemuck::Pod>(&self) -> &[B] {
        &bytemuck::cast_slice(&self.words)[..self.len * self.cell_bytes / size_of::<B>()]
    }

    /// Copies `len` cells of the same type, with their mask, from index `from` of `other` to index `to`.
    pub fn copy(&mut self, to: usize, other: &Self, from: usize, len: usize) {
        let bytes = self.cell_bytes;
        self.bytes_mut()[to * bytes..][..len * bytes]
            .copy_from_slice(&other.as_slice()[from * bytes..][..len * bytes]);
        if !other.valid.is_empty() {
            self.valid.resize(self.len, 1);
            self.valid[to..][..len].copy_from_slice(&other.valid[from..][..len]);
        }
    }

    /// The bits of one cell; `None` if it is masked.
    #[inline]
    pub fn bits(&self, index: usize) -> Option<u64> {
        (self.valid.get(index) != Some(&0)).then(|| match self.cell_bytes {
            1 => self.as_slice::<u8>()[index].into(),
            2 => self.as_slice::<u16>()[index].into(),
            4 => self.as_slice::<u32>()[index].into(),
            _ => self.words[index],
        })
    }

    /// The bits of the unmasked cells, without immediate repeats.
    pub fn changes(&self) -> impl Iterator<Item = u64> {
        let mut last = None;
        (0..self.len)
            .filter_map(|index| self.bits(index))
            .filter(move |&bits| last.replace(bits) != Some(bits))
    }
}
