"""What is said of a result wherever it is shown: in the terminal, a picture, a workbook or a page."""

from pathlib import PurePath
from typing import TYPE_CHECKING, Any, Protocol

from locant.evaluator.instance import Instance
from locant.lang.diagnostics import Diagnostic
from locant.results.history import Moment
from locant.results.layout import figure, percent
from locant.results.metrics import metric_text

if TYPE_CHECKING:
    from locant.results.scene.view import Scene

_TIE_RULES = {
    "optimistic": "of its equally good answers, a follower takes the leader's best",
    "pessimistic": "of its equally good answers, a follower takes the leader's worst",
    "mixed": "of its equally good answers, a pessimistic follower takes the leader's worst, and any other its best",
}
_MOST_SCENARIOS = 6
_HEADLINES = {
    "optimal": "optimal",
    "feasible": "feasible, not proved optimal",
    "infeasible": "infeasible: no plan meets the requirements with a finite objective",
    "unbounded": "unbounded: the objective can be made as good as you like",
    "unknown": "no plan was found within the limit",
}
Fact = tuple[str, Any]


class Figures(Protocol):
    """What those who show a `Solution` read of it."""

    status: str
    sense: str
    method: str
    verified: bool
    objective: float | None
    bound: float | None
    gap: float | None
    tie_breakers: list[float]
    seconds: dict[str, float]
    followers: dict[str, float]
    reports: dict[str, Any]
    diagnostics: list[Diagnostic]
    history: list[Moment]

    def to_dict(self) -> dict[str, Any]: ...


def title(instance: Instance) -> str:
    """A model that came from no file has no name."""
    name = instance.model.name
    return "Plan" if name.startswith("<") else PurePath(name).name.removesuffix(".loc")


def tie_rule(instance: Instance) -> str | None:
    rules = {"pessimistic" if follower.player.is_pessimistic else "optimistic" for follower in instance.followers}
    return "mixed" if len(rules) > 1 else next(iter(rules), None)


def ground_rules(instance: Instance) -> list[Fact]:
    """What the figures rest on."""
    rule, metric = tie_rule(instance), metric_text(instance)
    facts = [("tie rule", rule and f"{rule}: {_TIE_RULES[rule]}"), ("metric", metric)]
    return [(label, text) for label, text in facts if text]


def headline(result: Figures) -> str:
    checked = "" if result.objective is None else ", verified" if result.verified else ", not verified"
    return _HEADLINES[result.status] + checked


def subtitle(result: Figures, instance: Instance) -> str:
    parts = [headline(result).capitalize()]
    if result.objective is not None:
        gap = f", gap {percent(result.gap)}" if result.gap and result.status != "optimal" else ""
        parts.append(f"Objective {figure(result.objective)} ({result.sense}){gap}")
    parts += [f"Metric: {metric}" for metric in [metric_text(instance)] if metric]
    return ". ".join(parts) + "."


def result_facts(result: Figures, instance: Instance) -> list[Fact]:
    """Numbers stay numbers."""
    found: list[Fact] = [
        ("model", PurePath(instance.model.name).name),
        ("status", headline(result)),
        ("sense", result.sense),
    ]
    found += [("objective", result.objective), *(("then", value) for value in result.tie_breakers)]
    found += [("bound", result.bound), ("gap", None if result.gap is None else percent(result.gap))]
    found += [("method", f"{result.method}, in {result.seconds['total']:.2f} s")]
    found += [*ground_rules(instance), ("coordinates", instance.space.crs)]
    found += [(f"objective of {name}", value) for name, value in result.followers.items()]
    return [(label, value) for label, value in found if value is not None] + list(result.reports.items())


def service_facts(scene: "Scene") -> list[Fact]:
    """How the clients fare, in the first few scenarios."""
    from locant.results.scene.figures import key_figures

    return [
        (f"{label}[{view.scenario.label}]" if view.scenario.label else label, f"{value} {detail}")
        for view in scene.views[:_MOST_SCENARIOS]
        for label, value, detail in key_figures(view)
    ]


def facts(result: Figures, scene: "Scene") -> list[Fact]:
    notes = [(note.severity, note.message) for note in result.diagnostics]
    return [*result_facts(result, scene.instance), *service_facts(scene), *notes]
