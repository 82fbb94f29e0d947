//! Text files in the encodings that editors and spreadsheets save.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

/// Opens a file without its byte-order mark, and with UTF-16 turned into UTF-8. Other bytes pass as they are.
pub fn open(path: &Path) -> io::Result<impl BufRead + use<>> {
    let mut file = BufReader::with_capacity(1 << 16, File::open(path)?);
    let encoding = match file.fill_buf()? {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err(io::Error::other("it is in UTF-32; save it as UTF-8"));
        }
        [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    };
    let decoded =
        DecodeReaderBytesBuilder::new().encoding(encoding).utf8_passthru(true).strip_bom(true).build(file);
    Ok(BufReader::with_capacity(1 << 16, decoded))
}

/// Bytes from [`open`] as text: what is not UTF-8 is taken to be Windows-1252.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let mend = |chunk: std::str::Utf8Chunk| {
        format!("{}{}", chunk.valid(), WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0)
    };
    str::from_utf8(bytes).map_or_else(|_| Cow::Owned(bytes.utf8_chunks().map(mend).collect()), Cow::Borrowed)
}

/// The text of a file of at most `most` bytes.
pub fn read(path: &Path, most: u64) -> io::Result<String> {
    let mut bytes = Vec::new();
    if open(path)?.take(most + 1).read_to_end(&mut bytes)? as u64 > most {
        return Err(io::Error::other(format!("it is larger than {} MB", most >> 20)));
    }
    Ok(decode(&bytes).into_owned())
}
