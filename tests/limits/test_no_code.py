"""A model runs no code and reads only what it names, and a setting is a constant."""

import sys

import pytest

import locant

MODEL = """
param p = 1
param label = "none"
set sites from "sites.csv"
choose 1 best_site from sites
var spare with min = 0, max = 1
let taken = count(best_site)
def twice() = 2 * spare
maximize p * sum(s.worth for s in best_site) + spare
report shown = label
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "sites.csv").write_text("id,worth\na,1\nb,2\n")
    (tmp_path / "other.loc").write_text("require spare <= 0\n")
    return tmp_path


@pytest.mark.parametrize(
    "expression",
    [
        '__import__("os").getpid()',
        'eval("1")',
        'open("other.loc")',
        "sites.__class__",
        "(1).__class__",
        "twice.__globals__",
        "sum(s.__dict__ for s in sites)",
        "lambda: 1",
        'f"{1}"',
    ],
)
def test_python_is_not_within_reach(expression, folder):
    with pytest.raises(locant.LocantError):
        locant.parse(f"{MODEL}require spare <= {expression}", folder=folder).bind().solve()
    with pytest.raises(locant.LocantError):
        locant.parse(MODEL, folder=folder).bind(p=expression).solve()


@pytest.mark.parametrize(
    "setting",
    [
        "spare",
        "best_site",
        "taken + 1",
        "1 + spare",
        "count(best_site)",
        "twice()",
        "best(spare)",
        "sum(s.worth for s in best_site)",
    ],
)
def test_a_setting_cannot_depend_on_a_decision(setting, folder):
    with pytest.raises(locant.ModelError, match="cannot depend on"):
        locant.parse(MODEL, folder=folder).bind(p=setting)


@pytest.mark.parametrize(
    "rest", ['\nuse "other.loc"', "\nrequire spare <= 0", "; require spare <= 0", " # \n}", "\rvar q"]
)
def test_a_setting_holds_no_statement(rest, folder):
    model = locant.parse(MODEL, folder=folder)
    with pytest.raises(locant.ModelError):
        model.bind(p=f"1{rest}")
    solution = model.bind(label=f"x{rest}").solve()
    assert solution.objective == 3 and solution.reports["shown"] == f"x{rest}"


def test_only_the_named_data_is_opened(folder):
    seen, is_listening = [], [True]

    def listen(event, arguments):
        if is_listening and event in ("open", "subprocess.Popen", "os.system", "socket.connect"):
            seen.append(str(arguments[0]) if event == "open" else event)

    model = locant.parse(MODEL, folder=folder)
    model.bind().solve()  # the imports
    sys.addaudithook(listen)
    try:
        model.bind(label="other.loc").solve()
    finally:
        is_listening.clear()
    assert set(seen) == {str(folder / "sites.csv")}
