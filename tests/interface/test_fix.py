"""Holding decisions: saved results, hand-made plans and bad files."""

import json
from pathlib import Path

import numpy as np
import pytest

import locant


@pytest.fixture
def fixed(cli):
    def run(model, plan):
        Path("plan.json").write_text(plan if isinstance(plan, str) else json.dumps(plan))
        return cli("solve", model, "--fix", "plan.json", "--json")

    return run


@pytest.mark.parametrize("model", ["median.loc", "game.loc", "kinds.loc", "weber.loc", "copies.loc"])
def test_a_result_can_be_held_in_each_of_its_forms(model):
    problem = locant.load(model).bind()
    first = problem.solve()
    first.save("plan.json")
    for plan in ("plan.json", Path("plan.json"), first, first.to_dict(), {name: first[name] for name in first}):
        again = problem.solve(fix=plan)
        assert (again.status, again.verified, again.decisions) == ("optimal", True, first.decisions)
        assert again.objective == pytest.approx(first.objective)


def test_a_hand_made_plan_draws_the_rivals_answer(fixed):
    result = fixed("game.loc", {"decisions": {"ours": ["01"]}}).json
    assert (result["objective"], result["followers"], result["verified"]) == (10, {"rival": 15}, True)
    assert result["decisions"] == {"ours": ["01"], "theirs": ["02"]}


def test_a_held_answer_that_is_not_the_best_is_not_verified(fixed):
    run = fixed("game.loc", {"ours": ["01"], "theirs": ["06"]})
    assert (run.status, run.json["status"], run.json["verified"], run.json["objective"]) == (0, "feasible", False, 13)
    assert "not proved to be its best" in run.err


def test_the_rest_is_solved_around_what_is_held(fixed):
    result = fixed("kinds.loc", {"depots": ["02", "05"]}).json
    assert result["objective"] == pytest.approx(18 + 1.5 + 25)


def test_a_plan_that_breaks_a_requirement_is_infeasible_and_says_which(fixed):
    run = fixed("median.loc", {"depots": ["01"]})
    assert (run.status, run.json["status"]) == (3, "infeasible")
    assert "the held plan breaks this" in run.err
    assert "choose p depots" in run.err


@pytest.mark.parametrize(
    ("model", "plan", "words"),
    [
        ("median.loc", "", "is not JSON"),
        ("median.loc", '{"depots": ["01",]}', "at line 1, column"),
        ("median.loc", [1, 2], "names no decisions"),
        ("median.loc", {"format": 1, "status": "infeasible", "decisions": {}}, "names no decisions"),
        ("median.loc", {"format": 1, "status": "error", "diagnostics": []}, "names no decisions"),
        ("median.loc", {"format": 2, "decisions": {"depots": []}}, "has format 2"),
        ("median.loc", {"format": 2, "plan": {}}, "has format 2"),
        ("median.loc", {"depot": ["01"]}, "did you mean `depots`?"),
        ("median.loc", {"depots": "01"}, "must be a list of ids"),
        ("median.loc", {"depots": ["01", "01"]}, "twice"),
        ("median.loc", {"depots": [1, 5]}, "cannot hold `1`"),
        ("median.loc", {"depots": [None, {}]}, "cannot hold"),
        ("median.loc", {"depots": ["Eye"]}, "give its id, `05`"),
        ("kinds.loc", {"spare": "2"}, "takes a number"),
        ("kinds.loc", {"spare": 10**400}, "takes a number"),
        ("kinds.loc", '{"spare": NaN}', "takes a number"),
        ("kinds.loc", {"spare": 0}, "outside its limits"),
        ("kinds.loc", {"serves": [["01", 1]]}, "2 ids and a number"),
        ("weber.loc", {"hub": [1, 2]}, "points with 2 coordinates"),
        ("weber.loc", {"hub": [[1, 2], [3, 4]]}, "the model places 1"),
    ],
)
def test_a_bad_plan_is_a_fault_in_the_data(fixed, model, plan, words):
    run = fixed(model, plan)
    assert (run.status, run.json["status"]) == (1, "error")
    assert words in run.err
    assert "plan.json" in run.err


def test_a_plan_file_may_be_missing_or_binary(cli):
    assert "cannot read absent.json" in cli("solve", "median.loc", "--fix", "absent.json").err
    Path("plan.json").write_bytes(b"\x89PNG\r\n\x1a\n")
    assert "is not JSON" in cli("solve", "median.loc", "--fix", "plan.json").err


def test_python_may_hold_arrays_and_numbers():
    assert locant.load("weber.loc").bind().solve(fix={"hub": [np.array([0, 0])]}).objective == 147
    problem = locant.load("median.loc").bind(towns={"x": [0, 1, 5], "demand": [1, 1, 1]})
    assert problem.solve(fix={"depots": np.array([1, 2])}).objective == 4
    with pytest.raises(locant.UsageError, match="not a list"):
        problem.solve(fix=["1", "2"])


def test_a_saved_result_tells_apart_the_members_of_two_sets_that_share_an_id():
    text = """points a
        points b
        choose 1 F from a + b
        place 1 G
        assign a to F + G as serves
        minimize sum(dist(t, f) * serves[t, f] for t in a for f in F + G)"""
    problem = locant.parse(text).bind(a=np.array([[0, 0], [9, 0]]), b=np.array([[1, 0]]))
    plan = {"F": ["b:1"], "G": [[9, 0]], "serves": [["1", "b:1", 1], ["2", "G:1", 1]]}
    problem.solve(fix=plan).save("plan.json")
    again = problem.solve(fix="plan.json")
    assert (again.decisions, again.objective) == (plan, 1)
    with pytest.raises(locant.DataError, match="say which: `a:1` or `b:1`"):
        problem.solve(fix={"F": ["1"]})


def test_our_geojson_holds_its_plan_and_other_files_are_refused(cli):
    Path("hand.json").write_text('{"depots": ["02", "05"]}')
    cli("solve", "median.loc", "--fix", "hand.json", "--out", "plan.geojson", "--out", "plan.csv", "--out", "plan.xlsx")
    assert cli("solve", "median.loc", "--fix", "plan.geojson", "--json").json["objective"] == 18
    Path("other.geojson").write_text('{"type": "FeatureCollection", "features": []}')
    for file in ("plan.csv", "plan.xlsx", "other.geojson"):
        run = cli("solve", "median.loc", "--fix", file)
        assert (run.status, "--out plan.json" in run.err) == (1, True)
