"""Locant: a modelling language and compiler for location problems.

solution = locant.load("median.loc").bind(towns=frame, p=5).solve()
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from locant.lang.diagnostics import (
    DataError,
    Diagnostic,
    InternalError,
    LocantError,
    ModelError,
    NotSupported,
    OutOfMemory,
    UsageError,
)

if TYPE_CHECKING:
    from locant.api.library import ReadyModel, ready_model, ready_models
    from locant.api.magic import load_ipython_extension
    from locant.api.model import Model, load, parse
    from locant.api.problem import Problem
    from locant.api.tools import format_file, format_text, serve_editor
    from locant.results.solution import Solution
    from locant.runtime.guard import solver_still_running

__version__ = "0.1.0"
__all__ = [
    "DataError",
    "Diagnostic",
    "InternalError",
    "LocantError",
    "Model",
    "ModelError",
    "NotSupported",
    "OutOfMemory",
    "Problem",
    "ReadyModel",
    "Solution",
    "UsageError",
    "format_file",
    "format_text",
    "load",
    "load_ipython_extension",
    "parse",
    "ready_model",
    "ready_models",
    "serve_editor",
    "solver_still_running",
]

# Loaded on first use, so that checking a model does not wait for the compiler.
_HOMES = {
    "load": "api.model",
    "parse": "api.model",
    "Model": "api.model",
    "Problem": "api.problem",
    "ReadyModel": "api.library",
    "ready_model": "api.library",
    "ready_models": "api.library",
    "Solution": "results.solution",
    "solver_still_running": "runtime.guard",
    "format_file": "api.tools",
    "format_text": "api.tools",
    "serve_editor": "api.tools",
    "load_ipython_extension": "api.magic",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'locant' has no attribute '{name}'")
    return getattr(import_module(f"locant.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
