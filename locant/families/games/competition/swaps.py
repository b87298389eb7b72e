"""Additions and swaps for one firm, where each client is worth the most that an open site of its list offers.

All moves are priced in one pass, from each client's best and second-best open site (Resende and Werneck, 2007).
"""

from dataclasses import dataclass

import numpy as np

from locant.data.ragged import Array
from locant.families.games.competition.rules import FirmRules, most_added
from locant.families.games.competition.shares import FirmLists
from locant.runtime.jit import Record, kernel


@dataclass(frozen=True, eq=False)
class FirmSwaps(Record):
    rules: FirmRules
    ptr: Array
    site: Array
    worth: Array
    """Descends along each client's list."""
    opened: Array
    member: Array
    slot: Array
    """An open free site's place in `member`, from 1. Slot 0 stands for closing nothing."""
    table: Array
    """Row 0: each site's gain. Row s: what it makes up of the loss of slot s, which the last column holds."""
    slack: Array


def new_swaps(side: FirmLists, rules: FirmRules) -> FirmSwaps:
    slots = most_added(rules) + 2
    return FirmSwaps(
        rules,
        side.lists.ptr.astype(np.int64),
        side.lists.site.astype(np.int32),
        np.zeros(len(side.lists.site)),
        np.zeros(side.sites, dtype=bool),
        np.zeros(slots, dtype=np.int32),
        np.zeros(side.sites, dtype=np.int32),
        np.zeros((slots, side.sites + 1)),
        np.zeros(len(rules.limit)),
    )


def _price(swaps: FirmSwaps, slots: int) -> float:
    ptr, site, worth, opened, table = swaps.ptr, swaps.site, swaps.worth, swaps.opened, swaps.table
    for slot in range(slots):
        for j in range(len(opened) + 1):
            table[slot, j] = 0.0
    total = 0.0
    for i in range(len(ptr) - 1):
        first, second, slot, end = 0.0, 0.0, 0, ptr[i + 1]
        for e in range(ptr[i], ptr[i + 1]):
            if worth[e] <= 0 or (opened[site[e]] and first > 0):
                second, end = worth[e], e
                break
            if opened[site[e]]:
                first, slot = worth[e], swaps.slot[site[e]]
        total += first
        if slot == 0:
            second = first
        table[slot, len(opened)] += first - second
        for e in range(ptr[i], end):
            table[0, site[e]] += max(worth[e] - first, 0.0)
            table[slot, site[e]] += max(min(worth[e], first) - second, 0.0)
    return total


@kernel(regroups=True)
def climb(swaps: FirmSwaps, moves: int) -> int:
    """Improves the feasible plan `opened` by up to that many best moves, and says how many it made."""
    rules, opened, table, slack = swaps.rules, swaps.opened, swaps.table, swaps.slack
    ptr, row, coef = rules.ptr, rules.row, rules.coef
    for move in range(moves):
        slots = 1
        for at in range(len(rules.free)):
            site = rules.free[at]
            if opened[site]:
                swaps.member[slots], swaps.slot[site] = site, slots
                slots += 1
        best, entering, leaving = 1e-9 * _price(swaps, slots), -1, 0
        for slot in range(slots):
            for r in range(len(slack)):
                slack[r] = rules.limit[r]
            for other in range(1, slots):
                if other != slot:
                    for e in range(ptr[swaps.member[other]], ptr[swaps.member[other] + 1]):
                        slack[row[e]] -= coef[e]
            broken = 0
            for r in range(len(slack)):
                broken += slack[r] < 0
            loss = table[slot, len(opened)]
            for at in range(len(rules.free)):
                site = rules.free[at]
                change = table[0, site] + (table[slot, site] - loss if slot else 0.0)
                if change > best and not opened[site]:
                    still = broken
                    for e in range(ptr[site], ptr[site + 1]):
                        still += int(slack[row[e]] < coef[e]) - int(slack[row[e]] < 0)
                    if still == 0:
                        best, entering, leaving = change, site, slot
        if entering < 0:
            return move
        opened[entering] = True
        if leaving:
            opened[swaps.member[leaving]] = False
    return moves
