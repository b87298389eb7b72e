"""Errors and warnings as data: a message, the text concerned, and a way out."""

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal


@dataclass(frozen=True, eq=False)
class SourceText:
    name: str
    text: str
    folder: Path = Path()
    is_library: bool = False


@dataclass(frozen=True)
class Span:
    source: SourceText
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def line(self) -> int:
        return self.source.text.count("\n", 0, self.start) + 1

    @property
    def column(self) -> int:
        return self.start - self.source.text.rfind("\n", 0, self.start)

    def to(self, last: "Span") -> "Span":
        return Span(self.source, self.start, last.end)

    def __str__(self) -> str:
        return f"{self.source.name}:{self.line}:{self.column}"


@dataclass(frozen=True)
class DataLocation:
    file: str
    line: int | None = None
    column: int | None = None


@dataclass(frozen=True)
class Diagnostic:
    message: str
    span: Span | None = None
    help: str | None = None
    notes: tuple[tuple[Span, str], ...] = ()
    severity: Literal["error", "warning", "note"] = "error"
    data: DataLocation | None = None
    """Where the fault lies, if that is in a data file. The span then shows what reads it."""

    def to_dict(self) -> dict[str, Any]:
        place: tuple[str | None, int | None, int | None] = (None, None, None)
        if self.data is not None:
            place = (self.data.file, self.data.line, self.data.column)
        elif self.span is not None:
            place = (self.span.source.name, self.span.line, self.span.column)
        where = dict(zip(("file", "line", "column"), place))
        result: dict[str, Any] = {"severity": self.severity, "message": self.message, **where, "help": self.help}
        related = [
            {"message": text, "file": s.source.name, "line": s.line, "column": s.column} for s, text in self.notes
        ]
        return result | ({"related": related} if related else {})

    def __str__(self) -> str:
        marked = [(self.span, "^", "")] if self.span else []
        marked += [(span, "-", label) for span, label in self.notes]
        width = max((len(str(span.line + span.text.count("\n"))) for span, _, _ in marked), default=1)
        lines = [f"{self.severity}: {self.message}"]
        for span, mark, label in marked:
            lines += _excerpt(span, mark, label, width)
        if self.help:
            lines.append(f"{'':{width}} = help: {self.help}")
        return "\n".join(lines)


def _excerpt(span: Span, mark: str, label: str, width: int) -> list[str]:
    lines = [f"{'':{width}}--> {span}", f"{'':{width}} |"]
    whole = span.source.text.split("\n")
    for offset, piece in enumerate(span.text.split("\n")[:4]):
        text = whole[span.line - 1 + offset].replace("\t", " ")
        indent = span.column - 1 if offset == 0 else len(piece) - len(piece.lstrip())
        lines.append(f"{span.line + offset:>{width}} | {text}".rstrip())
        lines.append(f"{'':{width}} | {' ' * indent}{mark * max(1, len(piece.strip()))}")
    lines[-1] = f"{lines[-1]} {label}".rstrip()
    return lines


class LocantError(Exception):
    def __init__(self, faults: str | Sequence[Diagnostic], span: Span | None = None, help: str | None = None) -> None:
        self.diagnostics = [Diagnostic(faults, span, help)] if isinstance(faults, str) else list(faults)
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.diagnostics))


class ModelError(LocantError):
    """A fault in a model's text or parameters."""


class NotSupported(ModelError):
    """A sound model that the chosen method, or any method, cannot solve exactly."""


class OutOfMemory(NotSupported, MemoryError):
    """A model that is too large for the memory that the process may use. Another method may need less."""

    def __reduce__(self) -> tuple[object, ...]:
        # Dask's pickler would otherwise call `MemoryError.__new__`, which refuses this class.
        return type(self), (self.diagnostics,)


class DataError(LocantError):
    """A fault in the data given to a model."""


class UsageError(LocantError, ValueError):
    """A wrong call: an unknown method, solver or file type, or an option out of range."""


class InternalError(LocantError):
    """A fault in Locant itself, such as a solver's plan that the evaluator rejects."""


def did_you_mean(word: str, known: Iterable[str]) -> str | None:
    by_lower = {name.lower(): name for name in known if name != word}
    close = difflib.get_close_matches(word.lower(), by_lower, n=1, cutoff=0.65)
    return f"did you mean `{by_lower[close[0]]}`?" if close else None


def listing(names: Iterable[str], last: str = "and", most: int = 12) -> str:
    quoted = [f"`{name}`" for name in names]
    if len(quoted) > most:
        quoted = [*quoted[:most], f"{len(quoted) - most} more"]
    return f" {last} ".join(filter(None, [", ".join(quoted[:-1]), *quoted[-1:]]))


def suggest(word: str, known: Iterable[str], plural: str) -> str | None:
    """The nearest of the known names, or else all of them."""
    known = list(known)
    return did_you_mean(word, known) or (f"the {plural} are {listing(known)}" if known else None)
