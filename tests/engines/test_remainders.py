import pytest
from engines.towns import MEDIAN, MODELS, problem

THREE = "choose 3 F from T\n"
CASES = {
    "unused": (f"{THREE}var v\n{MEDIAN}", "exact", [3]),
    "apart_from_it": (f"{THREE}choose 2 G from T\nrequire sum(s.w for s in G) >= 12\n{MEDIAN}", "exact", [3]),
    "cover_floor": (MODELS["cover_floor"], "relaxation", [3]),
    "linked_var": (
        f"{THREE}var v with integer = true, min = 0, max = 4\nrequire 3 * v == sum(s.w for s in F)\n{MEDIAN}",
        "relaxation",
        [3, 4],
    ),
    "another_term": (f"{THREE}{MEDIAN} + 9 * max(dist(t, F) for t in T)", "guide", [3]),
    "a_reward": (f"{THREE}{MEDIAN} - 30 * max(dist(t, F) for t in T)", "guide", [3]),
}


@pytest.mark.parametrize("name", CASES)
def test_explain_shows_the_core_and_the_remainder(name):
    text, relation, lines = CASES[name]
    told = problem(text).explain()
    assert (told["core"]["structure"], told["core"]["relation"]) == ("a median problem", relation)
    assert [part["line"] for part in told["core"]["remainder"]] == lines
    assert told["method"] == "search" and "heuristic" in told["methods"] and "remainder" in str(told)


@pytest.mark.parametrize("name", CASES)
def test_the_core_leads_to_the_optimum(name):
    bound = problem(CASES[name][0], seed=1, count=9)
    truth, found = bound.solve(method="enumerate"), bound.solve(gap=0)
    assert (found.status, found.objective) == (truth.status, pytest.approx(truth.objective))


def test_a_remainder_with_no_plan_makes_the_model_infeasible():
    assert problem(f"{THREE}var v with max = 1\nrequire v >= 2\n{MEDIAN}").solve().status == "infeasible"


def test_a_whole_match_has_no_core():
    assert problem(THREE + MEDIAN).explain()["core"] is None
