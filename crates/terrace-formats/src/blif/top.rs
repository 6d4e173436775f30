//! Which model of a file is the circuit.

use std::collections::HashSet;

use super::model::{Design, Model};
use crate::error::{Result, Warnings, malformed, unsupported};
use crate::text::{self, quoted};

/// The index of the model called `wanted`. Without a name it is the first model, unless another
/// instantiates that: Yosys writes leaves first when it was not told the top.
pub(super) fn choose(
    design: &Design,
    wanted: Option<&str>,
    warnings: &mut Warnings,
) -> Result<u32> {
    let models = (0..).zip(&design.models);
    if let Some(wanted) = wanted {
        let found = models
            .clone()
            .find(|(_, model)| text::name(model.name) == wanted);
        return found.map(|(index, _)| index).ok_or_else(|| {
            let (wanted, all) = (quoted(wanted.as_bytes()), listed(models));
            malformed(
                None,
                format!("no model is called {wanted}; the file has {all}"),
            )
        });
    }
    let cells = design.models.iter().flat_map(|model| &model.subcircuits);
    let used: HashSet<&[u8]> = cells.map(|cell| cell.model).collect();
    let templates: HashSet<&[u8]> = used.iter().map(|name| template(name)).collect();
    let is_root = |(_, model): &(u32, &Model)| !model.is_black_box && !used.contains(model.name);
    let is_plain = |(_, model): &(u32, &Model)| !templates.contains(template(model.name));
    // A recursive module is both the top and the template of its parts.
    let has_plain = models.clone().filter(is_root).any(|model| is_plain(&model));
    let roots = models.filter(|model| is_root(model) && (is_plain(model) || !has_plain));
    let mut indices = roots.clone().map(|(index, _)| index);
    match (indices.next(), indices.next()) {
        // A black box or a cycle, which the check of the hierarchy explains.
        (None, _) if design.models[0].is_black_box || !design.models[0].subcircuits.is_empty() => {
            Ok(0)
        }
        (None, _) => Err(malformed(
            None,
            "every model is instantiated by another, so none is the top; name it with --top",
        )),
        (Some(only), None) => Ok(only),
        (Some(0), Some(second)) => {
            warnings.add(design.models[second as usize].line, || {
                format!("nothing instantiates {}; the first is taken as the top, unless --top names another", listed(roots))
            });
            Ok(0)
        }
        _ => {
            let cause = format!(
                "the top model could be any of {}; name it with --top",
                listed(roots)
            );
            Err(unsupported(None, cause))
        }
    }
}

/// Yosys calls a module with parameters `$paramod\leaf\WIDTH=4` or `$paramod$HASH\leaf`, and may
/// also write the unused `leaf` itself.
fn template(name: &[u8]) -> &[u8] {
    let derived = name.strip_prefix(b"$paramod");
    derived
        .and_then(|rest| rest.split(|&byte| byte == b'\\').nth(1))
        .unwrap_or(name)
}

fn listed<'a>(mut models: impl Iterator<Item = (u32, &'a Model<'a>)>) -> String {
    const SHOWN: usize = 8;
    let mut names: Vec<_> = models
        .by_ref()
        .take(SHOWN)
        .map(|(_, model)| quoted(model.name))
        .collect();
    if let more @ 1.. = models.count() {
        names.push(format!("and {more} more"));
    }
    names.join(", ")
}
