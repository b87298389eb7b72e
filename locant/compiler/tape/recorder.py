"""Arithmetic on columns of numbers that writes steps as it goes.

A column is a complex array: the real part is a constant, and the imaginary part numbers a linear form in the
registers, with 0 for none. So the evaluator's lists and frames carry it as they do any other column.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from locant.compiler.tape.steps import Step, Tape, elementwise
from locant.compiler.terms.affine import Affine
from locant.data import ragged
from locant.data.metrics import Metric
from locant.data.norms import LpNorm
from locant.data.ragged import Array
from locant.evaluator import arithmetic
from locant.evaluator.values import interleaving
from locant.lang.nodes import Tolerance


def varies(column: Any) -> bool:
    return isinstance(column, np.ndarray) and column.dtype.kind == "c" and bool(column.imag.any())


class Recorder:
    def __init__(self, variables: int) -> None:
        self._steps: list[Step] = []
        self._size = self._variables = variables
        self._forms = Affine.constant(np.zeros(1))
        self._known: dict[tuple[object, ...], dict[bytes, int]] = {}
        self.distances: dict[int, tuple[int, int, Metric]] = {}

    def read(self, registers: Array) -> Array:
        return self._column(Affine.of_atoms(registers), np.zeros(len(registers)))

    def _column(self, forms: Affine, const: Array) -> Array:
        forms, column = forms.merged(), const.astype(complex)
        rows = np.flatnonzero(forms.sizes)
        column.imag[rows] = len(self._forms) + np.arange(len(rows))
        self._forms = Affine.chain([self._forms, forms[rows]])
        return column if len(rows) else const

    def _form(self, column: Array) -> Affine:
        return self._forms[column.imag.astype(np.int64)]

    def _recorded(self, function: str, lists: Affine, data: Any = None) -> Array:
        """What was recorded before keeps its register, so that equal values are known to be equal."""
        known = self._known.setdefault((function, data), {})
        entries, ends = np.column_stack([lists.atom, lists.coef]).tobytes(), (16 * lists.ptr).tolist()
        keys = [entries[a:b] + const.tobytes() for a, b, const in zip(ends, ends[1:], lists.const)]
        new = {key: row for row, key in enumerate(keys) if key not in known}
        if new:
            out, own = self._size + np.arange(len(new)), lists[np.array(list(new.values()))]
            self._steps.append(Step(function, out, own.ptr, own.atom, own.coef, own.const, data))
            self._size += len(new)
            known.update(zip(new, out.tolist()))
        return np.array([known[key] for key in keys], dtype=np.int64)

    def registers(self, column: Array) -> Array:
        forms = self._form(column).with_constant(column.real)
        is_plain = (forms.sizes == 1) & (forms.const == 0) & (ragged.total(forms.coef, forms.ptr) == 1)
        found = np.zeros(len(forms), dtype=np.int64)
        found[is_plain] = forms.atom[forms.ptr[:-1][is_plain]]
        found[~is_plain] = self._recorded("linear", forms[np.flatnonzero(~is_plain)])
        return found

    def over_lists(self, function: str, ptr: Array, items: Array, data: Any = None, coef: Array | None = None) -> Array:
        coef = np.ones(len(items)) if coef is None else coef
        lists = Affine(ptr, self.registers(items), coef, np.zeros(len(ptr) - 1))
        return self.read(self._recorded(function, lists, data))

    def step(self, function: str, *operands: Array, data: Any = None) -> Array:
        count, size = len(operands), len(operands[0])
        items = np.concatenate(operands)[interleaving(count, size)]
        return self.over_lists(function, count * np.arange(size + 1), items, data)

    def total(self, ptr: Array, items: Array) -> Array:
        with np.errstate(invalid="ignore"):
            return self._column(self._form(items).summed(ptr), ragged.total(items.real, ptr))

    def extreme(self, function: str, ptr: Array, items: Array) -> Array:
        result = (ragged.least if function == "min" else ragged.greatest)(items.real, ptr).astype(complex)
        sizes, is_open = ragged.lengths(ptr), ragged.total(items.imag != 0, ptr) > 0
        result[sizes == 1] = items[ptr[:-1][sizes == 1]]
        own, at = ragged.select(ptr, rows := np.flatnonzero(is_open & (sizes > 1)))
        result[rows] = self.over_lists(function, own, items[at])
        return result

    def either(self, truth: Array, then: Array, otherwise: Array) -> Array:
        result = np.where(truth.real != 0, then, otherwise).astype(complex)
        rows = np.flatnonzero(truth.imag)
        result[rows] = self.step("if", truth[rows], then[rows], otherwise[rows])
        return result

    def compare(self, a: Array, relation: str, b: Array, tolerance: Tolerance) -> Array:
        result = arithmetic.compare(a.real, relation, b.real, tolerance).astype(complex)
        rows = np.flatnonzero(a.imag + b.imag)
        result[rows] = self.step("compare", a[rows], b[rows], data=(relation, tolerance))
        return result

    def apply(self, function: str, *operands: Array) -> Array:
        a, b, size = operands[0], operands[-1], len(operands[0])
        if not any(map(varies, operands)):
            return elementwise(function, *(operand.real for operand in operands))
        if function in ("+", "min", "max"):
            pairs = 2 * np.arange(size + 1), np.concatenate(operands)[interleaving(2, size)]
            return self.total(*pairs) if function == "+" else self.extreme(function, *pairs)
        if function == "*":
            return self._product(np.where(a.imag == 0, b, a), np.where(a.imag == 0, a, b))
        if function == "/":
            return self._quotient(a, b)
        if function in _DERIVED:
            return _DERIVED[function](self, a, b)
        return self.step(function, *operands)

    def _product(self, a: Array, b: Array) -> Array:
        is_linear = (b.imag == 0) & np.isfinite(b.real)
        factor = np.where(is_linear, b.real, 0.0)
        result = self._column(self._form(a) * factor, arithmetic.times(a.real, factor)).astype(complex)
        (a, first), (b, second) = self._factored(a[~is_linear]), self._factored(b[~is_linear])
        result[~is_linear] = self._column(self._form(self.step("*", a, b)) * (first * second), np.zeros(len(a)))
        return result

    def _factored(self, column: Array) -> tuple[Array, Array]:
        """A multiple of one register as that register and the factor."""
        forms, plain, factor = self._form(column), column.astype(complex), np.ones(len(column))
        rows = np.flatnonzero((forms.sizes == 1) & (column.real == 0))
        plain[rows], factor[rows] = self.read(forms.atom[forms.ptr[rows]]), forms.coef[forms.ptr[rows]]
        return plain, factor

    def _quotient(self, a: Array, b: Array) -> Array:
        """(k b + c) / b is k + c / b, which stays bounded where b has a pole: a share of a market, for one."""
        if not varies(b) and np.isfinite(b.real).all() and b.real.all():
            return self._product(a, 1 / b.real)
        above, below, factor = self._form(a), self._form(b), np.zeros(len(a))
        rows = np.flatnonzero((above.sizes > 0) & (below.sizes > 0) & np.isfinite(a.real + b.real) & (b.real != 0))
        factor[rows] = above.coef[above.ptr[rows]] / below.coef[below.ptr[rows]]
        is_share = (factor != 0) & ((above - below * factor).merged().sizes == 0)
        factor = np.where(is_share, factor, 0.0)
        rest = np.where(is_share, a.real - arithmetic.times(factor, b.real), a)
        return self.apply("+", self.step("/", rest, b), factor)

    def tape(self, cost: Array, required: Array) -> Tape:
        truths, cost_register = np.unique(self.registers(required[required != 1])), int(self.registers(cost)[0])
        is_needed, sides, tolerances = np.isin(np.arange(self._size), truths), [np.zeros((2, 0), dtype=np.int64)], []
        for step in reversed(self._steps):
            if len((own := step.keeping(np.flatnonzero(is_needed[step.out]))).out) and step.function == "min":
                is_needed[own.out], is_needed[own.operand] = False, True
            elif len(own.out) and step.function == "compare":
                relation, tolerance = step.data
                for way in {"<": [1], ">": [-1], "=": [1, -1], "!": []}[relation[0]]:
                    sides.append(own.columns[::way])
                    tolerances += [(tolerance.relative, tolerance.absolute)] * len(own.out)
        outputs = cost_register, np.flatnonzero(is_needed), np.hstack(sides), np.reshape(tolerances, (-1, 2)).T
        return Tape(self._steps, self._size, *outputs, self.distances).pruned(self._variables)


_SIZE = LpNorm(1.0, 1)
_DERIVED: dict[str, Callable[[Recorder, Array, Array], Array]] = {
    "negate": lambda r, a, _: r.apply("*", a, np.full(len(a), -1.0)),
    "-": lambda r, a, b: r.apply("+", a, r.apply("negate", b)),
    "abs": lambda r, a, _: r.step("length", a, data=_SIZE),
    "sqrt": lambda r, a, _: r.apply("^", a, np.full(len(a), 0.5)),
    "//": lambda r, a, b: r.apply("floor", r.apply("/", a, b)),
    "%": lambda r, a, b: r.apply("-", a, r.apply("*", b, r.apply("//", a, b))),
}
