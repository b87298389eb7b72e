"""Takes an assignment out of a tape that is linear in it, so that boxes need only cut the positions.

    minimise  c_0(x) + sum_j c_j(x) y_j,   where each client's shares y add up to 1, and A y <= b.

Over a box each c_j lies above an affine form. With those for costs the optimum is concave in x, so it is least at a
corner. There any multipliers on A give a bound (Geoffrion 1974), which for split shares is exact at the best ones.
Requirements that mix shares with positions are left out, which only relaxes it.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from locant.compiler.tape.enclosures import Enclosure
from locant.compiler.tape.steps import Step, Tape
from locant.compiler.terms.affine import Affine
from locant.data import ragged
from locant.data.ragged import Array
from locant.engines.anywhere.landscape import Landscape
from locant.lang.model import Assignment

_MOST_ROWS, _SECANTS = 8, 7


@dataclass(frozen=True)
class Serving:
    tape: Tape
    """Over the coordinates alone. Its cost is c_0, and it watches each client's options in turn."""
    rows: Array
    """A, by row, client and option. An option that a client lacks has an infinite cost."""
    limits: Array

    @property
    def options(self) -> Array:
        return self.tape.watched.reshape(self.rows.shape[1:])

    def bounds(self, known: Enclosure) -> tuple[Array, Array]:
        """For each box a bound, and the mean of those at its corners."""
        options, rest = known.at(self.options), known.at(self.tape.cost)
        corners = np.array(list(product((-1.0, 1.0), repeat=rest.slope.shape[-1]))).T
        costs, base = (
            np.concatenate([part.low[..., None], part.below[..., None] + part.slope @ corners], axis=-1)
            for part in (options, rest)
        )
        found = base + self._relaxed(costs.reshape(*self.options.shape, -1)).reshape(base.shape)
        return np.fmax(found[:, 0], found[:, 1:].min(axis=1)), found[:, 1:].mean(axis=1)

    def _relaxed(self, costs: Array) -> Array:
        """For each table of costs along the last axis, by ascent on one multiplier after another."""
        multipliers = np.zeros((len(self.rows), costs.shape[-1]))
        best = costs.min(axis=1).sum(axis=0)
        spread = np.ptp(np.where(np.isfinite(costs), costs, 0.0), axis=1).max(axis=0)
        for k in np.tile(np.arange(len(self.rows)), 1 + (len(self.rows) > 2)):
            row, multipliers[k] = self.rows[k], 0.0
            priced = costs + np.tensordot(self.rows, multipliers, (0, 0))
            is_binding = _tangent(priced, row, self.limits[k])[1] > 0
            priced, paid = priced[..., is_binding], self.limits @ multipliers[:, is_binding]
            far = 2 * len(self.rows) * spread[is_binding] / np.abs(row[row != 0]).min()
            multipliers[k, is_binding], value = _peak(priced, row, self.limits[k], far)
            best[is_binding] = np.fmax(best[is_binding], value - paid)
        return np.asarray(best)


def _tangent(priced: Array, row: Array, limit: float) -> Array:
    """The dual's value, but for the multiplier times the limit, and its slope."""
    least, used = priced[:, 0], row[:, :1]
    for k in range(1, row.shape[1]):
        least, used = np.minimum(least, priced[:, k]), np.where(priced[:, k] < least, row[:, k, None], used)
    return np.array([least.sum(axis=0), np.broadcast_to(used, least.shape).sum(axis=0) - limit])


def _peak(costs: Array, row: Array, limit: float, far: Array) -> Array:
    """The best multiplier and its value. The next try is where the tangents on either side of the peak meet."""

    def line(multiplier: Array) -> Array:
        value, slope = _tangent(costs + row[..., None] * multiplier, row, limit)
        return np.array([multiplier, value - multiplier * limit, slope])

    left, right = line(0 * far), line(far)
    for _ in range(_SECANTS):
        meet = (right[1] - left[1] + left[2] * left[0] - right[2] * right[0]) / (left[2] - right[2])
        new = line(np.clip(np.nan_to_num(meet), left[0], right[0]))
        left, right = np.where(new[2] > 0, new, left), np.where(new[2] > 0, right, new)
    return np.where(left[1] > right[1], left[:2], right[:2])


def find_serving(land: Landscape) -> Serving | None:
    layout, tape = land.layout, land.tape
    if tape is None or len(layout.others) != 1 or not isinstance((slot := layout.others[0]).decision, Assignment):
        return None
    first, is_share = layout.coordinates, np.zeros(tape.size, dtype=bool)
    is_share[first : layout.size] = True
    forms, factors, reads_shares = _definitions(tape, is_share)

    cost = forms[np.array([tape.cost])]
    terms, rest = cost.keeping(reads_shares[cost.atom]), cost.keeping(~reads_shares[cost.atom])
    share, factor = factors[:, terms.atom]
    if (share < 0).any() or not slot.size:
        return None
    order, is_fixed = np.argsort(share, kind="stable"), factor < 0
    ptr, const = ragged.grouped(share - first, slot.size), np.bincount(share - first, terms.coef * is_fixed, slot.size)
    cells = Affine(ptr, factor[order], terms.coef[order], const.astype(float)).keeping(~is_fixed[order])

    client, facility = slot.indices()
    unused = np.concatenate([placed.axes[0][count:] for placed, count in layout.counts.items()])
    is_there = ~np.isin(slot.axes[1][facility], unused)
    shared = _rows_over(tape, forms, is_share, first, is_there)
    own = client[shared.atom]
    is_local = ragged.least(own, shared.ptr) == ragged.greatest(own, shared.ptr)
    sizes = np.bincount(client[is_there], minlength=slot.shape[0])

    def whose_shares_add_to(sign: float) -> Array:
        is_sum = is_local & (ragged.total(shared.coef != sign, shared.ptr) == 0) & (np.abs(shared.const + sign) < 1e-5)
        rows = np.flatnonzero(is_sum)
        clients = own[shared.ptr[rows]]
        return np.isin(np.arange(len(sizes)), clients[shared.sizes[rows] == sizes[clients]])

    if not (whose_shares_add_to(1.0) | (sizes <= 1)).all():
        return None
    is_served = whose_shares_add_to(-1.0)
    # After the cells come an option that is lacking, and that of going unserved.
    table = np.full((len(sizes), slot.shape[1] + (not is_served.all())), slot.size)
    table[client[is_there], facility[is_there]] = np.flatnonzero(is_there)
    table[~is_served, -1] = slot.size + 1
    lists = Affine.chain([Affine.chain([cells, Affine.constant(np.array([np.inf, 0.0]))])[table.ravel()], rest])
    step = Step("linear", tape.size + np.arange(len(lists)), lists.ptr, lists.atom, lists.coef, lists.const)
    is_apart = ~reads_shares[tape.sides].any(axis=0)
    kept = tape.truths[~reads_shares[tape.truths]], tape.sides[:, is_apart], tape.tolerances[:, is_apart]
    reduced = Tape([*tape.steps, step], tape.size + len(lists), int(step.out[-1]), *kept, tape.distances)

    coupling = shared[np.flatnonzero(~is_local & (shared.sizes > 0))]
    is_the_total = (coupling.sizes == is_there.sum()) & (
        ragged.least(coupling.coef, coupling.ptr) == ragged.greatest(coupling.coef, coupling.ptr)
    )
    coupling = coupling[np.flatnonzero(~(is_the_total & is_served.all()))[:_MOST_ROWS]]
    matrix = np.zeros((len(coupling), slot.size + 2))
    matrix[coupling.rows, coupling.atom] = coupling.coef
    return Serving(replace(reduced, watched=step.out[:-1]).pruned(first), matrix[:, table], -coupling.const)


def _definitions(tape: Tape, is_share: Array) -> tuple[Affine, Array, Array]:
    """For each register: its linear form; the share and the other factor that it is, or -1; whether it reads shares."""
    reads_shares, factors = is_share.copy(), np.full((2, tape.size), -1)
    factors[0, is_share] = np.flatnonzero(is_share)
    for step in tape.steps:
        reads_shares[step.out] = ragged.total(reads_shares[step.operand], step.ptr) > 0
        for pair in (step.columns, step.columns[::-1]) if step.function == "*" else ():
            fits = is_share[pair[0]] & ~reads_shares[pair[1]]
            factors[:, step.out[fits]] = pair[:, fits]
    return tape.linear_forms(), factors, reads_shares


def _rows_over(tape: Tape, forms: Affine, is_share: Array, first: int, is_there: Array) -> Affine:
    """The requirements that are linear in the shares alone, as excesses over cells, less their tolerance."""
    sides = [forms[side] for side in tape.sides]
    is_linear = np.all([(ragged.total(~is_share[s.atom], s.ptr) == 0) & np.isfinite(s.const) for s in sides], axis=0)
    lesser, greater = (side[np.flatnonzero(is_linear)] for side in sides)
    size = np.minimum(*(ragged.total(np.abs(s.coef), s.ptr) + np.abs(s.const) for s in (lesser, greater)))
    relative, absolute = tape.tolerances[:, is_linear]
    excess = (lesser - greater - (relative * size + absolute) / (1 - relative)).merged()
    return replace(excess, atom=excess.atom - first).keeping(is_there[excess.atom - first])
