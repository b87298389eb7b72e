"""The separation problems: the follower's answer to a plan, guessed or proved."""

from dataclasses import dataclass

from locant.data.ragged import Array
from locant.engines.no_good import improve_exactly
from locant.engines.rulebook import Rulebook
from locant.families.games.minmax.formulation import Bilinear, best_choice
from locant.families.games.minmax.swaps import PrefixSwaps
from locant.runtime.limits import Limits


@dataclass(frozen=True)
class Reply:
    """A legal answer. Against any plan it gets at least `constant` plus the bilinear form."""

    answer: Array
    constant: float = 0.0
    virtual: Array | None = None
    """Under regret, a plan whose share against the answer is the constant."""


class FollowerOracle:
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
        return Reply(self._swaps(self.form.given_plan(plan)).best_from([start.answer for start in starts]))

    def best(self, plan: Array, start: Reply) -> Reply:
        """Raises `OutOfTime`."""
        program = best_choice(self.form.follower, self.form.given_plan(plan))
        found = Reply(improve_exactly(program, start.answer, self.follower.allows, self.limits))
        return max(found, start, key=lambda reply: self.value(plan, reply))

    def _swaps(self, coefs: Array) -> PrefixSwaps:
        return PrefixSwaps(self.follower, self.form.follower.lists, coefs, self.limits)
