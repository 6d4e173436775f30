//! Linear constraints, as a state machine.
//!
//! A state is the range of sums that the remaining terms may have. It is cut down to the sums that
//! they can have, as far as those are known, so that states which mean the same are the same.

use std::ops::{Bound, RangeBounds};

use em_primitives::Buffer;
use num_integer::Integer;
use terrace_diagram::Kind;

use crate::{Bytes, Context, Diagram, Next, Record, Result};

/// The sums of the last terms are listed in at most this much memory, and a sixteenth of the budget.
const LISTED: Bytes = Bytes::mib(256);

/// The least and the greatest of `range`, with `i128`'s own in place of none.
pub(crate) fn inclusive<T: Copy + Into<i128>>(range: &impl RangeBounds<T>) -> [i128; 2] {
    let bound = |bound: Bound<&T>, inward: i128, none| match bound {
        Bound::Included(&value) => value.into(),
        Bound::Excluded(&value) => value.into() + inward,
        Bound::Unbounded => none,
    };
    [
        bound(range.start_bound(), 1, i128::MIN),
        bound(range.end_bound(), -1, i128::MAX),
    ]
}

/// The terms from some position on. A negative one counts its magnitude where its variable is false.
#[derive(Clone, Copy, Default)]
struct Rest {
    /// What the first adds for false and for true.
    adds: [u128; 2],
    total: u128,
    /// It divides every sum.
    divisor: u128,
    /// Where all sums are in the list, if they are.
    listed: [usize; 2],
}

struct Sums {
    /// By position, and one for no terms.
    rests: Vec<Rest>,
    list: Buffer<u128>,
}

impl Sums {
    fn of(context: &Context, coefficients: &[i128]) -> Result<Self> {
        let budget = context.engine().storage().budget();
        let (mut rests, mut list) = (
            vec![Rest::default(); coefficients.len() + 1],
            Buffer::new(budget),
        );
        let room = LISTED.min(budget.limit() / 16).fits::<u128>();
        list.push(0)?;
        rests[coefficients.len()].listed = [0, 1];
        for (position, &coefficient) in coefficients.iter().enumerate().rev() {
            let (below, weight) = (rests[position + 1], coefficient.unsigned_abs());
            let mut rest = Rest {
                adds: if coefficient < 0 {
                    [weight, 0]
                } else {
                    [0, weight]
                },
                total: below.total + weight,
                divisor: below.divisor.gcd(&weight),
                listed: [0; 2],
            };
            // A list pays while it is shorter than that of the ways to come here, and has gaps.
            let ([start, end], ways) = (below.listed, 2_usize.saturating_pow(position as u32));
            let count = 2 * (end - start);
            let pays = (1..ways).contains(&(count / 2))
                && count as u128 <= 64.max(rest.total / rest.divisor.max(1));
            if pays
                && end + count <= room
                && list.try_grow_to((end + count).next_power_of_two().min(room))
            {
                context.check_limits()?;
                let (mut without, mut with) = (start, start);
                while with < end {
                    let shifted = list[with] + weight;
                    let sum = if without < end {
                        list[without].min(shifted)
                    } else {
                        shifted
                    };
                    without += usize::from(without < end && list[without] == sum);
                    with += usize::from(shifted == sum);
                    list.push(sum)?;
                }
                rest.listed = [end, list.len()];
            }
            rests[position] = rest;
        }
        Ok(Self { rests, list })
    }

    /// The part of a range in which the terms from `position` on may have a sum.
    #[inline]
    fn narrowed(&self, position: usize, [least, most]: [u128; 2]) -> Option<[u128; 2]> {
        let rest = &self.rests[position];
        let [least, most] = match &self.list[rest.listed[0]..rest.listed[1]] {
            [] if rest.divisor <= 1 => [least, most.min(rest.total)],
            [] => [
                least.next_multiple_of(rest.divisor),
                (most - most % rest.divisor).min(rest.total),
            ],
            sums => [
                *sums.get(sums.partition_point(|&sum| sum < least))?,
                sums[sums.partition_point(|&sum| sum <= most) - 1],
            ],
        };
        (least <= most).then_some([least, most])
    }
}

impl Context {
    /// The assignments to the sorted `variables` for which the `coefficients` of the true ones have
    /// a sum from `least` to `most`.
    pub(crate) fn sum_within<D: Diagram>(
        &self,
        variables: &[u32],
        coefficients: impl Iterator<Item = i128>,
        [least, most]: [i128; 2],
    ) -> Result<D> {
        let _lists = self.reserve(Bytes::of::<(Rest, i128)>(variables.len() as u64).get())?;
        let coefficients: Vec<i128> = coefficients.collect();
        let lowest: i128 = coefficients
            .iter()
            .map(|&coefficient| coefficient.min(0))
            .sum();
        let sums = Sums::of(self, &coefficients)?;
        let least = least.saturating_sub(lowest).max(0) as u128;
        let most = u128::try_from(most.saturating_sub(lowest)).ok();
        let Some(start) = most.and_then(|most| sums.narrowed(0, [least, most])) else {
            return Ok(self.handle((self.engine().terminal(false), false)));
        };
        // The shorter a state, the faster the sweep.
        match sums.rests[0].total >> u32::BITS {
            0 => self.follow_sums(variables, &sums, start, |sum| sum as u32),
            _ => self.follow_sums(variables, &sums, start, |sum| sum),
        }
    }

    fn follow_sums<D: Diagram, W: Record + Into<u128>>(
        &self,
        variables: &[u32],
        sums: &Sums,
        start: [u128; 2],
        word: impl Fn(u128) -> W + Sync,
    ) -> Result<D> {
        let step = |state: &[W; 2], position: u32, value: bool| {
            let ([least, most], next) = (state.map(W::into), position as usize + 1);
            let added = sums.rests[position as usize].adds[usize::from(value)];
            let most: Option<u128> = most.checked_sub(added);
            match most.and_then(|most| sums.narrowed(next, [least.saturating_sub(added), most])) {
                None => Next::Reject,
                // A ZDD needs nodes for its free elements.
                Some([0, most]) if most == sums.rests[next].total && D::KIND == Kind::Bdd => {
                    Next::Accept
                }
                Some(range) => Next::State(range.map(&word)),
            }
        };
        self.unfold_by_position(variables, start.map(&word), step, |_| true)
    }
}
