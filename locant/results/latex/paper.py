"""The whole document: the model, and then the program that the compiler builds for it."""

import os
from collections.abc import Sequence
from contextlib import suppress

from locant.compiler.lowering.task import lower_task
from locant.compiler.terms.graph import Term
from locant.engines.route import Route
from locant.evaluator.task import Task
from locant.lang.diagnostics import NotSupported
from locant.lang.model import PlacedSet
from locant.results.latex.layout import document
from locant.results.latex.model import ModelText
from locant.results.latex.program import ProgramText
from locant.results.latex.sources import Sources
from locant.results.latex.text import code, prose
from locant.runtime.limits import Limits
from locant.solve.solver import Solver
from locant.solve.survey import Survey

_TITLE = r"\section*{The single-level program}"


def paper(model: ModelText, program: Sequence[str] = ()) -> str:
    return document(os.path.basename(model.name), [*model.sections(), *program])


def program_sections(model: ModelText, solver: Solver, task: Task, method: str, limits: Limits) -> list[str]:
    """For a method that builds no program, the one that `compile` would write."""
    is_direct = method == "enumerate" or (method != "auto" and solver.survey(task).route(method).program is None)
    found = solver.survey(task, is_program_wanted=True)
    try:
        route = found.program_route("auto" if is_direct else method)
        sections = _text(model, found, route, limits).sections(route.method, route.summary)
    except NotSupported as refusal:
        return [_TITLE, f"There is none. The compiler says: {prose(refusal.diagnostics[0].message)}."]
    return [_TITLE, f"The method {code(method)} solves the model without a program." if is_direct else "", *sections]


def _text(model: ModelText, found: Survey, route: Route, limits: Limits) -> ProgramText:
    assert route.program is not None
    program, task = route.program(limits), found.task
    answers = {slot.name for follower in task.followers for slot in follower.slots}
    kinds = ["lazy"] if route.method == "cuts" and not task.followers else []
    kinds += ["both levels"] if route.method == "cuts" and any(c.name in answers for c in program.columns) else []
    kinds += ["pessimist"] if "both levels" in kinds and task.pessimists else []
    return ProgramText(program, Sources(model.statements, task.instance.model, _terms(found, route)), kinds)


def _terms(found: Survey, route: Route) -> list[Term]:
    """The survey pools placed facilities, and only `candidates` keeps them so."""
    lowered = found.lowered
    if route.method != "candidates" and any(isinstance(slot.decision, PlacedSet) for slot in found.task.slots):
        with suppress(NotSupported):
            lowered = lower_task(found.task)
    return lowered.graph.terms if lowered else []
