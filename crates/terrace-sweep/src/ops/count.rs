//! Exact counting: the number of ways to reach each node flows down from the root.

use em_primitives::{Buffer, Sequence};
use num_bigint::BigUint;
use terrace_cuts::bounds;
use terrace_diagram::{Kind, Node, Ptr, Rank};

use super::Operand;
use crate::kernel::{Env, chunks};
use crate::{Engine, Operation, Result};

impl Engine {
    /// The sets of a ZDD, or the models of a BDD over the variables that it depends on.
    pub fn count(&self, kind: Kind, f: Operand<'_>) -> Result<BigUint> {
        if let Some(value) = f.value() {
            return Ok(u8::from(value).into());
        }
        let plan = self.plan_over(
            [f.diagram],
            bounds::traverse(f.diagram.cuts(), self.settings().granularity),
        );
        self.run(Operation::Query, plan, |job, workspace| {
            let env = Env {
                storage: self.storage(),
                control: self.control(),
                sharers: 1,
            };
            let reader = f.diagram.reader()?;
            let depth = reader.levels().len();
            // A message is an index and a number. The ways to a level fit in a bit for each level above.
            let digits_at = |position: usize| (depth - position) / 32 + 1;
            let mut queues: Vec<Sequence<u32>> = (0..depth)
                .map(|_| Sequence::new(&workspace.queues))
                .collect();
            let mut total = BigUint::ZERO;
            let mut send = |queues: &mut [Sequence<u32>],
                            ways: &BigUint,
                            from: Rank,
                            target: Ptr|
             -> Result<()> {
                let below = target.rank().get().max(Rank::TERMINALS - 1);
                let ways = ways
                    << if kind == Kind::Bdd {
                        from.get() - below - 1
                    } else {
                        0
                    };
                match target.value() {
                    Some(value) if value != f.negated => total += ways,
                    Some(_) => {}
                    None => {
                        let (position, digits) = (target.rank().level(), ways.iter_u32_digits());
                        queues[position].push(target.index())?;
                        for digit in digits.chain(std::iter::repeat(0)).take(digits_at(position)) {
                            queues[position].push(digit)?;
                        }
                    }
                }
                Ok(())
            };
            send(
                &mut queues,
                &1_u8.into(),
                Rank::of_level(depth),
                f.diagram.root(),
            )?;
            let (mut sums, mut nodes) = (
                Buffer::<u32>::new(self.storage().budget()),
                Buffer::<Node>::new(self.storage().budget()),
            );
            while let Some(queue) = queues.pop() {
                let (level, digits) = (reader.levels()[queues.len()], digits_at(queues.len()));
                let step =
                    ((self.storage().budget().available() / 2).fits::<u32>() / (digits + 4)).max(1);
                for first in (0..level.width as usize).step_by(step) {
                    let count = step.min(level.width as usize - first);
                    sums.resize_for_overwrite(count * digits)?;
                    sums.fill(0);
                    let (mut index, mut place, mut carry) = (0, digits, 0);
                    chunks(env, &queue, 0..queue.len(), |words| {
                        for &word in words {
                            if place == digits {
                                (index, place, carry) = ((word as usize).wrapping_sub(first), 0, 0);
                                continue;
                            }
                            if index < count {
                                let sum = u64::from(sums[index * digits + place])
                                    + u64::from(word)
                                    + carry;
                                (sums[index * digits + place], carry) = (sum as u32, sum >> 32);
                            }
                            place += 1;
                        }
                        Ok(())
                    })?;
                    nodes.resize_for_overwrite(count)?;
                    reader.read_at(level.start + first as u64, &mut nodes)?;
                    for (node, ways) in nodes.iter().zip(sums.chunks(digits)) {
                        let (ways, rank) =
                            (BigUint::from_slice(ways), Rank::of_level(queues.len()));
                        send(&mut queues, &ways, rank, node.low)?;
                        send(&mut queues, &ways, rank, node.high)?;
                    }
                    job.advance(count as u64)?;
                }
            }
            Ok(total)
        })
    }
}
