"""Requirements and decisions as the lines of a program."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from locant.lang import syntax
from locant.lang.settings import declarations
from locant.results.latex.expressions import Binds, Printer, subscripted
from locant.results.latex.layout import COMMA, FormulaLine
from locant.results.latex.text import symbol

OUT_OF_REACH = "out of reach"
"""Among the flags of an `assign`: a radius, a table or a network may keep a facility from a client."""
_COUNTS = {"==": "=", "<=": r"\le", ">=": r"\ge"}


@dataclass(frozen=True)
class Situated:
    """A statement, with the blocks around it."""

    statement: syntax.Statement
    printer: Printer
    follower: syntax.PlayerBlock | None = None
    each: str = ""
    """The loop of its `each` block."""

    def line(self, formula: str, loops: Sequence[str] = (), conditions: Sequence[str] = ()) -> FormulaLine:
        loops = [self.each, *loops] if self.each else loops
        where = f" : {COMMA.join(conditions)}" if conditions else ""
        return FormulaLine(formula, r"\forall\, " + r",\allowbreak\ ".join(loops) + where if loops else "")

    def indexed(self, name: syntax.Name, *keys: str) -> str:
        copy = self.printer.copies.get(name.text)
        return subscripted(symbol(name.text), [copy, *keys] if copy else keys)

    def fresh(self, count: int) -> list[str]:
        """Letters for indices, which the model does not use."""
        letters = itertools.chain(filter(self.printer.is_given, "ijklmn"), ("i" + "'" * k for k in itertools.count(1)))
        return list(itertools.islice(letters, count))


def situated(
    statements: Sequence[syntax.Statement], printer: Printer, follower: syntax.PlayerBlock | None = None, each: str = ""
) -> Iterator[Situated]:
    for statement in statements:
        yield Situated(statement, printer, follower, each)
        if isinstance(statement, syntax.PlayerBlock):
            yield from situated(statement.body, printer, statement if statement.role == "follower" else None, each)
        elif isinstance(statement, syntax.EachBlock):
            index = symbol(statement.variable.text)
            names = [d.name.text for d in declarations(statement.body) if not isinstance(d, syntax.Def)]
            inner = replace(printer.binding([statement.variable.text]), copies=dict.fromkeys(names, index))
            yield from situated(statement.body, inner, follower, rf"{index} \in {printer.members(statement.over)}")


def constraints(at: Situated, flags: frozenset[str] = frozenset()) -> Iterator[FormulaLine]:
    """`flags` are the decision's options that are switched on."""
    statement, printer = at.statement, at.printer
    match statement:
        case syntax.Require(_, syntax.Generator() as generator):
            inner, loops, conditions = printer.clauses(generator)
            yield at.line(inner.condition(generator.element), loops, conditions)
        case syntax.Require(_, condition):
            yield at.line(printer.condition(condition))
        case syntax.Choose(_, name, size, pool, _):
            yield at.line(rf"{at.indexed(name)} \subseteq {printer.members(pool)}" + _count(at, name, size))
        case syntax.Place(_, name, size, options):
            region = next((printer.number(o.value) for o in options if o.name.text == "region"), r"\mathbb{R}^{\dim}")
            yield at.line(rf"{at.indexed(name)} \subset {region}" + _count(at, name, size))
        case syntax.Assign():
            yield from _assignment(at, statement, flags)
        case syntax.Var():
            yield _variable(at, statement, flags)
        case syntax.Link():
            yield _link(at, statement)


def _count(at: Situated, name: syntax.Name, size: syntax.Cardinality | None) -> str:
    if size is None:
        return ""
    return rf"{COMMA}\quad \lvert {at.indexed(name)} \rvert {_COUNTS[size.relation]} {at.printer.number(size.value)}"


def _assignment(at: Situated, assign: syntax.Assign, flags: frozenset[str]) -> Iterator[FormulaLine]:
    i, j, k = at.fresh(3)
    share, facilities = at.indexed(assign.name, i, j), at.printer.members(assign.facilities)
    loops = [rf"{i} \in {at.printer.members(assign.clients)}", rf"{j} \in {facilities}"]
    once = r"\le" if "optional" in flags else "="
    yield at.line(rf"\sum_{{{loops[1]}}} {share} {once} 1", loops[:1])
    domain = "[0, 1]" if "split" in flags else r"\{0, 1\}"
    reach = rf"{COMMA}\quad {share} \le \operatorname{{covered}}({i}, {j})" if OUT_OF_REACH in flags else ""
    yield at.line(rf"{share} \in {domain}{reach}", loops)
    if reach or "nearest" in flags:
        at.printer.used["covered"] = None
    if "nearest" in flags:
        nearer = rf"\operatorname{{dist}}({i}, {k}) < \operatorname{{dist}}({i}, {j})"
        conditions = [rf"\operatorname{{covered}}({i}, {k})", nearer]
        yield at.line(f"{share} = 0", [*loops, rf"{k} \in {facilities}"], conditions)


def _variable(at: Situated, var: syntax.Var, flags: frozenset[str]) -> FormulaLine:
    indices = at.fresh(len(var.axes))
    value, limits = at.indexed(var.name, *indices), {o.name.text: at.printer.number(o.value) for o in var.options}
    formula = rf"{value} \in \mathbb{{{'Z' if 'integer' in flags else 'R'}}}"
    if len(ends := [end for end in (limits.get("min"), value, limits.get("max")) if end]) > 1:
        formula += rf"{COMMA}\quad " + r" \le ".join(ends)
    return at.line(formula, [rf"{index} \in {at.printer.members(axis)}" for index, axis in zip(indices, var.axes)])


def _link(at: Situated, link: syntax.Link) -> FormulaLine:
    printer, (j, k) = at.printer, at.fresh(2)
    printer.used["dist"] = None
    facilities, reach = printer.members(link.facilities, Binds.ATOM), printer.number(link.reach)
    graph, size = printer.number(link.graph), rf"\lvert {facilities} \rvert"
    if isinstance(link.graph, syntax.Name) and link.graph.text == "connected" and printer.is_given("connected"):
        edges = rf"\{{\{{{j}, {k}\}} : \operatorname{{dist}}({j}, {k}) \le {reach}\}}"
        return at.line(rf"({facilities}{COMMA}{edges}) \text{{ is connected}}")
    formula = rf"\operatorname{{dist}}({facilities}[{j}], {facilities}[{k}]) \le {reach}"
    return at.line(formula, [rf"1 \le {j} < {k} \le {size}"], [f"{graph}({j}, {k}, {size})"])
