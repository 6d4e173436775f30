use proptest::collection::vec;
use proptest::prelude::*;
use terrace_formats::{Cnf, Literal};

use crate::support::*;

fn cnf(file: &str) -> Cnf {
    source(file).cnf().unwrap().into_value()
}

pub(crate) fn clauses(cnf: &Cnf) -> Vec<Vec<i32>> {
    let signed = |literal: &Literal| {
        (literal.variable() as i32 + 1) * if literal.is_positive() { 1 } else { -1 }
    };
    cnf.clauses()
        .map(|clause| clause.iter().map(signed).collect())
        .collect()
}

#[test]
fn clauses_end_at_zero_and_the_file_at_percent() {
    let file = "p cnf 9 2\n1 -1\nc between\n1 0 2 0\n0\n%\n0\n";
    assert_eq!(clauses(&cnf(file)), [&[1, -1, 1][..], &[2], &[]]);
    assert_eq!(cnf(file).variable_count(), 9);
    assert_eq!(
        warnings(file),
        ["file:1: the header says 2 clauses, but the file has 3"]
    );
    assert_eq!(clauses(&cnf("p cnf 2 1\n1 2")), [[1, 2]]);
    assert_eq!(cnf("p cnf 0 0").clauses().len(), 0);
}

#[test]
fn projections_add_up_wherever_they_stand() {
    let cnf_with = |comments| cnf(&format!("c ind is prose\np cnf 5 0\n{comments}"));
    assert_eq!(cnf_with("").projection(), None);
    assert_eq!(cnf_with("c p show 0").projection(), Some(&[][..]));
    assert_eq!(
        cnf("c ind 5 2 0\np cnf 5 1\n1 0\nc p show 2 1 0").projection(),
        Some(&[0, 1, 4][..])
    );
}

#[test]
fn names_come_from_comments() {
    let cnf = cnf("c 2 two words\nc 7 beyond\nc 1\np cnf 2 0");
    assert_eq!(
        [0, 1, 6].map(|variable| cnf.name(variable)),
        [None, Some("two words"), None]
    );
}

#[test]
fn weights_are_exact() {
    let cnf = cnf(
        "p cnf 5 0\nc p weight 1 0.1 0\nc p weight -2 2/6 0\nc p weight 3 1.5E+2 0\nc p weight -3 -.5e-1 0\n\
         c p weight 4 3 0",
    );
    let weights = |variable| {
        cnf.weights(variable)
            .map(|[low, high]| format!("{low} {high}"))
    };
    assert_eq!(
        [0, 1, 2, 3].map(|variable| weights(variable).unwrap()),
        ["9/10 1/10", "1/3 2/3", "-1/20 150", "-2 3"]
    );
    assert!(cnf.is_weighted() && weights(4).is_none());
}

#[test]
fn errors_name_line_and_cause() {
    refused(&[
        ("p cnf 2", 1, "p cnf VARIABLES CLAUSES"),
        ("p wcnf 2 1 9", 1, "`wcnf`"),
        ("p cnf 2 1\n1 3 0", 2, "beyond the header's 2"),
        ("p cnf 2 1\n1 b 0", 2, "`b`"),
        ("p cnf 2 5\n1 0\n2", 3, "does not end in 0"),
        ("p cnf 2 1\np cnf 2 1", 2, "second"),
        ("p cnf 2 0\nw 1", 2, "w VARIABLE PROBABILITY"),
        ("c weights 0.5 0.5\np cnf 1 0", 1, "`c weights` lines"),
        ("p cnf 2 0\nx1 2 0", 2, "XOR"),
        ("p cnf 2 0\nc MUST MULTIPLY BY 2**3", 2, "factor"),
        ("p cnf 2 0\nc p show 3 0", 2, "beyond"),
        ("p cnf 2 0\nc p show -1 0", 2, "expected a variable"),
        ("p cnf 2 0\nc p weight 1 1/0 0", 2, "`1/0`"),
        ("p cnf 2 0\nc p weight 1 0,5 0", 2, "`0,5`"),
        (
            "p cnf 2 0\nc p weight 1 1 0\nc p weight 1 2 0",
            3,
            "another weight",
        ),
        ("p cnf 2 1\n1 0\na 2 0", 3, "quantifier"),
    ]);
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn layout_does_not_matter(
        written in vec(vec(prop_oneof![-9..0, 1..10], 0..5), 0..10),
        gaps in vec("( |\t|\n|\r\n|\nc note 0\n){1,2}", 1..8),
    ) {
        let numbers = written.iter().flat_map(|clause| clause.iter().chain(&[0]));
        let body: String = numbers.zip(gaps.iter().cycle()).map(|(number, gap)| format!("{number}{gap}")).collect();
        prop_assert_eq!(clauses(&cnf(&format!("p cnf 9 {}\n{body}", written.len()))), written);
    }
}
