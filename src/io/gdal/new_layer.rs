//! A vector layer to write.

use std::io::{Read, Seek, SeekFrom};

use gdal::vector::{Feature, Geometry, LayerAccess, LayerOptions, OGRFieldType, OGRwkbGeometryType as Type};
use gdal::{Dataset, DriverManager};

use super::destination::{Destination, Kind, open_for_update};
use super::{Crs, VectorFile, ffi, ogr};
use crate::error::{Result, bail};
use crate::io::Monitor;
use crate::io::places::Writing;
use crate::io::records::{Table, find};
use crate::io::staging::Staged;
use crate::io::values::{Column, Value, ValueKind, as_text};

pub struct NewLayer {
    /// Closed before the destination's folder goes.
    dataset: Dataset,
    index: usize,
    destination: Destination,
    /// The place of the first added column.
    first: usize,
    keeps_ids: bool,
    promotes: bool,
    features: usize,
    warnings: Vec<String>,
}

/// A vector file's place, checked before any work starts.
pub struct LayerPlace(Destination);

impl LayerPlace {
    pub fn new(name: &str, writing: Writing) -> Result<Self> {
        Destination::new(name, Kind::Vector, writing).map(Self)
    }

    pub fn is_shapefile(&self) -> bool {
        self.0.driver == "ESRI Shapefile"
    }

    /// A layer like `model` with `columns` added or, without a model, a layer of points with just those.
    pub fn create(
        self,
        model: Option<&VectorFile>,
        crs: Option<&Crs>,
        columns: &[Column],
    ) -> Result<NewLayer> {
        let own = model.map(Table::columns).unwrap_or_default();
        let destination = self.0;
        let (name, mut options) = (destination.stem(), destination.options.clone());
        let usual = match destination.driver.as_str() {
            "ESRI Shapefile" => Some(("ENCODING", "UTF-8")),
            "CSV" => Some(("GEOMETRY", if model.is_some() { "AS_WKT" } else { "AS_XY" })),
            _ => None,
        };
        options.extend(
            usual
                .filter(|(key, _)| destination.option(key).is_none())
                .map(|(key, value)| format!("{key}={value}")),
        );
        let appends = destination.keep_other_layers(&name)?;
        let calls = || {
            let driver = DriverManager::get_driver_by_name(&destination.driver)?;
            let mut dataset = if appends {
                open_for_update(&destination.draft())?
            } else {
                driver.create_vector_only(destination.draft())?
            };
            let source = model.map(VectorFile::layer).transpose()?;
            let kind = source.as_ref().map_or(Type::wkbPoint, |source| source.defn().geometry_type());
            // A Shapefile calls its multipolygons polygons, which stricter formats refuse.
            let promotes = kind == Type::wkbPolygon
                && model.is_some_and(|model| model.dataset.driver().short_name() == "ESRI Shapefile");
            if destination.driver == "GPKG"
                && find(&own, "fid").is_some()
                && destination.option("FID").is_none()
            {
                options.push("FID=feature_id".into());
            }
            let options: Vec<&str> = options.iter().map(String::as_str).collect();
            let ty = if promotes { Type::wkbMultiPolygon } else { kind };
            let layer = dataset.create_layer(LayerOptions {
                name: &name,
                srs: crs.map(|crs| &crs.0),
                ty,
                options: Some(&options),
            })?;
            source.iter().try_for_each(|source| ogr::copy_columns(source, &layer))?;
            let kind = |column: &Column| match column.kind {
                ValueKind::Whole => OGRFieldType::OFTInteger64,
                ValueKind::Real => OGRFieldType::OFTReal,
                ValueKind::Text => OGRFieldType::OFTString,
            };
            layer.create_defn_fields(
                &columns.iter().map(|column| (column.name.as_str(), kind(column))).collect::<Vec<_>>(),
            )?;
            let keeps_ids = source.is_some_and(|source| !ogr::id_column(&source).is_empty())
                && !ogr::id_column(&layer).is_empty();
            let (made, name) = (layer.defn().fields().count(), layer.name());
            let index = dataset.layers().position(|layer| layer.name() == name).unwrap_or(0);
            ogr::transaction(&dataset, true)?;
            Ok((dataset, index, made, keeps_ids, promotes))
        };
        let ((dataset, index, made, keeps_ids, promotes), warnings) =
            ffi::checked_with_warnings(calls).map_err(|cause| destination.cannot_write(cause))?;
        if made != own.len() + columns.len() {
            bail!(
                "cannot write {}: its format does not take these columns; use a GeoPackage",
                destination.name
            );
        }
        Ok(NewLayer {
            dataset,
            index,
            destination,
            first: own.len(),
            keeps_ids,
            promotes,
            features: 0,
            warnings,
        })
    }
}

/// What a new feature starts from.
#[derive(Clone, Copy)]
pub enum Origin<'a> {
    Feature(&'a Feature<'a>),
    Point([f64; 2]),
}

impl NewLayer {
    pub fn push(&mut self, origin: Origin, values: &[Value]) -> Result<()> {
        let calls = || {
            let layer = self.dataset.layer(self.index)?;
            let mut feature = Feature::new(layer.defn())?;
            match origin {
                Origin::Feature(from) => {
                    ogr::copy_feature(from, &mut feature, self.keeps_ids, self.promotes)?
                }
                Origin::Point([x, y]) => {
                    let mut point = Geometry::empty(Type::wkbPoint)?;
                    point.set_point_2d(0, (x, y));
                    feature.set_geometry(point)?;
                }
            }
            for (column, value) in (self.first..).zip(values) {
                match value {
                    Value::Null => feature.set_field_null(column)?,
                    Value::Whole(whole) => feature.set_field_integer64(column, *whole)?,
                    Value::Real(real) => feature.set_field_double(column, *real)?,
                    Value::Text(text) => feature.set_field_string(column, text)?,
                }
            }
            if self.destination.driver == "CSV" {
                for (column, _) in layer
                    .defn()
                    .fields()
                    .enumerate()
                    .filter(|(_, field)| field.field_type() == OGRFieldType::OFTString)
                {
                    feature
                        .field_as_string(column)?
                        .iter()
                        .try_for_each(|text| feature.set_field_string(column, &as_text(text)))?;
                }
            }
            feature.create(&layer)
        };
        let ((), warnings) =
            ffi::checked_with_warnings(calls).map_err(|cause| self.destination.cannot_write(cause))?;
        self.features += 1;
        self.warnings.extend(warnings.into_iter().take(5usize.saturating_sub(self.warnings.len())));
        Ok(())
    }

    pub fn finish(self, monitor: &dyn Monitor) -> Result<Staged> {
        let Self { dataset, destination, warnings, features, .. } = self;
        ffi::checked(|| ogr::transaction(&dataset, false).and_then(|()| dataset.close()))
            .map_err(|cause| destination.cannot_write(cause))?;
        if destination.driver != "GPKG" && !is_whole(&destination, features) {
            return Err(destination.cannot_write("it does not read back whole; the disk may be full"));
        }
        warnings.iter().for_each(|warning| monitor.warn(warning));
        destination.stage()
    }
}

/// Most drivers report nothing if a write fails, so the file is read again.
fn is_whole(destination: &Destination, features: usize) -> bool {
    let ends_its_line = || {
        let (mut file, mut last) = (std::fs::File::open(destination.draft())?, [0]);
        file.seek(SeekFrom::End(-1)).and_then(|_| file.read_exact(&mut last)).map(|()| last == *b"\n")
    };
    let found = ffi::checked(|| {
        Ok(Dataset::open(destination.draft())?.layers().map(|mut layer| layer.features().count()).sum())
    });
    found == Ok(features)
        && (!["CSV", "GeoJSONSeq"].contains(&destination.driver.as_str()) || ends_its_line().unwrap_or(false))
}
