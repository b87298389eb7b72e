"""Every example is proved and verified, and its emitted program has the same optimum."""

import runpy
import shutil
from pathlib import Path

import pytest

import locant

FOLDER = Path(__file__).parent.parent / "examples"
CASES = [pytest.param(path.stem, {}, id=path.stem) for path in sorted(FOLDER.glob("*.loc")) if path.stem != "centroid"]
CASES += [pytest.param("centroid", {"on_tie": rule}, id=f"centroid-{rule}") for rule in ("win", "lose", "split")]


def solved(name, **settings):
    return locant.load(FOLDER / f"{name}.loc").bind(**settings).solve(gap=1e-6)


@pytest.mark.parametrize(("name", "settings"), CASES)
def test_linopy_alone_finds_the_same_optimum(name, settings):
    solution = solved(name, **settings)
    assert (solution.status, solution.verified, solution.diagnostics) == ("optimal", True, [])
    model = solution.to_linopy()
    assert model.solve("highs", mip_rel_gap=1e-7, output_flag=False) == ("ok", "optimal")
    assert model.objective.value == pytest.approx(solution.objective, rel=1e-5, abs=1e-3)


def test_the_comments_compare_the_examples_truly():
    assert solved("market_stackelberg").objective >= solved("market_worst_case").objective
    assert solved("fortification").objective < solved("interdiction").objective
    assert solved("preferences").objective > solved("plant_location").objective


def test_the_generator_writes_the_shipped_data(tmp_path):
    runpy.run_path(shutil.copy(FOLDER / "data" / "generate.py", tmp_path), run_name="__main__")
    written, shipped = (
        {file.name: file.read_text() for file in folder.glob("made_up_*.csv")} for folder in (tmp_path, FOLDER / "data")
    )
    assert written == shipped != {}
