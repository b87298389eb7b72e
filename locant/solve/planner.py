"""Surveys a task: tries the reductions, then the families, and adds the general routes."""

from dataclasses import replace
from functools import partial

from locant.compiler.lowering.task import Lowered, lower_task
from locant.compiler.normal import normal_form
from locant.compiler.program import Program
from locant.compiler.structure.parts import Structure
from locant.compiler.structure.reading import Mismatch
from locant.engines.anywhere.programs import conic_routes
from locant.engines.bilevel import duality_routes, value_function_routes
from locant.engines.enumeration import last_resort
from locant.engines.family import Match
from locant.engines.followers import respond
from locant.engines.general import GeneralRoutes, descent_route, stopped_early
from locant.engines.heuristic.descent import Descent
from locant.engines.route import Outcome, Route, Solve
from locant.evaluator.task import Task
from locant.families import Setting, first_match, reason_of
from locant.lang.diagnostics import NotSupported
from locant.lang.model import PlacedSet
from locant.runtime.limits import Limits
from locant.solve.placing import IN_SPACE, add_searches, places_facilities
from locant.solve.reductions.bottleneck import Bottleneck
from locant.solve.reductions.core import CoreFirst
from locant.solve.reductions.globe import on_the_globe
from locant.solve.reductions.monotone import Monotone
from locant.solve.reductions.pessimistic import Pessimism
from locant.solve.reductions.reworded import Reworded
from locant.solve.reductions.short_lists import ShortListed
from locant.solve.reductions.unlinked import Unlinked
from locant.solve.survey import Survey


def survey(solve: Solve, task: Task, is_program_wanted: bool = False) -> Survey:
    found = Survey(task, "a general leader-follower game" if task.followers else "a general single-level model")
    if task.followers and not task.slots:
        found.structure = "the followers' answers to a settled plan"
        methods = ("search", "cuts", "duality", "compact", "heuristic")
        found.routes = [_answer_route(solve, task, method) for method in methods]
        return found
    if not is_program_wanted and _is_reworded(solve, found):
        return found
    try:
        if not _is_reduced(solve, found, is_program_wanted):
            _by_its_terms(solve, found, is_program_wanted)
    except NotSupported as refusal:
        found.refusal = refusal
    if not is_program_wanted and (monotone := Monotone.accept(solve, task)):
        match = monotone.match(partial(_stand_in, solve, found))
        found.structure, found.routes = match.structure, match.routes + found.routes
    if places_facilities(task):
        add_searches(solve, found, is_program_wanted)
    if not found.has("heuristic") and Descent.applies_to(task):
        found.routes.append(descent_route(task))
    if not any(slot.decision.is_continuous for slot in task.slots):
        found.routes.append(last_resort(solve, task))
    return found


def _is_reworded(solve: Solve, found: Survey) -> bool:
    """Whether it takes the routes of its normal form."""
    task = found.task
    if (form := normal_form(task)) is None or (normal := survey(solve, form.task)).refusal is not None:
        return False
    found.adopt(Reworded(solve, task, form, normal, partial(survey, solve, replace(task, is_literal=True))).match())
    found.reasons = normal.reasons
    if not any(slot.decision.is_continuous for slot in task.slots):
        found.routes.append(last_resort(solve, task))
    return True


def _is_reduced(solve: Solve, found: Survey, is_program_wanted: bool) -> bool:
    """Whether a reduction has taken the place of all other routes."""
    for accept in (
        on_the_globe,
        Pessimism.accept,
        *(() if is_program_wanted else (Unlinked.accept, ShortListed.accept)),
    ):
        if reduction := accept(solve, found.task):
            found.adopt(reduction.match(partial(_stand_in, solve, found)))
            return True
    return False


def _stand_in(solve: Solve, found: Survey, task: Task) -> Match:
    """The routes of a task that stands in for the surveyed one, whose reasons it then gives too."""
    other = survey(solve, task)
    found.reasons, found.refusal, found.lowered = other.reasons, other.refusal, found.lowered or other.lowered
    return Match(other.structure, [r for r in other.routes if r.method != "enumerate" or r.is_a_first_try])


def _by_its_terms(solve: Solve, found: Survey, is_program_wanted: bool) -> None:
    task = found.task
    is_placing = places_facilities(task)
    found.lowered = lowered = lower_task(task, is_pooled=is_placing)
    if task.followers:
        _game(solve, found, lowered)
        return
    found.reasons["duality"] = "there is no follower"
    if is_placing:
        found.structure = IN_SPACE
        _recognise(found, Setting.SPACE, Structure(lowered))
        found.routes += conic_routes(task)
        return
    parts, general = Structure(lowered), GeneralRoutes(lowered)
    if not is_program_wanted and not _recognise(found, Setting.CLASSIC, parts):
        try:
            found.adopt(Bottleneck(solve, lowered).match(partial(_stand_in, solve, found)))
        except Mismatch as mismatch:
            is_whole = _recognise(found, Setting.SITES, parts, {Bottleneck.NAME: str(mismatch)})
            if not is_whole and (core := CoreFirst.accept(solve, lowered, general)):
                found.adopt(core.match(partial(_stand_in, solve, found)))
    found.routes += general.routes(is_program_wanted)


def _recognise(found: Survey, setting: Setting, parts: Structure, earlier: dict[str, str] | None = None) -> bool:
    """The reasons against the families count only if none of them matches."""
    reasons = earlier or {}
    if match := first_match(setting, parts, reasons):
        found.adopt(match)
    else:
        found.reasons |= reasons
        found.reasons.setdefault("search", next(iter(reasons.values())))
    return match is not None


def _game(solve: Solve, found: Survey, lowered: Lowered) -> None:
    is_in_space = any(
        isinstance(slot.decision, PlacedSet) for follower in lowered.task.followers for slot in follower.slots
    )
    if is_in_space:
        found.reasons["search"] = "a follower places a facility"
    _recognise(found, Setting.GAME_IN_SPACE if is_in_space else Setting.GAME, Structure(lowered))
    for method, routes in (("duality", duality_routes), ("cuts", value_function_routes)):
        try:
            found.routes += [] if found.has(method) else routes(solve, lowered)
        except (Mismatch, NotSupported) as objection:
            found.reasons[method] = reason_of(objection)
    if "duality" in found.reasons:
        found.reasons["compact"] = found.reasons["duality"]
    if not found.has("heuristic") and found.has("duality"):
        found.routes.append(stopped_early(next(route for route in found.routes if route.method == "duality")))


def _answer_route(solve: Solve, task: Task, method: str) -> Route:
    def program(joint: Task | None, limits: Limits) -> Program:
        if joint is None:
            raise NotSupported(
                "not supported: a program for a plan with no answer, or with a pessimistic one", task.objective.span
            )
        build = survey(solve, joint).program_route("compact").program
        assert build is not None
        return build(limits)

    def run(limits: Limits) -> Outcome:
        response = respond(solve, task, {}, limits)
        return replace(response, close=partial(program, response.joint))

    def after_answers(limits: Limits) -> Program:
        return program(respond(solve, task, {}, limits).joint, limits)

    summary = "each follower's own problem, then the leader's best among their ties"
    return Route(method, summary, run, None if method in ("search", "heuristic") else after_answers)
