//! `richness._core`: the crate for Python. The package around it prepares the arrays.

mod errors;
mod points;
mod projection;
mod settings;
mod zones;

use std::cell::RefCell;

use numpy::{PyArray1, PyReadonlyArray1, PyReadwriteArray1};
use pyo3::exceptions::PyUserWarning;
use pyo3::prelude::*;
use richness::python_glue::{self, Cut, Monitor, Needed, Part, Stored};
use richness::{Error, Unit};

use self::errors::raised;
use self::settings::Settings;

/// Collects warnings, and lets Python's signal handlers end a run.
#[derive(Default)]
struct Watch {
    warnings: RefCell<Vec<String>>,
    raised: RefCell<Option<PyErr>>,
}

impl Monitor for Watch {
    fn progress(&self, _: f64) -> Result<(), Error> {
        Python::attach(|py| py.check_signals()).map_err(|signal| {
            self.raised.replace(Some(signal));
            python_glue::interrupted()
        })
    }

    fn warn(&self, message: &str) {
        self.warnings.borrow_mut().push(message.to_owned());
    }
}

/// Does `work` without the GIL, and passes its warnings on if `warns`.
fn watched<T: Send>(
    py: Python,
    warns: bool,
    work: impl FnOnce(&Watch) -> Result<T, Error> + Send,
) -> PyResult<T> {
    let (result, watch) = py.detach(|| {
        let watch = Watch::default();
        (work(&watch), watch)
    });
    watch.raised.take().map_or(Ok(()), Err)?;
    for warning in watch.warnings.take().into_iter().filter(|_| warns) {
        PyErr::warn(py, &py.get_type::<PyUserWarning>(), &std::ffi::CString::new(warning)?, 1)?;
    }
    result.map_err(raised)
}

#[pyfunction]
fn option_keys() -> Vec<&'static str> {
    python_glue::option_keys()
}

#[pyfunction]
fn hide_secrets(text: &str) -> String {
    python_glue::hide_secrets(text)
}

#[pyfunction]
fn needs_crs(settings: Settings) -> bool {
    python_glue::ArrayJob::needs_crs(&settings.0)
}

/// The fields of `richness._job.Job`.
#[derive(FromPyObject)]
struct Job {
    settings: Settings,
    shape: (usize, usize),
    cell: String,
    scaling: (f64, f64),
    transform: Option<[f64; 6]>,
    unit: Option<(String, f64)>,
    distortion: Option<Py<projection::Distortion>>,
    metadata: Vec<(String, String)>,
    value_range: Option<(f64, f64)>,
    categories: Option<u64>,
    each: Option<Vec<u64>>,
    species: Option<usize>,
    compares: bool,
}

fn unit(kind_and_size: Option<(String, f64)>) -> Unit {
    match kind_and_size {
        Some((kind, size)) if kind == "degrees" => Unit::Degrees(size),
        Some((kind, size)) if kind == "mercator" => Unit::MercatorMeters(size),
        Some((_, size)) => Unit::Meters(size),
        None => Unit::Unknown,
    }
}

impl Job {
    fn request(self) -> python_glue::ArrayJob {
        let (unit, distortion) = (unit(self.unit), self.distortion.map(|own| own.get().0.clone()));
        let Self {
            settings,
            shape: (height, width),
            cell,
            scaling,
            transform,
            value_range: range,
            categories,
            each,
            species,
            compares,
            metadata,
            ..
        } = self;
        python_glue::ArrayJob {
            options: settings.0,
            size: (width, height),
            cell,
            scaling,
            transform,
            unit,
            distortion,
            metadata,
            range,
            categories,
            each,
            species,
            compares,
        }
    }
}

/// The bytes of some cells, their mask (which may be empty), and their place.
#[derive(FromPyObject)]
struct Cells<'py>(PyReadonlyArray1<'py, u8>, PyReadonlyArray1<'py, bool>, Cut);

impl Cells<'_> {
    fn part(&self) -> PyResult<Part<'_>> {
        Ok(Part { bytes: self.0.as_slice()?, masked: self.1.as_slice()?, cut: self.2 })
    }
}

type Results = Vec<(&'static str, String, Stored, bool, bool)>;
type Outline = (Results, Vec<Vec<String>>, bool, bool, bool, (usize, usize), Vec<f64>, Vec<bool>);

/// Checks a job. Its warnings are left to the calls that do it.
#[pyfunction]
fn outline(py: Python, job: Job) -> PyResult<Outline> {
    let request = job.request();
    let outline = watched(py, false, |watch| request.outline(watch))?;
    Ok((
        outline.results,
        outline.names,
        outline.wraps,
        outline.needs_range,
        outline.needs_categories,
        outline.shape,
        outline.each,
        outline.are_corrected,
    ))
}

#[pyfunction]
fn framing(py: Python, job: Job) -> PyResult<(Needed, Needed, Option<[f64; 6]>, Cut)> {
    let request = job.request();
    watched(py, false, |watch| request.framing(watch))
}

#[pyfunction]
fn reaches(py: Python, job: Job, rows: Vec<(usize, usize)>) -> PyResult<Vec<(usize, usize)>> {
    let request = job.request();
    watched(py, true, |watch| request.reaches(&rows, watch))
}

#[pyfunction]
fn value_range(py: Python, job: Job, cells: Cells) -> PyResult<(f64, f64)> {
    let (request, part) = (job.request(), cells.part()?);
    watched(py, true, |watch| request.range(&part, watch))
}

#[pyfunction]
fn categories<'py>(py: Python<'py>, job: Job, cells: Cells) -> PyResult<Bound<'py, PyArray1<u64>>> {
    let (request, part) = (job.request(), cells.part()?);
    Ok(PyArray1::from_vec(py, watched(py, false, |watch| request.categories(&part, watch))?))
}

#[pyfunction]
fn compute(
    py: Python,
    job: Job,
    cells: Cells,
    area: Option<Cut>,
    mut buffers: Vec<PyReadwriteArray1<u8>>,
) -> PyResult<Vec<Stored>> {
    let (request, part) = (job.request(), cells.part()?);
    let buffers = buffers.iter_mut().map(|buffer| buffer.as_slice_mut()).collect::<Result<Vec<_>, _>>()?;
    watched(py, true, |watch| request.compute(&part, area, buffers, watch))
}

#[pymodule]
mod _core {
    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
    #[pymodule_export]
    const METADATA_KEYS: [&str; 6] = richness::python_glue::METADATA_KEYS;
    #[pymodule_export]
    use super::errors::{InputError, OptionError, ResourceError};
    #[pymodule_export]
    use super::{
        categories, compute, framing, hide_secrets, needs_crs, option_keys, outline, points::Index,
        projection::Distortion, projection::distortion, reaches, value_range, zones::zonal,
    };
}
