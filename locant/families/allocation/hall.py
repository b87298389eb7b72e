"""Whether any allowed set of sites can hold all the demand if clients are split: a program on the sites alone.

By Hall's theorem (Gale 1957) a set y can, exactly if every set A of clients has

    sum_j min(b_j, the demand of those in A that j reaches) y_j >= the demand of A.

The sets A come from minimum cuts. Each row is also divided by its largest coefficient and rounded, which says how many
sites A needs (Marchand and Wolsey 2001).
"""

import math
from functools import partial

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from locant.compiler.program import Program, Rows
from locant.data import ragged
from locant.data.ragged import Array
from locant.engines.cuts import solve_program
from locant.engines.solved import Solved
from locant.families.allocation.flows import Flows
from locant.families.allocation.problem import ROUNDING, Allocation
from locant.runtime.limits import Limits

_BROKEN = 1e-6
_LEAST_REMAINDER = 1e-3


def sites_that_hold(problem: Allocation, limits: Limits) -> Solved:
    """An infinite bound proves that there are none. No client may be optional. Side rules on pairs are left out."""
    rules, flows, once = problem.rules, Flows(problem), np.ones(problem.clients)
    reach = Rows("reach", problem.ptr, problem.site, np.ones(len(problem.site)), once, once * np.inf)
    count = Rows.dense("count", np.ones((1, problem.sites)), problem.fewest, rules.most)
    side = problem.side[np.flatnonzero(ragged.total(problem.side.atom >= problem.sites, problem.side.ptr) == 0)]
    own = Rows("side", side.ptr, side.atom, side.coef, np.full(len(side), -np.inf), -side.const)
    program = Program(
        np.zeros(problem.sites),
        rules.required.astype(float),
        rules.allowed.astype(float),
        np.ones(problem.sites, dtype=bool),
        [reach, count, own, hall_rows(problem, [once > 0])],
        separators=[partial(_broken, flows)],
    )
    return solve_program(program, limits)


def hall_rows(problem: Allocation, groups: list[Array]) -> Rows:
    """Each as `… >= 1`."""
    demand = ragged.least(problem.load, problem.ptr)
    rows: list[Array] = []
    for is_member in groups:
        need = float(demand @ is_member) * (1 - 2 * ROUNDING)
        held = np.minimum(
            np.bincount(problem.site, (demand * is_member)[problem.client], problem.sites), problem.capacity
        )
        if need > 0 and held.any():
            rows.append(np.minimum(held / need, 1.0))
            sites = need / held.max()
            if sites > 1 and (remainder := sites % 1) > _LEAST_REMAINDER:
                rows.append(np.minimum(held / held.max() / remainder, 1.0) / math.ceil(sites))
    return Rows.dense("hall", np.reshape(rows, (-1, problem.sites)), 1.0, np.inf)


def _broken(flows: Flows, openness: Array) -> Rows:
    problem, openness = flows.problem, np.clip(openness, 0.0, 1.0)
    is_short = flows.competing(flows.solve(openness)[1])
    pairs = np.flatnonzero(is_short[problem.client] & (openness[problem.site] > _BROKEN))
    nodes = problem.clients + problem.sites
    links = csr_array(
        (np.ones(len(pairs)), (problem.client[pairs], problem.clients + problem.site[pairs])), shape=(nodes, nodes)
    )
    part = connected_components(links, directed=False)[1][: problem.clients]
    rows = hall_rows(problem, [is_short & (part == k) for k in np.unique(part[is_short])])
    return rows.take(np.flatnonzero(ragged.total(rows.coefs * openness[rows.cols], rows.ptr) < 1 - _BROKEN))
