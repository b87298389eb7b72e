"""The referee of the Stackelberg master, whose points hold the follower's answer too."""

import numpy as np

from locant.compiler.builder import anything_but
from locant.compiler.program import Rows
from locant.data.ragged import Array
from locant.engines.no_good import improve_exactly
from locant.families.games.competition.formulation.share import levels
from locant.families.games.competition.formulation.stackelberg import TIE, exclusive_clients, kindest_answer, two_firms
from locant.families.games.competition.problem import Contest
from locant.families.games.minmax.opponents import Opponent, Reply
from locant.families.games.minmax.referee import Referee
from locant.runtime.limits import Limits


class StackelbergReferee(Referee):
    def __init__(self, problem: Contest, limits: Limits) -> None:
        assert problem.theirs is not None
        ours, theirs = levels(problem.ours), levels(problem.theirs)
        gain = theirs.form(problem.follower, problem.leader).swapped()
        self._share = ours.form(problem.leader, problem.follower)
        self._firms = two_firms(gain, ours, theirs, exclusive_clients(problem.ours, problem.theirs))
        super().__init__(self._firms.master, Opponent(gain, limits))

    def _enough(self, plan: Array, best: Reply) -> float:
        return (1.0 - TIE) * self._firms.theirs.share(best.answer, plan)

    def _is_best_answer(self, plan: Array, answer: Array, best: Reply) -> bool:
        is_enough = self._firms.theirs.share(answer, plan) >= self._enough(plan, best)
        return is_enough and self.opponent.follower.allows(answer)

    def _played_answer(self, plan: Array, best: Reply) -> Array:
        program = kindest_answer(self.master.form, self._share, plan, self._enough(plan, best))
        return improve_exactly(program, best.answer, lambda other: self._is_best_answer(plan, other, best), self.limits)

    def _cost(self, plan: Array, reply: Reply) -> float:
        return -self._firms.ours.share(plan, reply.answer)

    def _point(self, plan: Array, reply: Reply, answer: Array) -> Array:
        return self._firms.point(plan, answer, self._firms.theirs.share(reply.answer, plan))

    def _is_promising(self, plan: Array) -> bool:
        likeliest = self.pool.replies[self.pool.values(plan).argmax()]
        best = self.best.value
        return self._cost(plan, likeliest) < best and self._cost(plan, self._guess(plan)) < best

    def _last_word(self, x: Array, plan: Array) -> Rows:
        rows, answer = super()._last_word(x, plan), x[self._firms.answer] > 0.5
        best = self._judge(plan)
        is_clear = self.opponent.value(plan, best) > x[self.master.worst] + self._clearly
        if is_clear or self._is_best_answer(plan, answer, best):
            return rows
        # The answer falls short by so little that a solver may let it pass, yet it may be far kinder to the leader.
        pair = anything_but(np.append(np.arange(len(plan)), self._firms.answer), np.append(plan, answer))
        self.further_rows.append(pair)
        return Rows.stack("answers", [rows, pair])
