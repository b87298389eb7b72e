"""Compiles a loop on its first call, and keeps the machine code on disk for later processes."""

import ctypes
import hashlib
import importlib.util
import inspect
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from locant.runtime.guard import in_time
from locant.runtime.jit.record import Record
from locant.runtime.limits import Limits

_LOCK = threading.Lock()
_SYMBOL = "locant_loop"
_DIGEST = hashlib.sha256().digest_size
_C_TYPES: dict[str, Any] = {"bool": ctypes.c_int64, "int": ctypes.c_int64, "float": ctypes.c_double}
_loaded: dict[Any, tuple[Callable[..., Any], Any]] = {}


def run(function: Callable[..., Any], *arguments: Any) -> Any:
    """The arguments are records, or numbers that the function annotates as such. Other threads run meanwhile."""
    key = _key(function, arguments)
    _load_once(key)
    result = _loaded[key][0](*(part.address if isinstance(part, Record) else part for part in arguments))
    kind = function.__annotations__["return"]
    return None if kind is None else kind(result)


def prepare(limits: Limits, function: Callable[..., Any], *arguments: Any) -> None:
    """Compiles what `run` would, where the deadline can leave it behind. Raises `OutOfTime` if it does."""
    if (key := _key(function, arguments)) not in _loaded:
        in_time(lambda: _load_once(key), limits)


def _key(function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    return function, tuple(part.kind if isinstance(part, Record) else None for part in arguments)


def _load_once(key: tuple[Any, ...]) -> None:
    if key not in _loaded:
        with _LOCK:
            _loaded[key] = _loaded.get(key) or _load(*key)


def _load(function: Callable[..., Any], kinds: tuple[Any, ...]) -> tuple[Callable[..., Any], Any]:
    """With the engine that owns its memory."""
    from llvmlite import binding as llvm

    source = Path(inspect.getfile(function))
    inputs = function.__qualname__, kinds, _sources(source.parent), _sources(Path(__file__).parent), _processor()
    key = hashlib.sha256(repr((inputs, llvm.llvm_version_info)).encode()).digest()
    files = [folder / f"{source.stem}.{function.__name__}.loop" for folder in _folders(source)]
    code = _read(files, key)
    if code is None:
        code = _compile(function, kinds)
        _write(files, key, code)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    hints = [function.__annotations__[name] for name in inspect.signature(function).parameters]
    result = ctypes.c_double if function.__annotations__["return"] is float else ctypes.c_int64
    types = [ctypes.c_void_p if kind else _C_TYPES[hint.__name__] for kind, hint in zip(kinds, hints)]
    return ctypes.CFUNCTYPE(result, *types)(engine.get_function_address(_SYMBOL)), engine


def _compile(function: Callable[..., Any], kinds: tuple[Any, ...]) -> bytes:
    from llvmlite import binding as llvm

    from locant.runtime.jit.translate import translated

    machine, context = _machine(), llvm.create_context()
    with llvm.parse_assembly(translated(function, kinds, _SYMBOL), context) as module:
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        module.verify()
        passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
        passes.getModulePassManager().run(module, passes)
        return bytes(machine.emit_object(module))


@cache
def _processor() -> tuple[str, str, str]:
    from llvmlite import binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    features = ""
    with suppress(RuntimeError):  # not every system lists them
        features = llvm.get_host_cpu_features().flatten()
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def _machine() -> Any:
    from llvmlite import binding as llvm

    triple, name, features = _processor()
    return llvm.Target.from_triple(triple).create_target_machine(name, features, opt=2, jit=True)


@cache
def _sources(folder: Path) -> str:
    """A loop may call those of its neighbours, so a change to any of them makes its code stale."""
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))).hexdigest()


def _folders(source: Path) -> list[Path]:
    """Beside the bytecode or, where the installation is read-only, in the user's cache."""
    folders = [Path(importlib.util.cache_from_source(str(source))).parent]
    with suppress(RuntimeError):  # there may be no home
        folders.append(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "locant")
    return folders


def _read(files: list[Path], key: bytes) -> bytes | None:
    """A file starts with a digest of its key and code, so a stale or damaged one is never run."""
    for file in files:
        with suppress(OSError):
            content = file.read_bytes()
            if content[:_DIGEST] == hashlib.sha256(key + content[_DIGEST:]).digest():
                return content[_DIGEST:]
    return None


def _write(files: list[Path], key: bytes, code: bytes) -> None:
    for file in files:
        with suppress(OSError):
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(hashlib.sha256(key + code).digest() + code)
            return
