"""A firm's rules as rows `A x <= limit` over its free sites, the required ones already counted."""

from dataclasses import dataclass, replace

import numpy as np

from locant.compiler.program import Rows
from locant.compiler.structure.rules import SiteRules
from locant.data import ragged
from locant.data.ragged import Array
from locant.runtime.jit import Record

ROW_TOLERANCE = 1e-9
"""That of `Rows.broken`. It is folded into the coefficients."""
UNITS = 128
"""The largest capacity of a knapsack's table."""
NUDGE = 1e-6
"""Keeps a size that is whole but for rounding from falling to the unit below."""
_MOST_KNAPSACKS = 3


@dataclass(frozen=True, eq=False)
class FirmRules(Record):
    required: Array
    free: Array
    ptr: Array
    row: Array
    coef: Array
    """With `ptr` and `row`, A by site."""
    limit: Array
    knapsack: Array
    """Rows with no negative coefficient, tightest first. Bounds rest on these."""
    unit: Array
    size: Array
    """For each knapsack and site, the coefficient in whole units, rounded down."""


def packed(rules: SiteRules) -> FirmRules:
    sites = len(rules.required)
    required = rules.required.astype(bool)
    is_free = rules.allowed.astype(bool) & ~required
    most = -1 if (required & ~rules.allowed.astype(bool)).any() else min(rules.most, sites)
    rows = Rows.stack("", [Rows.dense("", np.ones((1, sites)), rules.fewest, most), rules.rows])
    owner = ragged.owners(rows.ptr)
    row, site = np.concatenate([owner, owner + len(rows)]), np.tile(rows.cols, 2).astype(np.int64)
    plain = np.concatenate([rows.coefs, -rows.coefs]).astype(np.float64)
    coef = plain - ROW_TOLERANCE * np.abs(plain)
    limit = np.concatenate([rows.upper, -rows.lower]).astype(np.float64)
    limit -= np.bincount(row, coef * required[site], len(limit))

    binds = np.bincount(row, np.maximum(coef, 0) * is_free[site], len(limit)) > limit
    keep = np.flatnonzero(binds[row] & is_free[site] & (coef != 0))
    row, site, coef, plain, limit = (np.cumsum(binds) - 1)[row[keep]], site[keep], coef[keep], plain[keep], limit[binds]
    knapsack = _knapsacks(ragged.grouped(row, len(limit)), coef, limit, int(is_free.sum()))
    unit = np.array([_unit(plain[row == which], limit[which]) for which in knapsack], dtype=np.float64)
    size = np.zeros((len(knapsack), sites), dtype=np.int32)
    for at, which in enumerate(knapsack):
        size[at, site[row == which]] = np.minimum(coef[row == which] / unit[at] + NUDGE, 2 * UNITS)
    by_site = np.argsort(site, kind="stable")
    ptr, free = ragged.grouped(site, sites).astype(np.int64), np.flatnonzero(is_free).astype(np.int32)
    return FirmRules(required, free, ptr, row[by_site].astype(np.int32), coef[by_site], limit, knapsack, unit, size)


def _knapsacks(ptr: Array, coef: Array, limit: Array, free: int) -> Array:
    packing = np.flatnonzero((ragged.least(coef, ptr) > 0) & (limit > 0))
    # How many sites of average size fit, with those that the row leaves out.
    listed = ragged.lengths(ptr)[packing]
    room = free - listed + listed * limit[packing] / ragged.total(coef, ptr)[packing]
    return packing[np.argsort(room, kind="stable")[:_MOST_KNAPSACKS]]


def _unit(coefs: Array, limit: float) -> float:
    if (coefs == coefs[0]).all():
        exact = float(coefs[0])
    elif (coefs == np.round(coefs)).all() and coefs.max() < 2**53:
        exact = float(np.gcd.reduce(coefs.astype(np.int64)))
    else:
        exact = 0.0
    return max(exact, limit / UNITS)


def matrix(rules: FirmRules, rows: Array) -> Array:
    """Those rows of A, dense."""
    place = np.full(len(rules.limit), -1)
    place[rows] = np.arange(len(rows))
    dense = np.zeros((len(rows), len(rules.required)))
    wanted = place[rules.row] >= 0
    dense[place[rules.row[wanted]], ragged.owners(rules.ptr)[wanted]] = rules.coef[wanted]
    return dense


def slack(rules: FirmRules, opened: Array) -> Array:
    return rules.limit - np.bincount(rules.row, rules.coef * opened[ragged.owners(rules.ptr)], len(rules.limit))


def keeping(rules: FirmRules, kept: Array) -> FirmRules:
    """The rules once the sites `kept` are required too. Their columns stay in A, but nothing reads them."""
    kept = kept & ~rules.required
    return replace(rules, required=rules.required | kept, free=rules.free[~kept[rules.free]], limit=slack(rules, kept))


def most_added(rules: FirmRules) -> int:
    """No plan has more free sites than this."""
    most = len(rules.free)
    for coefs, limit in zip(matrix(rules, rules.knapsack), rules.limit[rules.knapsack]):
        most = min(most, int((np.cumsum(np.sort(coefs[rules.free])) <= limit * (1 + 1e-12)).sum()))
    return most
