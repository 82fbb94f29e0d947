//! The parts of the names of columns and bands, such as `proportion_41_500`.

/// For each category a word of letters, digits and _ that no other has, whatever their case.
pub fn endings(categories: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut taken = std::collections::HashSet::new();
    let ending = |category: String| {
        let words = category.strip_prefix('-').map_or(category.clone(), |size| format!("minus{size}"));
        let word = words
            .split(|c: char| !c.is_alphanumeric())
            .filter(|word| !word.is_empty())
            .collect::<Vec<_>>()
            .join("_");
        let mut tries = [word.clone()].into_iter().chain((2..).map(|number| format!("{word}_v{number}")));
        tries.find(|own| taken.insert(own.to_lowercase())).unwrap_or_default()
    };
    categories.into_iter().map(ending).collect()
}

/// What the names for `radius` end in, which is nothing unless there are several. A point is not legal in
/// GRASS's names, nor in SQL without quotes.
pub fn of_radius(radii: &[f64], radius: usize) -> String {
    if radii.len() > 1 { format!("_{}", radii[radius]).replace('.', "_") } else { String::new() }
}
