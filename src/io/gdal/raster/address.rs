//! A raster's name as GDAL takes it.

use gdal::{Dataset, DatasetOptions, GdalOpenFlags};

use crate::io::gdal::messages::{checked, tried};

pub struct Address {
    pub path: String,
    pub option: Option<String>,
}

impl Address {
    pub fn plain(path: &str) -> Self {
        Self { path: path.to_owned(), option: None }
    }

    fn call(&self) -> gdal::errors::Result<Dataset> {
        let open_flags = GdalOpenFlags::GDAL_OF_RASTER | GdalOpenFlags::GDAL_OF_VERBOSE_ERROR;
        let option = self.option.as_deref();
        let options =
            DatasetOptions { open_flags, open_options: Some(option.as_slice()), ..Default::default() };
        Dataset::open_ex(&self.path, options)
    }

    pub fn open(&self) -> Result<Dataset, String> {
        checked(|| self.call())
    }

    /// Opens what may be no raster, or one whose warnings are given elsewhere.
    pub fn attempt(&self) -> Result<Dataset, String> {
        tried(|| self.call())
    }
}
