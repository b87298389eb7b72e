"""The built-ins of distance: who is near what, metrics and regions."""

import math

from locant.lang.builtins.signatures import (
    A_CLIENT,
    A_CORNER,
    A_NUMBER,
    A_SET,
    CLIENTS,
    CORNERS,
    Invocation,
    constant,
    function,
    makes,
)
from locant.lang.diagnostics import Span, listing
from locant.lang.maker import Maker
from locant.lang.meanings import Builtin, Notation, ParameterType, Typed, Word
from locant.lang.nodes import METRIC, NUMBER, REGION, Node, Op

_TIES = {
    "lose": (0.0, "an equally near rival takes the client"),
    "win": (1.0, "the client stays, though a rival is equally near"),
    "split": (0.5, "an equally near rival takes half the client"),
}
_NORMS = {
    2.0: ("euclidean", "The straight-line metric.", r"\ell_2"),
    1.0: ("manhattan", "The metric that adds up the coordinates' differences.", r"\ell_1"),
    math.inf: ("chebyshev", "The metric that takes the largest of the coordinates' differences.", r"\ell_\infty"),
}
NORM_NAMES = {p: name for p, (name, _, _) in _NORMS.items()}


def _share_on_a_tie(make: Maker, given: Typed) -> Node:
    rule = given.meaning
    word = rule.text if isinstance(rule, Word) else rule.data if isinstance(rule, Node) else None
    return make.constant(_TIES[word][0], given.span) if word in _TIES else make.mismatch(given, A_TIE_RULE.description)


A_TIE_RULE = ParameterType(listing(_TIES, "or"), _share_on_a_tie)


def _dist(call: Invocation) -> Node:
    client, facilities = call.arguments.values()
    if client.type.is_set:
        return call.node(Op.MIN, call.make.for_all(client, lambda c: call.node(Op.DIST, c, facilities), call.span))
    return call.node(Op.DIST, client, facilities)


def covered(make: Maker, span: Span, client: Node, facilities: Node, within: list[Node], times: Node) -> Node:
    return make.compare(make.node(Op.COVERING, (client, facilities, *within), NUMBER, span), ">=", times, span)


def _covered(call: Invocation) -> Node:
    given = call.arguments
    within = [given["within"]] if "within" in given else []
    times = given.get("times") or call.make.constant(1.0, call.span)
    return covered(call.make, call.span, given["client"], given["facilities"], within, times)


def _captured(call: Invocation) -> Node:
    client, facilities, against, *share = call.arguments.values()
    if share and share[0].op is not Op.CONSTANT:
        return share[0]
    return call.node(Op.CAPTURED, client, facilities, against, data=share[0].data if share else _TIES["lose"][0])


def _norm(p: float, name: str, meaning: str, symbol: str) -> Builtin:
    def metric(make: Maker, span: Span) -> Node:
        return make.node(Op.METRIC, [make.constant(p, span)], METRIC, span, "lp")

    return constant(name, meaning, metric, METRIC, symbol)


def _word(name: str, meaning: str) -> Builtin:
    return constant(name, meaning, lambda make, span: Word(name), None)


RECORDS = [
    function(
        "dist",
        {"client": CLIENTS, "facilities": A_SET},
        "The distance from the client to the nearest of the facilities; infinite if there are none.",
        _dist,
        notation=Notation(
            definition=r"$\operatorname{dist}(c, F) = \min_{f \in F} \operatorname{dist}(c, f)$, or $\infty$ if $F$ is "
            r"empty."
        ),
    ),
    function(
        "covered",
        {"client": A_CLIENT, "facilities": A_SET},
        "Whether at least `times` facilities have the client within their radius, or within `within`.",
        _covered,
        optional={"within": A_NUMBER, "times": A_NUMBER},
        notation=Notation(
            definition=r"$\operatorname{covered}(c, F) = \mathbf{1}[\lvert\{f \in F : \operatorname{dist}(c, f) \le "
            r"r_f\}\rvert \ge k]$. Here $r_f$ is the radius of $f$, or \emph{within}, and $k$ is 1, or \emph{times}."
        ),
    ),
    function(
        "captured",
        {"client": A_CLIENT, "facilities": A_SET, "against": A_SET},
        "Whether the client's nearest covering facility is nearer than any of `against`."
        " `ties` is `lose` (the default), `win` or `split`.",
        _captured,
        optional={"ties": A_TIE_RULE},
        notation=Notation(
            definition=r"$\operatorname{captured}(c, F, G) = \mathbf{1}[\operatorname{dist}(c, F_c) < "
            r"\operatorname{dist}(c, G_c)]$, where $F_c$ and $G_c$ hold the members that have $c$ within their radius. "
            r"A tie at a finite distance counts 0, or 1 if \emph{ties} is win, or $1/2$ if it is split."
        ),
    ),
    *(_norm(p, *described) for p, described in _NORMS.items()),
    function(
        "lp",
        {"p": A_NUMBER},
        "The metric of the p-norm.",
        makes(Op.METRIC, "lp"),
        result=METRIC,
        notation=Notation(r"\ell", subscript="p"),
    ),
    function(
        "block",
        {"corners": CORNERS},
        "The metric whose unit ball has these corners, mirrored through the origin.",
        makes(Op.METRIC, "block"),
        result=METRIC,
    ),
    function(
        "great_circle",
        {},
        "The metric on a sphere, for latitude and longitude. By default the Earth's, in km.",
        makes(Op.METRIC, "great_circle"),
        optional={"radius": A_NUMBER},
        result=METRIC,
    ),
    function(
        "box",
        {"low": A_CORNER, "high": A_CORNER},
        "The region between two corners, for `place … with region = …`.",
        makes(Op.REGION, "box"),
        result=REGION,
    ),
    function(
        "polygon",
        {"corners": CORNERS},
        "The convex region with these corners, for `place … with region = …`.",
        makes(Op.REGION, "polygon"),
        result=REGION,
    ),
    _word("connected", "For `link`: some spanning tree of the facilities has every edge within reach."),
    *(_word(name, f"For `ties`: {effect}.") for name, (_, effect) in _TIES.items()),
]
