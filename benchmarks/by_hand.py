"""Hand-written programs on HiGHS for the suite `composed`. Each is named after its model, and returns the optimum."""

import time
from bisect import bisect_left
from typing import Any

import numpy as np
from by_hand_medians import Points, cover_with_mean, median_apart, median_with_cover, reliable_median, worst_failure
from milp import Array, Milp, OutOfSeconds, distances, numbered
from records import GAP, Job, Run, as_arrays
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path


def expected_cover(deadline: float, zones: Points, sites: Points, fleet: int, busy: float, reach: float) -> float:
    """A column for each further vehicle in reach (Daskin, 1983). Zones with the same sites in reach are merged."""
    covers, kind = np.unique(distances(zones, sites) <= reach, axis=0, return_inverse=True)
    demand = np.bincount(kind.ravel(), zones["demand"])
    zone, level = np.nonzero(np.arange(fleet) < (covers @ sites["bays"])[:, None])
    program = Milp(deadline)
    vehicles = program.columns(np.zeros(covers.shape[1]), sites["bays"], whole=True)
    increments = program.columns(-demand[zone] * (1 - busy) * busy**level)
    program.rows((0, vehicles, 1), upper=fleet)
    program.rows((zone, increments, 1), (numbered(demand)[:, None], vehicles, -1 * covers), upper=0)
    return -program.optimum()


def center_by_var(deadline: float, roads: Points, p: int) -> float:
    """Bisection over covers: on their linear programs first, and then upward from that bound."""
    nodes = max(roads["from"].max(), roads["to"].max())
    graph = coo_array((roads["length"], (roads["from"] - 1, roads["to"] - 1)), (nodes, nodes))
    away = shortest_path(graph.tocsr(), directed=False)
    radii = np.unique(away[away <= away.max(axis=1).min()])
    # Only the clients that some cover has missed get a row.
    watched = np.arange(nodes) == away.max(axis=1).argmax()

    def can_cover(radius: float, relaxed: bool) -> bool:
        covers, program = away <= radius, Milp(deadline, gap=1.0)
        opened, new = program.columns(np.ones(nodes), whole=True), np.flatnonzero(watched)
        program.rows((0, opened, 1), upper=p)
        while len(new):
            watched[new] = True
            program.rows((numbered(new)[:, None], opened, covers[new]), lower=1)
            if not program.solve(relaxed):
                return False
            missed = np.flatnonzero(covers @ program.values < 1 - 1e-5)
            new = missed[np.argsort(covers[missed].sum(axis=1))[:10]]
        return True

    low, step = bisect_left(radii, True, key=lambda radius: can_cover(radius, True)), 1
    while not can_cover(radii[high := min(low + step, len(radii)) - 1], False):
        low, step = high + 1, 2 * step
    return float(radii[bisect_left(radii, True, low, high, key=lambda radius: can_cover(radius, False))])


def _pulls(zones: Points, stores: Points) -> Array:
    return stores.get("area", 1.0) / np.maximum(distances(zones, stores), 1) ** 2


def _tangents(program: Milp, shares: Array, build: Array, pull: Array, at: Array) -> None:
    """Rows over the share a / (1 + a), at a = `at`. A store that alone pulls more counts only for its own share."""
    slope, height = (1 / (1 + at) ** 2)[:, None], (at / (1 + at)) ** 2
    lifted = np.where(pull <= at[:, None], slope * pull, pull / (1 + pull) - height[:, None])
    program.rows((numbered(at), shares, 1), (numbered(at)[:, None], build, -lifted), upper=height)


def _tighten(program: Milp, shares: Array, build: Array, pull: Array) -> None:
    """Tangents wherever the last solution overstates a share."""
    at = pull @ program.values[build]
    over = program.values[shares] > at / (1 + at) + 1e-6
    _tangents(program, shares[over], build, pull[over], at[over])


def store_formats(
    deadline: float, zones: Points, sites: Points, rivals: Points, formats: Points, budget: float
) -> float:
    """Outer approximation: a grid of sparse tangents, and lifted ones at the root and at each plan."""
    decay = _pulls(zones, {axis: sites[axis] for axis in "xy"}) / _pulls(zones, rivals).sum(axis=1, keepdims=True)
    pull, demand = np.kron(decay, formats["area"]), zones["demand"]
    program = Milp(deadline, GAP / 2)
    build = program.columns(np.zeros((decay.shape[1], len(formats["area"]))), whole=True)
    program.rows((numbered(build[:, :1]), build, 1), upper=1)
    program.rows((0, build, formats["cost"]), upper=budget)
    build, shares, total = build.ravel(), program.columns(-demand), program.columns(0 * demand, np.inf)
    program.rows((numbered(total), total, 1), (numbered(total)[:, None], build, -pull), upper=0)
    for share in np.linspace(0.05, 0.85, 9):
        program.rows((numbered(total), shares, 1), (numbered(total), total, -((1 - share) ** 2)), upper=share**2)
    for _ in range(2):
        program.optimum(relaxed=True)
        _tighten(program, shares, build, pull)
    best, start = 0.0, None
    while True:
        program.optimum(start=start)
        plan = program.values[build].round()
        if (won := demand @ (1 - 1 / (1 + pull @ plan))) > best:
            best, start = won, (build, plan)
        if -program.bound <= best * (1 + GAP):
            return best
        _tighten(program, shares, build, pull)


def cannibalisation(
    deadline: float, zones: Points, sites: Points, old: Points, rivals: Points, p: int, keep: float
) -> float:
    """The limit is not convex, so shares are exact: a column for each store's, tied to the share that the new leave.

    The envelopes of those products use the least and the most that p stores can pull. Tangents tighten the root.
    """
    ours, theirs, demand = _pulls(zones, old).sum(axis=1), _pulls(zones, rivals).sum(axis=1), zones["demand"]
    pull, sales = _pulls(zones, sites) / (ours + theirs)[:, None], demand * ours / (ours + theirs)
    most = np.sort(pull, axis=1)[:, ::-1].cumsum(axis=1)
    least_left, least_if_open = (
        1 / (1 + most[:, p - 1 : p]),
        1 / (1 + np.minimum(most[:, [p - 1]], most[:, [p - 2]] + pull)),
    )
    program = Milp(deadline)
    opened, taken = program.columns(np.zeros(pull.shape[1]), whole=True), program.columns(sales - demand)
    # For each zone and site: what the new stores leave if that site is open, and else 0.
    left, cell, zone = program.columns(0 * pull), numbered(pull), numbered(demand)
    program.columns(np.array([-sales.sum()]), 1, 1)
    program.rows((0, opened, 1), upper=p)
    program.rows((0, taken, sales), upper=(1 - keep) * sales.sum())
    program.rows((zone, taken, 1), (zone[:, None], left, -pull), lower=0, upper=0)
    program.rows((cell, left, 1), (cell, opened, -1 / (1 + pull)), upper=0)
    program.rows((cell, left, 1), (cell, opened, -least_if_open), lower=0)
    program.rows((cell, left, 1), (cell, taken[:, None], 1), (cell, opened, -1), lower=0)
    program.rows(
        (cell, left, 1), (cell, taken[:, None], 1), (cell, opened, -least_left), upper=1 - least_left + 0 * pull
    )
    program.rows((zone[:, None], left, 1), (zone, taken, p), upper=p)
    for _ in range(2):
        program.optimum(relaxed=True)
        _tighten(program, taken, opened, pull)
    return -program.optimum()


def _opened(program: Milp, sites: Points, demand: Array) -> Array:
    """With the row on their total capacity."""
    opened = program.columns(sites["fixed_cost"], whole=True)
    program.rows((0, opened, sites["capacity"]), lower=demand.sum())
    return opened


def _limit(program: Milp, sites: Points, opened: Array, flow: Array, size: Array | float, most: Array | float) -> None:
    """Capacities, and variable upper bounds. `flow` has a row for each site."""
    program.rows((numbered(opened)[:, None], flow, size), (numbered(opened), opened, -sites["capacity"]), upper=0)
    program.rows((numbered(flow), flow, 1), (numbered(flow), opened[:, None], -most), upper=0)


def single_source(deadline: float, sites: Points, customers: Points, cost: Array) -> float:
    program, demand = Milp(deadline), customers["demand"]
    serves = program.columns(cost.T, whole=True)
    program.rows((numbered(demand), serves, 1), lower=1, upper=1)
    _limit(program, sites, _opened(program, sites, demand), serves, demand, 1.0)
    return program.optimum()


def two_stage(
    deadline: float, plant_sites: Points, depot_sites: Points, customers: Points, inbound: Array, outbound: Array
) -> float:
    program, demand = Milp(deadline), customers["demand"]
    haul, deliver = program.columns(inbound, np.inf), program.columns(outbound, demand)
    depot = numbered(depot_sites["capacity"])
    program.rows((numbered(demand), deliver, 1), lower=demand, upper=demand)
    program.rows((depot, haul, 1), (depot[:, None], deliver, -1), lower=0, upper=0)
    for sites, flow, room in ((plant_sites, haul, depot_sites["capacity"]), (depot_sites, deliver, demand)):
        _limit(program, sites, _opened(program, sites, demand), flow, 1.0, np.minimum(sites["capacity"][:, None], room))
    return program.optimum()


_MEDIANS = median_with_cover, cover_with_mean, median_apart, reliable_median, worst_failure
_OTHERS = expected_cover, center_by_var, store_formats, cannibalisation, single_source, two_stage
PROGRAMS = {program.__name__: program for program in (*_MEDIANS, *_OTHERS)}


def solve(job: Job) -> tuple[Run, Any]:
    """The job's `method` names the program."""
    try:
        return Run(
            "optimal", objective=PROGRAMS[job.method](time.perf_counter() + job.limit, **as_arrays(job.given))
        ), None
    except OutOfSeconds:
        return Run("stopped"), None
