//! Text files in the encodings that editors and spreadsheets save.

use std::borrow::Cow;
use std::io::{self, BufRead, BufReader, Read};

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::gdal::files::archive;
use crate::error::{Result, error};

pub type Charset = &'static encoding_rs::Encoding;

/// The value of `encoding=`, under any of its usual names.
pub fn charset(name: &str) -> Result<Charset> {
    let plain = name.trim().to_lowercase().replace(['-', '_', ' '], "");
    let other_names = [
        ("ansi", "windows-1252"),
        ("macroman", "macintosh"),
        ("cp932", "shift_jis"),
        ("cp936", "gbk"),
        ("cp949", "euc-kr"),
        ("cp950", "big5"),
        ("cp874", "windows-874"),
        ("utf8sig", "utf-8"),
        ("utf16", "utf-16"),
        ("utf16le", "utf-16le"),
        ("utf16be", "utf-16be"),
    ];
    let other = other_names.iter().find(|entry| entry.0 == plain).map_or("", |entry| entry.1);
    let mut labels = [name, &plain, other].into_iter();
    labels.find_map(|label| encoding_rs::Encoding::for_label_no_replacement(label.as_bytes())).ok_or_else(
        || {
            error!(
                Options,
                "encoding={name} is not known. Use a name such as utf-8, windows-1250, latin1 or shift_jis"
            )
        },
    )
}

/// Text without its byte-order mark, and turned into UTF-8 from UTF-16 or `charset`. Other bytes pass as they are.
pub fn decoded<R: Read>(bytes: R, charset: Option<Charset>) -> io::Result<impl BufRead + use<R>> {
    let mut bytes = BufReader::with_capacity(1 << 16, bytes);
    let shown = match bytes.fill_buf()? {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err(io::Error::other("it is in UTF-32. Save it as UTF-8"));
        }
        [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    };
    let mut builder = DecodeReaderBytesBuilder::new();
    builder.encoding(shown.or(charset.filter(|&charset| charset != UTF_8)));
    Ok(BufReader::with_capacity(
        1 << 16,
        builder.bom_override(true).utf8_passthru(true).strip_bom(true).build(bytes),
    ))
}

/// [`decoded`] for a file, which may be in an archive or on a server.
pub fn open(path: &str, charset: Option<Charset>) -> io::Result<impl BufRead + Send + use<>> {
    decoded(archive::stream(path)?, charset)
}

/// Bytes from [`open`] as text: what is not UTF-8 is taken to be Windows-1252.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let mend = |chunk: std::str::Utf8Chunk| {
        format!("{}{}", chunk.valid(), WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0)
    };
    str::from_utf8(bytes).map_or_else(|_| Cow::Owned(bytes.utf8_chunks().map(mend).collect()), Cow::Borrowed)
}

/// The warning for a file in which [`decode`] had to guess.
pub fn guessed_charset(name: &str) -> String {
    format!(
        "{name} is not in UTF-8, so it was read as Windows-1252. If names look wrong, give the right \
         encoding with encoding="
    )
}

/// The text of a file of at most `most` bytes.
pub fn read(path: &str, most: u64) -> io::Result<String> {
    let mut bytes = Vec::new();
    if open(path, None)?.take(most + 1).read_to_end(&mut bytes)? as u64 > most {
        return Err(io::Error::other(format!("it is larger than {} MB", most >> 20)));
    }
    Ok(decode(&bytes).into_owned())
}
