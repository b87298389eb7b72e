"""What a refusal advises works: the model with that advice followed is solved, to the value worked out by hand."""

import re
from typing import NamedTuple

import pytest

import locant
from locant.compiler.lowering import core
from locant.lang.diagnostics import NotSupported

TOWNS = {"x": [0, 1, 3, 10], "y": [0, 0, 0, 0], "w": [4, 3, 2, 1]}
ONE, TRAVEL = "choose 1 F from towns; ", "sum(t.w * dist(t, F) for t in towns)"
WHOLE = "integer = true, min = 0, max = 3"


class Advice(NamedTuple):
    says: str
    model: str
    """With `@` where the two models differ, and `;` between statements."""
    refused: str
    followed: str
    optimum: float
    method: str = "compact"


PRODUCT = ONE + "var a with min = 0, max = 2; var b with min = 0, max = 3; var n with " + WHOLE + "; maximize a * @"
RANKED = "choose @ for t in towns)"
SHORT_OF_A_COUNT = "at most 2 F from towns; maximize sum(ordered([dist(t, s) for s in F], 1..count(F))"
LARGEST = (
    ONE + "var a with @; require a * count(t for t in F if t.w < 3) <= 2; minimize abs(a - 5) - sum(t.x for t in F)"
)
ADVICE = {
    "an upper limit": Advice("`with max = …`", LARGEST, "min = 0", "min = 0, max = 9", -7),
    "a lower limit": Advice("`with min = …`", LARGEST, "max = 9", "max = 9, min = 0", -7),
    "a condition as a factor": Advice("must be a condition", PRODUCT, "b", "(b >= 1)", 2),
    "a distance as a factor": Advice("a nearest distance", PRODUCT, "b", 'dist(towns["1"], F)', 20),
    "a whole factor": Advice("a whole number with a small range", PRODUCT, "b", "n", 6),
    "a convex reward": Advice(
        "possible values", "var a with @; maximize exp(a) / exp(3)", "min = 0, max = 3", WHOLE, 1
    ),
    "a concave penalty": Advice(
        "possible values", "var a with @; minimize sqrt(a + 1) - a", "min = 0, max = 3", WHOLE, -1
    ),
    "a power of a positive sum": Advice(
        "stays positive", "var a with min = @, max = 3; minimize a ^ 3 - 3 * a", "-1", "0.5", -2, "cuts"
    ),
    "a tower of few values": Advice(
        "a sum that has at most", "var a with @; maximize a ^ a", "min = 1, max = 3", WHOLE, 27
    ),
    "a tower of a distance": Advice(
        "a nearest distance",
        ONE + "var a with min = 1, max = 3; let b = @; maximize b ^ (b / 5)",
        "a",
        'dist(towns["1"], F)',
        100,
    ),
    "a fixed count": Advice(
        "fix the number of facilities", RANKED, SHORT_OF_A_COUNT, SHORT_OF_A_COUNT.removeprefix("at most "), 76
    ),
    "a value for the absent": Advice(
        "if s in F else 0",
        RANKED,
        SHORT_OF_A_COUNT,
        "at most 2 F from towns; maximize sum(ordered([dist(t, s) if s in F else 0 for s in towns], [0, 0, 1, 2])",
        76,
    ),
    "a loop for a position": Advice(
        "loop over the list",
        f"var n with {WHOLE}; let all = [t for t in towns]; maximize @",
        "all[n + 1].x",
        "sum(all[k].x for k in 1..4 if k == n + 1)",
        10,
    ),
    "a position within the list": Advice(
        "`list[min(n + 1, count(list))]`",
        f"var n with {WHOLE}; let xs = [5, 2, 7]; maximize xs[@]",
        "n + 1",
        "min(n + 1, count(xs))",
        7,
    ),
    "numbers for a member": Advice(
        "choose between numbers or sets",
        f"var n with {WHOLE}; maximize @",
        '(towns["1"] if n > 1 else towns["2"]).w',
        'towns["1"].w if n > 1 else towns["2"].w',
        4,
    ),
    "sets for a member": Advice(
        "choose between numbers or sets",
        f"var n with {WHOLE}; maximize sum(dist(t, @) for t in towns)",
        'towns["1"] if n > 1 else towns["4"]',
        '[towns["1"]] if n > 1 else [towns["4"]]',
        26,
    ),
    "a comparison for a radius": Advice(
        "compare `dist(…)` with it",
        ONE + "var r with min = 0, max = 9; maximize sum(t.w for t in towns if @) - r",
        "covered(t, F, within = r)",
        "dist(t, F) <= r",
        7,
    ),
    "limits to enumerate": Advice(
        "`with min = …, max = …`", "var n with @; minimize (n - 2) ^ 2 + 1", "integer = true", WHOLE, 1, "enumerate"
    ),
    "limits for a leader": Advice(
        "limit its variables",
        "var a with @; follower f { var n with integer = true, min = 0, max = 1; require n <= 1 + a; minimize n }; "
        "var b with min = 0; require b <= 5 + a; maximize b + n",
        "min = 0",
        "min = 0, max = 2",
        7,
        "cuts",
    ),
}


def bound(model, **data):
    return locant.parse("points towns\n" + model.replace("; ", "\n")).bind(towns=TOWNS, **data)


def help_of(refused):
    with pytest.raises(NotSupported) as caught:
        refused()
    return caught.value.diagnostics[0].help


def optimum(problem, method):
    solution = problem.solve(method=method)
    assert solution.status == "optimal"
    return pytest.approx(solution.objective, rel=1e-4)


@pytest.mark.quick_cases(8)
@pytest.mark.parametrize("name", ADVICE)
def test_advice_on_a_model(name):
    says, model, refused, followed, value, method = ADVICE[name]
    assert says in help_of(lambda: bound(model.replace("@", refused)).solve(method=method))
    assert value == optimum(bound(model.replace("@", followed)), method)


@pytest.mark.parametrize("model, value", [(f"{ONE}minimize {TRAVEL}", 17), (f"var n with {WHOLE}; maximize n", 3)])
def test_each_method_that_is_said_to_apply(model, value):
    methods = re.findall(r"`(\w+)`", help_of(lambda: bound(model).solve(method="duality")))
    assert len(methods) > 1
    for method in methods:
        assert bound(model).solve(method=method).objective == value


def test_an_export_gets_the_models_advice_though_enumeration_would_solve_it(tmp_path):
    says, model, refused, followed, *_ = ADVICE["a loop for a position"]
    assert says in help_of(lambda: bound(model.replace("@", refused)).write(tmp_path / "model.lp"))
    assert not bound(model.replace("@", followed)).write(tmp_path / "model.lp")["relaxation"]


@pytest.mark.parametrize("smaller", ["towns with radius = 2", "[t for t in towns if t.w > 2]"])
def test_advice_on_size(monkeypatch, smaller):
    monkeypatch.setattr(core, "MOST_VARIABLES", 15)
    model = "choose 1 F from @; assign towns to F as a with optional = true; "
    model += "maximize sum(a[t, f] for t in towns for f in F if dist(t, f) <= 2)"
    assert "a radius, or fewer candidate sites" in help_of(
        lambda: bound(model.replace("@", "towns")).solve(method="compact")
    )
    assert optimum(bound(model.replace("@", smaller)), "compact") == 3


GAME = """
    choose 1 F from towns
    def won(A, B) = sum(t.w * captured(t, A, against = B) for t in towns)
    follower rival { choose 1 G from towns; maximize won(G, F) }
    minimize best(won(F, G)) - won(F, G)
"""


@pytest.mark.slow
@pytest.mark.parametrize("model", [f"{ONE}minimize {TRAVEL}", GAME], ids=["no follower", "three levels"])
@pytest.mark.parametrize("name", ["model.lp", "model.mps"])
def test_advice_on_a_bilevel_file(tmp_path, model, name):
    import highspy

    problem = bound(model)
    advice = help_of(lambda: problem.write(tmp_path / "model.aux"))
    assert ".lp or .mps" in advice
    problem.write(tmp_path / name, close="`--close`" in advice)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / name))
    highs.run()
    assert highs.getObjectiveValue() == optimum(problem, "enumerate")
