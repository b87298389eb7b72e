"""How much time and memory the search for candidates may take."""

from collections.abc import Callable

from locant.runtime.limits import OutOfTime

MOST_BYTES = 1.5e9
BYTES_A_PAIR = 32
BYTES_AN_ENTRY = 36


class TooManyCandidates(Exception):
    """The candidates would not fit in memory."""


def why_too_many(pairs: float = 0.0, entries: float = 0.0) -> str | None:
    """For so many ordered pairs of balls that meet, and so many entries in all the candidates' lists."""
    for size, what in (
        (pairs * BYTES_A_PAIR, f"the boundaries cross at about {pairs:,.0f} points"),
        (entries * BYTES_AN_ENTRY, f"the candidates cover about {entries:,.0f} points between them"),
    ):
        if size > MOST_BYTES:
            return f"{what}, which takes {size / 1e9:.2g} GB where {MOST_BYTES / 1e9:.2g} GB is allowed"
    return None


def check_size(pairs: float = 0.0, entries: float = 0.0) -> None:
    if reason := why_too_many(pairs, entries):
        raise TooManyCandidates(reason)


def check_time(is_expired: Callable[[], bool]) -> None:
    if is_expired():
        raise OutOfTime
