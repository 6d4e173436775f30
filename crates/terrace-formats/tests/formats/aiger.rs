use proptest::collection::vec;
use proptest::prelude::*;
use terrace_formats::Latch;

use crate::support::*;

#[test]
fn latches_properties_and_symbols() {
    let circuit = circuit(
        "aag 9 1 3 3 1 1 1\n2\n4 18\n6 3 1\n8 0 8\n0\n1\n2\n19\n5\n18 2 7\n\
         l1 two words\no2 out\nb0 bad\nc0 assumed\nc\0\x01binary\ni0 not a symbol\n",
    );
    let latches = circuit.latches();
    assert_eq!(
        latches.iter().map(Latch::init).collect::<Vec<_>>(),
        [Some(false), Some(true), None]
    );
    assert_eq!(
        latches.iter().map(Latch::name).collect::<Vec<_>>(),
        ["l0", "two words", "l2"]
    );
    assert_eq!(names(circuit.inputs()), ["i0"]);
    assert_eq!(names(circuit.outputs()), ["o0", "o1", "out"]);
    assert_eq!(outputs(&circuit), [0, !0, A]);

    let values = simulate(&circuit);
    let (bad, constraint) = (&circuit.bad_states()[0], &circuit.constraints()[0]);
    assert_eq!((bad.name(), values[bad.net()]), ("bad", !(A & !C)));
    assert_eq!(
        (constraint.name(), values[constraint.net()]),
        ("assumed", !B)
    );
    assert_eq!(
        latches
            .iter()
            .map(|latch| values[latch.next()])
            .collect::<Vec<_>>(),
        [A & !C, !A, 0]
    );
}

#[test]
fn liveness_is_left_out_with_a_warning() {
    let file = "aag 2 1 0 1 1 0 0 1 1\n2\n4\n2\n2\n3\n4\n4 2 2\nj0 often\n";
    assert_eq!(outputs(&circuit(file)), [A]);
    assert!(warnings(file)[0].contains("justice"));
}

#[test]
fn errors_name_line_and_cause() {
    refused(&[
        ("aag 1 1 0", 1, "M I L O A"),
        ("aag 1 1 0 1 0\n2\n", 2, "ends where an output"),
        ("aag 1 1 0 1 0\n2\n4\n", 3, "beyond"),
        ("aag 2 1 0 1 0\n2\n5\n", 3, "4 is never defined"),
        ("aag 2 2 0 0 0\n2\n2\n", 3, "defined twice"),
        ("aag 1 1 0 0 0\n3\n", 2, "negated"),
        ("aag 2 0 1 0 0\n2 2 4\n", 2, "never defined"),
        (
            "aag 2 0 0 0 2\n2 4 1\n4 3 1\n",
            2,
            "cycle through 2 -> 4 -> 2",
        ),
        ("aag 2 1 0 0 0\n2\n4 2 2\n", 3, "symbol"),
        ("aig 2 1 0 0 0\n", 1, "I + L + A"),
        ("aig 1 1 0 0 0\r\n", 1, "line ends"),
    ]);
    assert_eq!(
        failure("aig 2 1 0 0 1\n\x02").to_string(),
        "file: the file ends in binary gate 1 of 1"
    );
}

fn push_delta(bytes: &mut Vec<u8>, mut delta: usize) {
    while delta >= 128 {
        bytes.push((delta % 128 + 128) as u8);
        delta /= 128;
    }
    bytes.push(delta as u8);
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn both_encodings_keep_the_functions(gates in vec(any::<[usize; 2]>(), 0..120)) {
        let mut tables: Vec<u64> = [0].iter().chain(&COLUMNS).flat_map(|&table| [table, !table]).collect();
        let (mut reversed, mut deltas) = (String::new(), Vec::new());
        for picks in &gates {
            let (output, [a, b]) = (tables.len(), picks.map(|pick| pick % tables.len()));
            reversed = format!("{output} {a} {b}\n{reversed}");
            push_delta(&mut deltas, output - a.max(b));
            push_delta(&mut deltas, a.abs_diff(b));
            let table = tables[a] & tables[b];
            tables.extend([table, !table]);
        }
        let header = format!("{} 6 0 {} {}\n", 6 + gates.len(), tables.len(), gates.len());
        let all: String = (0..tables.len()).map(|literal| format!("{literal}\n")).collect();
        let ascii = format!("aag {header}2\n4\n6\n8\n10\n12\n{all}{reversed}");
        let binary = [format!("aig {header}{all}").into_bytes(), deltas].concat();
        prop_assert_eq!(&outputs(&circuit(ascii)), &tables);
        prop_assert_eq!(&outputs(&circuit(binary)), &tables);
    }
}
