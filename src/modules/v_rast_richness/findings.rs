//! What the windows hold, kept until all are counted: in memory, or if that is much in a temporary file.

use std::collections::BTreeSet;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};

use tempfile::SpooledTempFile;

use crate::categories::Key;
use crate::error::{Error, Result};
use crate::job::Job;
use crate::measures::Of;
use crate::pipeline::{Border, Inventory};

/// What the raster has in one window.
pub struct Finding {
    pub inventory: Inventory,
    /// The window's cells that are off the raster.
    pub outside: f64,
    pub is_site: bool,
}

pub struct Findings {
    file: BufWriter<SpooledTempFile>,
    /// For `of=each`: the categories in all windows.
    pub keys: Option<BTreeSet<Key>>,
    pub has_cells: bool,
}

fn failed(cause: io::Error) -> Error {
    Error::cannot_write("a temporary file", cause)
}

impl Findings {
    pub fn new(job: &Job) -> Self {
        let file = BufWriter::new(SpooledTempFile::new(job.memory.saturating_mul(1 << 16) as usize));
        Self { file, keys: job.choices.has_each().then(BTreeSet::new), has_cells: false }
    }

    /// `None` is a window without any cell of the raster.
    pub fn push(&mut self, finding: Option<&Finding>) -> Result<()> {
        let Some(Finding { inventory, outside, is_site }) = finding else {
            return self.file.write_all(&[0]).map_err(failed);
        };
        self.has_cells = true;
        if let Some(keys) = &mut self.keys {
            keys.extend(&inventory.keys);
            Of::check_each(keys.len())?;
        }
        let (centre, own) = inventory.centre.unwrap_or((Key::default(), f64::NAN));
        let Inventory { keys, cells, areas, weighted, borders, nulls, .. } = inventory;
        let lengths = [keys.len(), weighted.len(), borders.len()].map(|len| len as u64);
        let head = lengths.into_iter().chain([centre.0, own.to_bits(), nulls.to_bits(), outside.to_bits()]);
        let amounts = cells.iter().chain(areas).chain(weighted).map(|amount| amount.to_bits());
        let borders = borders
            .iter()
            .flat_map(|own| [own.keys[0].0, own.keys[1].0, own.count.to_bits(), own.meters.to_bits()]);
        let words: Vec<u64> =
            head.chain(keys.iter().map(|key| key.0)).chain(amounts).chain(borders).collect();
        let mut write = || {
            self.file.write_all(&[1 + u8::from(*is_site)])?;
            self.file.write_all(bytemuck::cast_slice(&words))
        };
        write().map_err(failed)
    }

    /// Gives them back one by one.
    pub fn replay(self) -> Result<impl FnMut() -> Result<Option<Finding>>> {
        let mut file = self.file.into_inner().map_err(|cause| failed(cause.into_error()))?;
        file.rewind().map_err(failed)?;
        let mut file = BufReader::new(file);
        let mut next = move || {
            let (mut kind, mut head) = ([0], [0u64; 7]);
            file.read_exact(&mut kind)?;
            if kind == [0] {
                return Ok(None);
            }
            file.read_exact(bytemuck::cast_slice_mut(&mut head))?;
            let mut column = |len: u64| {
                let mut words = vec![0u64; len as usize];
                file.read_exact(bytemuck::cast_slice_mut(&mut words)).map(|()| words.into_iter())
            };
            let [_, _, _, _, own, nulls, outside] = head.map(f64::from_bits);
            let border = |&[a, b, count, meters]: &[u64; 4]| Border {
                keys: [a, b].map(Key),
                count: f64::from_bits(count),
                meters: f64::from_bits(meters),
            };
            let inventory = Inventory {
                keys: column(head[0])?.map(Key).collect(),
                cells: column(head[0])?.map(f64::from_bits).collect(),
                areas: column(head[0])?.map(f64::from_bits).collect(),
                weighted: column(head[1])?.map(f64::from_bits).collect(),
                borders: column(4 * head[2])?.as_slice().as_chunks().0.iter().map(border).collect(),
                nulls,
                centre: (!own.is_nan()).then_some((Key(head[3]), own)),
            };
            Ok(Some(Finding { inventory, outside, is_site: kind == [2] }))
        };
        Ok(move || next().map_err(failed))
    }
}
