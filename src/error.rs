//! The crate's one error type.

use std::fmt;

/// A failure. Its text is meant for the user: it names the cause and the remedy.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(String);

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

/// An [`Error`] from a format string.
macro_rules! error {
    ($($text:tt)*) => { $crate::error::Error::new(format!($($text)*)) };
}

/// Returns early with an [`Error`] from a format string.
macro_rules! bail {
    ($($text:tt)*) => { return Err($crate::error::error!($($text)*).into()) };
}

pub(crate) use bail;
pub(crate) use error;
