"""Refuses a step that cannot fit in memory, before it takes any.

A step states its entries, and the least that it takes for each, so whatever is refused would have failed. An
allocation that fails all the same ends in the same error. tests/limits/test_memory.py measures the estimates.
"""

import gc
import math
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace

from locant.lang.diagnostics import LocantError, ModelError, OutOfMemory, Span
from locant.runtime.memory import headroom

MOST_VALUES = 1_000_000_000
SMALLER = "a radius, or fewer candidate sites, makes the model smaller"
LESS_DATA = "keep only the rows and columns that the model needs"
UNCHECKED_BYTES = 30_000_000
"""Less is not worth the time that asking the system takes."""
FEW_VALUES = 10_000


class TooManyValues(ModelError):
    """Whoever knows the expression at fault adds its place."""


class BatchTooWide(Exception):
    """The work should be done again, in smaller batches."""


@dataclass
class Batch:
    """Work on several plans at once, which stops before it makes an array of more than `most` values."""

    most: float
    widest: int = 0


_batch: ContextVar[Batch | None] = ContextVar("batch", default=None)


@contextmanager
def counted_in(batch: Batch | None) -> Iterator[None]:
    token = _batch.set(batch)
    try:
        yield
    finally:
        _batch.reset(token)


def count_in_batch(values: int) -> None:
    if (batch := _batch.get()) is not None and values > batch.widest:
        batch.widest = int(values)
        if values > batch.most:
            raise BatchTooWide


def check_size(values: int, bytes_each: float, what: str = "values") -> None:
    """For an array that is about to be made, and those that go with it."""
    if values > FEW_VALUES:
        count_in_batch(values)
        if values > MOST_VALUES:
            message = f"this takes {values:.3g} values at once, past the limit of {MOST_VALUES:,}"
            raise TooManyValues(message, help=SMALLER)
        require_memory(values, bytes_each, what)


def fits(need: float) -> bool:
    return need <= UNCHECKED_BYTES or need <= headroom().bytes


def require_memory(count: float, bytes_each: float, what: str, span: Span | None = None, help: str = SMALLER) -> None:
    if fits(need := float(count) * bytes_each):
        return
    gc.collect()
    if need > (free := headroom()).bytes:
        needs = f"{int(count):,} {what} need at least {_amount(need)}"
        raise OutOfMemory(f"out of memory: {needs}, and {_amount(free.bytes)} is free {free.limit}", span, help)


def _amount(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 5e9 else f"{size / 1e6:,.0f} MB"


def blamed_on(span: Span | None, error: MemoryError | TooManyValues, help: str = SMALLER) -> LocantError:
    """The error as Locant's own, at this place unless it has one."""
    # Whoever keeps the error, such as a notebook, would keep the arrays of the steps that it ended.
    traceback.clear_frames(error.__traceback__)
    if isinstance(error, LocantError):
        return type(error)([replace(fault, span=fault.span or span) for fault in error.diagnostics])
    asked = "a step"
    if hasattr(error, "shape") and hasattr(error, "dtype"):
        asked = f"an array of {_amount(math.prod(error.shape) * error.dtype.itemsize)}"
    return OutOfMemory(f"out of memory: {asked} did not fit in what was free {headroom().limit}", span, help)


@contextmanager
def within_memory(span: Span | None = None, help: str = SMALLER) -> Iterator[None]:
    """Any lack of memory inside becomes an `OutOfMemory`. It also serves as a decorator."""
    try:
        yield
    except (MemoryError, TooManyValues) as error:
        raise blamed_on(span, error, help) from None
