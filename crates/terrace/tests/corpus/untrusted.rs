//! What must hold for any content of a `.tdd` file. The fuzz target `tdd` runs this too.

use std::collections::HashSet;
use std::fs;

use terrace::{AnyBundle, Child, Context, Error, FileCause, Node, Nodes};

/// The envelope of docs/tdd.md, written without the library.
pub(crate) fn sealed(version: u32, content: &[u8]) -> Vec<u8> {
    let mut file = b"\x89TDD\r\n\x1a\n".to_vec();
    file.extend(version.to_le_bytes());
    file.extend((content.len() as u64).to_le_bytes());
    file.extend(crc32fast::hash(&file).to_le_bytes());
    let mut end = 0;
    for block in content.chunks(1 << 16) {
        end += block.len();
        file.extend(block);
        file.extend(crc32fast::hash(&content[..end]).to_le_bytes());
    }
    file
}

/// Loads `content` under right checksums, and says whether it was accepted. It must be refused as
/// malformed, or give canonical diagrams that survive another round.
pub(crate) fn check_content(ctx: &Context, content: &[u8]) -> bool {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    fs::write(&path, sealed(1, content)).unwrap();
    match ctx.load(&path) {
        Ok(AnyBundle::Bdd(bundle)) => {
            bundle.save(&path).unwrap();
            let Ok(AnyBundle::Bdd(again)) = ctx.load(&path) else {
                panic!("a saved file does not load")
            };
            for ((_, f), (_, g)) in bundle.roots().zip(again.roots()) {
                assert_canonical(f.nodes().unwrap(), |node| node.low() == node.high());
                assert!(f.equals(g).unwrap());
            }
        }
        Ok(AnyBundle::Zdd(bundle)) => {
            bundle.save(&path).unwrap();
            let Ok(AnyBundle::Zdd(again)) = ctx.load(&path) else {
                panic!("a saved file does not load")
            };
            for ((_, f), (_, g)) in bundle.roots().zip(again.roots()) {
                assert_canonical(f.nodes().unwrap(), |node| {
                    node.high() == Child::Terminal(false)
                });
                assert!(f.equals(g).unwrap());
            }
        }
        Err(Error::File(error)) if matches!(error.cause(), FileCause::Malformed(_)) => {
            return false;
        }
        Err(error) => panic!("{error}"),
    }
    true
}

fn assert_canonical(nodes: Nodes<'_>, is_redundant: fn(&Node) -> bool) {
    let nodes: Vec<Node> = nodes.map(Result::unwrap).collect();
    assert!(!nodes.iter().any(is_redundant));
    assert_eq!(nodes.iter().collect::<HashSet<_>>().len(), nodes.len());
    let mut reached = HashSet::new();
    for node in &nodes {
        for child in [node.low(), node.high()] {
            if let Child::Node(position) = child {
                assert!(nodes[position as usize].variable() > node.variable());
                reached.insert(position);
            }
        }
    }
    assert_eq!(reached.len(), nodes.len().saturating_sub(1));
}
