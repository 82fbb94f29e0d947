//! Tells the code what the GDAL that it is built against can do.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(gdal_has_int64)");
    let version = std::env::var("DEP_GDAL_VERSION_NUMBER").ok().and_then(|number| number.parse::<u32>().ok());
    if version.is_some_and(|version| version >= 3_050_000) {
        println!("cargo::rustc-cfg=gdal_has_int64");
    }
}
