//! `--sift` and `--save-order`.

use crate::support::Folder;

/// Each of six variables equals the one six further down: 189 nodes as declared, and 18 at best.
fn equalities(comments: &str) -> String {
    let clauses = (1..=6).map(|a| format!("{a} -{0} 0\n-{a} {0} 0\n", a + 6));
    format!("{comments}p cnf 13 12\n{}", clauses.collect::<String>())
}

#[test]
fn a_saved_order_gives_the_sifted_diagrams_again() {
    let folder = Folder::new()
        .with_comparators(6)
        .with("plain.cnf", equalities(""))
        .with("named.cnf", equalities("c 1 a\nc 2 b c\nc 7 d\n"))
        .with("twice.cnf", equalities("c 1 a\nc 2 a\nc 7 #d\n"))
        .with("numerals.cnf", equalities("c 1 2\nc 2 1\n"))
        .with("shown.cnf", equalities("c p show 2 3 4 8 9 10 0\n"));
    for name in ["up.tdd", "up.dddmp", "up.bdd"] {
        folder.json(&format!("convert up {name} --order input --root e6"));
    }
    let files = "up plain.cnf named.cnf twice.cnf numerals.cnf shown.cnf up.tdd up.dddmp up.bdd";
    for file in files.split(' ') {
        let (before, after) = match file {
            "up" => (190, 19),
            "shown.cnf" => (21, 9),
            _ => (189, 18),
        };
        let sifted = folder.json(&format!(
            "info {file} --order input --sift --save-order order"
        ));
        assert!(
            sifted["nodes_before_sifting"] == before && sifted["nodes"] == after,
            "{file}: {sifted}"
        );
        let again = folder.run(&format!("info {file} --order order --save-order again"));
        assert!(
            again.contains(&format!("\nnodes: {after}\n")) && !again.contains("warning"),
            "{file}: {again}"
        );
        assert_eq!(folder.read("order"), folder.read("again"), "{file}");
    }
}

#[test]
fn converting_keeps_the_names_with_their_variables() {
    let folder = Folder::new().with(
        "f.blif",
        ".inputs a b c d\n.outputs f\n.names a b c d f\n1-0- 1\n-0-1 1\n",
    );
    let wrote = folder.run("convert f.blif f.tdd --order input --sift");
    assert_eq!(
        wrote,
        "exit 0\nwrote 1 diagram of 4 nodes to f.tdd\nnodes before sifting: 6\n"
    );
    let drawn = folder.json("count f.tdd --sample 40");
    assert_eq!(drawn["count"], "7");
    for sample in drawn["samples"].as_array().unwrap() {
        let [a, b, c, d] = ["a", "b", "c", "d"].map(|name| sample[name] == true);
        assert!(a && !c || !b && d, "{sample}");
    }
}

#[test]
fn an_order_that_cannot_be_saved_is_refused_first() {
    let folder = Folder::new();
    for (path, cause) in [
        ("missing/order", "no such directory"),
        ("-", "takes a file"),
        ("./ripple.blif", "uses that file already"),
        ("scratch/../out.tdd", "uses that file already"),
    ] {
        let printed = folder.run(&format!("convert ripple.blif out.tdd --save-order {path}"));
        assert!(
            printed.starts_with("exit 2") && printed.contains(cause),
            "{printed}"
        );
        assert!(!folder.0.path().join("out.tdd").exists());
    }
}

#[test]
fn names_that_an_order_cannot_tell_apart_get_a_warning() {
    let folder = Folder::new()
        .with("same.aag", "aag 3 2 0 1 1\n2\n4\n6\n6 2 4\ni0 x\ni1 x\n")
        .with("other", "nobody\n");
    assert!(
        folder
            .run("info same.aag --save-order order")
            .contains("`x` is used twice")
    );
    folder.run("convert same.aag same.tdd");
    let printed = folder.run("info same.tdd --order other");
    assert!(
        printed.starts_with("exit 0") && printed.contains("--order is ignored"),
        "{printed}"
    );
}

#[test]
fn an_order_with_a_typing_error_is_not_overwritten() {
    let folder = Folder::new().with("order", "nobody\n");
    folder.run("convert ripple.blif f.tdd");
    assert!(
        folder
            .run("info f.tdd --order order --save-order order")
            .starts_with("exit 2")
    );
    assert_eq!(folder.read("order"), b"nobody\n");
}

#[test]
fn a_format_without_names_gets_the_whole_order() {
    let folder = Folder::new().with_comparators(3);
    folder.run("convert up f.bdd --order input --root e3");
    let printed = folder.json("convert f.bdd g.bdd --sift --save-order order");
    let saved = String::from_utf8(folder.read("order")).unwrap();
    assert_eq!(
        printed["order"],
        serde_json::json!(saved.lines().collect::<Vec<_>>())
    );
}

#[test]
#[cfg(target_os = "linux")]
fn sifting_keeps_the_memory_promise() {
    let folder = Folder::new().with_comparators(18);
    let info = folder
        .json("info up --root e18 --order input --sift --memory 8MiB --scratch scratch --stats");
    assert!(
        info["nodes_before_sifting"] == (3 << 18) - 3 && info["nodes"] == 54,
        "{info}"
    );
    let stat = |key: &str| info["stats"][key].as_u64().unwrap();
    assert!(
        stat("bytes_spilled") > 0 && stat("peak_resident") <= (8 << 20) * 11 / 10 + (16 << 20),
        "{info}"
    );
}
