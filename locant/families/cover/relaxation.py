"""Lagrangian bounds, with multipliers from a first-order method on the linear relaxation.

For any 0 <= u <= penalty and v >= 0, no plan costs less than  offset + sum(u) - b v + min (f - A'u + B'v) x,  over the
x of the right count, where B x <= b are the limits. Forcing one site in or out of that minimum bounds the plans that do
so (Beasley 1987). The multipliers come from restarted, reflected Halpern iterations (Lu and Yang 2024) of the
diagonally scaled primal-dual method (Pock and Chambolle 2011). The bound holds even before they converge.
"""

import math
from dataclasses import dataclass

import numpy as np

from locant.compiler.program import Rows
from locant.data import ragged
from locant.data.ragged import Array
from locant.families.cover.incumbent import CoverIncumbent
from locant.families.cover.instance import CoverInstance
from locant.families.cover.kernels import Incidence, totals
from locant.runtime.jit import run

_CHECK_EVERY = 25


@dataclass(frozen=True)
class Bounds:
    overall: float
    if_open: Array
    if_closed: Array


def lagrangian(instance: CoverInstance, constant: float, reduced_cost: Array) -> Bounds:
    order = np.argsort(reduced_cost, kind="stable")
    ranked = reduced_cost[order]
    count = int(np.clip((ranked < 0).sum(), instance.fewest, instance.most))
    overall = constant + float(ranked[:count].sum())
    last_in = ranked[count - 1] if count else -np.inf
    first_out = ranked[count] if count < len(ranked) else np.inf
    displaced = last_in if count == instance.most else max(last_in, 0.0)
    replacement = first_out if count == instance.fewest else min(first_out, 0.0)
    if_open, if_closed = np.full((2, len(ranked)), overall)
    if_open[order[count:]] += ranked[count:] - displaced
    if_closed[order[:count]] += replacement - ranked[:count]
    return Bounds(overall, if_open, if_closed)


class Relaxation:
    def __init__(self, incumbent: CoverIncumbent) -> None:
        self._incumbent = incumbent
        self._instance = instance = incumbent.instance
        sites, clients = instance.site_count, len(instance.penalty)
        self._lists = Incidence.of(instance)
        sides = [(sign, sign * count) for sign, count in ((1, instance.most), (-1, instance.fewest))]
        counts = [Rows.dense("", np.full((1, sites), sign), -np.inf, b) for sign, b in sides if 0 < abs(b) <= sites]
        self._rows = rows = Rows.stack("", [instance.side_rows, *counts])
        self._row_of = ragged.owners(rows.ptr)
        # Each multiplier moves in proportion to its likely size.
        per_client = np.abs(instance.opening).sum() + instance.clients_of.totals(instance.finite_penalty).sum()
        size = np.minimum(instance.penalty, 4 * per_client / instance.nonzeros or 1.0)
        load = instance.clients_of.totals(size)
        row_norm = np.maximum(ragged.total(np.abs(rows.coefs), rows.ptr), 1e-300)
        row_size = 0.2 * load.mean() * ragged.lengths(rows.ptr) / row_norm
        load += np.bincount(rows.cols, np.abs(rows.coefs) * row_size[self._row_of], sites)
        self._x_step = 1 / np.maximum(load, 1e-3 * load.mean())
        self._y_step = np.concatenate([size / instance.sites_of.sizes, row_size / row_norm])
        self._y_top = np.concatenate([instance.penalty, np.full(len(rows), np.inf)])
        self._x, self._y, self._balance = np.zeros(sites), np.zeros(clients + len(rows)), 4.0
        self._period = 2 * _CHECK_EVERY
        self.bounds = lagrangian(instance, instance.offset, instance.opening)

    def improve(self, iterations: int) -> None:
        """Stops early once the bound has all but stopped closing the gap."""
        incumbent = self._incumbent
        while iterations > 0 and not incumbent.is_done:
            before = self.bounds.overall
            self._run_period()
            iterations -= self._period
            stalled = 0 < self.bounds.overall - before < 0.01 * (incumbent.value - before) < math.inf
            if stalled and self._period > 200:
                return
            self._period = _CHECK_EVERY * math.ceil(1.3 * self._period / _CHECK_EVERY)

    def _run_period(self) -> None:
        x, y = next_x, next_y = self._x, self._y
        x_step, y_step = self._x_step / self._balance, self._y_step * self._balance
        for k in range(1, self._period + 1):
            next_x = np.clip(x - x_step * self._reduced_cost(y, len(self._rows)), 0.0, 1.0)
            mirrored = 2 * next_x - x
            next_y = np.clip(y + y_step * self._shortfall(mirrored), 0.0, self._y_top)
            x = (k * mirrored + self._x) / (k + 1)
            y = (k * (2 * next_y - y) + self._y) / (k + 1)
            if k % _CHECK_EVERY == 0:
                self._evaluate(next_y)
            if self._incumbent.is_done:
                break
        x_moved, y_moved = ((next_x - self._x) ** 2 / self._x_step).sum(), (next_y - self._y) ** 2
        y_moved = (y_moved / np.maximum(self._y_step, 1e-300)).sum()
        if x_moved > 0 and y_moved > 0:
            self._balance = float(np.clip(math.sqrt(self._balance * math.sqrt(y_moved / x_moved)), 1e-4, 1e4))
        self._x, self._y = next_x, next_y

    def _reduced_cost(self, y: Array, row_count: int) -> Array:
        instance, rows, covered = self._instance, self._rows, np.empty(len(self._x))
        run(self._incumbent.limits, totals, self._lists.site_ptr, self._lists.clients, y, covered)
        end = rows.ptr[row_count]
        charges = rows.coefs[:end] * y[len(instance.penalty) :][self._row_of[:end]]
        return instance.opening - covered + np.bincount(rows.cols[:end], charges, len(covered))

    def _shortfall(self, x: Array) -> Array:
        coverage = np.empty(len(self._instance.penalty))
        run(self._incumbent.limits, totals, self._lists.ptr, self._lists.sites, x, coverage)
        return np.concatenate([1 - coverage, self._rows.activity(x) - self._rows.upper])

    def _evaluate(self, y: Array) -> None:
        instance = self._instance
        clients, side_rows = len(instance.penalty), instance.side_rows
        terms = np.concatenate([y[:clients], -y[clients : clients + len(side_rows)] * side_rows.upper])
        constant = instance.offset + terms.sum() - 1e-12 * np.abs(terms).sum()
        bounds = lagrangian(instance, constant, self._reduced_cost(y, len(side_rows)))
        if bounds.overall > self.bounds.overall:
            self.bounds = bounds
            self._incumbent.prove(bounds.overall)
