//! The SQLite that comes with GDAL, on a database in memory.

use gdal::vector::LayerAccess;
use gdal::vector::sql::Dialect;
use gdal::{Dataset, DriverManager};

use crate::error::{Result, error};
use crate::io::gdal::messages::checked;

pub struct Database(Dataset);

impl Database {
    pub fn new() -> Result<Self> {
        let made = checked(|| DriverManager::get_driver_by_name("SQLite")?.create_vector_only(":memory:"));
        made.map(Self).map_err(|cause| error!("where= needs a GDAL with SQLite: {cause}"))
    }

    /// Returns the first column of the statement's rows.
    pub fn run(&self, sql: &str) -> Result<Vec<i64>, String> {
        checked(|| {
            let Some(mut rows) = self.0.execute_sql(sql, None, Dialect::DEFAULT)? else {
                return Ok(Vec::new());
            };
            rows.features().map(|row| Ok(row.field_as_integer64(0)?.unwrap_or(-1))).collect()
        })
    }
}
