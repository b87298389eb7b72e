"""Finds the structure of a task, the routes that apply to it, and why the others do not."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

from locant.compiler.geometry.flattening import is_on_the_globe
from locant.compiler.lowering.task import Lowered, lower_task
from locant.compiler.program import Program
from locant.compiler.structure.reading import Mismatch
from locant.engines import bilevel
from locant.engines.enumeration import enumeration_route, last_resort
from locant.engines.followers import respond
from locant.engines.general import conic_routes, program_routes, stopped_early
from locant.engines.route import METHODS, Outcome, Route, Solve
from locant.evaluator.task import Task
from locant.families.allocation.routes import allocation_routes
from locant.families.classic import classic_routes
from locant.families.fair.routes import fair_routes
from locant.families.games.competition.routes import contest_routes
from locant.families.games.controversial.routes import controversy_routes
from locant.families.games.interdiction.routes import interdiction_routes
from locant.families.linked.routes import linked_routes
from locant.families.market_share.routes import attraction_routes
from locant.families.ordered.routes import ordered_routes
from locant.families.planar_cover.routes import candidate_routes
from locant.lang.diagnostics import Diagnostic, NotSupported, listing
from locant.runtime.limits import Limits
from locant.solve.reductions.bottleneck import bottleneck_routes
from locant.solve.reductions.monotone import monotone_route
from locant.solve.reductions.pessimistic import pessimistic_routes
from locant.solve.reductions.short_lists import short_list_routes

Finder = Callable[[Lowered], tuple[str, list[Route]]]


@dataclass
class Survey:
    task: Task
    structure: str
    lowered: Lowered | None = None
    routes: list[Route] = field(default_factory=list)
    """The fastest first. Those with a check may yet turn out not to apply."""
    reasons: dict[str, str] = field(default_factory=dict)
    """Why a faster structure or a method does not apply."""
    refusal: NotSupported | None = None

    def has(self, method: str) -> bool:
        return any(route.method == method for route in self.routes)

    def usable(self, method: str, solver: str = "auto") -> Iterator[Route]:
        routes = [r for r in self.routes if r.method == method or (method == "auto" and r.method != "heuristic")]
        routes = [route for route in routes if method == "auto" or not route.is_a_first_try]
        # Whoever names a solver wants it used.
        for route in sorted(routes, key=lambda route: route.program is None and solver not in ("auto", "highs")):
            try:
                if route.check is not None:
                    route.check()
            except Mismatch as mismatch:
                self.reasons |= {} if route.is_a_first_try else {route.method: str(mismatch)}
            except NotSupported as refusal:
                self.refusal = refusal
            else:
                yield route

    def methods(self) -> list[str]:
        return [method for method in METHODS[1:] if next(self.usable(method), None)]

    def route(self, method: str, solver: str = "auto") -> Route:
        if (route := next(self.usable(method, solver), None)) is None:
            raise self._refused(method)
        return route

    def program_route(self, method: str) -> Route:
        for wanted in ("duality", "candidates", "compact", "cuts") if method == "auto" else (method,):
            if route := next((route for route in self.usable(wanted) if route.program), None):
                return route
        raise self._refused(method, "it builds no program" if next(self.usable(method), None) else None)

    def _refused(self, method: str, reason: str | None = None) -> NotSupported:
        reason = reason or self.reasons.get(method)
        if self.refusal is not None and (reason is None or not self.methods()):
            return self.refusal
        what = f"the method `{method}` for {self.structure}"
        if method == "auto" and reason is None:
            reasons = dict.fromkeys(text for name, text in self.reasons.items() if name != "enumerate")
            what, reason = "no method solves this model exactly", "; ".join(reasons)
        help = f"the methods that apply are {listing(methods)}" if (methods := self.methods()) else None
        message = f"not supported: {what}" + (f", since {reason}" if reason else "")
        return NotSupported([Diagnostic(message, self.task.objective.span, help)])


def survey(solve: Solve, task: Task, is_program_wanted: bool = False) -> Survey:
    found = Survey(task, "a general leader-follower game" if task.followers else "a general single-level model")
    if task.followers and not task.slots:
        found.structure = "the followers' answers to a settled plan"
        methods = ("search", "cuts", "duality", "compact", "heuristic")
        found.routes = [_answer_route(solve, task, method) for method in methods]
        return found
    is_placing = not task.followers and any(slot.kind == "place" for slot in task.slots)
    try:
        if is_on_the_globe(task):
            _on_the_globe(solve, found)
        elif task.pessimists:
            _pessimistic(solve, found)
        elif not is_program_wanted and (routes := short_list_routes(solve, task)):
            found.structure, found.routes = "a model with too many pairs to list, in which nearer is better", routes
        else:
            found.lowered = lowered = lower_task(task, is_pooled=is_placing)
            if task.followers:
                _games(solve, found, lowered)
            elif is_placing:
                _placing(found, lowered)
            else:
                _single_level(solve, found, lowered, is_program_wanted)
    except NotSupported as refusal:
        found.refusal = refusal
    if not is_program_wanted and (inside := monotone_route(solve, task)) is not None:
        found.structure = "a monotone function of a simpler objective"
        found.routes.insert(0, inside)
    if not any(slot.decision.is_continuous for slot in task.slots):
        found.routes.append(last_resort(solve, task))
    return found


def _recognise(found: Survey, lowered: Lowered, finders: dict[str, Finder]) -> None:
    reasons = {}
    for name, finder in finders.items():
        try:
            found.structure, routes = finder(lowered)
        except Mismatch as mismatch:
            reasons[name] = str(mismatch)
        except NotSupported as refusal:
            reasons[name] = refusal.diagnostics[0].message.removeprefix("not supported: ")
        else:
            found.routes += routes
            return
    found.reasons |= reasons
    found.reasons.setdefault("search", next(iter(reasons.values())))


def _single_level(solve: Solve, found: Survey, lowered: Lowered, is_program_wanted: bool) -> None:
    found.reasons["duality"] = "there is no follower"
    if not is_program_wanted:
        _recognise(found, lowered, {"a median, center or covering problem": classic_routes})
        if not found.routes:
            finders: dict[str, Finder] = {
                "a bottleneck problem": partial(bottleneck_routes, solve),
                "fair covering": fair_routes,
                "an allocation problem": allocation_routes,
                "a market share problem": attraction_routes,
            }
            _recognise(found, lowered, finders)
    found.routes += program_routes(lowered)


def _placing(found: Survey, pooled: Lowered) -> None:

    found.structure, found.reasons["duality"] = "a general model in continuous space", "there is no follower"
    finders: dict[str, Finder] = {
        "an ordered median": ordered_routes,
        "linked covering": linked_routes,
        "fair covering": fair_routes,
        "covering alone": candidate_routes,
    }
    _recognise(found, pooled, finders)
    for method, structure in (("candidates", "covering alone"), ("columns", "an ordered median")):
        if structure in found.reasons:
            found.reasons[method] = found.reasons[structure]
    found.routes += conic_routes(pooled.task)


def _games(solve: Solve, found: Survey, lowered: Lowered) -> None:
    finders: dict[str, Finder] = {
        "a contest": contest_routes,
        "interdiction": interdiction_routes,
    }
    if any(slot.kind == "place" for follower in lowered.task.followers for slot in follower.slots):
        found.reasons["search"] = "a follower places a facility"
        finders = {"controversial facilities": controversy_routes}
    _recognise(found, lowered, finders)
    for method, routes in (("duality", bilevel.duality_routes), ("cuts", bilevel.value_function_routes)):
        try:
            found.routes += [] if found.has(method) else routes(solve, lowered)
        except Mismatch as mismatch:
            found.reasons[method] = str(mismatch)
        except NotSupported as refusal:
            found.reasons[method] = refusal.diagnostics[0].message.removeprefix("not supported: ")
    if "duality" in found.reasons:
        found.reasons["compact"] = found.reasons["duality"]
    if not found.has("heuristic") and found.has("duality"):
        found.routes.append(stopped_early(next(r for r in found.routes if r.method == "duality")))


def _routes_of(solve: Solve, found: Survey, task: Task) -> list[Route]:
    """The routes of a task that stands in for the surveyed one."""
    other = survey(solve, task)
    found.structure, found.reasons, found.refusal = other.structure, other.reasons, other.refusal
    found.lowered = found.lowered or other.lowered
    return [route for route in other.routes if route.method != "enumerate" or route.is_a_first_try]


def _on_the_globe(solve: Solve, found: Survey) -> None:
    from locant.solve.reductions.globe import globe_routes

    found.structure = "covering in continuous space"
    found.routes = globe_routes(solve, partial(_routes_of, solve, found), found.task)
    found.structure += ", on the globe"


def _pessimistic(solve: Solve, found: Survey) -> None:
    optimistic, exact = _routes_of(solve, found, replace(found.task, is_hopeful=True)), []
    with suppress(Mismatch):
        exact = bilevel.value_function_routes(solve, lower_task(found.task))
    found.routes = pessimistic_routes(solve, found.task, optimistic, exact)
    found.structure += ", with a pessimistic follower"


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


def applicable(solve: Solve, found: Survey) -> list[str]:
    methods = found.methods()
    has_a_list = found.task.followers or not all(slot.decision.is_continuous for slot in found.task.slots)
    if methods and has_a_list and "enumerate" not in methods:
        with suppress(NotSupported):
            methods.append(enumeration_route(solve, found.task).method)
    return methods
