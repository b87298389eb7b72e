"""The separation problems: the follower's answer to a plan, guessed or proved."""

from dataclasses import dataclass

import numpy as np

from locant.data.ragged import Array
from locant.engines.no_good import improve_exactly
from locant.engines.rulebook import Rulebook
from locant.families.games.competition.formulation.regret import greatest_regret
from locant.families.games.competition.formulation.share import Levels
from locant.families.games.minmax.formulation import Bilinear, best_choice
from locant.families.games.minmax.swaps import Climber
from locant.runtime.limits import Limits


@dataclass(frozen=True)
class Reply:
    """A legal answer. Against any plan it gets at least `constant` plus the bilinear form."""

    answer: Array
    constant: float = 0.0
    virtual: Array | None = None
    """Under regret, a plan whose share against the answer is the constant."""


class Opponent:
    """Maximises the form."""

    def __init__(self, form: Bilinear, limits: Limits) -> None:
        self.form, self.limits = form, limits
        self.leader, self.follower = Rulebook(form.leader.rules), Rulebook(form.follower.rules)

    def value(self, plan: Array, reply: Reply) -> float:
        return reply.constant + self.form.value(plan, reply.answer)

    def reply(self, answer: Array, plan: Array) -> Reply:
        """`plan` is any legal one."""
        return Reply(answer)

    def guess(self, plan: Array, starts: list[Reply]) -> Reply:
        """At least as good as each start. The plan may be fractional."""
        return Reply(self._climber(self.form.given_plan(plan)).best_from([start.answer for start in starts]))

    def best(self, plan: Array, start: Reply) -> Reply:
        """Raises `OutOfTime`."""
        program = best_choice(self.form.follower, self.form.given_plan(plan))
        found = Reply(improve_exactly(program, start.answer, self.follower.allows, self.limits))
        return max(found, start, key=lambda reply: self.value(plan, reply))

    def _climber(self, coefs: Array) -> Climber:
        return Climber(self.follower, self.form.follower.lists, coefs, self.limits)


class RegretOpponent(Opponent):
    """The follower and a virtual leader together. The form is minus the leader's share."""

    def __init__(self, loss: Bilinear, ours: Levels, limits: Limits) -> None:
        super().__init__(loss, limits)
        self._ours = ours

    def reply(self, answer: Array, plan: Array) -> Reply:
        climber = Climber(self.leader, self.form.leader.lists, -self.form.given_answer(answer), self.limits)
        return self._paired(answer, climber.best_from([plan]))

    def guess(self, plan: Array, starts: list[Reply]) -> Reply:
        coefs, virtual = self.form.given_plan(plan), self._virtual(starts[0])
        harmful = self.reply(self._climber(coefs).best_from([starts[0].answer]), virtual)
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
            answer = self._climber(coefs - self.form.given_plan(virtual)).best_from([reply.answer])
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
