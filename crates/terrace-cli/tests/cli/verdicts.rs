//! What is compared, and how the answer reads.

use insta::assert_snapshot;

use crate::support::Folder;

fn compare(a: &str, b: &str, flags: &str) -> String {
    Folder::new()
        .with("a", a)
        .with("b", b)
        .run(&format!("equiv a b {flags}"))
}

const A_NOT_B: &str = ".inputs a b\n.outputs f\n.names a b f\n10 1\n";
const A: &str = ".inputs a b\n.outputs f\n.names a f\n1 1\n";

#[test]
fn the_sample_adders_are_equivalent_in_every_order() {
    let folder = Folder::new().with("order", "# high bits\r\na7 b7\r\n\r\na6\r\n");
    for order in ["auto", "input", "df", "level-df", "order"] {
        let printed = folder.run(&format!("equiv ripple.blif lookahead.blif --order {order}"));
        assert_eq!(printed, "exit 0\nequivalent\nports are matched by name\n");
    }
}

#[test]
fn the_counterexample_for_the_broken_adder_adds_up() {
    let result = Folder::new().json("equiv ripple.blif broken.blif");
    let word = |name| -> u32 {
        let is_set = |bit| {
            result["counterexample"][format!("{name}{bit}")]
                .as_bool()
                .unwrap()
        };
        (0..8).map(|bit| u32::from(is_set(bit)) << bit).sum()
    };
    let (a, b) = (word('a'), word('b'));
    assert_eq!(
        (&result["equivalent"], &result["output"]),
        (&false.into(), &"s6".into())
    );
    assert_eq!(result["values"][0], (a + b) >> 6 & 1 == 1);
    // Bit 0 generates a carry, and bits 1 to 5 pass it on.
    assert_eq!((a & b & 1, (a ^ b) & 0b11_1110), (1, 0b11_1110));
}

#[test]
fn ports_match_by_name_only_if_all_names_do() {
    let swapped = ".inputs b a\n.outputs f\n.names a b f\n10 1\n";
    let renamed = ".inputs b a\n.outputs g\n.names b a g\n10 1\n";
    assert_snapshot!(compare(A_NOT_B, swapped, ""), @"
    exit 0
    equivalent
    ports are matched by name
    ");
    assert!(compare(A_NOT_B, swapped, "--match position").starts_with("exit 1"));
    assert_snapshot!(compare(A_NOT_B, renamed, ""), @"
    exit 0
    equivalent
    ports are matched by position
    stderr: warning: only 2 of 3 ports have a namesake in the other circuit; the verdict rests on the positions of all
    ");
    assert_snapshot!(compare(A_NOT_B, renamed, "--match name"), @"
    exit 2
    stderr: error: cannot match by name: `f` has no partner among the second circuit's outputs
    ");
    assert_snapshot!(compare(A_NOT_B, ".inputs a\n.outputs a\n", ""), @"
    exit 2
    stderr: error: the circuits have different numbers of inputs: 2 and 1
    ");
}

#[test]
fn nothing_to_compare_is_no_success() {
    assert_snapshot!(compare(".inputs a\n", "aag 1 1 0 0 0\n2\n", ""), @"
    exit 2
    stderr: error: nothing to compare: the circuits have no outputs and no latches
    ");
    assert_snapshot!(compare(A, "aag 2 2 0 1 0 0 2\n2\n4\n3\n4\n5\n", ""), @"
    exit 2
    stderr: error: nothing to compare: no input satisfies the constraints
    ");
}

#[test]
fn latches_are_cut_points() {
    let latch =
        |init, rows| format!(".inputs a\n.outputs q\n.latch d q {init}\n.names a q d\n{rows}");
    let toggle = latch("0", "01 1\n10 1\n");
    assert_snapshot!(compare(&toggle, &latch("0", "00 0\n"), ""), @"
    exit 1
    different: the next state of latch q is 0 in the first circuit and 1 in the second
    counterexample: a=1 q=1
    ports are matched by name
    latches are cut points, matched by name: every state counts, reachable or not
    ");
    let starts_at_one = compare(&toggle, &latch("1", "00 0\n11 0\n"), "");
    assert!(starts_at_one.starts_with("exit 1\ndifferent: the initial value of latch q is 0 "));
    let starts_anywhere = compare(&toggle, &latch("", "00 0\n11 0\n"), "");
    assert!(
        starts_anywhere.starts_with("exit 0") && starts_anywhere.contains("warning: latch `q`")
    );
}

#[test]
fn dont_cares_hide_only_what_they_cover() {
    let free = |row| format!("{A_NOT_B}.exdc\n.names a b f\n{row} 1\n");
    assert_snapshot!(compare(A, &free("11"), ""), @"
    exit 0
    equivalent
    ports are matched by name
    differences inside the .exdc don't-care network do not count
    ");
    assert!(compare(&free("11"), A, "").starts_with("exit 0"));
    assert!(compare(&free("01"), A, "").contains("counterexample: a=1 b=1"));
}

#[test]
fn bad_states_are_outputs_and_constraints_are_honoured() {
    let constrained = |literal| format!("aag 2 2 0 0 0 1 1\n2\n4\n2\n{literal}\n");
    assert_snapshot!(compare(A_NOT_B, "aag 2 2 0 0 0 1\n2\n4\n2\n", "--json"), @r#"
    exit 1
    {"counterexample":{"a":true,"b":true},"equivalent":false,"kind":"output","match":"position","output":"f","values":[false,true]}
    stderr: warning: the ports have no name in common, so the difference may only show that they are paired wrongly; Yosys keeps names with `write_aiger -symbols`
    "#);
    assert_snapshot!(compare(A_NOT_B, &constrained(5), ""), @"
    exit 0
    equivalent
    ports are matched by position
    differences where a constraint is false do not count
    ");
    assert!(compare(A_NOT_B, &constrained(4), "").starts_with("exit 1"));
    assert!(
        compare(&constrained(4), &constrained(2), "").contains("conjunction of the constraints")
    );
}

#[test]
fn published_circuits_get_their_published_verdicts() {
    let Some(data) = std::env::var_os("TERRACE_DATA").map(std::path::PathBuf::from) else {
        return println!("skipped: TERRACE_DATA is not set");
    };
    let exit_code = |a: &str, b: &str, matching| {
        let mut command = Folder::new().command(&format!("equiv --match {matching}"));
        command
            .current_dir(&data)
            .args([a, b])
            .output()
            .unwrap()
            .status
            .code()
            .unwrap()
    };
    let table = std::fs::read_to_string(data.join("iscas/equiv.tsv")).unwrap();
    for row in table.lines().skip(1) {
        let cells: Vec<_> = row.split('\t').collect();
        let [a, b] = [0, 1].map(|cell| format!("iscas/{}", cells[cell]));
        for (matching, verdict) in [("name", cells[2]), ("position", cells[3])] {
            let verdicts = ["equivalent", "not equivalent", "names differ"];
            assert_eq!(
                verdicts[exit_code(&a, &b, matching) as usize],
                verdict,
                "{row}"
            );
        }
        assert_eq!(exit_code(&a, &b, "auto"), 0, "{row}");
    }
    for (original, best) in [
        ("arithmetic/adder.aig", "depth/adder_depth_2021"),
        ("arithmetic/bar.blif", "size/bar_size_2015"),
        ("random_control/i2c.aig", "size/i2c_size_2018"),
        ("random_control/priority.blif", "depth/priority_depth_2021"),
    ] {
        let best = format!("epfl/best_results/{best}.blif");
        assert_eq!(
            exit_code(&format!("epfl/{original}"), &best, "auto"),
            0,
            "{best}"
        );
    }
}
