"""The attacks that a search has met, and the oracle that finds more."""

import numpy as np

from locant.data.ragged import Array
from locant.engines.incumbent import Incumbent
from locant.engines.no_good import improve_exactly
from locant.engines.rulebook import Rulebook
from locant.families.games.interdiction.damage import Damage
from locant.families.games.interdiction.formulation import interdiction_form
from locant.families.games.interdiction.greedy_attacks import greedy_attacks
from locant.families.games.interdiction.losable import finite_game
from locant.families.games.interdiction.problem import Interdiction
from locant.families.games.interdiction.strongest import strongest_attack
from locant.families.games.minmax.formulation import best_choice
from locant.families.games.play import Play
from locant.runtime.limits import Limits, OutOfTime


class AttackPool:
    """Every method may raise `OutOfTime`."""

    def __init__(self, problem: Interdiction, limits: Limits) -> None:
        game = finite_game(problem, limits)
        self.limits, self._form = limits, interdiction_form(game)
        self.damage, self.defence, self.attack = Damage.of(self._form), Rulebook(game.defence), Rulebook(game.attack)
        self._budgets = self.attack.budgets_alone()
        self.best = Incumbent(Play.score, limits)
        self.attacks: dict[bytes, Array] = {}
        self.any_attack = self.attack.holding(game.attack.required, limits)

    def guesses(self, fortified: Array, bar: float) -> tuple[Array, Array]:
        """Attacks that heed the budgets but perhaps not the other rules, as columns, and their costs."""
        if self.limits.expired():
            raise OutOfTime
        damage = self._against(fortified)
        attacks = greedy_attacks(damage, self._budgets, bar, self.limits)
        return attacks, damage.costs(attacks)

    def legal(self, lost: Array) -> Array | None:
        """An attack that takes all these sites, if there is one. It joins the pool."""
        attack = self.attack.holding(lost, self.limits)
        if attack is not None:
            self.attacks.setdefault(attack.tobytes(), attack)
        return attack

    def judge(self, plan: Array, bar: float) -> Array:
        """An attack that costs a legal plan `bar`; failing that the best, whose cost is then the plan's value."""
        assert self.any_attack is not None
        damage = self._against(plan)
        start = greedy_attacks(damage, self._budgets, bar, self.limits)[:, 0]
        guess = self._completed(damage, start)
        guess = self.any_attack if guess is None else guess
        if self.best.plan is None:
            self.best.offer(Play(plan, guess, float(damage.costs(guess)), is_proved=False))
        # Clear of the bar, or another order of summation could pass off an early stop as the best attack.
        enough = bar + 1e-12 * (abs(bar) + abs(damage.base))
        relaxed = strongest_attack(damage, self.attack, start, enough, self.limits)
        attack = None if relaxed is None else self._completed(damage, relaxed)
        if attack is None:
            program = best_choice(self._form.follower, self._form.given_plan(plan))
            attack = max(improve_exactly(program, guess, self.attack.allows, self.limits), guess, key=damage.costs)
        self.attacks.setdefault(attack.tobytes(), attack)
        if (cost := float(damage.costs(attack))) < bar:
            self.best.offer(Play(plan, attack, cost))
        return attack

    def _against(self, fortified: Array) -> Damage:
        return self.damage.sparing(fortified | ~self.attack.rules.allowed)

    def _completed(self, damage: Damage, attack: Array) -> Array | None:
        """A legal attack that does at least the same damage."""
        matters = damage.spread((damage.tally(~attack) == 0).astype(np.float64)) > 0
        return attack if self.attack.allows(attack) else self.attack.holding(matters, self.limits)
