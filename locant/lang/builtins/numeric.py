"""The built-in numbers, and the functions of one number."""

import math

from locant.lang.builtins.signatures import A_NUMBER, A_TEXT, Invocation, constant, function, makes
from locant.lang.meanings import BY_NAME, Builtin, Notation
from locant.lang.nodes import Node, Op


def _elementwise(name: str, meaning: str, notation: Notation = BY_NAME) -> Builtin:
    def apply(call: Invocation) -> Node:
        return call.make.apply(name, [call.arguments["x"]], call.span)

    return function(name, {"x": A_NUMBER}, meaning, apply, notation=notation)


def _number(name: str, value: float, meaning: str, symbol: str = "") -> Builtin:
    return constant(name, meaning, lambda make, span: make.constant(value, span), symbol=symbol)


RECORDS = [
    _elementwise("abs", "The absolute value.", Notation(fence=(r"\lvert ", r"\rvert "))),
    _elementwise("floor", "The greatest whole number that is not above x.", Notation(fence=(r"\lfloor ", r"\rfloor "))),
    _elementwise("ceil", "The least whole number that is not below x.", Notation(fence=(r"\lceil ", r"\rceil "))),
    _elementwise("sqrt", "The square root."),
    _elementwise("exp", "e to the power x.", Notation(r"\exp")),
    _elementwise("log", "The natural logarithm. `log(0)` is `-inf`.", Notation(r"\log")),
    function("fail", {"message": A_TEXT}, "Stops with this error if it is evaluated.", makes(Op.FAIL)),
    _number("inf", math.inf, "Infinity. `0 * inf` is 0.", r"\infty"),
    _number("true", 1.0, "A condition that holds: 1."),
    _number("false", 0.0, "A condition that does not hold: 0."),
]
