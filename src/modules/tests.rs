use proptest::prelude::*;

use super::MODULES;
use crate::interface::Arguments;

#[test]
fn each_released_abbreviation_keeps_its_meaning() {
    let recorded = ["0.1.0", "0.2.0"].map(|release| {
        std::fs::read_to_string(format!(
            "{}/tests/promises/{release}/abbreviations.txt",
            env!("CARGO_MANIFEST_DIR")
        ))
        .unwrap()
    });
    let mut tried = 0;
    for line in recorded.iter().flat_map(|text| text.lines()) {
        let [name, key, shorts @ ..] = &line.split(' ').collect::<Vec<_>>()[..] else { panic!("{line}") };
        let module = MODULES.iter().find(|module| module.name == *name).unwrap();
        for short in shorts {
            let said = Arguments::parse(module, &[format!("{short}=")]).err().unwrap().to_string();
            assert!(said.starts_with(&format!("{key}= has no value")), "{name} {short}=: {said}");
            tried += 1;
        }
    }
    assert!(tried > 500, "{tried}");
}

#[test]
fn each_released_beginning_of_a_value_keeps_its_meaning() {
    let released = [
        (
            "method",
            "richness pr diversity variety, relative rpr, density prd, shannon shdi, shannon_evenness shei, simpson sidi, \
             simpson_evenness siei, modified_simpson msidi, modified_simpson_evenness msiei, dominance, renyi, hill, \
             mode majority, minority, interspersion, count, proportion pland",
        ),
        ("units", "cells, map, meters metres"),
        ("nulls", "ignore, keep, propagate"),
        ("shape", "square, disk"),
    ];
    for (key, values) in released {
        let names = values
            .split(", ")
            .flat_map(|names| names.split(' ').map(|name| (name, names.split(' ').next().unwrap())));
        let names: Vec<(&str, &str)> = names.collect();
        let read = |text: &str| format!("{:?}", crate::Options::default().set(key, text).unwrap());
        for short in names.iter().flat_map(|(name, _)| (1..=name.len()).map(|len| &name[..len])) {
            if let Ok(meant) = crate::text::choice(key, short, &names) {
                assert_eq!(read(short), read(meant), "{key}={short}");
            }
        }
    }
}

#[test]
fn every_key_that_a_declaration_names_is_declared_once() {
    for module in MODULES {
        let parameters = module.parameters();
        let count = |key: &str| parameters.iter().filter(|parameter| parameter.key == key).count();
        let released = module.releases.iter().flat_map(|keys| keys.split(' '));
        let named = parameters.iter().flat_map(|own| [&[own.key], own.needs, own.dialog.replaces].concat());
        released.chain(named).for_each(|key| assert_eq!(count(key), 1, "{} {key}", module.name));
    }
    // A module may take only one of two options that exclude each other.
    let all: Vec<_> = MODULES.iter().flat_map(|module| module.parameters()).collect();
    all.iter()
        .flat_map(|own| own.excludes)
        .for_each(|key| assert!(all.iter().any(|own| own.key == *key), "{key}"));
}

proptest! {
    #![proptest_config(crate::testing::seeded(3000))]

    #[test]
    fn a_parsed_command_line_parses_again_to_itself_and_no_other_panics(
        words in prop::collection::vec(prop_oneof!["\\PC{0,10}", "-{0,2}[a-z]{0,3}", "[a-z_]{1,3}=[a-z0-9,=]{0,4}"], 0..4),
        module in 0..MODULES.len(),
    ) {
        let words = [words, vec!["in=a".into(), "out=b".into()]].concat();
        if let Some(command) = Arguments::parse(MODULES[module], &words).ok().map(|parsed| parsed.command()).filter(|command| !command.contains('\'')) {
            let again: Vec<String> = command.split(' ').skip(1).map(String::from).collect();
            prop_assert_eq!(Arguments::parse(MODULES[module], &again).unwrap().command(), command);
        }
    }
}
