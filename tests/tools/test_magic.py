"""`%%locant` in a real IPython shell."""

import pandas as pd
import pytest
from IPython.core.interactiveshell import InteractiveShell

import locant

MODEL = """
param p = 1
points towns
choose p depots from towns
minimize sum(t.demand * dist(t, depots) for t in towns)
"""
TOWNS = pd.DataFrame({"id": ["a", "b", "c"], "x": [0, 1, 5], "y": [0, 0, 0], "demand": [4, 1, 2]})


@pytest.fixture
def shell(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    shell = InteractiveShell.instance(colors="nocolor", user_ns={"towns": TOWNS, "p": 3})
    shell.run_cell("%load_ext locant").raise_error()
    yield shell
    shell.restore_sys_module_state()
    InteractiveShell.clear_instance()


def test_the_cell_takes_the_notebooks_data_and_returns_the_solution(shell):
    solution = shell.run_cell(f"%%locant{MODEL}").result
    assert (solution.status, solution.objective, solution.decisions["depots"]) == ("optimal", 11, ["a"])


def test_a_notebooks_variable_fills_only_what_the_model_leaves_open(shell):
    TOWNS.assign(demand=[8, 2, 4]).to_csv("towns.csv", index=False)
    assert shell.run_cell("%%locant" + MODEL.replace("param p = 1", "param p")).result.objective == 0
    assert (
        shell.run_cell("%%locant" + MODEL.replace("points towns", 'points towns from "towns.csv"')).result.objective
        == 22
    )


def test_options(shell):
    shell.run_cell("heavy = towns.assign(demand=towns.demand * 10); k = 2; plan = {'depots': ['b', 'c']}")
    line = "%%locant best --set p=$k --data towns=heavy --method enumerate --time-limit 60"
    solution = shell.run_cell(line + MODEL).result
    assert (solution.objective, solution.method, shell.user_ns["best"]) == (10, "enumerate", solution)
    assert shell.run_cell(f"%%locant --set 'p=1 + 1' --fix plan{MODEL}").result.objective == 4


@pytest.mark.parametrize(
    ("cell", "said"),
    [
        ("%%locant" + MODEL.replace("from towns", "from town"), "<cell>:4:22"),
        ("%%locant" + MODEL.replace("towns", "cities"), "`cities` has no data"),
        (f"%%locant --gap wide{MODEL}", "invalid float value"),
        (f"%%locant p=2{MODEL}", "--set p=3"),
        (f"%%locant --set 'p=2{MODEL}", "no closing quotation"),
    ],
)
def test_a_fault_is_shown_without_a_traceback(shell, capsys, cell, said):
    assert isinstance(shell.run_cell(cell).error_in_exec, locant.LocantError)
    shown = "".join(capsys.readouterr())
    assert said in shown and "Traceback" not in shown
