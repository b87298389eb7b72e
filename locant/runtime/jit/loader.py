"""Turns a kernel into machine code that Python can call, from the cache if that has it."""

import ctypes
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import llvmlite
from llvmlite import binding as llvm

from locant.runtime.jit.cache import CacheEntry

_LOCK = threading.Lock()
_SYMBOL = "locant_kernel"
_C_TYPES: dict[Any, Any] = {"bool": ctypes.c_int64, "int": ctypes.c_int64, "float": ctypes.c_double}
_loaded: dict[tuple[Any, ...], tuple[Callable[..., Any], Any]] = {}
"""With the engines that own their memory."""


def load(function: Callable[..., Any], kinds: tuple[Any, ...], regroups: bool) -> Callable[..., Any]:
    """Threads take turns, so that no kernel is compiled twice. ctypes releases the interpreter's lock in each call."""
    with _LOCK:
        if (key := (function, kinds, regroups)) not in _loaded:
            entry = CacheEntry(function, (kinds, regroups, _processor()), llvmlite.__version__)
            if (code := entry.read()) is None:
                entry.write(code := _compile(*key))
            engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
            engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            engine.finalize_object()
            result = ctypes.c_double if function.__annotations__.get("return") is float else ctypes.c_int64
            signature = ctypes.CFUNCTYPE(result, *(_C_TYPES.get(kind, ctypes.py_object) for kind in kinds))
            _loaded[key] = signature(engine.get_function_address(_SYMBOL)), engine
        return _loaded[key][0]


def _compile(function: Callable[..., Any], kinds: tuple[Any, ...], regroups: bool) -> bytes:
    from locant.runtime.jit.translate import translated

    machine, context = _machine(), llvm.create_context()
    with llvm.parse_assembly(translated(function, kinds, regroups, _SYMBOL), context) as module:
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        module.verify()
        passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
        passes.getModulePassManager().run(module, passes)
        return bytes(machine.emit_object(module))


@cache
def _processor() -> tuple[str, str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    features = ""
    with suppress(RuntimeError):  # not every system lists them
        features = llvm.get_host_cpu_features().flatten()
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def _machine() -> Any:
    triple, name, features = _processor()
    return llvm.Target.from_triple(triple).create_target_machine(name, features, opt=2, jit=True)
