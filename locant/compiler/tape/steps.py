"""Steps over registers, and their values at many points at once. Arrays have a row a register and a column a point."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from locant.compiler.terms.affine import Affine
from locant.data import ragged
from locant.data.metrics import Metric
from locant.data.ragged import Array
from locant.evaluator import arithmetic
from locant.lang.nodes import Tolerance

TRIGONOMETRY: dict[str, Callable[..., Array]] = {
    "sin": np.sin,
    "cos": np.cos,
    "arc": lambda chord: 2 * np.arcsin(np.minimum(chord / 2, 1.0)),
}
REDUCTIONS = {"min": np.minimum, "max": np.maximum}


@dataclass(frozen=True, eq=False)
class Step:
    """Each register in `out` is the function of its own list of earlier registers.

    - `linear`: the sum with `coef`, plus `const`
    - `ordered`: the same, of the sorted list. Its lists have one length.
    - `length`: under the norm in `data`
    - `compare`: by the relation and the tolerance in `data`
    - `if`: a truth, then and otherwise
    - `min` and `max`: of a list that is not empty
    - any other: an elementwise function of the language, or of `TRIGONOMETRY`
    """

    function: str
    out: Array
    ptr: Array
    operand: Array
    coef: Array
    const: Array
    data: Any = None

    def keeping(self, rows: Array) -> "Step":
        ptr, at = ragged.select(self.ptr, rows)
        parts = self.out[rows], ptr, self.operand[at], self.coef[at], self.const[rows]
        return Step(self.function, *parts, self.data)

    @cached_property
    def columns(self) -> Array:
        """Where the lists have one length: the first operands, then the second, and so on."""
        return self.operand.reshape(len(self.out), -1).T

    @cached_property
    def _filled(self) -> Array:
        return np.flatnonzero(ragged.lengths(self.ptr))

    def reduced(self, operation: np.ufunc, entries: Array) -> Array:
        """Along the first axis. An empty list gives 0."""
        sizes = ragged.lengths(self.ptr)
        if sizes[0] and (sizes == sizes[0]).all():
            return (
                entries if sizes[0] == 1 else operation.reduce(entries.reshape(len(sizes), -1, *entries.shape[1:]), 1)
            )
        result = np.zeros((len(self.out), *entries.shape[1:]), entries.dtype)
        if len(self._filled):
            result[self._filled] = operation.reduceat(entries, self.ptr[self._filled], axis=0)
        return result

    def ranked_sum(self, entries: Array) -> Array:
        ascending = np.sort(entries.reshape(len(self.out), -1, entries.shape[1]), axis=1).reshape(entries.shape)
        return self.reduced(np.add, arithmetic.times(ascending, self.coef[:, None]))

    def value(self, registers: Array, leniency: float) -> Array:
        function = self.function
        if function == "linear":
            return self.reduced(np.add, registers[self.operand] * self.coef[:, None]) + self.const[:, None]
        if function == "ordered":
            return self.ranked_sum(registers[self.operand])
        if function in REDUCTIONS:
            return self.reduced(REDUCTIONS[function], registers[self.operand])
        operands = registers[self.columns]
        if function == "length":
            return np.asarray(self.data.length(operands))
        if function == "if":
            return np.where(operands[0] != 0, operands[1], operands[2])
        if function == "compare":
            relation, tolerance = self.data
            share = 2 - leniency if relation in ("<", ">", "!=") else leniency
            tolerance = Tolerance(share * tolerance.relative, share * tolerance.absolute)
            return arithmetic.compare(operands[0], relation, operands[1], tolerance)
        return elementwise(function, *operands)


def elementwise(function: str, *operands: Array) -> Array:
    return TRIGONOMETRY[function](*operands) if function in TRIGONOMETRY else arithmetic.apply(function, *operands)


@dataclass(frozen=True, eq=False)
class Tape:
    """The first registers are the variables."""

    steps: list[Step]
    size: int
    cost: int
    truths: Array
    """The registers that a plan must make true."""
    sides: Array
    """Two rows of registers, of which those truths need the first to be at most the second."""
    tolerances: Array
    """Likewise two rows: relative, then absolute."""
    distances: dict[int, tuple[int, int, Metric]]
    """The registers that are distances, or angles on a sphere: from which member, to which open facility, and how."""
    watched: Array = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    """Any other registers that are wanted."""

    @cached_property
    def work(self) -> int:
        """The values that one point takes."""
        return self.size + sum(len(step.operand) for step in self.steps)

    @cached_property
    def has_cliffs(self) -> bool:
        """Whether some comparison is more than a requirement."""
        compared = np.concatenate([self.truths[:0], *(step.out for step in self.steps if step.function == "compare")])
        return self.cost in compared or any(np.isin(step.operand, compared).any() for step in self.steps)

    def defining(self, register: int) -> Step | None:
        """As a step of its own. None for a variable."""
        step = next((step for step in self.steps if step.out[0] <= register <= step.out[-1]), None)
        return step and step.keeping(np.array([register - step.out[0]]))

    @cached_property
    def pieces(self) -> tuple[Array, float]:
        """Registers and a sign, such that the cost rises with the greatest of them times the sign."""
        top, sign, step = self.cost, 1.0, self.defining(self.cost)
        if step and step.function == "linear" and len(step.operand) == 1:
            top, sign = int(step.operand[0]), float(np.sign(step.coef[0]))
        is_piece = np.arange(self.size) == top
        for step in reversed(self.steps):
            if step.function == ("max" if sign > 0 else "min"):
                own = step.keeping(np.flatnonzero(is_piece[step.out]))
                is_piece[own.out], is_piece[own.operand] = False, True
        return np.flatnonzero(is_piece), sign

    def pruned(self, variables: int) -> "Tape":
        """Without the registers that nothing reads."""
        is_live, steps = np.arange(self.size) < variables, []
        is_live[self.cost] = is_live[self.truths] = is_live[self.sides] = is_live[self.watched] = True
        for step in reversed(self.steps):
            if len(rows := np.flatnonzero(is_live[step.out])):
                steps.append(step.keeping(rows))
                is_live[steps[-1].operand] = True
        number = np.cumsum(is_live) - 1
        steps = [replace(step, out=number[step.out], operand=number[step.operand]) for step in reversed(steps)]
        outputs = int(number[self.cost]), number[self.truths], number[self.sides]
        distances = {int(number[register]): span for register, span in self.distances.items() if is_live[register]}
        return Tape(steps, int(is_live.sum()), *outputs, self.tolerances, distances, number[self.watched])

    def linear_forms(self) -> Affine:
        """Each register as a sum of registers: itself, unless its step is linear."""
        forms = [
            Affine(s.ptr, s.operand, s.coef, s.const) if s.function == "linear" else Affine.of_atoms(s.out)
            for s in self.steps
        ]
        return Affine.chain([Affine.of_atoms(np.arange(self.size - sum(map(len, forms)))), *forms])

    def values(self, points: Array, leniency: float = 1.0) -> Array:
        """`points` has a row for each. A comparison gets the share `leniency` of its tolerance."""
        registers = np.empty((self.size, len(points)))
        registers[: points.shape[1]] = points.T
        with np.errstate(all="ignore"):
            for step in self.steps:
                registers[step.out] = step.value(registers, leniency)
        return registers
