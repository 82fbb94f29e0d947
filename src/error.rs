//! The crate's one error type.

use std::fmt::Display;
use std::ops::Deref;
use std::sync::Arc;

/// What has to change for a failed call to succeed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An option is wrong, or does not suit the others or the data.
    Options,
    /// The data cannot be read, or cannot be used.
    Input,
    /// A result cannot be written.
    Output,
    /// There is too little memory, or no thread can be started.
    Resources,
    /// GRASS or QGIS has failed, or is not there.
    Host,
    /// The caller has ended the run.
    Interrupted,
}

/// A failure. Its text is meant for the user: it names the cause and the remedy.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
    source: Option<Cause>,
}

/// The error of the system or of a library behind one of ours.
#[derive(Clone, Debug)]
struct Cause(Arc<dyn std::error::Error + Send + Sync>);

impl Deref for Cause {
    type Target = dyn std::error::Error + Send + Sync;

    fn deref(&self) -> &Self::Target {
        &*self.0
    }
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: String) -> Self {
        Self { kind, message, source: None }
    }

    /// "`what`: `cause`", with that cause as its source.
    pub(crate) fn because(
        kind: ErrorKind,
        what: impl Display,
        cause: impl Into<Box<dyn std::error::Error + Send + Sync>>,
    ) -> Self {
        let cause = cause.into();
        Self { kind, message: format!("{what}: {cause}"), source: Some(Cause(cause.into())) }
    }

    #[cfg(feature = "cli")]
    pub(crate) fn cannot_read(
        name: impl Display,
        cause: impl Into<Box<dyn std::error::Error + Send + Sync>>,
    ) -> Self {
        Self::because(ErrorKind::Input, format_args!("Cannot read {name}"), cause)
    }

    #[cfg(feature = "cli")]
    pub(crate) fn cannot_write(
        name: impl Display,
        cause: impl Into<Box<dyn std::error::Error + Send + Sync>>,
    ) -> Self {
        Self::because(ErrorKind::Output, format_args!("Cannot write {name}"), cause)
    }

    /// For a program that treats some failures differently from others.
    ///
    /// ```
    /// let error = richness::Options::default().size(4).unwrap_err();
    /// assert_eq!(error.kind(), richness::ErrorKind::Options);
    /// ```
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

/// An [`Error`] from an [`ErrorKind`] and a format string. Without a kind, the fault is in the input.
macro_rules! error {
    ($kind:ident, $($text:tt)*) => { $crate::error::Error::new($crate::error::ErrorKind::$kind, format!($($text)*)) };
    ($($text:tt)*) => { $crate::error::error!(Input, $($text)*) };
}

/// Returns early with an [`error!`].
macro_rules! bail {
    ($($text:tt)*) => { return Err($crate::error::error!($($text)*).into()) };
}

pub(crate) use bail;
pub(crate) use error;

#[cfg(test)]
mod tests {
    use std::error::Error as _;
    use std::io;

    use super::*;

    #[test]
    fn the_source_is_the_cause_itself() {
        let error =
            Error::because(ErrorKind::Output, "cannot write a", io::Error::from(io::ErrorKind::StorageFull));
        let cause = error.source().unwrap().downcast_ref::<io::Error>().unwrap();
        assert_eq!(cause.kind(), io::ErrorKind::StorageFull);
        assert_eq!(error.to_string(), format!("cannot write a: {cause}"));
    }
}
