"""The state that Python and the compiled loops share."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

WORDS = 4
"""How many 64-bit words a field takes in its record's directory: an address, then an array's shape."""


class ArrayKind(NamedTuple):
    dtype: str
    ndim: int


class RecordKind(NamedTuple):
    names: tuple[str, ...]
    kinds: tuple[Any, ...]


@dataclass(frozen=True, eq=False)
class Record:
    """Each field is another record, or a contiguous array, which may change in place."""

    @cached_property
    def kind(self) -> RecordKind:
        parts = self._parts()
        kinds = (p.kind if isinstance(p, Record) else ArrayKind(p.dtype.name, p.ndim) for p in parts.values())
        return RecordKind(tuple(parts), tuple(kinds))

    @property
    def address(self) -> int:
        return self._directory.ctypes.data

    @cached_property
    def _directory(self) -> Array:
        directory = np.zeros((len(fields(self)), WORDS), dtype=np.uint64)
        for words, (name, part) in zip(directory, self._parts().items()):
            if isinstance(part, Record):
                words[0] = part.address
            elif part.flags.c_contiguous and part.flags.aligned and part.dtype.isnative and 0 < part.ndim < WORDS:
                words[: 1 + part.ndim] = part.ctypes.data, *part.shape
            else:
                raise ValueError(f"{name} is not a contiguous array of one to three dimensions")
        return directory

    def __getstate__(self) -> dict[str, Any]:
        """A copy must not inherit this record's addresses."""
        return self._parts()

    def _parts(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}
