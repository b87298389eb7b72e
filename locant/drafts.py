"""Files that are written whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

_PROBE_BYTES = 1 << 20


@contextmanager
def drafts(*paths: Path) -> Iterator[list[Path]]:
    """Files to write, with the same names. In the end all take the places of these, or none does.

    A link is followed, and an earlier file's mode is kept. A fault of the disk is an `OSError`, whatever the writer
    made of it.
    """
    targets = [Path(os.path.realpath(path)) for path in paths]
    with ExitStack() as stack:
        # A folder of its own gives a draft the user's usual permissions, and holds what a library keeps beside it.
        folders = [tempfile.TemporaryDirectory("", ".locant-", t.parent, ignore_cleanup_errors=True) for t in targets]
        written = [Path(stack.enter_context(folder), path.name) for folder, path in zip(folders, paths)]
        try:
            yield written
        except Exception:
            for draft in written:
                _raise_fault_of_disk(draft)
            raise
        for draft, target in zip(written, targets):
            _append(draft, b"")
            if target.is_file():
                shutil.copymode(target, draft)
        _put_in_place(written, targets)


def _append(draft: Path, content: bytes) -> None:
    """Some disks say that they are full only when the file is synced."""
    with draft.open("ab") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _raise_fault_of_disk(draft: Path) -> None:
    """HDF5 and SQLite hide the system's error behind their own, so the system is asked again."""
    _append(draft, os.urandom(_PROBE_BYTES))


def _put_in_place(written: list[Path], targets: list[Path]) -> None:
    with ExitStack() as undo:
        for draft, target in zip(written[:-1], targets):
            if target.is_file():
                os.replace(target, earlier := draft.with_name(f"{draft.name}~"))
                undo.callback(os.replace, earlier, target)
            os.replace(draft, target)
            undo.callback(target.unlink)
        os.replace(written[-1], targets[-1])
        undo.pop_all()
