"""A follower that may not pick the leader's sites, in a game where picking one would gain it nothing.

The bar can then be dropped: an answer loses its barred sites, and takes others if it needs the number.
"""

from dataclasses import dataclass

import numpy as np

from locant.compiler.lowering.task import Lowered
from locant.compiler.structure.reading import Mismatch, only_choice
from locant.compiler.structure.rules import SiteRules, site_rows, site_rules
from locant.compiler.terms.graph import Condition, Term
from locant.data.ragged import Array
from locant.evaluator.instance import Follower
from locant.evaluator.values import locate


@dataclass(frozen=True)
class Answering:
    rules: SiteRules
    twin: Array
    """For each of the follower's sites, the same site's number among the leader's, or -1."""
    is_barred: bool

    def answer(self, opened: Array, picked: Array) -> Array:
        """The model's answer, from one to the game without the bar."""
        if not self.is_barred:
            return picked
        is_free = (self.twin < 0) | ~opened[self.twin]
        picked = picked & is_free
        spare = np.flatnonzero(self.rules.allowed & is_free & ~picked)
        picked[spare[: max(0, self.rules.fewest - int(picked.sum()))]] = True
        return picked


def answering(lowered: Lowered, follower: Follower, leader_rules: SiteRules) -> Answering:
    our_slot, ours = only_choice(lowered.lowering, lowered.task.slots, "the leader")
    their_slot, theirs = only_choice(lowered.lowering, follower.slots, "the follower")
    twin, conditions = locate(our_slot.axes[0], their_slot.axes[0]), lowered.conditions_of(follower)
    others = [condition for condition in conditions if not _is_the_bar(condition, ours, theirs, twin)]
    rules, is_barred = site_rules(site_rows(lowered.graph, others, theirs), theirs.size), len(others) < len(conditions)
    can_drop = not rules.required.any() and (rules.rows.coefs >= 0).all()
    can_add = not len(rules.rows) and rules.allowed.sum() - leader_rules.most >= rules.fewest
    if is_barred and not (can_drop and (can_add or not rules.fewest)):
        raise Mismatch("the follower's requirements can fail for what the leader picks")
    return Answering(rules, twin, is_barred)


def _is_the_bar(condition: Condition, ours: Term, theirs: Term, twin: Array) -> bool:
    excess, common = condition.excess, np.flatnonzero(twin >= 0)
    if condition.guard is not None or condition.is_equality or (excess.sizes != 2).any():
        return False
    pairs = np.sort(np.column_stack([ours.first + twin[common], theirs.first + common]), axis=1)
    are_all = np.array_equal(np.unique(excess.atom.reshape(-1, 2), axis=0), np.unique(pairs, axis=0))
    return are_all and bool((excess.coef == 1).all() and (excess.const == -1).all())
