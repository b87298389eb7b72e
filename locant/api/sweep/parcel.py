"""Data in a form that can travel: a file goes as its bytes, under its own name, with the files that belong to it."""

import os
import pickle
from pathlib import Path
from typing import Any, NamedTuple

from locant.lang.diagnostics import DataError, UsageError
from locant.lang.loader import missing_file_help

_SIDECARS = {".shp": (".shx", ".dbf", ".prj", ".cpg"), ".gpkg": (".gpkg-wal",)}


class File(NamedTuple):
    path: str
    """As the user wrote it, for messages."""
    contents: dict[str, bytes]
    """By name, its own first."""

    def unpack(self, folder: Path) -> Path:
        for name, content in self.contents.items():
            (folder / name).write_bytes(content)
        return folder / Path(self.path).name

    @property
    def originals(self) -> list[Path]:
        return [Path(os.path.expanduser(self.path)).absolute().parent / name for name in self.contents]


def packed(data: Any) -> Any:
    """A path becomes a `File`. Data in memory stays as it is."""
    if not isinstance(data, str | os.PathLike):
        return data
    path = Path(os.path.expanduser(data))
    try:
        return File(os.fspath(data), {f.name: f.read_bytes() for f in _belonging(path)})
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        name = getattr(error, "filename", None) or path
        raise DataError(f"cannot read {name}: {cause.lower()}", help=missing_file_help(path)) from None


def _belonging(path: Path) -> list[Path]:
    names = {f"{path.stem}{suffix}".lower() for suffix in _SIDECARS.get(path.suffix.lower(), ())}
    return [path, *(sorted(file for file in path.parent.iterdir() if file.name.lower() in names) if names else [])]


def as_bytes(content: Any) -> bytes:
    try:
        return pickle.dumps(content, protocol=5)
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise UsageError(f"this data cannot be sent to a worker: {error}", help="give a file or a DataFrame") from None
