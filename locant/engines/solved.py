"""What comes of solving a program."""

import math
from dataclasses import dataclass, field

from locant.backends.scaling import Scaling
from locant.compiler.program import Rows
from locant.data.ragged import Array


@dataclass
class Solved:
    """`x` meets every row, generated or not. `bound` is proved: infinite if infeasible."""

    x: Array | None = None
    value: float = math.inf
    bound: float = -math.inf
    is_unbounded: bool = False
    generated: list[Rows] = field(default_factory=list)
    """With these rows, the program alone has the bound."""
    lacks_rows: bool = False
    """Whether it does not, since rows were dropped on the way."""
    scale: Scaling | None = None
    """At which the solver saw the program."""
    slop: float = 0.0
    """How far the solver's tolerances can move the value."""
    doubt: str | None = None
    """Why the bound is lower than the solver's."""
