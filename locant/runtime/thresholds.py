"""Sizes past which a method changes its way of working, such as from whole lists to short ones.

They choose between ways that are equally right, so tests force them open, and tiny models take the large ones' paths.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")

_is_forced = False


def threshold(usual: T, forced: T) -> T:
    return forced if _is_forced else usual


@contextmanager
def forced_open() -> Iterator[None]:
    """For every thread of the process."""
    global _is_forced
    before, _is_forced = _is_forced, True
    try:
        yield
    finally:
        _is_forced = before
