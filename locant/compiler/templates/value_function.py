"""Value-function rows. With x the leader's plan, y the follower's answer, g its cost and v any answer,

    v is feasible for x   implies   g(x, y) <= g(x, v)          (Lozano and Smith 2017).

A best answer to x cuts off every worse one. The row is stronger the more plans v is feasible for, so a set chosen from
what the leader leaves keeps only the members that x leaves it (Fischetti, Ljubić, Monaci and Sinnl 2019). If more
members never hurt the follower, it can make up the number with any others, and the count need not hold for v.

A pessimistic follower's y is the leader's worst among its best answers. With F the leader's cost,

    v is feasible for x and g(x, v) <= g(x, y)   implies   F(x, y) >= F(x, v), and the leader's rules hold at (x, v).
"""

from functools import lru_cache

import numpy as np

from locant.compiler.encodings.encoder import Encoder
from locant.compiler.lowering.core import Lowering
from locant.compiler.lowering.decisions import declare
from locant.compiler.lowering.lists import contained, with_roles
from locant.compiler.lowering.numbers import at_most
from locant.compiler.lowering.requirements import Demand, all_hold, require, require_comparison
from locant.compiler.lowering.task import Lowered, cost_of
from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.graph import TermGraph
from locant.compiler.terms.logic import all_of
from locant.evaluator.instance import Follower
from locant.evaluator.slots import Plan, Slot
from locant.evaluator.task import mentions_follower
from locant.evaluator.units import is_continuous
from locant.lang.diagnostics import NotSupported
from locant.lang.model import ChosenSet, Objective
from locant.lang.nodes import CONTINUOUS, EXACT, Node, Tolerance


def add_answer(lowered: Lowered, follower: Follower, answer: Plan) -> None:
    own = {slot.decision for slot in follower.slots}
    pools = {slot: slot.decision.axes[0] for slot in answer if isinstance(slot.decision, ChosenSet)}
    trailing = {
        s: pool for s, pool in pools.items() if lowered.lowering.is_open(pool) and own.isdisjoint(pool.decisions)
    }
    try:
        _add_row(lowered, follower, answer, trailing)
    except NotSupported:
        # Some expressions, such as `ordered`, need a set of known size.
        _add_row(lowered, follower, answer, {})


def _add_row(lowered: Lowered, follower: Follower, answer: Plan, trailing: dict[Slot, Node]) -> None:
    lower, graph, player = lowered.lowering, lowered.graph, follower.player
    other = lower.beside({slot: value for slot, value in answer.items() if slot not in trailing}, list(trailing))
    frame, objective = other.frame(follower.bindings), player.objectives[0]
    for slot, pool in trailing.items():
        is_left = contained(other, with_roles(other, pool, frame), np.zeros(slot.size, dtype=np.int64), slot.axes[0])
        other.literals_of[slot] = np.where(answer[slot] != 0, is_left, lit.FALSE)
    made_up = {slot.decision for slot in trailing if _never_hurts(lowered, follower, slot)}
    cost = cost_of(other, objective, frame)
    needs = [all_hold(other, r.truths, frame) for r in player.requirements if r.implied_by not in made_up]
    truths = np.concatenate([lit.negated(cost.up), *needs])
    graph.span = objective.span
    is_feasible = all_of(graph, np.array([0, len(truths)]), truths)
    demand = Demand(graph, f"{follower.name}_answer", objective.span)
    require_comparison(
        lower, demand, lowered.follower_costs[follower][0], "<=", cost, _tolerance(lowered, objective), is_feasible
    )


def add_worst_answer(lowered: Lowered, follower: Follower, answer: Plan) -> None:
    lower, graph, task, player = lowered.lowering, lowered.graph, lowered.task, follower.player
    other, goal = lower.beside(answer, []), task.instance.model.leader.objectives[0]
    theirs, ours = other.frame(follower.bindings), other.frame(task.bindings)
    truths = [all_hold(other, requirement.truths, theirs) for requirement in player.requirements]
    for objective, cost in zip(player.objectives, lowered.follower_costs[follower]):
        graph.span = objective.span
        truths.append(at_most(graph, cost_of(other, objective, theirs), cost, _tolerance(lowered, objective)))
    is_as_good = all_of(graph, np.array([0, len(truths)]), np.concatenate(truths))
    demand = Demand(graph, f"{follower.name}_worst", goal.span)
    for requirement in task.requirements:
        if mentions_follower(requirement.truths):
            require(other, demand, requirement.truths, ours, is_as_good)
    graph.span = goal.span
    costs = cost_of(other, goal, ours), cost_of(lower, goal, lower.frame(task.bindings))
    require_comparison(lower, demand, costs[0], "<=", costs[1], _tolerance(lowered, goal), is_as_good)


def _tolerance(lowered: Lowered, objective: Objective) -> Tolerance:
    if not is_continuous(objective.value):
        return EXACT
    return Tolerance(CONTINUOUS.relative, CONTINUOUS.absolute * lowered.task.instance.units.of(objective.value))


@lru_cache(maxsize=4)
def _never_hurts(lowered: Lowered, follower: Follower, slot: Slot) -> bool:
    player, size, task = follower.player, slot.decision.size, lowered.task
    if (
        len(follower.slots) > 1
        or any(r.implied_by is None for r in player.requirements)
        or not size
        or size[1].decisions
    ):
        return False
    # The task's own terms assume the count, and this is about sets that fall short of it.
    slots = [open_ for open_ in task.instance.slots if open_ in lowered.lowering.open_slots]
    lower = Lowering(task.instance, task.fixed, slots, TermGraph())
    for open_ in slots:
        declare(lower, open_)
    lower.graph.counts.clear()
    cost, probe = cost_of(lower, player.objectives[0], lower.frame(follower.bindings)), Encoder(lower.graph.copy())
    probe.wants_less(Affine.chain([cost.finite, Affine.of_literals(cost.up), -Affine.of_literals(cost.down)]))
    probe.terms(probe.graph.terms)
    return not len(probe.sides(lower.cells[slot])[0])
