//! Safety and sequential equivalence, against a search that lists every state.

use std::collections::HashSet;
use std::fmt::Write;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use terrace::{BigUint, Context};
use terrace_formats::{Circuit, Latch, Port, Simulation, Source};
use terrace_solve::{
    Error, Matching, Order, OrderChoice, PointKind, Reachability, Safety, SequentialEquivalence,
    Trace, Violation,
};

const ORDERS: [OrderChoice; 2] = [OrderChoice::Auto, OrderChoice::Rule(Order::Input)];
const GATES: usize = 12;

fn read(name: &str, text: String) -> Circuit {
    let source = Source::from_bytes(name, text).unwrap();
    source.circuit().unwrap().into_value()
}

/// An and-inverter graph, as AIGER's literals.
#[derive(Clone)]
struct Design {
    inputs: usize,
    /// The next state and the reset of each.
    latches: Vec<[usize; 2]>,
    outputs: Vec<usize>,
    constraints: Vec<usize>,
    gates: Vec<[usize; 2]>,
}

impl Design {
    fn random(rng: &mut impl Rng) -> Self {
        let (inputs, latches) = (rng.random_range(0..3), rng.random_range(1..6));
        let first_gate = 1 + inputs + latches;
        let end = 2 * (first_gate + GATES);
        let latch = |own: usize| {
            // Chains of latches make deep traces, and a reset reads only what comes before it.
            let next = [2 * own - 2, rng.random_range(0..end)][rng.random_range(0..2)];
            let resets = [0, 0, 0, 0, 0, 1, 2 * own, rng.random_range(0..2 * own)];
            [next, resets[rng.random_range(0..resets.len())]]
        };
        let latches = (1 + inputs..first_gate).map(latch).collect();
        let gate = |own| [(); 2].map(|()| rng.random_range(2..2 * own));
        let gates = (first_gate..end / 2).map(gate).collect();
        let (outputs, constraints) = (rng.random_range(1..3), rng.random_range(0..4) / 3);
        let output = |_| 2 * rng.random_range(first_gate - 1..end / 2);
        Self {
            inputs,
            latches,
            outputs: (0..outputs).map(output).collect(),
            constraints: (0..constraints).map(|_| rng.random_range(2..end)).collect(),
            gates,
        }
    }

    /// Stores the opposite in one latch, and often changes one connection too.
    fn variant(&self, rng: &mut impl Rng) -> Self {
        let (mut copy, latch) = (self.clone(), rng.random_range(0..self.latches.len()));
        let own = 1 + self.inputs + latch;
        if copy.latches[latch][1] / 2 != own {
            let pairs = copy.latches.iter_mut().chain(&mut copy.gates).flatten();
            let literals = pairs.chain(&mut copy.outputs).chain(&mut copy.constraints);
            literals.for_each(|literal| *literal ^= usize::from(*literal / 2 == own));
            copy.latches[latch] = copy.latches[latch].map(|literal| literal ^ 1);
        }
        match rng.random_range(0..4) {
            0 => {}
            1 => copy.gates[rng.random_range(0..GATES)][0] ^= 1,
            _ => copy.latches[rng.random_range(0..self.latches.len())][0] = rng.random_range(0..4),
        }
        copy
    }

    fn circuit(&self) -> Circuit {
        let (inputs, latches) = (self.inputs, self.latches.len());
        let (outputs, constraints) = (self.outputs.len(), self.constraints.len());
        let last = inputs + latches + GATES;
        let mut text = format!("aag {last} {inputs} {latches} {outputs} {GATES} 0 {constraints}\n");
        (1..=inputs).for_each(|input| writeln!(text, "{}", 2 * input).unwrap());
        for ([next, reset], own) in self.latches.iter().zip(1 + inputs..) {
            writeln!(text, "{} {next} {reset}", 2 * own).unwrap();
        }
        for literal in self.outputs.iter().chain(&self.constraints) {
            writeln!(text, "{literal}").unwrap();
        }
        for ([a, b], own) in self.gates.iter().zip(1 + inputs + latches..) {
            writeln!(text, "{} {a} {b}", 2 * own).unwrap();
        }
        read("random.aag", text)
    }
}

/// One step of a circuit, from a state and inputs that are given as bits.
struct Step<'a> {
    circuit: &'a Circuit,
    values: Simulation,
}

impl<'a> Step<'a> {
    fn new(circuit: &'a Circuit, state: u64, inputs: u64) -> Self {
        let row = state << circuit.inputs().len() | inputs;
        let values = circuit.simulate(|net| row >> net.index());
        Self { circuit, values }
    }

    fn port(&self, port: &Port) -> bool {
        self.values[port.net()] & 1 == 1
    }

    fn outputs(&self) -> Vec<bool> {
        let outputs = self.circuit.outputs().iter();
        outputs.map(|port| self.port(port)).collect()
    }

    fn is_allowed(&self) -> bool {
        let mut constraints = self.circuit.constraints().iter();
        constraints.all(|port| self.port(port))
    }

    fn is_initial(&self) -> bool {
        self.circuit.latches().iter().all(|latch| {
            let reset = latch.reset().map(|net| self.values[net] & 1 == 1);
            let start = reset.or(latch.init());
            start.is_none_or(|start| start == (self.values[latch.net()] & 1 == 1))
        })
    }

    fn next(&self) -> u64 {
        let latches = self.circuit.latches().iter();
        bits(latches.map(|latch| self.values[latch.next()] & 1 == 1))
    }

    /// The last of a trace, which must be a run of the circuit.
    fn last(circuit: &'a Circuit, trace: &Trace) -> Self {
        let mut rows = trace.inputs().map(|row| bits(row.iter().copied()));
        let state = bits(trace.initial_state().iter().copied());
        let first = Self::new(circuit, state, rows.next().unwrap());
        assert!(first.is_initial());
        rows.fold(first, |step, inputs| {
            assert!(step.is_allowed());
            Self::new(circuit, step.next(), inputs)
        })
    }
}

fn bits(values: impl Iterator<Item = bool>) -> u64 {
    (values.zip(0..).map(|(value, bit)| u64::from(value) << bit)).sum()
}

/// The steps of a shortest run to one that `is_target`, with the circuits on the same inputs.
fn shortest<const N: usize>(
    circuits: [&Circuit; N],
    starts: impl Iterator<Item = [u64; N]>,
    is_target: impl Fn(&[Step<'_>; N]) -> bool,
) -> Option<usize> {
    let (mut frontier, mut seen) = (Vec::from_iter(starts), HashSet::new());
    let mut length = 0;
    while !frontier.is_empty() {
        length += 1;
        for states in std::mem::take(&mut frontier) {
            for inputs in 0..1 << circuits[0].inputs().len() {
                let steps = std::array::from_fn(|n| Step::new(circuits[n], states[n], inputs));
                if length == 1 && !steps.iter().all(Step::is_initial) {
                    continue;
                }
                if is_target(&steps) {
                    return Some(length);
                }
                let next = steps.each_ref().map(Step::next);
                if steps.iter().all(Step::is_allowed) && seen.insert(next) {
                    frontier.push(next);
                }
            }
        }
    }
    None
}

/// All kinds of answer must have come up, or the comparison says little.
fn assert_varied(lengths: &[Option<usize>]) {
    for kind in [None, Some(1), Some(2), Some(3), Some(4)] {
        assert!(lengths.contains(&kind), "{kind:?}");
    }
}

/// Compares what `find` says of random designs with a search that lists every state.
fn check_properties(find: impl Fn(&Context, &Circuit, &OrderChoice) -> Option<Violation>) {
    let (ctx, mut rng) = (Context::new().unwrap(), ChaCha8Rng::seed_from_u64(3));
    let mut lengths = Vec::new();
    for (case, order) in ORDERS.iter().cycle().take(1500).enumerate() {
        let circuit = Design::random(&mut rng).circuit();
        let states = (0..1 << circuit.latches().len()).map(|state| [state]);
        let expected = shortest([&circuit], states, |[step]| {
            step.is_allowed() && step.outputs().contains(&true)
        });
        let length = find(&ctx, &circuit, order).map(|violation| {
            let last = Step::last(&circuit, violation.trace());
            assert!(last.is_allowed() && last.outputs()[violation.property()]);
            violation.trace().inputs().len()
        });
        assert_eq!(length, expected, "case {case}");
        lengths.push(length);
    }
    assert_varied(&lengths);
}

#[test]
fn random_properties() {
    check_properties(|ctx, circuit, order| {
        Safety::new(circuit)
            .unwrap()
            .find_violation(ctx, order, |_| {})
            .unwrap()
    });
}

/// In the reversed order, other latches stand in for those that are always equal.
#[test]
fn a_check_goes_on_after_every_step_in_any_order() {
    let folder = tempfile::tempdir().unwrap();
    check_properties(|ctx, circuit, order| {
        let names = circuit
            .inputs()
            .iter()
            .map(Port::name)
            .chain(circuit.latches().iter().map(Latch::name));
        let reversed = OrderChoice::Listed(names.rev().map(str::to_owned).collect());
        let (safety, path) = (
            Safety::new(circuit).unwrap(),
            folder.path().join("check.tdd"),
        );
        let mut search = safety.search(ctx, order).unwrap();
        let mut orders = [&reversed, &ORDERS[0], &ORDERS[1]].into_iter().cycle();
        while search.step().unwrap() {
            let place = (search.depth(), search.cleared());
            search.save(&path, "design").unwrap();
            search = safety
                .resume(ctx, &path, "design", orders.next().unwrap())
                .unwrap();
            assert!((search.depth(), search.cleared()) == place);
        }
        search.finish().unwrap()
    });
}

#[test]
fn random_pairs() {
    let (ctx, mut rng) = (Context::new().unwrap(), ChaCha8Rng::seed_from_u64(4));
    let mut lengths = Vec::new();
    for (case, order) in ORDERS.iter().cycle().take(1500).enumerate() {
        let design = Design::random(&mut rng);
        let (a, b) = (design.circuit(), design.variant(&mut rng).circuit());
        let is_free = |latch: &Latch| latch.init().is_none() && latch.reset().is_none();
        let latches = a.latches().iter().zip(b.latches());
        let tied = bits(latches.map(|(a, b)| is_free(a) && is_free(b)));
        let states = 0..1 << a.latches().len();
        let starts = (states.clone())
            .flat_map(|x| states.clone().map(move |y| [x, y]))
            .filter(|[x, y]| (x ^ y) & tied == 0);
        let expected = shortest([&a, &b], starts.clone(), |[x, y]| {
            x.is_allowed() != y.is_allowed() || x.is_allowed() && x.outputs() != y.outputs()
        });
        let can_step = shortest([&a, &b], starts, |[x, y]| x.is_allowed() || y.is_allowed());
        let pair = SequentialEquivalence::new(&ctx, &a, &b, Matching::Auto).unwrap();
        let outcome = pair.find_divergence(order, |_| {});
        if can_step.is_none() {
            assert!(matches!(outcome, Err(Error::Unsuitable(_))), "case {case}");
            continue;
        }
        let length = outcome.unwrap().map(|divergence| {
            let [ours, theirs] = divergence.traces();
            assert!(ours.inputs().eq(theirs.inputs()));
            let steps = [Step::last(&a, ours), Step::last(&b, theirs)];
            let values = steps.map(|step| match divergence.kind() {
                PointKind::Constraints => step.is_allowed(),
                _ => step.outputs()[divergence.names()[0][1..].parse::<usize>().unwrap()],
            });
            assert!(values == divergence.values() && values[0] != values[1]);
            ours.inputs().len()
        });
        assert_eq!(length, expected, "case {case}");
        lengths.push(length);
    }
    assert_varied(&lengths);
}

/// Two words load the same input, and a last latch says a step later that both were all ones. In
/// the declared order the states have some 2^`width` nodes.
fn twin_words(width: usize) -> Circuit {
    let word = |name: &str| String::from_iter((0..width).map(|bit| format!(" {name}{bit}")));
    let mut blif = format!(".inputs{}\n.outputs late\n", word("x"));
    (0..width).for_each(|bit| writeln!(blif, ".latch x{bit} a{bit} 0").unwrap());
    (0..width).for_each(|bit| writeln!(blif, ".latch x{bit} b{bit} 0").unwrap());
    let ones = "1".repeat(2 * width);
    let (a, b) = (word("a"), word("b"));
    writeln!(blif, ".names{a}{b} full\n{ones} 1\n.latch full late 0").unwrap();
    read("twins.blif", blif)
}

#[test]
fn sifting_mends_an_order_and_is_asked_for() {
    let (ctx, declared) = (Context::new().unwrap(), OrderChoice::Rule(Order::Input));
    let (wide, narrow) = (twin_words(40), twin_words(13));
    let mut search = Reachability::with_sifting(&ctx, &wide, &declared).unwrap();
    let mut copy = search.clone();
    while search.step().unwrap() {}
    while copy.step().unwrap() {}
    for search in [search, copy] {
        assert_eq!(search.count().unwrap(), BigUint::from(1_u64 << 41));
        let contains = |ones: &[usize]| {
            let is_one = |v| ones.iter().any(|&latch| search.variables()[latch] == v);
            search.states().eval(is_one).unwrap()
        };
        assert!(contains(&[7, 47]) && !contains(&[7, 48]));
    }

    let mut search = Reachability::new(&ctx, &narrow, &declared).unwrap();
    let variables = search.variables().to_vec();
    while search.step().unwrap() {}
    assert_eq!(search.variables(), variables);
    assert!(search.states().node_count() > 1 << 13);
}
