//! The point index, in two or three dimensions, on flat arrays.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use richness::points::{self, Bounds};

use crate::errors::raised;

enum Tree {
    Plane(points::Index<2>),
    Space(points::Index<3>),
}

#[pyclass(frozen)]
pub struct Index {
    tree: Tree,
    threads: usize,
}

/// Evaluates an expression for either kind of tree.
macro_rules! either {
    ($index:expr, $tree:ident => $work:expr) => {
        match &$index.tree {
            Tree::Plane($tree) => $work,
            Tree::Space($tree) => $work,
        }
    };
}

/// Does `work` without the GIL. The threads are its own, as a pool that outlived it would not survive a fork.
fn on_threads<T: Send>(py: Python, threads: usize, work: impl FnOnce() -> T + Send) -> PyResult<T> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let pool = pool.map_err(|cause| PyOSError::new_err(cause.to_string()))?;
    Ok(py.detach(|| pool.install(work)))
}

/// Each box is its least corner followed by its greatest.
fn boxes<const D: usize>(numbers: &[f64]) -> Vec<Bounds<D>> {
    numbers
        .as_chunks::<D>()
        .0
        .chunks_exact(2)
        .map(|corners| Bounds { min: corners[0], max: corners[1] })
        .collect()
}

type Array<'py, T> = Bound<'py, PyArray1<T>>;
type Totals<'py> = (Array<'py, usize>, Array<'py, u32>, Array<'py, u32>, Array<'py, f64>);

#[pymethods]
impl Index {
    #[new]
    fn new(
        py: Python,
        dimensions: usize,
        positions: PyReadonlyArray1<f64>,
        categories: PyReadonlyArray1<u32>,
        weights: PyReadonlyArray1<f64>,
        memory: usize,
        threads: usize,
    ) -> PyResult<Self> {
        let (positions, categories, weights) =
            (positions.as_slice()?, categories.as_slice()?, weights.as_slice()?);
        let tree = on_threads(py, threads, || match dimensions {
            2 => points::Index::builder(positions.as_chunks().0, categories)
                .weights(weights)
                .memory(memory)
                .build()
                .map(Tree::Plane),
            _ => points::Index::builder(positions.as_chunks().0, categories)
                .weights(weights)
                .memory(memory)
                .build()
                .map(Tree::Space),
        })?;
        Ok(Self { tree: tree.map_err(raised)?, threads })
    }

    fn richness<'py>(&self, py: Python<'py>, corners: PyReadonlyArray1<f64>) -> PyResult<Array<'py, u32>> {
        let corners = corners.as_slice()?;
        Ok(PyArray1::from_vec(
            py,
            on_threads(py, self.threads, || either!(self, tree => tree.richness(&boxes(corners))))?,
        ))
    }

    fn richness_around<'py>(
        &self,
        py: Python<'py>,
        centres: PyReadonlyArray1<f64>,
        radius: f64,
    ) -> PyResult<Array<'py, u32>> {
        let centres = centres.as_slice()?;
        let counts = on_threads(
            py,
            self.threads,
            || either!(self, tree => tree.richness_around(centres.as_chunks().0, radius)),
        )?;
        Ok(PyArray1::from_vec(py, counts))
    }

    /// Columns for the box, the category, the count and the weight.
    fn totals<'py>(&self, py: Python<'py>, corners: PyReadonlyArray1<f64>) -> PyResult<Totals<'py>> {
        let corners = corners.as_slice()?;
        let rows = |(place, totals): (usize, Vec<points::Total>)| {
            totals.into_iter().map(move |t| (place, t.category, t.count, t.weight))
        };
        let (places, categories, counts, weights) = on_threads(
            py,
            self.threads,
            || either!(self, tree => tree.totals(&boxes(corners)).enumerate().flat_map(rows).collect()),
        )?;
        Ok((
            PyArray1::from_vec(py, places),
            PyArray1::from_vec(py, categories),
            PyArray1::from_vec(py, counts),
            PyArray1::from_vec(py, weights),
        ))
    }

    fn points<'py>(&self, py: Python<'py>, corners: Vec<f64>, categories: Vec<u32>) -> Array<'py, usize> {
        let places = py.detach(|| either!(self, tree => boxes(&corners).iter().flat_map(|one| tree.points(one, &categories)).collect()));
        PyArray1::from_vec(py, places)
    }
}
