//! What places a raster that has no geotransform, such as a scan or a satellite's raw scene. Its results get the same.

use gdal::spatial_ref::SpatialRef;
use gdal::{Dataset, Gcp, Metadata};

use crate::io::gdal::Crs;
use crate::secrets;

/// GDAL's domains of metadata for a sensor's model, and for arrays with the position of each cell.
const DOMAINS: [&str; 2] = ["RPC", "GEOLOCATION"];

#[derive(Default)]
pub struct ControlPoints {
    points: Vec<Gcp>,
    crs: Option<SpatialRef>,
    /// Each is a domain, and a KEY=VALUE in it.
    items: Vec<(&'static str, String)>,
}

impl ControlPoints {
    pub(super) fn of(dataset: &Dataset) -> Self {
        let items = |domain| {
            dataset.metadata_domain(domain).unwrap_or_default().into_iter().map(move |item| (domain, item))
        };
        Self {
            points: dataset.gcps().iter().map(Gcp::from).collect(),
            crs: dataset.gcp_spatial_ref(),
            items: DOMAINS.into_iter().flat_map(items).collect(),
        }
    }

    /// For a grid with the same corner, whose cells are `factor` times as wide and tall.
    pub fn coarser(self, factor: f64) -> Self {
        let moved = |point: Gcp| Gcp { pixel: point.pixel / factor, line: point.line / factor, ..point };
        Self { points: self.points.into_iter().map(moved).collect(), crs: self.crs, items: Vec::new() }
    }

    /// The points are in `crs`, if the user has given the raster one.
    pub(super) fn write(&self, dataset: &mut Dataset, crs: Option<&Crs>) -> gdal::errors::Result<()> {
        if !self.points.is_empty() {
            let copy = |point: &Gcp| Gcp { id: point.id.clone(), info: point.info.clone(), ..*point };
            let crs = crs.map(|crs| crs.0.clone()).or(self.crs.clone()).map_or_else(SpatialRef::new, Ok)?;
            dataset.set_gcps(self.points.iter().map(copy).collect(), &crs)?;
        }
        for (domain, item) in &self.items {
            let (key, value) = item.split_once('=').unwrap_or_default();
            dataset.set_metadata_item(key, &secrets::hide(value), domain)?;
        }
        Ok(())
    }
}
