"""Keeps machine code on disk for later processes. Where no folder can be written, each process compiles its own."""

import hashlib
import importlib.util
import inspect
import linecache
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

_DIGEST = hashlib.sha256().digest_size


class CacheEntry:
    """A file starts with a digest of its key and its code, so a stale or damaged one is never run."""

    def __init__(self, function: Callable[..., Any], variant: object, compiler: str) -> None:
        """Variants have a file each. A change of the source or of the compiler replaces the file."""
        self._source = Path(inspect.getfile(function))
        name = f"{function.__module__}.{function.__name__}.{_digest((self._source, variant)).hex()[:16]}.kernel"
        self._files = [folder / name for folder in _folders(self._source)]
        self._key = _digest((name, variant, compiler, _translator(), _ingredients(function)))

    def read(self) -> bytes | None:
        for file in self._files:
            with suppress(OSError), file.open("rb") as stream:
                if self._is_trusted(os.fstat(stream.fileno()).st_uid):
                    digest, code = stream.read(_DIGEST), stream.read()
                    if digest == self._seal(code):
                        return code
        return None

    def write(self, code: bytes) -> None:
        for file in self._files:
            draft = file.with_suffix(f".{os.urandom(8).hex()}")
            try:
                file.parent.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(self._seal(code) + code)
                draft.replace(file)
                return
            except OSError:
                with suppress(OSError):
                    draft.unlink()

    def _seal(self, code: bytes) -> bytes:
        return hashlib.sha256(self._key + code).digest()

    def _is_trusted(self, owner: int) -> bool:
        """A home folder may be a shared one, such as /tmp, where a stranger could leave code."""
        return not hasattr(os, "geteuid") or owner in (os.geteuid(), self._source.stat().st_uid)


def _folders(source: Path) -> list[Path]:
    """Beside the bytecode or, where the installation is read-only, in the user's cache."""
    folders = [Path(importlib.util.cache_from_source(str(source))).parent]
    for home in (os.environ.get("XDG_CACHE_HOME", ""), os.path.expanduser("~/.cache")):
        if os.path.isabs(home):
            return [*folders, Path(home, "locant")]
    return folders


def _ingredients(kernel: Callable[..., Any]) -> list[Any]:
    """The source files of the kernel and of all that it may call, and what the global names in them stand for."""
    functions, files, meanings = [kernel], {}, []
    for function in functions:
        code, names = function.__code__, function.__globals__
        files[code.co_filename] = linecache.getlines(code.co_filename, names)
        meanings.append(f"{function.__qualname__}, line {code.co_firstlineno}")
        for name in filter(names.__contains__, code.co_names):
            value = names[name]
            meanings.append(repr(value) if isinstance(value, int | float) else getattr(value, "__name__", ""))
            if inspect.isfunction(value) and value not in functions:
                functions.append(value)
    return [files, meanings]


@cache
def _translator() -> bytes:
    return _digest([path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))])


def _digest(things: object) -> bytes:
    return hashlib.sha256(repr(things).encode()).digest()
