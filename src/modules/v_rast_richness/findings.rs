//! What the windows hold, kept until all are counted: in memory, or if that is much in a temporary file.

use std::collections::BTreeSet;
use std::io::{BufReader, BufWriter, Read, Seek, Write};

use tempfile::SpooledTempFile;

use crate::categories::Key;
use crate::error::Result;
use crate::io::staging::temporary_failure;
use crate::job::Job;
use crate::measures::Of;
use crate::pipeline::ZoneResult;
use crate::pipeline::families::{Histogram, Transition};

pub struct Findings {
    file: BufWriter<SpooledTempFile>,
    /// For `of=each`: the categories in all windows.
    pub keys: BTreeSet<Key>,
    pub has_cells: bool,
    /// The classes in each window, or its transitions, summed over all windows.
    pub report_rows: u64,
}

impl Findings {
    /// `room` is the bytes that may stay in memory.
    pub fn new(room: usize) -> Self {
        let file = BufWriter::new(SpooledTempFile::new(room));
        Self { file, keys: BTreeSet::new(), has_cells: false, report_rows: 0 }
    }

    pub fn push(&mut self, job: &Job, result: &ZoneResult) -> Result<()> {
        let ZoneResult { histogram, outside, classes, transitions, values } = result;
        let Histogram { keys, cells, areas, weighted, nulls, .. } = histogram;
        self.has_cells |= result.has_cells();
        self.report_rows += if job.setup.compares { transitions.len() } else { keys.len() } as u64;
        self.keys.extend(classes);
        Of::check_each(self.keys.len(), job.setup.long_table)?;
        let pairs = Vec::from_iter(transitions.iter().flat_map(|own| own.keys));
        let amounts = Vec::from_iter(transitions.iter().flat_map(|own| own.amounts));
        let mut words = Vec::new();
        for keys in [keys, classes, &pairs] {
            words.extend([keys.len() as u64].into_iter().chain(keys.iter().map(|key| key.0)));
        }
        for reals in [&[*nulls, *outside][..], cells, areas, weighted, &amounts, values] {
            words.extend([reals.len() as u64].into_iter().chain(reals.iter().map(|real| real.to_bits())));
        }
        self.file.write_all(bytemuck::cast_slice(&words)).map_err(temporary_failure)
    }

    /// Gives them back one by one.
    pub fn replay(self) -> Result<Replay> {
        let mut file = self.file.into_inner().map_err(|cause| temporary_failure(cause.into_error()))?;
        file.rewind().map_err(temporary_failure)?;
        Ok(Replay(BufReader::new(file)))
    }
}

pub struct Replay(BufReader<SpooledTempFile>);

impl Replay {
    fn list<T>(&mut self, item: impl Fn(u64) -> T) -> Result<Vec<T>> {
        let mut len = [0; 8];
        self.0.read_exact(&mut len).map_err(temporary_failure)?;
        let mut words = vec![0u64; u64::from_ne_bytes(len) as usize];
        self.0.read_exact(bytemuck::cast_slice_mut(&mut words)).map_err(temporary_failure)?;
        Ok(words.into_iter().map(item).collect())
    }

    pub fn next(&mut self) -> Result<ZoneResult> {
        let [keys, classes, pairs] = [self.list(Key)?, self.list(Key)?, self.list(Key)?];
        let mut reals = || self.list(f64::from_bits);
        let [missing, cells, areas, weighted, amounts, values] =
            [reals()?, reals()?, reals()?, reals()?, reals()?, reals()?];
        let transitions = pairs.as_chunks().0.iter().zip(amounts.as_chunks().0);
        Ok(ZoneResult {
            histogram: Histogram { keys, cells, areas, weighted, nulls: missing[0], centre: None },
            outside: missing[1],
            classes,
            transitions: transitions.map(|(&keys, &amounts)| Transition { keys, amounts }).collect(),
            values,
        })
    }
}
