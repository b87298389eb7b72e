"""Reads model files, follows `use`, and holds the standard library."""

import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from locant.lang import syntax
from locant.lang.diagnostics import Diagnostic, ModelError, SourceText, Span, did_you_mean
from locant.lang.parser import parse_file

LIBRARY_FOLDER = Path(__file__).parent.parent / "stdlib"


class Parsed(NamedTuple):
    source: SourceText
    statements: list[syntax.Statement]
    """With each `use` replaced by what it names."""
    faults: list[Diagnostic]


def missing_file_help(path: Path) -> str | None:
    try:
        return did_you_mean(path.name, os.listdir(path.parent))
    except (OSError, ValueError):
        return None


def source_text(name: str, text: str, folder: Path) -> SourceText:
    return SourceText(name, text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n"), folder)


def read_source(path: Path, named_at: Span | None = None) -> SourceText:
    try:
        return source_text(os.path.normpath(path), path.read_bytes().decode("utf-8"), path.absolute().parent)
    except (OSError, UnicodeDecodeError, ValueError) as error:
        if isinstance(error, UnicodeDecodeError):
            line = error.object.count(b"\n", 0, error.start) + 1
            raise ModelError(f"{path} is not UTF-8 text, at line {line}", named_at, "save it as UTF-8") from None
        cause = getattr(error, "strerror", None) or str(error)
        raise ModelError(f"cannot read {path}: {cause.lower()}", named_at, missing_file_help(path)) from None


def parse_model(source: SourceText) -> Parsed:
    faults: list[Diagnostic] = []
    seen = {(source.folder / Path(source.name).name).resolve()}

    def expand(statements: list[syntax.Statement]) -> Iterator[syntax.Statement]:
        for statement in statements:
            if isinstance(statement, syntax.Use):
                yield from expand(used(statement))
            elif isinstance(statement, syntax.Player | syntax.Each | syntax.Broken):
                yield statement._replace(body=list(expand(statement.body)))
            else:
                yield statement

    def used(use: syntax.Use) -> list[syntax.Statement]:
        path = beside(use.span.source, use.path.value)
        try:
            text = read_source(path, use.path.span)
        except ModelError as error:
            faults.extend(error.diagnostics)
            return [syntax.Broken(use.span, ("use",), [])]
        if path.resolve() in seen:
            return []
        seen.add(path.resolve())
        return parse_file(text, faults)

    return Parsed(source, list(expand(parse_file(source, faults))), faults)


def beside(source: SourceText, name: str) -> Path:
    """A file named in `source`, as a short path from the working folder where there is one."""
    path = source.folder / name
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


@cache
def library() -> dict[str, syntax.Def]:
    definitions: dict[str, syntax.Def] = {}
    faults: list[Diagnostic] = []
    for path in sorted(LIBRARY_FOLDER.glob("*.loc")):
        source = SourceText(f"stdlib/{path.name}", path.read_text(encoding="utf-8"), path.parent, is_library=True)
        definitions |= {d.name.text: d for d in parse_file(source, faults) if isinstance(d, syntax.Def)}
    if faults:
        raise ModelError(faults)
    return definitions
