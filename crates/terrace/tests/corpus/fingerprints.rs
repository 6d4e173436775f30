//! Fingerprints, views of nodes, and copies between contexts.

use std::collections::{HashMap, HashSet};

use terrace::Context;

use crate::oracle::Table;
use crate::strategy::every_strategy;

#[test]
fn fingerprints_go_by_the_function_in_every_context_and_order() {
    let other = Context::new().unwrap();
    every_strategy(|ctx| {
        let (mut functions, mut families) = (HashMap::new(), HashMap::new());
        for table in Table::all(3) {
            let [f, g] =
                [table.bdd(ctx), !table.not().bdd(&other)].map(|f| f.fingerprint().unwrap());
            assert!(f == g && functions.insert(f, table.number()).is_none());
            assert!(
                families
                    .insert(table.zdd(ctx).fingerprint().unwrap(), table.number())
                    .is_none()
            );
        }
        for table in Table::assorted(90) {
            let reverse = |v| table.variables - 1 - v;
            let (reversed, f, family) = (
                table.permuted(reverse),
                table.bdd(&other),
                table.zdd(&other),
            );
            assert_eq!(
                reversed.bdd(ctx).fingerprint_by(reverse).unwrap(),
                f.fingerprint().unwrap()
            );
            assert_eq!(
                reversed.zdd(ctx).fingerprint_by(reverse).unwrap(),
                family.fingerprint().unwrap()
            );
            table.assert_bdd(&ctx.import(&f).unwrap());
            table.assert_zdd(&other.import(&table.zdd(ctx)).unwrap());
        }
    });
}

/// The table with the first `depth` variables fixed as in `prefix`.
fn cofactor(table: &Table, depth: u32, prefix: usize) -> Table {
    Table::from_fn(table.variables, |row| {
        table.rows[row >> depth << depth | prefix]
    })
}

#[test]
fn views_reach_every_cofactor_and_shared_nodes_are_counted_once() {
    every_strategy(|ctx| {
        for table in Table::assorted(91).filter(|table| table.variables <= 6) {
            let (f, mut nodes) = (table.bdd(ctx), HashSet::new());
            let mut views = vec![(!f.view(|v| v).unwrap(), 0, 0)];
            while let Some((view, depth, prefix)) = views.pop() {
                let expected = cofactor(&table, depth, prefix).not();
                let function = expected.bdd(ctx);
                expected.assert_bdd(&!f.restrict(view.path()).unwrap());
                assert_eq!(view.fingerprint(), function.fingerprint().unwrap());
                assert_eq!(view.label(), function.top_variable());
                assert_eq!(view.label(), function.support().unwrap().first().copied());
                assert_eq!(Some(&view.is_true_at_ones()), expected.rows.last());
                let (Some(v), Some([low, high])) = (view.label(), view.children()) else {
                    assert_eq!(view.value(), Some(expected.rows[0]));
                    continue;
                };
                nodes.insert(if expected.rows[0] {
                    expected
                } else {
                    expected.not()
                });
                views.extend([(low, v + 1, prefix), (high, v + 1, prefix | 1 << v)]);
            }
            assert_eq!(
                ctx.shared_node_count([&f, &!&f]).unwrap(),
                nodes.len() as u64
            );
        }
    });
}
