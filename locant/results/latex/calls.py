"""Calls: the built-in functions in their usual notation, and what that notation means."""

from locant.lang import syntax
from locant.lang.syntax import Expression
from locant.results.latex.expressions import SHORT, Binds, Math, Printer, bracketed, indicator, subscripted
from locant.results.latex.layout import COMMA
from locant.results.latex.text import width, word

_SERIES = {"sum": r"\sum", "min": r"\min", "max": r"\max", "all": r"\bigwedge", "any": r"\bigvee"}
_FENCES = {"abs": (r"\lvert ", r"\rvert "), "floor": (r"\lfloor ", r"\rfloor "), "ceil": (r"\lceil ", r"\rceil ")}
_WITH_A_PARAMETER = {
    "ordered": (r"\operatorname{OM}", "weights"),
    "quantile": (r"\operatorname{VaR}", "level"),
    "cvar": (r"\operatorname{CVaR}", "level"),
}
_SPATIAL = {
    "dist": ("client", "facilities"),
    "covered": ("client", "facilities", "within", "times"),
    "captured": ("client", "facilities", "against", "ties"),
}
MEANINGS = {
    "dist": r"$\operatorname{dist}(c, F) = \min_{f \in F} \operatorname{dist}(c, f)$, or $\infty$ if $F$ is empty.",
    "covered": r"$\operatorname{covered}(c, F) = \mathbf{1}[\lvert\{f \in F : \operatorname{dist}(c, f) \le r_f\}"
    r"\rvert \ge k]$. Here $r_f$ is the radius of $f$, or \emph{within}, and $k$ is 1, or \emph{times}.",
    "captured": r"$\operatorname{captured}(c, F, G) = \mathbf{1}[\operatorname{dist}(c, F_c) < \operatorname{dist}(c, "
    r"G_c)]$, where $F_c$ and $G_c$ hold the members that have $c$ within their radius. A tie at a finite distance "
    r"counts 0, or 1 if \emph{ties} is win, or $1/2$ if it is split.",
    "ordered": r"$\operatorname{OM}_{\lambda}(x) = \sum_i \lambda_i x_{(i)}$ is the ordered median, with "
    r"$x_{(1)} \le \dots \le x_{(n)}$.",
    "expected": r"$\mathbb{E}_{s \in S}[x_s] = \sum_{s \in S} \mathit{probability}_s \, x_s$.",
    "quantile": r"$\operatorname{VaR}_{\alpha}(x) = \min\{v : \mathbb{P}(x \le v) \ge \alpha\}$, over the scenarios.",
    "cvar": r"$\operatorname{CVaR}_{\alpha}(x) = \min_v \{v + \mathbb{E}[\max(0, x - v)] / (1 - \alpha)\}$, over the "
    r"scenarios.",
    "best": r"$\operatorname{best}(e)$ is the largest $e$ that the leader could reach by remaking all its decisions, "
    r"with the followers' held as they are.",
}


def call(printer: Printer, expression: syntax.Call) -> Math:
    function = expression.function
    if isinstance(function, syntax.Name):
        if printer.is_given(function.text):
            printer.used[function.text] = None
            if math := _built_in(printer, function.text, expression.arguments):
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


def _by_name(parameters: tuple[str, ...], arguments: tuple[syntax.Argument, ...]) -> dict[str, Expression]:
    """In the order of the parameters. A call that is never evaluated may have wrong arguments, and is then empty."""
    given = {name.text if name else parameter: value for parameter, (name, value) in zip(parameters, arguments)}
    ordered = {name: given[name] for name in parameters if name in given}
    return ordered if len(ordered) == len(arguments) else {}


def _built_in(printer: Printer, name: str, arguments: tuple[syntax.Argument, ...]) -> Math | None:
    if name in _SPATIAL and (given := _by_name(_SPATIAL[name], arguments)):
        sets = [printer.members(given.pop(role)) for role in ("client", "facilities", "against") if role in given]
        options = [_labelled(role, printer.number(value)) for role, value in given.items()]
        return _applied(rf"\operatorname{{{name}}}", sets + options)
    if name in _WITH_A_PARAMETER:
        operator, parameter = _WITH_A_PARAMETER[name]
        if len(given := _by_name(("xs", parameter), arguments)) == 2:
            values = printer.number(given["xs"])
            listed = values if isinstance(given["xs"], syntax.Generator | syntax.List) else bracketed(values)
            return Math(subscripted(operator, [printer.number(given[parameter])]) + listed)
    if name in ("min", "max") and len(arguments) > 1:
        return Math(_SERIES[name] + bracketed(COMMA.join(printer.number(a.value) for a in arguments), r"\{", r"\}"))
    return _of_one(printer, name, arguments[0].value) if len(arguments) == 1 else None


def _of_one(printer: Printer, name: str, value: Expression) -> Math | None:
    if name in _SERIES and isinstance(value, syntax.Generator):
        return _series(printer, name, value)
    if name in ("sum", "min", "max") and isinstance(value, syntax.Name):
        index = "z" if printer.is_given("z") else r"\zeta'"
        return Math(rf"{_SERIES[name]}_{{{index} \in {printer.number(value)}}} {index}", Binds.SERIES)
    if name == "count":
        listed = printer.family(value, printer.is_set(value)) if isinstance(value, syntax.Generator) else None
        return Math(bracketed(listed or printer.members(value), *_FENCES["abs"]))
    if name == "expected" and isinstance(value, syntax.Generator):
        inner, loops, conditions = printer.clauses(value)
        return Math(subscripted(r"\mathbb{E}", loops + conditions) + bracketed(inner.number(value.element), "[", "]"))
    if name not in (*_FENCES, "sqrt", "expected", "lp", "exp", "log"):
        return None
    text = printer.number(value)
    if name in _FENCES:
        return Math(bracketed(text, *_FENCES[name]))
    if name == "sqrt":
        return Math(rf"\sqrt{{{text}}}" if width(text) <= SHORT else bracketed(text) + "^{1/2}", Binds.POWER)
    if name == "lp":
        return Math(subscripted(r"\ell", [text]))
    return Math(r"\mathbb{E}" + bracketed(text, "[", "]")) if name == "expected" else _applied(f"\\{name}", [text])


def _series(printer: Printer, name: str, generator: syntax.Generator) -> Math:
    inner, loops, conditions = printer.clauses(generator)
    operator, is_short = _SERIES[name], max(map(width, conditions), default=0) <= SHORT
    if max(map(width, loops)) > 1.2 * SHORT or not (is_short or name == "sum"):
        return Math(operator + printer.family(generator, is_set=False), Binds.SERIES)
    element = (inner.condition if name in ("all", "any") else inner.number)(generator.element, Binds.SERIES)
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
