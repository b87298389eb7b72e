"""One small bad program for each message."""

import pytest
from evaluator.figures import places

import locant

TOWNS = places((0, 0), (3, 4), (6, 0), demand=[1, 2, 4])
START = "points towns\nchoose 1 F from towns\nminimize count(F)\n"
RIVAL = "follower rival {\nchoose 1 G from towns\nminimize count(G)\n}\n"

# The program after START, the text underlined, and words of the message or its help.
SYNTAX = [
    ("let a = 2 ** 3", "*", "write powers with `^`"),
    ("let a = 1 && 2", "&", "write `and`"),
    ("let a = 1 || 2", "|", "write `or`"),
    ("let a = !1", "!", "write `not`"),
    ("let a = 1 ≤ 2", "≤", "write `<=`"),
    ("let a = 3 — 1", "—", "write a minus as `-`"),
    ("let a = 1;", ";", "a line of its own"),
    ("let a = “b", "“", "straight quotes"),
    ('let a = "b', '"', "no closing quote"),
    ("let a = 1\u200b", "\u200b", "U+200B (an invisible character)"),
    ("let a = 1 \\\n + 2", "\\", "goes on after an operator"),
    ("let a = 2p", "p", "write a product with `*`"),
    ("let a = {1, 2}", "{", "square brackets"),
    ("let a = 1)", ")", "closes nothing"),
    ("let a = sum([1, 2)", "[", "this `[` is never closed"),
    ("let a = (1\nlet b = a", "(", "this `(` is never closed"),
    ("let a = 1 +\nlet b = a", "", "ends too soon: expected a value"),
    ("let a = 1\n+ 2", "+", "to continue a statement"),
    ("let in = 1", "in", "`in` is a reserved word"),
    ("let a = [t.in for t in towns]", "in", '["in"]'),
    ("let a = [t for t in towns where t.x]", "where", "filter a loop with `if`"),
    ("let a = [t if t.x for t in towns]", "for", "a filter follows its loop"),
    ("let a = [t for t towns]", "towns", "expected `in`"),
    ("// note", "/", "a comment starts with `#`"),
    ("a = 1", "a", "name a value with `let a = …`"),
    ("requir 1", "requir", "did you mean `require`?"),
    ("require count(F) = 1", "=", "compare with `==`"),
    ("require 1 if 1", "", "holds only sometimes"),
    ("then minimize t.x for t in F", "for", "such as `sum(… for …)`"),
    ("choose 2 G form towns", "form", "did you mean `from`?"),
    ("choose 2 G in towns", "in", "reads like `choose 3 depots from towns`"),
    ("place 3 with radius = 1", "with", "expected a name"),
    ("place 3 G with radius = 1 and distance = manhattan", "=", "separate options with commas"),
    ("points sites from sites.csv", "sites", "a file name in quotes"),
    ("}", "}", "closes no block"),
    ("leader us {", "leader us {", "never closed"),
    ("let a = " + "1 + " * 200 + "1", None, "nested too deeply"),
    ("let a = " + "1 + " * 600 + "1", None, "nested too deeply"),
    ("let a0 = 0" + "".join(f"\nlet a{k + 1} = a{k} + 1" for k in range(200)), None, "nested too deeply"),
    ("let a200 = 0" + "".join(f"\nlet a{k} = a{k + 1} + 1" for k in range(200)), None, "nested too deeply"),
]
NAMES = [
    ("let a = count(twons)", "twons", "did you mean `towns`?"),
    ("let a = len(F)", "len", "use `count(…)`"),
    ("let a = sum(t.x for t in F) + t.x", "t", "unknown name `t`"),
    ("def unused(x) = y", "y", "unknown name `y`"),
    ("let F = 1", "F", "declared twice"),
    ("let a = b\nlet b = a", "a", "in terms of itself"),
    ("choose 1 G from G", "G", "in terms of itself"),
    ("def f(x) = f(x)", "f(x)", "calls itself"),
    ("def f(x, x) = x", "x", "a parameter twice"),
    ("report a = 1\nreport a = 2", "a", "reported twice"),
    ('use "nowhere.loc"\nlet a = from_it', '"nowhere.loc"', "cannot read nowhere.loc"),
    ("let a = sqrt(1, 2)", "2", "too many arguments for `sqrt`"),
    ("let a = k_center([1])", "k_center([1])", "needs its argument `k`"),
    ("let a = sqrt(x = 1, x = 2)", "x", "given twice"),
    ("let a = ordered(xs = [1], [2])", "[2]", "cannot follow a named one"),
    ("let a = great_circle(raduis = 1)", "raduis", "did you mean `radius`?"),
    ("choose G from towns with raduis = 1", "raduis", "did you mean `radius`?"),
    ("choose G from towns with radius = 1, radius = 2", "radius", "given twice"),
    ("points sites with id = name", "name", 'write `id = "name"`'),
    ('table T[towns, towns] with keys = ["a"]', '["a"]', "names two columns"),
    ("table T[towns, towns] with default = 1 + 1", "1 + 1", "a plain value"),
]
TYPES = [
    ("let a = F * 2", "F", "use `count(…)`"),
    ("let a = [1] * 2", "[1]", "add it up with `sum(…)`"),
    ("let a = sum(t for t in F)", "t for t in F", "take a number from each member"),
    ("let a = [t + 1 for t in F]", "t", "name one of its columns"),
    ("let a = sqrt + 1", "sqrt", "call it"),
    ("let a = F(1)", "F", "index it with"),
    ("let a = mean(3)", "mean(3)", "in this call, expected a list of numbers"),
    ('let a = [1, "b"]', '"b"', "like the one before it"),
    ("let a = [1] - [1]", "[1] - [1]", "not on lists of numbers"),
    ("let a = [i for i in 3]", "3", "a set or a list"),
    ("let a = towns[1]", "1", "ids are text"),
    ("let a = 1 in F", "1", "ids are text"),
    ("let a = [t.id == 7 for t in F]", "7", "ids are text"),
    ('let a = [t == "a" for t in F]', 't == "a"', "compare its id"),
    ("let a = [t[1] for t in F]", "1", "a column's name in quotes"),
    ("let a = [1][1, 1]", "[1][1, 1]", "one index"),
    ("let a = covered(F, towns)", "F", "the client comes first"),
    ("let a = [captured(t, F, against = F, ties = 1) for t in F]", "1", "`lose`, `win` or `split`"),
    ("let a = expected(t.x for t in F)", "t.x for t in F", "runs over scenarios"),
    ("let a = block([1, 0])", "[1, 0]", "a list of corners"),
    ("let a = [box(0, 1)]", "box(0, 1)", "a region cannot stand in a list"),
    ("let a = [lp(p) for p in 1..2]", "lp(p)", "a metric cannot stand in a list"),
    ("distance 3", "3", "expected a metric"),
    ("report a = manhattan", "manhattan", "a report is a number"),
    ("table T[towns]", "table T[towns]", "two indices, not 1"),
    ("table T[towns, F]", "F", "a set declared with"),
    ("table T[towns, towns]\nlet a = T + 1", "T", "give its indices"),
    ("table T[towns, towns]\nlet a = [T[t] for t in F]", "T[t]", "takes 2 indices, not 1"),
    ("set S\ntable T[towns, S]\nlet a = [T[s, t] for t in F for s in S]", "T[s, t]", "write `T[t, s]`"),
    ("set S\nvar v[S]\nlet a = [v[t] for t in F]", "t", "a member of `S` as this index"),
    ("place 1 G with region = 1", "1", "use `box(low, high)`"),
    ("choose G from towns with radius = [1]", "[1]", "a column of the set chosen from"),
]
STRUCTURE = [
    ("maximize 1", "maximize 1", "write `then maximize …`"),
    ("distance manhattan\ndistance chebyshev", "distance chebyshev", "one `distance`"),
    ("param p = count(F)", "count(F)", "a parameter cannot depend on the decision `F`"),
    ("place count(F) G", "count(F)", "cannot depend on the decision `F`"),
    ("choose G from towns with radius = count(F)", "count(F)", "a radius cannot depend"),
    ("place at least 1 G", "place at least 1 G", "needs an upper limit"),
    ("place 1 G\nlet a = [best(g.x) for g in G]", "best(g.x)", "already a result of them"),
    ("each s in F {\n}", "F", "cannot depend on the decision `F`"),
    ("each k in 1..2 {\nparam p = 1\n}", "param p = 1", "cannot stand inside an `each` block"),
    ("each k in 1..2 {\neach j in 1..2 {\n}\n}", "each j in 1..2 {", "inside another"),
    ("each k in 1..2 {\nthen minimize k\n}", "then minimize k", "no objective of its own"),
    ("each k in 1..2 {\nleader us {\n}\n}", "leader us {", "the leader cannot stand inside"),
    ("each k in 1..n {\nlet n = 1\n}", "n", "declared inside it"),
    ("each k in 1..2 {\nchoose G from towns\n}\nlet a = count(G)", "G", "whose copy you mean: `G[k]`"),
    ("leader a {\n}\nleader b {\n}", "leader b {", "one leader"),
    (RIVAL + "leader rival {\n}", "rival", "two players are called `rival`"),
    (RIVAL.replace("}", "leader us {\n}\n}"), "leader us {", "cannot hold another player"),
    ("follower rival {\nminimize 1\n}", "follower rival {", "nothing to decide"),
    ("follower rival {\nchoose G from towns\n}", "follower rival {", "has no objective"),
    (RIVAL + "choose H from G", "choose H from G", "decided before the follower's `G`"),
    (RIVAL + "follower other {\nvar v\nminimize v + count(G)\n}", "minimize v + count(G)", "answer independently"),
]
WITH_DATA = [
    ("choose 1.5 G from towns", "1.5", "round it with `floor` or `ceil`"),
    ("choose -1 G from towns", "-1", "a whole number from 0 up, not -1"),
    ("choose G from towns with radius = 1 - towns.demand", None, "not -1, at `b` of towns"),
    ("place 2 G with radius = [1, 2, 3]", None, "3 radii for the 2 facilities"),
    ("var v with min = 2, max = 1", None, "no value of `v` lies between 2 and 1"),
    ("distance lp(0.5)", "lp(0.5)", "not a norm"),
    ("distance block([[1, 1], [2, 2]])", None, "a flat unit ball"),
    ("distance block([[1, 0, 0]])", None, "a corner has 3 coordinates, but the points have 2"),
    ("distance great_circle(radius = 0)", None, "a positive number, not 0"),
    ("place 1 G with region = box(1, 0)", "box(1, 0)", "this box is empty"),
    ("place 1 G with region = polygon([[0, 0], [4, 0], [1, 1], [0, 4]])", None, "not convex"),
    ("require count(1..2.5)", "1..2.5", "whole numbers"),
    ("require count(1..1e12)", "1..1e12", "past the limit"),
    ("require [1][2]", "[1][2]", "no item 2 in a list of 1"),
    ('require towns["A"].x', 'towns["A"]', "did you mean `a`?"),
    ("require ordered([1, 2], [1])", None, "2 values but 1 weights"),
    ("require sum(t.demnad for t in F)", "demnad", "did you mean `demand`?"),
    ("var v[1..2] with min = 0, max = 1, integer = true\nrequire v[3]", "v[3]", "`v` has no index [3]"),
    ("each k in 1..2 {\nchoose G from towns\n}\nrequire count(G[3])", None, "`G` has no copy for `3`"),
]


def _short(value):
    return value[:40] if isinstance(value, str) else None


def _assert_one(error, underlined, words):
    (fault,) = error.diagnostics
    assert words in f"{fault.message}\n{fault.help}"
    assert underlined in (None, fault.span.text)


@pytest.mark.parametrize(("text", "underlined", "words"), SYNTAX + NAMES + TYPES + STRUCTURE, ids=_short)
def test_one_fault_gives_one_message(text, underlined, words):
    with pytest.raises(locant.ModelError) as caught:
        locant.parse(START + text)
    _assert_one(caught.value, underlined, words)


@pytest.mark.parametrize(("text", "underlined", "words"), WITH_DATA, ids=_short)
def test_faults_that_need_values(text, underlined, words):
    model = locant.parse(START + text)
    with pytest.raises(locant.LocantError) as caught:
        model.bind(towns=TOWNS).solve(method="enumerate")
    _assert_one(caught.value, underlined, words)


@pytest.mark.parametrize(
    ("text", "words"), [("var v", "the model has no objective"), ("var v\nthen minimize v", "but there is none")]
)
def test_a_model_needs_an_objective(text, words):
    with pytest.raises(locant.ModelError, match=words):
        locant.parse(text)


def test_all_faults_come_in_one_run_in_the_order_of_the_text():
    with pytest.raises(locant.ModelError) as caught:
        locant.parse("minimize a + b\nlet a = (1 +\nlet c = 2 ** 2\nchose 1 G from S\nlet d = count(G) + c + [1]")
    assert [fault.span.line for fault in caught.value.diagnostics] == [1, 2, 3, 4]


def test_how_an_error_reads():
    with pytest.raises(locant.ModelError) as caught:
        locant.parse("let total = 1\nminimize 2 * totl  # cost", name="plan.loc")
    assert str(caught.value).splitlines() == [
        "error: unknown name `totl`",
        " --> plan.loc:2:14",
        "  |",
        "2 | minimize 2 * totl  # cost",
        "  |              ^^^^",
        "  = help: did you mean `total`?",
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [(START + "let a = count(t.x > 0 for t in F)", "counts the false conditions"), ("let a = b", "must come from")],
)
def test_warnings(text, words):
    model = locant.parse(text)
    (warning,) = model.check(**dict.fromkeys(model.inputs, TOWNS))
    assert warning.severity == "warning" and words in warning.message


def test_a_file_that_is_not_text(tmp_path):
    (tmp_path / "m.loc").write_bytes(bytes(range(256)))
    with pytest.raises(locant.ModelError, match="is not text"):
        locant.load(tmp_path / "m.loc")
