"""One HTML file that needs no network."""

import json
from html import escape
from importlib.resources import files
from string import Template

from locant.results.facts import Figures, headline, result_facts, title
from locant.results.layout import figure, printable
from locant.results.report.content import content
from locant.results.scene.view import Scene

_SCRIPTS = ("common.js", "paint.js", "map.js", "legend.js", "charts.js", "tables.js", "report.js")


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def as_html(text: str) -> str:
    return escape(printable(text))


def page(solution: Figures, scene: Scene) -> str:
    result = solution.to_dict()
    data = content(scene) | {name: result[name] for name in ("objective", "sense", "bound", "gap", "reports")}
    data["history"] = solution.history
    details = [(label, figure(value)) for label, value in result_facts(solution, scene.instance)]
    notes = [(d.severity, "\n".join(map(as_html, str(d).split("\n")))) for d in solution.diagnostics]
    return Template(_asset("page.html")).substitute(
        title=as_html(title(scene.instance)),
        status=solution.status,
        headline=as_html(headline(solution)),
        details="".join(f"<dt>{as_html(label)}</dt><dd>{as_html(value)}</dd>" for label, value in details),
        notes="".join(f'<pre class="note {severity}">{text}</pre>' for severity, text in notes),
        # With no "<" in it, no text of the user's can close the element.
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        style=_asset("report.css"),
        script="\n".join(map(_asset, _SCRIPTS)),
    )
