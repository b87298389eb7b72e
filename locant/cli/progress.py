"""The line that a terminal shows during a solve."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def _shown(value: float | None) -> str:
    return "none" if value is None else f"{value:,.0f}" if 1e7 <= abs(value) < 1e15 else f"{value:,.8g}"


@contextmanager
def live_progress() -> Iterator[Callable[[float | None, float | None], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    start = time.monotonic()
    figures: list[float | None] = [None, None]

    def note(objective: float | None, bound: float | None) -> None:
        figures[:] = objective, bound

    def line() -> Text:
        objective, bound = figures
        gap = f"  gap {abs(objective - bound) / abs(objective):.2%}" if objective and bound is not None else ""
        text = f"{time.monotonic() - start:5.1f} s  best {_shown(objective)}  bound {_shown(bound)}{gap}"
        return Text.assemble(text, ("  Ctrl-C keeps the best plan", "dim"), no_wrap=True, overflow="crop")

    with Live(console=Console(stderr=True), get_renderable=line, transient=True, redirect_stdout=False):
        yield note
