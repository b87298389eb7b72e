"""The followers' answers to a plan: best for each, and among those the leader's best, or a pessimist's worst."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from locant.compiler.geometry.flattening import Flattened, is_on_the_globe
from locant.compiler.lowering.task import lower_task
from locant.compiler.structure.exposure import valued_threats
from locant.compiler.structure.reading import Mismatch, only_choice
from locant.data.ragged import Array
from locant.engines.pessimism import worst_answers
from locant.engines.route import Outcome, Solve
from locant.evaluator.instance import Follower
from locant.evaluator.slots import Plan, Slot
from locant.evaluator.task import Task, mentions_follower
from locant.lang.diagnostics import ModelError
from locant.lang.model import PlacedSet
from locant.runtime.limits import Limits


@dataclass
class Response(Outcome):
    answers: dict[Follower, Plan] = field(default_factory=dict)
    worst_answers: dict[Follower, Plan] = field(default_factory=dict)
    joint: Task | None = None
    """What is left to decide among the followers' best answers."""


def follower_costs(task: Task, follower: Follower, plan: Plan) -> Array:
    """Infinite if the plan breaks the follower's requirements."""
    theirs = task.answer(follower, plan)
    costs: Array = theirs.costs(theirs.evaluator({slot: plan[slot] for slot in follower.slots}))[0]
    return costs


def game_cost(task: Task, plan: Plan) -> float:
    """The evaluator's cost of a plan with its answers, whether or not these are the best ones."""
    if any(follower_costs(task, follower, plan)[0] == np.inf for follower in task.followers):
        return math.inf
    return task.cost(plan)


def _best_answer(solve: Solve, task: Task, follower: Follower, plan: Plan, limits: Limits, method: str) -> Outcome:
    answer = solve(task.answer(follower, plan), limits.inner(gap=0.0), method)
    if answer.cost == -math.inf and answer.plan is None:
        message = f"the follower `{follower.name}` is unbounded: it has no best answer"
        raise ModelError(message, follower.player.objectives[0].span, "limit its variables inside its own block")
    return answer


def respond(solve: Solve, task: Task, plan: Plan, limits: Limits, method: str = "auto") -> Response:
    """The plan holds at least what the followers see. The leader's other decisions are made for it."""
    response, whole, pinned = Response(), dict(plan), []
    for follower in task.followers:
        answer = _best_answer(solve, task, follower, plan, limits, method)
        if answer.plan is None:
            return Response(bound=math.inf if answer.bound == math.inf else -math.inf)
        whole |= answer.plan
        response.answers[follower] = answer.plan
        response.is_answer_proved &= answer.is_exact
        pinned.append((follower, tuple(follower_costs(task, follower, whole).tolist())))
    rest = task.holding(plan)
    answering = tuple(slot for follower in task.followers for slot in follower.slots)
    response.joint = replace(rest, slots=rest.slots + answering, followers=(), pinned=(*task.pinned, *pinned))
    if task.pessimists and (rest.slots or not is_indifferent(rest)):
        return _against_the_leader(solve, task, plan, response, limits, method)
    if not rest.slots:
        response.offer(Outcome(whole, task.cost(whole), is_answer_proved=response.is_answer_proved))
        if is_indifferent(rest):
            response.bound = response.cost if response.is_answer_proved else -math.inf
            return response
    best = solve(response.joint, limits.inner(gap=0.0), method)
    is_proved = response.is_answer_proved
    if best.cost < response.cost:
        response.plan, response.cost = None if best.plan is None else {**plan, **best.plan}, best.cost
    response.bound = min(best.bound, response.cost) if is_proved else -math.inf
    response.is_answer_proved = is_proved
    return response


def _against_the_leader(
    solve: Solve, task: Task, plan: Plan, response: Response, limits: Limits, method: str
) -> Response:
    """The leader's open decisions and the optimistic followers' ties are settled first, and the pessimists' last."""
    ties, response.joint, pessimists = response.joint, None, task.pessimists
    assert ties is not None
    last = {slot for follower in pessimists for slot in follower.slots}
    if first := tuple(slot for slot in ties.slots if slot not in last):
        pinned = tuple(pair for pair in ties.pinned if pair[0] not in pessimists)
        found = solve(replace(ties, slots=first, followers=pessimists, pinned=pinned), limits.inner(gap=0.0), method)
    else:
        given = {slot: value for follower in pessimists for slot, value in response.answers[follower].items()}
        theirs = replace(ties, pinned=tuple(pair for pair in ties.pinned if pair[0] in pessimists))
        found = worst_answers(solve, task, theirs, given, limits, method)
        if found.plan is not None:
            found.cost = task.cost({**plan, **found.plan})
        found.bound = found.cost if found.is_answer_proved else -math.inf
    response.is_answer_proved &= found.is_answer_proved
    response.cost, response.bound = found.cost, found.bound if response.is_answer_proved else -math.inf
    if found.plan is not None:
        response.worst_answers = {f: {slot: found.plan[slot] for slot in f.slots} for f in pessimists}
        response.plan = {**plan, **found.plan} if found.cost < math.inf else None
    return response


def is_indifferent(task: Task) -> bool:
    """Whether the leader, with its plan made, gets the same from all the followers' best answers."""
    theirs = {o.value for f in task.followers if f.player.each is None for o in f.player.objectives}
    watched = [r.truths for r in task.requirements] + [objective.value for objective, _ in task.limits]
    watched += [objective.value for objective in task.instance.model.leader.objectives[1:] if task.pessimists]
    if any(mentions_follower(node) and node not in theirs for node in watched):
        return False
    if task.objective.value in theirs or not mentions_follower(task.objective.value):
        return True
    if not any(isinstance(slot.decision, PlacedSet) for follower in task.followers for slot in follower.slots):
        return False
    try:
        flat = Flattened(task, is_hopeful=False).task if is_on_the_globe(task) else task
        lowered = lower_task(flat)
        valued_threats(lowered, only_choice(lowered.lowering, task.slots, "the leader")[1] if task.slots else None)
    except Mismatch:
        return False
    return True


def is_best_answer(solve: Solve, task: Task, follower: Follower, plan: Plan, limits: Limits) -> bool | None:
    """None if time ran out before a proof."""
    answer = _best_answer(solve, task, follower, plan, limits, "auto")
    if answer.plan is None:
        return False if answer.bound == math.inf else None
    given, best = follower_costs(task, follower, plan), follower_costs(task, follower, {**plan, **answer.plan})
    if any(
        cost > task.allowance(objective, least)
        for objective, cost, least in zip(follower.player.objectives, given, best)
    ):
        return False
    return True if answer.is_exact else None


def seen_slots(task: Task) -> list[Slot]:
    """The leader's open decisions that some follower's problem mentions. A pessimist heeds them all."""
    if task.pessimists:
        return list(task.slots)
    nodes = []
    for follower in task.followers:
        nodes += [objective.value for objective in follower.player.objectives]
        nodes += [requirement.truths for requirement in follower.player.requirements]
    seen = frozenset().union(*(node.decisions for node in nodes))
    return [slot for slot in task.slots if slot.decision in seen]
