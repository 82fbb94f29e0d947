//! `distances=`: how unlike each two categories are.

use crate::error::{Result, bail};
use crate::raster::Number;
use crate::text;

/// Each window then costs up to half a million products.
const MOST_CATEGORIES: usize = 1000;

#[derive(Debug)]
pub struct Distances {
    names: Vec<String>,
    /// Row by row.
    values: Vec<f64>,
}

fn is_same(a: &str, b: &str) -> bool {
    a == b || Number::parse(a).zip(Number::parse(b)).is_some_and(|(a, b)| a.compare(b).is_eq())
}

impl Distances {
    /// From a square table with the categories in its first row and its first column. One of its halves may be empty.
    pub fn parse(text: &str) -> Result<Self> {
        let mut lines = text::lines(text);
        // A title above the table is one field, and a heading has at least two.
        let is_title = |line: &str| {
            let separator = lines.last().and_then(|last| text::separator(last.1));
            separator.is_some() && text::fields(line, separator).iter().skip(1).all(String::is_empty)
        };
        let titles =
            lines.iter().take(lines.len().saturating_sub(3)).take_while(|line| is_title(line.1)).count();
        lines.drain(..titles);
        let separator = lines.first().and_then(|line| text::separator(line.1));
        let mut rows: Vec<_> =
            lines.iter().map(|&(number, line)| (number, text::fields(line, separator))).collect();
        if let Some((_, heading)) = rows.first_mut() {
            while heading.pop_if(|name| name.is_empty()).is_some() {}
        }
        let Some(((_, heading), rows)) =
            rows.split_first().filter(|(heading, rows)| (1..=heading.1.len()).contains(&rows.len()))
        else {
            bail!(
                Options,
                "distances= must be a square table, with the classes in its first row and its first column"
            );
        };
        let (size, names) = (rows.len(), rows.iter().map(|row| row.1[0].clone()).collect::<Vec<_>>());
        if size > MOST_CATEGORIES {
            bail!(Options, "distances= has {size} classes, but the limit is {MOST_CATEGORIES}");
        }
        // R writes no name above the first column, or puts an X before a number.
        let columns = &heading[heading.len() - size..];
        let differs = |(row, column): &(&String, &String)| {
            !is_same(row, column) && !is_same(row, column.trim_start_matches('X'))
        };
        if let Some((row, column)) = names
            .iter()
            .zip(columns)
            .find(differs)
            .or((heading.len() > size + 1).then(|| (&names[0], &heading[1])))
        {
            bail!(
                Options,
                "distances= must have the same classes in its first row and its first column, but has '{}' \
                 and '{}'",
                text::excerpt(column),
                text::excerpt(row)
            );
        } else if let Some(twice) =
            (0..size).find(|&at| names[..at].iter().any(|name| is_same(name, &names[at])))
        {
            bail!(Options, "distances= has the class '{}' twice", text::excerpt(&names[twice]));
        }
        if heading.len() > size && Number::parse(&heading[0]).is_some() {
            bail!(
                Options,
                "distances= has no row for its first column. The classes must be in both the first row and \
                 the first column"
            );
        }
        let given = |row: usize, column: usize| {
            let (line, fields) = &rows[row];
            let Some(field) = fields.get(column + 1).filter(|field| !["", "NA"].contains(&field.as_str()))
            else {
                return Ok(None);
            };
            // A comma that does not separate fields is a decimal mark.
            match field.replace(',', ".").parse::<f64>() {
                Ok(distance)
                    if distance >= 0.0
                        && distance.is_finite()
                        && fields.iter().skip(size + 1).all(String::is_empty) =>
                {
                    Ok(Some(distance))
                }
                _ => bail!(
                    Options,
                    "Line {line} of distances= must have a class, and then up to {size} numbers that are 0 \
                     or more"
                ),
            }
        };
        let mut values = Vec::new();
        for (row, column) in (0..size).flat_map(|row| (0..size).map(move |column| (row, column))) {
            let (a, b) = (text::excerpt(&names[row]), text::excerpt(&names[column]));
            values.push(match (given(row, column)?, given(column, row)?) {
                (None | Some(0.0), _) if row == column => 0.0,
                _ if row == column => bail!(
                    Options,
                    "distances= must have 0 from '{a}' to itself. Is it a table of similarities?"
                ),
                (Some(there), Some(back)) if (there - back).abs() <= 1e-6 * there => there.midpoint(back),
                (Some(only), None) | (None, Some(only)) => only,
                _ => bail!(
                    Options,
                    "distances= must have one distance between '{a}' and '{b}', the same in both directions"
                ),
            });
        }
        Ok(Self { names, values })
    }

    pub fn len(&self) -> usize {
        self.names.len()
    }

    /// A category's place. One with a fraction may be a Float32.
    pub fn place(&self, category: &str) -> Result<usize> {
        let single = |name: &str| name.parse::<f32>().ok().filter(|real| real.fract() != 0.0);
        let exact = self.names.iter().position(|name| is_same(name, category));
        match exact.or_else(|| {
            self.names.iter().position(|name| single(name).is_some() && single(name) == single(category))
        }) {
            Some(place) => Ok(place),
            None => {
                bail!(
                    "distances= lacks the class '{category}'. Add it, or leave that class out with categories="
                )
            }
        }
    }

    #[inline(always)]
    pub fn from(&self, place: usize) -> &[f64] {
        &self.values[place * self.len()..][..self.len()]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_form_of_a_table_gives_the_same_distances() {
        for text in [
            ",7,oak tree,2\n7,0,0.5,3\noak tree,0.5,0,1\n2,3,1,0",
            ",7,oak tree,2,\n7,0,0.5,3,\noak tree,0.5,0,1,\n2,3,1,0,",
            "class;X7;\"oak tree\";X2\r\n7.0;;;\r\noak tree;0,5;NA\r\n2;3;1;0\r\n",
            "Distances, by eye\n\n;7;oak tree;2\n7;0;0.5;3\noak tree;;0;1\n2;;;0",
            "7 \"oak tree\" 2\n7  0 0.5 3\n\"oak tree\" NA 0 1\n2",
        ] {
            let distances = Distances::parse(text).unwrap();
            let rows = ["7", "oak tree", "2"].map(|name| distances.from(distances.place(name).unwrap()));
            assert_eq!(rows, [[0.0, 0.5, 3.0], [0.5, 0.0, 1.0], [3.0, 1.0, 0.0]], "{text}");
        }
    }

    #[test]
    fn a_table_that_could_be_misread_is_refused() {
        for (text, cause) in [
            ("0,1,2\n1,0,3\n2,3,0", "no row for its first"),
            ("0,5,2\n5,0,3\n2,3,0\n1,1,1\n1,1,1", "square table"),
            (",a,b\nb,0,1\na,1,0", "but has 'a' and 'b'"),
            (",a,b\na,1,0.2\nb,0.2,1", "similarities"),
            (",a,b\na,0,1\nb,2,0", "the same in both directions"),
            (",a,b\na,0,-1\nb,-1,0", "Line 2"),
            (",a,a\na,0,1\na,1,0", "twice"),
        ] {
            let said = Distances::parse(text).map(drop).map_err(|error| error.to_string());
            assert!(said.as_ref().is_err_and(|said| said.contains(cause)), "{text}: {said:?}");
        }
    }
}
