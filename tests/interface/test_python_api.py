"""Loading, binding and reading a solution from Python."""

import signal
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import locant

IDS = ["01", "02", "03", "04", "05", "06"]
PLANTS = """
set sites
set clients
table cost[clients, sites]
distance cost
choose 1 plants from sites
minimize sum(dist(c, plants) for c in clients)
"""
COSTS = pd.DataFrame([[1, 5], [9, 2], [4, 3]], index=["u", "v", "w"], columns=["a", "b"])


def towns():
    return pd.read_csv("towns.csv", dtype={"id": str})


def solved(model, **given):
    return locant.load(model).bind(**given).solve()


@pytest.mark.parametrize(
    "form",
    [
        lambda frame: "towns.csv",
        lambda frame: Path("towns.csv"),
        lambda frame: frame,
        lambda frame: frame.set_index("id"),
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.set_index("id").to_xarray(),
        lambda frame: frame.to_dict("list"),
        lambda frame: frame.to_dict("records"),
        lambda frame: frame.to_records(index=False),
    ],
    ids=["text", "path", "frame", "indexed", "nullable", "xarray", "columns", "rows", "structured"],
)
def test_points_come_in_any_form(form):
    solution = solved("median.loc", towns=form(towns()), p=np.int64(2))
    assert (solution.objective, solution.decisions) == (11, {"depots": ["01", "05"]})
    assert solution["depots"].to_dict("list") == towns().iloc[[0, 4]].to_dict("list")
    assert solution["depots"]["demand"].dtype.kind == "i"
    assert "Eye (05)" in str(solution)


def test_a_bare_array_is_coordinates():
    model = locant.parse("points towns\nchoose 1 hub from towns\nminimize max(dist(t, hub) for t in towns)")
    solution = model.bind(towns=np.array([[0, 0], [3, 4], [6, 8]])).solve()
    assert (solution.objective, solution["hub"].to_dict("records")) == (5, [{"id": "2", "x": 3, "y": 4}])


@pytest.mark.parametrize(
    "cost",
    [COSTS, COSTS.iloc[::-1, ::-1], COSTS.to_numpy(), COSTS.stack(), xr.DataArray(COSTS, dims=["clients", "sites"]).T],
    ids=["frame", "shuffled", "numpy", "series", "xarray"],
)
def test_tables_come_in_any_form(cost):
    solution = locant.parse(PLANTS).bind(sites=["a", "b"], clients=COSTS.index, cost=cost).solve()
    assert (solution.objective, solution.decisions) == (10, {"plants": ["b"]})


def test_paths_in_a_model_are_relative_to_it(folder, monkeypatch):
    loaded, parsed = locant.load("median.loc"), locant.parse(Path("median.loc").read_text(), folder=folder)
    monkeypatch.chdir(folder.parent)
    assert loaded.bind().solve().objective == parsed.bind().solve().objective == 11


def test_models_and_problems_can_be_used_again():
    model, frame = locant.load("median.loc"), towns()
    assert (model.parameters, model.inputs) == (["p"], ["towns"])
    one, two = model.bind(towns=frame, p=1), model.bind(towns=frame)
    assert [two.solve().objective, one.solve().objective, two.solve(method="compact").objective] == [11, 140, 11]
    assert frame.equals(towns())


def test_a_problem_keeps_the_data_that_it_was_given():
    columns = {"x": np.array([0.0, 1, 5]), "demand": np.array([1.0, 1, 3]), "size": np.array([7, 8, 9])}
    solution = solved("median.loc", towns=columns, p=1)
    columns["size"][:] = 0
    assert solution["depots"]["size"].tolist() == [9]


def test_faults_have_their_classes():
    with pytest.raises(locant.ModelError, match="<model>:1:"):
        locant.parse("choose from")
    with pytest.raises(locant.ModelError, match="did you mean `towns`"):
        solved("median.loc", town=towns())
    with pytest.raises(locant.ModelError, match="nothing to solve"):
        locant.parse("param p = 1").bind()
    with pytest.raises(locant.DataError, match="no column `demand`"):
        solved("median.loc", towns=towns().drop(columns="demand"))
    with pytest.raises(locant.DataError, match=r"row 2.*missing"):
        solved("median.loc", towns=towns().replace({"demand": {2: np.nan}}))
    for wrong in ({"gap": "1%"}, {"time_limit": "60"}, {"threads": 1.5}, {"method": None}, {"progress": True}):
        with pytest.raises(locant.UsageError):
            locant.load("median.loc").bind().solve(**wrong)
    assert all(issubclass(kind, locant.LocantError) for kind in (locant.ModelError, locant.DataError))


def test_text_and_paths_are_not_mistaken_for_each_other():
    with pytest.raises(locant.UsageError, match=r"locant\.parse"):
        locant.load(Path("median.loc").read_text())
    with pytest.raises(locant.UsageError, match=r"locant\.load"):
        locant.parse(Path("median.loc"))


def test_each_kind_of_decision_is_a_frame():
    solution = solved("kinds.loc")
    assert set(solution) == {"depots", "serves", "stock", "spare"}
    assert solution["serves"].iloc[1].to_dict() == {"client": "02", "facility": "01", "share": 1}
    assert solution["stock"].set_index("towns")["value"].to_dict() == dict(zip(IDS, [13, 0, 0, 0, 12, 0]))
    assert solution["spare"]["value"].tolist() == [1.5]
    assert solved("weber.loc")["hub"].to_dict("records") == [{"id": "1", "x": 3, "y": 0}]
    with pytest.raises(KeyError, match="did you mean `depots`"):
        solution["depot"]


def test_the_copies_of_a_decision_come_singly_or_together():
    solution = solved("copies.loc")
    assert solution["depots[2]"]["id"].tolist() == ["01", "05"]
    assert solution["depots"][["copy", "id"]].to_numpy().tolist() == [["1", "03"], ["2", "01"], ["2", "05"]]


def test_an_empty_choice_keeps_its_columns():
    solution = locant.parse('points towns from "towns.csv"\nchoose F from towns\nminimize count(F)').bind().solve()
    assert (len(solution["F"]), list(solution["F"])) == (0, list(towns()))
    assert "F  none" in str(solution)


def test_codes_in_other_columns_keep_their_digits():
    Path("coded.csv").write_text("x,demand,zip,parcel\n0,1,01234,12345678901234567891\n")
    row = solved("median.loc", towns="coded.csv", p=1)["depots"].iloc[0]
    assert (row["zip"], row["parcel"]) == ("01234", "12345678901234567891")


def test_to_xarray_is_labelled_and_can_be_saved():
    solved("kinds.loc").to_xarray().to_netcdf("plan.nc")
    plan = xr.load_dataset("plan.nc")
    assert plan["towns"][plan["depots"]].to_numpy().tolist() == ["01", "05"]
    assert (plan["stock"].sel(towns="05"), plan["serves"].sum(), plan["spare"]) == (12, 6, 1.5)
    assert plan.attrs["objective"] == 37.5
    assert solved("weber.loc").to_xarray()["hub"].sel(axis="x").item() == 3


def test_without_a_plan_there_are_no_tables():
    solution = solved("median.loc", p=7)
    assert (solution.status, solution.objective, list(solution)) == ("infeasible", None, [])
    for ask in (lambda: solution["depots"], solution.to_xarray):
        with pytest.raises(locant.LocantError, match="there is no plan"):
            ask()


def test_a_linopy_model_has_the_models_names_and_takes_more_rows():
    model = locant.load("median.loc").bind().to_linopy()
    depots = model.variables["depots"]
    assert depots.coords["towns"].to_numpy().tolist() == IDS
    model.add_constraints(depots.sel(towns="01") == 0)
    model.solve("highs", output_flag=False)
    assert model.objective.value == pytest.approx(18)
    assert depots.solution.sel(towns="02") == pytest.approx(1)


def test_a_games_linopy_model_is_a_relaxation_until_closed():
    problem = locant.load("game.loc").bind()
    with pytest.warns(UserWarning, match="relaxation"):
        problem.to_linopy()
    solutions = [problem.solve(method=method) for method in ("auto", "cuts", "heuristic", "enumerate")]
    closed = [problem.to_linopy(close=True), *(solution.to_linopy() for solution in solutions)]
    for model, optimum in [*((model, 13) for model in closed), (problem.solve(fix={"ours": ["01"]}).to_linopy(), 10)]:
        model.solve("highs", output_flag=False)
        assert model.objective.value == pytest.approx(optimum)
    assert closed[0].variables["ours"].coords["towns"].to_numpy().tolist() == IDS


def test_progress_is_in_the_models_sense_and_only_improves():
    seen = []
    solution = locant.load("game.loc").bind(p=2).solve(progress=lambda *figures: seen.append(figures))
    values = [value for value, _ in seen if value is not None]
    assert values == sorted(values)
    assert seen[-1] == (solution.objective, solution.bound)


def test_ctrl_c_keeps_the_best_plan_and_gives_the_signal_back(hard_game, ctrl_c):
    pressed = []

    def press_once(objective, bound):
        if objective is not None and not pressed:
            pressed.append(objective)
            ctrl_c()

    solution = locant.load("game.loc").bind(towns="many.csv", p=14, r=10).solve(progress=press_once)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert (solution.status, len(solution["ours"])) == ("feasible", 14)
    assert solution.bound > solution.objective >= pressed[0]


def test_a_solve_runs_outside_the_main_thread():
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(solved, "kinds.loc").result().objective == 37.5


def test_the_public_names_exist():
    assert all(getattr(locant, name) for name in locant.__all__)
    assert locant.__version__ == version("locant")
