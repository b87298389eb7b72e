"""The fair route."""

from locant.compiler.lowering.task import Lowered
from locant.compiler.templates.reading import Mismatch
from locant.solve.route import Route


def fair_routes(lowered: Lowered) -> tuple[str, list[Route]]:
    raise Mismatch("there is no such route")
