"""The files that an editor has open, read in place of those on disk, and their faults."""

import re
from dataclasses import replace
from pathlib import Path

from locant.lang.checker import check_model
from locant.lang.diagnostics import Diagnostic, SourceText, Span
from locant.lang.loader import Parsed, parse_model, read_source, source_text
from locant.lang.parser import Trees
from locant.tools.columns import DataFiles

_MOST_TREES = 5000


def path_of(source: SourceText) -> Path:
    return source.folder / Path(source.name).name


class Project:
    def __init__(self) -> None:
        self.data = DataFiles()
        self._buffers: dict[Path, str] = {}
        self._trees: Trees = {}
        self._needs: dict[Path, set[Path]] = {}

    def edit(self, path: Path, text: str) -> None:
        # A space for a byte order mark keeps the first line's columns as the editor counts them.
        self._buffers[path.resolve()] = f" {text[1:]}" if text.startswith("\ufeff") else text

    def close(self, path: Path) -> None:
        self._buffers.pop(path.resolve(), None)
        self._needs.pop(path, None)

    def uses(self, path: Path, other: Path) -> bool:
        """Whether the last diagnostics of `path` depended on `other`."""
        return other.resolve() in self._needs.get(path, ())

    def lines_as_written(self, source: SourceText) -> list[str]:
        """A source has its accents composed, so its columns may not be the editor's."""
        return re.split(r"\r\n?|\n", self._buffers.get(path_of(source).resolve(), source.text))

    def source(self, path: Path, named_at: Span | None = None) -> SourceText:
        try:
            text = self._buffers.get(path.resolve())
        except (OSError, RuntimeError, ValueError):
            text = None
        return read_source(path, named_at) if text is None else source_text(str(path), text, path.absolute().parent)

    def read(self, source: SourceText) -> Parsed:
        if len(self._trees) > _MOST_TREES:
            self._trees.clear()
        return parse_model(source, self.source, self._trees)

    def diagnostics(self, path: Path) -> list[Diagnostic]:
        """All lie in this file: a fault in one that it uses stands at the `use`, with a note at the fault itself."""
        parsed = self.read(self.source(path))
        self._needs[path] = parsed.files
        model = check_model(parsed, {})
        return [_in_own_file(d, parsed) for d in (*model.faults, *model.warnings, *self.data.faults(model))]


def _in_own_file(diagnostic: Diagnostic, parsed: Parsed) -> Diagnostic:
    own, span = parsed.source, diagnostic.span
    if span is None:
        return replace(diagnostic, span=Span(own, 0, 0))
    if span.source is own:
        return diagnostic
    mention = next((noted for noted, _ in diagnostic.notes if noted.source is own), None)
    return replace(
        diagnostic,
        message=f"{Path(span.source.name).name}, line {span.line}: {diagnostic.message}",
        span=mention or parsed.brought_by.get(span.source, Span(own, 0, 0)),
        notes=((span, diagnostic.message), *diagnostic.notes),
    )
