//! Counts the simple paths between opposite corners of a square grid (OEIS A007764).
//!
//! `cargo run --release --example grid_paths -- 10` counts them for up to 10×10 vertices.
//!
//! The elements are the edges, row by row. A pretended edge joins the two corners, so a path is a
//! cycle through that edge. The state has only the frontier: the vertices of which some edges
//! are decided and others are not.

use terrace::{Context, Next, Result, Zdd};

/// For each vertex of the frontier: [`UNUSED`], [`PASSED`], or the other end of the piece of path
/// that ends in it. Vertices are numbered from 1.
type Frontier = [u8; 16];

const UNUSED: u8 = 0;
const PASSED: u8 = u8::MAX;
/// The frontier holds a row, one more vertex, and the far corner.
const LARGEST_SIDE: u8 = 14;

struct Grid {
    side: u8,
    edges: Vec<(u8, u8)>,
}

impl Grid {
    fn new(side: u8) -> Self {
        let last = side * side;
        let right = |v: u8| (!v.is_multiple_of(side)).then_some((v, v + 1));
        let down = |v: u8| (v + side <= last).then_some((v, v + side));
        let edges = (1..=last).flat_map(|v| [right(v), down(v)]).flatten();
        Self {
            side,
            edges: edges.collect(),
        }
    }

    fn paths(&self, ctx: &Context) -> Result<Zdd> {
        let (mut start, corner) = (Frontier::default(), self.side * self.side);
        (start[self.slot(1)], start[self.slot(corner)]) = (corner, 1);
        let edges = 0..self.edges.len() as u32;
        ctx.unfold_zdd(edges, start, |&frontier, edge, taken| {
            self.step(frontier, edge as usize, taken)
        })
    }

    fn slot(&self, vertex: u8) -> usize {
        let is_corner = vertex == self.side * self.side;
        usize::from(if is_corner {
            15
        } else {
            vertex % (self.side + 1)
        })
    }

    fn step(&self, mut frontier: Frontier, edge: usize, taken: bool) -> Next<Frontier> {
        let is_end = |entry: u8| entry != UNUSED && entry != PASSED;
        let (a, b) = self.edges[edge];
        if taken {
            let [far_a, far_b] = [a, b].map(|vertex| {
                match std::mem::replace(&mut frontier[self.slot(vertex)], PASSED) {
                    UNUSED => vertex,
                    entry => entry,
                }
            });
            let closes_cycle = far_a == b;
            if closes_cycle && !frontier.into_iter().any(is_end) {
                return Next::Accept;
            }
            if closes_cycle || far_a == PASSED || far_b == PASSED {
                return Next::Reject;
            }
            (frontier[self.slot(far_a)], frontier[self.slot(far_b)]) = (far_b, far_a);
        }
        let leaves = self.edges.get(edge + 1).is_none_or(|next| next.0 != a);
        if leaves && is_end(std::mem::replace(&mut frontier[self.slot(a)], UNUSED)) {
            return Next::Reject;
        }
        Next::State(frontier)
    }
}

fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    let largest = std::env::args().nth(1).map_or(Ok(6), |side| side.parse())?;
    if largest > LARGEST_SIDE {
        return Err(format!("the largest side is {LARGEST_SIDE}").into());
    }
    let ctx = Context::new()?;
    for side in 2..=largest {
        let paths = Grid::new(side).paths(&ctx)?;
        let (count, nodes) = (paths.count()?, paths.node_count());
        println!("{side}×{side}: {count} paths in {nodes} nodes");
    }
    Ok(())
}

#[test]
fn the_counts_are_the_published_ones() -> Result<()> {
    let ctx = Context::new()?;
    for (side, count) in (2..).zip([2_u32, 12, 184, 8_512, 1_262_816, 575_780_564]) {
        assert_eq!(Grid::new(side).paths(&ctx)?.count()?, count.into());
    }
    Ok(())
}
