use proptest::collection::vec;
use proptest::prelude::*;
use terrace_formats::{Matrix, Qbf, Quantifier};

use crate::dimacs::clauses;
use crate::support::*;

fn qbf(file: &str) -> Qbf {
    source(file).qbf().unwrap().into_value()
}

fn prefix(qbf: &Qbf) -> Vec<(Quantifier, &[u32])> {
    qbf.prefix()
        .iter()
        .map(|block| (block.quantifier(), block.variables()))
        .collect()
}

/// The truth table of a matrix over at most six variables.
fn matrix(qbf: &Qbf) -> u64 {
    let literal =
        |literal: &i32| negated_if(*literal < 0, COLUMNS[literal.unsigned_abs() as usize - 1]);
    let clause = |clause: &Vec<i32>| clause.iter().map(literal).fold(0, |x, y| x | y);
    match qbf.matrix() {
        Matrix::Circuit(circuit) => outputs(circuit)[0],
        Matrix::Clauses(cnf) => clauses(cnf).iter().map(clause).fold(!0, |x, y| x & y),
        other => panic!("{other:?}"),
    }
}

#[test]
fn free_and_undeclared_variables_come_first() {
    let file = "FREE(a)\nForall(b)\nforall()\nforall(c)\noutput(-g)\ng = AND(a, -b,\n  u) # note\n";
    let qcir = qbf(file);
    assert_eq!(
        prefix(&qcir),
        [
            (Quantifier::Exists, &[0, 3][..]),
            (Quantifier::Forall, &[1, 2])
        ]
    );
    assert_eq!(matrix(&qcir), !(A & !B & COLUMNS[3]));
    assert!(warnings(file)[0].starts_with("file:7: `u` is not declared"));

    let qdimacs = qbf("p cnf 6 1\ne 5 0\na 0\ne 4 0\na 1 0\n3 1 2 0\n");
    assert_eq!(
        prefix(&qdimacs),
        [
            (Quantifier::Exists, &[1, 2, 4, 3][..]),
            (Quantifier::Forall, &[0])
        ]
    );
}

#[test]
fn empty_gates_clauses_and_matrices() {
    let files = [
        "output(g)\ng = and()",
        "output(g)\ng = or()",
        "p cnf 1 0\na 1 0",
        "p cnf 0 1\n0",
    ];
    assert_eq!(files.map(|file| matrix(&qbf(file))), [!0, 0, !0, 0]);
}

#[test]
fn qdimacs_may_understate_its_variables() {
    let file = "p cnf 1 1\na 1 0\ne 2 0\n1 -2 0";
    assert_eq!(matrix(&qbf(file)), A | !B);
    assert_eq!(
        warnings(file),
        ["file:1: the header says 1 variables, but the file has 2"]
    );
}

#[test]
fn errors_name_line_and_cause() {
    refused(&[
        (
            "output(g)\ng = forall(a; h)",
            2,
            "`g` makes the formula non-prenex",
        ),
        ("exists(a)\nforall(a)", 2, "`a` is defined twice"),
        ("exists(a)\noutput(a)\na = and()", 3, "`a` is defined twice"),
        ("exists(a)\ng = and(a)", 2, "no `output`"),
        ("output(a)\noutput(b)", 2, "one output"),
        ("output(g)\ng = nand(a)", 2, "`nand`"),
        ("output(g)\ng = xor(a)", 2, "two inputs"),
        ("output(g)\ng = and(a,", 2, "end of the file"),
        ("output(g)\ng = and(-g)", 2, "cycle through g -> g"),
        ("p cnf 2 0\na 1 0\ne 1 0", 3, "quantified twice"),
        ("p cnf 2 1\na 1 0\n1 0\ne 2 0", 4, "after the first clause"),
        ("p cnf 2 0\na 1 0\nd 2 1 0", 3, "dependency"),
    ]);
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn qcir_gates_keep_their_functions(gates in vec((0..4, any::<[(usize, bool); 3]>()), 1..12)) {
        let (mut tables, mut body) = (COLUMNS.to_vec(), String::new());
        for (kind, picks) in gates {
            let picks = picks.map(|(pick, negated)| (pick % tables.len(), negated));
            let [x, y, z] = picks.map(|(net, negated)| negated_if(negated, tables[net]));
            let [a, b, c] = picks.map(|(net, negated)| format!("{}n{net}", if negated { "-" } else { "" }));
            let (gate, table) = match kind {
                0 => (format!("and({a}, {b}, {c})"), x & y & z),
                1 => (format!("or({a},{b},{c})"), x | y | z),
                2 => (format!("xor( {a} , {b} )"), x ^ y),
                _ => (format!("ite({a}, {b}, {c})"), x & y | !x & z),
            };
            body += &format!("n{} = {gate}\n", tables.len());
            tables.push(table);
        }
        let last = tables.len() - 1;
        let file = format!("exists(n0, n1, n2, n3, n4, n5)\noutput(n{last})\n{body}");
        prop_assert_eq!(matrix(&qbf(&file)), tables[last]);
    }

    #[test]
    fn qdimacs_blocks_merge_and_keep_their_order(universal in vec(any::<bool>(), 1..12)) {
        let line = |(at, &forall): (usize, &bool)| format!("{} {} 0\n", if forall { 'a' } else { 'e' }, at + 1);
        let lines: String = universal.iter().enumerate().map(line).collect();
        let qbf = qbf(&format!("p cnf 12 0\n{lines}"));
        let read = prefix(&qbf).into_iter().flat_map(|(quantifier, variables)| {
            variables.iter().map(move |&variable| (variable, quantifier == Quantifier::Forall))
        });
        prop_assert!(read.eq((0..).zip(universal.iter().copied())));
        prop_assert_eq!(qbf.prefix().len(), universal.chunk_by(|a, b| a == b).count());
    }
}
