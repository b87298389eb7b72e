"""The sets and tables that a model declares, and where their data lies."""

from dataclasses import dataclass, field
from pathlib import Path

from locant.lang.diagnostics import Span
from locant.lang.reading import ReadingOptions


@dataclass(eq=False)
class SetDeclaration:
    name: str
    span: Span
    kind: str
    path: Path | None
    columns: dict[str, str] = field(default_factory=dict)
    """The data's name for each column that `with` renames."""
    directed: bool = False
    reading: ReadingOptions = field(default_factory=ReadingOptions)
    nodes: Path | None = None
    """A file of a network's nodes."""


@dataclass(eq=False)
class TableDeclaration:
    name: str
    span: Span
    axes: tuple[SetDeclaration, SetDeclaration]
    path: Path | None
    keys: tuple[str, str] | None = None
    value: str | None = None
    default: float | None = None
    reading: ReadingOptions = field(default_factory=ReadingOptions)
    is_metric: bool = False
