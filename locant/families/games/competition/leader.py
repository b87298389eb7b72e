"""The leader's tree, which asks the oracle about each plan that the pool of answers cannot refute."""

from dataclasses import replace

from locant.data.ragged import Array
from locant.engines.incumbent import Found, Incumbent
from locant.families.games.competition.coverage import begin, new_covering
from locant.families.games.competition.game import Game
from locant.families.games.competition.minimax import new_relaxation, next_unrefuted
from locant.families.games.competition.oracle import ContestOracle
from locant.families.games.competition.pool import SIZE, new_pool, remember
from locant.families.games.competition.problem import Contest
from locant.families.games.competition.rules import FirmRules
from locant.families.games.competition.stackelberg import new_recent, next_hopeful
from locant.families.games.competition.tree import FINISHED, FOUND, WORK, restart
from locant.families.games.play import Play, with_pool
from locant.runtime.jit import SLICE, run
from locant.runtime.limits import Limits
from locant.runtime.thresholds import threshold

_MOST_ANSWERS = 5000


class LeaderSearch:
    def __init__(self, problem: Contest, game: Game, limits: Limits) -> None:
        self.game, self.limits = game, limits
        self.oracle = ContestOracle(problem, game, limits)
        self.best = Incumbent(Play.score, limits, step=game.ours.grain)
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
    def work(self) -> int:
        trees = (self._tree, self.oracle.leader.cover.tree, self.oracle.follower.cover.tree)
        return sum(int(tree.at[WORK]) for tree in trees)

    def judge(self, plan: Array, floor: float) -> Play:
        appraisal = self.oracle.judge(plan, floor)
        if len(self._answers) < _MOST_ANSWERS:
            self._answers[appraisal.answer.tobytes()] = appraisal.answer
        if self.game.theirs is None:
            remember(self._pool, self.game, appraisal.answer, appraisal.offset)
        play = Play(plan, appraisal.answer, 0.0 - appraisal.payoff, appraisal.proved)
        self.best.offer(play)
        return play

    def start_tree(self, rules: FirmRules) -> None:
        """Over the plans that these rules allow, which are the leader's or stricter."""
        self._rules, self._lead = rules, replace(self._lead, rules=rules)
        if self.game.theirs is None:
            run(self.limits, restart, self._tree, rules)
        else:
            run(self.limits, begin, self._lead)

    def advance(self, floor: float) -> tuple[bool, Array | None]:
        """Whether the tree is finished, and a plan that may be above the floor if it stopped at one."""
        work = threshold(SLICE, 3000)
        if self.game.theirs is None:
            why = run(self.limits, next_unrefuted, self._tree, self._rules, self._relaxation, self._pool, floor, work)
        else:
            follow, exposure = self.oracle.follower.cover, self.oracle.exposure
            why = run(self.limits, next_hopeful, self._lead, follow, exposure, self._recent, floor, work)
        return why == FINISHED, self._tree.opened.copy() if why == FOUND else None

    def prove(self) -> None:
        self.start_tree(self.game.leader)
        while not self.best.is_settled:
            floor = -self.best.cutoff
            finished, plan = self.advance(floor)
            if plan is not None:
                self.judge(plan, floor)
            self.best.prove(-floor if finished else -max(floor, float(self._tree.ceiling[0])))

    def result(self) -> Found[Play]:
        return with_pool(self.best, [*self._answers.values(), *self._pool.answer[: self._pool.at[SIZE]].copy()])
