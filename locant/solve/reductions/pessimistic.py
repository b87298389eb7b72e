"""Games with a pessimistic follower. The optimistic game bounds them, and often has the same optimum."""

import math
from dataclasses import replace
from functools import partial

from locant.compiler.program import Program
from locant.engines.followers import is_indifferent, respond
from locant.engines.route import Outcome, Route, Solve
from locant.evaluator.task import Task
from locant.runtime.limits import Limits

_SHARE_FOR_THE_BOUND = 0.5


def pessimistic_routes(solve: Solve, task: Task, optimistic: list[Route], exact: list[Route]) -> list[Route]:
    """`exact` are the routes that heed the pessimism themselves."""
    if is_indifferent(task):
        return optimistic

    def run(route: Route, limits: Limits) -> Outcome:
        closer = next((other for other in exact if other.method == "cuts" and not other.is_a_first_try), None)
        is_last = closer is None or route.method == "heuristic"
        first = limits.inner(seconds=limits.remaining() * (1.0 if is_last else _SHARE_FOR_THE_BOUND))
        hoped = route.run(replace(first, listener=lambda _, bound: limits.report(bound=bound)))
        best = Outcome(bound=hoped.bound)
        if hoped.plan is not None:
            best.offer(respond(solve, task, {slot: hoped.plan[slot] for slot in task.slots}, limits.overtime()))
            best.close = hoped.close if limits.settled(best.cost, best.bound) else None
        limits.report(best.cost, best.bound)
        if closer is None or is_last or limits.expired() or limits.settled(best.cost, best.bound):
            return best
        closed = closer.run(limits)
        closed.offer(best)
        closed.bound = max(closed.bound, best.bound) if closed.cost > -math.inf else closed.bound
        return closed

    def program(limits: Limits) -> Program:
        return next(route.program(limits) for route in exact if route.program)

    def first_hoping(route: Route) -> Route:
        summary = f"the optimistic game ({route.summary}), then rows for the worst answers if they differ"
        return replace(route, summary=summary, run=partial(run, route), program=program if exact else None)

    tuned = [route for route in optimistic if not route.is_a_first_try and (route.method != "cuts" or not exact)]
    # A small game is listed sooner than it closes by rows, so that try goes before all but a tuned search.
    routes = [*(route for route in exact if route.is_a_first_try), *map(first_hoping, tuned)]
    routes.sort(key=lambda route: route.method != "search")
    return [*routes, *(route for route in exact if not route.is_a_first_try)]
