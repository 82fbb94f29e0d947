//! The point index, in two or three dimensions, on flat arrays.

use numpy::{PyArray1, PyReadonlyArray1};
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

/// Python's signals are looked for after so many boxes.
const BATCH: usize = 50_000;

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
type Totals<'py> = (Array<'py, isize>, Array<'py, u32>, Array<'py, u32>, Array<'py, f64>);

#[pymethods]
impl Index {
    #[new]
    fn new(
        py: Python,
        dimensions: usize,
        positions: PyReadonlyArray1<f64>,
        categories: PyReadonlyArray1<u32>,
        weights: PyReadonlyArray1<f64>,
        (memory, threads, structure): (usize, usize, &str),
    ) -> PyResult<Self> {
        let (positions, categories, weights) =
            (positions.as_slice()?, categories.as_slice()?, weights.as_slice()?);
        let structure = structure.parse().map_err(raised)?;
        macro_rules! built {
            () => {
                points::Index::builder(positions.as_chunks().0, categories).weights(weights).memory(memory).structure(structure).own_threads(threads).build()
            };
        }
        let tree = py.detach(|| if dimensions == 2 { built!().map(Tree::Plane) } else { built!().map(Tree::Space) });
        Ok(Self { tree: tree.map_err(raised)? })
    }

    fn richness<'py>(&self, py: Python<'py>, corners: PyReadonlyArray1<f64>) -> PyResult<Array<'py, u32>> {
        let (corners, mut counts) = (corners.as_slice()?, Vec::new());
        either!(self, tree => {
            let boxes = boxes(corners);
            let is_whole = boxes.len() > BATCH && py.detach(|| tree.expect(&boxes, boxes.len()));
            for batch in boxes.chunks(if is_whole { boxes.len() } else { BATCH }) {
                py.check_signals()?;
                counts.extend(py.detach(|| tree.richness(batch)));
            }
        });
        Ok(PyArray1::from_vec(py, counts))
    }

    fn richness_around<'py>(
        &self,
        py: Python<'py>,
        centres: PyReadonlyArray1<f64>,
        radius: f64,
    ) -> PyResult<Array<'py, u32>> {
        let centres = centres.as_slice()?;
        let counts = py.detach(|| either!(self, tree => tree.richness_around(centres.as_chunks().0, radius)));
        Ok(PyArray1::from_vec(py, counts))
    }

    /// Columns for the box, the category, the count and the weight.
    fn totals<'py>(&self, py: Python<'py>, corners: PyReadonlyArray1<f64>) -> PyResult<Totals<'py>> {
        let corners = corners.as_slice()?;
        let (mut places, mut categories, mut counts, mut weights) = Default::default();
        let mut append = |(place, totals): (usize, Vec<points::Total>)| {
            Vec::extend(&mut places, totals.iter().map(|_| place as isize));
            Vec::extend(&mut categories, totals.iter().map(|total| total.category));
            Vec::extend(&mut counts, totals.iter().map(|total| total.count));
            Vec::extend(&mut weights, totals.iter().map(|total| total.weight));
        };
        py.detach(|| either!(self, tree => tree.totals(&boxes(corners)).enumerate().for_each(&mut append)));
        Ok((
            PyArray1::from_vec(py, places),
            PyArray1::from_vec(py, categories),
            PyArray1::from_vec(py, counts),
            PyArray1::from_vec(py, weights),
        ))
    }

    fn points<'py>(&self, py: Python<'py>, corners: Vec<f64>, categories: Vec<u32>) -> Array<'py, isize> {
        let places = py.detach(|| either!(self, tree => boxes(&corners).iter().flat_map(|one| tree.points(one, &categories)).map(|place| place as isize).collect()));
        PyArray1::from_vec(py, places)
    }
}
