"""Every built-in is whole: a call made from its record's types checks, evaluates, compiles and prints."""

import re
from pathlib import Path

import pandas as pd
import pytest

import locant
from locant.evaluator.core import MEANINGS
from locant.lang.builtins import BUILTINS, signatures, spatial
from locant.lang.keywords import STATEMENT_WORDS
from locant.lang.nodes import METRIC, NUMBER, REGION, Op, walk

MANUAL = (Path(__file__).parents[2] / "docs" / "language.md").read_text("utf-8")
DATA = {
    "towns": pd.DataFrame({"x": [0, 1, 4], "y": [0, 2, 1], "lon": [0, 1, 4], "lat": [0, 2, 1], "w": [3, 1, 2]}),
    "futures": pd.DataFrame({"growth": [1, 2]}),
}
HEAD = "points towns\nscenarios futures\nchoose 1 F from towns with radius = 3\n"
DECIDED = {
    signatures.A_NUMBER: "1 + dist(t, F)",
    signatures.A_LIST: "[u for u in towns if dist(u, F) > t.w]",
    signatures.NUMBERS: "[s.growth * dist(t, F) for s in futures]",
    signatures.A_CLIENT: "t",
    signatures.CLIENTS: "t",
    signatures.A_SET: "F",
}
"""For each type of parameter, an argument that depends on the decision, if it can."""
KNOWN = {
    signatures.A_NUMBER: "1.5",
    signatures.A_TEXT: '"stop"',
    signatures.A_CORNER: "[0, 0]",
    signatures.CORNERS: "[[1, 0], [0, 1], [-1, 1]]",
    spatial.A_TIE_RULE: "split",
}
SPECIAL = {"level": "0.5", "weights": "[1, 2]", "against": "towns - F", "within": "2", "times": "1", "high": "[3, 3]"}
STATEMENTS = {
    NUMBER: "minimize sum(t.w * min(9, {} if t.w > 0 else 0) for t in towns)",
    METRIC: "distance {}\nminimize sum(t.w * dist(t, F) for t in towns)",
    REGION: "place 1 G with region = {}, distance = manhattan\nminimize sum(dist(t, G) for t in towns)",
}
BUILT_ONCE = {Op.METRIC, Op.REGION}
"""When the data is bound, and not by the evaluator's table."""
VALUES = [name for name, record in BUILTINS.items() if record.result is not None]


def sample(record):
    samples = KNOWN | (DECIDED if record.result == NUMBER else {})
    missing = [type.description for type in record.parameters.values() if type not in samples]
    assert not missing, f"this test needs a sample argument that is {missing[0]}"
    arguments = [SPECIAL.get(name) or samples[type] for name, type in record.parameters.items()]
    return f"{record.name}({', '.join(arguments)})" if record.is_function else record.name


def model_of(name):
    return locant.parse(HEAD + STATEMENTS[BUILTINS[name].result].format(sample(BUILTINS[name])))


@pytest.mark.parametrize("name", VALUES)
def test_it_has_a_meaning_and_a_rule(name):
    model = model_of(name)
    unknown = {node.op for node in walk(model._checked({}).nodes())} - MEANINGS.keys() - BUILT_ONCE
    assert not unknown, f"`{name}` needs a meaning for {unknown} in evaluator/"
    if name == "fail":
        with pytest.raises(locant.LocantError, match="stop"):
            model.bind(**DATA).solve()
        return
    problem = model.bind(**DATA)
    try:
        compiled = problem.solve(method="compact")
    except locant.NotSupported as refusal:
        pytest.fail(f"`{name}` needs a rule in compiler/lowering/: {refusal}")
    assert (compiled.status, compiled.verified) == ("optimal", True)
    if BUILTINS[name].result != REGION:
        assert compiled.objective == pytest.approx(problem.solve(method="enumerate").objective)


def test_every_operation_has_a_meaning():
    locant.parse(HEAD + "minimize 0").bind(**DATA)
    assert set(Op) - MEANINGS.keys() == {Op.UNKNOWN, *BUILT_ONCE}


@pytest.mark.parametrize("name", VALUES)
def test_it_is_set_in_its_notation(name):
    notation, document = BUILTINS[name].notation, model_of(name).to_latex()
    for piece in (notation.symbol, notation.definition, *(notation.fence or ())):
        assert piece.strip() in document
    if notation.series:
        text = f"{HEAD}minimize {name}(dist(t, F) > 1 for t in towns)"
        assert f"{notation.series}_{{t" in locant.parse(text).to_latex()


@pytest.mark.parametrize("name", [name for name, record in BUILTINS.items() if record.is_function])
def test_each_parameter_refuses_another_type(name):
    for wrong in BUILTINS[name].parameters:
        given = [f"{p} = {'box(0, 1)' if p == wrong else 'unset'}" for p in BUILTINS[name].parameters]
        with pytest.raises(locant.ModelError) as raised:
            locant.parse(f"param unset\nlet x = {name}({', '.join(given)})")
        assert "box(0, 1)" in [fault.span.text for fault in raised.value.diagnostics]


def test_the_manual_has_every_word():
    assert {*BUILTINS, *STATEMENT_WORDS} <= set(re.findall(r"\w+", " ".join(re.findall(r"`+([^`]+)`+", MANUAL))))
