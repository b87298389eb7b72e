"""What the text of a model may look like."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from evaluator.figures import figure, figures, places, solved

import locant
from locant.lang.keywords import STATEMENT_WORDS

MODELS = sorted((Path(__file__).parent.parent / "models").glob("*.loc"))
TOWNS = places((0, 0), (3, 4), (6, 0), demand=[1, 2, 4])
CLAUSE_WORDS = ("from", "with", "within", "to", "as", "at", "most", "least")


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)
def test_every_model_parses_and_type_checks(path):
    assert locant.load(path).name.endswith(path.name)


@pytest.mark.parametrize(
    "text",
    [
        "let a = 1 +\n    2",
        "let a =\n    3",
        "let a = 1 +  # so far\n\n    # more\n    2",
        "let a = (1\n    + 2)",
        "let a = sum([\n    1,\n    2,\n])",
        "let a = sum(i\n    for i in 1..3\n    if i < 3)",
        "let a = count(1..\n3)",
        "let a = 3 if 1 <\n    2 and\n    not\n    0 else\n    4",
        "let a = 3\r\nlet b = 4\r\n",
        "\ufefflet a = 3",
        '\tlet   a=3   # it\'s "three" (or [so',
        "let a = 3 * (\"#(\" == '#(')",
        "let größe = 3\nlet a = größe",
        "let a = 1_000 / 1e3 + .5 + 1. + 5E-1",
        "var v with\n    min = 3,\n    max = 3, integer = true\nlet a = v",
        "leader us { let a = 3 }",
        "leader us\n{\n    let a = 3\n}",
        "let distance = 2\nlet a = 1 +\n    distance",
    ],
)
def test_layout(text):
    assert figure("a", text) == 3


@pytest.mark.parametrize("word", [*STATEMENT_WORDS, *CLAUSE_WORDS])
def test_a_statement_word_is_a_name_anywhere_else(word):
    towns = {**TOWNS, word: [1, 2, 3]}
    text = f"points towns\nparam {word} = 2\ndef f({word} = 1) = {word}"
    uses = [word, f"f({word} = 5)", f"sum(t.{word} for t in towns)", f"sum({word} for {word} in 1..2)"]
    assert figures(uses, text, towns=towns) == [2, 5, 6, 3]
    text = f"points towns\nchoose 2 {word} from towns with distance = manhattan"
    assert figure(f"count({word})", text, towns=towns) == 2


def test_a_name_may_begin_like_a_keyword():
    text = "let format = 1\nlet index = 2\nlet iffy = 3\nlet order = 4\nlet notes = 5\nlet total = 6"
    assert figure("format + index + iffy + order + notes + total", text) == 21


def test_any_column_can_be_named_in_quotes():
    towns = {**TOWNS, "in": [1, 2, 3], "Total pop": [10, 20, 30]}
    assert figure('sum(t["in"] * t["Total pop"] for t in towns)', "points towns", towns=towns) == 140


def test_statements_may_come_in_any_order():
    lines = [
        "param p = 1",
        "points towns",
        "distance norm",
        "let norm = manhattan",
        "choose p depots from towns",
        "def trip(t) = t.demand * dist(t, depots)",
        "minimize sum(trip(t) for t in towns)",
        "then maximize count(depots)",
    ]
    for order in (lines, lines[::-1]):
        assert locant.parse("\n".join(order)).bind(towns=TOWNS).solve(method="enumerate").objective == 20


def test_own_names_shadow_the_library_without_changing_it():
    text = "def k_entdian(xs) = -1\nlet count = 7\nparam line = 2"
    assert figures(["k_entdian([1])", "centdian([1, 3], 0.5)", "mean([1, 3])", "count + line"], text) == [-1, 3.5, 2, 9]


def test_functions():
    text = """
        let a = 100
        def f(x, y = 2 * x) = x + y + a
        def g(a) = f(1) + a
        def twice(h, x) = h(h(x))
        def seven() = 7
        def squares(n) = i ^ 2 for i in 1..n
        let pick = min if a < 0 else max
    """
    calls = ["f(1)", "f(1, 5)", "f(y = 1, x = 2)", "g(0)", "twice(sqrt, 16)", "seven()", "squares(3)", "pick(1, 2)"]
    assert figures(calls, text) == [103, 106, 103, 103, 2, 7, [1, 4, 9], 2]


def test_generators():
    expected = {
        "[10 * i + j for i in 1..3 if i != 2 for j in i..3 if j != 2]": [11, 13, 33],
        "[[j for j in 1..i] for i in 0..2]": [[], [1], [1, 2]],
        "[i for i in [5, 6] for i in 1..2]": [1, 2, 1, 2],
        "[1 if i > 1 else 0 for i in 1..2]": [0, 1],
        "ordered(-i for i in 1..2, 10 ^ i for i in 1..2)": -120,
        "[(i for i in 1..2)]": [[1, 2]],
        "[i for i in []]": [],
        "[a - b for a in xs for b in xs]": [0, -1, 1, 0],
        "[a - b for a in towns.demand for b in towns.demand if a > b]": [1, 3, 2],
    }
    text = "points towns\nlet xs = [i for i in 1..2]"
    assert figures(expected, text, towns=TOWNS) == list(expected.values())


def test_use_is_once_and_relative_to_the_file_that_says_it(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "towns.csv").write_text("x,y\n0,0\n1,1\n")
    (tmp_path / "parts" / "a.loc").write_text('use "b.loc"\nlet a = count(towns) * scale')
    (tmp_path / "parts" / "b.loc").write_text('use "a.loc"\npoints towns from "towns.csv"')
    text = 'use "parts/a.loc"\nuse "parts/../parts/b.loc"\nlet scale = 5'
    assert figure("a", text, folder=tmp_path) == 10


def test_a_fault_in_a_used_file_is_shown_there(tmp_path):
    (tmp_path / "part.loc").write_text("\nlet a = nowhere")
    with pytest.raises(locant.ModelError, match=r"part\.loc:2:9"):
        solved('use "part.loc"', folder=tmp_path)


@pytest.mark.parametrize(
    ("declaration", "use", "value", "expected"),
    [
        ("param v = 1", "v", 2.5, 2.5),
        ("param v = 1", "v", "2 ^ 3 - other", 1),
        ("param v = 1", "v", True, 1),
        ("param v", "v", "-inf", -float("inf")),
        ("param v = 1\nparam w = 2 * v", "w", 4, 8),
        ('param v = "a"', "v", "007", "007"),
        ('param v = "a"', "v", '"b c"', "b c"),
        ("param v", "towns[v].demand", "c", 4),
        ("param v = [1]", "v", "[2, 3]", [2, 3]),
        ("param v = [1]", "v", range(2), [0, 1]),
        ('param v = ["a"]', "[t.demand for t in towns if t.id in v]", ["b", "c"], [2, 4]),
        ("param v = euclidean\ndistance v", 'dist(towns["a"], towns["b"])', "lp(1)", 7),
        ("param v = sum", "v([1, 3])", "mean", 2),
        ("param v = sum\ndef last(xs) = xs[count(xs)]", "v([1, 3])", "last", 3),
        ("param v = other\nchoose 2 F from towns\nlet size = count(F)", "v", "size", 2),
    ],
)
def test_parameters_of_every_kind(declaration, use, value, expected):
    assert figure(use, f"points towns\nlet other = 7\n{declaration}", towns=TOWNS, v=value) == expected


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"p": "1 +"}, "ends too soon"),
        ({"p": ""}, "ends too soon"),
        ({"p": "manhattan"}, "expected a number"),
        ({"p": "nowhere + 1"}, "unknown name `nowhere`"),
        ({"p": float("nan")}, "cannot take this value"),
        ({"p": 10**400}, "cannot take this value"),
        ({"p": {}}, "cannot take this value"),
        ({"P": 1}, "did you mean `p`"),
        ({"p": 1, "twice": 1}, "declare it with `param`"),
        ({}, "`p` has no value"),
    ],
)
def test_bad_parameters(given, message):
    with pytest.raises(locant.ModelError, match=message):
        solved("param p\nlet twice = 2 * p", **given)


def test_tie_breakers_apply_in_order():
    text = "points towns\nchoose F from towns\nmaximize min(count(F), 2)\nthen minimize count(F)\n"
    solution = locant.parse(text + "then maximize sum(F.demand)").bind(towns=TOWNS).solve(method="enumerate")
    assert (solution.decisions, solution.tie_breakers) == ({"F": ["b", "c"]}, [2, 6])


def test_each_has_a_copy_for_each_member():
    text = """
        points towns
        each k in 1..2 {
            choose k F from towns
            let served = sum(t.demand for t in F)
            require count(F - F[2]) == (k == 1)
            report own = served
        }
        maximize 10 * served[1] + served[2]
    """
    solution = locant.parse(text).bind(towns=TOWNS).solve(method="enumerate")
    assert solution.decisions == {"F[1]": ["c"], "F[2]": ["a", "b"]}
    assert solution.reports == {"own[1]": 4, "own[2]": 3}


def test_each_may_hold_a_follower():
    text = """
        points towns
        leader us {
            choose 1 ours from towns
            minimize sum(t.demand for k in 1..2 for t in theirs[k])
        }
        each k in 1..2 {
            follower rival {
                choose k theirs from towns - ours
                maximize sum(t.demand for t in theirs)
            }
        }
    """
    solution = locant.parse(text).bind(towns=TOWNS).solve(method="enumerate")
    assert (solution.objective, solution.followers) == (5, {"rival[1]": 2, "rival[2]": 3})


@pytest.mark.parametrize("cache", ["unwritable", "corrupt", "folder"])
def test_the_grammar_cache_is_never_needed(tmp_path, cache):
    if cache == "unwritable":
        (tmp_path / "locant").write_text("")
    elif cache == "folder":
        (tmp_path / "locant" / "grammar.cache").mkdir(parents=True)
    else:
        (tmp_path / "locant").mkdir()
        (tmp_path / "locant" / "grammar.cache").write_bytes(b"\x80 nonsense")
    program = "from locant.lang.library import library; print('mean' in library())"
    environment = {**os.environ, "XDG_CACHE_HOME": str(tmp_path)}
    run = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True)
    assert (run.stdout, run.stderr) == ("True\n", "")
