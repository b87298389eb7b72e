"""The values that a sweep gives one parameter, set or table."""

import glob
import json
import math
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any

from locant.api.sweep.constants import Constants
from locant.api.sweep.payload import joined
from locant.data.source import split_options
from locant.lang import syntax
from locant.lang.diagnostics import DataError, ModelError, SourceText, UsageError
from locant.lang.parser import parse_expression

_CELL = re.compile(r"""(?=[^,\s])(?:"[^"]*"|(?<!\w)'[^']*'|[^,])+""")

Label = int | float | str
Axis = dict[Label, Any]
"""What the results call each value, and the value as `bind` takes it."""


def parameter_axis(parameter: syntax.Param, values: Any, constants: Constants) -> Axis:
    name = parameter.name.text
    if isinstance(values, str):
        return _axis(name, _written(parameter, values, constants))
    if isinstance(values, Mapping):
        return _axis(name, ((_label(label), value) for label, value in values.items()))
    values = values.to_numpy() if hasattr(values, "to_numpy") else values
    return _axis(name, ((_label(value), value) for value in (values if isinstance(values, Iterable) else [values])))


def data_axis(name: str, values: Any) -> Axis:
    if isinstance(values, Mapping):
        return _axis(name, ((_label(label), value) for label, value in values.items()))
    if isinstance(values, str) and not os.path.exists(values):
        values = _listed(values.strip())
    elif isinstance(values, str | os.PathLike):
        values = [values]
    elif hasattr(values, "__array__") or not isinstance(values, Iterable):
        raise UsageError(
            f"`{name}` is swept over a list or dictionary of its data, not over one {type(values).__name__}"
        )
    pairs: list[tuple[Label, Any]] = []
    for number, value in enumerate(values, 1):
        is_path = isinstance(value, str | os.PathLike)
        pairs += [(path, path) for path in _matches(os.fspath(value))] if is_path else [(number, value)]
    return _axis(name, pairs)


def _axis(name: str, pairs: Iterable[tuple[Label, Any]]) -> Axis:
    axis = dict(pairs)
    if not axis:
        raise UsageError(f"there are no values to sweep `{name}` over")
    return axis


def _listed(text: str) -> list[str]:
    """The files in `[a.csv, "b, c.csv", d.xlsx with sheet = North, header = 3]`."""
    files: list[str] = []
    for cell in _CELL.findall(text[1:-1] if text.startswith("[") and text.endswith("]") else text):
        if files and split_options(files[-1])[1] and re.match(r"\w+\s*=", cell):
            files[-1] += f", {cell.strip()}"
        else:
            files.append(re.sub(r"""^(["'])(.*?)\1""", r"\2", cell.strip()))
    return files


def _matches(text: str) -> list[str]:
    """In the order of their numbers: 9.csv comes before 10.csv."""
    pattern, options = split_options(text)
    expanded = os.path.expanduser(pattern)
    if os.path.exists(expanded) or glob.escape(pattern) == pattern:
        return [text]
    if not (paths := glob.glob(expanded, recursive=True)):
        raise DataError(f"no file matches {pattern}")
    paths.sort(key=lambda path: [int(s) if k % 2 else s for k, s in enumerate(re.split(r"(\d+)", path))])
    return [joined(path, options) for path in paths]


def _written(parameter: syntax.Param, text: str, constants: Constants) -> list[tuple[Label, Any]]:
    expression = _parsed(parameter.name.text, text)
    is_word = isinstance(expression, syntax.Name) and expression.text not in constants.declared
    if isinstance(expression, syntax.List) or is_word:
        items = expression.items if isinstance(expression, syntax.List) else [expression]
        return [pair for item in items for pair in _item(parameter, item, constants)]
    value = constants.value(expression)
    return list(map(_constant, value if isinstance(value, list) else [value]))


def _parsed(name: str, text: str) -> syntax.Expression:
    """The brackets of a list may be left out."""
    try:
        return parse_expression(SourceText(f"--over {name}", text))
    except ModelError:
        with suppress(ModelError):
            return parse_expression(SourceText(f"--over {name}", f"[{text}]"))
        raise


def _item(parameter: syntax.Param, item: syntax.Expression, constants: Constants) -> list[tuple[Label, Any]]:
    """A function, a metric, or what rests on the model's names, stays an expression for each run to work out."""
    if isinstance(item, syntax.Number | syntax.Text):
        return [_constant(item.value)]
    if not isinstance(item, syntax.Name) and not constants.needed(item):
        with suppress(ModelError):
            value = constants.value(item)
            # In `[1..5, 10]` the range is five values, unless the parameter may itself be a list.
            is_run = isinstance(value, list) and isinstance(parameter.default, syntax.Number)
            return list(map(_constant, value if is_run else [value]))
    return [(item.span.text, item.span.text)]


def _constant(value: Any) -> tuple[Label, Any]:
    if isinstance(value, str):
        return value, f"'{value}'" if '"' in value else f'"{value}"'
    return _label(value), value


def _label(value: Any) -> Label:
    plain = tidied(value)
    if isinstance(plain, float) and not math.isfinite(plain):
        return str(plain)
    return plain if isinstance(plain, Label) else json.dumps(plain, ensure_ascii=False, default=str)


def tidied(value: Any) -> Any:
    """Whole numbers as integers, and the rest without the noise of 3 * 0.1."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple | range):
        return [tidied(item) for item in value]
    if isinstance(value, Real | Decimal):
        number = float(f"{float(value):.15g}")
        return int(number) if number.is_integer() and abs(number) < 1e15 else number
    return value
