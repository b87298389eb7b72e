"""A solve as a terminal shows it: live progress, then a summary."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

import locant

_MOST_SHOWN = 30
_HEADLINES = {
    "optimal": ("green", "optimal"),
    "feasible": ("yellow", "feasible, not proved optimal"),
    "infeasible": ("red", "infeasible: no plan meets the requirements with a finite objective"),
    "unbounded": ("red", "unbounded: the objective can be made as good as you like"),
    "unknown": ("red", "no plan was found within the limit"),
}


def _shown(value: Any) -> str:
    if isinstance(value, list):
        parts = [f"({_shown(item)})" if isinstance(item, list) else _shown(item) for item in value[:_MOST_SHOWN]]
        more = f", and {len(value) - _MOST_SHOWN:,} more" if len(value) > _MOST_SHOWN else ""
        return ", ".join(parts) + more if value else "none"
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e9 <= abs(value) < 1e15 else f"{value:,.9g}"
    return "none" if value is None else str(value)


@contextmanager
def live_progress() -> Iterator[Callable[[float | None, float | None], None]]:
    from rich.live import Live

    start = time.monotonic()
    figures: list[float | None] = [None, None]

    def note(objective: float | None, bound: float | None) -> None:
        figures[:] = objective, bound

    def line() -> Text:
        objective, bound = figures
        gap = f"  gap {abs(objective - bound) / abs(objective):.2%}" if objective and bound is not None else ""
        text = f"{time.monotonic() - start:5.1f} s  best {_shown(objective)}  bound {_shown(bound)}{gap}"
        return Text.assemble(text, ("  Ctrl-C keeps the best plan", "dim"))

    with Live(console=Console(stderr=True), get_renderable=line, transient=True, redirect_stdout=False):
        yield note


def print_summary(name: str, solution: "locant.Solution") -> None:
    colour, headline = _HEADLINES[solution.status]
    checked = "" if solution.objective is None else ", verified" if solution.verified else ", not verified"
    console = Console(highlight=False)
    console.print(Text.assemble((name, "bold"), ": ", (headline + checked, f"bold {colour}")))
    figures = {f"objective ({solution.sense})": solution.objective, "bound": solution.bound}
    sections: dict[str, dict[str, Any]] = {
        "": {title: value for title, value in figures.items() if solution.objective is not None or value is not None},
        "Plan": solution.decisions,
        "Followers' values (on a tie, each takes the answer best for the leader)": solution.followers,
        "Reports": solution.reports,
    }
    if solution.gap is not None:
        sections[""]["gap"] = f"{solution.gap:.3%}"
    if solution.tie_breakers:
        sections[""]["then"] = solution.tie_breakers
    sections[""]["method"] = f"{solution.method}, in {solution.seconds['total']:.2f} s"
    for title, rows in sections.items():
        if rows:
            table = Table(box=None, show_header=False, padding=(0, 0, 0, 2))
            table.add_column(style="cyan", no_wrap=True)
            table.add_column(overflow="fold")
            for label, value in rows.items():
                table.add_row(Text(label), Text(_shown(value)))
            if title:
                console.print(Text(f"\n{title}", "bold"))
            console.print(table)
