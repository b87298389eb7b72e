"""A file's bytes or text, within limits that keep a small file from filling the memory."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from locant.data.sizes import LESS_DATA, require_memory
from locant.data.source import Source
from locant.lang.decoding import NotText, decode
from locant.lang.diagnostics import DataError, DataLocation, Diagnostic, LocantError
from locant.lang.loader import missing_file_help, unreadable

MOST_BYTES = 2_000_000_000
MOST_CELLS = 50_000_000
_MOST_PACKING = 200
_HARMLESS_BYTES = 20_000_000
_ENCODING_HELP = 'name its encoding, such as `with encoding = "cp1250"`, or save it as UTF-8'


def first_bytes(source: Source) -> bytes:
    """Nothing from a pipe, which can be read only once."""
    return _read(source, 2000) if source.given.is_file() or not source.given.exists() else b""


def read_bytes(source: Source) -> bytes:
    size = source.given.stat().st_size
    if (source.given.is_char_device() or source.given.is_block_device()) and _read(source, 1):
        raise source.error("this is a device, not a file")
    if size > MOST_BYTES:
        raise source.error(f"the file is larger than {MOST_BYTES // 10**9} GB", "save the columns needed as Parquet")
    require_memory(size, 2, f"bytes of {source.name}", help=LESS_DATA)
    raw = _read(source, size or MOST_BYTES)
    if raw.startswith(b"\x1f\x8b") and size:
        import gzip

        with reading_as(source, "a gzip file"), gzip.open(source.given) as file:
            raw = file.read(_most_unpacked(size) + 1)
        _refuse_swollen(source, len(raw))
    return raw


def _read(source: Source, most: int) -> bytes:
    try:
        with open(source.given, "rb") as file:
            return file.read(most)
    except (OSError, ValueError) as error:
        raise DataError(unreadable(source.given, error), source.named_at, missing_file_help(source.given)) from None


def read_text(source: Source, raw: bytes | None = None) -> tuple[str, list[Diagnostic]]:
    """With a warning, if the encoding is a guess."""
    try:
        text, doubt = decode(read_bytes(source) if raw is None else raw, source.reading.encoding)
    except NotText as error:
        raise source.error(f"the file {error}", f'{_ENCODING_HELP}; `with format = "…"` names its format') from None
    text = text.replace("\0", "").removesuffix("\x1a")
    if doubt is None:
        return text, []
    warning = Diagnostic(
        f"{source.name} {doubt}", None, f"if that is wrong, {_ENCODING_HELP}", (), "warning", DataLocation(source.name)
    )
    return text, [warning]


def archive_names(source: Source) -> list[str]:
    """The files in a zip archive, once its size is known to be safe."""
    from zipfile import ZipFile

    with reading_as(source, "a zip archive"), ZipFile(source.given) as archive:
        _refuse_swollen(source, sum(entry.file_size for entry in archive.infolist()))
        return archive.namelist()


def _most_unpacked(size: int) -> int:
    return min(MOST_BYTES, max(_HARMLESS_BYTES, _MOST_PACKING * size))


def _refuse_swollen(source: Source, unpacked: int) -> None:
    if unpacked > (most := _most_unpacked(source.given.stat().st_size)):
        raise source.error(f"it unpacks to more than {most // 10**6:,} MB, the limit for a file of its size")


@contextmanager
def reading_as(source: Source, what: str) -> Iterator[None]:
    """Other libraries' readers meet a damaged file with errors of every class, and warn of what is not read here."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (LocantError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        help = 'save it again, or name its format: `with format = "…"`'
        raise source.error(f"this cannot be read as {what} ({cause})", help) from None
