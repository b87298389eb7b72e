"""What Jupyter shows. It has no script, so it also shows where a notebook is only read."""

from base64 import b64encode

from locant.results.facts import Figures, facts
from locant.results.layout import figure
from locant.results.report.content import columns
from locant.results.report.page import as_html
from locant.results.scene.tables import Table, length, whole_table
from locant.results.scene.view import Scene

_MOST_ROWS = 20
_LEFT = ' style="text-align:left"'


def display(solution: Figures, scene: Scene, png: bytes | None) -> str:
    parts = []
    if png:
        image = b64encode(png).decode()
        parts.append(f'<img alt="A map of the plan" style="max-width:100%" src="data:image/png;base64,{image}">')
    rows = [
        f"<tr><th{_LEFT}>{as_html(k)}</th><td{_LEFT}>{as_html(figure(v))}</td></tr>" for k, v in facts(solution, scene)
    ]
    parts.append(f"<table>{''.join(rows)}</table>")
    parts += [_table(whole_table(scene, name)) for name in ("facilities", "values")]
    # These classes keep MathJax from reading a name between dollar signs as TeX.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _table(table: Table) -> str:
    if not (shown := columns({title: column[:_MOST_ROWS] for title, column in table.items()})):
        return ""
    head = "".join(f"<th>{title}</th>" for title in shown)
    rows = [
        "".join(f"<td>{'' if cell is None else as_html(figure(cell))}</td>" for cell in row)
        for row in zip(*shown.values())
    ]
    more = f"<p>and {length(table) - _MOST_ROWS:,} more rows</p>" if length(table) > _MOST_ROWS else ""
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>{more}"
