//! Snapshots of the public API, read from rustdoc's pages, since its JSON needs a nightly compiler.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result, bail, ensure};

use crate::runner::{target_dir, workspace};

/// The crates whose API is a promise.
const CRATES: [&str; 6] = [
    "em_primitives",
    "terrace",
    "terrace_cuts",
    "terrace_formats",
    "terrace_graphs",
    "terrace_solve",
];

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// Write the snapshots instead of comparing with them
    #[arg(long)]
    update: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let root = workspace();
    let mut rustdoc = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
    rustdoc
        .args(["doc", "--quiet", "--no-deps"])
        .env("RUSTDOCFLAGS", "-D warnings");
    ensure!(
        rustdoc.current_dir(root).status()?.success(),
        "rustdoc failed"
    );
    let docs = target_dir().join("doc");
    let mut is_unchanged = true;
    for name in CRATES {
        let found = declarations(&docs.join(name))?;
        let snapshot = root.join(".ci/api").join(name).with_extension("txt");
        if arguments.update {
            fs::write(
                snapshot,
                found
                    .iter()
                    .map(|line| format!("{line}\n"))
                    .collect::<String>(),
            )?;
            continue;
        }
        let promised: BTreeSet<String> = read(&snapshot)?.lines().map(String::from).collect();
        promised
            .difference(&found)
            .for_each(|line| println!("{name}: removed: {line}"));
        found
            .difference(&promised)
            .for_each(|line| println!("{name}: added: {line}"));
        is_unchanged &= found == promised;
    }
    if !is_unchanged {
        bail!(
            "the public API has changed. A removal breaks users; record additions with `cargo xtask api --update`"
        );
    }
    Ok(())
}

fn read(path: &Path) -> Result<String> {
    fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))
}

/// A line for each item of a crate, and for each of its fields, variants, methods and trait impls.
fn declarations(pages: &Path) -> Result<BTreeSet<String>> {
    let index = read(&pages.join("all.html"))?;
    let list = index
        .split_once("class=\"all-items\"")
        .context("rustdoc lists no items")?
        .1;
    let mut lines = BTreeSet::new();
    for link in between(list, "<a href=\"", "\"").filter(|link| link.ends_with(".html")) {
        let item = link.trim_end_matches(".html");
        lines.extend(
            signatures(&read(&pages.join(link))?).map(|signature| format!("{item}: {signature}")),
        );
    }
    Ok(lines)
}

fn signatures(page: &str) -> impl Iterator<Item = String> {
    let before = |page, marker| str::split(page, marker).next().unwrap_or(page);
    let (own, automatic) = page
        .split_once("id=\"synthetic-implementations\"")
        .unwrap_or((page, ""));
    let own = before(own, "id=\"blanket-implementations\"");
    // What a trait or a `Deref` target brings along is not this crate's, and changes with Rust.
    let inherent = before(
        before(own, "id=\"trait-implementations\""),
        "id=\"deref-methods",
    );
    let thread_safety = between(
        before(automatic, "id=\"blanket-implementations\""),
        "<h3 class=\"code-header\">",
        "</h3>",
    )
    .map(plain_text)
    .filter(|line| line.contains("Send for") || line.contains("Sync for"));
    let head = between(own, "<pre class=\"rust item-decl\">", "</pre>")
        .map(move |declaration| before(declaration, "{"));
    (head.chain(between(own, "<h3 class=\"code-header\">", "</h3>")))
        .chain(between(inherent, "<h4 class=\"code-header\">", "</h4>"))
        .chain(between(inherent, "class=\"anchor field\">§</a>", "</code>"))
        .map(plain_text)
        .chain(thread_safety)
}

fn between<'a>(text: &'a str, open: &'a str, close: &'a str) -> impl Iterator<Item = &'a str> {
    text.split(open)
        .skip(1)
        .filter_map(move |rest| Some(rest.split_once(close)?.0))
}

fn plain_text(html: &str) -> String {
    let html = html.replace("<div", " <div");
    let text: String = html
        .split('<')
        .map(|part| part.split_once('>').map_or(part, |(_, text)| text))
        .collect();
    let text = text
        .replace("&lt;", "<")
        .replace("&gt;", ">")
        .replace("&#39;", "'")
        .replace("&amp;", "&")
        .replace('ⓘ', "");
    text.split_whitespace()
        .collect::<Vec<_>>()
        .join(" ")
        .replace("( ", "(")
        .replace(", )", ")")
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_page_gives_its_own_methods_and_not_those_of_its_traits() {
        let page = r#"<pre class="rust item-decl"><code>pub struct A { /* private */ }</code></pre>
            <h4 class="code-header">pub fn <a href="x">f</a>(
                &amp;self,
            ) -&gt; u32</h4>
            <h2 id="trait-implementations"></h2><h3 class="code-header">impl Clone for A</h3>
            <h4 class="code-header">fn clone(&amp;self)</h4>
            <h2 id="synthetic-implementations"></h2><h3 class="code-header">impl Send for A</h3>
            <h3 class="code-header">impl Freeze for A</h3>"#;
        let found: Vec<_> = super::signatures(page).collect();
        assert_eq!(
            found,
            [
                "pub struct A",
                "impl Clone for A",
                "pub fn f(&self) -> u32",
                "impl Send for A"
            ]
        );
    }
}
