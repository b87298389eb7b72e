"""One facility and a plain sum of distances on the globe, which is proved on the sphere itself."""

import math

import numpy as np

from locant.compiler.geometry.flattening import Flattened
from locant.compiler.lowering.task import lower_task
from locant.compiler.structure.reading import Mismatch
from locant.engines.route import Outcome, Route
from locant.evaluator.task import Task
from locant.families.ordered.match import find_ordered
from locant.families.weber.sphere import WIDEST_CAP, weber_on_sphere
from locant.runtime.limits import Limits


def sphere_routes(task: Task, flat: Flattened) -> list[Route]:
    try:
        problem, offset = find_ordered(lower_task(flat.task, is_pooled=True))
    except Mismatch:
        return []
    is_a_sum = np.isinf(problem.cap).all() and problem.ranks[0] == problem.ranks[-1]
    if problem.count > 1 or not is_a_sum or problem.region is not None or flat.angle > WIDEST_CAP:
        return []

    def run(limits: Limits) -> Outcome:
        degrees, weights = flat.map.in_degrees(problem.points), problem.weight * problem.ranks[0] * flat.radius
        point, value, bound = weber_on_sphere(degrees, weights, limits)
        cost = task.cost(plan := {task.slots[0]: point[None]})
        is_agreed = math.isclose(cost, value + offset, rel_tol=1e-9, abs_tol=1e-12 * weights.sum())
        return Outcome(plan, cost, cost - (value - bound) if is_agreed else bound + offset)

    return [Route("search", "descent on the sphere, proved by its slope", run)]
