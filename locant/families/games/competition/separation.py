"""What branch-and-cut needs beyond the zero-sum case: regret's oracle, and the Stackelberg game's separator."""

import numpy as np

from locant.compiler.builder import anything_but
from locant.compiler.program import Rows
from locant.data.ragged import Array
from locant.engines.no_good import improve_exactly
from locant.families.games.competition.formulation.regret import greatest_regret
from locant.families.games.competition.formulation.share import ShareLevels, levels
from locant.families.games.competition.formulation.stackelberg import TIE, exclusive_clients, kindest_answer, two_firms
from locant.families.games.competition.problem import Contest
from locant.families.games.minmax.formulation import Bilinear
from locant.families.games.minmax.oracle import FollowerOracle, Reply
from locant.families.games.minmax.separator import AnswerSeparator
from locant.families.games.minmax.swaps import PrefixSwaps
from locant.runtime.limits import Limits


class RegretOracle(FollowerOracle):
    """The follower and a virtual leader together. The form is minus the leader's share."""

    def __init__(self, loss: Bilinear, ours: ShareLevels, limits: Limits) -> None:
        super().__init__(loss, limits)
        self._ours = ours

    def reply(self, answer: Array, plan: Array) -> Reply:
        swaps = PrefixSwaps(self.leader, self.form.leader.lists, -self.form.given_answer(answer), self.limits)
        return self._paired(answer, swaps.best_from([plan]))

    def guess(self, plan: Array, starts: list[Reply]) -> Reply:
        coefs, virtual = self.form.given_plan(plan), self._virtual(starts[0])
        harmful = self.reply(self._swaps(coefs).best_from([starts[0].answer]), virtual)
        found = [self._alternate(plan, coefs, start) for start in [*starts, harmful]]
        return max(found, key=lambda reply: self.value(plan, reply))

    def best(self, plan: Array, start: Reply) -> Reply:
        count = self.follower.nobody

        def is_sound(both: Array) -> bool:
            return self.follower.allows(both[:count]) and self.leader.allows(both[count:])

        program = greatest_regret(self._ours, self.form, plan)
        both = improve_exactly(program, np.append(start.answer, self._virtual(start)), is_sound, self.limits)
        # The plan itself is a virtual leader, which keeps rounding from making the regret negative.
        found = [self._paired(both[:count], both[count:]), start, self._paired(start.answer, plan)]
        return max(found, key=lambda reply: self.value(plan, reply))

    def _alternate(self, plan: Array, coefs: Array, reply: Reply) -> Reply:
        while True:
            virtual = self._virtual(reply)
            answer = self._swaps(coefs - self.form.given_plan(virtual)).best_from([reply.answer])
            if (answer == reply.answer).all():
                return reply
            following = self.reply(answer, virtual)
            if self.value(plan, following) <= self.value(plan, reply):
                return reply
            reply = following

    def _paired(self, answer: Array, virtual: Array) -> Reply:
        return Reply(answer, -self.form.value(virtual, answer), virtual)

    @staticmethod
    def _virtual(reply: Reply) -> Array:
        assert reply.virtual is not None
        return reply.virtual


class StackelbergSeparator(AnswerSeparator):
    """The master's points hold the follower's answer too."""

    def __init__(self, problem: Contest, limits: Limits) -> None:
        assert problem.theirs is not None
        ours, theirs = levels(problem.ours), levels(problem.theirs)
        gain = theirs.form(problem.follower, problem.leader).swapped()
        self._share = ours.form(problem.leader, problem.follower)
        self._firms = two_firms(gain, ours, theirs, exclusive_clients(problem.ours, problem.theirs))
        super().__init__(self._firms.master, FollowerOracle(gain, limits))

    def _enough(self, plan: Array, best: Reply) -> float:
        return (1.0 - TIE) * self._firms.theirs.share(best.answer, plan)

    def _is_best_answer(self, plan: Array, answer: Array, best: Reply) -> bool:
        is_enough = self._firms.theirs.share(answer, plan) >= self._enough(plan, best)
        return is_enough and self.oracle.follower.allows(answer)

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
        is_clear = self.oracle.value(plan, best) > x[self.master.worst] + self._clearly
        if is_clear or self._is_best_answer(plan, answer, best):
            return rows
        # The answer falls short by so little that a solver may let it pass, yet it may be far kinder to the leader.
        pair = anything_but(np.append(np.arange(len(plan)), self._firms.answer), np.append(plan, answer))
        self.further_rows.append(pair)
        return Rows.stack("answers", [rows, pair])
