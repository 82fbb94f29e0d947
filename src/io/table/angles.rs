//! Latitudes and longitudes as people type them: 8.4591 S, S 8°27.546' or 145°40'10"E.

/// A coordinate that is not a plain number.
#[derive(Debug, PartialEq)]
pub struct TypedAngle {
    /// Without the sign that its letter gives it.
    pub value: f64,
    /// N, S, E or W.
    pub letter: Option<char>,
}

/// N, S, E or W, from that letter or the whole word.
pub fn compass_letter(word: &str) -> Option<char> {
    let mut words = ["north", "south", "east", "west"].into_iter();
    let word = words.find(|full| full.eq_ignore_ascii_case(word) || full[..1].eq_ignore_ascii_case(word))?;
    word.to_uppercase().chars().next()
}

pub fn parse(text: &str) -> Option<TypedAngle> {
    let text = text.replace(',', ".").replace(['\u{2212}', '\u{2013}'], "-");
    // A degree sign that was read in the wrong encoding, and the ordinal signs that stand in for it, are letters to Unicode.
    let text = text.replace("Â°", " ").replace(|c: char| "°º˚ªᵒ∘*'’‘′´`\"”“″:\u{fffd}".contains(c), " ");
    let kind = |c: char| if c.is_alphabetic() { 1 } else { u8::from(!c.is_whitespace()) * 2 };
    let characters: Vec<char> = text.chars().collect();
    let words = characters.chunk_by(|&a, &b| kind(a) == kind(b)).filter(|word| kind(word[0]) > 0);
    let words: Vec<String> = words.map(|word| word.iter().collect::<String>().to_lowercase()).collect();

    let (mut numbers, mut letter, mut has_units) = (Vec::<&str>::new(), None, false);
    for (index, word) in words.iter().enumerate() {
        match (word.as_str(), numbers.len()) {
            ("d" | "deg" | "degrees" | "o", 1) if word != "o" || index + 1 < words.len() => has_units = true,
            ("m" | "min", 2) | ("sec", 3) => {}
            // In 8d27m33s the last letter stands for seconds.
            ("s", 3)
                if has_units
                    && !words[index - 1].starts_with(char::is_alphabetic)
                    && words.contains(&"m".to_owned())
                    && (letter.is_some() || text.contains('s')) => {}
            ("sn" | "ss" | "se" | "sw", 3) if has_units => letter = compass_letter(&word[1..]),
            _ if !word.starts_with(char::is_alphabetic) => numbers.push(word),
            _ if letter.is_none() && (index == 0 || index + 1 == words.len()) => {
                letter = Some(compass_letter(word)?)
            }
            _ => return None,
        }
    }
    let (degrees, parts) = numbers.split_first().filter(|(_, parts)| parts.len() <= 2)?;
    let is_whole = |word: &&str| !word.contains('.');
    let mut size = degrees.parse::<f64>().ok()?.abs();
    for (part, share) in parts.iter().zip([60.0, 3600.0]) {
        size += part
            .parse::<f64>()
            .ok()
            .filter(|value| (0.0..=60.0).contains(value) && !part.starts_with(['+', '-']))?
            / share;
    }
    let value = if degrees.starts_with('-') { -size } else { size };
    numbers[..parts.len()].iter().all(is_whole).then_some(TypedAngle { value, letter })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn degrees_minutes_and_seconds_are_read_in_their_usual_forms() {
        for text in [
            "8.4625 S",
            "8,4625°s",
            "S8.4625",
            "8°27'45\"S",
            "8º 27′ 45″ South",
            "S 08°27.75'",
            "8:27:45S",
            "8 27 45 S",
            "8d27m45sS",
            "8d 27m 45s S",
            "8Â°27'45''S",
        ] {
            let angle = parse(text).unwrap_or_else(|| panic!("{text}"));
            assert!((angle.value - 8.4625).abs() < 1e-12 && angle.letter == Some('S'), "{text}: {angle:?}");
        }
        assert_eq!(parse("-0°30'"), Some(TypedAngle { value: -0.5, letter: None }));
        assert_eq!(parse("8d30m0s"), Some(TypedAngle { value: 8.5, letter: None }));
    }

    #[test]
    fn what_could_mean_two_things_is_not_read() {
        for text in ["8°75'S", "8.5°30'", "8.5 O", "N 8 S", "8 -30", "about 8", "8 1 2 3", "S", "8-9"] {
            assert_eq!(parse(text), None, "{text}");
        }
    }
}
