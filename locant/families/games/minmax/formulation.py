"""Bilinear min-max games, after Pessoa, Poss and Roboredo (2013), section 2.

With u(x) and v(y) the players' prefix variables, the game

    min over x in X of max over y in Y of u(x)' C v(y)

is the program: minimise z, subject to z >= u' C v(y) for every y in Y. Once y is fixed, no variable in u has a negative
coefficient, so u needs only its floor. A most broken row at a point, whole or not, is the follower's best answer to u.
"""

from dataclasses import dataclass, replace

import numpy as np

from locant.compiler.builder import Entries, ProgramBuilder, linear_rows
from locant.compiler.program import Program, Rows
from locant.compiler.structure.rules import SiteRules
from locant.data.ragged import Array
from locant.families.games.minmax.prefixes import PrefixColumns, PrefixLists, prefix_columns


@dataclass(frozen=True)
class BilinearSide:
    rules: SiteRules
    lists: PrefixLists
    prefix: Array
    """The player's factor in each term."""


@dataclass(frozen=True)
class Bilinear:
    """The sum of the terms `weight * u[leader.prefix] * v[follower.prefix]`, which lies between `least` and `most`."""

    leader: BilinearSide
    follower: BilinearSide
    weight: Array
    least: float
    most: float

    def given_plan(self, plan: Array) -> Array:
        """The coefficient of each of the follower's prefixes. The plan may be fractional."""
        return self._given(self.leader, plan, self.follower)

    def given_answer(self, answer: Array) -> Array:
        """The coefficient of each of the leader's prefixes."""
        return self._given(self.follower, answer, self.leader)

    def _given(self, fixed: BilinearSide, chosen: Array, free: BilinearSide) -> Array:
        terms = self.weight * fixed.lists.none_open(chosen)[fixed.prefix]
        return np.bincount(free.prefix, terms, free.lists.prefixes).astype(np.float64)

    def value(self, plan: Array, answer: Array) -> float:
        return float(self.given_plan(plan) @ self.follower.lists.none_open(answer))

    def negated(self) -> "Bilinear":
        return replace(self, weight=-self.weight, least=-self.most, most=-self.least)

    def swapped(self) -> "Bilinear":
        return replace(self, leader=self.follower, follower=self.leader)


@dataclass(frozen=True)
class MinMaxMaster:
    """A program whose first columns are the leader's sites, and whose column `worst` is z."""

    program: Program
    form: Bilinear
    unopened: PrefixColumns
    worst: int

    def row(self, answer: Array, constant: float = 0.0) -> Rows:
        """z >= constant + u' C v(answer)."""
        coefs = self.form.given_answer(answer)
        used = np.flatnonzero(coefs)
        entries: list[Entries] = [(0, self.worst, 1.0), (0, self.unopened.column[used], -coefs[used])]
        return linear_rows("answers", 1, entries, constant, np.inf)

    def point(self, plan: Array, worst: float) -> Array:
        point = np.zeros(len(self.program.cost))
        point[: len(plan)] = plan
        self.unopened.fill(point, plan)
        point[self.worst] = worst
        return point


def minmax_master(form: Bilinear, least: float, most: float) -> MinMaxMaster:
    """The master before any answer's row. z lies between `least` and `most`."""
    builder, leader = ProgramBuilder(), form.leader
    sites = builder.sites("leader", leader.rules)
    unopened = prefix_columns(builder, "leader_absent", leader.lists, sites, leader.prefix, ceiling=False)
    worst = builder.columns("worst_outcome", 1, least, most)
    builder.charge(worst, 1.0)
    return MinMaxMaster(builder.program(), form, unopened, int(worst[0]))


def best_choice(side: BilinearSide, coefs: Array) -> Program:
    """Maximises `coefs` times a player's prefix variables. The first columns are its sites."""
    builder, used = ProgramBuilder(), np.flatnonzero(coefs[1:]) + 1
    sites = builder.sites("chosen", side.rules)
    floor, ceiling = bool((coefs[used] < 0).any()), bool((coefs[used] > 0).any())
    unopened = prefix_columns(builder, "absent", side.lists, sites, used, floor, ceiling)
    builder.charge(unopened.column[used], -coefs[used])
    return builder.program()
