"""A plan as pandas and xarray objects. Imported only when one is asked for."""

import re
from typing import Any

import numpy as np
import pandas as pd

from locant.data.members import Members
from locant.data.ragged import Array
from locant.data.sheet import as_numbers
from locant.evaluator.instance import Instance
from locant.evaluator.slots import Plan, Slot
from locant.lang.model import Assignment, ChosenSet, PlacedSet
from locant.results.decisions import as_plain


def _rows_of(members: Members, rows: Array) -> pd.DataFrame:
    columns: dict[str, Any] = {"id": [members.ids[row] for row in rows.tolist()]}
    for at, (title, cells) in enumerate(zip(members.sheet.header, members.sheet.columns)):
        if at != members.find("id") and title != "id":
            columns[title] = _typed(cells)[rows]
    return pd.DataFrame(columns)


def _typed(cells: Any) -> Array:
    """Numbers, unless that would lose text, a leading zero or the digits of a long code."""
    if isinstance(cells, np.ndarray) and cells.dtype.kind not in "OUST":
        return cells
    numbers, texts = as_numbers(cells), np.array(cells, dtype=object)
    is_text = any(str(cell).strip() for cell in texts[np.isnan(numbers)])
    if is_text or any(re.match(r"0\d|\d{16,}$", str(cell).strip()) for cell in texts):
        return texts
    is_whole = all(re.fullmatch(r"-?\d{1,15}", str(cell).strip()) for cell in texts)
    return numbers.astype(np.int64) if is_whole else numbers


def as_frame(instance: Instance, slot: Slot, value: Array) -> pd.DataFrame:
    if isinstance(slot.decision, ChosenSet):
        numbers = slot.axes[0][value != 0]
        given = numbers[numbers < instance.data.size]
        parts = [_rows_of(members, given[which] - members.first) for members, which in instance.data.split(given)]
        if not parts:
            parts = [_rows_of(members, given) for members, _ in instance.data.split(slot.axes[0])]
        return pd.concat(parts or [pd.DataFrame({"id": []})], ignore_index=True)
    if isinstance(slot.decision, PlacedSet):
        frame = pd.DataFrame(value, columns=instance.space.axis_names)
        frame.insert(0, "id", instance.labels(slot.axes[0][: len(value)]))
        return frame
    if not slot.axes:
        return pd.DataFrame({"value": value})
    titles = (
        ["client", "facility", "share"]
        if isinstance(slot.decision, Assignment)
        else [*_distinct(slot.axis_names), "value"]
    )
    return pd.DataFrame(as_plain(instance, slot, value), columns=titles)


def stacked(instance: Instance, copies: list[Slot], plan: Plan) -> pd.DataFrame:
    frames = [as_frame(instance, slot, plan[slot]) for slot in copies]
    for slot, frame in zip(copies, frames):
        frame.insert(0, "copy", slot.name[len(slot.decision.name) + 1 : -1], allow_duplicates=True)
    return pd.concat(frames, ignore_index=True)


def _distinct(names: list[str]) -> list[str]:
    return [f"{name}_{k + 1}" if name in names[:k] else name for k, name in enumerate(names)]


def as_dataset(instance: Instance, plan: Plan, attributes: dict[str, Any]) -> Any:
    import xarray as xr

    axes: dict[str, list[str]] = {}
    arrays: dict[str, Any] = {}

    def dimension(name: str, labels: list[str], owner: str) -> str:
        """Axes share a name only if they have the same labels."""
        if name in {slot.name for slot in plan} or axes.setdefault(name, labels) != labels:
            return dimension(f"{owner}_{name}", labels, owner)
        return name

    for slot in instance.slots:
        value = plan[slot]
        if isinstance(slot.decision, PlacedSet):
            named = [
                (f"{slot.name}_facility", instance.labels(slot.axes[0][: len(value)])),
                ("axis", instance.space.axis_names),
            ]
            grid = value
        else:
            named = list(zip(_distinct(slot.axis_names), map(instance.labels, slot.axes)))
            grid = np.zeros(slot.shape, dtype=bool if isinstance(slot.decision, ChosenSet) else float)
            grid.flat[slot.cells] = value
        arrays[slot.name] = ([dimension(name, labels, slot.name) for name, labels in named], grid)
    return xr.Dataset(arrays, coords=axes, attrs=attributes)
