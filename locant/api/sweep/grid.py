"""What a sweep solves: the values of its runs and the data that they share, checked and read."""

import itertools
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from locant.api.sweep.axes import Axis, Label, data_axis, parameter_axis, tidied
from locant.api.sweep.constants import Constants, parts
from locant.api.sweep.digests import digest
from locant.api.sweep.payload import File, packed_data
from locant.api.sweep.sweepable import Sweepable
from locant.data.source import split_options
from locant.lang import syntax
from locant.lang.diagnostics import SourceText, Span, UsageError
from locant.lang.model import SetDeclaration, TableDeclaration

_MOST_RUNS = 1_000_000


class Grid:
    def __init__(self, model: Sweepable, over: Mapping[str, Any], given: Mapping[str, Any]) -> None:
        _check_names(model, over, given)
        self.model, checked = model, model._checked(given)
        inputs: list[SetDeclaration | TableDeclaration] = [*checked.sets, *checked.tables]
        declared = {declaration.name: declaration for declaration in inputs}
        given = {d.name: d.path for d in inputs if d.path and d.name not in over} | dict(given)
        # A pipe can be read only once, so it is left to the runs to find its faults.
        pipes = [name for name in model.inputs if _is_pipe(given.get(name))]
        model._complete(given, [*over, *pipes])
        constants = Constants(model._parsed, given, list(over))
        self.axes: dict[str, Axis] = {}
        for name, values in over.items():
            if isinstance(declaration := constants.declared[name], syntax.Param):
                self.axes[name] = parameter_axis(declaration, values, constants)
                for value in self.axes[name].values():
                    # A number out of range makes a row. A misspelt name is a wrong call.
                    if not isinstance(tidied(value), int | float):
                        model._checked({**given, name: value})
            else:
                axis = data_axis(name, values)
                self.axes[name] = {label: packed_data(declared[name], data) for label, data in axis.items()}
        if (count := math.prod(map(len, self.axes.values()))) > _MOST_RUNS:
            raise UsageError(f"this sweep has {count:,} runs, and the limit is {_MOST_RUNS:,}")
        self.given = given | {name: packed_data(declared[name], given[name]) for name in declared if name in given}

    @property
    def runs(self) -> list[dict[str, Label]]:
        """The last name varies fastest."""
        return [dict(zip(self.axes, labels)) for labels in itertools.product(*self.axes.values())]

    @property
    def files(self) -> list[Path]:
        values = [*self.given.values(), *(value for axis in self.axes.values() for value in axis.values())]
        return [path for value in values if isinstance(value, File) for path in value.originals]

    def basis(self) -> dict[str, str]:
        """A digest of each thing that all runs rest on."""
        parsed = self.model._parsed
        used: dict[SourceText, None] = {
            part.source: None for part in parts(parsed.statements) if isinstance(part, Span)
        }
        basis = {
            "the model": digest(parsed.source.text),
            "a file that the model uses": digest([source.text for source in used if source is not parsed.source]),
            "the swept names": digest(sorted(self.axes)),
        }
        for name, value in self.given.items():
            what = "the data for" if name in self.model.inputs else "the value of"
            basis[f"{what} `{name}`"] = self._digest(name, value)
        return basis

    def digests(self) -> dict[str, dict[Label, str]]:
        return {name: {label: self._digest(name, v) for label, v in axis.items()} for name, axis in self.axes.items()}

    def _digest(self, name: str, value: Any) -> str:
        """`--set p=2` is the same as `p=2.0` from Python."""
        return digest(value if name in self.model.inputs else str(tidied(value)))


def _check_names(model: Sweepable, over: Mapping[str, Any], given: Mapping[str, Any]) -> None:
    if not isinstance(over, Mapping) or not over:
        help = 'name it with its values: `--over p=1..5`, or `sweep({"p": range(1, 6)})`'
        raise UsageError("there is nothing to sweep over", help=help)
    if unknown := [str(name) for name in over if name not in model.parameters + model.inputs]:
        model._checked(dict.fromkeys(unknown))
    if both := [name for name in over if name in given]:
        raise UsageError(f"`{both[0]}` is both swept and given one value")


def _is_pipe(data: Any) -> bool:
    path = split_options(os.fspath(data))[0] if isinstance(data, str | os.PathLike) else ""
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))
