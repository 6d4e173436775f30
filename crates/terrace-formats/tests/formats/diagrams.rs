use proptest::prelude::*;
use terrace_formats::DiagramKind::{Bdd, Zdd};
use terrace_formats::ExportFormat::*;
use terrace_formats::{DiagramKind, ExportFormat, NodeRef, NodeTable, Source};

use crate::support::*;

const DDDMP: &str = TEXT_SAMPLES[5].1;

fn table(bytes: impl AsRef<[u8]>) -> NodeTable {
    source(bytes).diagram().unwrap().into_value()
}

/// The truth table of each root, over the levels of a table of at most six.
fn functions(table: &NodeTable) -> Vec<u64> {
    let holds = |mut at: NodeRef, mut assignment: u64| {
        while let Some(node) = table.node(at) {
            at = if assignment >> node.level() & 1 == 1 {
                node.high()
            } else {
                node.low()
            };
            assignment &= !(1 << node.level());
        }
        at == NodeRef::TRUE && (table.kind() == Bdd || assignment == 0)
    };
    let function = |root| {
        (0..64)
            .map(|assignment| u64::from(holds(root, assignment)) << assignment)
            .sum()
    };
    table
        .roots()
        .iter()
        .map(|root| function(root.node()))
        .collect()
}

/// Complete decision trees, which are right under both kinds and full of nodes to reduce.
fn trees(kind: DiagramKind, functions: &[u64]) -> NodeTable {
    let mut table = NodeTable::new(kind, 6).unwrap();
    for function in functions {
        let leaf = |at: u32| [NodeRef::FALSE, NodeRef::TRUE][(function >> at & 1) as usize];
        let mut row: Vec<NodeRef> = (0..64).map(leaf).collect();
        for level in (0..6).rev() {
            let pairs = row.iter().zip(&row[row.len() / 2..]);
            row = pairs
                .map(|(&low, &high)| table.push(level, low, high).unwrap())
                .collect();
        }
        table.add_root(row[0], None).unwrap();
    }
    table
}

#[test]
fn dddmp_variables_are_ranks_by_level() {
    let table = table(DDDMP);
    assert_eq!(functions(&table), [!B & COLUMNS[3], COLUMNS[3]]);
    assert_eq!(
        [0, 1, 2, 3].map(|level| table.name(level)),
        [None, Some("b"), None, Some("a")]
    );
    assert_eq!(table.ids().collect::<Vec<_>>(), [1, 2, 3, 0]);
    assert_eq!(table.roots()[1].name(), Some("g"));
    assert_eq!(counts(&table), ["4", "8"]);
}

#[test]
fn dddmp_versions_differ_in_their_names() {
    let first = DDDMP
        .replace("2.0", "1.0")
        .replace(".suppvarnames", ".varnames");
    let third = DDDMP
        .replace("2.0", "3.0")
        .replace(".suppvarnames a b", ".varnames a x\n b y");
    assert_eq!([table(first), table(third)], [table(DDDMP), table(DDDMP)]);
}

#[test]
fn oxidd_terminals_give_the_kind() {
    let with = |no, yes| {
        table(format!(
            ".ver DDDMP-2.0\n.mode A\n.varinfo 4\n.nnodes 3\n.nvars 3\n.nsuppvars 1\n.ids 1\n.permids 1\n\
             .nroots 1\n.rootids 3\n.nodes\n1 {no} 0 0\n2 {yes} 0 0\n3 0 2 1\n.end\n"
        ))
    };
    assert_eq!(
        (with("F", "T").kind(), functions(&with("F", "T"))),
        (Bdd, vec![B])
    );
    assert_eq!(
        (with("E", "B").kind(), functions(&with("E", "B"))),
        (Zdd, vec![1 << 0b10])
    );
}

#[test]
fn dddmp_errors_name_line_and_cause() {
    refused(&[
        (&DDDMP.replace("2.0", "4.0"), 2, "version"),
        (&DDDMP.replace(".mode", ".add\n.mode"), 3, "numeric leaves"),
        (&DDDMP.replace("T 1 0 0", "T 2.5 0 0"), 15, "numeric leaves"),
        (&DDDMP.replace("T 1 0 0", "B 0 0"), 16, "no complement"),
        (&DDDMP.replace(".ids 0 2", ".ids 0"), 9, "needs 2"),
        (&DDDMP.replace(".permids 3 1", ".permids 3 3"), 9, "twice"),
        (
            &DDDMP.replace(".permids 3 1", ".permids 4 1"),
            9,
            "no variable 4",
        ),
        (&DDDMP.replace("-3 2", "-4 2"), 13, "node -4"),
        (
            &DDDMP.replace("1 1 -1", "1 1 3"),
            16,
            "before it is defined",
        ),
        (
            &DDDMP.replace("2 0 1 -2", "2 1 1 -2"),
            17,
            "above its children",
        ),
        (&DDDMP.replace(".end\n", ""), 18, "expected .end"),
        (&DDDMP.replace("3 2 0 1 -2\n.end\n", ""), 16, "truncated"),
    ]);
    let binary = written(&table(DDDMP), DddmpBinary);
    for length in 0..binary.len() - 1 {
        assert!(source(&binary[..length]).diagram().is_err());
    }
}

#[test]
fn libbdd_is_validated() {
    let binary = written(&table("|2,0,0|2,1,1|1,0,1|0,0,2|"), LibBddBinary);
    for (file, cause) in [
        (&binary[..35], "truncated"),
        (b"|2,0,0|2,1,1|1,0", "expected `|`"),
        (b"|2,0,0|3,1,1|", "false and true"),
        (b"|2,0,0|2,1,1|1,0,3|", "record 2: node 3 is used before"),
        (
            b"|2,0,0|2,1,1|0,0,1|1,0,2|",
            "record 3: a node on level 1 is not above",
        ),
        (b"|2,0,0|2,1,1|2,0,1|", "no variable 2"),
    ] {
        assert!(
            failure(file).to_string().contains(cause),
            "{}",
            failure(file)
        );
    }
    assert!(warnings("|2,0,0|2,1,1|1,0,1|1,1,0|")[0].contains("truncated"));
    assert!(warnings("|65535,0,0|65535,1,1|4,0,1|")[0].contains("assuming 5"));
}

#[test]
fn libbdd_is_written_in_post_order_with_the_high_child_first() {
    let text = |function| String::from_utf8(written(&trees(Bdd, &[function]), LibBddText)).unwrap();
    assert_eq!(text(A ^ B), "|6,0,0|6,1,1|1,1,0|1,0,1|0,3,2|");
    assert_eq!([text(0), text(!0)], ["|6,0,0|", "|6,0,0|6,1,1|"]);
}

#[test]
fn written_text() {
    let mut table = trees(Bdd, &[A ^ C, !C]);
    table.set_ids([(0, 5), (2, 1)]).unwrap();
    for (level, name) in [(0, "say \"a\\b\" &\n"), (1, "same"), (2, "same")] {
        table.set_name(level, name).unwrap();
    }
    let text = |format| String::from_utf8(written(&table, format)).unwrap();
    insta::assert_snapshot!("dddmp", text(DddmpText));
    insta::assert_snapshot!("dot", text(Dot));
}

/// The conjunction of `variables` variables.
fn chain(variables: u32) -> NodeTable {
    let mut table = NodeTable::new(Bdd, variables).unwrap();
    let link = |below, level| table.push(level, NodeRef::FALSE, below).unwrap();
    let root = (0..variables).rev().fold(NodeRef::TRUE, link);
    table.add_root(root, None).unwrap();
    table
}

#[test]
fn the_deepest_exports_work_and_deeper_ones_are_refused() {
    let (deepest, too_deep) = (chain(65_534), chain(65_535));
    for format in [DddmpText, DddmpBinary, LibBddText, LibBddBinary] {
        let again = table(written(&deepest, format));
        assert_eq!(again.nodes(), deepest.nodes());
        assert!(again.size_in_bytes() >= 12 * 65_534);
        let mut out = Vec::new();
        assert!(too_deep.write(format, &mut out).is_err() && out.is_empty());
    }
}

#[test]
fn what_a_format_cannot_hold_is_refused() {
    assert!(trees(Bdd, &[A, B]).write(LibBddBinary, Vec::new()).is_err());
    assert!(trees(Zdd, &[A]).write(DddmpBinary, Vec::new()).is_err());
    assert!(trees(Bdd, &[]).write(Dot, Vec::new()).is_err());
    assert!(trees(Bdd, &[A]).write(Dot, &mut [0; 8][..]).is_err());

    let paths = [
        "f.DDDMP",
        "f.bin.dddmp",
        "f.bdd",
        "f.txt",
        "f.gv",
        "f.zdd",
        "f.bdd.gz",
        "f",
    ];
    let formats = paths.map(|path| ExportFormat::for_path(path, Bdd).ok());
    assert_eq!(
        formats[..5],
        [DddmpText, DddmpBinary, LibBddBinary, LibBddText, Dot].map(Some)
    );
    assert_eq!(formats[5..], [None; 3]);
    assert!(ExportFormat::for_path("f.bdd", Zdd).is_err());
}

fn function() -> impl Strategy<Value = u64> {
    let sparse = any::<[u64; 3]>().prop_map(|[a, b, c]| a & b & c);
    prop_oneof![any::<u64>(), sparse, Just(0), Just(!0), Just(1), Just(!B)]
}

proptest! {
    #![proptest_config(seeded(128))]

    #[test]
    fn dddmp_keeps_functions_and_order(
        roots in proptest::collection::vec(function(), 1..4),
        ids in Just(Vec::from_iter(0..6)).prop_shuffle(),
    ) {
        for (kind, format) in [(Bdd, DddmpText), (Bdd, DddmpBinary), (Zdd, DddmpText)] {
            let mut original = trees(kind, &roots);
            original.set_ids((0..).zip(ids.iter().copied())).unwrap();
            let again = table(written(&original, format));
            prop_assert_eq!((again.kind(), &functions(&again)), (kind, &roots));
            let read: Vec<u32> = again.ids().collect();
            let mut used = again.nodes().iter().map(|node| node.level() as usize);
            prop_assert!(used.all(|level| read[level] == ids[level]));
        }
    }

    #[test]
    fn libbdd_keeps_functions(root in function()) {
        for (kind, name) in [(Bdd, "f.bdd"), (Zdd, "F.ZDD.gz")] {
            for format in [LibBddText, LibBddBinary] {
                let source = Source::from_bytes(name, written(&trees(kind, &[root]), format)).unwrap();
                prop_assert_eq!(functions(source.diagram().unwrap().value()), [root]);
            }
        }
    }
}
