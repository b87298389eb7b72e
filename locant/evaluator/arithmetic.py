"""The language's numbers: IEEE arithmetic, except that zero times anything is zero and comparisons allow rounding."""

from collections.abc import Callable

import numpy as np

from locant.data.ragged import Array
from locant.lang.nodes import Tolerance


def times(a: Array, b: Array) -> Array:
    with np.errstate(all="ignore"):
        product = a * b
    undefined = np.isnan(product)
    return np.where(undefined & ((a == 0) | (b == 0)), 0.0, product) if undefined.any() else product


_FUNCTIONS: dict[str, Callable[..., Array]] = {
    "+": np.add,
    "-": np.subtract,
    "*": times,
    "/": lambda a, b: a / (b + 0.0),  # adding zero turns -0 into 0
    "//": lambda a, b: np.floor(a / (b + 0.0)),
    "%": np.mod,
    "^": lambda a, b: np.power(a + 0.0, b),
    "negate": np.negative,
    "abs": np.abs,
    "floor": np.floor,
    "ceil": np.ceil,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "min": np.minimum,
    "max": np.maximum,
}


def apply(function: str, *operands: Array) -> Array:
    with np.errstate(all="ignore"):
        return _FUNCTIONS[function](*operands)


def close(a: Array, b: Array, tolerance: Tolerance, rounding: Array | float = 0.0) -> Array:
    with np.errstate(all="ignore"):
        apart = np.abs(a - b)
        allowed = tolerance.relative * np.maximum(np.abs(a), np.abs(b)) + tolerance.absolute + rounding
    return (a == b) | ((apart <= allowed) & np.isfinite(apart))


def compare(a: Array, relation: str, b: Array, tolerance: Tolerance, rounding: Array | float = 0.0) -> Array:
    """As 1 and 0. An undefined value, such as 0 / 0, only differs."""
    equal = close(a, b, tolerance, rounding)
    if relation in ("==", "!="):
        holds = equal if relation == "==" else ~equal
    else:
        beyond = a < b if relation[0] == "<" else a > b
        holds = beyond | equal if relation[-1] == "=" else beyond & ~equal
    return holds.astype(np.float64)
