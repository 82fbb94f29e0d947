//! Cuts delimited text into rows and fields.
//!
//! GBIF and eBird never quote, yet their remarks may begin with a quotation mark. A CSV library would take
//! all rows up to the next one for a single field, so here a quote counts only if it is closed as it should be.

use std::borrow::Cow;
use std::io::{self, Read};
use std::ops::Range;

use memchr::{memchr, memchr_iter, memchr2};

/// The limits on a row and a field, in bytes, and on the fields in a row.
pub const LONGEST_ROW: usize = 64 << 20;
pub const LONGEST_FIELD: usize = 16 << 20;
pub const MOST_FIELDS: usize = 100_000;
const READ: usize = 1 << 16;

pub enum Fault {
    Unreadable(io::Error),
    /// The end of a sentence about the row.
    Row(String),
}

pub struct Rows<R> {
    text: R,
    separator: u8,
    quote: Option<u8>,
    /// The fields that a row should have; 0 while that is not known.
    pub width: usize,
    bytes: Vec<u8>,
    /// Where in `bytes` the next row starts.
    next: usize,
    /// Each with whether it was quoted.
    fields: Vec<(Range<usize>, bool)>,
}

impl<R: Read> Rows<R> {
    pub fn new(text: R, separator: u8, quote: Option<u8>) -> Self {
        Self { text, separator, quote, width: 0, bytes: Vec::new(), next: 0, fields: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.fields.len()
    }

    /// Empty past the last.
    #[inline]
    pub fn field(&self, index: usize) -> Cow<'_, [u8]> {
        let Some((range, quoted)) = self.fields.get(index) else { return Cow::Borrowed(&[]) };
        let bytes = &self.bytes[range.clone()];
        let Some(quote) = self.quote.filter(|quote| *quoted && bytes.contains(quote)) else {
            return Cow::Borrowed(bytes);
        };
        let mut second = false;
        let is_kept = |&byte: &u8| {
            second = byte == quote && !second;
            byte != quote || second
        };
        Cow::Owned(bytes.iter().copied().filter(is_kept).collect())
    }

    /// Whether the fields from `first` on hold nothing.
    pub fn is_blank_from(&self, first: usize) -> bool {
        let blank = |byte: &u8| byte.is_ascii_whitespace() || *byte == 0x1a;
        self.fields.iter().skip(first).all(|(range, _)| self.bytes[range.clone()].iter().all(blank))
    }

    /// Whether the text ends within this row's line.
    pub fn is_unfinished(&self) -> bool {
        self.next > self.bytes.len()
    }

    /// The end of the line that goes on at `from`: the place of its line break, or the end of the text.
    fn line_end(&mut self, mut from: usize) -> Result<usize, Fault> {
        loop {
            let end = memchr2(b'\n', b'\r', &self.bytes[from..]).map(|at| from + at);
            from = end.unwrap_or(self.bytes.len());
            if from - self.next > LONGEST_ROW {
                return Err(Fault::Row(format!(
                    "is longer than {} MB, the limit for a row",
                    LONGEST_ROW >> 20
                )));
            }
            let mut more = self.text.by_ref().take(READ as u64);
            if end.is_some() || more.read_to_end(&mut self.bytes).map_err(Fault::Unreadable)? == 0 {
                return Ok(from);
            }
        }
    }

    /// Goes to the next row that is not an empty line, and says whether there is one.
    pub fn advance(&mut self) -> Result<bool, Fault> {
        if self.next >= READ.max(self.bytes.len() / 2) && !self.is_unfinished() {
            self.bytes.drain(..std::mem::take(&mut self.next));
        }
        let line = loop {
            if self.is_unfinished() {
                return Ok(false);
            }
            match self.line_end(self.next)? {
                end if end == self.next => self.next += 1,
                end => break self.next..end,
            }
        };
        let mut end = line.end;
        match self.quote.filter(|&quote| memchr(quote, &self.bytes[line.clone()]).is_some()) {
            None => self.split_plainly(line),
            Some(quote) => match self.split_quoted(line.clone(), quote)? {
                // A mark in one remark and a mark in the next are no pair.
                Some(_)
                    if self.separator == b'\t'
                        && self.len() < self.width
                        && self.pieces(line.clone()) == self.width =>
                {
                    self.split_plainly(line)
                }
                Some(last) => end = last,
                None if self.separator == b'\t' => self.split_plainly(line),
                None => {
                    return Err(Fault::Row("has a quotation mark that is never closed. Remove it".into()));
                }
            },
        }
        if self.len() > MOST_FIELDS {
            return Err(Fault::Row(format!("has over {MOST_FIELDS} values, the limit for a row")));
        } else if end - self.next > LONGEST_FIELD
            && self.fields.iter().any(|field| field.0.len() > LONGEST_FIELD)
        {
            return Err(Fault::Row(format!(
                "has a value of over {} MB, the limit for one",
                LONGEST_FIELD >> 20
            )));
        }
        if self.separator == b' ' && self.len() != self.width {
            self.fields.retain(|(range, quoted)| *quoted || !range.is_empty());
        }
        self.next = end + 1;
        Ok(true)
    }

    fn pieces(&self, line: Range<usize>) -> usize {
        memchr_iter(self.separator, &self.bytes[line]).count() + 1
    }

    fn split_plainly(&mut self, line: Range<usize>) {
        self.fields.clear();
        let (mut start, bytes) = (line.start, &self.bytes[line.clone()]);
        for end in
            memchr_iter(self.separator, bytes).take(MOST_FIELDS).map(|at| line.start + at).chain([line.end])
        {
            self.fields.push((start..end, false));
            start = end + 1;
        }
    }

    /// Returns the end of the row, which may be on a later line; `None` if a quote is not closed as it should be.
    fn split_quoted(&mut self, line: Range<usize>, quote: u8) -> Result<Option<usize>, Fault> {
        self.fields.clear();
        let (separator, mut start, mut end) = (self.separator, line.start, line.end);
        // If a quote is a stray one, each line is a row: the fewest fields that one would have, and the last one's so far.
        let (mut fewest, mut last, mut line_start) = (usize::MAX, 0, line.start);
        while self.len() <= MOST_FIELDS {
            let next_separator = |bytes: &[u8], from: usize, end: usize| {
                memchr(separator, &bytes[from..end]).map_or(end, |at| from + at)
            };
            let spaces =
                self.bytes[start..end].iter().take_while(|&&byte| byte == b' ' && separator != b' ').count();
            let (mut at, first_end) = (start + spaces, end);
            let mut field = None;
            if at < end && self.bytes[at] == quote {
                let open = at;
                at += 1;
                loop {
                    match memchr(quote, &self.bytes[at..end]).map(|found| at + found) {
                        Some(close) if close + 1 < end && self.bytes[close + 1] == quote => at = close + 2,
                        Some(close) => break at = close + 1,
                        None if end == self.bytes.len() => return Ok(None),
                        None => {
                            let (first, before) =
                                if open >= line_start { (open, last) } else { (line_start, 0) };
                            fewest = fewest.min(if first == end {
                                usize::MAX
                            } else {
                                before + self.pieces(first..end)
                            });
                            at = end + 1;
                            end = match self.line_end(at) {
                                Err(Fault::Row(_)) => return Ok(None),
                                end => end?,
                            };
                            line_start = at;
                        }
                    }
                }
                let rest = &self.bytes[at..next_separator(&self.bytes, at, end)];
                field = rest.trim_ascii().is_empty().then_some((open + 1..at - 1, true));
                if field.is_none() && end > first_end {
                    return Ok(None);
                }
            }
            let stop = next_separator(&self.bytes, at, end);
            last = if end > first_end { self.pieces(line_start..at) } else { last + 1 };
            self.fields.push(field.unwrap_or((start..stop, false)));
            if stop == end {
                break;
            }
            start = stop + 1;
        }
        Ok((end == line.end || self.width == 0 || fewest.min(last) < self.width).then_some(end))
    }
}
