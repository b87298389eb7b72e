"""The routes for covering in continuous space."""

from functools import partial

from locant.compiler.lowering.task import Lowered
from locant.compiler.program import Program
from locant.compiler.structure.parts import Structure
from locant.engines.family import Match
from locant.engines.general import GeneralRoutes
from locant.engines.route import Outcome, Route
from locant.families import Setting, first_match
from locant.lang.diagnostics import NotSupported
from locant.runtime.limits import Limits


def matched(parts: Structure) -> Match:
    pooled = parts.lowered
    from locant.compiler.templates.candidates import TooManyCandidates
    from locant.families.planar_cover.offers import candidate_lowering

    with_candidates = candidate_lowering(pooled)
    made: list[Lowered] = []

    def discrete(limits: Limits) -> list[Route]:
        try:
            made[:] = made or [with_candidates(limits.expired)]
        except TooManyCandidates as excess:
            raise NotSupported(f"not supported: `candidates`, since {excess}", pooled.task.objective.span) from None
        fast = first_match(Setting.CLASSIC, Structure(made[0]), {}) if limits.solver in ("auto", "highs") else None
        return (fast.routes if fast else []) + GeneralRoutes(made[0]).routes()

    def run(is_exact: bool, limits: Limits) -> Outcome:
        return next(route for route in discrete(limits) if is_exact or route.method == "heuristic").run(limits)

    def program(limits: Limits) -> Program:
        return next(route.program(limits) for route in discrete(limits) if route.method == "compact" and route.program)

    exact = Route(
        "candidates", "the points where the balls' boundaries meet, then a discrete method", partial(run, True), program
    )
    return Match(
        "covering in continuous space",
        [
            exact,
            Route("heuristic", "local search over the same points", partial(run, False)),
        ],
    )
