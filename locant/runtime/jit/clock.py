"""The compiled loops cannot see the clock, so they run in slices."""

from collections.abc import Callable
from typing import Any

from locant.runtime import jit
from locant.runtime.limits import Limits, OutOfTime

SLICE = 10_000_000
"""Roughly how many steps a loop takes between two looks at the clock."""


def call(limits: Limits, loop: Callable[..., Any], *arguments: Any) -> Any:
    if limits.expired():
        raise OutOfTime
    jit.prepare(limits, loop, *arguments)
    return jit.run(loop, *arguments)
