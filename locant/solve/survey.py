"""The routes that apply to a task, why the others do not, and the choice among them."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from locant.compiler.lowering.task import Lowered
from locant.compiler.structure.reading import Mismatch
from locant.engines.enumeration import enumeration_route
from locant.engines.family import Match, MatchedCore
from locant.engines.route import METHODS, Route, Solve
from locant.evaluator.task import Task
from locant.lang.diagnostics import Diagnostic, NotSupported, listing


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
    core: MatchedCore | None = None

    def adopt(self, match: Match) -> None:
        self.structure, self.routes, self.core = match.structure, self.routes + match.routes, match.core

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
        if self.refusal is not None and method == "auto":
            raise self.refusal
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


def applicable(solve: Solve, found: Survey) -> list[str]:
    methods = found.methods()
    has_a_list = found.task.followers or not all(slot.decision.is_continuous for slot in found.task.slots)
    if methods and has_a_list and "enumerate" not in methods:
        with suppress(NotSupported):
            methods.append(enumeration_route(solve, found.task).method)
    return methods
