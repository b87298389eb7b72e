"""Phrases that the explanations share."""

from collections.abc import Iterable, Sequence

from locant.lang.diagnostics import Diagnostic, Span, listing

_NAMES_SHOWN = 8


def note(
    message: str, span: Span | None, help: str | None = None, others: Iterable[tuple[Span, str]] = ()
) -> Diagnostic:
    return Diagnostic(message, span, help, tuple(others), severity="note")


def some(names: Sequence[str]) -> str:
    if len(names) <= _NAMES_SHOWN:
        return listing(names)
    return ", ".join(f"`{name}`" for name in names[:_NAMES_SHOWN]) + f" and {len(names) - _NAMES_SHOWN:,} more"


def amount(value: float) -> str:
    return f"{value:,.10g}"
