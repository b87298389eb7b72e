"""Finds the follower's answer to a plan, and so its payoff."""

import math
from dataclasses import dataclass

import numpy as np

from locant.compiler.structure.rules import SiteRules
from locant.data import ragged
from locant.data.ragged import Array
from locant.families.games.competition import programs
from locant.families.games.competition.coverage import BONUS, RECORD, STAKE, Covering, begin, maximise, new_covering
from locant.families.games.competition.game import TIE, Game, regret_payoff
from locant.families.games.competition.problem import Contest
from locant.families.games.competition.regret import Hindsight, most_regretted
from locant.families.games.competition.shares import UNREACHED, FirmLists
from locant.families.games.competition.stackelberg import kindest, new_exposure
from locant.families.games.competition.swaps import climb, new_swaps
from locant.runtime.jit import SLICE, run
from locant.runtime.limits import Limits
from locant.runtime.thresholds import threshold


def _slices() -> list[int]:
    """The work that a tree gets before a MILP takes over."""
    return [threshold(SLICE, 3000)] * 10


def _glance() -> int:
    """The work in which to look for a better refutation than the first."""
    return threshold(300_000, 1)


@dataclass(frozen=True)
class Appraisal:
    answer: Array
    payoff: float
    """Exact if `proved`. Otherwise the plan gets at most this, except in a Stackelberg game, where it is a guess."""
    proved: bool
    offset: float = 0.0


class Firm:
    """One firm's covering problems, by the tree and by a MILP where that takes too long."""

    def __init__(self, rules: SiteRules, side: FirmLists, cover: Covering, limits: Limits) -> None:
        self.rules, self.side, self.cover, self._limits = rules, side, cover, limits
        self.swaps = new_swaps(side, cover.rules)
        self._client = ragged.owners(side.lists.ptr)

    def any_plan(self) -> Array | None:
        if (self.cover.rules.limit >= 0).all():
            return self.cover.rules.required.copy()
        run(self._limits, begin, self.cover)
        for _ in _slices():
            finished = run(self._limits, maximise, self.cover, _glance())
            if self.cover.state[RECORD] > -math.inf:
                return self.cover.champion.copy()
            if finished:
                return None
        return programs.most_covering(self.rules, self.side, self.cover.bar, 0 * self.cover.weight[STAKE], self._limits)

    def climbed(self, start: Array, worth: Array) -> Array:
        self.swaps.worth[:], self.swaps.opened[:] = worth, start
        moves = 1 + SLICE // (1 + len(worth) + self.swaps.table.size)
        while run(self._limits, climb, self.swaps, moves) == moves:
            pass
        return self.swaps.opened.copy()

    def good_plan(self, start: Array, bar: Array, stake: Array) -> Array:
        return self.climbed(start, np.where(self.side.lists.rank < bar[self._client], stake[self._client], 0.0))

    def best_plan(self, start: Array, bar: Array, stake: Array, enough: float) -> tuple[Array, bool]:
        """And whether it is proved best: the search may stop early at a plan that covers `enough`."""
        cover, start = self.cover, self.good_plan(start, bar, stake)
        cover.bar[:], cover.weight[STAKE] = bar, stake
        run(self._limits, begin, cover)
        cover.champion[:], cover.state[RECORD] = start, stake[self.side.nearest(start) < bar].sum()
        for work in [_glance(), *_slices()]:
            finished = run(self._limits, maximise, cover, work)
            if finished or cover.state[RECORD] >= enough:
                return cover.champion.copy(), finished
        plan = programs.most_covering(self.rules, self.side, bar, stake, self._limits)
        if plan is None or stake[self.side.nearest(plan) < bar].sum() < cover.state[RECORD]:
            plan = cover.champion.copy()
        return plan, True


class ContestOracle:
    def __init__(self, problem: Contest, game: Game, limits: Limits) -> None:
        self._game, self._limits = game, limits
        ours, theirs = game.ours, game.theirs
        side, stake = (ours.rival, ours.weight) if theirs is None else (theirs.own, theirs.weight)
        self.leader = Firm(problem.leader, ours.own, new_covering(ours.own, game.leader, ours.weight), limits)
        self.follower = Firm(problem.follower, side, new_covering(side, game.follower, stake), limits)
        self.exposure = new_exposure(ours)
        self._last = game.follower.required

    def first_plan(self) -> Array | None:
        """None if either firm has no plan. Must come before any appraisal."""
        plan, answer = self.leader.any_plan(), self.follower.any_plan()
        if plan is None or answer is None:
            return None
        self._last = answer
        return plan

    def judge(self, plan: Array, floor: float = -math.inf) -> Appraisal:
        """Unproved only with a payoff at most the floor. So an infinite floor asks for a quick opinion."""
        rule = {"worst_case": self._worst_case, "regret": self._regret, "stackelberg": self._stackelberg}
        appraisal = rule[self._game.goal](plan, floor)
        self._last = appraisal.answer
        return appraisal

    def _at_risk(self, plan: Array) -> tuple[Array, Array]:
        bar = self._game.ours.own.nearest(plan)
        return bar, np.where(bar < UNREACHED, self._game.ours.weight, 0.0)

    def _worst_case(self, plan: Array, floor: float) -> Appraisal:
        bar, stake = self._at_risk(plan)
        answer, proved = self.follower.best_plan(self._last, bar, stake, stake.sum() * (1 + TIE) - floor)
        return Appraisal(answer, self._game.ours.share(plan, answer), proved)

    def _regret(self, plan: Array, floor: float) -> Appraisal:
        ours, harm, remake = self._game.ours, self.follower.cover, self.leader.cover
        bar, stake = self._at_risk(plan)
        answer, _ = self.follower.best_plan(self._last, bar, stake, -math.inf)
        hindsight, _ = self.leader.best_plan(plan, ours.rival.nearest(answer), ours.weight, -math.inf)
        run(self._limits, begin, harm)
        harm.state[RECORD] = stake.sum() - ours.share(plan, answer) + ours.share(hindsight, answer)
        harm.level[BONUS, 0], proved, work = math.inf, False, _glance()
        remade = Hindsight(hindsight, np.zeros_like(bar))
        while True:
            answer = harm.champion.copy()
            best = ours.share(hindsight, answer)
            payoff = regret_payoff(ours.share(plan, answer), best)
            if proved or payoff <= floor:
                return Appraisal(answer, payoff, proved, -best)
            proved = run(self._limits, most_regretted, harm, remake, remade, work)
            work = min(2 * work, SLICE)

    def _stackelberg(self, plan: Array, floor: float) -> Appraisal:
        ours, theirs, follower = self._game.ours, self._game.theirs, self.follower
        assert theirs is not None
        bar, hasty = theirs.rival.nearest(plan), floor == math.inf
        answer, proved = follower.best_plan(self._last, bar, theirs.weight, -math.inf if hasty else math.inf)
        share, enough = ours.share(plan, answer), theirs.share(answer, plan)
        if not proved:
            return Appraisal(answer, share, False)
        self.exposure.own[:] = ours.own.nearest(plan)
        run(self._limits, begin, follower.cover)
        follower.cover.champion[:], follower.cover.state[RECORD] = answer, share
        if any(run(self._limits, kindest, follower.cover, self.exposure, enough, work) for work in _slices()):
            answer = follower.cover.champion.copy()
        else:
            gains, harms = (theirs.own, bar, theirs.weight), (ours.rival, *self._at_risk(plan))
            kinder = programs.least_harming(follower.rules, gains, enough * (1 - TIE), harms, self._limits)
            if kinder is not None and ours.share(plan, kinder) > share:
                answer = kinder
        return Appraisal(answer, ours.share(plan, answer), True)
