"""Starting cliques: cover the clashes within each facility, and then between each two that forced links join."""

from itertools import combinations

import numpy as np

from locant.compiler.geometry.demands import Demands
from locant.compiler.templates.helly.clashes import Clashes
from locant.data import ragged
from locant.data.ragged import Array
from locant.runtime.thresholds import threshold

MOST_ENTRIES = 200_000
_MOST_STEPS = 40_000
_MOST_BALLS = 1000
_MOST_PAIRS = 2000


def starting_cliques(demands: Demands, clashes: Clashes, kind: Array, is_open: Array) -> list[Array]:
    """Among the balls marked `is_open`. Facilities with the same balls share one search."""
    balls = np.flatnonzero(is_open)
    balls = balls[np.lexsort((kind[balls], demands.first[balls]))]
    own = np.split(balls, ragged.grouped(demands.first[balls], len(demands.regions))[1:-1])
    own = [some[:: len(some) // threshold(_MOST_BALLS, 3) + 1] for some in own]
    numbers: dict[bytes, int] = {}
    family = [numbers.setdefault(kind[some].tobytes(), len(numbers)) for some in own]
    alone = [((family[at],), some, 0) for at, some in enumerate(own) if len(some) > 1]
    pairs = []
    for a, b in combinations([at for at in clashes.linked if len(own[at])], 2):
        reach = tuple(float(clashes.reach(number, a, b)) for number in range(len(demands.norms)))
        if min(reach) < np.inf:
            pairs.append((reach, a, b))
    joined = [
        ((family[a], family[b], reach), np.concatenate([own[a], own[b]]), len(own[a]))
        for reach, a, b in sorted(pairs)[: threshold(_MOST_PAIRS, 3)]
    ]
    entries, steps = (limit // 2 if joined else limit for limit in (MOST_ENTRIES, _MOST_STEPS))
    return _covers(clashes, alone, entries, steps) + _covers(clashes, joined, entries, steps)


def _covers(clashes: Clashes, tasks: list[tuple[tuple, Array, int]], entries: int, steps: int) -> list[Array]:
    """Each task has a key that equal ones share, its balls, and where the second facility's start, if any."""
    families = len({key for key, _, _ in tasks})
    found: dict[tuple, list[Array]] = {}
    cliques = []
    for key, balls, split in tasks:
        if key not in found:
            clash = clashes.between(balls, balls)
            wanted = clash.copy()
            if split:
                wanted[:split, :split] = wanted[split:, split:] = False
            found[key] = _cover(clash, wanted, min(entries // len(tasks), steps // families))
        cliques += [balls[clique] for clique in found[key]]
    return cliques


def _cover(clash: Array, wanted: Array, entries: int) -> list[Array]:
    """Greedy cliques, each with as many wanted pairs as it can take, until all are in one or the entries are spent."""
    cliques, degree = [], wanted.sum(axis=1)
    while entries >= 2 and degree.any():
        members = [int(degree.argmax())]
        left = np.flatnonzero(clash[members[0]])
        score = wanted[members[0]] + degree / (len(degree) + 1)
        while len(left) and len(members) < entries:
            members.append(int(left[score[left].argmax()]))
            left = left[clash[members[-1], left]]
            score += wanted[members[-1]]
        clique = np.array(members)
        degree[clique] -= wanted[clique[:, None], clique].sum(axis=1)
        wanted[clique[:, None], clique] = False
        cliques.append(clique)
        entries -= len(clique)
    return cliques
