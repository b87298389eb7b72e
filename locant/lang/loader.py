"""Reads model files, follows `use`, and holds the standard library."""

import os
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

from locant.lang import syntax
from locant.lang.decoding import NotText, decode
from locant.lang.diagnostics import Diagnostic, ModelError, SourceText, Span, did_you_mean
from locant.lang.layout import blank_comments, plain_typography
from locant.lang.parser import parse_file

LIBRARY_FOLDER = Path(__file__).parent.parent / "stdlib"


@dataclass(frozen=True, eq=False)
class _GuessedText(SourceText):
    doubt: str = ""
    """What was assumed of the file's encoding."""


class Parsed(NamedTuple):
    source: SourceText
    statements: list[syntax.Statement]
    """With each `use` replaced by what it names."""
    faults: list[Diagnostic]
    warnings: list[Diagnostic]


def missing_file_help(path: Path) -> str | None:
    try:
        return did_you_mean(path.name, os.listdir(path.parent))
    except (OSError, ValueError):
        return None


def source_text(name: str, text: str, folder: Path) -> SourceText:
    text = text.removeprefix("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return SourceText(name, text if text.isascii() else plain_typography(unicodedata.normalize("NFC", text)), folder)


def read_source(path: Path, named_at: Span | None = None) -> SourceText:
    try:
        text, doubt = decode(path.read_bytes())
    except NotText as error:
        raise ModelError(f"{path} {error}", named_at, "save it as UTF-8") from None
    except (OSError, ValueError) as error:
        raise ModelError(unreadable(path, error), named_at, missing_file_help(path)) from None
    source = source_text(os.path.normpath(path), text, path.absolute().parent)
    # A guess that only comments depend on changes nothing.
    if doubt is None or blank_comments(source.text).isascii():
        return source
    return _GuessedText(source.name, source.text, source.folder, doubt=doubt)


def unreadable(path: Path, error: Exception) -> str:
    cause = getattr(error, "strerror", None) or str(error)
    return f"cannot read {path}: {cause.lower()}"


def parse_model(source: SourceText) -> Parsed:
    faults: list[Diagnostic] = []
    seen = {(source.folder / Path(source.name).name).resolve(): source}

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
        seen[path.resolve()] = text
        return parse_file(text, faults)

    statements = list(expand(parse_file(source, faults)))
    warnings = [
        Diagnostic(f"{text.name} {text.doubt}", help="save it as UTF-8", severity="warning")
        for text in seen.values()
        if isinstance(text, _GuessedText)
    ]
    return Parsed(source, statements, faults, warnings)


def beside(source: SourceText, name: str) -> Path:
    """A file named in `source`, as a short path from the working folder where there is one."""
    path = source.folder / name
    # Models are read with accents composed, and files copied from a Mac may have them apart.
    if not name.isascii() and not os.path.exists(path):
        apart = source.folder / unicodedata.normalize("NFD", name)
        path = apart if os.path.exists(apart) else path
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
