"""Lists of lists as flat arrays: list i is `flat[ptr[i]:ptr[i + 1]]`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from locant.data.sizes import check_size
from locant.runtime.cores import on_all_cores, portions

Array = NDArray[Any]
_BYTES_AN_ENTRY = 16
"""Its index, and a value that is read through that."""


def pointers(lengths: Array) -> Array:
    ptr = np.zeros(len(lengths) + 1, dtype=np.int64)
    np.cumsum(lengths, out=ptr[1:])
    return ptr


def lengths(ptr: Array) -> Array:
    return ptr[1:] - ptr[:-1]


def owners(ptr: Array) -> Array:
    """The list that each flat entry belongs to."""
    check_size(ptr[-1], _BYTES_AN_ENTRY)
    return np.repeat(np.arange(len(ptr) - 1), lengths(ptr))


def grouped(owner: Array, count: int) -> Array:
    """The pointers of `count` lists, from each entry's list number."""
    return pointers(np.bincount(owner, minlength=count))


def spans(starts: Array, sizes: Array) -> tuple[Array, Array]:
    """Pointers and flat positions of the runs `starts[i] : starts[i] + sizes[i]`."""
    ptr = pointers(sizes)
    check_size(ptr[-1], _BYTES_AN_ENTRY)
    positions = np.repeat(starts - ptr[:-1], sizes)
    positions += np.arange(ptr[-1])
    return ptr, positions


def select(ptr: Array, which: Array) -> tuple[Array, Array]:
    """Pointers and flat positions of the lists `which`."""
    starts = ptr[which]
    return spans(starts, ptr[which + 1] - starts)


def filtered(ptr: Array, keep: Array) -> Array:
    """The pointers once only the entries marked `keep` remain."""
    return pointers(total(keep, ptr).astype(np.int64))


def reduce(operation: np.ufunc, flat: Array, ptr: Array, empty: float) -> Array:
    result = np.full(len(ptr) - 1, empty, dtype=np.float64)
    filled = ptr[1:] > ptr[:-1]
    if filled.any():
        result[filled] = operation.reduceat(flat, ptr[:-1][filled], dtype=np.float64)
    return result


def total(flat: Array, ptr: Array) -> Array:
    return reduce(np.add, flat, ptr, 0.0)


def least(flat: Array, ptr: Array) -> Array:
    return reduce(np.minimum, flat, ptr, np.inf)


def greatest(flat: Array, ptr: Array) -> Array:
    return reduce(np.maximum, flat, ptr, -np.inf)


def ranks(ptr: Array) -> Array:
    """Each entry's position in its own list, from 0."""
    return np.arange(ptr[-1]) - np.repeat(ptr[:-1], lengths(ptr))


def running_total(flat: Array, ptr: Array) -> Array:
    """Cumulative sums that restart with each list. For counts and shares: rounding carries over between lists."""
    sums = np.cumsum(flat)
    return sums - np.repeat(np.concatenate([[0], sums])[ptr[:-1]], lengths(ptr))


def first_marked(marked: Array, ptr: Array) -> Array:
    """The flat position of each list's first marked entry, or the list's end if it has none."""
    hits = np.append(np.flatnonzero(marked), ptr[-1])
    return np.minimum(hits[np.searchsorted(hits, ptr[:-1])], ptr[1:])


def sort_order(keys: Array, ptr: Array) -> Array:
    """Flat positions that sort each list ascending."""
    if len(parts := portions(ptr)) == 1:
        return _sort_order(keys, ptr)
    order = np.empty(len(keys), dtype=np.int64)

    def sort(lists: slice) -> None:
        low, high = ptr[lists.start], ptr[lists.stop]
        np.add(_sort_order(keys[low:high], ptr[lists.start : lists.stop + 1] - low), low, out=order[low:high])

    on_all_cores(sort, parts)
    return order


def _sort_order(keys: Array, ptr: Array) -> Array:
    sizes = lengths(ptr)
    if len(keys) and (sizes == sizes[0]).all():
        order = np.argsort(keys.reshape(len(sizes), -1), axis=1)
        order += ptr[:-1, None]
        return order.ravel()
    if len(keys) > 100_000 and len(sizes) <= 2**16:  # NumPy has a radix sort for 16 bits
        order = np.argsort(keys)
        return order[np.argsort(np.repeat(np.arange(len(sizes), dtype=np.uint16), sizes)[order], kind="stable")]
    return np.lexsort((keys, owners(ptr)))


def distinct(keys: Array) -> tuple[Array, Array]:
    """A representative position for each distinct whole-number key, in key order, and each entry's key number."""
    if len(keys) and keys.min() >= 0 and (span := int(keys.max()) + 1) <= 4 * len(keys) + 64:
        seen = np.full(span, -1, dtype=np.int64)
        seen[keys[::-1]] = np.arange(len(keys) - 1, -1, -1)
        used = seen >= 0
        return seen[used], (np.cumsum(used) - 1)[keys]
    _, first, number = np.unique(keys, return_index=True, return_inverse=True)
    return first, number
