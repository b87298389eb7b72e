"""Data in a form that can travel: a file goes as its bytes, under its own name, with the files that belong to it."""

import os
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from locant.data.source import Source, split_options
from locant.lang.diagnostics import DataError, UsageError
from locant.lang.loader import missing_file_help, unreadable
from locant.lang.model import SetDeclaration, TableDeclaration

_SIDECARS = {".shp": (".shx", ".dbf", ".prj", ".cpg"), ".gpkg": (".gpkg-wal",)}


class File(NamedTuple):
    path: str
    """As the user wrote it, for messages."""
    contents: dict[str, bytes]
    """By name, its own first."""
    options: str = ""
    """What followed the path and `with`."""
    nodes: "File | None" = None
    """A network's second file."""

    @property
    def originals(self) -> list[Path]:
        own = [Path(os.path.expanduser(self.path)).absolute().parent / name for name in self.contents]
        return own + (self.nodes.originals if self.nodes else [])

    def unpack(self, new_folder: Callable[["File"], Path]) -> str:
        """Writes a copy, and returns it as `bind` takes it."""
        folder = new_folder(self)
        for name, content in self.contents.items():
            (folder / name).write_bytes(content)
        # Of two `nodes`, the last counts.
        options = [self.options.rstrip(", "), f'nodes = "{self.nodes.unpack(new_folder)}"' if self.nodes else ""]
        return joined(str(folder / Path(self.path).name), ", ".join(filter(None, options)))


def joined(path: str, options: str) -> str:
    return f"{path} with {options}" if options else path


def packed_data(declaration: SetDeclaration | TableDeclaration, data: Any) -> Any:
    """A path becomes a `File`. Data in memory stays as it is."""
    if not isinstance(data, str | os.PathLike):
        holds_its_nodes = isinstance(data, tuple) or hasattr(data, "is_directed")
        if Source.of(declaration, data).nodes and not holds_its_nodes:
            message = f"a sweep cannot join the edges of `{declaration.name}` in memory to its nodes in a file"
            raise UsageError(message, help="give the edges as a file, or a pair of DataFrames: (nodes, edges)")
        return data
    path, options = split_options(os.fspath(data))
    nodes = Source.of(declaration, joined(os.path.expanduser(path), options)).nodes
    return packed(path)._replace(options=options, nodes=packed(nodes) if nodes else None)


def packed(name: str | os.PathLike[str]) -> File:
    path = Path(os.path.expanduser(name))
    try:
        return File(os.fspath(name), {file.name: file.read_bytes() for file in _belonging(path)})
    except (OSError, ValueError) as error:
        message = unreadable(Path(getattr(error, "filename", None) or path), error)
        raise DataError(message, help=missing_file_help(path)) from None


def _belonging(path: Path) -> list[Path]:
    names = {f"{path.stem}{suffix}".lower() for suffix in _SIDECARS.get(path.suffix.lower(), ())}
    return [path, *(sorted(file for file in path.parent.iterdir() if file.name.lower() in names) if names else [])]


def as_bytes(content: Any) -> bytes:
    try:
        return pickle.dumps(content, protocol=5)
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise UsageError(f"this data cannot be sent to a worker: {error}", help="give a file or a DataFrame") from None
