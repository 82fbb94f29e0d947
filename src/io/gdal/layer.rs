//! A vector layer to read: points as a table of records, or windows as features.

use std::borrow::Cow;
use std::path::PathBuf;

use gdal::vector::{
    Feature, Geometry, Layer, LayerAccess, OGRFieldType, OGRwkbGeometryType as Type, geometry_type_flatten,
};
use gdal::{Dataset, DatasetOptions, GdalOpenFlags};

use super::{Crs, ffi, ogr, open};
use crate::categories::Number;
use crate::error::{Error, Result, bail, error};
use crate::io::records::{Field, Table, Visit};
use crate::text;

pub struct VectorFile {
    /// As the user wrote it.
    name: String,
    pub(super) dataset: Dataset,
    index: usize,
    kinds: Vec<OGRFieldType::Type>,
    columns: Vec<String>,
    has_geometry: bool,
    crs: Option<Crs>,
}

/// A feature's geometry in the plane.
pub enum Shape {
    /// None, if the geometry is missing or empty.
    Points(Vec<[f64; 2]>),
    /// Each part's rings, the shell first.
    Polygons(Vec<Vec<Vec<[f64; 2]>>>),
    /// The name of any other type.
    Other(String),
}

impl Shape {
    pub fn of(feature: &Feature) -> Self {
        ogr::geometry(feature).map_or(Self::Points(Vec::new()), Self::from)
    }

    fn from(geometry: &Geometry) -> Self {
        let vertices = |geometry: &Geometry| {
            (0..geometry.point_count() as i32)
                .map(|at| geometry.get_point(at))
                .map(|(x, y, _)| [x, y])
                .collect::<Vec<_>>()
        };
        let parts = || (0..geometry.geometry_count()).map(|index| geometry.get_geometry(index));
        match geometry_type_flatten(geometry.geometry_type()) {
            _ if geometry.is_empty() => Self::Points(Vec::new()),
            Type::wkbPoint => Self::Points(
                vertices(geometry)
                    .into_iter()
                    .filter(|point| point.iter().all(|at| at.is_finite()))
                    .collect(),
            ),
            Type::wkbPolygon => Self::Polygons(vec![
                parts().map(|ring| vertices(&ring)).filter(|ring| !ring.is_empty()).collect(),
            ]),
            Type::wkbCurvePolygon | Type::wkbMultiSurface => ogr::straightened(geometry)
                .map_or(Self::Other(geometry.geometry_name()), |plain| Self::from(&plain)),
            Type::wkbMultiPoint | Type::wkbMultiPolygon | Type::wkbGeometryCollection => {
                let join = |all, part| match (all, part) {
                    (Self::Points(mut all), Self::Points(more)) => {
                        all.extend(more);
                        Self::Points(all)
                    }
                    (Self::Polygons(mut all), Self::Polygons(more)) => {
                        all.extend(more);
                        Self::Polygons(all)
                    }
                    _ => Self::Other(geometry.geometry_name()),
                };
                parts()
                    .filter(|part| !part.is_empty())
                    .map(|part| Self::from(&part))
                    .reduce(join)
                    .unwrap_or(Self::Points(Vec::new()))
            }
            _ => Self::Other(geometry.geometry_name()),
        }
    }
}

impl VectorFile {
    /// `layer` is the option that chooses a layer, with its value.
    pub fn open(name: &str, path: &str, layer: (&str, Option<&str>)) -> Result<Self> {
        let options = DatasetOptions {
            open_flags: GdalOpenFlags::GDAL_OF_VECTOR | GdalOpenFlags::GDAL_OF_VERBOSE_ERROR,
            ..Default::default()
        };
        let dataset = ffi::checked(|| Dataset::open_ex(path, options));
        let dataset = dataset
            .map_err(|cause| error!("cannot read {name}: {}", open::system_cause(path).unwrap_or(cause)))?;
        let names: Vec<String> = dataset.layers().map(|layer| layer.name()).collect();
        let own: Vec<usize> = (0..names.len()).filter(|&index| names[index] != "layer_styles").collect();
        let index = match (layer, &own[..]) {
            ((key, Some(layer)), _) => crate::io::records::find(&names, layer).ok_or_else(|| {
                error!("{key}={layer} is not a layer of {name}; its layers are {}", text::list(&names))
            })?,
            (_, [only]) => *only,
            (_, []) => bail!("cannot read {name}: it has no vector layer"),
            ((key, _), _) => {
                bail!("{name} has several layers; choose one with {key}=: {}", text::list(&names))
            }
        };
        let layer = dataset.layer(index).map_err(|cause| error!("cannot read {name}: {cause}"))?;
        let (columns, kinds) = layer.defn().fields().map(|field| (field.name(), field.field_type())).unzip();
        let has_geometry = layer.defn().geometry_type() != Type::wkbNone;
        let crs = layer.spatial_ref().map(Crs::new).filter(|crs| crs.unit() != crate::Unit::Unknown);
        Ok(Self { name: name.to_owned(), dataset, index, kinds, columns, has_geometry, crs })
    }

    pub(super) fn layer(&self) -> gdal::errors::Result<Layer<'_>> {
        self.dataset.layer(self.index)
    }

    fn cannot_read(&self, cause: String) -> Error {
        error!("cannot read {}: {cause}", self.name)
    }

    pub fn files(&self) -> Vec<PathBuf> {
        ffi::files(&self.dataset)
    }

    pub fn count(&self) -> u64 {
        self.layer().map_or(0, |layer| layer.feature_count())
    }

    pub fn field(&self, feature: &Feature, column: usize) -> Field<'static> {
        let field = match self.kinds[column] {
            _ if !ogr::is_set(feature, column) => Ok(None),
            OGRFieldType::OFTInteger | OGRFieldType::OFTInteger64 => feature
                .field_as_integer64(column)
                .map(|value| value.map(|value| Field::Number(Number::Whole(value.into())))),
            OGRFieldType::OFTReal => feature.field_as_double(column).map(|value| {
                value.filter(|value| !value.is_nan()).map(|value| Field::Number(Number::Real(value)))
            }),
            _ => Ok(Some(ogr::text(feature, column))
                .filter(|text| !text.is_empty())
                .map(|text| Field::Text(Cow::Owned(text)))),
        };
        field.ok().flatten().unwrap_or(Field::Missing)
    }

    /// Visits the features in order, `batch` at a time.
    pub fn batches(&self, batch: usize, mut visit: impl FnMut(&[Feature]) -> Result<()>) -> Result<()> {
        let calls = || {
            let mut layer = self.layer()?;
            let (mut all, mut features) = (layer.features().fuse(), Vec::new());
            loop {
                features.clear();
                features.extend(all.by_ref().take(batch));
                match if features.is_empty() { None } else { Some(visit(&features)) } {
                    Some(Ok(())) => {}
                    end => return Ok(end.unwrap_or(Ok(()))),
                }
            }
        };
        ffi::checked(calls).map_err(|cause| self.cannot_read(cause))?
    }
}

impl Table for VectorFile {
    fn name(&self) -> &str {
        &self.name
    }

    fn columns(&self) -> Vec<String> {
        self.columns.clone()
    }

    fn has_geometry(&self) -> bool {
        self.has_geometry
    }

    fn crs(&self) -> Option<Crs> {
        self.crs.clone()
    }

    fn row_word(&self) -> &'static str {
        "feature"
    }

    fn each(&mut self, columns: &[usize], visit: Visit) -> Result<()> {
        let (mut row, mut fields) = (0, Vec::new());
        self.batches(1, |features| {
            row += 1;
            fields.clear();
            fields.extend(columns.iter().map(|&column| self.field(&features[0], column)));
            match Shape::of(&features[0]) {
                Shape::Points(points) => visit(row, &fields, &points),
                _ => bail!(
                    "feature {row} of {} is not a point; input= takes the records, and windows= the polygons",
                    self.name
                ),
            }
        })
    }
}
