"""Runs the searches' loops as machine code, by a direct translation to LLVM.

Mark a plain Python function with `@kernel`, and call it by `run(limits, function, *arguments)`. It is compiled for the
types and ranks of the arrays that it is given. It, and the unmarked functions that it calls, keep to this subset:

- `bool`, `int` (64 bits, which must not overflow) and `float`. Parameters and results that are numbers are annotated,
  and a variable keeps the type of its first assignment;
- contiguous arrays of `bool`, `int32`, `int64`, `float32` or `float64`, with `len`, whole-number indices and slices
  `[start:stop]`. Indices are not checked, and never count from the end;
- records of arrays (`Record`), the module's numeric constants, and those of `math` and NumPy;
- assignments, `if`, `while`, `for` over an array or a `range` with a constant step, `break`, `continue` and `return`;
- comparisons, `and`, `or`, `not`, and `+ - * / // % ** << >> & | ^ ~`. A whole number's whole power is a constant one;
- `min`, `max`, `abs`, `int`, `float`, `np.float32`, `np.int32`, `math.sqrt`, `math.exp` and `math.log`.

Anything else, recursion included, is a `KernelError`. Operations mean what they do in Python, but never raise: they
give what NumPy would, which is an infinity or a NaN, or 0 for a whole number divided by 0.
"""

from locant.runtime.jit.kinds import KernelError, Record
from locant.runtime.jit.runner import SLICE, Runner, kernel, run

__all__ = ["SLICE", "KernelError", "Record", "Runner", "kernel", "run"]
