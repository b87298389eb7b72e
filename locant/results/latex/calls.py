"""Calls: the built-in functions in their usual notation, as their records give it."""

from collections.abc import Collection

from locant.lang import syntax
from locant.lang.builtins import BUILTINS
from locant.lang.meanings import Builtin
from locant.lang.syntax import Expression
from locant.results.latex.expressions import SHORT, Binds, Math, Printer, bracketed, indicator, subscripted
from locant.results.latex.layout import COMMA
from locant.results.latex.text import width, word


def call(printer: Printer, expression: syntax.Call) -> Math:
    function = expression.function
    if isinstance(function, syntax.Name):
        if printer.is_given(function.text):
            printer.used[function.text] = None
            record = BUILTINS.get(function.text)
            if record and (math := _built_in(printer, record, expression.arguments)):
                return math
        name = word(function.text, "rm") if printer.is_given(function.text) else printer.number(function)
    else:
        name = printer.number(function, Binds.ATOM)
    if [(a.name, type(a.value)) for a in expression.arguments] == [(None, syntax.Generator)]:
        return Math(name + printer.number(expression.arguments[0].value))
    return _applied(
        name, [_labelled(label.text if label else None, printer.number(value)) for label, value in expression.arguments]
    )


def _labelled(label: str | None, value: str) -> str:
    return f"{word(label, 'rm')} = {value}" if label else value


def _applied(name: str, arguments: list[str]) -> Math:
    return Math(name + bracketed(COMMA.join(arguments)))


def _by_name(parameters: Collection[str], arguments: tuple[syntax.Argument, ...]) -> dict[str, Expression]:
    """In the order of the parameters. A call that is never evaluated may have wrong arguments, and is then empty."""
    given = {name.text if name else parameter: value for parameter, (name, value) in zip(parameters, arguments)}
    ordered = {name: given[name] for name in parameters if name in given}
    return ordered if len(ordered) == len(arguments) else {}


def _built_in(printer: Printer, record: Builtin, arguments: tuple[syntax.Argument, ...]) -> Math | None:
    notation, given = record.notation, _by_name(record.parameters, arguments)
    if record.measures and given:
        places = [printer.members(given.pop(role)) for role in list(given) if record.parameters[role].is_place]
        options = [_labelled(role, printer.number(value)) for role, value in given.items()]
        return _applied(notation.symbol or rf"\operatorname{{{record.name}}}", places + options)
    if notation.subscript and len(given) == len(record.parameters):
        index = given.pop(notation.subscript)
        values = COMMA.join(map(printer.number, given.values()))
        is_bare = all(isinstance(value, syntax.Generator | syntax.List) for value in given.values())
        return Math(subscripted(notation.symbol, [printer.number(index)]) + (values if is_bare else bracketed(values)))
    if record.is_variadic and notation.series and len(arguments) > 1:
        return Math(notation.series + bracketed(COMMA.join(printer.number(a.value) for a in arguments), r"\{", r"\}"))
    if notation.symbol and not notation.subscript:
        return _applied(notation.symbol, [printer.number(argument.value) for argument in arguments])
    return _of_one(printer, record, arguments[0].value) if len(arguments) == 1 else None


def _of_one(printer: Printer, record: Builtin, value: Expression) -> Math | None:
    notation = record.notation
    if notation.series and isinstance(value, syntax.Generator):
        return _series(printer, record, value)
    if notation.series and "conditions" not in record.parameters and isinstance(value, syntax.Name):
        index = "z" if printer.is_given("z") else r"\zeta'"
        return Math(rf"{notation.series}_{{{index} \in {printer.number(value)}}} {index}", Binds.SERIES)
    if notation.fence:
        return Math(bracketed(printer.number(value), *notation.fence))
    return _IRREGULAR[record.name](printer, value) if record.name in _IRREGULAR else None


def _count(printer: Printer, value: Expression) -> Math:
    listed = printer.family(value, printer.is_set(value)) if isinstance(value, syntax.Generator) else None
    return Math(bracketed(listed or printer.members(value), r"\lvert ", r"\rvert "))


def _expected(printer: Printer, value: Expression) -> Math:
    if not isinstance(value, syntax.Generator):
        return Math(r"\mathbb{E}" + bracketed(printer.number(value), "[", "]"))
    inner, loops, conditions = printer.clauses(value)
    return Math(subscripted(r"\mathbb{E}", loops + conditions) + bracketed(inner.number(value.element), "[", "]"))


def _root(printer: Printer, value: Expression) -> Math:
    text = printer.number(value)
    return Math(rf"\sqrt{{{text}}}" if width(text) <= SHORT else bracketed(text) + "^{1/2}", Binds.POWER)


_IRREGULAR = {"count": _count, "expected": _expected, "sqrt": _root}


def _series(printer: Printer, record: Builtin, generator: syntax.Generator) -> Math:
    inner, loops, conditions = printer.clauses(generator)
    name, operator = record.name, record.notation.series
    is_short = max(map(width, conditions), default=0) <= SHORT
    if max(map(width, loops)) > 1.2 * SHORT or not (is_short or name == "sum"):
        return Math(operator + printer.family(generator, is_set=False), Binds.SERIES)
    element = (inner.condition if "conditions" in record.parameters else inner.number)(generator.element, Binds.SERIES)
    if not is_short:
        element, conditions = indicator(r" \land ".join(conditions)) + rf" \cdot {element}", []
    if width(element) > SHORT:
        element = rf"\penalty5000 {element}"  # the last place at which to break the line
    if name != "sum":
        return Math(f"{operator}_{{{_stacked(loops + conditions)}}} {element}", Binds.SERIES)
    limits = [*loops[:-1], _stacked(loops[-1:] + conditions)]
    return Math(r" \allowbreak ".join(f"{operator}_{{{limit}}}" for limit in limits) + f" {element}", Binds.SERIES)


def _stacked(rows: list[str]) -> str:
    return rows[0] if len(rows) == 1 else r"\substack{" + r" \\ ".join(rows) + "}"
