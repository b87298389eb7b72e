"""Counts, sizes and formats at a site read as facilities."""

import json

import pandas as pd
import pytest
from results.plans import TOWNS, solved

SITES = pd.DataFrame({"id": list("abcd"), "x": [0, 2, 11, 30], "y": 0, "reach": [1, 1, 2, 1]})
FORMATS = pd.DataFrame({"id": ["small", "large"], "area": [1, 4]})
VEHICLES = "points sites\nvar v[sites] with integer = true, min = 0, max = 3\n"
HELD = {"v": [["a", 2], ["c", 1]]}
STORES = """
points sites
set formats
var build[sites, formats] with integer = true, min = 0, max = 2
def pull(t) = sum(f.area * build[s, f] / (1 + dist(t, s)) for {})
maximize sum(t.people * pull(t) / (1 + pull(t)) for t in towns)
"""


def stationed(near, more="", fix=HELD):
    return solved(f"{VEHICLES}{more}\nmaximize sum(t.people * (1 - 0.5 ^ ({near})) for t in towns)", fix, sites=SITES)


def said(solution):
    return " ".join(solution.summary().split())


@pytest.mark.quick_cases(4)
@pytest.mark.parametrize(
    "near",
    [
        "sum(v[s] for s in sites if dist(t, s) <= 1)",
        "sum(v[s] * (1 >= dist(s, t)) for s in sites)",
        "sum(v[s] if covered(t, s, within = 1) else 0 for s in sites)",
        "sum(v[s] for s in [s for s in sites if dist(t, s) <= 1])",
        "sum(v[s] >= 1 for s in sites if dist(t, s) <= 1)",
        "any(v[s] > 0 and dist(t, s) <= 1 for s in sites)",
        "covered(t, [s for s in sites if v[s] > 0], within = 1)",
    ],
)
def test_counts_in_any_wording(near):
    solution = stationed(near)
    rows = solution.facilities[["decision", "id", "status", "count", "radius", "load"]].to_numpy().tolist()
    assert rows == [["v", "a", "open", 2, 1, 12], ["v", "c", "open", 1, 1, 10]]
    assert solution.clients.times_covered.tolist() == [2, 2, 0, 1, 1, 0]
    assert solution.clients.distance.tolist() == [0, 1, 3, 1, 1, 2]
    for fact in ("covered 88% of demand and 4 of 6", "covered 2 times 48% of", "in use 2 of 4 sites, by v: 3 in all"):
        assert fact in said(solution)


def test_each_site_may_have_its_own_reach():
    solution = stationed("sum(v[s] for s in sites if dist(t, s) <= s.reach)")
    assert solution.facilities.radius.tolist() == [1, 2]
    assert solution.clients.times_covered.tolist() == [2, 2, 0, 1, 1, 1]


@pytest.mark.parametrize("loops", ["s in sites for f in formats", "f in formats for s in sites"])
def test_formats(loops):
    plan = {"build": [["a", "large", 1], ["c", "small", 2], ["c", "large", 1]]}
    solution = solved(STORES.format(loops), plan, sites=SITES, formats=FORMATS)
    rows = solution.facilities[["id", "count", "format"]].to_numpy().tolist()
    assert rows == [["a", 1, "large"], ["c", 3, "2 small + 1 large"]]
    assert "in use 2 of 4 sites, by build: 2 small + 2 large" in said(solution)
    assert "distance 0.76 on average by demand and 3 at most" in said(solution)
    assert {"a (large)", "c (2 small + 1 large)"} <= {text.get_text() for text in solution.plot().axes[0].texts}


def test_sizes_leave_out_a_solvers_noise():
    text = "points sites\nvar area[sites] with min = 0, max = 9\n"
    text += "maximize sum(t.people * sum(area[s] / (1 + dist(t, s)) for s in sites) for t in towns)"
    solution = solved(text, {"area": [["a", 2.5], ["b", 1e-13], ["c", 4]]}, sites=SITES)
    assert solution.facilities[["id", "size", "load"]].to_numpy().tolist() == [["a", 2.5, 13], ["c", 4, 12]]


def test_periods_are_seen_one_at_a_time():
    text = """
        points sites
        var v[sites, 1..2] with integer = true, min = 0, max = 3
        maximize sum(t.people * min(1, sum(v[s, k] for s in sites if dist(t, s) <= 1)) for t in towns for k in 1..2)
    """
    solution = solved(text, {"v": [["a", 1, 2], ["a", 2, 1], ["c", 2, 3]]}, sites=SITES)
    rows = solution.facilities[["scenario", "id", "count"]].to_numpy().tolist()
    assert rows == [["1", "a", 2], ["2", "a", 1], ["2", "c", 3]]
    assert "covered[1] 48%" in said(solution) and "covered[2] 88%" in said(solution)


def test_each_scenario_shows_its_own_copy():
    text = """
        points sites
        scenarios futures
        each f in futures { var v[sites] with integer = true, min = 0, max = 3 }
        def near(t, f) = sum(v[f][s] for s in sites if dist(t, s) <= 1)
        maximize expected(sum(t.people * min(1, near(t, f)) for t in towns) for f in futures)
    """
    plan, futures = {"v[calm]": [], "v[storm]": [["c", 2]]}, pd.DataFrame({"id": ["calm", "storm"]})
    solution = solved(text, plan, sites=SITES, futures=futures)
    assert solution.facilities[["scenario", "id", "count"]].to_numpy().tolist() == [["storm", "c", 2]]
    assert "covered[calm] 0%" in said(solution) and "covered[storm] 40%" in said(solution)


def test_a_count_at_chosen_sites_joins_their_rows():
    near = "sum(v[s] for s in F if dist(t, s) <= 1)"
    solution = stationed(near, "choose F from sites", HELD | {"F": ["a", "c"]})
    assert solution.facilities[["decision", "id", "count"]].to_numpy().tolist() == [["F", "a", 2], ["F", "c", 1]]


def test_a_textbooks_indicator_of_cover_is_no_facility():
    text = """
        var y[towns] with integer = true, min = 0, max = 1
        require y[t] <= sum(v[s] for s in sites if dist(t, s) <= 1) for t in towns
        require sum(y[t] for t in towns if dist(t, s) <= 1) <= 5 for s in sites
        maximize sum(t.people * y[t] for t in towns)
    """
    solution = solved(VEHICLES + text, HELD, sites=SITES)
    assert solution.facilities.id.tolist() == ["a", "c"]
    assert solution.clients.covered.tolist() == [True, True, False, True, True, False]


def test_a_count_that_limits_an_assignment():
    text = """
        assign towns to sites as serves
        require sum(t.people * serves[t, s] for t in towns) <= 12 * v[s] for s in sites
        minimize sum(t.people * dist(t, s) * serves[t, s] for t in towns for s in sites)
    """
    rows = solved(VEHICLES + text, HELD, sites=SITES).facilities[["id", "count", "load", "capacity"]]
    assert rows.to_numpy().tolist() == [["a", 2, 13, 24], ["c", 1, 12, 12]]


def test_a_count_that_limits_flows_has_no_clients():
    text = """
        var ship[sites, towns] with min = 0
        require sum(ship[s, t] for s in sites) == t.people for t in towns
        require sum(ship[s, t] for t in towns) <= 12 * v[s] for s in sites
        minimize sum(dist(t, s) * ship[s, t] for t in towns for s in sites)
    """
    solution = solved(VEHICLES + text, HELD, sites=SITES)
    assert solution.facilities[["id", "count"]].to_numpy().tolist() == [["a", 2], ["c", 1]]
    assert solution.clients.empty


@pytest.mark.parametrize("term", ["3 - v[s]", "v[s] == 0", "v[s] + 1", "0.5 ^ v[s]"])
def test_a_number_that_serves_at_zero_is_no_facility(term):
    solution = stationed(f"sum({term} for s in sites if dist(t, s) <= 1)")
    assert solution.facilities.empty and "covered" not in said(solution)


def test_files_show_the_sites_and_keep_the_values(tmp_path):
    solution = stationed("sum(v[s] for s in sites if dist(t, s) <= 1)")
    for name in ("plan.geojson", "plan.csv"):
        solution.save(tmp_path / name)
    saved = json.loads((tmp_path / "plan.geojson").read_text())
    features = [feature["properties"] for feature in saved["features"]]
    for kind in ("facility", "coverage"):
        assert [(row["id"], row["count"]) for row in features if row["kind"] == kind] == [("a", 2), ("c", 1)]
    assert saved["locant"]["decisions"] == {"v": [["a", 2], ["b", 0], ["c", 1], ["d", 0]]}
    assert pd.read_csv(tmp_path / "plan.csv").query("kind == 'value'").value.tolist() == [2, 0, 1, 0]


def test_with_no_site_in_use(tmp_path):
    solution = stationed("sum(v[s] for s in sites if dist(t, s) <= 1)", fix={"v": []})
    solution.save(tmp_path / "plan.html")
    assert solution.facilities.empty and len(solution.clients) == len(TOWNS)
    assert "in use 0 of 4 sites" in said(solution)
