"""A plan as plain data, in the form of a result's `"decisions"`, and back."""

import json
import os
import sys
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from locant.data.ragged import Array
from locant.data.sheet import as_text
from locant.evaluator.instance import Instance
from locant.evaluator.slots import Plan, Slot
from locant.lang.diagnostics import DataError, DataLocation, Diagnostic, UsageError, did_you_mean, listing, suggest
from locant.lang.model import Assignment, ChosenSet, PlacedSet
from locant.results.cells import from_cell
from locant.results.files import SUFFIXES
from locant.results.names import distinct_labels, labels_at, names

FORMAT = 1


def as_plain(instance: Instance, slot: Slot, value: Array) -> Any:
    if isinstance(slot.decision, PlacedSet):
        return (value + 0.0).tolist()
    if isinstance(slot.decision, ChosenSet):
        return labels_at(instance, slot.axes[0], np.flatnonzero(value))
    if not slot.axes:
        return float(value[0]) + 0.0
    shown = np.flatnonzero(value) if isinstance(slot.decision, Assignment) else np.arange(slot.size)
    keys = [labels_at(instance, axis, index[shown]) for axis, index in zip(slot.axes, slot.indices())]
    return [list(row) for row in zip(*keys, (value[shown] + 0.0).tolist())]


def read_plan(instance: Instance, given: Mapping[str, Any] | str | os.PathLike[str]) -> Plan:
    """From a saved result, or from just its decisions."""
    if not isinstance(given, Mapping | str | os.PathLike):
        raise UsageError(f"`fix` takes a solution, a dictionary or a path, not a {type(given).__name__}")
    name, content = ("the plan", given) if isinstance(given, Mapping) else (os.fspath(given), _read_json(Path(given)))
    slots = {slot.name: slot for slot in instance.slots}
    if isinstance(content, Mapping) and content.get("type") == "FeatureCollection":
        if "locant" not in content:
            raise DataError(f"{name} is GeoJSON that holds no result", help="save one with `--out plan.json`")
        content = content["locant"]
    if isinstance(content, Mapping) and (content.keys() & {"format", "decisions"}) - slots.keys():
        if content.get("format", FORMAT) != FORMAT:
            message = f"{name} has format {content['format']!r}, but this Locant reads format {FORMAT}"
            raise DataError(message, help="upgrade Locant, or keep only the decisions")
        content = content.get("decisions")
    if not isinstance(content, Mapping) or not content:
        example = json.dumps(
            {"decisions": {next((s.name for s in instance.slots if isinstance(s.decision, ChosenSet)), "F"): ["7"]}}
        )
        raise DataError(f"{name} names no decisions", help=f"a plan looks like {example}")
    plan, faults = {}, []
    for title, value in content.items():
        try:
            if title not in slots:
                raise DataError(f"the model has no decision `{title}`", help=suggest(str(title), slots, "decisions"))
            plan[slots[title]] = _value(instance, slots[title], _plain(instance, slots[title], value))
        except DataError as error:
            faults += [
                Diagnostic(f"{name}: {d.message}", help=d.help, data=DataLocation(name)) for d in error.diagnostics
            ]
    if faults:
        raise DataError(faults)
    return plan


def _read_json(path: Path) -> Any:
    if path.suffix.lower() in set(SUFFIXES) - {".json", ".geojson"}:
        raise DataError(f"a plan is read from JSON, not from {path}", help="save one with `--out plan.json`")
    try:
        return json.loads(Path(os.path.expanduser(path)).read_bytes())
    except OSError as error:
        raise DataError(f"cannot read {path}: {(error.strerror or str(error)).lower()}") from None
    except json.JSONDecodeError as error:
        message = f"{path} is not JSON: {error.msg.lower()}, at line {error.lineno}, column {error.colno}"
        raise DataError([Diagnostic(message, data=DataLocation(str(path), error.lineno, error.colno))]) from None
    except (ValueError, RecursionError):
        raise DataError(f"{path} is not JSON text") from None


def _builtin(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value


def _plain(instance: Instance, slot: Slot, value: Any) -> Any:
    """Arrays, and DataFrames laid out as `solution[name]` gives them, to lists."""
    if hasattr(value, "columns"):
        titles: dict[type, list[str]] = {ChosenSet: ["id"], PlacedSet: instance.space.axis_names}
        wanted = titles.get(type(slot.decision), list(value.columns))
        if missing := [title for title in wanted if title not in value.columns]:
            raise DataError(f"the table for `{slot.name}` has no column `{missing[0]}`")
        rows = value[wanted].to_numpy(dtype=object).tolist()
        if isinstance(slot.decision, ChosenSet):
            return [row[0] for row in rows]
        return rows[0][0] if not slot.axes and value.shape == (1, 1) else rows
    if isinstance(value, list | tuple):
        return [_builtin(item) for item in value]
    return _builtin(value)


def _number(slot: Slot, value: Any) -> float:
    if isinstance(number := _builtin(value), int | float) and abs(number) <= sys.float_info.max:
        return float(number)
    raise DataError(f"`{slot.name}` takes a number where it has {value!r}")


def _rows(slot: Slot, value: Any, width: int, what: str) -> list[Any]:
    if not isinstance(value, list | tuple) or not all(isinstance(r, list | tuple) and len(r) == width for r in value):
        raise DataError(f"`{slot.name}` must be a list of {what}")
    return list(value)


def _positions(instance: Instance, slot: Slot, axis: Array, keys: list[Any]) -> Array:
    labels = distinct_labels(instance, axis)
    position = dict(zip(labels, count()))
    wanted = [key if isinstance(key, str) else as_text(key) for key in keys]
    # An id may have been copied from a CSV file, with its apostrophe.
    wanted = [from_cell(key) if key not in position and from_cell(key) in position else key for key in wanted]
    for key in wanted:
        if key not in position:
            if shared := [label for label, bare in zip(labels, instance.labels(axis)) if bare == key]:
                message = f"`{key}` in `{slot.name}` is the id of members of two sets"
                raise DataError(message, help=f"say which: {listing(shared, 'or')}")
            id_of = dict(zip(names(instance, axis), labels))
            help = f"give its id, `{id_of[key]}`" if key and key in id_of else did_you_mean(key, labels[:20_000])
            raise DataError(f"`{slot.name}` cannot hold `{key}`: no candidate has that id", help=help)
    return np.array([position[key] for key in wanted], dtype=np.int64)


def _value(instance: Instance, slot: Slot, value: Any) -> Array:
    if isinstance(slot.decision, PlacedSet):
        width = instance.space.dimension
        points = [
            [_number(slot, c) for c in row] for row in _rows(slot, value, width, f"points with {width} coordinates")
        ]
        if len(points) > slot.most:
            raise DataError(f"`{slot.name}` has {len(points)} points, but the model places {slot.most}")
        return np.array(points).reshape(len(points), width)
    result = np.zeros(slot.size)
    if isinstance(slot.decision, ChosenSet):
        if not isinstance(value, list | tuple | set):
            raise DataError(f"`{slot.name}` must be a list of ids")
        cells, numbers = _positions(instance, slot, slot.axes[0], list(value)), [1.0] * len(value)
    elif not slot.axes:
        cells, numbers = np.zeros(1, dtype=np.int64), [_number(slot, value)]
    else:
        rows = _rows(slot, value, len(slot.axes) + 1, f"rows, each with {len(slot.axes)} ids and a number")
        keys = [axis[_positions(instance, slot, axis, [row[k] for row in rows])] for k, axis in enumerate(slot.axes)]
        cells, numbers = slot.find(keys, len(rows)), [_number(slot, row[-1]) for row in rows]
        if (cells < 0).any():
            client, facility = rows[int(cells.argmin())][:2]
            raise DataError(f"in `{slot.name}`, `{facility}` cannot reach `{client}`")
    if len(np.unique(cells)) < len(cells):
        raise DataError(f"`{slot.name}` names something twice")
    result[cells] = numbers
    if not slot.admits(result):
        raise DataError(f"`{slot.name}` has a value outside its limits, or a fraction where it must be whole")
    return result
