"""The standard library's ready-made models, and a user's own copy of one."""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

from locant.lang import syntax
from locant.lang.diagnostics import UsageError, did_you_mean, listing
from locant.lang.library import LIBRARY_FOLDER
from locant.lang.loader import read_source
from locant.lang.parser import parse_file

_FOLDER = LIBRARY_FOLDER / "models"
_HEADING = re.compile(r"# (?P<summary>.+)\n# Data: (?P<data>.+)\.\n# Source: (?P<source>.+)\.\n")


@dataclass(frozen=True)
class ReadyModel:
    """`locant.load(model.path)` loads it with its sample data."""

    name: str
    summary: str
    data: str
    """The sets, tables and columns that it reads."""
    source: str
    path: Path

    @property
    def files(self) -> dict[str, Path]:
        """The model, what it uses, its sample data and that data's credit, by the names that a copy gives them."""
        return {path.relative_to(_FOLDER).as_posix(): path for path in _needed_by(self.path)}

    def write(self, folder: str | os.PathLike[str] | None = None) -> list[Path]:
        """Copies its files into `folder`, or else one named after it. It writes all or none, and overwrites nothing.

        Returns the copies, the model first.
        """
        root = Path(os.path.expanduser(self.name if folder is None else folder))
        copies = {root / name: path for name, path in self.files.items()}
        if taken := [str(target) for target in copies if os.path.lexists(target)]:
            message = f"{listing(taken)} already exist{'s' * (len(taken) == 1)}, so nothing was written"
            raise UsageError(message, help="name another folder")
        with ExitStack() as undo:
            for target, original in copies.items():
                try:
                    _create(target, original.read_bytes(), undo)
                except OSError as error:
                    cause = (error.strerror or str(error)).lower()
                    raise UsageError(f"cannot write {target}: {cause}", help="name another folder") from None
            undo.pop_all()
        return list(copies)


def ready_models() -> list[ReadyModel]:
    """All of them, in the order of their names."""
    return [_described(path) for path in _paths().values()]


def ready_model(name: str) -> ReadyModel:
    paths, stem = _paths(), name.removesuffix(".loc")
    if stem not in paths:
        help = did_you_mean(stem, paths) or "`locant models` lists them"
        raise UsageError(f"there is no ready-made model called `{name}`", help=help)
    return _described(paths[stem])


def _paths() -> dict[str, Path]:
    return dict(sorted((path.stem, path) for path in _FOLDER.glob("*.loc")))


def _described(path: Path) -> ReadyModel:
    heading = _HEADING.match(read_source(path).text)
    assert heading, f"{path.name} does not open with its summary, data and source"
    return ReadyModel(name=path.stem, path=path, **heading.groupdict())


def _needed_by(path: Path) -> Iterator[Path]:
    yield path
    if path.suffix == ".loc":
        for statement in parse_file(read_source(path), []):
            if isinstance(statement, syntax.Use | syntax.Set | syntax.TableStatement) and statement.path:
                yield from _needed_by(Path(os.path.normpath(path.parent / statement.path.value)))
    elif (credit := path.with_suffix(".credit.txt")).exists():
        yield credit


def _create(target: Path, content: bytes, undo: ExitStack) -> None:
    for folder in reversed(target.parents):
        if not os.path.lexists(folder):
            folder.mkdir()
            undo.callback(_remove_if_empty, folder)
    with target.open("xb") as file:
        undo.callback(target.unlink, missing_ok=True)
        file.write(content)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
