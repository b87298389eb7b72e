"""Runs the searches' loops as machine code. They are plain Python functions, and give the same results interpreted.

Numba needs about twenty seconds to compile these loops and one to load them again, which is more than most games take
to solve. So they keep to a small subset of Python that goes straight to LLVM:

- whole numbers of 64 bits, floats and truth values; a variable keeps the type of its first assignment;
- arrays, with `len` and whole-number indices, which are not checked and never count from the end;
- records of arrays (`Record`), and the module's numeric constants;
- assignments, `if`, `while`, `for` over a `range` with a constant step, `break`, `continue` and `return`;
- `min`, `max`, `abs`, `int`, `np.float32`, `np.int32`, and calls to other such functions, without recursion.

Anything else is a `TypeError` when the loop is compiled. Float arithmetic may be regrouped, and never raises.
"""

from locant.runtime.jit.loader import prepare, run
from locant.runtime.jit.record import Record

__all__ = ["Record", "prepare", "run"]
