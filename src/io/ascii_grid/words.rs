//! The words of a text, however long its lines are.

use std::io::{self, BufRead};

use crate::io::text_file;

/// No number is longer, not even the largest double written out.
const LONGEST_WORD: usize = 1000;

/// Spaces, semicolons, quotation marks, DOS's end mark, and the bytes of a no-break space and a byte-order mark.
const SEPARATES: [bool; 256] = {
    let (mut table, bytes, mut at) = ([false; 256], b" \t\r\n\x0b\x0c;\"\x1a\xc2\xa0\xef\xbb\xbf", 0);
    while at < bytes.len() {
        table[bytes[at] as usize] = true;
        at += 1;
    }
    table
};

pub struct Words<R> {
    text: R,
    /// The word at hand; empty at the end.
    pub word: Vec<u8>,
    /// The line that it is on.
    pub line: u64,
    after_return: bool,
}

impl<R: BufRead> Words<R> {
    /// Starts with the first word at hand.
    pub fn new(text: R) -> io::Result<Self> {
        let mut words = Self { text, word: Vec::new(), line: 1, after_return: false };
        words.advance().map(|()| words)
    }

    pub fn advance(&mut self) -> io::Result<()> {
        self.word.clear();
        loop {
            let (bytes, mut used) = (self.text.fill_buf()?, 0);
            for &byte in bytes {
                if !SEPARATES[usize::from(byte)] {
                    self.word.push(byte);
                } else if self.word.is_empty() {
                    self.line += u64::from(byte == b'\r' || (byte == b'\n' && !self.after_return));
                } else {
                    break;
                }
                (self.after_return, used) = (byte == b'\r', used + 1);
            }
            let is_complete = used < bytes.len() || bytes.is_empty();
            self.text.consume(used);
            if self.word.len() > LONGEST_WORD {
                return Err(self.complaint("which is not a number"));
            } else if is_complete {
                return Ok(());
            }
        }
    }

    /// An error about the word at hand.
    pub fn complaint(&self, rest: &str) -> io::Error {
        let word = crate::text::excerpt(&text_file::decode(&self.word));
        io::Error::other(format!("line {} has '{word}', {rest}", self.line))
    }
}

/// A number with a decimal point or a decimal comma.
pub fn number(word: &[u8]) -> Option<f64> {
    if word.len() < 10 && !word.is_empty() && word.iter().all(u8::is_ascii_digit) {
        return Some(word.iter().fold(0, |number, digit| 10 * number + u32::from(digit - b'0')).into());
    }
    let word = str::from_utf8(word).ok()?;
    word.parse().or_else(|_| word.replace(',', ".").replace('\u{2212}', "-").parse()).ok()
}
