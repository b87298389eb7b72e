"""What the compiler makes of a model, as plain data."""

from typing import Any

from locant.backends.watch import Watch
from locant.evaluator.task import Task
from locant.lang.diagnostics import NotSupported
from locant.results.decisions import FORMAT
from locant.solve.route import METHODS
from locant.solve.routes.enumeration import enumeration_route
from locant.solve.solver import Solver
from locant.solve.survey import Survey, applicable


def explanation(solver: Solver, task: Task, method: str, watch: Watch) -> dict[str, Any]:
    found = solver.survey(task.stage([]))
    route = enumeration_route(solver.solve, found.task) if method == "enumerate" else found.route(method)
    if method != "auto":
        why = "it was asked for"
    elif route.method == "enumerate" and found.refusal is not None:
        why = f"the model is tiny, and the compiler says: {found.refusal.diagnostics[0].message}"
    else:
        why = f"it is the fastest exact method known for {found.structure}"
    decisions = [
        {
            "name": s.name,
            "kind": s.kind,
            "player": s.decision.player.name,
            "size": s.most if s.kind == "place" else s.size,
        }
        for s in task.instance.slots
    ]
    return {
        "format": FORMAT,
        "structure": found.structure,
        "sense": task.objective.sense,
        "decisions": decisions,
        "method": route.method,
        "how": route.summary,
        "why": why,
        "methods": applicable(solver.solve, found),
        "not_recognised": {name: reason for name, reason in found.reasons.items() if name not in METHODS},
        **_program(found, route.method if route.program else "auto", watch),
    }


def _program(found: Survey, method: str, watch: Watch) -> dict[str, Any]:
    try:
        route = found.program_route(method)
    except NotSupported:
        return {"program": None, "big_m": []}
    assert route.program is not None
    program = route.program(watch)
    return {
        "program": {"method": route.method, **program.size(), "relaxation": program.is_relaxation},
        "big_m": [{"rows": m.rows, "largest": m.largest, "origin": m.origin} for m in program.big_ms],
    }
