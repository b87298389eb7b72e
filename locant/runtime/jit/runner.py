"""Runs the loops in slices, since they cannot see the clock."""

from collections.abc import Callable
from typing import Any

from locant.runtime import jit
from locant.runtime.limits import Limits, OutOfTime

SLICE = 20_000_000
"""Roughly how many steps a loop takes between two looks at the clock."""


class Runner:
    """Interprets the loops until told to compile them, so that a tiny problem need not wait for the compiler."""

    def __init__(self, limits: Limits, is_compiled: bool) -> None:
        self.limits, self.is_compiled = limits, is_compiled

    def __call__(self, loop: Callable[..., Any], *arguments: Any) -> Any:
        if self.limits.expired():
            raise OutOfTime
        if not self.is_compiled:
            return loop(*arguments)
        jit.prepare(self.limits, loop, *arguments)
        return jit.run(loop, *arguments)
