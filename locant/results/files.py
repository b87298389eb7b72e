"""A result on disk."""

import csv
import io
import os
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from locant.evaluator.instance import Instance
from locant.lang.diagnostics import UsageError, listing

SUFFIXES = (".json", ".csv")
_FORMULA = re.compile(r"(?![-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\Z)(\s*[-+=@＝＋－＠]|[\t\r])")


def writable(path: str | os.PathLike[str], suffixes: tuple[str, ...], inputs: Iterable[Path]) -> Path:
    """Refuses a file that could not be written, or that holds the model's data."""
    path = Path(os.path.expanduser(path))
    if path.suffix.lower() not in suffixes:
        raise UsageError(f"cannot write {path}: unknown file type", help=f"end its name in {listing(suffixes, 'or')}")
    if not os.path.isdir(path.parent):
        raise UsageError(f"cannot write {path}: there is no folder {path.parent}")
    if os.path.isdir(path) or not os.access(path.parent, os.W_OK):
        raise UsageError(f"cannot write {path}: {'it is a folder' if os.path.isdir(path) else 'permission denied'}")
    if os.path.exists(path) and any(os.path.exists(file) and path.samefile(file) for file in inputs):
        raise UsageError(f"cannot write {path}: it holds the model's data")
    return path


def savable(path: str | os.PathLike[str], instance: Instance, inputs: Iterable[Path]) -> Path:
    """Refuses a file that could not hold a solution of this model."""
    return writable(path, SUFFIXES, inputs)


def not_written(path: Path, error: OSError) -> UsageError:
    return UsageError(f"cannot write {path}: {(error.strerror or str(error)).lower()}")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write, with the same name. It then takes the file's place. A failure leaves the file as it was."""
    target = Path(os.path.realpath(path))
    folder = target.with_name(f".locant-{os.urandom(6).hex()}")
    try:
        # A folder of its own also holds the journals that some libraries keep beside a file.
        folder.mkdir()
        yield (draft := folder / path.name)
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise not_written(path, error) from None
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def replace_file(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")


def as_cell(text: str) -> str:
    """Text that a spreadsheet will not run: an apostrophe goes before what would start a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def as_csv(instance: Instance, decisions: Mapping[str, Any]) -> str:
    """A row for each member, pair or coordinate: the decision, its ids, and a value."""
    rows: list[list[Any]] = []
    for slot in instance.slots if decisions else ():
        value = decisions[slot.name]
        if slot.kind == "place":
            axes = instance.space.axis_names
            value = [[k + 1, axis, c] for k, point in enumerate(value) for axis, c in zip(axes, point)]
        cells = [[v, 1] for v in value] if slot.kind == "choose" else value if slot.axes else [[value]]
        rows += [[slot.name, *row] for row in cells]
    width = max((len(row) - 2 for row in rows), default=1)
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["decision", *(f"id{k + 1}" if k else "id" for k in range(width)), "value"])
    writer.writerows([*row[:-1], *[""] * (width + 2 - len(row)), row[-1]] for row in rows)
    return text.getvalue()
