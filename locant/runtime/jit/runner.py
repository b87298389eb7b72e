"""Declares kernels, and calls them within the limits of a solve."""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, TypeVarTuple, overload

import numpy as np

from locant.runtime.guard import in_time
from locant.runtime.jit.kinds import KernelError, Record, kind_of
from locant.runtime.limits import Limits, OutOfTime

SLICE = 10_000_000
"""A kernel cannot see the clock, so one call should take roughly this many steps at most."""
_FITTING: dict[Any, Any] = {
    bool: (bool, np.bool_),
    int: (int, np.integer, np.bool_),
    float: (float, int, np.floating, np.integer, np.bool_),
}

Arguments = TypeVarTuple("Arguments")
T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])


class Kernel(NamedTuple):
    regroups: bool
    parameters: dict[str, Any]
    """The type of each that is a number, and None for the others."""
    result: Any
    compiled: dict[tuple[Any, ...], Callable[..., Any]]
    """By the kinds of the arguments."""


KERNELS: dict[Callable[..., Any], Kernel] = {}


@overload
def kernel(loop: F, /) -> F: ...
@overload
def kernel(*, regroups: bool) -> Callable[[F], F]: ...
def kernel(loop: Any = None, /, *, regroups: bool = False) -> Any:
    """Lets `run` take the function, which itself stays plain Python.

    With `regroups`, float arithmetic may be reordered: sums use vector instructions, and their last digits depend on
    the processor.
    """
    if loop is None:
        return lambda loop: kernel(loop, regroups=regroups)  # type: ignore[call-overload]
    numbers = {name: hint for name, hint in loop.__annotations__.items() if hint in _FITTING}
    parameters = {name: numbers.get(name) for name in inspect.signature(loop).parameters}
    KERNELS[loop] = Kernel(regroups, parameters, numbers.get("return"), {})
    return loop


def run(limits: Limits, loop: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
    """Other threads run meanwhile, and may run the same kernel.

    Raises `OutOfTime`, before the kernel starts, if time is up or runs out while it is compiled.
    """
    if limits.expired():
        raise OutOfTime
    return _execute(limits, loop, arguments)


class Runner:
    """Interprets kernels until told to compile them, so that a tiny problem need not wait for the compiler."""

    def __init__(self, limits: Limits, is_compiled: bool) -> None:
        self.limits, self.is_compiled = limits, is_compiled

    def __call__(self, loop: Callable[..., T], *arguments: Any) -> T:
        if self.limits.expired():
            raise OutOfTime
        return _execute(self.limits, loop, arguments) if self.is_compiled else loop(*arguments)


def _execute(limits: Limits, loop: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    try:
        if (declared := KERNELS.get(loop)) is None:
            raise KernelError("it is not marked with @kernel")
        kinds, passed = _checked(declared.parameters, arguments)
    except KernelError as fault:
        raise KernelError(f"{loop.__module__}.{loop.__qualname__}: {fault}") from None
    if kinds not in declared.compiled:
        from locant.runtime.jit.loader import load

        declared.compiled[kinds] = in_time(lambda: load(loop, kinds, declared.regroups), limits)
    result = declared.compiled[kinds](*passed)
    return None if declared.result is None else declared.result(result)


def _checked(parameters: dict[str, Any], arguments: tuple[Any, ...]) -> tuple[tuple[Any, ...], list[Any]]:
    """The arguments' kinds, and what the machine code takes for each."""
    if len(arguments) != len(parameters):
        raise KernelError(f"it takes {len(parameters)} arguments, not {len(arguments)}")
    kinds: list[Any] = []
    passed = []
    for (name, hint), argument in zip(parameters.items(), arguments):
        if hint is None:
            kinds.append(kind_of(argument, name))
            passed.append(argument.layout()[1] if isinstance(argument, Record) else argument)
        elif isinstance(argument, _FITTING[hint]) and (hint is not int or -(2**63) <= hint(argument) < 2**63):
            kinds.append(hint.__name__)
            passed.append(hint(argument))
        else:
            raise KernelError(f"{name} is {argument!r}, which does not fit in {hint.__name__}")
    return tuple(kinds), passed
