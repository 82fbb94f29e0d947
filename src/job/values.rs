//! What a cell's value is, for the statistics: its own after scale and offset, or else the one that `reclass=` gives it.

use super::Job;
use crate::categories::{Binning, Id, Key};
use crate::raster::{CellType, Cells};
use crate::simd::{Vectors, vectorised};

pub struct ValueReader {
    simd: Vectors,
    cell: CellType,
    /// It makes the scale positive, so that what is read has the values' order.
    sign: f64,
    /// What is read still needs this scale and this offset. Stored numbers have fewer digits, and are summed faster.
    pub scaling: [f64; 2],
    /// By id, after `reclass=`.
    merged: Option<Vec<f64>>,
}

impl ValueReader {
    /// For a layer whose categories are `keys`, by id.
    pub fn new(job: &Job, layer: usize, keys: &[Key]) -> Self {
        let encoding = &job.encodings[layer];
        let merged = matches!(job.classes.binning, Binning::Rules(_))
            .then(|| keys.iter().map(|&key| job.classes.value(key).float()).collect());
        let [scale, offset] = if merged.is_some() { [1.0, 0.0] } else { [encoding.scale, encoding.offset] };
        Self {
            simd: job.simd,
            cell: encoding.cell,
            sign: scale.signum(),
            scaling: [scale.abs(), offset],
            merged,
        }
    }

    /// Fills `values` from the cells with these `ids`, which begin at `first`. Null is NaN.
    #[inline]
    pub fn read<T: Id>(&self, (cells, first): (&Cells, usize), ids: &[T], values: &mut [f64]) {
        let known = |id: T, value: f64| if id == T::default() { f64::NAN } else { value };
        if let Some(merged) = &self.merged {
            return values
                .iter_mut()
                .zip(ids)
                .for_each(|(value, &id)| *value = known(id, merged[id.index()]));
        }
        macro_rules! read {
            ($($name:ident: $type:ty),*) => {
                match self.cell {
                    $(CellType::$name => {
                        let cells = &cells.as_slice::<$type>()[first..];
                        if let [value] = values {
                            *value = known(ids[0], cells[0] as f64 * self.sign);
                            return;
                        }
                        vectorised!(self.simd, for ((value, &id), &cell) in values.iter_mut().zip(ids).zip(cells) {
                            *value = known(id, cell as f64 * self.sign);
                        })
                    })*
                }
            };
        }
        read!(U8: u8, I8: i8, U16: u16, I16: i16, U32: u32, I32: i32, U64: u64, I64: i64, F32: f32, F64: f64);
    }
}
