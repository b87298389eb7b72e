"""The compiled loops cannot see the clock, so they run in slices."""

from collections.abc import Callable
from typing import Any

from locant.backends.watch import Watch
from locant.compiler.program import OutOfTime
from locant.solve import native

SLICE = 10_000_000
"""Roughly how many steps a loop takes between two looks at the clock."""


def call(watch: Watch, loop: Callable[..., Any], *arguments: Any) -> Any:
    if watch.expired():
        raise OutOfTime
    native.prepare(watch, loop, *arguments)
    return native.run(loop, *arguments)
