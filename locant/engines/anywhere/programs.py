"""The programs of a model that places facilities."""

from functools import cache

from locant.compiler.lowering.task import Lowered, lower_task
from locant.compiler.structure.reading import Mismatch
from locant.engines.formulation import Formulation
from locant.engines.general import stopped_early
from locant.engines.route import Route
from locant.evaluator.task import Task


def conic_routes(task: Task) -> list[Route]:
    """They lower the task facility by facility, which can be large, and so only when asked."""

    @cache
    def lowered() -> Lowered:
        return lower_task(task)

    @cache
    def formulation(is_lazy: bool) -> Formulation:
        return Formulation(lowered(), lowered().finite_graph(), is_lazy, is_conic=not is_lazy)

    def route(method: str, summary: str, is_lazy: bool) -> Route:
        def check() -> None:
            compiled = formulation(is_lazy).compiled()
            if is_lazy and compiled.coverage is None:
                raise Mismatch("the model asks more of its placed facilities than coverage and links")

        return Route(
            method, summary, lambda w: formulation(is_lazy).run(w), lambda w: formulation(is_lazy).program(w), check
        )

    cuts = route("cuts", "an integer program over who covers whom, with Helly cuts", is_lazy=True)
    compact = route("compact", "one program, with cones for the distances", is_lazy=False)
    return [cuts, compact, stopped_early(cuts), stopped_early(compact)]
