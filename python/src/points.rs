//! The point indexes, in one to eight dimensions, on flat arrays.

use std::sync::{PoisonError, RwLock};

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use richness::Error;
use richness::points::{self, Bounds, Total};

use crate::errors::raised;

/// Python's signals are looked for after so many boxes.
const BATCH: usize = 50_000;

/// Positions, categories and weights.
type Records<'a> = (&'a [f64], &'a [u32], &'a [f64]);
/// The memory, the threads, the structure and its tradeoff.
type Settings = (usize, usize, points::Structure, Option<usize>);

/// An index of either kind, in any dimensions. Each box is its least corner followed by its greatest.
trait Queries: Send + Sync {
    /// The numbers of a batch that are to be done at once.
    fn batch(&self, corners: &[f64]) -> usize;
    fn richness(&self, corners: &[f64]) -> Vec<u32>;
    fn richness_around(&self, centres: &[f64], radius: f64) -> Vec<u32>;
    fn totals(&self, corners: &[f64], visit: &mut dyn FnMut(Vec<Total>));
    fn points(&self, corners: &[f64], categories: &[u32]) -> Vec<i64>;

    fn updates(&mut self) -> Option<&mut dyn Updates> {
        None
    }
}

trait Updates {
    fn insert(&mut self, records: Records) -> Result<Vec<i64>, Error>;
    fn remove(&mut self, ids: &[u64]) -> Result<Vec<u32>, Error>;
}

fn boxes<const D: usize>(numbers: &[f64]) -> Vec<Bounds<D>> {
    let corners = numbers.as_chunks::<D>().0.as_chunks().0;
    corners.iter().map(|&[min, max]| Bounds { min, max }).collect()
}

/// The methods that both kinds have under one name.
macro_rules! shared_queries {
    () => {
        fn richness(&self, corners: &[f64]) -> Vec<u32> {
            self.richness(&boxes(corners))
        }

        fn richness_around(&self, centres: &[f64], radius: f64) -> Vec<u32> {
            self.richness_around(centres.as_chunks().0, radius)
        }

        fn totals(&self, corners: &[f64], visit: &mut dyn FnMut(Vec<Total>)) {
            self.totals(&boxes(corners)).for_each(visit)
        }

        fn points(&self, corners: &[f64], categories: &[u32]) -> Vec<i64> {
            boxes(corners).iter().flat_map(|one| self.points(one, categories)).map(|id| id as i64).collect()
        }
    };
}

impl<const D: usize> Queries for points::Index<D> {
    shared_queries!();

    fn batch(&self, corners: &[f64]) -> usize {
        let count = corners.len() / (2 * D);
        2 * D * if count > BATCH && self.expect(&boxes(corners), count) { count } else { BATCH }
    }
}

impl<const D: usize> Queries for points::LiveIndex<D> {
    shared_queries!();

    fn batch(&self, _: &[f64]) -> usize {
        2 * D * BATCH
    }

    fn updates(&mut self) -> Option<&mut dyn Updates> {
        Some(self)
    }
}

impl<const D: usize> Updates for points::LiveIndex<D> {
    fn insert(&mut self, (positions, categories, weights): Records) -> Result<Vec<i64>, Error> {
        Ok(self.insert(positions.as_chunks().0, categories, weights)?.map(|id| id as i64).collect())
    }

    fn remove(&mut self, ids: &[u64]) -> Result<Vec<u32>, Error> {
        self.remove(ids)
    }
}

fn fixed<const D: usize>(records: Records, settings: Settings) -> Result<Box<dyn Queries>, Error> {
    let ((positions, categories, weights), (memory, threads, structure, tradeoff)) = (records, settings);
    let builder = points::Index::<D>::builder(positions.as_chunks().0, categories).weights(weights);
    let builder = builder.memory(memory).structure(structure).own_threads(threads);
    Ok(Box::new(tradeoff.into_iter().fold(builder, points::Builder::tradeoff).build()?))
}

fn live<const D: usize>(threads: usize) -> Result<Box<dyn Queries>, Error> {
    Ok(Box::new(points::LiveIndex::<D>::new()?.own_threads(threads)))
}

/// A function that is generic over the dimensions, for so many of them.
macro_rules! in_dimensions {
    ($function:ident, $dimensions:expr) => {
        in_dimensions!($function, $dimensions, 1 2 3 4 5 6 7 8)
    };
    ($function:ident, $dimensions:expr, $($count:literal)*) => {
        match $dimensions {
            $($count => $function::<$count>,)*
            _ => return Err(PyValueError::new_err("an index has 1 to 8 dimensions")),
        }
    };
}

#[pyclass(frozen)]
pub struct Index(RwLock<Box<dyn Queries>>);

impl Index {
    /// Without the GIL.
    fn ask<T: Send>(&self, py: Python, query: impl FnOnce(&dyn Queries) -> T + Send) -> T {
        py.detach(|| query(&**self.0.read().unwrap_or_else(PoisonError::into_inner)))
    }

    fn update<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&mut dyn Updates) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        let done = py.detach(|| self.0.write().unwrap_or_else(PoisonError::into_inner).updates().map(work));
        done.ok_or_else(|| PyValueError::new_err("this index does not change"))?.map_err(raised)
    }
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
        settings: (usize, usize, &str, Option<usize>),
    ) -> PyResult<Self> {
        let (memory, threads, structure, tradeoff) = settings;
        let records = (positions.as_slice()?, categories.as_slice()?, weights.as_slice()?);
        let (settings, build) = (
            (memory, threads, structure.parse().map_err(raised)?, tradeoff),
            in_dimensions!(fixed, dimensions),
        );
        Ok(Self(py.detach(|| build(records, settings)).map_err(raised)?.into()))
    }

    #[staticmethod]
    fn live(dimensions: usize, threads: usize) -> PyResult<Self> {
        Ok(Self(in_dimensions!(live, dimensions)(threads).map_err(raised)?.into()))
    }

    fn insert<'py>(
        &self,
        py: Python<'py>,
        positions: PyReadonlyArray1<f64>,
        categories: PyReadonlyArray1<u32>,
        weights: PyReadonlyArray1<f64>,
    ) -> PyResult<Array<'py, i64>> {
        let records = (positions.as_slice()?, categories.as_slice()?, weights.as_slice()?);
        Ok(PyArray1::from_vec(py, self.update(py, |index| index.insert(records))?))
    }

    /// Returns the categories that have no points left.
    fn remove(&self, py: Python, ids: PyReadonlyArray1<u64>) -> PyResult<Vec<u32>> {
        let ids = ids.as_slice()?;
        self.update(py, |index| index.remove(ids))
    }

    fn richness<'py>(&self, py: Python<'py>, corners: PyReadonlyArray1<f64>) -> PyResult<Array<'py, u32>> {
        let (corners, mut counts) = (corners.as_slice()?, Vec::new());
        let len = if corners.len() > BATCH { self.ask(py, |index| index.batch(corners)) } else { BATCH };
        for batch in corners.chunks(len) {
            py.check_signals()?;
            counts.extend(self.ask(py, |index| index.richness(batch)));
        }
        Ok(PyArray1::from_vec(py, counts))
    }

    fn richness_around<'py>(
        &self,
        py: Python<'py>,
        centres: PyReadonlyArray1<f64>,
        radius: f64,
    ) -> PyResult<Array<'py, u32>> {
        let centres = centres.as_slice()?;
        Ok(PyArray1::from_vec(py, self.ask(py, |index| index.richness_around(centres, radius))))
    }

    /// Columns for the box, the category, the count and the weight.
    fn totals<'py>(&self, py: Python<'py>, corners: PyReadonlyArray1<f64>) -> PyResult<Totals<'py>> {
        let (corners, mut place) = (corners.as_slice()?, 0);
        let (mut places, mut categories, mut counts, mut weights) = Default::default();
        let mut append = |totals: Vec<Total>| {
            Vec::extend(&mut places, totals.iter().map(|_| place));
            Vec::extend(&mut categories, totals.iter().map(|total| total.category));
            Vec::extend(&mut counts, totals.iter().map(|total| total.count));
            Vec::extend(&mut weights, totals.iter().map(|total| total.weight));
            place += 1;
        };
        self.ask(py, |index| index.totals(corners, &mut append));
        Ok((
            PyArray1::from_vec(py, places),
            PyArray1::from_vec(py, categories),
            PyArray1::from_vec(py, counts),
            PyArray1::from_vec(py, weights),
        ))
    }

    fn points<'py>(&self, py: Python<'py>, corners: Vec<f64>, categories: Vec<u32>) -> Array<'py, i64> {
        PyArray1::from_vec(py, self.ask(py, |index| index.points(&corners, &categories)))
    }
}
