//! A vector layer to write.

use std::io::{Read, Seek, SeekFrom};

use gdal::vector::{
    Feature, Geometry, Layer, LayerAccess, LayerOptions, OGRFieldType, OGRwkbGeometryType as Type,
    geometry_type_flatten,
};
use gdal::{Dataset, DriverManager};

use super::ogr;
use crate::error::{Result, bail};
use crate::geometry::{Parts, Ring};
use crate::io::dataset::CreateOptions;
use crate::io::gdal::files::destination::{DataKind, Destination, open_for_update};
use crate::io::gdal::files::small_numbers::SMALL;
use crate::io::gdal::messages::{checked, tried, warn};
use crate::io::gdal::{Crs, VectorFile};
use crate::io::staging::Staged;
use crate::io::table::{Table, find};
use crate::io::values::{Column, Value, ValueKind, as_text, make_ascii, unused};

pub struct NewLayer {
    /// Closed before the destination's folder goes.
    dataset: Dataset,
    index: usize,
    destination: Destination,
    /// The place of the first added column.
    first: usize,
    keeps_ids: bool,
    promotes: bool,
    /// If the features come in another CRS than the file must have.
    transformer: Option<ogr::GeometryTransformer>,
    features: usize,
    has_geometry: bool,
}

/// The rows that a sheet has room for, below its header.
const MOST_SHEET_ROWS: u64 = (1 << 20) - 1;

/// A Shapefile's numbers have 15 decimals, so a smaller one keeps fewer than five digits.
const SMALLEST_IN_SHAPEFILE: f64 = 1e-11;

/// A vector file's place, checked before any work starts.
pub struct LayerPlace {
    destination: Destination,
    /// For a file from which GRASS is to make a map: the CRS of its project, if that has one.
    project: Option<Option<Crs>>,
}

fn check_rows(destination: &Destination, rows: u64) -> Result<()> {
    if rows > MOST_SHEET_ROWS && ["XLSX", "ODS"].contains(&destination.driver.as_str()) {
        return Err(destination.cannot_write(format!(
            "it would have at least {rows} rows, but a sheet has room for only {MOST_SHEET_ROWS} rows. Use a CSV file \
             or a GeoPackage"
        )));
    }
    Ok(())
}

impl LayerPlace {
    pub fn new(name: &str, create_options: CreateOptions) -> Result<Self> {
        Ok(Self { destination: Destination::new(name, DataKind::Vector, create_options)?, project: None })
    }

    /// For a file from which GRASS is to make a map, in a project with this CRS.
    pub fn for_project(self, crs: Option<Crs>) -> Self {
        Self { project: Some(crs), ..self }
    }

    pub fn is_shapefile(&self) -> bool {
        self.destination.driver == "ESRI Shapefile"
    }

    /// Refuses a number of rows that the format has no room for.
    pub fn check_rows(&self, rows: u64) -> Result<()> {
        check_rows(&self.destination, rows)
    }

    /// The CRS that features in `crs` must be brought into, if the format or the GRASS project cannot take them as they are.
    pub fn required_crs(&self, crs: &Crs) -> Result<Option<Crs>> {
        let needs_lon_lat = match self.destination.driver.as_str() {
            "KML" | "LIBKML" | "GPX" | "GeoJSONSeq" => true,
            // These name a CRS by its code, and are read as longitude and latitude without one.
            "GeoJSON" | "GML" => !crs.has_epsg_code(),
            _ => return Ok(self.project.clone().flatten().filter(|project| !project.is_same(crs))),
        };
        needs_lon_lat.then(|| Crs::parse("EPSG:4326")).transpose()
    }

    /// A layer like `model`, with `columns` added.
    pub fn create(self, model: Template, crs: Option<&Crs>, columns: &[Column]) -> Result<NewLayer> {
        let (is_table, own_kind, model) = (
            matches!(model, Template::Table),
            if let Template::Polygons = model {
                Type::wkbPolygon
            } else if let Template::MultiPolygons = model {
                Type::wkbMultiPolygon
            } else {
                Type::wkbPoint
            },
            if let Template::Layer(file) = model { Some(file) } else { None },
        );
        let required = crs.map(|crs| self.required_crs(crs)).transpose()?.flatten();
        let mut destination = self.destination;
        let change = crs.zip(required.as_ref()).filter(|(from, to)| !from.is_same(to));
        let transformer = change.map(|(from, to)| checked(|| ogr::GeometryTransformer::new(&from.0, &to.0)));
        let transformer = transformer.transpose().map_err(|cause| destination.cannot_write(cause))?;
        let crs = required.as_ref().or(crs);
        let mut own = model.map(Table::columns).unwrap_or_default();
        if self.project.is_some() {
            make_ascii(&mut own);
        }
        let (name, mut options) = (destination.layer_name(), destination.options.clone());
        let usual: &[_] = match destination.driver.as_str() {
            "ESRI Shapefile" => &[("ENCODING", "UTF-8"), ("DBF_DATE_LAST_UPDATE", "1980-01-01")],
            "CSV" => {
                own.iter_mut().for_each(|name| *name = as_text(name));
                &[(
                    "GEOMETRY",
                    if model.is_some() || own_kind != Type::wkbPoint { "AS_WKT" } else { "AS_XY" },
                )]
            }
            _ => &[],
        };
        // The format has a column of its own for the geometry, or tells no names apart by their case.
        let mut taken =
            vec![if destination.driver == "CSV" && model.is_some() { "wkt" } else { "" }.to_owned()];
        for name in own.iter_mut().filter(|_| !destination.driver.contains("JSON")) {
            *name = unused(name, &taken);
            taken.push(name.clone());
        }
        let geometry = match destination.driver.as_str() {
            "GPKG" => Some("geom"),
            "SQLite" => Some("GEOMETRY"),
            _ => None,
        };
        let clashing = geometry
            .filter(|name| find(&own, name).is_some() && destination.option("GEOMETRY_NAME").is_none());
        options.extend(clashing.map(|_| format!("GEOMETRY_NAME={}", unused("geometry", &own))));
        let missing = usual.iter().filter(|(key, _)| destination.option(key).is_none());
        options.extend(missing.map(|(key, value)| format!("{key}={value}")));
        let has_geometry = !is_table && !["XLSX", "ODS"].contains(&destination.driver.as_str());
        let appends = destination.keep_other_layers(&name)?;
        let calls = || {
            let driver = DriverManager::get_driver_by_name(&destination.driver)?;
            let mut dataset = if appends {
                open_for_update(&destination.draft())?
            } else {
                driver.create_vector_only(destination.draft())?
            };
            let source = model.map(VectorFile::layer).transpose()?;
            let kind = source.as_ref().map_or(own_kind, |source| source.defn().geometry_type());
            // A Shapefile calls its multipolygons polygons, which stricter formats refuse.
            let promotes = kind == Type::wkbPolygon
                && model.is_some_and(|model| model.dataset.driver().short_name() == "ESRI Shapefile");
            let is_mixed = geometry_type_flatten(kind) == Type::wkbGeometryCollection;
            let kind =
                if is_mixed && destination.driver == "ESRI Shapefile" { Type::wkbUnknown } else { kind };
            if destination.driver == "GPKG"
                && find(&own, "fid").is_some()
                && destination.option("FID").is_none()
            {
                options.push("FID=feature_id".into());
            }
            let options: Vec<&str> = options.iter().map(String::as_str).collect();
            let ty = if !has_geometry {
                Type::wkbNone
            } else if transformer.is_some() && model.is_some() {
                // A feature may be split at 180 degrees.
                Type::wkbUnknown
            } else if promotes {
                Type::wkbMultiPolygon
            } else {
                kind
            };
            let layer = dataset.create_layer(LayerOptions {
                name: &name,
                srs: crs.filter(|_| has_geometry).map(|crs| &crs.0),
                ty,
                options: Some(&options),
            })?;
            source.iter().try_for_each(|source| ogr::copy_columns(source, &own, &layer))?;
            add_columns(&layer, columns)?;
            let keeps_ids = source.is_some_and(|source| !ogr::id_column(&source).is_empty())
                && !ogr::id_column(&layer).is_empty();
            let (made, name) = (layer.defn().fields().count(), layer.name());
            let index = dataset.layers().position(|layer| layer.name() == name).unwrap_or(0);
            ogr::transaction(&dataset, true)?;
            Ok((dataset, index, made, keeps_ids, promotes))
        };
        let (dataset, index, made, keeps_ids, promotes) =
            checked(calls).map_err(|cause| destination.cannot_write(cause))?;
        if made != own.len() + columns.len() {
            bail!(
                Output,
                "Cannot write {}: its format does not take these columns. Use a GeoPackage",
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
            transformer,
            features: 0,
            has_geometry,
        })
    }
}

/// What a new layer starts from.
#[derive(Clone, Copy)]
pub enum Template<'a> {
    Layer(&'a VectorFile),
    Points,
    Polygons,
    MultiPolygons,
    /// Nothing: it has no geometry.
    Table,
}

/// What a new feature starts from.
#[derive(Clone, Copy)]
pub enum Origin<'a> {
    Feature(&'a VectorFile, &'a Feature<'a>),
    Point([f64; 2]),
    Polygon(&'a Ring),
    MultiPolygon(&'a Parts),
    Nothing,
}

pub(super) fn add_columns(layer: &Layer, columns: &[Column]) -> gdal::errors::Result<()> {
    let kind = |column: &Column| match column.kind {
        ValueKind::Integer => OGRFieldType::OFTInteger64,
        ValueKind::Float => OGRFieldType::OFTReal,
        ValueKind::Text => OGRFieldType::OFTString,
    };
    layer.create_defn_fields(
        &columns.iter().map(|column| (column.name.as_str(), kind(column))).collect::<Vec<_>>(),
    )
}

/// That of a new point or polygon.
pub(super) fn set_geometry(feature: &mut Feature, origin: Origin) -> gdal::errors::Result<()> {
    let mut wkb = Vec::with_capacity(128);
    let start = |wkb: &mut Vec<u8>, kind: Type::Type| wkb.extend([1].into_iter().chain(kind.to_le_bytes()));
    let count = |wkb: &mut Vec<u8>, count: usize| wkb.extend((count as u32).to_le_bytes());
    let polygon = |wkb: &mut Vec<u8>, rings: &[Ring]| {
        start(wkb, Type::wkbPolygon);
        count(wkb, rings.len());
        for ring in rings {
            let closing = ring.first().filter(|&first| Some(first) != ring.last());
            count(wkb, ring.len() + usize::from(closing.is_some()));
            ring.iter().chain(closing).flatten().for_each(|at| wkb.extend(at.to_le_bytes()));
        }
    };
    match origin {
        Origin::Point(point) => {
            start(&mut wkb, Type::wkbPoint);
            point.iter().for_each(|at| wkb.extend(at.to_le_bytes()));
        }
        Origin::Polygon(ring) => polygon(&mut wkb, std::slice::from_ref(ring)),
        Origin::MultiPolygon(parts) => {
            start(&mut wkb, Type::wkbMultiPolygon);
            count(&mut wkb, parts.len());
            parts.iter().for_each(|rings| polygon(&mut wkb, rings));
        }
        Origin::Feature(..) | Origin::Nothing => return Ok(()),
    }
    feature.set_geometry(Geometry::from_wkb(&wkb)?)
}

pub(super) fn set_values(feature: &mut Feature, first: usize, values: &[Value]) -> gdal::errors::Result<()> {
    (first..).zip(values).try_for_each(|(column, value)| match value {
        Value::Null => feature.set_field_null(column),
        Value::Integer(whole) => feature.set_field_integer64(column, *whole),
        Value::Float(real) => feature.set_field_double(column, *real),
        Value::Text(text) => feature.set_field_string(column, &text.replace('\0', "")),
    })
}

/// The real numbers among a feature's fields.
fn reals(layer: &Layer, feature: &Feature) -> impl Iterator<Item = f64> {
    let fields = layer.defn().fields().enumerate();
    let columns = fields.filter(|(column, field)| {
        field.field_type() == OGRFieldType::OFTReal && ogr::is_set(feature, *column)
    });
    columns.filter_map(|(column, _)| feature.field_as_double(column).ok()?)
}

impl NewLayer {
    pub fn push(&mut self, origin: Origin, values: &[Value]) -> Result<()> {
        check_rows(&self.destination, self.features as u64 + 1)?;
        let calls = || {
            let layer = self.dataset.layer(self.index)?;
            let mut feature = Feature::new(layer.defn())?;
            match origin {
                Origin::Feature(_, from) => {
                    ogr::copy_feature(from, &mut feature, self.keeps_ids, self.promotes)?;
                    if self.destination.driver == "ESRI Shapefile" {
                        super::feature_geometry::of_one_kind(from)?
                            .map_or(Ok(()), |plain| feature.set_geometry(plain))?;
                    }
                }
                _ if self.has_geometry => set_geometry(&mut feature, origin)?,
                _ => {}
            }
            self.transformer.iter().try_for_each(|transformer| transformer.apply(&mut feature))?;
            set_values(&mut feature, self.first, values)?;
            if self.destination.driver == "ODS" {
                self.destination
                    .small_numbers
                    .extend(reals(&layer, &feature).filter(|real| real.abs() < SMALL));
            }
            let texts = layer
                .defn()
                .fields()
                .enumerate()
                .filter(|(_, field)| field.field_type() == OGRFieldType::OFTString);
            for (column, _) in texts {
                let written = ogr::bytes(&feature, column);
                let text = match origin {
                    Origin::Feature(file, _) => file.decode(written.clone()),
                    _ => String::from_utf8_lossy(&written).into_owned(),
                };
                let text = if self.destination.driver == "CSV" { as_text(&text) } else { text };
                if text.as_bytes() != written {
                    feature.set_field_string(column, &text)?;
                }
            }
            feature.create(&layer)
        };
        checked(calls).map_err(|cause| self.destination.cannot_write(cause))?;
        let is_tiny = |value: &Value| matches!(value, Value::Float(real) if (f64::MIN_POSITIVE..SMALLEST_IN_SHAPEFILE).contains(&real.abs()));
        if self.destination.driver == "ESRI Shapefile" && values.iter().any(is_tiny) {
            warn(format!(
                "A Shapefile's numbers have 15 decimals, so the smallest values in {} are rounded, some to 0. A \
                 GeoPackage keeps them",
                self.destination.name
            ));
        }
        self.features += 1;
        Ok(())
    }

    pub fn finish(self) -> Result<Staged> {
        let Self { dataset, destination, features, .. } = self;
        checked(|| ogr::transaction(&dataset, false).and_then(|()| crate::io::gdal::ffi::close(dataset)))
            .map_err(|cause| destination.cannot_write(cause))?;
        if destination.driver != "GPKG" && !is_whole(&destination, features) {
            return Err(destination.cannot_write("the file is incomplete. The disk may be full"));
        }
        destination.stage()
    }
}

/// Most drivers report nothing if a write fails, so the file is read again.
fn is_whole(destination: &Destination, features: usize) -> bool {
    let ends_its_line = || {
        let (mut file, mut last) = (std::fs::File::open(destination.draft())?, [0]);
        file.seek(SeekFrom::End(-1)).and_then(|_| file.read_exact(&mut last)).map(|()| last == *b"\n")
    };
    let found = tried(|| {
        Ok(Dataset::open(destination.draft())?.layers().map(|mut layer| layer.features().count()).sum())
    });
    // In a sheet of texts alone, GDAL takes the header for a row.
    let is_sheet = ["XLSX", "ODS"].contains(&destination.driver.as_str());
    (found == Ok(features) || (is_sheet && found == Ok(features + 1)))
        && (!["CSV", "GeoJSONSeq"].contains(&destination.driver.as_str()) || ends_its_line().unwrap_or(false))
}
