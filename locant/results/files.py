"""A result on disk."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from locant.data.systems import DEGREES
from locant.drafts import drafts
from locant.evaluator.instance import Instance
from locant.lang.diagnostics import OutOfMemory, UsageError, listing
from locant.lang.extras import from_extra

MAPS = (".geojson", ".gpkg", ".png", ".svg")
SUFFIXES = (".json", ".csv", ".xlsx", ".html", *MAPS)


def writable(path: str | os.PathLike[str], suffixes: tuple[str, ...], inputs: Iterable[Path]) -> Path:
    """Refuses a file that could not be written, or that holds the model's data."""
    path = Path(os.path.expanduser(path))
    if path.suffix.lower() not in suffixes:
        raise UsageError(f"cannot write {path}: unknown file type", help=f"end its name in {listing(suffixes, 'or')}")
    if not os.path.isdir(path.parent):
        raise UsageError(f"cannot write {path}: there is no folder {path.parent}")
    if os.path.isdir(path):
        raise UsageError(f"cannot write {path}: it is a folder")
    if os.path.exists(path) and not os.path.isfile(path):
        raise UsageError(f"cannot write {path}: it is a device or a pipe, not a file")
    if os.path.exists(path) and any(os.path.exists(file) and path.samefile(file) for file in inputs):
        raise UsageError(f"cannot write {path}: it holds the model's data")
    if os.path.exists(path) and not os.access(path, os.W_OK):
        raise UsageError(f"cannot write {path}: it is read-only")
    # Only trying tells of a read-only disk, a link that leads nowhere, or a name that is too long.
    with _faults_named(path), tempfile.TemporaryDirectory("", ".locant-", Path(os.path.realpath(path)).parent) as trial:
        Path(trial, path.name).touch()
    return path


def savable(path: str | os.PathLike[str], instance: Instance, inputs: Iterable[Path]) -> Path:
    """Refuses a file that could not hold a solution of this model."""
    path = writable(path, SUFFIXES, inputs)
    suffix = path.suffix.lower()
    if suffix in MAPS:
        refuse_unmappable(instance, f"cannot write {path}")
    if suffix == ".gpkg":
        for library in ("pyogrio", "shapely"):
            from_extra(library, "geo", f"writing {path}")
    if suffix == ".geojson" and instance.space.crs not in (None, DEGREES):
        from_extra("pyproj", "geo", f"writing {path} in latitude and longitude")
    return path


def refuse_unmappable(instance: Instance, failure: str) -> None:
    if not instance.space.dimension:
        help = "give the points `x` and `y`, or `lat` and `lon`; `.html`, `.xlsx` and `.csv` need none"
        raise UsageError(f"{failure}: the model's places have no coordinates", help=help)


def not_written(path: Path, error: OSError) -> UsageError:
    return UsageError(f"cannot write {path}: {error.strerror.lower() if error.strerror else error}")


@contextmanager
def _faults_named(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise not_written(path, error) from None
    except MemoryError:
        raise OutOfMemory(f"cannot write {path}: out of memory") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write, with the same name. It then takes the file's place. A failure leaves the file as it was."""
    with _faults_named(path), drafts(path) as (draft,):
        yield draft


def write_text(path: Path, text: str) -> None:
    path.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")
