//! `richness._core.zonal`, which calls back for cells and for transformations.

use std::sync::{Arc, OnceLock};

use numpy::PyArray1;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use richness::python_glue::{self, Axes, ColumnValues, CrsChange, Cut, Plot, ZonalRequest};

use crate::projection::move_with;
use crate::{Cells, Job, unit, watched};

/// The number of a geometry's dimensions, and the rings of its parts. Sites and lines are in one part.
type Geometry = (u8, Vec<Vec<Vec<[f64; 2]>>>);
/// The fields of [`CrsChange`]. Each CRS has its unit's length, and its turn and period if it has those.
type Change = ([(f64, Option<f64>, Option<f64>); 3], bool, [f64; 2], Py<PyAny>);
/// The first exception that a call back has raised.
type Raised = Arc<OnceLock<PyErr>>;

fn plot((dimensions, parts): Geometry) -> Plot {
    match dimensions {
        0 => Plot::Sites(parts.concat().concat()),
        1 => Plot::Lines(parts.concat()),
        _ => Plot::Polygon(parts),
    }
}

fn crs_change((axes, are_windows_on_globe, centre, apply): Change, raised: Raised) -> CrsChange {
    let apply = move |from: usize, to: usize, points: &mut [[f64; 2]]| {
        let outcome =
            Python::attach(|py| move_with(py, points, |flat| apply.bind(py).call1((from, to, flat))));
        if let Err(exception) = outcome {
            _ = raised.set(exception);
        }
    };
    let axes = axes.map(|(meters, turn, period)| Axes { meters, turn, period });
    CrsChange { axes, are_windows_on_globe, centre, apply: Arc::new(apply) }
}

#[pyfunction]
pub fn zonal(
    py: Python,
    job: Job,
    cells: (Py<PyAny>, (usize, usize)),
    windows: (Vec<Option<Geometry>>, Option<Vec<Option<f64>>>),
    crs: (Option<Change>, Option<(String, f64)>),
    has_fractions: bool,
) -> PyResult<Vec<(String, Py<PyAny>)>> {
    let ((read, block), (geometries, own_radii)) = (cells, windows);
    let (job, raised) = (job.request(), Raised::default());
    let read = &|layer: usize, cut: Cut| {
        let cells = Python::attach(|py| {
            let cells: Cells = read.bind(py).call1((layer, cut))?.extract()?;
            cells.part().map(|part| (part.bytes.to_vec(), part.masked.to_vec()))
        });
        cells.map_err(|exception| {
            _ = raised.set(exception);
            python_glue::interrupted()
        })
    };
    let plots = &Vec::from_iter(geometries.into_iter().map(|geometry| geometry.map(plot)));
    let (change, unit_of_windows) = (crs.0.map(|change| crs_change(change, raised.clone())), unit(crs.1));
    let request = ZonalRequest {
        read,
        block,
        plots,
        own_radii: own_radii.as_deref(),
        change,
        unit_of_windows,
        has_fractions,
    };
    let columns = watched(py, true, |watch| job.zonal(request, watch));
    raised.get().map_or(Ok(()), |exception| Err(exception.clone_ref(py)))?;
    let column = |(name, values)| match values {
        ColumnValues::Whole(values) => Ok((name, values.into_py_any(py)?)),
        ColumnValues::Real(values) => Ok((name, PyArray1::from_vec(py, values).into_py_any(py)?)),
    };
    columns?.into_iter().map(column).collect()
}
