"""Reads model files, and follows `use`."""

import os
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from locant.lang import syntax
from locant.lang.decoding import NotText, decode
from locant.lang.diagnostics import Diagnostic, ModelError, SourceText, Span, did_you_mean
from locant.lang.layout import blank_comments, plain_typography
from locant.lang.parser import MOST_CHARACTERS, Trees, parse_file, too_long

_MOST_FILES, _DEEPEST_USE = 500, 50
_MOST_BYTES = 4 * MOST_CHARACTERS

Reader = Callable[[Path, Span | None], SourceText]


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
    files: set[Path]
    brought_by: dict[SourceText, Span]
    """For each other file, the `use` in the first that leads to it."""


def missing_file_help(path: Path) -> str | None:
    try:
        return did_you_mean(path.name, os.listdir(path.parent))
    except (OSError, ValueError):
        return None


def source_text(name: str, text: str, folder: Path) -> SourceText:
    text = text.removeprefix("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return SourceText(name, text if text.isascii() else plain_typography(unicodedata.normalize("NFC", text)), folder)


def read_source(path: Path, named_at: Span | None = None) -> SourceText:
    """Only the user may name a pipe: one that a model names could keep it waiting for ever."""
    try:
        if named_at is not None and path.exists() and not path.is_file():
            kind = "a folder" if path.is_dir() else "a device or a pipe"
            raise ModelError(f"cannot read {path}: it is {kind}", named_at, "`use` takes a `.loc` file")
        with path.open("rb") as file:
            raw = file.read(_MOST_BYTES + 1)
        if len(raw) > _MOST_BYTES:
            raise too_long(str(path), named_at)
        text, doubt = decode(raw)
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


def parse_model(source: SourceText, read: Reader = read_source, trees: Trees | None = None) -> Parsed:
    """Each file counts once, so a cycle of `use` ends by itself."""
    faults: list[Diagnostic] = []
    files = {(source.folder / Path(source.name).name).resolve(): source}
    brought_by: dict[SourceText, Span] = {}

    def expand(statements: list[syntax.Statement], depth: int) -> Iterator[syntax.Statement]:
        for statement in statements:
            if isinstance(statement, syntax.Use):
                yield from expand(used(statement, depth), depth + 1)
            elif isinstance(statement, syntax.PlayerBlock | syntax.EachBlock | syntax.Broken):
                yield statement._replace(body=list(expand(statement.body, depth + 1)))
            else:
                yield statement

    def used(use: syntax.Use, depth: int) -> list[syntax.Statement]:
        path = beside(use.span.source, use.path.value)
        with suppress(OSError, RuntimeError, ValueError):
            if path.resolve() in files:
                return []
        try:
            if depth >= _DEEPEST_USE or len(files) >= _MOST_FILES:
                raise ModelError(f"a model has at most {_MOST_FILES} files, {_DEEPEST_USE} deep", use.path.span)
            text = read(path, use.path.span)
            if sum(len(known.text) for known in (text, *files.values())) > MOST_CHARACTERS:
                raise too_long(f"with {path}, the model", use.path.span)
        except ModelError as error:
            faults.extend(error.diagnostics)
            return [syntax.Broken(use.span, ("use",), [])]
        files[path.resolve()], brought_by[text] = text, brought_by.get(use.span.source, use.path.span)
        return parse_file(text, faults, trees)

    statements = list(expand(parse_file(source, faults, trees), 0))
    warnings = [
        Diagnostic(f"{text.name} {text.doubt}", help="save it as UTF-8", severity="warning")
        for text in files.values()
        if isinstance(text, _GuessedText)
    ]
    return Parsed(source, statements, faults, warnings, set(files), brought_by)


def beside(source: SourceText, name: str) -> Path:
    """A file named in `source`, as a short path from the working folder where there is one."""
    path = source.folder / name
    # Models are read with accents composed, and files copied from a Mac may have them apart.
    if not name.isascii() and not os.path.exists(path):
        apart = source.folder / unicodedata.normalize("NFD", name)
        path = apart if os.path.exists(apart) else path
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
