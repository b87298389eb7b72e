"""Turns what must hold into conditions, from the top down, so that plain requirements become plain rows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from locant.compiler.lowering.core import Lowering, presence
from locant.compiler.lowering.lists import loop
from locant.compiler.lowering.numbers import Number, quantity
from locant.compiler.lowering.scalars import AGAINST_KNOWN, compare, compare_with_known
from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.curve import Curve
from locant.compiler.terms.graph import Condition, TermGraph
from locant.compiler.terms.literals import FALSE, TRUE
from locant.compiler.terms.logic import Steps, all_of, both, either
from locant.compiler.terms.quantity import Quantity
from locant.compiler.terms.threshold import Threshold
from locant.data import ragged
from locant.data.ragged import Array
from locant.evaluator.frame import Frame
from locant.evaluator.values import Bag
from locant.lang.diagnostics import Diagnostic, Span
from locant.lang.nodes import PLAN, Node, Op, Tolerance


@dataclass(frozen=True)
class Demand:
    """Posts conditions in the name of one statement."""

    graph: TermGraph
    name: str
    span: Span | None = None
    owner: object = None

    def rows(self, excess: Affine, guard: Array | None = None, is_equality: bool = False, noise: float = 1e-12) -> None:
        excess = excess.merged()
        low, high = self.graph.bounds(excess)
        matters = (high > 0) | (is_equality & (low < 0))
        # Rounding must not turn a requirement that the data meet into an impossible row.
        matters &= (excess.sizes > 0) | (np.abs(excess.const) > noise)
        rows = np.flatnonzero(matters if guard is None else matters & (guard != FALSE))
        if guard is not None and (is_vetoed := (excess.sizes[rows] == 0) & (guard[rows] != TRUE)).any():
            self.literals(lit.negated(guard[rows[is_vetoed]]))
            rows = rows[~is_vetoed]
        guard = guard[rows] if guard is not None and guard[rows].any() else None
        if len(rows):
            excess = excess if len(rows) == len(excess) else excess[rows]
            self.graph.conditions.append(Condition(self.name, excess, is_equality, guard, self.span, self.owner))

    def literals(self, literals: Array, guard: Array | None = None) -> None:
        guard = lit.always(len(literals)) if guard is None else guard
        is_vetoed = literals == FALSE
        literals, guard = np.where(is_vetoed, lit.negated(guard), literals), np.where(is_vetoed, TRUE, guard)
        pairs = np.unique(np.column_stack([literals, guard])[(literals != TRUE) & (guard != FALSE)], axis=0)
        literals, guard = pairs[:, 0], pairs[:, 1]
        is_plain = np.ones(len(literals), dtype=bool)
        for term, at, local in self.graph.split(lit.atoms_of(literals)):
            denied = lit.is_negated(literals[at])
            if isinstance(term, Steps):
                ptr, inner = term.lists(local[denied])
                self.rows(Affine.of_literals(guard[at[denied]]) - Affine.of_literals(inner).summed(ptr))
                ptr, inner = term.lists(local[~denied])
                self.literals(lit.negated(inner), guard[at[~denied]][ragged.owners(ptr)])
            elif isinstance(term, Threshold):
                excess = term.excess[local] * np.where(denied, -1.0, 1.0) + denied * term.margin[local]
                self.rows(excess, guard[at])
            else:
                continue
            is_plain[at] = False
        self.rows(Affine.of_literals(guard[is_plain]) - Affine.of_literals(literals[is_plain]))


REQUIRED: dict[Op, Callable[[Lowering, Demand, Node, Frame, Array], None]] = {}
"""Truths that can be required, but have no literal."""


def require(lower: Lowering, demand: Demand, truths: Node, frame: Frame, guard: Array) -> None:
    """Each truth of a list, in the rows whose guard holds."""
    graph = lower.graph
    rows = np.flatnonzero(guard != FALSE)
    frame, guard = frame.subset(rows), guard[rows]
    if not frame.size:
        return
    if truths.op is Op.FOR:
        inner, ptr, present = loop(lower, truths, frame)
        require(lower, demand, truths.args[1], inner, both(graph, guard[ragged.owners(ptr)], present))
    elif truths.op is Op.WHEN:
        holds = lower.literals(lower.value(truths.args[0], frame))
        require(lower, demand, truths.args[1], frame, both(graph, guard, holds))
    elif truths.op is Op.LIST:
        for truth in truths.args:
            _require_one(lower, demand, truth, frame, guard)
    else:
        bag: Bag = lower.value(truths, frame).spread()
        demand.literals(lower.literals(bag.items), both(graph, guard[ragged.owners(bag.ptr)], presence(bag)))


def _require_one(lower: Lowering, demand: Demand, node: Node, frame: Frame, guard: Array) -> None:
    lower.graph.span = node.span
    if node.op in REQUIRED and lower.is_open(node):
        REQUIRED[node.op](lower, demand, node, frame, guard)
        return
    sides = map(lower.instance.equivalent, node.args)
    is_special = any(side.op in (Op.MIN, Op.MAX, *AGAINST_KNOWN) and lower.is_open(side) for side in sides)
    if node.op is Op.COMPARE and lower.is_open(node) and (not is_special or all(map(lower.is_open, node.args))):
        left, right = lower.values(node.args, frame)
        fails = require_comparison(
            lower, demand, left, node.data[0], right, lower.instance.units.tolerance(node), guard
        )
    else:
        literals = lower.literals(lower.value(node, frame))
        demand.literals(literals, guard)
        fails = literals == FALSE
    if len(rows := np.flatnonzero(fails & (guard == TRUE))):
        message = f"no plan can meet this{_where(lower, frame, rows)}"
        lower.impossible.append(Diagnostic(message, demand.span, severity="note"))


def require_comparison(
    lower: Lowering, demand: Demand, a: Number, relation: str, b: Number, tolerance: Tolerance, guard: Array
) -> Array:
    """Returns the rows in which it cannot hold."""
    graph = lower.graph
    # A curve does better as literals, but those would let a continuous quantity spend its tolerance.
    is_continuous = tolerance.absolute > 0 and (isinstance(a, Quantity) or isinstance(b, Quantity))
    if relation in ("<=", ">=", "==") and (is_continuous or not (isinstance(a, Curve) or isinstance(b, Curve))):
        left, right = (quantity(graph, side) for side in ((b, a) if relation == ">=" else (a, b)))
        excess = (left.finite - right.finite).merged()
        if left.is_finite and right.is_finite:
            slack = (
                tolerance.relative * np.maximum(abs(left.finite.const), abs(right.finite.const)) + tolerance.absolute
            )
            is_tie = (excess.sizes == 0) & (np.abs(excess.const) <= slack)
            demand.rows(excess, np.where(is_tie, FALSE, guard), relation == "==", min(tolerance.absolute or 1.0, 1e-12))
            low, high = graph.bounds(excess)
            fails: Array = (low > slack + 1e-9) | ((relation == "==") & (high < -slack - 1e-9))
            return fails
    literals = lower.literals(compare(lower, a, relation, b, tolerance))
    demand.literals(literals, guard)
    return np.asarray(literals == FALSE)


def require_limit(lower: Lowering, demand: Demand, node: Node, sign: float, limit: float, frame: Frame) -> None:
    """`sign * node <= limit`, where the limit already allows for rounding. An infinite one rules out only infinity."""
    relation = ("<" if sign > 0 else ">") + ("=" if limit < np.inf else "")
    bound = np.array([sign * limit])
    demand.literals(lower.literals(compare_with_known(lower, node, relation, bound, Tolerance(0.0), frame)))


def all_hold(lower: Lowering, truths: Node, frame: Frame) -> Array:
    """Whether every truth of a list holds, as a literal."""
    bag: Bag = lower.value(truths, frame).spread()
    return all_of(lower.graph, bag.ptr, either(lower.graph, lit.negated(presence(bag)), lower.literals(bag.items)))


def _where(lower: Lowering, frame: Frame, rows: Array) -> str:
    values = {variable: frame.items[variable] for variable in frame.items if variable is not PLAN}
    named = [
        f"{variable.name} = `{lower.instance.labels(frame.value(variable)[rows[:1]])[0]}`"
        for variable, items in values.items()
        if isinstance(items, np.ndarray)
    ]
    more = f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
    return f" for {', '.join(named)}{more}" if named else ""
