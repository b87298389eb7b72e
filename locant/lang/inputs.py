"""Checks the statements that declare data."""

from locant.lang import syntax
from locant.lang.expressions import ExpressionChecker
from locant.lang.loader import beside
from locant.lang.meanings import Meaning, Scope
from locant.lang.model import SetDeclaration, TableDeclaration
from locant.lang.nodes import Node, Op
from locant.lang.operators import set_node
from locant.lang.options import Options
from locant.lang.reading import READING_OPTIONS


def declare_set(checker: ExpressionChecker, statement: syntax.Set) -> Meaning:
    kind, source = statement.kind, statement.span.source
    options = Options(checker, kind, statement.options)
    named = [name for name in options.given if name not in ("directed", "nodes", *READING_OPTIONS)]
    columns = {name: text for name in named if (text := options.text(name)) is not None}
    declaration = SetDeclaration(
        statement.name.text,
        statement.span,
        kind,
        beside(source, statement.path.value) if statement.path else None,
        columns,
        bool(options.flags("directed")),
        options.reading(),
        beside(source, nodes) if (nodes := options.text("nodes")) else None,
    )
    checker.make.model.sets.append(declaration)
    return set_node(checker.make, declaration, statement.name.span)


def declare_table(checker: ExpressionChecker, statement: syntax.TableStatement) -> Meaning:
    make = checker.make
    options = Options(checker, "table", statement.options)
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
    layout = options.two_texts("keys"), options.text("value"), options.number("default"), options.reading()
    declaration = TableDeclaration(statement.name.text, statement.span, (axes[0], axes[1]), path, *layout)
    make.model.tables.append(declaration)
    return declaration
