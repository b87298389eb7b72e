"""What each solve claims, and whether those claims can all be true.

Claims are costs at unit scale, so every tolerance is relative: to the values compared, and to the model's own units.
"""

import math
from dataclasses import dataclass
from itertools import permutations

import locant


@dataclass(frozen=True)
class Claim:
    source: str
    cost: float = math.inf
    """Of a plan. Minus infinity says that the model is unbounded."""
    bound: float = -math.inf
    """No plan costs less. Infinity says that there is no plan."""
    tie_breakers: tuple[float, ...] = ()
    """Given only with a proof."""


def claim_of(source, solution, units, gap):
    if solution.status in ("infeasible", "unbounded"):
        end = math.inf if solution.status == "infeasible" else -math.inf
        return Claim(source, end, end)
    scale = (1 if solution.sense == "minimize" else -1) / units[0]
    cost = solution.objective * scale if solution.verified else math.inf
    bound = -math.inf if solution.bound is None else solution.bound * scale
    if solution.status != "optimal":
        return Claim(source, cost, bound)
    tie_breakers = tuple(value / unit for value, unit in zip(solution.tie_breakers, units[1:]))
    return Claim(source, cost, max(bound, cost - gap * abs(cost)), tie_breakers)


def references(plain, seconds):
    """The claims to hold a model against, from its case at unit scale."""
    judged = plain.reworded or plain
    method, gap = "enumerate" if judged.is_listable else "auto", 1e-6
    solution = locant.parse(judged.text).bind(**judged.data).solve(method=method, gap=gap, time_limit=seconds)
    source = f"{method} at unit scale{', reworded' * (judged is not plain)}"
    claims, sign = [claim_of(source, solution, judged.units, gap)], 1 if solution.sense == "minimize" else -1
    if plain.optimum:
        claims.append(Claim("an independent program", *[sign * plain.optimum()] * 2))
    if plain.attained:
        claims.append(Claim("a grid", sign * plain.attained()))
    return claims


def _is_below(a, b, tolerance):
    return a < b and (math.isinf(a) or math.isinf(b) or b - a > tolerance * max(abs(a), abs(b), 1))


def contradictions(claims, tolerance, gap):
    for one, other in permutations(claims, 2):
        if _is_below(one.cost, other.bound, tolerance):
            yield f"{other.source} proves {other.bound:.9g}, but {one.source} reaches {one.cost:.9g}"
        elif any(_is_below(a, b, tolerance + gap) for a, b in zip(one.tie_breakers, other.tie_breakers)):
            yield f"{one.source} breaks ties at {one.tie_breakers}, and {other.source} at {other.tie_breakers}"
