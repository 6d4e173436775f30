//! Small files that are easy to misread. Each expected value can be worked out from its file.

use insta::assert_snapshot;
use serde_json::json;

use crate::support::Folder;

fn folder() -> Folder {
    Folder::new().with_faults()
}

#[track_caller]
fn assert_has(transcript: &str, parts: &[&str]) {
    for part in parts {
        assert!(transcript.contains(part), "no `{part}` in:\n{transcript}");
    }
}

#[test]
fn the_top_is_the_model_that_nothing_instantiates() {
    let folder = folder();
    let pair = "equiv leaf-first-a.blif leaf-first-b.blif";
    assert_eq!(folder.json(pair)["output"], "c");
    assert_eq!(
        folder.json(&format!("{pair} --top half"))["equivalent"],
        true
    );
    assert_has(
        &folder.run(&format!("{pair} --top tpo")),
        &["exit 2", "`tpo`", "`half`, `top`"],
    );
    assert_has(
        &folder.run(&format!("{pair} --top top --top half")),
        &["exit 2", "inputs: 3 and 2"],
    );

    let other = b".model other\n.inputs a\n.outputs f\n.names a f\n0 1\n.end\n";
    let file = folder.read("leaf-first-a.blif");
    let folder = folder
        .with("after", [&file[..], other].concat())
        .with("before", [other, &file[..]].concat());
    assert_has(
        &folder.run("count after"),
        &["exit 2", "`top`, `other`", "--top"],
    );
    assert_eq!(
        folder.json("count after --top top")["counts"],
        json!(["4", "4"])
    );
    assert_has(
        &folder.run("count before"),
        &["exit 0\n1\n", "warning", "`other`, `top`"],
    );
}

#[test]
fn a_module_that_is_only_used_with_parameters_is_not_the_top() {
    let blif = r".model leaf
.inputs a
.outputs f
.names a f
1 1
.model $paramod\leaf\W=2
.inputs a b
.outputs f
.names a b f
00 0
.model top
.inputs x y
.outputs f
.subckt $paramod\leaf\W=2 a=x b=y f=f
";
    assert_eq!(Folder::new().with("p", blif).run("count p"), "exit 0\n3\n");
}

#[test]
fn a_recursive_module_is_the_top_of_its_own_parts() {
    let leaf = ".model $paramod\\tree\\N=1\n.inputs a\n.outputs f\n.names a f\n1 1\n";
    let top = ".model tree\n.inputs a b\n.outputs f\n.subckt $paramod\\tree\\N=1 a=a f=g\n.names g b f\n00 0\n";
    let folder = Folder::new().with("p", [leaf, top].concat());
    assert_eq!(folder.run("count p"), "exit 0\n3\n");
}

#[test]
fn a_word_in_common_is_no_alias() {
    let gate = |names: &str| format!("aag 3 2 0 1 1\n2\n4\n6\n6 2 5\n{names}");
    let folder = Folder::new()
        .with("a", gate("i0 pin 1\ni1 pin 2\n"))
        .with("b", gate("i0 in 2\ni1 in 1\n"));
    assert_eq!(folder.json("equiv a b")["equivalent"], true);
}

#[test]
fn a_symbol_may_list_aliases() {
    let folder = folder();
    for how in ["auto", "name"] {
        let verdict = folder.json(&format!("equiv alias.blif alias.aag --match {how}"));
        assert_eq!(
            (&verdict["equivalent"], &verdict["latch_match"]),
            (&json!(true), &json!("name"))
        );
    }
    let folder = folder.with("named", "aag 1 1 0 2 0\n2\n2\n0\no0 f g\no1 h\n");
    assert_eq!(folder.run("count named --root g"), "exit 0\n1\n");
    let listed = folder
        .with("order", "dead r\n")
        .run("reach alias.aag --order order");
    assert_eq!(listed, "exit 0\nstates: 4\ndepth: 1\n");
}

#[test]
fn names_that_partly_agree_are_used_or_warned_of() {
    let gate = |inputs: &str, reads: &str| {
        format!(".inputs {inputs}\n.outputs f\n.names {reads} f\n10 1\n")
    };
    let folder = Folder::new()
        .with("first", gate("a b", "a b"))
        .with("swapped", gate("c a", "a c"))
        .with("reused", gate("c a", "c a"));
    for (other, basis) in [("swapped", "mixed"), ("reused", "position")] {
        let command = format!("equiv first {other}");
        assert_eq!(folder.json(&command)["match"], basis);
        assert_has(
            &folder.run(&command),
            &["exit 0", "only 2 of 3 ports", "positions"],
        );
    }
}

#[test]
fn renamed_and_reordered_latches_pair_by_their_values() {
    let head = ".inputs d\n.outputs f\n";
    let folder = Folder::new()
        .with(
            "first",
            format!("{head}.latch d p 0\n.latch p q 0\n.latch q r 0\n.names p r f\n10 1\n"),
        )
        .with(
            "second",
            format!("{head}.latch y z 0\n.latch d x 0\n.latch x y 0\n.names x z f\n10 1\n"),
        )
        .with(
            "wrong",
            format!("{head}.latch y z 0\n.latch d x 0\n.latch x y 0\n.names x y f\n10 1\n"),
        );
    assert_eq!(folder.json("equiv first second")["equivalent"], true);
    assert_eq!(
        folder.json("equiv first second --match position")["equivalent"],
        false
    );
    assert_has(
        &folder.run("equiv first wrong"),
        &["exit 1", "output f", "no name in common"],
    );
}

/// `p` and `q` always hold the same value, and only `p` is read by the first output.
#[test]
fn twin_latches_pair_by_who_reads_them() {
    let circuit = |[first, second]: [&str; 2], [f, g]: [&str; 2]| {
        format!(
            ".inputs d\n.outputs f g\n.latch d {first} 0\n.latch d {second} 0\n.names {f} f\n1 1\n.names {g} g\n0 1\n"
        )
    };
    let folder = Folder::new()
        .with("first", circuit(["p", "q"], ["p", "q"]))
        .with("second", circuit(["x", "y"], ["y", "x"]));
    assert_eq!(folder.json("equiv first second")["equivalent"], true);
}

#[test]
fn clocks_are_not_ignored_in_silence() {
    let ff = |clock: &str, more: &str| {
        format!(".inputs c e d\n.outputs q\n.latch d q {clock} 0\n{more}")
    };
    let folder = folder()
        .with("rising", ff("re c", ""))
        .with("other", ff("re e", ""))
        .with("undriven", ff("re $false", ""))
        .with("none", ".latch d q re NIL 0\n")
        .with(
            "inverted-twice",
            ff("fe n", ".names c m\n1 1\n.names m n\n0 1\n"),
        )
        .with(
            "nested",
            ff(
                "re c",
                ".subckt ff c=e d=d\n.model ff\n.inputs c d\n.latch d q re c 0\n",
            ),
        );
    assert_has(
        &folder.run("equiv latch-high.blif latch-low.blif"),
        &["`ah en`", "`al en`", "transparent"],
    );
    assert_has(&folder.run("reach undriven"), &["nothing drives the clock"]);
    assert_eq!(folder.run("count -q none"), "exit 0\n2\n");
    assert_has(&folder.run("equiv rising other"), &["`re c`", "`re e`"]);
    assert!(
        !folder
            .run("equiv rising inverted-twice")
            .contains("warning")
    );
    assert_has(
        &folder.run("reach stopped-clock.blif"),
        &["states: 2", "logic drives the clock `g`"],
    );
    assert_has(
        &folder.run("reach nested"),
        &["latches differ in type or clock"],
    );
}

#[test]
fn the_task_line_says_what_is_counted() {
    let folder = folder()
        .with(
            "shown",
            "c t mc # track 1\np cnf 2 1\nc p show 1 0\n1 2 0\n",
        )
        .with("other", "c t amc-complex\np cnf 0 0\n");
    assert_snapshot!(folder.run("count mc-with-weights.cnf"), @r"
    exit 0
    s SATISFIABLE
    c s type mc
    c s log10-estimate 0.477121254719662
    c s exact arb int 3
    stderr: warning: mc-with-weights.cnf:1: the task is mc, so the weights are ignored
    ");
    assert_has(
        &folder.run("count pmc-with-weights.cnf"),
        &["type pmc\n", "int 2\n", "weights are ignored"],
    );
    assert_has(
        &folder.run("count wmc-noweights.cnf"),
        &["type wmc\n", "float 3\n"],
    );
    assert_has(
        &folder.run("count shown"),
        &["type mc\n", "int 3\n", "projection is ignored"],
    );
    assert_has(&folder.run("count other"), &["exit 2", "`amc-complex`"]);
    assert_has(
        &folder.run("count long-header.cnf"),
        &["type pmc\n", "int 3\n"],
    );
}

#[test]
fn weights_come_in_every_notation() {
    let folder = folder()
        .with("2020", "p cnf 1 0\nw 1 0.5 0\nw -1 2 0\n")
        .with("hidden", "p cnf 2 0\nc p show 1 0\nc p weight 2 0.3 0\n")
        .with("cut", "p cnf 2 1\n1 0\n%\n0\nc p weight 1 0.5 0\n");
    assert_has(
        &folder.run("count cachet.cnf"),
        &["type wmc\n", "float 1.25\n"],
    );
    assert_has(&folder.run("count 2020"), &["float 2.5\n"]);
    assert_has(
        &folder.run("count big-one-side.cnf"),
        &["float 4\n", "warning", "1 - W = -2"],
    );
    assert_has(
        &folder.run("count negative.cnf"),
        &["c s neglog10-estimate -0.301029995663981\n", "float -0.5\n"],
    );
    assert_has(
        &folder.run("count hidden"),
        &["float 2\n", "variable 2 is not in the projection"],
    );
    assert_has(
        &folder.run("count cut"),
        &["int 2\n", "cut:5: the formula has ended"],
    );
}

#[test]
fn undeclared_ports_are_inferred() {
    let folder = folder()
        .with(
            "nested",
            ".model top\n.subckt or x=a y=b z=f\n.model or\n.names x y z\n00 0\n",
        )
        .with("none", ".inputs a\n");
    assert_eq!(folder.run("count -q no-ports.blif"), "exit 0\n1\n");
    assert_eq!(folder.run("count -q nested"), "exit 0\n3\n");
    assert_has(&folder.run("count none"), &["exit 0", "nothing to count"]);
}

#[test]
fn inputs_of_one_name_both_appear_in_a_sample() {
    let samples = &folder().json("count same-name.aag --sample 1")["samples"];
    assert_eq!(*samples, json!([{"x": true, "x#1": false}]));
}

#[test]
fn an_order_that_the_format_loses_is_reported() {
    let folder = folder().with("order", "3 1 4 2\n");
    let written = folder.run("convert reordered.cnf out.txt --order order");
    assert_has(&written, &["\norder: 3 1 4 2\n", "warning"]);
    assert_eq!(
        folder.json("convert reordered.cnf out.bdd --order order")["order"],
        json!(["3", "1", "4", "2"])
    );
    assert_eq!(
        folder.json("convert long-header.cnf out.bdd --order input")["order"],
        json!(["1", "3"])
    );
    assert!(
        !folder
            .run("convert reordered.cnf out.txt --order input")
            .contains("order")
    );
    assert!(
        !folder
            .run("convert reordered.cnf out.dddmp --order order")
            .contains("order")
    );
}

#[test]
fn order_files_are_decoded_like_other_text() {
    let folder = folder().with("empty", "# nothing\n");
    assert_eq!(
        folder.json("info ripple.blif --root s7 --order cr.order")["nodes"],
        24
    );
    assert_eq!(
        folder.json("convert latin1.blif out.txt --order latin1.order")["order"],
        json!(["b", "ä"])
    );
    assert_has(
        &folder.run("info latin1.blif --order empty"),
        &["exit 0", "empty: the file names nothing"],
    );
}

#[test]
fn a_reset_may_be_any_literal() {
    // Latch 6 starts as latch 4, and both then follow the input: 00 and 11.
    let folder = folder();
    assert_eq!(
        folder.run("reach reset-function.aag"),
        "exit 0\nstates: 2\ndepth: 1\n"
    );
    // In the first step a = i, so c stays 0. Once a has held 1 while i is 0, c becomes 1.
    let folder = folder
        .with("input", "aag 4 1 2 0 1\n2\n4 4 2\n6 8\n8 4 3\n")
        .with("zero", "aag 3 1 2 1 0\n2\n4 2\n6 2\n6\n")
        .with("one", "aag 3 1 2 1 0\n2\n4 2\n6 2 5\n6\n")
        .with("cycle", "aag 2 0 2 1 0\n2 2 4\n4 4 3\n2\n");
    assert_eq!(folder.run("reach input"), "exit 0\nstates: 3\ndepth: 2\n");
    assert!(
        folder
            .run("equiv reset-function.aag zero")
            .starts_with("exit 0\nequivalent\n")
    );
    assert_eq!(
        folder.json("equiv reset-function.aag one")["kind"],
        "initial_value"
    );
    assert_has(
        &folder.run("reach cycle"),
        &["exit 2", "cycle through the reset of l"],
    );
}

#[test]
fn qbf_prints_the_result_lines_of_qdimacs() {
    let folder = folder().with("false", "p cnf 2 1\na 1 2 0\n1 -2 0\n");
    assert_eq!(
        folder.run("qbf free.qdimacs --qdimacs"),
        "exit 10\ns cnf 1 2 1\nV 2 0\n"
    );
    assert_eq!(
        folder.run("qbf false --qdimacs"),
        "exit 20\ns cnf 0 2 1\nV -1 0\nV 2 0\n"
    );
}

#[test]
fn dddmp_can_be_written_for_dd() {
    let folder = Folder::new().with(
        "c",
        ".inputs a[0] 1\n.outputs f g\n.names a[0] 1 f\n11 1\n.names 1 g\n0 1\n",
    );
    assert_has(
        &folder.run("convert c out.dddmp --for-dd --order input"),
        &["exit 0"],
    );
    let text = String::from_utf8(folder.read("out.dddmp")).unwrap();
    assert_has(&text, &[".orderedvarnames a_0_ x1\n"]);
    assert!(!text.contains(".rootnames"));
    assert_eq!(folder.json("count out.dddmp")["counts"], json!(["1", "2"]));
}

#[test]
fn names_cannot_turn_text_around_or_break_the_plot() {
    let name = "f\u{202e}\u{ffff}\u{e0001}";
    let folder = Folder::new().with(
        "c",
        format!(".inputs a\n.outputs {name}\n.names a {name}\n1 1\n"),
    );
    let shown = folder.run("info c --plot out.svg") + &folder.run("info c --json");
    assert!(
        shown.is_ascii() && shown.contains(r"f\u{202e}\u{ffff}"),
        "{shown}"
    );
    assert!(folder.read("out.svg").is_ascii());
    assert_eq!(folder.json("info c")["roots"][0]["name"], name);
}

/// The comparators would take minutes to build.
#[test]
fn unusable_outputs_are_refused_before_the_work() {
    let folder = Folder::new().with_comparators(40).with("file", "");
    std::fs::create_dir(folder.0.path().join("taken.tdd")).unwrap();
    for (command, cause) in [
        ("convert up taken.tdd", "taken.tdd"),
        ("convert up file/out.tdd", "no such directory"),
        ("convert up out.bdd", "one diagram, not 2"),
        ("convert up out.zdd --root e40", "read back as a ZDD"),
        ("info up --plot file/out.svg", "no such directory"),
        ("count up --sample 1", "--sample takes one root"),
        ("count up --scratch file", "no such directory"),
        #[cfg(target_os = "linux")]
        ("count up --scratch /proc", "/proc"),
    ] {
        let transcript = folder.run(&format!(
            "{command} --order input --memory 8MiB --timeout 20"
        ));
        assert_has(&transcript, &["exit 2", cause]);
    }
}
