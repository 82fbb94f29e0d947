//! Feeds libFuzzer's bytes to the parser that the variable FUZZ_TARGET names. `make fuzz` runs each in turn.

#![no_main]

use std::sync::LazyLock;

static TARGET: LazyLock<richness::fuzzing::Target> = LazyLock::new(|| {
    let name = std::env::var("FUZZ_TARGET").unwrap_or_default();
    let mut targets = richness::fuzzing::TARGETS.into_iter();
    targets.find(|target| target.0 == name).expect("FUZZ_TARGET must name a folder in seeds/").1
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| TARGET(bytes));
