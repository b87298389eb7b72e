"""Values given to parameters from outside, as expressions."""

import math
import reprlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any

from locant.lang import syntax
from locant.lang.builtins import BUILTINS
from locant.lang.diagnostics import ModelError, SourceText, Span
from locant.lang.library import library
from locant.lang.parser import parse_expression

_MOST_VALUES, _DEEPEST_LISTS = 200_000, 20


def declarations(statements: Iterable[syntax.Statement]) -> Iterator[syntax.Declaration]:
    for statement in statements:
        if isinstance(statement, syntax.Declaration):
            yield statement
        elif isinstance(statement, syntax.PlayerBlock | syntax.EachBlock):
            yield from declarations(statement.body)


def setting(parameter: syntax.Param, value: Any, declared: Mapping[str, syntax.Declaration]) -> syntax.Expression:
    """A string is an expression, unless it is unquoted and the parameter holds text."""
    source = SourceText(f"--set {parameter.name.text}", value if isinstance(value, str) else reprlib.repr(value))
    span = Span(source, 0, len(source.text))
    if not isinstance(value, str):
        return _python_value(value, span, iter(range(_MOST_VALUES)))
    if isinstance(parameter.default, syntax.Text) and not value.startswith(('"', "'")):
        return syntax.Text(span, value)
    expression = parse_expression(source)
    if parameter.default is None and isinstance(expression, syntax.Name):
        word = expression.text
        if word not in declared and word not in BUILTINS and word not in library():
            return syntax.Text(span, word)
    return expression


def _python_value(value: Any, span: Span, allowed: Iterator[int], depth: int = 0) -> syntax.Expression:
    if next(allowed, None) is None or depth > _DEEPEST_LISTS or math.prod(getattr(value, "shape", ())) > _MOST_VALUES:
        message = f"a parameter takes at most {_MOST_VALUES:,} values, in lists at most {_DEEPEST_LISTS} deep"
        raise ModelError(message, span, "give more as a set or a table")
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, str):
        return syntax.Text(span, value)
    with suppress(OverflowError, ValueError):
        if isinstance(value, Real | Decimal) and not math.isnan(value):
            return syntax.Number(span, float(value))
    if isinstance(value, list | tuple | range):
        return syntax.List(span, tuple(_python_value(item, span, allowed, depth + 1) for item in value))
    help = 'give a number, a list, or an expression in a string, such as "lp(3)"'
    raise ModelError("a parameter cannot take this value", span, help)
