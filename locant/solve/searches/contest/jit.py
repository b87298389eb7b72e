"""How the search's loops are compiled. They allocate nothing, so they go without reference counts."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit

from locant.backends.guard import run_guarded
from locant.backends.watch import Watch
from locant.compiler.program import OutOfTime

SLICE = 10_000_000
"""Roughly how many steps a kernel takes between two looks at the clock."""

_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
}
_SOURCES = zlib.crc32(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """A loop that only other loops may call."""
    return njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def kernel(function: Callable[..., Any]) -> Any:
    """A loop that Python enters through `call`."""
    # Numba's cache watches one file, but a kernel holds code from several.
    function.__qualname__ += f"_{_SOURCES:x}"
    return njit(cache=True, nogil=True, **_OPTIONS)(function)


def call(watch: Watch, function: Any, *arguments: Any) -> Any:
    """The first call may compile for seconds, so it runs where the deadline can leave it behind."""
    if watch.expired():
        raise OutOfTime
    if function.signatures:
        return function(*arguments)
    results: list[Any] = []
    if not run_guarded(lambda: results.append(function(*arguments)), watch):
        raise OutOfTime
    return results[0]
