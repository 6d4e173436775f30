//! The modules of the crate form layers, and an operation does not know how it is run.

use std::fs;
use std::path::Path;

/// Each may use only those before it.
const LAYERS: [&str; 9] = [
    "error", "plan", "runtime", "policy", "sweep", "ops", "reorder", "answers", "file",
];

/// For each file: the modules that lead to it, and its words and signs without the comments.
fn sources(folder: &Path, modules: &[String], all: &mut Vec<(Vec<String>, Vec<String>)>) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let (name, mut modules) = (
            path.file_stem().unwrap().to_str().unwrap(),
            modules.to_vec(),
        );
        modules.extend((name != "mod").then(|| name.to_owned()));
        if path.is_dir() {
            sources(&path, &modules, all);
        } else if name != "lib" {
            all.push((modules, tokens(&fs::read_to_string(&path).unwrap())));
        }
    }
}

fn crate_sources() -> Vec<(Vec<String>, Vec<String>)> {
    let mut all = Vec::new();
    sources(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join("src"),
        &[],
        &mut all,
    );
    all
}

fn tokens(text: &str) -> Vec<String> {
    let is_word = |c: &char| c.is_alphanumeric() || *c == '_';
    let code = text
        .lines()
        .flat_map(|line| line.split("//").next().unwrap().chars().chain([' ']));
    let code: Vec<char> = code.collect();
    let runs = code.chunk_by(|a, b| is_word(a) && is_word(b));
    runs.filter(|run| !run[0].is_whitespace() && run[0] != ':')
        .map(String::from_iter)
        .collect()
}

/// The names at the crate's root that the code of a module `depth` deep uses.
fn uses(tokens: &[String], depth: usize) -> Vec<&str> {
    let mut names = Vec::new();
    for (at, token) in tokens.iter().enumerate() {
        let climbs = tokens[..=at]
            .iter()
            .rev()
            .take_while(|token| *token == "super")
            .count();
        if token != "crate" && climbs < depth {
            continue;
        }
        let (mut nesting, mut starts) = (0, true);
        for token in &tokens[at + 1..] {
            match token.as_str() {
                "{" => nesting += 1,
                "}" => nesting -= 1,
                "," => starts = nesting == 1,
                ")" => {}
                name if std::mem::take(&mut starts) => names.push(name),
                _ => {}
            }
            if nesting == 0 {
                break;
            }
        }
    }
    names
}

#[test]
fn every_form_of_path_is_seen() {
    let code = "use crate::{ops::{a, b}, Plan}; pub(crate) fn f(_: super::super::file::X) {
        super::sibling(); crate::sweep::g() } // crate::answers";
    assert_eq!(uses(&tokens(code), 2), ["ops", "Plan", "file", "sweep"]);
}

#[test]
fn no_module_imports_upwards() {
    for (modules, tokens) in crate_sources() {
        let own = LAYERS
            .iter()
            .position(|layer| *layer == modules[0])
            .unwrap();
        for name in uses(&tokens, modules.len()) {
            // What else the root exports could come from any layer.
            assert!(
                ["Error", "Result"].contains(&name) || LAYERS[..=own].contains(&name),
                "{} uses crate::{name}",
                modules.join("::")
            );
        }
    }
}

#[test]
fn an_operation_names_no_strategy() {
    let ways = [
        "strategy",
        "compact",
        "streaming",
        "concatenation",
        "pool",
        "thresholds",
        "mode",
    ];
    for (modules, tokens) in crate_sources() {
        if modules[0] == "ops" || modules[0] == "policy" {
            let named = tokens
                .iter()
                .find(|token| ways.contains(&token.to_lowercase().as_str()));
            assert_eq!(named, None, "in {}", modules.join("::"));
        }
    }
}
