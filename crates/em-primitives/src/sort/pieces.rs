//! Merging sorted pieces that lie side by side in memory.

use std::hint::select_unpredictable;

use crate::{Order, Record};

/// Merges the pieces of `records` into `other` if `to_other`, else in place; the array that does
/// not get the result is overwritten. Piece `i` runs from `bounds[i]` to `bounds[i + 1]`, counted
/// from `bounds[0]`.
pub(super) fn merge_pieces<T: Record>(
    records: &mut [T],
    other: &mut [T],
    bounds: &[usize],
    to_other: bool,
    order: &impl Order<T>,
) {
    if bounds.len() <= 2 {
        if to_other {
            other.copy_from_slice(records);
        }
        return;
    }
    let half = bounds.len() / 2;
    let middle = bounds[half] - bounds[0];
    let ((low, high), (other_low, other_high)) =
        (records.split_at_mut(middle), other.split_at_mut(middle));
    merge_pieces(low, other_low, &bounds[..=half], !to_other, order);
    merge_pieces(high, other_high, &bounds[half..], !to_other, order);
    match to_other {
        true => merge_two(low, high, other, order),
        false => merge_two(other_low, other_high, records, order),
    }
}

/// Works from both ends without branches: each step waits for the one before, so two independent
/// chains of steps take no longer than one.
fn merge_two<T: Record>(mut a: &[T], mut b: &[T], mut out: &mut [T], order: &impl Order<T>) {
    while !a.is_empty() && !b.is_empty() {
        // In this many steps neither end can use up an input.
        let steps = a.len().min(b.len());
        let (front, rest) = out.split_at_mut(steps);
        let (rest, back) = rest.split_at_mut(rest.len() - steps);
        let (mut a_start, mut b_start, mut a_end, mut b_end) = (0, 0, a.len(), b.len());
        for (least, greatest) in front.iter_mut().zip(back.iter_mut().rev()) {
            let (x, y) = (&a[a_start], &b[b_start]);
            let from_b = order.less(y, x);
            *least = *select_unpredictable(from_b, y, x);
            a_start += usize::from(!from_b);
            b_start += usize::from(from_b);

            let (x, y) = (&a[a_end - 1], &b[b_end - 1]);
            let from_a = order.less(y, x);
            *greatest = *select_unpredictable(from_a, x, y);
            a_end -= usize::from(from_a);
            b_end -= usize::from(!from_a);
        }
        (a, b, out) = (&a[a_start..a_end], &b[b_start..b_end], rest);
    }
    out.copy_from_slice(if a.is_empty() { b } else { a });
}
