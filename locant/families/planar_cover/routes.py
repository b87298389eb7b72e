"""The routes for covering in continuous space."""

from functools import partial

from locant.compiler.lowering.task import Lowered
from locant.compiler.program import Program
from locant.compiler.structure.reading import Mismatch
from locant.engines.general import program_routes
from locant.engines.route import Outcome, Route
from locant.families.classic import classic_routes
from locant.lang.diagnostics import NotSupported
from locant.runtime.limits import Limits


def candidate_routes(pooled: Lowered) -> tuple[str, list[Route]]:
    from locant.compiler.templates.candidates import TooManyCandidates
    from locant.families.planar_cover.offers import candidate_lowering

    with_candidates = candidate_lowering(pooled)
    made: list[Lowered] = []

    def discrete(limits: Limits) -> list[Route]:
        try:
            made[:] = made or [with_candidates(limits.expired)]
        except TooManyCandidates as excess:
            raise NotSupported(f"not supported: `candidates`, since {excess}", pooled.task.objective.span) from None
        try:
            fast = classic_routes(made[0])[1] if limits.solver in ("auto", "highs") else []
        except Mismatch:
            fast = []
        return fast + program_routes(made[0])

    def run(is_exact: bool, limits: Limits) -> Outcome:
        return next(route for route in discrete(limits) if is_exact or route.method == "heuristic").run(limits)

    def program(limits: Limits) -> Program:
        return next(route.program(limits) for route in discrete(limits) if route.method == "compact" and route.program)

    exact = Route(
        "candidates", "the points where the balls' boundaries meet, then a discrete method", partial(run, True), program
    )
    return "covering in continuous space", [
        exact,
        Route("heuristic", "local search over the same points", partial(run, False)),
    ]
