"""A sweep in one picture: the objective against a swept value, each report against the objective, and the sites."""

import io
import math
import os
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from locant.api.sweep.table import Frequency, RunTable
from locant.results.layout import figure

_MOST_REPORTS, _MOST_CHOICES, _MOST_SITES, _MOST_LINES = 3, 2, 20, 10
_NOTE_ROOM = 0.022, 0.07
"""The share of a panel that a note needs: across for each letter, and up."""
_STYLE: Any = {
    "text.parse_math": False,
    "font.size": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "0.92",
}


class _Picture(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows a plain figure only once pyplot has been used."""
        self.savefig(content := io.BytesIO(), format="png")
        return content.getvalue()


class _Lines:
    """Along the swept name with the most numbers, with a line for each combination of the others."""

    def __init__(self, table: RunTable) -> None:
        values = table.having("value")
        sizes = {title: len(set(column.cells)) for title, column in values.items()}
        self.title = max(values, key=lambda title: (sizes[title] > 1, values[title].is_numeric, sizes[title]))
        self.along = values[self.title]
        self.is_proved = np.array(table.figure("status")) == "optimal"
        others = [title for title in values if title != self.title and sizes[title] > 1]
        self.rows: dict[str, list[int]] = defaultdict(list)
        for row in np.argsort(self.along.cells, kind="stable") if self.along.is_numeric else range(len(table)):
            self.rows[", ".join(f"{title} = {values[title].cells[row]}" for title in others)].append(int(row))
        count = len(self.rows)
        shades = matplotlib.colormaps["viridis"](np.linspace(0, 0.9, count))
        self.colours: list[Any] = [f"C{k}" for k in range(count)] if count <= _MOST_LINES else list(shades)

    def draw(self, axes: Axes, x: Any, y: Any) -> None:
        for rows, colour in zip(self.rows.values(), self.colours):
            if self.along.is_numeric:
                axes.plot(x[rows], y[rows], color=colour, linewidth=1.3)
            faces = [colour if proved else "white" for proved in self.is_proved[rows]]
            axes.scatter(x[rows], y[rows], s=24, facecolors=faces, edgecolors=[colour], zorder=3)
        axes.grid()

    def key(self, table: RunTable) -> list[Line2D]:
        step = math.ceil(len(self.rows) / _MOST_LINES)
        entries = list(zip(self.rows, self.colours))[::step]
        key = [Line2D([], [], color=colour, marker="o", label=_short(name, 60)) for name, colour in entries if name]
        hollow = Line2D([], [], color="0.4", marker="o", mfc="white", linestyle=":", label="not proved optimal")
        cross = Line2D([], [], color="crimson", marker="x", linestyle="", label="a run with no plan")
        return key + [hollow] * ("feasible" in table.figure("status")) + [cross] * (None in table.figure("objective"))


def plotted(table: RunTable) -> Figure:
    lines, objective = _Lines(table), _numbers(table.figure("objective"))
    panels: list[Callable[[Axes], None]] = [partial(_objective, table, lines)]
    figures = table.having("report", "follower", "tie_breaker").items()
    reports = [(title, _numbers(c.cells)) for title, c in figures if c.is_numeric and set(c.cells) != {None}]
    panels += [partial(_trade_off, lines, objective, *report) for report in reports[:_MOST_REPORTS]]
    choices = [(title, sites) for title, sites in table.frequencies().items() if sites]
    panels += [partial(_sites, *choice) for choice in choices[:_MOST_CHOICES]]
    across = len(panels) if len(panels) <= 3 else math.ceil(len(panels) / 2)
    down = math.ceil(len(panels) / across)
    with matplotlib.rc_context(_STYLE):
        picture = _Picture(figsize=(1.5 + 4.2 * across, 0.6 + 3.8 * down), dpi=130, layout="constrained")
        counts = ", ".join(f"{count:,} {status}" for status, count in Counter(table.figure("status")).items())
        picture.suptitle(f"{os.path.basename(table.model)}: {counts}", x=0.01, ha="left", fontweight="bold")
        for number, panel in enumerate(panels, 1):
            panel(picture.add_subplot(down, across, number))
        if key := lines.key(table):
            picture.legend(handles=key, loc="outside lower center", ncols=min(len(key), across + 1), frameon=False)
    return picture


def _numbers(cells: Sequence[Any]) -> Any:
    return np.array(cells, dtype=float)


def _short(text: str, most: int) -> str:
    """The end of a file's name or of a caption is what tells it from the next."""
    text = "".join(c if c.isprintable() else " " for c in text)
    return text if len(text) <= most else f"{text[: most // 3]}…{text[most // 3 - most + 1 :]}"


def _objective(table: RunTable, lines: _Lines, axes: Axes) -> None:
    objective, bound, cells = _numbers(table.figure("objective")), _numbers(table.figure("bound")), lines.along.cells
    if lines.along.is_numeric:
        x = _numbers(cells)
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=bool((x == x.round()).all()), steps=[1, 2, 5, 10]))
    else:
        places = {label: at for at, label in enumerate(dict.fromkeys(cells))}
        x = _numbers([places[cell] for cell in cells])
        labels = [_short(str(label), 24) for label in places]
        slant: Any = {"rotation": 30, "ha": "right"} if sum(map(len, labels)) > 45 else {}
        step = math.ceil(len(labels) / _MOST_SITES)
        axes.set_xticks(range(0, len(labels), step), labels[::step], **slant)
        axes.set_xlim(-0.5, len(labels) - 0.5)
        # Side by side, so that equal objectives do not hide each other.
        for rows, shift in zip(lines.rows.values(), np.linspace(-0.3, 0.3, len(lines.rows) + 2)[1:]):
            x[rows] += shift
    lines.draw(axes, x, objective)
    for rows, colour in zip(lines.rows.values(), lines.colours):
        open_rows = [row for row in rows if not lines.is_proved[row] and np.isfinite(objective[row] + bound[row])]
        axes.vlines(x[open_rows], objective[open_rows], bound[open_rows], colors=[colour], linestyles=":")
    if (missing := np.isnan(objective)).any():
        foot: Any = {"transform": axes.get_xaxis_transform(), "clip_on": False}
        axes.plot(x[missing], np.zeros(missing.sum()), "x", color="crimson", **foot)
    title = f"Objective ({table.sense})" if table.sense else "Objective"
    axes.set(title=title, xlabel=lines.title, ylabel="objective")


def _trade_off(lines: _Lines, objective: Any, title: str, report: Any, axes: Axes) -> None:
    lines.draw(axes, objective, report)
    points = np.column_stack([objective, report])
    rows = np.flatnonzero(np.isfinite(points).all(axis=1))
    spread = np.ptp(points[rows], axis=0) if len(rows) else 0
    spots = points / np.where(spread, spread, 1)
    noted: list[int] = []
    for row in rows.tolist():
        value = figure(lines.along.cells[row])
        text = _short(f"{lines.title} = {value}" if lines.along.is_numeric else value, 20)
        room = _NOTE_ROOM[0] * len(text), _NOTE_ROOM[1]
        if not (np.abs(spots[noted] - spots[row]) < room).all(axis=1).any():
            noted.append(row)
            axes.annotate(text, points[row], xytext=(5, 4), textcoords="offset points", fontsize=7, color="0.35")
    axes.margins(0.1)
    axes.locator_params(axis="x", nbins=5)
    axes.set(title=f"{_short(title, 30)} against the objective", xlabel="objective", ylabel=_short(title, 30))


def _sites(title: str, sites: list[Frequency], axes: Axes) -> None:
    shown = sites[:_MOST_SITES]
    bars = axes.barh(range(len(shown)), [site.share for site in shown], color="#5b7f95")
    axes.bar_label(bars, [f"{site.runs:,}" for site in shown], padding=2, fontsize=7, color="0.35")
    axes.set_yticks(range(len(shown)), [_short(site.caption, 26) for site in shown], fontsize=8)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    some = f", the top {len(shown)} of {len(sites):,}" if len(shown) < len(sites) else ""
    axes.set(title=f"Sites in {_short(title, 24)}{some}", xlabel="share of the plans", xlim=(0, 1.08))
    axes.set_ylim(max(len(shown), 6) - 0.4, -0.6)
