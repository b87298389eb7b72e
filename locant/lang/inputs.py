"""Checks the statements that declare data."""

from locant.lang import syntax
from locant.lang.expressions import ExpressionChecker
from locant.lang.loader import beside
from locant.lang.meanings import Meaning, Scope
from locant.lang.model import SetDeclaration, TableDeclaration
from locant.lang.nodes import Node, Op
from locant.lang.operators import set_node
from locant.lang.options import Options

_COLUMNS = {
    "points": ("id", "x", "y", "z", "x1", "lat", "lon", "node"),
    "set": ("id", "node"),
    "scenarios": ("id", "probability"),
    "network": ("from", "to", "length"),
}


def declare_set(checker: ExpressionChecker, statement: syntax.Set) -> Meaning:
    kind = statement.kind
    options = Options(checker, kind, statement.options, (*_COLUMNS[kind], *["directed"] * (kind == "network")))
    path = beside(statement.span.source, statement.path.value) if statement.path else None
    columns = {name: text for name in options.given if name != "directed" and (text := options.text(name)) is not None}
    declaration = SetDeclaration(
        statement.name.text, statement.span, kind, path, columns, bool(options.flags("directed"))
    )
    checker.make.model.sets.append(declaration)
    return set_node(checker.make, declaration, statement.name.span)


def declare_table(checker: ExpressionChecker, statement: syntax.Table) -> Meaning:
    make = checker.make
    options = Options(checker, "table", statement.options, ("keys", "value", "default"))
    if len(statement.axes) != 2:
        help = "a number for each member of one set is a column of that set"
        return make.fail(f"a table has two indices, not {len(statement.axes)}", statement.span, help)
    axes: list[SetDeclaration] = []
    for axis in statement.axes:
        given = checker.check(axis, Scope())
        if not isinstance(given.meaning, Node) or given.meaning.op is not Op.SET:
            return make.mismatch(given, "a set declared with `points`, `set`, `scenarios` or `network`")
        axes.append(given.meaning.data)
    path = beside(statement.span.source, statement.path.value) if statement.path else None
    layout = options.two_texts("keys"), options.text("value"), options.number("default")
    declaration = TableDeclaration(statement.name.text, statement.span, (axes[0], axes[1]), path, *layout)
    make.model.tables.append(declaration)
    return declaration
