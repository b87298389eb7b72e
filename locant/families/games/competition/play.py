"""One solve's state: the best proved plan, the pool, and the leader's tree that offers the referee new plans."""

import math
from dataclasses import replace

from locant.data.ragged import Array
from locant.engines.found import Played
from locant.families.games.competition.coverage import begin, new_covering
from locant.families.games.competition.game import Game
from locant.families.games.competition.minimax import new_relaxation, next_unrefuted
from locant.families.games.competition.pool import SIZE, new_pool, remember
from locant.families.games.competition.problem import Contest
from locant.families.games.competition.referee import Referee, Verdict
from locant.families.games.competition.rules import Rules
from locant.families.games.competition.stackelberg import new_recent, next_hopeful
from locant.families.games.competition.tree import FINISHED, FOUND, WORK, restart
from locant.runtime.jit import SLICE, run
from locant.runtime.limits import Limits

_MOST_ANSWERS = 5000


class Match:
    def __init__(self, problem: Contest, game: Game, limits: Limits) -> None:
        self.game, self.limits = game, limits
        self.referee = Referee(problem, game, limits)
        self.plan: Array | None = None
        self.verdict: Verdict | None = None
        self.favourite: tuple[Array, Verdict] | None = None
        """The heuristic's plan, for when time runs out before any answer is proved."""
        self.ceiling = game.ceiling
        self._answers: dict[bytes, Array] = {}
        self._pool = new_pool(game)
        self._lead = new_covering(game.ours.own, game.leader, game.ours.weight)
        self._lead.bar[:] = game.ours.rival.nearest(game.follower.required)
        self._rules, self._tree = game.leader, self._lead.tree
        if game.theirs is None:
            self._relaxation = new_relaxation(game)
        else:
            self._recent = new_recent(game)

    @property
    def payoff(self) -> float:
        return -math.inf if self.verdict is None else self.verdict.payoff

    @property
    def work(self) -> int:
        trees = (self._tree, self.referee.leader.cover.tree, self.referee.follower.cover.tree)
        return sum(int(tree.at[WORK]) for tree in trees)

    def floor(self, payoff: float) -> float:
        """Only plans above this are worth having, given one with that payoff."""
        return max(-self.limits.cutoff(-payoff), payoff + self.game.ours.grain * 0.999)

    def judge(self, plan: Array, floor: float) -> Verdict:
        verdict = self.referee.judge(plan, floor)
        if len(self._answers) < _MOST_ANSWERS:
            self._answers[verdict.answer.tobytes()] = verdict.answer
        if self.game.theirs is None:
            remember(self._pool, self.game, verdict.answer, verdict.offset)
        if verdict.proved and verdict.payoff > self.payoff:
            self.plan, self.verdict = plan.copy(), verdict
            self.limits.report(value=0.0 - verdict.payoff)
        return verdict

    def start_tree(self, rules: Rules) -> None:
        """Over the plans that these rules allow, which are the leader's or stricter."""
        self._rules, self._lead = rules, replace(self._lead, rules=rules)
        if self.game.theirs is None:
            run(self.limits, restart, self._tree, rules)
        else:
            run(self.limits, begin, self._lead)

    def advance(self, floor: float) -> tuple[bool, Array | None]:
        """Whether the tree is finished, and a plan that may be above the floor if it stopped at one."""
        if self.game.theirs is None:
            why = run(self.limits, next_unrefuted, self._tree, self._rules, self._relaxation, self._pool, floor, SLICE)
        else:
            follow, exposure = self.referee.follower.cover, self.referee.exposure
            why = run(self.limits, next_hopeful, self._lead, follow, exposure, self._recent, floor, SLICE)
        return why == FINISHED, self._tree.opened.copy() if why == FOUND else None

    def prove(self) -> None:
        self.start_tree(self.game.leader)
        while self.ceiling > (floor := self.floor(self.payoff)):
            finished, plan = self.advance(floor)
            if plan is not None:
                self.judge(plan, floor)
            self._lower_ceiling(floor if finished else max(floor, float(self._tree.ceiling[0])))

    def _lower_ceiling(self, ceiling: float) -> None:
        if (grain := self.game.ours.grain) and math.isfinite(ceiling):
            ceiling = grain * math.floor(ceiling / grain + 1e-4)
        if ceiling < self.ceiling:
            self.ceiling = ceiling
            self.limits.report(bound=0.0 - max(ceiling, self.payoff))

    def result(self) -> Played:
        bound = 0.0 - max(self.ceiling, self.payoff)
        best = self.favourite if self.plan is None or self.verdict is None else (self.plan, self.verdict)
        if best is None:
            return Played(bound=bound)
        plan, verdict = best
        answers = [verdict.answer, *self._answers.values(), *self._pool.answer[: self._pool.at[SIZE]].copy()]
        pool = tuple({answer.tobytes(): answer for answer in answers}.values())
        return Played(plan, verdict.answer, 0.0 - verdict.payoff, bound, verdict.proved, pool)
