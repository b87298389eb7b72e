"""What every kind of random model is made from: seeded choices, units, data, and the record of one model."""

import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

NORMS = ("euclidean", "manhattan", "chebyshev", "lp(3)", "block([[1, 0], [0.5, 1], [-0.5, 1]])")
SIDE = 8
"""Of the square that holds the points, in units of length."""
TRAVEL = "sum(t.demand * dist(t, F) for t in towns)"
OPENING = "sum(s.cost for s in F)"


class Goal(NamedTuple):
    sense: str
    value: str
    unit: float
    """What the value is multiplied by, from unit scale to the drawn units."""


@dataclass
class Case:
    """A model and what may judge it. Only the judges of the case at unit scale are asked."""

    text: str
    data: dict
    units: Sequence[float]
    reworded: "Case | None" = None
    """A model with the same optimum."""
    optimum: Callable[[], float] | None = None
    """The first objective's, found without Locant."""
    attained: Callable[[], float] | None = None
    """The first objective of some plan, found without Locant."""
    is_listable: bool = True
    """Whether `enumerate` is a quick judge."""
    methods: Sequence[str] = ()
    """To run, in place of `auto` and a random choice of the others."""
    tolerance: float = 1e-5


def _block(title, lines):
    return [f"{title} {{", *(f"    {line}" for line in lines), "}"]


class Draw:
    """A seed's choices. With `is_plain` they are the same, except that units are 1, the origin 0 and big-Ms modest."""

    def __init__(self, seed, is_plain=False):
        self.seed, self.is_plain = seed, is_plain
        self.random, self.rng = random.Random(seed), np.random.default_rng(seed)
        drawn = [self._magnitude(-digits, digits) for digits in self.random.choices((0, 6, 12), (2, 3, 5), k=3)]
        self.length, self.weight, self.money = (1.0, 1.0, 1.0) if is_plain else drawn
        far = np.random.default_rng([seed, 1]).choice([0, 0, 0, 0, 1e3, -1e5]).item()
        self.origin = 0.0 if is_plain else far * self.length
        self.data = {}
        self._may_break_ties = True

    def pick(self, *options):
        return self.random.choice(options)

    def chance(self, probability):
        return self.random.random() < probability

    def maybe(self, probability, *options):
        """One of them in a list, or an empty list."""
        return [self.pick(*options)] if self.chance(probability) else []

    def _magnitude(self, least, most):
        return float(f"{10 ** self.random.uniform(least, most):.2g}")

    def ample(self, enough):
        """A number that means no more than `enough` does, such as a big-M. It may be up to 1e15 times as large."""
        factor = self._magnitude(0, 15)
        return repr(enough if self.is_plain else enough * factor)

    def points(self, towns, sites, uneven=0.2):
        """On a grid half the time, so that distances tie. With the chance `uneven`, demands span six powers of ten."""
        decimals = self.pick(0, 3)

        def places(count):
            x, y = self.origin + self.length * self.rng.uniform(0, SIDE, (2, count)).round(decimals)
            return {"id": [f"p{k}" for k in range(count)], "x": x, "y": y}

        demand = self.rng.integers(1, 10, towns) * 1.0
        if uneven and self.chance(uneven):
            demand *= 10 ** self.rng.uniform(-3, 3, towns)
            self._may_break_ties = False
        self.data["towns"] = places(towns) | {"demand": self.weight * demand}
        self.data["sites"] = places(sites) | {
            "cost": self.money * self.rng.integers(1, 20, sites),
            "capacity": self.weight * self.rng.integers(towns, 5 * towns, sites),
            "reach": self.length * self.rng.integers(2, 6, sites),
            "appeal": self.rng.integers(1, 5, sites),
            "built": (np.arange(sites) == 0) * 1,
        }
        self.data["fare"] = self.money / self.weight * self.rng.integers(1, 10, (towns, sites))

    def prohibit(self, probability, *columns, digits=15):
        """Perhaps makes some values of one column say "never", by a factor of 1e6 or more. Says whether it did."""
        if not self.chance(probability):
            return False
        column = self.pick(*columns)
        is_barred = self.rng.random(column.shape) < self.pick(0.2, 0.5)
        column[is_barred] = self._magnitude(6, digits) * self.pick(column.max(), column[is_barred])
        self._may_break_ties = False
        return True

    def norm(self):
        return self.pick(*NORMS[:2], *NORMS)

    def radius(self):
        return f" with radius = {self.pick('2 * length', '3 * length', 'sqrt(13) * length', 'sites.reach')}"

    def box(self, side):
        low, high = self.origin, self.origin + side * self.length
        return f"region = box([{low!r}, {low!r}], [{high!r}, {high!r}])"

    def side_rows(self, name="F", probability=0.3):
        return self.maybe(
            probability,
            f"require sum(s.cost for s in {name}) <= {self.random.randint(15, 40)} * money",
            f'require sites["p1"] {self.pick("in", "not in")} {name}',
            f'require sites["p1"] not in {name} or sites["p2"] in {name}',
        )

    def then(self, probability=0.25):
        """Perhaps a tie-breaker on the sites F. Never where numbers lie so far apart that a tie is open to doubt."""
        return self.maybe(
            probability * self._may_break_ties,
            Goal("minimize", OPENING, self.money),
            Goal("maximize", "sum(s.capacity for s in F)", self.weight),
            Goal("minimize", TRAVEL, self.weight * self.length),
            Goal("maximize", TRAVEL, self.weight * self.length),
        )

    def case(self, lines, goals, *, shared=(), follower=(), mood="", **judges):
        """With a follower, the lines and goals are the leader's, and those `shared` stand outside both blocks."""
        head = [f"param {name} = {getattr(self, name)!r}" for name in ("length", "weight", "money")]
        head += ["points towns", "points sites", "table fare[towns, sites]", "let old = [s for s in sites if s.built]"]
        lines = [*lines, *(f"{'then ' * (k > 0)}{goal.sense} {goal.value}" for k, goal in enumerate(goals))]
        if follower:
            lines = _block("leader us", lines) + _block(f"follower them {mood}".strip(), follower)
        return Case("\n".join([*head, *shared, *lines]), self.data, [goal.unit for goal in goals], **judges)
