"""The columns of a model's sets. A file is read again only when it or its declaration changes."""

import math
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from locant.data.dataset import Dataset
from locant.data.members import Members
from locant.lang.diagnostics import Diagnostic, LocantError
from locant.lang.model import CheckedModel, Player, SetDeclaration
from locant.lang.nodes import Node, Op, walk

_MOST_BYTES = 20_000_000
"""A larger file would stall the typing."""
_MOST_SETS = 32


class _Loaded(NamedTuple):
    members: Members | None
    faults: list[Diagnostic]


def columns_read(model: CheckedModel) -> Iterator[Node]:
    return (node for node in walk([*model.nodes(), *model.named]) if node.op is Op.COLUMN)


class DataFiles:
    def __init__(self) -> None:
        self._loaded: dict[str, _Loaded] = {}

    def members(self, declaration: SetDeclaration) -> Members | None:
        return self._load(declaration).members

    def faults(self, model: CheckedModel) -> Iterator[Diagnostic]:
        """Sets that do not load, and columns that they lack."""
        loaded = {declaration: self._load(declaration) for declaration in model.sets}
        for declaration, (_, faults) in loaded.items():
            yield from (replace(fault, span=declaration.span, notes=()) for fault in faults)
        sets = {declaration: members for declaration, (members, _) in loaded.items() if members is not None}
        for node in columns_read(model) if sets else ():
            name, origins = node.data[0], node.args[0].type.origins
            owners = [sets[origin] for origin in origins if origin in sets]
            if name != "id" and 0 < len(owners) == len(origins) and all(o.find(name) is None for o in owners):
                try:
                    min(owners, key=lambda owner: owner.name).position(name, node.span)
                except LocantError as error:
                    yield from (replace(fault, span=node.span) for fault in error.diagnostics)

    def _load(self, declaration: SetDeclaration) -> _Loaded:
        fields = [value for name, value in vars(declaration).items() if name != "span"]
        stamps = [_stamp(value) for value in fields if isinstance(value, Path)]
        if declaration.path is None or any(size > _MOST_BYTES for size, _ in stamps):
            return _Loaded(None, [])
        key = repr((fields, stamps))
        self._loaded[key] = self._loaded.pop(key) if key in self._loaded else _read(declaration)
        if len(self._loaded) > _MOST_SETS:
            del self._loaded[next(iter(self._loaded))]
        return self._loaded[key]


def _stamp(path: Path) -> tuple[float, int]:
    """Its size and last change. A pipe or a device may never end."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return 0, 0
    return status.st_size if path.is_file() or path.is_dir() else math.inf, status.st_mtime_ns


def _read(declaration: SetDeclaration) -> _Loaded:
    try:
        data = Dataset(CheckedModel("", Player("", None), sets=[declaration]), {})
    except LocantError as error:
        return _Loaded(None, error.diagnostics)
    return _Loaded(data.sets.get(declaration), [*data.faults, *data.warnings])
