"""The arrays and records that Python shares with kernels, and the kinds that a kernel is compiled for."""

from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

WORDS = 4
"""How many 64-bit words a field takes in its record's directory: an address, then an array's shape."""
_DTYPES = {np.dtype(name): name for name in ("bool", "int32", "int64", "float32", "float64")}


class KernelError(TypeError):
    """A kernel is outside the subset, or cannot take its arguments."""


class ArrayKind(NamedTuple):
    dtype: str
    ndim: int
    is_writable: bool

    def __str__(self) -> str:
        return f"{'' if self.is_writable else 'read-only '}{self.dtype}[{', '.join(':' * self.ndim)}]"


class RecordKind(NamedTuple):
    names: tuple[str, ...]
    kinds: tuple[Any, ...]

    def __str__(self) -> str:
        return "a record"


@dataclass(frozen=True, eq=False)
class Record:
    """Each field is another record, or a contiguous array, which may change in place."""

    def layout(self) -> tuple[RecordKind, NDArray[np.uint64]]:
        """Its kind, and the directory through which a kernel finds its fields."""
        if "_layout" not in vars(self):
            parts = self.__getstate__()
            kinds = tuple(kind_of(part, f"{type(self).__name__}.{name}") for name, part in parts.items())
            directory = np.zeros((len(parts), WORDS), dtype=np.uint64)
            for words, part in zip(directory, parts.values()):
                array = part.layout()[1] if isinstance(part, Record) else part
                words[: 1 + array.ndim] = array.ctypes.data, *array.shape
            # Another thread may have got here first, and be using its directory.
            vars(self).setdefault("_layout", (RecordKind(tuple(parts), kinds), directory))
        return vars(self)["_layout"]

    def __getstate__(self) -> dict[str, Any]:
        """A copy must not inherit this record's addresses."""
        return {field.name: getattr(self, field.name) for field in fields(self)}


def kind_of(part: Any, name: str) -> ArrayKind | RecordKind:
    if isinstance(part, Record):
        return part.layout()[0]
    if not isinstance(part, np.ndarray):
        raise KernelError(f"{name} must be an array or a record, not {type(part).__name__}")
    dtype, flags = _DTYPES.get(part.dtype), part.flags
    if dtype is None:
        raise KernelError(f"{name} holds {part.dtype}, which is none of {', '.join(_DTYPES.values())}")
    if not 0 < part.ndim < WORDS:
        raise KernelError(f"{name} has {part.ndim} dimensions, and may have 1 to {WORDS - 1}")
    if not (flags.c_contiguous and flags.aligned):
        raise KernelError(f"{name} is not contiguous, row by row, and aligned")
    return ArrayKind(dtype, part.ndim, flags.writeable)
