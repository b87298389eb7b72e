"""The map as a matplotlib figure. It leaves pyplot, and so the user's current figure, alone."""

import textwrap
from itertools import compress
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager, patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from locant.data.ragged import Array
from locant.results.layout import printable
from locant.results.maps.marks import PALETTE, Mark, extent, marks
from locant.results.maps.projection import MapProjection
from locant.results.names import names
from locant.results.scene.figures import key_figures
from locant.results.scene.locations import Locations
from locant.results.scene.view import View

_MARKERS = {"dot": "o", "ring": "o", "square": "s", "triangle": "^", "diamond": "D", "cross": "X"}
_STRETCH = {"square": 0.85, "triangle": 1.1, "diamond": 0.8, "cross": 1.15}
_POINTS_A_PIXEL = 0.75
_MOST_PANELS, _MOST_LABELS, _MOST_IN_LEGEND, _MOST_VECTORS = 6, 30, 20, 20_000
_INK, _FAINT = "#0f172a", "#64748b"
_AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}


class MapFigure(Figure):
    """Jupyter shows it even where pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        from io import BytesIO

        self.savefig(stream := BytesIO(), format="png", dpi=110)
        return stream.getvalue()


def picture(views: list[View], title: str, subtitle: str, axes: Axes | None = None) -> Any:
    """A figure with a panel for each of the first few views. Given axes get the first alone."""
    scene = views[0].scene
    projection = MapProjection(Locations(scene.instance, scene.plan))
    panels = [(view, marks(view, projection)) for view in views[: 1 if axes else _MOST_PANELS]]
    drawn = [mark for _, own in panels for mark in own]
    low, high = extent(drawn)
    if axes is not None:
        _draw(axes, *panels[0], projection, low, high)
        _legend(axes, drawn, loc="best")
        return axes.figure
    columns = 1 if len(panels) == 1 else 2 if len(panels) <= 4 else 3
    rows, width = -(-len(panels) // columns), (7.6, 5.0, 4.0)[columns - 1]
    tall = width * float(np.clip((high - low)[1] / (high - low)[0], 0.3, 1.05))
    figure = MapFigure(figsize=(width * columns + 0.2, (tall + 0.45) * rows + 1.15), facecolor="white")
    figure.set_layout_engine("constrained", w_pad=0.14, h_pad=0.07)
    left_out = f"The first {len(panels)} of {len(views)} scenarios." if len(views) > len(panels) else ""
    notes = textwrap.fill(" ".join(filter(None, [subtitle, projection.remark, left_out])), int(15 * width * columns))
    parts: Any = figure.subfigures(2, 1, height_ratios=[0.6 + 0.17 * notes.count("\n"), (tall + 0.45) * rows + 0.6])
    head, body = parts
    head.text(0.018 / columns, 0.8, _legible(title), size=14, weight="bold", color=_INK, va="top", **_AS_TEXT)
    head.text(
        0.018 / columns,
        0.0,
        "\n".join(map(_legible, notes.split("\n"))),
        size=8.5,
        color=_FAINT,
        va="bottom",
        **_AS_TEXT,
    )
    for at, (view, own) in enumerate(panels):
        panel = body.add_subplot(rows, columns, at + 1)
        _draw(panel, view, own, projection, low, high)
        lines = [view.scenario.caption and f"Scenario {view.scenario.caption}"]
        lines += [f"{f.label.capitalize()} {f.value} {f.detail}" for f in key_figures(view)[:3]]
        lines = [_legible(part) for line in lines for part in textwrap.wrap(line, int(13.5 * width))]
        panel.set_title("\n".join(lines), loc="left", size=9, color=_INK, linespacing=1.35, **_AS_TEXT)
    _legend(body, drawn, loc="outside lower center", ncols=4 if columns == 1 else 5, frameon=False)
    return figure


def write_picture(figure: Figure, path: Path) -> None:
    # Text stays text in an SVG, and one plan always gives the same file.
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "locant"}):
        figure.savefig(path, dpi=150, metadata={"Date": None} if path.suffix.lower() == ".svg" else None)


def _legible(text: str, otherwise: str | None = None) -> str:
    """A script that the font lacks would be a row of boxes."""
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    shown = "".join(letter if font.get_char_index(ord(letter)) else "?" for letter in printable(text))
    return shown if otherwise is None or shown == printable(text) else otherwise


def _draw(axes: Axes, view: View, drawn: list[Mark], projection: MapProjection, low: Array, high: Array) -> None:
    for order, mark in enumerate(drawn):
        _artist(axes, mark).set(zorder=1 + order / len(drawn), rasterized=len(mark.points) > _MOST_VECTORS)
    axes.margins(0)
    axes.dataLim.set_points(np.array([low, high]))
    axes.autoscale_view()
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xticks=[], yticks=[], facecolor="#f8fafc")
    for spine in axes.spines.values():
        spine.set_color("#e2e8f0")
    _label_facilities(axes, view, projection, float((high - low).max()))
    _scale_bar(axes, float(high[0] - low[0]), projection.unit)


def _artist(axes: Axes, mark: Mark) -> Any:
    colours, sizes = to_rgba_array(PALETTE)[mark.colours], mark.sizes * _POINTS_A_PIXEL

    def faded(alpha: float) -> Array:
        return colours * np.array([1, 1, 1, alpha])

    if mark.shape == "area":
        return axes.add_collection(PolyCollection(mark.points, facecolors=faded(0.09), edgecolors=faded(0.55), lw=0.8))
    if mark.shape == "outline":
        return axes.add_collection(PolyCollection(mark.points, facecolors="none", edgecolors=colours, lw=0.9, ls="--"))
    if mark.shape in ("line", "link"):
        alpha = 0.9 if mark.shape == "link" else 0.4
        return axes.add_collection(LineCollection(mark.points, colors=faded(alpha), linewidths=sizes))
    style: dict[str, Any] = {"facecolors": colours, "edgecolors": "white", "linewidths": sizes / 5}
    if mark.shape == "ring":
        style = {"facecolors": "white", "edgecolors": colours, "linewidths": sizes / 3}
    elif mark.shape == "dot":
        style = {"facecolors": faded(0.75), "edgecolors": "white", "linewidths": 0.4 * (sizes.max() > 2)}
    elif mark.shape != "cross":
        style |= {"edgecolors": _INK, "linewidths": sizes / 6}
        style["path_effects"] = [patheffects.withStroke(linewidth=0.45 * sizes.max(), foreground="white")]
    areas = (2 * sizes * _STRETCH.get(mark.shape, 1.0)) ** 2
    return axes.scatter(mark.points[:, 0], mark.points[:, 1], s=areas, marker=_MARKERS[mark.shape], **style)


def _label_facilities(axes: Axes, view: View, projection: MapProjection, span: float) -> None:
    instance, facilities = view.scene.instance, view.facilities
    decided = np.array([group.slot is not None for group in facilities.groups], dtype=bool)[facilities.group]
    members = facilities.members[decided] if decided.sum() <= _MOST_LABELS else facilities.members[:0]
    style: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "center_baseline", "size": 8.5}
    style |= {"color": _INK, "bbox": {"boxstyle": "round,pad=0.12", "fc": "white", "ec": "none", "alpha": 0.7}}
    taken = np.zeros((0, 3))
    called = zip(names(instance, members), instance.labels(members), compress(facilities.remarks(), decided))
    for point, (name, label, remark) in zip(projection.of(members, True), called):
        text = _shortened(_legible(name, "") or _legible(label))
        text += f" ({_shortened(_legible(remark))})" if remark else ""
        for side in (1, -1) if not np.isnan(point[0]) else ():
            # The label's middle and half its width, roughly, in the map's units.
            box = np.array([point[0], point[1] + side * 0.025 * span, 0.006 * span * (len(text) + 1)])
            if not (
                (np.abs(taken[:, 0] - box[0]) < taken[:, 2] + box[2]) & (np.abs(taken[:, 1] - box[1]) < 0.025 * span)
            ).any():
                taken = np.vstack([taken, box])
                axes.annotate(text, tuple(point), (0, 12 * side), zorder=3, in_layout=False, **style, **_AS_TEXT)
                break


def _shortened(text: str) -> str:
    return text if len(text) <= 28 else text[:27] + "…"


def _scale_bar(axes: Axes, width: float, unit: str) -> None:
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

    power = 10 ** np.floor(np.log10(width / 5))
    length = max(step * power for step in (1, 2, 5) if step * power <= width / 4.99)
    text = f"{length * 1000:g} m" if unit == "km" and length < 1 else f"{length:,.10g} {unit}".strip()
    font = font_manager.FontProperties(size=8)
    bar = AnchoredSizeBar(axes.transData, length, text, "lower left", 0.5, sep=3, frameon=False, fontproperties=font)
    axes.add_artist(bar)


def _legend(holder: Any, drawn: list[Mark], **layout: Any) -> None:
    handles: dict[str, Any] = {}
    players = [*(mark.owner for mark in drawn if mark.owner and mark.source == "facilities"), ""]
    for mark in (mark for owner in dict.fromkeys(players) for mark in reversed(drawn) if mark.owner == owner):
        colour = PALETTE[mark.colours.min()]
        if mark.shape in ("area", "outline"):
            handle: Any = Patch(facecolor=(colour, 0.12 * (mark.shape == "area")), edgecolor=colour, lw=0.8)
        elif mark.shape in ("line", "link"):
            handle = Line2D([], [], color=colour, lw=1.5 if mark.shape == "link" else 0.8)
        else:
            face = "white" if mark.shape == "ring" else colour
            handle = Line2D([], [], ls="", marker=_MARKERS[mark.shape], ms=6, mfc=face, mec=colour)
        handles.setdefault(_legible(f"{mark.owner}: {mark.label}" if mark.owner else mark.label), handle)
    if labels := list(handles)[:_MOST_IN_LEGEND]:
        legend = holder.legend([handles[label] for label in labels], ["."] * len(labels), fontsize=8.5, **layout)
        for text, label in zip(legend.get_texts(), labels):
            text.set(text=label, color=_INK, **_AS_TEXT)
