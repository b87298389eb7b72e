"""An infeasible model says why."""

import re

import numpy as np
import pytest
from compiler.random_models import HEADER, Writer, random_data

import locant

TOWNS = {"id": list("abcd"), "x": [0, 1, 10, 24.4441], "y": [0] * 4, "demand": [6, 6, 6, 1]}
SITES = {"id": list("uvw"), "x": [0, 5, 10], "y": [0] * 3, "capacity": [10, 10, 4]}
SERVED = """choose {} F from sites
assign towns to F as a
require sum(t.demand * a[t, s] for t in towns) <= s.capacity for s in F
minimize sum(dist(t, s) * a[t, s] for t in towns for s in F)"""


def why(text, **data):
    solution = (
        locant.parse("points towns\npoints sites\n" + text).bind(**{"towns": TOWNS, "sites": SITES} | data).solve()
    )
    assert solution.status == "infeasible"
    return solution.diagnostics


def lines(diagnostic):
    return sorted([diagnostic.span.line, *(span.line for span, _ in diagnostic.notes)])


def test_more_facilities_than_sites():
    (found,) = why("choose 4 F from sites\nminimize sum(dist(t, F) for t in towns)")
    assert (found.message, lines(found)) == ("`F` needs 4 members, but there are only 3 to choose from", [3])


def test_more_required_sites_than_facilities():
    text = 'choose 2 F from sites\nrequire sites["w"] in F\nrequire s in F for s in sites if s.x < 9\nminimize 0'
    (found,) = why(text)
    assert (found.message, lines(found)) == ("3 sites are required, but `F` may have only 2", [3, 4, 5])
    assert [related["message"] for related in found.to_dict()["related"]] == ["requires `w`", "requires `u` and `v`"]


@pytest.mark.parametrize(
    ("rule", "radius"),
    [
        ("require covered(t, F) for t in towns", "14.45"),
        ("require dist(t, F) <= 5 for t in towns", "14.45"),
        ("require covered(t, F, times = 2) for t in towns", "19.45"),
        ("assign towns to F as a", "14.45"),
    ],
)
def test_a_client_out_of_reach_comes_with_the_radius_that_works(rule, radius):
    text = "choose F from sites with radius = 5\n" + rule + "\nminimize count(F)"
    (found,) = why(text)
    assert "`d` of towns" in found.message
    assert found.message.endswith(f"the smallest radius that would work is {radius}")
    wider = locant.parse("points towns\npoints sites\n" + text.replace("5", radius))
    assert wider.bind(towns=TOWNS, sites=SITES).solve().status == "optimal"


def test_total_capacity_below_total_demand():
    (found,) = why(SERVED.format(1))
    assert "the largest facility holds 10, and the clients need 19" in found.message
    assert lines(found) == [3, 4, 5]
    (found,) = why(SERVED.format(""), sites=SITES | {"capacity": [6, 6, 6]})
    assert "all facilities together hold 18, and the clients need 19" in found.message


def test_a_client_larger_than_any_facility():
    (found,) = why(SERVED.format(""), towns=TOWNS | {"demand": [1, 11, 1, 1]})
    assert "`b` needs 11, and the largest holds 10" in found.message
    assert "split" in found.help


def test_demand_that_fits_only_if_split():
    found, conflict = why(SERVED.format(""))
    assert "fits only if it is split" in found.message
    assert lines(conflict) == [4, 5]


@pytest.mark.parametrize("alpha", [1, 2])
def test_a_utility_that_is_minus_infinity_on_every_plan(alpha):
    text = f"""choose 3 F from sites with radius = 1
    assign towns to F as a with optional = true
    maximize fair([sum(t.demand * a[t, s] for t in towns) for s in F], {alpha}, mean)"""
    assert "minus infinity on every plan: some value is always 0" in why(text)[0].message


def test_a_client_that_reaches_no_site():
    text = "table road[towns, sites]\ndistance road\nchoose 2 F from sites\nminimize sum(dist(t, F) for t in towns)"
    road = np.array([[1, 2, 3], [1, 2, 3], [np.inf] * 3, [1, 2, 3]])
    assert why(text, road=road)[0].message.endswith("reaches no facility, such as `c`")


def test_a_conflict_names_its_lines_and_rows_and_no_others():
    text = """choose 1 F from sites with radius = 5
    require sum(s.capacity for s in F) >= 4
    require covered(t, F) for t in towns
    minimize count(F)"""
    (found,) = why(text, towns=TOWNS | {"x": [0, 5, 14, 5]})
    assert (found.message, lines(found)) == ("no plan meets lines 3 and 5 together, for `a` and `c`", [3, 5])


def test_the_problem_is_unchanged_by_its_explanation():
    problem = locant.parse("points towns\npoints sites\n" + SERVED.format(3)).bind(towns=TOWNS, sites=SITES)
    assert problem.solve().status == problem.solve().status == "infeasible"


@pytest.mark.slow
def test_named_requirements_conflict_and_no_fewer_do():
    conflicts = 0
    for seed in range(25):
        writer = Writer(seed)
        rules = [f"require {writer.requirement(['F'])}" for _ in range(4)]

        def solved(kept, seed=seed, method="enumerate"):
            text = HEADER + "\n".join(["choose F from sites with radius = 2", *kept, "minimize 0"])
            return locant.parse(text).bind(**random_data(seed)).solve(method=method)

        for found in solved(rules, method="auto").diagnostics:
            if found.message.startswith("no plan meets"):
                first = HEADER.count("\n") + 2
                named = [rules[int(n) - first] for n in re.findall(r"\b\d+", found.message.split(", for")[0])]
                assert solved(named).status == "infeasible"
                assert all(solved(named[:k] + named[k + 1 :]).status == "optimal" for k in range(len(named)))
                conflicts += 1
    assert conflicts >= 5
