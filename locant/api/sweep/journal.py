"""The finished rows of a sweep, on disk.

Format 1 is JSON, one object a line. The first has `"locant_sweep": 1` and `"basis"`: a digest of each thing that all
rows rest on. Each later line is a run, with its `"values"`, their `"digests"`, and its `"result"`. Keys may be added.
Every later release must read this.
"""

import json
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import locant
from locant.api.sweep.axes import Label
from locant.lang.diagnostics import LocantError, UsageError
from locant.results.files import not_written

FORMAT = 1
_OPENING = b'{"locant_sweep": '
_START_AGAIN = "`--restart` (or `restart=True`) discards its rows and starts again; or name another journal"

Values = Mapping[str, Label]
Digests = Mapping[str, Mapping[Label, str]]
"""Of each value of each swept name."""


class Journal:
    def __init__(self, path: Path, file: BinaryIO, basis: Mapping[str, str], digests: Digests) -> None:
        self.path, self._file, self._basis, self._digests = path, file, basis, digests
        self._results: dict[frozenset[tuple[str, Label]], dict[str, Any]] = {}

    def result(self, values: Values) -> dict[str, Any] | None:
        return self._results.get(frozenset(values.items()))

    def add(self, values: Values, result: dict[str, Any]) -> None:
        digests = {name: self._digests[name][label] for name, label in values.items()}
        self._write({"values": values, "digests": digests, "result": result})

    def _write(self, entry: dict[str, Any]) -> None:
        line = memoryview(json.dumps(entry).encode() + b"\n")
        try:
            while line:
                line = line[self._file.write(line) :]
            os.fsync(self._file.fileno())
        except OSError as error:
            raise not_written(self.path, error) from None

    def load(self, restart: bool) -> None:
        self._file.seek(0)
        content = self._file.read()
        if not _OPENING.startswith(content[: len(_OPENING)]):
            raise UsageError(f"{self.path} is not the journal of a sweep", help="name another journal")
        # A last line with no end was cut off as it was written.
        lines = [] if restart else content.split(b"\n")[:-1]
        basis = self._stored_basis(lines[0]) if lines else {}
        if len(lines) < 2:
            lines = []
        elif changed := [what for what in {**self._basis, **basis} if basis.get(what) != self._basis.get(what)]:
            raise self._refusal(", ".join(changed))
        for line in lines[1:]:
            # A damaged line costs only its own run.
            with suppress(ValueError, KeyError, TypeError):
                self._take(json.loads(line))
        try:
            self._file.truncate(sum(len(line) + 1 for line in lines))
        except OSError as error:
            raise not_written(self.path, error) from None
        if not lines:
            self._write({"locant_sweep": FORMAT, "version": locant.__version__, "basis": self._basis})

    def _stored_basis(self, line: bytes) -> dict[str, str]:
        try:
            header = json.loads(line)
            if header["locant_sweep"] != FORMAT:
                message = f"{self.path} has format {header['locant_sweep']}, but this Locant reads format {FORMAT}"
                raise LocantError(message, help="upgrade Locant, or name another journal")
            return dict(header["basis"])
        except (ValueError, KeyError, TypeError):
            raise LocantError(f"the first line of {self.path} is damaged", help=_START_AGAIN) from None

    def _take(self, run: dict[str, Any]) -> None:
        for name, label in run["values"].items():
            if self._digests[name].get(label, run["digests"][name]) != run["digests"][name]:
                raise self._refusal(f"`{name}` = {label}")
        if "status" in run["result"]:
            self._results[frozenset(run["values"].items())] = run["result"]

    def _refusal(self, what: str) -> LocantError:
        return LocantError(f"cannot resume from {self.path}: {what} changed since it was written", help=_START_AGAIN)


@contextmanager
def opened(path: Path, basis: Mapping[str, str], digests: Digests, restart: bool) -> Iterator[Journal]:
    try:
        file = open(path, "a+b", buffering=0)  # noqa: SIM115
    except OSError as error:
        raise not_written(path, error) from None
    with file:
        if not _locked(file):
            raise UsageError(f"another sweep is using {path}", help="wait for it, or name another journal")
        journal = Journal(path, file, basis, digests)
        journal.load(restart)
        yield journal


def _locked(file: BinaryIO) -> bool:
    """The system drops the lock with the process, however that ends. Some network disks have no locks at all."""
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(0)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, BlockingIOError | PermissionError)
    return True
