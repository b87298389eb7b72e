"""The built-ins that make one number of a list, or of the scenarios."""

from functools import partial, reduce

from locant.lang.builtins.signatures import A_LIST, A_NUMBER, NUMBERS, Invocation, function, makes
from locant.lang.maker import TRUTHS
from locant.lang.meanings import Notation, Typed
from locant.lang.model import SetDeclaration
from locant.lang.nodes import NUMBER, UNKNOWN, Kind, Node, Op
from locant.lang.operators import any_of


def _count(call: Invocation) -> Node:
    inner = items = call.arguments["xs"]
    while inner.op in (Op.FOR, Op.WHEN):
        inner = inner.args[1]
    is_written_here = call.spans["xs"].source is call.span.source
    if inner is not items and inner.op is Op.LIST and inner.args[0].op in TRUTHS and is_written_here:
        call.make.warn("`count` counts the false conditions too", call.span, "to count the true ones, use `sum`")
    return call.make.count(items, call.span)


def _any(call: Invocation) -> Node:
    make, span = call.make, call.span
    return any_of(make, make.mapped(call.arguments["conditions"], lambda x: make.truth(Typed(x, span))), span)


def _all(call: Invocation) -> Node:
    make, span = call.make, call.span
    failures = make.mapped(call.arguments["conditions"], lambda x: make.negation(make.truth(Typed(x, span)), span))
    return make.negation(any_of(make, failures, span), span)


def _expected(call: Invocation) -> Node:
    make, probability = call.make, _probability(call, "expected")
    return call.node(Op.SUM, make.mapped(call.arguments["xs"], lambda x: make.apply("*", (probability, x), call.span)))


def _risk(name: str, op: Op, call: Invocation) -> Node:
    values, probability = call.arguments["xs"], _probability(call, name)
    level = call.make.fixed(call.arguments["level"], call.spans["level"], "the level")
    return call.node(op, values, call.make.mapped(values, lambda _: probability), level)


def _probability(call: Invocation, name: str) -> Node:
    """The probability of the scenario that the generator is at. Several loops over scenarios are independent."""
    make, values, span = call.make, call.arguments["xs"], call.spans["xs"]
    chances = []
    while values.op in (Op.FOR, Op.WHEN):
        if values.op is Op.FOR:
            type = values.data.type
            if type == UNKNOWN:
                return make.unknown(span)
            if type.origins and all(isinstance(o, SetDeclaration) and o.kind == "scenarios" for o in type.origins):
                scenario = make.node(Op.VARIABLE, (), type, span, values.data)
                chances.append(make.node(Op.COLUMN, [scenario], NUMBER, span, ("probability", Kind.NUMBER)))
        values = values.args[1]
    if chances:
        return reduce(lambda a, b: make.apply("*", (a, b), span), chances)
    if values.type == UNKNOWN:
        return values
    help = f"declare `scenarios futures` and write `{name}(… for f in futures)`"
    return make.fail(f"`{name}` needs a generator that runs over scenarios", span, help)


def _best(call: Invocation) -> Node:
    for variable in call.arguments["e"].free:
        if any(not decision.player.is_follower for decision in variable.decisions):
            message = f"`best` remakes the leader's decisions, but `{variable.name}` is already a result of them"
            return call.make.fail(message, call.span, "move the loop inside `best`, or loop over a declared set")
    return call.node(Op.BEST, call.arguments["e"])


RECORDS = [
    function(
        "sum",
        {"xs": NUMBERS},
        "The total of a list or generator. A condition counts as 1 or 0.",
        makes(Op.SUM),
        notation=Notation(series=r"\sum"),
    ),
    function("count", {"xs": A_LIST}, "The number of items in a set, list or generator.", _count),
    function(
        "min",
        {"xs": NUMBERS},
        "The least of a list or generator, or of several arguments. Of none, `inf`.",
        makes(Op.MIN),
        is_variadic=True,
        notation=Notation(series=r"\min"),
    ),
    function(
        "max",
        {"xs": NUMBERS},
        "The greatest of a list or generator, or of several arguments. Of none, `-inf`.",
        makes(Op.MAX),
        is_variadic=True,
        notation=Notation(series=r"\max"),
    ),
    function(
        "any",
        {"conditions": NUMBERS},
        "Whether at least one of the conditions holds.",
        _any,
        notation=Notation(series=r"\bigvee"),
    ),
    function(
        "all",
        {"conditions": NUMBERS},
        "Whether every one of the conditions holds.",
        _all,
        notation=Notation(series=r"\bigwedge"),
    ),
    function(
        "ordered",
        {"xs": NUMBERS, "weights": NUMBERS},
        "The values sorted ascending, times the weights, added up. Any weights will do.",
        makes(Op.ORDERED),
        notation=Notation(
            r"\operatorname{OM}",
            subscript="weights",
            definition=r"$\operatorname{OM}_{\lambda}(x) = \sum_i \lambda_i x_{(i)}$ is the ordered median, with "
            r"$x_{(1)} \le \dots \le x_{(n)}$.",
        ),
    ),
    function(
        "expected",
        {"xs": NUMBERS},
        "The mean of a generator over scenarios, weighted by their probabilities.",
        _expected,
        notation=Notation(definition=r"$\mathbb{E}_{s \in S}[x_s] = \sum_{s \in S} \mathit{probability}_s \, x_s$."),
    ),
    function(
        "quantile",
        {"xs": NUMBERS, "level": A_NUMBER},
        "Over scenarios, the least v such that x ≤ v with a probability of at least `level`.",
        partial(_risk, "quantile", Op.QUANTILE),
        notation=Notation(
            r"\operatorname{VaR}",
            subscript="level",
            definition=r"$\operatorname{VaR}_{\alpha}(x) = \min\{v : \mathbb{P}(x \le v) \ge \alpha\}$, over the "
            r"scenarios.",
        ),
    ),
    function(
        "cvar",
        {"xs": NUMBERS, "level": A_NUMBER},
        "Over scenarios, the mean of the upper tail beyond the quantile at `level`.",
        partial(_risk, "cvar", Op.CVAR),
        notation=Notation(
            r"\operatorname{CVaR}",
            subscript="level",
            definition=r"$\operatorname{CVaR}_{\alpha}(x) = \min_v \{v + \mathbb{E}[\max(0, x - v)] / (1 - \alpha)\}$, "
            r"over the scenarios.",
        ),
    ),
    function(
        "best",
        {"e": A_NUMBER},
        "The largest e that the leader could reach by remaking its decisions, the followers' held as they are.",
        _best,
        notation=Notation(
            definition=r"$\operatorname{best}(e)$ is the largest $e$ that the leader could reach by remaking all its "
            r"decisions, with the followers' held as they are."
        ),
    ),
]
