"""A pessimistic follower takes the leader's worst among its best answers."""

import itertools

import pytest
from compiler.random_models import HEADER, Writer, assert_all_methods_agree, random_data

import locant

PLAIN = """
leader us {{
    choose 2 F from sites
    {rule}
    maximize sum(s.cost for s in F) - 2 * sum(s.demand for s in G)
}}
follower them {mood} {{
    choose 1 G from F
    maximize sum(s.reach > 1 for s in G)
}}"""


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("limit", [9, 6])
@pytest.mark.parametrize(("mood", "pick"), [("", max), ("pessimistic", min)])
def test_against_the_definition(seed, limit, mood, pick):
    data = random_data(seed)
    cost, demand, reach = (data["sites"][name] for name in ("cost", "demand", "reach"))

    def value(plan):
        ties = [s for s in plan if (reach[s] > 1) == max(reach[t] > 1 for t in plan)]
        return pick(cost[list(plan)].sum() - 2 * demand[s] if demand[s] <= limit else -float("inf") for s in ties)

    expected = max(map(value, itertools.combinations(range(5), 2)))
    text = HEADER + PLAIN.format(mood=mood, rule=f"require s.demand <= {limit} for s in G")
    for method in ("auto", "cuts", "enumerate"):
        assert locant.parse(text).bind(**data).solve(method=method).objective == expected


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("seed", range(16))
def test_random_games(seed):
    text = Writer(seed).game().replace("follower them", "follower them pessimistic")
    assert_all_methods_agree(text, random_data(seed, sites=4), ())


def test_a_leader_is_not_pessimistic():
    with pytest.raises(locant.ModelError, match="only a follower"):
        locant.parse("points towns\nleader us pessimistic {\nchoose F from towns\nminimize 0\n}")
