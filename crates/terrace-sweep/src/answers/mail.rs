//! Values of any length that wait in a priority queue, in pieces of a fixed size.

use em_primitives::{Buffer, PriorityQueue};

use crate::{Error, Result};

const PIECE: usize = 2;

/// The words of a message whose address has that many. The length of the value up to the piece's
/// end follows the address, and then the piece.
pub(super) const fn message_words(address: usize) -> usize {
    address + 1 + PIECE
}

#[inline]
pub(super) fn send<const N: usize>(
    queue: &mut PriorityQueue<[u64; N]>,
    address: &[u64],
    value: &[u64],
) -> Result<()> {
    let mut message = [0; N];
    message[..N - 1 - PIECE].copy_from_slice(address);
    for piece in value.chunks(PIECE) {
        message[N - 1 - PIECE] += piece.len() as u64;
        message[N - PIECE..][..piece.len()].copy_from_slice(piece);
        queue.push(message)?;
    }
    Ok(())
}

/// The value for `address`, which must be the least in the queue.
#[inline]
pub(super) fn receive<'a, const N: usize>(
    queue: &mut PriorityQueue<[u64; N]>,
    address: &[u64],
    words: &'a mut Buffer<u64>,
) -> Result<&'a [u64]> {
    words.clear();
    while let Some(message) = queue
        .peek()
        .filter(|message| message[..N - 1 - PIECE] == *address)
    {
        queue.pop()?;
        let end = message[N - 1 - PIECE] as usize;
        for &word in &message[N - PIECE..][..end - words.len()] {
            words.push(word)?;
        }
    }
    if words.is_empty() {
        return Err(Error::BrokenInvariant("a value did not arrive"));
    }
    Ok(words)
}
