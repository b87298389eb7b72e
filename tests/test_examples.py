"""Every ready-made model is proved and verified, and its emitted program has the same optimum."""

import re
import runpy
import shutil
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

import locant

ROOT = Path(__file__).parent.parent
FOLDER = ROOT / "locant" / "stdlib" / "models"
PAGE = (ROOT / "docs" / "models.md").read_text("utf-8")
NAMES = [model.name for model in locant.ready_models()]


def solved_with(name, **settings):
    return locant.load(FOLDER / f"{name}.loc").bind(**settings).solve(gap=1e-6)


solved = cache(solved_with)


def optimum_by_linopy(solution):
    model = solution.to_linopy()
    assert model.solve("highs", mip_rel_gap=1e-7, output_flag=False, time_limit=120)[1] == "optimal"
    return pytest.approx(model.objective.value, rel=1e-5, abs=1e-3)


@pytest.mark.quick_cases(16)
@pytest.mark.parametrize("name", NAMES)
def test_the_documented_example_is_proved(name):
    solution = solved(name)
    assert (solution.status, solution.verified, solution.diagnostics) == ("optimal", True, [])
    (figure,) = re.findall(rf"^\| `{name}` \|.*\*\*(.+)\*\*", PAGE, re.M)
    last_digit = 10.0 ** -len(figure.partition(".")[2])
    assert solution.objective == pytest.approx(float(figure.replace(",", "")), abs=last_digit / 2)


# The logarithm in `kolm_pollak` has no linear program. The centroid is slow, and is checked below on fewer towns.
@pytest.mark.quick_cases(4)
@pytest.mark.parametrize("name", sorted({*NAMES} - {"kolm_pollak", "centroid"}))
def test_linopy_alone_finds_the_same_optimum(name):
    # Without the search, fair covering is slow even on the sample data.
    few = pd.read_csv(FOLDER / "data" / "made_up_customers.csv").head(8)
    solution = solved_with(name, customers=few, p=2) if name.startswith("fair_") else solved(name)
    assert solution.objective == optimum_by_linopy(solution)


def test_the_centroid_takes_each_tie_rule(tmp_path):
    few_towns = pd.read_csv(FOLDER / "data" / "poland.csv").head(10)
    values = []
    for rule in ("lose", "split", "win"):
        solution = solved_with("centroid", on_tie=rule, towns=few_towns, p=3, r=2)
        assert (solution.status, solution.verified) == ("optimal", True)
        assert solution.objective == optimum_by_linopy(solution)
        values.append(solution.objective)
    assert values[0] < values[1] <= values[2]


def test_the_comments_compare_the_models_truly():
    assert solved("market_stackelberg").objective >= solved("market_worst_case").objective
    assert solved("fortification").objective < solved("interdiction").objective
    assert solved("preferences").objective > solved("plant_location").objective


def test_the_demo_is_the_ready_made_centroid():
    demo = (ROOT / "examples" / "centroid.loc").read_text("utf-8")
    assert demo.replace("../locant/stdlib/models/", "") == (FOLDER / "centroid.loc").read_text("utf-8")


def test_a_copy_is_already_in_the_one_style():
    for path in FOLDER.rglob("*.loc"):
        assert locant.format_text(path.read_text("utf-8")) == path.read_text("utf-8"), path.name


def test_the_generator_writes_the_shipped_data(tmp_path):
    runpy.run_path(shutil.copy(FOLDER / "data" / "generate.py", tmp_path), run_name="__main__")
    written, shipped = (
        {file.name: file.read_text() for file in folder.glob("made_up_*.csv")} for folder in (tmp_path, FOLDER / "data")
    )
    assert written == shipped != {}
