"""Plans from annealing, and the bound of the problem without its links."""

from dataclasses import dataclass, replace

import numpy as np

from locant.data.ragged import Array
from locant.families.linked.annealing import BEST, anneal, new_walk
from locant.families.linked.frame import WIDER, UnitFrame
from locant.families.linked.incumbent import LinkedIncumbent
from locant.families.linked.placing import deepened
from locant.families.linked.relaxation import OPEN, TeamRelaxation, improve_prices, list_columns, new_relaxation
from locant.families.linked.sets import LOOSE, CoverSets
from locant.runtime.jit import SLICE, Record, Runner, kernel

_MOST_STEPS, _MOST_RUNS = 200, 5
_HOT, _COLD = 0.15, 0.02
"""The first and last heat, as shares of what a facility covers and of a few clients' weight."""


class PositionAnnealer:
    def __init__(self, frame: UnitFrame, sites: Array, incumbent: LinkedIncumbent, run: Runner) -> None:
        self._frame, self._incumbent, self._run = frame, incumbent, run
        self._rng = np.random.default_rng(incumbent.limits.seed % 2**64)
        problem = frame.scaled
        assert incumbent.plan is not None, "a first plan lies in the region"
        standing = (incumbent.plan - frame.origin) / frame.scale
        sites = np.vstack([sites, problem.points.T])
        if problem.region is not None:
            sites = sites[problem.region.holds(sites.T)]
        # Sites may lie on the rim of a widened ball.
        loose = replace(problem, radii=problem.radii * LOOSE + 4 * frame.slack)
        self._walk = new_walk(loose, np.vstack([sites, standing[:1]]), int(self._rng.integers(2**30)))
        self.move_work = len(problem.weight) + 20 * len(problem.radii) + 5 * len(self._walk.reach)

    def improve(self, moves: int) -> None:
        """One cooling, from all facilities on one site."""
        walk, incumbent = self._walk, self._incumbent
        count = len(walk.position)
        walk.position[:] = walk.targets[self._rng.integers(len(walk.targets))]
        walk.level[BEST] = before = incumbent.covered
        share = max(incumbent.covered / count, float(walk.weight.mean()))
        hot, cold = _HOT * share, _COLD * min(share, 4 * float(walk.weight.mean()))
        cooling, step = (cold / hot) ** (1 / moves), 1 + SLICE // self.move_work
        try:
            for done in range(0, moves, step):
                self._run(anneal, walk, done == 0, hot * cooling**done, cooling, min(step, moves - done))
                if walk.level[BEST] >= incumbent.total - incumbent.bound:
                    break
        finally:
            if walk.level[BEST] > before:
                self._offer()

    def _offer(self) -> None:
        """The walk's radii are a little long, so a client on the rim may take a cone program to hold."""
        incumbent, positions = self._incumbent, self._frame.restored(self._walk.best)
        incumbent.offer(positions)
        if incumbent.covered < self._walk.level[BEST] * (1 - 1e-9):
            deep = deepened(incumbent.problem, positions, LOOSE * WIDER)
            if deep is not None:
                incumbent.offer(deep)


@dataclass(frozen=True, eq=False)
class _Unlinked(Record):
    lagrange: TeamRelaxation
    owner: Array
    anchor: Array
    barred: Array
    price: Array


@kernel(regroups=True)
def _improve_bound(root: _Unlinked, goal: float, aim: float, steps: int) -> float:
    list_columns(root.lagrange, root.owner, root.anchor, root.barred)
    return improve_prices(root.lagrange, root.price, goal, aim, steps)


def bound_unlinked(sets: CoverSets, incumbent: LinkedIncumbent, run: Runner, work: int) -> None:
    """A few runs of subgradient steps, each aiming less far below the last bound."""
    weight, count = incumbent.problem.weight, len(sets.kinds)
    owner, barred = np.full(len(weight), OPEN, dtype=np.int32), np.zeros((count, len(weight)), dtype=np.int32)
    root = _Unlinked(new_relaxation(sets, weight), owner, np.full(count, -1), barred, weight.copy())
    size = len(sets.item) + 10 * len(weight)
    steps = max(10, min(_MOST_STEPS, work // size // _MOST_RUNS))
    last, share = incumbent.total, 0.5
    for _ in range(_MOST_RUNS):
        if incumbent.is_settled:
            break
        bound = run(
            _improve_bound, root, incumbent.goal, last - share * (last - incumbent.covered) - 1e-3 * last, steps
        )
        incumbent.prove_covered(bound)
        last, share = bound, share / 2
