//! GDAL's C functions, bound late, so that one program runs with any GDAL and starts with none.
//!
//! The `gdal` and `gdal-sys` crates call the functions below, each of which jumps to an address that [`bind`]
//! has looked up. A jump leaves the arguments where they are, so no signature is written twice.
//!
//! This file is a part of the program and not of the library, whose users may link a GDAL of their own.
//! It lists all that the two crates and we name. The linker reports any that is missing.

use std::ffi::{CStr, c_void};
use std::ptr::NonNull;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::Release;

// Where gdal-sys finds a GDAL, it gives that to the linker, which then exports each name that GDAL has too. In ELF,
// GDAL's calls to its own functions would land in our entries.
#[cfg(not(any(windows, target_vendor = "apple")))]
macro_rules! hidden {
    ($name:ident) => {
        concat!(".hidden ", stringify!($name))
    };
}

#[cfg(any(windows, target_vendor = "apple"))]
macro_rules! hidden {
    ($name:ident) => {
        ""
    };
}

#[cfg(target_arch = "x86_64")]
macro_rules! jump_through {
    ($name:ident, $address:path) => {
        std::arch::naked_asm!(hidden!($name), "jmp qword ptr [rip + {0}]", sym $address)
    };
}

// x16 is set aside for code between a call and its function.
#[cfg(all(target_arch = "aarch64", target_vendor = "apple"))]
macro_rules! jump_through {
    ($name:ident, $address:path) => {
        std::arch::naked_asm!(hidden!($name), "adrp x16, {0}@PAGE", "ldr x16, [x16, {0}@PAGEOFF]", "br x16", sym $address)
    };
}

#[cfg(all(target_arch = "aarch64", not(target_vendor = "apple")))]
macro_rules! jump_through {
    ($name:ident, $address:path) => {
        std::arch::naked_asm!(hidden!($name), "adrp x16, {0}", "ldr x16, [x16, :lo12:{0}]", "br x16", sym $address)
    };
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
compile_error!("the program needs x86-64 or AArch64; the library builds anywhere with --no-default-features");

macro_rules! entries {
    ($($name:ident)*) => {
        $(#[expect(non_snake_case)]
        mod $name {
            pub static ADDRESS: super::AtomicPtr<super::c_void> = super::AtomicPtr::new(missing as *mut _);

            extern "C" fn missing() -> ! {
                super::missing(stringify!($name))
            }

            #[unsafe(naked)]
            #[unsafe(no_mangle)]
            unsafe extern "C" fn $name() {
                jump_through!($name, ADDRESS)
            }
        })*

        static ENTRIES: &[(&str, &AtomicPtr<c_void>)] = &[$((concat!(stringify!($name), "\0"), &$name::ADDRESS)),*];
    };
}

/// Leads each entry to the function that `find` gives for its name.
pub fn bind(find: &dyn Fn(&CStr) -> Option<NonNull<c_void>>) {
    for (name, address) in ENTRIES {
        if let Some(function) = CStr::from_bytes_with_nul(name.as_bytes()).ok().and_then(find) {
            address.store(function.as_ptr(), Release);
        }
    }
}

#[cold]
fn missing(name: &str) -> ! {
    panic!("the GDAL in use has no function {name}; set RICHNESS_GDAL to another")
}

entries! {
    CPLErrorReset CPLGetConfigOption CPLGetErrorHandlerUserData CPLGetLastErrorMsg CPLGetLastErrorNo
    CPLGetLastErrorType CPLGetThreadLocalConfigOption CPLHTTPDestroyResult CPLHTTPFetchEx
    CPLLoadConfigOptionsFromFile CPLSetConfigOption
    CPLSetErrorHandler CPLSetErrorHandlerEx CPLSetThreadLocalConfigOption CSLAddNameValue CSLAddString CSLCount
    CSLDestroy CSLDuplicate CSLFetchNameValue CSLFindString CSLFindStringCaseSensitive CSLGetField
    CSLPartialFindString CSLSetNameValue CSLTokenizeString2 GDALAdjustValueToDataType GDALAllRegister
    GDALApplyGeoTransform GDALAttributeGetDataType GDALAttributeGetDimensionsSize GDALAttributeReadAsDouble
    GDALAttributeReadAsDoubleArray GDALAttributeReadAsInt GDALAttributeReadAsIntArray GDALAttributeReadAsString
    GDALAttributeReadAsStringArray GDALAttributeRelease GDALBuildOverviews GDALBuildVRT GDALBuildVRTOptionsFree
    GDALBuildVRTOptionsNew GDALChecksumImage GDALClose GDALComputeRasterMinMax GDALCreate GDALCreateColorRamp
    GDALCreateColorTable GDALCreateCopy GDALCreateMaskBand GDALCreateRasterAttributeTable GDALDEMProcessing
    GDALDEMProcessingOptionsFree GDALDEMProcessingOptionsNew GDALDataTypeIsConversionLossy GDALDataTypeIsFloating
    GDALDataTypeIsInteger GDALDataTypeIsSigned GDALDataTypeUnion GDALDatasetCommitTransaction
    GDALDatasetCreateLayer GDALDatasetDeleteLayer GDALDatasetExecuteSQL GDALDatasetGetLayer
    GDALDatasetGetLayerByName GDALDatasetGetLayerCount GDALDatasetGetRootGroup GDALDatasetIsThreadSafe
    GDALDatasetReleaseResultSet GDALDatasetRollbackTransaction GDALDatasetStartTransaction
    GDALDatasetTestCapability GDALDeleteDataset GDALDeleteRasterNoDataValue GDALDeregisterDriver
    GDALDestroyColorTable GDALDestroyDriverManager GDALDestroyRasterAttributeTable
    GDALDimensionGetIndexingVariable GDALDimensionGetName GDALDimensionGetSize GDALDimensionRelease
    GDALExtendedDataTypeCreate GDALExtendedDataTypeGetClass GDALExtendedDataTypeGetName
    GDALExtendedDataTypeGetNumericDataType GDALExtendedDataTypeRelease GDALFillRaster GDALFindDataTypeForValue
    GDALFlushCache GDALGetActualBlockSize GDALGetBlockSize GDALGetCacheMax64 GDALGetColorEntry
    GDALGetColorEntryAsRGB GDALGetColorEntryCount GDALGetColorInterpretationByName GDALGetColorInterpretationName
    GDALGetDataTypeByName GDALGetDataTypeName GDALGetDataTypeSizeBits GDALGetDataTypeSizeBytes
    GDALGetDatasetDriver GDALGetDefaultHistogramEx GDALGetDefaultRAT GDALGetDescription GDALGetDriver
    GDALGetDriverByName GDALGetDriverCount GDALGetDriverLongName GDALGetDriverShortName GDALGetFileList
    GDALGetGCPCount GDALGetGCPProjection GDALGetGCPSpatialRef GDALGetGCPs GDALGetGeoTransform GDALGetMaskBand
    GDALGetMaskFlags GDALGetMetadata GDALGetMetadataDomainList GDALGetMetadataItem GDALGetOverview
    GDALGetOverviewCount GDALGetPaletteInterpretation GDALGetProjectionRef GDALGetRasterBand
    GDALGetRasterBandXSize GDALGetRasterBandYSize GDALGetRasterCategoryNames GDALGetRasterColorInterpretation
    GDALGetRasterColorTable GDALGetRasterCount GDALGetRasterDataType GDALGetRasterHistogramEx
    GDALGetRasterNoDataValue GDALGetRasterNoDataValueAsInt64 GDALGetRasterNoDataValueAsUInt64 GDALGetRasterOffset
    GDALGetRasterScale GDALGetRasterStatistics GDALGetRasterUnitType GDALGetRasterXSize GDALGetRasterYSize
    GDALGetSpatialRef GDALGroupGetAttribute GDALGroupGetDimensions GDALGroupGetGroupNames GDALGroupGetMDArrayNames
    GDALGroupGetName GDALGroupOpenGroup GDALGroupOpenMDArray GDALGroupRelease GDALInvGeoTransform
    GDALMDArrayGetAttribute GDALMDArrayGetDataType GDALMDArrayGetDimensionCount GDALMDArrayGetDimensions
    GDALMDArrayGetNoDataValueAsDouble GDALMDArrayGetSpatialRef GDALMDArrayGetStatistics
    GDALMDArrayGetTotalElementsCount GDALMDArrayGetUnit GDALMDArrayRead GDALMDArrayRelease GDALMultiDimTranslate
    GDALMultiDimTranslateOptionsFree GDALMultiDimTranslateOptionsNew GDALOpenEx GDALRATCreateColumn
    GDALRATGetColOfUsage GDALRATGetColumnCount GDALRATGetLinearBinning GDALRATGetNameOfCol GDALRATGetRowCount
    GDALRATGetValueAsString GDALRATSetRowCount GDALRATSetValueAsInt GDALRATSetValueAsString GDALRasterIO
    GDALRasterIOEx GDALRasterizeGeometries GDALReadBlock GDALRegisterDriver GDALRenameDataset GDALReprojectImage
    GDALSetCacheMax64 GDALSetColorEntry GDALSetDefaultHistogramEx GDALSetDefaultRAT GDALSetDescription
    GDALSetGCPs2 GDALSetGeoTransform GDALSetMetadataItem GDALSetProjection GDALSetRasterCategoryNames
    GDALSetRasterColorInterpretation GDALSetRasterColorTable GDALSetRasterNoDataValue
    GDALSetRasterNoDataValueAsInt64 GDALSetRasterNoDataValueAsUInt64 GDALSetRasterOffset GDALSetRasterScale
    GDALSetSpatialRef GDALTranslate GDALTranslateOptionsFree GDALTranslateOptionsNew
    GDALTranslateOptionsSetProgress GDALValidateCreationOptions GDALVersionInfo GDALWriteBlock
    OCTCoordinateTransformationOptionsSetAreaOfInterest OCTCoordinateTransformationOptionsSetBallparkAllowed
    OCTCoordinateTransformationOptionsSetDesiredAccuracy OCTCoordinateTransformationOptionsSetOperation
    OCTDestroyCoordinateTransformation OCTDestroyCoordinateTransformationOptions OCTNewCoordinateTransformation
    OCTNewCoordinateTransformationEx OCTNewCoordinateTransformationOptions OCTTransform
    OCTTransform4DWithErrorCodes OCTTransformBounds OCTTransformEx OGRGeometryTypeToName OGR_FD_GetFieldCount
    OGR_FD_GetFieldDefn OGR_FD_GetFieldIndex OGR_FD_GetGeomFieldCount OGR_FD_GetGeomFieldDefn
    OGR_FD_GetGeomFieldIndex OGR_FD_GetGeomType OGR_F_Create OGR_F_Destroy OGR_F_GetFID OGR_F_GetFieldAsDateTime
    OGR_F_GetFieldAsDouble OGR_F_GetFieldAsDoubleList OGR_F_GetFieldAsInteger OGR_F_GetFieldAsInteger64
    OGR_F_GetFieldAsInteger64List OGR_F_GetFieldAsIntegerList OGR_F_GetFieldAsString OGR_F_GetFieldAsStringList
    OGR_F_GetFieldCount OGR_F_GetFieldDefnRef OGR_F_GetFieldIndex OGR_F_GetGeomFieldIndex OGR_F_GetGeomFieldRef
    OGR_F_GetGeometryRef OGR_F_IsFieldNull OGR_F_IsFieldSetAndNotNull OGR_F_SetFID OGR_F_SetFieldDateTime
    OGR_F_SetFieldDouble OGR_F_SetFieldDoubleList OGR_F_SetFieldInteger OGR_F_SetFieldInteger64
    OGR_F_SetFieldInteger64List OGR_F_SetFieldIntegerList OGR_F_SetFieldNull OGR_F_SetFieldString
    OGR_F_SetFieldStringList OGR_F_SetFromWithMap OGR_F_SetGeometry OGR_F_SetGeometryDirectly OGR_F_StealGeometry
    OGR_F_UnsetField OGR_Fld_Create OGR_Fld_Destroy OGR_Fld_GetAlternativeNameRef OGR_Fld_GetDefault
    OGR_Fld_GetNameRef OGR_Fld_GetPrecision OGR_Fld_GetSubType OGR_Fld_GetType OGR_Fld_GetWidth OGR_Fld_IsNullable
    OGR_Fld_IsUnique OGR_Fld_SetPrecision OGR_Fld_SetSubType OGR_Fld_SetWidth OGR_GFld_GetNameRef
    OGR_GFld_GetSpatialRef OGR_GFld_GetType OGR_GT_Flatten OGR_GT_HasM OGR_GT_HasZ OGR_GT_SetM OGR_GT_SetModifier
    OGR_GT_SetZ OGR_G_AddGeometryDirectly OGR_G_AddPoint OGR_G_AddPointM OGR_G_AddPointZM OGR_G_AddPoint_2D
    OGR_G_Area OGR_G_AssignSpatialReference OGR_G_Buffer OGR_G_Clone OGR_G_Contains OGR_G_ConvexHull
    OGR_G_CreateFromGML OGR_G_CreateFromWkb OGR_G_CreateFromWkt OGR_G_CreateGeometry OGR_G_CreateGeometryFromJson
    OGR_G_Crosses OGR_G_DelaunayTriangulation OGR_G_DestroyGeometry OGR_G_Difference OGR_G_Disjoint OGR_G_Equals
    OGR_G_ExportToIsoWkb OGR_G_ExportToIsoWkt OGR_G_ExportToJson OGR_G_ExportToWkb OGR_G_ExportToWkt
    OGR_G_FlattenTo2D OGR_G_ForceToMultiPolygon OGR_G_GetEnvelope OGR_G_GetEnvelope3D OGR_G_GetGeometryCount
    OGR_G_GetGeometryName OGR_G_GetGeometryRef OGR_G_GetGeometryType OGR_G_GetLinearGeometry OGR_G_GetPoint
    OGR_G_GetPointCount OGR_G_GetPointZM OGR_G_GetPoints OGR_G_GetSpatialReference OGR_G_Intersection
    OGR_G_Intersects OGR_G_IsEmpty OGR_G_IsValid OGR_G_Length OGR_G_MakeValidEx OGR_G_Overlaps OGR_G_SetPoint
    OGR_G_SetPointM OGR_G_SetPointZM OGR_G_SetPoint_2D OGR_G_Simplify OGR_G_SimplifyPreserveTopology OGR_G_Touches
    OGR_G_Transform OGR_G_TransformTo OGR_G_Union OGR_G_Within OGR_G_WkbSize OGR_GeomTransformer_Create
    OGR_GeomTransformer_Destroy OGR_GeomTransformer_Transform OGR_GetFieldTypeName OGR_L_CreateFeature
    OGR_L_CreateField OGR_L_GetArrowStream OGR_L_GetExtent OGR_L_GetFIDColumn OGR_L_GetFeature
    OGR_L_GetFeatureCount OGR_L_GetLayerDefn OGR_L_GetName OGR_L_GetNextFeature OGR_L_GetSpatialRef
    OGR_L_ResetReading OGR_L_SetAttributeFilter OGR_L_SetFeature OGR_L_SetSpatialFilter OGR_L_SetSpatialFilterRect
    OGR_L_TestCapability OSRAutoIdentifyEPSG OSRCleanup OSRClone OSRCloneGeogCS OSRDestroySpatialReference
    OSRExportToPROJJSON OSRExportToPrettyWkt OSRExportToProj4 OSRExportToWkt OSRExportToXML OSRFindMatches
    OSRFreeSRSArray OSRGetAngularUnits OSRGetAreaOfUse OSRGetAttrValue OSRGetAuthorityCode OSRGetAuthorityName
    OSRGetAxesCount OSRGetAxis OSRGetAxisMappingStrategy OSRGetLinearUnits OSRGetName OSRGetProjParm
    OSRGetSemiMajor OSRGetSemiMinor OSRImportFromEPSG OSRImportFromESRI OSRImportFromProj4 OSRIsCompound
    OSRIsDerivedGeographic OSRIsGeocentric OSRIsGeographic OSRIsLocal OSRIsProjected OSRIsSame OSRIsSameEx
    OSRIsVertical OSRMorphToESRI OSRNewSpatialReference OSRRelease OSRSetAttrValue OSRSetAxisMappingStrategy
    OSRSetFromUserInput OSRSetPROJSearchPaths OSRSetProjParm VSIAllocFilesystemPluginCallbacksStruct
    VSICurlPartialClearCache VSIErrorReset VSIFCloseL VSIFOpenL VSIFReadL VSIFSeekL VSIFTellL VSIFileFromMemBuffer
    VSIFree VSIFreeFilesystemPluginCallbacksStruct VSIGetLastErrorMsg VSIGetMemFileBuffer VSIInstallPluginHandler
    VSIReadDir VSIReadDirEx VSIReadDirRecursive VSIStatExL VSIUnlink
}
