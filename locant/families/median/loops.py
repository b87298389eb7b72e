"""Compiled twins of the NumPy passes in `core`, `pricing` and `swaps`."""

from locant.data.ragged import Array
from locant.runtime.jit import kernel


@kernel
def next_open(starts: Array, ends: Array, site: Array, opened: Array, found: Array) -> None:
    for i in range(len(starts)):
        at = starts[i]
        while at < ends[i] and not opened[site[at]]:
            at += 1
        found[i] = at


@kernel
def subtract_bids(ptr: Array, site: Array, cost: Array, price: Array, reduced: Array, ends: Array) -> None:
    for i in range(len(price)):
        at, end, offer = ptr[i], ptr[i + 1], price[i]
        while at < end and cost[at] < offer:
            reduced[site[at]] -= offer - cost[at]
            at += 1
        ends[i] = at


@kernel
def count_open(ptr: Array, ends: Array, site: Array, opened: Array, counts: Array) -> None:
    for i in range(len(ends)):
        count = 0
        for at in range(ptr[i], ends[i]):
            count += opened[site[at]]
        counts[i] = count


@kernel
def best_partners(
    ptr: Array,
    site: Array,
    cost: Array,
    second: Array,
    paid: Array,
    backup: Array,
    group_ptr: Array,
    members: Array,
    gain: Array,
    extra: Array,
    partner: Array,
    worth: Array,
) -> None:
    """Raise `worth` and change `partner` wherever a nearby site beats them. `extra` is scratch space of zeros."""
    for group in range(len(partner)):
        for i in members[group_ptr[group] : group_ptr[group + 1]]:
            for at in range(ptr[i], second[i]):
                j = site[at]
                extra[j] += backup[i] - max(cost[at], paid[i])
                if gain[j] + extra[j] > worth[group]:
                    worth[group], partner[group] = gain[j] + extra[j], j
        for i in members[group_ptr[group] : group_ptr[group + 1]]:
            for at in range(ptr[i], second[i]):
                extra[site[at]] = 0.0


@kernel
def mark_outranked(ptr: Array, ends: Array, site: Array, rank: Array, outranked: Array) -> None:
    for i in range(len(ends)):
        best = len(outranked) - 1
        for at in range(ptr[i], ends[i]):
            other = rank[site[at]]
            if other != best:
                outranked[max(other, best)] = True
                best = min(other, best)
