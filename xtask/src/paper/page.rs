//! Refreshing the generated parts of a page of prose.

use std::{fs, path::Path};

use anyhow::{Context, Result};

const END: &str = "<!-- end -->";

/// Replaces what stands between `<!-- generated: NAME -->` and the next end mark.
pub(super) fn refresh(page: &Path, blocks: &[(&str, String)]) -> Result<()> {
    let cannot = || format!("cannot refresh {}", page.display());
    let old = fs::read_to_string(page).with_context(cannot)?;
    let new = filled(old.clone(), blocks).with_context(cannot)?;
    if new != old {
        fs::write(page, new).with_context(cannot)?;
        eprintln!("refreshed {}", page.display());
    }
    Ok(())
}

fn filled(mut text: String, blocks: &[(&str, String)]) -> Result<String> {
    for (name, block) in blocks {
        let mark = format!("<!-- generated: {name} -->");
        if let Some(start) = text.find(&mark).map(|at| at + mark.len()) {
            let length = text[start..]
                .find(END)
                .with_context(|| format!("{mark} has no {END}"))?;
            text.replace_range(start..start + length, &format!("\n\n{block}\n"));
        }
    }
    Ok(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_marked_parts_change() {
        let blocks = [("a", "new\n".to_owned()), ("absent", "unused".to_owned())];
        let page = |middle| format!("before <!-- generated: a -->{middle}<!-- end --> after");
        assert_eq!(filled(page("old"), &blocks).unwrap(), page("\n\nnew\n\n"));
        assert!(filled("<!-- generated: a --> prose".into(), &blocks).is_err());
    }
}
