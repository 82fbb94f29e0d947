//! The vector calls that the `gdal` crate lacks.

use std::ffi::{CStr, CString, c_int};
use std::ptr::{null, null_mut};

use gdal::Dataset;
use gdal::errors::{GdalError, Result};
use gdal::spatial_ref::{CoordTransform, SpatialRef};
use gdal::vector::{Feature, Geometry, Layer, LayerAccess};
use gdal_sys::OGRErr;

fn status(code: OGRErr::Type, method_name: &'static str) -> Result<()> {
    if code == OGRErr::OGRERR_NONE { Ok(()) } else { Err(GdalError::OgrError { err: code, method_name }) }
}

/// Whether a field has a value. The crate reads one that is absent, but not marked as null, as 0.
pub fn is_set(feature: &Feature, column: usize) -> bool {
    // SAFETY: the handle is valid, and GDAL checks the column.
    unsafe { gdal_sys::OGR_F_IsFieldSetAndNotNull(feature.c_feature(), column as c_int) != 0 }
}

/// A field as it is written. The crate would merge names whose bytes are not UTF-8.
pub fn bytes(feature: &Feature, column: usize) -> Vec<u8> {
    // SAFETY: the handle is valid, GDAL checks the column, and its string is copied at once.
    unsafe { CStr::from_ptr(gdal_sys::OGR_F_GetFieldAsString(feature.c_feature(), column as c_int)) }
        .to_bytes()
        .to_vec()
}

/// The names of a layer's columns, as they are written.
pub fn column_names(layer: &Layer) -> Vec<Vec<u8>> {
    // SAFETY: the handle is valid, the column exists, and its name is copied at once.
    let name = |column| unsafe {
        CStr::from_ptr(gdal_sys::OGR_Fld_GetNameRef(gdal_sys::OGR_FD_GetFieldDefn(
            layer.defn().c_defn(),
            column,
        )))
        .to_bytes()
        .to_vec()
    };
    (0..layer.defn().fields().count() as c_int).map(name).collect()
}

/// Unlike the crate's, this is `None` for a feature whose geometry is null.
pub fn geometry<'a>(feature: &'a Feature) -> Option<&'a Geometry> {
    // SAFETY: the handle is valid.
    let missing = unsafe { gdal_sys::OGR_F_GetGeometryRef(feature.c_feature()) }.is_null();
    if missing { None } else { feature.geometry() }
}

/// Those of a point, a line or a ring, all at once.
pub fn vertices(geometry: &Geometry) -> Vec<[f64; 2]> {
    let mut vertices = vec![[0.0; 2]; geometry.point_count()];
    let (first, stride) = (vertices.as_mut_ptr().cast::<f64>(), size_of::<[f64; 2]>() as c_int);
    if !vertices.is_empty() {
        // SAFETY: the handle is valid, and there is room for an x and a y of each of its points.
        unsafe {
            gdal_sys::OGR_G_GetPoints(
                geometry.c_geometry(),
                first.cast(),
                stride,
                first.add(1).cast(),
                stride,
                null_mut(),
                0,
            )
        };
    }
    vertices
}

/// The geometry with its arcs replaced by short straight edges.
pub fn straightened(geometry: &Geometry) -> Option<Geometry> {
    let mut collection = Geometry::empty(gdal_sys::OGRwkbGeometryType::wkbGeometryCollection).ok()?;
    // SAFETY: the handles are valid, and the collection takes over the new geometry.
    let added = unsafe {
        let plain = gdal_sys::OGR_G_GetLinearGeometry(geometry.c_geometry(), 1.0, null_mut());
        !plain.is_null()
            && gdal_sys::OGR_G_AddGeometryDirectly(collection.c_geometry(), plain) == OGRErr::OGRERR_NONE
    };
    collection.flatten_to_2d();
    added.then_some(collection)
}

/// Gives `to` all the columns of `from`, under `names`.
pub fn copy_columns(from: &Layer, names: &[String], to: &Layer) -> Result<()> {
    for ((column, old), new) in (0..).zip(column_names(from)).zip(names) {
        let new = CString::new(new.as_str())?;
        // SAFETY: the handles are valid, the column exists, and GDAL copies a definition that it is given.
        let code = unsafe {
            let own = gdal_sys::OGR_FD_GetFieldDefn(from.defn().c_defn(), column);
            let renamed = gdal_sys::OGR_Fld_Create(new.as_ptr(), gdal_sys::OGR_Fld_GetType(own));
            gdal_sys::OGR_Fld_SetSubType(renamed, gdal_sys::OGR_Fld_GetSubType(own));
            let code = gdal_sys::OGR_L_CreateField(
                to.c_layer(),
                if old == new.as_bytes() { own } else { renamed },
                1,
            );
            gdal_sys::OGR_Fld_Destroy(renamed);
            code
        };
        status(code, "CreateField")?;
    }
    Ok(())
}

/// Copies the geometry and the fields of `from` to the first fields of `to`, with its id if `keep_id`,
/// and making a polygon a multipolygon if `promote`.
pub fn copy_feature(from: &Feature, to: &mut Feature, keep_id: bool, promote: bool) -> Result<()> {
    let map: Vec<c_int> = (0..from.field_count() as c_int)
        .map(|column| if (column as usize) < to.field_count() { column } else { -1 })
        .collect();
    // SAFETY: the handles are valid, `map` has an entry for each field of `from`, and the geometry that
    // is taken from `to` is given back.
    unsafe {
        let (from, to) = (from.c_feature(), to.c_feature());
        status(gdal_sys::OGR_F_SetFromWithMap(to, from, 1, map.as_ptr() as _), "SetFrom")?;
        if promote {
            gdal_sys::OGR_F_SetGeometryDirectly(
                to,
                gdal_sys::OGR_G_ForceToMultiPolygon(gdal_sys::OGR_F_StealGeometry(to)),
            );
        }
        status(gdal_sys::OGR_F_SetFID(to, if keep_id { gdal_sys::OGR_F_GetFID(from) } else { -1 }), "SetFID")
    }
}

/// The name of the column that holds the features' ids; empty if they are only positions.
pub fn id_column(layer: &Layer) -> String {
    // SAFETY: the handle is valid, and GDAL returns a C string, which is copied at once.
    unsafe { CStr::from_ptr(gdal_sys::OGR_L_GetFIDColumn(layer.c_layer())) }.to_string_lossy().into_owned()
}

/// Starts or commits a transaction, in a format that has them. Without one, each feature waits for the disk.
pub fn transaction(dataset: &Dataset, start: bool) -> Result<()> {
    // SAFETY: the handle is valid.
    let code = unsafe {
        if start {
            gdal_sys::GDALDatasetStartTransaction(dataset.c_dataset(), 0)
        } else {
            gdal_sys::GDALDatasetCommitTransaction(dataset.c_dataset())
        }
    };
    if code == OGRErr::OGRERR_UNSUPPORTED_OPERATION { Ok(()) } else { status(code, "Transaction") }
}

/// Brings geometries into another CRS. In longitude and latitude, it splits them at 180 degrees.
pub struct GeometryTransformer(gdal_sys::OGRGeomTransformerH);

impl GeometryTransformer {
    pub fn new(from: &SpatialRef, to: &SpatialRef) -> Result<Self> {
        let transform = CoordTransform::new(from, to)?;
        let options = [if to.is_geographic() { c"WRAPDATELINE=YES".as_ptr() } else { null() }, null()];
        // SAFETY: the handle is valid, the list ends with null, and GDAL copies both.
        Ok(Self(unsafe { gdal_sys::OGR_GeomTransformer_Create(transform.to_c_hct(), options.as_ptr() as _) }))
    }

    pub fn apply(&self, feature: &mut Feature) -> Result<()> {
        let Some(geometry) = geometry(feature) else { return Ok(()) };
        // SAFETY: the handles are valid, and the feature takes over the new geometry.
        unsafe {
            let moved = gdal_sys::OGR_GeomTransformer_Transform(self.0, geometry.c_geometry());
            if moved.is_null() {
                return Err(GdalError::BadArgument("a feature has no place in the output's CRS".into()));
            }
            status(gdal_sys::OGR_F_SetGeometryDirectly(feature.c_feature(), moved), "SetGeometry")
        }
    }
}

impl Drop for GeometryTransformer {
    fn drop(&mut self) {
        // SAFETY: the handle is ours, and is not used again.
        unsafe { gdal_sys::OGR_GeomTransformer_Destroy(self.0) }
    }
}
