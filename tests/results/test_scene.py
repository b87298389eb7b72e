"""Clients, weights, loads, capacities and links, as read from a model's expressions."""

import numpy as np
import pandas as pd
import pytest
from results.plans import GAME, LINKED, MEDIAN, TOWNS, example, solved

from locant.results.layout import percent

NEAREST = ["01"] * 3 + ["05"] * 3
HELD = {"F": ["01", "05"]}


def rows(frame, *titles):
    return frame[list(titles)].astype(object).where(frame.notna(), None).to_numpy().tolist()


@pytest.mark.parametrize(
    "objective",
    [
        "sum(t.w for t in towns if covered(t, F, within = 1))",
        "sum(covered(t, F, within = 1) * t.w for t in towns)",
        "sum(t.w if dist(t, F) <= 1 else 0 for t in towns)",
        "sum(2 * t.w / 7 for t in towns if any(1 >= dist(t, f) for f in F))",
        "-sum(t.w for t in towns if dist(t, F) > 1)",
        "sum(t.w for t in towns if dist(t, F) < 10)",
        "sum(t.w for t in towns if any(dist(t, f) <= f.demand for f in F))",
        "sum(t.w * any(covered(t, f, within = f.demand) for f in F) for t in towns)",
    ],
)
def test_the_summary_tells_demand_from_places(objective):
    towns = pd.DataFrame({"x": [0, 10, 20], "y": 0, "w": [98, 1, 1], "demand": [1, 1, 1]})
    solution = solved(f"choose 1 F from towns\nmaximize {objective}", towns=towns)
    assert "98% of demand and 1 of 3 places" in str(solution)
    assert rows(solution.clients, "covered", "facility", "distance") == [[k == 0, "1", 10 * k] for k in range(3)]
    assert rows(solution.facilities, "clients", "load") == [[1, 98]]


@pytest.mark.parametrize(
    "text",
    [
        "minimize max(dist(t, F) for t in towns)",
        "minimize max(min(dist(f, t) for f in F) for t in towns)",
        "minimize max(min(dist(t, s) for s in towns if s in F) for t in towns)",
        "minimize max(dist(t, F) for t in towns - F)\nreport all = sum(dist(t, F) for t in towns)",
    ],
)
def test_a_center_plan_shows_each_client_at_its_nearest_open_site(text):
    clients = solved(f"choose 2 F from towns\n{text}", HELD).clients.sort_values("id")
    assert (list(clients.facility), list(clients.distance)) == (NEAREST, [0, 1, 3, 2, 0, 1])


@pytest.mark.parametrize(
    "objective",
    [
        "minimize sum(min(dist(t, F), dist(t, old)) for t in towns)",
        "maximize count(t for t in towns if covered(t, old, within = 3) or covered(t, F, within = 3))",
        "minimize sum(dist(t, F + old) for t in towns)",
    ],
)
def test_existing_facilities_serve_beside_the_new(objective):
    solution = solved(f"let old = [t for t in towns if t.x == 12]\nchoose 1 F from towns\n{objective}", {"F": ["01"]})
    assert rows(solution.facilities, "id", "status", "clients") == [["01", "open", 3], ["05", "existing", 3]]
    assert (list(solution.clients.facility), solution.clients.covered.all()) == (NEAREST, True)


def test_the_tie_rule_is_the_followers_own():
    solution = solved(GAME.replace("rival {", "rival pessimistic {"), {"ours": ["02"]})
    assert (solution.to_dict()["tie_rule"], "leader's worst" in str(solution)) == ("pessimistic", True)


def test_loads_and_the_use_of_capacity():
    solution = example("capacitated")
    assert rows(solution.facilities, "id", "load", "capacity") == [["01", 13, 15], ["05", 12, 12]]
    assert list(solution.facilities.use) == pytest.approx([13 / 15, 1])
    assert list(solution.clients.facility) == NEAREST
    assert example("median").facilities.capacity.isna().all()


def test_a_split_client_has_a_row_for_each_share():
    text = """choose 2 F from towns
        assign towns to F as serves with split = true
        require 11 + 3 * (f.id == "01") >= sum(serves[t, f] * t.people for t in towns) for f in F
        minimize sum(t.people * dist(t, f) * serves[t, f] for t in towns for f in F)"""
    solution = solved(text, HELD)
    deal = solution.clients.query("id == '04'")
    assert (list(deal.facility), list(deal.share)) == (["01", "05"], pytest.approx([0.5, 0.5]))
    assert list(solution.facilities.use) == pytest.approx([1, 1])


def test_captured_and_lost_demand_agree_with_the_objectives():
    solution = example("game")
    assert list(solution.clients.status) == ["captured"] * 3 + ["lost"] * 3
    assert rows(solution.facilities, "player", "load") == [["us", solution.objective], ["rival", 12]]
    tied = solved(GAME, {"ours": ["01"], "theirs": ["01"]})
    assert list(tied.facilities.load) == [tied.objective, tied.followers["rival"]] == [6.5, 6.5]
    assert list(tied.clients.status) == ["shared"] * 6 + ["not covered"] * 3
    assert "not covered  48% of demand and 3 of 6 places" in str(tied)


def test_clients_go_to_what_survives_an_attack():
    text = """let depots = [t for t in towns if t.people > 1]
        let travel = sum(t.people * dist(t, depots - hit + kept) for t in towns)
        leader us { choose 1 kept from depots
            minimize travel }
        follower them { choose 1 hit from depots
            maximize travel }"""
    solution = solved(text, {"kept": ["05"]})
    assert rows(solution.facilities, "decision", "id", "status", "load")[:3] == [
        ["kept", "05", "open", 8],
        ["hit", "01", "removed", None],
        [None, "02", "existing", 13],
    ]
    assert solution.clients.weight @ solution.clients.distance == solution.objective


def test_each_scenario_has_its_own_facilities_and_clients():
    solution = example("futures")
    assert rows(solution.facilities, "scenario", "decision", "radius", "load") == [
        ["calm", "masts", 1, 12],
        ["storm", "masts", 1, 12],
        ["storm", "drones[storm]", 2, 12],
    ]
    assert solution.clients.groupby("scenario").covered.sum().to_dict() == {"calm": 2, "storm": 5}


def test_copies_that_serve_together_are_no_scenarios():
    text = "each k in 1..2 { choose 1 F from towns }\nminimize sum(dist(t, F[1] + F[2]) for t in towns)"
    solution = solved(text, {"F[1]": ["01"], "F[2]": ["05"]})
    assert "scenario" not in solution.clients
    assert list(solution.clients.facility_of) == ["F[1]"] * 3 + ["F[2]"] * 3


def test_a_choice_by_each_client_is_its_facility():
    text = """choose 2 F from towns
        each t in towns { choose 1 pick from F }
        minimize sum(t.people * dist(t, pick[t]) for t in towns)"""
    solution = solved(text, HELD | {f"pick[{id}]": [site] for id, site in zip(TOWNS.id, NEAREST)})
    assert (list(solution.clients.facility), list(solution.facilities.load)) == (NEAREST, [13, 12])


def test_distances_among_facilities_make_no_clients():
    solution = solved("choose 2 F from towns\nmaximize min(dist(a, b) for a in F for b in F if a != b)")
    assert (len(solution.clients), list(solution.facilities.id)) == (0, ["01", "06"])


def test_a_directed_distance_runs_the_way_that_the_model_measures():
    text = "table t[towns, towns]\ndistance t\nchoose 1 F from towns\nminimize sum(min({} for f in F) for c in towns)"
    data = {"towns": pd.DataFrame({"id": ["a", "b"]}), "t": np.array([[0, 1], [5, 0]])}
    found = [solved(text.format(way), {"F": ["a"]}, **data).clients.distance[1] for way in ("dist(c, f)", "dist(f, c)")]
    assert found == [5, 1]


@pytest.mark.parametrize(
    ("graph", "pairs"), [("line", ["12", "23"]), ("star", ["12", "13"]), ("connected", ["13", "23"])]
)
def test_links(graph, pairs):
    links = solved(LINKED.format(graph), {"F": [[0, 0], [9, 0], [5, 1]]})._table("links")
    assert sorted("".join(sorted(pair)) for pair in zip(links.id, links.id2)) == pairs


@pytest.mark.parametrize("norm", ["euclidean", "lp(3)", "chebyshev", "great_circle"])
def test_the_tree_finds_what_the_evaluator_does(norm, forced):
    axes = ["lon", "lat"] if norm == "great_circle" else ["x", "y"]
    towns = pd.DataFrame(np.random.default_rng(1).uniform(1, 80, (60, 3)), columns=[*axes, "people"])
    solution = solved(f"distance {norm}\n{MEDIAN.replace('2 F', '5 F')}", {"F": [1, 2, 3, 4, 5]}, towns=towns)
    assert solution.clients.weight @ solution.clients.distance == pytest.approx(solution.objective)


def test_results_name_the_metric_and_its_unit():
    result = example("globe").to_dict()
    assert (result["metric"], result["unit"], result["crs"]) == ("great_circle", "km", "EPSG:4326")
    assert "great_circle, in km" in str(example("globe"))
    assert solved("choose 1 F from towns\nmaximize sum(f.people for f in F)").metric is None


def test_a_share_is_100_percent_only_when_nothing_is_missing():
    assert [percent(share) for share in (1, 0.99996, 0.98, 1 / 3, 0)] == ["100%", "99.996%", "98%", "33.3%", "0%"]
