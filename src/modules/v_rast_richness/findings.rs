//! What the windows hold, kept until all are counted: in memory, or if that is much in a temporary file.

use std::collections::BTreeSet;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};

use tempfile::SpooledTempFile;

use crate::categories::Key;
use crate::error::{Error, Result};
use crate::job::Job;
use crate::measures::Of;
use crate::pipeline::ZoneResult;
use crate::pipeline::families::Histogram;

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

    pub fn push(&mut self, result: &ZoneResult) -> Result<()> {
        let ZoneResult { histogram: Histogram { keys, cells, areas, weighted, nulls, .. }, outside, values } =
            result;
        self.has_cells |= result.has_cells();
        if let Some(all) = &mut self.keys {
            all.extend(keys);
            Of::check_each(all.len())?;
        }
        let lengths = [keys.len(), weighted.len(), values.len()].map(|len| len as u64);
        let reals = [nulls, outside].into_iter().chain(cells).chain(areas).chain(weighted).chain(values);
        let words =
            lengths.into_iter().chain(keys.iter().map(|key| key.0)).chain(reals.map(|real| real.to_bits()));
        self.file.write_all(bytemuck::cast_slice(&Vec::from_iter(words))).map_err(failed)
    }

    /// Gives them back one by one.
    pub fn replay(self) -> Result<impl FnMut() -> Result<ZoneResult>> {
        let mut file = self.file.into_inner().map_err(|cause| failed(cause.into_error()))?;
        file.rewind().map_err(failed)?;
        let mut file = BufReader::new(file);
        Ok(move || {
            let mut lengths = [0u64; 3];
            file.read_exact(bytemuck::cast_slice_mut(&mut lengths)).map_err(failed)?;
            let [keys, weighted, values] = lengths.map(|len| len as usize);
            let mut words = vec![0u64; 3 * keys + 2 + weighted + values];
            file.read_exact(bytemuck::cast_slice_mut(&mut words)).map_err(failed)?;
            let mut reals = words[keys + 2..].iter().map(|&bits| f64::from_bits(bits));
            let [cells, areas, weighted, values] =
                [keys, keys, weighted, values].map(|len| reals.by_ref().take(len).collect());
            let [nulls, outside] = [words[keys], words[keys + 1]].map(f64::from_bits);
            let keys = words[..keys].iter().copied().map(Key).collect();
            Ok(ZoneResult {
                histogram: Histogram { keys, cells, areas, weighted, nulls, centre: None },
                outside,
                values,
            })
        })
    }
}
