"""Simulated annealing: clients pass between facilities in short chains, and facilities move to other sites.

Every client within reach of a facility has one, since more load is never worse.
"""

from dataclasses import dataclass

import numpy as np

from locant.data.ragged import Array
from locant.families.fair.incumbent import FairIncumbent
from locant.families.fair.problem import Clusters, Fair
from locant.families.fair.worth import Worths, worth
from locant.runtime.jit import Record, kernel, run
from locant.runtime.limits import OutOfTime

DRAWS = 5
_MOVING, _JUMPING, _SHIFTING = 0.3, 0.06, 0.5
"""A step's first draw decides its kind."""
_FADING = 0.6
_STEPS_A_PAIR, _MOST_STEPS = 200, 5_000_000
_STEPS_AT_ONCE = 20_000
_STAGES = 20
_COLDEST = 1e-3


@dataclass(frozen=True, eq=False)
class AssignmentWalk(Record):
    ptr: Array
    client: Array
    holder_ptr: Array
    holder: Array
    weight: Array
    worths: Worths
    ranks: Array
    guide: Array
    """The ranks that the walk follows. They fade slowly, or a minimum would give it nothing to follow."""
    required: Array
    room: Array
    """How many more facilities each site takes."""
    site: Array
    reach: Array
    owner: Array
    load: Array
    utility: Array
    order: Array
    journal: Array
    """The step's changes so far: a client and its former owner."""
    best_site: Array
    best_owner: Array
    best: Array
    draws: Array
    """For each step, uniform numbers. The last of them is replaced by the loss that the step may make."""


def improve(incumbent: FairIncumbent, start: Clusters, length: float, heat: float) -> None:
    """Anneals from a legal plan for this share of the usual length, cooling from `heat` units."""
    incumbent.offer(start)
    steps = int(length * min(_STEPS_A_PAIR * len(start.owner) * len(start.site), _MOST_STEPS))
    stages = max(_STAGES, steps // _STEPS_AT_ONCE)
    walk = _new_walk(incumbent.problem, incumbent.worths, start, max(1, steps // stages))
    for temperature in np.geomspace(heat, _COLDEST, stages).tolist():
        before = walk.best[0]
        incumbent.random.random(out=walk.draws)
        walk.draws[:, -1] = -temperature * incumbent.unit * np.log1p(-walk.draws[:, -1])
        try:
            run(incumbent.limits, anneal, walk, incumbent.problem.serves_all)
        except OutOfTime:
            return
        if walk.best[0] > before:
            incumbent.offer(Clusters(walk.best_site.copy(), walk.best_owner.copy()))


def _new_walk(problem: Fair, worths: Worths, start: Clusters, steps: int) -> AssignmentWalk:
    count, loads = len(start.site), problem.loads(start)
    ranks = np.ascontiguousarray(problem.averages[count].ranks)
    room = np.full(problem.sites, count if problem.shares_sites else 1) - np.bincount(start.site, None, problem.sites)
    return AssignmentWalk(
        ptr=problem.ptr,
        client=problem.client.astype(np.int64),
        holder_ptr=problem.holders[0],
        holder=problem.holders[1],
        weight=problem.weight,
        worths=worths,
        ranks=ranks,
        guide=np.maximum(ranks, ranks[0] * _FADING ** np.arange(count)),
        required=problem.required,
        room=room,
        site=start.site.copy(),
        reach=problem.reach(start.site),
        owner=start.owner.copy(),
        load=loads,
        utility=problem.utility.of(loads),
        order=np.argsort(loads),
        journal=np.zeros((2 * len(start.owner) + 2, 2), dtype=np.int64),
        best_site=start.site.copy(),
        best_owner=start.owner.copy(),
        best=np.array([-np.inf]),
        draws=np.zeros((steps, DRAWS)),
    )


@kernel(regroups=True)
def anneal(walk: AssignmentWalk, serves_all: bool) -> None:
    now = _score(walk)
    for step in range(len(walk.draws)):
        draw, moved, home = walk.draws[step], -1, -1
        if draw[0] < _MOVING:
            moved = int(draw[1] * len(walk.site))
            home, site = walk.site[moved], _destination(walk, walk.site[moved], draw)
            if walk.required[home] or walk.room[site] == 0 or site == home:
                continue
            changes = _move(walk, moved, site, draw[3])
        else:
            changes = _pass_on(walk, draw)
            if changes == 0:
                continue
        is_legal = True
        for change in range(changes):
            is_legal = is_legal and (walk.owner[walk.journal[change, 0]] >= 0 or not serves_all)
        score = _score(walk) if is_legal else now
        if is_legal and score >= now - draw[DRAWS - 1]:
            now = score
            _keep_if_best(walk)
            continue
        for change in range(changes - 1, -1, -1):
            _give(walk, walk.journal[change, 0], walk.journal[change, 1], change)
        if moved >= 0:
            _stand(walk, moved, home)


def _score(walk: AssignmentWalk) -> float:
    """A stale utility is marked as infinite."""
    order, total = walk.order, 0.0
    for rank in range(len(order)):
        facility, at = order[rank], rank
        while at > 0 and walk.load[order[at - 1]] > walk.load[facility]:
            order[at] = order[at - 1]
            at -= 1
        order[at] = facility
        if walk.utility[facility] == np.inf:
            walk.utility[facility] = worth(walk.worths, walk.load[facility])
    for rank in range(len(order)):
        total += walk.guide[rank] * walk.utility[order[rank]]
    return total


def _keep_if_best(walk: AssignmentWalk) -> None:
    total = 0.0
    for rank in range(len(walk.order)):
        total += walk.ranks[rank] * walk.utility[walk.order[rank]]
    if total > walk.best[0]:
        walk.best[0] = total
        for facility in range(len(walk.site)):
            walk.best_site[facility] = walk.site[facility]
        for client in range(len(walk.owner)):
            walk.best_owner[client] = walk.owner[client]


def _give(walk: AssignmentWalk, client: int, facility: int, changes: int) -> int:
    former = walk.owner[client]
    walk.journal[changes, 0], walk.journal[changes, 1], walk.owner[client] = client, former, facility
    if former >= 0:
        walk.load[former], walk.utility[former] = walk.load[former] - walk.weight[client], np.inf
    if facility >= 0:
        walk.load[facility], walk.utility[facility] = walk.load[facility] + walk.weight[client], np.inf
    return changes + 1


def _other_server(walk: AssignmentWalk, client: int, first: int) -> int:
    count = len(walk.site)
    for turn in range(first, first + count):
        facility = turn if turn < count else turn - count
        if walk.reach[facility, client] and facility != walk.owner[client]:
            return facility
    return -1


def _pass_on(walk: AssignmentWalk, draw: Array) -> int:
    """A client goes to another facility, which may pass one of its own back, or to a third."""
    client, first = int(draw[1] * len(walk.owner)), int(draw[2] * len(walk.site))
    giver, taker = walk.owner[client], _other_server(walk, client, first)
    if taker < 0:
        return 0
    changes = _give(walk, client, taker, 0)
    if draw[0] < _SHIFTING:
        return changes
    start, end = walk.ptr[walk.site[taker]], walk.ptr[walk.site[taker] + 1]
    begin = start + int(draw[3] * (end - start))
    for turn in range(begin, begin + end - start):
        other = walk.client[turn if turn < end else turn - end + start]
        if other != client and walk.owner[other] == taker:
            third = _other_server(walk, other, giver)
            if third >= 0:
                return _give(walk, other, third, changes)
    return changes


def _destination(walk: AssignmentWalk, site: int, draw: Array) -> int:
    """Mostly a site that shares a client with this one."""
    size = walk.ptr[site + 1] - walk.ptr[site]
    if draw[0] < _JUMPING or size == 0:
        return int(draw[2] * len(walk.room))
    spot = draw[2] * size
    client = walk.client[walk.ptr[site] + int(spot)]
    first = walk.holder_ptr[client]
    return walk.holder[first + int((spot - int(spot)) * (walk.holder_ptr[client + 1] - first))]


def _stand(walk: AssignmentWalk, facility: int, site: int) -> None:
    home = walk.site[facility]
    for entry in range(walk.ptr[home], walk.ptr[home + 1]):
        walk.reach[facility, walk.client[entry]] = False
    for entry in range(walk.ptr[site], walk.ptr[site + 1]):
        walk.reach[facility, walk.client[entry]] = True
    walk.room[home] += 1
    walk.room[site] -= 1
    walk.site[facility] = site


def _move(walk: AssignmentWalk, facility: int, site: int, draw: float) -> int:
    """The clients left behind go to their least loaded facility. Here it takes the free ones, then evens out."""
    home, changes = walk.site[facility], 0
    _stand(walk, facility, site)
    for entry in range(walk.ptr[home], walk.ptr[home + 1]):
        client, heir = walk.client[entry], -1
        if walk.owner[client] == facility and not walk.reach[facility, client]:
            for other in range(len(walk.site)):
                if walk.reach[other, client] and (heir < 0 or walk.load[other] < walk.load[heir]):
                    heir = other
            changes = _give(walk, client, heir, changes)
    start, end = walk.ptr[site], walk.ptr[site + 1]
    for entry in range(start, end):
        if walk.owner[walk.client[entry]] < 0:
            changes = _give(walk, walk.client[entry], facility, changes)
    begin = start + int(draw * (end - start))
    for turn in range(begin, begin + end - start):
        client = walk.client[turn if turn < end else turn - end + start]
        if walk.load[walk.owner[client]] - walk.weight[client] > walk.load[facility]:
            changes = _give(walk, client, facility, changes)
    return changes
