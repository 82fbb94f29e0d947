//! A vector layer to read: points as a table of records, or windows as features.

use std::borrow::Cow;
use std::cell::Cell;
use std::path::PathBuf;

use gdal::vector::{
    Feature, Layer, LayerAccess, OGRFieldType, OGRwkbGeometryType as Type, geometry_type_flatten,
};
use gdal::{Dataset, DatasetOptions, GdalOpenFlags};

use super::ogr;
use crate::error::{Error, Result, bail, error};
use crate::geometry::Bounds;
use crate::io::gdal::files::{damage, members, vsi};
use crate::io::gdal::messages::{checked, lasting_failure, tried, warn};
use crate::io::gdal::{Crs, FeatureGeometry, check_finite};
use crate::io::table::{Field, Table, TableRequest, Visit};
use crate::io::text_file::{self, Charset};
use crate::raster::Number;
use crate::text;

/// How far [`VectorFile::check_one_kind`] reads, in vertices. A feature counts as ten more.
const SAMPLE_VERTICES: usize = 50_000;

pub struct VectorFile {
    /// As the user wrote it.
    name: String,
    pub(super) dataset: Dataset,
    index: usize,
    kinds: Vec<OGRFieldType::Type>,
    columns: Vec<String>,
    has_geometry: bool,
    /// See [`Self::take_ranges`].
    has_ranges: bool,
    crs: Option<Crs>,
    files: Vec<PathBuf>,
    /// For texts that are not UTF-8; without it, they are guessed at.
    charset: Option<Charset>,
    has_guessed: Cell<bool>,
}

fn is_kml(dataset: &Dataset) -> bool {
    dataset.driver().short_name().ends_with("KML")
}

/// The index of the layer that option `key` names, or else of the only one that can be meant.
fn choose_layer(name: &str, dataset: &Dataset, (key, chosen): (&str, Option<&str>)) -> Result<usize> {
    let names: Vec<String> = dataset.layers().map(|layer| layer.name()).collect();
    if let Some(chosen) = chosen {
        return crate::io::table::find(&names, chosen).ok_or_else(|| {
            error!("{key}={chosen} is not a layer of {name}. Its layers are {}", text::list(&names))
        });
    }
    let layers: Vec<usize> = (0..names.len()).filter(|&index| names[index] != "layer_styles").collect();
    match layers[..] {
        [] => bail!("Cannot read {name}: it has no vector layer"),
        [only] => return Ok(only),
        _ => {}
    }
    let has_features =
        |&index: &usize| tried(|| Ok(dataset.layer(index)?.features().next().is_some())).unwrap_or(true);
    let filled: Vec<usize> = layers.into_iter().filter(has_features).take(2).collect();
    // GDAL gives every GPX file five layers.
    let is_gpx = dataset.driver().short_name() == "GPX";
    match filled[..] {
        [only] => Ok(only),
        // See `next_folder`.
        [first, _] if key == "clip_layer" && is_kml(dataset) => Ok(first),
        // The second layer has the vertices of the first.
        [lines, points]
            if is_gpx && names[points] == format!("{}_points", names[lines].trim_end_matches('s')) =>
        {
            Ok(if key == "layer" { points } else { lines })
        }
        [first, _] if is_gpx && names[first] == "waypoints" => {
            warn(format!(
                "The waypoints of {name} are used, and not its routes or tracks. To use the points of \
                 those, add {key}=route_points or {key}=track_points"
            ));
            Ok(first)
        }
        _ => bail!("{name} has several layers. Choose one with {key}=: {}", text::list(&names)),
    }
}

impl VectorFile {
    /// Opens the file at `path`, which the user calls `name`. `None` if GDAL does not know its format.
    pub fn try_open(name: &str, path: &str, request: TableRequest) -> Result<Option<Self>> {
        let options = DatasetOptions {
            open_flags: GdalOpenFlags::GDAL_OF_VECTOR | GdalOpenFlags::GDAL_OF_VERBOSE_ERROR,
            // Otherwise the column WKT is both the geometry and a text, and a result would have it twice.
            open_options: path.starts_with("CSV:").then_some(&["KEEP_GEOM_COLUMNS=NO"]),
            ..Default::default()
        };
        // With encoding=, the records' Shapefile gives its bytes as they are, whatever it says of itself.
        if request.dialect.charset.is_some() && !request.windows {
            _ = gdal::config::set_thread_local_config_option("SHAPE_ENCODING", "");
        }
        let opened =
            checked(|| Dataset::open_ex(path, options).inspect(|dataset| _ = dataset.layers().count()));
        _ = gdal::config::clear_thread_local_config_option("SHAPE_ENCODING");
        // That is what GDAL says on Windows of a folder that no driver takes.
        let is_plain_folder =
            |cause: &str| cause.ends_with("Permission denied") && std::fs::read_dir(path).is_ok();
        let dataset = match opened {
            Err(cause) if is_plain_folder(&cause) => return Ok(None),
            Err(cause) if cause.contains("not recognized as") && lasting_failure().is_none() => {
                return Ok(None);
            }
            opened => opened
                .map_err(|cause| Error::cannot_read(name, vsi::why_unreadable(path).unwrap_or(cause)))?,
        };
        damage::check_archive(path, &dataset).map_err(|cause| Error::cannot_read(name, cause))?;
        let files = members::own_files(path, Some(&dataset));
        Self::new(name, dataset, request.layer, files, request.dialect.charset).map(Some)
    }

    /// `layer` is the option that chooses a layer, with its value.
    pub(super) fn new(
        name: &str,
        dataset: Dataset,
        layer: (&str, Option<&str>),
        files: Vec<PathBuf>,
        charset: Option<Charset>,
    ) -> Result<Self> {
        let index = choose_layer(name, &dataset, layer)?;
        let layer = checked(|| dataset.layer(index).inspect(|layer| _ = layer.defn().fields().count()));
        let layer = layer.map_err(|cause| Error::cannot_read(name, cause))?;
        let (written, kinds) =
            (ogr::column_names(&layer), layer.defn().fields().map(|field| field.field_type()).collect());
        let has_geometry = layer.defn().geometry_type() != Type::wkbNone;
        let crs =
            Crs::read(name, || layer.spatial_ref())?.filter(|crs| crs.unit() != crate::raster::Unit::Unknown);
        let (name, has_guessed) = (name.to_owned(), Cell::new(false));
        let mut file = Self {
            name,
            dataset,
            index,
            kinds,
            columns: Vec::new(),
            has_geometry,
            has_ranges: false,
            crs,
            files,
            charset,
            has_guessed,
        };
        file.columns = written.into_iter().map(|name| file.decode(name)).collect();
        Ok(file)
    }

    /// Goes on to the geometries of a KML file's next folder, which GDAL calls a layer. False if there is none.
    pub fn next_folder(&mut self) -> bool {
        let has_next = is_kml(&self.dataset) && self.index + 1 < self.dataset.layer_count();
        self.index += usize::from(has_next);
        has_next
    }

    /// Those of all its features.
    pub fn bounds(&self) -> Bounds<2> {
        let extent = tried(|| self.layer()?.get_extent()).ok();
        extent.map_or(Bounds::NONE, |extent| Bounds {
            min: [extent.MinX, extent.MinY],
            max: [extent.MaxX, extent.MaxY],
        })
    }

    pub fn set_crs(&mut self, crs: Option<Crs>) {
        self.crs = crs;
    }

    /// Whether the first geometry is a polygon. As a table, the layer then has two corners of each one's box.
    pub fn take_ranges(&mut self) -> Result<bool> {
        let is_polygon = |feature: Feature| match FeatureGeometry::of(&feature) {
            FeatureGeometry::Points(points) if points.is_empty() => None,
            geometry => Some(matches!(geometry, FeatureGeometry::Polygons(_))),
        };
        let first =
            checked(|| Ok(self.has_geometry && self.layer()?.features().find_map(is_polygon) == Some(true)));
        self.has_ranges = first.map_err(|cause| self.cannot_read(cause))?;
        Ok(self.has_ranges)
    }

    /// Refuses a layer whose first features include both points and polygons.
    pub(crate) fn check_one_kind(&self) -> Result<()> {
        let calls = || {
            let (mut layer, mut point, mut polygon, mut vertices) = (self.layer()?, None, None, 0);
            let declared = geometry_type_flatten(layer.defn().geometry_type());
            if ![Type::wkbUnknown, Type::wkbGeometryCollection].contains(&declared) {
                return Ok(None);
            }
            for (row, feature) in (1u64..).zip(layer.features()) {
                match FeatureGeometry::of(&feature) {
                    FeatureGeometry::Points(points) if !points.is_empty() => point = point.or(Some(row)),
                    FeatureGeometry::Polygons(parts) => {
                        polygon = polygon.or(Some(row));
                        vertices += parts.iter().flatten().map(Vec::len).sum::<usize>();
                    }
                    _ => {}
                }
                vertices += 10;
                if vertices > SAMPLE_VERTICES || point.and(polygon).is_some() {
                    break;
                }
            }
            Ok(point.zip(polygon))
        };
        match checked(calls).map_err(|cause| self.cannot_read(cause))? {
            Some((point, polygon)) => Err(self.mixture(point, polygon)),
            None => Ok(()),
        }
    }

    fn mixture(&self, point: u64, polygon: u64) -> Error {
        error!(
            "{} has both points (feature {point}) and polygons (feature {polygon}). Save each kind as a \
             separate layer, or buffer the points",
            self.name
        )
    }

    pub(super) fn decode(&self, bytes: Vec<u8>) -> String {
        String::from_utf8(bytes).unwrap_or_else(|bytes| {
            match self.charset.filter(|&charset| charset != encoding_rs::UTF_8) {
                Some(charset) => charset.decode_without_bom_handling(bytes.as_bytes()).0.into_owned(),
                None => {
                    self.has_guessed.set(true);
                    text_file::decode(bytes.as_bytes()).into_owned()
                }
            }
        })
    }

    /// One column, from the first feature to the last.
    pub fn column(&self, column: usize) -> Result<Vec<Field<'static>>> {
        let mut fields = Vec::new();
        self.batches(1, |features| {
            fields.push(self.field(&features[0], column));
            Ok(())
        })?;
        Ok(fields)
    }

    pub(super) fn layer(&self) -> gdal::errors::Result<Layer<'_>> {
        self.dataset.layer(self.index)
    }

    fn cannot_read(&self, cause: String) -> Error {
        Error::cannot_read(&self.name, cause)
    }

    pub fn count(&self) -> Result<u64> {
        checked(|| Ok(self.layer()?.feature_count())).map_err(|cause| self.cannot_read(cause))
    }

    pub fn field(&self, feature: &Feature, column: usize) -> Field<'static> {
        let field = match self.kinds[column] {
            _ if !ogr::is_set(feature, column) => Ok(None),
            OGRFieldType::OFTInteger | OGRFieldType::OFTInteger64 => feature
                .field_as_integer64(column)
                .map(|value| value.map(|value| Field::Number(Number::Integer(value.into())))),
            OGRFieldType::OFTReal => feature.field_as_double(column).map(|value| {
                value.filter(|value| !value.is_nan()).map(|value| Field::Number(Number::Float(value)))
            }),
            _ => Ok(Some(Field::of_text(Cow::Owned(self.decode(ogr::bytes(feature, column)))))),
        };
        field.ok().flatten().unwrap_or(Field::Missing)
    }

    /// What `visit` makes of the first `count` features.
    pub fn peek<T>(&self, count: usize, visit: impl FnOnce(&[Feature]) -> Result<T>) -> Result<T> {
        let calls = || Ok(visit(&self.layer()?.features().take(count).collect::<Vec<_>>()));
        checked(calls).map_err(|cause| self.cannot_read(cause))?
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
        checked(calls).map_err(|cause| self.cannot_read(cause))?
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

    fn files(&self) -> Vec<PathBuf> {
        self.files.clone()
    }

    fn is_layer(&self) -> bool {
        true
    }

    fn is_text(&self, column: usize) -> bool {
        use OGRFieldType::{OFTInteger, OFTInteger64, OFTReal};
        ![OFTInteger, OFTInteger64, OFTReal].contains(&self.kinds[column])
    }

    fn warnings(&self) -> Vec<String> {
        self.has_guessed.get().then(|| text_file::guessed_charset(&self.name)).into_iter().collect()
    }

    fn each(&mut self, columns: &[usize], visit: Visit) -> Result<()> {
        let (mut row, mut first, mut fields) = (0, None, Vec::new());
        self.batches(1, |features| {
            row += 1;
            fields.clear();
            fields.extend(columns.iter().map(|&column| {
                match (self.kinds[column], self.field(&features[0], column)) {
                    // GDAL writes 2019/05/31, where a condition has 2019-05-31.
                    (OGRFieldType::OFTDate | OGRFieldType::OFTDateTime, Field::Text(date)) => {
                        Field::Text(date.replace('/', "-").into())
                    }
                    (_, field) => field,
                }
            }));
            match FeatureGeometry::of(&features[0]) {
                FeatureGeometry::Points(points) if points.is_empty() => visit(row, &fields, &[]),
                FeatureGeometry::Points(points) if !self.has_ranges => {
                    first.get_or_insert(row);
                    visit(row, &fields, &points)
                }
                FeatureGeometry::Polygons(parts) if self.has_ranges => {
                    first.get_or_insert(row);
                    check_finite(&self.name, row, &parts)?;
                    let Bounds { min, max } = Bounds::of(parts.iter().flatten().flatten().copied());
                    // Outlines of the world often pass a pole by a hair.
                    let corner =
                        |[x, y]: [f64; 2]| [x, if (y.abs() - 90.0).abs() < 1e-4 { y.round() } else { y }];
                    visit(row, &fields, &[min, max].map(corner))
                }
                FeatureGeometry::Points(_) => Err(self.mixture(row, first.unwrap_or(1))),
                FeatureGeometry::Polygons(_) => Err(match first {
                    Some(point) => self.mixture(point, row),
                    None => error!("{} has polygons, which count as ranges. Leave out x= and y=", self.name),
                }),
                other => {
                    let kind = other.kind();
                    bail!(
                        "Feature {row} of {} is a {kind}, but input= takes points or polygons. Remove it, \
                        or buffer it",
                        self.name
                    )
                }
            }
        })
    }
}
