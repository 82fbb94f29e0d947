//! Options from the values that `richness._settings` prepares.

use numpy::PyReadonlyArray2;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyRange, PyTuple};
use richness::Options;
use richness::python_glue::{self, Given};

use crate::errors::raised;

pub struct Settings(pub Options);

impl FromPyObject<'_, '_> for Settings {
    type Error = PyErr;

    fn extract(pairs: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let pairs = pairs.extract::<Vec<(String, Bound<PyAny>)>>()?.into_iter();
        let pairs = pairs.map(|(key, value)| Ok((key, given(&value)?))).collect::<PyResult<Vec<_>>>()?;
        python_glue::options(&pairs).map(Self).map_err(raised)
    }
}

fn given(value: &Bound<PyAny>) -> PyResult<Given> {
    Ok(if let Ok(truth) = value.cast::<PyBool>() {
        truth.is_true().into()
    } else if let Ok(items) = value.cast::<PyTuple>() {
        Given::List(items.iter().map(|item| given(&item)).collect::<PyResult<_>>()?)
    } else if value.is_instance_of::<PyRange>() {
        (value.get_item(0)?.extract::<i128>()?..=value.get_item(-1)?.extract()?).into()
    } else if let Ok(text) = value.extract::<String>() {
        Given::Text(text)
    } else if let Ok(rows) = value.extract::<PyReadonlyArray2<f64>>() {
        Given::Rows(rows.as_array().rows().into_iter().map(|row| row.to_vec()).collect())
    } else if let Ok(whole) = value.extract::<i128>() {
        whole.into()
    } else {
        value.extract::<f64>()?.into()
    })
}
