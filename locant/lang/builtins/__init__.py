"""The built-in names. Each is one `Builtin` record, in `numeric.py`, `aggregates.py` or `spatial.py`."""

from locant.lang.builtins import aggregates, numeric, spatial
from locant.lang.diagnostics import Span
from locant.lang.maker import Maker
from locant.lang.meanings import Builtin, Meaning, Typed
from locant.lang.model import SetDeclaration, TableDeclaration
from locant.lang.nodes import METRIC, Kind, Node, Op

BUILTINS = {record.name: record for record in (*spatial.RECORDS, *aggregates.RECORDS, *numeric.RECORDS)}


def builtin(make: Maker, name: str, span: Span) -> Meaning | None:
    if (record := BUILTINS.get(name)) is None or record.is_function:
        return record
    return record.expand(make, span, {})


def as_metric(make: Maker, given: Typed) -> Node:
    meaning, span = given
    if isinstance(meaning, Builtin) and meaning.result == METRIC and not meaning.required:
        return make.of_kind(Typed(meaning.expand(make, span, {}), span), Kind.METRIC)
    if isinstance(meaning, TableDeclaration):
        meaning.is_metric = True
        return make.node(Op.METRIC, (), METRIC, span, meaning)
    if isinstance(meaning, Node) and isinstance(meaning.data, SetDeclaration) and meaning.data.kind == "network":
        return make.node(Op.METRIC, (), METRIC, span, meaning.data)
    known = ", ".join(f"`{r.name}{'(…)' * bool(r.required)}`" for r in BUILTINS.values() if r.result == METRIC)
    return make.fixed(make.of_kind(given, Kind.METRIC, f"use {known}, a network or a table"), span, "a metric")
