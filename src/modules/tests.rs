use proptest::prelude::*;

use super::MODULES;
use crate::interface::Arguments;

#[test]
fn every_key_that_a_declaration_names_is_declared_once() {
    for module in MODULES {
        let parameters = module.parameters();
        let count = |key: &str| parameters.iter().filter(|parameter| parameter.key == key).count();
        let named = parameters.iter().flat_map(|own| [&[own.key], own.needs, own.dialog.replaces].concat());
        named.for_each(|key| assert_eq!(count(key), 1, "{} {key}", module.name));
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
