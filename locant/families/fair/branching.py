"""Chooses a split by what the like of it gained before, and tries out some that have no record (Achterberg, 2007)."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from locant.families.fair.generation import RelaxedNode
from locant.families.fair.incumbent import FairIncumbent
from locant.families.fair.node import FairNode
from locant.families.fair.splits import Dichotomy, by_fractions, by_load
from locant.families.fair.zones import SiteGroups, nested
from locant.runtime.thresholds import threshold

_MOST_TRIALS = 4
_WORTH_A_TRIAL = 0.5
_LEAST_GAIN = 1e-3
_CLEAR_LOSS = 0.25
"""If each half of a split by load loses this share of the gap, no other split is considered."""
_OPTIMISM = {"district": 3.0, "group": 3.0, "service": 0.5, "near": 0.25, "site": 0.25, "pair": 0.25}
"""Each kind of split starts as if so many trials had closed half the gap."""
_SPLITS_BEFORE_GROUPS = 10
"""Most searches end before the groups would repay SciPy's import."""


class SolvedNode(NamedTuple):
    node: FairNode
    relaxed: RelaxedNode

    @property
    def bound(self) -> float:
        """As a cost."""
        return -self.relaxed.bound


@dataclass(frozen=True)
class _Pseudocost:
    gains: tuple[float, float] = (0.0, 0.0)
    amounts: tuple[float, float] = (0.0, 0.0)

    def after(self, gains: tuple[float, ...], amounts: tuple[float, float]) -> "_Pseudocost":
        return _Pseudocost(*((a[0] + b[0], a[1] + b[1]) for a, b in ((self.gains, gains), (self.amounts, amounts))))

    def expects(self, split: Dichotomy) -> tuple[float, ...]:
        return tuple(gain / total * amount for gain, total, amount in zip(self.gains, self.amounts, split.amounts))


class PseudocostBrancher:
    def __init__(self, incumbent: FairIncumbent, solve: Callable[[FairNode], SolvedNode | None]) -> None:
        """`solve` gives None for a node that is done with."""
        self._incumbent, self._solve, self._splits = incumbent, solve, 0
        self._groups: SiteGroups | None = None
        self._of_kind: dict[str, _Pseudocost] = defaultdict(_Pseudocost)
        self._of_name: dict[tuple[str, Hashable], _Pseudocost] = {}

    def children(self, node: FairNode, relaxed: RelaxedNode) -> list[SolvedNode] | None:
        """The halves that remain, or None if the node cannot be split."""
        problem, gap = self._incumbent.problem, relaxed.bound - self._incumbent.target
        node = replace(node, bound=relaxed.bound, box=relaxed.box, columns=relaxed.kept)
        splits = by_load(node, relaxed, gap)
        if not splits or _score(self._hopes(splits[0], gap), gap) < (_CLEAR_LOSS * gap) ** 2:
            self._splits += 1
            if self._splits == threshold(_SPLITS_BEFORE_GROUPS, 1):
                self._groups = nested(problem)
            splits += by_fractions(problem, node, relaxed, self._groups)
        hopes = [_score(self._hopes(split, gap), gap) * (1 + 1e-3 * min(split.amounts)) for split in splits]
        best, most = None, -math.inf
        for at in np.argsort(hopes)[::-1][:_MOST_TRIALS].tolist():
            if hopes[at] < most * (1.0 if (splits[at].kind, splits[at].name) in self._of_name else _WORTH_A_TRIAL):
                continue
            halves, score = self._trial(splits[at], node.bound, gap)
            if len(halves) < 2:
                return halves
            if score > most:
                best, most = halves, score
        return best

    def _trial(self, split: Dichotomy, bound: float, gap: float) -> tuple[list[SolvedNode], float]:
        halves, key = list(map(self._solve, split.halves())), (split.kind, split.name)
        gains = tuple(gap if half is None else min(gap, bound - half.relaxed.bound) for half in halves)
        self._of_kind[split.kind] = self._of_kind[split.kind].after(gains, split.amounts)
        self._of_name[key] = self._of_name.get(key, _Pseudocost()).after(gains, split.amounts)
        return list(filter(None, halves)), _score(gains, gap)

    def _hopes(self, split: Dichotomy, gap: float) -> tuple[float, ...]:
        if split.kind == "load":
            return self._of_kind["load"].after(split.amounts, split.amounts).expects(split)
        if (record := self._of_name.get((split.kind, split.name))) is None:
            prior = _OPTIMISM[split.kind]
            record = self._of_kind[split.kind].after((prior * gap / 2,) * 2, (prior / 2, prior / 2))
        return record.expects(split)


def _score(gains: tuple[float, ...], gap: float) -> float:
    return math.prod(min(max(gain, _LEAST_GAIN * gap), gap) for gain in gains)
