//! An exception for each kind of error.

use pyo3::exceptions::PyValueError;
use pyo3::{PyErr, create_exception};
use richness::{Error, ErrorKind};

create_exception!(
    richness,
    OptionError,
    PyValueError,
    "An option is wrong, or does not suit the others or the data."
);
create_exception!(richness, InputError, PyValueError, "The data cannot be used.");
create_exception!(
    richness,
    ResourceError,
    PyValueError,
    "There is too little memory, or no thread can be started."
);

pub fn raised(error: Error) -> PyErr {
    match error.kind() {
        ErrorKind::Options => OptionError::new_err(error.to_string()),
        ErrorKind::Input => InputError::new_err(error.to_string()),
        ErrorKind::Resources => ResourceError::new_err(error.to_string()),
        _ => PyValueError::new_err(error.to_string()),
    }
}
