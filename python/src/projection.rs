//! `richness._core.distortion`, which calls back to move points.

use std::cell::OnceCell;
use std::sync::Arc;

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use richness::{Unit, python_glue};

#[pyclass(frozen)]
pub struct Distortion(pub Arc<python_glue::Distortion>);

/// Has a Python function move `points`, which it gets as one flat array. If it fails, they become infinite.
pub fn move_with<'py>(
    py: Python<'py>,
    points: &mut [[f64; 2]],
    call: impl FnOnce(Bound<'py, PyArray1<f64>>) -> PyResult<Bound<'py, PyAny>>,
) -> PyResult<()> {
    let moved = call(PyArray1::from_slice(py, points.as_flattened()));
    points.fill([f64::INFINITY; 2]);
    points.as_flattened_mut().copy_from_slice(moved?.extract::<PyReadonlyArray1<f64>>()?.as_slice()?);
    Ok(())
}

#[pyfunction]
pub fn distortion(
    shape: (usize, usize),
    transform: [f64; 6],
    meters: f64,
    apply: Bound<PyAny>,
) -> PyResult<Option<Distortion>> {
    let raised = OnceCell::new();
    let found =
        python_glue::distortion((shape.1, shape.0), (transform, Unit::Meters(meters)), &|is_back, points| {
            if let Err(exception) = move_with(apply.py(), points, |flat| apply.call1((is_back, flat))) {
                _ = raised.set(exception);
            }
        });
    raised.into_inner().map_or(Ok(found.map(Distortion)), Err)
}
