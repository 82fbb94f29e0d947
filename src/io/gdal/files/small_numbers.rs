//! GDAL writes the numbers of an OpenDocument sheet with 16 decimals, which makes 1e-18 a 0. This puts their digits back.

use std::io::{self, BufRead, Write};

/// Smaller numbers keep fewer than twelve digits.
pub const SMALL: f64 = 1e-4;

/// Copies a sheet's XML. `small` are all its real numbers below [`SMALL`], in their order.
pub fn restore(xml: impl BufRead, to: &mut impl Write, small: &[f64]) -> io::Result<()> {
    let mut small = small.iter().map(|number| (format!("office:value=\"{number:.16}\""), number)).peekable();
    // GDAL writes each cell on a line.
    for line in xml.split(b'\n') {
        let line = String::from_utf8(line?).map_err(io::Error::other)?;
        match small.next_if(|(rounded, _)| line.starts_with("<table:table-cell ") && line.contains(rounded)) {
            Some((rounded, number)) => {
                writeln!(to, "{}", line.replacen(&rounded, &format!("office:value=\"{number:e}\""), 1))?
            }
            None => writeln!(to, "{line}")?,
        }
    }
    Ok(())
}
