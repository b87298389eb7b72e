"""The rows, in each of their forms."""

import json
import os
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from sweep.samples import COLUMNS, TOWNS

import locant
import locant.api.sweep.accessor
from locant.api.sweep.outputs import SUFFIXES, save
from locant.api.sweep.result import SweepResult


def test_the_command_writes_a_row_a_run(cli, rows):
    files = [f"--out=runs{suffix}" for suffix in SUFFIXES]
    status, out, _ = cli("--over", "p=[2, 3, 9, -1]", "--over", "average=[max, min]", "--set", "label==1+1", *files)
    assert status == 0
    found = rows("runs.csv")
    assert [row["status"] for row in found[::2]] == ["optimal", "optimal", "infeasible", "error"]
    assert [(row["p"], row["average"], row["trip"]) for row in found[:2]] == [("2", "max", "3.0"), ("2", "min", "0.0")]
    assert (found[0]["objective"], found[0]["depots"], found[0]["tag"]) == ("11.0", '["01", "05"]', "'=1+1")
    assert float(found[0]["bound"]) == pytest.approx(11, rel=1e-4) and "not -1" in found[-1]["message"]

    assert "8 runs, 4 optimal, 2 infeasible, 2 error" in out and "not -1" in out
    assert f"Łódź (01)    100% {'█' * 20} 4 runs" in out

    book = openpyxl.load_workbook("runs.xlsx")
    assert [cell.value for cell in book["Runs"][2]][:4] == [2, "max", "optimal", 11]
    assert [cell.value for cell in book["Sites"][3]] == ["depots", "05", "=Eye()", 4, 1]
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    assert len(book["Plot"]._images) == 1

    with xr.open_dataset("runs.nc") as dataset:
        assert dataset.objective.sel(p=3, average="min") == 7
        assert dataset.locant.to_pandas()["depots"][0] == '["01", "05"]'
    with open("runs.json", encoding="utf-8") as file:
        assert json.load(file)["runs"][0]["decisions"] == {"depots": ["01", "05"]}
    with open("runs.png", "rb") as png, open("runs.svg", encoding="utf-8") as svg:
        assert png.read(4) == b"\x89PNG" and "trip against the objective" in svg.read()


@pytest.mark.slow
def test_the_dataset_agrees_with_single_solves(model, rows):
    frame = pd.DataFrame(COLUMNS).assign(demand=[1, 5, 2, 7, 3, 4])
    dataset = model.sweep({"p": range(1, 4), "fee": [0, 0.5]}, towns=frame, workers=2)
    assert dataset.objective.dims == ("p", "fee") and (dataset.status == "optimal").all()
    for p in (1, 2, 3):
        run, alone = dataset.sel(p=p, fee=0.5), model.bind(towns=frame, p=p, fee=0.5).solve()
        assert (run.objective, run.trip) == (alone.objective, alone.reports["trip"])
        assert json.loads(run.depots.item()) == alone.decisions["depots"]
        assert sorted(run.depots_site[run.depots_chosen].to_numpy()) == alone.decisions["depots"]
    assert np.allclose(dataset.depots_frequency, dataset.depots_chosen.mean(["p", "fee"]))

    part = dataset.sel(fee=0.5, p=[1, 3])
    objective, _, sites = part.locant.plot().axes
    assert objective.lines[0].get_xydata().tolist() == [[p, part.objective.sel(p=p)] for p in (1, 3)]
    assert sum(bar.get_width() for bar in sites.patches) == 2
    part.locant.save("part.csv")
    assert [(row["p"], row["fee"]) for row in rows("part.csv")] == [("1", "0.5"), ("3", "0.5")]


@pytest.mark.slow
def test_the_options_of_solve_apply_to_each_run(cli, folder):
    (folder / "plan.json").write_text('{"depots": ["02", "04"]}')
    status, out, _ = cli("--over", "fee=[0, 1]", "--fix", "plan.json", "--json")
    assert status == 0 and [run["objective"] for run in json.loads(out)["runs"]] == [34, 35]
    status, out, _ = cli("--over", "p=[7, 2]", "--method", "enumerate", "--json")
    assert json.loads(out)["runs"][1]["method"] == "enumerate"


def test_a_bad_file_is_a_row_that_names_it(cli, folder):
    (folder / "data").mkdir()
    (folder / "data" / "bad.csv").write_text(TOWNS.replace(",13,", ",far,"), encoding="utf-8")
    status, out, _ = cli("--over", "towns=[data/bad.csv, towns.csv]", "--json")
    bad, good = json.loads(out)["runs"]
    assert (status, bad["status"], good["objective"]) == (0, "error", 11)
    assert bad["message"].startswith(os.path.join("data", "bad.csv"))


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(("values", "status"), [("[8, 9]", 3), ("[-1, 9]", 1)])
def test_the_exit_status_when_no_run_has_a_plan(cli, values, status):
    assert cli("--over", f"p={values}")[0] == status


def test_names_that_clash_and_plans_of_every_kind(folder):
    model = locant.parse("""
        param gap = 1
        points towns from "towns.csv"
        each k in ["a/b", "c"] {
            choose 1 F from towns
        }
        assign towns to F["c"] as serves
        var status with min = gap
        minimize status + sum(t.demand * dist(t, F[k]) for t in towns for k in ["a/b", "c"])
        report gap = [status, 2]
    """)
    dataset = model.sweep({"gap": [1, 2]}, gap=0, workers=1, out="runs.nc")
    assert dataset.plan_status.to_numpy().tolist() == [1, 2] and (dataset.status == "optimal").all()
    assert dataset.report_gap[1] == "[2.0, 2.0]" and (dataset.run_gap < 1e-9).all()
    assert len(json.loads(dataset.serves[0].item())) == 6 and dataset["F[a_b]_frequency"].sum() == 1
    with xr.open_dataset("runs.nc") as stored:
        assert stored.locant.to_pandas().equals(dataset.locant.to_pandas())


def test_a_sweep_with_no_plan_still_has_every_form(folder):
    table = SweepResult.of("m.loc", {"p": [1, "lots"]}, [None, {"status": "unknown", "bound": 3.0}])
    for suffix in (".nc", ".xlsx"):
        save(table, folder / f"runs{suffix}")
    assert "1 pending, 1 unknown" in table.summary(80)
    assert xr.load_dataset("runs.nc").bound.sel(p="lots") == 3


def test_the_csv_opens_in_a_spreadsheet_as_it_was_meant(folder):
    save(SweepResult.of("m.loc", {"town": ["Łódź", "+1"]}, [None, None]), folder / "runs.csv")
    lines = (folder / "runs.csv").read_text("utf-8").splitlines()
    assert [line.split(",")[0] for line in lines] == ["\ufefftown", "Łódź", "'+1"]


@pytest.mark.slow
def test_a_piped_script_with_no_guard_and_no_heavy_imports():
    script = """
import sys, locant
print("once")
table = locant.load("median.loc").study({"p": [2, 3]}, {}).run(workers=1, out="runs.csv").table
print(table.figure("objective"), {"xarray", "pandas", "matplotlib", "distributed"} & set(sys.modules))
"""
    done = subprocess.run([sys.executable, "-"], input=script, text=True, capture_output=True, timeout=120)
    assert (done.stdout, done.stderr) == ("once\n[11.0, 7.0] set()\n", "")
