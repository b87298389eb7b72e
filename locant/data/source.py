"""What a declaration is to be read from, and how."""

import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from locant.lang.diagnostics import DataError, DataLocation, Diagnostic, Span, suggest
from locant.lang.model import SetDeclaration, TableDeclaration
from locant.lang.reading import COLUMN_OPTIONS, READING_OPTIONS, ReadingOptions, reading_option

_WITH = r"\s+with\s+(?=\w+\s*=)"
_OPTION = r"""(\w+)\s*=\s*(?:"([^"]*)"|'([^']*)'|(.[^,]*?))\s*(?:,\s*|\Z)"""


def split_options(text: str) -> tuple[str, str]:
    """`towns.xlsx with sheet = North` as its path and its options."""
    path, *options = [text] if os.path.exists(text) else re.split(_WITH, text, maxsplit=1)
    return path, "".join(options)


@dataclass(frozen=True)
class Source:
    declaration: SetDeclaration | TableDeclaration
    given: Any
    """A `Path`, or an object from Python."""
    named_at: Span | None
    reading: ReadingOptions
    titles: dict[str, str] = field(default_factory=dict)
    nodes: Path | None = None
    is_measured: bool = True
    """Whether the model's distances come from coordinates."""

    @staticmethod
    def of(declaration: SetDeclaration | TableDeclaration, given: Any) -> "Source":
        """A path from outside may go on as in a model, `towns.csv with encoding = cp1250`, and needs no quotes."""
        named_at = declaration.span if given is None else None
        source = Source(declaration, declaration.path if given is None else given, named_at, declaration.reading)
        if isinstance(declaration, SetDeclaration):
            source = replace(source, titles=declaration.columns, nodes=declaration.nodes)
        if not isinstance(given, str | os.PathLike):
            return source
        path, options = split_options(os.fspath(given))
        return replace(source, given=Path(path))._with(options)

    def _with(self, options: str) -> "Source":
        source, at = self, 0
        known = [*COLUMN_OPTIONS.get(self.kind, ()), *["nodes"] * (self.kind == "network"), *READING_OPTIONS]
        while at < len(options):
            if (option := re.compile(_OPTION).match(options, at)) is None:
                raise self.error(f"`{options[at:]}` is not an option", "write `FILE with name = value, name = value`")
            name, value, at = option[1], option[2] or option[3] or option[4] or "", option.end()
            if name not in known:
                raise self.error(f"there is no option `{name}`", suggest(name, known, "options"))
            if name in READING_OPTIONS:
                try:
                    source = replace(source, reading=replace(source.reading, **{name: reading_option(name, value)}))
                except ValueError as error:
                    raise self.error(str(error)) from None
            elif name == "nodes":
                source = replace(source, nodes=Path(os.path.expanduser(value)))
            else:
                source = replace(source, titles=source.titles | {name: value})
        return source

    @property
    def kind(self) -> str:
        return self.declaration.kind if isinstance(self.declaration, SetDeclaration) else "table"

    @property
    def name(self) -> str:
        return str(self.given) if isinstance(self.given, Path) else f"the data for `{self.declaration.name}`"

    @property
    def expected_titles(self) -> set[str]:
        """Columns that such data often has, in lower case."""
        if isinstance(self.declaration, TableDeclaration):
            titles = [*(self.declaration.keys or ()), self.declaration.value or self.declaration.name]
        else:
            titles = [*COLUMN_OPTIONS[self.kind], *self.titles.values()]
            titles += ["latitude", "longitude", "long", "lng", "x2"] * (self.kind == "points")
        return {title.casefold() for title in titles}

    def error(self, message: str, help: str | None = None, line: int | None = None) -> DataError:
        where = self.name if line is None else f"{self.name}, line {line}"
        return DataError([Diagnostic(f"{where}: {message}", None, help, data=DataLocation(self.name, line))])
