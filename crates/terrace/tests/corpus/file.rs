//! The native file, and the public view of levels and nodes.

use std::fs;
use std::path::{Path, PathBuf};

use rand::Rng;
use terrace::{AnyBundle, Bundle, Child, Context, Error, FileCause, Op, Terminals};

use crate::oracle::{Table, rng};
use crate::strategy::{STRATEGIES, every_strategy, rounds};
use crate::untrusted::{check_content, sealed};

fn golden(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/golden")
        .join(name)
}

fn saved(save: impl FnOnce(&Path) -> terrace::Result<()>) -> Vec<u8> {
    let dir = tempfile::tempdir().unwrap();
    save(&dir.path().join("f.tdd")).unwrap();
    assert_eq!(fs::read_dir(dir.path()).unwrap().count(), 1);
    fs::read(dir.path().join("f.tdd")).unwrap()
}

fn holding(bytes: &[u8]) -> tempfile::TempPath {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    fs::write(&path, bytes).unwrap();
    path
}

/// Checks that loading fails for a cause that matches, with a message that has the words.
macro_rules! assert_refused {
    ($result:expr, $cause:pat, $words:expr) => {
        match $result {
            Err(Error::File(error)) => assert!(
                matches!(error.cause(), $cause) && error.to_string().contains($words),
                "{error}"
            ),
            other => panic!("{other:?}"),
        }
    };
}

fn of_words(words: &[u32]) -> Vec<u8> {
    let content: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
    sealed(1, &content)
}

/// The example of docs/tdd.md: x0 xor x1.
#[rustfmt::skip]
const XOR: [u32; 48] = [
    0, 2, 0, 0, 0, 0, 1, 0,                    // header
    u32::MAX, u32::MAX,                        // no name
    0, 3, 3, 0, 2, 0, 2, 0, 2, 0, 2, 0, 4, 0,  // root, nodes, width, cuts
    1, 2, 2, 0, 2, 2,  0, 1, 1, 0, 0, 0,       // levels
    0, 0, 0, 1,  0, 1, 0, 0,  0, 2, 1, 2,      // nodes
];

#[test]
fn equal_functions_give_equal_bytes_under_every_strategy() {
    let mut rng = rng(61);
    let plain = STRATEGIES[0].context();
    let mut tables: Vec<_> = Table::all(2).collect();
    tables.extend((0..rounds(18) as u32).map(|n| Table::random(&mut rng, 3 + (n + 4) % 9)));
    let cases: Vec<_> = (tables.into_iter())
        .map(|table| {
            let mask = Table::random(&mut rng, table.variables);
            let bdd = saved(|path| table.bdd(&plain).save(path));
            let zdd = saved(|path| table.zdd(&plain).save(path));
            (table, mask, bdd, zdd)
        })
        .collect();
    every_strategy(|ctx| {
        for (table, mask, bdd, zdd) in &cases {
            // Other routes leave the nodes in other orders.
            let masked = table.apply(Op::XOR, mask);
            let f = (masked.not().bdd(ctx) ^ mask.bdd(ctx)).unwrap();
            assert!(&saved(|path| (!f).save(path)) == bdd);
            let family = (masked.zdd(ctx) ^ mask.zdd(ctx)).unwrap();
            assert!(&saved(|path| family.save(path)) == zdd);
            table.assert_bdd(&ctx.load_bdd(holding(bdd)).unwrap());
            table.assert_zdd(&ctx.load_zdd(holding(zdd)).unwrap());
        }
    });
}

#[test]
fn the_bytes_are_as_documented() {
    let ctx = STRATEGIES[0].context();
    let xor = Table::from_fn(2, |row| row.count_ones() == 1);
    assert_eq!(saved(|path| xor.bdd(&ctx).save(path)), of_words(&XOR));

    let large = Table::from_fn(16, |row| {
        crc32fast::hash(row.pow(2).to_string().as_bytes()).is_multiple_of(3)
    });
    let file = saved(|path| large.bdd(&ctx).save(path));
    let blocks: Vec<_> = file[24..].chunks((1 << 16) + 4).collect();
    assert!(blocks.len() > 1);
    let content: Vec<_> = blocks
        .iter()
        .map(|block| &block[..block.len() - 4])
        .collect();
    assert!(sealed(1, &content.concat()) == file);
    large.assert_bdd(&ctx.load_bdd(holding(&file)).unwrap());
}

#[test]
fn files_of_version_1_load_and_are_written_alike() {
    let ctx = STRATEGIES[0].context();
    let sum = Table::from_fn(3, |row| row.count_ones() % 2 == 1);
    let carry = Table::from_fn(3, |row| row.count_ones() >= 2);
    let pairs = Table::from_fn(5, |row| row.count_ones() == 2);
    let mut adder = Bundle::new(&ctx, 4);
    for (variable, name, id) in [(0, "c_in", 2), (1, "a", 0), (2, "β", 1)] {
        adder.set_name(variable, name);
        adder.set_id(variable, id);
    }
    adder.push(Some("sum"), sum.bdd(&ctx)).unwrap();
    adder.push(Some("carry"), carry.bdd(&ctx)).unwrap();
    adder.push(None, !ctx.constant(false)).unwrap();
    let (adder_file, pairs_file) = (golden("v1-adder.tdd"), golden("v1-pairs.tdd"));
    assert_eq!(
        saved(|path| adder.save(path)),
        fs::read(&adder_file).unwrap()
    );
    assert_eq!(
        saved(|path| pairs.zdd(&ctx).save(path)),
        fs::read(&pairs_file).unwrap()
    );

    pairs.assert_zdd(&ctx.load_zdd(&pairs_file).unwrap());
    let Ok(AnyBundle::Bdd(loaded)) = ctx.load(&adder_file) else {
        panic!("the adder does not load");
    };
    assert_eq!(loaded.variable_count(), 4);
    assert!(loaded.names().eq([(0, "c_in"), (1, "a"), (2, "β")]));
    assert!(loaded.ids().eq([(0, 2), (1, 0), (2, 1)]));
    let (names, roots): (Vec<_>, Vec<_>) = loaded.roots().unzip();
    assert_eq!(names, [Some("sum"), Some("carry"), None]);
    sum.assert_bdd(roots[0]);
    carry.assert_bdd(roots[1]);
    assert!(roots[2].is_true());

    assert_refused!(
        ctx.load_bdd(&pairs_file),
        FileCause::HoldsZdds,
        "holds ZDDs"
    );
    assert_refused!(
        ctx.load_zdd(&adder_file),
        FileCause::HoldsBdds,
        "holds BDDs"
    );
    assert_refused!(
        ctx.load_bdd(&adder_file),
        FileCause::NotOneRoot { roots: 3, .. },
        "3 diagrams"
    );
}

#[test]
fn every_truncation_and_every_flipped_bit_is_named() {
    let (ctx, file) = (STRATEGIES[0].context(), of_words(&XOR));
    let load = |bytes: &[u8]| ctx.load(holding(bytes));
    for len in 0..file.len() {
        assert_refused!(load(&file[..len]), FileCause::Truncated, "truncated");
    }
    for bit in 0..8 * file.len() {
        let mut flipped = file.clone();
        flipped[bit / 8] ^= 1 << (bit % 8);
        assert_refused!(load(&flipped), FileCause::Checksum { .. }, "damaged");
    }
    assert_refused!(
        load(&sealed(2, b"new")),
        FileCause::LaterVersion { version: 2, .. },
        "version 2"
    );
    assert_refused!(
        load(b"p cnf 2 1\n1 2 0\nc a formula"),
        FileCause::NotTdd,
        "not a Terrace"
    );
    assert_refused!(
        load(&[&file[..], &[0]].concat()),
        FileCause::Malformed(_),
        "goes on"
    );
    assert_refused!(
        ctx.load(golden("absent.tdd")),
        FileCause::Read(_),
        "absent.tdd"
    );
}

#[test]
fn right_checksums_do_not_get_wrong_content_in() {
    let ctx = Context::builder().memory(8 << 20).build().unwrap();
    let load = |changes: &[(usize, u32)]| {
        let mut words = XOR;
        changes.iter().for_each(|&(at, word)| words[at] = word);
        ctx.load(holding(&of_words(&words)))
    };
    let cases: [(&[(usize, u32)], &str); 11] = [
        (&[(0, 2)], "no kind 2"),
        (&[(1, 1)], "variable 1 is out of order or range"),
        (&[(30, 1)], "variable 1 is out of order or range"),
        (&[(6, u32::MAX)], "promise more"),
        (&[(9, 0)], "longer than the file"),
        (&[(46, 2)], "no node of a lower level"),
        (&[(47, 3)], "no node of a lower level"),
        (&[(39, 0)], "redundant"),
        (&[(41, 0), (43, 1)], "duplicate"),
        (&[(46, 0), (47, 1)], "unreachable"),
        (&[(16, 1)], "cuts"),
    ];
    for (changes, words) in cases {
        assert_refused!(load(changes), FileCause::Malformed(_), words);
    }
    // Any other change is refused too, or gives another diagram of the same shape.
    let mut rng = rng(62);
    for _ in 0..3000 {
        let changes: Vec<_> = (0..rng.random_range(1..3))
            .map(|_| {
                (
                    rng.random_range(0..XOR.len()),
                    [0, 1, 2, 3, 1 << 30, u32::MAX][rng.random_range(0..6)],
                )
            })
            .collect();
        match load(&changes) {
            Ok(AnyBundle::Bdd(bundle)) => assert!(bundle.roots().all(|(_, f)| f.node_count() == 3)),
            Ok(other) => panic!("{other:?}"),
            refused => assert_refused!(refused, FileCause::Malformed(_), "malformed"),
        }
    }
    assert!(ctx.stats().peak_memory() < 1 << 20);
}

#[test]
fn a_failed_save_leaves_the_old_file_and_no_other() {
    let (ctx, dir) = (STRATEGIES[0].context(), tempfile::tempdir().unwrap());
    let (f, path) = (ctx.var(u32::MAX).unwrap(), dir.path().join("f.tdd"));
    f.save(&path).unwrap();
    ctx.cancel();
    assert!(matches!((!&f).save(&path), Err(Error::Cancelled)));
    ctx.resume();
    assert_refused!(
        f.save(dir.path()),
        FileCause::Write(_),
        "not a regular file"
    );
    assert_refused!(
        f.save(dir.path().join("absent/f.tdd")),
        FileCause::Write(_),
        "cannot write"
    );
    assert_eq!(fs::read_dir(dir.path()).unwrap().count(), 1);
    assert!(ctx.load_bdd(&path).unwrap().equals(&f).unwrap());
}

#[test]
fn streamed_nodes_are_the_function_and_levels_count_their_arcs() {
    every_strategy(|ctx| {
        let mut rng = rng(63);
        for _ in 0..30 {
            let table = Table::random(&mut rng, 8);
            let f = table.bdd(ctx);
            let root = f.nodes().unwrap().root();
            let nodes: Vec<_> = f.nodes().unwrap().map(Result::unwrap).collect();
            let value = |row: usize| {
                let mut at = root;
                while let Child::Node(position) = at {
                    let node = nodes[position as usize];
                    at = [node.low(), node.high()][row >> node.variable() & 1];
                }
                at == Child::Terminal(true)
            };
            assert_eq!(Table::from_fn(8, value), table);

            let levels = f.levels().unwrap();
            assert!(
                levels
                    .iter()
                    .map(|level| level.variable())
                    .eq(f.support().unwrap())
            );
            for (level, terminals) in levels.iter().zip(Terminals::ALL.into_iter().cycle()) {
                let own = nodes
                    .iter()
                    .filter(|node| node.variable() == level.variable());
                assert_eq!(own.count() as u64, level.width());
                let crossing = (nodes.iter())
                    .filter(|node| node.variable() <= level.variable())
                    .flat_map(|node| [node.low(), node.high()])
                    .filter(|&child| match child {
                        Child::Terminal(value) => terminals.contains(value),
                        Child::Node(at) => nodes[at as usize].variable() > level.variable(),
                    });
                assert_eq!(crossing.count() as u64, level.cut(terminals));
            }
        }
    });
}

#[test]
fn changed_golden_files_are_refused_or_canonical() {
    let (ctx, mut rng) = (Context::builder().memory(8 << 20).build().unwrap(), rng(63));
    for name in ["v1-adder.tdd", "v1-pairs.tdd"] {
        let file = fs::read(golden(name)).unwrap();
        let content = &file[24..file.len() - 4];
        assert!(check_content(&ctx, content));
        let accepted = (0..500).filter(|_| {
            let mut content = content.to_vec();
            let at = rng.random_range(0..content.len());
            content[at] ^= 1 << rng.random_range(0..3);
            check_content(&ctx, &content)
        });
        assert!((1..250).contains(&accepted.count()));
    }
}
