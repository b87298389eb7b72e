"""A solution in a screenful of text."""

from typing import Any

import numpy as np

from locant.data.ragged import Array
from locant.evaluator.instance import Instance
from locant.evaluator.slots import Plan, Slot
from locant.lang.model import Assignment, ChosenSet, PlacedSet
from locant.results.facts import Fact, Figures, ground_rules, headline
from locant.results.layout import Row, counted, figure, listed, percent, section
from locant.results.names import captions

_MOST_ITEMS = 30
_MOST_ROWS = 12
_NOISE = 1e-9


def summary(result: Figures, instance: Instance, plan: Plan | None, service: list[Fact], width: int) -> str:
    said = [*service, *ground_rules(instance)]
    figures = _figures(result) + [(label, text.split(" ")) for label, text in said]
    sections = {f"{instance.model.name}: {headline(result)}": figures}
    if plan is not None:
        answering = [slot for follower in instance.followers for slot in follower.slots]
        sections["Plan"] = _decisions(instance, [slot for slot in instance.slots if slot not in answering], plan)
        for follower in instance.followers[:_MOST_ROWS]:
            value = f"{figure(result.followers[follower.name])} ({follower.player.objectives[0].sense})"
            rows = _decisions(instance, list(follower.slots), plan)
            sections[f"Answer of {follower.name}"] = [*rows, ("objective", [value])]
        if (left_out := len(instance.followers) - _MOST_ROWS) > 0:
            sections["Other answers"] = [("", [f"{counted(left_out, 'more follower')}, in the saved result"])]
        sections["Reports"] = [(name, _report(value)) for name, value in result.reports.items()]
    return "\n\n".join(section(title, rows, width) for title, rows in sections.items() if rows)


def _figures(result: Figures) -> list[Row]:
    rows: list[Row] = []
    if result.objective is not None:
        rows.append(("objective", [f"{figure(result.objective)} ({result.sense})"]))
        rows += [("then", [figure(value)]) for value in result.tie_breakers]
    if result.bound is not None:
        gap = "" if result.gap is None else f" (gap {percent(result.gap)})"
        rows.append(("bound", [figure(result.bound) + gap]))
    elif result.objective is not None:
        rows.append(("bound", ["none proved"]))
    rows.append(("method", [f"{result.method}, in {result.seconds['total']:.2f} s"]))
    return rows


def _report(value: Any) -> list[str]:
    if isinstance(value, list):
        return listed([figure(item) for item in value[:_MOST_ITEMS]], len(value) - _MOST_ITEMS)
    return [figure(value)]


def _decisions(instance: Instance, slots: list[Slot], plan: Plan) -> list[Row]:
    rows: list[Row] = []
    for slot in slots[:_MOST_ITEMS]:
        lines = (
            _assigned(instance, slot, plan[slot])
            if isinstance(slot.decision, Assignment)
            else [_items(instance, slot, plan[slot])]
        )
        rows += [("" if k else slot.name, line) for k, line in enumerate(lines)]
    return rows + _more(len(slots) - _MOST_ITEMS, "decisions")


def _more(left_out: int, what: str) -> list[Row]:
    return [("", [f"and {left_out:,} more {what}"])] if left_out > 0 else []


def _items(instance: Instance, slot: Slot, value: Array) -> list[str]:
    if isinstance(slot.decision, PlacedSet):
        axes = instance.space.axis_names
        points = [", ".join(f"{a} {c + 0.0:.8g}" for a, c in zip(axes, point)) for point in value[:_MOST_ITEMS]]
        return listed([f"({point})" for point in points], len(value) - _MOST_ITEMS)
    if not slot.axes:
        return [figure(float(value[0]))]
    cells = np.flatnonzero(np.abs(value) > _NOISE * np.abs(value).max(initial=0))
    shown = cells[:_MOST_ITEMS]
    keys = [captions(instance, axis[index[shown]]) for axis, index in zip(slot.axes, slot.indices())]
    if isinstance(slot.decision, ChosenSet):
        return listed(keys[0], len(cells) - len(shown))
    items = [f"[{', '.join(key)}] = {figure(number)}" for key, number in zip(zip(*keys), value[shown].tolist())]
    if len(shown) == len(cells) < slot.size:
        items.append("the rest 0" if items else "all 0")
    return listed(items, len(cells) - len(shown))


def _assigned(instance: Instance, slot: Slot, value: Array) -> list[list[str]]:
    """A line for each facility, with its clients."""
    clients, facilities = slot.indices()
    used = np.unique(facilities[value > _NOISE])
    lines = []
    for facility, caption in zip(used, captions(instance, slot.axes[1][used[:_MOST_ROWS]])):
        cells = np.flatnonzero((facilities == facility) & (value > _NOISE))
        shown = cells[:_MOST_ITEMS]
        items = [
            client if share > 1 - 1e-6 else f"{100 * share:.3g}% of {client}"
            for client, share in zip(captions(instance, slot.axes[0][clients[shown]]), value[shown])
        ]
        lines.append([f"{caption}:", *listed(items, len(cells) - len(shown))])
    return [*lines, *(list(text) for _, text in _more(len(used) - _MOST_ROWS, "facilities"))] or [["none"]]
