//! The order of the fields in every QGIS form, in the batch dialog and in the model builder.

/// Each heading with its fields. Those that are needed most often come first.
const GROUPS: [(&str, &str); 13] = [
    ("Input", "INPUT MORE_INPUTS BAND ALL_FILES COLUMN WINDOWS"),
    ("Study area and NoData", "CLIP NULLS NODATA EXTENT"),
    ("Records", "WHERE SUBSPECIES WEIGHT_COLUMN FIRST_SPECIES TIME_COLUMN START END START_COLUMN END_COLUMN"),
    ("Classes", "RECLASS RECLASS_FILE DROP_UNLISTED KEEP_UNLISTED CATEGORIES LABELS"),
    (
        "Grid of the output",
        "RESOLUTION RESOLUTION_UNITS REFERENCE GRID GRID_CRS EMPTY_AS_ZERO EMPTY_AS_NULL STACK",
    ),
    ("Change", "COMPARE"),
    ("Grouping of values such as elevation", "STEP BINS BREAKS"),
    (
        "Settings of some measures",
        "METHOD MORE_METHODS OF ALPHA QUANTILE CONNECTIVITY EDGE_DEPTH CLASSES SAMPLE DISTANCES",
    ),
    (
        "More about the window",
        "WINDOW FLATTEN PRESENCE RADIUS UNITS MORE_RADII SHAPE COVERAGE RADIUS_COLUMN HOLE WEIGHTING_FUNCTION \
         WEIGHTING_FACTOR SIZE HEIGHT ANGLES WEIGHT WRAP",
    ),
    ("Reading the input", "BANDS SCALE OFFSET CRS WINDOWS_CRS X Y SEPARATOR DECIMAL ENCODING SELECTION"),
    ("Names and formats", "NAMES LABEL_COLUMN PREFIX TITLE FORMAT CREATEOPT"),
    ("Speed and memory", "NPROCS MEMORY"),
    ("Outputs", "OUTPUT REPORT LONG MATCHES"),
];

/// The place of a field among all, and its heading. A test makes sure that every field has them.
pub fn of(name: &str) -> Option<(usize, &'static str)> {
    let fields =
        GROUPS.iter().flat_map(|(heading, names)| names.split(' ').map(move |name| (name, *heading)));
    fields.enumerate().find_map(|(place, (own, heading))| (own == name).then_some((place, heading)))
}
