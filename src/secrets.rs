//! Removes passwords, tokens and keys from a text, before it is shown or stored. People share their outputs and logs.

use std::sync::LazyLock;

use regex_lite::Regex;

/// The last character of a secret that no quotation marks enclose. Punctuation after it belongs to the sentence.
const LAST: &str = r#"[^\s}"'.,:;)]"#;

/// Each pattern has what comes before a secret as its first group. It is paired with the text that replaces a match.
/// The QGIS plugin gets them through its descriptor, so they must mean the same to Python's `re`.
pub static PATTERNS: LazyLock<[(Regex, &str); 5]> = LazyLock::new(|| {
    let keys = r"(?:password|passwd|pwd|token|secret|(?:api|access|account)_?key|credential:\w+)";
    let quoted = r#"'(?:\\.|[^'\\])*'|"[^"]*"|\{[^}]*\}"#;
    [
        // The user and the password of a URL. People also type a password's slashes as they are.
        (r"(://)(?:[^\s/:]*:\d*[^\s\d/]\S*|[^\s/?]*)@".to_owned(), "$1***@"),
        // The same in GDAL's names for Oracle and ODBC.
        (r"(?i)\b((?:oci|odbc|georaster|geor):)[^\s@]*/[^\s@]*".to_owned(), "$1***"),
        // Any part of a URL's query may be a token. GDAL also prints the query after the file's name alone.
        (format!(r#"([^\s\\]\?)[^\s}}"]*{LAST}"#), "$1***"),
        // In an ODBC connection, only a semicolon ends a value.
        (r#"(?i)(;\s*(?:pwd|password)=)[^;{'"]+;"#.to_owned(), "$1***;"),
        (format!(r"(?i)({keys}\s*=\s*)(?:{quoted}|\S*{LAST})"), "$1***"),
    ]
    .map(|(pattern, replacement)| (Regex::new(&pattern).expect("a valid pattern"), replacement))
});

/// The text with `***` in place of each secret.
pub fn hide(text: &str) -> String {
    if !text.contains(['@', '?', '=', ':']) {
        return text.to_owned();
    }
    PATTERNS.iter().fold(text.to_owned(), |text, (pattern, replacement)| {
        pattern.replace_all(&text, *replacement).into_owned()
    })
}

#[cfg(test)]
mod tests {
    use super::hide;

    #[test]
    fn secrets_are_hidden_and_the_rest_of_the_text_stays() {
        for (text, hidden) in [
            ("Cannot read http://h:80/a.tif?token=S: 404.", "Cannot read http://h:80/a.tif?***: 404."),
            ("a.tif?sig=S/S%3D&se=1, band 1: failed", "a.tif?***, band 1: failed"),
            ("/vsizip/{/vsicurl/https://h/a.zip?S}/b.tif", "/vsizip/{/vsicurl/https://h/a.zip?***}/b.tif"),
            ("NETCDF:\"/vsicurl/http://h/a.nc?k=S\":cover", "NETCDF:\"/vsicurl/http://h/a.nc?***\":cover"),
            ("/vsicurl?header.Authorization=S&url=x", "/vsicurl?***"),
            ("ftp://ann:S@S@h/a.tif", "ftp://***@h/a.tif"),
            ("https://ann:S/S@h/a.tif", "https://***@h/a.tif"),
            ("https://S@h/a.tif", "https://***@h/a.tif"),
            ("postgresql://ann:S@h/db", "postgresql://***@h/db"),
            ("PG:user=ann password=S port=1: refused", "PG:user=ann password=*** port=1: refused"),
            (r"PG:password = 'S \' S' port=1", "PG:password = *** port=1"),
            ("MSSQL:server=h;PWD=S S;database=d", "MSSQL:server=h;PWD=***"),
            ("MYSQL:db,user=ann,password=S", "MYSQL:db,user=ann,password=***"),
            ("OCI:ann/S@db:table", "OCI:***@db:table"),
            (
                "/vsis3/b/a.tif|credential:AWS_SECRET_ACCESS_KEY=S",
                "/vsis3/b/a.tif|credential:AWS_SECRET_ACCESS_KEY=***",
            ),
        ] {
            assert_eq!([hide(text), hide(hidden)], [hidden; 2]);
        }
    }

    #[test]
    fn ordinary_names_and_messages_stay() {
        for text in [
            "http://h:8080/maps/cover@2x.tif",
            r"\\?\C:\maps\cover.tif",
            "cover@PERMANENT",
            "Did you mean size=? Is a minus sign missing?",
            "where=speciesKey = 5 AND name <> '?'",
            "GPKG:maps/a.gpkg:soil",
        ] {
            assert_eq!(hide(text), text);
        }
    }
}
