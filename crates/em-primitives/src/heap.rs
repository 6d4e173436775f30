//! A binary min-heap in a slice.

/// Restores the heap after its last element was appended.
#[inline]
pub(crate) fn sift_last<T: Copy + Ord>(heap: &mut [T]) {
    if let Some(&last) = heap.last() {
        rise(heap, heap.len() - 1, last);
    }
}

/// Makes a heap of elements in any order.
#[cold]
pub(crate) fn rebuild<T: Copy + Ord>(elements: &mut [T]) {
    (1..=elements.len()).for_each(|len| sift_last(&mut elements[..len]));
}

/// Replaces the least element, if there is one.
#[inline]
pub(crate) fn replace_least<T: Copy + Ord>(heap: &mut [T], element: T) {
    if heap.is_empty() {
        return;
    }
    // Most elements belong near the bottom, so go all the way, without a branch, and come back.
    let (mut hole, mut child) = (0, 1);
    while child < heap.len() {
        if let Some(sibling) = heap.get(child + 1) {
            child += usize::from(*sibling < heap[child]);
        }
        heap[hole] = heap[child];
        (hole, child) = (child, 2 * child + 1);
    }
    rise(heap, hole, element);
}

#[inline]
fn rise<T: Copy + Ord>(heap: &mut [T], mut hole: usize, element: T) {
    while hole > 0 && element < heap[(hole - 1) / 2] {
        heap[hole] = heap[(hole - 1) / 2];
        hole = (hole - 1) / 2;
    }
    heap[hole] = element;
}
