"""Solves any allocation problem by programs on short lists, which double for the clients that escape them.

The lists, and the rows share <= open, grow first on the continuous relaxation, where a round is cheap.
"""

import math
from dataclasses import replace

import numpy as np

from locant.backends.feasibility import rounded
from locant.backends.sessions import open_session
from locant.compiler.structure.rules import SiteRules
from locant.data import ragged
from locant.data.ragged import Array
from locant.engines.cuts import solve_program
from locant.engines.solved import Solved
from locant.families.allocation.incumbent import AllocationIncumbent
from locant.families.allocation.shortlists import Shortlists
from locant.runtime.limits import Limits
from locant.runtime.thresholds import threshold

FEW_PAIRS = 1_000
"""Up to here, the program has every pair and every row from the start."""
FEW_PAIRS_TO_LIST = 4_000
"""Up to here, it has every pair."""
OPEN_SITES_IN_A_LIST = 4
_USED = 1e-9
_BROKEN = 1e-4


def only(rules: SiteRules, opened: Array) -> SiteRules:
    return replace(rules, required=opened | rules.required, allowed=opened & rules.allowed)


class Growth:
    """Among the plans that obey the rules given. With a bound for those `elsewhere`, it proves one for them all."""

    def __init__(
        self, incumbent: AllocationIncumbent, rules: SiteRules, price: Array | None = None, elsewhere: float = -math.inf
    ) -> None:
        """The pairs that cost less than their client's price are expected to matter."""
        self._elsewhere = elsewhere
        self.incumbent, self.problem, self.rules = incumbent, incumbent.problem, rules
        problem = incumbent.problem
        self._is_live = rules.allowed[problem.site]
        self._rank = ragged.running_total(self._is_live, problem.ptr) - 1
        # Conditions on shares, which is what extras mostly are, tend to leave the relaxation nothing to go on.
        is_small = self._is_live.sum() <= threshold(FEW_PAIRS, 0) or (
            len(problem.extras.cost) and len(problem.cost) <= threshold(FEW_PAIRS_TO_LIST, 0)
        )
        self._is_linked = self._is_live & bool(is_small)
        self._is_kept = self._is_live & (len(problem.cost) <= threshold(FEW_PAIRS_TO_LIST, 0))
        if price is not None:
            self._is_linked |= self._is_live & (problem.cost < price[problem.client])
        known = incumbent.opened
        opened = max(problem.fewest, rules.required.sum(), 0 if known is None else known.sum())
        sites = int(rules.allowed.sum())
        length = math.ceil(threshold(OPEN_SITES_IN_A_LIST, 0.1) * sites / max(opened or math.isqrt(sites), 1))
        self._lengthen(np.maximum(length, ragged.total(self._is_linked, problem.ptr)))
        self.bound = -math.inf

    def solve(self, limits: Limits) -> float:
        if (self._is_live & ~self._is_linked).any():
            if self.problem.has_a_cost:
                self.relax(limits)
            if self._has_a_choice and not self.problem.is_split:
                self.branch(limits.inner(seconds=limits.remaining() / 2), is_split=True)
        self.branch(limits, self.problem.is_split)
        return self.bound

    def relax(self, limits: Limits) -> None:
        while not self._is_done(limits):
            lists = self._lists()
            session = open_session(lists.program(self._is_linked, is_split=True), "highs")
            while True:
                answer = session.solve(limits.inner(), relax=True)
                self._note(answer.bound)
                if answer.x is None or self._is_done(limits):
                    return
                is_broken = answer.x[lists.shares] > answer.x[lists.site] + _BROKEN
                broken = np.flatnonzero(is_broken & ~self._is_linked[lists.pairs])
                if not len(broken):
                    break
                self._is_linked[lists.pairs[broken]] = True
                session.add_rows(lists.links(broken))
            if not self._grow(lists, answer.x):
                return

    def branch(self, limits: Limits, is_split: bool) -> None:
        """Splitting whole clients is a relaxation, which is much quicker to choose sites by."""
        problem = self.problem
        while not self._is_done(limits):
            lists, solved = self._solved(limits, is_split)
            self._note(solved.bound)
            if solved.x is None:
                return
            opened, has_grown = solved.x[: problem.sites] > 0.5, self._grow(lists, solved.x)
            # A site that is open by less than the solver's tolerance can let a share through.
            leaks = solved.x[lists.shares[~opened[lists.site]]].max(initial=0.0) > _USED
            if not has_grown and not leaks and is_split == problem.is_split:
                self.incumbent.offer(lists.plan(solved.x))
            elif self._has_a_choice:
                whole = self.incumbent.limits if self.incumbent.plan is not None else self.incumbent.limits.overtime()
                Growth(self.incumbent, only(self.rules, opened)).solve(
                    whole.inner(limits.gap / 2, whole.remaining() / 2)
                )
            if not has_grown:
                return

    @property
    def _has_a_choice(self) -> bool:
        return bool((self.rules.allowed & ~self.rules.required).any())

    def _solved(self, limits: Limits, is_split: bool) -> tuple[Shortlists, Solved]:
        problem, rules, opened = self.problem, self.rules, self.incumbent.opened
        is_within = opened is not None and ((rules.required <= opened) & (opened <= rules.allowed)).all()
        plan = self.incumbent.plan if is_within else None
        if plan is not None:
            self._is_kept |= self._is_live & (plan[problem.first_pair :] > 0)
        lists = self._lists()
        program = lists.program(self._is_linked, is_split)
        program.integer[: problem.sites] = self._has_a_choice
        start = None if plan is None else (np.arange(len(program.cost)), lists.point(plan))
        solved = solve_program(program, replace(limits, listener=lambda value, bound: self._note(bound)), start)
        return lists, solved if solved.x is None else replace(solved, x=rounded(program, solved.x))

    def _is_done(self, limits: Limits) -> bool:
        return self.bound >= self.incumbent.cutoff or self.incumbent.is_done or limits.expired()

    def _note(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        self.incumbent.prove(min(self.bound, self._elsewhere))

    def _lists(self) -> Shortlists:
        return Shortlists(self.problem, self.rules, self._is_kept, self._is_live & ~self._is_kept)

    def _grow(self, lists: Shortlists, x: Array) -> bool:
        escapes = x[lists.escapes] > _USED
        if escapes.any():
            self._lengthen(2 * np.bincount(lists.client, minlength=len(escapes)) * escapes)
        return bool(escapes.any())

    def _lengthen(self, lengths: Array) -> None:
        """Pairs of equal cost stay together, or escaping would cost nothing."""
        problem = self.problem
        is_listed = self._is_live & (self._rank < lengths[problem.client])
        dearest = ragged.greatest(np.where(is_listed, problem.cost, -np.inf), problem.ptr)
        self._is_kept |= self._is_live & (problem.cost <= dearest[problem.client])
