"""Finds the structure of a task, the routes that apply to it, and why the others do not."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

from locant.backends.watch import Watch
from locant.compiler.lowering.task import Lowered, lower_task
from locant.compiler.program import Program
from locant.compiler.templates.reading import Mismatch
from locant.evaluator.task import Task
from locant.lang.diagnostics import Diagnostic, NotSupported, listing
from locant.solve.answers import respond
from locant.solve.route import METHODS, Outcome, Route, Solve
from locant.solve.routes import any_game, known_games, single_level
from locant.solve.routes.enumeration import enumeration_route

Finder = Callable[[Lowered], tuple[str, list[Route]]]


@dataclass
class Survey:
    task: Task
    structure: str
    lowered: Lowered | None = None
    routes: dict[str, Route] = field(default_factory=dict)
    """By method, the fastest first."""
    reasons: dict[str, str] = field(default_factory=dict)
    """Why a faster structure or a method does not apply."""
    refusal: NotSupported | None = None

    def add(self, routes: list[Route]) -> None:
        for route in routes:
            self.routes.setdefault(route.method, route)

    def route(self, method: str, solver: str = "auto") -> Route:
        if method == "auto":
            exact = [route for route in self.routes.values() if route.method != "heuristic"]
            # Whoever names a solver wants it used.
            through_solver = [route for route in exact if route.program and solver not in ("auto", "highs")]
            if exact:
                return (through_solver or exact)[0]
        if method in self.routes:
            return self.routes[method]
        raise self._refused(method)

    def program_route(self, method: str) -> Route:
        if method == "auto":
            method = next((m for m in ("duality", "compact", "cuts") if m in self.routes), "compact")
        route = self.route(method)
        if route.program is None:
            raise self._refused(method, "it builds no program")
        return route

    def _refused(self, method: str, reason: str | None = None) -> NotSupported:
        if self.refusal is not None and reason is None:
            return self.refusal
        reason = reason or self.reasons.get(method)
        what = (
            "no method solves this model exactly" if method == "auto" else f"the method `{method}` for {self.structure}"
        )
        if method == "auto":
            reason = "; ".join(dict.fromkeys(self.reasons.values()))
        help = f"the methods that apply are {listing(self.routes)}" if self.routes else None
        message = f"not supported: {what}" + (f", since {reason}" if reason else "")
        return NotSupported([Diagnostic(message, self.task.objective.span, help)])


def survey(solve: Solve, task: Task) -> Survey:
    found = Survey(task, "a general leader-follower game" if task.followers else "a general single-level model")
    if task.followers and not task.slots:
        found.structure = "the followers' answers to a settled plan"
        found.add(
            [_answer_route(solve, task, method) for method in ("search", "cuts", "duality", "compact", "heuristic")]
        )
    else:
        try:
            found.lowered = lowered = lower_task(task)
            (_games if task.followers else _single_level)(solve, found, lowered)
        except NotSupported as refusal:
            found.refusal = refusal
    if not found.routes and not any(slot.decision.is_continuous for slot in task.slots):
        try:
            found.add([enumeration_route(solve, task, only_if_quick=True)])
        except NotSupported:
            pass
    return found


def _recognise(found: Survey, lowered: Lowered, finders: dict[str, Finder]) -> None:
    reasons = {}
    for name, finder in finders.items():
        try:
            found.structure, routes = finder(lowered)
        except Mismatch as mismatch:
            reasons[name] = str(mismatch)
        else:
            found.add(routes)
            return
    found.reasons |= reasons | {"search": next(iter(reasons.values()))}


def _single_level(solve: Solve, found: Survey, lowered: Lowered) -> None:
    found.reasons["duality"] = "there is no follower"
    if placed := [slot for slot in lowered.task.slots if slot.kind == "place"]:
        _recognise(found, lowered, {"a Weber problem": single_level.weber_routes})
        if not found.routes:
            help = "`choose` among candidate points instead"
            raise NotSupported(
                f"not supported: `place`, where {found.reasons['search']}", placed[0].decision.span, help
            )
        return
    _recognise(found, lowered, {"a median, center or covering problem": single_level.classic_routes})
    found.add(single_level.program_routes(lowered))


def _games(solve: Solve, found: Survey, lowered: Lowered) -> None:
    finders: dict[str, Finder] = {
        "a contest": known_games.contest_routes,
        "interdiction": known_games.interdiction_routes,
    }
    if any(slot.kind == "place" for follower in lowered.task.followers for slot in follower.slots):
        found.reasons["search"] = "a follower places a facility"
        finders = {"controversial facilities": known_games.controversy_routes}
    _recognise(found, lowered, finders)
    for method, routes in (("duality", any_game.duality_routes), ("cuts", any_game.value_function_routes)):
        try:
            found.add(routes(solve, lowered) if method not in found.routes else [])
        except Mismatch as mismatch:
            found.reasons[method] = str(mismatch)
        except NotSupported as refusal:
            found.reasons[method] = refusal.diagnostics[0].message.removeprefix("not supported: ")
    if "duality" in found.reasons:
        found.reasons["compact"] = found.reasons["duality"]
    if "heuristic" not in found.routes and "duality" in found.routes:
        found.add([single_level.stopped_early(found.routes["duality"])])


def _answer_route(solve: Solve, task: Task, method: str) -> Route:
    def program(joint: Task | None, watch: Watch) -> Program:
        if joint is None:
            raise NotSupported(
                "not supported: a program for a plan that leaves a follower no answer", task.objective.span
            )
        build = survey(solve, joint).program_route("compact").program
        assert build is not None
        return build(watch)

    def run(watch: Watch) -> Outcome:
        response = respond(solve, task, {}, watch)
        return replace(response, close=partial(program, response.joint))

    def after_answers(watch: Watch) -> Program:
        return program(respond(solve, task, {}, watch).joint, watch)

    summary = "each follower's own problem, then the leader's best among their ties"
    return Route(method, summary, run, None if method in ("search", "heuristic") else after_answers)


def applicable(solve: Solve, found: Survey) -> list[str]:
    methods = set(found.routes)
    try:
        if methods:
            methods.add(enumeration_route(solve, found.task).method)
    except NotSupported:
        pass
    return [method for method in METHODS if method in methods]
