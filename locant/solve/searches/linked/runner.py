"""Runs the loops in slices, since they cannot see the clock."""

from collections.abc import Callable
from typing import Any

from locant.backends.watch import Watch
from locant.compiler.program import OutOfTime
from locant.solve import native

SLICE = 20_000_000
"""Roughly how many steps a loop takes between two looks at the clock."""


class Runner:
    """Interprets the loops until told to compile them, so that a tiny problem need not wait for the compiler."""

    def __init__(self, watch: Watch, is_compiled: bool) -> None:
        self.watch, self.is_compiled = watch, is_compiled

    def __call__(self, loop: Callable[..., Any], *arguments: Any) -> Any:
        if self.watch.expired():
            raise OutOfTime
        if not self.is_compiled:
            return loop(*arguments)
        native.prepare(self.watch, loop, *arguments)
        return native.run(loop, *arguments)
