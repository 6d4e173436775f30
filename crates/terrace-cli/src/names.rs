//! Names as keys of a JSON object.

use std::collections::HashSet;

/// AIGER lets ports share a name, and JSON does not: a repeated name gets `#` and its position.
pub(crate) fn distinct(names: impl IntoIterator<Item = (u32, String)>) -> Vec<String> {
    let mut taken = HashSet::new();
    let unique = |(position, mut name): (u32, String)| {
        while !taken.insert(name.clone()) {
            name = format!("{name}#{position}");
        }
        name
    };
    names.into_iter().map(unique).collect()
}
