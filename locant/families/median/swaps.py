"""Local search by opening, closing and swapping sites (Whitaker 1983; Resende and Werneck 2007).

With d1_i and d2_i the costs of client i's two best open sites, swapping j in for r saves
gain_j - loss_r + extra_jr, where gain_j = sum_i max(0, d1_i - c_ij) - f_j, loss_r = sum (d2_i - d1_i) - f_r and
extra_jr = sum max(0, d2_i - max(c_ij, d1_i)), the last two sums over r's clients. Only entries before d2_i count.
Moves that share no client add up, so one pass makes many.
"""

import sys
from dataclasses import replace

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.families.median.core import Core
from locant.families.median.incumbent import MedianIncumbent
from locant.families.median.loops import best_partners, mark_outranked
from locant.families.median.work import WorkMeter
from locant.runtime.cores import on_all_cores, portions
from locant.runtime.jit import run

_PASSES_PER_TABLE = 12
_NONE = -1


def polish(core: Core, opened: Array, incumbent: MedianIncumbent, passes: int = sys.maxsize) -> None:
    """Improve a plan of allowed size until no move helps, and offer it, even at the deadline."""
    work = incumbent.work
    if not np.isfinite(core.fallback).all():
        core = replace(core, fallback=np.minimum(core.fallback, core.dearest() + core.spread()))
    best, best_value = opened, np.inf
    try:
        for left in range(passes, -1, -1):
            first = core.next_open(opened, core.ptr[:-1], work)
            value = core.constant + core.opening[opened].sum() + core.cost_at(first).sum()
            if value >= best_value:
                return
            best, best_value = opened, value
            if left:
                opened = _after_moves(core, opened, first, work)
            if opened is best:
                return
    finally:
        if best_value < incumbent.value:
            incumbent.offer(core.plan(best))


def _after_moves(core: Core, opened: Array, first: Array, work: WorkMeter) -> Array:
    leavers = np.flatnonzero(opened)
    if not len(opened):
        return opened
    second = core.next_open(opened, np.minimum(first + 1, core.ptr[1:]), work)
    work.spend(_PASSES_PER_TABLE * float((second - core.ptr[:-1]).sum()) + len(leavers) * len(opened))
    paid, backup = core.cost_at(first), core.cost_at(second)
    # Clients with no open site join the first group, to whose sums they add nothing.
    group = np.where(first < core.ptr[1:], (np.cumsum(opened) - 1)[core.site.take(first, mode="clip")], 0)
    loss = np.bincount(group, backup - paid, len(leavers))[: len(leavers)] - core.opening[leavers]
    gain, partner, worth = _gains(core, opened, second, paid, backup, group, work)

    saving, enter, leave = worth - loss, partner, leavers
    spare, room = len(leavers) - core.fewest, core.most - len(leavers)
    if spare:
        drop = -loss >= saving
        saving, enter = np.where(drop, -loss, saving), np.where(drop, _NONE, enter)
    if room:
        saving = np.concatenate([saving, gain])
        enter, leave = np.append(enter, np.arange(len(gain))), np.append(leave, np.full(len(gain), _NONE))
    helpful = np.flatnonzero(saving > 1e-13 * np.abs(paid).sum())
    if not len(helpful):
        return opened
    order = helpful[np.argsort(-saving[helpful], kind="stable")]
    enter, leave = enter[order], leave[order]
    made = _independent(core, enter, leave, second, work)
    made &= (enter != _NONE) | (np.cumsum(made & (enter == _NONE)) <= spare)
    made &= (leave != _NONE) | (np.cumsum(made & (leave == _NONE)) <= room)
    changed = np.concatenate([enter[made], leave[made]])
    result = opened.copy()
    result[changed[changed != _NONE]] ^= True
    return result


def _gains(
    core: Core, opened: Array, second: Array, paid: Array, backup: Array, group: Array, work: WorkMeter
) -> tuple[Array, Array, Array]:
    """Each site's gain; and for each open site, its best replacement and that one's gain plus extra."""
    count, width = int(np.count_nonzero(opened)), len(opened)
    outlay = np.where(opened, np.inf, core.opening)
    if work.compiled:
        gain = core.bids(paid, np.empty_like(second), work) - outlay
        partner, worth = np.full(count, gain.argmax()), np.full(count, gain.max())
        group_ptr, members = ragged.grouped(group, count), np.argsort(group, kind="stable")
        lists = core.ptr, core.site, core.cost, second, paid, backup

        def pair_up(some: slice) -> None:
            groups = group_ptr[some.start :], members
            run(work.limits, best_partners, *lists, *groups, gain, np.zeros(width), partner[some], worth[some])

        on_all_cores(pair_up, portions(group_ptr * (len(core.cost) // max(len(paid), 1))))
        return gain, partner, worth
    sizes = second - core.ptr[:-1]
    _, at = ragged.spans(core.ptr[:-1], sizes)
    site, cost, now = core.site[at], core.cost[at], paid.repeat(sizes)
    later = np.maximum(cost, now)
    gain = np.bincount(site, later - cost, width) - outlay
    extra = np.bincount((group * width).repeat(sizes) + site, backup.repeat(sizes) - later, count * width)
    table = extra[: count * width].reshape(count, width) + gain
    partner = table.argmax(axis=1)
    return gain, partner, table[np.arange(count), partner]


def _independent(core: Core, enter: Array, leave: Array, second: Array, work: WorkMeter) -> Array:
    """Which moves, listed best first, share no site and no client with a better one."""
    count = len(enter)
    moves = np.arange(count)
    rank = np.full(len(core.sites) + 1, count)  # the extra place takes _NONE
    np.minimum.at(rank, enter, moves)
    outranked = np.append((rank[enter] != moves) & (enter != _NONE), True)
    rank[leave] = np.where(outranked[:-1], count, moves)
    starts, ends = core.ptr[:-1], np.minimum(second + 1, core.ptr[1:])
    work.check()
    if work.compiled:
        run(work.limits, mark_outranked, core.ptr, ends, core.site, rank, outranked)
    elif len(starts):
        ptr, at = ragged.spans(starts, ends - starts)
        ranks = rank[core.site[at]]
        outranked[ranks[ranks > np.minimum.reduceat(ranks, ptr[:-1]).repeat(ends - starts)]] = True
    return ~outranked[:-1]
