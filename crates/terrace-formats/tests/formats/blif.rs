use proptest::collection::vec;
use proptest::prelude::*;
use terrace_formats::{Cause, Latch};

use crate::support::*;

#[test]
fn covers_are_kept_as_written_and_gates_are_sorted() {
    let circuit =
        circuit(".inputs a\n.inputs b\n.outputs f\n.names t a t f\n1-0 0\n-1- 0\n.names b t\n0 1");
    let gates: Vec<_> = circuit.gates().collect();
    let (t, a) = (gates[0].net(), circuit.inputs()[0].net());
    assert_eq!(
        (gates[1].inputs(), gates[1].is_on_set()),
        (&[t, a, t][..], false)
    );
    let cubes: Vec<_> = gates[1].cubes().collect();
    assert_eq!(
        cubes,
        [[Some(true), None, Some(false)], [None, Some(true), None]]
    );
    assert_eq!(circuit.gate(t).unwrap().cubes().len(), 1);
    assert!(circuit.gate(a).is_none());
}

#[test]
fn constants_buffers_and_continuations() {
    let file = ".inputs $a[0] b\\c:(.) unused\n.outputs n z o $a[0]\n.outputs k w $true $false\n\
        .wire_load_slope 0.1\n.names n\n.names z\n 0\n.names o\n1\n.conn b\\c:(.) k\n\
        .names $a[0] \\\n b\\c:(.) w # note\n.attr src x\n1\\\n0 \\\n1\n.cname g\n.param p 1\n";
    assert_eq!(outputs(&circuit(file)), [0, 0, !0, A, B, A & !B, !0, 0]);
    assert!(warnings(file).is_empty());
}

#[test]
fn undriven_and_undefined_nets_warn() {
    let file = ".inputs a\n.outputs f\n.names a ghost f\n10 1\n";
    assert_eq!(outputs(&circuit(file)), [A]);
    assert_eq!(
        warnings(file),
        ["file:3: nothing drives `ghost`; it is read as 0"]
    );
    assert!(warnings(".outputs f\n.names $undef\n.names f\n").is_empty());
    assert!(warnings(".outputs f\n.names $undef\n.conn $undef f\n")[0].contains("$undef"));

    let many: String = (0..30).map(|i| format!(".outputs o{i}\n")).collect();
    assert_eq!(warnings(many)[20..], ["file: and 10 more warnings"]);
}

#[test]
fn latches_without_a_value_may_have_either() {
    let file = ".clock k\n.inputs d\n.latch d a\n.latch d b 0\n.latch d c re k 1\n.latch d e 2\n.latch d f re k\n.latch d g 3";
    let inits: Vec<_> = circuit(file).latches().iter().map(Latch::init).collect();
    assert_eq!(inits, [None, Some(false), Some(true), None, None, None]);
    assert!(warnings(file).is_empty());
    assert!(warnings(".inputs d k\n.latch d a re k\n.latch d b fe k")[0].contains("clock"));
}

#[test]
fn instances_are_flattened() {
    let circuit = circuit(
        ".model full\n.inputs a b c\n.outputs s k\n.subckt half y=b x=a s=t c=u\n.subckt half x=t y=c s=s c=v\n\
         .names u v k\n00 0\n.end\n\
         .model half\n.inputs x y\n.outputs s c\n.subckt and x=x y=y z=c\n.names x y s\n10 1\n01 1\n.latch s q 0\n\
         .model and\n.inputs x y\n.outputs z\n.names x y z\n11 1\n",
    );
    assert_eq!(outputs(&circuit), [A ^ B ^ C, A & B | A & C | B & C]);
    let latches: Vec<_> = circuit.latches().iter().map(Latch::name).collect();
    assert_eq!(latches, ["half#0/q", "half#1/q"]);
    assert_eq!(simulate(&circuit)[circuit.latches()[0].next()], A ^ B);
}

#[test]
fn the_dont_care_network_has_its_own_nets() {
    for ports in ["", ".inputs b\n.outputs f\n"] {
        let circuit = circuit(format!(
            ".inputs a b\n.outputs f g\n.conn a t\n.conn t f\n.conn b g\n.exdc\n{ports}.names b t\n0 1\n.conn t f\n.end"
        ));
        let values = simulate(&circuit);
        let dont_cares = circuit
            .outputs()
            .iter()
            .map(|port| Some(values[port.dont_care()?]));
        assert_eq!(dont_cares.collect::<Vec<_>>(), [Some(!B), None]);
        assert_eq!(outputs(&circuit), [A, B]);
    }
}

#[test]
fn errors_name_line_and_cause() {
    let inner = ".model m\n.inputs x\n.outputs y\n.conn x y\n";
    refused(&[
        (".names a f\n1 1\n0 0", 3, "mixes"),
        (".names a b f\n1 1", 2, "1 input columns"),
        (".names a f\nx 1", 2, "`x`"),
        (".names a f\n1", 2, "0 input columns"),
        (".inputs a\n1 1", 2, "expected a directive"),
        (".names f\n.names f", 2, "`f` is driven twice"),
        (".inputs a\n.latch b a", 2, "`a` is driven twice"),
        (".latch a b 4", 1, "0, 1, 2 or 3"),
        (
            ".inputs a\n.conn g f\n.conn f g",
            2,
            "cycle through f -> g -> f",
        ),
        (
            ".inputs a\n.subckt $_AND_ A=a",
            2,
            "`$_AND_` has no model; write plain BLIF",
        ),
        (
            ".gate nand2 a=x",
            1,
            "`nand2` needs a library; write plain BLIF",
        ),
        (".subckt m\n.model m\n.blackbox", 1, ".blackbox"),
        (
            &format!(".subckt m z=a\n{inner}"),
            1,
            "`z` is not a port of `m`",
        ),
        (&format!(".subckt m x=a x=b\n{inner}"), 1, "bound twice"),
        (".model m\n.model m", 2, "defined twice"),
        (".model m\n.end\n.names f", 3, "expected .model"),
        (
            ".model m\n.search other.blif",
            2,
            "`.search` is not supported",
        ),
        (".clock k\n.outputs f\n.conn k f", 1, "used as data"),
        (".outputs f\n.exdc\n.outputs g", 3, "not an output"),
        (".outputs f\n.names t\n.exdc\n.conn t f", 4, "not an input"),
    ]);
    let recursive = failure(".model a\n.subckt b\n.model b\n.subckt a");
    assert!(matches!(recursive.cause(), Cause::Cycle(models) if models == &["a", "b", "a"]));
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn random_gates_in_reverse_order_keep_their_functions(
        gates in vec((any::<[usize; 3]>(), vec("[01-]{3}", 1..4), any::<bool>()), 1..12),
    ) {
        let (mut tables, mut body) = (COLUMNS.to_vec(), String::new());
        for (picks, cubes, on_set) in gates {
            let [a, b, c] = picks.map(|pick| pick % tables.len());
            let literal = |(entry, net): (char, usize)| match entry {
                '-' => !0,
                _ => negated_if(entry == '0', tables[net]),
            };
            let product = |cube: &String| cube.chars().zip([a, b, c]).map(literal).fold(!0, |x, y| x & y);
            let sum = cubes.iter().map(product).fold(0, |x, y| x | y);
            let rows: String = cubes.iter().map(|cube| format!("{cube} {}\n", u8::from(on_set))).collect();
            body = format!(".names n{a} n{b} n{c} n{}\n{rows}{body}", tables.len());
            tables.push(negated_if(!on_set, sum));
        }
        let all: String = (0..tables.len()).map(|net| format!(" n{net}")).collect();
        let file = format!(".inputs n0 n1 n2 n3 n4 n5\n.outputs{all}\n{body}");
        prop_assert_eq!(outputs(&circuit(file)), tables);
    }
}
