//! The length that a classic netCDF file has by its header. netCDF-4 files check their own.

use std::io::{BufReader, Read};

struct Header<R>(R);

impl<R: Read> Header<R> {
    fn number(&mut self, bytes: usize) -> Option<u64> {
        let mut number = [0; 8];
        self.0.read_exact(&mut number[8 - bytes..]).ok()?;
        Some(u64::from_be_bytes(number))
    }

    /// Passes a count, and as many items of `size` bytes padded to four.
    fn skip(&mut self, size: u64) -> Option<()> {
        let bytes = (self.number(4)? * size).next_multiple_of(4);
        std::io::copy(&mut self.0.by_ref().take(bytes), &mut std::io::sink()).ok().map(drop)
    }

    /// Reads a list whose items each start with a name.
    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        self.number(4)?;
        (0..self.number(4)?).map(|_| self.skip(1).and_then(|()| item(self))).collect()
    }

    fn type_size(&mut self) -> Option<u64> {
        [1, 1, 2, 4, 4, 8].get((self.number(4)? as usize).checked_sub(1)?).copied()
    }

    fn attributes(&mut self) -> Option<()> {
        self.list(|header| header.type_size().and_then(|size| header.skip(size))).map(drop)
    }
}

/// `None` for any other kind of file.
pub fn least_length(file: impl Read) -> Option<u64> {
    let mut header = Header(BufReader::new(file));
    let offset_bytes = match &(header.number(4)? as u32).to_be_bytes() {
        b"CDF\x01" => 4,
        b"CDF\x02" => 8,
        _ => return None,
    };
    let records = Some(header.number(4)?).filter(|&records| records != u64::from(u32::MAX))?;
    let dimensions = header.list(|header| header.number(4))?;
    header.attributes()?;
    // For each variable: whether it repeats in every record, its start, and its bytes.
    let variables = header.list(|header| {
        let lengths = (0..header.number(4)?).map(|_| dimensions.get(header.number(4)? as usize).copied());
        let lengths = lengths.collect::<Option<Vec<u64>>>()?;
        header.attributes()?;
        let bytes = lengths
            .iter()
            .try_fold(header.type_size()?, |bytes, &length| bytes.checked_mul(length.max(1)))?;
        header.number(4)?;
        Some((lengths.first() == Some(&0), header.number(offset_bytes)?, bytes))
    })?;
    let repeating: Vec<u64> =
        variables.iter().filter(|variable| variable.0).map(|variable| variable.2).collect();
    let record = if let [only] = repeating[..] {
        only
    } else {
        repeating.iter().try_fold(0u64, |sum, bytes| sum.checked_add(bytes.checked_next_multiple_of(4)?))?
    };
    let end = |&(repeats, start, bytes): &(bool, u64, u64)| {
        let earlier = if repeats { records.checked_sub(1)?.checked_mul(record)? } else { 0 };
        start.checked_add(earlier)?.checked_add(bytes)
    };
    variables.iter().filter_map(end).max()
}
