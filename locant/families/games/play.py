"""What the methods of a two-player game look for."""

from dataclasses import dataclass, replace

from locant.data.ragged import Array
from locant.engines.incumbent import Found, Incumbent, Score


@dataclass(frozen=True)
class Play:
    """The leader's plan and the follower's answer, each as a truth value for each of that player's sites."""

    opened: Array
    answer: Array
    cost: float
    """To the leader."""
    is_proved: bool = True
    """Whether the answer is proved best for the follower and, among those, for the leader."""
    pool: tuple[Array, ...] = ()
    """In a result, the answers that the proof used, from which a cut model can start."""

    def score(self) -> Score:
        return Score(self.cost, is_proved=self.is_proved)


def with_pool(best: Incumbent[Play], answers: list[Array]) -> Found[Play]:
    if best.plan is None:
        return best.found()
    pool = {answer.tobytes(): answer for answer in [*answers, best.plan.answer]}
    return replace(best.found(), plan=replace(best.plan, pool=tuple(pool.values())))
